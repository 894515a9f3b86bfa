/* What all of the scheduler's files rest on: the lock, which queues are ready, whose wait is over, and the loss of the
 * device. */
#include "runtime/scheduler/state.h"

#include <stdio.h>

#include "util/cpu.h"
#include "util/log.h"
#include "util/macros.h"

enum { LOCK_TRIES = 100 };

void scheduler_lock(struct scheduler *scheduler)
{
    /* The lock is held for much less time than a sleep would take. */
    for (int i = 0; i < LOCK_TRIES; i++) {
        if (pthread_mutex_trylock(&scheduler->lock) == 0)
            return;
        cpu_relax();
    }
    pthread_mutex_lock(&scheduler->lock);
}

void scheduler_unlock(struct scheduler *scheduler)
{
    pthread_mutex_unlock(&scheduler->lock);
}

/* Whether a thread that spins would keep another from a core. While the device is idle, the application needs one. */
bool scheduler_is_crowded(const struct scheduler *scheduler)
{
    bool application_runs = !scheduler->drivers && !scheduler->guests;
    return scheduler->awake + application_runs > scheduler->cores;
}

bool queue_can_go_on(const struct queue *queue)
{
    uint64_t head = queue->head.value;
    if (head == queue->tail || queue->executor.scheduler->lost)
        return false;
    const struct step *step = queue_step(queue, head);
    return step->kind != STEP_WAIT || step->timeline->value >= step->value;
}

void queues_update_ready(struct scheduler *scheduler)
{
    uint32_t ready = 0;
    for (uint32_t i = 0; i < scheduler->queue_count; i++) {
        const struct queue *queue = &scheduler->queues[i];
        if (!queue->driven && queue_can_go_on(queue))
            ready |= queue->bit;
    }
    if (ready != scheduler->ready)
        scheduler->ready = ready;
}

void waiters_notify(struct scheduler *scheduler)
{
    for (struct waiter *waiter = scheduler->waiters; waiter; waiter = waiter->next) {
        if (!waiter->done && (scheduler->lost || waiter->holds(waiter->context))) {
            atomic_store_explicit(&waiter->done, true, memory_order_release);
            if (waiter->wake)
                pthread_cond_signal(waiter->wake);
        }
    }
}

void scheduler_mark_lost(struct scheduler *scheduler)
{
    scheduler->lost = true;
    queues_update_ready(scheduler);
    waiters_notify(scheduler);
}

void scheduler_lose(struct scheduler *scheduler, const char *reason)
{
    scheduler_lock(scheduler);
    if (!scheduler->loss_reason[0]) {
        (void)snprintf(scheduler->loss_reason, sizeof scheduler->loss_reason, "%s", reason);
        log_line("the device is lost: %s", reason);
    }
    scheduler_mark_lost(scheduler);
    scheduler_unlock(scheduler);
}

void scheduler_loss_reason(struct scheduler *scheduler, char *reason, size_t size)
{
    scheduler_lock(scheduler);
    (void)snprintf(reason, size, "%s", scheduler->loss_reason);
    scheduler_unlock(scheduler);
}

bool scheduler_observe(struct scheduler *scheduler)
{
    bool lost = scheduler->lost;
    while (lost && scheduler->drivers)
        nanosleep(&(struct timespec){0, MILLISECOND}, NULL);
    race_detector_acquire(&scheduler->ready);
    return !lost;
}

bool scheduler_lost(const struct scheduler *scheduler)
{
    return scheduler->lost;
}

bool scheduler_expect_stack(struct scheduler *scheduler, uint32_t bytes)
{
    bool all_have_it = true;
    scheduler_lock(scheduler);
    scheduler->stack_need = MAX(scheduler->stack_need, bytes);
    for (const struct queue *queue = scheduler->queues; queue < scheduler->queues + scheduler->queue_count; queue++)
        all_have_it &= !queue->has_guest || queue->guest_room >= bytes;
    scheduler_unlock(scheduler);
    return all_have_it;
}
