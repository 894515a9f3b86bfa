/* The IR as text, for TUFF_DUMP and for the tests of single passes. docs/ir.md has the syntax. */
#pragma once

#include "spirv_jit/ir/ir.h"

/* The result is in job_alloc's memory. */
const char *ir_print(const struct ir_shader *shader);

/* The number under which ir_print shows the node. */
uint32_t ir_printed_number(const struct ir_shader *shader, const struct ir_node *node);

/* Builds the nodes as they are written, without folding or verifying them. Fails the job with JIT_INVALID, and names
 * the line, if the text is malformed. */
struct ir_shader *ir_parse(struct job *job, const char *text);

/* The words of the text form; in names.c. Each list ends with NULL. */
extern const char *const ir_type_names[];
extern const char *const ir_stage_names[];
extern const char *const ir_system_names[];
extern const char *const ir_space_names[];
extern const char *const ir_atomic_names[];
extern const char *const ir_odds_names[];
extern const char *const ir_sharing_names[];
extern const char *const ir_flag_names[];  /* by bit */
extern const char *const ir_trait_names[]; /* by bit */
