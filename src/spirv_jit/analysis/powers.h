/* Guesses which uniform values are powers of two, or masks of the bits below one. No result depends on the guesses. */
#pragma once

#include "spirv_jit/ir/ir.h"

/* Like `1 << n`, `n / 2`, or a counter that doubles or halves. */
bool looks_like_power(const struct ir_node *value);

/* Like `n - 1`. */
bool looks_like_low_mask(const struct ir_node *value);

/* Like `~(n - 1)`, `-n`, or a power. */
bool looks_like_high_bits(const struct ir_node *value);
