/* A function's control-flow graph: which blocks are reachable, what dominates them, and where each one's code goes.
 *
 * A merge block or a continue target goes behind its header's code, because that is where invocations must meet again.
 * Any other block with several predecessors goes behind its immediate dominator's. */
#include "spirv_jit/front/module.h"

static struct front_block *block_named(struct front *f, const struct front_function *function, uint32_t id)
{
    struct front_block *block = front_id_of_kind(f, id, FRONT_ID_LABEL, "a label")->label;
    front_require(f, block->function == function, "label %%%u is in another function", id);
    return block;
}

uint32_t front_case_words(struct front *f, const struct front_inst *in)
{
    const struct front_type *type = front_type_of(f, front_literal(f, in, 0));
    front_require(f, type && type->kind == FRONT_INT, "the selector is not an integer");
    return type->scalar == IR_I64 ? 2 : 1;
}

static void find_successors(struct front *f, struct front_block *block)
{
    struct front_inst in = front_decode(f, block->last_word);
    uint32_t first = in.op == SpvOpBranch ? 0 : 1;
    uint32_t step = 1;
    if (in.op == SpvOpBranch || in.op == SpvOpBranchConditional) {
        block->successor_count = first + 1;
    } else if (in.op == SpvOpSwitch) {
        step += front_case_words(f, &in);
        front_require(f, in.operand_count >= 2 && (in.operand_count - 2) % step == 0, "a case is cut short");
        block->successor_count = 1 + ((in.operand_count - 2) / step);
    }
    block->successors = front_alloc(f, block->successor_count, sizeof(struct front_block *));
    for (uint32_t i = 0; i < block->successor_count; i++)
        block->successors[i] = block_named(f, block->function, front_literal(f, &in, first + (i * step)));
}

/* Leaves only the reachable blocks in the function's list, in reverse post-order. */
static void sort_blocks(struct front *f, struct front_function *function)
{
    uint32_t total = function->blocks.count;
    struct front_block **stack = front_alloc(f, total, sizeof(struct front_block *));
    uint32_t height = 0;
    uint32_t first = total;
    stack[height++] = function->blocks.items[0];
    find_successors(f, stack[0]);
    while (height) {
        struct front_block *block = stack[height - 1];
        if (block->visited_count == block->successor_count) {
            function->blocks.items[--first] = block;
            block->order = first + 1;
            height--;
            continue;
        }
        /* The last successor first, so that the first one comes out first. */
        struct front_block *next = block->successors[block->successor_count - ++block->visited_count];
        if (!next->successors) {
            find_successors(f, next);
            stack[height++] = next;
        }
    }
    function->blocks.items += first;
    function->blocks.count -= first;
}

/* `far_dominator` makes a skew-binary list of the dominators, in which any of them is found in logarithmic time. */
static void link_dominators(struct front_block *block)
{
    struct front_block *parent = block->dominator;
    if (!parent) {
        block->far_dominator = block;
        return;
    }
    struct front_block *far = parent->far_dominator;
    block->depth = parent->depth + 1;
    bool doubles = parent->depth - far->depth == far->depth - far->far_dominator->depth;
    block->far_dominator = doubles ? far->far_dominator : parent;
}

struct front_block *front_dominator_at(const struct front_block *block, uint32_t depth)
{
    while (block->depth > depth)
        block = block->far_dominator->depth >= depth ? block->far_dominator : block->dominator;
    return (struct front_block *)block;
}

bool front_dominates(const struct front_block *dominator, const struct front_block *block)
{
    return dominator->order && front_dominator_at(block, dominator->depth) == dominator;
}

static struct front_block *common_dominator(struct front_block *a, struct front_block *b)
{
    a = front_dominator_at(a, b->depth);
    b = front_dominator_at(b, a->depth);
    while (a != b) {
        bool far = a->far_dominator != b->far_dominator;
        a = far ? a->far_dominator : a->dominator;
        b = far ? b->far_dominator : b->dominator;
    }
    return a;
}

static void follow_edges(struct front *f, struct front_block *block)
{
    f->job->source = block->last_word;
    block->is_loop = block->merge_word && front_op_at(f, block->merge_word) == SpvOpLoopMerge;
    link_dominators(block);
    for (uint32_t i = 0; i < block->successor_count; i++) {
        struct front_block *next = block->successors[i];
        if (next->order <= block->order) {
            front_require(f, next->is_loop && front_dominates(next, block),
                          "control flow is not structured: it goes back to %%%u, which is not its loop's header",
                          next->id);
            continue;
        }
        next->has_many_predecessors |= next->predecessor && next->predecessor != block;
        next->predecessor = block;
        next->dominator = next->dominator ? common_dominator(next->dominator, block) : block;
    }
}

/* Older compilers let constructs share a block. It then belongs to the outermost. */
static struct front_block *claim(struct front *f, struct front_block *header, uint32_t id)
{
    struct front_block *block = block_named(f, header->function, id);
    if (!block->order || block == header || block->role != FRONT_INLINE)
        return NULL;
    front_require(f, front_dominates(header, block), "control flow is not structured: %%%u does not dominate %%%u",
                  header->id, id);
    block->role = FRONT_JOIN;
    block->predecessor = header;
    return block;
}

/* The dominators have been placed already. From here on a join's `predecessor` is the block that it goes behind. */
static void place_block(struct front *f, struct front_block *block)
{
    uint32_t outer_depth = block->depth ? block->dominator->loop_depth : 0;
    block->loop_depth = (block->ends_loop ? block->predecessor->loop_depth - 1 : outer_depth) + block->is_loop;
    if (block->role == FRONT_INLINE && block->has_many_predecessors) {
        block->role = FRONT_JOIN;
        block->predecessor = block->dominator;
    }
    if (block->role == FRONT_JOIN && block->predecessor->merge != block)
        JOB_PUSH(f->job, block->predecessor->joins) = block;

    if (block->merge_word) {
        struct front_inst in = front_decode(f, block->merge_word);
        block->merge = claim(f, block, front_literal(f, &in, 0));
        if (block->is_loop && block->merge)
            block->merge->ends_loop = true;
        if (block->is_loop)
            claim(f, block, front_literal(f, &in, 1));
    }
    for (uint32_t i = 0; i < block->successor_count && front_op_at(f, block->last_word) == SpvOpSwitch; i++) {
        struct front_block *next = block->successors[i];
        if (next->role == FRONT_INLINE && next->dominator == block)
            next->role = FRONT_CASE;
    }
}

static void distribute_phi(struct front *f, const struct front_function *function, uint32_t word)
{
    struct front_inst in = front_decode(f, word);
    if (!front_id(f, in.result)->block->order)
        return;
    for (uint32_t n = 0; n < in.operand_count; n += 2) {
        struct front_block *from = block_named(f, function, front_literal(f, &in, n + 1));
        struct front_copy *copy = front_alloc(f, 1, sizeof(*copy));
        *copy = (struct front_copy){.phi = in.result, .value = in.operands[n], .next = from->copies};
        from->copies = copy;
    }
}

static void analyse_calls(struct front *f, struct front_function *function, uint32_t depth)
{
    for (uint32_t i = 0; i < function->calls.count; i++) {
        struct front_inst in = front_decode(f, function->calls.items[i]);
        if (!front_id(f, in.result)->block->order)
            continue;
        if (depth == IR_MAX_DEPTH)
            front_unsupported(f, "calls nest more than %d deep", IR_MAX_DEPTH);
        const struct front_function *callee =
            front_analyse(f, in.op == SpvOpFunctionCall ? front_literal(f, &in, 0) : front_callee(&in), depth + 1);
        f->job->source = function->calls.items[i];
        front_require(f, in.op != SpvOpFunctionCall || callee->parameters.count == in.operand_count - 1,
                      "function %%%u takes %u arguments, not %u", in.operands[0], callee->parameters.count,
                      in.operand_count - 1);
    }
}

struct front_function *front_analyse(struct front *f, uint32_t id, uint32_t depth)
{
    struct front_function *function = front_id_of_kind(f, id, FRONT_ID_FUNCTION, "a function")->function;
    front_require(f, !function->is_in_analysis, "function %%%u is recursive", id);
    if (function->is_analysed)
        return function;
    f->job->source = function->word;
    front_require(f, function->blocks.count, "the function has no body");
    sort_blocks(f, function);
    for (uint32_t i = 0; i < function->blocks.count; i++)
        follow_edges(f, function->blocks.items[i]);
    for (uint32_t i = 0; i < function->blocks.count; i++)
        place_block(f, function->blocks.items[i]);
    for (uint32_t i = 0; i < function->phis.count; i++)
        distribute_phi(f, function, function->phis.items[i]);
    function->is_in_analysis = true;
    analyse_calls(f, function, depth);
    function->is_in_analysis = false;
    function->is_analysed = true;
    JOB_PUSH(f->job, f->module->functions) = function;
    return function;
}
