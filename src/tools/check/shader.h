/* What check mode and debugPrintfEXT keep of a shader, and the findings that need no dispatch. */
#pragma once

#include "tools/check/report.h"
#include "tools/check/validator.h"

/* Copies the module. The result has one reference and no owner, or is NULL if there is no memory. */
struct checked_shader *checked_shader_create(struct check_listener listener, const struct jit_request *request,
                                             const char *name);

/* Reports the module if it is invalid, and each broken rule that the compiler overlooks. */
void check_module(struct check_listener listener, const struct validator_rules *rules,
                  const struct jit_request *request, const char *name);

/* For a copy that waits for a query which is not available. `pool` is a serial number. */
void check_query_unwritten(struct check_listener listener, uint32_t pool, uint32_t index);

/* For an indirect dispatch that is not recorded because of where its counts are. */
void check_indirect_refused(const struct program *program, const struct indirect_source *source,
                            enum indirect_fault fault);

/* For the debugger, while a checked dispatch runs: whether it has a finding by this invocation at this word of the
 * module. `seen` counts the findings that have been looked at, and starts as 0. */
bool check_has_found(const struct grid *grid, uint32_t word, const uint32_t workgroup[3], uint32_t local_index,
                     uint32_t *seen);
