#include "spirv_jit/analysis/addresses.h"

struct analysis {
    const struct divergence *divergence;
    const struct costs *costs;
    struct movement *movements;
    uint32_t width;     /* of the gang, or 0 */
    bool *is_from_load; /* by id */
};

enum { MAX_STEP = 1 << 20, SHORTEST_ROW = 4 };

static void follow_leaf(struct analysis *a, const struct ir_node *leaf)
{
    if (ir_is_system(leaf, IR_SYSTEM_WORKGROUP_X))
        a->movements[leaf->id].near = NEAR_BY_WORKGROUP;
    else if (ir_is_system(leaf, IR_SYSTEM_LOCAL_INDEX))
        a->movements[leaf->id].near = NEAR_BY_INVOCATION;
    if (ir_is_system(leaf, IR_SYSTEM_LOCAL_INDEX) || ir_is_system(leaf, IR_SYSTEM_LANE))
        a->movements[leaf->id].step = 1;
}

static void follow_loads(struct ir_node *node, void *user)
{
    struct analysis *a = user;
    a->is_from_load[node->id] = ir_has(node, IR_LOADS) && a->divergence[node->id].varying;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        if (node->op == IR_EXIT)
            a->is_from_load[node->target->region->results[i]->id] |= a->is_from_load[node->args[i]->id];
        else if (ir_has(node, IR_PURE))
            a->is_from_load[node->id] |= a->is_from_load[node->args[i]->id];
    }
}

static int32_t known_step(int64_t step)
{
    return step > -MAX_STEP && step < MAX_STEP ? (int32_t)step : STEP_UNKNOWN;
}

/* Of a value that counts the lanes, cut into rows by `y`. Most lanes are in the row of the one before. */
static int32_t step_in_rows(const struct analysis *a, enum ir_op op, const struct ir_node *y)
{
    bool has_long_rows = y->max >= (op == IR_USHR || op == IR_SSHR ? 2 : SHORTEST_ROW - (op == IR_AND));
    bool is_ragged = ir_divides(op) && y->max < a->width; /* a power of two would be a shift or a mask */
    if (!has_long_rows || is_ragged)
        return STEP_UNKNOWN;
    switch (op) {
    case IR_UDIV:
    case IR_SDIV: return 0;
    case IR_UREM:
    case IR_SREM:
    case IR_SMOD: return 1;
    case IR_USHR:
    case IR_SSHR: return ir_is_const(y) ? 0 : STEP_UNKNOWN;
    case IR_AND:
        return ir_is_const(y) && y->bits % SHORTEST_ROW == SHORTEST_ROW - 1 ? 1
               : y->ones % SHORTEST_ROW                                     ? STEP_UNKNOWN
                                                                            : 0;
    default: return STEP_UNKNOWN;
    }
}

static int32_t step_of(const struct analysis *a, const struct ir_node *node)
{
    int64_t steps[IR_VALUE] = {0};
    bool moves = false;
    for (uint32_t i = 0; i < MIN(node->arg_count, IR_VALUE); i++) {
        steps[i] = a->movements[node->args[i]->id].step;
        if (steps[i] == STEP_UNKNOWN)
            return STEP_UNKNOWN;
        moves |= steps[i] != 0;
    }
    if (!moves || node->arg_count != 2)
        return moves ? STEP_UNKNOWN : 0;
    if (node->op == IR_ADD || node->op == IR_SUB)
        return known_step(node->op == IR_ADD ? steps[0] + steps[1] : steps[0] - steps[1]);
    if (node->op == IR_MUL)
        return ir_is_const(node->args[1]) ? known_step(steps[0] * (int32_t)node->args[1]->bits) : STEP_UNKNOWN;
    return steps[0] == 1 && steps[1] == 0 ? step_in_rows(a, node->op, node->args[1]) : STEP_UNKNOWN;
}

/* A value that comes from no arithmetic. */
static void follow_source(struct analysis *a, const struct ir_node *node)
{
    /* What a construct gives is often a counter, for which strides.c finds a shape. A function is often given an id. */
    bool counts = node->op == IR_PARAMETER && node->target->op == IR_LOOP;
    bool is_passed = node->op == IR_RESULT || (node->op == IR_PARAMETER && !counts);
    bool is_data = a->divergence[node->id].varying && !is_passed;
    const struct ir_node *repeat = counts ? ir_repeat_of(node->target) : NULL;
    a->movements[node->id] = (struct movement){
        .origin = is_data ? ORIGIN_LOADED : ORIGIN_COMPUTED,
        .is_chased = repeat && a->is_from_load[repeat->args[node->position]->id],
        .step = a->divergence[node->id].varying ? STEP_UNKNOWN : 0,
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
    struct movement own = {.step = a->divergence[node->id].varying ? step_of(a, node) : 0};
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct movement *arg = &a->movements[node->args[i]->id];
        own.origin = MAX(own.origin, arg->origin);
        own.is_chased |= arg->is_chased;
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
    struct analysis a = {divergence, &job->target->costs, JOB_NEW(job, struct movement, shader->node_count),
                         shader->info.gang_width};
    a.is_from_load = JOB_NEW(job, bool, shader->node_count);
    ir_walk(shader->root->list, follow_loads, &a);
    ir_walk(shader->root->list, follow, &a);
    return a.movements;
}

struct movement address_movement(const struct movement *movements, const struct ir_node *access)
{
    struct movement whole = {.counter = movements[access->args[IR_INDEX]->id].counter};
    for (unsigned i = 0; i < IR_VALUE; i++) {
        const struct movement *part = &movements[access->args[i]->id];
        whole.origin = MAX(whole.origin, part->origin);
        whole.is_chased |= part->is_chased;
        whole.changes_at = MAX(whole.changes_at, part->changes_at);
        whole.near |= i == IR_INDEX || i == IR_OFFSET ? part->near : 0;
    }
    int64_t index = movements[access->args[IR_INDEX]->id].step, offset = movements[access->args[IR_OFFSET]->id].step;
    bool is_known = index != STEP_UNKNOWN && offset != STEP_UNKNOWN && movements[access->args[IR_BASE]->id].step == 0;
    whole.step = is_known ? known_step(index * access->access.stride + offset) : STEP_UNKNOWN;
    return whole;
}
