/* Before SPIR-V 1.4, a value can change its layout only part by part. This makes one store of such a copy again.
 *
 *   e0 = extract v 0; p0 = chain p 0; store p0, e0; e1 = extract v 1; ...   =>   store p, v
 *
 * The module's words are rewritten, so that all that follows sees the short form. */
#include <string.h>

#include "spirv_jit/front/summary.h"

enum { STORE_WORDS = 3, MOST_INSTRUCTION_WORDS = 0xffff };

struct matcher {
    struct front *f;
    uint32_t word, end; /* of the next instruction, and of the block's terminator */
};

/* Takes the next instruction if it has that opcode and that many operands. */
static bool take(struct matcher *m, SpvOp op, uint32_t operand_count, struct front_inst *in)
{
    for (; m->word < m->end; m->word = front_next_word(m->f, m->word)) {
        *in = front_decode(m->f, m->word);
        front_spend(m->f, 1);
        if (in->op == SpvOpLine || in->op == SpvOpNoLine)
            continue;
        if (in->op != op || in->operand_count != operand_count)
            return false;
        m->word = front_next_word(m->f, m->word);
        return true;
    }
    return false;
}

static bool is_number(struct front *f, uint32_t id, uint32_t number)
{
    const struct front_id *entry = front_id(f, id);
    return entry->kind == FRONT_ID_VALUE && !entry->block && entry->value->type->kind == FRONT_INT &&
           ir_equals(entry->value->nodes[0], number);
}

static bool match_parts(struct matcher *m, uint32_t value, uint32_t pointer, const struct front_type *type);

/* Nothing but the copy may use the two ids, since they vanish with it. */
static bool match_part(struct matcher *m, uint32_t value, uint32_t pointer, const struct front_type *type)
{
    struct front_inst store;
    bool is_stored = take(m, SpvOpStore, 2, &store);
    if (is_stored ? store.operands[0] != pointer || store.operands[1] != value : !match_parts(m, value, pointer, type))
        return false;
    uint32_t uses = is_stored ? 1 : type->length;
    return front_id(m->f, value)->use_count == uses && front_id(m->f, pointer)->use_count == uses;
}

static bool match_parts(struct matcher *m, uint32_t value, uint32_t pointer, const struct front_type *type)
{
    if (type->kind != FRONT_ARRAY && type->kind != FRONT_STRUCT)
        return false;
    for (uint32_t i = 0; i < type->length; i++) {
        struct front_inst extract, chain;
        bool matches = take(m, SpvOpCompositeExtract, 2, &extract) && extract.operands[0] == value &&
                       extract.operands[1] == i && take(m, SpvOpAccessChain, 2, &chain) &&
                       chain.operands[0] == pointer && is_number(m->f, chain.operands[1], i);
        if (!matches || !match_part(m, extract.result, chain.result, front_part_type(type, i)))
            return false;
    }
    return true;
}

static void write_store(struct front *f, uint32_t start, uint32_t end, uint32_t pointer, uint32_t value)
{
    struct front_module *module = f->module;
    if (!module->rewritten) {
        module->rewritten = JOB_NEW(f->job, uint32_t, module->word_count);
        module->words = memcpy(module->rewritten, module->words, module->word_count * sizeof(uint32_t));
    }
    uint32_t store[STORE_WORDS] = {STORE_WORDS << SpvWordCountShift | SpvOpStore, pointer, value};
    memcpy(module->rewritten + start, store, sizeof store);
    for (uint32_t word = start + STORE_WORDS; word < end; word = front_next_word(f, word))
        module->rewritten[word] = MIN(end - word, MOST_INSTRUCTION_WORDS) << SpvWordCountShift | SpvOpNop;
    struct front_id *entry = front_id(f, value);
    if (entry->last_use < end)
        entry->last_use = start;
}

static void forget_results(struct front *f, uint32_t start, uint32_t end)
{
    for (uint32_t word = start; word < end; word = front_next_word(f, word)) {
        uint32_t result = front_decode(f, word).result;
        if (result)
            *front_id(f, result) = (struct front_id){0};
    }
}

static void join_copy_at(struct front *f, uint32_t start, uint32_t end)
{
    struct matcher m = {f, start, end};
    struct front_inst extract, chain;
    if (!take(&m, SpvOpCompositeExtract, 2, &extract) || extract.operands[1] != 0 ||
        !take(&m, SpvOpAccessChain, 2, &chain))
        return;
    uint32_t value = extract.operands[0], pointer = chain.operands[0];
    const struct front_type *type = front_type_of(f, value), *pointer_type = front_type_of(f, pointer);
    bool is_whole = type && pointer_type && pointer_type->kind == FRONT_POINTER && pointer_type->element &&
                    pointer_type->element->canonical == type->canonical;
    m.word = start;
    if (is_whole && front_is_costly_to_copy(type) && match_parts(&m, value, pointer, type)) {
        forget_results(f, start, m.word);
        write_store(f, start, m.word, pointer, value);
    }
}

void front_join_element_copies(struct front *f, const struct front_block *block)
{
    if (!job_optimises(f->job, OPTIMISE_COPIES))
        return;
    for (uint32_t word = block->first_word; word < block->last_word; word = front_next_word(f, word))
        if (front_op_at(f, word) == SpvOpCompositeExtract)
            join_copy_at(f, word, block->last_word);
}
