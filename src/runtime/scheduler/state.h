/* The inside of the scheduler, shared by its files.
 *
 * No thread belongs to a queue. Any idle thread *drives* a queue whose next step is ready: it runs the steps, and when
 * a command is worth sharing, it opens the command's task for other idle threads to *help* with. An application's
 * thread in a long wait does both too, as a *guest*, which saves waking one thread at the start and another at the end.
 */
#pragma once

#include <stdalign.h>

#include "runtime/pages.h"
#include "runtime/scheduler/scheduler.h"
#include "runtime/thread.h"
#include "util/clock.h"
#include "util/race_detector.h"

enum {
    CACHE_LINE = 64,
    IDLE_SPIN = 200 * MICROSECOND, /* how long a thread looks for work before it sleeps */
};

/* What a thread needs in order to run kernels. */
struct worker {
    struct scheduler *scheduler;
    pthread_t thread;
    struct pages scratch;
    size_t scratch_size;
    struct pages sums; /* see sums.h */
};

static inline void worker_free_memory(struct worker *worker)
{
    pages_unmap(&worker->scratch);
    pages_unmap(&worker->sums);
}

/* Items that may run in any order, and on any thread. */
struct task {
    void (*run)(const void *context, void *scratch, uint64_t begin, uint64_t end);
    const void *context;
    uint64_t count;
    uint64_t scratch_size;
    uint32_t multiple; /* of items, in which they are best claimed */
    bool delays_sums;
    bool spares_a_core; /* for the compiler */
};

/* A task that is being shared. */
struct shared_task {
    alignas(CACHE_LINE) _Atomic uint64_t gate; /* helpers allowed << 32 | helpers inside */
    _Atomic uint64_t next;                     /* the first unclaimed item */
    uint64_t least, most;                      /* items in a claim */
    uint32_t shares;                           /* a claim takes this fraction of what is left */
    atomic_bool driver_sleeps;
    struct task task;
};

struct executor {
    struct shared_task shared;
    alignas(CACHE_LINE) struct scheduler *scheduler;
    struct worker *driver;
    struct predicate predicate;
    uint64_t invocations;
    uint64_t unshared;                 /* nanoseconds of work that sleeping threads could have helped with */
    const struct program *interrupted; /* by the loss of the device */
    struct resident *spares;           /* memory for waiting workgroups, from earlier dispatches */
};

/* Starts at most `count` workgroups from `first` on, or resumes that one if `count` is 0; see tuff_kernel_entry. */
typedef struct tuff_report (*turn_taker)(const void *context, void *scratch, uint64_t first, uint64_t count);

/* The workgroups of a dispatch that have started and may wait for each other. */
struct residents {
    alignas(CACHE_LINE) _Atomic uint64_t next; /* the first workgroup that has not started */
    _Atomic uint32_t threads;                  /* that are at work on them */

    alignas(CACHE_LINE) struct executor *executor;
    const atomic_bool *lost;
    turn_taker take_turn;
    const void *context;
    uint64_t count, scratch_size;
    _Atomic uint32_t extra_count; /* changed under the lock */

    alignas(CACHE_LINE) pthread_mutex_t lock; /* for the line and the executor's spares */
    struct resident *first, *last;            /* the line of extras that no thread is running */
    _Atomic uint64_t advances;                /* rises whenever a waiting thread sees any workgroup get on */
    _Atomic uint32_t stalled_threads;
    atomic_bool has_warned;
};

struct queue {
    struct executor executor;
    struct step *steps; /* a ring, indexed by the numbers below */
    uint64_t capacity;
    struct timeline head; /* the number of steps done */
    uint64_t tail;
    struct worker guest;
    size_t guest_room; /* on its stack, for kernels */
    uint32_t bit;      /* in scheduler.ready */
    bool driven, has_guest;
    bool is_overdue;
    uint64_t due;       /* when the running step's time is up; 0 if it has no limit */
    uint64_t time_left; /* while its clock is stopped */
};

struct watchdog {
    uint64_t limit; /* 0 if there is no watchdog */
    overdue_handler overdue;
    void *user;
    pthread_t thread;
};

/* A thread that waits for a condition, which whoever signals a timeline tests on its behalf. */
struct waiter {
    struct waiter *next;
    bool (*holds)(const void *context);
    const void *context;
    pthread_cond_t *wake; /* while it sleeps */
    atomic_bool done;
};

/* Everything is changed under `lock`, but for a shared task and its driver's part of the executor. Atomics are read
 * without. */
struct scheduler {
    alignas(CACHE_LINE) _Atomic uint32_t ready; /* queues that could go on and have no driver */
    _Atomic uint32_t awake;                     /* threads and guests that work or look for work */
    _Atomic uint32_t drivers, guests;
    _Atomic uint32_t stack_need;
    atomic_int foreign_memories;
    atomic_bool stopping, lost;
    uint32_t threads, cores, queue_count;
    bool has_order; /* see scheduler_fix_order */
    uint32_t order;
    struct queue *queues;

    alignas(CACHE_LINE) pthread_mutex_t lock;
    pthread_cond_t wake, wake_starter;
    uint32_t sleepers, wake_ups; /* a sleeper that has been called counts in `wake_ups` and `awake` instead */
    uint32_t guest_drivers;
    _Atomic uint32_t worker_count; /* those that exist; the first is the starter, and only it adds more */
    uint32_t workers_called, worker_limit;
    struct worker *workers;
    void *(*work)(void *worker); /* what a new thread runs */
    struct waiter *waiters;
    _Atomic uint64_t submissions;
    const struct allocator *allocator;
    struct watchdog watchdog;
    char loss_reason[256];
};

static inline struct queue *queue_of(struct executor *executor)
{
    return (struct queue *)executor;
}

static inline struct step *queue_step(const struct queue *queue, uint64_t number)
{
    return &queue->steps[number & (queue->capacity - 1)];
}

static inline uint32_t gate_allowed(uint64_t gate)
{
    return (uint32_t)(gate >> 32);
}

static inline uint32_t gate_inside(uint64_t gate)
{
    return (uint32_t)gate;
}

static inline uint32_t sharing_count_helpers(const struct scheduler *scheduler)
{
    uint32_t helpers = 0;
    for (uint32_t i = 0; i < scheduler->queue_count; i++)
        helpers += gate_inside(scheduler->queues[i].executor.shared.gate);
    return helpers;
}

/* All queues together get as many helpers as one may have. That leaves a worker to drive each. */
static inline bool sharing_has_room(const struct scheduler *scheduler, const struct executor *executor)
{
    uint64_t gate = executor->shared.gate;
    return gate_inside(gate) < gate_allowed(gate) && sharing_count_helpers(scheduler) + 1 < scheduler->threads;
}

/* The files, from the bottom up. Each calls only those before it. */

/* state.c, which also has scheduler_expect_stack */
void scheduler_lock(struct scheduler *scheduler);
void scheduler_unlock(struct scheduler *scheduler);
bool scheduler_is_crowded(const struct scheduler *scheduler);
bool queue_can_go_on(const struct queue *queue); /* locked, as are the next three */
void queues_update_ready(struct scheduler *scheduler);
void waiters_notify(struct scheduler *scheduler);
void scheduler_mark_lost(struct scheduler *scheduler);

/* waiter.c */
void waiter_begin(struct scheduler *scheduler, struct waiter *waiter);                  /* locks */
bool waiter_end(struct scheduler *scheduler, struct waiter *waiter, uint64_t deadline); /* unlocks */
bool scheduler_sleep(struct scheduler *scheduler, bool (*holds)(const void *context), const void *context,
                     uint64_t deadline); /* scheduler_wait without the spinning */

/* pool.c */
void pool_open(struct scheduler *scheduler);
void pool_close(struct scheduler *scheduler);                      /* once it is stopping */
struct executor *pool_find_open_task(struct scheduler *scheduler); /* or NULL */
void pool_sleep_until_called(struct scheduler *scheduler, bool tired);
bool pool_call_thread(struct scheduler *scheduler); /* locked; wakes or starts one */
void pool_staff(struct scheduler *scheduler);       /* locked; calls threads for ready queues and open tasks */

/* watchdog.c, both locked */
void watchdog_begin_step(struct queue *queue);
void watchdog_end_step(struct queue *queue); /* may unlock for a while */

/* watchdog.c, not locked. The time between the two does not count. */
void watchdog_pause(struct executor *executor);
void watchdog_resume(struct executor *executor); /* unless it has been resumed */

/* sharing.c */
void sharing_help(struct executor *executor, struct worker *helper, const struct waiter *until);
bool worker_reserve_scratch(struct worker *worker, size_t size);

/* Below this many nanoseconds, a task is over before a spinning thread has joined it. */
enum { WORTH_SHARING = 2500 };

/* Runs a task from item `first` on, given a guess of the nanoseconds an item takes. Returns what one did take if the
 * task was shared, else 0. */
float executor_run(struct executor *executor, const struct task *task, uint64_t first, float pace);

/* residents.c */

/* Changes a task whose items are workgroups so that they run through `take_turn`, which gets the task's context. */
void residents_begin(struct residents *residents, struct executor *executor, struct task *task, turn_taker take_turn);
void residents_end(struct residents *residents);
void residents_free_spares(struct executor *executor);

/* queue.c, all locked */
void queues_staff(struct scheduler *scheduler); /* pool_staff; where no thread can start, it runs the queues itself */
void queue_drive(struct queue *queue, struct worker *driver, const struct waiter *until); /* unlocks to run commands */
struct queue *queue_that_signals(struct scheduler *scheduler, const struct timeline *timeline, uint64_t value);

/* wait.c and scheduler.c come last, and have only functions of scheduler.h. */
