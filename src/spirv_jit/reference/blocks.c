/* Loads, stores and copies that take a block of lanes at once, for the cases that are common. They do what the
 * functions of memory.c and values.c do. This file is compiled once for each of levels.h. */
#include <string.h>

#include "spirv_jit/reference/levels.h"
#include "spirv_jit/reference/memory.h"

enum { ALL_LANES = (1 << BLOCK_LANES) - 1 };

INLINE uint32_t live_in(const struct batch *batch, uint64_t block)
{
    return (uint32_t)live_among(batch, (uint32_t)block * BLOCK_LANES, BLOCK_LANES);
}

/* Accesses to one buffer */

struct buffer {
    char *base;
    struct row index, offset;
    uint32_t stride, last_index;
    uint32_t starts; /* the bytes at which an access can start */
};

INLINE struct buffer buffer_of(const struct batch *batch, const struct step *step, uint32_t bytes)
{
    uint32_t limit = row_get_narrow(input_row(batch, step, IR_LIMIT), 0), stride = step->access.stride;
    return (struct buffer){
        .base = (char *)(uintptr_t)row_get_wide(input_row(batch, step, IR_BASE), 0),
        .index = input_row(batch, step, IR_INDEX),
        .offset = input_row(batch, step, IR_OFFSET),
        .stride = stride,
        .last_index = stride ? limit / stride : UINT32_MAX,
        .starts = limit >= bytes ? limit - bytes + 1 : 0,
    };
}

enum { ARE_APART = 1 << BLOCK_LANES };

/* Returns a bit for each lane that is out of bounds, and ARE_APART unless each comes right behind the one before. */
INLINE uint32_t locate(const struct buffer *buffer, uint64_t block, uint32_t bytes, uint32_t *restrict starts)
{
    const uint32_t *index = ROW_BLOCK(uint32_t, buffer->index, block);
    const uint32_t *offset = ROW_BLOCK(uint32_t, buffer->offset, block);
    uint32_t first = index[0] * buffer->stride + offset[0], faults = 0;
    for (uint32_t i = 0; i < BLOCK_LANES; i++) {
        starts[i] = index[i] * buffer->stride + offset[i];
        uint32_t is_outside = (index[i] > buffer->last_index) | (starts[i] >= buffer->starts);
        faults |= (-is_outside & lane_bits[i]) | (starts[i] != first + i * bytes ? ARE_APART : 0);
    }
    return faults;
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the parameters are types */
#define DEFINE_ACCESSES(Stored, Value)                                                                            \
    typedef Stored Stored##_anywhere __attribute__((aligned(1), may_alias));                                      \
    INLINE void read_##Stored(Value *restrict values, const char *base, const uint32_t *starts, uint32_t faults)  \
    {                                                                                                             \
        if (faults == 0) {                                                                                        \
            for (size_t i = 0; i < BLOCK_LANES; i++)                                                              \
                values[i] = ((const Stored##_anywhere *)(base + starts[0]))[i];                                   \
        } else if (faults == ARE_APART) {                                                                         \
            for (size_t i = 0; i < BLOCK_LANES; i++)                                                              \
                values[i] = *(const Stored##_anywhere *)(base + starts[i]);                                       \
        } else {                                                                                                  \
            memset(values, 0, BLOCK_LANES * sizeof *values);                                                      \
            EACH_BIT (i, ~faults & ALL_LANES)                                                                     \
                values[i] = *(const Stored##_anywhere *)(base + starts[i]);                                       \
        }                                                                                                         \
    }                                                                                                             \
    INLINE void write_##Stored(const Value *restrict values, char *base, const uint32_t *starts, uint32_t faults) \
    {                                                                                                             \
        if (faults == 0) {                                                                                        \
            for (size_t i = 0; i < BLOCK_LANES; i++)                                                              \
                ((Stored##_anywhere *)(base + starts[0]))[i] = (Stored)values[i];                                 \
        } else {                                                                                                  \
            EACH_BIT (i, ~faults & ALL_LANES)                                                                     \
                *(Stored##_anywhere *)(base + starts[i]) = (Stored)values[i];                                     \
        }                                                                                                         \
    }                                                                                                             \
    static void load_##Stored(struct batch *batch, const struct step *step)                                       \
    {                                                                                                             \
        const struct buffer buffer = buffer_of(batch, step, sizeof(Stored));                                      \
        struct row result = output_row(batch, step, 0);                                                           \
        EACH_BIT (block, batch->live_blocks) {                                                                    \
            uint32_t starts[BLOCK_LANES], dead = live_in(batch, block) ^ ALL_LANES;                               \
            uint32_t faults = locate(&buffer, block, sizeof(Stored), starts);                                     \
            read_##Stored(ROW_BLOCK(Value, result, block), buffer.base, starts, faults | dead);                   \
        }                                                                                                         \
    }                                                                                                             \
    static void store_##Stored(struct batch *batch, const struct step *step)                                      \
    {                                                                                                             \
        if (!memory_may_store(batch, step))                                                                       \
            return;                                                                                               \
        const struct buffer buffer = buffer_of(batch, step, sizeof(Stored));                                      \
        struct row value = input_row(batch, step, IR_VALUE);                                                      \
        EACH_BIT (block, batch->live_blocks) {                                                                    \
            uint32_t starts[BLOCK_LANES], dead = live_in(batch, block) ^ ALL_LANES;                               \
            uint32_t faults = locate(&buffer, block, sizeof(Stored), starts);                                     \
            write_##Stored(ROW_BLOCK(Value, value, block), buffer.base, starts, faults | dead);                   \
        }                                                                                                         \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

DEFINE_ACCESSES(uint8_t, uint32_t)
DEFINE_ACCESSES(uint16_t, uint32_t)
DEFINE_ACCESSES(uint32_t, uint32_t)
DEFINE_ACCESSES(uint64_t, uint64_t)

static step_function choose_access(const struct step *step, const struct operand *operands)
{
    static const step_function loads[] = {load_uint8_t, load_uint16_t, load_uint32_t, load_uint64_t};
    static const step_function stores[] = {store_uint8_t, store_uint16_t, store_uint32_t, store_uint64_t};
    const struct operand *inputs = operands + step->output_count;
    if (step->type == IR_VOID || (step->access.flags & (IR_VOLATILE | IR_UNBOUNDED)) ||
        inputs[IR_BASE].area == AREA_VARYING || inputs[IR_LIMIT].area == AREA_VARYING)
        return NULL;
    unsigned size = __builtin_ctz(ir_type_bytes(step->type));
    if (step->action == ACTION_STORE)
        return stores[size];
    return operands[0].area == AREA_VARYING ? loads[size] : NULL;
}

/* Narrow values in rows and in locals */

typedef uint32_t word __attribute__((may_alias));

INLINE void copy_block(word *restrict to, const word *from)
{
    for (size_t i = 0; i < BLOCK_LANES; i++)
        to[i] = from[i];
}

INLINE void merge_block(word *restrict to, const word *from, uint32_t lanes)
{
    for (size_t i = 0; i < BLOCK_LANES; i++)
        to[i] ^= (to[i] ^ from[i]) & (lanes & lane_bits[i] ? UINT32_MAX : 0);
}

static void copy_uniform(struct batch *batch, const struct step *step)
{
    copy_block(output_row(batch, step, 0).data, input_row(batch, step, 0).data);
}

static void copy_varying(struct batch *batch, const struct step *step)
{
    struct row to = output_row(batch, step, 0), from = input_row(batch, step, 0);
    EACH_BIT (block, batch->live_blocks)
        copy_block(ROW_BLOCK(word, to, block), ROW_BLOCK(word, from, block));
}

static void merge(struct batch *batch, const struct step *step)
{
    struct row to = output_row(batch, step, 0), from = input_row(batch, step, 0);
    EACH_BIT (block, batch->live_blocks)
        merge_block(ROW_BLOCK(word, to, block), ROW_BLOCK(word, from, block), live_in(batch, block));
}

static void load_cell(struct batch *batch, const struct step *step)
{
    static const uint32_t zeros[BLOCK_LANES];
    struct local local = local_of(batch, step);
    struct row result = output_row(batch, step, 0);
    uint32_t cell = row_get_narrow(input_row(batch, step, 0), 0);
    EACH_BIT (block, batch->live_blocks)
        copy_block(ROW_BLOCK(word, result, block),
                   cell < local.cell_count ? (const word *)cell_of(&local, block * BLOCK_LANES, cell) : zeros);
}

static void store_cell(struct batch *batch, const struct step *step)
{
    struct local local = local_of(batch, step);
    struct row value = input_row(batch, step, 1);
    uint32_t cell = row_get_narrow(input_row(batch, step, 0), 0);
    EACH_BIT (block, cell < local.cell_count ? batch->live_blocks : 0)
        merge_block((word *)cell_of(&local, block * BLOCK_LANES, cell), ROW_BLOCK(word, value, block),
                    live_in(batch, block));
}

static step_function choose_local(const struct program *program, const struct step *step,
                                  const struct operand *operands)
{
    if (program->gang_lanes < BLOCK_LANES || ir_type_bits(step->type) != 32 ||
        operands[step->output_count].area == AREA_VARYING)
        return NULL;
    return step->action == ACTION_LOAD_LOCAL ? load_cell : store_cell;
}

static step_function choose_copy(const struct step *step, const struct operand *operands)
{
    if (operands[0].is_wide)
        return NULL;
    if (operands[0].area == AREA_VARYING)
        return step->action == ACTION_MERGE ? merge : copy_varying;
    return operands[1].area == AREA_VARYING ? NULL : copy_uniform;
}

step_function AT_LEVEL(blocks_choose)(const struct program *program, const struct step *step,
                                      const struct operand *operands)
{
    switch (step->action) {
    case ACTION_COMPUTE: return AT_LEVEL(arithmetic_choose)(program, step);
    case ACTION_COPY:
    case ACTION_MERGE: return choose_copy(step, operands);
    case ACTION_LOAD:
    case ACTION_STORE: return program->goes_lane_by_lane ? NULL : choose_access(step, operands);
    case ACTION_LOAD_LOCAL:
    case ACTION_STORE_LOCAL: return program->goes_lane_by_lane ? NULL : choose_local(program, step, operands);
    default: return NULL;
    }
}
