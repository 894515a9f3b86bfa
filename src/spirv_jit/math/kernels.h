/* The elementary functions of F32 and of F64, for elementary.c. They expect IR_EXACT in the builder's flags. */
#pragma once

#include "spirv_jit/math/shorthand.h"

/* Adding this to a small F32 rounds it to an integer, which can then be read from the low bits of the sum. */
#define ROUNDER 0x1.8p23
#define DOUBLE_ROUNDER 0x1.8p52

struct ir_node *math_polynomial(struct ir_builder *b, struct ir_node *x, const double *terms, size_t count);
#define POLYNOMIAL(b, x, terms) math_polynomial(b, x, terms, COUNT_OF(terms))

/* Where the logarithm of `x` is not finite, it replaces `value`. */
struct ir_node *math_unless_log_is_special(struct ir_builder *b, struct ir_node *x, struct ir_node *value);

/* The smaller of |y| and |x| over the larger, and whether that is |y|. */
struct slope {
    struct ir_node *ratio, *is_steep;
};

struct slope math_slope(struct ir_builder *b, struct ir_node *y, struct ir_node *x);

/* The two powers may give anything for a base of 1 or an exponent of 0. */
struct ir_node *math_exp(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_exp2(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_log(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_log2(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_pow(struct ir_builder *b, struct ir_node *x, struct ir_node *y);
struct ir_node *math_sinh(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_cosh(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_tanh(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_asinh(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_acosh(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_atanh(struct ir_builder *b, struct ir_node *x);

struct ir_node *math_sin(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_cos(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_tan(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_asin(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_acos(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_atan(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_atan2(struct ir_builder *b, struct ir_node *y, struct ir_node *x);

struct ir_node *math_double_exp(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_exp2(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_log(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_log2(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_pow(struct ir_builder *b, struct ir_node *x, struct ir_node *y);
struct ir_node *math_double_sinh(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_cosh(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_tanh(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_asinh(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_acosh(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_atanh(struct ir_builder *b, struct ir_node *x);

struct ir_node *math_double_sin(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_cos(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_tan(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_asin(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_acos(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_atan(struct ir_builder *b, struct ir_node *x);
struct ir_node *math_double_atan2(struct ir_builder *b, struct ir_node *y, struct ir_node *x);
