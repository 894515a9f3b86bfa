/* Decides whether memory can stand in for a copy of itself: it can if nothing may write it while the copy would live.
 *
 *   v = load a; store t, v; call f(t)   =>   call f(a)        if f writes neither its parameter nor a
 *
 * A life within one block is searched for writes. Any other counts as all of the function, whose summary tells. */
#include "spirv_jit/front/matrix.h"
#include "spirv_jit/front/summary.h"

enum { LONGEST_SEARCH = 256 }; /* in instructions */

static bool leaves_memory_alone(struct front *f, uint32_t word)
{
    SpvOp op = front_op_at(f, word);
    if (front_matrix_only_computes(f, word))
        return true;
    return op == SpvOpLoad || op == SpvOpAccessChain || op == SpvOpInBoundsAccessChain || op == SpvOpCopyLogical ||
           op == SpvOpCooperativeMatrixMulAddKHR || op == SpvOpCooperativeMatrixLoadKHR || op == SpvOpLine ||
           (op >= SpvOpVectorExtractDynamic && op <= SpvOpTranspose) || (op >= SpvOpConvertFToU && op <= SpvOpBitCount);
}

bool front_is_short_lived(struct front *f, uint32_t id)
{
    enum { FARTHEST = 1024 }; /* words to look ahead */
    const struct front_id *entry = front_id(f, id);
    if (!entry->block || entry->last_use > entry->block->last_word || entry->last_use > entry->word + FARTHEST)
        return false;
    for (uint32_t word = front_next_word(f, entry->word); word <= entry->last_use; word = front_next_word(f, word)) {
        SpvOp op = front_op_at(f, word);
        bool consumes =
            word == entry->last_use && (op == SpvOpStore || front_matrix_is_stored_by(op) || op == SpvOpReturnValue);
        front_spend(f, 1);
        if (!consumes && !leaves_memory_alone(f, word))
            return false;
    }
    return true;
}

/* Writes */

/* `variable` is one of the function in hand or a Private one, or NULL for any. */
static bool variable_holds(struct front *f, const struct front_variable *variable, const struct front_pointer *home)
{
    if (variable && variable->usage.is_parameter) {
        const struct front_pointer *target = front_id(f, variable->id)->value->target;
        variable = target ? target->variable : NULL;
    }
    return !variable || variable == home->variable;
}

static bool pointer_reaches(struct front *f, uint32_t id, const struct front_pointer *home)
{
    const struct front_type *type = front_type_of(f, id);
    if (!type || type->kind != FRONT_POINTER || front_is_private_pointer(type) != front_is_private(home))
        return false;
    return front_is_memory(home) || variable_holds(f, front_id(f, id)->variable, home);
}

/* All inlinings of a function may share its variables, so those of one that has returned are safe from no call. */
static bool is_left_over(const struct front_pointer *home)
{
    const struct front_function *owner = home->variable ? home->variable->usage.function : NULL;
    return owner && !owner->is_in_translation;
}

/* Apart from what it does to its own variables and through its parameters. */
static bool function_writes(const struct front_summary *summary, const struct front_pointer *home)
{
    if (front_is_memory(home))
        return summary->traits & FRONT_WRITES_MEMORY;
    return (summary->traits & FRONT_WRITES_ANYWHERE) || front_has_private(summary->privates_written, home->variable) ||
           is_left_over(home);
}

static bool instruction_writes(struct front *f, const struct front_inst *in, const struct front_pointer *home)
{
    if (front_callee(in) && function_writes(front_id(f, front_callee(in))->function->summary, home))
        return true;
    for (uint32_t n = 0; n < in->operand_count; n++)
        if (!front_is_literal(in, n) && front_effect_on(f, in, n) != FRONT_READS &&
            pointer_reaches(f, in->operands[n], home))
            return true;
    return front_is_memory(home) && front_disturbs_memory(in);
}

/* Lives */

static bool outlasts_function(struct front *f, const struct front_pointer *home)
{
    const struct front_function *function = f->call->function;
    if (function_writes(function->summary, home))
        return false;
    if (front_is_memory(home))
        return true;
    front_spend(f, function->parameters.count);
    for (uint32_t i = 0; i < function->parameters.count; i++) {
        const struct front_variable *parameter = front_parameter_variable(f, function, i);
        if (parameter && front_is_written(parameter) && variable_holds(f, parameter, home))
            return false;
    }
    /* What a variable's only store has set is as good as a value. */
    const struct front_usage *usage = &home->variable->usage;
    return usage->function != function || (!usage->escapes && usage->write_count == (usage->is_set_first ? 1 : 0));
}

/* From behind the instruction in hand to the one at `last_word`. A store there has read its value before it writes. */
static bool outlasts_run(struct front *f, const struct front_pointer *home, uint32_t last_word)
{
    uint32_t source = f->job->source, word = front_next_word(f, source);
    for (uint32_t count = 0; word <= last_word && count < LONGEST_SEARCH; word = front_next_word(f, word), count++) {
        struct front_inst in = front_decode(f, word);
        front_spend(f, 1 + in.operand_count / 4);
        bool consumes = word == last_word && in.op == SpvOpStore;
        if (!consumes && !front_is_ignored(f, &in) && instruction_writes(f, &in, home))
            break;
    }
    f->job->source = source;
    return word > last_word;
}

static bool is_constant(const struct front_pointer *home)
{
    if (front_is_private(home))
        return home->frozen;
    return !front_is_memory(home) || home->address.space == IR_SPACE_CONSTANT;
}

/* Whether all that may write it can be seen in the code. */
static bool can_be_followed(const struct front *f, const struct front_pointer *home)
{
    bool is_hidden = front_is_private(home) ? !home->variable || f->module->moves_private_pointers
                                            : home->address.flags & IR_VOLATILE;
    return !is_hidden && front_is_plain(home->type) && job_optimises(f->job, OPTIMISE_COPIES);
}

bool front_outlasts_value(struct front *f, const struct front_pointer *home, uint32_t id)
{
    if (is_constant(home))
        return true;
    if (!can_be_followed(f, home))
        return front_is_short_lived(f, id);
    const struct front_id *entry = front_id(f, id);
    bool stays_in_block = entry->last_use <= entry->block->last_word;
    return (stays_in_block && outlasts_run(f, home, entry->last_use)) || outlasts_function(f, home);
}

bool front_outlasts_variable(struct front *f, const struct front_pointer *home, const struct front_variable *variable)
{
    if (is_constant(home))
        return true;
    const struct front_usage *usage = &variable->usage;
    return can_be_followed(f, home) &&
           ((!usage->leaves_block && outlasts_run(f, home, usage->last_word)) || outlasts_function(f, home));
}
