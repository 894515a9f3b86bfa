/* Turns a function's graph into the IR's tree.
 *
 * A branch either goes on with a block that has no other predecessor, or leaves the construct behind which its target
 * has been placed (graph.c). A phi is a variable that each predecessor sets.
 *
 *   loop {
 *     block {
 *       block { header; body }
 *       continue target
 *     }
 *   }
 *   merge block
 *
 * Code that the builder knows to be unreachable is not translated. */
#include "spirv_jit/front/control.h"
#include "spirv_jit/front/emit_notes.h"

#include "spirv_jit/front/matrix.h"
#include "spirv_jit/front/translation.h"

enum { BLOCK_COST = 24 }; /* for front_spend: a construct and a jump in the IR */

static void open_join(struct front *f, struct front_block *join, struct ir_node *construct)
{
    if (!join)
        return;
    join->construct = construct;
    join->nesting = ++f->call->nesting;
}

/* Ends the innermost construct, and returns the block that follows. */
static struct front_block *close_join(struct front *f, struct front_block *join)
{
    ir_end(f->b);
    if (join)
        join->construct = NULL;
    return join;
}

static bool is_jump(const struct front_block *from, const struct front_block *to)
{
    return to->order <= from->order || to->role != FRONT_INLINE;
}

struct front_block *front_branch(struct front *f, const struct front_block *from, struct front_block *to)
{
    if (!is_jump(from, to))
        return to;
    struct ir_node *construct = to->order <= from->order ? to->repeat : to->construct;
    if (to->waiting_arm)
        construct = front_fall_through(to->waiting_arm);
    f->job->source = from->last_word;
    front_require(f, construct, "control flow is not structured: %%%u cannot be reached from %%%u", to->id, from->id);
    ir_exit(f->b, construct);
    return NULL;
}

/* The lower it is, the further the branch goes. */
static uint32_t nearness(const struct front_block *from, const struct front_block *to)
{
    if (!is_jump(from, to))
        return UINT32_MAX;
    return to->order <= from->order ? to->repeat_nesting : to->role == FRONT_CASE ? UINT32_MAX - 1 : to->nesting;
}

/* Without a merge block, only the side that goes further is nested. */
static struct front_block *branch_either(struct front *f, struct front_block *block, struct ir_node *condition)
{
    struct front_block **sides = block->successors;
    if (ir_is_const(condition) || sides[0] == sides[1])
        return front_branch(f, block, sides[ir_equals(condition, 0)]);
    bool flips = nearness(block, sides[1]) < nearness(block, sides[0]);
    ir_if_begin(f->b, flips ? ir_not(f->b, condition) : condition);
    front_translate_from(f, front_branch(f, block, sides[flips]));
    ir_end(f->b);
    return front_branch(f, block, sides[!flips]);
}

static struct front_block *translate_if(struct front *f, struct front_block *block, struct ir_node *condition)
{
    struct front_block **sides = block->successors;
    bool flips = sides[0] == block->merge;
    open_join(f, block->merge, ir_if_begin(f->b, flips ? ir_not(f->b, condition) : condition));
    front_translate_from(f, front_branch(f, block, sides[flips]));
    if (sides[!flips] != block->merge) {
        ir_else(f->b);
        front_translate_from(f, front_branch(f, block, sides[!flips]));
    }
    return close_join(f, block->merge);
}

static void translate_return(struct front *f, const struct front_inst *in)
{
    struct front_call *call = f->call;
    const struct front_type *type = call->function->result;
    front_require(f, (in->op == SpvOpReturn) == (type->kind == FRONT_VOID), "it does not suit the function's type");
    if (in->op == SpvOpReturnValue) {
        const struct front_value *value = front_operand_in_place(f, in, 0, type);
        if (call->slot.type)
            front_store(f, &call->slot, value);
        else
            call->result = value;
    }
    ir_exit(f->b, call->construct);
}

static struct front_block *translate_terminator(struct front *f, struct front_block *block, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpBranch: return front_branch(f, block, block->successors[0]);
    case SpvOpBranchConditional: return branch_either(f, block, front_scalar(f, in, 0, FRONT_BOOL));
    case SpvOpSwitch: front_switch(f, block, in); return NULL;
    case SpvOpReturn:
    case SpvOpReturnValue: translate_return(f, in); return NULL;
    case SpvOpUnreachable: front_end_invocation(f); return NULL;
    default: front_invalid(f, "it is not allowed in a compute shader");
    }
}

/* Returns the terminator. */
static struct front_inst translate_instructions(struct front *f, struct front_block *block)
{
    struct probes *probes = translation_of(f)->probes;
    f->call->block = block;
    if (probes)
        probes_enter_block(probes, block);
    for (uint32_t word = block->first_word; word < block->last_word; word = front_next_word(f, word)) {
        struct front_inst in = front_decode(f, word);
        if (word == block->merge_word)
            continue;
        if (probes)
            probes_before(probes, &in);
        front_instruction(f, &in);
        if (probes)
            probes_after(probes, &in, word);
    }
    if (f->checks)
        front_check_floats(f);
    /* A phi's variable is only read on entry to its block, so it does no harm to set it on the way to another. */
    struct front_inst terminator = front_decode(f, block->last_word);
    f->b->flags = 0;
    front_spend(f, BLOCK_COST + terminator.operand_count);
    if (probes)
        probes_leave_block(probes, &terminator);
    for (const struct front_copy *copy = block->copies; copy; copy = copy->next)
        front_store(f, front_id(f, copy->phi)->slot, front_value(f, copy->value));
    return terminator;
}

/* Translates a block and its joins, all but the last block to come, which it returns. */
static struct front_block *translate_body(struct front *f, struct front_block *block)
{
    struct front_inst terminator = translate_instructions(f, block);
    struct front_block *merge = block->is_loop ? NULL : block->merge;
    if (merge && !block->joins.count && terminator.op == SpvOpBranchConditional &&
        block->successors[0] != block->successors[1])
        return translate_if(f, block, front_scalar(f, &terminator, 0, FRONT_BOOL));

    if (merge)
        open_join(f, merge, ir_block_begin(f->b));
    for (uint32_t i = block->joins.count; i--;)
        open_join(f, block->joins.items[i], ir_block_begin(f->b));
    struct front_block *next = translate_terminator(f, block, &terminator);
    for (uint32_t i = 0; i < block->joins.count + (merge != NULL); i++) {
        front_translate_from(f, next);
        next = close_join(f, i < block->joins.count ? block->joins.items[i] : merge);
    }
    return next;
}

static struct front_block *translate_loop(struct front *f, struct front_block *header)
{
    struct front_inst in = front_decode(f, header->merge_word);
    uint32_t control = front_literal(f, &in, 2);
    unsigned flags = control & SpvLoopControlDontUnrollMask ? IR_KEEP_ROLLED
                     : control & SpvLoopControlUnrollMask   ? IR_UNROLL
                                                            : 0;
    open_join(f, header->merge, ir_loop_begin(f->b, flags));
    header->repeat = ir_block_begin(f->b);
    header->repeat_nesting = ++f->call->nesting;
    front_translate_from(f, translate_body(f, header));
    header->repeat = NULL;
    ir_end(f->b);
    return close_join(f, header->merge);
}

/* Each level of recursion opens a construct, so the builder's limit on depth bounds it. */
void front_translate_from(struct front *f, struct front_block *block)
{
    while (block && ir_reachable(f->b))
        block = block->is_loop ? translate_loop(f, block) : translate_body(f, block);
}

void front_function_body(struct front *f, struct front_call *call)
{
    struct front_function *function = call->function;
    for (uint32_t i = 0; i < function->phis.count; i++) {
        struct front_inst phi = front_decode(f, function->phis.items[i]);
        struct front_pointer *slot = front_alloc(f, 1, sizeof(*slot));
        *slot = front_locals_create(f, phi.type);
        front_id(f, phi.result)->slot = slot;
    }
    front_matrix_share_slots(f, function);
    struct front_call *caller = f->call;
    f->call = call;
    function->is_in_translation = true;
    front_translate_from(f, function->blocks.items[0]);
    function->is_in_translation = false;
    f->call = caller;
}

void front_entry_point(struct front *f)
{
    struct front_call call = {.function = front_id(f, f->module->entry_point)->function};
    f->job->source = call.function->word;
    front_require(f, !call.function->parameters.count, "the entry point has parameters");
    call.construct = f->b->shader->root;
    front_function_body(f, &call);
}
