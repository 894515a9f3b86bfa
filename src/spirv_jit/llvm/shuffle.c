/* Moves elements between vectors in ways that are known at compile time. */
#include "spirv_jit/llvm/emit.h"

enum { ANY = -1 };

static LLVMValueRef shuffle(struct emitter *e, LLVMValueRef x, LLVMValueRef y, const int *elements, uint32_t count)
{
    LLVMValueRef mask[TUFF_MAX_LANES];
    for (uint32_t i = 0; i < count; i++)
        mask[i] = elements[i] == ANY ? LLVMGetPoison(emit_type(e, IR_I32)) : emit_int(e, IR_I32, elements[i]);
    return LLVMBuildShuffleVector(e->builder, x, y ? y : LLVMGetPoison(LLVMTypeOf(x)), LLVMConstVector(mask, count),
                                  "");
}

static uint32_t length_of(LLVMValueRef value)
{
    LLVMTypeRef type = LLVMTypeOf(value);
    return LLVMGetTypeKind(type) == LLVMVectorTypeKind ? LLVMGetVectorSize(type) : 0;
}

/* Puts in place what comes from the source of `first`, and from another of its type if there is one. */
static LLVMValueRef take_from(struct emitter *e, const struct pick *picks, uint32_t count, uint32_t first,
                              LLVMValueRef result, bool *done)
{
    LLVMValueRef x = picks[first].source, y = NULL;
    uint32_t length = length_of(x), taken = 0;
    int elements[MAX_CHUNK_LANES], blend[MAX_CHUNK_LANES];
    for (uint32_t i = 0; i < count; i++) {
        if (!done[i] && length && !y && picks[i].source != x && LLVMTypeOf(picks[i].source) == LLVMTypeOf(x))
            y = picks[i].source;
        bool takes = picks[i].source == x || picks[i].source == y;
        elements[i] = takes ? (int)(picks[i].element + (picks[i].source == y ? length : 0)) : ANY;
        blend[i] = (int)(takes ? count + i : i);
        done[i] |= takes;
        taken += takes;
    }
    if (!length && taken == 1) {
        result = result ? result : LLVMGetPoison(LLVMVectorType(LLVMTypeOf(x), count));
        return LLVMBuildInsertElement(e->builder, result, x, emit_int(e, IR_I32, first), "");
    }
    LLVMValueRef part = length ? shuffle(e, x, y, elements, count) : emit_splat(e, x, count);
    return result ? shuffle(e, result, part, blend, count) : part;
}

LLVMValueRef emit_picks(struct emitter *e, const struct pick *picks, uint32_t count)
{
    bool done[MAX_CHUNK_LANES] = {0};
    LLVMValueRef result = NULL;
    for (uint32_t i = 0; i < count; i++)
        if (!done[i])
            result = take_from(e, picks, count, i, result, done);
    return result;
}

/* Transposes the 4 x 4 blocks that four chunks make, block by block. */
static void transpose(struct emitter *e, LLVMValueRef *rows)
{
    static const int steps[4][4] = {{0, 4, 1, 5}, {2, 6, 3, 7}, {0, 1, 4, 5}, {2, 3, 6, 7}};
    int masks[4][MAX_CHUNK_LANES];
    for (unsigned s = 0; s < 4; s++)
        for (uint32_t i = 0; i < e->lanes; i++)
            masks[s][i] = (int)(i / 4 * 4 + steps[s][i % 4] % 4 + steps[s][i % 4] / 4 * e->lanes);
    LLVMValueRef pairs[4];
    /* First the elements of two rows are interleaved, and then the pairs that this gives. */
    for (unsigned i = 0; i < 4; i++)
        pairs[i] = shuffle(e, rows[i & 2], rows[(i & 2) + 1], masks[i & 1], e->lanes);
    for (unsigned i = 0; i < 4; i++)
        rows[i] = shuffle(e, pairs[i / 2], pairs[i / 2 + 2], masks[2 + i % 2], e->lanes);
}

static const int in_order[MAX_CHUNK_LANES] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

static LLVMValueRef read_four(struct emitter *e, LLVMValueRef pointer, uint32_t count)
{
    LLVMTypeRef element = emit_type(e, IR_F32);
    if (count == 4)
        return emit_read(e, LLVMVectorType(element, 4), pointer, 0);
    LLVMValueRef four =
        shuffle(e, emit_read(e, LLVMVectorType(element, 2), pointer, 0), NULL, (int[]){0, 1, ANY, ANY}, 4);
    if (count == 2)
        return four;
    return LLVMBuildInsertElement(e->builder, four, emit_read(e, element, emit_at(e, pointer, 8), 0),
                                  emit_int(e, IR_I32, 2), "");
}

/* A register of the values at every `step`th pointer. */
static LLVMValueRef read_row(struct emitter *e, const LLVMValueRef *pointers, size_t step, uint32_t count)
{
    LLVMValueRef blocks[MAX_CHUNK_LANES / 4] = {0};
    for (uint32_t i = 0; i < e->lanes / 4; i++)
        blocks[i] = read_four(e, pointers[i * step], count);
    for (uint32_t length = 8; length <= e->lanes; length *= 2)
        for (size_t i = 0; i < e->lanes / length; i++)
            blocks[i] = shuffle(e, blocks[2 * i], blocks[2 * i + 1], in_order, length);
    return blocks[0];
}

void emit_read_quads(struct emitter *e, const LLVMValueRef *pointers, LLVMValueRef *chunks)
{
    for (size_t row = 0; row < 4; row++)
        chunks[row] = emit_cast(e, read_row(e, &pointers[row * e->lanes / 4], 1, 4), emit_chunk_type(e, IR_I32));
}

void emit_read_transposed(struct emitter *e, const LLVMValueRef *pointers, uint32_t count, LLVMValueRef *chunks)
{
    LLVMValueRef rows[4];
    for (uint32_t row = 0; row < 4; row++)
        rows[row] = read_row(e, &pointers[row], 4, count);
    transpose(e, rows);
    for (uint32_t i = 0; i < count; i++)
        chunks[i] = emit_cast(e, rows[i], emit_chunk_type(e, IR_I32));
}

void emit_write_transposed(struct emitter *e, const LLVMValueRef *pointers, uint32_t count, const LLVMValueRef *chunks)
{
    LLVMValueRef rows[4];
    for (uint32_t i = 0; i < 4; i++)
        rows[i] = emit_cast(e, chunks[MIN(i, count - 1)], emit_chunk_type(e, IR_F32));
    transpose(e, rows);
    for (uint32_t lane = 0; lane < e->lanes; lane++)
        emit_write(e, shuffle(e, rows[lane % 4], NULL, &in_order[lane & ~3U], count), pointers[lane], 0);
}
