/* Finds the functions that the entry point may call, before any is parsed. The others may belong to any stage. */
#include "spirv_jit/front/module.h"

enum { FUNCTION_ID = 2, FIRST_OPERAND = 3 }; /* words of an instruction that has a type and a result */

static uint32_t operand_or_zero(const struct front_inst *in, uint32_t n)
{
    return n < in->operand_count ? in->operands[n] : 0;
}

uint32_t front_skip_memory_operands(const struct front_inst *in, uint32_t n)
{
    const uint32_t with_operand =
        SpvMemoryAccessAlignedMask | SpvMemoryAccessMakePointerAvailableMask | SpvMemoryAccessMakePointerVisibleMask;
    return n + 1 + (uint32_t)__builtin_popcount(operand_or_zero(in, n) & with_operand);
}

static uint32_t decode_function(const struct front_inst *in)
{
    uint32_t n = front_skip_memory_operands(in, 3), mask = operand_or_zero(in, n);
    if (!(mask & SpvTensorAddressingOperandsDecodeFuncMask))
        return 0;
    return operand_or_zero(in, n + (mask & SpvTensorAddressingOperandsTensorViewMask ? 2 : 1));
}

uint32_t front_callee(const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpFunctionCall: return operand_or_zero(in, 0);
    case SpvOpCooperativeMatrixPerElementOpNV: return operand_or_zero(in, 1);
    case SpvOpCooperativeMatrixReduceNV: return operand_or_zero(in, 2);
    case SpvOpCooperativeMatrixLoadTensorNV: return decode_function(in);
    default: return 0;
    }
}

/* Whether a whole instruction starts there. Where none does, the parser will say why. */
static bool is_whole(const struct front *f, uint32_t word)
{
    uint32_t end = f->module->word_count;
    return word < end && front_next_word(f, word) > word && front_next_word(f, word) <= end;
}

/* The id in that word of the instruction, if it has this opcode; else 0. */
static uint32_t named_by(const struct front *f, uint32_t word, SpvOp op, uint32_t place)
{
    if (front_op_at(f, word) != op || word + place >= front_next_word(f, word))
        return 0;
    uint32_t id = f->module->words[word + place];
    return id < f->module->id_bound ? id : 0;
}

static uint32_t callee_at(const struct front *f, uint32_t word)
{
    uint32_t first = word + FIRST_OPERAND, end = front_next_word(f, word);
    if (first >= end)
        return 0;
    struct front_inst in = {
        .op = front_op_at(f, word), .operands = f->module->words + first, .operand_count = end - first};
    return front_callee(&in) < f->module->id_bound ? front_callee(&in) : 0;
}

const bool *front_find_called(struct front *f, uint32_t word)
{
    const struct front_module *module = f->module;
    uint32_t *bodies = JOB_NEW(f->job, uint32_t, module->id_bound); /* by id: the word behind its OpFunction */
    for (; is_whole(f, word); word = front_next_word(f, word)) {
        uint32_t id = named_by(f, word, SpvOpFunction, FUNCTION_ID);
        if (id)
            bodies[id] = front_next_word(f, word);
    }

    bool *is_called = JOB_NEW(f->job, bool, module->id_bound);
    JOB_ARRAY(uint32_t) pending = {0};
    if (module->entry_point < module->id_bound) {
        is_called[module->entry_point] = true;
        JOB_PUSH(f->job, pending) = module->entry_point;
    }
    while (pending.count) {
        word = bodies[pending.items[--pending.count]];
        for (; word && is_whole(f, word) && front_op_at(f, word) != SpvOpFunction; word = front_next_word(f, word)) {
            uint32_t callee = callee_at(f, word);
            if (callee && !is_called[callee]) {
                is_called[callee] = true;
                JOB_PUSH(f->job, pending) = callee;
            }
        }
    }
    return is_called;
}
