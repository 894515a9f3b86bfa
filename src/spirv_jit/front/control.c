/* Turns a function's graph into the IR's tree, inlining calls on the way.
 *
 * A branch either goes on with a block that has no other predecessor, or leaves the construct behind which its target
 * has been placed (graph.c). A phi is a variable that each predecessor sets.
 *
 *   loop {                         block {                          (a switch; `a` falls through to `b`)
 *     block {                        if (is_a) { a }
 *       block { header; body }       if (is_a || is_b) { b; exit }
 *       continue target              default
 *     }                            }
 *   }                              merge block
 *   merge block
 *
 * Code that the builder knows to be unreachable is not translated. */
#include <stdlib.h>

#include "spirv_jit/front/module.h"

enum { BLOCK_COST = 24 }; /* for front_spend: a construct and a jump in the IR */

struct front_arm {
    enum { ARM_JUMP, ARM_CASE, ARM_MERGE } kind; /* they are translated in this order */
    struct front_switch *owner;
    struct front_block *target;
    struct ir_node *selected;
};

struct front_switch {
    struct front_arm *arms;
    uint32_t arm_count;
    struct ir_node *construct; /* around the arm in hand */
    struct front_arm *falls_to;
};

static void translate_from(struct front *f, struct front_block *block);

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

/* Returns the block if its code goes right here. */
static struct front_block *branch(struct front *f, const struct front_block *from, struct front_block *to)
{
    if (!is_jump(from, to))
        return to;
    struct ir_node *construct = to->order <= from->order ? to->repeat : to->construct;
    struct front_arm *arm = to->waiting_arm;
    if (arm && (!arm->owner->falls_to || arm->owner->falls_to == arm)) {
        construct = arm->owner->construct;
        arm->owner->falls_to = arm;
    }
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
        return branch(f, block, sides[ir_equals(condition, 0)]);
    bool flips = nearness(block, sides[1]) < nearness(block, sides[0]);
    ir_if_begin(f->b, flips ? ir_not(f->b, condition) : condition);
    translate_from(f, branch(f, block, sides[flips]));
    ir_end(f->b);
    return branch(f, block, sides[!flips]);
}

static struct front_block *translate_if(struct front *f, struct front_block *block, struct ir_node *condition)
{
    struct front_block **sides = block->successors;
    bool flips = sides[0] == block->merge;
    open_join(f, block->merge, ir_if_begin(f->b, flips ? ir_not(f->b, condition) : condition));
    translate_from(f, branch(f, block, sides[flips]));
    if (sides[!flips] != block->merge) {
        ir_else(f->b);
        translate_from(f, branch(f, block, sides[!flips]));
    }
    return close_join(f, block->merge);
}

static int compare_arms(const void *a, const void *b)
{
    const struct front_arm *x = a;
    const struct front_arm *y = b;
    return x->kind != y->kind ? (int)x->kind - (int)y->kind : (int)x->target->order - (int)y->target->order;
}

static void add_to_arm(struct front *f, struct front_switch *owner, struct front_block *target,
                       struct ir_node *selected)
{
    if (!target->found_arm) {
        target->found_arm = &owner->arms[owner->arm_count++];
        *target->found_arm = (struct front_arm){.owner = owner, .target = target, .selected = selected};
    }
    target->found_arm->selected = ir_or(f->b, target->found_arm->selected, selected);
}

/* One arm for each target. The cases come in the order in which they can fall through. */
static struct front_switch *find_arms(struct front *f, struct front_block *block, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    struct front_switch *owner = front_alloc(f, 1, sizeof(*owner));
    owner->arms = front_alloc(f, block->successor_count, sizeof(*owner->arms));
    struct ir_node *selector = front_scalar(f, in, 0, FRONT_INT);
    uint32_t words = front_case_words(f, in);
    struct ir_node *matched = ir_bool(b, false);
    const uint32_t *literal = in->operands + 2;
    for (uint32_t i = 1; i < block->successor_count; i++, literal += words + 1) {
        uint64_t value = literal[0] | (words == 2 ? (uint64_t)literal[1] << 32 : 0);
        struct ir_node *selected = ir_op_imm(b, IR_EQ, selector, value);
        matched = ir_or(b, matched, selected);
        add_to_arm(f, owner, block->successors[i], selected);
    }
    add_to_arm(f, owner, block->successors[0], ir_not(b, matched));

    for (uint32_t i = 0; i < owner->arm_count; i++) {
        struct front_block *target = owner->arms[i].target;
        bool is_case = target->role == FRONT_CASE && target->dominator == block;
        owner->arms[i].kind = is_case ? ARM_CASE : target == block->merge ? ARM_MERGE : ARM_JUMP;
        target->found_arm = NULL;
    }
    qsort(owner->arms, owner->arm_count, sizeof(*owner->arms), compare_arms);
    for (uint32_t i = 0; i < owner->arm_count; i++)
        if (owner->arms[i].kind == ARM_CASE)
            owner->arms[i].target->waiting_arm = &owner->arms[i];
    return owner;
}

/* The arms stand side by side, so that their number does not add to the depth. */
static void translate_switch(struct front *f, struct front_block *block, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    struct front_switch *owner = find_arms(f, block, in);
    for (uint32_t i = 0; i < owner->arm_count; i++) {
        const struct front_arm *arm = &owner->arms[i];
        if (arm->kind == ARM_CASE)
            arm->target->waiting_arm = NULL;
        owner->falls_to = NULL;
        owner->construct = i + 1 < owner->arm_count ? ir_if_begin(b, arm->selected) : ir_block_begin(b);
        translate_from(f, arm->kind == ARM_CASE ? arm->target : branch(f, block, arm->target));
        ir_end(b);
        if (owner->falls_to)
            owner->falls_to->selected = ir_or(b, owner->falls_to->selected, arm->selected);
    }
}

static void translate_return(struct front *f, const struct front_inst *in)
{
    struct front_call *call = f->call;
    const struct front_type *type = call->function->result;
    front_require(f, (in->op == SpvOpReturn) == (type->kind == FRONT_VOID), "it does not suit the function's type");
    if (in->op == SpvOpReturnValue) {
        const struct front_value *value = front_operand_like(f, in, 0, type);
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
    case SpvOpBranch: return branch(f, block, block->successors[0]);
    case SpvOpBranchConditional: return branch_either(f, block, front_scalar(f, in, 0, FRONT_BOOL));
    case SpvOpSwitch: translate_switch(f, block, in); return NULL;
    case SpvOpReturn:
    case SpvOpReturnValue: translate_return(f, in); return NULL;
    case SpvOpUnreachable: ir_exit(f->b, f->b->shader->root); return NULL;
    default: front_invalid(f, "it is not allowed in a compute shader");
    }
}

/* Returns the terminator. */
static struct front_inst translate_instructions(struct front *f, struct front_block *block)
{
    f->call->block = block;
    for (uint32_t word = block->first_word; word < block->last_word; word = front_next_word(f, word)) {
        struct front_inst in = front_decode(f, word);
        if (word != block->merge_word)
            front_instruction(f, &in);
    }
    /* A phi's variable is only read on entry to its block, so it does no harm to set it on the way to another. */
    struct front_inst terminator = front_decode(f, block->last_word);
    f->b->flags = 0;
    front_spend(f, BLOCK_COST + terminator.operand_count);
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
        translate_from(f, next);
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
    translate_from(f, translate_body(f, header));
    header->repeat = NULL;
    ir_end(f->b);
    return close_join(f, header->merge);
}

/* Each level of recursion opens a construct, so the builder's limit on depth bounds it. */
static void translate_from(struct front *f, struct front_block *block)
{
    while (block && ir_reachable(f->b))
        block = block->is_loop ? translate_loop(f, block) : translate_body(f, block);
}

static void translate_function(struct front *f, struct front_call *call)
{
    const struct front_function *function = call->function;
    for (uint32_t i = 0; i < function->phis.count; i++) {
        struct front_inst phi = front_decode(f, function->phis.items[i]);
        struct front_pointer *slot = front_alloc(f, 1, sizeof(*slot));
        *slot = front_locals_create(f, phi.type);
        front_id(f, phi.result)->slot = slot;
    }
    struct front_call *caller = f->call;
    f->call = call;
    translate_from(f, function->blocks.items[0]);
    f->call = caller;
}

void front_entry_point(struct front *f)
{
    struct front_call call = {.function = front_analyse(f, f->module->entry_point, 0)};
    f->job->source = call.function->word;
    front_require(f, !call.function->parameters.count, "the entry point has parameters");
    call.construct = f->b->shader->root;
    translate_function(f, &call);
}

void front_function_call(struct front *f, const struct front_inst *in)
{
    uint32_t source = f->job->source;
    const struct front_function *function = front_id(f, in->operands[0])->function; /* front_analyse checked it */
    for (uint32_t i = 0; i < function->parameters.count; i++) {
        struct front_inst parameter = front_decode(f, function->parameters.items[i]);
        f->job->source = source;
        front_define(f, &parameter, front_operand(f, in, i + 1));
    }
    struct front_call call = {.function = function};
    if (function->return_count > 1)
        call.slot = front_locals_create(f, function->result);
    call.construct = ir_block_begin(f->b);
    translate_function(f, &call);
    f->job->source = source;
    ir_end(f->b);

    if (call.slot.type)
        call.result = front_load(f, &call.slot);
    front_define(f, in, call.result ? call.result : front_zero(f, function->result));
}
