/* Flushing, rounding toward zero, frexp and ldexp.
 *
 * To round toward zero, an operation is done in F64 as usual, and the sign of its rounding error is then worked out
 * exactly. If the result grew, its bits less one are the answer, even when it overflowed. */
#include "spirv_jit/math/floats.h"

#include "spirv_jit/math/convert.h"
#include "spirv_jit/math/shorthand.h"

struct ir_node *math_flush_below(struct ir_builder *b, struct ir_node *x, double limit)
{
    struct ir_node *zero = with_sign_of(b, number(b, x, 0), x);
    return ir_select(b, op_number(b, IR_FLT, ir_fabs(b, x), limit), zero, x);
}

struct ir_node *math_flush(struct ir_builder *b, struct ir_node *x)
{
    return math_flush_below(b, x, smallest_normal(x->type));
}

static struct ir_node *is_finite(struct ir_builder *b, struct ir_node *x)
{
    return op_number(b, IR_FLT, ir_fabs(b, x), INFINITY);
}

struct math_parts math_frexp(struct ir_builder *b, struct ir_node *x)
{
    enum ir_type type = x->type;
    unsigned shift = fraction_bits(type);
    uint32_t half_exponent = (uint32_t)exponent_bias(type) - 1;
    uint64_t exponent_mask = sign_bit(type) - 1 - low_bits(shift);

    struct ir_node *denormal = op_number(b, IR_FLT, ir_fabs(b, x), smallest_normal(type));
    struct ir_node *bits = bits_of(b, ir_select(b, denormal, op_number(b, IR_FMUL, x, ldexp(1, (int)shift)), x));
    struct ir_node *field = ir_zext(b, IR_I32, ir_op_imm(b, IR_USHR, ir_op_imm(b, IR_AND, bits, exponent_mask), shift));
    struct ir_node *exponent = ir_op_imm(b, IR_SUB, field, half_exponent);
    exponent = ir_select(b, denormal, ir_op_imm(b, IR_SUB, exponent, shift), exponent);
    bits = ir_op_imm(b, IR_OR, ir_op_imm(b, IR_AND, bits, ~exponent_mask), (uint64_t)half_exponent << shift);

    struct ir_node *ordinary = is_finite(b, x);
    ordinary = ir_and(b, ordinary, exceeds(b, ir_fabs(b, x), 0));
    struct ir_node *mantissa = ir_select(b, ordinary, ir_bitcast(b, type, bits), x);
    return (struct math_parts){mantissa, ir_select(b, ordinary, exponent, ir_u32(b, 0))};
}

static struct ir_node *power_of_two(struct ir_builder *b, enum ir_type type, struct ir_node *exponent)
{
    struct ir_node *field = ir_zext(b, bits_type(type), ir_op_imm(b, IR_ADD, exponent, (uint64_t)exponent_bias(type)));
    return ir_bitcast(b, type, ir_op_imm(b, IR_SHL, field, fraction_bits(type)));
}

struct ir_node *math_ldexp(struct ir_builder *b, struct ir_node *x, struct ir_node *exponent, bool toward_zero)
{
    unsigned flags = add_flags(b, IR_EXACT);
    int bias = exponent_bias(x->type);
    struct math_parts parts = math_frexp(b, x);
    exponent = ir_sext(b, exponent->type == IR_I64 ? IR_I64 : IR_I32, exponent);
    exponent = ir_sext(b, IR_I32, clamp_signed(b, exponent, INT16_MIN, INT16_MAX));
    exponent = clamp_signed(b, ir_add(b, exponent, parts.exponent), -bias - (int)fraction_bits(x->type) - 1, bias + 2);

    /* Half the exponent leaves the mantissa normal, so only the second product rounds. */
    struct ir_node *half = ir_op_imm(b, IR_SSHR, exponent, 1);
    struct ir_node *factors[3] = {0};
    factors[0] = ir_fmul(b, parts.mantissa, power_of_two(b, x->type, half));
    factors[1] = power_of_two(b, x->type, ir_sub(b, exponent, half));
    struct ir_node *result = math_arithmetic(b, IR_FMUL, factors, toward_zero);
    b->flags = flags;
    return result;
}

struct ir_node *math_fraction(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *magnitude = ir_fabs(b, x);
    struct ir_node *fraction = ir_fsub(b, magnitude, ir_ftrunc(b, magnitude));
    return with_sign_of(b, ir_select(b, op_number(b, IR_FEQ, magnitude, INFINITY), number(b, x, 0), fraction), x);
}

struct ir_node *math_sign(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *unit = with_sign_of(b, number(b, x, 1), x);
    return ir_select(b, exceeds(b, ir_fabs(b, x), 0), unit, number(b, x, 0));
}

/* x + y - sum, exactly. If the sum overflowed it is the opposite infinity, and for an infinite term a NaN. */
static struct ir_node *sum_error(struct ir_builder *b, struct ir_node *x, struct ir_node *y, struct ir_node *sum)
{
    struct ir_node *size = ir_fabs(b, x);
    struct ir_node *swap = ir_flt(b, size, ir_fabs(b, y));
    struct ir_node *absorbed = ir_fsub(b, sum, ir_select(b, swap, y, x));
    return ir_fsub(b, ir_select(b, swap, x, y), absorbed);
}

/* Whether `result` is further from zero than `result + error`. */
static struct ir_node *opposes(struct ir_builder *b, struct ir_node *error, struct ir_node *result)
{
    return op_number(b, IR_FLT, with_sign_of(b, error, result), 0);
}

/* The product is exact. Rounding the sum to odd keeps the second rounding from moving it. */
struct ir_node *math_fma_through_doubles(struct ir_builder *b, struct ir_node *const *args)
{
    unsigned flags = add_flags(b, IR_EXACT);
    struct ir_node *product = ir_fconvert(b, IR_F64, args[0]);
    product = ir_fmul(b, product, ir_fconvert(b, IR_F64, args[1]));
    struct ir_node *addend = ir_fconvert(b, IR_F64, args[2]);
    struct ir_node *sum = ir_fadd(b, product, addend);
    struct ir_node *error = sum_error(b, product, addend, sum);
    struct ir_node *bits = ir_add(b, bits_of(b, sum), ir_sext(b, IR_I64, opposes(b, error, sum)));
    bits = ir_or(b, bits, ir_zext(b, IR_I64, exceeds(b, ir_fabs(b, error), 0)));
    b->flags = flags;
    return ir_fconvert(b, IR_F32, ir_bitcast(b, IR_F64, bits));
}

/* Whether x * y + z is below zero. When it is exactly zero FMA gives +0, and when it underflows the sign remains. */
static struct ir_node *falls_short(struct ir_builder *b, struct ir_node *x, struct ir_node *y, struct ir_node *z)
{
    struct ir_node *residue = ir_fma(b, x, y, z);
    struct ir_node *negative = is_negative(b, bits_of(b, residue));
    return ir_and(b, negative, ir_feq(b, residue, residue));
}

/* Has the sign of x * y + z - fma(x, y, z), if nothing overflows or underflows (Boldo and Muller, 2011). */
static struct ir_node *fused_error(struct ir_builder *b, struct ir_node *x, struct ir_node *y, struct ir_node *z)
{
    struct ir_node *product = ir_fmul(b, x, y);
    struct ir_node *product_error = ir_fma(b, x, y, ir_fneg(b, product));
    struct ir_node *low = ir_fadd(b, z, product_error);
    struct ir_node *high = ir_fadd(b, product, low);
    struct ir_node *error = ir_fsub(b, high, ir_fma(b, x, y, z));
    error = ir_fadd(b, error, sum_error(b, product, low, high));
    return ir_fadd(b, error, sum_error(b, z, product_error, low));
}

/* A mantissa times 2^(exponent - top). Far below the other term, only its sign matters. */
static struct ir_node *scale_term(struct ir_builder *b, struct ir_node *mantissa, struct ir_node *exponent,
                                  struct ir_node *top)
{
    return ir_fmul(b, mantissa, power_of_two(b, IR_F64, clamp_signed(b, ir_sub(b, exponent, top), -200, 0)));
}

/* Repeats the operation with its terms scaled to about 1, where fused_error holds. */
static struct ir_node *fused_result_grew(struct ir_builder *b, struct ir_node *const *args, struct ir_node *result)
{
    struct math_parts x = math_frexp(b, args[0]);
    struct math_parts y = math_frexp(b, args[1]);
    struct math_parts z = math_frexp(b, args[2]);
    struct ir_node *product_exponent = ir_add(b, x.exponent, y.exponent);
    struct ir_node *top = ir_smax(b, product_exponent, z.exponent);
    top = ir_select(b, op_number(b, IR_FEQ, args[2], 0), product_exponent, top);
    struct ir_node *factor = scale_term(b, x.mantissa, product_exponent, top);
    struct ir_node *addend = scale_term(b, z.mantissa, z.exponent, top);

    /* The two differ if the real result overflowed or became a denormal. */
    struct ir_node *scaled = math_ldexp(b, result, ir_sub(b, ir_u32(b, 0), top), false);
    struct ir_node *error = ir_fsub(b, ir_fma(b, factor, y.mantissa, addend), scaled);
    struct ir_node *fine_error = fused_error(b, factor, y.mantissa, addend);
    struct ir_node *grew = opposes(b, ir_select(b, op_number(b, IR_FEQ, error, 0), fine_error, error), result);
    return ir_and(b, grew, exceeds(b, ir_fabs(b, ir_fmul(b, x.mantissa, y.mantissa)), 0));
}

static struct ir_node *result_grew(struct ir_builder *b, enum ir_op op, struct ir_node *const *args,
                                   struct ir_node *result)
{
    if (op == IR_FADD)
        return opposes(b, sum_error(b, args[0], args[1], result), result);
    if (op == IR_FMA)
        return fused_result_grew(b, args, result);
    struct ir_node *x = ir_fabs(b, args[0]);
    struct ir_node *y = ir_fabs(b, op == IR_FSQRT ? result : args[1]);
    struct ir_node *negated = ir_fneg(b, ir_fabs(b, result));
    return op == IR_FMUL ? falls_short(b, x, y, negated) : falls_short(b, negated, y, x);
}

static struct ir_node *apply(struct ir_builder *b, enum ir_op op, struct ir_node *const *args)
{
    int count = ir_ops[op].arg_count;
    if (count == 1)
        return ir_op1(b, op, args[0]);
    return count == 2 ? ir_op2(b, op, args[0], args[1]) : ir_op3(b, op, args[0], args[1], args[2]);
}

static struct ir_node *apply_toward_zero(struct ir_builder *b, enum ir_op op, struct ir_node *const *args)
{
    enum ir_type type = args[0]->type;
    struct ir_node *wide[3] = {args[0], args[0], args[0]};
    for (int i = 0; i < ir_ops[op].arg_count; i++)
        wide[i] = ir_fconvert(b, IR_F64, args[i]);

    if (op == IR_FSUB) {
        wide[1] = ir_fneg(b, wide[1]);
        op = IR_FADD;
    } else if (op == IR_FMA && type != IR_F64) {
        wide[0] = ir_fmul(b, wide[0], wide[1]);
        wide[1] = wide[2];
        op = IR_FADD;
    }

    /* Of narrower floats a product is exact, and a quotient or a root never rounds onto a value of their type. */
    struct ir_node *result = apply(b, op, wide);
    if (type == IR_F64 || op == IR_FADD) {
        struct ir_node *step = ir_zext(b, IR_I64, result_grew(b, op, wide, result));
        result = ir_bitcast(b, IR_F64, ir_sub(b, bits_of(b, result), step));
    }
    return math_convert(b, IR_FCONVERT, type, result, MATH_TOWARD_ZERO);
}

struct ir_node *math_arithmetic(struct ir_builder *b, enum ir_op op, struct ir_node *const *args, bool toward_zero)
{
    if (!toward_zero)
        return apply(b, op, args);
    unsigned flags = add_flags(b, IR_EXACT);
    struct ir_node *result = apply_toward_zero(b, op, args);
    b->flags = flags;
    return result;
}
