/* Numbers that are the unevaluated sum of two F64s, for steps that need more than double precision. All of this
 * expects IR_EXACT in the builder's flags, and finite values. */
#pragma once

#include "spirv_jit/math/shorthand.h"

struct pair {
    struct ir_node *high, *low; /* `low` is about as small as the last place of `high` */
};

struct pair pair_of(struct ir_builder *b, struct ir_node *x);
struct pair pair_constant(struct ir_builder *b, const double parts[2]);
struct pair pair_select(struct ir_builder *b, struct ir_node *condition, struct pair x, struct pair y);
struct pair pair_scale(struct ir_builder *b, struct pair x, double factor); /* by a power of two, of either sign */
struct ir_node *pair_round(struct ir_builder *b, struct pair x);

/* Without error. An ordered sum is cheaper, and needs a `larger` that is zero or has the higher exponent. */
struct pair pair_sum(struct ir_builder *b, struct ir_node *x, struct ir_node *y);
struct pair pair_ordered_sum(struct ir_builder *b, struct ir_node *larger, struct ir_node *smaller);
struct pair pair_split(struct ir_builder *b, struct ir_node *x); /* into 26 and 27 bits */

/* With an error of about 2^-103 of the larger term, or of the result. */
struct pair pair_product(struct ir_builder *b, struct ir_node *x, struct ir_node *y);
struct pair pair_add(struct ir_builder *b, struct pair x, struct pair y);
struct pair pair_multiply(struct ir_builder *b, struct pair x, struct pair y);
struct pair pair_divide(struct ir_builder *b, struct pair x, struct pair y);
