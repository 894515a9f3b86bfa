/* Copies functions and their calls. That drops the parameters and results that nothing needs, and gives each parameter
 * what is known of it in all calls. */
#include "spirv_jit/ir/rewrite.h"

/* What the live calls pass to one parameter. */
struct passed {
    struct ir_node *constant; /* NULL unless all pass this one */
    struct ir_range range;
};

static struct passed find_passed(const struct ir_rewrite *r, const struct ir_node *parameter)
{
    struct passed passed = {0};
    bool is_first = true;
    for (const struct ir_node *call = parameter->target->region->calls; call; call = call->next_call) {
        struct ir_node *arg = call->args[parameter->position];
        if (!r->live[call->id])
            continue;
        passed.constant = ir_is_const(arg) && (is_first || arg == passed.constant) ? arg : NULL;
        passed.range = ir_range_either(passed.range, ir_range_of(arg));
        is_first = false;
    }
    return passed;
}

struct ir_node *ir_rewrite_function_begin(struct ir_rewrite *r, struct ir_node *old)
{
    struct ir_node *function = ir_function_begin(r->b);
    for (uint32_t i = 0; i < old->region->parameter_count; i++) {
        const struct ir_node *parameter = old->region->parameters[i];
        if (!r->live[parameter->id])
            continue;
        struct passed passed = find_passed(r, parameter);
        if (passed.constant) {
            r->map[parameter->id] = ir_rewrite_lookup(r, passed.constant);
            continue;
        }
        struct ir_node *copy = r->map[parameter->id] = ir_add_parameter(r->b, function, parameter->type);
        ir_rewrite_inherit(r, copy, parameter);
        ir_range_assume(r->b->shader, copy, passed.range);
    }
    return function;
}

void ir_rewrite_function_end(struct ir_rewrite *r, struct ir_node *old, struct ir_node *const *added, uint32_t count)
{
    const struct ir_region *region = old->region;
    struct ir_node **values = JOB_NEW(r->job, struct ir_node *, region->result_count + count);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < region->result_count; i++)
        if (r->live[region->results[i]->id])
            values[kept++] = ir_rewrite_lookup(r, region->results[i]);
    for (uint32_t i = 0; i < count; i++)
        values[kept + i] = added[i];
    struct ir_node *function = r->map[old->id] = ir_function_end(r->b, values, kept + count);

    kept = 0;
    for (uint32_t i = 0; i < region->result_count; i++) {
        bool exists = r->live[region->results[i]->id] && function->region->exit_count;
        r->map[region->results[i]->id] = exists ? function->region->results[kept++] : NULL;
    }
}

void ir_rewrite_functions(struct ir_rewrite *r)
{
    for (struct ir_node *old = r->from->root->list->first; old != r->from->root; old = old->next) {
        if (!r->live[old->id])
            continue;
        r->job->source = old->source;
        if (r->visit_function) {
            r->visit_function(r, old);
            continue;
        }
        ir_rewrite_function_begin(r, old);
        ir_rewrite_copy(r, old);
        ir_rewrite_function_end(r, old, NULL, 0);
    }
}

struct ir_node *ir_rewrite_call(struct ir_rewrite *r, struct ir_node *old, struct ir_node *const *added)
{
    struct ir_node *function = r->map[old->target->id];
    uint32_t count = function->region->parameter_count, kept = 0;
    struct ir_node **args = JOB_NEW(r->job, struct ir_node *, count);
    for (uint32_t i = 0; i < old->arg_count; i++)
        if (ir_rewrite_passes(r, old->target->region->parameters[i]))
            args[kept++] = ir_mapped(r, old->args[i]);
    for (uint32_t i = kept; added && i < count; i++)
        args[i] = added[i - kept];
    return r->map[old->id] = ir_call_function(r->b, function, args);
}

struct ir_node *ir_added_result(struct ir_builder *b, struct ir_node *call, uint32_t i, uint32_t count,
                                enum ir_type type)
{
    return ir_call_result(b, call, call->target->region->result_count - count + i, type);
}
