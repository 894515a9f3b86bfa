/* What the executor runs: a flat list of steps, each of which acts on all live lanes of a batch.
 *
 * A *batch* is the invocations that run in lockstep. It is the whole workgroup, unless the shader waits for other
 * invocations without a barrier or a workgroup's variables are large; or several workgroups, if they are small. A *row*
 * holds one value for each of a batch's lanes, in *blocks* of 16 lanes. A value is zero-extended to 32 bits, or is
 * *wide*, of 64 bits, and takes two rows. */
#pragma once

#include "spirv_jit/ir/ir.h"

enum {
    BLOCK_LANES = 16,
    BLOCK_BYTES = BLOCK_LANES * sizeof(uint32_t),
    LANES_PER_WORD = 64, /* of a mask */
};

/* The rows of the last two are a single block, whose lanes are equal and stand for all. */
enum area { AREA_VARYING, AREA_UNIFORM, AREA_CONSTANT, AREA_COUNT };

struct operand {
    uint32_t row;
    uint16_t area; /* enum area */
    uint16_t is_wide;
};

enum { ANY_COUNT = -1 };

/* X(NAME, name, outputs, inputs). The function of each is step_NAME. */
/* clang-format off */
#define ACTIONS(X)                                                                                                    \
    X(COMPUTE, compute, 1, 3)             /* the pure operation `op`; an input that it lacks repeats the first */     \
    X(COPY, copy, 1, 1)                   /* of all lanes; to a uniform row, of the first live one */                 \
    X(MERGE, merge, 1, 1)                 /* a copy that leaves the dead lanes of the output alone */                 \
    X(SYSTEM, system, 1, 0)               /* `op` is an enum ir_system */                                             \
    X(TABLE, table, 1, 0)                                                                                             \
                                                                                                                      \
    X(BALLOT, ballot, 1, 1)                                                                                           \
    X(SHUFFLE, shuffle, 1, 2)                                                                                         \
    X(REDUCE, reduce, 1, 1)               /* these three combine with `op` */                                         \
    X(SCAN, scan, 1, 1)                                                                                               \
    X(PRESCAN, prescan, 1, 1)                                                                                         \
                                                                                                                      \
    X(LOAD, load, 1, 4)                   /* the inputs of these six are the IR's arguments */                        \
    X(STORE, store, 0, 5)                                                                                             \
    X(ATOMIC, atomic, 1, 6)               /* `op` is an enum ir_atomic */                                             \
    X(LOAD_LOCAL, load_local, 1, 1)                                                                                   \
    X(STORE_LOCAL, store_local, 0, 2)                                                                                 \
    X(LOCAL_ADDRESS, local_address, 1, 1)                                                                             \
    X(FENCE, fence, 0, 0)                 /* towards other workgroups */                                              \
                                                                                                                      \
    X(CALL, call, ANY_COUNT, ANY_COUNT)   /* `op` is whether it may write */                                          \
    X(INVOKE, invoke, 0, ANY_COUNT)                                                                                   \
    X(CLAIM, claim, 0, 3)                 /* tests a value against its `max` and `ones` */                            \
    X(SPOIL, spoil, 1, 0)                 /* writes junk to the dead lanes */                                         \
                                                                                                                      \
    /* Control flow. No step but ELSE, END, CHOOSE and JUMP is reached without a live lane. */                         \
    X(BEGIN, begin, 0, 0)                 /* of any construct: no lane waits at its end yet */                        \
    X(IF, if, 0, 1)                       /* sets the lanes of the second arm aside */                                \
    X(ELSE, else, 0, 0)                   /* makes those the live ones */                                             \
    X(EXIT, exit, 0, 0)                   /* makes the live lanes wait at the end of the construct at `depth` */      \
    X(END, end, 0, 0)                     /* makes the lanes that wait here the live ones */                          \
    X(BRANCH, branch, 0, 1)               /* a JUMP unless its input, on which all live lanes agree, is true */       \
    X(REPEAT, repeat, 0, 0)                                                                                           \
    X(SWITCH, switch, 0, 0)               /* sets all live lanes aside */                                             \
    X(CHOOSE, choose, 0, 1)               /* makes those live that want one arm; `op` + 1 JUMPs to the arms follow */ \
    X(JUMP, jump, 0, 0)                                                                                               \
    X(ENTER, enter, 0, 0)                 /* the function at `depth` */                                               \
    X(RETURN, return, 0, 0)                                                                                           \
    X(BARRIER, barrier, 0, 0)             /* only where batches take turns */                                         \
    X(YIELD, yield, 0, 1)                                                                                             \
    X(FINISH, finish, 0, 0)
/* clang-format on */

enum action {
#define X(NAME, ...) ACTION_##NAME,
    ACTIONS(X)
#undef X
        ACTION_COUNT
};

struct step {
    uint8_t action; /* enum action */
    uint8_t op;
    uint8_t type;           /* enum ir_type, of the result or of what is stored */
    uint8_t from;           /* COMPUTE: the type of the last argument */
    uint32_t first_operand; /* the outputs come first */
    uint32_t output_count, input_count;
    union {
        struct {
            uint32_t depth;  /* of the construct, which says where its masks are */
            uint32_t target; /* the step to go to: always for REPEAT, JUMP and ENTER, else if no lane is live */
        } control;
        struct {
            uint32_t width;       /* the bits of `from` */
            uint32_t unused_bits; /* of 64, in `type` */
        } compute;
        struct {
            uint32_t stride;
            uint16_t flags; /* of enum ir_flag */
            uint16_t space; /* enum ir_space */
        } access;
        struct {
            uint32_t start; /* in a gang's locals; or, if `op` is set, in the joint ones */
            uint32_t cell_count;
        } local;
        struct {
            union {
                uint32_t table_offset;
                uint32_t cluster;   /* REDUCE */
                uint32_t operation; /* CALL */
                uint32_t source;    /* CLAIM: the SPIR-V word */
            };
            uint32_t zero; /* so that no byte of a stored program is left to chance */
        };
    };
};

/* It is followed by the constants' rows, the tables, the steps and the operands, in this order. */
struct program {
    _Alignas(BLOCK_BYTES) uint32_t row_counts[AREA_COUNT];
    uint32_t table_bytes; /* a multiple of BLOCK_BYTES */
    uint32_t step_count, operand_count;
    uint32_t body_start; /* the steps before it give the same for all workgroups of a dispatch */

    uint32_t invocations;
    uint32_t batch_lanes; /* a multiple of gang_lanes */
    uint32_t workgroups;  /* in a batch. If more than 1, each has an equal share of its lanes */
    uint32_t gang_lanes;  /* the lanes that subgroup operations span, and whose locals are interleaved */
    uint32_t shared_bytes;
    uint32_t local_bytes;   /* of one gang; a multiple of BLOCK_BYTES */
    uint32_t joint_bytes;   /* of the joint locals, which a workgroup has once; the same */
    uint32_t depth_count;   /* how deep constructs nest */
    uint32_t call_operands; /* the most that a CALL has */
    uint8_t takes_turns;    /* all of a workgroup's batches are under way at once, and each has a frame of its own */
    uint8_t polls;          /* see tuff_kernel_info */
    uint8_t is_stoppable;
    uint8_t has_loops;
    uint8_t cpu_level;
    uint8_t goes_lane_by_lane;    /* no access takes a whole block at once */
    uint8_t has_half_conversions; /* the CPU level has, which shows in the payloads of NaNs */
};

/* How many lanes have a cell of a local side by side. */
static inline uint32_t program_cell_lanes(const struct program *program, bool is_joint)
{
    return is_joint ? (program->invocations + program->gang_lanes - 1) & -program->gang_lanes : program->gang_lanes;
}

static inline uint64_t program_tables_start(const struct program *program)
{
    return sizeof *program + (uint64_t)program->row_counts[AREA_CONSTANT] * BLOCK_BYTES;
}

static inline uint64_t program_steps_start(const struct program *program)
{
    return program_tables_start(program) + program->table_bytes;
}

static inline uint64_t program_operands_start(const struct program *program)
{
    return program_steps_start(program) + (uint64_t)program->step_count * sizeof(struct step);
}

static inline uint64_t program_bytes(const struct program *program)
{
    return program_operands_start(program) + (uint64_t)program->operand_count * sizeof(struct operand);
}

/* How a program uses scratch memory: shared memory, a struct tuff_report, the words of a CALL, the joint locals, and
 * then the batches' frames. */
struct layout {
    uint32_t batch_count;
    uint32_t mask_words;
    uint32_t row_bytes; /* of a varying row */
    uint64_t report, call_words, joint_locals, frames, frame_bytes, scratch_bytes;
    uint64_t masks, uniform_rows, varying_rows, locals; /* within a frame, which starts with a struct progress */
};

/* How far a batch has come. */
struct progress {
    enum batch_state { BATCH_RUNNING, BATCH_YIELDED, BATCH_AT_BARRIER, BATCH_FINISHED, BATCH_STOPPED } state;
    enum tuff_turn turn; /* why it has yielded */
    uint32_t next_step;
    uint64_t live[TUFF_MAX_INVOCATIONS / LANES_PER_WORD];
};

struct layout program_layout(const struct program *program);
