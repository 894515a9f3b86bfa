/* The pure operations, as loops over a block's lanes that the C compiler can vectorise. This file is compiled once for
 * each of levels.h.
 *
 * No operation can trap, so the dead lanes of a block are computed along with the live ones. */
#include "spirv_jit/ir/meanings.h"
#include "spirv_jit/reference/conversions.h"
#include "spirv_jit/reference/levels.h"

/* Defines a step_function in which each lane's result is `expression`, of x, y, z, and the `width` of their type. */
/* NOLINTBEGIN(bugprone-macro-parentheses): the parameters are types */
#define ROW_FUNCTION(name, Result, First, Others, expression)                                                       \
    IR_INLINE Result name##_lane(First x, Others y, Others z, unsigned width)                                       \
    {                                                                                                               \
        return expression;                                                                                          \
    }                                                                                                               \
    IR_INLINE void name##_block(Result *restrict results, const First *x, const Others *y, const Others *z,         \
                                unsigned width, Result mask)                                                        \
    {                                                                                                               \
        for (unsigned i = 0; i < BLOCK_LANES; i++)                                                                  \
            results[i] = name##_lane(x[i], y[i], z[i], width) & mask;                                               \
    }                                                                                                               \
    static void name(struct batch *batch, const struct step *step)                                                  \
    {                                                                                                               \
        struct row result = output_row(batch, step, 0), x = input_row(batch, step, 0);                              \
        struct row y = input_row(batch, step, 1), z = input_row(batch, step, 2);                                    \
        unsigned width = step->compute.width;                                                                       \
        Result mask = UINT64_MAX >> step->compute.unused_bits;                                                      \
        if (row_is_uniform(result)) {                                                                               \
            Result value = name##_lane(*(First *)x.data, *(Others *)y.data, *(Others *)z.data, width) & mask;       \
            for (unsigned i = 0; i < BLOCK_LANES; i++)                                                              \
                ((Result *)result.data)[i] = value;                                                                 \
            return;                                                                                                 \
        }                                                                                                           \
        EACH_BIT (block, batch->live_blocks)                                                                        \
            name##_block(ROW_BLOCK(Result, result, block), ROW_BLOCK(First, x, block), ROW_BLOCK(Others, y, block), \
                         ROW_BLOCK(Others, z, block), width, mask);                                                 \
    }

/* Rows hold bits, so an expression of floats is wrapped in a function that takes floats. */
#define FLOAT_FUNCTION(name, Result, Bits, Real, Value, from_bits, to_bits, expression) \
    IR_INLINE Value name##_real(Real x, Real y, Real z)                                 \
    {                                                                                   \
        return expression;                                                              \
    }                                                                                   \
    ROW_FUNCTION(name, Result, Bits, Bits, to_bits(name##_real(from_bits(x), from_bits(y), from_bits(z))))
/* NOLINTEND(bugprone-macro-parentheses) */

#define INTEGER_MEANING(NAME, expression)                                 \
    ROW_FUNCTION(narrow_##NAME, uint32_t, uint32_t, uint32_t, expression) \
    ROW_FUNCTION(wide_##NAME, uint64_t, uint64_t, uint64_t, expression)
#define INTEGER_TEST(NAME, expression)                                    \
    ROW_FUNCTION(narrow_##NAME, uint32_t, uint32_t, uint32_t, expression) \
    ROW_FUNCTION(wide_##NAME, uint32_t, uint64_t, uint64_t, expression)
#define FLOAT_MEANING(NAME, expression)                                                                           \
    FLOAT_FUNCTION(narrow_##NAME, uint32_t, uint32_t, float, float, single_from_bits, single_to_bits, expression) \
    FLOAT_FUNCTION(wide_##NAME, uint64_t, uint64_t, double, double, double_from_bits, double_to_bits, expression)
#define FLOAT_TEST(NAME, expression)                                                                        \
    FLOAT_FUNCTION(narrow_##NAME, uint32_t, uint32_t, float, int, single_from_bits, (uint32_t), expression) \
    FLOAT_FUNCTION(wide_##NAME, uint32_t, uint64_t, double, int, double_from_bits, (uint32_t), expression)

IR_INTEGER_MEANINGS(INTEGER_MEANING)
IR_INTEGER_TESTS(INTEGER_TEST)
IR_FLOAT_MEANINGS(FLOAT_MEANING)
IR_FLOAT_TESTS(FLOAT_TEST)
ROW_FUNCTION(narrow_SELECT, uint32_t, uint32_t, uint32_t, x ? y : z)
ROW_FUNCTION(wide_SELECT, uint64_t, uint32_t, uint64_t, x ? y : z)

/* By operation, and by whether its last argument is wide. The narrow floats are F32. */
static const step_function operations[IR_OP_COUNT][2] = {
#define X(NAME, ...) [IR_##NAME] = {narrow_##NAME, wide_##NAME},
    IR_INTEGER_MEANINGS(X) IR_INTEGER_TESTS(X) IR_FLOAT_MEANINGS(X) IR_FLOAT_TESTS(X) X(SELECT)
#undef X
};

ROW_FUNCTION(keep_narrow, uint32_t, uint32_t, uint32_t, x)
ROW_FUNCTION(keep_wide, uint64_t, uint64_t, uint64_t, x)
ROW_FUNCTION(keep_low_half, uint32_t, uint64_t, uint64_t, x)
ROW_FUNCTION(extend_with_zeros, uint64_t, uint32_t, uint32_t, x)
ROW_FUNCTION(extend_sign_narrow, uint32_t, uint32_t, uint32_t, IR_SIGNED(x))
ROW_FUNCTION(extend_sign_wide, uint64_t, uint32_t, uint32_t, IR_SIGNED(x))

ROW_FUNCTION(widen_half, uint32_t, uint32_t, uint32_t, half_to_single(x, false))
ROW_FUNCTION(widen_half_as_the_cpu, uint32_t, uint32_t, uint32_t, half_to_single(x, true))
ROW_FUNCTION(round_to_half, uint32_t, uint32_t, uint32_t, single_to_half(x, false))
ROW_FUNCTION(round_to_half_as_the_cpu, uint32_t, uint32_t, uint32_t, single_to_half(x, true))
ROW_FUNCTION(from_signed, uint32_t, uint32_t, uint32_t, single_to_bits((float)IR_SIGNED(x)))
ROW_FUNCTION(from_unsigned, uint32_t, uint32_t, uint32_t, single_to_bits((float)x))
ROW_FUNCTION(to_signed, uint32_t, uint32_t, uint32_t, single_to_signed(single_from_bits(x)))
ROW_FUNCTION(to_unsigned, uint32_t, uint32_t, uint32_t, single_to_unsigned(single_from_bits(x)))

/* The conversions that are common enough for a function of their own. */
static step_function choose_conversion(const struct program *program, const struct step *step)
{
    bool from_wide = ir_type_bits(step->from) == 64, to_wide = ir_type_bits(step->type) == 64;
    bool from_single = step->from == IR_F32, to_single = step->type == IR_F32;
    switch (step->op) {
    case IR_SEXT: return to_wide ? extend_sign_wide : extend_sign_narrow;
    case IR_S2F: return to_single && !from_wide ? from_signed : NULL;
    case IR_U2F: return to_single && !from_wide ? from_unsigned : NULL;
    case IR_F2S: return from_single && step->type == IR_I32 ? to_signed : NULL;
    case IR_F2U: return from_single && step->type == IR_I32 ? to_unsigned : NULL;
    case IR_FCONVERT:
        if (to_single && step->from == IR_F16)
            return program->has_half_conversions ? widen_half_as_the_cpu : widen_half;
        if (from_single && step->type == IR_F16)
            return program->has_half_conversions ? round_to_half_as_the_cpu : round_to_half;
        return NULL;
    default:
        if (from_wide)
            return to_wide ? keep_wide : keep_low_half;
        return to_wide ? extend_with_zeros : keep_narrow;
    }
}

step_function AT_LEVEL(arithmetic_choose)(const struct program *program, const struct step *step)
{
    if (ir_ops[step->op].typing == IR_TYPING_CONVERT)
        return choose_conversion(program, step);
    bool is_half_arithmetic = step->from == IR_F16 && step->op != IR_SELECT;
    return is_half_arithmetic ? NULL : operations[step->op][ir_type_bits(step->from) == 64];
}
