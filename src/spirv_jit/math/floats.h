/* Float controls, and the parts of a float, for any float type. The CPU always rounds to nearest, and usually keeps
 * denormals; whatever else a shader asks for is built from that. */
#pragma once

#include "spirv_jit/ir/builder.h"

/* Zero, with the sign of `x`, where |x| is below the limit; for math_flush, where `x` is a denormal. */
struct ir_node *math_flush_below(struct ir_builder *b, struct ir_node *x, double limit);
struct ir_node *math_flush(struct ir_builder *b, struct ir_node *x);

/* `op` is FADD, FSUB, FMUL, FDIV, FSQRT or FMA, and `args` has as many as it takes. */
struct ir_node *math_arithmetic(struct ir_builder *b, enum ir_op op, struct ir_node *const *args, bool toward_zero);

/* The FMA of F32, for a CPU that has none. */
struct ir_node *math_fma_through_doubles(struct ir_builder *b, struct ir_node *const *args);

/* x = mantissa * 2^exponent, with |mantissa| in [1/2, 1). A zero, an infinity or a NaN is its own mantissa. */
struct math_parts {
    struct ir_node *mantissa;
    struct ir_node *exponent; /* I32 */
};

struct math_parts math_frexp(struct ir_builder *b, struct ir_node *x);

/* Rounds once. `exponent` is a signed integer of any width. */
struct ir_node *math_ldexp(struct ir_builder *b, struct ir_node *x, struct ir_node *exponent, bool toward_zero);

struct ir_node *math_fraction(struct ir_builder *b, struct ir_node *x); /* of modf: has the sign of `x` */
struct ir_node *math_sign(struct ir_builder *b, struct ir_node *x);
