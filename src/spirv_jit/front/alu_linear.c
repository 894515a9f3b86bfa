/* Dot products and matrix instructions. A matrix's nodes go column by column. */
#include "spirv_jit/front/alu.h"
#include "spirv_jit/math/integers.h"

enum { BYTES_PER_WORD = 4 };

static void float_dot(struct alu *a, struct ir_node **result)
{
    alu_require_result(a, FRONT_FLOAT, 1);
    struct front_value x = alu_operand(a, 0, FRONT_FLOAT, 0);
    struct front_value y = alu_operand(a, 1, FRONT_FLOAT, x.type->count);
    result[0] = alu_dot(a, x.nodes, y.nodes, x.type->count);
}

/* Adds up to four products of bytes at a time. No vector is long enough for the I32 sum to overflow. */
static struct ir_node *byte_dot(struct alu *a, struct front_value x, struct front_value y)
{
    struct ir_node *sum = ir_u32(a->b, 0);
    for (uint32_t i = 0; i < x.type->count; i += BYTES_PER_WORD) {
        uint32_t count = MIN(BYTES_PER_WORD, x.type->count - i);
        struct ir_node *word = math_join(a->b, IR_I32, x.nodes + i, count);
        sum = ir_op3(a->b, a->rule->detail, word, math_join(a->b, IR_I32, y.nodes + i, count), sum);
    }
    return sum;
}

static struct ir_node *integer_dot(struct alu *a, struct front_value x, struct front_value y)
{
    struct ir_builder *b = a->b;
    enum ir_type type = a->in->type->scalar;
    enum ir_op op = a->rule->detail;
    enum ir_op extend = op == IR_UDOT4 ? IR_ZEXT : IR_SEXT;
    if (x.type->kind == FRONT_INT)
        return ir_convert(b, extend, type, ir_op3(b, op, x.nodes[0], y.nodes[0], ir_u32(b, 0)));
    if (x.type->scalar == IR_I8)
        return ir_convert(b, extend, type, byte_dot(a, x, y));

    struct ir_node *sum = ir_const(b, type, 0);
    for (uint32_t i = 0; i < x.type->count; i++) {
        struct ir_node *factor = ir_convert(b, extend, type, x.nodes[i]);
        sum = ir_add(b, sum, ir_mul(b, factor, ir_convert(b, op == IR_SDOT4 ? IR_SEXT : IR_ZEXT, type, y.nodes[i])));
    }
    return sum;
}

static void accumulated_dot(struct alu *a, struct ir_node **result)
{
    alu_require_result(a, FRONT_INT, 1);
    struct front_value x = alu_operand(a, 0, FRONT_INT, 0);
    struct front_value y = alu_operand(a, 1, FRONT_INT, x.type->count);
    front_require(a->f, x.type->scalar == y.type->scalar, "the operands differ in width");
    result[0] = integer_dot(a, x, y);
    if (a->rule->options & ALU_SATURATE) {
        struct ir_node *accumulator = front_scalar(a->f, a->in, 2, FRONT_INT);
        result[0] = math_add_saturating(a->b, result[0], accumulator, a->rule->detail != IR_UDOT4);
    }
}

struct matrix {
    struct ir_node **nodes;
    uint32_t rows, columns;
};

/* A vector is a single column, or with `as_row` a single row. */
static struct matrix matrix_operand(struct alu *a, uint32_t n, bool as_row)
{
    struct front_value x = alu_operand(a, n, FRONT_FLOAT, 0);
    uint32_t columns = x.type->kind == FRONT_MATRIX || as_row ? x.type->length : 1;
    struct matrix matrix = {x.nodes, x.type->count / columns, columns};
    front_require(a->f, MAX(matrix.rows, columns) <= ALU_MAX_MATRIX_SIDE, "operand %u has over four rows or columns",
                  n + 1);
    return matrix;
}

static void multiply(struct alu *a, struct ir_node **result)
{
    struct matrix x = matrix_operand(a, 0, a->in->op == SpvOpVectorTimesMatrix);
    struct matrix y = matrix_operand(a, 1, a->in->op == SpvOpOuterProduct);
    front_require(a->f, x.columns == y.rows, "%u columns do not match %u rows", x.columns, y.rows);
    alu_require_result(a, FRONT_FLOAT, x.rows * y.columns);
    for (uint32_t row = 0; row < x.rows; row++) {
        struct ir_node *factors[ALU_MAX_MATRIX_SIDE];
        for (uint32_t i = 0; i < x.columns; i++)
            factors[i] = x.nodes[i * x.rows + row];
        for (uint32_t column = 0; column < y.columns; column++)
            result[column * x.rows + row] = alu_dot(a, factors, y.nodes + column * y.rows, y.rows);
    }
}

static void transpose(struct alu *a, struct ir_node **result)
{
    const struct front_value *x = front_operand(a->f, a->in, 0);
    front_require(a->f, x->type->kind == FRONT_MATRIX, "the operand must be a matrix");
    alu_require_result(a, FRONT_FLOAT, x->type->count);
    uint32_t rows = x->type->element->length;
    for (uint32_t i = 0; i < x->type->count; i++)
        result[i % rows * x->type->length + i / rows] = x->nodes[i];
}

static const struct alu_rule rules[] = {
    {SpvOpDot, .whole = float_dot},
    {SpvOpSDot, .whole = accumulated_dot, .detail = IR_SDOT4},
    {SpvOpUDot, .whole = accumulated_dot, .detail = IR_UDOT4},
    {SpvOpSUDot, .whole = accumulated_dot, .detail = IR_SUDOT4},
    {SpvOpSDotAccSat, .whole = accumulated_dot, .detail = IR_SDOT4, .options = ALU_SATURATE},
    {SpvOpUDotAccSat, .whole = accumulated_dot, .detail = IR_UDOT4, .options = ALU_SATURATE},
    {SpvOpSUDotAccSat, .whole = accumulated_dot, .detail = IR_SUDOT4, .options = ALU_SATURATE},
    {SpvOpMatrixTimesScalar, "ffF", alu_rounded, IR_FMUL},
    {SpvOpVectorTimesMatrix, .whole = multiply},
    {SpvOpMatrixTimesVector, .whole = multiply},
    {SpvOpMatrixTimesMatrix, .whole = multiply},
    {SpvOpOuterProduct, .whole = multiply},
    {SpvOpTranspose, .whole = transpose, .options = ALU_KEEPS_BITS},
};

bool alu_linear(struct front *f, const struct front_inst *in)
{
    return alu_translate(f, in, in->op, rules, COUNT_OF(rules));
}
