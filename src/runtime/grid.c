/* Turns a grid into a task, and decides from the kernel's cost and its past whether to share it. */
#include "runtime/grid.h"

#include <alloca.h>
#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include "runtime/fixed_order.h"
#include "runtime/matrix/levels.h"
#include "runtime/scheduler/state.h"
#include "runtime/sums.h"
#include "runtime/tool.h"
#include "util/log.h"

enum { INSTRUCTIONS_PER_NANOSECOND = 4, PROBE_FRACTION = 8, STOPPABLE_WORKGROUPS = 256, FEW_CLAIMS = 4 };

static void read_clock(const struct tuff_call *call)
{
    uint64_t now = clock_now();
    for (uint32_t lane = 0; lane < call->lanes; lane++) {
        call->out[lane] = (uint32_t)now;
        call->out[call->lanes + lane] = (uint32_t)(now >> 32);
    }
}

static void report_broken_claim(const struct tuff_call *call)
{
    static const char *const claims[TUFF_CLAIM_COUNT] = {"a value's range", "an address's shape",
                                                         "the uniformity of a value", "an access's bounds"};
    const struct tuff_launch *launch = call->context[0];
    struct scheduler *scheduler = (void *)((char *)launch->stop - offsetof(struct scheduler, lost));
    char reason[160];
    (void)snprintf(reason, sizeof reason,
                   "internal error: the compiler was wrong about %s (word %u); please report this",
                   claims[call->operation], call->in[__builtin_ctzll(call->mask)]);
    scheduler_lose(scheduler, reason);
}

static void do_nothing(const struct tuff_call *call)
{
}

static void answer_zero(const struct tuff_call *call)
{
    memset(call->out, 0, call->lanes * sizeof *call->out);
}

/* What a kernel gets unless a tool replaces it. */
static const tuff_routine services[TUFF_SERVICE_COUNT] = {
    [TUFF_SERVICE_CLOCK] = read_clock,
    [TUFF_SERVICE_DELAY_SUMS] = sums_delay,
    [TUFF_SERVICE_MAKE_SUMS] = sums_make,
    [TUFF_SERVICE_PRINT] = do_nothing,
    [TUFF_SERVICE_FAULT] = do_nothing,
    [TUFF_SERVICE_ACCESS] = answer_zero,
    [TUFF_SERVICE_TEXEL] = answer_zero,
    [TUFF_SERVICE_ORDER] = do_nothing,
    [TUFF_SERVICE_BROKEN_CLAIM] = report_broken_claim,
};

struct place {
    uint32_t x, y, z;
};

/* Workgroups are numbered along x first. */
static struct place place_of(const struct grid *grid, uint64_t workgroup)
{
    const uint32_t *size = grid->launch.workgroup_count;
    if (workgroup < size[0])
        return (struct place){(uint32_t)workgroup, 0, 0};
    uint32_t row = (uint32_t)(workgroup / size[0]);
    return (struct place){(uint32_t)(workgroup % size[0]), row % size[1], row / size[1]};
}

/* Returns how many of the `count` workgroups one call could be given. */
static uint32_t call_kernel(const struct grid *grid, void *scratch, struct place at, uint64_t count)
{
    uint32_t given = (uint32_t)MIN(count, MIN(grid->launch.workgroup_count[0] - at.x, grid->most));
    grid->entry(&grid->launch, scratch, grid->base[0] + at.x, given, grid->base[1] + at.y, grid->base[2] + at.z);
    return given;
}

static void run_workgroups(const void *context, void *scratch, uint64_t begin, uint64_t end)
{
    const struct grid *grid = context;
    const uint32_t *size = grid->launch.workgroup_count;
    struct place at = place_of(grid, begin);
    while (begin < end && !*grid->launch.stop) {
        uint32_t count = call_kernel(grid, scratch, at, end - begin);
        begin += count;
        at.x += count;
        if (at.x < size[0])
            continue;
        at.x = 0;
        if (++at.y == size[1]) {
            at.y = 0;
            at.z++;
        }
    }
}

static struct tuff_report take_turn(const void *context, void *scratch, uint64_t first, uint64_t count)
{
    const struct grid *grid = context;
    call_kernel(grid, scratch, place_of(grid, first), count);
    return tuff_report_of(grid->info, scratch);
}

static bool within_limits(const uint32_t base[3], const uint32_t count[3])
{
    static const uint32_t limits[] = {GRID_MAX_X, GRID_MAX_YZ, GRID_MAX_YZ};
    for (int i = 0; i < 3; i++) {
        if ((uint64_t)base[i] + count[i] > limits[i]) {
            log_line("a dispatch of %u x %u x %u workgroups is skipped: it reaches %" PRIu64
                     " in %c, and maxComputeWorkGroupCount[%d] is %u",
                     count[0], count[1], count[2], (uint64_t)base[i] + count[i], "xyz"[i], i, limits[i]);
            return false;
        }
    }
    return true;
}

/* Believes a slower pace at once and a faster one by degrees: sharing a small task loses less than keeping a large one.
 */
static void learn_pace(struct program *program, float old, float measured)
{
    float pace = MAX(measured > old ? measured : (old + measured) / 2, 0.01F);
    if (pace > old * 1.125F || pace < old * 0.875F)
        atomic_store_explicit(&program->pace, pace, memory_order_relaxed);
}

static void run_task(struct executor *executor, struct program *program, const struct grid *grid,
                     const struct task *task)
{
    const struct tuff_kernel_info *info = grid->info;
    bool is_predictable = !info->has_loops && !grid->is_slowed;
    void *scratch = executor->driver->scratch.data;
    float known = atomic_load_explicit(&program->pace, memory_order_relaxed);
    float by_cost = (float)MAX(info->cost, 1) / INSTRUCTIONS_PER_NANOSECOND;
    bool tiny = is_predictable && (float)task->count * (known ? known : by_cost) < WORTH_SHARING / 2.0F;
    if (task->count == 1 || tiny || executor->scheduler->threads == 1) {
        task->run(task->context, scratch, 0, task->count);
        return;
    }

    /* Nothing bounds a loop that has never run. */
    float pace = known;
    if (known == 0)
        pace = is_predictable ? by_cost : MAX(by_cost, (float)MILLISECOND / (float)task->count);

    /* The past may mislead, since arguments set trip counts: time a part of a task that looks too small to share. */
    uint64_t first = 0;
    uint64_t start = 0;
    if ((float)task->count * pace < WORTH_SHARING) {
        first = MIN(align_up(divide_up(task->count, PROBE_FRACTION), task->multiple), task->count);
        start = clock_now();
        task->run(task->context, scratch, 0, first);
        uint64_t taken = clock_now() - start;
        if (taken > WORTH_SHARING / 2)
            pace = (float)taken / (float)first;
    }
    float measured = first < task->count ? executor_run(executor, task, first, pace) : 0;
    if (measured == 0)
        measured = start ? (float)(clock_now() - start) / (float)task->count : pace;
    if (first && info->polls) /* the first part may have run all workgroups, and left the rest nothing to do */
        measured = MAX(measured, (float)(clock_now() - start) / (float)task->count);
    learn_pace(program, known, measured);
}

static void run_kernel(struct executor *executor, struct program *program, const struct grid *grid)
{
    const uint32_t *count = grid->launch.workgroup_count;
    if (!predicate_holds(executor->predicate))
        return;
    if (!count[0] || !count[1] || !count[2] || !within_limits(grid->base, count) || executor->scheduler->lost)
        return;
    const struct tuff_kernel_info *info = grid->info;
    if (!worker_reserve_scratch(executor->driver, info->scratch_bytes)) {
        scheduler_lose(executor->scheduler, "there is no memory for a workgroup's variables");
        return;
    }

    struct task task = {
        .run = run_workgroups,
        .context = grid,
        .count = (uint64_t)count[0] * count[1] * count[2],
        .scratch_size = info->scratch_bytes,
        .multiple = MAX(info->workgroups_per_gang, 1),
        .delays_sums = info->delays_sums,
    };
    if (info->lockstep && task.count / executor->scheduler->threads >= (uint64_t)info->lockstep * FEW_CLAIMS)
        task.multiple = info->lockstep;
    struct residents residents;
    if (task.delays_sums)
        sums_begin(&executor->driver->sums);
    if (info->polls)
        residents_begin(&residents, executor, &task, take_turn);
    if (executor->scheduler->has_order)
        fixed_order_run(executor, &task);
    else
        run_task(executor, program, grid, &task);
    if (info->polls)
        residents_end(&residents);
    if (task.delays_sums)
        sums_end();
    executor->invocations += task.count * info->workgroup_size[0] * info->workgroup_size[1] * info->workgroup_size[2];
}

/* Runs the kernel within `tool` and those after it. */
static void run_with_tools(struct executor *executor, struct program *program, struct grid *grid, struct tool *tool)
{
    if (!tool) {
        run_kernel(executor, program, grid);
        return;
    }
    void *state = alloca(tool->state_size);
    tool->begin(tool, state, grid);
    run_with_tools(executor, program, grid, tool->next);
    tool->end(tool, state, grid);
}

void grid_run(struct executor *executor, struct program *program, const struct tuff_arguments *arguments,
              const uint32_t base[3], const uint32_t count[3], const struct indirect_source *indirect)
{
    struct scheduler *scheduler = executor->scheduler;
    struct grid grid = {
        .launch = {arguments,
                   grid.services,
                   {count[0], count[1], count[2]},
                   .has_slack = !scheduler->foreign_memories,
                   .matrices = matrix_levels,
                   .stop = &scheduler->lost,
                   .kernel_context = program->kernel->context},
        .entry = program->kernel->entry,
        .info = &program->kernel->info,
        .indirect = indirect,
        .base = {base[0], base[1], base[2]},
        .most = scheduler->watchdog.limit ? STOPPABLE_WORKGROUPS : UINT32_MAX,
    };
    if (scheduler->has_order && grid.info->lockstep)
        grid.most = 1;
    memcpy(grid.services, services, sizeof services);
    run_with_tools(executor, program, &grid, program->tools);
    if (scheduler->lost)
        executor->interrupted = program;
}
