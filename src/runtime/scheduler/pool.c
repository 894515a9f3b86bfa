/* The scheduler's life, and that of its threads. */
#include "runtime/scheduler/pool.h"

#include <stdio.h>
#include <string.h>

#include "util/cpu.h"
#include "util/log.h"
#include "util/macros.h"

enum { WORKER_STACK = SCHEDULER_MAX_KERNEL_STACK + (1 << 20), LOCK_TRIES = 100 };

void pool_lock(struct scheduler *scheduler)
{
    /* The lock is held for much less time than a sleep would take. */
    for (int i = 0; i < LOCK_TRIES; i++) {
        if (pthread_mutex_trylock(&scheduler->lock) == 0)
            return;
        cpu_relax();
    }
    pthread_mutex_lock(&scheduler->lock);
}

void pool_unlock(struct scheduler *scheduler)
{
    pthread_mutex_unlock(&scheduler->lock);
}

/* Whether a thread that spins would keep another from a core. While the device is idle, the application needs one. */
bool pool_is_crowded(const struct scheduler *scheduler)
{
    bool application_runs = !scheduler->drivers && !scheduler->guests;
    return scheduler->awake + application_runs > scheduler->cores;
}

static struct executor *find_open_job(struct scheduler *scheduler)
{
    for (uint32_t i = 0; i < scheduler->queue_count; i++) {
        if (job_has_room(&scheduler->queues[i].executor.job))
            return &scheduler->queues[i].executor;
    }
    return NULL;
}

static void drive_a_queue(struct worker *worker)
{
    struct scheduler *scheduler = worker->scheduler;
    pool_lock(scheduler);
    if (scheduler->ready)
        queue_drive(&scheduler->queues[__builtin_ctz(scheduler->ready)], worker, NULL);
    pool_unlock(scheduler);
}

static void sleep_until_called(struct scheduler *scheduler, bool tired)
{
    pool_lock(scheduler);
    if (tired || pool_is_crowded(scheduler)) {
        /* A driver opens its job and then reads `awake`; so either it calls this thread, or the job is seen here. */
        scheduler->awake--;
        if (scheduler->ready || find_open_job(scheduler)) {
            scheduler->awake++;
        } else {
            scheduler->sleepers++;
            while (!scheduler->wake_ups && !scheduler->stopping)
                pthread_cond_wait(&scheduler->wake, &scheduler->lock);
            scheduler->wake_ups -= scheduler->wake_ups > 0;
        }
    }
    pool_unlock(scheduler);
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    struct scheduler *scheduler = worker->scheduler;
    cpu_float_state_reset();
    for (struct spin spin = {0}; !scheduler->stopping;) {
        struct executor *executor = find_open_job(scheduler);
        if (scheduler->ready)
            drive_a_queue(worker);
        else if (executor)
            job_help(executor, worker, NULL);
        else if (pool_is_crowded(scheduler))
            sleep_until_called(scheduler, false);
        else if (spin_again(&spin, IDLE_SPIN))
            continue;
        else
            sleep_until_called(scheduler, true);
        spin = (struct spin){0};
    }
    return NULL;
}

bool pool_call_thread(struct scheduler *scheduler)
{
    if (scheduler->sleepers) {
        scheduler->sleepers--;
        scheduler->wake_ups++;
        scheduler->awake++;
        pthread_cond_signal(&scheduler->wake);
        return true;
    }
    if (scheduler->worker_count == scheduler->worker_limit || scheduler->stopping)
        return false;

    struct worker *worker = &scheduler->workers[scheduler->worker_count];
    worker->scheduler = scheduler;
    scheduler->awake++;
    if (!thread_start(&worker->thread, "tuff-worker", WORKER_STACK, work, worker)) {
        scheduler->awake--;
        scheduler->worker_limit = scheduler->worker_count;
        return false;
    }
    scheduler->worker_count++;
    return true;
}

/* Where the system allows no thread at all, whoever makes a queue ready runs it. */
static void drive_without_threads(struct scheduler *scheduler)
{
    uint64_t float_state = cpu_float_state_reset();
    struct worker caller = {.scheduler = scheduler};
    while (scheduler->ready)
        queue_drive(&scheduler->queues[__builtin_ctz(scheduler->ready)], &caller, NULL);
    pages_unmap(&caller.scratch);
    cpu_float_state_restore(float_state);
}

void pool_staff(struct scheduler *scheduler)
{
    /* Guests serve only the queue they wait for, so they can't be counted on. */
    int spare = (int)(scheduler->awake - scheduler->guests) - (int)(scheduler->drivers - scheduler->guest_drivers);
    int missing = __builtin_popcount(scheduler->ready) - spare;
    if (missing <= 0 && scheduler->awake < scheduler->threads && find_open_job(scheduler))
        missing = 1;
    while (missing > 0 && pool_call_thread(scheduler))
        missing--;
    if (scheduler->ready && !scheduler->worker_limit)
        drive_without_threads(scheduler);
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
    scheduler->threads = threads;
    scheduler->cores = cores;
    scheduler->queue_count = queue_count;
    scheduler->queues = (struct queue *)(scheduler + 1);
    scheduler->workers = (struct worker *)(scheduler->queues + queue_count);
    scheduler->worker_limit = worker_limit;
    pthread_mutex_init(&scheduler->lock, NULL);
    pthread_cond_init(&scheduler->wake, NULL);
    for (uint32_t i = 0; i < queue_count; i++) {
        scheduler->queues[i].executor.scheduler = scheduler;
        scheduler->queues[i].bit = 1U << i;
        scheduler->queues[i].guest.scheduler = scheduler;
    }
    return scheduler;
}

void scheduler_destroy(struct scheduler *scheduler)
{
    if (!scheduler)
        return;
    pool_lock(scheduler);
    scheduler->stopping = true;
    pool_lose(scheduler);
    pthread_cond_broadcast(&scheduler->wake);
    pool_unlock(scheduler);

    if (scheduler->watchdog.limit)
        pthread_join(scheduler->watchdog.thread, NULL);
    for (uint32_t i = 0; i < scheduler->worker_count; i++) {
        pthread_join(scheduler->workers[i].thread, NULL);
        pages_unmap(&scheduler->workers[i].scratch);
    }
    const struct allocator *allocator = scheduler->allocator;
    for (uint32_t i = 0; i < scheduler->queue_count; i++) {
        pages_unmap(&scheduler->queues[i].guest.scratch);
        allocator->release(allocator, scheduler->queues[i].steps);
    }
    pthread_cond_destroy(&scheduler->wake);
    pthread_mutex_destroy(&scheduler->lock);
    allocator->release(allocator, scheduler);
}

struct queue *scheduler_queue(struct scheduler *scheduler, uint32_t index)
{
    return &scheduler->queues[index];
}

void scheduler_expect_stack(struct scheduler *scheduler, uint32_t bytes)
{
    pool_lock(scheduler);
    scheduler->stack_need = MAX(scheduler->stack_need, bytes);
    pool_unlock(scheduler);
}

void scheduler_count_foreign_memory(struct scheduler *scheduler, int change)
{
    scheduler->foreign_memories += change;
}

void pool_lose(struct scheduler *scheduler)
{
    scheduler->lost = true;
    queues_update_ready(scheduler);
    waiters_notify(scheduler);
}

void scheduler_lose(struct scheduler *scheduler, const char *reason)
{
    pool_lock(scheduler);
    if (!scheduler->loss_reason[0]) {
        (void)snprintf(scheduler->loss_reason, sizeof scheduler->loss_reason, "%s", reason);
        log_line("the device is lost: %s", reason);
    }
    pool_lose(scheduler);
    pool_unlock(scheduler);
}

void scheduler_loss_reason(struct scheduler *scheduler, char *reason, size_t size)
{
    pool_lock(scheduler);
    (void)snprintf(reason, size, "%s", scheduler->loss_reason);
    pool_unlock(scheduler);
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
