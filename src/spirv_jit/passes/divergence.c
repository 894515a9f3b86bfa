/* Everything starts out uniform, and the shader is walked until nothing more turns out to vary.
 *
 * A loop's counter stays uniform however many lanes leave the loop, as those that stay agree on it. What a lane takes
 * out of such a loop varies. */
#include "spirv_jit/passes/divergence.h"

#include "spirv_jit/ir/rewrite.h"

enum { PATIENT_ROUNDS = 8 };

struct analysis {
    const struct ir_shader *shader;
    enum group group;
    struct divergence *nodes;
    unsigned round;
    bool changed;
};

static bool varies(const struct analysis *a, const struct ir_node *node)
{
    return a->nodes[node->id].varying;
}

static void set_varying(struct analysis *a, const struct ir_node *node, bool seen_already)
{
    a->changed |= seen_already && !varies(a, node);
    a->nodes[node->id].varying = true;
}

static bool value_varies(const struct analysis *a, const struct ir_node *node)
{
    bool gang = a->group == GROUP_GANG;
    uint32_t width = a->shader->info.gang_width;
    switch (node->op) {
    case IR_BALLOT: return !gang;
    case IR_SHUFFLE: return varies(a, node->args[0]) && (!gang || varies(a, node->args[1]));
    case IR_REDUCE: return !gang || (node->combine.cluster && node->combine.cluster < width);
    case IR_ATOMIC: return !(node->flags & IR_ONCE);
    case IR_SCAN:
    case IR_PRESCAN:
    case IR_LOAD_LOCAL:
    case IR_CALL: return true;
    case IR_LOAD:
        /* Gangs run one after another, and each sees what those before it wrote. */
        if (!gang && node->access.space != IR_SPACE_CONSTANT &&
            (node->flags & (IR_READ_ONLY | IR_VOLATILE)) != IR_READ_ONLY)
            return true;
        if (node->flags & IR_WIDE)
            return true;
        break;
    case IR_USHR:
        if (gang && node->args[0]->op == IR_SYSTEM && node->args[0]->bits == IR_SYSTEM_LOCAL_INDEX &&
            ir_is_const(node->args[1]) && node->args[1]->bits >= (unsigned)__builtin_ctz(width))
            return false;
        break;
    default: break;
    }
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (varies(a, node->args[i]))
            return true;
    return false;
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
    /* A long chain of parameters would take a round each. */
    for (uint32_t i = 0; changed && a->round >= PATIENT_ROUNDS && i < repeat->arg_count; i++)
        if (!ir_step_of(parameters[i]) || !ir_is_const(ir_step_of(parameters[i])))
            set_varying(a, parameters[i], true);
}

static void walk_list(struct analysis *a, const struct ir_list *list, struct ir_node *waiting);

static void walk_construct(struct analysis *a, struct ir_node *node, struct ir_node *waiting)
{
    if (node->op == IR_LANES) { /* within it there is one lane */
        for (uint32_t i = 0; i < node->region->result_count; i++)
            set_varying(a, node->region->results[i], false);
        return;
    }
    if (node->op == IR_IF && varies(a, node->args[0])) {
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

static void walk_list(struct analysis *a, const struct ir_list *list, struct ir_node *waiting)
{
    ir_for_each (node, list) {
        a->nodes[node->id].waiting = waiting;
        for (uint32_t i = 0; i < node->arg_count; i++) {
            const struct ir_node *arg = node->args[i];
            if (arg->op == IR_SYSTEM && (arg->bits == IR_SYSTEM_LOCAL_INDEX || arg->bits == IR_SYSTEM_LANE))
                set_varying(a, arg, false);
        }
        if (node->op == IR_EXIT) {
            walk_exit(a, node, waiting);
        } else if (node->op == IR_REPEAT) {
            walk_repeat(a, node);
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
    do {
        a.changed = false;
        walk_construct(&a, shader->root, NULL);
        a.round++;
    } while (a.changed);
    return a.nodes;
}
