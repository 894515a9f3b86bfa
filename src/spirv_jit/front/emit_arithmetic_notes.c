/* For check mode: the operands for which SPIR-V or GLSL.std.450 leaves a result undefined.
 *
 *   %q = OpUDiv %a %b   =>   q = taint(udiv a, b), undefined where b == 0
 *
 * Nothing is reported unless such a result is used. docs/arithmetic.md tells what Tuff gives for it. */
#include <math.h>
#include <spirv/unified1/GLSL.std.450.h>

#include "spirv_jit/front/emit_notes.h"
#include "spirv_jit/math/integers.h"

/* One component of an instruction. */
struct component {
    struct front *f;
    struct ir_builder *b;
    const struct front_inst *in;
    struct ir_node *const *x, *result;
};

static struct ir_node *number(const struct component *c, const struct ir_node *like, double value)
{
    return ir_float(c->b, like->type, value);
}

static struct ir_node *is_nan(const struct component *c, struct ir_node *x)
{
    return ir_not(c->b, ir_feq(c->b, x, x));
}

static struct ir_node *is_finite(const struct component *c, struct ir_node *x)
{
    struct ir_node *size = ir_fabs(c->b, x);
    return ir_flt(c->b, size, number(c, x, INFINITY));
}

static struct ir_node *is_zero(const struct component *c, struct ir_node *x)
{
    return ir_type_is_float(x->type) ? ir_feq(c->b, x, number(c, x, 0)) : ir_op_imm(c->b, IR_EQ, x, 0);
}

/* Whether an unsigned integer of any width is above a small limit. */
static struct ir_node *exceeds(const struct component *c, struct ir_node *x, uint32_t limit)
{
    return ir_not(c->b, ir_op_imm(c->b, IR_ULT, x, limit + 1));
}

/* Integers */

static struct ir_node *divisor_is_zero(const struct component *c)
{
    return is_zero(c, c->x[1]);
}

static struct ir_node *is_lowest(const struct component *c)
{
    return ir_op_imm(c->b, IR_EQ, c->x[0], UINT64_C(1) << (ir_type_bits(c->x[0]->type) - 1));
}

static struct ir_node *quotient_overflows(const struct component *c)
{
    struct ir_node *is_minus_one = ir_op_imm(c->b, IR_EQ, c->x[1], UINT64_MAX);
    return ir_and(c->b, is_lowest(c), is_minus_one);
}

static struct ir_node *either_is_negative(const struct component *c)
{
    return ir_op_imm(c->b, IR_SLT, ir_or(c->b, c->x[0], c->x[1]), 0);
}

static struct ir_node *shift_is_too_far(const struct component *c)
{
    return exceeds(c, c->x[1], ir_type_bits(c->result->type) - 1);
}

static struct ir_node *field_is_outside(const struct component *c)
{
    struct ir_builder *b = c->b;
    struct ir_node *const *place = c->x + (c->in->op == SpvOpBitFieldInsert ? 2 : 1);
    uint32_t width = ir_type_bits(c->result->type);
    struct ir_node *offset = ir_zext(b, IR_I32, ir_op_imm(b, IR_UMIN, place[0], width + 1));
    struct ir_node *count = ir_zext(b, IR_I32, ir_op_imm(b, IR_UMIN, place[1], width + 1));
    return exceeds(c, ir_add(b, offset, count), width);
}

static struct ir_node *wraps(const struct component *c, bool is_signed)
{
    struct ir_builder *b = c->b;
    struct ir_node *x = c->x[0], *y = c->x[1], *result = c->result, *changed = ir_xor(b, x, result), *high;
    switch (c->in->op) {
    case SpvOpIAdd:
        return is_signed ? ir_op_imm(b, IR_SLT, ir_and(b, changed, ir_xor(b, y, result)), 0) : ir_ult(b, result, x);
    case SpvOpISub: return is_signed ? ir_op_imm(b, IR_SLT, ir_and(b, changed, ir_xor(b, x, y)), 0) : ir_ult(b, x, y);
    case SpvOpIMul:
        high = math_multiply_high(b, x, y, is_signed);
        return ir_ne(b, high,
                     is_signed ? ir_op_imm(b, IR_SSHR, result, ir_type_bits(x->type) - 1) : ir_const(b, x->type, 0));
    case SpvOpShiftLeftLogical:
        return ir_ne(b, ir_op2(b, is_signed ? IR_SSHR : IR_USHR, result, ir_zext(b, x->type, y)), x);
    default: return is_signed ? is_lowest(c) : ir_bool(b, false);
    }
}

static struct ir_node *wraps_against_promise(const struct component *c)
{
    struct ir_node *does = ir_bool(c->b, false);
    if (front_decoration(c->f, c->in->result, SpvDecorationNoSignedWrap))
        does = wraps(c, true);
    if (front_decoration(c->f, c->in->result, SpvDecorationNoUnsignedWrap))
        does = ir_or(c->b, does, wraps(c, false));
    return does;
}

static struct ir_node *unsigned_bounds_cross(const struct component *c)
{
    return ir_ult(c->b, c->x[2], c->x[1]);
}

static struct ir_node *signed_bounds_cross(const struct component *c)
{
    return ir_slt(c->b, c->x[2], c->x[1]);
}

/* Floats */

static struct ir_node *does_not_fit(const struct component *c)
{
    struct ir_builder *b = c->b;
    bool is_signed = c->in->op == SpvOpConvertFToS;
    double end = ldexp(1, (int)ir_type_bits(c->result->type) - is_signed);
    struct ir_node *whole = ir_ftrunc(b, ir_fconvert(b, MAX(c->x[0]->type, IR_F32), c->x[0]));
    struct ir_node *is_above_start = ir_fle(b, number(c, whole, is_signed ? -end : 0), whole);
    return ir_not(b, ir_and(b, is_above_start, ir_flt(b, whole, number(c, whole, end))));
}

static struct ir_node *is_negative(const struct component *c)
{
    return ir_flt(c->b, c->x[0], number(c, c->x[0], 0));
}

static struct ir_node *is_not_positive(const struct component *c)
{
    return ir_fle(c->b, c->x[0], number(c, c->x[0], 0));
}

static struct ir_node *is_below_one(const struct component *c)
{
    return ir_flt(c->b, c->x[0], number(c, c->x[0], 1));
}

static struct ir_node *is_beyond_one(const struct component *c)
{
    struct ir_node *size = ir_fabs(c->b, c->x[0]);
    return ir_flt(c->b, number(c, size, 1), size);
}

static struct ir_node *is_one_or_beyond(const struct component *c)
{
    struct ir_node *size = ir_fabs(c->b, c->x[0]);
    return ir_fle(c->b, number(c, size, 1), size);
}

static struct ir_node *both_are_zero(const struct component *c)
{
    struct ir_node *first = is_zero(c, c->x[0]);
    return ir_and(c->b, first, is_zero(c, c->x[1]));
}

static struct ir_node *has_no_power(const struct component *c)
{
    struct ir_node *of_zero = ir_fle(c->b, c->x[1], number(c, c->x[1], 0));
    of_zero = ir_and(c->b, of_zero, is_zero(c, c->x[0]));
    return ir_or(c->b, of_zero, is_negative(c));
}

static struct ir_node *is_not_finite(const struct component *c)
{
    return ir_not(c->b, is_finite(c, c->x[0]));
}

static struct ir_node *scales_too_far(const struct component *c)
{
    struct ir_builder *b = c->b;
    struct ir_node *exponent = ir_sext(b, MAX(c->x[1]->type, IR_I32), c->x[1]);
    struct ir_node *is_too_high =
        ir_slt(b, ir_const(b, exponent->type, c->result->type == IR_F64 ? 1024 : 128), exponent);
    struct ir_node *overflows = ir_not(b, is_finite(c, c->result));
    return ir_or(b, is_too_high, ir_and(b, overflows, is_finite(c, c->x[0])));
}

static struct ir_node *float_bounds_cross(const struct component *c)
{
    return ir_flt(c->b, c->x[2], c->x[1]);
}

static struct ir_node *edges_cross(const struct component *c)
{
    return ir_fle(c->b, c->x[1], c->x[0]);
}

static struct ir_node *has_nan(const struct component *c)
{
    struct ir_node *has = ir_bool(c->b, false);
    for (unsigned i = 0; i < 3 && c->x[i]; i++)
        has = ir_or(c->b, has, is_nan(c, c->x[i]));
    return has;
}

struct rule {
    uint32_t opcode;
    enum undefined_cause cause;
    struct ir_node *(*applies)(const struct component *c);
};

/* Of two rules that apply, the first is named. */
static const struct rule core_rules[] = {
    {SpvOpUDiv, CAUSE_ZERO_DIVISOR, divisor_is_zero},
    {SpvOpSDiv, CAUSE_ZERO_DIVISOR, divisor_is_zero},
    {SpvOpUMod, CAUSE_ZERO_DIVISOR, divisor_is_zero},
    {SpvOpSRem, CAUSE_ZERO_DIVISOR, divisor_is_zero},
    {SpvOpSMod, CAUSE_ZERO_DIVISOR, divisor_is_zero},
    {SpvOpFRem, CAUSE_ZERO_DIVISOR, divisor_is_zero},
    {SpvOpFMod, CAUSE_ZERO_DIVISOR, divisor_is_zero},
    {SpvOpSDiv, CAUSE_OVERFLOW, quotient_overflows},
    {SpvOpSRem, CAUSE_OVERFLOW, quotient_overflows},
    {SpvOpSMod, CAUSE_OVERFLOW, quotient_overflows},
    {SpvOpSRem, CAUSE_NEGATIVE_REMAINDER, either_is_negative},
    {SpvOpSMod, CAUSE_NEGATIVE_REMAINDER, either_is_negative},
    {SpvOpShiftLeftLogical, CAUSE_SHIFT, shift_is_too_far},
    {SpvOpShiftRightLogical, CAUSE_SHIFT, shift_is_too_far},
    {SpvOpShiftRightArithmetic, CAUSE_SHIFT, shift_is_too_far},
    {SpvOpIAdd, CAUSE_OVERFLOW, wraps_against_promise},
    {SpvOpISub, CAUSE_OVERFLOW, wraps_against_promise},
    {SpvOpIMul, CAUSE_OVERFLOW, wraps_against_promise},
    {SpvOpShiftLeftLogical, CAUSE_OVERFLOW, wraps_against_promise},
    {SpvOpSNegate, CAUSE_OVERFLOW, wraps_against_promise},
    {SpvOpBitFieldInsert, CAUSE_BIT_FIELD, field_is_outside},
    {SpvOpBitFieldUExtract, CAUSE_BIT_FIELD, field_is_outside},
    {SpvOpBitFieldSExtract, CAUSE_BIT_FIELD, field_is_outside},
    {SpvOpConvertFToU, CAUSE_CONVERSION, does_not_fit},
    {SpvOpConvertFToS, CAUSE_CONVERSION, does_not_fit},
};

static const struct rule glsl_rules[] = {
    {GLSLstd450Sqrt, CAUSE_DOMAIN, is_negative},
    {GLSLstd450InverseSqrt, CAUSE_DOMAIN, is_not_positive},
    {GLSLstd450Log, CAUSE_DOMAIN, is_not_positive},
    {GLSLstd450Log2, CAUSE_DOMAIN, is_not_positive},
    {GLSLstd450Pow, CAUSE_DOMAIN, has_no_power},
    {GLSLstd450Asin, CAUSE_DOMAIN, is_beyond_one},
    {GLSLstd450Acos, CAUSE_DOMAIN, is_beyond_one},
    {GLSLstd450Acosh, CAUSE_DOMAIN, is_below_one},
    {GLSLstd450Atanh, CAUSE_DOMAIN, is_one_or_beyond},
    {GLSLstd450Atan2, CAUSE_DOMAIN, both_are_zero},
    {GLSLstd450Frexp, CAUSE_DOMAIN, is_not_finite},
    {GLSLstd450Ldexp, CAUSE_OVERFLOW, scales_too_far},
    {GLSLstd450SAbs, CAUSE_OVERFLOW, wraps_against_promise},
    {GLSLstd450UClamp, CAUSE_CROSSED_BOUNDS, unsigned_bounds_cross},
    {GLSLstd450SClamp, CAUSE_CROSSED_BOUNDS, signed_bounds_cross},
    {GLSLstd450FClamp, CAUSE_CROSSED_BOUNDS, float_bounds_cross},
    {GLSLstd450NClamp, CAUSE_CROSSED_BOUNDS, float_bounds_cross},
    {GLSLstd450SmoothStep, CAUSE_CROSSED_BOUNDS, edges_cross},
    {GLSLstd450FMin, CAUSE_NAN_OPERAND, has_nan},
    {GLSLstd450FMax, CAUSE_NAN_OPERAND, has_nan},
    {GLSLstd450FClamp, CAUSE_NAN_OPERAND, has_nan},
};

struct ir_node *front_check_arithmetic(struct front *f, const struct front_inst *in, uint32_t opcode,
                                       struct ir_node *const *x, struct ir_node *result)
{
    if (!f->call || !job_checks(f->job, 1 << CHECK_ARITHMETIC))
        return result;
    bool is_glsl = in->op == SpvOpExtInst;
    const struct rule *rules = is_glsl ? glsl_rules : core_rules;
    const struct component component = {f, f->b, in, x, result};
    for (size_t i = 0; i < (is_glsl ? COUNT_OF(glsl_rules) : COUNT_OF(core_rules)); i++)
        if (rules[i].opcode == opcode)
            result = front_undefined_if(f, result, rules[i].applies(&component), rules[i].cause);
    return result;
}

/* Instructions on whole vectors and matrices */

static void check_component_index(struct front *f, const struct front_inst *in, uint32_t n)
{
    struct ir_node *index = front_scalar(f, in, n, FRONT_INT);
    uint32_t length = front_operand_in_place(f, in, 0, NULL)->type->length;
    index = ir_zext(f->b, MAX(index->type, IR_I32), index);
    front_result_undefined_if(f, in, ir_not(f->b, ir_op_imm(f->b, IR_ULT, index, length)), CAUSE_COMPONENT);
}

/* MatrixInverse is undefined for a singular matrix, and PackDouble2x32 for the bits of an infinity or a NaN. */
static void check_made_finite(struct front *f, const struct front_inst *in)
{
    const struct component c = {f, f->b, in};
    const struct front_value *given = front_operand(f, in, 2), *made = front_id(f, in->result)->value;
    struct ir_node *is_undefined = ir_bool(f->b, false);
    for (uint32_t i = 0; i < made->type->count && ir_type_is_float(made->type->scalar); i++)
        is_undefined = ir_or(f->b, is_undefined, ir_not(f->b, is_finite(&c, made->nodes[i])));
    for (uint32_t i = 0; i < given->type->count && ir_type_is_float(given->type->scalar); i++)
        is_undefined = ir_and(f->b, is_undefined, is_finite(&c, given->nodes[i]));
    front_result_undefined_if(f, in, is_undefined, CAUSE_DOMAIN);
}

/* A component that a shuffle leaves out is like a variable that nothing wrote. */
static void check_shuffle(struct front *f, const struct front_inst *in)
{
    const struct front_value *made = front_id(f, in->result)->value;
    if (!made->nodes || in->operand_count != 2 + made->type->count)
        return;
    struct front_value *result = front_value_create(f, made->type);
    for (uint32_t i = 0; i < made->type->count; i++) {
        struct ir_node *is_left_out = ir_bool(f->b, in->operands[2 + i] == UINT32_MAX);
        result->nodes[i] = front_undefined_if(f, made->nodes[i], is_left_out, CAUSE_COMPONENT);
    }
    front_bind(f, in, result);
}

void front_check_whole_result(struct front *f, const struct front_inst *in)
{
    if (!f->call || !job_checks(f->job, 1 << CHECK_ARITHMETIC))
        return;
    if (in->op == SpvOpVectorExtractDynamic || in->op == SpvOpVectorInsertDynamic)
        check_component_index(f, in, in->op == SpvOpVectorExtractDynamic ? 1 : 2);
    else if (in->op == SpvOpVectorShuffle)
        check_shuffle(f, in);
    else if (in->op == SpvOpExtInst &&
             (in->operands[1] == GLSLstd450MatrixInverse || in->operands[1] == GLSLstd450PackDouble2x32))
        check_made_finite(f, in);
}
