/* Walks the shader for the verifier, and checks its structure: lists, jumps, and where each value is visible. */
#include "spirv_jit/ir/text.h"
#include "spirv_jit/ir/verify_private.h"

void verify_fail(const struct verifier *v, const struct ir_node *node, const char *complaint)
{
    struct job *job = v->shader->job;
    job->source = node->source;
    if (ir_is_leaf(node))
        job_fail(job, JIT_UNSUPPORTED, "internal error after %s: a %s %s", v->maker, ir_ops[node->op].name, complaint);
    job_fail(job, JIT_UNSUPPORTED, "internal error after %s: the %s at %%%u %s", v->maker, ir_ops[node->op].name,
             ir_printed_number(v->shader, node), complaint);
}

static void set_visible(struct verifier *v, struct ir_node *const *values, uint32_t count, bool visible)
{
    for (uint32_t i = 0; i < count; i++)
        v->visible[values[i]->id] = visible;
}

static void verify_passing(const struct verifier *v, const struct ir_node *node, struct ir_node *const *receivers,
                           uint32_t count)
{
    require(v, node->arg_count == count, node, "passes the wrong number of values");
    for (uint32_t i = 0; i < count; i++) {
        require(v, node->args[i]->type == receivers[i]->type, node, "passes a value of the wrong type");
        require(v, v->lanes || ir_varies(receivers[i]) || !ir_varies(node->args[i]), node,
                "passes a varying value on as a uniform one");
    }
}

static void verify_jump(const struct verifier *v, const struct ir_node *jump)
{
    const struct ir_node *target = jump->target;
    require(v, v->visible[target->id], jump, "is outside its target");
    if (jump->op == IR_REPEAT) {
        require(v, target->op == IR_LOOP && jump->list->owner == target, jump, "is not in its loop's own body");
        verify_passing(v, jump, target->region->parameters, target->arg_count);
        return;
    }
    bool stays_in_lanes = !v->lanes || target->list->depth > v->lanes->list->depth;
    require(v, stays_in_lanes || (target == v->lanes && jump->list->owner == target), jump, "leaves lanes early");
    verify_passing(v, jump, target->region->results, target->region->result_count);
}

static void verify_call(const struct verifier *v, const struct ir_node *call)
{
    const struct ir_node *function = call->target;
    require(v, function->op == IR_FUNCTION && v->is_defined[function->id], call, "does not follow its function");
    require(v, call->flags == function->flags, call, "differs from its function in whether it writes");
    verify_passing(v, call, function->region->parameters, function->region->parameter_count);
}

static void verify_owner(const struct verifier *v, const struct ir_node *node)
{
    const struct ir_node **owner = &v->owners[node->bits];
    bool is_global = v->shader->locals.items[node->bits].traits & IR_LOCAL_GLOBAL;
    require(v, is_global || !*owner || *owner == v->function, node, "uses a local of another function");
    *owner = v->function;
}

/* The rules for what may stand in a function, and in a switch. */
static void verify_place(const struct verifier *v, const struct ir_node *node)
{
    bool in_function = v->function != v->shader->root;
    require(v, node->op != IR_FUNCTION, node, "is within other code");
    require(v, node->op != IR_BARRIER || !(in_function || v->switches), node, "is within a function or a switch");
    require(v, node->op != IR_YIELD || !in_function, node, "is within a function");
    require(v, !in_function || !ir_has_effect(node) || (v->function->flags & IR_WRITES), node,
            "has an effect in a function that is said to have none");
    if (ir_has(node, IR_ON_LOCAL))
        verify_owner(v, node);
}

static void verify_list(struct verifier *v, const struct ir_list *list);

static void verify_construct(struct verifier *v, const struct ir_node *node)
{
    const struct ir_region *region = node->region;
    const struct ir_node *outer_lanes = v->lanes;
    uint32_t parameter_count = region->parameter_count;
    if (node->op == IR_LOOP)
        verify_passing(v, node, region->parameters, parameter_count);
    v->lanes = node->op == IR_LANES ? node : outer_lanes;
    v->switches += node->op == IR_SWITCH;
    v->visible[node->id] = true;
    set_visible(v, region->parameters, parameter_count, true);
    for (unsigned i = 0; i < ir_list_count(node); i++) {
        require(v, region->lists[i].first, node, "has an empty list");
        verify_list(v, &region->lists[i]);
    }
    v->lanes = outer_lanes;
    v->switches -= node->op == IR_SWITCH;
    v->visible[node->id] = false;
    set_visible(v, region->parameters, parameter_count, false);
    set_visible(v, region->results, region->result_count, node->op != IR_FUNCTION);
    for (uint32_t i = 0; i < region->result_count; i++) {
        verify_range(v, region->results[i]);
        require(v, node->op != IR_LANES || ir_varies(region->results[i]), node, "gives a uniform result");
    }
}

static void verify_arguments(const struct verifier *v, const struct ir_node *node)
{
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct ir_node *arg = node->args[i];
        bool is_visible = ir_is_leaf(arg) || (v->visible[arg->id] && !ir_has(arg, IR_CONSTRUCT));
        require(v, is_visible || v->shader->stage == IR_STAGE_LOOSE, node, "uses a value that is not visible");
        if (ir_is_leaf(arg))
            verify_allowed(v, arg);
    }
}

static void verify_node(struct verifier *v, const struct ir_node *node)
{
    verify_allowed(v, node);
    verify_arguments(v, node);
    verify_operands(v, node);
    verify_range(v, node);
    verify_uniformity(v, node);
    verify_place(v, node);
    if (node->op == IR_CALL_FUNCTION)
        verify_call(v, node);
    if (ir_has(node, IR_JUMP))
        verify_jump(v, node);
    else if (ir_has(node, IR_CONSTRUCT))
        verify_construct(v, node);
    else
        v->visible[node->id] = true;
}

static void verify_list(struct verifier *v, const struct ir_list *list)
{
    ir_for_each (node, list) {
        bool never_goes_on = ir_has(node, IR_JUMP) || (ir_has(node, IR_CONSTRUCT) && !node->region->exit_count);
        require(v, node->list == list, node, "is in another list than it says");
        require(v, !never_goes_on || !node->next, node, "has code behind it that cannot be reached");
        require(v, never_goes_on || node->next, node, "ends a list without a jump");
        verify_node(v, node);
    }
    ir_for_each (node, list) {
        v->visible[node->id] = false;
        if (ir_has(node, IR_CONSTRUCT))
            set_visible(v, node->region->results, node->region->result_count, false);
    }
}

void ir_verify(const struct ir_shader *shader, const char *maker)
{
    struct verifier v = {
        .shader = shader,
        .maker = maker,
        .visible = JOB_NEW(shader->job, bool, shader->node_count),
        .is_defined = JOB_NEW(shader->job, bool, shader->node_count),
        .owners = JOB_NEW(shader->job, const struct ir_node *, shader->locals.count),
    };
    const struct tuff_kernel_info *info = &shader->info;
    bool has_gangs = is_power_of_two(info->gang_width) && is_power_of_two(info->workgroups_per_gang) &&
                     info->workgroups_per_gang <= info->gang_width;
    require(&v, has_gangs || shader->stage < IR_STAGE_SIZED, shader->root, "is in a shader without a gang's width");
    ir_for_each (function, shader->root->list) {
        v.function = function;
        verify_construct(&v, function);
        v.is_defined[function->id] = true;
    }
}
