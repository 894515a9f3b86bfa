/* The trigonometric functions of F64, and their inverses. */
#include "spirv_jit/math/coefficients.h"
#include "spirv_jit/math/kernels.h"
#include "spirv_jit/math/pairs.h"

/* Below this an angle has fewer than 2^20 quarter turns, so its products with double_quarter_turn_parts are exact. */
#define LARGE_ANGLE 0x1p20

enum { BIAS = 1023, FRACTION_BITS = 52 };

/* No double is nearer to a quarter turn than 2^-62 of one, so this many digits leave all of the rest's bits right. */
enum { DIGIT_BITS = 24, DIGITS_NEEDED = 9 };

/* quadrant * pi/2 + rest. Only the low two bits of the I64 `quadrant` have meaning. */
struct angle {
    struct ir_node *quadrant;
    struct pair rest;
};

static struct angle reduce_small(struct ir_builder *b, struct ir_node *x)
{
    const double *parts = double_quarter_turn_parts;
    struct ir_node *sum = ir_fmad(b, x, number(b, x, M_2_PI), number(b, x, DOUBLE_ROUNDER));
    struct ir_node *count = op_number(b, IR_FSUB, sum, DOUBLE_ROUNDER);
    struct ir_node *first = ir_fmad(b, count, number(b, x, -parts[0]), x);
    struct pair second = pair_sum(b, first, op_number(b, IR_FMUL, count, -parts[1]));
    struct pair third = pair_sum(b, second.high, op_number(b, IR_FMUL, count, -parts[2]));
    struct ir_node *low = ir_fmad(b, count, number(b, x, -parts[3]), ir_fadd(b, second.low, third.low));
    struct pair rest = pair_ordered_sum(b, third.high, low);
    return (struct angle){bits_of(b, sum), rest};
}

/* A number of quarter turns, as it is summed up. */
struct turns {
    struct ir_variable whole, high, low;
};

static void add_turns(struct ir_builder *b, struct turns turns, struct ir_node *more)
{
    more = ir_fmad(b, ir_fround(b, op_number(b, IR_FMUL, more, 0.25)), number(b, more, -4), more);
    struct pair sum = pair_sum(b, ir_get(b, turns.high), more);
    struct ir_node *whole = ir_fround(b, sum.high);
    struct ir_node *fraction = ir_fsub(b, sum.high, whole);
    sum = pair_sum(b, fraction, ir_fadd(b, sum.low, ir_get(b, turns.low)));
    ir_set(b, turns.whole, ir_fadd(b, ir_get(b, turns.whole), whole));
    ir_set(b, turns.high, sum.high);
    ir_set(b, turns.low, sum.low);
}

static struct ir_variable variable_from(struct ir_builder *b, struct ir_node *first)
{
    struct ir_variable variable = ir_variable(b, first->type);
    ir_set(b, variable, first);
    return variable;
}

/* How many digits of 2/pi give only whole turns: those whose product with the last place of `x` is 4 or more. */
static struct ir_node *idle_digits(struct ir_builder *b, struct ir_node *x)
{
    const uint32_t lowest = BIAS + FRACTION_BITS + 2;
    struct ir_node *exponent = ir_trunc(b, IR_I32, ir_op_imm(b, IR_USHR, bits_of(b, ir_fabs(b, x)), FRACTION_BITS));
    return ir_op_imm(b, IR_UDIV, ir_op_imm(b, IR_SUB, ir_op_imm(b, IR_UMAX, exponent, lowest), lowest), DIGIT_BITS);
}

/* Multiplies by 2/pi a digit at a time. The product with each half of `x` is exact, and sheds its whole turns. */
static struct angle reduce_large(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *skipped = idle_digits(b, x), *zero = number(b, x, 0);
    struct ir_node *exponent = ir_sub(b, ir_u32(b, BIAS), ir_op_imm(b, IR_MUL, skipped, DIGIT_BITS));
    struct ir_node *unit = ir_bitcast(b, IR_F64, ir_op_imm(b, IR_SHL, ir_zext(b, IR_I64, exponent), FRACTION_BITS));
    struct ir_variable scaled = variable_from(b, ir_fmul(b, x, unit));
    struct ir_variable done = variable_from(b, ir_u32(b, 0));
    struct turns turns;
    turns.whole = variable_from(b, zero);
    turns.high = variable_from(b, zero);
    turns.low = variable_from(b, zero);

    struct ir_node *loop = ir_loop_begin(b, IR_KEEP_ROLLED);
    struct ir_address place = {.stride = sizeof quarter_turn_digits[0], .space = IR_SPACE_CONSTANT};
    place.base = ir_table(b, quarter_turn_digits, sizeof quarter_turn_digits);
    place.limit = ir_u32(b, sizeof quarter_turn_digits);
    place.index = ir_add(b, skipped, ir_get(b, done));
    struct ir_node *digit = ir_s2f(b, IR_F64, ir_load(b, IR_I32, &place));
    ir_set(b, scaled, op_number(b, IR_FMUL, ir_get(b, scaled), ldexp(1, -DIGIT_BITS)));
    struct pair halves = pair_split(b, ir_get(b, scaled));
    add_turns(b, turns, ir_fmul(b, halves.high, digit));
    add_turns(b, turns, ir_fmul(b, halves.low, digit));
    ir_set(b, done, ir_op_imm(b, IR_ADD, ir_get(b, done), 1));
    ir_if_begin(b, ir_op_imm(b, IR_EQ, ir_get(b, done), DIGITS_NEEDED));
    ir_exit(b, loop);
    ir_end(b);
    ir_end(b);

    struct ir_node *quadrant = bits_of(b, op_number(b, IR_FADD, ir_get(b, turns.whole), DOUBLE_ROUNDER));
    struct ir_node *high = ir_get(b, turns.high);
    struct pair fraction = {high, ir_get(b, turns.low)};
    return (struct angle){quadrant, pair_multiply(b, fraction, pair_constant(b, quarter_turn_pair))};
}

static struct angle reduce(struct ir_builder *b, struct ir_node *x)
{
    struct angle angle = reduce_small(b, x);
    struct ir_node *small = op_number(b, IR_FLE, ir_fabs(b, x), LARGE_ANGLE);
    if (ir_equals(small, true))
        return angle;
    struct ir_variable quadrant = variable_from(b, angle.quadrant);
    struct ir_variable high = variable_from(b, angle.rest.high);
    struct ir_variable low = variable_from(b, angle.rest.low);
    ir_if_begin(b, small)->flags = IR_LIKELY;
    ir_else(b);
    angle = reduce_large(b, x);
    ir_set(b, quadrant, angle.quadrant);
    ir_set(b, high, angle.rest.high);
    ir_set(b, low, angle.rest.low);
    ir_end(b);
    angle.quadrant = ir_get(b, quadrant);
    angle.rest.high = ir_get(b, high);
    angle.rest.low = ir_get(b, low);
    return angle;
}

static struct pair small_sine(struct ir_builder *b, struct pair x)
{
    struct ir_node *square = ir_fmul(b, x.high, x.high);
    struct ir_node *of_low = ir_fmul(b, x.low, ir_fmad(b, square, number(b, square, -0.5), number(b, square, 1)));
    struct ir_node *cube = ir_fmul(b, square, x.high);
    return pair_ordered_sum(b, x.high, ir_fmad(b, cube, POLYNOMIAL(b, square, sin_series), of_low));
}

static struct pair small_cosine(struct ir_builder *b, struct pair x)
{
    struct pair square = pair_multiply(b, x, x);
    struct pair drop = pair_scale(b, square, -0.5);
    struct pair most = pair_ordered_sum(b, number(b, x.high, 1), drop.high);
    struct ir_node *low = ir_fadd(b, most.low, drop.low);
    struct ir_node *fourth = ir_fmul(b, square.high, square.high);
    return pair_ordered_sum(b, most.high, ir_fmad(b, fourth, POLYNOMIAL(b, square.high, cos_series), low));
}

static struct ir_node *sine(struct ir_builder *b, struct angle angle)
{
    struct ir_node *even = small_sine(b, angle.rest).high, *odd = small_cosine(b, angle.rest).high;
    struct ir_node *value = ir_select(b, is_even(b, angle.quadrant), even, odd);
    return flip_sign(b, value, ir_op_imm(b, IR_SHL, angle.quadrant, 62));
}

/* The sums of the reduction lose the sign of a zero. */
static struct ir_node *unless_zero(struct ir_builder *b, struct ir_node *x, struct ir_node *value)
{
    return ir_select(b, op_number(b, IR_FEQ, x, 0), x, value);
}

struct ir_node *math_double_sin(struct ir_builder *b, struct ir_node *x)
{
    return unless_zero(b, x, sine(b, reduce(b, x)));
}

struct ir_node *math_double_cos(struct ir_builder *b, struct ir_node *x)
{
    struct angle angle = reduce(b, x);
    angle.quadrant = ir_op_imm(b, IR_ADD, angle.quadrant, 1);
    return sine(b, angle);
}

struct ir_node *math_double_tan(struct ir_builder *b, struct ir_node *x)
{
    struct angle angle = reduce(b, x);
    struct pair sin = small_sine(b, angle.rest), cos = small_cosine(b, angle.rest);
    struct ir_node *even = is_even(b, angle.quadrant);
    struct pair dividend = pair_select(b, even, sin, cos), divisor = pair_select(b, even, cos, sin);
    struct ir_node *ratio = pair_round(b, pair_divide(b, dividend, divisor));
    return unless_zero(b, x, flip_sign(b, ratio, ir_op_imm(b, IR_SHL, angle.quadrant, 63)));
}

/* atan of a slope from 0 to 1, as atan c + atan((slope - c) / (1 + slope c)), where c is 0, 1/2 or 1. */
static struct pair small_arc(struct ir_builder *b, struct ir_node *slope)
{
    struct ir_node *past_first = exceeds(b, slope, 0.28), *past_second = exceeds(b, slope, 0.72);
    struct ir_node *zero = number(b, slope, 0), *one = number(b, slope, 1);
    struct ir_node *centre = ir_select(b, past_second, one, ir_select(b, past_first, number(b, slope, 0.5), zero));
    struct pair start = pair_select(b, past_first, pair_constant(b, atan_half_pair), pair_of(b, zero));
    start = pair_select(b, past_second, pair_scale(b, pair_constant(b, quarter_turn_pair), 0.5), start);

    struct ir_node *rise = ir_fsub(b, slope, centre);
    struct ir_node *rest = ir_fdiv(b, rise, ir_fmad(b, slope, centre, one));
    struct ir_node *square = ir_fmul(b, rest, rest), *cube = ir_fmul(b, square, rest);
    return pair_add(b, start, (struct pair){rest, ir_fmul(b, cube, POLYNOMIAL(b, square, atan_series))});
}

static struct pair reflect_if(struct ir_builder *b, struct ir_node *condition, double quarter_turns, struct pair angle)
{
    struct pair sum = pair_scale(b, pair_constant(b, quarter_turn_pair), quarter_turns);
    return pair_select(b, condition, pair_add(b, sum, pair_scale(b, angle, -1)), angle);
}

struct ir_node *math_double_atan2(struct ir_builder *b, struct ir_node *y, struct ir_node *x)
{
    struct slope slope = math_slope(b, y, x);
    struct pair angle = reflect_if(b, slope.is_steep, 1, small_arc(b, slope.ratio));
    return with_sign_of(b, reflect_if(b, is_negative(b, bits_of(b, x)), 2, angle).high, y);
}

struct ir_node *math_double_atan(struct ir_builder *b, struct ir_node *x)
{
    return math_double_atan2(b, x, number(b, x, 1));
}

/* sqrt(1 - x^2) */
static struct ir_node *other_side(struct ir_builder *b, struct ir_node *x)
{
    struct pair square = pair_product(b, x, x);
    return ir_fsqrt(b, ir_fsub(b, ir_fsub(b, number(b, x, 1), square.high), square.low));
}

struct ir_node *math_double_asin(struct ir_builder *b, struct ir_node *x)
{
    return math_double_atan2(b, x, other_side(b, x));
}

struct ir_node *math_double_acos(struct ir_builder *b, struct ir_node *x)
{
    return math_double_atan2(b, other_side(b, x), x);
}
