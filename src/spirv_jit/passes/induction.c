/* Splits a counter that starts differently in each invocation, but steps alike, into its start and a uniform rest.
 *
 *   for (i = id; i < n; i += 256) a[i]   =>   for (k = 0; id + k < n; k += 256) a[id + k]
 *
 * So no shape has to be followed round a loop, and no vector kept across a barrier. */
#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_TERMS = 16 };

struct splitting {
    struct ir_rewrite r;
    const struct divergence *divergence;
    struct ir_node **rests; /* by the old parameter's id: the new, uniform one */
};

/* The operand through which a sum varies, if its other one is uniform. */
static struct ir_node *varying_term(const struct splitting *s, const struct ir_node *sum)
{
    if (sum->op != IR_ADD && sum->op != IR_SUB)
        return NULL;
    if (!s->divergence[sum->args[1]->id].varying)
        return sum->args[0];
    return sum->op == IR_ADD && !s->divergence[sum->args[0]->id].varying ? sum->args[1] : NULL;
}

static bool steps_uniformly(const struct splitting *s, const struct ir_node *parameter)
{
    if (!ir_rewrite_keeps(&s->r, parameter) || !s->divergence[parameter->id].varying)
        return false;
    const struct ir_node *node = ir_repeat_of(parameter->target)->args[parameter->position];
    for (unsigned i = 0; node && node != parameter && i < MAX_TERMS; i++)
        node = varying_term(s, node);
    return node == parameter;
}

static struct ir_node *next_rest(struct splitting *s, const struct ir_node *node)
{
    if (node->op == IR_PARAMETER)
        return s->rests[node->id];
    const struct ir_node *term = varying_term(s, node);
    struct ir_node *uniform_term = term == node->args[0] ? node->args[1] : node->args[0];
    return ir_op2(s->r.b, node->op, next_rest(s, term), ir_mapped(&s->r, uniform_term));
}

static void rewrite_loop(struct splitting *s, struct ir_node *old)
{
    struct ir_rewrite *r = &s->r;
    struct ir_node *const *parameters = old->region->parameters;
    struct ir_node **starts = ir_mapped_args(r, old), **values = ir_mapped_args(r, old);
    for (uint32_t i = 0; i < old->arg_count; i++)
        if (steps_uniformly(s, parameters[i]))
            values[i] = ir_const(r->b, parameters[i]->type, 0);

    struct ir_node *loop = r->map[old->id] = ir_loop_begin_with(r->b, old->flags, values, old->arg_count);
    for (uint32_t i = 0; i < old->arg_count; i++) {
        struct ir_node *copy = r->map[parameters[i]->id] = loop->region->parameters[i];
        if (steps_uniformly(s, parameters[i])) {
            const struct ir_node *step = ir_step_of(parameters[i]);
            /* A known maximum comes from a count of trips. If every step was upwards, it bounds the rest too. */
            if (step && ir_is_const(step) && MAX(step->bits, parameters[i]->max) <= ir_type_mask(step->type) / 2)
                ir_range_assume(r->b->shader, copy, ir_at_most(parameters[i]->max));
            s->rests[parameters[i]->id] = copy;
            r->map[parameters[i]->id] = ir_add(r->b, starts[i], copy);
        } else {
            ir_rewrite_inherit(r, copy, parameters[i]);
        }
    }
    ir_rewrite_list(r, &old->region->lists[0]);
    ir_rewrite_end(r, old);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct splitting *s = (struct splitting *)r;
    if (node->op == IR_LOOP) {
        rewrite_loop(s, node);
    } else if (node->op == IR_REPEAT) {
        struct ir_node **values = ir_mapped_args(r, node);
        for (uint32_t i = 0; i < node->arg_count; i++)
            if (s->rests[node->target->region->parameters[i]->id])
                values[i] = next_rest(s, node->args[i]);
        ir_repeat_with(r->b, values);
    }
    return node->op == IR_LOOP || node->op == IR_REPEAT;
}

struct ir_shader *pass_split_inductions(struct ir_shader *shader)
{
    if (!job_optimises(shader->job, OPTIMISE_INDUCTION))
        return shader;
    struct splitting s = {.r.visit = visit};
    ir_rewrite_begin(&s.r, shader);
    s.divergence = divergence_find(shader, GROUP_WORKGROUP);
    s.rests = JOB_NEW(s.r.job, struct ir_node *, shader->node_count);
    return ir_rewrite_all(&s.r);
}
