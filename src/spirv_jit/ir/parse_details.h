/* Reads what a node holds besides its arguments. */
#pragma once

#include "spirv_jit/ir/ir.h"
#include "spirv_jit/ir/scanner.h"

/* `node` has its operation and its type, and gets its flags and its payload. */
void parse_details(struct scanner *s, const struct ir_shader *shader, struct ir_node *node);
