/* Builds the operations that the CPU lacks from those that it has; see math/expand.h.
 *
 *   udiv(x, y)   =>   f2u(u2f(x) / u2f(y))     where it is a vector
 */
#include "spirv_jit/math/expand.h"

#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/math/floats.h"
#include "spirv_jit/passes/divergence.h"
#include "spirv_jit/passes/passes.h"

struct expansion {
    struct ir_rewrite r;
    const struct divergence *divergence;
};

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    const struct expansion *e = (struct expansion *)r;
    if (node->op == IR_FMA && node->type == IR_F32 && !r->job->target->has_fma) {
        r->map[node->id] = math_fma_through_doubles(r->b, ir_mapped_args(r, node));
        return true;
    }
    bool scalar = !e->divergence[node->id].varying;
    bool divides = node->op >= IR_UDIV && node->op <= IR_SREM;
    if (divides ? scalar : ir_ops[node->op].typing != IR_TYPING_CONVERT)
        return false;
    r->map[node->id] = math_expand(r->b, node, ir_mapped_args(r, node), r->job->target->has_half_conversions);
    return r->map[node->id];
}

struct ir_shader *pass_expand(const struct ir_shader *shader)
{
    struct expansion e = {.r.visit = visit};
    ir_rewrite_begin(&e.r, shader);
    e.divergence = divergence_find(shader, GROUP_GANG);
    return ir_rewrite_all(&e.r);
}
