/* The plan that gangs.c follows: which code runs once for the workgroup, and how values get across barriers.
 *
 * A *boundary* is a barrier, a construct around one, or the jump that ends a list of such a construct. Boundaries run
 * once for the workgroup. The code between two of them is a *phase*, and becomes a loop over gangs. Phases have even
 * numbers; the odd number after one stands for the boundary that ends it. */
#pragma once

#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/rewrite.h"

/* How a value gets to the later phases that use it. */
enum crossing {
    CROSSING_NONE,
    CROSSING_OUTSIDE,    /* it is one value for the whole workgroup, made outside any gang loop */
    CROSSING_RECOMPUTED, /* it is made anew in each */
    CROSSING_SAVED,      /* in a local */
};

/* Of one node. */
struct plan {
    bool is_boundary;
    bool has_barrier;
    bool falls_out;          /* a jump that only ends its construct: leaving the phase before it comes to the same */
    bool is_traced;          /* by a search for writes that a wait may need */
    uint8_t crossing;        /* enum crossing */
    uint8_t cost;            /* of recomputing it */
    uint32_t direct_depth;   /* a construct: of the outermost target that the whole workgroup leaves it for */
    uint32_t phase;          /* in which the value is made; 0 if it is made within a construct, or by a boundary */
    uint32_t last_use;       /* a phase */
    uint32_t local;          /* with CROSSING_SAVED */
    struct ir_node *becomes; /* a parameter whose local gets this value, its next one, at once */
};

struct phases {
    struct ir_rewrite *r;
    const struct divergence *workgroup, *gang;
    struct plan *plans;  /* by old id */
    uint32_t current;    /* while planning */
    bool barriers_yield; /* there are no phases, since their ends might keep a gang from what another waits for */
};

void phases_plan(struct phases *p, struct ir_rewrite *r);

static inline struct plan *plan_of(const struct phases *p, const struct ir_node *node)
{
    return &p->plans[node->id];
}

/* Whether it is an IF at which a workgroup's invocations may part ways. */
static inline bool splits_workgroup(const struct phases *p, const struct ir_node *node)
{
    return node->op == IR_IF && p->workgroup[node->args[0]->id].varying;
}
