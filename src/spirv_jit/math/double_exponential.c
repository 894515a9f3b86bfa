/* Exponentials, logarithms, powers and the hyperbolic functions of F64. All of them rest on one exponential and one
 * logarithm, which take and give pairs. */
#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/math/coefficients.h"
#include "spirv_jit/math/kernels.h"
#include "spirv_jit/math/pairs.h"

enum { BIAS = 1023, FRACTION_BITS = 52 };

/* Below this, the odd functions round to their argument. Above its inverse, x^2 + 1 rounds to x^2. */
#define NEGLIGIBLE 0x1p-28

/* At the lower limit, scale()'s factors are zero. At the upper, even a quarter of the power is past half the range. */
#define LOWEST_EXPONENT (-2.0 * BIAS)
#define HIGHEST_EXPONENT 1025.25

/* Exponentials */

/* 2^n (1 + excess). The low bits of the I64 `exponent` hold n plus twice the bias. */
struct power {
    struct ir_node *exponent;
    struct pair excess;
};

static struct ir_node *power_of_two(struct ir_builder *b, struct ir_node *biased_exponent)
{
    return ir_bitcast(b, IR_F64, ir_op_imm(b, IR_SHL, biased_exponent, FRACTION_BITS));
}

/* e^x - 1, for |x| up to ln 2 / 2. */
static struct pair small_expm1(struct ir_builder *b, struct pair x)
{
    struct ir_node *square = ir_fmul(b, x.high, x.high);
    struct ir_node *of_low = ir_fmad(b, x.low, x.high, x.low);
    return pair_ordered_sum(b, x.high, ir_fmad(b, POLYNOMIAL(b, x.high, expm1_series), square, of_low));
}

static struct ir_node *rounder(struct ir_builder *b)
{
    return ir_float(b, IR_F64, DOUBLE_ROUNDER + 2 * BIAS);
}

/* Where `x.high` is out of range, `x.low` must be small all the same. */
static struct power power_of_e(struct ir_builder *b, struct pair x)
{
    struct ir_node *high = at_most(b, at_least(b, x.high, LOWEST_EXPONENT * M_LN2), HIGHEST_EXPONENT * M_LN2);
    struct ir_node *sum = ir_fmad(b, high, number(b, high, M_LOG2E), rounder(b));
    struct ir_node *n = ir_fsub(b, sum, rounder(b));
    high = ir_fmad(b, n, number(b, n, -double_ln2_parts[0]), high);
    struct pair rest = pair_sum(b, high, ir_fmad(b, n, number(b, n, -double_ln2_parts[1]), x.low));
    struct pair excess = small_expm1(b, rest);
    return (struct power){bits_of(b, sum), excess};
}

/* Two factors, each with a bias of its own, reach the denormals and infinity. */
static struct ir_node *scale(struct ir_builder *b, struct power x)
{
    struct pair sum = pair_ordered_sum(b, ir_float(b, IR_F64, 1), x.excess.high);
    struct ir_node *value = ir_fadd(b, sum.high, ir_fadd(b, sum.low, x.excess.low));
    struct ir_node *half = ir_op_imm(b, IR_USHR, x.exponent, 1);
    value = ir_fmul(b, value, power_of_two(b, half));
    return ir_fmul(b, value, power_of_two(b, ir_sub(b, x.exponent, half)));
}

struct ir_node *math_double_exp(struct ir_builder *b, struct ir_node *x)
{
    return scale(b, power_of_e(b, pair_of(b, x)));
}

struct ir_node *math_double_exp2(struct ir_builder *b, struct ir_node *x)
{
    x = at_most(b, at_least(b, x, LOWEST_EXPONENT), HIGHEST_EXPONENT);
    struct ir_node *sum = ir_fadd(b, x, rounder(b));
    struct pair rest = pair_of(b, ir_fsub(b, x, ir_fsub(b, sum, rounder(b))));
    struct pair excess = small_expm1(b, pair_multiply(b, rest, pair_constant(b, ln2_pair)));
    return scale(b, (struct power){bits_of(b, sum), excess});
}

/* Logarithms */

/* A positive number as 2^exponent times a mantissa between the square roots of 1/2 and 2. Both are always finite. */
struct split {
    struct ir_node *exponent, *mantissa;
};

static struct split split(struct ir_builder *b, struct ir_node *x)
{
    uint64_t lowest = ir_bits_from_double(IR_F64, M_SQRT1_2);
    struct ir_node *denormal = op_number(b, IR_FLT, x, smallest_normal(IR_F64));
    x = ir_select(b, denormal, op_number(b, IR_FMUL, x, ldexp(1, FRACTION_BITS)), x);
    struct ir_node *above = ir_op_imm(b, IR_SUB, bits_of(b, x), lowest);
    struct ir_node *mantissa = ir_op_imm(b, IR_ADD, ir_op_imm(b, IR_AND, above, low_bits(FRACTION_BITS)), lowest);
    struct ir_node *top = ir_trunc(b, IR_I32, ir_op_imm(b, IR_USHR, above, 32));
    struct ir_node *exponent = ir_s2f(b, IR_F64, ir_op_imm(b, IR_SSHR, top, FRACTION_BITS - 32));
    exponent = ir_select(b, denormal, op_number(b, IR_FSUB, exponent, FRACTION_BITS), exponent);
    return (struct split){exponent, ir_bitcast(b, IR_F64, mantissa)};
}

/* ln m = 2 atanh((m - 1) / (m + 1)), to 64 bits: a power loses 10 of them. */
static struct pair log_of_mantissa(struct ir_builder *b, struct ir_node *mantissa)
{
    struct pair below = pair_of(b, op_number(b, IR_FSUB, mantissa, 1));
    struct pair ratio = pair_divide(b, below, pair_ordered_sum(b, number(b, mantissa, 2), below.high));
    struct pair square = pair_multiply(b, ratio, ratio);
    struct ir_node *tail = ir_fmul(b, square.high, POLYNOMIAL(b, square.high, atanh_series));
    struct pair slope = pair_ordered_sum(b, number(b, tail, third_pair[0]), tail);
    slope.low = op_number(b, IR_FADD, slope.low, third_pair[1]);
    struct pair cubic = pair_multiply(b, pair_multiply(b, square, ratio), slope);
    return pair_scale(b, pair_add(b, ratio, cubic), 2);
}

static struct pair natural_log(struct ir_builder *b, struct split x)
{
    struct ir_node *exact = op_number(b, IR_FMUL, x.exponent, double_ln2_parts[0]);
    struct pair of_exponent = {exact, op_number(b, IR_FMUL, x.exponent, double_ln2_parts[1])};
    return pair_add(b, of_exponent, log_of_mantissa(b, x.mantissa));
}

struct ir_node *math_double_log(struct ir_builder *b, struct ir_node *x)
{
    return math_unless_log_is_special(b, x, natural_log(b, split(b, x)).high);
}

struct ir_node *math_double_log2(struct ir_builder *b, struct ir_node *x)
{
    struct split parts = split(b, x);
    struct pair fraction = pair_multiply(b, log_of_mantissa(b, parts.mantissa), pair_constant(b, log2_e_pair));
    return math_unless_log_is_special(b, x, pair_add(b, pair_of(b, parts.exponent), fraction).high);
}

struct ir_node *math_double_pow(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    struct pair logarithm = natural_log(b, split(b, x));
    logarithm.high = math_unless_log_is_special(b, x, logarithm.high);
    struct pair product = pair_multiply(b, logarithm, pair_of(b, y));
    struct ir_node *in_range = op_number(b, IR_FLT, ir_fabs(b, product.high), -LOWEST_EXPONENT);
    product.low = ir_select(b, in_range, product.low, number(b, x, 0));
    return scale(b, power_of_e(b, product));
}

/* Hyperbolic functions */

/* (e^|x| - less) / 4, which is accurate where the difference is small, and finite where sinh and cosh overflow. */
static struct ir_node *quarter_exp_less(struct ir_builder *b, struct ir_node *x, double less)
{
    struct power power = power_of_e(b, pair_of(b, ir_fabs(b, x)));
    struct ir_node *factor = power_of_two(b, ir_op_imm(b, IR_SUB, power.exponent, BIAS + 2));
    struct ir_node *most = ir_fmad(b, factor, power.excess.high, op_number(b, IR_FSUB, factor, less / 4));
    return ir_fmad(b, factor, power.excess.low, most);
}

static struct ir_node *finish_odd(struct ir_builder *b, struct ir_node *x, struct ir_node *magnitude)
{
    struct ir_node *value = with_sign_of(b, magnitude, x);
    return ir_select(b, op_number(b, IR_FLT, ir_fabs(b, x), NEGLIGIBLE), x, value);
}

struct ir_node *math_double_sinh(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *u = quarter_exp_less(b, x, 1);
    struct ir_node *ratio = ir_fdiv(b, u, op_number(b, IR_FADD, u, 0.25));
    return finish_odd(b, x, ir_fmad(b, ratio, number(b, x, 0.5), ir_fadd(b, u, u)));
}

struct ir_node *math_double_cosh(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *u = quarter_exp_less(b, x, 0);
    return ir_fmad(b, u, number(b, x, 2), ir_fdiv(b, number(b, x, 0.125), u));
}

struct ir_node *math_double_tanh(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *u = quarter_exp_less(b, op_number(b, IR_FMUL, at_most(b, ir_fabs(b, x), 20), 2), 1);
    struct pair divisor = pair_sum(b, u, number(b, x, 0.5));
    return finish_odd(b, x, pair_round(b, pair_divide(b, pair_of(b, u), divisor)));
}

/* ln(2^doublings (1 + x)), accurate even for a small `x`. */
static struct ir_node *log_of_one_plus(struct ir_builder *b, struct ir_node *x, struct ir_node *doublings)
{
    struct pair sum = pair_sum(b, x, number(b, x, 1));
    struct split parts = split(b, sum.high);
    parts.exponent = ir_fadd(b, parts.exponent, doublings);
    struct pair logarithm = natural_log(b, parts);
    logarithm.low = ir_fadd(b, logarithm.low, ir_fdiv(b, sum.low, sum.high));
    return math_unless_log_is_special(b, sum.high, pair_round(b, logarithm));
}

/* ln(1 + excess), where 1 + excess is x + sqrt(x^2 +- 1). For an `x` whose square may overflow, that is 2x. */
static struct ir_node *area(struct ir_builder *b, struct ir_node *x, struct ir_node *excess)
{
    struct ir_node *is_huge = exceeds(b, x, 1 / NEGLIGIBLE);
    excess = ir_select(b, is_huge, op_number(b, IR_FSUB, x, 1), excess);
    return log_of_one_plus(b, excess, ir_select(b, is_huge, number(b, x, 1), number(b, x, 0)));
}

struct ir_node *math_double_asinh(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *magnitude = ir_fabs(b, x), *square = ir_fmul(b, x, x);
    struct ir_node *divisor = op_number(b, IR_FADD, ir_fsqrt(b, op_number(b, IR_FADD, square, 1)), 1);
    return finish_odd(b, x, area(b, magnitude, ir_fadd(b, magnitude, ir_fdiv(b, square, divisor))));
}

struct ir_node *math_double_acosh(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *above = op_number(b, IR_FSUB, at_least(b, x, 0), 1);
    struct ir_node *root = ir_fsqrt(b, ir_fmad(b, above, above, ir_fadd(b, above, above)));
    return area(b, x, ir_fadd(b, above, root));
}

/* Half of ln(1 + 2x / (1 - x)). The quotient is formed as 2x + 2x^2 / (1 - x), whose larger term is exact. */
struct ir_node *math_double_atanh(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *magnitude = at_most(b, ir_fabs(b, x), 2);
    struct ir_node *twice = ir_fadd(b, magnitude, magnitude);
    struct ir_node *ratio = ir_fdiv(b, magnitude, ir_fsub(b, number(b, x, 1), magnitude));
    struct ir_node *logarithm = log_of_one_plus(b, ir_fmad(b, twice, ratio, twice), number(b, x, 0));
    return finish_odd(b, x, op_number(b, IR_FMUL, logarithm, 0.5));
}
