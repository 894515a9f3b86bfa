/* Runs a dispatch, and decides from the kernel's cost and its past whether to share it. */
#include "runtime/grid.h"

#include <alloca.h>
#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include "runtime/first_tier.h"
#include "runtime/fixed_order.h"
#include "runtime/matrix/levels.h"
#include "runtime/ray/trace.h"
#include "runtime/scheduler/state.h"
#include "runtime/sums.h"
#include "runtime/tool.h"
#include "runtime/workgroups.h"
#include "util/log.h"

enum { INSTRUCTIONS_PER_NANOSECOND = 4, PROBE_FRACTION = 8 };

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
    [TUFF_SERVICE_TRACE] = trace_serve,
    [TUFF_SERVICE_SCENE] = answer_zero,
    [TUFF_SERVICE_PRINT] = do_nothing,
    [TUFF_SERVICE_FAULT] = do_nothing,
    [TUFF_SERVICE_ACCESS] = answer_zero,
    [TUFF_SERVICE_TEXEL] = answer_zero,
    [TUFF_SERVICE_ORDER] = do_nothing,
    [TUFF_SERVICE_BROKEN_CLAIM] = report_broken_claim,
};

static struct tuff_report take_turn(const void *context, void *scratch, uint64_t first, uint64_t count)
{
    const struct grid *grid = context;
    workgroups_call(grid, scratch, first, count);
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
                     const struct task *task, uint64_t first)
{
    const struct tuff_kernel_info *info = grid->info;
    bool is_predictable = !info->has_loops && !grid->is_slowed;
    void *scratch = executor->driver->scratch.data;
    uint64_t count = task->count - first;
    float known = atomic_load_explicit(&program->pace, memory_order_relaxed);
    float by_cost = (float)MAX(info->cost, 1) / INSTRUCTIONS_PER_NANOSECOND;
    bool tiny = is_predictable && (float)count * (known ? known : by_cost) < WORTH_SHARING / 2.0F;
    if (count == 1 || tiny || executor->scheduler->threads == 1) {
        task->run(task->context, scratch, first, task->count);
        return;
    }

    /* Nothing bounds a loop that has never run. */
    float pace = known;
    if (known == 0)
        pace = is_predictable ? by_cost : MAX(by_cost, (float)MILLISECOND / (float)count);

    /* The past may mislead, since arguments set trip counts: time a part of a task that looks too small to share. */
    uint64_t probed = 0;
    uint64_t start = 0;
    if ((float)count * pace < WORTH_SHARING) {
        probed = MIN(align_up(divide_up(count, PROBE_FRACTION), task->multiple), count);
        start = clock_now();
        task->run(task->context, scratch, first, first + probed);
        uint64_t taken = clock_now() - start;
        if (taken > WORTH_SHARING / 2)
            pace = (float)taken / (float)probed;
    }
    float measured = probed < count ? executor_run(executor, task, first + probed, pace) : 0;
    if (measured == 0)
        measured = start ? (float)(clock_now() - start) / (float)count : pace;
    if (probed && info->polls) /* the first part may have run all workgroups, and left the rest nothing to do */
        measured = MAX(measured, (float)(clock_now() - start) / (float)count);
    learn_pace(program, known, measured);
}

/* Runs the workgroups from `first` on. */
static void run_rest(struct executor *executor, struct program *program, const struct grid *grid, uint64_t first)
{
    const struct tuff_kernel_info *info = grid->info;
    struct task task;
    if (!workgroups_begin(executor, grid, &task))
        return;
    struct residents residents;
    if (info->polls)
        residents_begin(&residents, executor, &task, take_turn);
    if (executor->scheduler->has_order)
        fixed_order_run(executor, &task);
    else
        run_task(executor, program, grid, &task, first);
    if (info->polls)
        residents_end(&residents);
    workgroups_end(&task);
}

static void run_kernel(struct executor *executor, struct program *program, struct grid *grid)
{
    const uint32_t *count = grid->launch.workgroup_count, *size = grid->info->workgroup_size;
    if (!predicate_holds(executor->predicate))
        return;
    if (!count[0] || !count[1] || !count[2] || !within_limits(grid->base, count) || executor->scheduler->lost)
        return;
    bool is_on_trial = grid->info->is_interpreted && program->successor;
    uint64_t first = is_on_trial ? first_tier_run(executor, program, grid) : 0;
    if (first < workgroups_count(grid))
        run_rest(executor, program, grid, first);
    executor->invocations += workgroups_count(grid) * size[0] * size[1] * size[2];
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
                   .stop = &scheduler->lost},
        .indirect = indirect,
        .base = {base[0], base[1], base[2]},
    };
    workgroups_use(&grid, scheduler, atomic_load_explicit(&program->kernel, memory_order_acquire));
    memcpy(grid.services, services, sizeof services);
    run_with_tools(executor, program, &grid, program->tools);
    if (scheduler->lost)
        executor->interrupted = program;
}
