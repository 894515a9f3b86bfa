/* Float arithmetic under a shader's float controls, and the parts of a float. All take any float type. */
#pragma once

#include "spirv_jit/ir/builder.h"

/* The CPU always rounds to nearest and keeps denormals; whatever else a shader asks for is built from that. */
struct math_controls {
    bool flush;       /* DenormFlushToZero */
    bool toward_zero; /* RoundingModeRTZ */
};

/* Zero, with the sign of `x`, where |x| is below the limit; for math_flush, where `x` is a denormal. */
struct ir_node *math_flush_below(struct ir_builder *b, struct ir_node *x, double limit);
struct ir_node *math_flush(struct ir_builder *b, struct ir_node *x);

/* `op` is FADD, FSUB, FMUL, FDIV, FSQRT, FMA or FMAD, and `args` has as many as it takes. Only the result is flushed.
 */
struct ir_node *math_arithmetic(struct ir_builder *b, struct math_controls controls, enum ir_op op,
                                struct ir_node *const *args);

/* x = mantissa * 2^exponent, with |mantissa| in [1/2, 1). A zero, an infinity or a NaN is its own mantissa. */
struct math_parts {
    struct ir_node *mantissa;
    struct ir_node *exponent; /* I32 */
};

struct math_parts math_frexp(struct ir_builder *b, struct ir_node *x);

/* Rounds once. `exponent` is a signed integer of any width. */
struct ir_node *math_ldexp(struct ir_builder *b, struct math_controls controls, struct ir_node *x,
                           struct ir_node *exponent);

struct ir_node *math_fraction(struct ir_builder *b, struct ir_node *x); /* of modf: has the sign of `x` */
struct ir_node *math_sign(struct ir_builder *b, struct ir_node *x);
