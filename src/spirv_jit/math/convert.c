/* Directed rounding, and narrow float formats. The CPU only rounds to nearest, so a directed conversion does that and
 * then steps to the neighbour if it went the wrong way. */
#include "spirv_jit/math/convert.h"

#include "spirv_jit/math/floats.h"
#include "spirv_jit/math/shorthand.h"

enum { SINGLE_BIAS = 127, SINGLE_FRACTION_BITS = 23, SINGLE_INFINITY = 0x7f800000 };

static const struct format {
    enum ir_type carrier;
    unsigned fraction_bits;
    int bias;
    uint32_t largest; /* the next code is infinity, if there is one */
    uint32_t nan;
} formats[] = {
    [MATH_HALF] = {IR_I16, 10, 15, 0x7bff, 0x7e00},
    [MATH_BFLOAT16] = {IR_I16, 7, SINGLE_BIAS, 0x7f7f, 0x7fc0},
    [MATH_E4M3] = {IR_I8, 3, 7, 0x7e, 0x7f},
    [MATH_E5M2] = {IR_I8, 2, 15, 0x7b, 0x7e},
};

/* From the code of a value that was rounded toward zero. */
static struct ir_node *finish_rounding(struct ir_builder *b, struct ir_node *code, struct ir_node *inexact,
                                       enum math_rounding rounding)
{
    return rounding == MATH_TO_ODD ? ir_or(b, code, ir_zext(b, code->type, inexact)) : code;
}

/* `code` holds the bits of `nearest`, a narrower neighbour of `x` that has been widened again. */
static struct ir_node *redirect(struct ir_builder *b, struct ir_node *code, struct ir_node *nearest, struct ir_node *x,
                                enum math_rounding rounding)
{
    struct ir_node *wanted = ir_fabs(b, x);
    struct ir_node *got = ir_fabs(b, nearest);
    struct ir_node *over = ir_flt(b, wanted, got);
    struct ir_node *inexact = ir_or(b, over, ir_flt(b, got, wanted));
    code = ir_sub(b, code, ir_zext(b, code->type, over));
    return finish_rounding(b, code, inexact, rounding);
}

/* Drops the bits that the float has no room for, which leaves a conversion that is exact. */
static struct ir_node *convert_integer(struct ir_builder *b, enum ir_type type, struct ir_node *x, bool is_signed,
                                       enum math_rounding rounding)
{
    unsigned width = ir_type_bits(x->type);
    unsigned precision = fraction_bits(type) + 1;
    struct ir_node *negative = is_signed ? is_negative(b, x) : ir_bool(b, false);
    struct ir_node *magnitude = ir_select(b, negative, ir_sub(b, ir_const(b, x->type, 0), x), x);
    struct ir_node *room = ir_const(b, x->type, width - precision);
    struct ir_node *dropped = ir_sub(b, room, ir_umin(b, ir_clz(b, magnitude), room));
    struct ir_node *kept = ir_and(b, magnitude, ir_shl(b, ir_const(b, x->type, UINT64_MAX), dropped));
    if (type == IR_F16)
        kept = ir_op_imm(b, IR_UMIN, kept, 65504);

    struct ir_node *code = bits_of(b, ir_u2f(b, type, kept));
    code = finish_rounding(b, code, ir_ne(b, kept, magnitude), rounding);
    struct ir_node *value = ir_bitcast(b, type, code);
    return ir_select(b, negative, ir_fneg(b, value), value);
}

struct ir_node *math_convert(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *x,
                             enum math_rounding rounding)
{
    unsigned room = op == IR_FCONVERT ? ir_type_bits(type) : fraction_bits(type) + 1;
    if (rounding == MATH_TO_NEAREST || ir_type_bits(x->type) <= room)
        return ir_convert(b, op, type, x);

    unsigned flags = b->flags;
    b->flags = IR_EXACT;
    struct ir_node *result;
    if (op == IR_FCONVERT) {
        struct ir_node *nearest = ir_fconvert(b, type, x);
        struct ir_node *code = bits_of(b, nearest);
        result = ir_bitcast(b, type, redirect(b, code, ir_fconvert(b, x->type, nearest), x, rounding));
    } else {
        result = convert_integer(b, type, x, op == IR_S2F, rounding);
    }
    b->flags = flags;
    return result;
}

static uint32_t rebias(const struct format *format)
{
    return (uint32_t)(SINGLE_BIAS - format->bias) << SINGLE_FRACTION_BITS;
}

static double smallest_denormal(const struct format *format)
{
    return ldexp(1, 1 - format->bias - (int)format->fraction_bits);
}

struct ir_node *math_decode(struct ir_builder *b, enum math_format name, struct ir_node *code)
{
    const struct format *format = &formats[name];
    struct ir_node *wide = ir_zext(b, IR_I32, code);
    struct ir_node *topmost = ir_op_imm(b, IR_SHL, wide, 32 - ir_type_bits(format->carrier));
    if (name == MATH_BFLOAT16)
        return ir_bitcast(b, IR_F32, topmost);

    struct ir_node *magnitude = ir_op_imm(b, IR_AND, wide, sign_bit(format->carrier) - 1);
    struct ir_node *aligned = ir_op_imm(b, IR_SHL, magnitude, SINGLE_FRACTION_BITS - format->fraction_bits);
    struct ir_node *normal = ir_op_imm(b, IR_ADD, aligned, rebias(format));
    struct ir_node *special = ir_op_imm(b, IR_OR, aligned, SINGLE_INFINITY);
    struct ir_node *denormal = op_number(b, IR_FMUL, ir_s2f(b, IR_F32, magnitude), smallest_denormal(format));
    struct ir_node *bits = ir_select(b, ir_op_imm(b, IR_SLT, magnitude, format->largest + 1), normal, special);
    struct ir_node *value = ir_bitcast(b, IR_F32, bits);
    value = ir_select(b, ir_op_imm(b, IR_SLT, magnitude, UINT64_C(1) << format->fraction_bits), denormal, value);
    return flip_sign(b, value, topmost);
}

/* The I32 code that is nearest to a positive F32, as if the exponent had no upper limit. */
static struct ir_node *nearest_code(struct ir_builder *b, const struct format *format, struct ir_node *magnitude)
{
    unsigned shift = SINGLE_FRACTION_BITS - format->fraction_bits;
    struct ir_node *bits = bits_of(b, magnitude);
    struct ir_node *odd = ir_op_imm(b, IR_AND, ir_op_imm(b, IR_USHR, bits, shift), 1);
    struct ir_node *nudged = ir_add(b, ir_op_imm(b, IR_ADD, bits, low_bits(shift - 1) - rebias(format)), odd);
    struct ir_node *normal = ir_op_imm(b, IR_USHR, nudged, shift);
    if (format->bias == SINGLE_BIAS)
        return normal;

    /* The last place of this sum is worth the smallest denormal, so the addition does the rounding. */
    struct ir_node *rounder = number(b, magnitude, ldexp(smallest_denormal(format), SINGLE_FRACTION_BITS));
    struct ir_node *denormal = bits_of(b, ir_fadd(b, magnitude, rounder));
    denormal = ir_sub(b, denormal, bits_of(b, rounder));
    return ir_select(b, op_number(b, IR_FLT, magnitude, ldexp(1, 1 - format->bias)), denormal, normal);
}

struct ir_node *math_encode(struct ir_builder *b, enum math_format name, struct ir_node *x, enum math_rounding rounding,
                            bool saturate)
{
    const struct format *format = &formats[name];
    unsigned flags = b->flags;
    b->flags = IR_EXACT;
    x = math_convert(b, IR_FCONVERT, IR_F32, x, MATH_TO_ODD);
    struct ir_node *code = nearest_code(b, format, ir_fabs(b, x));
    if (rounding != MATH_TO_NEAREST) {
        struct ir_node *finite = ir_op_imm(b, IR_UMIN, code, format->largest);
        finite = redirect(b, finite, math_decode(b, name, finite), x, rounding);
        code = ir_select(b, op_number(b, IR_FLT, ir_fabs(b, x), INFINITY), finite, code);
    }
    code = ir_op_imm(b, IR_UMIN, code, format->largest + !saturate);
    code = ir_select(b, ir_feq(b, x, x), code, ir_u32(b, format->nan));
    struct ir_node *sign = ir_op_imm(b, IR_USHR, bits_of(b, x), 32 - ir_type_bits(format->carrier));
    code = ir_or(b, code, ir_op_imm(b, IR_AND, sign, sign_bit(format->carrier)));
    b->flags = flags;
    return ir_trunc(b, format->carrier, code);
}

struct ir_node *math_quantize_to_half(struct ir_builder *b, struct ir_node *x)
{
    unsigned flags = b->flags;
    b->flags = IR_EXACT;
    x = ir_fconvert(b, x->type, ir_fconvert(b, IR_F16, math_flush_below(b, x, smallest_normal(IR_F16))));
    b->flags = flags;
    return x;
}

static double normalized_one(enum ir_type type, bool is_signed)
{
    return (double)low_bits(ir_type_bits(type) - is_signed);
}

struct ir_node *math_pack_normalized(struct ir_builder *b, enum ir_type type, struct ir_node *x, bool is_signed)
{
    x = ir_select(b, ir_feq(b, x, x), x, number(b, x, 0));
    x = at_most(b, at_least(b, x, is_signed ? -1 : 0), 1);
    unsigned flags = add_flags(b, IR_IN_RANGE);
    x = ir_f2s(b, IR_I32, ir_fround(b, op_number(b, IR_FMUL, x, normalized_one(type, is_signed))));
    b->flags = flags;
    return ir_trunc(b, type, x);
}

struct ir_node *math_unpack_normalized(struct ir_builder *b, struct ir_node *code, bool is_signed)
{
    struct ir_node *x = ir_s2f(b, IR_F32, ir_convert(b, is_signed ? IR_SEXT : IR_ZEXT, IR_I32, code));
    x = op_number(b, IR_FDIV, x, normalized_one(code->type, is_signed));
    return is_signed ? at_least(b, x, -1) : x;
}
