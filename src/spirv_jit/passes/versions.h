/* What the files of the `versions` pass share. "Old" nodes are those of the shader that is read. */
#pragma once

#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/rewrite.h"

/* Of one old node. */
struct standing {
    uint32_t position, last_use; /* in the order of the program */
    uint16_t recompute_cost;     /* the scalar operations that make it from the lane's number and uniform values */
    bool is_wanted_as_vector;    /* more than addresses depend on it */
    bool is_copied;              /* perhaps ahead of its turn */
    bool is_considered;          /* for being put under a shared guard */
    bool is_in_hand;             /* it is in the code whose versions are being built */
    bool needs_vector_load;      /* it is, or it depends on, a vector that is loaded under the guard */
    bool needs_scalar_load;      /* it depends on a scalar that is loaded there */
    bool shares_guard;           /* a guarded load whose guard is a part of the shared one */
};

struct versioning {
    struct ir_rewrite r;
    const struct divergence *divergence;
    struct standing *standings; /* by old id */
    bool in_lanes;
};

/* Straight code that gets two versions. */
struct guarded_code {
    JOB_ARRAY(struct ir_node *) nodes; /* a load stands for its PARTs too */
    JOB_ARRAY(struct ir_node *) results;
};

static inline struct standing *standing_of(const struct versioning *v, const struct ir_node *node)
{
    return &v->standings[node->id];
}

/* The argument IR_GUARD_HOLDS, IR_GUARD_FITS or one of IR_GUARD_WINDOWS of a guarded access. */
static inline struct ir_node *guard_arg(const struct ir_node *access, unsigned which)
{
    return access->args[ir_group_arg_count(access) + which];
}

/* versions.c: copies a node of straight code that shares no guard, with its PARTs, unless it is copied. */
void versions_copy(struct versioning *v, struct ir_node *node);

/* merge.c: the code from the load `first` on that is worth one guard; it may be empty. What that code and its guard
 * depend on has been copied when this returns. */
struct guarded_code merge_choose(struct versioning *v, struct ir_node *first);

/* fast_path.c. `values` get one for each member of a load. */
struct ir_node *fast_path_guard(struct versioning *v, const struct ir_node *access);
struct ir_node *fast_path_shared_guard(struct versioning *v, const struct guarded_code *code);
struct ir_node *fast_path_lenient_guard(struct versioning *v, const struct ir_node *access, struct ir_node *live_lanes);
void fast_path_build(struct versioning *v, const struct ir_node *access, struct ir_node **values);
