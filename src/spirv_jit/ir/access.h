/* How the IR describes an access to memory, from the front end's scalar one to the instruction that LLVM gets:
 *
 *   LOAD  =>  LOAD_GROUP  =>  GUARDED_LOAD  =>  SCALAR_LOAD, WIDE_LOAD or GATHER
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "tuff/abi.h"

enum ir_space {
    IR_SPACE_CONSTANT, /* does not change during a dispatch: arguments, descriptors, uniform buffers, tables */
    IR_SPACE_GLOBAL,   /* other threads see it: buffers and images */
    IR_SPACE_SHARED,
    IR_SPACE_PRIVATE, /* scratch that the passes allot */
    IR_SPACE_COUNT
};

/* The arguments of an operation with the property IR_ACCESSES. */
enum { IR_BASE, IR_LIMIT, IR_INDEX, IR_OFFSET, IR_VALUE, IR_COMPARAND };

/* The byte `base + (index * stride + offset) mod 2^32`, where `base` is I64 and the others are I32. An access that does
 * not end within `limit` bytes of `base` reads zero and writes nothing. So does one whose `index * stride`, taken
 * exactly, is above `limit`: the outermost dynamic index is kept apart from the offset so that it cannot wrap back in.
 * With IR_UNBOUNDED all arithmetic that is not constant belongs in `base`. */
struct ir_address {
    struct ir_node *base, *limit, *index, *offset; /* NULL counts as 0 */
    uint32_t stride;
    enum ir_space space;
    uint32_t object; /* in one space, two different objects don't overlap; 0 may overlap any */
    unsigned flags;  /* of enum ir_flag */
};

enum ir_atomic {
    IR_ATOMIC_ADD,
    IR_ATOMIC_AND,
    IR_ATOMIC_OR,
    IR_ATOMIC_XOR,
    IR_ATOMIC_UMIN,
    IR_ATOMIC_UMAX,
    IR_ATOMIC_SMIN,
    IR_ATOMIC_SMAX,
    IR_ATOMIC_FADD,
    IR_ATOMIC_FMIN,
    IR_ATOMIC_FMAX,
    IR_ATOMIC_EXCHANGE,
    IR_ATOMIC_COMPARE_EXCHANGE,
    IR_ATOMIC_COUNT
};

enum {
    IR_MAX_MEMBERS = 16,
    IR_MAX_GROUP_BYTES = 64, /* from the start of a group's first member to the end of its last */
    IR_MAX_PARTS = 4,        /* the values in one lane of a lowered access */
    IR_MAX_WINDOWS = 8,
};

/* A *window* is a piece of memory at a uniform address. Each lane's bytes lie at a known place in one of a few. */
struct ir_pattern {
    uint32_t window_count;
    uint32_t extents[IR_MAX_WINDOWS];   /* the bytes of each window that can be read */
    uint32_t positions[TUFF_MAX_LANES]; /* by lane: the byte in its window */
    uint8_t windows[TUFF_MAX_LANES];    /* by lane */
};

/* One scalar access of a group. Its address is the group's, with these constants added. */
struct ir_member {
    int64_t offset;
    int32_t index;
    uint8_t type; /* enum ir_type */
};

/* How often a guard is expected to hold. */
enum ir_odds {
    IR_ODDS_USUALLY,  /* it fails at the edges of a buffer or a picture */
    IR_ODDS_DOUBTFUL, /* with narrow rows it fails in most gangs */
    IR_ODDS_UNKNOWN,  /* nothing suggests a pattern, but it is worth a test */
    IR_ODDS_COUNT
};

/* How a guarded access is made while its guard holds. */
struct ir_fast_path {
    const struct ir_pattern *pattern; /* of the first member; NULL if all lanes have one address */
    enum ir_odds odds;
    bool by_windows;  /* it fits exactly if its windows lie between the base and the limit */
    bool may_overrun; /* dead lanes may read past the limit, into the slack behind the buffer */
};

/* Accesses whose addresses differ only by small constants, like those to a vec4. Each is bounds-checked on its own. */
struct ir_group {
    uint32_t stride;
    uint32_t count;
    const struct ir_member *members; /* by rising position; no two overlap */
    struct ir_fast_path fast;        /* of a GUARDED_LOAD or a GUARDED_STORE */
};

/* A guarded access has these arguments after those of its group. */
enum {
    IR_GUARD_HOLDS,   /* the live lanes are where the pattern says */
    IR_GUARD_FITS,    /* the windows are in bounds */
    IR_GUARD_WINDOWS, /* their addresses */
};

/* The arguments of the lowered accesses. A mask selects among the live lanes. */
enum { IR_SCALAR_ADDRESS, IR_SCALAR_VALUE, IR_SCALAR_COMPARAND };
enum { IR_MASK };
enum { IR_WIDE_VALUES = 1 }; /* of a WIDE_STORE, whose windows follow them. A WIDE_LOAD has only the windows. */
enum { IR_GATHER_BASE = 1, IR_GATHER_OFFSET, IR_SCATTER_VALUES };

/* What an access holds besides its arguments. Its pointers are from job_alloc_lasting. */
struct ir_access {
    uint8_t space;  /* enum ir_space */
    uint8_t type;   /* enum ir_type, of each value; a group has its members' instead */
    uint8_t count;  /* of consecutive values in a lane; more than 1 only in a wide access, a gather or a scatter */
    uint8_t atomic; /* enum ir_atomic */
    uint32_t object;
    union {
        struct {
            uint32_t stride;
            uint32_t epoch; /* the builder's: two loads of one epoch have no write between them */
        };
        const struct ir_group *group;     /* with the property IR_GROUPED */
        const struct ir_pattern *pattern; /* WIDE_LOAD, WIDE_STORE */
    };
};

/* In bytes, from where the group's arguments alone point. */
static inline int64_t ir_member_position(const struct ir_group *group, uint32_t i)
{
    return (int64_t)group->members[i].index * group->stride + group->members[i].offset;
}
