/* Builds the operations that the CPU lacks from those that it has; see math/expand.h.
 *
 *   udiv(x, y)   =>   f2u(u2f(x) / u2f(y))     for vectors; or a multiplication, if y is uniform
 */
#include "spirv_jit/math/expand.h"

#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/math/floats.h"
#include "spirv_jit/math/integers.h"
#include "spirv_jit/passes/passes.h"

/* Granlund and Montgomery's division by a multiplication, whose constants here are scalars worked out at run time. */
static struct ir_node *divide_by_uniform(struct ir_builder *b, struct ir_node *x, struct ir_node *divisor)
{
    struct ir_node *d = ir_zext(b, IR_I64, ir_op_imm(b, IR_UMAX, divisor, 1)), *one = ir_u64(b, 1);
    struct ir_node *bits = ir_sub(b, ir_u64(b, 64), ir_clz(b, ir_sub(b, d, one)));
    struct ir_node *excess = ir_op_imm(b, IR_SHL, ir_sub(b, ir_shl(b, one, bits), d), 32);
    struct ir_node *factor = ir_op_imm(b, IR_ADD, ir_trunc(b, IR_I32, ir_udiv(b, excess, d)), 1);
    struct ir_node *shift = ir_op_imm(b, IR_AND, ir_trunc(b, IR_I32, bits), 63),
                   *first = ir_op_imm(b, IR_UMIN, shift, 1);

    struct ir_node *product = ir_mul(b, ir_zext(b, IR_I64, x), ir_zext(b, IR_I64, factor));
    struct ir_node *high = ir_trunc(b, IR_I32, ir_op_imm(b, IR_USHR, product, 32));
    struct ir_node *sum = ir_add(b, high, ir_ushr(b, ir_sub(b, x, high), first));
    return ir_ushr(b, sum, ir_op_imm(b, IR_AND, ir_sub(b, shift, first), 31));
}

static struct ir_node *with_sign(struct ir_builder *b, struct ir_node *x, struct ir_node *sign)
{
    return ir_sub(b, ir_xor(b, x, sign), sign);
}

static struct ir_node *expand_by_uniform(struct ir_rewrite *r, const struct ir_node *node, enum ir_op op)
{
    struct ir_builder *b = r->b;
    struct ir_node *x = ir_mapped(r, node->args[0]), *y = ir_mapped(r, node->args[1]), *zero = ir_u32(b, 0);
    bool is_signed = op == IR_SDIV || op == IR_SREM;
    b->hoist = job_optimises(r->job, OPTIMISE_HOIST);
    struct ir_node *x_sign = is_signed ? ir_op_imm(b, IR_SSHR, x, 31) : zero;
    struct ir_node *y_sign = is_signed ? ir_op_imm(b, IR_SSHR, y, 31) : zero;
    struct ir_node *quotient = divide_by_uniform(b, with_sign(b, x, x_sign), with_sign(b, y, y_sign));
    quotient = with_sign(b, quotient, ir_xor(b, x_sign, y_sign));
    y = ir_select(b, ir_op_imm(b, IR_EQ, y, 0), ir_u32(b, 1), y);
    b->hoist = false;
    return op == IR_UDIV || op == IR_SDIV ? quotient : ir_sub(b, x, ir_mul(b, quotient, y));
}

/* NULL if the CPU has the operation. `op` stands in for the node's own. */
static struct ir_node *expand(struct ir_rewrite *r, const struct ir_node *node, enum ir_op op)
{
    if (op == IR_FMA && node->type == IR_F32 && !r->job->target->has_fma)
        return math_fma_through_doubles(r->b, ir_mapped_args(r, node));
    bool divides_vectors = ir_divides(op) && ir_varies(node);
    if (!divides_vectors && ir_ops[op].typing != IR_TYPING_CONVERT)
        return NULL;
    bool has_uniform_divisor = divides_vectors && !ir_is_const(node->args[1]) && !ir_varies(node->args[1]);
    if (has_uniform_divisor && node->type == IR_I32 && job_optimises(r->job, OPTIMISE_DIVIDE))
        return expand_by_uniform(r, node, op);
    const struct ir_node model = {op, node->type, node->flags};
    return math_expand(r->b, &model, ir_mapped_args(r, node), r->job->target->has_half_conversions);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct ir_node *result = expand(r, node, node->op == IR_SMOD ? IR_SREM : node->op);
    if (node->op == IR_SMOD) {
        struct ir_node **args = ir_mapped_args(r, node);
        result = math_modulo(r->b, result ? result : ir_srem(r->b, args[0], args[1]), args[1]);
    }
    if (result)
        r->map[node->id] = result;
    return result;
}

struct ir_shader *pass_expand(struct ir_shader *shader)
{
    struct ir_rewrite r = {.visit = visit};
    ir_rewrite_begin(&r, shader);
    return ir_rewrite_all(&r);
}
