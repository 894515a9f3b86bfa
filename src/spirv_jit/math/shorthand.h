/* What the files of this folder share: the layout of floats, and short ways to write formulas. */
#pragma once

#include <math.h>

#include "spirv_jit/ir/builder.h"

static inline unsigned fraction_bits(enum ir_type type)
{
    return type == IR_F16 ? 10 : type == IR_F32 ? 23 : 52;
}

static inline int exponent_bias(enum ir_type type)
{
    return (1 << (ir_type_bits(type) - fraction_bits(type) - 2)) - 1;
}

static inline double smallest_normal(enum ir_type type)
{
    return ldexp(1, 1 - exponent_bias(type));
}

static inline uint64_t sign_bit(enum ir_type type)
{
    return low_bits(ir_type_bits(type)) ^ low_bits(ir_type_bits(type) - 1);
}

static inline enum ir_type bits_type(enum ir_type type)
{
    return ir_int_type(ir_type_bits(type));
}

static inline struct ir_node *bits_of(struct ir_builder *b, struct ir_node *x)
{
    return ir_bitcast(b, bits_type(x->type), x);
}

/* A constant of the float type that `like` has. */
static inline struct ir_node *number(struct ir_builder *b, const struct ir_node *like, double value)
{
    return ir_float(b, like->type, value);
}

/* `x op constant` for floats, as ir_op_imm is for integers. */
static inline struct ir_node *op_number(struct ir_builder *b, enum ir_op op, struct ir_node *x, double value)
{
    return ir_op2(b, op, x, number(b, x, value));
}

static inline struct ir_node *is_nan(struct ir_builder *b, struct ir_node *x)
{
    return ir_not(b, ir_feq(b, x, x));
}

static inline struct ir_node *is_negative(struct ir_builder *b, struct ir_node *integer)
{
    return ir_op_imm(b, IR_SLT, integer, 0);
}

static inline struct ir_node *exceeds(struct ir_builder *b, struct ir_node *x, double limit)
{
    return ir_flt(b, number(b, x, limit), x);
}

/* These two let a NaN through, unlike FMIN and FMAX, and are a single instruction on most CPUs. */
static inline struct ir_node *at_most(struct ir_builder *b, struct ir_node *x, double limit)
{
    return ir_select(b, exceeds(b, x, limit), number(b, x, limit), x);
}

static inline struct ir_node *at_least(struct ir_builder *b, struct ir_node *x, double limit)
{
    return ir_select(b, op_number(b, IR_FLT, x, limit), number(b, x, limit), x);
}

static inline struct ir_node *clamp_signed(struct ir_builder *b, struct ir_node *x, int64_t low, int64_t high)
{
    return ir_op_imm(b, IR_SMIN, ir_op_imm(b, IR_SMAX, x, (uint64_t)low), (uint64_t)high);
}

/* `x`, negated where the top bit of the integer `sign` is set. */
static inline struct ir_node *flip_sign(struct ir_builder *b, struct ir_node *x, struct ir_node *sign)
{
    return ir_bitcast(b, x->type, ir_xor(b, bits_of(b, x), ir_op_imm(b, IR_AND, sign, sign_bit(x->type))));
}

static inline struct ir_node *with_sign_of(struct ir_builder *b, struct ir_node *magnitude, struct ir_node *x)
{
    return flip_sign(b, magnitude, bits_of(b, x));
}

static inline bool has_fma(const struct ir_builder *b)
{
    return b->job->target && b->job->target->has_fma;
}

static inline struct ir_node *is_even(struct ir_builder *b, struct ir_node *integer)
{
    return ir_op_imm(b, IR_EQ, ir_op_imm(b, IR_AND, integer, 1), 0);
}

/* Adds flags for the nodes to come, and returns what b->flags must be set back to. */
static inline unsigned add_flags(struct ir_builder *b, unsigned flags)
{
    unsigned old = b->flags;
    b->flags |= flags;
    return old;
}
