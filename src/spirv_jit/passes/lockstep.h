/* Finds what neighbouring workgroups would have in common if they ran in lockstep.
 *
 * A node is *own* if each workgroup needs a copy of it: it depends on the workgroup's number or on its scratch memory,
 * or it is an atomic or the like. A construct is own if workgroups may take different ways through it, and then so is
 * all within it. A branch that only tells whether the workgroup is at the end of the data is *assumed* instead. */
#pragma once

#include "spirv_jit/ir/ir.h"

struct togetherness {
    bool is_own;
    bool is_in_loop;  /* within the loop over the workgroups */
    bool is_foreseen; /* a value that can be computed before the workgroup starts */
    bool is_assumed;  /* of an IF */
    uint8_t assumed_arm;
};

struct lockstep {
    const bool *live;
    struct togetherness *nodes; /* by id */
    JOB_ARRAY(struct ir_node *) assumed;
    bool has_changed;
};

/* `loop` is the one over the workgroups, and `end` the first of its nodes that is no part of a workgroup. */
struct lockstep lockstep_find(const struct ir_shader *shader, const bool *live, const struct ir_node *loop,
                              const struct ir_node *end);

static inline bool lockstep_is_own(const struct lockstep *l, const struct ir_node *node)
{
    return l->nodes[node->id].is_own || ir_is_system(node, IR_SYSTEM_SCRATCH);
}

/* Whether workgroups in lockstep may run the arm. */
static inline bool lockstep_runs(const struct lockstep *l, const struct ir_node *construct, unsigned arm)
{
    return !l->nodes[construct->id].is_assumed || l->nodes[construct->id].assumed_arm == arm;
}
