/* The copies, and any pure operation that arithmetic.c has no function for. */
#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/ir/meanings.h"
#include "spirv_jit/reference/batch.h"

/* From a double, the CPU's own instruction too keeps the top of a NaN's payload; see conversions.h. */
static uint64_t convert(const struct program *program, const struct step *step, uint64_t x)
{
    enum { DOUBLE_FRACTION_BITS = 52 };
    uint64_t result = meaning_convert(step->op, step->type, step->from, x);
    bool is_nan_to_half = step->type == IR_F16 && step->from == IR_F64 && isnan(double_from_bits(x));
    if (is_nan_to_half && program->has_half_conversions)
        result |= x >> (DOUBLE_FRACTION_BITS - HALF_FRACTION_BITS) & low_bits(HALF_FRACTION_BITS);
    return result;
}

static uint64_t compute_lane(const struct batch *batch, const struct step *step, uint32_t lane)
{
    uint64_t args[3];
    for (unsigned i = 0; i < COUNT_OF(args); i++)
        args[i] = row_get(input_row(batch, step, i), lane);
    uint64_t result = ir_ops[step->op].typing == IR_TYPING_CONVERT
                          ? convert(batch->program, step, args[0])
                          : ir_evaluate(step->op, step->type, step->from, args);
    return result & ir_type_mask(step->type);
}

void step_compute(struct batch *batch, const struct step *step)
{
    struct row result = output_row(batch, step, 0);
    if (row_is_uniform(result)) {
        row_fill(result, 0, BLOCK_LANES, compute_lane(batch, step, 0));
        return;
    }
    EACH_BIT (block, batch->live_blocks)
        for (uint32_t lane = block * BLOCK_LANES; lane < (block + 1) * BLOCK_LANES; lane++)
            row_set(result, lane, compute_lane(batch, step, lane));
}

void step_copy(struct batch *batch, const struct step *step)
{
    struct row to = output_row(batch, step, 0), from = input_row(batch, step, 0);
    if (row_is_uniform(to)) {
        row_fill(to, 0, BLOCK_LANES, row_get(from, first_live_lane(batch)));
        return;
    }
    EACH_BIT (block, batch->live_blocks)
        memcpy(row_block(to, block), row_block(from, block), (size_t)BLOCK_BYTES << to.is_wide);
}

void step_merge(struct batch *batch, const struct step *step)
{
    struct row to = output_row(batch, step, 0), from = input_row(batch, step, 0);
    EACH_LIVE_LANE (lane, batch)
        row_set(to, lane, row_get(from, lane));
}
