#include "spirv_jit/passes/stretches.h"

enum { MAX_RECOMPUTED_COST = 24, FLOAT_COST = 8, TOO_COSTLY = 255 };

static struct plan *plan_of(const struct stretches *s, const struct ir_node *node)
{
    return &s->plans[node->id];
}

struct ir_node *const *stretches_receivers(const struct ir_node *node)
{
    if (node->op == IR_LOOP)
        return node->region->parameters;
    if (node->op == IR_REPEAT)
        return node->target->region->parameters;
    return node->op == IR_EXIT ? node->target->region->results : NULL;
}

static void survey(struct stretches *s, const struct ir_node *construct)
{
    struct plan *plan = plan_of(s, construct);
    plan->direct_depth = UINT32_MAX;
    for (unsigned i = 0; i < ir_list_count(construct); i++) {
        ir_for_each (node, &construct->region->lists[i]) {
            struct plan *inner = plan_of(s, node);
            inner->direct_depth = UINT32_MAX;
            if (ir_has(node, IR_CONSTRUCT))
                survey(s, node);
            else if (node->op == IR_EXIT && !s->workgroup[node->id].varying)
                inner->direct_depth = construct_depth(node->target);
            inner->has_barrier |= node->op == IR_BARRIER;
            plan->has_barrier |= inner->has_barrier;
            plan->direct_depth = MIN(plan->direct_depth, inner->direct_depth);
        }
    }
}

/* A construct without a barrier joins the spine if the whole workgroup can leave a part of the spine from within it. */
static void find_spine(struct stretches *s, const struct ir_list *list)
{
    const struct ir_node *owner = list->owner, *end = list->last;
    bool last = end->op == IR_EXIT && end->target == owner && !end->arg_count &&
                !(owner->op == IR_IF && s->workgroup[owner->args[0]->id].varying);
    plan_of(s, end)->last = last;
    ir_for_each_reverse (node, list) {
        struct plan *plan = plan_of(s, node);
        bool leaves = plan->direct_depth < list->depth || (plan->direct_depth == list->depth && !last);
        plan->spine = node == end || plan->has_barrier || leaves;
        if (plan->spine && node != end)
            last = false;
        for (unsigned i = 0; plan->spine && i < ir_list_count(node); i++)
            find_spine(s, &node->region->lists[i]);
    }
}

static void save(struct stretches *s, const struct ir_node *value)
{
    struct plan *plan = plan_of(s, value);
    if (plan->crossing == CROSSING_SAVED)
        return;
    plan->crossing = CROSSING_SAVED;
    plan->local = ir_local(s->r->b, 1);
    s->r->b->shader->locals.items[plan->local].sharing = !s->workgroup[value->id].varying ? IR_PER_WORKGROUP
                                                         : !s->gang[value->id].varying    ? IR_PER_GANG
                                                                                          : IR_PER_INVOCATION;
}

static void use(struct stretches *s, const struct ir_node *value, uint32_t stretch)
{
    struct plan *plan = plan_of(s, value);
    if (plan->last_use == stretch || plan->stretch == stretch || plan->crossing == CROSSING_OUTSIDE ||
        (!plan->stretch && !plan->crossing))
        return;
    plan->last_use = stretch;
    if (plan->crossing != CROSSING_SAVED && ir_is_movable(value) && plan->cost <= MAX_RECOMPUTED_COST &&
        job_optimises(s->r->job, OPTIMISE_BARRIERS)) {
        plan->crossing = CROSSING_RECOMPUTED;
        for (uint32_t i = 0; i < value->arg_count; i++)
            use(s, value->args[i], stretch);
    } else {
        save(s, value);
    }
}

static void use_args(struct ir_node *node, void *user)
{
    struct stretches *s = user;
    struct ir_node *const *receivers = stretches_receivers(node);
    for (uint32_t i = 0; s->r->live[node->id] && i < node->arg_count; i++)
        if (!receivers || s->r->live[receivers[i]->id])
            use(s, node->args[i], s->count);
}

static void define(struct stretches *s, const struct ir_node *value)
{
    struct plan *plan = plan_of(s, value);
    bool outside = ir_is_movable(value) && !s->workgroup[value->id].varying;
    uint32_t cost = ir_type_is_float(value->type) || value->op == IR_LOAD ? FLOAT_COST : 1;
    for (uint32_t i = 0; ir_is_movable(value) && i < value->arg_count; i++) {
        const struct plan *arg = plan_of(s, value->args[i]);
        outside &= ir_is_leaf(value->args[i]) || arg->crossing == CROSSING_OUTSIDE;
        cost += arg->cost;
    }
    if (!ir_is_movable(value) || cost > MAX_RECOMPUTED_COST)
        cost = s->gang[value->id].varying || ir_is_movable(value) ? TOO_COSTLY : 1;
    plan->cost = outside ? 0 : cost;
    plan->crossing = outside ? CROSSING_OUTSIDE : CROSSING_NONE;
    plan->stretch = s->count;
}

/* Of a construct of the spine. */
static void define_receivers(struct stretches *s, struct ir_node *const *receivers, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        struct plan *plan = plan_of(s, receivers[i]);
        if (!s->workgroup[receivers[i]->id].varying) {
            plan->crossing = CROSSING_OUTSIDE;
        } else if (s->r->live[receivers[i]->id]) {
            plan->cost = s->gang[receivers[i]->id].varying ? TOO_COSTLY : 1;
            save(s, receivers[i]);
        }
    }
}

/* Whether a parameter's next value is made by a stretch of the loop's own body, and so might be stored from there. */
static bool made_in_body(const struct stretches *s, const struct ir_node *node, uint32_t i)
{
    const struct plan *plan = plan_of(s, node->args[i]);
    return node->op == IR_REPEAT && node->args[i]->list == node->list && plan->stretch &&
           plan->crossing != CROSSING_OUTSIDE && plan_of(s, stretches_receivers(node)[i])->crossing == CROSSING_SAVED;
}

static void use_spine_args(struct stretches *s, const struct ir_node *node)
{
    struct ir_node *const *receivers = stretches_receivers(node);
    for (uint32_t i = 0; i < node->arg_count; i++) {
        bool outside = !s->workgroup[(receivers ? receivers[i] : node->args[i])->id].varying;
        if (!receivers || (s->r->live[receivers[i]->id] && !made_in_body(s, node, i)))
            use(s, node->args[i], s->count + outside);
    }
    for (uint32_t i = 0; i < node->arg_count; i++) {
        struct plan *next = plan_of(s, node->args[i]);
        if (!receivers || !made_in_body(s, node, i) || next->stretch == s->count)
            continue;
        if (!next->becomes && plan_of(s, receivers[i])->last_use <= next->stretch)
            next->becomes = receivers[i];
        else
            save(s, node->args[i]);
    }
}

static void plan_in_stretch(struct stretches *s, struct ir_node *node)
{
    define(s, node);
    use_args(node, s);
    for (unsigned i = 0; i < ir_list_count(node); i++)
        ir_walk(&node->region->lists[i], use_args, s);
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
        define(s, node->region->results[i]);
}

static void plan_list(struct stretches *s, const struct ir_list *list)
{
    ir_for_each (node, list) {
        if (!s->r->live[node->id])
            continue;
        if (!plan_of(s, node)->spine) {
            plan_in_stretch(s, node);
            continue;
        }
        if (ir_has(node, IR_CONSTRUCT)) {
            define_receivers(s, node->region->parameters, node->op == IR_LOOP ? node->arg_count : 0);
            define_receivers(s, node->region->results, node->region->result_count);
        }
        plan_of(s, node)->stretch = s->count;
        use_spine_args(s, node);
        s->count += 2;
        for (unsigned i = 0; i < ir_list_count(node); i++)
            plan_list(s, &node->region->lists[i]);
    }
}

void stretches_plan(struct stretches *s, struct ir_rewrite *r)
{
    const struct ir_shader *shader = r->from;
    *s = (struct stretches){r, divergence_find(shader, GROUP_WORKGROUP), divergence_find(shader, GROUP_GANG),
                            JOB_NEW(r->job, struct plan, shader->node_count), 2};
    survey(s, shader->root);
    /* The lanes of one gang are in step anyway. */
    bool barriers_matter =
        plan_of(s, shader->root)->has_barrier && ir_invocation_count(shader) > shader->info.gang_width;
    if (barriers_matter) {
        plan_of(s, shader->root)->spine = true;
        find_spine(s, &shader->root->region->lists[0]);
        plan_list(s, &shader->root->region->lists[0]);
    }
}
