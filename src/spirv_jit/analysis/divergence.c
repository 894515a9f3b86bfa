/* Everything starts out uniform, and the shader is walked until nothing more turns out to vary.
 *
 * A loop's counter stays uniform however many lanes leave the loop, as those that stay agree on it. What a lane takes
 * out of such a loop varies.
 *
 * A function has one answer for all its calls: a parameter varies if any call passes it a varying value. */
#include "spirv_jit/analysis/divergence.h"

#include "spirv_jit/ir/rewrite.h"

enum { PATIENT_ROUNDS = 8 };

struct analysis {
    const struct ir_shader *shader;
    enum group group;
    struct divergence *nodes;
    bool *is_walked;      /* by the id of a function: in this sweep */
    unsigned sweep;       /* of the whole shader */
    bool results_changed; /* of a function that this sweep had already passed a call of */

    /* Of the function in hand. */
    unsigned round;
    bool changed;
};

static bool varies(const struct analysis *a, const struct ir_node *node)
{
    return a->nodes[node->id].varying;
}

static bool numbers_lanes(const struct ir_node *node)
{
    return ir_is_system(node, IR_SYSTEM_LOCAL_INDEX) || ir_is_system(node, IR_SYSTEM_LANE);
}

/* `seen_already`: this round has acted on the node as it was, so another round is needed. */
static void set_varying(struct analysis *a, const struct ir_node *node, bool seen_already)
{
    a->changed |= seen_already && !varies(a, node);
    a->nodes[node->id].varying = true;
}

/* `local_index >> n`, where that drops all the bits in which a gang's lanes differ. */
static bool numbers_the_gang(const struct analysis *a, const struct ir_node *node)
{
    return node->op == IR_USHR && ir_is_system(node->args[0], IR_SYSTEM_LOCAL_INDEX) && ir_is_const(node->args[1]) &&
           (node->args[1]->bits & 31) >= (unsigned)__builtin_ctz(a->shader->info.gang_width);
}

/* Whether gangs may differ in it, though the lanes of each agree. */
static bool differs_between_gangs(const struct analysis *a, const struct ir_node *node)
{
    if (node->op == IR_LOCAL_ADDRESS)
        return !(a->shader->locals.items[node->bits].traits & IR_LOCAL_JOINT);
    /* Gangs run one after another, and each sees what those before it wrote. */
    bool is_stable = a->group != GROUP_WORKGROUP || node->access.space == IR_SPACE_CONSTANT ||
                     (node->flags & (IR_READ_ONLY | IR_VOLATILE)) == IR_READ_ONLY;
    return node->op == IR_BALLOT || node->op == IR_REDUCE || (node->op == IR_LOAD && !is_stable);
}

static bool value_varies(const struct analysis *a, const struct ir_node *node)
{
    if (ir_is_call_result(node))
        return varies(a, ir_returned(node));
    uint32_t varying_args = 0;
    for (uint32_t i = 0; i < node->arg_count; i++)
        varying_args += varies(a, node->args[i]);
    if (a->group == GROUP_GANG)
        return !numbers_the_gang(a, node) && ir_variation_applies(ir_variation_of(a->shader, node), varying_args);
    if (node->op == IR_SHUFFLE)
        return varies(a, node->args[0]);
    return differs_between_gangs(a, node) || ir_variation_applies(ir_variation_of(a->shader, node), varying_args);
}

static void walk_exit(struct analysis *a, const struct ir_node *exit, const struct ir_node *waiting)
{
    struct ir_node *target = exit->target;
    if (construct_depth(waiting) >= construct_depth(target) && !varies(a, exit)) {
        set_varying(a, exit, false);
        set_varying(a, target, target->op == IR_LOOP);
        for (struct ir_node *left = exit->list->owner; left != target; left = left->list->owner) {
            struct divergence *d = &a->nodes[left->id];
            a->changed |= left->op == IR_LOOP && d->leak != construct_inner(d->leak, target);
            d->leak = construct_inner(d->leak, target);
        }
    }
    for (uint32_t i = 0; i < exit->arg_count; i++)
        if (varies(a, exit) || varies(a, exit->args[i]))
            set_varying(a, target->region->results[i], false);
}

static void walk_repeat(struct analysis *a, const struct ir_node *repeat)
{
    struct ir_node *const *parameters = repeat->target->region->parameters;
    bool changed = false;
    for (uint32_t i = 0; i < repeat->arg_count; i++) {
        changed |= varies(a, repeat->args[i]) && !varies(a, parameters[i]);
        if (varies(a, repeat->args[i]))
            set_varying(a, parameters[i], true);
    }
    if (!changed || a->round < PATIENT_ROUNDS)
        return;
    /* A long chain of parameters would take a round each, so all are given up but those that passes rely on. */
    for (uint32_t i = 0; i < repeat->arg_count; i++) {
        const struct ir_node *step = ir_step_of(parameters[i]);
        bool is_counter = step && ir_is_const(step);
        if (!is_counter && parameters[i]->uniformity != IR_UNIFORM)
            set_varying(a, parameters[i], true);
    }
}

static void walk_list(struct analysis *a, const struct ir_list *list, struct ir_node *waiting);

static void walk_construct(struct analysis *a, struct ir_node *node, struct ir_node *waiting)
{
    if (node->op == IR_LANES) { /* within it there is one lane */
        for (uint32_t i = 0; i < node->region->result_count; i++)
            set_varying(a, node->region->results[i], false);
        return;
    }
    if (ir_is_branch(node) && varies(a, node->args[0])) {
        set_varying(a, node, false);
        waiting = node;
    } else if (node->op == IR_LOOP) {
        waiting = varies(a, node) ? node : construct_inner(waiting, a->nodes[node->id].leak);
        for (uint32_t i = 0; i < node->arg_count; i++)
            if (varies(a, node->args[i]))
                set_varying(a, node->region->parameters[i], false);
    }
    for (unsigned i = 0; i < ir_list_count(node); i++)
        walk_list(a, &node->region->lists[i], waiting);
}

static void settle_function(struct analysis *a, struct ir_node *function)
{
    unsigned callers_round = a->round;
    bool caller_changed = a->changed;
    a->round = 0;
    do {
        a->changed = false;
        walk_construct(a, function, NULL);
        a->round++;
    } while (a->changed);
    a->round = callers_round;
    a->changed = caller_changed;
}

static uint32_t varying_results(const struct analysis *a, const struct ir_region *region)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < region->result_count; i++)
        count += varies(a, region->results[i]);
    return count;
}

static void walk_call(struct analysis *a, const struct ir_node *call)
{
    struct ir_node *function = call->target;
    bool was_walked = a->is_walked[function->id], has_news = false;
    for (uint32_t i = 0; i < call->arg_count; i++) {
        const struct ir_node *parameter = function->region->parameters[i];
        bool is_given_up = a->sweep >= PATIENT_ROUNDS && parameter->uniformity != IR_UNIFORM;
        if (!varies(a, parameter) && (is_given_up || varies(a, call->args[i]))) {
            set_varying(a, parameter, false);
            has_news = true;
        }
    }
    if (was_walked && !has_news)
        return;
    uint32_t before = varying_results(a, function->region);
    a->is_walked[function->id] = true;
    settle_function(a, function);
    a->results_changed |= was_walked && varying_results(a, function->region) != before;
}

static void walk_list(struct analysis *a, const struct ir_list *list, struct ir_node *waiting)
{
    ir_for_each (node, list) {
        a->nodes[node->id].waiting = waiting;
        for (uint32_t i = 0; i < node->arg_count; i++) {
            bool numbers_workgroups =
                a->group == GROUP_PACKED_BATCH && ir_is_system(node->args[i], IR_SYSTEM_WORKGROUP_X);
            if (numbers_lanes(node->args[i]) || numbers_workgroups)
                set_varying(a, node->args[i], false);
        }
        if (node->op == IR_EXIT) {
            walk_exit(a, node, waiting);
        } else if (node->op == IR_REPEAT) {
            walk_repeat(a, node);
        } else if (node->op == IR_CALL_FUNCTION) {
            walk_call(a, node);
        } else if (ir_has(node, IR_CONSTRUCT)) {
            walk_construct(a, node, waiting);
            waiting = construct_inner(waiting, a->nodes[node->id].leak);
        } else if (value_varies(a, node)) {
            set_varying(a, node, false);
        }
    }
}

struct divergence *divergence_find(const struct ir_shader *shader, enum group group)
{
    struct analysis a = {shader, group, JOB_NEW(shader->job, struct divergence, shader->node_count)};
    a.is_walked = JOB_NEW(shader->job, bool, shader->node_count);
    do {
        a.results_changed = false;
        ir_for_each (function, shader->root->list)
            a.is_walked[function->id] = false;
        /* The root, and then the functions that nothing calls: they are dead, but have to pass the verifier. */
        ir_for_each_reverse (function, shader->root->list) {
            if (!a.is_walked[function->id])
                settle_function(&a, function);
        }
        a.sweep++;
    } while (a.results_changed);
    return a.nodes;
}

static void record(struct ir_node *value, const struct divergence *nodes)
{
    value->uniformity = nodes[value->id].varying || numbers_lanes(value) ? IR_VARYING : IR_UNIFORM;
}

static void record_node(struct ir_node *node, void *user)
{
    if (ir_has(node, IR_CONSTRUCT | IR_JUMP))
        node->uniformity = IR_UNIFORM; /* they are no values */
    else
        record(node, user);
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (ir_is_leaf(node->args[i]))
            record(node->args[i], user);
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->parameter_count; i++)
        record(node->region->parameters[i], user);
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
        record(node->region->results[i], user);
}

void divergence_record(struct ir_shader *shader)
{
    ir_walk(shader->root->list, record_node, divergence_find(shader, GROUP_GANG));
}
