/* How the functions use their ids: which variables only ever hold one constant, and where a value is last used. */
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

bool front_is_literal(const struct front_inst *in, uint32_t n)
{
    switch (in->op) {
    case SpvOpVariable: return n == 0;
    case SpvOpExtInst: return n == 1;
    case SpvOpLoad:
    case SpvOpCompositeExtract:
    case SpvOpSwitch:
    case SpvOpBranchConditional: return n > 0; /* a label counts as one */
    case SpvOpStore:
    case SpvOpCopyMemory:
    case SpvOpVectorShuffle:
    case SpvOpCompositeInsert: return n > 1;
    case SpvOpCooperativeMatrixReduceNV: return n == 1;
    case SpvOpCooperativeMatrixLoadTensorNV:
    case SpvOpCooperativeMatrixStoreTensorNV: return n >= 3 && n <= front_skip_memory_operands(in, 3); /* and scopes */
    case SpvOpLoopMerge:
    case SpvOpSelectionMerge: return true;
    default: return n == 1 && in->op >= SpvOpGroupNonUniformIAdd && in->op <= SpvOpGroupNonUniformLogicalXor;
    }
}

const struct front_type *front_type_of(struct front *f, uint32_t id)
{
    const struct front_id *entry = known_id(f, id);
    uint32_t source = f->job->source;
    const struct front_type *type = entry && entry->word ? front_decode(f, entry->word).type : NULL;
    f->job->source = source;
    return type;
}

const struct front_type *front_parameter_type(struct front *f, const struct front_function *function, uint32_t i)
{
    return front_type(f, f->module->words[function->parameters.items[i] + 1]);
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
        if (!entry || front_is_literal(in, n))
            continue;
        entry->use_count++;
        entry->last_use = in->op == SpvOpPhi ? FRONT_USED_BY_PHI : MAX(entry->last_use, f->job->source);
        bool only_reads = in->op == SpvOpLoad || (in->op == SpvOpCopyMemory && n > 0);
        if (entry->variable && !derives && !only_reads && in->op != SpvOpStore)
            entry->variable->changes = true;
    }
}
