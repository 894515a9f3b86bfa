/* Works out what holds in the *interior*: where no invocation of a workgroup meets an edge of its data.
 *
 * There a test of an edge has a known answer, a clamp does nothing, and a coordinate does not wrap round. Each such
 * assumption comes with a scalar condition that proves it for all invocations. */
#pragma once

#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/passes/excerpts.h"

/* Of one old node. */
struct assumption {
    uint32_t round;               /* in which it was made */
    uint32_t anchor;              /* the position behind which its condition can be computed */
    bool adds_divisor;            /* of a remainder like (x + n) % n, whose first side is then x alone */
    bool answer;                  /* of a comparison */
    const struct interval *sides; /* its two arguments */
    uint8_t winner;               /* of a minimum, a maximum or a select: the argument that it gives */
};

struct interior {
    struct excerpts *excerpts;
    const struct divergence *divergence;
    struct assumption *assumptions; /* by old id */
    uint32_t *anchors;              /* by old id: the position behind which a value can be computed */
    struct early_value *early;      /* by old id */
    uint32_t round, start;
    JOB_ARRAY(struct ir_node *) assumed; /* in this round */
};

void interior_begin(struct interior *in, struct excerpts *excerpts, const struct divergence *divergence);

/* Drops all assumptions. The conditions of the next ones must be computable ahead of the position `start`. */
void interior_reset(struct interior *in, uint32_t start);

/* Assumes what it can of a node, or of the condition of an IF or a SELECT. Call it in program order. */
void interior_assume(struct interior *in, struct ir_node *node);

static inline bool interior_assumes(const struct interior *in, const struct ir_node *node)
{
    return in->assumptions[node->id].round == in->round;
}

/* A uniform condition that proves all assumptions. */
struct ir_node *interior_build_test(struct interior *in);

/* The new value of a node of which something is assumed. */
struct ir_node *interior_build_value(struct interior *in, struct ir_node *node);
