/* The IR: scalar operations in SSA form, as one invocation sees them, in a tree of control flow.
 *
 * A pass reads one shader and builds another (rewrite.h). docs/ir.md is the reference, and verify.h checks it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "spirv_jit/ir/access.h"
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
    IR_ACCESSES = 1 << 3,   /* has the four arguments of a struct ir_address, and a struct ir_access */
    IR_EFFECT = 1 << 4,
    IR_CONSTRUCT = 1 << 5,
    IR_JUMP = 1 << 6,
    IR_GROUPED = 1 << 7, /* an access with a struct ir_group */
    IR_GUARDED = 1 << 8, /* a group with a fast path */
    IR_LOWERED = 1 << 9, /* an access that is known to be in bounds, and has a struct ir_access */
    IR_LOADS = 1 << 10,  /* an access that only reads */
    IR_ON_LOCAL = 1 << 11,
    IR_COMBINES = 1 << 12, /* has a struct ir_combine */
    IR_DIVIDES = 1 << 13,
    IR_SHIFTS = 1 << 14,
    IR_DOT = 1 << 15,
    IR_ROUNDS = 1 << 16, /* a float to a whole number */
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

static inline bool ir_typing_is_arithmetic(enum ir_typing typing)
{
    return typing != IR_TYPING_OWN && typing != IR_TYPING_CONVERT;
}

static inline bool ir_typing_tests(enum ir_typing typing)
{
    return typing == IR_TYPING_INT_TEST || typing == IR_TYPING_BITS_TEST || typing == IR_TYPING_FLOAT_TEST;
}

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
    IR_WRITES = 1 << 6,       /* calls: has an effect, or gives another result each time. FUNCTION: its calls do */
    IR_UNROLL = 1 << 7,       /* LOOP: the source asks for it */
    IR_KEEP_ROLLED = 1 << 8,  /* LOOP: the source asks for it */
    IR_LIKELY = 1 << 9,       /* IF: the second arm is rarely taken. CALL: the routine is never null */
    IR_GANGS = 1 << 10,       /* LOOP: over the gangs of a workgroup */
    IR_WORKGROUPS = 1 << 11,  /* LOOP: over the workgroups of one call of the kernel */
    IR_STOPPABLE = 1 << 12,   /* LOOP: returns from the kernel once tuff_launch.stop is set */
    IR_PINNED = 1 << 13,      /* IF: no select replaces it, nor is its second arm hoisted. ATOMIC: not relaxed */
    IR_ALL_LANES = 1 << 14,   /* guarded and wide accesses: every lane of the gang is live */
    IR_ANY_WIDTH = 1 << 15,   /* REDUCE: the gang need not be a subgroup */
};

/* The flags of an IF that tests an image's format. Its second arm is right whatever the condition, but slower. */
enum { IR_FORMAT_TEST = IR_LIKELY | IR_SPECULATABLE };

/* How far a shader has come. Each stage allows other operations; see verify_stage.c. */
enum ir_stage {
    IR_STAGE_LOOSE,     /* a value may be used after the construct that makes it */
    IR_STAGE_SSA,       /* values leave a construct only as its results */
    IR_STAGE_SIZED,     /* the gang's width is chosen */
    IR_STAGE_CHECKED,   /* check mode's notes have become calls */
    IR_STAGE_GANGS,     /* it loops over workgroups and gangs, has no barriers, and says which values vary */
    IR_STAGE_PLACED,    /* locals have become accesses to scratch memory */
    IR_STAGE_GROUPED,   /* accesses have become groups */
    IR_STAGE_GUARDED,   /* groups may have a fast path */
    IR_STAGE_VERSIONED, /* fast paths have become branches and lowered accesses */
    IR_STAGE_LOWERED,   /* all accesses are lowered */
    IR_STAGE_EXPANDED,  /* all arithmetic is such as the CPU has */
    IR_STAGE_MASKED,    /* all branches are uniform, all lanes are live, and masks are values */
    IR_STAGE_COUNT
};

/* Whether the live lanes of a gang agree on a value. It is recorded from IR_STAGE_GANGS on. */
enum ir_uniformity { IR_UNRECORDED, IR_UNIFORM, IR_VARYING };

/* See ranges.h. */
struct ir_range {
    uint64_t max, ones;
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

enum ir_scope { IR_SCOPE_WORKGROUP /* or narrower */, IR_SCOPE_DEVICE };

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
    uint32_t arg_count : 30;
    uint32_t uniformity : 2; /* enum ir_uniformity */
    struct ir_node *prev, *next;
    struct ir_list *list; /* where it is visible: from its place to the end of this list */
    union {
        const struct {
            uint64_t max, ones; /* in the live lanes: the highest unsigned value, and the bits that can be set */
        };
        struct ir_range writable_range; /* for ranges.c alone */
    };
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
                struct ir_node *next_call; /* CALL_FUNCTION: another of the same target */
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

enum { IR_MAX_ARMS = 128 }; /* of a SWITCH */

/* The inside of a construct. The invocations that enter one together meet again at its end, and those of a loop at its
 * REPEAT. Values leave a construct only as its results, and enter a function only as its parameters. */
struct ir_region {
    struct ir_node **parameters; /* of a LOOP or a FUNCTION */
    struct ir_node **results;
    struct ir_node *exits; /* linked by next_exit */
    struct ir_node *calls; /* of a FUNCTION; linked by next_call */
    uint32_t parameter_count, result_count, exit_count;
    uint16_t list_count;
    uint16_t nesting; /* of a FUNCTION: the depth of its deepest list, counting through its calls */
    bool open;        /* while it is being built */
    struct ir_list lists[];
};

/* An array that each invocation has for itself. A cell holds one value, and is always used with the same type; until
 * `halves`, F16 and F32 count as one. A cell past the end reads zero and is not written. */
struct ir_local {
    uint32_t cell_count;
    enum ir_sharing { IR_PER_INVOCATION, IR_PER_GANG, IR_PER_WORKGROUP } sharing; /* the last two only after `gangs` */
    enum ir_type addressed; /* the type of its cells if a routine is given their address, or IR_VOID */
    unsigned traits;        /* of enum ir_local_trait */
};

enum ir_local_trait {
    IR_LOCAL_GLOBAL = 1 << 0,  /* any function may use it. Other locals belong to one, and last for one call of it */
    IR_LOCAL_POOLED = 1 << 1,  /* its cells are I32, and `storage` moves it into the pool unless it becomes values */
    IR_LOCAL_ESCAPES = 1 << 2, /* its place may be used at any time, and not only by the call that is given it */
    IR_LOCAL_POOL = 1 << 3,    /* the pool itself, whose cells are those of the pooled locals */
    IR_LOCAL_JOINT = 1 << 4,   /* a cell of all the workgroup's invocations lies side by side, not just of a gang's */
};

enum { IR_MAX_POOL_CELLS = 1 << 20 };

struct ir_table {
    const void *data; /* from job_alloc_lasting */
    uint32_t size;
};

struct ir_shader {
    struct job *job;
    struct ir_node
        *root; /* a BLOCK, the last of a list that starts with the functions; leaving it ends the invocation */
    uint32_t node_count;
    enum ir_stage stage;
    bool is_long; /* from `width` on: it takes long to compile, so short code comes before the last bit of speed */
    JOB_ARRAY(struct ir_local) locals;
    JOB_ARRAY(struct ir_table) tables;
    struct tuff_kernel_info info; /* the front end fills in workgroup_size, subgroup_size and shared_bytes */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `node` is a declarator */
#define ir_for_each(node, list) for (struct ir_node *node = (list)->first; node; node = node->next)
#define ir_for_each_reverse(node, list) for (struct ir_node *node = (list)->last; node; node = node->prev)
/* The PARTs of a grouped load follow it directly. The values of any other node are that node alone. */
#define ir_for_each_part(part, whole) \
    for (struct ir_node *part = ir_part_after(whole, whole); part; part = ir_part_after(whole, part))
#define ir_for_each_value(value, node)                                                                            \
    for (struct ir_node *value = ir_has(node, IR_GROUPED) ? ir_part_after(node, node) : (struct ir_node *)(node); \
         value; value = ir_part_after(node, value))
/* NOLINTEND(bugprone-macro-parentheses) */

static inline struct ir_node *ir_part_after(const struct ir_node *whole, const struct ir_node *node)
{
    return node->next && node->next->op == IR_PART && node->next->args[0] == whole ? node->next : NULL;
}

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
    return ir_ops[op].properties & IR_DIVIDES;
}

static inline bool ir_is_const(const struct ir_node *node)
{
    return node->op == IR_CONST;
}

static inline bool ir_equals(const struct ir_node *node, uint64_t bits)
{
    return node->op == IR_CONST && node->bits == bits;
}

static inline bool ir_is_system(const struct ir_node *node, enum ir_system value)
{
    return node->op == IR_SYSTEM && node->bits == value;
}

static inline bool ir_varies(const struct ir_node *node)
{
    return node->uniformity == IR_VARYING;
}

/* Constants, system values and tables are in no list, and visible everywhere. */
static inline bool ir_is_leaf(const struct ir_node *node)
{
    return node->op == IR_CONST || node->op == IR_SYSTEM || node->op == IR_TABLE;
}

static inline bool ir_is_format_test(const struct ir_node *node)
{
    return node->op == IR_IF && (node->flags & IR_FORMAT_TEST) == IR_FORMAT_TEST;
}

static inline bool ir_is_scalar_access(const struct ir_node *node)
{
    return node->op == IR_SCALAR_LOAD || node->op == IR_SCALAR_STORE || node->op == IR_SCALAR_ATOMIC;
}

/* Whether it is a load that gives the same wherever it is made, and does no harm there. */
static inline bool ir_is_constant_load(const struct ir_node *node)
{
    return ir_has(node, IR_LOADS) && node->access.space == IR_SPACE_CONSTANT && (node->flags & IR_SPECULATABLE);
}

/* Whether it is one value that can be computed anywhere. */
static inline bool ir_is_movable(const struct ir_node *node)
{
    return ir_has(node, IR_PURE) || (ir_is_constant_load(node) && node->type != IR_VOID);
}

/* Whether it ties the gang to a subgroup. */
static inline bool ir_is_subgroup_operation(const struct ir_node *node)
{
    return ir_has(node, IR_CROSS_LANE) && !(node->flags & IR_ANY_WIDTH);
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
    return ir_has(node, IR_CONSTRUCT) ? node->region->list_count : 0;
}

/* Whether it is a construct that runs one of several arms, as its argument says. */
static inline bool ir_is_branch(const struct ir_node *node)
{
    return node->op == IR_IF || node->op == IR_SWITCH;
}

/* Whether it is a result of a call of a function. */
static inline bool ir_is_call_result(const struct ir_node *node)
{
    return node->op == IR_PART && node->args[0]->op == IR_CALL_FUNCTION;
}

/* The RESULT of the function that such a node stands for. */
static inline struct ir_node *ir_returned(const struct ir_node *part)
{
    return part->args[0]->target->region->results[part->bits];
}

static inline bool ir_has_functions(const struct ir_shader *shader)
{
    return shader->root->prev;
}

/* The type of the cell that a LOAD_LOCAL or a STORE_LOCAL touches. */
static inline enum ir_type ir_cell_type(const struct ir_node *node)
{
    return node->op == IR_LOAD_LOCAL ? node->type : node->args[1]->type;
}

static inline uint32_t ir_invocation_count(const struct ir_shader *shader)
{
    const uint32_t *size = shader->info.workgroup_size;
    return size[0] * size[1] * size[2];
}

const char *ir_type_name(enum ir_type type);
const char *ir_stage_name(enum ir_stage stage);

/* Calls `visit` for each node in a list and in the lists within, in program order, a construct before its contents. */
void ir_walk(const struct ir_list *list, void (*visit)(struct ir_node *node, void *user), void *user);

/* The FUNCTION that holds the node, or the root. */
const struct ir_node *ir_function_around(const struct ir_node *node);

/* The parameters or results that get a node's arguments; NULL if it passes none on. */
struct ir_node *const *ir_receivers_of(const struct ir_node *node);

/* Whether an arithmetic operation takes operands of the type, and whether a conversion goes between the two. */
bool ir_typing_takes(enum ir_typing typing, enum ir_type type);
bool ir_converts(enum ir_op op, enum ir_type to, enum ir_type from);

/* The operation that an atomic applies to the old value and its own; IR_OP_COUNT for the two exchanges. */
enum ir_op ir_atomic_operation(enum ir_atomic atomic);

/* IR_VOID for a store, and for a load that gives its values as PARTs. */
enum ir_type ir_access_result_type(enum ir_op op, const struct ir_access *how);

/* The bytes from the start of a group's first member to the end of its last. */
uint32_t ir_group_extent(const struct ir_group *group);

/* How many arguments a grouped access has before those of its guard. */
uint32_t ir_group_arg_count(const struct ir_node *access);

/* Whether dead lanes can be left out of a wide store. What no other thread sees may be written back unchanged. */
bool ir_can_mask_store(const struct target *target, enum ir_space space, enum ir_type type);

/* Whether the lanes of each register lie side by side, with `bytes` each. */
bool ir_pattern_is_contiguous(const struct ir_pattern *pattern, uint32_t width, uint32_t register_lanes,
                              uint32_t bytes);

/* Lanes of one window whose positions are evenly spaced. */
struct ir_lane_run {
    uint32_t window, position, count;
    int64_t step;
};

/* The longest that starts with the lane `first`. */
struct ir_lane_run ir_pattern_run(const struct ir_pattern *pattern, uint32_t width, uint32_t first);

/* What makes the live lanes of a gang differ in the value of a node that is in a list and is no construct. */
enum ir_variation {
    IR_VARIES_NEVER,
    IR_VARIES_WITH_ARGS,   /* if any argument does */
    IR_VARIES_WITH_BOTH,   /* if both arguments do */
    IR_VARIES_WITH_RESULT, /* if the result of the function does */
    IR_VARIES_ALWAYS,
};

enum ir_variation ir_variation_of(const struct ir_shader *shader, const struct ir_node *node);

static inline bool ir_variation_applies(enum ir_variation variation, uint32_t varying_args)
{
    return variation == IR_VARIES_ALWAYS || (variation == IR_VARIES_WITH_ARGS && varying_args > 0) ||
           (variation == IR_VARIES_WITH_BOTH && varying_args == 2);
}

/* By that, and by what is recorded on its arguments. */
bool ir_must_vary(const struct ir_shader *shader, const struct ir_node *node);
