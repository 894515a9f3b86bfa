/* Runs workgroups: starts their batches, lets them take turns where they may wait for each other, and fetches steps. */
#include "spirv_jit/reference/batch.h"
#include "spirv_jit/reference/control.h"
#include "spirv_jit/reference/reference.h"

/* The workgroups of a packed batch lie side by side. */
static uint32_t workgroup_lanes(const struct program *program)
{
    return program->workgroups > 1 ? program->batch_lanes / program->workgroups : TUFF_MAX_INVOCATIONS;
}

static void number_lanes(const struct batch *batch, const struct step *step, struct row result)
{
    uint32_t shift = __builtin_ctz(workgroup_lanes(batch->program)), within = (1U << shift) - 1;
    bool are_workgroups = step->op == IR_SYSTEM_WORKGROUP_X;
    uint32_t first = are_workgroups ? batch->workgroup[0] : batch->first_invocation;
    EACH_BIT (block, batch->live_blocks) {
        uint32_t *numbers = ROW_BLOCK(uint32_t, result, block);
        for (uint32_t i = 0; i < BLOCK_LANES; i++) {
            uint32_t lane = (uint32_t)block * BLOCK_LANES + i;
            numbers[i] = first + (are_workgroups ? lane >> shift : lane & within);
        }
    }
}

void step_system(struct batch *batch, const struct step *step)
{
    struct row result = output_row(batch, step, 0);
    if (!row_is_uniform(result)) {
        number_lanes(batch, step, result);
        return;
    }
    uint64_t value;
    switch (step->op) {
    case IR_SYSTEM_LAUNCH: value = (uintptr_t)batch->launch; break;
    case IR_SYSTEM_ARGUMENTS: value = (uintptr_t)batch->launch->arguments; break;
    case IR_SYSTEM_SCRATCH: value = (uintptr_t)batch->scratch; break;
    case IR_SYSTEM_WORKGROUP_X: value = batch->workgroup[0]; break;
    case IR_SYSTEM_WORKGROUP_Y: value = batch->workgroup[1]; break;
    default: value = batch->workgroup[2];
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

/* `workgroups` is how many there are left for a packed batch. */
static void start_batch(struct batch *batch, uint32_t number, uint32_t workgroups, uint32_t first_step)
{
    const struct program *program = batch->program;
    select_batch(batch, number);
    *batch->progress = (struct progress){.state = BATCH_YIELDED, .next_step = first_step};
    uint64_t *live = batch->progress->live;
    uint32_t lanes = MIN(program->batch_lanes, program->invocations - batch->first_invocation);
    for (uint32_t first = 0; first < lanes; first += LANES_PER_WORD)
        live[first / LANES_PER_WORD] = low_bits(lanes - first);
    uint32_t share = workgroup_lanes(program);
    uint32_t packed_lanes = MIN(workgroups, program->workgroups) * share;
    for (uint32_t first = share; first < MIN(packed_lanes, TUFF_MAX_INVOCATIONS); first += share)
        live[first / LANES_PER_WORD] |= low_bits(lanes) << first % LANES_PER_WORD;
}

/* Runs the selected batch until it yields, reaches a barrier or ends, and returns which. */
static enum batch_state run_batch(struct batch *batch)
{
    struct progress *progress = batch->progress;
    const step_function *functions = program_functions(batch->program);
    const struct step *steps = batch->steps;
    control_resume(batch);
    while (progress->state == BATCH_RUNNING) {
        uint32_t number = progress->next_step++;
        functions[number](batch, &steps[number]);
    }
    return progress->state;
}

/* All batches use one frame, so only the first of a call runs the steps before the body. */
static void run_in_order(struct batch *batch, uint32_t workgroups, bool is_first)
{
    for (uint32_t number = 0; number < batch->layout.batch_count; number++) {
        start_batch(batch, number, workgroups, is_first && number == 0 ? 0 : batch->program->body_start);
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
        start_batch(batch, number, 1, 0);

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

/* Returns how many it has not given up. */
static uint32_t run_workgroups(struct batch *batch, uint32_t count)
{
    const struct program *program = batch->program;
    const struct tuff_trial *trial = batch->launch->trial;
    uint32_t first = batch->workgroup[0], done = 0;
    while (done < count && !control_must_stop(batch)) {
        batch->workgroup[0] = first + done;
        journal_begin(&batch->journal, trial && program->has_loops);
        if (program->takes_turns)
            run_in_turns(batch, true);
        else
            run_in_order(batch, count - done, done == 0);
        if (batch->journal.is_undone)
            break;
        done += MIN(program->workgroups, count - done);
    }
    journal_free(&batch->journal);
    return batch->journal.is_undone ? done : count;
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
        .patience = PATIENCE,
        .areas = {[AREA_UNIFORM].row_bytes = BLOCK_BYTES, [AREA_CONSTANT] = {(char *)(program + 1), BLOCK_BYTES}},
    };
    batch.areas[AREA_VARYING].row_bytes = batch.layout.row_bytes;
    batch.areas[AREA_VARYING].lane_mask = UINT32_MAX;

    struct tuff_report *report = (void *)(batch.scratch + batch.layout.report);
    if (program->polls) {
        *report = (struct tuff_report){run_in_turns(&batch, count != 0), .started = 1};
        return;
    }
    *report = (struct tuff_report){.started = run_workgroups(&batch, count)};
}
