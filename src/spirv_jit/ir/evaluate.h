/* What the pure operations give, on the host. A value is its bits, zero-extended. */
#pragma once

#include "spirv_jit/ir/ir.h"

/* `from` is the type of the last argument, and `type` that of the result. */
uint64_t ir_evaluate(enum ir_op op, enum ir_type type, enum ir_type from, const uint64_t *args);

double ir_bits_to_double(enum ir_type type, uint64_t bits);
uint64_t ir_bits_from_double(enum ir_type type, double value); /* rounds once, to nearest even */

/* The value that leaves others unchanged under the `op` of a struct ir_combine. */
uint64_t ir_identity(enum ir_op op, enum ir_type type);
