/* Builds IR in program order.
 *
 * The builder folds constants, simplifies, and reuses a value that it has already made, so an operation on constants
 * always gives a constant. It checks types and fails the job with JIT_INVALID when they are wrong. Code after a jump is
 * accepted and dropped.
 *
 * Code that is built from scratch need not deal in parameters and results. It may use a value wherever its definition
 * dominates, even after its construct has ended, and keeps what changes in variables. `promote` makes SSA of both. */
#pragma once

#include "spirv_jit/ir/ir.h"
#include "spirv_jit/ir/ranges.h"
#include "spirv_jit/ir/switches.h"

/* Past these the job fails with JIT_UNSUPPORTED. The first is for the front end, so that a refusal comes early: it
 * counts an access as the operations that the passes will make of it. */
enum { IR_MAX_OPERATIONS = 600 * 1000, IR_MAX_NODES = 4 * 1000 * 1000, IR_MAX_DEPTH = 1024 };

void ir_need_room_for(struct job *job, uint64_t node_count); /* fails the job past IR_MAX_NODES */

struct ir_builder {
    struct job *job;
    struct ir_shader *shader;
    unsigned flags; /* IR_EXACT and IR_IN_RANGE here go to each new node that they apply to */
    bool hoist;     /* place pure operations outside the loops in which they don't change */

    struct ir_list *list;   /* where new nodes go */
    struct ir_frame *frame; /* the innermost open construct */
    struct ir_list outside; /* holds the root */
    struct ir_list dropped; /* the place of code that cannot be reached */
    struct ir_node **table; /* the values that can be reused, by hash */
    uint32_t table_size, table_count;
    uint32_t weight; /* towards IR_MAX_OPERATIONS */
    uint32_t epochs[IR_SPACE_COUNT];
};

/* Starts a shader, inside its root block. New nodes take their source from job->source. */
struct ir_builder *ir_builder_create(struct job *job);
struct ir_shader *ir_builder_finish(struct ir_builder *b);

/* Constants */

struct ir_node *ir_const(struct ir_builder *b, enum ir_type type, uint64_t bits); /* excess bits are dropped */
struct ir_node *ir_float(struct ir_builder *b, enum ir_type type, double value);  /* rounds to nearest */
struct ir_node *ir_system(struct ir_builder *b, enum ir_system value);
struct ir_node *ir_table(struct ir_builder *b, const void *data, uint32_t size); /* the address of a copy */

static inline struct ir_node *ir_u32(struct ir_builder *b, uint32_t value)
{
    return ir_const(b, IR_I32, value);
}

static inline struct ir_node *ir_u64(struct ir_builder *b, uint64_t value)
{
    return ir_const(b, IR_I64, value);
}

static inline struct ir_node *ir_bool(struct ir_builder *b, bool value)
{
    return ir_const(b, IR_BOOL, value);
}

/* Arithmetic. Each operation of opcodes.h also has a function of its name: ir_add(b, x, y), ir_zext(b, IR_I64, x). */

struct ir_node *ir_op1(struct ir_builder *b, enum ir_op op, struct ir_node *x);
struct ir_node *ir_op2(struct ir_builder *b, enum ir_op op, struct ir_node *x, struct ir_node *y);
struct ir_node *ir_op3(struct ir_builder *b, enum ir_op op, struct ir_node *x, struct ir_node *y, struct ir_node *z);

/* A conversion to the type that `x` has gives `x`. ZEXT and SEXT truncate when `type` is narrower, and take booleans.
 */
struct ir_node *ir_convert(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *x);

struct ir_node *ir_select(struct ir_builder *b, struct ir_node *condition, struct ir_node *x, struct ir_node *y);
struct ir_node *ir_not(struct ir_builder *b, struct ir_node *x); /* of a boolean or of an integer's bits */

struct ir_node *ir_opaque(struct ir_builder *b, struct ir_node *x);
struct ir_node *ir_bits_of(struct ir_builder *b, struct ir_node *x); /* a float as an integer; else `x` */
struct ir_node *ir_identical(struct ir_builder *b, struct ir_node *x, struct ir_node *y); /* bit for bit */

/* `function` is an enum math_function, and `y` NULL unless that takes two. It is shared, but never folded. */
struct ir_node *ir_elementary(struct ir_builder *b, uint32_t function, struct ir_node *x, struct ir_node *y);

/* `x op constant`, where the constant takes the integer type of `x`. */
struct ir_node *ir_op_imm(struct ir_builder *b, enum ir_op op, struct ir_node *x, uint64_t constant);

/* clang-format off */
#define IR_SHORTHAND_1(NAME, name) \
    static inline struct ir_node *ir_##name(struct ir_builder *b, struct ir_node *x) \
    { return ir_op1(b, IR_##NAME, x); }
#define IR_SHORTHAND_2(NAME, name) \
    static inline struct ir_node *ir_##name(struct ir_builder *b, struct ir_node *x, struct ir_node *y) \
    { return ir_op2(b, IR_##NAME, x, y); }
#define IR_SHORTHAND_3(NAME, name) \
    static inline struct ir_node *ir_##name(struct ir_builder *b, struct ir_node *x, struct ir_node *y, \
                                            struct ir_node *z) \
    { return ir_op3(b, IR_##NAME, x, y, z); }
#define IR_SHORTHAND_OWN(NAME, name, count)
#define IR_SHORTHAND_CONVERT(NAME, name, count) \
    static inline struct ir_node *ir_##name(struct ir_builder *b, enum ir_type type, struct ir_node *x) \
    { return ir_convert(b, IR_##NAME, type, x); }
#define IR_SHORTHAND_INT(NAME, name, count) IR_SHORTHAND_##count(NAME, name)
#define IR_SHORTHAND_BITS IR_SHORTHAND_INT
#define IR_SHORTHAND_FLOAT IR_SHORTHAND_INT
#define IR_SHORTHAND_INT_TEST IR_SHORTHAND_INT
#define IR_SHORTHAND_BITS_TEST IR_SHORTHAND_INT
#define IR_SHORTHAND_FLOAT_TEST IR_SHORTHAND_INT
#define X(NAME, name, count, typing, properties) IR_SHORTHAND_##typing(NAME, name, count)
IR_OPCODES(X)
#undef X
/* clang-format on */

/* Across lanes. The values may have any type. */

struct ir_node *ir_ballot(struct ir_builder *b, struct ir_node *condition);
struct ir_node *ir_shuffle(struct ir_builder *b, struct ir_node *x, struct ir_node *lane);
struct ir_node *ir_live_lanes(struct ir_builder *b); /* their ballot */
struct ir_node *ir_in_no_lane(struct ir_builder *b, struct ir_node *condition);
struct ir_node *ir_first_lane(struct ir_builder *b, struct ir_node *x); /* its value in the lowest live lane */
/* `op` is REDUCE, SCAN or PRESCAN. */
struct ir_node *ir_combine(struct ir_builder *b, enum ir_op op, struct ir_combine how, struct ir_node *x);

/* Memory. It holds no booleans, and needs no alignment but for atomics. Build one access per scalar: `coalesce` joins
 * neighbours. An atomic load or store is an IR_VOLATILE one; ordering comes from fences. */

struct ir_node *ir_load(struct ir_builder *b, enum ir_type type, const struct ir_address *address);
void ir_store(struct ir_builder *b, const struct ir_address *address, struct ir_node *value);
/* Returns the old value. `comparand` is NULL but for a compare-exchange. In the global space it is also a full fence.
 */
struct ir_node *ir_atomic(struct ir_builder *b, enum ir_atomic op, const struct ir_address *address,
                          struct ir_node *value, struct ir_node *comparand);
void ir_prefetch(struct ir_builder *b, struct ir_node *address);
void ir_fence(struct ir_builder *b, enum ir_scope scope);
void ir_barrier(struct ir_builder *b);
void ir_subgroup_barrier(struct ir_builder *b);

/* Stops the gang, its dead lanes too, while others run. `why` is an I32: an enum tuff_turn, or IR_YIELD_AT_BARRIER.
 * The node's `bits` are `is_in_step`: whether the workgroup's other gangs would get on without it. */
enum { IR_YIELD_AT_BARRIER = 4 };
void ir_yield(struct ir_builder *b, struct ir_node *why, bool is_in_step);

/* Any access, with the arguments that its operation takes. */
struct ir_node *ir_build_access(struct ir_builder *b, enum ir_op op, struct ir_access how, unsigned flags,
                                struct ir_node *const *args, uint32_t count);

/* For TUFF_VERIFY=claims: stops the kernel unless the condition holds in every live lane. */
void ir_claim(struct ir_builder *b, enum tuff_claim claim, struct ir_node *holds);

/* A field of the struct tuff_arguments or the struct tuff_launch. */
struct ir_node *ir_load_argument(struct ir_builder *b, enum ir_type type, uint32_t offset);
struct ir_node *ir_load_launch(struct ir_builder *b, enum ir_type type, uint32_t offset);

/* Locals, of any type. A variable is a local of one cell, and is zero until it is set. */

uint32_t ir_local(struct ir_builder *b, uint32_t cell_count);
struct ir_node *ir_load_local(struct ir_builder *b, enum ir_type type, uint32_t local, struct ir_node *cell);
void ir_store_local(struct ir_builder *b, uint32_t local, struct ir_node *cell, struct ir_node *value);

/* Where lane 0 has a cell, which must exist. The other lanes' follow it, and then the next cell of each. In a
 * joint local all the workgroup's invocations count as lanes. */
struct ir_node *ir_local_address(struct ir_builder *b, uint32_t local, struct ir_node *cell, enum ir_type type);

/* The address again, with a promise: of what is read through it, only the first `count` (I32) cells have any effect.
 * Cells are counted over the workgroup. */
struct ir_node *ir_partly(struct ir_builder *b, struct ir_node *local_address, struct ir_node *count);
/* An I32, the same for the whole workgroup: no cell from this one on has any effect. The pass `crop` finds it. */
struct ir_node *ir_needed(struct ir_builder *b, struct ir_node *local_address);

/* The number that a cell of a pooled local will have in the pool. Nothing tests that the cell exists. */
struct ir_node *ir_local_place(struct ir_builder *b, uint32_t local, struct ir_node *cell);
void ir_discard_local(struct ir_builder *b, uint32_t local);

struct ir_variable {
    uint32_t local;
    enum ir_type type;
};

struct ir_variable ir_variable(struct ir_builder *b, enum ir_type type);
struct ir_node *ir_get(struct ir_builder *b, struct ir_variable variable);
void ir_set(struct ir_builder *b, struct ir_variable variable, struct ir_node *value);

/* A call of a tuff_routine (abi.h). Lanes that differ in the routine or the contexts get calls of their own. A null
 * routine is not called, and gives zeros. A call may read any memory; it may write only with IR_WRITES. */
struct ir_call {
    struct ir_node *routine, *context[2]; /* I64; a NULL context counts as 0 */
    uint32_t operation;
    unsigned flags;
    struct ir_node *const *in; /* I32 or F32 */
    uint32_t in_count, out_count;
};

enum { IR_CALL_ROUTINE, IR_CALL_CONTEXT, IR_CALL_IN = 3 }; /* a CALL's arguments */

void ir_call(struct ir_builder *b, const struct ir_call *call, struct ir_node **out); /* the results are I32 */

enum { IR_MAX_INVOKE_ARGS = 6 };

/* One call, for the whole gang, of a C function that takes 64-bit integers and may write any memory. It is given the
 * first live lane's arguments, zero-extended. */
void ir_invoke(struct ir_builder *b, struct ir_node *function, struct ir_node *const *args, uint32_t count);

/* Control flow. Running off the end of a block or an if leaves it; running off the end of a loop repeats it.
 *
 *   struct ir_node *loop = ir_loop_begin(b, 0);
 *   ir_if_begin(b, done);
 *   ir_exit(b, loop);
 *   ir_end(b);
 *   ...
 *   ir_end(b);
 *
 * A `continue` is an exit from a block that wraps the loop's body. b->shader->root is the outermost block. */

struct ir_node *ir_block_begin(struct ir_builder *b);
struct ir_node *ir_if_begin(struct ir_builder *b, struct ir_node *condition);
struct ir_node *ir_switch_begin(struct ir_builder *b, struct ir_node *selector, uint32_t arm_count);
void ir_else(struct ir_builder *b); /* goes on to the next arm; those that are left out are empty */
struct ir_node *ir_loop_begin(struct ir_builder *b, unsigned flags);
void ir_end(struct ir_builder *b);
void ir_exit(struct ir_builder *b, struct ir_node *construct); /* any construct that is open */
bool ir_reachable(const struct ir_builder *b);

/* For passes: control flow in SSA form. The first exit from a construct settles the types of its results. */

struct ir_node *ir_loop_begin_with(struct ir_builder *b, unsigned flags, struct ir_node *const *values, uint32_t count);
struct ir_node *ir_lanes_begin(struct ir_builder *b, struct ir_node *mask);
void ir_exit_with(struct ir_builder *b, struct ir_node *construct, struct ir_node *const *values, uint32_t count);
void ir_repeat_with(struct ir_builder *b, struct ir_node *const *values);
/* Returns the values that the construct gives, or NULL if nothing leaves it. The builder may have dissolved the
 * construct itself. Where all of it is unreachable, they are those of some exit, so that a pass can build on. */
struct ir_node **ir_end_with(struct ir_builder *b);

/* Functions. One may be built in the midst of other code, of which it sees nothing but the leaves. */

struct ir_node *ir_function_begin(struct ir_builder *b);
struct ir_node *ir_add_parameter(struct ir_builder *b, struct ir_node *function, enum ir_type type); /* until it ends */
struct ir_node *ir_function_end(struct ir_builder *b, struct ir_node *const *results, uint32_t count); /* returns it */

struct ir_node *ir_call_function(struct ir_builder *b, struct ir_node *function, struct ir_node *const *args);
/* The function must have that result, unless it never returns. */
struct ir_node *ir_call_result(struct ir_builder *b, struct ir_node *call, uint32_t position, enum ir_type type);

/* A node like `model`, which is no construct, jump or call of a function, with other arguments. */
struct ir_node *ir_rebuild(struct ir_builder *b, const struct ir_node *model, struct ir_node *const *args);

struct ir_node *ir_part(struct ir_builder *b, enum ir_type type, struct ir_node *whole, uint32_t position);
