/* Cooperative matrices. To the rest of the front end one is a big array of the elements that an invocation holds. */
#pragma once

#include "spirv_jit/front/module.h"

/* matrix.c */

/* Checks an OpTypeCooperativeMatrixKHR, and returns the number of elements that each invocation holds. */
uint32_t front_matrix_declare(struct front *f, const struct front_inst *in, struct front_type *type);

/* Sees each instruction first. Returns false, having done nothing, for those that the other families translate. */
bool front_matrices(struct front *f, const struct front_inst *in);

/* matrix_routines.c. `result` points to locals that hold a matrix of the instruction's type. */

void front_matrix_load(struct front *f, const struct front_inst *in, const struct front_pointer *result);
void front_matrix_store(struct front *f, const struct front_inst *in);
void front_matrix_multiply(struct front *f, const struct front_inst *in, const struct front_pointer *result);
