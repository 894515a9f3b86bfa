/* Lays out a program's scratch memory, and loads a program.
 *
 * A program holds addresses as machine code does, so it has to come from a source that is trusted. Loading checks its
 * structure only: that the executor stays within the program and within scratch memory when it fetches a step. */
#include "spirv_jit/reference/program.h"

#include <stdlib.h>
#include <string.h>

#include "spirv_jit/ir/builder.h"
#include "spirv_jit/reference/levels.h"
#include "spirv_jit/reference/reference.h"
#include "util/cpu.h"

struct layout program_layout(const struct program *program)
{
    struct layout layout = {
        .batch_count = divide_up(program->invocations, program->batch_lanes),
        .mask_words = divide_up(program->batch_lanes, LANES_PER_WORD),
        .row_bytes = divide_up(program->batch_lanes, BLOCK_LANES) * BLOCK_BYTES,
        .masks = sizeof(struct progress),
    };
    uint64_t mask_bytes = (uint64_t)program->depth_count * 2 * layout.mask_words * sizeof(uint64_t);
    uint64_t gang_count = program->batch_lanes / program->gang_lanes;
    layout.uniform_rows = align_up(layout.masks + mask_bytes, BLOCK_BYTES);
    layout.varying_rows = layout.uniform_rows + (uint64_t)program->row_counts[AREA_UNIFORM] * BLOCK_BYTES;
    layout.locals = layout.varying_rows + (uint64_t)program->row_counts[AREA_VARYING] * layout.row_bytes;
    layout.frame_bytes = layout.locals + gang_count * program->local_bytes;

    layout.report = align_up(program->shared_bytes, BLOCK_BYTES);
    layout.call_words = layout.report + BLOCK_BYTES;
    layout.joint_locals = layout.call_words + (uint64_t)program->call_operands * BLOCK_BYTES;
    layout.frames = layout.joint_locals + program->joint_bytes;
    layout.scratch_bytes = layout.frames + layout.frame_bytes * (program->takes_turns ? layout.batch_count : 1);
    return layout;
}

static bool head_is_sound(const struct program *program, const struct reference_code *code)
{
    bool lanes_are_sound =
        is_power_of_two(program->gang_lanes) && program->gang_lanes <= TUFF_MAX_LANES && program->batch_lanes &&
        program->batch_lanes <= TUFF_MAX_INVOCATIONS && program->batch_lanes % program->gang_lanes == 0 &&
        program->invocations && program->invocations <= TUFF_MAX_INVOCATIONS && is_power_of_two(program->workgroups) &&
        (program->workgroups == 1 || program->batch_lanes / program->workgroups >= program->invocations);
    return lanes_are_sound && program->body_start < program->step_count && program->cpu_level <= cpu_host_level() &&
           program->table_bytes % BLOCK_BYTES == 0 && program->local_bytes % BLOCK_BYTES == 0 &&
           program->joint_bytes % BLOCK_BYTES == 0 && (!program->joint_bytes || program->workgroups == 1) &&
           program_bytes(program) == code->size && program_layout(program).scratch_bytes == code->info.scratch_bytes &&
           program_layout(program).report == code->info.report_offset && program->polls == code->info.polls;
}

static bool local_is_sound(const struct program *program, const struct step *step)
{
    uint64_t cells = (uint64_t)step->local.cell_count * program_cell_lanes(program, step->op);
    return step->local.start + cells * ir_type_bytes(step->type) <=
           (step->op ? program->joint_bytes : program->local_bytes);
}

static bool operands_are_sound(const struct program *program, const struct step *step)
{
    static const struct {
        int outputs, inputs;
    } counts[ACTION_COUNT] = {
#define X(NAME, name, outputs, inputs) {outputs, inputs},
        ACTIONS(X)
#undef X
    };
    int outputs = counts[step->action].outputs, inputs = counts[step->action].inputs;
    uint64_t count = (uint64_t)step->output_count + step->input_count;
    if ((outputs != ANY_COUNT && step->output_count != (uint32_t)outputs) ||
        (inputs != ANY_COUNT && step->input_count != (uint32_t)inputs) ||
        step->first_operand + count > program->operand_count)
        return false;

    const struct operand *operands = (const void *)((const char *)program + program_operands_start(program));
    for (uint32_t i = 0; i < count; i++) {
        struct operand operand = operands[step->first_operand + i];
        uint64_t last_row = (uint64_t)operand.row + (operand.is_wide != 0);
        if (operand.area >= AREA_COUNT || last_row >= program->row_counts[operand.area] ||
            (i < step->output_count && operand.area == AREA_CONSTANT))
            return false;
    }
    return true;
}

static bool details_are_sound(const struct program *program, const struct step *step)
{
    bool is_pure = step->op < IR_OP_COUNT && (ir_ops[step->op].properties & IR_PURE);
    switch (step->action) {
    case ACTION_COMPUTE:
        return is_pure && step->type != IR_VOID && step->from != IR_VOID &&
               step->compute.width == ir_type_bits(step->from) &&
               step->compute.unused_bits == 64 - ir_type_bits(step->type);
    case ACTION_SCAN:
    case ACTION_PRESCAN: return is_pure && step->type != IR_VOID;
    case ACTION_REDUCE:
        return is_pure && step->type != IR_VOID && is_power_of_two(step->cluster) &&
               step->cluster <= program->gang_lanes;
    case ACTION_TABLE: return step->table_offset <= program->table_bytes;
    case ACTION_ATOMIC: return step->op < IR_ATOMIC_COUNT;
    case ACTION_LOAD_LOCAL:
    case ACTION_STORE_LOCAL:
    case ACTION_LOCAL_ADDRESS: return local_is_sound(program, step);
    case ACTION_CALL:
        return step->input_count >= IR_CALL_IN && step->input_count + step->output_count <= program->call_operands;
    case ACTION_INVOKE: return step->input_count >= 1 && step->input_count <= 1 + IR_MAX_INVOKE_ARGS;
    case ACTION_BEGIN:
    case ACTION_IF:
    case ACTION_ELSE:
    case ACTION_EXIT:
    case ACTION_END:
    case ACTION_SWITCH:
    case ACTION_CHOOSE:
    case ACTION_JUMP:
    case ACTION_BRANCH:
    case ACTION_ENTER:
    case ACTION_RETURN:
    case ACTION_REPEAT: return step->control.depth < program->depth_count && step->control.target < program->step_count;
    default: return true;
    }
}

static bool steps_are_sound(const struct program *program)
{
    const struct step *steps = (const void *)((const char *)program + program_steps_start(program));
    for (const struct step *step = steps; step < steps + program->step_count; step++)
        if (step->action >= ACTION_COUNT || step->type >= IR_TYPE_COUNT || step->from >= IR_TYPE_COUNT ||
            !operands_are_sound(program, step) || !details_are_sound(program, step) ||
            (step->action == ACTION_CHOOSE && step - steps + step->op + 1 >= program->step_count))
            return false;
    return steps[program->step_count - 1].action == ACTION_FINISH;
}

static void choose_functions(const struct program *program)
{
    static const step_function general[ACTION_COUNT] = {
#define X(NAME, name, ...) step_##name,
        ACTIONS(X)
#undef X
    };
    const struct step *steps = (const void *)((const char *)program + program_steps_start(program));
    const struct operand *operands = (const void *)((const char *)program + program_operands_start(program));
    step_function *functions = program_functions(program);
    step_chooser choose_quick = level_chooser(program->cpu_level);
    for (uint32_t i = 0; i < program->step_count; i++) {
        step_function quick = choose_quick(program, &steps[i], &operands[steps[i].first_operand]);
        functions[i] = quick ? quick : general[steps[i].action];
    }
}

enum jit_status reference_load(const struct reference_code *code, void **program)
{
    *program = NULL;
    if (code->size < sizeof(struct program))
        return JIT_FOREIGN;
    size_t most_functions = code->size / sizeof(struct step) + 1;
    struct program *copy =
        aligned_alloc(BLOCK_BYTES, align_up(code->size + most_functions * sizeof(step_function), BLOCK_BYTES));
    if (!copy)
        return JIT_NO_MEMORY;
    memcpy(copy, code->data, code->size);
    if (!head_is_sound(copy, code) || !steps_are_sound(copy)) {
        free(copy);
        return JIT_FOREIGN;
    }
    choose_functions(copy);
    *program = copy;
    return JIT_OK;
}
