/* Finds the values that differ between the invocations of a group, and the control flow that splits the group. */
#pragma once

#include "spirv_jit/ir/ir.h"

enum group {
    GROUP_WORKGROUP,
    GROUP_GANG,
    GROUP_BATCH,        /* a workgroup whose invocations run in lockstep, as in the reference executor */
    GROUP_PACKED_BATCH, /* several such, side by side in x */
};

/* Of one node. "Lanes" are the group's invocations. */
struct divergence {
    /* A value: it may differ between the live lanes.
     * An exit: other lanes may still have to run before its target ends, so those that take it have to wait there.
     * A construct: it has such an exit. */
    bool varying;
    /* A node in a list: the innermost construct at which lanes may be waiting when it runs, or NULL. */
    struct ir_node *waiting;
    /* A construct: the innermost one around it for which lanes may leave it while others go on, or NULL. */
    struct ir_node *leak;
};

/* By node id. */
struct divergence *divergence_find(const struct ir_shader *shader, enum group group);

/* Says on each value whether it varies within a gang. */
void divergence_record(struct ir_shader *shader);

/* Of the lists within a construct; 0 for NULL. */
static inline uint32_t construct_depth(const struct ir_node *construct)
{
    return construct ? construct->region->lists[0].depth : 0;
}

/* The one of two nested constructs that lies within the other. Either may be NULL. */
static inline struct ir_node *construct_inner(struct ir_node *x, struct ir_node *y)
{
    return construct_depth(x) > construct_depth(y) ? x : y;
}
