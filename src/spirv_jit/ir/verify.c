/* Checks that a shader is in SSA form: every value is used where it is visible, and jumps fit their targets. */
#include "spirv_jit/ir/ir.h"

struct verifier {
    struct job *job;
    bool *visible; /* for a construct: it is open */
};

static void require(struct verifier *v, bool holds, const struct ir_node *node, const char *rule)
{
    if (!holds)
        job_fail(v->job, JIT_UNSUPPORTED, "internal error: %s %%%u %s", ir_ops[node->op].name, node->id, rule);
}

static void show(struct verifier *v, struct ir_node *const *values, uint32_t count, bool visible)
{
    for (uint32_t i = 0; i < count; i++)
        v->visible[values[i]->id] = visible;
}

static void verify_jump(struct verifier *v, const struct ir_node *jump)
{
    const struct ir_node *target = jump->target;
    bool repeat = jump->op == IR_REPEAT;
    require(v, v->visible[target->id], jump, "is outside its target");
    require(v, !repeat || jump->list->owner == target, jump, "is not in its loop's own body");
    require(v, jump->arg_count == (repeat ? target->arg_count : target->region->result_count), jump,
            "has the wrong number of values");
    struct ir_node *const *receivers = repeat ? target->region->parameters : target->region->results;
    for (uint32_t i = 0; i < jump->arg_count; i++)
        require(v, jump->args[i]->type == receivers[i]->type, jump, "passes a value of the wrong type");
}

static void verify_list(struct verifier *v, const struct ir_list *list);

static void verify_construct(struct verifier *v, const struct ir_node *node)
{
    const struct ir_region *region = node->region;
    uint32_t parameter_count = node->op == IR_LOOP ? node->arg_count : 0;
    v->visible[node->id] = true;
    show(v, region->parameters, parameter_count, true);
    for (unsigned i = 0; i < ir_list_count(node); i++) {
        require(v, region->lists[i].first, node, "has an empty list");
        verify_list(v, &region->lists[i]);
    }
    v->visible[node->id] = false;
    show(v, region->parameters, parameter_count, false);
    show(v, region->results, region->result_count, true);
}

static void verify_list(struct verifier *v, const struct ir_list *list)
{
    ir_for_each (node, list) {
        bool ends = ir_has(node, IR_JUMP) || (ir_has(node, IR_CONSTRUCT) && !node->region->exit_count);
        require(v, node->list == list, node, "is in another list than it says");
        require(v, ends == !node->next, node, "breaks the rule that a list ends with its only jump");
        for (uint32_t i = 0; i < node->arg_count; i++) {
            const struct ir_node *arg = node->args[i];
            require(v, ir_is_leaf(arg) || v->visible[arg->id], node, "uses a value that is not visible");
            if (ir_ops[node->op].typing >= IR_TYPING_INT)
                require(v, arg->type == node->args[0]->type, node, "has arguments of two types");
        }
        if (ir_has(node, IR_JUMP))
            verify_jump(v, node);
        else if (ir_has(node, IR_CONSTRUCT))
            verify_construct(v, node);
        else
            v->visible[node->id] = true;
    }
    ir_for_each (node, list) {
        v->visible[node->id] = false;
        if (ir_has(node, IR_CONSTRUCT))
            show(v, node->region->results, node->region->result_count, false);
    }
}

void ir_verify(const struct ir_shader *shader)
{
    struct verifier v = {shader->job, JOB_NEW(shader->job, bool, shader->node_count)};
    verify_construct(&v, shader->root);
}
