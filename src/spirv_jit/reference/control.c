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
    enum { BLOCKS_PER_WORD = LANES_PER_WORD / BLOCK_LANES };
    uint64_t blocks = 0;
    for (uint32_t word = 0; word < batch->layout.mask_words; word++) {
        uint64_t live = batch->progress->live[word], own = 0;
        for (unsigned i = 0; i < BLOCKS_PER_WORD; i++)
            own |= (uint64_t)((uint16_t)(live >> i * BLOCK_LANES) != 0) << i;
        blocks |= own << word * BLOCKS_PER_WORD;
    }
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
    batch->progress->live[0] = mask[0];
    if (batch->layout.mask_words > 1)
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
    uint64_t *waiting = waiting_mask(batch, step);
    waiting[0] = 0;
    if (batch->layout.mask_words > 1)
        memset(waiting, 0, batch->layout.mask_words * sizeof *waiting);
}

/* The lanes of one word of a mask in which a boolean is true. It says anything of dead ones. */
static uint64_t lanes_where(const struct batch *batch, struct row condition, uint32_t word)
{
    enum { BLOCKS_PER_WORD = LANES_PER_WORD / BLOCK_LANES };
    if (row_is_uniform(condition))
        return row_get_narrow(condition, 0) ? UINT64_MAX : 0;
    uint64_t lanes = 0;
    EACH_BIT (block, batch->live_blocks >> word * BLOCKS_PER_WORD & low_bits(BLOCKS_PER_WORD)) {
        const uint32_t *values = ROW_BLOCK(uint32_t, condition, word *BLOCKS_PER_WORD + block);
        uint32_t bits = 0;
        for (uint32_t i = 0; i < BLOCK_LANES; i++)
            bits |= -(values[i] & 1) & lane_bits[i];
        lanes |= (uint64_t)bits << block * BLOCK_LANES;
    }
    return lanes;
}

void step_if(struct batch *batch, const struct step *step)
{
    struct row condition = input_row(batch, step, 0);
    uint64_t *live = batch->progress->live, *second_arm = second_arm_mask(batch, step);
    for (uint32_t word = 0; word < batch->layout.mask_words; word++) {
        uint64_t holds = lanes_where(batch, condition, word);
        second_arm[word] = live[word] & ~holds;
        live[word] &= holds;
    }
    go_on_or_skip(batch, step);
}

void step_branch(struct batch *batch, const struct step *step)
{
    struct row condition = input_row(batch, step, 0);
    if (!row_get_narrow(condition, row_is_uniform(condition) ? 0 : first_live_lane(batch)))
        batch->progress->next_step = step->control.target;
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

void control_ask_trial(struct batch *batch, bool must_wait)
{
    struct tuff_trial *trial = batch->launch->trial;
    batch->patience = PATIENCE;
    if (trial && trial->is_superseded(trial, must_wait) && journal_undo(&batch->journal))
        batch->progress->state = BATCH_STOPPED;
}

/* Loops and calls are all that can take long. */
static void jump_back(struct batch *batch, const struct step *step)
{
    batch->patience -= (int64_t)batch->progress->next_step - step->control.target;
    batch->progress->next_step = step->control.target;
    if (batch->patience < 0)
        control_ask_trial(batch, false);
    if (control_must_stop(batch))
        batch->progress->state = BATCH_STOPPED;
}

void step_repeat(struct batch *batch, const struct step *step)
{
    jump_back(batch, step);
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
    jump_back(batch, step);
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
