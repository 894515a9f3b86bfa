/* A batch while it runs: what the functions of the steps work on. */
#pragma once

#include "spirv_jit/reference/journal.h"
#include "spirv_jit/reference/program.h"

struct batch;

typedef void (*step_function)(struct batch *batch, const struct step *step);

/* A loaded program is followed by the function of each step. */
static inline step_function *program_functions(const struct program *program)
{
    return (step_function *)((char *)program + align_up(program_bytes(program), sizeof(step_function)));
}

struct batch {
    const struct program *program;
    const struct step *steps;
    const struct operand *operands;
    struct layout layout;
    const struct tuff_launch *launch;
    char *scratch;
    uint32_t workgroup[3];

    uint32_t first_invocation;
    struct progress *progress; /* at the start of its frame */
    struct {
        char *start;
        uint32_t row_bytes, lane_mask; /* see struct row */
    } areas[AREA_COUNT];
    uint64_t live_blocks; /* a bit for each block that has a live lane */

    struct journal journal;
    int64_t patience; /* steps until the launch's trial is asked again */
};

#define X(NAME, name, ...) void step_##name(struct batch *batch, const struct step *step);
ACTIONS(X)
#undef X

/* Lanes */

/* NOLINTBEGIN(bugprone-macro-parentheses): `index` is a declarator */
#define EACH_BIT(index, bits)                                                                                  \
    for (uint64_t index##_left = (bits), index; index##_left && (index = __builtin_ctzll(index##_left), true); \
         index##_left &= index##_left - 1)

/* In rising order. `break` does not leave it. */
#define EACH_LIVE_LANE(lane, batch)                                                                     \
    for (uint32_t lane##_word = 0; lane##_word < (batch)->layout.mask_words; lane##_word++)             \
        for (uint64_t lane##_left = (batch)->progress->live[lane##_word], lane;                         \
             lane##_left && (lane = lane##_word * LANES_PER_WORD + __builtin_ctzll(lane##_left), true); \
             lane##_left &= lane##_left - 1)

/* The first lane of each gang, live or not. */
#define EACH_GANG(first, batch) \
    for (uint32_t first = 0; first < (batch)->program->batch_lanes; first += (batch)->program->gang_lanes)
/* NOLINTEND(bugprone-macro-parentheses) */

/* 1 << lane, for loops over a block: not every vector unit can shift each lane by its own count. */
static const uint32_t lane_bits[BLOCK_LANES] = {0x1,   0x2,   0x4,   0x8,   0x10,   0x20,   0x40,   0x80,
                                                0x100, 0x200, 0x400, 0x800, 0x1000, 0x2000, 0x4000, 0x8000};

/* A bit for each live one of the `count` lanes from `first` on. `count` is a power of two that divides `first`. */
static inline uint64_t live_among(const struct batch *batch, uint32_t first, uint32_t count)
{
    return batch->progress->live[first / LANES_PER_WORD] >> first % LANES_PER_WORD & low_bits(count);
}

static inline uint32_t first_live_lane(const struct batch *batch)
{
    uint32_t first = __builtin_ctzll(batch->live_blocks) * BLOCK_LANES;
    return first + __builtin_ctzll(live_among(batch, first, BLOCK_LANES));
}

/* Rows */

struct row {
    void *data;
    uint32_t lane_mask; /* 0 if the first block stands for all */
    bool is_wide;
};

static inline struct row operand_row(const struct batch *batch, struct operand operand)
{
    char *data = batch->areas[operand.area].start + (size_t)operand.row * batch->areas[operand.area].row_bytes;
    return (struct row){data, batch->areas[operand.area].lane_mask, operand.is_wide};
}

static inline struct row output_row(const struct batch *batch, const struct step *step, uint32_t index)
{
    return operand_row(batch, batch->operands[(size_t)step->first_operand + index]);
}

static inline struct row input_row(const struct batch *batch, const struct step *step, uint32_t index)
{
    return operand_row(batch, batch->operands[(size_t)step->first_operand + step->output_count + index]);
}

static inline bool row_is_uniform(struct row row)
{
    return row.lane_mask == 0;
}

static inline uint32_t row_get_narrow(struct row row, uint32_t lane)
{
    return ((const uint32_t *)row.data)[lane & row.lane_mask];
}

static inline uint64_t row_get_wide(struct row row, uint32_t lane)
{
    return ((const uint64_t *)row.data)[lane & row.lane_mask];
}

static inline uint64_t row_get(struct row row, uint32_t lane)
{
    return row.is_wide ? row_get_wide(row, lane) : row_get_narrow(row, lane);
}

static inline void row_set(struct row row, uint32_t lane, uint64_t bits)
{
    if (row.is_wide)
        ((uint64_t *)row.data)[lane] = bits;
    else
        ((uint32_t *)row.data)[lane] = (uint32_t)bits;
}

static inline void row_fill(struct row row, uint32_t first, uint32_t count, uint64_t bits)
{
    for (size_t i = 0; row.is_wide && i < count; i++)
        ((uint64_t *)row.data + first)[i] = bits;
    for (size_t i = 0; !row.is_wide && i < count; i++)
        ((uint32_t *)row.data + first)[i] = (uint32_t)bits;
}

static inline void *row_block(struct row row, uint32_t block)
{
    return (char *)row.data + ((size_t)(block & row.lane_mask) * BLOCK_BYTES << row.is_wide);
}

/* The same, where the width of a value is known. */
#define ROW_BLOCK(Type, row, block) ((Type *)(row).data + (size_t)((block) & (row).lane_mask) * BLOCK_LANES)
