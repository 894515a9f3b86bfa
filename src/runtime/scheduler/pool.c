/* Starts threads, wakes them and puts them to sleep.
 *
 * A new thread inherits its creator's affinity and priority, and cannot raise that priority again. So no thread of the
 * application's starts a worker. The *starter* does, which is made with the device, and in the end becomes the last
 * worker itself. */
#include "runtime/scheduler/state.h"
#include "util/macros.h"

enum { WORKER_STACK = SCHEDULER_MAX_KERNEL_STACK + (1 << 20) };

struct executor *pool_find_open_task(struct scheduler *scheduler)
{
    for (uint32_t i = 0; i < scheduler->queue_count; i++) {
        if (sharing_has_room(scheduler, &scheduler->queues[i].executor))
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
    if (scheduler->workers_called == scheduler->worker_limit || scheduler->stopping)
        return false;
    scheduler->workers_called++;
    scheduler->awake++;
    pthread_cond_signal(&scheduler->wake_starter);
    return true;
}

static bool start_worker(struct scheduler *scheduler, void *(*run)(void *worker))
{
    struct worker *worker = &scheduler->workers[scheduler->worker_count];
    worker->scheduler = scheduler;
    bool started = thread_start(&worker->thread, "tuff-worker", WORKER_STACK, run, worker);
    scheduler->worker_count += started;
    return started;
}

/* Returns when the starter itself is needed, or the scheduler stops. */
static void start_called_workers(struct scheduler *scheduler)
{
    while (!scheduler->stopping) {
        uint32_t started = scheduler->worker_count - 1;
        if (started == scheduler->workers_called) {
            pthread_cond_wait(&scheduler->wake_starter, &scheduler->lock);
            continue;
        }
        if (scheduler->worker_count == scheduler->worker_limit)
            return;
        scheduler_unlock(scheduler);
        bool failed = !start_worker(scheduler, scheduler->work);
        scheduler_lock(scheduler);
        if (failed) {
            scheduler->awake -= scheduler->workers_called - scheduler->worker_count;
            scheduler->workers_called = scheduler->worker_limit = scheduler->worker_count;
        }
    }
}

static void *be_starter(void *argument)
{
    struct worker *worker = argument;
    scheduler_lock(worker->scheduler);
    start_called_workers(worker->scheduler);
    scheduler_unlock(worker->scheduler);
    return worker->scheduler->work(worker);
}

void pool_open(struct scheduler *scheduler)
{
    scheduler_lock(scheduler);
    if (!start_worker(scheduler, be_starter))
        scheduler->worker_limit = 0;
    scheduler_unlock(scheduler);
}

void pool_close(struct scheduler *scheduler)
{
    /* The starter comes first, and once it has ended the count is final. */
    for (uint32_t i = 0; i < scheduler->worker_count; i++) {
        pthread_join(scheduler->workers[i].thread, NULL);
        worker_free_memory(&scheduler->workers[i]);
    }
}

void pool_staff(struct scheduler *scheduler)
{
    /* Guests serve only the queue they wait for, and a helper's workgroup may be long, so neither can be counted on. */
    int workers = (int)(scheduler->awake - scheduler->guests);
    int driving = (int)(scheduler->drivers - scheduler->guest_drivers);
    int spare = MAX(workers - driving - (int)sharing_count_helpers(scheduler), 0);
    int missing = __builtin_popcount(scheduler->ready) - spare;
    if (missing <= 0 && scheduler->awake < scheduler->threads && pool_find_open_task(scheduler))
        missing = 1;
    while (missing > 0 && pool_call_thread(scheduler))
        missing--;
}
