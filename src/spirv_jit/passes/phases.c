#include "spirv_jit/passes/phases.h"

#include <string.h>

enum { MAX_RECOMPUTED_COST = 24, FLOAT_COST = 8, TOO_COSTLY = 255 };

static void survey(struct phases *p, const struct ir_node *construct)
{
    struct plan *plan = plan_of(p, construct);
    plan->direct_depth = UINT32_MAX;
    for (unsigned i = 0; i < ir_list_count(construct); i++) {
        ir_for_each (node, &construct->region->lists[i]) {
            struct plan *inner = plan_of(p, node);
            inner->direct_depth = UINT32_MAX;
            if (ir_has(node, IR_CONSTRUCT))
                survey(p, node);
            else if (node->op == IR_EXIT && !p->workgroup[node->id].varying)
                inner->direct_depth = construct_depth(node->target);
            inner->has_barrier |= node->op == IR_BARRIER;
            plan->has_barrier |= inner->has_barrier;
            plan->direct_depth = MIN(plan->direct_depth, inner->direct_depth);
        }
    }
}

/* A construct without a barrier is a boundary too if the whole workgroup can leave another boundary from within it. */
static void find_boundaries(struct phases *p, const struct ir_list *list)
{
    const struct ir_node *owner = list->owner, *end = list->last;
    bool in_last_phase = end->op == IR_EXIT && end->target == owner && !end->arg_count && !splits_workgroup(p, owner);
    plan_of(p, end)->falls_out = in_last_phase;
    ir_for_each_reverse (node, list) {
        struct plan *plan = plan_of(p, node);
        bool leaves = plan->direct_depth < list->depth || (plan->direct_depth == list->depth && !in_last_phase);
        plan->is_boundary = node == end || plan->has_barrier || leaves;
        if (plan->is_boundary && node != end)
            in_last_phase = false;
        for (unsigned i = 0; plan->is_boundary && i < ir_list_count(node); i++)
            find_boundaries(p, &node->region->lists[i]);
    }
}

/* All gangs meet at the end of a phase, though the shader may have no barrier there. A gang that waits within the phase
 * then waits in vain for what others would write between that end and the next barrier. */

static bool may_write_for_others(const struct ir_node *node)
{
    if (node->op == IR_STORE || node->op == IR_ATOMIC)
        return node->access.space != IR_SPACE_PRIVATE;
    bool only_orders = node->op == IR_FENCE || node->op == IR_SUBGROUP_BARRIER || node->op == IR_YIELD;
    return ir_has_effect(node) && !only_orders && node->op != IR_STORE_LOCAL && node->op != IR_LOAD;
}

/* Whether any way from the node leads to such a write before it leads to a barrier. */
static bool leads_to_write(struct phases *p, const struct ir_node *start)
{
    JOB_ARRAY(const struct ir_node *) ways = {0};
    JOB_PUSH(p->r->job, ways) = start;
    while (ways.count) {
        const struct ir_node *node = ways.items[--ways.count];
        if (!node || node->op == IR_BARRIER || plan_of(p, node)->is_traced)
            continue;
        plan_of(p, node)->is_traced = true;
        if (may_write_for_others(node))
            return true;
        for (unsigned i = 0; i < ir_list_count(node); i++)
            JOB_PUSH(p->r->job, ways) = node->region->lists[i].first;
        if (node->op == IR_REPEAT)
            JOB_PUSH(p->r->job, ways) = node->list->first;
        else if (!ir_has(node, IR_CONSTRUCT))
            JOB_PUSH(p->r->job, ways) = node->op == IR_EXIT ? node->target->next : node->next;
    }
    return false;
}

static void check_parking_exit(struct ir_node *node, void *user)
{
    struct phases *p = user;
    if (node->op == IR_EXIT && plan_of(p, node->target)->is_boundary)
        p->barriers_yield |= leads_to_write(p, node);
}

static void check_phase_of_wait(struct ir_node *yield, void *user)
{
    struct phases *p = user;
    const struct ir_node *node = yield->op == IR_YIELD && !yield->bits ? ir_loop_around(yield) : NULL;
    p->barriers_yield |= node && plan_of(p, node)->is_boundary;
    if (!node || p->barriers_yield)
        return;
    while (!plan_of(p, node->list->owner)->is_boundary)
        node = node->list->owner;
    while (node->prev && !plan_of(p, node->prev)->is_boundary)
        node = node->prev;
    for (; !plan_of(p, node)->is_boundary; node = node->next)
        for (unsigned i = 0; i < ir_list_count(node); i++)
            ir_walk(&node->region->lists[i], check_parking_exit, p);
    p->barriers_yield |= leads_to_write(p, node);
}

static void save(struct phases *p, const struct ir_node *value)
{
    struct plan *plan = plan_of(p, value);
    if (plan->crossing == CROSSING_SAVED)
        return;
    plan->crossing = CROSSING_SAVED;
    plan->local = ir_local(p->r->b, 1);
    struct ir_local *local = &p->r->b->shader->locals.items[plan->local];
    if (!p->workgroup[value->id].varying)
        local->sharing = IR_PER_WORKGROUP;
    else if (!p->gang[value->id].varying)
        local->sharing = IR_PER_GANG;
}

static void use(struct phases *p, const struct ir_node *value, uint32_t phase)
{
    struct plan *plan = plan_of(p, value);
    bool is_leaf_or_nested = !plan->phase && plan->crossing == CROSSING_NONE;
    bool is_at_hand = is_leaf_or_nested || plan->phase == phase || plan->crossing == CROSSING_OUTSIDE;
    if (is_at_hand || plan->last_use == phase)
        return;
    plan->last_use = phase;
    bool is_cheap = ir_is_movable(value) && plan->cost <= MAX_RECOMPUTED_COST;
    if (plan->crossing != CROSSING_SAVED && is_cheap && job_optimises(p->r->job, OPTIMISE_BARRIERS)) {
        plan->crossing = CROSSING_RECOMPUTED;
        for (uint32_t i = 0; i < value->arg_count; i++)
            use(p, value->args[i], phase);
    } else {
        save(p, value);
    }
}

static void use_args(struct ir_node *node, void *user)
{
    struct phases *p = user;
    struct ir_node *const *receivers = ir_receivers_of(node);
    for (uint32_t i = 0; p->r->live[node->id] && i < node->arg_count; i++)
        if (!receivers || p->r->live[receivers[i]->id])
            use(p, node->args[i], p->current);
}

/* Saving a scalar is cheap, so what is made of it may still be recomputed. Saving a vector for that gains nothing. */
static uint32_t reload_cost(const struct phases *p, const struct ir_node *value)
{
    return p->gang[value->id].varying ? TOO_COSTLY : 1;
}

static void define(struct phases *p, const struct ir_node *value)
{
    struct plan *plan = plan_of(p, value);
    bool outside = ir_is_movable(value) && !p->workgroup[value->id].varying;
    uint32_t cost = ir_type_is_float(value->type) || value->op == IR_LOAD ? FLOAT_COST : 1;
    for (uint32_t i = 0; ir_is_movable(value) && i < value->arg_count; i++) {
        const struct plan *arg = plan_of(p, value->args[i]);
        outside &= ir_is_leaf(value->args[i]) || arg->crossing == CROSSING_OUTSIDE;
        cost += arg->cost;
    }
    if (!ir_is_movable(value))
        cost = reload_cost(p, value);
    else if (cost > MAX_RECOMPUTED_COST)
        cost = TOO_COSTLY;
    plan->cost = outside ? 0 : cost;
    plan->crossing = outside ? CROSSING_OUTSIDE : CROSSING_NONE;
    plan->phase = p->current;
}

/* Of a construct that is a boundary. */
static void define_receivers(struct phases *p, struct ir_node *const *receivers, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        struct plan *plan = plan_of(p, receivers[i]);
        if (!p->workgroup[receivers[i]->id].varying) {
            plan->crossing = CROSSING_OUTSIDE;
        } else if (p->r->live[receivers[i]->id]) {
            plan->cost = reload_cost(p, receivers[i]);
            save(p, receivers[i]);
        }
    }
}

/* Whether a parameter's next value is made by a phase of the loop's own body, and so might be stored from there. */
static bool made_in_body(const struct phases *p, const struct ir_node *node, uint32_t i)
{
    const struct plan *plan = plan_of(p, node->args[i]);
    return node->op == IR_REPEAT && node->args[i]->list == node->list && plan->phase &&
           plan->crossing != CROSSING_OUTSIDE && plan_of(p, ir_receivers_of(node)[i])->crossing == CROSSING_SAVED;
}

static void use_boundary_args(struct phases *p, const struct ir_node *node)
{
    struct ir_node *const *receivers = ir_receivers_of(node);
    for (uint32_t i = 0; i < node->arg_count; i++) {
        /* A value of the whole workgroup is taken by the boundary itself, and any other by the phase before it. */
        const struct ir_node *taker = receivers ? receivers[i] : node->args[i];
        uint32_t phase = p->workgroup[taker->id].varying ? p->current : p->current + 1;
        if (!receivers || (p->r->live[receivers[i]->id] && !made_in_body(p, node, i)))
            use(p, node->args[i], phase);
    }
    for (uint32_t i = 0; i < node->arg_count; i++) {
        struct plan *next = plan_of(p, node->args[i]);
        if (!receivers || !made_in_body(p, node, i) || next->phase == p->current)
            continue;
        if (!next->becomes && plan_of(p, receivers[i])->last_use <= next->phase)
            next->becomes = receivers[i];
        else
            save(p, node->args[i]);
    }
}

static void plan_in_phase(struct phases *p, struct ir_node *node)
{
    define(p, node);
    use_args(node, p);
    for (unsigned i = 0; i < ir_list_count(node); i++)
        ir_walk(&node->region->lists[i], use_args, p);
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
        define(p, node->region->results[i]);
}

static void plan_list(struct phases *p, const struct ir_list *list)
{
    ir_for_each (node, list) {
        if (!p->r->live[node->id])
            continue;
        if (!plan_of(p, node)->is_boundary) {
            plan_in_phase(p, node);
            continue;
        }
        if (ir_has(node, IR_CONSTRUCT)) {
            define_receivers(p, node->region->parameters, node->op == IR_LOOP ? node->arg_count : 0);
            define_receivers(p, node->region->results, node->region->result_count);
        }
        plan_of(p, node)->phase = p->current;
        use_boundary_args(p, node);
        p->current += 2;
        for (unsigned i = 0; i < ir_list_count(node); i++)
            plan_list(p, &node->region->lists[i]);
    }
}

void phases_plan(struct phases *p, struct ir_rewrite *r)
{
    const struct ir_shader *shader = r->from;
    *p = (struct phases){
        .r = r,
        .workgroup = divergence_find(shader, GROUP_WORKGROUP),
        .gang = divergence_find(shader, GROUP_GANG),
        .plans = JOB_NEW(r->job, struct plan, shader->node_count),
        .current = 2,
    };
    survey(p, shader->root);
    /* The lanes of one gang are in step anyway. */
    bool barriers_matter =
        plan_of(p, shader->root)->has_barrier && ir_invocation_count(shader) > shader->info.gang_width;
    if (!barriers_matter)
        return;
    const struct ir_list *body = &shader->root->region->lists[0];
    plan_of(p, shader->root)->is_boundary = true;
    find_boundaries(p, body);
    ir_walk(body, check_phase_of_wait, p);
    if (p->barriers_yield)
        memset(p->plans, 0, shader->node_count * sizeof *p->plans);
    else
        plan_list(p, body);
}
