/* The GLSL.std.450 instructions, but for those on whole vectors and matrices. */
#include <math.h>
#include <spirv/unified1/GLSL.std.450.h>

#include "spirv_jit/front/alu.h"
#include "spirv_jit/front/emit_notes.h"
#include "spirv_jit/math/convert.h"
#include "spirv_jit/math/elementary.h"
#include "spirv_jit/math/floats.h"
#include "spirv_jit/math/integers.h"

static struct ir_node *number(struct alu *a, const struct ir_node *like, double value)
{
    return ir_float(a->b, like->type, value);
}

static struct ir_node *elementary(struct alu *a, struct ir_node *const *x)
{
    if (x[0]->type == IR_F64)
        front_overlook(a->f, JIT_RULE_VALID_SPIRV, "GLSL.std.450 defines this function only for 16 and 32-bit floats");
    return math_elementary(a->b, a->rule->detail, x[0], x[1]);
}

static struct ir_node *inverse_sqrt(struct alu *a, struct ir_node *const *x)
{
    return ir_fdiv(a->b, number(a, x[0], 1), ir_fsqrt(a->b, x[0]));
}

static struct ir_node *radians(struct alu *a, struct ir_node *const *x)
{
    return alu_mul(a, x[0], number(a, x[0], M_PI / 180));
}

static struct ir_node *degrees(struct alu *a, struct ir_node *const *x)
{
    return alu_mul(a, x[0], number(a, x[0], 180 / M_PI));
}

static struct ir_node *float_sign(struct alu *a, struct ir_node *const *x)
{
    return math_sign(a->b, x[0]);
}

static struct ir_node *fract(struct alu *a, struct ir_node *const *x)
{
    return alu_sub(a, x[0], ir_ffloor(a->b, x[0]));
}

/* A NaN always loses, as on GPUs, though only NMin and its kin promise that. */
static struct ir_node *extreme(struct alu *a, enum ir_op op, struct ir_node *x, struct ir_node *y)
{
    struct ir_builder *b = a->b;
    /* With a constant second, the test for a NaN folds away. */
    struct ir_node *result = ir_is_const(x) ? ir_op2(b, op, y, x) : ir_op2(b, op, x, y);
    if (!a->signed_zeros)
        return result;
    enum ir_type bits = ir_int_type(ir_type_bits(x->type));
    struct ir_node *tie = ir_bitcast(b, bits, x);
    tie = ir_bitcast(b, x->type, ir_op2(b, op == IR_FMIN ? IR_OR : IR_AND, tie, ir_bitcast(b, bits, y)));
    return ir_select(b, ir_feq(b, x, y), tie, result);
}

static struct ir_node *float_extreme(struct alu *a, struct ir_node *const *x)
{
    return extreme(a, a->rule->detail, x[0], x[1]);
}

static struct ir_node *float_clamp(struct alu *a, struct ir_node *const *x)
{
    return extreme(a, IR_FMIN, extreme(a, IR_FMAX, x[0], x[1]), x[2]);
}

static struct ir_node *mix(struct alu *a, struct ir_node *const *x)
{
    return alu_mad(a, x[1], x[2], alu_mul(a, x[0], alu_sub(a, number(a, x[0], 1), x[2])));
}

static struct ir_node *step(struct alu *a, struct ir_node *const *x)
{
    return ir_select(a->b, ir_flt(a->b, x[1], x[0]), number(a, x[0], 0), number(a, x[0], 1));
}

static struct ir_node *smooth_step(struct alu *a, struct ir_node *const *x)
{
    struct ir_node *t = alu_sub(a, x[2], x[0]);
    t = alu_div(a, t, alu_sub(a, x[1], x[0]));
    t = ir_fmin(a->b, ir_fmax(a->b, t, number(a, t, 0)), number(a, t, 1));
    struct ir_node *square = alu_mul(a, t, t);
    return alu_mul(a, square, alu_mad(a, t, number(a, t, -2), number(a, t, 3)));
}

/* glslang drops `precise` from fma(), so it always rounds once; but halves may keep the speed of F32 arithmetic. */
static struct ir_node *multiply_add(struct alu *a, struct ir_node *const *x)
{
    if (x[0]->type == IR_F16 && !a->toward_zero && !(a->b->flags & IR_EXACT))
        return ir_fmad(a->b, x[0], x[1], x[2]);
    return math_arithmetic(a->b, IR_FMA, x, a->toward_zero);
}

static struct ir_node *load_exponent(struct alu *a, struct ir_node *const *x)
{
    return math_ldexp(a->b, x[0], x[1], a->toward_zero);
}

static struct ir_node *integer_abs(struct alu *a, struct ir_node *const *x)
{
    return ir_smax(a->b, x[0], ir_sub(a->b, ir_const(a->b, x[0]->type, 0), x[0]));
}

static struct ir_node *integer_sign(struct alu *a, struct ir_node *const *x)
{
    return ir_op_imm(a->b, IR_SMIN, ir_op_imm(a->b, IR_SMAX, x[0], UINT64_MAX), 1);
}

static struct ir_node *integer_clamp(struct alu *a, struct ir_node *const *x)
{
    if (a->rule->options & ALU_SIGNED)
        return ir_smin(a->b, ir_smax(a->b, x[0], x[1]), x[2]);
    return ir_umin(a->b, ir_umax(a->b, x[0], x[1]), x[2]);
}

static struct ir_node *lowest_bit(struct alu *a, struct ir_node *const *x)
{
    return ir_sext(a->b, a->in->type->scalar, math_lowest_bit(a->b, x[0]));
}

static struct ir_node *highest_bit(struct alu *a, struct ir_node *const *x)
{
    return ir_sext(a->b, a->in->type->scalar, math_highest_bit(a->b, x[0], a->rule->options & ALU_SIGNED));
}

/* Modf and Frexp. `second` is the type of the second part, which is an integer if it is an exponent. */
static void split(struct alu *a, const struct front_type *second, struct ir_node **firsts, struct ir_node **seconds)
{
    struct front_value x = alu_operand(a, 0, FRONT_FLOAT, second->count);
    front_require(a->f, second->scalar_kind == a->rule->detail, "the second part has the wrong type");
    for (uint32_t i = 0; i < second->count; i++) {
        if (second->scalar_kind == FRONT_INT) {
            struct math_parts parts = math_frexp(a->b, x.nodes[i]);
            firsts[i] = parts.mantissa;
            seconds[i] = ir_sext(a->b, second->scalar, parts.exponent);
            if (a->f->checks) {
                firsts[i] = front_check_arithmetic(a->f, a->in, GLSLstd450Frexp, &x.nodes[i], firsts[i]);
                seconds[i] = front_check_arithmetic(a->f, a->in, GLSLstd450Frexp, &x.nodes[i], seconds[i]);
            }
        } else {
            firsts[i] = math_fraction(a->b, x.nodes[i]);
            seconds[i] = ir_ftrunc(a->b, x.nodes[i]);
            front_require(a->f, seconds[i]->type == second->scalar, "the second part has the wrong width");
        }
    }
}

static void split_to_pointer(struct alu *a, struct ir_node **result)
{
    struct front_pointer pointer = front_pointer(a->f, a->in, 1, a->rule->detail == FRONT_FLOAT ? a->in->type : NULL);
    front_require(a->f, pointer.type && pointer.type->scalar_kind, "operand 2 must point to a scalar or a vector");
    alu_require_result(a, FRONT_FLOAT, pointer.type->count);
    struct front_value *second = front_value_create(a->f, pointer.type);
    split(a, pointer.type, result, second->nodes);
    front_store(a->f, &pointer, second);
}

static void split_to_struct(struct alu *a, struct ir_node **result)
{
    const struct front_type *type = a->in->type;
    bool pair = type->kind == FRONT_STRUCT && type->length == 2;
    front_require(a->f, pair && type->members[0].type->count == type->members[1].type->count,
                  "the result must be a struct of two members with as many components");
    split(a, type->members[1].type, result, result + type->count / 2);
}

/* In these `detail` is the type of each field of the word; an integer stands for a normalised number. */
static void pack(struct alu *a, struct ir_node **result)
{
    enum ir_type field = a->rule->detail;
    uint32_t count = 32 / ir_type_bits(field);
    alu_require_result(a, FRONT_INT, 1);
    struct ir_node **x = alu_operand(a, 0, FRONT_FLOAT, count).nodes;
    for (uint32_t i = 0; i < count; i++) {
        if (field == IR_F16)
            x[i] = math_convert(a->b, IR_FCONVERT, field, x[i],
                                alu_rounds_toward_zero(a, field) ? MATH_TOWARD_ZERO : MATH_TO_NEAREST);
        else
            x[i] = math_pack_normalized(a->b, field, x[i], a->rule->options & ALU_SIGNED);
    }
    result[0] = math_join(a->b, IR_I32, x, count);
}

static void unpack(struct alu *a, struct ir_node **result)
{
    enum ir_type field = a->rule->detail;
    alu_require_result(a, FRONT_FLOAT, 32 / ir_type_bits(field));
    struct ir_node *word = ir_bitcast(a->b, IR_I32, front_scalar(a->f, a->in, 0, FRONT_INT));
    for (uint32_t i = 0; i < a->in->type->count; i++) {
        struct ir_node *code = math_part(a->b, field, word, i);
        if (field == IR_F16)
            result[i] = ir_fconvert(a->b, IR_F32, front_flush(a->f, code));
        else
            result[i] = math_unpack_normalized(a->b, code, a->rule->options & ALU_SIGNED);
    }
}

static const struct alu_rule rules[] = {
    {GLSLstd450Round, "ff", NULL, IR_FROUND},
    {GLSLstd450RoundEven, "ff", NULL, IR_FROUND},
    {GLSLstd450Trunc, "ff", NULL, IR_FTRUNC},
    {GLSLstd450Floor, "ff", NULL, IR_FFLOOR},
    {GLSLstd450Ceil, "ff", NULL, IR_FCEIL},
    {GLSLstd450FAbs, "ff", NULL, IR_FABS},
    {GLSLstd450FSign, "ff", float_sign},
    {GLSLstd450Fract, "ff", fract},
    {GLSLstd450Radians, "ff", radians},
    {GLSLstd450Degrees, "ff", degrees},
    {GLSLstd450Sqrt, "ff", alu_rounded, IR_FSQRT},
    {GLSLstd450InverseSqrt, "ff", inverse_sqrt},
    {GLSLstd450FMin, "fff", float_extreme, IR_FMIN},
    {GLSLstd450NMin, "fff", float_extreme, IR_FMIN},
    {GLSLstd450FMax, "fff", float_extreme, IR_FMAX},
    {GLSLstd450NMax, "fff", float_extreme, IR_FMAX},
    {GLSLstd450FClamp, "ffff", float_clamp},
    {GLSLstd450NClamp, "ffff", float_clamp},
    {GLSLstd450FMix, "ffff", mix, .options = ALU_ONLY_COMPUTES},
    {GLSLstd450Step, "fff", step},
    {GLSLstd450SmoothStep, "ffff", smooth_step},
    {GLSLstd450Fma, "ffff", multiply_add, .options = ALU_ONLY_COMPUTES},
    {GLSLstd450Ldexp, "ffi", load_exponent},
    {GLSLstd450Modf, .whole = split_to_pointer, .detail = FRONT_FLOAT},
    {GLSLstd450Frexp, .whole = split_to_pointer, .detail = FRONT_INT},
    {GLSLstd450ModfStruct, .whole = split_to_struct, .detail = FRONT_FLOAT},
    {GLSLstd450FrexpStruct, .whole = split_to_struct, .detail = FRONT_INT},

    {GLSLstd450Exp, "ff", elementary, MATH_EXP},
    {GLSLstd450Exp2, "ff", elementary, MATH_EXP2},
    {GLSLstd450Log, "ff", elementary, MATH_LOG},
    {GLSLstd450Log2, "ff", elementary, MATH_LOG2},
    {GLSLstd450Pow, "fff", elementary, MATH_POW},
    {GLSLstd450Sin, "ff", elementary, MATH_SIN},
    {GLSLstd450Cos, "ff", elementary, MATH_COS},
    {GLSLstd450Tan, "ff", elementary, MATH_TAN},
    {GLSLstd450Asin, "ff", elementary, MATH_ASIN},
    {GLSLstd450Acos, "ff", elementary, MATH_ACOS},
    {GLSLstd450Atan, "ff", elementary, MATH_ATAN},
    {GLSLstd450Atan2, "fff", elementary, MATH_ATAN2},
    {GLSLstd450Sinh, "ff", elementary, MATH_SINH},
    {GLSLstd450Cosh, "ff", elementary, MATH_COSH},
    {GLSLstd450Tanh, "ff", elementary, MATH_TANH},
    {GLSLstd450Asinh, "ff", elementary, MATH_ASINH},
    {GLSLstd450Acosh, "ff", elementary, MATH_ACOSH},
    {GLSLstd450Atanh, "ff", elementary, MATH_ATANH},

    {GLSLstd450SAbs, "ii", integer_abs},
    {GLSLstd450SSign, "ii", integer_sign},
    {GLSLstd450UMin, "iii", NULL, IR_UMIN},
    {GLSLstd450UMax, "iii", NULL, IR_UMAX},
    {GLSLstd450SMin, "iii", NULL, IR_SMIN},
    {GLSLstd450SMax, "iii", NULL, IR_SMAX},
    {GLSLstd450UClamp, "iiii", integer_clamp},
    {GLSLstd450SClamp, "iiii", integer_clamp, .options = ALU_SIGNED},
    {GLSLstd450FindILsb, "ii", lowest_bit},
    {GLSLstd450FindUMsb, "ii", highest_bit},
    {GLSLstd450FindSMsb, "ii", highest_bit, .options = ALU_SIGNED},

    {GLSLstd450PackUnorm4x8, .whole = pack, .detail = IR_I8},
    {GLSLstd450PackSnorm4x8, .whole = pack, .detail = IR_I8, .options = ALU_SIGNED},
    {GLSLstd450PackUnorm2x16, .whole = pack, .detail = IR_I16},
    {GLSLstd450PackSnorm2x16, .whole = pack, .detail = IR_I16, .options = ALU_SIGNED},
    {GLSLstd450PackHalf2x16, .whole = pack, .detail = IR_F16},
    {GLSLstd450PackDouble2x32, .whole = alu_bitcast, .options = ALU_KEEPS_BITS},
    {GLSLstd450UnpackUnorm4x8, .whole = unpack, .detail = IR_I8},
    {GLSLstd450UnpackSnorm4x8, .whole = unpack, .detail = IR_I8, .options = ALU_SIGNED},
    {GLSLstd450UnpackUnorm2x16, .whole = unpack, .detail = IR_I16},
    {GLSLstd450UnpackSnorm2x16, .whole = unpack, .detail = IR_I16, .options = ALU_SIGNED},
    {GLSLstd450UnpackHalf2x16, .whole = unpack, .detail = IR_F16},
    {GLSLstd450UnpackDouble2x32, .whole = alu_bitcast},
};

void front_glsl(struct front *f, const struct front_inst *in, uint32_t instruction)
{
    if (!alu_translate(f, in, instruction, rules, COUNT_OF(rules)) && !glsl_geometric(f, in, instruction))
        front_unsupported(f, "GLSL.std.450 instruction %u is not one for compute shaders", instruction);
}
