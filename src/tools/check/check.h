/* The checker as the driver sees it. docs/checking.md tells what it finds.
 *
 * A device address is a pointer, so one checker serves all of a process's devices. */
#pragma once

#include <stdatomic.h>

#include "runtime/pages.h"
#include "runtime/tool.h"
#include "tuff/abi_check.h"

/* One of the accesses or instructions that a finding is about. */
struct check_side {
    struct check_program *program; /* NULL if it is no longer known */
    uint32_t source;               /* a SPIR-V word, or 0 */
    bool has_invocation;
    uint32_t workgroup[3], local_index;
    uint32_t access; /* of a race: ACCESS_WRITES and ACCESS_ATOMIC */
};

enum race_flag {
    RACE_SHARED = 1 << 0,
    RACE_WORKGROUPS = 1 << 1,
    RACE_DISPATCHES = 1 << 2,
    RACE_WEAK_BARRIER = 1 << 3, /* a barrier lies between, but for shared memory only */
    RACE_INDIRECT = 1 << 4,     /* the later side reads a dispatch's counts */
};

enum indirect_fault {
    INDIRECT_OUTSIDE,
    INDIRECT_GONE,
    INDIRECT_MISALIGNED,
    INDIRECT_USAGE,
    INDIRECT_SHORT,
    INDIRECT_UNDEFINED,
};

enum check_command { COMMAND_DISPATCH, COMMAND_DISPATCH_BASE, COMMAND_INDIRECT, COMMAND_INDIRECT_ADDRESS };

static inline enum check_command indirect_command(const struct indirect_source *source)
{
    return source->by_address ? COMMAND_INDIRECT_ADDRESS : COMMAND_INDIRECT;
}

struct check_finding {
    enum check_fault fault;
    enum check_command command;
    struct check_side sides[2]; /* the second is the earlier side of a race */
    uint32_t values[CHECK_MAX_VALUES];
    _Atomic uint64_t count;
};

/* What tells two findings of one fault apart, besides their places. */
static inline uint32_t finding_variant(const struct check_finding *finding)
{
    if (finding->fault == FAULT_UNDEFINED || finding->fault == FAULT_RAY || finding->fault == FAULT_LANE_OPERAND ||
        finding->fault == FAULT_GRID)
        return finding->values[0];
    return finding->fault == FAULT_INDIRECT ? finding->values[3] : 0;
}

/* The tool of a kernel that is checked, or that prints. It is the first member of a struct checked_shader. */
struct check_program {
    struct tool tool;
    _Atomic uint32_t references; /* a report may name a program that is gone */
    uint32_t kinds;              /* 0 if it only prints */
    uint32_t workgroup_size[3], subgroup_size;
    atomic_bool writes_its_input; /* through one variable, what another has as read-only */
};

/* dispatch.c */

/* Each checked device opens the checker once and closes it once. False if there is no memory. */
bool check_open(void);
void check_close(void);

/* Makes it one of the program's tools, which takes over a reference. */
void check_program_attach(struct check_program *check, struct program *program);
struct check_program *check_program_of(const struct program *program); /* or NULL */
void check_program_release(struct check_program *program);             /* NULL is allowed */

/* All dispatches that have begun happen before those that begin later. */
void check_barrier(void);

/* resources.c: memory, buffers, images, views, samplers and pipelines, by serial number. 0 is none, and is ignored. */

enum resource_flag {
    RESOURCE_MEMORY = 1 << 0,
    RESOURCE_ADDRESSED = 1 << 1,
    RESOURCE_INDIRECT = 1 << 2,
    RESOURCE_STRUCTURE = 1 << 3
};

struct check_resource {
    const char *type; /* "buffer", for instance */
    uint64_t address, size;
    uint32_t parent;  /* with which it dies */
    uint32_t lacking; /* of enum resource_trait */
    uint32_t flags;
    char name[60];
};

uint32_t check_resource_create(void);                                                    /* 0 if there are too many */
void check_resource_describe(uint32_t serial, const struct check_resource *description); /* but for its name */
void check_resource_name(uint32_t serial, const char *name);
void check_resource_destroy(uint32_t serial);

/* Copies what is known of a resource, live or not. Returns whether it has been destroyed itself. */
bool check_resource_read(uint32_t serial, struct check_resource *out);

/* The smallest live buffer or image that holds the bytes, else a dead one, else one that holds the first; or 0. */
uint32_t check_resource_at(uint64_t address, uint64_t size);

/* The latest acceleration structure with this address, live or not; or 0. */
uint32_t check_structure_at(uint64_t address);

/* regions.c: device memory */

void check_region_add(uint8_t *data, uint64_t size, bool is_defined);

/* Takes the pages over and keeps their addresses out of use for a while, so that a stale pointer stays harmless. */
void check_region_retire(const uint8_t *data, struct pages *pages);

void check_region_define(const void *data, uint64_t size);
