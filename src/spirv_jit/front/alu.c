/* Arithmetic, bit, logical and relational instructions. */
#include "spirv_jit/front/alu.h"

#include <math.h>

#include "spirv_jit/math/integers.h"

static struct ir_node *negate(struct alu *a, struct ir_node *const *x)
{
    return ir_sub(a->b, ir_const(a->b, x[0]->type, 0), x[0]);
}

static struct ir_node *invert(struct alu *a, struct ir_node *const *x)
{
    return ir_not(a->b, x[0]);
}

static struct ir_node *shift(struct alu *a, struct ir_node *const *x)
{
    return ir_op2(a->b, a->rule->detail, x[0], ir_zext(a->b, x[0]->type, x[1]));
}

static struct ir_node *count_bits(struct alu *a, struct ir_node *const *x)
{
    return ir_zext(a->b, a->in->type->scalar, ir_popcount(a->b, x[0]));
}

static struct ir_node *insert_bits(struct alu *a, struct ir_node *const *x)
{
    return math_insert_bits(a->b, x[0], x[1], x[2], x[3]);
}

static struct ir_node *extract_bits(struct alu *a, struct ir_node *const *x)
{
    return math_extract_bits(a->b, x[0], x[1], x[2], a->rule->options & ALU_SIGNED);
}

/* Never fused: where the quotient rounds up to a whole number, that would give a remainder of the wrong sign. */
static struct ir_node *float_remainder(struct alu *a, struct ir_node *const *x)
{
    a->b->flags |= IR_EXACT;
    struct ir_node *whole = ir_op1(a->b, a->rule->detail, alu_div(a, x[0], x[1]));
    return alu_sub(a, x[0], alu_mul(a, x[1], whole));
}

static struct ir_node *is_ordered(struct alu *a, struct ir_node *const *x)
{
    return ir_feq(a->b, x[0], x[0]);
}

static struct ir_node *is_infinite(struct alu *a, struct ir_node *const *x)
{
    return ir_feq(a->b, ir_fabs(a->b, x[0]), ir_float(a->b, x[0]->type, INFINITY));
}

static struct ir_node *less_or_greater(struct alu *a, struct ir_node *const *x)
{
    struct ir_node *less = ir_flt(a->b, x[0], x[1]);
    return ir_or(a->b, less, ir_flt(a->b, x[1], x[0]));
}

static void any_or_all(struct alu *a, struct ir_node **result)
{
    alu_require_result(a, FRONT_BOOL, 1);
    struct front_value x = alu_operand(a, 0, FRONT_BOOL, 0);
    result[0] = x.nodes[0];
    for (uint32_t i = 1; i < x.type->count; i++)
        result[0] = ir_op2(a->b, a->rule->detail, result[0], x.nodes[i]);
}

/* The result is a struct of the low halves and the high halves. */
static void with_high_half(struct alu *a, struct ir_node **result)
{
    struct ir_builder *b = a->b;
    struct front_value x = alu_operand(a, 0, FRONT_INT, 0);
    uint32_t count = x.type->count;
    struct front_value y = alu_operand(a, 1, FRONT_INT, count);
    front_require(a->f, a->in->type->count == 2 * count, "the result must be a struct of two like the operands");
    for (uint32_t i = 0; i < count; i++) {
        result[i] = ir_op2(b, a->rule->detail, x.nodes[i], y.nodes[i]);
        if (a->rule->detail == IR_MUL)
            result[count + i] = math_multiply_high(b, x.nodes[i], y.nodes[i], a->rule->options & ALU_SIGNED);
        else
            result[count + i] =
                ir_zext(b, x.type->scalar, ir_ult(b, a->rule->detail == IR_ADD ? result[i] : x.nodes[i], y.nodes[i]));
    }
}

static const struct alu_rule rules[] = {
    {SpvOpIAdd, "iii", NULL, IR_ADD},
    {SpvOpISub, "iii", NULL, IR_SUB},
    {SpvOpIMul, "iii", NULL, IR_MUL},
    {SpvOpUDiv, "iii", NULL, IR_UDIV},
    {SpvOpSDiv, "iii", NULL, IR_SDIV},
    {SpvOpUMod, "iii", NULL, IR_UREM},
    {SpvOpSRem, "iii", NULL, IR_SREM},
    {SpvOpSMod, "iii", NULL, IR_SMOD},
    {SpvOpSNegate, "ii", negate},
    {SpvOpIAddCarry, .whole = with_high_half, .detail = IR_ADD},
    {SpvOpISubBorrow, .whole = with_high_half, .detail = IR_SUB},
    {SpvOpUMulExtended, .whole = with_high_half, .detail = IR_MUL},
    {SpvOpSMulExtended, .whole = with_high_half, .detail = IR_MUL, .options = ALU_SIGNED},

    {SpvOpFAdd, "fff", alu_rounded, IR_FADD},
    {SpvOpFSub, "fff", alu_rounded, IR_FSUB},
    {SpvOpFMul, "fff", alu_rounded, IR_FMUL},
    {SpvOpFDiv, "fff", alu_rounded, IR_FDIV},
    {SpvOpFmaKHR, "ffff", alu_rounded, IR_FMA},
    {SpvOpVectorTimesScalar, "ffF", alu_rounded, IR_FMUL},
    {SpvOpFRem, "fff", float_remainder, IR_FTRUNC},
    {SpvOpFMod, "fff", float_remainder, IR_FFLOOR},
    {SpvOpFNegate, "ff", NULL, IR_FNEG},

    {SpvOpBitwiseAnd, "iii", NULL, IR_AND},
    {SpvOpBitwiseOr, "iii", NULL, IR_OR},
    {SpvOpBitwiseXor, "iii", NULL, IR_XOR},
    {SpvOpNot, "ii", invert},
    {SpvOpShiftLeftLogical, "iii", shift, IR_SHL},
    {SpvOpShiftRightLogical, "iii", shift, IR_USHR},
    {SpvOpShiftRightArithmetic, "iii", shift, IR_SSHR},
    {SpvOpBitReverse, "ii", NULL, IR_REVERSE},
    {SpvOpBitCount, "ii", count_bits},
    {SpvOpBitFieldInsert, "iiiII", insert_bits},
    {SpvOpBitFieldUExtract, "iiII", extract_bits},
    {SpvOpBitFieldSExtract, "iiII", extract_bits, .options = ALU_SIGNED},

    {SpvOpLogicalAnd, "bbb", NULL, IR_AND},
    {SpvOpLogicalOr, "bbb", NULL, IR_OR},
    {SpvOpLogicalEqual, "bbb", NULL, IR_EQ},
    {SpvOpLogicalNotEqual, "bbb", NULL, IR_NE},
    {SpvOpLogicalNot, "bb", invert},
    {SpvOpAny, .whole = any_or_all, .detail = IR_OR},
    {SpvOpAll, .whole = any_or_all, .detail = IR_AND},

    {SpvOpIEqual, "bii", NULL, IR_EQ},
    {SpvOpINotEqual, "bii", NULL, IR_NE},
    {SpvOpULessThan, "bii", NULL, IR_ULT},
    {SpvOpUGreaterThan, "bii", NULL, IR_ULT, ALU_SWAP},
    {SpvOpUGreaterThanEqual, "bii", NULL, IR_ULT, ALU_NEGATE},
    {SpvOpULessThanEqual, "bii", NULL, IR_ULT, ALU_SWAP | ALU_NEGATE},
    {SpvOpSLessThan, "bii", NULL, IR_SLT},
    {SpvOpSGreaterThan, "bii", NULL, IR_SLT, ALU_SWAP},
    {SpvOpSGreaterThanEqual, "bii", NULL, IR_SLT, ALU_NEGATE},
    {SpvOpSLessThanEqual, "bii", NULL, IR_SLT, ALU_SWAP | ALU_NEGATE},

    {SpvOpFOrdEqual, "bff", NULL, IR_FEQ},
    {SpvOpFUnordNotEqual, "bff", NULL, IR_FEQ, ALU_NEGATE},
    {SpvOpFOrdNotEqual, "bff", less_or_greater},
    {SpvOpFUnordEqual, "bff", less_or_greater, .options = ALU_NEGATE},
    {SpvOpFOrdLessThan, "bff", NULL, IR_FLT},
    {SpvOpFOrdGreaterThan, "bff", NULL, IR_FLT, ALU_SWAP},
    {SpvOpFUnordGreaterThanEqual, "bff", NULL, IR_FLT, ALU_NEGATE},
    {SpvOpFUnordLessThanEqual, "bff", NULL, IR_FLT, ALU_SWAP | ALU_NEGATE},
    {SpvOpFOrdLessThanEqual, "bff", NULL, IR_FLE},
    {SpvOpFOrdGreaterThanEqual, "bff", NULL, IR_FLE, ALU_SWAP},
    {SpvOpFUnordGreaterThan, "bff", NULL, IR_FLE, ALU_NEGATE},
    {SpvOpFUnordLessThan, "bff", NULL, IR_FLE, ALU_SWAP | ALU_NEGATE},
    {SpvOpIsNan, "bf", is_ordered, .options = ALU_NEGATE},
    {SpvOpIsInf, "bf", is_infinite},
};

bool front_alu(struct front *f, const struct front_inst *in)
{
    return alu_translate(f, in, in->op, rules, COUNT_OF(rules)) || alu_convert(f, in) || alu_linear(f, in);
}
