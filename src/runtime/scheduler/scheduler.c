/* The scheduler's life, and what each of its threads does. */
#include <string.h>

#include "runtime/scheduler/state.h"
#include "util/cpu.h"
#include "util/macros.h"

static void drive_a_queue(struct worker *worker)
{
    struct scheduler *scheduler = worker->scheduler;
    scheduler_lock(scheduler);
    if (scheduler->ready)
        queue_drive(&scheduler->queues[__builtin_ctz(scheduler->ready)], worker, NULL);
    scheduler_unlock(scheduler);
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    struct scheduler *scheduler = worker->scheduler;
    cpu_float_state_reset();
    for (struct spin spin = {0}; !scheduler->stopping;) {
        struct executor *executor = pool_find_open_task(scheduler);
        if (scheduler->ready)
            drive_a_queue(worker);
        else if (executor)
            sharing_help(executor, worker, NULL);
        else if (scheduler_is_crowded(scheduler))
            pool_sleep_until_called(scheduler, false);
        else if (spin_again(&spin, IDLE_SPIN))
            continue;
        else
            pool_sleep_until_called(scheduler, true);
        spin = (struct spin){0};
    }
    return NULL;
}

struct scheduler *scheduler_create(const struct allocator *allocator, uint32_t threads, uint32_t cores,
                                   uint32_t queue_count)
{
    /* Beyond those that share a dispatch, each further queue may need a thread to get on by itself. */
    uint32_t worker_limit = threads + MAX(queue_count, 1) - 1;
    size_t size = sizeof(struct scheduler) + queue_count * sizeof(struct queue) + worker_limit * sizeof(struct worker);
    struct scheduler *scheduler = allocator->allocate(allocator, size);
    if (!scheduler)
        return NULL;
    memset(scheduler, 0, size);
    scheduler->allocator = allocator;
    scheduler->work = work;
    scheduler->threads = threads;
    scheduler->cores = cores;
    scheduler->queue_count = queue_count;
    scheduler->queues = (struct queue *)(scheduler + 1);
    scheduler->workers = (struct worker *)(scheduler->queues + queue_count);
    scheduler->worker_limit = worker_limit;
    pthread_mutex_init(&scheduler->lock, NULL);
    pthread_cond_init(&scheduler->wake, NULL);
    pthread_cond_init(&scheduler->wake_starter, NULL);
    for (uint32_t i = 0; i < queue_count; i++) {
        scheduler->queues[i].executor.scheduler = scheduler;
        scheduler->queues[i].bit = 1U << i;
        scheduler->queues[i].guest.scheduler = scheduler;
    }
    pool_open(scheduler);
    return scheduler;
}

void scheduler_destroy(struct scheduler *scheduler)
{
    if (!scheduler)
        return;
    scheduler_lock(scheduler);
    scheduler->stopping = true;
    scheduler_mark_lost(scheduler);
    pthread_cond_broadcast(&scheduler->wake);
    pthread_cond_signal(&scheduler->wake_starter);
    scheduler_unlock(scheduler);

    if (scheduler->watchdog.limit)
        pthread_join(scheduler->watchdog.thread, NULL);
    pool_close(scheduler);
    const struct allocator *allocator = scheduler->allocator;
    for (uint32_t i = 0; i < scheduler->queue_count; i++) {
        worker_free_memory(&scheduler->queues[i].guest);
        residents_free_spares(&scheduler->queues[i].executor);
        allocator->release(allocator, scheduler->queues[i].steps);
    }
    pthread_cond_destroy(&scheduler->wake);
    pthread_cond_destroy(&scheduler->wake_starter);
    pthread_mutex_destroy(&scheduler->lock);
    allocator->release(allocator, scheduler);
}

struct queue *scheduler_queue(struct scheduler *scheduler, uint32_t index)
{
    return &scheduler->queues[index];
}

bool scheduler_is_idle(struct scheduler *scheduler)
{
    bool idle = true;
    scheduler_lock(scheduler);
    for (uint32_t i = 0; i < scheduler->queue_count; i++)
        idle &= scheduler->queues[i].head.value == scheduler->queues[i].tail;
    scheduler_unlock(scheduler);
    return idle;
}

void scheduler_count_foreign_memory(struct scheduler *scheduler, int change)
{
    scheduler->foreign_memories += change;
}
