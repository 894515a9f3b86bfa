/* What the entry point's execution modes, and TUFF_DENORMALS, ask of all floats of a width. */
#pragma once

#include "spirv_jit/front/translate.h"

bool front_has_float_mode(const struct front *f, SpvExecutionMode mode, enum ir_type type);

/* Decides whether the kernel has the CPU flush denormals. It comes before the first function is translated. */
void front_settle_denormals(struct front *f, bool has_doubles);

/* A denormal becomes zero, if those of its width are flushed. An ALU rule's operands and results get this unasked. */
struct ir_node *front_flush(struct front *f, struct ir_node *x);
bool front_flushes(const struct front *f, enum ir_type type);
bool front_flushes_by_itself(const struct front *f, enum ir_type type); /* that is, without the CPU's help */

/* For atomics and subgroups: an operation of a struct ir_combine under these controls, and whether that rounds toward
 * zero, which the IR's own atomics, reductions and scans cannot. */
struct ir_node *front_combine_two(struct front *f, enum ir_op op, struct ir_node *x, struct ir_node *y);
bool front_truncates(const struct front *f, enum ir_op op, enum ir_type type);
