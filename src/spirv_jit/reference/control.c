/* The steps of control flow, which move lanes between the live mask and two masks for each open construct. */
#include "spirv_jit/reference/control.h"

#include <stdatomic.h>
#include <string.h>

/* The lanes that have left the construct, and wait at its end. */
static uint64_t *waiting_mask(const struct batch *batch, const struct step *step)
{
    uint64_t *masks = (uint64_t *)((char *)batch->progress + batch->layout.masks);
    return masks + (size_t)step->control.depth * 2 * batch->layout.mask_words;
}

/* The lanes that take the second arm of an IF, or have yet to take theirs of a SWITCH. */
static uint64_t *second_arm_mask(const struct batch *batch, const struct step *step)
{
    return waiting_mask(batch, step) + batch->layout.mask_words;
}

static void find_live_blocks(struct batch *batch)
{
    uint64_t blocks = 0;
    for (uint32_t first = 0; first < batch->program->batch_lanes; first += BLOCK_LANES)
        blocks |= (uint64_t)(live_among(batch, first, BLOCK_LANES) != 0) << first / BLOCK_LANES;
    batch->live_blocks = blocks;
}

/* After the live mask has changed. */
static void go_on_or_skip(struct batch *batch, const struct step *step)
{
    find_live_blocks(batch);
    if (!batch->live_blocks)
        batch->progress->next_step = step->control.target;
}

static void make_live(struct batch *batch, const struct step *step, const uint64_t *mask)
{
    memcpy(batch->progress->live, mask, batch->layout.mask_words * sizeof *mask);
    go_on_or_skip(batch, step);
}

void control_resume(struct batch *batch)
{
    batch->progress->state = BATCH_RUNNING;
    find_live_blocks(batch);
}

bool control_must_stop(const struct batch *batch)
{
    return batch->program->is_stoppable && atomic_load_explicit(batch->launch->stop, memory_order_relaxed);
}

void step_begin(struct batch *batch, const struct step *step)
{
    memset(waiting_mask(batch, step), 0, batch->layout.mask_words * sizeof(uint64_t));
}

void step_if(struct batch *batch, const struct step *step)
{
    struct row condition = input_row(batch, step, 0);
    uint64_t holds[COUNT_OF(batch->progress->live)] = {0};
    EACH_BIT (block, batch->live_blocks) {
        const uint32_t *values = row_block(condition, block);
        uint32_t bits = 0;
        for (uint32_t i = 0; i < BLOCK_LANES; i++)
            bits |= values[i] ? lane_bits[i] : 0;
        uint32_t first = block * BLOCK_LANES;
        holds[first / LANES_PER_WORD] |= (uint64_t)bits << first % LANES_PER_WORD;
    }
    uint64_t *live = batch->progress->live, *second_arm = second_arm_mask(batch, step);
    for (uint32_t word = 0; word < batch->layout.mask_words; word++) {
        second_arm[word] = live[word] & ~holds[word];
        live[word] &= holds[word];
    }
    go_on_or_skip(batch, step);
}

void step_else(struct batch *batch, const struct step *step)
{
    make_live(batch, step, second_arm_mask(batch, step));
}

/* It is the last step of a list, so the next one is an ELSE or an END, which sets the live mask anew. */
void step_exit(struct batch *batch, const struct step *step)
{
    uint64_t *waiting = waiting_mask(batch, step);
    for (uint32_t word = 0; word < batch->layout.mask_words; word++)
        waiting[word] |= batch->progress->live[word];
}

void step_end(struct batch *batch, const struct step *step)
{
    make_live(batch, step, waiting_mask(batch, step));
}

void step_repeat(struct batch *batch, const struct step *step)
{
    batch->progress->next_step = step->control.target;
    if (control_must_stop(batch))
        batch->progress->state = BATCH_STOPPED;
}

void step_yield(struct batch *batch, const struct step *step)
{
    struct row why = input_row(batch, step, 0);
    batch->progress->state = BATCH_YIELDED;
    batch->progress->turn = TUFF_TURN_IDLE;
    EACH_LIVE_LANE (lane, batch)
        batch->progress->turn |= row_get_narrow(why, lane);
}

void step_switch(struct batch *batch, const struct step *step)
{
    memcpy(second_arm_mask(batch, step), batch->progress->live, batch->layout.mask_words * sizeof(uint64_t));
}

void step_choose(struct batch *batch, const struct step *step)
{
    struct row selector = input_row(batch, step, 0);
    uint64_t *live = batch->progress->live, *left = second_arm_mask(batch, step);
    uint32_t chosen = UINT32_MAX;
    for (uint32_t word = 0; word < batch->layout.mask_words; word++) {
        live[word] = 0;
        EACH_BIT (bit, left[word]) {
            uint32_t arm = MIN(row_get_narrow(selector, word * LANES_PER_WORD + bit), step->op);
            chosen = chosen == UINT32_MAX ? arm : chosen;
            live[word] |= (uint64_t)(arm == chosen) << bit;
        }
        left[word] &= ~live[word];
    }
    if (chosen != UINT32_MAX)
        batch->progress->next_step += chosen;
    go_on_or_skip(batch, step);
}

void step_jump(struct batch *batch, const struct step *step)
{
    batch->progress->next_step = step->control.target;
}

/* A function has no second arm, so the step to return to is kept in the place of that mask. */
void step_enter(struct batch *batch, const struct step *step)
{
    *second_arm_mask(batch, step) = batch->progress->next_step;
    batch->progress->next_step = step->control.target;
    if (control_must_stop(batch))
        batch->progress->state = BATCH_STOPPED;
}

void step_return(struct batch *batch, const struct step *step)
{
    batch->progress->next_step = MIN(*second_arm_mask(batch, step), batch->program->step_count - 1);
}

void step_barrier(struct batch *batch, const struct step *step)
{
    batch->progress->state = BATCH_AT_BARRIER;
}

void step_finish(struct batch *batch, const struct step *step)
{
    batch->progress->state = BATCH_FINISHED;
}
