/* The elementary functions of F32, for elementary.c. They expect IR_EXACT in the builder's flags. */
#pragma once

#include "spirv_jit/math/shorthand.h"

/* Adding this to a small F32 rounds it to an integer, which can then be read from the low bits of the sum. */
#define ROUNDER 0x1.8p23

struct ir_node *math_polynomial(struct ir_builder *b, struct ir_node *x, const double *terms, size_t count);
#define POLYNOMIAL(b, x, terms) math_polynomial(b, x, terms, COUNT_OF(terms))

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
