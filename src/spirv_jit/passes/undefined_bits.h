/* Which bits of an operation's result are undefined, given those of its operands. */
#pragma once

#include "spirv_jit/ir/builder.h"

/* What check mode knows of a value while the shader runs. Either both are 0, or neither is. */
struct shadow {
    struct ir_node *origin; /* I32: where its undefined bits come from; see origin_make. NULL stands for 0 */
    struct ir_node *bits;   /* which they are. NULL stands for all, where the origin is not 0 */
};

/* A value with its shadow, all three present. */
struct operand {
    struct ir_node *value, *origin, *bits;
};

/* The type of a value's undefined bits. */
static inline enum ir_type shadow_type(enum ir_type type)
{
    return type == IR_BOOL ? IR_I32 : ir_int_type(ir_type_bits(type));
}

struct ir_node *shadow_bits(struct ir_builder *b, const struct ir_node *node, struct shadow shadow);
struct ir_node *origin_of_either(struct ir_builder *b, struct ir_node *x, struct ir_node *y);

/* `node` is pure, an ELEMENTARY, or works across lanes. It only lends its operation: `x` stand for its arguments. */
struct shadow shadow_of_result(struct ir_builder *b, const struct ir_node *node, const struct operand *x);
