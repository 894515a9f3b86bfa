/* Collects the parts of a program, decides how large its batches are, and packs it. */
#include "spirv_jit/reference/draft.h"

#include <string.h>

#include "spirv_jit/ir/switches.h"

enum {
    LEAST_GANG_LANES = 4,
    MODEST_FRAME_BYTES = 512 << 10, /* stays in a core's cache */
    STACK_BYTES = 40 << 10,         /* the executor does not recurse, so most of this is for the routines it calls */
    INSTRUCTIONS_PER_STEP = 30,     /* and one for every other lane */
    PACKED_LANES = 128,
    FEW_CELLS = 1024, /* of locals, that an invocation may have though it is given lanes that it does not use */
};

#define MAX_SCRATCH_BYTES (UINT64_C(1) << 31)

static _Noreturn void refuse_variables(const struct draft *draft)
{
    job_fail(draft->job, JIT_UNSUPPORTED, "the private variables of a workgroup take more than 2 GiB");
}

/* A workgroup that is smaller than a subgroup spans fewer lanes, as in compiled code. That shows in the sign of a sum
 * of zeros, and in a shuffle from a lane that does not exist. */
static uint32_t gang_lanes(const struct draft *draft)
{
    const struct survey *survey = &draft->survey;
    if (!survey->crosses_lanes && !survey->may_spin && survey->local_cells <= FEW_CELLS)
        return BLOCK_LANES;
    uint32_t lanes = LEAST_GANG_LANES;
    uint32_t wanted = MIN(draft->shader->info.subgroup_size, ir_invocation_count(draft->shader));
    while (draft->survey.crosses_lanes && lanes < wanted)
        lanes *= 2;
    return lanes;
}

/* Small workgroups share a batch, unless their invocations work together through memory or wait. */
static uint32_t workgroups_in_batch(const struct draft *draft)
{
    const struct survey *survey = &draft->survey;
    const struct program *head = &draft->head;
    if (!draft->is_quick || head->invocations > BLOCK_LANES || head->shared_bytes || survey->has_barriers ||
        survey->yields || survey->local_cells > FEW_CELLS)
        return 1;
    uint32_t lanes = survey->crosses_lanes ? head->gang_lanes : 1;
    while (lanes < head->invocations)
        lanes *= 2;
    return PACKED_LANES / lanes;
}

void draft_begin(struct draft *draft, const struct ir_shader *shader, const bool *live)
{
    struct job *job = shader->job;
    memset(draft, 0, sizeof *draft);
    draft->job = job;
    draft->shader = shader;
    draft->is_quick = job_optimises(job, OPTIMISE_EXECUTOR) && !job_verifies(job, JIT_VERIFY_CLAIMS);
    draft->survey = survey_shader(shader, live);
    draft->tables = JOB_NEW(job, struct place, shader->tables.count);
    draft->locals = JOB_NEW(job, struct place, shader->locals.count);
    rows_begin(&draft->rows, shader, live);

    struct program *head = &draft->head;
    head->invocations = ir_invocation_count(shader);
    head->gang_lanes = gang_lanes(draft);
    head->shared_bytes = shader->info.shared_bytes;
    head->takes_turns = draft->survey.may_spin && head->invocations > head->gang_lanes;
    head->polls = shader->info.polls;
    head->is_stoppable = job->request->options.stoppable != 0;
    head->has_half_conversions = job->target->has_half_conversions;
    head->has_loops = draft->survey.has_loops;
    head->cpu_level = job->request->options.cpu_level;
    head->goes_lane_by_lane = !draft->is_quick;
    head->workgroups = workgroups_in_batch(draft);
}

uint32_t draft_step(struct draft *draft, struct step step)
{
    step.first_operand = draft->operands.count;
    JOB_PUSH(draft->job, draft->steps) = step;
    return draft->steps.count - 1;
}

void draft_output(struct draft *draft, struct operand operand)
{
    JOB_PUSH(draft->job, draft->operands) = operand;
    draft->steps.items[draft->steps.count - 1].output_count++;
}

void draft_input(struct draft *draft, struct operand operand)
{
    JOB_PUSH(draft->job, draft->operands) = operand;
    draft->steps.items[draft->steps.count - 1].input_count++;
}

struct operand draft_constant(struct draft *draft, struct operand operand, uint64_t bits)
{
    JOB_PUSH(draft->job, draft->constants) = (struct constant){operand, bits};
    return operand;
}

uint32_t draft_table(struct draft *draft, uint32_t table)
{
    struct place *place = &draft->tables[table];
    if (!place->is_taken) {
        *place = (struct place){.start = draft->head.table_bytes, .is_taken = true};
        draft->head.table_bytes += align_up(draft->shader->tables.items[table].size, BLOCK_BYTES);
    }
    return place->start;
}

/* Workgroups share a batch only if they have no barrier, and then nothing takes a joint local's address. */
bool draft_is_joint(const struct draft *draft, uint32_t local)
{
    return (draft->shader->locals.items[local].traits & IR_LOCAL_JOINT) && draft->head.workgroups == 1;
}

uint32_t draft_local(struct draft *draft, uint32_t local, enum ir_type type)
{
    struct place *place = &draft->locals[local];
    if (!place->is_taken) {
        bool is_joint = draft_is_joint(draft, local);
        uint32_t *taken = is_joint ? &draft->head.joint_bytes : &draft->head.local_bytes;
        *place = (struct place){.start = *taken, .cell_bytes = ir_type_bytes(type), .is_taken = true};
        uint64_t cells =
            (uint64_t)draft->shader->locals.items[local].cell_count * program_cell_lanes(&draft->head, is_joint);
        uint64_t end = align_up(place->start + cells * place->cell_bytes, BLOCK_BYTES);
        if (end > MAX_SCRATCH_BYTES)
            refuse_variables(draft);
        *taken = end;
    }
    if (place->cell_bytes != ir_type_bytes(type))
        job_fail(draft->job, JIT_UNSUPPORTED, "internal error: local %u is used with two types", local);
    return place->start;
}

/* Without barriers the batches of a workgroup can run one after another in one frame. */
static void choose_batch(struct program *head, bool has_barriers)
{
    if (head->workgroups > 1) {
        head->batch_lanes = PACKED_LANES;
        return;
    }
    head->batch_lanes = head->takes_turns ? head->gang_lanes : align_up(head->invocations, head->gang_lanes);
    while (!has_barriers && head->batch_lanes > head->gang_lanes &&
           program_layout(head).frame_bytes > MODEST_FRAME_BYTES)
        head->batch_lanes = align_up(head->batch_lanes / 2, head->gang_lanes);
}

static void write_constant(char *rows, struct constant constant)
{
    char *row = rows + (size_t)constant.operand.row * BLOCK_BYTES;
    for (uint32_t lane = 0; lane < BLOCK_LANES; lane++) {
        if (constant.operand.is_wide)
            memcpy(row + lane * sizeof(uint64_t), &constant.bits, sizeof(uint64_t));
        else
            memcpy(row + lane * sizeof(uint32_t), &(uint32_t){constant.bits}, sizeof(uint32_t));
    }
}

static void *pack(const struct draft *draft)
{
    const struct program *head = &draft->head;
    char *bytes = job_alloc(draft->job, program_bytes(head), 1);
    memcpy(bytes, head, sizeof *head);
    for (uint32_t i = 0; i < draft->constants.count; i++)
        write_constant(bytes + sizeof *head, draft->constants.items[i]);
    for (uint32_t i = 0; i < draft->shader->tables.count; i++) {
        const struct ir_table *table = &draft->shader->tables.items[i];
        if (draft->tables[i].is_taken && table->size)
            memcpy(bytes + program_tables_start(head) + draft->tables[i].start, table->data, table->size);
    }
    memcpy(bytes + program_steps_start(head), draft->steps.items, head->step_count * sizeof(struct step));
    if (head->operand_count)
        memcpy(bytes + program_operands_start(head), draft->operands.items,
               head->operand_count * sizeof(struct operand));
    return bytes;
}

struct reference_code draft_finish(struct draft *draft)
{
    struct program *head = &draft->head;
    memcpy(head->row_counts, draft->rows.counts, sizeof head->row_counts);
    head->step_count = draft->steps.count;
    head->operand_count = draft->operands.count;
    choose_batch(head, draft->survey.has_barriers);
    struct layout layout = program_layout(head);
    if (layout.scratch_bytes > MAX_SCRATCH_BYTES)
        refuse_variables(draft);

    struct reference_code code = {.data = pack(draft), .size = program_bytes(head), .info = draft->shader->info};
    uint64_t cost = (uint64_t)head->step_count * layout.batch_count * (INSTRUCTIONS_PER_STEP + head->batch_lanes / 2) /
                    head->workgroups;
    code.info.scratch_bytes = layout.scratch_bytes;
    code.info.report_offset = layout.report;
    code.info.stack_bytes = STACK_BYTES;
    code.info.gang_width = head->gang_lanes;
    code.info.workgroups_per_gang = 1;
    code.info.lockstep = head->workgroups > 1 ? head->workgroups : 0;
    code.info.compile_micros = survey_compile_micros(&draft->survey);
    code.info.cost = MIN(cost, UINT32_MAX);
    code.info.has_loops = draft->survey.has_loops;
    return code;
}
