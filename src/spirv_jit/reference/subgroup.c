/* Operations across the lanes of a gang. Sums and scans pair their lanes as compiled code does, since the order shows
 * in the rounding of floats. A dead lane counts as the operation's identity. */
#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/ir/meanings.h"
#include "spirv_jit/reference/batch.h"

void step_ballot(struct batch *batch, const struct step *step)
{
    struct row result = output_row(batch, step, 0), condition = input_row(batch, step, 0);
    uint32_t width = batch->program->gang_lanes;
    EACH_GANG (first, batch) {
        uint64_t votes = 0;
        EACH_BIT (i, live_among(batch, first, width))
            votes |= (uint64_t)(row_get_narrow(condition, first + i) != 0) << i;
        row_fill(result, first, width, votes);
    }
}

void step_shuffle(struct batch *batch, const struct step *step)
{
    struct row result = output_row(batch, step, 0);
    struct row value = input_row(batch, step, 0), sources = input_row(batch, step, 1);
    uint32_t within_gang = batch->program->gang_lanes - 1;
    uint64_t mask = ir_type_mask(step->type); /* a dead lane may hold what another value left there */
    EACH_LIVE_LANE (lane, batch) {
        uint32_t source = (lane & ~(uint64_t)within_gang) | (row_get_narrow(sources, lane) & within_gang);
        row_set(result, lane, row_get(value, source) & mask);
    }
}

struct gang {
    const struct step *step;
    uint32_t width;
    uint64_t identity;
    uint64_t values[TUFF_MAX_LANES];
};

static inline uint64_t combine(const struct gang *gang, uint64_t lower, uint64_t upper)
{
    if (gang->step->op == IR_FADD && gang->step->type == IR_F32)
        return single_to_bits(single_from_bits(lower) + single_from_bits(upper));
    if (gang->step->op == IR_ADD)
        return (lower + upper) & ir_type_mask(gang->step->type);
    return ir_evaluate(gang->step->op, gang->step->type, gang->step->type, (uint64_t[]){lower, upper, 0});
}

/* The upper half of a cluster is folded onto the lower, until one lane is left. */
static void reduce(struct gang *gang)
{
    uint32_t cluster = gang->step->cluster;
    for (uint64_t *values = gang->values; values < gang->values + gang->width; values += cluster) {
        for (uint32_t half = cluster / 2; half; half /= 2)
            for (uint32_t i = 0; i < half; i++)
                values[i] = combine(gang, values[i], values[i + half]);
        for (uint32_t i = 1; i < cluster; i++)
            values[i] = values[0];
    }
}

/* In runs of twice the stride, the upper half takes in the total of the lower. The lower takes in the
 * identity. That turns a sum of -0 into +0, and a minimum of NaNs into infinity. */
static void scan(struct gang *gang)
{
    uint64_t *values = gang->values;
    for (uint32_t stride = 1; stride < gang->width; stride *= 2) {
        for (uint32_t lane = gang->width; lane-- > 0;) {
            if (lane & stride)
                values[lane] = combine(gang, values[(lane & ~(stride - 1)) - 1], values[lane]);
            else
                values[lane] = combine(gang, gang->identity, values[lane]);
        }
    }
}

static void prescan(struct gang *gang)
{
    for (uint32_t lane = gang->width; lane-- > 1;)
        gang->values[lane] = gang->values[lane - 1];
    gang->values[0] = gang->identity;
    scan(gang);
}

static void combine_gangs(struct batch *batch, const struct step *step, void (*how)(struct gang *gang))
{
    struct row result = output_row(batch, step, 0), value = input_row(batch, step, 0);
    struct gang gang = {
        .step = step,
        .width = batch->program->gang_lanes,
        .identity = ir_identity(step->op, step->type),
    };
    EACH_GANG (first, batch) {
        uint64_t live = live_among(batch, first, gang.width);
        if (!live)
            continue;
        for (uint32_t i = 0; i < gang.width; i++)
            gang.values[i] = live >> i & 1 ? row_get(value, first + i) : gang.identity;
        how(&gang);
        for (uint32_t i = 0; i < gang.width; i++)
            row_set(result, first + i, gang.values[i]);
    }
}

void step_reduce(struct batch *batch, const struct step *step)
{
    combine_gangs(batch, step, reduce);
}

void step_scan(struct batch *batch, const struct step *step)
{
    combine_gangs(batch, step, scan);
}

void step_prescan(struct batch *batch, const struct step *step)
{
    combine_gangs(batch, step, prescan);
}
