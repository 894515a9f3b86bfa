/* Makes a task of a grid. Its items are the workgroups, numbered along x first. */
#pragma once

#include "runtime/scheduler/state.h"
#include "runtime/tool.h"

static inline uint64_t workgroups_count(const struct grid *grid)
{
    const uint32_t *count = grid->launch.workgroup_count;
    return (uint64_t)count[0] * count[1] * count[2];
}

/* Makes the kernel the grid's. */
void workgroups_use(struct grid *grid, const struct scheduler *scheduler, const struct tuff_kernel *kernel);

/* These two come around the running of the task, on the thread that drives it. The first loses the device if it fails.
 */
bool workgroups_begin(struct executor *executor, const struct grid *grid, struct task *task);
void workgroups_end(const struct task *task);

/* Calls the kernel once. Returns how many of the `count` workgroups from `first` on it could be given. */
uint32_t workgroups_call(const struct grid *grid, void *scratch, uint64_t first, uint64_t count);
