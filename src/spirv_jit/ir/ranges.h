/* The range of an integer: its highest unsigned value, and the bits that can be set.
 *
 * A range holds in the lanes that are live where the value is made, and says nothing of the others. These functions
 * are the only writers of one. */
#pragma once

#include "spirv_jit/ir/ir.h"

struct ir_range ir_full_range(enum ir_type type);

/* What follows from the node's operation and the ranges of its arguments; for a RESULT, from those of the exits. */
struct ir_range ir_derived_range(const struct ir_shader *shader, const struct ir_node *node);

void ir_range_reset(struct ir_node *node);
void ir_range_derive(const struct ir_shader *shader, struct ir_node *node);

/* Narrows the range to what a pass has proved by other means, before anything uses the value. The verifier allows this
 * for a PARAMETER and a SHUFFLE only, and TUFF_VERIFY=claims tests it. */
void ir_range_assume(const struct ir_shader *shader, struct ir_node *node, struct ir_range range);

static inline struct ir_range ir_range_of(const struct ir_node *node)
{
    return (struct ir_range){node->max, node->ones};
}

static inline struct ir_range ir_range_either(struct ir_range x, struct ir_range y)
{
    return (struct ir_range){MAX(x.max, y.max), x.ones | y.ones};
}

static inline struct ir_range ir_at_most(uint64_t max)
{
    return (struct ir_range){max, UINT64_MAX};
}

static inline struct ir_range ir_with_low_zeros(unsigned count)
{
    return (struct ir_range){UINT64_MAX, ~low_bits(count)};
}
