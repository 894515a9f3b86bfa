/* The pure operations and the copies, as loops over a block's lanes that the C compiler can vectorise.
 *
 * No operation can trap, so the dead lanes of a block are computed along with the live ones. */
#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/ir/meanings.h"
#include "spirv_jit/reference/batch.h"

struct work {
    struct row result, args[3];
    uint64_t blocks;
    const struct step *step;
    bool has_half_conversions;
};

typedef void (*row_function)(const struct work *work);

/* Defines a row_function in which each lane's result is `expression`, of x, y, z, and the `width` of their type. */
/* NOLINTBEGIN(bugprone-macro-parentheses): the parameters are types */
#define ROW_FUNCTION(name, Result, First, Others, expression)                                          \
    IR_INLINE Result name##_lane(First x, Others y, Others z, unsigned width, const struct work *work) \
    {                                                                                                  \
        return expression;                                                                             \
    }                                                                                                  \
    static void name(const struct work *work)                                                          \
    {                                                                                                  \
        unsigned width = ir_type_bits(work->step->from);                                               \
        Result mask = ir_type_mask(work->step->type);                                                  \
        EACH_BIT (block, work->blocks) {                                                               \
            const First *x = row_block(work->args[0], block);                                          \
            const Others *y = row_block(work->args[1], block), *z = row_block(work->args[2], block);   \
            Result results[BLOCK_LANES];                                                               \
            for (unsigned i = 0; i < BLOCK_LANES; i++)                                                 \
                results[i] = name##_lane(x[i], y[i], z[i], width, work) & mask;                        \
            memcpy(row_block(work->result, block), results, sizeof results);                           \
        }                                                                                              \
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
static const row_function operations[IR_OP_COUNT][2] = {
#define X(NAME, ...) [IR_##NAME] = {narrow_##NAME, wide_##NAME},
    IR_INTEGER_MEANINGS(X) IR_INTEGER_TESTS(X) IR_FLOAT_MEANINGS(X) IR_FLOAT_TESTS(X) X(SELECT)
#undef X
};

/* Conversions */

/* FCONVERT to or from F16. A CPU's own instructions keep the top of a NaN's payload, and make the NaN quiet. The code
 * that stands in for them drops the payload on the way to F16, and changes nothing on the way to F32. */
IR_INLINE uint64_t convert_half(enum ir_type type, enum ir_type from, uint64_t x, bool has_half_conversions)
{
    if (type == IR_F32 && !has_half_conversions)
        return single_to_bits(half_from_bits(x));
    uint64_t result = meaning_convert(IR_FCONVERT, type, from, x);
    if (type != IR_F16 || !isnan(meaning_real(from, x)))
        return type == IR_F32 && isnan(half_from_bits(x)) ? result | HALF_QUIET << 13 : result;
    unsigned fraction_bits = from == IR_F32 ? 23 : 52;
    uint64_t payload = x >> (fraction_bits - HALF_FRACTION_BITS) & low_bits(HALF_FRACTION_BITS);
    return has_half_conversions ? result | payload : result;
}

IR_INLINE uint64_t convert(enum ir_op op, enum ir_type type, enum ir_type from, uint64_t x, const struct work *work)
{
    if (op == IR_FCONVERT && (type == IR_F16 || from == IR_F16))
        return convert_half(type, from, x, work->has_half_conversions);
    return meaning_convert(op, type, from, x);
}

/* X(NAME, TYPE, FROM): the conversions between narrow values that are common enough for a function of their own. */
#define COMMON_CONVERSIONS(X) \
    X(FCONVERT, F32, F16) X(FCONVERT, F16, F32) X(S2F, F32, I32) X(U2F, F32, I32) X(F2S, I32, F32) X(F2U, I32, F32)

#define X(NAME, TYPE, FROM) \
    ROW_FUNCTION(NAME##_##TYPE, uint32_t, uint32_t, uint32_t, convert(IR_##NAME, IR_##TYPE, IR_##FROM, x, work))
COMMON_CONVERSIONS(X)
#undef X

ROW_FUNCTION(keep_narrow, uint32_t, uint32_t, uint32_t, x)
ROW_FUNCTION(keep_wide, uint64_t, uint64_t, uint64_t, x)
ROW_FUNCTION(keep_low_half, uint32_t, uint64_t, uint64_t, x)
ROW_FUNCTION(extend_with_zeros, uint64_t, uint32_t, uint32_t, x)
ROW_FUNCTION(extend_sign_narrow, uint32_t, uint32_t, uint32_t, IR_SIGNED(x))
ROW_FUNCTION(extend_sign_wide, uint64_t, uint32_t, uint32_t, IR_SIGNED(x))

/* For the rest, whatever the operation and its types. */
static void compute_lane_by_lane(const struct work *work)
{
    const struct step *step = work->step;
    bool converts = ir_ops[step->op].typing == IR_TYPING_CONVERT;
    EACH_BIT (block, work->blocks) {
        for (uint32_t lane = block * BLOCK_LANES; lane < (block + 1) * BLOCK_LANES; lane++) {
            uint64_t args[3];
            for (unsigned i = 0; i < COUNT_OF(args); i++)
                args[i] = row_get(work->args[i], lane);
            uint64_t result = converts ? convert(step->op, step->type, step->from, args[0], work)
                                       : ir_evaluate(step->op, step->type, step->from, args);
            row_set(work->result, lane, result & ir_type_mask(step->type));
        }
    }
}

static row_function choose_function(const struct work *work)
{
    const struct step *step = work->step;
    bool from_wide = ir_type_bits(step->from) == 64, to_wide = work->result.is_wide;
    switch (step->op) {
    case IR_BITCAST:
    case IR_ZEXT:
    case IR_TRUNC:
        if (from_wide)
            return to_wide ? keep_wide : keep_low_half;
        return to_wide ? extend_with_zeros : keep_narrow;
    case IR_SEXT: return to_wide ? extend_sign_wide : extend_sign_narrow;
    case IR_SELECT: return operations[IR_SELECT][from_wide];
    default: break;
    }
    if (operations[step->op][from_wide] && step->from != IR_F16)
        return operations[step->op][from_wide];
#define X(NAME, TYPE, FROM)                                                          \
    if (step->op == IR_##NAME && step->type == IR_##TYPE && step->from == IR_##FROM) \
        return NAME##_##TYPE;
    COMMON_CONVERSIONS(X)
#undef X
    return compute_lane_by_lane;
}

void step_compute(struct batch *batch, const struct step *step)
{
    struct work work = {
        .result = output_row(batch, step, 0),
        .args = {input_row(batch, step, 0), input_row(batch, step, 1), input_row(batch, step, 2)},
        .step = step,
        .has_half_conversions = batch->program->has_half_conversions,
    };
    work.blocks = row_is_uniform(work.result) ? 1 : batch->live_blocks;
    choose_function (&work)(&work);
}

/* Copies */

static void copy_block(struct row to, struct row from, uint32_t block)
{
    if (to.is_wide)
        memcpy(row_block(to, block), row_block(from, block), 2 * BLOCK_BYTES);
    else
        memcpy(row_block(to, block), row_block(from, block), BLOCK_BYTES);
}

void step_copy(struct batch *batch, const struct step *step)
{
    struct row to = output_row(batch, step, 0), from = input_row(batch, step, 0);
    EACH_BIT (block, batch->live_blocks)
        copy_block(to, from, block);
}

void step_merge(struct batch *batch, const struct step *step)
{
    struct row to = output_row(batch, step, 0), from = input_row(batch, step, 0);
    EACH_BIT (block, batch->live_blocks) {
        uint32_t first = block * BLOCK_LANES;
        uint64_t live = live_among(batch, first, BLOCK_LANES);
        if (live == low_bits(BLOCK_LANES)) {
            copy_block(to, from, block);
            continue;
        }
        EACH_BIT (i, live)
            row_set(to, first + i, row_get(from, first + i));
    }
}
