/* Runs workgroups: starts their batches, lets them take turns where they may wait for each other, and fetches steps. */
#include "spirv_jit/reference/batch.h"
#include "spirv_jit/reference/control.h"
#include "spirv_jit/reference/reference.h"

static void (*const actions[ACTION_COUNT])(struct batch *batch, const struct step *step) = {
#define X(NAME, name, ...) step_##name,
    ACTIONS(X)
#undef X
};

void step_system(struct batch *batch, const struct step *step)
{
    struct row result = output_row(batch, step, 0);
    uint64_t value;
    switch (step->op) {
    case IR_SYSTEM_LAUNCH: value = (uintptr_t)batch->launch; break;
    case IR_SYSTEM_ARGUMENTS: value = (uintptr_t)batch->launch->arguments; break;
    case IR_SYSTEM_SCRATCH: value = (uintptr_t)batch->scratch; break;
    case IR_SYSTEM_WORKGROUP_X: value = batch->workgroup[0]; break;
    case IR_SYSTEM_WORKGROUP_Y: value = batch->workgroup[1]; break;
    case IR_SYSTEM_WORKGROUP_Z: value = batch->workgroup[2]; break;
    default: /* IR_SYSTEM_LOCAL_INDEX */
        for (uint32_t lane = 0; lane < batch->program->batch_lanes; lane++)
            row_set(result, lane, batch->first_invocation + lane);
        return;
    }
    row_fill(result, 0, BLOCK_LANES, value);
}

void step_table(struct batch *batch, const struct step *step)
{
    const char *tables = (const char *)batch->program + program_tables_start(batch->program);
    row_fill(output_row(batch, step, 0), 0, BLOCK_LANES, (uintptr_t)(tables + step->table_offset));
}

/* Makes `batch` stand for the workgroup's batch with this number. */
static void select_batch(struct batch *batch, uint32_t number)
{
    const struct layout *layout = &batch->layout;
    char *frame = batch->scratch + layout->frames + (batch->program->takes_turns ? number * layout->frame_bytes : 0);
    batch->first_invocation = number * batch->program->batch_lanes;
    batch->progress = (struct progress *)frame;
    batch->areas[AREA_UNIFORM].start = frame + layout->uniform_rows;
    batch->areas[AREA_VARYING].start = frame + layout->varying_rows;
}

static void start_batch(struct batch *batch, uint32_t number)
{
    select_batch(batch, number);
    uint32_t lanes = MIN(batch->program->batch_lanes, batch->program->invocations - batch->first_invocation);
    *batch->progress = (struct progress){.state = BATCH_YIELDED};
    for (uint32_t first = 0; first < lanes; first += LANES_PER_WORD)
        batch->progress->live[first / LANES_PER_WORD] = low_bits(lanes - first);
}

/* Runs the selected batch until it yields, reaches a barrier or ends, and returns which. */
static enum batch_state run_batch(struct batch *batch)
{
    struct progress *progress = batch->progress;
    control_resume(batch);
    while (progress->state == BATCH_RUNNING) {
        const struct step *step = &batch->steps[progress->next_step++];
        actions[step->action](batch, step);
    }
    return progress->state;
}

static void run_in_order(struct batch *batch)
{
    for (uint32_t number = 0; number < batch->layout.batch_count; number++) {
        start_batch(batch, number);
        enum batch_state state = BATCH_YIELDED;
        while (state == BATCH_YIELDED) /* it is the workgroup's only one */
            state = run_batch(batch);
        if (state == BATCH_STOPPED)
            return;
    }
}

/* A barrier opens once every batch is at one or has finished. A workgroup that polls ends its turn after a round in
 * which a batch has yielded. */
static enum tuff_turn run_in_turns(struct batch *batch, bool is_new)
{
    for (uint32_t number = 0; is_new && number < batch->layout.batch_count; number++)
        start_batch(batch, number);

    for (enum batch_state whose_turn = BATCH_YIELDED;;) {
        enum tuff_turn turn = TUFF_TURN_FINISHED;
        bool anyone_at_barrier = false;
        for (uint32_t number = 0; number < batch->layout.batch_count; number++) {
            select_batch(batch, number);
            const struct progress *progress = batch->progress;
            if (progress->state == whose_turn && run_batch(batch) == BATCH_STOPPED)
                return TUFF_TURN_FINISHED;
            if (progress->state == BATCH_YIELDED)
                turn |= progress->turn;
            anyone_at_barrier |= progress->state == BATCH_AT_BARRIER;
        }
        bool anyone_yielded = turn != TUFF_TURN_FINISHED;
        if (anyone_yielded ? batch->program->polls : !anyone_at_barrier)
            return turn;
        whose_turn = anyone_yielded ? BATCH_YIELDED : BATCH_AT_BARRIER;
    }
}

void reference_run(const struct tuff_launch *launch, void *scratch, uint32_t x, uint32_t count, uint32_t y, uint32_t z)
{
    const struct program *program = launch->kernel_context;
    const char *bytes = (const char *)program;
    struct batch batch = {
        .program = program,
        .steps = (const void *)(bytes + program_steps_start(program)),
        .operands = (const void *)(bytes + program_operands_start(program)),
        .layout = program_layout(program),
        .launch = launch,
        .scratch = scratch,
        .workgroup = {x, y, z},
        .areas = {[AREA_UNIFORM].row_bytes = BLOCK_BYTES, [AREA_CONSTANT] = {(char *)(program + 1), BLOCK_BYTES}},
    };
    batch.areas[AREA_VARYING].row_bytes = batch.layout.row_bytes;

    if (program->polls) {
        struct tuff_report *report = (void *)(batch.scratch + batch.layout.report);
        *report = (struct tuff_report){run_in_turns(&batch, count != 0), .started = 1};
        return;
    }
    for (uint32_t i = 0; i < count && !control_must_stop(&batch); i++) {
        batch.workgroup[0] = x + i;
        if (program->takes_turns)
            run_in_turns(&batch, true);
        else
            run_in_order(&batch);
    }
}
