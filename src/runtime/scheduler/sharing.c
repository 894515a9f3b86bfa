/* Shares one task among threads, with no lock.
 *
 * Threads claim ranges in rising order from one counter. A claim takes a fraction of what is left, so there are few of
 * them and the last ones are small. The driver works too, and never waits for a helper that has not arrived. */
#include "runtime/scheduler/pool.h"
#include "util/macros.h"

enum {
    WORTH_A_HELPER = 1500,           /* nanoseconds of work for each thread that takes part */
    WORTH_WAKING = 40 * MICROSECOND, /* of one task, or of several in a row */
    WORTH_CROWDING = MILLISECOND,    /* of work for each thread beyond the number of cores */
    LEAST_CLAIM = 400,               /* nanoseconds; a claim costs about a cache miss */
    MOST_CLAIM = 100 * MICROSECOND,  /* in case the items are uneven, or a thread loses its core */
    COPIED_BYTES_PER_NANOSECOND = 16,
};

static uint32_t allowed(uint64_t gate)
{
    return (uint32_t)(gate >> 32);
}

static uint32_t inside(uint64_t gate)
{
    return (uint32_t)gate;
}

bool job_has_room(const struct job *job)
{
    uint64_t gate = job->gate;
    return inside(gate) < allowed(gate);
}

static bool job_is_empty(const void *job)
{
    return inside(((const struct job *)job)->gate) == 0;
}

static void job_close(struct job *job)
{
    if (allowed(atomic_load_explicit(&job->gate, memory_order_relaxed)))
        atomic_fetch_and(&job->gate, UINT32_MAX);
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
static uint64_t job_take_turn(struct job *job, void *scratch)
{
    const struct task *task = &job->task;
    uint64_t begin = atomic_load_explicit(&job->next, memory_order_relaxed);
    if (begin >= task->count)
        return 0;
    uint64_t share = (task->count - begin) / job->shares;
    uint64_t size = align_up(MAX(MIN(share, job->most), job->least), task->multiple);
    begin = atomic_fetch_add_explicit(&job->next, size, memory_order_relaxed);
    if (begin >= task->count)
        return 0;
    size = MIN(size, task->count - begin);
    if (begin + size == task->count)
        job_close(job);
    task->run(task->context, scratch, begin, begin + size);
    return size;
}

void job_help(struct executor *executor, struct worker *helper, const struct waiter *until)
{
    struct job *job = &executor->job;
    struct scheduler *scheduler = helper->scheduler;
    uint64_t gate = atomic_fetch_add(&job->gate, 1);

    /* If a guest's wait is over by now, this job comes after what it waited for. */
    if (inside(gate) < allowed(gate) && !(until && until->done)) {
        race_detector_acquire(job);
        if (!worker_reserve_scratch(helper, job->task.scratch_size))
            job_close(job);
        else
            while (job_take_turn(job, helper->scratch.data) && (until || !scheduler->ready) && !scheduler->lost)
                continue;
        race_detector_release(job);
    }

    if (inside(atomic_fetch_sub(&job->gate, 1)) == 1 && job->driver_sleeps) {
        pool_lock(scheduler);
        waiters_notify(scheduler);
        pool_unlock(scheduler);
    }
}

static void job_wait_for_helpers(struct scheduler *scheduler, struct job *job)
{
    for (struct spin spin = {0}; !job_is_empty(job);) {
        if (!spin_again(&spin, IDLE_SPIN)) {
            job->driver_sleeps = true;
            scheduler_sleep(scheduler, job_is_empty, job, UINT64_MAX);
            job->driver_sleeps = false;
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
    pool_lock(scheduler);
    while (scheduler->awake < threads && pool_call_thread(scheduler))
        continue;
    pool_unlock(scheduler);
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
    if (threads <= 1) {
        task->run(task->context, scratch, first, task->count);
        return 0;
    }

    struct job *job = &executor->job;
    job->task = *task;
    job->shares = 2 * threads;
    job->least = task->one_by_one ? 1 : MIN(items_in(LEAST_CLAIM, pace), divide_up(count, job->shares));
    job->most = task->one_by_one ? 1 : items_in(MOST_CLAIM, pace);
    atomic_store_explicit(&job->next, first, memory_order_relaxed);
    race_detector_release(job);
    atomic_fetch_add(&job->gate, (uint64_t)(threads - 1) << 32);
    call_helpers(executor, threads, time);

    uint64_t start = clock_now();
    uint64_t done = 0;
    for (uint64_t size = 1; size && !executor->scheduler->lost; done += size)
        size = job_take_turn(job, scratch);
    float measured = done ? (float)(clock_now() - start) / (float)done : pace;
    job_close(job);
    job_wait_for_helpers(executor->scheduler, job);
    race_detector_acquire(job);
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
    if (count)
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
