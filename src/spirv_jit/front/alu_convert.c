/* Conversions and bit casts between numbers. */
#include "spirv_jit/front/alu.h"
#include "spirv_jit/math/convert.h"
#include "spirv_jit/math/integers.h"

static struct ir_node *to_integer(struct alu *a, struct ir_node *const *x)
{
    return ir_convert(a->b, a->rule->detail, a->in->type->scalar, x[0]);
}

static struct ir_node *to_float(struct alu *a, struct ir_node *const *x)
{
    const struct front_type *type = a->in->type;
    enum ir_op op = a->rule->detail;
    if (!type->encoding)
        return math_convert(a->b, op, type->scalar, x[0], a->toward_zero ? MATH_TOWARD_ZERO : MATH_TO_NEAREST);
    /* SPV_KHR_bfloat16 defines its conversions as two steps, through F32. */
    enum math_rounding first = type->encoding == FRONT_BFLOAT16 && !a->toward_zero ? MATH_TO_NEAREST : MATH_TO_ODD;
    return alu_encode(a, math_convert(a->b, op, IR_F32, x[0], first));
}

static struct ir_node *quantize(struct alu *a, struct ir_node *const *x)
{
    return math_quantize_to_half(a->b, x[0]);
}

static bool is_numeric(const struct front_type *type)
{
    return type->scalar_kind == FRONT_INT || type->scalar_kind == FRONT_FLOAT;
}

void alu_bitcast(struct alu *a, struct ir_node **result)
{
    const struct front_value *x = front_operand(a->f, a->in, 0);
    const struct front_type *type = a->in->type;
    unsigned from = ir_type_bits(x->type->scalar);
    unsigned to = ir_type_bits(type->scalar);
    front_require(a->f, is_numeric(type) && is_numeric(x->type) && x->type->count * from == type->count * to,
                  "the operand and the result must be numbers with as many bits in all");
    for (uint32_t i = 0; i < type->count; i++) {
        struct ir_node *const *first = &x->nodes[i * to / from];
        if (to > from)
            result[i] = ir_bitcast(a->b, type->scalar, math_join(a->b, ir_int_type(to), first, to / from));
        else
            result[i] = math_part(a->b, type->scalar, *first, i % (from / to));
    }
}

static const struct alu_rule rules[] = {
    {SpvOpUConvert, "ii", to_integer, IR_ZEXT},
    {SpvOpSConvert, "ii", to_integer, IR_SEXT},
    {SpvOpConvertFToU, "if", to_integer, IR_F2U},
    {SpvOpConvertFToS, "if", to_integer, IR_F2S},
    {SpvOpConvertUToF, "fi", to_float, IR_U2F},
    {SpvOpConvertSToF, "fi", to_float, IR_S2F},
    {SpvOpFConvert, "ff", to_float, IR_FCONVERT},
    {SpvOpQuantizeToF16, "ff", quantize},
    {SpvOpBitcast, .whole = alu_bitcast, .options = ALU_KEEPS_BITS},
};

bool alu_convert(struct front *f, const struct front_inst *in)
{
    return alu_translate(f, in, in->op, rules, COUNT_OF(rules));
}
