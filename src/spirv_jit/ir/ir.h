/* The IR: scalar operations in SSA form, as one invocation sees them, in a tree of control flow.
 *
 * Nodes don't change once built. A pass reads one shader and builds another (rewrite.h). */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "spirv_jit/ir/job.h"
#include "spirv_jit/ir/opcodes.h"

/* Integers have no sign, and an address is an IR_I64. */
enum ir_type { IR_VOID, IR_BOOL, IR_I8, IR_I16, IR_I32, IR_I64, IR_F16, IR_F32, IR_F64, IR_TYPE_COUNT };

enum ir_op {
#define X(NAME, ...) IR_##NAME,
    IR_OPCODES(X)
#undef X
        IR_OP_COUNT
};

enum ir_property {
    IR_PURE = 1 << 0, /* depends on its arguments alone, and can be computed anywhere */
    IR_COMMUTES = 1 << 1,
    IR_CROSS_LANE = 1 << 2, /* depends on which lanes are live, so it stays where it is */
    IR_ACCESSES = 1 << 3,   /* has an address and a struct ir_access */
    IR_EFFECT = 1 << 4,
    IR_CONSTRUCT = 1 << 5,
    IR_JUMP = 1 << 6,
};

/* What the arguments must be, and what the result is. All but OWN and CONVERT want arguments of one type. */
enum ir_typing {
    IR_TYPING_OWN,
    IR_TYPING_CONVERT,
    IR_TYPING_INT,
    IR_TYPING_BITS,
    IR_TYPING_FLOAT,
    IR_TYPING_INT_TEST,
    IR_TYPING_BITS_TEST,
    IR_TYPING_FLOAT_TEST,
};

struct ir_op_info {
    const char *name;
    int arg_count; /* -1 for any */
    enum ir_typing typing;
    unsigned properties;
};

extern const struct ir_op_info ir_ops[IR_OP_COUNT];

enum ir_flag {
    IR_EXACT = 1 << 0,        /* float arithmetic: rounded as written (NoContraction) */
    IR_IN_RANGE = 1 << 1,     /* F2U, F2S: no saturation is needed; a value out of range gives anything */
    IR_VOLATILE = 1 << 2,     /* accesses: atomic, volatile or coherent, so never merged, hoisted or dropped */
    IR_UNBOUNDED = 1 << 3,    /* accesses: there is no limit, so only what live lanes ask for may be touched */
    IR_SPECULATABLE = 1 << 4, /* LOAD: harmless even where the shader would not have run it */
    IR_READ_ONLY = 1 << 5,    /* LOAD: the shader does not write through this variable, though it may through another */
    IR_WRITES = 1 << 6,       /* CALL: has an effect, or gives another result each time */
    IR_UNROLL = 1 << 7,       /* LOOP: the source asks for it */
    IR_KEEP_ROLLED = 1 << 8,  /* LOOP: the source asks for it */
    IR_LIKELY = 1 << 9,       /* IF: the second arm is rarely taken. CALL: the routine is never null */
    IR_GANGS = 1 << 10,       /* LOOP: over the gangs of a workgroup */
    IR_WORKGROUPS = 1 << 11,  /* LOOP: over the workgroups of one call of the kernel */
    IR_WIDE = 1 << 12,        /* LOAD, STORE: see struct ir_pattern */
    IR_ONCE = 1 << 13,        /* ATOMIC: done once for the whole gang. Wide STORE: every lane is live */
    IR_SCATTERED = 1 << 14,   /* STORE: each live lane has an address of its own, which is in bounds */
};

enum ir_system {
    IR_SYSTEM_LAUNCH,    /* I64: the struct tuff_launch */
    IR_SYSTEM_ARGUMENTS, /* I64: the struct tuff_arguments */
    IR_SYSTEM_SCRATCH,   /* I64: shared memory, and behind it what the passes place there */
    IR_SYSTEM_WORKGROUP_X,
    IR_SYSTEM_WORKGROUP_Y,
    IR_SYSTEM_WORKGROUP_Z,
    IR_SYSTEM_LOCAL_INDEX, /* LocalInvocationIndex; a subgroup is a run of these */
    /* The passes replace WORKGROUP_X and LOCAL_INDEX by loops that use these. */
    IR_SYSTEM_FIRST_X,
    IR_SYSTEM_COUNT_X,
    IR_SYSTEM_LANE,
    IR_SYSTEM_COUNT
};

enum ir_space {
    IR_SPACE_CONSTANT, /* does not change during a dispatch: arguments, descriptors, uniform buffers, tables */
    IR_SPACE_GLOBAL,   /* other threads see it: buffers and images */
    IR_SPACE_SHARED,
    IR_SPACE_PRIVATE, /* scratch that the passes allot */
    IR_SPACE_COUNT
};

enum ir_scope { IR_SCOPE_WORKGROUP /* or narrower */, IR_SCOPE_DEVICE };

/* The arguments of an access. */
enum { IR_BASE, IR_LIMIT, IR_INDEX, IR_OFFSET, IR_VALUE, IR_COMPARAND };

/* The byte `base + (index * stride + offset) mod 2^32`, where `base` is I64 and the others are I32. An access that does
 * not end within `limit` bytes of `base` reads zero and writes nothing. So does one whose `index * stride` is 2^32 or
 * more: that is why the outermost dynamic index is kept apart from the offset. With IR_UNBOUNDED all arithmetic that
 * is not constant belongs in `base`. */
struct ir_address {
    struct ir_node *base, *limit, *index, *offset; /* NULL counts as 0 */
    uint32_t stride;
    enum ir_space space;
    uint32_t object; /* in one space, two different objects don't overlap; 0 may overlap any */
    unsigned flags;  /* of enum ir_flag */
};

enum ir_atomic {
    IR_ATOMIC_ADD,
    IR_ATOMIC_AND,
    IR_ATOMIC_OR,
    IR_ATOMIC_XOR,
    IR_ATOMIC_UMIN,
    IR_ATOMIC_UMAX,
    IR_ATOMIC_SMIN,
    IR_ATOMIC_SMAX,
    IR_ATOMIC_FADD,
    IR_ATOMIC_FMIN,
    IR_ATOMIC_FMAX,
    IR_ATOMIC_EXCHANGE,
    IR_ATOMIC_COMPARE_EXCHANGE,
    IR_ATOMIC_COUNT
};

struct ir_access {
    uint32_t stride;
    uint32_t object;
    uint8_t space;  /* enum ir_space */
    uint8_t type;   /* enum ir_type, of each value */
    uint8_t count;  /* of consecutive values; more than 1 only after the `memory` pass */
    uint8_t atomic; /* enum ir_atomic */
    uint32_t epoch; /* the builder's: two loads of one epoch have no write between them */
};

struct ir_combine {
    uint8_t op;      /* ADD, MUL, AND, OR, XOR, a minimum or a maximum, FADD or FMUL */
    uint8_t cluster; /* REDUCE: within each run of this many lanes, a power of two; 0 for the whole gang */
};

struct ir_node {
    uint8_t op;      /* enum ir_op */
    uint8_t type;    /* enum ir_type */
    uint16_t flags;  /* of enum ir_flag */
    uint32_t id;     /* below the shader's node_count, for side tables */
    uint32_t source; /* the SPIR-V word that it came from, or 0 */
    uint32_t arg_count;
    struct ir_node *prev, *next;
    struct ir_list *list; /* where it is visible: from its place to the end of this list */
    uint64_t max, ones;   /* in any lane, dead or live: the highest unsigned value, and the bits that can be set */
    union {
        uint64_t bits;
        struct ir_access access;
        struct ir_combine combine;
        struct ir_region *region;
        struct {
            struct ir_node *target;
            union {
                uint32_t position;         /* PARAMETER, RESULT: which one */
                struct ir_node *next_exit; /* EXIT: another to the same target */
            };
        };
        struct {
            uint32_t operation, result_count;
        } call;
    };
    struct ir_node *args[];
};

/* A list ends with a jump, or with a construct that has no exit. */
struct ir_list {
    struct ir_node *first, *last;
    struct ir_node *owner; /* the construct */
    uint32_t depth;        /* greater than that of the lists around it */
    bool open;             /* while it is being built */
};

/* The inside of a BLOCK, an IF (two lists) or a LOOP. The invocations that enter a construct together meet again at its
 * end, and those of a loop at its REPEAT. Values leave a construct only as its results. */
struct ir_region {
    struct ir_list lists[2];
    struct ir_node **parameters; /* as many as the LOOP has arguments */
    struct ir_node **results;
    struct ir_node *exits; /* linked by next_exit */
    uint32_t result_count;
    uint32_t exit_count;
};

/* An array that each invocation has for itself. A cell holds one value, and is always used with the same type. A cell
 * past the end reads zero and is not written. */
struct ir_local {
    uint32_t cell_count;
    enum ir_sharing { IR_PER_INVOCATION, IR_PER_GANG, IR_PER_WORKGROUP } sharing; /* the last two only after `gangs` */
    enum ir_type addressed; /* the type of its cells if a routine is given their address, or IR_VOID */
};

enum { IR_MAX_WINDOWS = 8 };

/* After the `memory` pass accesses have no limit and no index, and are known to be in bounds. An IR_WIDE one has no
 * base or offset either: each lane's bytes lie at a known place in one of a few windows of memory. Its last arguments
 * are a TABLE that holds this struct, and the address of each window. */
struct ir_pattern {
    uint32_t window_count;
    uint32_t extents[IR_MAX_WINDOWS]; /* the bytes of each window that can be read */
    uint32_t positions[TUFF_MAX_LANES];
    uint8_t windows[TUFF_MAX_LANES];
};

struct ir_table {
    const void *data; /* from job_alloc_lasting */
    uint32_t size;
};

struct ir_shader {
    struct job *job;
    struct ir_node *root; /* a BLOCK; leaving it ends the invocation */
    uint32_t node_count;
    bool is_long; /* from `width` on: it takes long to compile, so short code comes before the last bit of speed */
    JOB_ARRAY(struct ir_local) locals;
    JOB_ARRAY(struct ir_table) tables;
    struct tuff_kernel_info info; /* the front end fills in workgroup_size, subgroup_size and shared_bytes */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `node` is a declarator */
#define ir_for_each(node, list) for (struct ir_node *node = (list)->first; node; node = node->next)
#define ir_for_each_reverse(node, list) for (struct ir_node *node = (list)->last; node; node = node->prev)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline unsigned ir_type_bits(enum ir_type type)
{
    static const uint8_t bits[IR_TYPE_COUNT] = {0, 1, 8, 16, 32, 64, 16, 32, 64};
    return bits[(unsigned)type % IR_TYPE_COUNT];
}

static inline unsigned ir_type_bytes(enum ir_type type)
{
    return (ir_type_bits(type) + 7) / 8;
}

static inline bool ir_type_is_int(enum ir_type type)
{
    return type >= IR_I8 && type <= IR_I64;
}

static inline bool ir_type_is_float(enum ir_type type)
{
    return type >= IR_F16 && type <= IR_F64;
}

static inline bool ir_type_is_number(enum ir_type type)
{
    return ir_type_is_int(type) || ir_type_is_float(type);
}

/* IR_VOID if there is none of that width. */
static inline enum ir_type ir_int_type(unsigned bits)
{
    return bits == 8 ? IR_I8 : bits == 16 ? IR_I16 : bits == 32 ? IR_I32 : bits == 64 ? IR_I64 : IR_VOID;
}

static inline enum ir_type ir_float_type(unsigned bits)
{
    return bits == 16 ? IR_F16 : bits == 32 ? IR_F32 : bits == 64 ? IR_F64 : IR_VOID;
}

static inline bool ir_has(const struct ir_node *node, unsigned properties)
{
    return ir_ops[node->op].properties & properties;
}

static inline bool ir_divides(enum ir_op op)
{
    return op >= IR_UDIV && op <= IR_SMOD;
}

static inline bool ir_is_const(const struct ir_node *node)
{
    return node->op == IR_CONST;
}

static inline bool ir_equals(const struct ir_node *node, uint64_t bits)
{
    return node->op == IR_CONST && node->bits == bits;
}

/* Constants, system values and tables are in no list, and visible everywhere. */
static inline bool ir_is_leaf(const struct ir_node *node)
{
    return node->op <= IR_TABLE;
}

/* Whether it gives the same wherever it is computed, and does no harm there. */
static inline bool ir_is_movable(const struct ir_node *node)
{
    return ir_has(node, IR_PURE) || (node->op == IR_LOAD && node->access.space == IR_SPACE_CONSTANT &&
                                     node->access.count == 1 && (node->flags & IR_SPECULATABLE));
}

static inline bool ir_has_effect(const struct ir_node *node)
{
    return ir_has(node, IR_EFFECT) || (node->flags & (IR_VOLATILE | IR_WRITES));
}

static inline uint64_t ir_type_mask(enum ir_type type)
{
    return low_bits(ir_type_bits(type));
}

/* How many low bits are known to be zero. */
static inline unsigned ir_low_zeros(const struct ir_node *node)
{
    return node->ones ? (unsigned)__builtin_ctzll(node->ones) : ir_type_bits(node->type);
}

/* Takes `x + constant` apart. Gives NULL for `x` if the node is a constant. */
static inline struct ir_node *ir_split_constant(struct ir_node *node, uint64_t *constant)
{
    bool sum = node->op == IR_ADD && ir_is_const(node->args[1]);
    *constant = sum ? node->args[1]->bits : ir_is_const(node) ? node->bits : 0;
    return sum ? node->args[0] : ir_is_const(node) ? NULL : node;
}

/* NULL if no invocation comes round again. */
static inline struct ir_node *ir_repeat_of(const struct ir_node *loop)
{
    struct ir_node *last = loop->region->lists[0].last;
    return last->op == IR_REPEAT ? last : NULL;
}

static inline unsigned ir_list_count(const struct ir_node *node)
{
    return node->op == IR_IF ? 2 : ir_has(node, IR_CONSTRUCT) ? 1 : 0;
}

static inline uint32_t ir_invocation_count(const struct ir_shader *shader)
{
    const uint32_t *size = shader->info.workgroup_size;
    return size[0] * size[1] * size[2];
}

const char *ir_type_name(enum ir_type type);

/* Calls `visit` for each node in a list and in the lists within, in program order, a construct before its contents. */
void ir_walk(const struct ir_list *list, void (*visit)(struct ir_node *node, void *user), void *user);

/* The shader as text, in job_alloc's memory. */
const char *ir_print(const struct ir_shader *shader);

/* Fails the job unless the shader keeps the rules stated in this file. */
void ir_verify(const struct ir_shader *shader);
