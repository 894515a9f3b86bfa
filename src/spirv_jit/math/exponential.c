/* Exponentials, logarithms, powers and the hyperbolic functions of F32. */
#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/math/coefficients.h"
#include "spirv_jit/math/kernels.h"

enum { BIAS = 127, FRACTION_BITS = 23 };

/* Below this, sinh, asinh and atanh round to their argument. */
#define NEGLIGIBLE 0x1p-12

/* At the lower limit, scale()'s factors are zero. So exp(-inf), which masks a softmax, has no slow underflow. */
#define LOWEST_EXPONENT (-2.0 * BIAS)
#define HIGHEST_EXPONENT 129.0

/* A number as 2^n times a function of `rest`. The low bits of the I32 `exponent` hold n plus a bias. */
struct reduced {
    struct ir_node *exponent, *rest;
};

static struct ir_node *power_of_two(struct ir_builder *b, struct ir_node *biased_exponent)
{
    return ir_bitcast(b, IR_F32, ir_op_imm(b, IR_SHL, biased_exponent, FRACTION_BITS));
}

/* (1 + x * slope) * 2^n. Two factors, each with a bias of its own, reach the denormals and infinity. */
static struct ir_node *scale(struct ir_builder *b, struct reduced x, struct ir_node *slope)
{
    struct ir_node *half = ir_op_imm(b, IR_USHR, x.exponent, 1);
    struct ir_node *value = ir_fmad(b, slope, x.rest, number(b, slope, 1));
    value = ir_fmul(b, value, power_of_two(b, half));
    return ir_fmul(b, value, power_of_two(b, ir_sub(b, x.exponent, half)));
}

/* x = n ln 2 + rest */
static struct reduced reduce_by_ln2(struct ir_builder *b, struct ir_node *x, int bias)
{
    struct ir_node *rounder = number(b, x, ROUNDER + bias);
    struct ir_node *sum = ir_fmad(b, x, number(b, x, M_LOG2E), rounder);
    struct ir_node *n = ir_fsub(b, sum, rounder);
    for (size_t i = 0; i < COUNT_OF(ln2_parts); i++)
        x = ir_fmad(b, n, number(b, x, -ln2_parts[i]), x);
    return (struct reduced){bits_of(b, sum), x};
}

/* x = n + rest, for an F32 or an F64. */
static struct reduced reduce_by_one(struct ir_builder *b, struct ir_node *x)
{
    x = at_most(b, at_least(b, x, LOWEST_EXPONENT), HIGHEST_EXPONENT);
    struct ir_node *rounder = number(b, x, ldexp(1.5, (int)fraction_bits(x->type)) + 2 * BIAS);
    struct ir_node *sum = ir_fadd(b, x, rounder);
    struct ir_node *rest = ir_fsub(b, x, ir_fsub(b, sum, rounder));
    return (struct reduced){ir_zext(b, IR_I32, bits_of(b, sum)), ir_fconvert(b, IR_F32, rest)};
}

struct ir_node *math_exp(struct ir_builder *b, struct ir_node *x)
{
    x = at_most(b, at_least(b, x, LOWEST_EXPONENT * M_LN2), HIGHEST_EXPONENT * M_LN2);
    struct reduced reduced = reduce_by_ln2(b, x, 2 * BIAS);
    return scale(b, reduced, POLYNOMIAL(b, reduced.rest, exp_terms));
}

struct ir_node *math_exp2(struct ir_builder *b, struct ir_node *x)
{
    struct reduced reduced = reduce_by_one(b, x);
    return scale(b, reduced, POLYNOMIAL(b, reduced.rest, exp2_terms));
}

/* A number as (1 + fraction) * 2^exponent, with 1 + fraction between the square roots of 1/2 and 2. */
struct split {
    struct ir_node *exponent; /* F32 */
    struct ir_node *fraction;
};

static struct split split_normal(struct ir_builder *b, struct ir_node *x)
{
    uint64_t lowest = ir_bits_from_double(x->type, M_SQRT1_2);
    unsigned shift = fraction_bits(x->type);
    struct ir_node *above = ir_op_imm(b, IR_SUB, bits_of(b, x), lowest);
    struct ir_node *mantissa = ir_op_imm(b, IR_ADD, ir_op_imm(b, IR_AND, above, low_bits(shift)), lowest);
    struct ir_node *exponent = ir_s2f(b, IR_F32, ir_zext(b, IR_I32, ir_op_imm(b, IR_SSHR, above, shift)));
    return (struct split){exponent, op_number(b, IR_FSUB, ir_bitcast(b, x->type, mantissa), 1)};
}

/* Takes any F32. The fraction is always finite, so a special exponent decides the logarithm. */
static struct split split_any(struct ir_builder *b, struct ir_node *x)
{
    /* Read as an integer, a denormal is itself times a power of two. */
    struct ir_node *denormal = op_number(b, IR_FLT, x, smallest_normal(IR_F32));
    struct split split = split_normal(b, ir_select(b, denormal, ir_s2f(b, IR_F32, bits_of(b, x)), x));
    struct ir_node *excess = ir_select(b, denormal, number(b, x, BIAS - 1 + FRACTION_BITS), number(b, x, 0));
    split.exponent = math_unless_log_is_special(b, x, ir_fsub(b, split.exponent, excess));
    return split;
}

struct ir_node *math_log(struct ir_builder *b, struct ir_node *x)
{
    struct split split = split_any(b, x);
    struct ir_node *f = split.fraction;
    struct ir_node *square = ir_fmul(b, f, f);
    struct ir_node *rest = ir_fmad(b, POLYNOMIAL(b, f, log_terms), square, f);
    return ir_fmad(b, split.exponent, number(b, x, M_LN2), rest);
}

struct ir_node *math_log2(struct ir_builder *b, struct ir_node *x)
{
    struct split split = split_any(b, x);
    return ir_fmad(b, POLYNOMIAL(b, split.fraction, log2_terms), split.fraction, split.exponent);
}

/* An F64 that is good to 30 bits. */
static struct ir_node *fine_log2(struct ir_builder *b, struct split split)
{
    struct ir_node *f = ir_fconvert(b, IR_F64, split.fraction);
    struct ir_node *ratio = ir_fdiv(b, f, op_number(b, IR_FADD, f, 2));
    struct ir_node *slope = POLYNOMIAL(b, ir_fmul(b, ratio, ratio), fine_log2_terms);
    return ir_fmad(b, slope, ratio, ir_fconvert(b, IR_F64, split.exponent));
}

struct ir_node *math_pow(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    /* The product has up to 8 bits before the point, and all 24 after it count. */
    struct ir_node *logarithm = fine_log2(b, split_any(b, x));
    struct reduced reduced = reduce_by_one(b, ir_fmul(b, logarithm, ir_fconvert(b, IR_F64, y)));
    return scale(b, reduced, POLYNOMIAL(b, reduced.rest, fine_exp2_terms));
}

/* (e^x - less) * 2^shift, accurate even where the difference is small. 2^shift e^x must be about a normal number. */
static struct ir_node *exp_less(struct ir_builder *b, struct ir_node *x, double less, int shift)
{
    struct reduced reduced = reduce_by_ln2(b, x, BIAS + shift);
    struct ir_node *r = reduced.rest;
    struct ir_node *square = ir_fmul(b, r, r);
    struct ir_node *excess = ir_fmad(b, POLYNOMIAL(b, r, expm1_terms), square, r);
    struct ir_node *factor = power_of_two(b, reduced.exponent);
    return ir_fmad(b, factor, excess, op_number(b, IR_FSUB, factor, ldexp(less, shift)));
}

/* (e^|x| - less) / 4, which is still finite where sinh and cosh overflow. */
static struct ir_node *quarter_exp_less(struct ir_builder *b, struct ir_node *x, double less)
{
    return exp_less(b, at_most(b, ir_fabs(b, x), HIGHEST_EXPONENT * M_LN2 + 0.25), less, -2);
}

static struct ir_node *finish_odd(struct ir_builder *b, struct ir_node *x, struct ir_node *magnitude)
{
    struct ir_node *value = with_sign_of(b, magnitude, x);
    return ir_select(b, op_number(b, IR_FLT, ir_fabs(b, x), NEGLIGIBLE), x, value);
}

struct ir_node *math_sinh(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *u = quarter_exp_less(b, x, 1);
    struct ir_node *ratio = ir_fdiv(b, u, op_number(b, IR_FADD, u, 0.25));
    return finish_odd(b, x, ir_fmad(b, ratio, number(b, x, 0.5), ir_fadd(b, u, u)));
}

struct ir_node *math_cosh(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *u = quarter_exp_less(b, x, 0);
    return ir_fmad(b, u, number(b, x, 2), ir_fdiv(b, number(b, x, 0.125), u));
}

struct ir_node *math_tanh(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *magnitude = at_most(b, ir_fabs(b, x), 10);
    struct ir_node *u = exp_less(b, ir_fadd(b, magnitude, magnitude), 1, 0);
    return with_sign_of(b, ir_fdiv(b, u, op_number(b, IR_FADD, u, 2)), x);
}

/* `factor` times the base 2 logarithm of an F64, as an F32. */
static struct ir_node *scaled_log2(struct ir_builder *b, struct ir_node *x, double factor)
{
    struct ir_node *logarithm = op_number(b, IR_FMUL, fine_log2(b, split_normal(b, x)), factor);
    return ir_fconvert(b, IR_F32, math_unless_log_is_special(b, x, logarithm));
}

/* ln(x + sqrt(x^2 + addend)). F64 has room for the square, and bits to lose when the sum is near 1. */
static struct ir_node *area(struct ir_builder *b, struct ir_node *x, double addend)
{
    x = ir_fconvert(b, IR_F64, x);
    return scaled_log2(b, ir_fadd(b, x, ir_fsqrt(b, ir_fmad(b, x, x, number(b, x, addend)))), M_LN2);
}

struct ir_node *math_asinh(struct ir_builder *b, struct ir_node *x)
{
    return finish_odd(b, x, area(b, ir_fabs(b, x), 1));
}

struct ir_node *math_acosh(struct ir_builder *b, struct ir_node *x)
{
    return area(b, at_least(b, x, 0), -1);
}

struct ir_node *math_atanh(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *wide = ir_fconvert(b, IR_F64, ir_fabs(b, x));
    struct ir_node *below = ir_fsub(b, number(b, wide, 1), wide);
    return finish_odd(b, x, scaled_log2(b, ir_fdiv(b, op_number(b, IR_FADD, wide, 1), below), M_LN2 / 2));
}
