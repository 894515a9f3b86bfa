/* Changes a module instruction by instruction, mostly keeping its types right, so that mutants get past the front end.
 *
 * Each id has a *kind*, a hash that is the same for ids that can stand in for each other, in one module or in two. */
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define SPV_ENABLE_UTILITY_CODE
#include <spirv/unified1/spirv.h>

#include "fuzzer.h"
#include "util/macros.h"

enum { HEADER = 5, BOUND_WORD = 3, MAX_WORDS = 1 << 14, MAX_IDS = 1 << 13, LONGEST_GRAFT = 32, TRIES = 16 };

struct instruction {
    SpvOp op;
    uint32_t at, size;
    uint32_t head; /* words before the operands */
    uint32_t result;
    uint32_t block, function; /* the numbers of the instructions that open them, or 0 */
};

struct module {
    uint32_t words[MAX_WORDS];
    uint32_t size, room;
    struct instruction instructions[MAX_WORDS];
    uint32_t count;
    uint32_t kinds[MAX_IDS]; /* 0 for what is not defined */
};

static struct module mutant, donor;
static uint64_t random_state;

static uint32_t below(uint32_t count)
{
    random_state = random_state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((random_state >> 32) * count >> 32);
}

static uint32_t odd_number(void)
{
    static const uint32_t floats[] = {0x3f800000, 0xbf800000, 0x7f800000, 0x7fc00000, 0x7c00};
    switch (below(5)) {
    case 0: return floats[below(COUNT_OF(floats))];
    case 1: return (1U << below(32)) - below(2);
    case 2: return 0 - below(4);
    default: return below(1U << below(8));
    }
}

/* Whether word `n` of an instruction is an id. Where the opcode does not tell, any number that could be one is. */
static bool is_id(const struct module *m, const struct instruction *in, uint32_t n)
{
    uint32_t word = m->words[in->at + n];
    if (word >= MAX_IDS || !m->kinds[word])
        return false;
    switch (in->op) {
    case SpvOpCapability:
    case SpvOpTypeInt:
    case SpvOpTypeFloat: return false;
    case SpvOpConstant:
    case SpvOpSpecConstant:
    case SpvOpDecorate:
    case SpvOpMemberDecorate:
    case SpvOpExecutionMode:
    case SpvOpSelectionMerge: return n == 1;
    case SpvOpTypeVector:
    case SpvOpTypeMatrix:
    case SpvOpTypeImage:
    case SpvOpLoopMerge:
    case SpvOpStore: return n <= 2;
    case SpvOpLoad:
    case SpvOpCompositeExtract: return n <= 3;
    case SpvOpCompositeInsert:
    case SpvOpVectorShuffle: return n <= 4;
    case SpvOpTypePointer: return n != 2;
    case SpvOpVariable:
    case SpvOpSpecConstantOp: return n != 3;
    case SpvOpExtInst: return n != 4;
    case SpvOpSwitch: return n < 3 || n % 2 == 0;
    default: return true;
    }
}

static uint32_t mix(uint32_t hash, uint32_t word)
{
    return ((hash ^ word ^ hash >> 15) * 0x9e3779b1U) | 1;
}

static uint32_t kind_of(const struct module *m, const struct instruction *in)
{
    const uint32_t *words = m->words + in->at;
    if (in->head == 3)
        return mix(in->op == SpvOpFunction, m->kinds[words[1] % MAX_IDS]);
    uint32_t kind = mix(2, in->op);
    for (uint32_t n = in->head; n < (in->op == SpvOpTypeInt ? MIN(in->size, 3) : in->size); n++)
        kind = mix(kind, is_id(m, in, n) ? m->kinds[words[n]] : words[n]);
    return kind;
}

static bool parse(struct module *m)
{
    struct instruction in = {0};
    memset(m->kinds, 0, sizeof m->kinds);
    m->count = 0;
    for (in.at = HEADER; in.at < m->size; in.at += in.size) {
        bool has_result = false;
        bool has_type = false;
        in.op = (SpvOp)(m->words[in.at] & SpvOpCodeMask);
        in.size = m->words[in.at] >> SpvWordCountShift;
        SpvHasResultAndType(in.op, &has_result, &has_type);
        in.head = 1U + has_result + has_type;
        if (in.size < in.head || in.size > m->size - in.at)
            return false;
        in.result = has_result ? m->words[in.at + in.head - 1] % MAX_IDS : 0;
        in.function = in.op == SpvOpFunction ? m->count : in.function;
        in.block = in.op == SpvOpLabel ? m->count : in.op == SpvOpFunctionEnd ? 0 : in.block;
        if (in.result)
            m->kinds[in.result] = kind_of(m, &in);
        m->instructions[m->count++] = in;
    }
    return m->count > 0;
}

static bool load(struct module *m, const uint8_t *data, size_t size, size_t room)
{
    m->room = (uint32_t)MIN(room / sizeof *m->words, MAX_WORDS);
    m->size = (uint32_t)MIN(size / sizeof *m->words, m->room);
    memcpy(m->words, data, m->size * sizeof *m->words);
    return parse(m);
}

/* An id of that kind which is likely to be visible at an instruction, with a liking for near ones; or 0. */
static uint32_t find_id(const struct module *m, uint32_t kind, const struct instruction *place)
{
    bool is_label = kind == mix(2, SpvOpLabel);
    uint32_t found = 0;
    uint32_t total = 0;
    for (const struct instruction *in = m->instructions; in < (is_label ? m->instructions + m->count : place); in++) {
        if (!in->result || m->kinds[in->result] != kind || (in->function && in->function != place->function))
            continue;
        uint32_t weight = in->block && in->block == place->block ? 16 : in->function ? 2 : 1;
        total += weight;
        found = below(total) < weight ? in->result : found;
    }
    return found;
}

/* An instruction within a block, or else a declaration. */
static const struct instruction *pick(const struct module *m, bool in_block)
{
    const struct instruction *in = m->instructions;
    for (int i = 0; i < 4 * TRIES; i++) {
        in = &m->instructions[below(m->count)];
        if (in_block ? in->block && in->op != SpvOpLabel && in->op != SpvOpLine
                     : !in->function && in->op != SpvOpName && in->op != SpvOpMemberName)
            break;
    }
    return in;
}

static bool splice(struct module *m, uint32_t at, uint32_t removed, const uint32_t *added, uint32_t count)
{
    if (m->size - removed + count > m->room)
        return false;
    memmove(m->words + at + count, m->words + at + removed, (m->size - at - removed) * sizeof *m->words);
    memcpy(m->words + at, added, count * sizeof *m->words);
    m->size += count - removed;
    return true;
}

/* Each mutation returns whether it found something to change. */

static bool change_operand(struct module *m, const struct instruction *in)
{
    if (in->size == in->head)
        return false;
    uint32_t n = in->head + below(in->size - in->head);
    uint32_t *word = &m->words[in->at + n];
    uint32_t old = *word;
    uint32_t other = is_id(m, in, n) ? find_id(m, m->kinds[old], in) : below(2) ? odd_number() : old + below(9) - 4;
    *word = other || !is_id(m, in, n) ? other : old;
    return *word != old;
}

static bool change_code(struct module *m)
{
    return change_operand(m, pick(m, true));
}

static bool change_declaration(struct module *m)
{
    const struct instruction *in = pick(m, false);
    if ((in->op != SpvOpTypeInt && in->op != SpvOpTypeFloat) || in->size < 3)
        return change_operand(m, in);
    m->words[in->at + 2] = 8U << below(4);
    return true;
}

/* Related opcodes have neighbouring numbers. */
static bool change_opcode(struct module *m)
{
    const struct instruction *in = pick(m, true);
    bool extended = in->op == SpvOpExtInst && in->size > 4;
    m->words[in->at + (extended ? 4 : 0)] += (below(2) ? 1 : UINT32_MAX) * (1 + below(1U << below(5)));
    return true;
}

static bool mistype(struct module *m)
{
    const struct instruction *in = pick(m, below(3));
    if (in->size < 2)
        return false;
    m->words[in->at + 1 + below(in->size - 1)] = m->instructions[below(m->count)].result;
    return true;
}

static bool resize(struct module *m)
{
    const struct instruction *in = pick(m, below(3));
    uint32_t end = in->at + in->size;
    uint32_t word = below(2) ? m->words[end - 1] : odd_number();
    uint32_t grows = in->size == in->head || below(2);
    if (!splice(m, end - !grows, !grows, &word, grows))
        return false;
    m->words[in->at] += (grows ? 1 : UINT32_MAX) << SpvWordCountShift;
    return true;
}

static bool remove_one(struct module *m)
{
    const struct instruction *gone = pick(m, below(4));
    uint32_t heir = gone->result ? find_id(m, m->kinds[gone->result], gone) : 0;
    for (const struct instruction *in = gone; heir && in < m->instructions + m->count; in++)
        for (uint32_t n = 1; n < in->size; n++)
            if (m->words[in->at + n] == gone->result && is_id(m, in, n))
                m->words[in->at + n] = heir;
    return splice(m, gone->at, gone->size, m->words, 0);
}

/* Makes one of the next instructions use `id`, or else it would be dead code. */
static void put_to_use(struct module *m, const struct instruction *place, uint32_t id, uint32_t kind)
{
    for (const struct instruction *in = place; in < m->instructions + m->count && in->block; in++) {
        for (uint32_t n = in->head; n < in->size; n++) {
            if (is_id(m, in, n) && m->kinds[m->words[in->at + n]] == kind && below(2)) {
                m->words[in->at + n] = id;
                return;
            }
        }
    }
}

/* Inserts a copy of one of the donor's instructions, with the mutant's ids in place of its own. */
static bool graft(struct module *m)
{
    const struct instruction *original = pick(&donor, true);
    const struct instruction *place = pick(m, true);
    uint32_t words[LONGEST_GRAFT];
    if (original->size > COUNT_OF(words) || m->size + original->size > m->room)
        return false;
    memcpy(words, donor.words + original->at, original->size * sizeof *words);
    for (uint32_t n = 1; n < original->size; n++) {
        if (n + 1 == original->head || !is_id(&donor, original, n))
            continue;
        words[n] = find_id(m, donor.kinds[words[n]], place);
        if (!words[n])
            return false;
    }
    if (original->result) {
        words[original->head - 1] = m->words[BOUND_WORD]++;
        put_to_use(m, place, words[original->head - 1], donor.kinds[original->result]);
    }
    return splice(m, place->at, 0, words, original->size);
}

#define OP(name, size) (SpvOp##name | (size) << SpvWordCountShift)

/* Puts an instruction into a loop, or under a condition with a way out: a return, or a jump to some label. */
static bool add_control(struct module *m)
{
    const struct instruction *in = pick(m, true);
    uint32_t condition = find_id(m, mix(0, mix(2, SpvOpTypeBool)), in);
    uint32_t head = m->words[BOUND_WORD], body = head + 1, merge = head + 2;
    uint32_t target = below(2) ? merge : find_id(m, mix(2, SpvOpLabel), in);
    uint32_t size = in->result && below(2) ? 0 : in->size;
    const uint32_t loop[] = {
        OP(Branch, 2), head, OP(Label, 2),  head, OP(LoopMerge, 4), merge,
        body,          0,    OP(Branch, 2), body, OP(Label, 2),     body,
    };
    const uint32_t loop_end[] = {OP(BranchConditional, 4), condition, head, merge, OP(Label, 2), merge};
    const uint32_t branch[] = {
        OP(SelectionMerge, 3), merge, 0, OP(BranchConditional, 4), condition, body, merge, OP(Label, 2), body,
    };
    const uint32_t jump[] = {OP(Branch, 2), target, OP(Label, 2), merge};
    const uint32_t leave[] = {OP(Return, 1), OP(Label, 2), merge};
    if (!condition || m->size + COUNT_OF(loop) + COUNT_OF(loop_end) > m->room)
        return false;
    m->words[BOUND_WORD] += 3;
    if (below(2))
        return splice(m, in->at + size, 0, loop_end, COUNT_OF(loop_end)) && splice(m, in->at, 0, loop, COUNT_OF(loop));
    return (below(3) ? splice(m, in->at + size, 0, jump, COUNT_OF(jump))
                     : splice(m, in->at + size, 0, leave, COUNT_OF(leave))) &&
           splice(m, in->at, 0, branch, COUNT_OF(branch));
}

static bool change_options(struct module *m)
{
    m->words[OPTIONS_WORD] = below(UINT32_MAX) >> below(3) * 10;
    return true;
}

static size_t store(const struct module *m, uint8_t *out)
{
    memcpy(out, m->words, m->size * sizeof *m->words);
    return m->size * sizeof *m->words;
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed)
{
    static bool (*const mutations[])(struct module *) = {
        change_code,
        change_code,
        change_code,
        change_declaration,
        change_declaration,
        change_opcode,
        change_opcode,
        mistype,
        resize,
        remove_one,
        graft,
        graft,
        add_control,
        change_options,
    };
    random_state = seed;
    if (below(32) == 0 || !load(&mutant, data, size, room) || !load(&donor, data, size, room))
        return LLVMFuzzerMutate(data, size, room);
    for (int i = 0; i < TRIES && !mutations[below(COUNT_OF(mutations))](&mutant); i++)
        continue;
    return store(&mutant, data);
}

size_t LLVMFuzzerCustomCrossOver(const uint8_t *data, size_t size, const uint8_t *other, size_t other_size,
                                 uint8_t *out, size_t room, unsigned seed)
{
    random_state = seed;
    if (!load(&mutant, data, size, room) || !load(&donor, other, other_size, other_size))
        return 0;
    for (int i = 0; i < TRIES; i++)
        if (graft(&mutant))
            return store(&mutant, out);
    return 0;
}
