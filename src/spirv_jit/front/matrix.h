/* Cooperative matrices. To the rest of the front end one is a big array of the elements that an invocation holds. */
#pragma once

#include "spirv_jit/front/module.h"
#include "tuff/abi_matrix.h"

static inline uint32_t front_matrix_cell_count(const struct front_type *type)
{
    return (uint32_t)type->matrix.rows * type->matrix.columns;
}

/* Whether it is a subgroup's matrix of 8 x 8 or 16 x 16, for which there are routines of its own. */
static inline bool front_matrix_is_tile(const struct front_type *type)
{
    return !type->matrix.spans_workgroup && type->matrix.rows == type->matrix.columns &&
           type->matrix.rows <= TUFF_MATRIX_LARGE_SIDE;
}

/* Whether its cells are row after row, like those of its transpose. All of a shader's workgroup matrices are, if that
 * spares more transpositions in loads and stores than it costs. */
static inline bool front_matrix_is_held_by_rows(const struct front *f, const struct front_type *type)
{
    return type->matrix.spans_workgroup && f->module->row_majority > 0;
}

/* The size of the matrix whose cells are column after column: its own, or its transpose's. */
static inline struct front_matrix_type front_matrix_as_held(const struct front *f, const struct front_type *type)
{
    struct front_matrix_type held = type->matrix;
    if (front_matrix_is_held_by_rows(f, type)) {
        held.rows = type->matrix.columns;
        held.columns = type->matrix.rows;
    }
    return held;
}

/* What a cell of a matrix's locals is in memory. The pass `halves` makes those of an F16 local F32. */
static inline enum ir_type front_matrix_cell_type(const struct front_type *type)
{
    return type->element->scalar == IR_F16 ? IR_F32 : type->element->scalar;
}

/* Keeps the passes from making values of the elements of a matrix that is no tile. They would not fit the registers,
 * and the unrolled loops over them would take long to compile. */
static inline void front_matrix_keep_in_memory(struct front *f, const struct front_pointer *matrix)
{
    if (matrix->layout == FRONT_LOCALS && matrix->type->matrix.rows && !front_matrix_is_tile(matrix->type))
        f->b->shader->locals.items[matrix->local].addressed = front_matrix_cell_type(matrix->type);
}

static inline bool front_matrix_is_stored_by(SpvOp op)
{
    return op == SpvOpCooperativeMatrixStoreKHR || op == SpvOpCooperativeMatrixStoreTensorNV;
}

/* matrix.c */

/* Checks an OpTypeCooperativeMatrixKHR, and returns the number of elements that each invocation holds. */
uint32_t front_matrix_declare(struct front *f, const struct front_inst *in, struct front_type *type);
uint32_t front_matrix_holders(const struct front *f, const struct front_type *type); /* how many invocations */
const struct front_value *front_matrix_operand(struct front *f, const struct front_inst *in, uint32_t n);

/* Sees each instruction first. Returns false, having done nothing, for those that the other families translate. */
bool front_matrices(struct front *f, const struct front_inst *in);

/* Whether it computes a matrix, which it can then put in any locals, even those of an operand. */
bool front_matrix_is_made_by(const struct front_inst *in);
/* If not, its result might stand for a matrix among its operands, whose memory is then needed for longer. */
bool front_matrix_is_done_with_operands(const struct front_inst *in);
/* Whether its translation has barriers. */
bool front_matrix_joins_workgroup(struct front *f, const struct front_inst *in);
/* What it adds to the module's `row_majority`. */
int front_matrix_row_vote(struct front *f, const struct front_inst *in);
/* Whether the instruction at `word` is one of SPV_NV_cooperative_matrix2 or SPV_NV_tensor_addressing that writes
 * nothing, even through a function. */
bool front_matrix_only_computes(struct front *f, uint32_t word);

/* The function that the instruction calls to get an element of its result. */
struct front_function *front_matrix_callee(struct front *f, const struct front_inst *in, uint32_t parameter_count);
/* Whether it makes no difference when that is called, and where its results go meanwhile. True if there is none. */
bool front_matrix_callee_only_computes(struct front *f, const struct front_inst *in);
/* A value for its parameter `i`, which must be a 32-bit integer or an array of them. */
const struct front_value *front_matrix_words_argument(struct front *f, const struct front_function *function,
                                                      uint32_t i, struct ir_node *const *words, uint32_t count);

/* matrix_elements.c */

bool front_matrix_goes_by_element(SpvOp op);
void front_matrix_by_element(struct front *f, const struct front_inst *in, const struct front_pointer *result);
/* Leaves the instruction to the loop of the one that uses its result. Returns false, having done nothing, if it can't.
 */
bool front_matrix_fuse(struct front *f, const struct front_inst *in);
/* Locals for the result of any instruction that makes a matrix. */
struct front_pointer front_matrix_home_for(struct front *f, const struct front_inst *in);

/* matrix_phis.c: gives the members of each web one slot, once the function's phis have theirs. */
void front_matrix_share_slots(struct front *f, struct front_function *function);

/* The instructions of the other matrix_*.c. `result` points to locals that hold a matrix of the instruction's type. */

void front_matrix_load(struct front *f, const struct front_inst *in, const struct front_pointer *result);
void front_matrix_store(struct front *f, const struct front_inst *in);
void front_matrix_load_tensor(struct front *f, const struct front_inst *in, const struct front_pointer *result);
void front_matrix_store_tensor(struct front *f, const struct front_inst *in);
void front_matrix_multiply(struct front *f, const struct front_inst *in, const struct front_pointer *result);
void front_matrix_transpose(struct front *f, const struct front_inst *in, const struct front_pointer *result);
void front_matrix_reduce(struct front *f, const struct front_inst *in, const struct front_pointer *result);

/* Translates a decode function's load for check mode. Returns false, having done nothing, for anything else. */
bool front_matrix_checks_decoding(struct front *f, const struct front_inst *in);
