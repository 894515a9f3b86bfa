/* The elementary functions against libm's doubles.
 *
 * Each round tries an even spread of all floats. `test_elementary ROUNDS` runs more, and prints the largest errors;
 * 16384 rounds try every float. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formulas.h"

enum { ROWS = 1 << 18, SPACING = 1 << 14, ODD_STEP = 10125 };

static uint32_t rounds = 1;

static double inverse_sqrt(double x)
{
    return 1 / sqrt(x);
}

/* These two overflow where e^x does, which is where twice their value does. */
static double twice_sinh(double x)
{
    return 2 * sinh(x);
}

static double twice_cosh(double x)
{
    return 2 * cosh(x);
}

static double power_of_magnitude(double x, double y)
{
    return pow(fabs(x), y);
}

static const struct function {
    const char *text;
    double (*unary)(double x);
    double (*binary)(double x, double y);
    double single_limit; /* in ulp; Vulkan asks for less than 4 of some */
    double constant;     /* unless 0, it stands for y */
} functions[] = {
    {"exp(x)", exp, NULL, 3},
    {"exp2(x)", exp2, NULL, 3},
    {"log(x)", log, NULL, 3},
    {"log2(x)", log2, NULL, 3},
    {"inversesqrt(x)", inverse_sqrt, NULL, 2},
    {"sin(x)", sin, NULL, 4},
    {"cos(x)", cos, NULL, 4},
    {"tan(x)", tan, NULL, 4},
    {"asin(x)", asin, NULL, 4},
    {"acos(x)", acos, NULL, 4},
    {"atan(x)", atan, NULL, 4},
    {"sinh(x) * 2.0hf", twice_sinh, NULL, 4},
    {"cosh(x) * 2.0hf", twice_cosh, NULL, 4},
    {"tanh(x)", tanh, NULL, 4},
    {"asinh(x)", asinh, NULL, 4},
    {"acosh(x)", acosh, NULL, 4},
    {"atanh(x)", atanh, NULL, 4},
    {"atan(x, y)", NULL, atan2, 4},
    {"pow(abs(x), y)", NULL, power_of_magnitude, 4},
    {"pow(abs(x), 0.5hf)", NULL, power_of_magnitude, 4, 0.5},
    {"pow(x, -1.0hf)", NULL, pow, 4, -1},
    {"pow(x, 2.0hf)", NULL, pow, 4, 2},
    {"pow(x, 3.0hf)", NULL, pow, 4, 3},
    {"pow(x, 4.0hf)", NULL, pow, 4, 4},
};

static double largest_errors[COUNT_OF(functions)];

/* An infinity counts as the number after the largest. A zero of the wrong sign, or a wrong NaN, is infinitely wrong. */
static double error_in_ulp(enum ir_type type, double got, double exact)
{
    if (isnan(got) || isnan(exact))
        return isnan(got) && isnan(exact) ? 0 : INFINITY;
    if (exact == 0 || isinf(exact))
        return got == exact && !signbit(got) == !signbit(exact) ? 0 : INFINITY;
    int top = type == IR_F16 ? 16 : FLT_MAX_EXP;
    double overflow = ldexp(1, top);
    got = fmax(fmin(got, overflow), -overflow);
    exact = fmax(fmin(exact, overflow), -overflow);
    int exponent = MAX(MIN(ilogb(exact), top - 1), 2 - top);
    return ldexp(fabs(got - exact), (type == IR_F16 ? 10 : 23) - exponent);
}

static void prepare(struct formulas *formulas, uint32_t rows)
{
    for (size_t i = 0; i < COUNT_OF(functions); i++)
        formulas_add(formulas, formulas->type, "%s", functions[i].text);
    formulas_prepare(formulas, "", rows);
}

static void check(struct formulas *formulas)
{
    enum ir_type type = formulas->type;
    formulas_run(formulas);
    for (uint32_t row = 0; row < formulas->row_count; row++) {
        double x = ir_bits_to_double(type, formulas->rows[row][0]);
        double y = ir_bits_to_double(type, formulas->rows[row][1]);
        /* A signalling NaN would make libm's pow(NaN, 0) a NaN. */
        x = isnan(x) ? NAN : x;
        y = isnan(y) ? NAN : y;
        for (uint32_t i = 0; i < formulas->count; i++) {
            const struct function *function = &functions[i];
            double exact = function->unary ? function->unary(x)
                                           : function->binary(x, function->constant != 0 ? function->constant : y);
            double got = ir_bits_to_double(type, formulas_result(formulas, i, row));
            double error = error_in_ulp(type, got, exact);
            largest_errors[i] = fmax(largest_errors[i], error);
            if (error > (type == IR_F16 ? 1.5 : function->single_limit))
                fail_msg("%s of %a, %a is %a, not %a: %.2f ulp", function->text, x, y, got, exact, error);
        }
    }
}

/* A second operand that keeps pow within range, where its error is largest; or one of a similar size, for atan. */
static uint64_t partner_of(uint64_t bits)
{
    double x = fabs(ir_bits_to_double(IR_F32, bits));
    double unit = ldexp((double)(random_bits() >> 11), -52) - 1;
    return ir_bits_from_double(IR_F32, random_bits() % 2 ? 150 * unit / log2(x) : 3 * unit * x);
}

static void singles_are_within_4_ulp_over_the_whole_domain(void **state)
{
    struct formulas formulas = {IR_F32};
    prepare(&formulas, ROWS);
    check(&formulas);
    for (uint32_t round = 0; round < rounds; round++) {
        for (uint32_t row = 0; row < ROWS; row++) {
            formulas.rows[row][0] = row * SPACING + (round + row) * ODD_STEP % SPACING;
            formulas.rows[row][1] = partner_of(formulas.rows[row][0]);
        }
        check(&formulas);
    }
}

/* For each exponent, the convergents of 2^exponent / (pi / 2) give the floats that lie nearest to a quarter turn. */
static uint32_t add_hardest_angles(struct formulas *formulas, uint32_t row)
{
    for (int exponent = -10; exponent <= FLT_MAX_EXP - FLT_MANT_DIG; exponent++) {
        long double angle = ldexpl(1, exponent);
        long double rest = fabsl(atanl(tanl(angle))) / acosl(0);
        for (long double previous = 0, count = 1; count < 0x1p24L;) {
            formulas->rows[row++][0] = ir_bits_from_double(IR_F32, (double)(count * angle));
            long double next = floorl(1 / rest) * count + previous;
            rest = 1 / rest - floorl(1 / rest);
            previous = count;
            count = next;
        }
    }
    return row;
}

static void angles_near_a_quarter_turn_keep_their_precision(void **state)
{
    struct formulas formulas = {IR_F32};
    prepare(&formulas, 1 << 14);
    for (uint32_t row = add_hardest_angles(&formulas, 0), n = 1; row < formulas.row_count; row++, n++)
        formulas.rows[row][0] = ir_bits_from_double(IR_F32, n * M_PI_2);
    check(&formulas);
}

static void every_half_is_within_an_ulp_and_a_half(void **state)
{
    struct formulas formulas = {IR_F16};
    prepare(&formulas, 1 << 16);
    for (uint32_t row = 0; row < formulas.row_count; row++)
        formulas.rows[row][0] = row;
    check(&formulas);
}

static void powers_of_two_and_their_logarithms_are_exact(void **state)
{
    struct formulas formulas = {IR_I32};
    formulas_add(&formulas, IR_F32, "exp2(float(sx))");
    formulas_add(&formulas, IR_F32, "pow(2.0, float(sx))");
    formulas_add(&formulas, IR_F32, "log2(uintBitsToFloat(y))");
    formulas_prepare(&formulas, "", 256);
    for (int row = 0; row < 256; row++) {
        formulas.rows[row][0] = (uint32_t)(row - 128);
        formulas.rows[row][1] = ir_bits_from_double(IR_F32, ldexp(1, row - 128));
    }
    formulas_run(&formulas);
    for (int row = 0; row < 256; row++) {
        formulas_expect(&formulas, 0, row, formulas.rows[row][1]);
        formulas_expect(&formulas, 1, row, formulas.rows[row][1]);
        formulas_expect(&formulas, 2, row, ir_bits_from_double(IR_F32, row - 128));
    }
}

static void sinh_and_cosh_overflow_where_exp_does(void **state)
{
    struct formulas formulas = {IR_F32};
    formulas_add(&formulas, IR_BOOL, "isinf(sinh(x)) == isinf(exp(x)) && isinf(cosh(x)) == isinf(exp(x))");
    formulas_prepare(&formulas, "", 64);
    for (uint32_t row = 0; row < formulas.row_count; row++)
        formulas.rows[row][0] = ir_bits_from_double(IR_F32, 88 + row / 32.0);
    formulas_run(&formulas);
    for (uint32_t row = 0; row < formulas.row_count; row++)
        formulas_expect(&formulas, 0, row, true);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(singles_are_within_4_ulp_over_the_whole_domain),
        GPU_TEST(angles_near_a_quarter_turn_keep_their_precision),
        GPU_TEST(every_half_is_within_an_ulp_and_a_half),
        GPU_TEST(sinh_and_cosh_overflow_where_exp_does),
        GPU_TEST(powers_of_two_and_their_logarithms_are_exact),
    };
    rounds = argc > 1 ? (uint32_t)strtoul(argv[1], NULL, 10) : 1;
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    for (size_t i = 0; argc > 1 && i < COUNT_OF(functions); i++)
        printf("%-20s %.2f ulp\n", functions[i].text, largest_errors[i]);
    return failures;
}
