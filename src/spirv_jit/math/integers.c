/* Wide products, saturation and bit fields. */
#include "spirv_jit/math/integers.h"

#include "spirv_jit/math/shorthand.h"

/* All ones for a negative number, else zero. */
static struct ir_node *sign_mask(struct ir_builder *b, struct ir_node *x)
{
    return ir_op_imm(b, IR_SSHR, x, ir_type_bits(x->type) - 1);
}

static struct ir_node *multiply_high_64(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    struct ir_node *x_low = ir_op_imm(b, IR_AND, x, UINT32_MAX);
    struct ir_node *x_high = ir_op_imm(b, IR_USHR, x, 32);
    struct ir_node *y_low = ir_op_imm(b, IR_AND, y, UINT32_MAX);
    struct ir_node *y_high = ir_op_imm(b, IR_USHR, y, 32);
    struct ir_node *first = ir_op_imm(b, IR_USHR, ir_mul(b, x_low, y_low), 32);
    first = ir_add(b, first, ir_mul(b, x_high, y_low));
    struct ir_node *second = ir_op_imm(b, IR_AND, first, UINT32_MAX);
    second = ir_add(b, second, ir_mul(b, x_low, y_high));
    struct ir_node *high = ir_mul(b, x_high, y_high);
    high = ir_add(b, high, ir_op_imm(b, IR_USHR, first, 32));
    return ir_add(b, high, ir_op_imm(b, IR_USHR, second, 32));
}

struct ir_node *math_multiply_high(struct ir_builder *b, struct ir_node *x, struct ir_node *y, bool is_signed)
{
    unsigned width = ir_type_bits(x->type);
    if (width < 64) {
        enum ir_op extend = is_signed ? IR_SEXT : IR_ZEXT;
        struct ir_node *wide = ir_convert(b, extend, ir_int_type(2 * width), x);
        return math_part(b, x->type, ir_mul(b, wide, ir_convert(b, extend, wide->type, y)), 1);
    }
    struct ir_node *high = multiply_high_64(b, x, y);
    if (!is_signed)
        return high;
    high = ir_sub(b, high, ir_and(b, sign_mask(b, x), y));
    return ir_sub(b, high, ir_and(b, sign_mask(b, y), x));
}

struct ir_node *math_add_saturating(struct ir_builder *b, struct ir_node *x, struct ir_node *y, bool is_signed)
{
    if (!is_signed)
        return ir_add(b, ir_umin(b, x, ir_not(b, y)), y);
    struct ir_node *sum = ir_add(b, x, y);
    struct ir_node *changed = ir_xor(b, sum, x);
    struct ir_node *overflow = is_negative(b, ir_and(b, changed, ir_xor(b, sum, y)));
    return ir_select(b, overflow, ir_op_imm(b, IR_XOR, sign_mask(b, x), sign_bit(x->type) - 1), sum);
}

struct ir_node *math_modulo(struct ir_builder *b, struct ir_node *remainder, struct ir_node *y)
{
    struct ir_node *wrong_sign = is_negative(b, ir_xor(b, remainder, y));
    wrong_sign = ir_and(b, wrong_sign, ir_op_imm(b, IR_NE, remainder, 0));
    return ir_select(b, wrong_sign, ir_add(b, remainder, y), remainder);
}

/* The low `count` bits, where `count` may be the whole width. */
static struct ir_node *low_mask(struct ir_builder *b, struct ir_node *count)
{
    struct ir_node *ones = ir_const(b, count->type, UINT64_MAX);
    struct ir_node *mask = ir_not(b, ir_shl(b, ones, count));
    return ir_select(b, ir_op_imm(b, IR_ULT, count, ir_type_bits(count->type)), mask, ones);
}

struct ir_node *math_insert_bits(struct ir_builder *b, struct ir_node *base, struct ir_node *field,
                                 struct ir_node *offset, struct ir_node *count)
{
    offset = ir_zext(b, base->type, offset);
    struct ir_node *mask = ir_shl(b, low_mask(b, ir_zext(b, base->type, count)), offset);
    struct ir_node *kept = ir_and(b, base, ir_not(b, mask));
    return ir_or(b, kept, ir_and(b, ir_shl(b, field, offset), mask));
}

struct ir_node *math_extract_bits(struct ir_builder *b, struct ir_node *base, struct ir_node *offset,
                                  struct ir_node *count, bool is_signed)
{
    offset = ir_zext(b, base->type, offset);
    count = ir_zext(b, base->type, count);
    if (!is_signed) {
        struct ir_node *mask = low_mask(b, count);
        return ir_and(b, ir_ushr(b, base, offset), mask);
    }
    struct ir_node *zero = ir_const(b, base->type, 0);
    struct ir_node *spare = ir_sub(b, ir_const(b, base->type, ir_type_bits(base->type)), count);
    struct ir_node *field = ir_sshr(b, ir_shl(b, base, ir_sub(b, spare, offset)), spare);
    return ir_select(b, ir_eq(b, count, zero), zero, field);
}

struct ir_node *math_lowest_bit(struct ir_builder *b, struct ir_node *x)
{
    struct ir_node *none = ir_sext(b, x->type, ir_op_imm(b, IR_EQ, x, 0));
    return ir_or(b, ir_ctz(b, x), none);
}

struct ir_node *math_highest_bit(struct ir_builder *b, struct ir_node *x, bool is_signed)
{
    struct ir_node *zeros = ir_clz(b, is_signed ? ir_xor(b, x, sign_mask(b, x)) : x);
    return ir_sub(b, ir_const(b, x->type, ir_type_bits(x->type) - 1), zeros);
}

/* The whole, if the parts are just what math_part made of it; shaders often unpack bytes only to pack them again. */
static struct ir_node *rejoin(struct ir_builder *b, enum ir_type type, struct ir_node *const *parts, uint32_t count)
{
    if (parts[0]->op != IR_TRUNC || parts[0]->args[0]->type != type)
        return NULL;
    struct ir_node *whole = parts[0]->args[0];
    for (uint32_t i = 1; i < count; i++) {
        if (parts[i] != math_part(b, parts[0]->type, whole, i))
            return NULL;
    }
    return count * ir_type_bits(parts[0]->type) == ir_type_bits(type) ? whole : NULL;
}

struct ir_node *math_join(struct ir_builder *b, enum ir_type type, struct ir_node *const *parts, uint32_t count)
{
    struct ir_node *whole = rejoin(b, type, parts, count);
    if (whole)
        return whole;
    uint64_t width = ir_type_bits(parts[0]->type);
    whole = ir_zext(b, type, bits_of(b, parts[0]));
    for (uint32_t i = 1; i < count; i++)
        whole = ir_or(b, whole, ir_op_imm(b, IR_SHL, ir_zext(b, type, bits_of(b, parts[i])), i * width));
    return whole;
}

struct ir_node *math_part(struct ir_builder *b, enum ir_type type, struct ir_node *whole, uint32_t index)
{
    struct ir_node *shifted = ir_op_imm(b, IR_USHR, bits_of(b, whole), (uint64_t)index * ir_type_bits(type));
    return ir_bitcast(b, type, ir_trunc(b, bits_type(type), shifted));
}
