/* The steps of TUFF_VERIFY=claims, which test what the passes believe of a value, and that nothing reads dead lanes. */
#include "spirv_jit/reference/batch.h"

static void report(const struct batch *batch, uint32_t source)
{
    _Alignas(BLOCK_BYTES) uint32_t words[BLOCK_LANES];
    for (uint32_t i = 0; i < BLOCK_LANES; i++)
        words[i] = source;
    const struct tuff_call call = {
        .context = {batch->launch},
        .in = words,
        .mask = 1,
        .lanes = BLOCK_LANES,
        .operation = TUFF_CLAIM_RANGE,
    };
    batch->launch->services[TUFF_SERVICE_BROKEN_CLAIM](&call);
}

/* What follows a broken claim may rest on it, so the kernel goes no further. */
void step_claim(struct batch *batch, const struct step *step)
{
    struct row value = input_row(batch, step, 0);
    uint64_t max = row_get(input_row(batch, step, 1), 0), ones = row_get(input_row(batch, step, 2), 0);
    bool is_broken = false;
    EACH_LIVE_LANE (lane, batch)
        is_broken |= row_get(value, lane) > max || (row_get(value, lane) & ~ones);
    if (is_broken) {
        report(batch, step->source);
        batch->progress->state = BATCH_STOPPED;
    }
}

/* The junk differs from lane to lane and from step to step, but is the same in every run. */
void step_spoil(struct batch *batch, const struct step *step)
{
    const uint64_t large_odd = 0x9e3779b97f4a7c15;
    struct row value = output_row(batch, step, 0);
    uint64_t seed = (uint64_t)batch->progress->next_step * TUFF_MAX_INVOCATIONS, mask = ir_type_mask(step->type);
    for (uint32_t first = 0; first < batch->program->batch_lanes; first += BLOCK_LANES)
        EACH_BIT (i, live_among(batch, first, BLOCK_LANES) ^ low_bits(BLOCK_LANES))
            row_set(value, first + i, (seed + first + i) * large_odd & mask);
}
