/* The verifier. It runs after every pass, in every build; docs/ir.md lists its rules. */
#pragma once

#include "spirv_jit/ir/ir.h"

/* Fails the job with an internal error unless the shader keeps the rules of its stage. `maker` names the pass. */
void ir_verify(const struct ir_shader *shader, const char *maker);
