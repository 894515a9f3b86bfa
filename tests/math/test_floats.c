/* Float controls, the parts of a float, and the narrow formats, against the host's own rounding modes. */
#include <fenv.h>
#include <math.h>
#include <stdio.h>

#include "formulas.h"

enum { ROWS = 1 << 15 };

static const char *const arithmetic[] = {"x + y", "x - y", "x * y", "x / y", "fused(x, y, z)", "sqrt(x)", "x"};

/* Volatile, so that the work stays between the changes of mode. */
static double toward_zero(size_t which, enum ir_type type, const uint64_t *row)
{
    volatile double x = ir_bits_to_double(type, row[0]), y = ir_bits_to_double(type, row[1]);
    volatile double z = ir_bits_to_double(type, row[2]);
    fesetround(FE_TOWARDZERO);
    volatile double results[] = {x + y, x - y, x * y, x / y, fma(x, y, z), sqrt(x), x};
    fesetround(FE_TONEAREST);
    return results[which];
}

static void arithmetic_rounds_toward_zero_when_asked(void **state)
{
    for (enum ir_type type = IR_F16; type <= IR_F64; type++) {
        struct formulas formulas = {type};
        for (size_t i = 0; i < COUNT_OF(arithmetic); i++)
            formulas_add(&formulas, type, "%s", arithmetic[i]);
        formulas_prepare(&formulas, with_mode(ROUND_TOWARD_ZERO, type), ROWS);
        for (uint32_t row = 0; row < ROWS; row += 8) /* sums that cancel */
            formulas.rows[row][2] = ir_bits_from_double(type, -toward_zero(2, type, formulas.rows[row]));
        formulas_run(&formulas);
        for (uint32_t i = 0; i < formulas.count; i++) {
            for (uint32_t row = 0; row < ROWS; row++)
                formulas_expect(&formulas, i, row, bits_toward_zero(type, toward_zero(i, type, formulas.rows[row])));
        }
    }
}

static void only_conversions_to_the_named_width_round_toward_zero(void **state)
{
    static const enum ir_type sources[] = {IR_I16, IR_I32, IR_I64, IR_F32, IR_F64};
    for (size_t n = 0; n < 3 * COUNT_OF(sources); n++) {
        enum ir_type from = sources[n / 3], named = IR_F16 + n % 3;
        struct formulas formulas = {from};
        for (enum ir_type to = IR_F16; to <= IR_F64; to++) {
            formulas_add(&formulas, to, "x");
            formulas_add(&formulas, to, "sx");
        }
        formulas_prepare(&formulas, with_mode(ROUND_TOWARD_ZERO, named), ROWS / 8);
        formulas_run(&formulas);
        for (uint32_t k = 0; k < formulas.count * formulas.row_count; k++) {
            uint32_t i = k % formulas.count, row = k / formulas.count;
            enum ir_type to = formulas.list[i].type;
            uint64_t x = formulas.rows[row][0];
            enum ir_op op = ir_type_is_float(from) ? IR_FCONVERT : i % 2 ? IR_S2F : IR_U2F;
            long double exact = op == IR_S2F ? (long double)sign_extend(x, ir_type_bits(from)) : (long double)x;
            exact = op == IR_FCONVERT ? ir_bits_to_double(from, x) : exact;
            formulas_expect(&formulas, i, row,
                            to == named ? bits_toward_zero(to, exact) : ir_evaluate(op, to, from, &x));
        }
    }
}

static void denormals_are_flushed_when_asked(void **state)
{
    static const enum ir_op ops[] = {IR_FADD, IR_FSUB, IR_FMUL, IR_FDIV, IR_FMA, IR_FSQRT};
    for (enum ir_type type = IR_F16; type <= IR_F64; type++) {
        struct formulas formulas = {type};
        for (size_t i = 0; i < COUNT_OF(arithmetic); i++)
            formulas_add(&formulas, type, "%s", arithmetic[i]);
        formulas_prepare(&formulas, with_mode(FLUSH_TO_ZERO, type), ROWS);
        formulas_run(&formulas);
        for (uint32_t row = 0; row < ROWS; row++) {
            const uint64_t *x = formulas.rows[row];
            uint64_t operands[] = {bits_flushed(type, x[0]), bits_flushed(type, x[1]), bits_flushed(type, x[2])};
            for (uint32_t i = 0; i < COUNT_OF(ops); i++)
                formulas_expect(&formulas, i, row, bits_flushed(type, ir_evaluate(ops[i], type, type, operands)));
            formulas_expect(&formulas, COUNT_OF(ops), row, x[0]); /* a copy keeps its bits */
        }
    }
}

static void frexp_ldexp_and_modf_agree_with_libm(void **state)
{
    for (enum ir_type type = IR_F16; type <= IR_F64; type++) {
        int range = type == IR_F16 ? 45 : type == IR_F32 ? 300 : 2200;
        char preamble[64];
        (void)snprintf(preamble, sizeof preamble, "int e; %s whole;", glsl_type(type, false));
        struct formulas formulas = {type};
        formulas_add(&formulas, type, "frexp(x, e)");
        formulas_add(&formulas, IR_I32, "e");
        formulas_add(&formulas, type, "modf(x, whole)");
        formulas_add(&formulas, type, "whole");
        formulas_add(&formulas, type, "ldexp(x, int(i) %% %d - %d)", 2 * range, range);
        formulas_prepare(&formulas, preamble, ROWS);
        formulas_run(&formulas);
        for (int row = 0; row < ROWS; row++) {
            int exponent = 0;
            double x = ir_bits_to_double(type, formulas.rows[row][0]), whole;
            formulas_expect(&formulas, 0, row, ir_bits_from_double(type, frexp(x, &exponent)));
            formulas_expect(&formulas, 1, row, isfinite(x) ? (uint32_t)exponent : 0);
            formulas_expect(&formulas, 2, row, ir_bits_from_double(type, modf(x, &whole)));
            formulas_expect(&formulas, 3, row, ir_bits_from_double(type, whole));
            formulas_expect(&formulas, 4, row, ir_bits_from_double(type, ldexp(x, row % (2 * range) - range)));
        }
    }
}

static const struct narrow_format {
    const char *name;
    int precision, lowest_exponent;
    double largest, beyond;
} narrow_formats[] = {
    {"bfloat16_t", 8, -126, 0x1.fep127, INFINITY},
    {"floate4m3_t", 4, -6, 448, NAN},
    {"floate5m2_t", 3, -14, 57344, INFINITY},
};

static uint64_t narrowed(const struct narrow_format *format, double x, bool saturate)
{
    if (isfinite(x) && x != 0) {
        int last_place = MAX(ilogb(x), format->lowest_exponent) + 1 - format->precision;
        x = ldexp(nearbyint(ldexp(x, -last_place)), last_place);
    }
    if (fabs(x) > format->largest)
        x = copysign(saturate ? format->largest : format->beyond, x);
    return ir_bits_from_double(IR_F32, x);
}

static void narrow_formats_round_to_nearest_and_saturate_when_asked(void **state)
{
    struct formulas formulas = {IR_F32};
    for (size_t i = 0; i < COUNT_OF(narrow_formats); i++)
        formulas_add(&formulas, IR_F32, "%s(x)", narrow_formats[i].name);
    formulas_add(&formulas, IR_F32, "(saturatedConvertEXT(e4m3, x), e4m3)");
    formulas_add(&formulas, IR_F32, "(saturatedConvertEXT(e5m2, x), e5m2)");
    formulas_prepare(&formulas,
                     "#extension GL_EXT_bfloat16 : require\n#extension GL_EXT_float_e4m3 : require\n"
                     "#extension GL_EXT_float_e5m2 : require\nfloate4m3_t e4m3; floate5m2_t e5m2;",
                     ROWS);
    formulas_run(&formulas);
    for (uint32_t row = 0; row < ROWS; row++) {
        double x = ir_bits_to_double(IR_F32, formulas.rows[row][0]);
        for (uint32_t i = 0; i < formulas.count; i++)
            formulas_expect(&formulas, i, row, narrowed(&narrow_formats[i < 3 ? i : i - 2], x, i >= 3));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(arithmetic_rounds_toward_zero_when_asked),
        GPU_TEST(only_conversions_to_the_named_width_round_toward_zero),
        GPU_TEST(denormals_are_flushed_when_asked),
        GPU_TEST(frexp_ldexp_and_modf_agree_with_libm),
        GPU_TEST(narrow_formats_round_to_nearest_and_saturate_when_asked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
