/* See pairs.h. */
#include "spirv_jit/math/pairs.h"

struct pair pair_of(struct ir_builder *b, struct ir_node *x)
{
    return (struct pair){x, number(b, x, 0)};
}

struct pair pair_constant(struct ir_builder *b, const double parts[2])
{
    return (struct pair){ir_float(b, IR_F64, parts[0]), ir_float(b, IR_F64, parts[1])};
}

struct pair pair_select(struct ir_builder *b, struct ir_node *condition, struct pair x, struct pair y)
{
    struct ir_node *high = ir_select(b, condition, x.high, y.high);
    return (struct pair){high, ir_select(b, condition, x.low, y.low)};
}

struct pair pair_scale(struct ir_builder *b, struct pair x, double factor)
{
    struct ir_node *high = op_number(b, IR_FMUL, x.high, factor);
    return (struct pair){high, op_number(b, IR_FMUL, x.low, factor)};
}

struct ir_node *pair_round(struct ir_builder *b, struct pair x)
{
    return ir_fadd(b, x.high, x.low);
}

struct pair pair_sum(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    struct ir_node *sum = ir_fadd(b, x, y);
    struct ir_node *share_of_y = ir_fsub(b, sum, x);
    struct ir_node *lost_of_x = ir_fsub(b, x, ir_fsub(b, sum, share_of_y));
    return (struct pair){sum, ir_fadd(b, lost_of_x, ir_fsub(b, y, share_of_y))};
}

struct pair pair_ordered_sum(struct ir_builder *b, struct ir_node *larger, struct ir_node *smaller)
{
    struct ir_node *sum = ir_fadd(b, larger, smaller);
    return (struct pair){sum, ir_fsub(b, smaller, ir_fsub(b, sum, larger))};
}

struct pair pair_split(struct ir_builder *b, struct ir_node *x)
{
    enum { LOW_BITS = 27 };
    struct ir_node *high = ir_bitcast(b, IR_F64, ir_op_imm(b, IR_AND, bits_of(b, x), ~low_bits(LOW_BITS)));
    return (struct pair){high, ir_fsub(b, x, high)};
}

struct pair pair_product(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    struct ir_node *product = ir_fmul(b, x, y);
    struct ir_node *error = ir_fneg(b, product);
    if (has_fma(b))
        return (struct pair){product, ir_fma(b, x, y, error)};
    struct pair left = pair_split(b, x), right = pair_split(b, y);
    error = ir_fmad(b, left.high, right.high, error);
    error = ir_fmad(b, left.high, right.low, error);
    error = ir_fmad(b, left.low, right.high, error);
    return (struct pair){product, ir_fmad(b, left.low, right.low, error)};
}

struct pair pair_add(struct ir_builder *b, struct pair x, struct pair y)
{
    struct pair sum = pair_sum(b, x.high, y.high);
    return pair_ordered_sum(b, sum.high, ir_fadd(b, sum.low, ir_fadd(b, x.low, y.low)));
}

struct pair pair_multiply(struct ir_builder *b, struct pair x, struct pair y)
{
    struct pair product = pair_product(b, x.high, y.high);
    product.low = ir_fmad(b, x.high, y.low, ir_fmad(b, x.low, y.high, product.low));
    return product;
}

struct pair pair_divide(struct ir_builder *b, struct pair x, struct pair y)
{
    struct ir_node *quotient = ir_fdiv(b, x.high, y.high);
    struct pair back = pair_product(b, quotient, y.high);
    struct ir_node *rest = ir_fsub(b, ir_fsub(b, x.high, back.high), back.low);
    rest = ir_fmad(b, ir_fneg(b, quotient), y.low, ir_fadd(b, rest, x.low));
    return (struct pair){quotient, ir_fdiv(b, rest, y.high)};
}
