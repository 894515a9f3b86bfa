/* Sleeping until a condition holds. */
#include <errno.h>

#include "runtime/scheduler/state.h"

/* Locks, and lists the waiter. From then on it can't miss a signal, even one that a reset follows at once. */
void waiter_begin(struct scheduler *scheduler, struct waiter *waiter)
{
    scheduler_lock(scheduler);
    waiter->done = scheduler->lost || waiter->holds(waiter->context);
    waiter->next = scheduler->waiters;
    scheduler->waiters = waiter;
}

static void waiter_sleep(struct scheduler *scheduler, struct waiter *waiter, uint64_t deadline)
{
    pthread_cond_t wake;
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&wake, &attributes);
    pthread_condattr_destroy(&attributes);

    const struct timespec time = {(time_t)(deadline / SECOND), (long)(deadline % SECOND)};
    waiter->wake = &wake;
    for (int status = 0; !waiter->done && status != ETIMEDOUT;) {
        status = deadline == UINT64_MAX ? pthread_cond_wait(&wake, &scheduler->lock)
                                        : pthread_cond_timedwait(&wake, &scheduler->lock, &time);
    }
    waiter->wake = NULL;
    pthread_cond_destroy(&wake);
}

/* Sleeps if need be, takes the waiter off the list, and unlocks. */
bool waiter_end(struct scheduler *scheduler, struct waiter *waiter, uint64_t deadline)
{
    if (!waiter->done)
        waiter_sleep(scheduler, waiter, deadline);
    struct waiter **link = &scheduler->waiters;
    while (*link != waiter)
        link = &(*link)->next;
    *link = waiter->next;
    scheduler_unlock(scheduler);
    return waiter->done;
}

bool scheduler_sleep(struct scheduler *scheduler, bool (*holds)(const void *context), const void *context,
                     uint64_t deadline)
{
    struct waiter waiter = {.holds = holds, .context = context};
    waiter_begin(scheduler, &waiter);
    return waiter_end(scheduler, &waiter, deadline);
}
