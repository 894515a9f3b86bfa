#include "tools/grid_limit.h"

#include <stdlib.h>

#include "util/log.h"

struct grid_limit {
    struct tool tool;
    const uint32_t *most;
    const char *device_name;
};

static void begin_dispatch(struct tool *tool, void *state, struct grid *grid)
{
    const struct grid_limit *limit = (const struct grid_limit *)tool;
    uint32_t *count = grid->launch.workgroup_count;
    for (unsigned axis = 0; axis < 3; axis++) {
        if ((uint64_t)grid->base[axis] + count[axis] > limit->most[axis]) {
            log_line("a dispatch of %u x %u x %u workgroups is skipped: maxComputeWorkGroupCount[%u] is %u on %s",
                     count[0], count[1], count[2], axis, limit->most[axis], limit->device_name);
            count[0] = 0;
            return;
        }
    }
}

static void end_dispatch(struct tool *tool, void *state, const struct grid *grid)
{
}

static void release_tool(struct tool *tool)
{
    free(tool);
}

bool grid_limit_attach(const uint32_t most[3], const char *device_name, struct program *program)
{
    struct grid_limit *limit = malloc(sizeof *limit);
    if (!limit)
        return false;
    *limit = (struct grid_limit){{begin_dispatch, end_dispatch, release_tool}, most, device_name};
    program_add_tool(program, &limit->tool);
    return true;
}
