/* Finds the functions that the entry point may call, before any is parsed. The others may belong to any stage. */
#include "spirv_jit/front/module.h"

enum { FUNCTION_ID = 2, CALLEE_ID = 3 }; /* the words of OpFunction and OpFunctionCall that name a function */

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
            uint32_t callee = named_by(f, word, SpvOpFunctionCall, CALLEE_ID);
            if (callee && !is_called[callee]) {
                is_called[callee] = true;
                JOB_PUSH(f->job, pending) = callee;
            }
        }
    }
    return is_called;
}
