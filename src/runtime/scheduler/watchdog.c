/* Loses the device when one step of a queue runs for too long. */
#include "runtime/scheduler/state.h"
#include "util/macros.h"

enum { WATCHDOG_STACK = 256 << 10 };

static bool never(const void *context)
{
    return false;
}

/* Nothing has to wake it: a step that begins while it sleeps is due later than it wakes. */
static void *watch(void *argument)
{
    struct scheduler *scheduler = argument;
    while (!scheduler->lost) {
        scheduler_lock(scheduler);
        uint64_t now = clock_now();
        uint64_t earliest = now + scheduler->watchdog.limit;
        for (struct queue *queue = scheduler->queues; queue < scheduler->queues + scheduler->queue_count; queue++) {
            if (queue->time_left)
                earliest = MIN(earliest, now + MAX(queue->time_left, MILLISECOND));
            if (!queue->due || scheduler->lost)
                continue;
            earliest = MIN(earliest, queue->due);
            queue->is_overdue = queue->due <= now;
            if (queue->is_overdue)
                scheduler_mark_lost(scheduler);
        }
        scheduler_unlock(scheduler);
        scheduler_sleep(scheduler, never, NULL, earliest);
    }
    return NULL;
}

bool scheduler_limit_time(struct scheduler *scheduler, uint64_t nanoseconds, overdue_handler overdue, void *user)
{
    struct watchdog *watchdog = &scheduler->watchdog;
    *watchdog = (struct watchdog){nanoseconds, overdue, user};
    if (!thread_start(&watchdog->thread, "tuff-watchdog", WATCHDOG_STACK, watch, scheduler))
        watchdog->limit = 0;
    return watchdog->limit;
}

void watchdog_begin_step(struct queue *queue)
{
    queue->due = clock_now() + queue->executor.scheduler->watchdog.limit;
}

void watchdog_end_step(struct queue *queue)
{
    struct scheduler *scheduler = queue->executor.scheduler;
    queue->due = 0;
    if (!queue->is_overdue)
        return;
    scheduler_unlock(scheduler);
    scheduler->watchdog.overdue(scheduler->watchdog.user, queue->executor.interrupted);
    scheduler_lock(scheduler);
}

void watchdog_pause(struct executor *executor)
{
    struct queue *queue = queue_of(executor);
    if (!executor->scheduler->watchdog.limit)
        return;
    scheduler_lock(executor->scheduler);
    uint64_t now = clock_now();
    if (queue->due > now) {
        queue->time_left = queue->due - now;
        queue->due = 0;
    }
    scheduler_unlock(executor->scheduler);
}

void watchdog_resume(struct executor *executor)
{
    struct queue *queue = queue_of(executor);
    if (!executor->scheduler->watchdog.limit)
        return;
    scheduler_lock(executor->scheduler);
    if (queue->time_left)
        queue->due = clock_now() + queue->time_left;
    queue->time_left = 0;
    scheduler_unlock(executor->scheduler);
}
