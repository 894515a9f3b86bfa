/* The workgroups run in *slices* of about a millisecond. Between two, the time so far and the time ahead say whether
 * compiling will pay, and a kernel that is ready takes over. A workgroup that is long by itself asks the same within
 * its loops, and is given up and run again. */
#include "runtime/first_tier.h"

#include <string.h>

#include "runtime/workgroups.h"
#include "util/macros.h"

enum {
    SLICE_TIME = MILLISECOND,
    MAX_SLICE = 4096,       /* workgroups */
    SPARE_SHARE = 3,        /* on a spare core, compiling starts at this fraction of what it will take */
    REPEATED_SHARE = 20,    /* or at this one, for a kernel that is dispatched again, and so will be once more */
    MANY_DISPATCHES = 500,  /* or after so many, however short they are */
    FURTHER_DISPATCHES = 4, /* without a spare core, such a kernel is expected to have so many more like the last */
    NOTED_SHARE = 32,       /* later processes are told of the time in steps of this fraction */
};

struct first_tier {
    struct tuff_trial trial;
    struct executor *executor;
    struct program *program;
    struct grid *grid;
    uint64_t compile_time;
    float threads;

    /* Of the slice in hand. */
    uint64_t first, count, started_at;
    uint64_t time_ahead; /* a guess, for the workgroups behind it */
    atomic_bool has_given_up;
    bool is_left[MAX_SLICE]; /* once `has_given_up` */
};

static bool is_settled(const struct successor *successor)
{
    return successor->state == SUCCESSOR_READY || successor->state == SUCCESSOR_FAILED;
}

/* Time is lost whichever way a guess is wrong, but in a first dispatch at most as much again as the better choice
 * takes. `expected_time` is what the executor will have taken by the end of the dispatch. */
static void compile_on_a_spare_core(const struct first_tier *t, uint64_t expected_time)
{
    struct successor *successor = t->program->successor;
    uint64_t share = successor->dispatches > 1 ? REPEATED_SHARE : SPARE_SHARE;
    if (expected_time >= t->compile_time / share || successor->dispatches > MANY_DISPATCHES)
        successor->ask(successor, t->executor->scheduler->cores - 1);
}

static void compile_and_wait(const struct first_tier *t)
{
    struct successor *successor = t->program->successor;
    successor->ask(successor, UINT32_MAX);
    while (successor->state == SUCCESSOR_UNDER_WAY && !t->executor->scheduler->lost)
        successor->wait(successor);
}

/* A short program would end before the compiler each time, and never get compiled code into the disk cache. */
static bool is_overdue(const struct first_tier *t)
{
    return t->program->successor->earlier_time >= t->compile_time / SPARE_SHARE;
}

static void note_time(const struct first_tier *t)
{
    struct successor *successor = t->program->successor;
    uint64_t time = successor->interpreted_time;
    if (is_settled(successor) || time < successor->noted_time + t->compile_time / NOTED_SHARE)
        return;
    successor->noted_time = time;
    successor->note_time(successor);
}

/* What the dispatches behind this one would take in the executor. */
static uint64_t time_of_further_dispatches(const struct first_tier *t, uint64_t expected_time)
{
    const struct successor *successor = t->program->successor;
    uint64_t of_earlier_ones = successor->interpreted_time - t->grid->interpreted.time;
    return successor->dispatches > 1 && expected_time > of_earlier_ones
               ? FURTHER_DISPATCHES * (expected_time - of_earlier_ones)
               : 0;
}

/* Without a spare core the dispatch waits for the compiler, rather than compete with it. Returns for how long. */
static uint64_t consider_compiling(const struct first_tier *t, uint64_t expected_time)
{
    compile_on_a_spare_core(t, expected_time);
    bool would_pay = expected_time + time_of_further_dispatches(t, expected_time) >= t->compile_time;
    bool lacks_a_core = t->program->successor->state == SUCCESSOR_UNASKED && would_pay;
    if (!lacks_a_core && !is_overdue(t))
        return 0;
    uint64_t start = clock_now();
    compile_and_wait(t);
    return clock_now() - start;
}

static bool can_take_over(const struct first_tier *t)
{
    const struct successor *successor = t->program->successor;
    return successor->state == SUCCESSOR_READY &&
           scheduler_expect_stack(t->executor->scheduler, successor->kernel->info.stack_bytes);
}

/* For the workgroups behind the slice, if each takes `pace` on one thread. */
static uint64_t time_ahead(const struct first_tier *t, float pace)
{
    float left = (float)(workgroups_count(t->grid) - t->first - t->count);
    return (uint64_t)MIN(pace * left / t->threads, (float)SECOND * 1e6F);
}

static bool is_superseded(struct tuff_trial *trial, bool must_wait)
{
    struct first_tier *t = (struct first_tier *)trial;
    const struct successor *successor = t->program->successor;
    uint64_t time = clock_now() - t->started_at;
    /* Until one has ended, the workgroups ahead are taken to be as long as the first is by now. */
    uint64_t ahead = trial->is_alone ? time_ahead(t, (float)time / (float)t->count) : t->time_ahead;
    if (must_wait)
        compile_and_wait(t);
    else
        consider_compiling(t, successor->interpreted_time + time + ahead);
    if (is_settled(successor))
        watchdog_resume(t->executor);
    return can_take_over(t);
}

static void run_on_trial(const void *context, void *scratch, uint64_t begin, uint64_t end)
{
    struct first_tier *t = (struct first_tier *)context;
    while (begin < end && !t->has_given_up && !*t->grid->launch.stop) {
        uint32_t given = workgroups_call(t->grid, scratch, begin, end - begin);
        uint32_t done = tuff_report_of(t->grid->info, scratch).started;
        memset(&t->is_left[begin - t->first], false, done);
        begin += done;
        if (done < given)
            t->has_given_up = true;
    }
}

static void run_left(const void *context, void *scratch, uint64_t begin, uint64_t end)
{
    const struct first_tier *t = context;
    for (; begin < end && !*t->grid->launch.stop; begin++)
        if (t->is_left[begin - t->first])
            workgroups_call(t->grid, scratch, begin, 1);
}

/* Returns what a workgroup took, as if on one thread. */
static float run_slice(struct first_tier *t, struct task task, float pace)
{
    struct successor *successor = t->program->successor;
    task.run = run_on_trial;
    task.context = t;
    task.count = t->first + t->count;
    task.spares_a_core = successor->state == SUCCESSOR_UNDER_WAY;
    memset(t->is_left, true, t->count);
    t->started_at = clock_now();
    float shared_pace = 0;
    if (t->trial.is_alone)
        run_on_trial(t, t->executor->driver->scratch.data, t->first, task.count);
    else
        shared_pace = executor_run(t->executor, &task, t->first, pace);
    uint64_t time = clock_now() - t->started_at;
    successor->interpreted_time += time;
    t->grid->interpreted.time += time;
    for (uint64_t i = 0; i < t->count; i++)
        t->grid->interpreted.workgroups += !t->is_left[i];
    return MAX(shared_pace ? shared_pace : (float)time / (float)t->count, 1);
}

static void take_over(struct first_tier *t)
{
    const struct tuff_kernel *kernel = t->program->successor->kernel;
    workgroups_use(t->grid, t->executor->scheduler, kernel);
    atomic_store_explicit(&t->program->kernel, kernel, memory_order_release);
    struct task task;
    if (!t->has_given_up || !workgroups_begin(t->executor, t->grid, &task))
        return;
    task.run = run_left;
    task.context = t;
    task.count = t->first + t->count;
    task.multiple = 1;
    executor_run(t->executor, &task, t->first, SLICE_TIME);
    workgroups_end(&task);
}

/* Between two slices, or behind the last. */
static void take_stock(struct first_tier *t, float pace)
{
    const struct successor *successor = t->program->successor;
    /* One short workgroup on cold caches says too little of many. */
    bool is_measured = !t->trial.is_alone || pace * (float)t->count > (float)SLICE_TIME / 10;
    t->time_ahead = is_measured ? time_ahead(t, pace) : 0;
    if (t->first + t->count == workgroups_count(t->grid)) {
        compile_on_a_spare_core(t, successor->interpreted_time);
        return;
    }
    t->grid->interpreted.waited += consider_compiling(t, successor->interpreted_time + t->time_ahead);
}

/* The first slice is as small as can be, and runs alone. Returns how many workgroups the slices have had. */
static uint64_t run_slices(struct first_tier *t, struct task task)
{
    uint32_t least = MAX(t->grid->info->lockstep, 1);
    float pace = 0;
    for (t->count = MIN(least, task.count);; t->trial.is_alone = false) {
        pace = run_slice(t, task, pace);
        take_stock(t, pace);
        uint64_t done = t->first + t->count;
        if (done == task.count || t->has_given_up || is_settled(t->program->successor) || t->executor->scheduler->lost)
            return done;
        uint64_t wanted = (uint64_t)(MAX(SLICE_TIME / pace, 1) * t->threads);
        t->first = done;
        t->count = MIN(MIN(align_up(wanted, least), MAX_SLICE), task.count - done);
    }
}

uint64_t first_tier_run(struct executor *executor, struct program *program, struct grid *grid)
{
    struct first_tier t; /* `is_left` is cleared as it is needed */
    memset(&t, 0, offsetof(struct first_tier, is_left));
    t.trial = (struct tuff_trial){is_superseded, .is_alone = true};
    t.executor = executor;
    t.program = program;
    t.grid = grid;
    t.compile_time = (uint64_t)grid->info->compile_micros * MICROSECOND;
    t.threads = (float)MIN(executor->scheduler->threads, executor->scheduler->cores);
    program->successor->dispatches++;

    uint64_t done = 0;
    struct task task;
    watchdog_pause(executor);
    t.grid->interpreted.waited = consider_compiling(&t, program->successor->interpreted_time);
    if (!is_settled(program->successor) && workgroups_begin(executor, grid, &task)) {
        grid->launch.trial = &t.trial;
        done = run_slices(&t, task);
        grid->launch.trial = NULL;
        workgroups_end(&task);
        note_time(&t);
    }
    watchdog_resume(executor);
    if (t.has_given_up || can_take_over(&t))
        take_over(&t);
    return executor->scheduler->lost ? workgroups_count(grid) : done;
}
