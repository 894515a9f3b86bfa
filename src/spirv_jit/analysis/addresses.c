#include "spirv_jit/analysis/addresses.h"

struct analysis {
    const struct divergence *divergence;
    const struct costs *costs;
    struct movement *movements;
};

static void follow_leaf(struct analysis *a, const struct ir_node *leaf)
{
    if (ir_is_system(leaf, IR_SYSTEM_WORKGROUP_X))
        a->movements[leaf->id].near = NEAR_BY_WORKGROUP;
    else if (ir_is_system(leaf, IR_SYSTEM_LOCAL_INDEX))
        a->movements[leaf->id].near = NEAR_BY_INVOCATION;
}

/* A value that comes from no arithmetic. */
static void follow_source(struct analysis *a, const struct ir_node *node)
{
    /* What a construct gives is often a counter, for which strides.c finds a shape. A function is often given an id. */
    bool counts = node->op == IR_PARAMETER && node->target->op == IR_LOOP;
    bool is_passed = node->op == IR_RESULT || (node->op == IR_PARAMETER && !counts);
    bool is_data = a->divergence[node->id].varying && !is_passed;
    a->movements[node->id] = (struct movement){
        .origin = is_data ? ORIGIN_LOADED : ORIGIN_COMPUTED,
        .changes_at = node->list->depth,
        .counter = counts ? node : NULL,
    };
}

static const struct ir_node *counter_of_sum(const struct analysis *a, const struct ir_node *x, const struct ir_node *y)
{
    const struct ir_node *counter = a->movements[x->id].counter;
    return counter && movement_is_invariant(a->movements, y, counter->target) ? counter : NULL;
}

static bool keeps_neighbours_near(const struct analysis *a, const struct ir_node *node)
{
    bool spreads = node->op == IR_MUL && (!ir_is_const(node->args[1]) || node->args[1]->bits > a->costs->near_step);
    return ir_has(node, IR_PURE) && ir_type_is_int(node->type) && !spreads;
}

static void follow_operation(struct analysis *a, const struct ir_node *node)
{
    struct movement own = {0};
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct movement *arg = &a->movements[node->args[i]->id];
        own.origin = MAX(own.origin, arg->origin);
        own.changes_at = MAX(own.changes_at, arg->changes_at);
        own.near |= keeps_neighbours_near(a, node) ? arg->near : 0;
    }
    if (!a->divergence[node->id].varying)
        own.origin = ORIGIN_COMPUTED;
    else if (!ir_has(node, IR_PURE))
        own.origin = ORIGIN_LOADED;
    else if (ir_divides(node->op))
        own.origin = MAX(own.origin, ORIGIN_DIVIDED);
    if (node->op == IR_ADD) {
        own.counter = counter_of_sum(a, node->args[0], node->args[1]);
        own.counter = own.counter ? own.counter : counter_of_sum(a, node->args[1], node->args[0]);
    }
    a->movements[node->id] = own;
}

static void follow(struct ir_node *node, void *user)
{
    struct analysis *a = user;
    for (uint32_t i = 0; i < node->arg_count; i++)
        follow_leaf(a, node->args[i]);
    if (ir_has(node, IR_CONSTRUCT)) {
        for (uint32_t i = 0; i < node->region->parameter_count; i++)
            follow_source(a, node->region->parameters[i]);
        for (uint32_t i = 0; i < node->region->result_count; i++)
            follow_source(a, node->region->results[i]);
    } else if (ir_is_movable(node)) {
        follow_operation(a, node);
    } else {
        follow_source(a, node);
    }
}

const struct movement *addresses_find(const struct ir_shader *shader, const struct divergence *divergence)
{
    struct job *job = shader->job;
    struct analysis a = {divergence, &job->target->costs, JOB_NEW(job, struct movement, shader->node_count)};
    ir_walk(shader->root->list, follow, &a);
    return a.movements;
}

struct movement address_movement(const struct movement *movements, const struct ir_node *access)
{
    struct movement whole = {.counter = movements[access->args[IR_INDEX]->id].counter};
    for (unsigned i = 0; i < IR_VALUE; i++) {
        const struct movement *part = &movements[access->args[i]->id];
        whole.origin = MAX(whole.origin, part->origin);
        whole.changes_at = MAX(whole.changes_at, part->changes_at);
        whole.near |= i == IR_INDEX || i == IR_OFFSET ? part->near : 0;
    }
    return whole;
}
