/* Runs a loop one lane after another where vectors would lose: its lanes make different numbers of trips, and it does
 * little but follow indices through memory.
 *
 *   for (i = start[id]; i < end[id]; i++) sum += a[b[i]]   =>   lanes { the same, in scalar code }
 *
 * A gather costs as much as the scalar loads that it stands for, dead lanes included. But where each trip
 * waits for the load of the one before, only the lanes' misses can overlap, so they stay together. Needs gang loops. */
#include "spirv_jit/analysis/addresses.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

struct tally {
    uint32_t gathers, operations;
    uint32_t outermost; /* the depth of the outermost target of an exit */
    bool needs_gang;    /* it cannot run for one lane after another, or would be slow */
};

struct serialising {
    struct ir_rewrite r;
    const struct divergence *divergence;
    const struct movement *movements;
    bool *chosen; /* by old id */
    bool within;
};

static bool needs_gang(const struct ir_node *node)
{
    bool talks_to_other_lanes = node->op == IR_ATOMIC || node->op == IR_FENCE || (node->flags & IR_VOLATILE) ||
                                (node->op == IR_STORE && node->access.space == IR_SPACE_SHARED);
    return talks_to_other_lanes || ir_has(node, IR_CROSS_LANE) || node->op == IR_CALL || node->op == IR_CALL_FUNCTION;
}

static void tally_list(struct serialising *s, const struct ir_list *list, struct tally *total);

static void tally_node(struct serialising *s, const struct ir_node *node, struct tally *total)
{
    bool varying = s->divergence[node->id].varying;
    uint32_t gather_cost = s->r.job->target->costs.gather;
    struct tally own = {.outermost = node->op == IR_EXIT ? construct_depth(node->target) : UINT32_MAX};
    for (unsigned i = 0; i < ir_list_count(node); i++)
        tally_list(s, &node->region->lists[i], &own);
    if (ir_has(node, IR_ACCESSES) && address_movement(s->movements, node).origin == ORIGIN_LOADED)
        own.gathers++;
    else if (varying && node->type != IR_VOID)
        own.operations += node->op == IR_LOAD ? gather_cost : 1;
    own.needs_gang |= needs_gang(node) || (node->op == IR_LOAD && address_movement(s->movements, node).is_chased);
    bool is_self_contained = node->op == IR_LOOP && !own.needs_gang && own.outermost >= construct_depth(node);
    s->chosen[node->id] = is_self_contained && varying && own.operations < own.gathers * gather_cost;

    total->gathers += own.gathers;
    total->operations += own.operations;
    total->outermost = MIN(total->outermost, own.outermost);
    total->needs_gang |= own.needs_gang;
}

static void tally_list(struct serialising *s, const struct ir_list *list, struct tally *total)
{
    ir_for_each (node, list)
        if (s->r.live[node->id])
            tally_node(s, node, total);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct serialising *s = (struct serialising *)r;
    if (!s->chosen[node->id] || s->within || !node->region->exit_count)
        return false;
    struct ir_node *lanes = ir_lanes_begin(r->b, ir_bool(r->b, true));
    s->within = true;
    ir_rewrite_copy(r, node);
    s->within = false;

    struct ir_node *const *results = node->region->results;
    struct ir_node **values = JOB_NEW(r->job, struct ir_node *, node->region->result_count);
    for (uint32_t i = 0; i < node->region->result_count; i++)
        values[i] = ir_mapped(r, results[i]);
    ir_exit_with(r->b, lanes, values, node->region->result_count);
    values = ir_end_with(r->b);
    for (uint32_t i = 0; values && i < node->region->result_count; i++)
        r->map[results[i]->id] = values[i];
    return true;
}

struct ir_shader *pass_serialise(struct ir_shader *shader)
{
    if (!job_optimises(shader->job, OPTIMISE_SERIALISE))
        return shader;
    struct serialising s = {.r.visit = visit};
    ir_rewrite_begin(&s.r, shader);
    s.divergence = divergence_find(shader, GROUP_GANG);
    s.movements = addresses_find(shader, s.divergence);
    s.chosen = JOB_NEW(s.r.job, bool, shader->node_count);
    tally_list(&s, shader->root->list, &(struct tally){0});
    return ir_rewrite_all(&s.r);
}
