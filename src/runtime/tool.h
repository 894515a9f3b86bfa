/* How a tool takes part in a dispatch, and learns of other writes. The tools themselves are in src/tools/. */
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "runtime/grid.h"

/* One execution of a dispatch. A tool may change the first four members when it begins. */
struct grid {
    struct tuff_launch launch;                 /* `tool_context` leads to a tool's state */
    tuff_routine services[TUFF_SERVICE_COUNT]; /* the launch's */
    tuff_kernel_entry entry;
    bool is_slowed; /* the kernel's `cost` says too little of how long a workgroup takes */

    const struct tuff_kernel_info *info;
    const struct indirect_source *indirect; /* NULL for a direct dispatch */
    uint32_t base[3];
    uint32_t most; /* workgroups in one call of the kernel */
    struct interpreted {
        uint64_t workgroups, time; /* that the first tier has had; in nanoseconds */
        uint64_t waited;           /* for the compiler, between workgroups */
    } interpreted;
};

/* `begin` and `end` come around every dispatch of the tool's program, even one that is skipped, on the thread that
 * drives the queue. Several queues may be between them at once, so each dispatch gets `state_size` bytes of stack. */
struct tool {
    void (*begin)(struct tool *tool, void *state, struct grid *grid);
    void (*end)(struct tool *tool, void *state, const struct grid *grid);
    void (*release)(struct tool *tool); /* the program is gone */
    size_t state_size;
    struct tool *next;
};

/* The tool that is added last begins first and ends last. */
void program_add_tool(struct program *program, struct tool *tool);
void program_release_tools(struct program *program);

/* Usually NULL. A device address is a pointer, so one watcher serves all of a process's devices. */
typedef void (*write_watcher)(const void *data, uint64_t size);
extern _Atomic write_watcher tool_write_watcher;

/* Every write to device memory that is not a shader's says so here. */
static inline void tool_report_write(const void *data, uint64_t size)
{
    write_watcher watcher = atomic_load_explicit(&tool_write_watcher, memory_order_relaxed);
    if (watcher)
        watcher(data, size);
}
