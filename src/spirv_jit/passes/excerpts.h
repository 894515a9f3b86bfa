/* Makes several versions of an *excerpt*: neighbouring nodes of one list, with all that is within them.
 *
 * Its *inputs* are the movable values that it takes from outside. Each version builds them again, so a pass that
 * replaces one of them changes all that is computed from it. Those that stay as they were are simply reused. */
#pragma once

#include "spirv_jit/ir/rewrite.h"

/* Of one old node, with all that is within it. Positions count the live nodes in program order, from 1. */
struct extent {
    uint32_t position, last_position, last_use;
    bool is_unique;    /* it must not be copied */
    bool is_ahead;     /* it lies in an excerpt, but needs nothing from there, and so is an input */
    bool is_result;    /* of an excerpt, so it cannot be built again */
    uint32_t input_of; /* the position of the latest excerpt that has it for an input */
};

struct excerpts {
    struct ir_rewrite *r;
    struct extent *extents; /* by old id */
    uint32_t position;      /* during the survey */
    uint32_t done_until;    /* the last position of the latest excerpt */
    bool is_in_version;
};

struct excerpt {
    struct ir_node *first, *last;
    JOB_ARRAY(struct ir_node *) inputs;  /* each behind those that it takes */
    JOB_ARRAY(struct ir_node *) results; /* the values that are used behind it */
    struct ir_node **outside;            /* by input: its new value outside the versions */
};

void excerpts_begin(struct excerpts *e, struct ir_rewrite *r);

static inline struct extent *extent_of(const struct excerpts *e, const struct ir_node *node)
{
    return &e->extents[node->id];
}

/* Whether the node was a part of an excerpt, and must not be copied again. */
static inline bool excerpts_have_taken(const struct excerpts *e, const struct ir_node *node)
{
    return !e->is_in_version && extent_of(e, node)->position <= e->done_until;
}

/* The nodes from `first` to `last`, which is no jump. Builds nothing. */
struct excerpt excerpt_survey(struct excerpts *e, struct ir_node *first, struct ir_node *last);

/* Copies what comes ahead of the versions. */
void excerpt_begin(struct excerpts *e, struct excerpt *excerpt);

/* A version is these two. The pass's `visit` sees each node. The second leaves `construct` with the results. */
void excerpt_copy_inputs(struct excerpts *e, const struct excerpt *excerpt);
void excerpt_copy_body(struct excerpts *e, const struct excerpt *excerpt, struct ir_node *construct);

/* Ends the construct that holds the versions. */
void excerpt_end(struct excerpts *e, const struct excerpt *excerpt);
