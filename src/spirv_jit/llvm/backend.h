/* The back end: lowered IR in, an object file out. Nothing outside this folder knows LLVM. */
#pragma once

#include "spirv_jit/ir/ir.h"

#define BACKEND_ENTRY_NAME "tuff_kernel"
#define BACKEND_FUNCTION_PREFIX "tuff_function_" /* and the id of its node */

struct object_file {
    const void *data; /* from job_alloc_lasting */
    size_t size;
    uint32_t stack_bytes;
};

/* NULL if there is no such CPU level. */
const struct target *backend_target(unsigned cpu_level);

struct object_file backend_compile(const struct ir_shader *shader);
