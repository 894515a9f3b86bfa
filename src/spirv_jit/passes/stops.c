/* For TUFF_TIMEOUT: marks the loops that may run long, so that they return from the kernel once its flag is set.
 *
 *   loop { body }   =>   loop stoppable { body }
 *
 * Loops that are known to end soon stay as they are. The runtime bounds the loop over workgroups. */
#include "spirv_jit/analysis/trips.h"
#include "spirv_jit/passes/passes.h"

enum { MOST_UNTESTED_WORK = 1 << 20 }; /* in nodes; a few milliseconds */

struct stopping {
    struct ir_rewrite r;
    bool *may_run_long; /* by the old id of a loop */
};

/* Returns how many nodes of the list may run between two tests of the flag. */
static uint64_t survey(struct stopping *s, const struct ir_list *list)
{
    uint64_t work = 0;
    ir_for_each (node, list) {
        uint64_t own = 1;
        for (unsigned i = 0; i < ir_list_count(node); i++)
            own += survey(s, &node->region->lists[i]);
        struct trips trips;
        if (node->op == IR_LOOP && !(node->flags & (IR_GANGS | IR_WORKGROUPS))) {
            uint64_t whole = trips_find(&s->r, node, &trips) ? own * (trips.count + 1) : UINT64_MAX;
            s->may_run_long[node->id] = whole > MOST_UNTESTED_WORK;
            own = s->may_run_long[node->id] ? own : whole;
        }
        work += own;
    }
    return work;
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    if (node->op == IR_REPEAT && ((struct stopping *)r)->may_run_long[node->target->id])
        r->map[node->target->id]->flags |= IR_STOPPABLE;
    return false;
}

struct ir_shader *pass_mark_stops(struct ir_shader *shader)
{
    if (!shader->job->request->options.stoppable)
        return shader;
    struct stopping s = {.r.visit = visit};
    ir_rewrite_begin(&s.r, shader);
    s.may_run_long = JOB_NEW(s.r.job, bool, shader->node_count);
    survey(&s, shader->root->list);
    return ir_rewrite_all(&s.r);
}
