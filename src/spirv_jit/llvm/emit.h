/* What the files that write LLVM IR share.
 *
 * A uniform value is one scalar. A varying one is a few *chunks*, each a vector that fills one register with 32-bit
 * lanes: LLVM would split wider vectors itself, but makes poor shuffles and masks of them. F16 is carried as i16, and a
 * varying boolean as all-ones lanes unless the CPU has mask registers. The IR has explicit masks, so this
 * folder only translates. */
#pragma once

#include <llvm-c/Core.h>

#include "spirv_jit/ir/ir.h"
#include "spirv_jit/ir/switches.h"

enum { MAX_CHUNKS = TUFF_MAX_LANES / 4, MAX_CHUNK_LANES = 16 };

struct vector {
    LLVMValueRef chunks[MAX_CHUNKS];
};

struct emitter {
    struct job *job;
    const struct ir_shader *shader;
    const struct target *target;
    bool *live;
    uint32_t width, lanes, chunk_count; /* width = lanes * chunk_count */

    LLVMContextRef context;
    LLVMModuleRef module;
    LLVMBuilderRef builder;
    const struct ir_node *owner; /* the FUNCTION in hand, or the root */
    LLVMValueRef function, arguments;
    LLVMTypeRef pointer;
    LLVMDIBuilderRef debug; /* NULL unless there are source lines to keep */
    struct lines *lines;
    LLVMValueRef frame; /* stack for moving values between lanes; no operation leaves anything in it for another */
    uint32_t frame_bytes;
    LLVMValueRef stop;      /* tuff_launch.stop */
    LLVMValueRef addresses; /* stack for the addresses of a chunk */

    uint32_t node_count, loop_count;       /* emitted so far in the function */
    JOB_ARRAY(LLVMValueRef) rich_in_loops; /* functions */

    LLVMValueRef **values;           /* by id: the scalar, the chunks, or the chunks of each part in turn */
    struct construct **constructs;   /* by id */
    struct breakage *breakage;       /* once a claim has been emitted */
    uint32_t first_chunk, end_chunk; /* those that pure operations and loads are being written for */
    struct use *uses;                /* by id */
    struct stream *streams;          /* by id */
    LLVMValueRef own_lane;           /* set within LANES, where every node is a scalar */
    LLVMValueRef *own_values;        /* by id: what a varying value from outside LANES is in that lane */
};

/* values.c */

LLVMTypeRef emit_type(const struct emitter *e, enum ir_type type);
LLVMTypeRef emit_chunk_type(const struct emitter *e, enum ir_type type);
LLVMValueRef emit_int(const struct emitter *e, enum ir_type type, uint64_t bits);
LLVMValueRef emit_like(LLVMValueRef model, uint64_t bits); /* a constant of an integer scalar's or vector's type */
LLVMValueRef emit_splat(struct emitter *e, LLVMValueRef scalar, uint32_t lanes);
LLVMValueRef emit_element(struct emitter *e, LLVMValueRef chunk, uint32_t lane);
LLVMValueRef emit_cast(struct emitter *e, LLVMValueRef value, LLVMTypeRef type);
LLVMBasicBlockRef emit_block(struct emitter *e, const char *name);
void emit_enter(struct emitter *e, LLVMBasicBlockRef block);
void emit_branch(struct emitter *e, LLVMValueRef condition, LLVMBasicBlockRef yes, LLVMBasicBlockRef no, bool likely);
_Noreturn void emit_fault(struct emitter *e, const struct ir_node *node, const char *complaint);

/* Calls an LLVM intrinsic, casting the arguments to what it takes. `types` are its overloaded ones. */
LLVMValueRef emit_intrinsic(struct emitter *e, const char *name, LLVMTypeRef *types, unsigned type_count,
                            LLVMValueRef *args, unsigned arg_count);

bool emit_varies(const struct emitter *e, const struct ir_node *node);
uint32_t emit_register_count(const struct emitter *e, const struct ir_node *value);
LLVMTypeRef emit_register_type(const struct emitter *e, const struct ir_node *value);
/* The value in the form that a parameter or a result wants. */
struct vector emit_passed(struct emitter *e, const struct ir_node *value, const struct ir_node *receiver);
LLVMValueRef emit_scalar(struct emitter *e, const struct ir_node *node);
LLVMValueRef emit_chunk(struct emitter *e, const struct ir_node *node, uint32_t chunk); /* spreads a uniform value */
struct vector emit_vector(struct emitter *e, const struct ir_node *node);
LLVMValueRef *emit_define(struct emitter *e, const struct ir_node *node, uint32_t count); /* room for its values */
void emit_define_vector(struct emitter *e, const struct ir_node *node, const struct vector *value);

/* Between a chunk of booleans and LLVM's vector of i1. Scalars pass through. */
LLVMValueRef emit_to_i1(struct emitter *e, LLVMValueRef chunk);
LLVMValueRef emit_from_i1(struct emitter *e, LLVMValueRef test);
LLVMValueRef emit_select(struct emitter *e, LLVMValueRef condition, LLVMValueRef yes, LLVMValueRef no);
LLVMValueRef emit_select_by_i1(struct emitter *e, LLVMValueRef condition, LLVMValueRef yes, LLVMValueRef no);

/* Of a vector of booleans: an i1, an i1, and an i64. */
LLVMValueRef emit_any(struct emitter *e, const struct vector *lanes);
LLVMValueRef emit_all(struct emitter *e, const struct vector *lanes);
LLVMValueRef emit_bits(struct emitter *e, const struct vector *lanes);
LLVMValueRef emit_mask_bits(struct emitter *e, const struct ir_node *mask);
LLVMValueRef emit_lowest_bit(struct emitter *e, LLVMValueRef bits); /* of bits that are not all zero */

/* Pointers, and unaligned accesses through them. */
LLVMValueRef emit_pointer(struct emitter *e, LLVMValueRef address);
LLVMValueRef emit_offset(struct emitter *e, LLVMValueRef pointer, LLVMValueRef bytes);
LLVMValueRef emit_at(struct emitter *e, LLVMValueRef pointer, uint64_t bytes);
LLVMValueRef emit_read(struct emitter *e, LLVMTypeRef type, LLVMValueRef pointer, unsigned flags);
void emit_write(struct emitter *e, LLVMValueRef value, LLVMValueRef pointer, unsigned flags);

/* A vector's lanes side by side in the frame. Each takes the next free place, from `*used` on. */
LLVMValueRef emit_frame(struct emitter *e, uint32_t *used, uint32_t bytes);
LLVMValueRef emit_spill(struct emitter *e, uint32_t *used, const struct vector *value, enum ir_type type);
struct vector emit_reload(struct emitter *e, LLVMValueRef place, enum ir_type type);
void emit_write_lane(struct emitter *e, LLVMValueRef place, enum ir_type type, LLVMValueRef lane, LLVMValueRef value);
LLVMValueRef emit_read_lane(struct emitter *e, LLVMValueRef place, enum ir_type type, LLVMValueRef lane);

/* shuffle.c */

struct pick {
    LLVMValueRef source; /* a vector, or a scalar */
    uint32_t element;
};

LLVMValueRef emit_picks(struct emitter *e, const struct pick *picks, uint32_t count); /* a vector of `count` */

/* Between a chunk of each of `count` 32-bit values, and `count` of them side by side at each lane's pointer. */
void emit_read_transposed(struct emitter *e, const LLVMValueRef *pointers, uint32_t count, LLVMValueRef *chunks);
void emit_write_transposed(struct emitter *e, const LLVMValueRef *pointers, uint32_t count, const LLVMValueRef *chunks);

/* Four chunks of the four words at each lane's pointer, in the order of the lanes. */
void emit_read_quads(struct emitter *e, const LLVMValueRef *pointers, LLVMValueRef *chunks);

/* arithmetic.c */

void emit_pure(struct emitter *e, const struct ir_node *node);
LLVMValueRef emit_binary(struct emitter *e, enum ir_op op, LLVMValueRef x, LLVMValueRef y); /* scalars or chunks */

/* irregular.c */

LLVMValueRef emit_gather_from_frame(struct emitter *e, enum ir_type type, LLVMValueRef place, LLVMValueRef offsets);
void emit_gather_chunk(struct emitter *e, const struct ir_node *node, uint32_t chunk, LLVMValueRef *parts);
void emit_scatter(struct emitter *e, const struct ir_node *node);

/* wide_store.c, prefetch.c. `windows` are pointers. */

void emit_find_streams(struct emitter *e);
void emit_asked_prefetch(struct emitter *e, const struct ir_node *node);
void emit_prefetch(struct emitter *e, const struct ir_node *access, const LLVMValueRef *windows);
void emit_wide_store_chunk(struct emitter *e, const struct ir_node *node, const LLVMValueRef *windows, uint32_t chunk);

/* access.c, subgroup.c, lanes.c, calls.c, control.c */

void emit_access(struct emitter *e, const struct ir_node *node);
void emit_cross_lane(struct emitter *e, const struct ir_node *node);
void emit_lanes(struct emitter *e, const struct ir_node *node);
void emit_call(struct emitter *e, const struct ir_node *node);
void emit_routine_call(struct emitter *e, LLVMValueRef routine, LLVMValueRef call);
void emit_invoke(struct emitter *e, const struct ir_node *node);
void emit_node(struct emitter *e, const struct ir_node *node);

/* A loop over the lanes of a mask, which must not be empty. */
struct turns {
    LLVMBasicBlockRef start;
    LLVMValueRef left; /* the bits of the lanes that have not had theirs */
    LLVMValueRef lane; /* the lowest of them */
};

struct turns emit_turns_begin(struct emitter *e, const struct ir_node *mask);
void emit_turns_end(struct emitter *e, const struct turns *turns, LLVMValueRef left);

/* lines.c */

void emit_lines_begin(struct emitter *e);
void emit_lines_enter(struct emitter *e); /* at the start of each function */
void emit_line(struct emitter *e, uint32_t word);
void emit_lines_end(struct emitter *e);

/* size.c */

void emit_limit_block(struct emitter *e);   /* before each node */
void emit_count_loops(struct emitter *e);   /* at the end of each function */
void emit_lasting_block(struct emitter *e); /* goes on in a block that the optimiser leaves apart */
uint64_t emit_instruction_count(LLVMValueRef function);
void emit_hide_conditions(struct emitter *e); /* of the finished functions that have many loops */

/* claims.c */

void emit_claim(struct emitter *e, const struct ir_node *node);
void emit_junk(struct emitter *e); /* at the start of a finished function */

/* schedule.c */

void emit_find_uses(struct emitter *e);
void emit_list(struct emitter *e, const struct ir_list *list);

/* functions.c */

enum { KERNEL_PARAMETERS = 6 }; /* of tuff_kernel_entry. Each function starts with the same. */

LLVMValueRef emit_declare_function(struct emitter *e, const struct ir_node *function);
void emit_take_parameters(struct emitter *e);
void emit_return(struct emitter *e);
void emit_function_call(struct emitter *e, const struct ir_node *call);
void emit_abandon(struct emitter *e); /* returns from the function in hand, and so from the kernel */
void emit_abandon_if_stopped(struct emitter *e);

/* Writes the kernel into e->module. The caller sets `job`, `shader` and the context, module and builder. */
void emit_kernel(struct emitter *e);
