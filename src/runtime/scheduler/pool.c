/* Starts threads, wakes them and puts them to sleep. */
#include "runtime/scheduler/state.h"

enum { WORKER_STACK = SCHEDULER_MAX_KERNEL_STACK + (1 << 20) };

struct executor *pool_find_open_task(struct scheduler *scheduler)
{
    for (uint32_t i = 0; i < scheduler->queue_count; i++) {
        if (sharing_has_room(&scheduler->queues[i].executor.shared))
            return &scheduler->queues[i].executor;
    }
    return NULL;
}

void pool_sleep_until_called(struct scheduler *scheduler, bool tired)
{
    scheduler_lock(scheduler);
    if (tired || scheduler_is_crowded(scheduler)) {
        /* A driver opens its task and then reads `awake`; so either it calls this thread, or the task is seen here. */
        scheduler->awake--;
        if (scheduler->ready || pool_find_open_task(scheduler)) {
            scheduler->awake++;
        } else {
            scheduler->sleepers++;
            while (!scheduler->wake_ups && !scheduler->stopping)
                pthread_cond_wait(&scheduler->wake, &scheduler->lock);
            scheduler->wake_ups -= scheduler->wake_ups > 0;
        }
    }
    scheduler_unlock(scheduler);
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
    if (!thread_start(&worker->thread, "tuff-worker", WORKER_STACK, scheduler->work, worker)) {
        scheduler->awake--;
        scheduler->worker_limit = scheduler->worker_count;
        return false;
    }
    scheduler->worker_count++;
    return true;
}

void pool_staff(struct scheduler *scheduler)
{
    /* Guests serve only the queue they wait for, so they can't be counted on. */
    int spare = (int)(scheduler->awake - scheduler->guests) - (int)(scheduler->drivers - scheduler->guest_drivers);
    int missing = __builtin_popcount(scheduler->ready) - spare;
    if (missing <= 0 && scheduler->awake < scheduler->threads && pool_find_open_task(scheduler))
        missing = 1;
    while (missing > 0 && pool_call_thread(scheduler))
        missing--;
}
