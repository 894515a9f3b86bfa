/* Finds the loops in which an invocation may wait for another one's write. docs/progress.md has the rules. */
#pragma once

#include "spirv_jit/ir/rewrite.h"

/* Of one node. */
struct wait {
    bool may_wait;   /* a loop */
    bool is_in_step; /* such a loop has a barrier in each trip, so it never waits for its own workgroup */
    bool is_watched; /* a read: the end of such a loop around it depends on its value */
};

struct waits {
    struct wait *nodes; /* by id */
    bool any;           /* loop may wait */
    bool polls;         /* one may wait for something outside the workgroup */
};

/* `r` has only begun. */
struct waits waits_find(struct ir_rewrite *r);

/* retries.c. Whether the loop goes on only after a compare-and-swap has failed that expected the value just read. Then
 * each trip proves that another invocation has got on. `truths` is room for a byte for each node. */
bool loop_only_retries(const struct ir_node *loop, uint8_t *truths);

/* Whether a node is an exit that leaves a loop around it. */
static inline bool leaves_loop(const struct ir_node *node, const struct ir_node *loop)
{
    return node->op == IR_EXIT && node->target->region->lists[0].depth <= loop->region->lists[0].depth;
}

/* Whether it is a plain store to a buffer or an image: work done, rather than a signal. */
static inline bool stores_result(const struct ir_node *node)
{
    return node->op == IR_STORE && node->access.space == IR_SPACE_GLOBAL && !(node->flags & IR_VOLATILE);
}

static inline bool is_comparison(const struct ir_node *node)
{
    return ir_typing_tests(ir_ops[node->op].typing);
}
