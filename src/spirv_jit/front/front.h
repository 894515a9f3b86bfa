/* The front end: SPIR-V to IR. */
#pragma once

#include "spirv_jit/ir/ir.h"

/* Translates the entry point of job->request, specialised, with calls inlined, composites split into scalars and
 * descriptors lowered to addresses. Fails the job if the module is malformed or unsupported. */
struct ir_shader *front_translate(struct job *job);
