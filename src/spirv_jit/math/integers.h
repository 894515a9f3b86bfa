/* Integer operations that the IR has no single operation for. All take any integer type. */
#pragma once

#include "spirv_jit/ir/builder.h"

struct ir_node *math_multiply_high(struct ir_builder *b, struct ir_node *x, struct ir_node *y, bool is_signed);
struct ir_node *math_add_saturating(struct ir_builder *b, struct ir_node *x, struct ir_node *y, bool is_signed);
struct ir_node *math_modulo(struct ir_builder *b, struct ir_node *remainder,
                            struct ir_node *y); /* has the sign of `y` */

/* `offset` and `count` may be of other integer types than `base`. */
struct ir_node *math_insert_bits(struct ir_builder *b, struct ir_node *base, struct ir_node *field,
                                 struct ir_node *offset, struct ir_node *count);
struct ir_node *math_extract_bits(struct ir_builder *b, struct ir_node *base, struct ir_node *offset,
                                  struct ir_node *count, bool is_signed);

/* -1 if there is no such bit. For a signed number the highest is the highest that differs from the sign. */
struct ir_node *math_lowest_bit(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_highest_bit(struct ir_builder *b, struct ir_node *x, bool is_signed);

/* Parts of one type as one integer, the first in the lowest bits; and part `index` of an integer. */
struct ir_node *math_join(struct ir_builder *b, enum ir_type type, struct ir_node *const *parts, uint32_t count);
struct ir_node *math_part(struct ir_builder *b, enum ir_type type, struct ir_node *whole, uint32_t index);
