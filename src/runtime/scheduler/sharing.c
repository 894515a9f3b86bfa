/* Shares one task among threads, with no lock.
 *
 * Threads claim ranges in rising order from one counter. A claim takes a fraction of what is left, so there are few of
 * them and the last ones are small. The driver works too, and never waits for a helper that has not arrived. */
#include "runtime/scheduler/state.h"
#include "runtime/sums.h"
#include "util/macros.h"

enum {
    WORTH_A_HELPER = 1500,           /* nanoseconds of work for each thread that takes part */
    WORTH_WAKING = 40 * MICROSECOND, /* of one task, or of several in a row */
    WORTH_CROWDING = MILLISECOND,    /* of work for each thread beyond the number of cores */
    LEAST_CLAIM = 400,               /* nanoseconds; a claim costs about a cache miss */
    MOST_CLAIM = 100 * MICROSECOND,  /* in case the items are uneven, or a thread loses its core */
    COPIED_BYTES_PER_NANOSECOND = 16,
};

static bool has_no_helpers(const void *shared)
{
    return gate_inside(((const struct shared_task *)shared)->gate) == 0;
}

static void close_gate(struct shared_task *shared)
{
    if (gate_allowed(atomic_load_explicit(&shared->gate, memory_order_relaxed)))
        atomic_fetch_and(&shared->gate, UINT32_MAX);
}

bool worker_reserve_scratch(struct worker *worker, size_t size)
{
    if (size <= worker->scratch_size)
        return true;
    pages_unmap(&worker->scratch);
    size = align_up(size, 64 << 10);
    worker->scratch_size = pages_map(&worker->scratch, size, PAGES_PRIVATE) ? size : 0;
    return worker->scratch_size != 0;
}

/* Claims one range and runs it. Returns the number of its items: 0 when none are left. */
static uint64_t take_turn(struct shared_task *shared, void *scratch)
{
    const struct task *task = &shared->task;
    uint64_t begin = atomic_load_explicit(&shared->next, memory_order_relaxed);
    if (begin >= task->count)
        return 0;
    uint64_t share = (task->count - begin) / shared->shares;
    uint64_t size = align_up(MAX(MIN(share, shared->most), shared->least), task->multiple);
    begin = atomic_fetch_add_explicit(&shared->next, size, memory_order_relaxed);
    if (begin >= task->count)
        return 0;
    size = MIN(size, task->count - begin);
    if (begin + size == task->count)
        close_gate(shared);
    task->run(task->context, scratch, begin, begin + size);
    return size;
}

static void take_turns(struct shared_task *shared, struct worker *helper, bool is_guest)
{
    const struct scheduler *scheduler = helper->scheduler;
    if (shared->task.delays_sums)
        sums_begin(&helper->sums);
    /* A worker enters the gate and then reads `ready`; so either pool_staff counts it as a helper, or it leaves. */
    while ((is_guest || !scheduler->ready) && !scheduler->lost && take_turn(shared, helper->scratch.data))
        continue;
    if (shared->task.delays_sums)
        sums_end();
}

void sharing_help(struct executor *executor, struct worker *helper, const struct waiter *until)
{
    struct shared_task *shared = &executor->shared;
    struct scheduler *scheduler = helper->scheduler;
    uint64_t gate = atomic_fetch_add(&shared->gate, 1);
    bool is_admitted = gate_inside(gate) < gate_allowed(gate) && sharing_count_helpers(scheduler) < scheduler->threads;

    /* If a guest's wait is over by now, this task comes after what it waited for. */
    if (is_admitted && !(until && until->done)) {
        race_detector_acquire(shared);
        if (worker_reserve_scratch(helper, shared->task.scratch_size))
            take_turns(shared, helper, until != NULL);
        else
            close_gate(shared);
        race_detector_release(shared);
    }

    if (gate_inside(atomic_fetch_sub(&shared->gate, 1)) == 1 && shared->driver_sleeps) {
        scheduler_lock(scheduler);
        waiters_notify(scheduler);
        scheduler_unlock(scheduler);
    }
}

static void wait_for_helpers(struct scheduler *scheduler, struct shared_task *shared)
{
    for (struct spin spin = {0}; !has_no_helpers(shared);) {
        if (!spin_again(&spin, IDLE_SPIN)) {
            shared->driver_sleeps = true;
            scheduler_sleep(scheduler, has_no_helpers, shared, UINT64_MAX);
            shared->driver_sleeps = false;
        }
    }
}

/* Waking a thread costs more than many a task, so it is done once enough work has gone by without one. */
static void call_helpers(struct executor *executor, uint32_t threads, float time)
{
    struct scheduler *scheduler = executor->scheduler;
    threads = MIN(threads + scheduler->drivers - 1, scheduler->threads);
    if (scheduler->awake >= threads)
        return;
    executor->unshared += (uint64_t)MIN(time, (float)WORTH_WAKING);
    if (executor->unshared < WORTH_WAKING)
        return;
    executor->unshared = 0;
    scheduler_lock(scheduler);
    while (scheduler->awake < threads && pool_call_thread(scheduler))
        continue;
    scheduler_unlock(scheduler);
}

static uint32_t useful_threads(const struct scheduler *scheduler, uint64_t claims, float time)
{
    uint64_t threads = (uint64_t)MIN((float)scheduler->cores + time / WORTH_CROWDING, (float)scheduler->threads);
    if (time < (float)(threads * WORTH_A_HELPER))
        threads = time < WORTH_SHARING ? 1 : (uint64_t)(time / WORTH_A_HELPER) + 1;
    return (uint32_t)MIN(MIN(threads, scheduler->threads), claims);
}

static uint64_t items_in(float time, float pace)
{
    return (uint64_t)MIN(time / pace, 1e9F) + 1;
}

float executor_run(struct executor *executor, const struct task *task, uint64_t first, float pace)
{
    void *scratch = executor->driver->scratch.data;
    uint64_t count = task->count - first;
    float time = (float)count * pace;
    uint32_t threads = useful_threads(executor->scheduler, divide_up(count, task->multiple), time);
    if (task->spares_a_core)
        threads = MIN(threads, executor->scheduler->cores - 1);
    if (threads <= 1) {
        task->run(task->context, scratch, first, task->count);
        return 0;
    }

    struct shared_task *shared = &executor->shared;
    shared->task = *task;
    shared->shares = 2 * threads;
    shared->least = MIN(items_in(LEAST_CLAIM, pace), divide_up(count, shared->shares));
    shared->most = items_in(MOST_CLAIM, pace);
    atomic_store_explicit(&shared->next, first, memory_order_relaxed);
    race_detector_release(shared);
    atomic_fetch_add(&shared->gate, (uint64_t)(threads - 1) << 32);
    call_helpers(executor, threads, time);

    uint64_t start = clock_now();
    uint64_t done = 0;
    for (uint64_t size = 1; size && !executor->scheduler->lost; done += size)
        size = take_turn(shared, scratch);
    float measured = done ? (float)(clock_now() - start) / (float)done : pace;
    close_gate(shared);
    wait_for_helpers(executor->scheduler, shared);
    race_detector_acquire(shared);
    return measured;
}

struct loop {
    void (*run)(const void *context, uint64_t begin, uint64_t end);
    const void *context;
};

static void run_loop(const void *context, void *scratch, uint64_t begin, uint64_t end)
{
    const struct loop *loop = context;
    loop->run(loop->context, begin, end);
}

void executor_for(struct executor *executor, uint64_t count, uint64_t item_bytes,
                  void (*run)(const void *context, uint64_t begin, uint64_t end), const void *context)
{
    const struct loop loop = {run, context};
    const struct task task = {.run = run_loop, .context = &loop, .count = count, .multiple = 1};
    if (count && !executor)
        run(context, 0, count);
    else if (count)
        executor_run(executor, &task, 0, (float)MAX(item_bytes, 1) / COPIED_BYTES_PER_NANOSECOND);
}

struct scheduler *executor_scheduler(const struct executor *executor)
{
    return executor->scheduler;
}

bool executor_must_stop(const struct executor *executor)
{
    return executor->scheduler->lost;
}

uint64_t executor_invocations(const struct executor *executor)
{
    return executor->invocations;
}

void executor_set_predicate(struct executor *executor, struct predicate predicate)
{
    executor->predicate = predicate;
}
