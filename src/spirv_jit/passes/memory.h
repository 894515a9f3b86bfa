/* What the files of the `memory` pass share. */
#pragma once

#include "spirv_jit/passes/runs.h"
#include "spirv_jit/passes/shapes.h"

struct lowering {
    struct ir_rewrite r;
    struct shapes shapes;
    struct run **runs;
    struct ir_node *zeros, *sink; /* where reads and writes go that are out of bounds */

    struct ir_node *own_lane; /* of the LANES construct in hand */
};

/* Some bytes of a buffer that are in bounds if all the accesses within them are. */
struct reach {
    struct ir_node *index, *offset; /* the first byte is at index * stride + offset + constant */
    int64_t constant;
    uint64_t extent;
    uint64_t index_span; /* the accesses' indices are from `index` to this much more */
};

struct placed {
    struct ir_node *offset; /* of the first byte: I64 for a scalar, else I32 */
    struct ir_node *fits;
};

/* `offset` may be NULL. `scalar` picks the form that is quickest on scalars over the one for vectors. */
struct placed memory_place(struct lowering *l, const struct run *run, struct ir_node *limit, struct reach reach,
                           bool scalar);

/* Where the lanes of a run's first member lie. */
struct windows {
    struct ir_pattern pattern;
    struct ir_node *addresses[IR_MAX_WINDOWS];
    struct ir_node *guard; /* the pattern holds, and all windows are in bounds */
};

/* False if the address has no shape. */
bool memory_find_windows(struct lowering *l, const struct run *run, struct windows *windows);

/* The lowest of the members' index constants, and how far the highest is above it. */
int64_t run_lowest_index(const struct run *run, uint64_t *span);
