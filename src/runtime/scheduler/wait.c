/* Signalling timelines, and the three ways to wait for them: asleep, as a guest that helps, and by polling. */
#include <sched.h>

#include "runtime/scheduler/state.h"
#include "util/cpu.h"
#include "util/macros.h"

enum {
    HOST_SPIN = 30 * MICROSECOND,
    GUEST_STACK = 256 << 10, /* beyond the kernels' own: the driver's frames, texel routines, signal handlers */
    TIGHT_POLL_GAP = 200 * MICROSECOND,
    FREE_POLLING = 125 * MICROSECOND,
    LONGEST_POLL_SLEEP = 4 * MILLISECOND,
};

/* A guest can't leave in the middle of a command, so only a wait that means "for ever" becomes one. */
static const uint64_t guest_timeout = UINT64_C(3600) * SECOND;

struct point {
    const struct timeline *timeline;
    uint64_t value;
};

static bool point_reached(const void *context)
{
    const struct point *point = context;
    return point->timeline->value >= point->value;
}

static void look_again_and_unlock(struct scheduler *scheduler)
{
    waiters_notify(scheduler);
    queues_update_ready(scheduler);
    if (scheduler->ready)
        queues_staff(scheduler);
    scheduler_unlock(scheduler);
}

void timeline_signal(struct scheduler *scheduler, struct timeline *timeline, uint64_t value)
{
    race_detector_release(&scheduler->ready);
    scheduler_lock(scheduler);
    timeline_store(timeline, value);
    look_again_and_unlock(scheduler);
}

void scheduler_look_again(struct scheduler *scheduler)
{
    race_detector_release(&scheduler->ready);
    scheduler_lock(scheduler);
    look_again_and_unlock(scheduler);
}

uint64_t deadline_after(uint64_t timeout)
{
    if (timeout == 0 || timeout == UINT64_MAX)
        return timeout;
    uint64_t now = clock_now();
    return timeout < UINT64_MAX - now ? now + timeout : UINT64_MAX;
}

static void waiter_spin(struct scheduler *scheduler, const struct waiter *waiter)
{
    scheduler_unlock(scheduler);
    struct spin spin = {0};
    while (!waiter->done && scheduler->awake < scheduler->cores && spin_again(&spin, HOST_SPIN))
        continue;
    scheduler_lock(scheduler);
}

/* Works for the queue until the wait is over, or until there has been nothing to do for a while. */
static void waiter_help(struct scheduler *scheduler, const struct waiter *waiter, struct queue *queue)
{
    uint64_t float_state = cpu_float_state_reset();
    queue->has_guest = true;
    scheduler->guests++;
    scheduler->awake++;
    for (bool idle = false; !waiter->done && !idle;) {
        if (scheduler->ready & queue->bit) {
            queue_drive(queue, &queue->guest, waiter);
            continue;
        }
        scheduler_unlock(scheduler);
        for (struct spin spin = {0}; !waiter->done && !(scheduler->ready & queue->bit) && !idle;) {
            if (sharing_has_room(scheduler, &queue->executor)) {
                sharing_help(&queue->executor, &queue->guest, waiter);
                spin = (struct spin){0};
            } else {
                idle = scheduler_is_crowded(scheduler) || !spin_again(&spin, IDLE_SPIN);
            }
        }
        scheduler_lock(scheduler);
    }
    scheduler->awake--;
    scheduler->guests--;
    queue->has_guest = false;
    queues_staff(scheduler);
    cpu_float_state_restore(float_state);
}

bool scheduler_wait(struct scheduler *scheduler, bool (*holds)(const void *context), const void *context,
                    uint64_t deadline)
{
    if (deadline == 0)
        return holds(context);
    struct waiter waiter = {.holds = holds, .context = context};
    waiter_begin(scheduler, &waiter);
    waiter_spin(scheduler, &waiter);
    return waiter_end(scheduler, &waiter, deadline);
}

static size_t room_for_kernels(void)
{
    return MAX(thread_stack_room(), GUEST_STACK) - GUEST_STACK;
}

static bool may_be_guest(const struct scheduler *scheduler, uint64_t deadline)
{
    bool endless = deadline == UINT64_MAX || deadline > clock_now() + guest_timeout;
    return endless && room_for_kernels() > scheduler->stack_need;
}

bool timeline_wait(struct scheduler *scheduler, struct timeline *timeline, uint64_t value, uint64_t deadline)
{
    const struct point point = {timeline, value};
    bool is_reached = point_reached(&point);
    if (is_reached || deadline == 0)
        return is_reached;
    if (!may_be_guest(scheduler, deadline))
        return scheduler_wait(scheduler, point_reached, &point, deadline);

    struct waiter waiter = {.holds = point_reached, .context = &point};
    waiter_begin(scheduler, &waiter);
    struct queue *queue = waiter.done ? NULL : queue_that_signals(scheduler, timeline, value);
    if (queue && !queue->has_guest && room_for_kernels() > scheduler->stack_need) { /* the need may have grown */
        queue->guest_room = room_for_kernels();
        waiter_help(scheduler, &waiter, queue);
    } else if (!waiter.done) {
        waiter_spin(scheduler, &waiter);
    }
    return waiter_end(scheduler, &waiter, deadline);
}

void queue_wait_idle(struct queue *queue)
{
    struct scheduler *scheduler = queue->executor.scheduler;
    scheduler_lock(scheduler);
    uint64_t tail = queue->tail;
    scheduler_unlock(scheduler);
    timeline_wait(scheduler, &queue->head, tail, UINT64_MAX);
}

/* For how long polls have come in quick succession. One who submits between them is not just waiting. */
static uint64_t time_spent_polling(const struct scheduler *scheduler, struct timeline *timeline, uint64_t now)
{
    uint64_t submissions = scheduler->submissions;
    if (now - timeline->last_poll >= TIGHT_POLL_GAP || timeline->submissions_at_poll != submissions) {
        atomic_store_explicit(&timeline->first_poll, now, memory_order_relaxed);
        atomic_store_explicit(&timeline->submissions_at_poll, submissions, memory_order_relaxed);
    }
    uint64_t first = timeline->first_poll; /* another thread may have set it since `now` */
    return now - MIN(first, now);
}

bool timeline_poll(struct scheduler *scheduler, struct timeline *timeline, uint64_t value)
{
    const struct point point = {timeline, value};
    if (point_reached(&point))
        return true;
    if (!scheduler->drivers && !scheduler->ready)
        return false;

    uint64_t now = clock_now();
    uint64_t spent = time_spent_polling(scheduler, timeline, now);
    if (spent >= FREE_POLLING && scheduler->awake < scheduler->cores) {
        sched_yield(); /* a core should be spare, but the system may have put a worker on this one */
    } else if (spent >= FREE_POLLING) {
        scheduler_sleep(scheduler, point_reached, &point, now + MIN(spent, LONGEST_POLL_SLEEP));
        now = clock_now();
    }
    atomic_store_explicit(&timeline->last_poll, now, memory_order_relaxed);
    return point_reached(&point);
}
