/* How the functions use their ids: which variables only ever hold one constant, and how long a value lives. */
#include "spirv_jit/front/module.h"

/* The entry of a word that may or may not be an id. */
static struct front_id *known_id(const struct front *f, uint32_t word)
{
    return word < f->module->id_bound ? f->module->ids[word] : NULL;
}

static void record_store(struct front *f, const struct front_inst *in)
{
    const struct front_id *stored = front_id(f, front_literal(f, in, 1));
    struct front_variable *variable = front_id(f, in->operands[0])->variable;
    if (stored->variable)
        stored->variable->changes = true;
    if (!variable)
        return;
    bool is_constant = stored->kind == FRONT_ID_VALUE && !stored->block;
    if (!is_constant || variable->id != in->operands[0] || (variable->content && variable->content != in->operands[1]))
        variable->changes = true;
    variable->content = in->operands[1];
}

/* Whether a pointer among the operands may be written through, now or later. */
static bool may_write(SpvOp op)
{
    switch (op) {
    case SpvOpLoad:
    case SpvOpVectorShuffle:
    case SpvOpCompositeExtract:
    case SpvOpLoopMerge:
    case SpvOpSelectionMerge:
    case SpvOpBranchConditional:
    case SpvOpSwitch: return false;
    default: return true;
    }
}

void front_record_uses(struct front *f, const struct front_inst *in)
{
    bool derives = in->op == SpvOpAccessChain || in->op == SpvOpInBoundsAccessChain || in->op == SpvOpCopyObject;
    if (derives)
        front_id(f, in->result)->variable = front_id(f, front_literal(f, in, 0))->variable;
    if (in->op == SpvOpStore)
        record_store(f, in);

    for (uint32_t n = 0; n < in->operand_count; n++) {
        /* A phi's operand may be defined further on, and is used at the end of another block. */
        struct front_id *entry = in->op == SpvOpPhi ? front_id(f, in->operands[n]) : known_id(f, in->operands[n]);
        if (!entry)
            continue;
        entry->use_count++;
        entry->last_use = in->op == SpvOpPhi ? FRONT_USED_BY_PHI : MAX(entry->last_use, f->job->source);
        bool is_literal = (in->op == SpvOpExtInst && n == 1) || (in->op == SpvOpCompositeInsert && n > 1);
        bool is_source = in->op == SpvOpCopyMemory && n > 0;
        if (entry->variable && !derives && !is_literal && !is_source && in->op != SpvOpStore && may_write(in->op))
            entry->variable->changes = true;
    }
}

static bool leaves_memory_alone(SpvOp op)
{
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
        bool consumes = word == entry->last_use &&
                        (op == SpvOpStore || op == SpvOpCooperativeMatrixStoreKHR || op == SpvOpReturnValue);
        front_spend(f, 1);
        if (!consumes && !leaves_memory_alone(op))
            return false;
    }
    return true;
}
