#include "runtime/workgroups.h"

#include "runtime/sums.h"
#include "util/macros.h"

enum { STOPPABLE_WORKGROUPS = 256, FEW_CLAIMS = 4 };

struct place {
    uint32_t x, y, z;
};

static struct place place_of(const struct grid *grid, uint64_t workgroup)
{
    const uint32_t *size = grid->launch.workgroup_count;
    if (workgroup < size[0])
        return (struct place){(uint32_t)workgroup, 0, 0};
    uint32_t row = (uint32_t)(workgroup / size[0]);
    return (struct place){(uint32_t)(workgroup % size[0]), row % size[1], row / size[1]};
}

static uint32_t call_kernel(const struct grid *grid, void *scratch, struct place at, uint64_t count)
{
    uint32_t given = (uint32_t)MIN(count, MIN(grid->launch.workgroup_count[0] - at.x, grid->most));
    grid->entry(&grid->launch, scratch, grid->base[0] + at.x, given, grid->base[1] + at.y, grid->base[2] + at.z);
    return given;
}

uint32_t workgroups_call(const struct grid *grid, void *scratch, uint64_t first, uint64_t count)
{
    return call_kernel(grid, scratch, place_of(grid, first), count);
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

void workgroups_use(struct grid *grid, const struct scheduler *scheduler, const struct tuff_kernel *kernel)
{
    grid->launch.kernel_context = kernel->context;
    grid->entry = kernel->entry;
    grid->info = &kernel->info;
    grid->most = scheduler->watchdog.limit ? STOPPABLE_WORKGROUPS : UINT32_MAX;
    if (scheduler->has_order && kernel->info.lockstep)
        grid->most = 1;
}

bool workgroups_begin(struct executor *executor, const struct grid *grid, struct task *task)
{
    const struct tuff_kernel_info *info = grid->info;
    if (!worker_reserve_scratch(executor->driver, info->scratch_bytes)) {
        scheduler_lose(executor->scheduler, "there is no memory for a workgroup's variables");
        return false;
    }
    *task = (struct task){
        .run = run_workgroups,
        .context = grid,
        .count = workgroups_count(grid),
        .scratch_size = info->scratch_bytes,
        .multiple = MAX(info->workgroups_per_gang, 1),
        .delays_sums = info->delays_sums,
    };
    if (info->lockstep && task->count / executor->scheduler->threads >= (uint64_t)info->lockstep * FEW_CLAIMS)
        task->multiple = info->lockstep;
    if (task->delays_sums)
        sums_begin(&executor->driver->sums);
    return true;
}

void workgroups_end(const struct task *task)
{
    if (task->delays_sums)
        sums_end();
}
