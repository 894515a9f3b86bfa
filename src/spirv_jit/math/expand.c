/* Expands conversions and integer division; see expand.h. */
#include "spirv_jit/math/expand.h"

#include "spirv_jit/math/convert.h"
#include "spirv_jit/math/shorthand.h"

static struct ir_node *from_half(struct ir_builder *b, struct ir_node *x, bool has_half_conversions)
{
    if (x->type != IR_F16)
        return x;
    return has_half_conversions ? ir_fconvert(b, IR_F32, x) : math_decode(b, MATH_HALF, bits_of(b, x));
}

static struct ir_node *to_half(struct ir_builder *b, struct ir_node *x, bool has_half_conversions)
{
    if (has_half_conversions)
        return ir_fconvert(b, IR_F16, math_convert(b, IR_FCONVERT, IR_F32, x, MATH_TO_ODD));
    return ir_bitcast(b, IR_F16, math_encode(b, MATH_HALF, x, MATH_TO_NEAREST, false));
}

/* `type` is F32 or F64. */
static struct ir_node *to_float(struct ir_builder *b, enum ir_type type, struct ir_node *x, bool is_signed)
{
    if (x->type == IR_I64)
        return ir_convert(b, is_signed ? IR_S2F : IR_U2F, type, x);
    x = ir_convert(b, is_signed ? IR_SEXT : IR_ZEXT, IR_I32, x);
    if (is_signed || x->max <= INT32_MAX)
        return ir_s2f(b, type, x);
    if (type == IR_F64)
        return op_number(b, IR_FADD, ir_s2f(b, type, ir_op_imm(b, IR_XOR, x, sign_bit(IR_I32))), 0x1p31);

    /* Both halves and the product are exact, so only the sum rounds. */
    struct ir_node *high = ir_s2f(b, type, ir_op_imm(b, IR_USHR, x, 16));
    struct ir_node *low = ir_s2f(b, type, ir_op_imm(b, IR_AND, x, UINT16_MAX));
    return ir_fmad(b, high, number(b, high, 0x1p16), low);
}

/* `x` is an F32 or F64 within the range of `type`. */
static struct ir_node *to_integer(struct ir_builder *b, enum ir_type type, struct ir_node *x, bool is_signed)
{
    if (type == IR_I64)
        return ir_convert(b, is_signed ? IR_F2S : IR_F2U, type, x);
    if (is_signed || type != IR_I32)
        return ir_trunc(b, type, ir_f2s(b, IR_I32, x));
    struct ir_node *small = op_number(b, IR_FLT, x, 0x1p31);
    struct ir_node *low = ir_f2s(b, IR_I32, ir_select(b, small, x, op_number(b, IR_FSUB, x, 0x1p31)));
    return ir_select(b, small, low, ir_op_imm(b, IR_OR, low, sign_bit(IR_I32)));
}

static struct ir_node *to_integer_saturating(struct ir_builder *b, enum ir_type type, struct ir_node *x, bool is_signed)
{
    unsigned value_bits = ir_type_bits(type) - is_signed;
    double limit = ldexp(1, (int)value_bits);
    struct ir_node *zero = number(b, x, 0);
    if (is_signed)
        x = at_least(b, ir_select(b, ir_feq(b, x, x), x, zero), -limit);
    else
        x = ir_select(b, ir_flt(b, zero, x), x, zero);
    if (value_bits <= fraction_bits(x->type))
        return to_integer(b, type, at_most(b, x, limit - 1), is_signed);
    struct ir_node *value = to_integer(b, type, x, is_signed);
    return ir_select(b, op_number(b, IR_FLT, x, limit), value, ir_const(b, type, low_bits(value_bits)));
}

/* A quotient that is not whole lies at least 1 / |x| of itself from the next integer. So if the float holds `x`
 * exactly, rounding the quotient does not carry it across. */
static struct ir_node *divide(struct ir_builder *b, enum ir_op op, struct ir_node *x, struct ir_node *y)
{
    bool is_signed = op == IR_SDIV || op == IR_SREM;
    enum ir_type type = x->type;
    enum ir_type through = x->max <= low_bits(fraction_bits(IR_F32)) ? IR_F32 : IR_F64;
    struct ir_node *one = ir_const(b, type, 1);
    y = is_signed ? ir_select(b, ir_op_imm(b, IR_EQ, y, 0), one, y) : ir_umax(b, y, one);

    struct ir_node *dividend = to_float(b, through, x, is_signed);
    struct ir_node *quotient = ir_fdiv(b, dividend, to_float(b, through, y, is_signed));
    quotient = ir_trunc(b, type, ir_f2s(b, IR_I32, quotient));
    if (through == IR_F64) {
        /* Only these divisors can give a quotient that is out of range for F2S. */
        struct ir_node *unit = ir_const(b, type, is_signed ? UINT64_MAX : 1);
        struct ir_node *whole = is_signed ? ir_sub(b, ir_const(b, type, 0), x) : x;
        quotient = ir_select(b, ir_eq(b, y, unit), whole, quotient);
    }
    return op == IR_UDIV || op == IR_SDIV ? quotient : ir_sub(b, x, ir_mul(b, quotient, y));
}

bool math_is_native(const struct ir_node *model, struct ir_node *const *args, bool has_half_conversions)
{
    enum ir_type to = model->type;
    switch (model->op) {
    case IR_UDIV:
    case IR_UREM:
    case IR_SDIV:
    case IR_SREM: return to == IR_I64 || ir_is_const(args[1]);
    case IR_FCONVERT:
        if (to != IR_F16 && args[0]->type != IR_F16)
            return true;
        return has_half_conversions && to != IR_F64 && args[0]->type != IR_F64;
    case IR_U2F:
    case IR_S2F: return to != IR_F16 && args[0]->type >= (model->op == IR_S2F ? IR_I32 : IR_I64);
    case IR_F2U:
    case IR_F2S:
        return (model->flags & IR_IN_RANGE) && args[0]->type != IR_F16 && to >= (model->op == IR_F2S ? IR_I32 : IR_I64);
    default: return true;
    }
}

static struct ir_node *expand(struct ir_builder *b, const struct ir_node *model, struct ir_node *const *args,
                              bool has_half_conversions)
{
    enum ir_type to = model->type;
    bool is_signed = model->op == IR_S2F || model->op == IR_F2S;
    struct ir_node *x = from_half(b, args[0], has_half_conversions);
    switch (model->op) {
    case IR_FCONVERT:
        if (to == IR_F16)
            return to_half(b, x, has_half_conversions);
        return ir_fconvert(b, to, x);
    case IR_U2F:
    case IR_S2F:
        /* An integer that F32 has to round overflows F16 anyway. */
        if (to == IR_F16)
            return to_half(b, to_float(b, IR_F32, x, is_signed), has_half_conversions);
        return to_float(b, to, x, is_signed);
    case IR_F2U:
    case IR_F2S: return (model->flags & IR_IN_RANGE ? to_integer : to_integer_saturating)(b, to, x, is_signed);
    default: return divide(b, model->op, x, args[1]);
    }
}

struct ir_node *math_expand(struct ir_builder *b, const struct ir_node *model, struct ir_node *const *args,
                            bool has_half_conversions)
{
    if (math_is_native(model, args, has_half_conversions))
        return NULL;
    unsigned flags = b->flags;
    b->flags = IR_EXACT | IR_IN_RANGE;
    struct ir_node *result = expand(b, model, args, has_half_conversions);
    b->flags = flags;
    return result;
}
