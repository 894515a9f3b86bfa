/* The trigonometric functions of F32, and their inverses. */
#include "spirv_jit/math/coefficients.h"
#include "spirv_jit/math/kernels.h"

/* Below this an angle has fewer than 2^13 quarter turns, so its products with quarter_turn_parts are exact. */
#define LARGE_ANGLE 12800.0

/* quadrant * pi/2 + rest. Only the low two bits of the I32 `quadrant` have meaning. */
struct angle {
    struct ir_node *quadrant, *rest;
};

/* Multiplies by 2/pi a digit at a time. Each product is exact in F64, and sheds its whole turns at once. */
static struct angle reduce_large(struct ir_builder *b, struct ir_node *x)
{
    struct ir_variable position = ir_variable(b, IR_I32);
    struct ir_variable quadrant = ir_variable(b, IR_F64);
    struct ir_variable rest = ir_variable(b, IR_F64);
    struct ir_node *wide = ir_fconvert(b, IR_F64, x);
    struct ir_address digit = {.limit = ir_u32(b, sizeof quarter_turns_per_radian), .space = IR_SPACE_CONSTANT};
    digit.base = ir_table(b, quarter_turns_per_radian, sizeof quarter_turns_per_radian);
    ir_set(b, position, ir_u32(b, 0));
    ir_set(b, quadrant, number(b, wide, 0));
    ir_set(b, rest, number(b, wide, 0));

    struct ir_node *loop = ir_loop_begin(b, IR_KEEP_ROLLED);
    digit.offset = ir_get(b, position);
    struct ir_node *product = ir_fmul(b, wide, ir_load(b, IR_F64, &digit));
    struct ir_node *turns = ir_fround(b, op_number(b, IR_FMUL, product, 0.25));
    struct ir_node *sum = ir_fmad(b, turns, number(b, wide, -4), product);
    sum = ir_fadd(b, sum, ir_get(b, rest));
    struct ir_node *whole = ir_fround(b, sum);
    ir_set(b, rest, ir_fsub(b, sum, whole));
    ir_set(b, quadrant, ir_fadd(b, ir_get(b, quadrant), whole));
    struct ir_node *next = ir_op_imm(b, IR_ADD, digit.offset, sizeof(double));
    ir_set(b, position, next);
    ir_if_begin(b, ir_eq(b, next, digit.limit));
    ir_exit(b, loop);
    ir_end(b);
    ir_end(b);

    struct ir_node *count = bits_of(b, op_number(b, IR_FADD, ir_fconvert(b, IR_F32, ir_get(b, quadrant)), ROUNDER));
    return (struct angle){count, ir_fconvert(b, IR_F32, op_number(b, IR_FMUL, ir_get(b, rest), M_PI_2))};
}

typedef struct ir_node *(*angle_function)(struct ir_builder *b, struct angle angle);

/* The usual case is finished before the rare one starts, so that a sine and a cosine of one angle share their work. */
static struct ir_node *of_angle(struct ir_builder *b, struct ir_node *x, angle_function function)
{
    struct ir_node *sum = ir_fmad(b, x, number(b, x, M_2_PI), number(b, x, ROUNDER));
    struct ir_node *count = op_number(b, IR_FSUB, sum, ROUNDER);
    struct angle angle = {bits_of(b, sum), x};
    bool fused = has_fma(b);
    const double *parts = fused ? fused_quarter_turn_parts : quarter_turn_parts;
    for (size_t i = 0; i < (fused ? COUNT_OF(fused_quarter_turn_parts) : COUNT_OF(quarter_turn_parts)); i++)
        angle.rest = ir_fmad(b, count, number(b, x, -parts[i]), angle.rest);
    struct ir_node *usual = function(b, angle);

    struct ir_node *small = op_number(b, IR_FLE, ir_fabs(b, x), LARGE_ANGLE);
    if (ir_equals(small, true))
        return usual;
    struct ir_variable result = ir_variable(b, IR_F32);
    ir_set(b, result, usual);
    ir_if_begin(b, small)->flags = IR_LIKELY;
    ir_else(b);
    ir_set(b, result, function(b, reduce_large(b, x)));
    ir_end(b);
    return ir_get(b, result);
}

/* x (1 + square * slope); unlike x + x^3 slope, it keeps the sign of a zero when the slope is negative. */
static struct ir_node *times_near_one(struct ir_builder *b, struct ir_node *x, struct ir_node *square,
                                      struct ir_node *slope)
{
    return ir_fmul(b, x, ir_fmad(b, slope, square, number(b, x, 1)));
}

/* x + x * square * slope */
static struct ir_node *plus_cubic(struct ir_builder *b, struct ir_node *x, struct ir_node *square,
                                  struct ir_node *slope)
{
    return ir_fmad(b, ir_fmul(b, x, square), slope, x);
}

static struct ir_node *sine(struct ir_builder *b, struct angle angle)
{
    struct ir_node *square = ir_fmul(b, angle.rest, angle.rest);
    struct ir_node *even = times_near_one(b, angle.rest, square, POLYNOMIAL(b, square, sin_terms));
    struct ir_node *odd = ir_fmad(b, POLYNOMIAL(b, square, cos_terms), square, number(b, square, 1));
    struct ir_node *value = ir_select(b, is_even(b, angle.quadrant), even, odd);
    return flip_sign(b, value, ir_op_imm(b, IR_SHL, angle.quadrant, 30));
}

static struct ir_node *cosine(struct ir_builder *b, struct angle angle)
{
    return sine(b, (struct angle){ir_op_imm(b, IR_ADD, angle.quadrant, 1), angle.rest});
}

static struct ir_node *tangent(struct ir_builder *b, struct angle angle)
{
    struct ir_node *square = ir_fmul(b, angle.rest, angle.rest);
    struct ir_node *even = plus_cubic(b, angle.rest, square, POLYNOMIAL(b, square, tan_terms));
    struct ir_node *odd = ir_fdiv(b, number(b, even, -1), even);
    return ir_select(b, is_even(b, angle.quadrant), even, odd);
}

struct ir_node *math_sin(struct ir_builder *b, struct ir_node *x)
{
    return of_angle(b, x, sine);
}

struct ir_node *math_cos(struct ir_builder *b, struct ir_node *x)
{
    return of_angle(b, x, cosine);
}

struct ir_node *math_tan(struct ir_builder *b, struct ir_node *x)
{
    return of_angle(b, x, tangent);
}

/* asin x where |x| is at most 1/2. Where it is `steep`, acos |x| instead, as 2 asin sqrt((1 - |x|) / 2). */
static struct ir_node *small_arc(struct ir_builder *b, struct ir_node *x, struct ir_node *steep)
{
    struct ir_node *square = ir_fmul(b, x, x);
    square = ir_select(b, steep, ir_fmad(b, ir_fabs(b, x), number(b, x, -0.5), number(b, x, 0.5)), square);
    struct ir_node *first_term = ir_select(b, steep, op_number(b, IR_FMUL, ir_fsqrt(b, square), 2), x);
    return plus_cubic(b, first_term, square, POLYNOMIAL(b, square, asin_terms));
}

static struct ir_node *reflect_if(struct ir_builder *b, struct ir_node *condition, double sum, struct ir_node *angle)
{
    return ir_select(b, condition, ir_fsub(b, number(b, angle, sum), angle), angle);
}

struct ir_node *math_asin(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *magnitude = ir_fabs(b, x);
    struct ir_node *steep = exceeds(b, magnitude, 0.5);
    return with_sign_of(b, reflect_if(b, steep, M_PI_2, small_arc(b, magnitude, steep)), x);
}

struct ir_node *math_acos(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *steep = exceeds(b, ir_fabs(b, x), 0.5);
    struct ir_node *arc = small_arc(b, x, steep);
    arc = reflect_if(b, ir_not(b, steep), M_PI_2, arc);
    return reflect_if(b, op_number(b, IR_FLT, x, -0.5), M_PI, arc);
}

/* The angle of a slope from 0 to 1, measured from the other axis where it is `steep`. */
static struct ir_node *first_quadrant_angle(struct ir_builder *b, struct ir_node *slope, struct ir_node *steep)
{
    struct ir_node *square = ir_fmul(b, slope, slope);
    return reflect_if(b, steep, M_PI_2, plus_cubic(b, slope, square, POLYNOMIAL(b, square, atan_terms)));
}

struct ir_node *math_atan(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *magnitude = ir_fabs(b, x);
    struct ir_node *steep = exceeds(b, magnitude, 1);
    struct ir_node *slope = ir_select(b, steep, ir_fdiv(b, number(b, x, 1), magnitude), magnitude);
    return with_sign_of(b, first_quadrant_angle(b, slope, steep), x);
}

struct slope math_slope(struct ir_builder *b, struct ir_node *y, struct ir_node *x)
{
    struct ir_node *rise = ir_fabs(b, y);
    struct ir_node *run = ir_fabs(b, x);
    struct ir_node *steep = ir_flt(b, run, rise);
    struct ir_node *smaller = ir_select(b, steep, run, rise);
    struct ir_node *ratio = ir_fdiv(b, smaller, ir_select(b, steep, rise, run));

    /* Two zeros count as a slope of 0, and two infinities as 1. */
    struct ir_node *tie = ir_select(b, op_number(b, IR_FEQ, run, 0), number(b, x, 0), number(b, x, 1));
    return (struct slope){ir_select(b, ir_feq(b, rise, run), tie, ratio), steep};
}

struct ir_node *math_atan2(struct ir_builder *b, struct ir_node *y, struct ir_node *x)
{
    struct slope slope = math_slope(b, y, x);
    struct ir_node *angle = first_quadrant_angle(b, slope.ratio, slope.is_steep);
    return with_sign_of(b, reflect_if(b, is_negative(b, bits_of(b, x)), M_PI, angle), y);
}
