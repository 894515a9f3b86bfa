/* A parsed module, and what the files that translate its declarations, memory and control flow share. */
#pragma once

#include "spirv_jit/front/translate.h"

/* Past any of these a module is refused. */
enum {
    FRONT_MAX_WORDS = 8 * 1024 * 1024, /* in the module */
    FRONT_MAX_ID_BOUND = 0x3fffff,
    FRONT_MAX_TYPE_DEPTH = 255,
    FRONT_MAX_DECORATIONS = 32, /* of one id, apart from those of its members */
    FRONT_MAX_MODES = 64,
    FRONT_MAX_PRIVATE_BYTES =
        1024 * 1024,                   /* in one array or struct of an invocation's, and in all that are not pooled */
    FRONT_MAX_WORK = 24 * 1000 * 1000, /* see front_spend */
};

enum front_id_kind {
    FRONT_ID_OTHER,
    FRONT_ID_TYPE,
    FRONT_ID_VALUE,
    FRONT_ID_VARIABLE, /* outside the functions */
    FRONT_ID_FUNCTION,
    FRONT_ID_LABEL,
    FRONT_ID_GLSL,
    FRONT_ID_NON_SEMANTIC,
    FRONT_ID_UNSUPPORTED, /* see leniency.c */
};

#define FRONT_USED_BY_PHI UINT32_MAX /* as a `last_use`: there is no telling where */

struct front_id {
    enum front_id_kind kind;
    uint32_t word; /* where it is defined; 0 until then */
    /* In functions. These overestimate, because a literal may look like an id. */
    uint32_t use_count, last_use;
    struct front_block *block; /* where it is defined; NULL outside the functions */
    struct front_decoration *decorations, *member_decorations;
    struct front_variable *variable; /* the one that it is or points into, if that is plain to see */
    struct front_pointer *slot;      /* of a phi or a member of a web, in the current inlining */
    struct front_web *web;           /* of a matrix that shares its memory with phis; see matrix_phis.c */
    uint32_t fused_count; /* of a matrix that is never made: the instructions behind it; see matrix_elements.c */
    union {
        struct front_type *type;
        const struct front_value *value; /* in the latest inlining */
        struct front_function *function;
        struct front_block *label;
        const struct front_refusal *refusal;
    };
};

/* How a function uses one of its variables, or the target of one of its parameters; see survey.c. */
struct front_usage {
    struct front_function *function; /* NULL for a variable outside the functions */
    uint32_t private_number;         /* of a Private variable, from 1 */
    uint32_t write_count;
    uint32_t first_word, last_word;
    const struct front_block *first_block;
    bool is_parameter;
    bool is_read;      /* or used in any other way than by an OpStore to it */
    bool is_set_first; /* a store of all of it dominates each other use */
    bool leaves_block; /* it is used outside `first_block` */
    bool escapes;      /* a pointer to it is used in a way that the survey does not follow */
};

struct front_variable {
    uint32_t id, word;
    const struct front_type *pointer_type;
    const struct front_type *type; /* NULL for an untyped variable that names none */
    uint32_t initializer;
    uint32_t content; /* a constant that is its initializer or is stored in it */
    bool changes;     /* it may hold something else than `content` */

    struct front_usage usage;

    bool is_placed; /* `place` is set */
    const struct front_frame *placed_in;
    struct front_pointer place;
    uint32_t shared_offset, shared_size;
};

/* What a block passes to a phi. */
struct front_copy {
    uint32_t phi, value;
    struct front_copy *next;
};

/* How a block is entered, other than by a back edge. */
enum front_role {
    FRONT_INLINE, /* from one place, where its code goes */
    FRONT_JOIN,   /* by leaving a construct, behind which its code goes */
    FRONT_CASE,   /* from a switch, or from the case before it */
};

struct front_block {
    uint32_t id;
    struct front_function *function;
    uint32_t first_word, merge_word, last_word; /* after the label; the merge instruction, or 0; the terminator */

    struct front_block **successors; /* in the terminator's order, with repeats */
    uint32_t successor_count, visited_count;
    uint32_t order; /* in reverse post-order, from 1; 0 if it is unreachable */
    uint32_t depth; /* in the dominator tree */
    struct front_block *dominator, *far_dominator;
    struct front_block *predecessor; /* any one */
    bool has_many_predecessors, is_loop;
    bool ends_loop;      /* it is the merge block of one */
    uint32_t loop_depth; /* how many loops of its function it is in */
    enum front_role role;
    struct front_block *merge; /* its own merge block, if that is reachable */
    JOB_ARRAY(struct front_block *)
    joins; /* the joins whose code follows its own, in order; `merge` comes after them */
    struct front_copy *copies;

    /* While the function is being inlined. */
    struct ir_node *construct; /* the open one that is left to get here */
    struct ir_node *repeat;    /* the same, for a back edge */
    uint32_t nesting, repeat_nesting;
    struct front_arm *found_arm;   /* while a switch's targets are gathered */
    struct front_arm *waiting_arm; /* of a case that is yet to be translated */
};

struct front_function {
    uint32_t word;
    const struct front_type *result;
    JOB_ARRAY(uint32_t) parameters, phis, calls; /* the words of their instructions */
    JOB_ARRAY(struct front_block *) blocks;
    uint32_t return_count;
    bool is_analysed, is_in_analysis;
    bool is_in_translation;
    struct front_summary *summary;
    bool has_webs; /* they have been looked for */
    JOB_ARRAY(struct front_web *) webs;
};

struct front_call {
    struct front_function *function;
    struct front_block *block;
    struct ir_node *construct; /* left by a return */
    uint32_t nesting;
    const struct front_value *result; /* if there is only one return */
    struct front_pointer slot;        /* otherwise */
};

/* The words of an instruction that makes a cooperative matrix, of the store that it waits for, and of a store that is
 * left out on the way, with the load behind it; see matrix.c. 0 where there is none. */
struct front_postponed {
    uint32_t word, store, relay;
};

enum { FRONT_TYPE_BUCKETS = 1024 };

struct front_module {
    const uint32_t *words; /* in the host's byte order */
    uint32_t *rewritten;   /* the same, once they are a copy that may be changed */
    uint32_t word_count, id_bound;
    struct front_id **ids; /* NULL where the module says nothing */
    JOB_ARRAY(SpvCapability) capabilities;
    JOB_ARRAY(struct front_variable *) variables;
    JOB_ARRAY(struct front_function *) functions; /* those that the entry point reaches, each after all that it calls */
    const struct front_type *canonical_types[FRONT_TYPE_BUCKETS];
    struct front_postponed postponed;
    int32_t row_majority; /* of the loads and stores of workgroups' matrices: those by rows, less those by columns */
    struct front_workspace *workspaces;    /* see matrix_team.c */
    const struct front_decoding *decoding; /* while a decode function is translated; see matrix_addressing.c */
    uint32_t entry_point;
    const char *entry_name;
    uint32_t workgroup_size;     /* the constant that is the WorkgroupSize built-in, or 0 */
    bool keeps_calls;            /* some function is not inlined */
    bool moves_private_pointers; /* it stores, selects or steps a pointer to private memory */
    bool has_coherent;           /* some memory is decorated Coherent or Volatile */
    bool has_shared_blocks;      /* shared memory has an explicit layout */
    bool is_foreign;             /* it declares a capability, an extension or an instruction set that Tuff lacks */
    const struct front_refusal *raised; /* the cause of the failure in hand, if that was put off */
};

/* parse.c */

/* Reads the whole module, and translates what is outside the functions. */
void front_parse(struct front *f);
/* The instruction at `word`, which becomes the one in hand. */
struct front_inst front_decode(struct front *f, uint32_t word);
bool front_is_ignored(struct front *f, const struct front_inst *in); /* it only informs, or declares in vain */
struct front_id *front_id(struct front *f, uint32_t id);
struct front_id *front_id_of_kind(struct front *f, uint32_t id, enum front_id_kind kind, const char *what);
const char *front_string(struct front *f, const struct front_inst *in, uint32_t n);
const char *front_printable(struct front *f, const char *text); /* short, and on one line */
const struct front_mode *front_mode(const struct front *f, SpvExecutionMode mode);

static inline SpvOp front_op_at(const struct front *f, uint32_t word)
{
    return (SpvOp)(f->module->words[word] & SpvOpCodeMask);
}

static inline uint32_t front_next_word(const struct front *f, uint32_t word)
{
    return word + (f->module->words[word] >> SpvWordCountShift);
}

/* leniency.c, reach.c */

/* Calls `declare`. If it fails for what Tuff lacks, the failure is put off until the result is used. */
void front_try_to_declare(struct front *f, const struct front_inst *in,
                          void (*declare)(struct front *f, const struct front_inst *in));
void front_require_supported(struct front *f, uint32_t id);
void front_require_supported_result(struct front *f, const struct front_inst *in);
/* Like front_type, but one that is unsupported comes back as an empty struct whose `id` is unsupported. */
const struct front_type *front_type_or_stand_in(struct front *f, uint32_t id);

/* The function that the instruction calls, be it for each element of a matrix; 0 if there is none. */
uint32_t front_callee(const struct front_inst *in);
/* The place behind the memory operands that start at operand `n`, which must exist. */
uint32_t front_skip_memory_operands(const struct front_inst *in, uint32_t n);
/* By id, whether it is the entry point or a function that this may call. The first function starts at `word`. */
const bool *front_find_called(struct front *f, uint32_t word);

/* capabilities.c, decorations.c, types.c, constants.c. Those that return a boolean are families of instructions. */

void front_declare_capability(struct front *f, SpvCapability capability);
void front_declare_extension(struct front *f, const char *name);
void front_require_known_mode(struct front *f, SpvExecutionMode mode);
bool front_decorate(struct front *f, const struct front_inst *in);
unsigned front_access_flags(SpvDecoration decoration); /* of enum ir_flag */
/* For a matrix that has no MatrixStride, or for a struct's member that is, or is arrays of, such a matrix. */
uint32_t front_natural_stride(struct front *f, const struct front_type *matrix, bool row_major);
void front_supply_matrix_stride(struct front *f, struct front_type *type, uint32_t member_index);
bool front_declare_type(struct front *f, const struct front_inst *in);
bool front_declare_constant(struct front *f, const struct front_inst *in);
/* `words[index]`, from a table unless arithmetic will do. */
struct ir_node *front_look_up(struct front *f, const uint32_t *words, uint32_t count, struct ir_node *index);
struct front_pointer front_constant_home(struct front *f, const struct front_value *constant);
/* Where a plain value can be read without being copied first; false if nowhere. */
bool front_find_home(struct front *f, const struct front_value *value, struct front_pointer *home);

static inline bool front_is_composite(const struct front_type *type)
{
    return type->kind >= FRONT_VECTOR && type->kind <= FRONT_STRUCT;
}

static inline bool front_is_long_vector(const struct front_type *type)
{
    return type->kind == FRONT_VECTOR && type->count > FRONT_MAX_FLAT_VECTOR;
}

static inline bool front_is_big(const struct front_type *type)
{
    bool is_aggregate = type->kind == FRONT_ARRAY || type->kind == FRONT_STRUCT;
    return is_aggregate ? type->count > FRONT_MAX_FLAT || type->has_cooperative_matrix : front_is_long_vector(type);
}

/* Whether it is made of numbers alone, so that any layout can hold it. */
static inline bool front_is_plain(const struct front_type *type)
{
    return !type->has_handle && !type->has_cooperative_matrix && type->count && type->count != UINT32_MAX;
}

/* Whether a copy of it would be made in memory, and so is worth avoiding. */
static inline bool front_is_costly_to_copy(const struct front_type *type)
{
    enum { MOST_IN_REGISTERS = 4 }; /* the longest array that is indexed by selects */
    return front_is_plain(type) && (front_is_big(type) || (type->has_array && type->count > MOST_IN_REGISTERS));
}

/* Whether a function that is not inlined is given its place rather than its scalars. */
static inline bool front_goes_by_reference(const struct front_type *type)
{
    return front_is_costly_to_copy(type) && type->count > FRONT_MAX_FLAT_VECTOR;
}

static inline bool front_is_private_pointer(const struct front_type *type)
{
    return type && type->kind == FRONT_POINTER &&
           (type->storage == SpvStorageClassFunction || type->storage == SpvStorageClassPrivate);
}

static inline bool front_is_descriptor(const struct front_type *type)
{
    return type->kind >= FRONT_IMAGE && type->kind <= FRONT_SAMPLED_IMAGE;
}

static inline bool front_is_physical(const struct front_type *type)
{
    return type->kind == FRONT_POINTER && type->storage == SpvStorageClassPhysicalStorageBuffer;
}

/* Member, column, element or component `i` of a composite: its type, its first node and its place when packed. */
static inline const struct front_type *front_part_type(const struct front_type *type, uint32_t i)
{
    return type->kind == FRONT_STRUCT ? type->members[i].type : type->element;
}

static inline uint32_t front_part_start(const struct front_type *type, uint32_t i)
{
    return type->kind == FRONT_STRUCT ? type->members[i].first_scalar : i * type->element->count;
}

static inline uint32_t front_part_offset(const struct front_type *type, uint32_t i)
{
    return type->kind == FRONT_STRUCT ? type->members[i].packed_offset : i * type->element->packed_size;
}

const struct front_type *front_innermost(const struct front_type *type); /* what is inside all the arrays */
enum ir_type front_node_type(const struct front_type *type, uint32_t n); /* of what is not a composite */
uint32_t front_explicit_size(const struct front_type *type, const struct front_member *member);

/* values.c */

/* Accounts for about `units` words translated, or times 16 bytes allocated, so that inlining and nested types cannot
 * make a small module take long. */
void front_spend(struct front *f, uint64_t units);
void *front_alloc(struct front *f, size_t count, size_t size);
void front_require_alike(struct front *f, const struct front_type *type, const struct front_type *wanted);
struct ir_node *const *front_nodes(struct front *f, const struct front_value *value); /* of what is not big */
const struct front_value *front_value_at(struct front *f, const struct front_type *type,
                                         const struct front_pointer *home);
const struct front_value *front_zero(struct front *f, const struct front_type *type);
/* Like front_define, for a value that is known to stay as it is. */
void front_bind(struct front *f, const struct front_inst *in, const struct front_value *value);
void front_require_result(struct front *f, const struct front_inst *in);
/* The result's one node. */
void front_define_scalar(struct front *f, const struct front_inst *in, struct ir_node *node);

/* usage.c, variables.c, descriptors.c, heaps.c, builtins.c */

void front_record_uses(struct front *f, const struct front_inst *in);
bool front_is_literal(const struct front_inst *in, uint32_t n); /* false also for the rare ones that it does not know */
const struct front_type *front_type_of(struct front *f, uint32_t id); /* NULL unless it is an id that has one */
const struct front_type *front_parameter_type(struct front *f, const struct front_function *function, uint32_t i);

void front_declare_variable(struct front *f, const struct front_inst *in);
void front_start_variables(struct front *f);
void front_function_variable(struct front *f, const struct front_inst *in);
const struct front_value *front_global_variable(struct front *f, struct front_variable *variable);
bool front_variable_is_constant(const struct front_variable *variable);
/* Private memory for a new object. */
struct front_pointer front_locals_create(struct front *f, const struct front_type *type);
uint32_t front_pool(struct front *f); /* the local */
/* Does a store that is the first to its variable, which only then gets its memory, or none. False for any other. */
bool front_first_store(struct front *f, uint32_t pointer, const struct front_value *value);

struct front_pointer front_descriptor_variable(struct front *f, const struct front_variable *variable);
struct front_pointer front_push_constants(struct front *f, const struct front_variable *variable);
void front_descriptor_open(struct front *f, struct front_pointer *pointer); /* to the buffer that it describes */
void front_descriptor_addresses(struct front *f, const struct front_pointer *pointer, struct ir_node **out);

/* A resource that is yet to be found, with what the decorations of `id` say of it. */
struct front_pointer front_resource_pointer(struct front *f, uint32_t id, SpvStorageClass storage,
                                            const struct front_type *type);
/* Finishes a pointer whose base and limit have been set. `tag` is its descriptor's, or NULL. */
void front_buffer_opened(struct front *f, struct front_pointer *pointer, struct ir_node *tag);
struct ir_address front_set_memory(struct front *f, uint32_t set, uint32_t offset);
struct ir_address front_push_memory(struct front *f);

enum jit_resource front_resource_kind(const struct front_variable *variable, const struct front_pointer *pointer);
/* Gives `pointer` the variable's mapping, if it has one. */
bool front_heap_map(struct front *f, const struct front_variable *variable, uint32_t set, uint32_t binding,
                    struct front_pointer *pointer);
void front_heap_open(struct front *f, struct front_pointer *pointer);
void front_heap_addresses(struct front *f, const struct front_pointer *pointer, struct ir_node **out);
struct front_pointer front_heap_variable(struct front *f, const struct front_variable *variable, SpvBuiltIn builtin);
struct ir_node *front_heap_descriptor(struct front *f, const struct front_pointer *pointer);
uint32_t front_descriptor_size(struct front *f, const struct front_type *type);
void front_buffer_pointer(struct front *f, const struct front_inst *in);

void front_settle_workgroup(struct front *f);
struct front_pointer front_builtin(struct front *f, const struct front_variable *variable);
struct ir_node *front_lane(struct front *f); /* SubgroupLocalInvocationId */
/* One of the Subgroup*Mask built-ins, as an integer of the type that front_mask_type gives. */
struct ir_node *front_lane_mask(struct front *f, SpvBuiltIn builtin);
enum ir_type front_mask_type(const struct front *f);
void front_mask_to_words(struct front *f, struct ir_node *mask, struct ir_node **words); /* four of them */

/* lifetimes.c */

/* Whether the result of the instruction in hand is used for the last time before any memory changes. */
bool front_is_short_lived(struct front *f, uint32_t id);
/* Whether `home` keeps its contents for as long as the result of the instruction in hand is used. */
bool front_outlasts_value(struct front *f, const struct front_pointer *home, uint32_t id);
/* The same for a variable, from its first store on. */
bool front_outlasts_variable(struct front *f, const struct front_pointer *home, const struct front_variable *variable);

/* cells.c */

void front_cells_advance(struct front *f, struct front_pointer *pointer, struct ir_node *index, uint32_t cells);
struct ir_node *front_cells_load(struct front *f, const struct front_pointer *pointer, enum ir_type type);
void front_cells_store(struct front *f, const struct front_pointer *pointer, struct ir_node *value);
/* The place of the whole target in the pool, for a call, and the pointer that the function makes of it. */
struct ir_node *front_cells_place(struct front *f, const struct front_pointer *pointer);
struct front_pointer front_cells_at(struct front *f, const struct front_type *type, struct ir_node *place);
/* The three nodes of a pointer that is stored or selected. */
void front_cells_flatten(struct front *f, const struct front_pointer *pointer, struct ir_node **out);
struct front_pointer front_cells_unflatten(struct front *f, const struct front_value *value);

/* copies.c, elements.c */

void front_copy(struct front *f, const struct front_pointer *to, const struct front_pointer *from);

/* Translates the instruction once, in a loop, with each id of `wholes` standing for one of its elements. */
void front_by_element(struct front *f, const struct front_inst *scalar, const uint32_t *wholes, uint32_t count,
                      const struct front_pointer *result);
/* Returns false, having done nothing, unless the instruction works on long vectors and can be a loop. */
bool front_long_vectors(struct front *f, const struct front_inst *in);

/* pointers.c, memory.c, composites.c */

const struct front_value *front_pointer_value(struct front *f, const struct front_type *type,
                                              const struct front_pointer *target);
/* The base, the limit and the whole offset of a pointer to memory. */
void front_pointer_extent(struct front *f, const struct front_pointer *pointer, struct ir_node **out);
/* The 64 bits of a physical pointer, or of an integer or a vector of them. */
struct ir_node *front_join_address(struct front *f, const struct front_value *value);
void front_pointer_flatten(struct front *f, const struct front_value *value, struct ir_node **out);
/* Moves to a part of the target. `index` is an integer of any width. */
void front_step(struct front *f, struct front_pointer *pointer, struct ir_node *index);
struct front_pointer front_part(struct front *f, const struct front_pointer *pointer, uint32_t i);
/* Moves a pointer into memory by `index * stride` bytes. */
void front_advance(struct front *f, struct front_pointer *pointer, struct ir_node *index, uint32_t stride);
/* The same for one that has a `long_limit`, by a signed I64 count. */
void front_advance_far(struct front *f, struct front_pointer *pointer, struct ir_node *count, uint32_t stride);
bool front_pointers(struct front *f, const struct front_inst *in);

static inline bool front_is_memory(const struct front_pointer *pointer)
{
    return pointer->layout == FRONT_EXPLICIT || pointer->layout == FRONT_PACKED;
}

static inline bool front_is_private(const struct front_pointer *pointer)
{
    return pointer->layout == FRONT_LOCALS || pointer->layout == FRONT_CELLS;
}

struct front_counter {
    struct ir_node *loop;
    struct ir_variable variable;
    struct ir_node *value; /* I32 */
};

/* A loop from `first` up to, and without, `end`. */
struct front_counter front_count_begin(struct front *f, struct ir_node *first, struct ir_node *end);
void front_count_end(struct front *f, struct front_counter counter, uint32_t step);
struct ir_address front_write_address(struct front *f, const struct front_pointer *pointer);
/* Applies the memory operands from operand `n` on, and returns the place after them. */
uint32_t front_memory_operands(struct front *f, const struct front_inst *in, uint32_t n, struct front_pointer *pointer);
const struct front_value *front_flatten(struct front *f, const struct front_value *value); /* reads a long vector */
/* A big value in memory of its own, and the value that such memory holds from now on. */
const struct front_value *front_snapshot(struct front *f, const struct front_value *value);
const struct front_value *front_freeze(struct front *f, struct front_pointer home);
bool front_memory(struct front *f, const struct front_inst *in);

const struct front_value *front_construct(struct front *f, const struct front_inst *in, bool replicate);
/* The node of `nodes[0]`, `nodes[stride]`... that `index` picks, or the first if there is none. */
struct ir_node *front_pick(struct front *f, struct ir_node *const *nodes, uint32_t count, uint32_t stride,
                           struct ir_node *index);
bool front_composites(struct front *f, const struct front_inst *in);

/* atomics.c, subgroups.c */

static inline bool front_is_atomic(SpvOp op)
{
    return (op >= SpvOpAtomicLoad && op <= SpvOpAtomicXor) || op == SpvOpAtomicFAddEXT || op == SpvOpAtomicFMinEXT ||
           op == SpvOpAtomicFMaxEXT;
}

bool front_atomics(struct front *f, const struct front_inst *in); /* and barriers */
bool front_subgroups(struct front *f, const struct front_inst *in);

/* graph.c, control.c, calls.c, front.c */

/* Analyses a function and all that it calls. `depth` is the number of calls that lead to it. */
struct front_function *front_analyse(struct front *f, uint32_t id, uint32_t depth);
bool front_dominates(const struct front_block *dominator, const struct front_block *block);
struct front_block *front_dominator_at(const struct front_block *block, uint32_t depth);
uint32_t front_case_words(struct front *f, const struct front_inst *in); /* of each literal of an OpSwitch */
void front_entry_point(struct front *f);
void front_function_body(struct front *f, struct front_call *call);
void front_end_invocation(struct front *f);
void front_function_call(struct front *f, const struct front_inst *in);
/* `values` has one for each parameter. Returns the result. */
const struct front_value *front_call_inline(struct front *f, struct front_function *function,
                                            const struct front_value *const *values);
void front_scalar_instruction(struct front *f, const struct front_inst *in); /* makes no loop over elements */
void front_instruction(struct front *f, const struct front_inst *in);        /* any but a branch or a merge */
