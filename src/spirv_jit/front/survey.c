/* Goes through each function once, callees first, and notes what it does to its variables, its parameters and memory.
 */
#include "spirv_jit/front/matrix.h"
#include "spirv_jit/front/ray_query.h"
#include "spirv_jit/front/summary.h"

struct survey {
    struct front *f;
    uint32_t private_words; /* in a set of Private variables */
    struct front_function *function;
    const struct front_block *block;
};

struct front_variable *front_parameter_variable(struct front *f, const struct front_function *function, uint32_t i)
{
    return front_id(f, f->module->words[function->parameters.items[i] + 2])->variable;
}

static bool derives_pointer(SpvOp op)
{
    return op == SpvOpAccessChain || op == SpvOpInBoundsAccessChain || op == SpvOpCopyObject;
}

static enum front_effect effect_of_call(struct front *f, const struct front_inst *in, uint32_t n)
{
    const struct front_variable *parameter =
        n ? front_parameter_variable(f, front_id(f, in->operands[0])->function, n - 1) : NULL;
    if (!parameter) /* the callee's traits tell of other memory */
        return FRONT_READS;
    return parameter->usage.escapes ? FRONT_LEAKS : parameter->usage.write_count ? FRONT_WRITES : FRONT_READS;
}

enum front_effect front_effect_on(struct front *f, const struct front_inst *in, uint32_t n)
{
    if (front_changes_query(in->op) || front_reads_query(in->op))
        return front_changes_query(in->op) ? FRONT_WRITES : FRONT_READS;
    switch (in->op) {
    case SpvOpLoad:
    case SpvOpCooperativeMatrixLoadTensorNV:
    case SpvOpArrayLength: return FRONT_READS;
    case SpvOpStore: return n == 0 ? FRONT_WRITES : FRONT_LEAKS;
    case SpvOpCopyMemory: return n == 0 ? FRONT_WRITES : FRONT_READS;
    case SpvOpExtInst: return FRONT_WRITES; /* Modf and Frexp */
    case SpvOpFunctionCall: return effect_of_call(f, in, n);
    default: return derives_pointer(in->op) ? FRONT_READS : FRONT_LEAKS;
    }
}

bool front_disturbs_memory(const struct front_inst *in)
{
    return in->op == SpvOpImageWrite || in->op == SpvOpTensorWriteARM || in->op == SpvOpControlBarrier ||
           in->op == SpvOpMemoryBarrier;
}

/* Variables */

static void add_private(uint64_t *bits, const struct front_variable *variable)
{
    bits[variable->usage.private_number / 64] |= UINT64_C(1) << variable->usage.private_number % 64;
}

static void note_own_use(struct survey *s, const struct front_inst *in, uint32_t n, struct front_variable *variable)
{
    struct front_usage *usage = &variable->usage;
    if (!usage->first_block) {
        bool sets_all =
            (in->op == SpvOpStore || in->op == SpvOpCopyMemory) && n == 0 && in->operands[0] == variable->id;
        usage->first_block = s->block;
        usage->first_word = s->f->job->source;
        usage->is_set_first = sets_all && !variable->initializer && !usage->is_parameter;
    } else if (s->block != usage->first_block) {
        usage->leaves_block = true;
        usage->is_set_first = usage->is_set_first && front_dominates(usage->first_block, s->block);
    } else if (s->f->job->source == usage->first_word) { /* a copy to itself */
        usage->is_set_first = false;
    }
    usage->last_word = s->f->job->source;
}

static void note_moved_pointer(struct front *f)
{
    if (!f->module->moves_private_pointers)
        front_overlook(f, JIT_RULE_VALID_SPIRV, "a pointer to private memory is stored, selected or stepped");
    f->module->moves_private_pointers = true;
}

static void note_private_pointer(struct survey *s, const struct front_inst *in, uint32_t n)
{
    struct front_summary *summary = s->function->summary;
    struct front_variable *variable = front_id(s->f, in->operands[n])->variable;
    enum front_effect effect = front_effect_on(s->f, in, n);
    bool is_moved = in->op == SpvOpStore ? n == 1
                                         : in->op == SpvOpCompositeConstruct || in->op == SpvOpCompositeInsert ||
                                               (in->op >= SpvOpPtrEqual && in->op <= SpvOpPtrDiff);
    if (is_moved)
        note_moved_pointer(s->f);
    if (!variable) {
        summary->traits |= effect == FRONT_READS ? 0 : FRONT_WRITES_ANYWHERE;
    } else if (variable->usage.private_number) {
        add_private(summary->privates_used, variable);
        if (effect != FRONT_READS)
            add_private(summary->privates_written, variable);
        if (effect != FRONT_READS || variable->type->has_cooperative_matrix)
            summary->traits |= FRONT_SHARES_PRIVATES;
    } else if (variable->usage.function == s->function) {
        note_own_use(s, in, n, variable);
        variable->usage.write_count += effect == FRONT_WRITES;
        variable->usage.is_read |= in->op != SpvOpStore || n != 0;
        variable->usage.escapes |= effect == FRONT_LEAKS;
    }
}

static void note_private_result(struct survey *s, const struct front_inst *in)
{
    struct front_id *entry = front_id(s->f, in->result);
    if (in->op == SpvOpVariable || in->op == SpvOpUntypedVariableKHR) {
        if (entry->variable)
            entry->variable->usage.function = s->function;
    } else if (derives_pointer(in->op)) {
        entry->variable = front_id(s->f, front_literal(s->f, in, 0))->variable;
    } else {
        note_moved_pointer(s->f);
    }
}

static void declare_parameters(struct survey *s)
{
    for (uint32_t i = 0; i < s->function->parameters.count; i++) {
        struct front_inst in = front_decode(s->f, s->function->parameters.items[i]);
        if (!front_is_private_pointer(in.type))
            continue;
        struct front_variable *variable = front_id(s->f, in.result)->variable = front_alloc(s->f, 1, sizeof *variable);
        *variable = (struct front_variable){
            .id = in.result,
            .pointer_type = in.type,
            .type = in.type->element,
            .usage = {.function = s->function, .is_parameter = true},
        };
    }
}

/* Other memory */

static bool may_be_coherent(struct front *f, uint32_t pointer)
{
    const struct front_variable *variable = front_id(f, pointer)->variable;
    if (!f->module->has_coherent || !variable || !variable->type)
        return f->module->has_coherent;
    const struct front_type *block = front_innermost(variable->type);
    unsigned flags = 0;
    front_spend(f, block->kind == FRONT_STRUCT ? block->length / 8 : 0);
    for (uint32_t i = 0; block->kind == FRONT_STRUCT && i < block->length; i++)
        flags |= block->members[i].flags | (block->members[i].type->kind == FRONT_STRUCT ? IR_VOLATILE : 0);
    return (flags & IR_VOLATILE) || front_decoration(f, variable->id, SpvDecorationCoherent) ||
           front_decoration(f, variable->id, SpvDecorationVolatile);
}

static bool synchronises(struct front *f, const struct front_inst *in)
{
    const uint32_t coherent_access = SpvMemoryAccessVolatileMask | SpvMemoryAccessMakePointerVisibleMask;
    const uint32_t coherent_texel = SpvImageOperandsVolatileTexelMask | SpvImageOperandsMakeTexelVisibleMask;
    switch (in->op) {
    case SpvOpControlBarrier:
    case SpvOpMemoryBarrier: return true;
    case SpvOpImageRead:
    case SpvOpImageSparseRead:
        return f->module->has_coherent || (in->operand_count > 2 && (in->operands[2] & coherent_texel));
    case SpvOpTensorReadARM:
        return f->module->has_coherent ||
               (in->operand_count > 2 && (in->operands[2] & SpvTensorOperandsMakeElementVisibleARMMask));
    case SpvOpLoad:
        if (in->type->has_handle || front_is_private_pointer(front_type_of(f, front_literal(f, in, 0))))
            return false;
        return (in->operand_count > 1 && (in->operands[1] & coherent_access)) || may_be_coherent(f, in->operands[0]);
    default: return front_is_atomic(in->op) && in->result && front_id(f, in->result)->use_count;
    }
}

static unsigned note_call(struct survey *s, const struct front_inst *in)
{
    struct front_function *callee = front_id(s->f, front_callee(in))->function;
    struct front_summary *summary = s->function->summary;
    front_spend(s->f, s->private_words);
    for (uint32_t i = 0; i < s->private_words; i++) {
        summary->privates_used[i] |= callee->summary->privates_used[i];
        summary->privates_written[i] |= callee->summary->privates_written[i];
    }
    /* A function that a matrix instruction calls is always inlined, in a loop over the elements. */
    if (in->op == SpvOpFunctionCall)
        JOB_PUSH(s->f->job, summary->sites) = (struct front_site){callee, s->block->loop_depth > 0};
    return callee->summary->traits;
}

static bool is_workgroup_barrier(struct front *f, const struct front_inst *in)
{
    if (in->op != SpvOpControlBarrier)
        return front_matrix_joins_workgroup(f, in);
    const struct front_id *scope = front_id(f, front_literal(f, in, 0));
    bool is_constant = scope->kind == FRONT_ID_VALUE && !scope->block;
    return !is_constant || front_constant(f, in->operands[0]) != SpvScopeSubgroup;
}

/* Returns its traits. */
static unsigned survey_instruction(struct survey *s, const struct front_inst *in)
{
    struct front *f = s->f;
    unsigned traits = front_callee(in) ? note_call(s, in) : 0;
    for (uint32_t n = 0; n < in->operand_count; n++) {
        const struct front_type *type = front_is_literal(in, n) ? NULL : front_type_of(f, in->operands[n]);
        if (front_is_private_pointer(type))
            note_private_pointer(s, in, n);
        else if (type && type->kind == FRONT_POINTER && front_effect_on(f, in, n) != FRONT_READS)
            traits |= FRONT_WRITES_MEMORY;
    }
    if (front_is_private_pointer(in->type))
        note_private_result(s, in);
    traits |= front_disturbs_memory(in) ? FRONT_WRITES_MEMORY : 0;
    traits |= synchronises(f, in) ? FRONT_SYNCHRONISES : 0;
    traits |= is_workgroup_barrier(f, in) ? FRONT_HAS_BARRIER : 0;
    return traits | (in->op == SpvOpUnreachable ? FRONT_MAY_END : 0);
}

static void survey_block(struct survey *s, const struct front_block *block)
{
    struct front *f = s->f;
    struct front_summary *summary = s->function->summary;
    unsigned traits = 0;
    s->block = block;
    front_join_element_copies(f, block);
    for (uint32_t word = block->first_word; word <= block->last_word; word = front_next_word(f, word)) {
        struct front_inst in = front_decode(f, word);
        if (front_is_ignored(f, &in))
            continue;
        traits |= survey_instruction(s, &in);
        summary->cost += front_cost_of(f, &in);
        f->module->row_majority += front_matrix_row_vote(f, &in);
    }
    if (traits & FRONT_HAS_BARRIER)
        JOB_PUSH(f->job, summary->barrier_blocks) = block;
    summary->traits |= traits | ((traits & FRONT_SYNCHRONISES) && block->loop_depth ? FRONT_MAY_WAIT : 0);
}

void front_survey(struct front *f)
{
    struct front_module *module = f->module;
    uint32_t private_count = 0;
    for (uint32_t i = 0; i < module->variables.count; i++)
        if (module->variables.items[i]->pointer_type->storage == SpvStorageClassPrivate)
            module->variables.items[i]->usage.private_number = ++private_count;

    front_analyse(f, module->entry_point, 0);
    struct survey s = {.f = f, .private_words = private_count / 64 + 1};
    for (uint32_t i = 0; i < module->functions.count; i++) {
        s.function = module->functions.items[i];
        struct front_summary *summary = s.function->summary = front_alloc(f, 1, sizeof *summary);
        summary->privates_used = front_alloc(f, s.private_words, sizeof(uint64_t));
        summary->privates_written = front_alloc(f, s.private_words, sizeof(uint64_t));
        declare_parameters(&s);
        for (uint32_t n = 0; n < s.function->blocks.count; n++)
            survey_block(&s, s.function->blocks.items[n]);
    }
    f->job->source = 0;
}
