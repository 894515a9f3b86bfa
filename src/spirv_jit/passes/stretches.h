/* The plan that gangs.c follows: which code runs once for the workgroup, and how values get across barriers.
 *
 * The *spine* is the barriers and the constructs around them. Between two nodes of the spine lies a *stretch*, which
 * becomes a loop over gangs. Stretches have even numbers; the odd number after one stands for the spine's node. */
#pragma once

#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/rewrite.h"

enum crossing {
    CROSSING_NONE,
    CROSSING_OUTSIDE,    /* a value of the whole workgroup, made outside any gang loop */
    CROSSING_RECOMPUTED, /* made anew in each stretch that uses it */
    CROSSING_SAVED,      /* in a local */
};

struct plan {
    bool spine;
    bool has_barrier;
    bool last;             /* a jump whose stretch can be left in place of the construct */
    uint8_t crossing;      /* enum crossing */
    uint8_t cost;          /* of recomputing it */
    uint32_t direct_depth; /* a construct: of the outermost target that the whole workgroup leaves it for */
    uint32_t stretch;      /* in which the value is made; 0 if it is made within a construct, or by the spine */
    uint32_t last_use;
    uint32_t local;          /* with CROSSING_SAVED */
    struct ir_node *becomes; /* a parameter whose local gets this value, its next one, at once */
};

struct stretches {
    struct ir_rewrite *r;
    const struct divergence *workgroup, *gang;
    struct plan *plans; /* by old id */
    uint32_t count;
};

void stretches_plan(struct stretches *s, struct ir_rewrite *r);

/* The parameters or results that get a node's arguments; NULL if it passes none on. */
struct ir_node *const *stretches_receivers(const struct ir_node *node);
