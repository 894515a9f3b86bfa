/* Notes for check mode on where a variable's life starts, which is with nothing written.
 *
 * SPIR-V declares all of a function's variables at its start, so one that the source declares in a loop seems to keep
 * its value from trip to trip, and so does the temporary for an `out` parameter. These start anew each time here. */
#include <spirv/unified1/NonSemanticShaderDebugInfo100.h>
#include <string.h>

#include "spirv_jit/front/emit_notes.h"

enum { GENERATOR_WORD = 2, FIRST_INSTRUCTION = 5 };
enum { EXTENDED_SET = 3, EXTENDED_NUMBER, EXTENDED_OPERANDS }; /* the words of an OpExtInst */

static void note_declared(struct front *f, const struct front_pointer *pointer)
{
    struct ir_builder *b = f->b;
    uint32_t count = pointer->layout == FRONT_CELLS ? 1 : pointer->type->field_count;
    if (front_is_private(pointer) && !pointer->type->has_ray_query && job_checks(f->job, 1 << CHECK_UNINIT))
        IR_NOTE_OF(b, NOTE_DECLARED, 0, ir_bool(b, true), ir_u32(b, pointer->local), ir_u32(b, count));
}

void front_check_declared(struct front *f, const struct front_variable *variable)
{
    const struct front_value *value = front_id(f, variable->id)->value;
    if (!variable->initializer && !variable->usage.is_set_first && value && value->target)
        note_declared(f, value->target);
}

/* Optimisers turn a variable that nothing wrote into OpUndef, so that becomes such a variable again. */
const struct front_value *front_check_value(struct front *f, const struct front_id *entry)
{
    const struct front_type *type = entry->value->type;
    if (!f->call || front_op_at(f, entry->word) != SpvOpUndef || type->scalar == IR_VOID ||
        !job_checks(f->job, 1 << CHECK_UNINIT))
        return entry->value;
    uint32_t source = f->job->source;
    f->job->source = entry->word;
    struct front_pointer variable = front_locals_create(f, type);
    note_declared(f, &variable);
    f->job->source = source;
    return front_load(f, &variable);
}

/* Declarations in the debug information, which nothing has validated */

static const struct front_id *known_id(const struct front *f, uint32_t id)
{
    const struct front_id *entry = id < f->module->id_bound ? f->module->ids[id] : NULL;
    return entry && entry->word ? entry : NULL;
}

static bool is_debug_set(const struct front *f, uint32_t id)
{
    static const char name[] = "NonSemantic.Shader.DebugInfo.";
    const struct front_id *set = known_id(f, id);
    return set && set->kind == FRONT_ID_NON_SEMANTIC &&
           (front_next_word(f, set->word) - set->word - 2) * sizeof(uint32_t) >= sizeof name &&
           memcmp(&f->module->words[set->word + 2], name, sizeof name - 1) == 0;
}

/* Operand `n` of the instruction at `word`, if that is the debug instruction `number`; else 0. */
static uint32_t debug_operand(const struct front *f, uint32_t word, uint32_t number, uint32_t n)
{
    const uint32_t *in = &f->module->words[word];
    bool fits = front_op_at(f, word) == SpvOpExtInst && word + EXTENDED_OPERANDS + n < front_next_word(f, word);
    return fits && in[EXTENDED_NUMBER] == number && is_debug_set(f, in[EXTENDED_SET]) ? in[EXTENDED_OPERANDS + n] : 0;
}

/* The variable of a function that the instruction at `word` declares, or NULL. */
static const struct front_variable *declared_at(const struct front *f, uint32_t word)
{
    uint32_t id = debug_operand(f, word, NonSemanticShaderDebugInfo100DebugDeclare, 1);
    const struct front_id *entry = known_id(f, id);
    return entry && entry->block && front_op_at(f, entry->word) == SpvOpVariable ? entry->variable : NULL;
}

/* Some compilers put a DebugDeclare at the first use. It is believed only on the declaration's own line. */
static bool starts_life(const struct front *f, uint32_t word, uint32_t line)
{
    const struct front_variable *variable = declared_at(f, word);
    if (!variable || variable->usage.first_word < word || !line)
        return false;
    const struct front_id *local = known_id(f, f->module->words[word + EXTENDED_OPERANDS]);
    return local && debug_operand(f, local->word, NonSemanticShaderDebugInfo100DebugLocalVariable, 3) == line;
}

/* Chains the declarations to the next instruction that is translated, if that is in their block. */
static void find_declarations(struct front *f)
{
    uint32_t *before = f->checks->declared_before = JOB_NEW(f->job, uint32_t, f->module->word_count);
    uint32_t latest = 0, line = 0;
    for (uint32_t word = FIRST_INSTRUCTION; word < f->module->word_count; word = front_next_word(f, word)) {
        uint32_t new_line = debug_operand(f, word, NonSemanticShaderDebugInfo100DebugLine, 1);
        line = new_line ? new_line : line;
        bool only_informs = front_op_at(f, word) == SpvOpExtInst && word + EXTENDED_SET < front_next_word(f, word) &&
                            is_debug_set(f, f->module->words[word + EXTENDED_SET]);
        before[word] = latest;
        if (!only_informs)
            latest = 0;
        else if (starts_life(f, word, line))
            latest = word;
    }
}

void front_check_variables(struct front *f)
{
    find_declarations(f);
    for (uint32_t i = 0; i < f->module->variables.count; i++) {
        struct front_variable *variable = f->module->variables.items[i];
        f->job->source = variable->word;
        if (variable->pointer_type->storage == SpvStorageClassPrivate && !variable->initializer &&
            front_id(f, variable->id)->use_count)
            note_declared(f, front_global_variable(f, variable)->target);
    }
    f->job->source = 0;
}

/* Parameters */

/* glslang passes each argument in a temporary, which it sets first unless the parameter is `out`. Other compilers pass
 * the variable itself, so nothing tells `out` from `inout`. */
static bool passes_temporaries(const struct front *f)
{
    enum { GLSLANG = 8, SHADERC = 13 }; /* from the registry of generators */
    uint32_t generator = f->module->words[GENERATOR_WORD] >> 16;
    return generator == GLSLANG || generator == SHADERC;
}

static void declare_out_parameters(struct front *f, const struct front_inst *call)
{
    for (uint32_t n = 1; n < call->operand_count && passes_temporaries(f); n++) {
        const struct front_id *entry = front_id(f, call->operands[n]);
        const struct front_variable *variable = entry->variable;
        if (!variable || !entry->block || front_op_at(f, entry->word) != SpvOpVariable)
            continue;
        if (variable->usage.first_word == f->job->source && !variable->usage.leaves_block)
            front_check_declared(f, variable);
    }
}

void front_check_lives_before(struct front *f, const struct front_inst *in)
{
    const uint32_t *before = f->checks->declared_before, source = f->job->source;
    for (uint32_t word = before ? before[source] : 0; word; word = before[word]) {
        const struct front_variable *variable = declared_at(f, word);
        f->job->source = variable->word;
        if (f->call && variable->usage.function == f->call->function)
            front_check_declared(f, variable);
    }
    f->job->source = source;
    if (in->op == SpvOpFunctionCall)
        declare_out_parameters(f, in);
}
