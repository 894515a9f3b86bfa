/* The elementary functions of doubles against libm's long doubles. SPIR-V does not allow them, so no layer looks on.
 *
 * `math-doubles ROUNDS` tries more arguments, and prints the largest errors. */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formulas.h"

enum { ROWS = 1 << 14 };

static uint32_t rounds = 1;

static long double power(long double x, long double y)
{
    return powl(fabsl(x), y);
}

static const struct function {
    const char *name;
    int instruction; /* of GLSL.std.450 */
    double limit;    /* in ulp */
    long double (*unary)(long double x);
    long double (*binary)(long double x, long double y);
} functions[] = {
    {"sin", 13, 1, sinl},           {"cos", 14, 1, cosl},          {"tan", 15, 1, tanl},     {"asin", 16, 3, asinl},
    {"acos", 17, 3, acosl},         {"atan", 18, 2, atanl},        {"sinh", 19, 3, sinhl},   {"cosh", 20, 2, coshl},
    {"tanh", 21, 2, tanhl},         {"asinh", 22, 2, asinhl},      {"acosh", 23, 3, acoshl}, {"atanh", 24, 2, atanhl},
    {"atan2", 25, 2, NULL, atan2l}, {"pow", 26, 1.5, NULL, power}, {"exp", 27, 1, expl},     {"log", 28, 0.6, logl},
    {"exp2", 29, 1, exp2l},         {"log2", 30, 0.6, log2l},
};

static double largest_errors[COUNT_OF(functions)];

/* Declares `NAME_of` for each. */
static const char *declarations(void)
{
    static char text[4096];
    size_t used = 0;
    for (const struct function *f = functions; f < functions + COUNT_OF(functions); f++)
        used += (size_t)snprintf(text + used, sizeof text - used,
                                 "spirv_instruction(set = \"GLSL.std.450\", id = %d) double %s_of(double a%s);\n",
                                 f->instruction, f->name, f->binary ? ", double b" : "");
    return text;
}

static void prepare(struct formulas *formulas)
{
    for (const struct function *f = functions; f < functions + COUNT_OF(functions); f++)
        formulas_add(formulas, IR_F64, "%s_of(%s)", f->name,
                     f->unary             ? "x"
                     : f->binary == power ? "abs(x), y"
                                          : "x, y");
    formulas_prepare(formulas, declarations(), ROWS);
}

static void set_row(struct formulas *formulas, uint32_t row, double x, double y)
{
    formulas->rows[row][0] = ir_bits_from_double(IR_F64, x);
    formulas->rows[row][1] = ir_bits_from_double(IR_F64, y);
}

/* An infinity counts as the number after the largest. A zero of the wrong sign, or a wrong NaN, is infinitely wrong. */
static double error_in_ulp(double got, long double exact)
{
    if (isnan(got) || isnan(exact))
        return isnan(got) && isnan(exact) ? 0 : INFINITY;
    if (exact == 0 || isinf(exact))
        return got == exact && !signbit(got) == !signbit(exact) ? 0 : INFINITY;
    long double overflow = ldexpl(1, DBL_MAX_EXP);
    exact = fmaxl(fminl(exact, overflow), -overflow);
    int exponent = MAX(MIN(ilogbl(exact), DBL_MAX_EXP - 1), DBL_MIN_EXP - 1);
    return (double)ldexpl(fabsl(fmaxl(fminl(got, overflow), -overflow) - exact), DBL_MANT_DIG - 1 - exponent);
}

static void check(struct formulas *formulas)
{
    formulas_run(formulas);
    for (uint32_t row = 0; row < ROWS; row++) {
        double x = ir_bits_to_double(IR_F64, formulas->rows[row][0]);
        double y = ir_bits_to_double(IR_F64, formulas->rows[row][1]);
        for (uint32_t i = 0; i < COUNT_OF(functions); i++) {
            const struct function *function = &functions[i];
            long double exact = function->unary ? function->unary(x) : function->binary(x, y);
            double got = ir_bits_to_double(IR_F64, formulas_result(formulas, i, row));
            double error = error_in_ulp(got, exact);
            largest_errors[i] = fmax(largest_errors[i], error);
            if (error > function->limit)
                fail_msg("%s of %a, %a is %a, not %La: %.2f ulp", function->name, x, y, got, exact, error);
        }
    }
}

static double random_unit(void) /* from -1 to 1 */
{
    return ldexp((double)(random_bits() >> 11), -52) - 1;
}

/* From all doubles, or from one of the ranges in which some function is hard. */
static double random_argument(void)
{
    double unit = random_unit();
    switch (random_bits() % 6) {
    case 0: return ir_bits_to_double(IR_F64, random_bits());
    case 1: return unit;
    case 2: return 750 * unit;
    case 3: return 1 + ldexp(unit, -(int)(random_bits() % 53));
    case 4: return 4 * unit;
    default: return ldexp(unit, (int)(random_bits() % 96) - 32);
    }
}

static void doubles_are_within_3_ulp_over_the_whole_domain(void **state)
{
    struct formulas formulas = {IR_F64};
    prepare(&formulas);
    check(&formulas);
    for (uint32_t round = 0; round < 2 * rounds; round++) {
        for (uint32_t row = 0; row < ROWS; row++) {
            /* The second operand keeps pow within range, where its error is largest; or suits atan2. */
            double x = random_argument();
            set_row(&formulas, row, x, random_unit() * (row % 2 ? 1080 / log2(fabs(x)) : 3 * x));
        }
        check(&formulas);
    }
}

static void special_values_are_those_of_c(void **state)
{
    static const double values[] = {0,    DBL_TRUE_MIN, DBL_MIN, 0x1p-28,  0.5,   1,     2,
                                    3,    709.78,       709.79,  710.4,    710.5, 745.1, 745.2,
                                    1024, 1075,         DBL_MAX, INFINITY, NAN};
    struct formulas formulas = {IR_F64};
    prepare(&formulas);
    uint32_t count = COUNT_OF(values);
    for (uint32_t row = 0; row < 4 * count * count; row++)
        set_row(&formulas, row, values[row / 4 % count] * (row & 1 ? -1 : 1),
                values[row / 4 / count] * (row & 2 ? -1 : 1));
    check(&formulas);
}

static void angles_near_a_quarter_turn_keep_their_precision(void **state)
{
    struct formulas formulas = {IR_F64};
    prepare(&formulas);
    for (uint32_t row = 0; row < ROWS; row++) {
        long double turns = row < ROWS / 2 ? row : (long double)(random_bits() >> (12 + row % 40));
        set_row(&formulas, row, (double)(turns * acosl(0)), 1);
    }
    set_row(&formulas, 0, ldexp(6381956970095103, 797), 1); /* the nearest of all doubles */
    check(&formulas);
}

static void results_that_a_double_holds_are_exact(void **state)
{
    struct formulas formulas = {IR_F64};
    formulas_add(&formulas, IR_F64, "exp2_of(x)");
    formulas_add(&formulas, IR_F64, "pow_of(2.0lf, x)");
    formulas_add(&formulas, IR_F64, "log2_of(y)");
    formulas_add(&formulas, IR_F64, "pow_of(10.0lf, double(i %% 23))");
    formulas_add(&formulas, IR_F64, "pow_of(-x, 3.0lf) + exp_of(0.0lf) + cos_of(0.0lf) + log_of(1.0lf)");
    formulas_prepare(&formulas, declarations(), 2048);
    for (int row = 0; row < 2048; row++)
        set_row(&formulas, row, row - 1024, ldexp(1, row - 1024));
    formulas_run(&formulas);
    for (int row = 0; row < 2048; row++) {
        formulas_expect(&formulas, 0, row, formulas.rows[row][1]);
        formulas_expect(&formulas, 1, row, formulas.rows[row][1]);
        formulas_expect(&formulas, 2, row, formulas.rows[row][0]);
        formulas_expect(&formulas, 3, row, ir_bits_from_double(IR_F64, pow(10, row % 23)));
        formulas_expect(&formulas, 4, row, ir_bits_from_double(IR_F64, pow(1024 - row, 3) + 2));
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(doubles_are_within_3_ulp_over_the_whole_domain),
        UNVALIDATED_TEST(special_values_are_those_of_c),
        UNVALIDATED_TEST(angles_near_a_quarter_turn_keep_their_precision),
        UNVALIDATED_TEST(results_that_a_double_holds_are_exact),
    };
    rounds = argc > 1 ? (uint32_t)strtoul(argv[1], NULL, 10) : 1;
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    for (size_t i = 0; argc > 1 && i < COUNT_OF(functions); i++)
        printf("%-8s %.2f ulp\n", functions[i].name, largest_errors[i]);
    return failures;
}
