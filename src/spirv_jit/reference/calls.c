/* Calls of the driver's routines, which are those that compiled code calls: images, matrices, printf and the clock. */
#include <string.h>

#include "spirv_jit/ir/builder.h"
#include "spirv_jit/reference/batch.h"

/* Of the `lanes` of a block, those with the same routine and contexts as the lowest. */
static uint64_t lanes_alike(const struct row *heads, uint32_t first, uint64_t lanes)
{
    uint32_t leader = first + __builtin_ctzll(lanes);
    uint64_t alike = lanes;
    for (unsigned k = 0; k < IR_CALL_IN; k++) {
        if (row_is_uniform(heads[k]))
            continue;
        EACH_BIT (i, lanes)
            if (row_get_wide(heads[k], first + i) != row_get_wide(heads[k], leader))
                alike &= ~(UINT64_C(1) << i);
    }
    return alike;
}

static void call_for_block(struct batch *batch, const struct step *step, const struct row *heads, uint32_t block)
{
    uint32_t first = block * BLOCK_LANES, in_count = step->input_count - IR_CALL_IN;
    uint32_t *in = (uint32_t *)(batch->scratch + batch->layout.call_words), *out = in + in_count * BLOCK_LANES;
    for (uint32_t word = 0; word < in_count; word++)
        memcpy(in + word * BLOCK_LANES, row_block(input_row(batch, step, IR_CALL_IN + word), block), BLOCK_BYTES);

    for (uint64_t unserved = live_among(batch, first, BLOCK_LANES); unserved;) {
        uint32_t leader = first + __builtin_ctzll(unserved);
        tuff_routine routine = (tuff_routine)(uintptr_t)row_get_wide(heads[IR_CALL_ROUTINE], leader);
        const struct tuff_call call = {
            .context = {(const void *)(uintptr_t)row_get_wide(heads[IR_CALL_CONTEXT], leader),
                        (const void *)(uintptr_t)row_get_wide(heads[IR_CALL_CONTEXT + 1], leader)},
            .in = in,
            .out = out,
            .mask = lanes_alike(heads, first, unserved),
            .lanes = BLOCK_LANES,
            .operation = step->operation,
        };
        if (routine)
            routine(&call);
        for (uint32_t word = 0; word < step->output_count; word++) {
            uint32_t *results = row_block(output_row(batch, step, word), block);
            EACH_BIT (i, call.mask)
                results[i] = routine ? out[word * BLOCK_LANES + i] : 0;
        }
        unserved &= ~call.mask;
    }
}

void step_call(struct batch *batch, const struct step *step)
{
    struct row heads[IR_CALL_IN];
    if (step->op)
        journal_close(&batch->journal);
    for (unsigned k = 0; k < IR_CALL_IN; k++)
        heads[k] = input_row(batch, step, k);
    EACH_BIT (block, batch->live_blocks)
        call_for_block(batch, step, heads, block);
}

/* The arguments travel in registers on every CPU that Tuff runs on, so a function may take fewer than it is given. */
void step_invoke(struct batch *batch, const struct step *step)
{
    typedef void (*invoked)(uint64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t);
    _Static_assert(IR_MAX_INVOKE_ARGS == 6, "`invoked` takes all arguments");
    journal_close(&batch->journal);
    EACH_GANG (first, batch) {
        uint64_t live = live_among(batch, first, batch->program->gang_lanes);
        if (!live)
            continue;
        uint32_t leader = first + __builtin_ctzll(live);
        invoked function = (invoked)(uintptr_t)row_get_wide(input_row(batch, step, 0), leader);
        uint64_t args[IR_MAX_INVOKE_ARGS] = {0};
        for (uint32_t i = 1; i < step->input_count; i++)
            args[i - 1] = row_get(input_row(batch, step, i), leader);
        function(args[0], args[1], args[2], args[3], args[4], args[5]);
    }
}
