/* The GLSL.std.450 instructions on whole vectors and matrices, by the formulas that Vulkan bounds their errors with. */
#include <spirv/unified1/GLSL.std.450.h>

#include "spirv_jit/front/alu.h"

/* Operand `n`, which has the type of the result. */
static struct ir_node **like_result(struct alu *a, uint32_t n)
{
    alu_require_result(a, FRONT_FLOAT, 0);
    front_operand_like(a->f, a->in, n, a->in->type);
    return alu_operand(a, n, FRONT_FLOAT, 0).nodes;
}

static struct ir_node *norm(struct alu *a, struct ir_node *const *x, uint32_t count)
{
    return count == 1 ? ir_fabs(a->b, x[0]) : alu_sqrt(a, alu_dot(a, x, x, count));
}

static void length(struct alu *a, struct ir_node **result)
{
    alu_require_result(a, FRONT_FLOAT, 1);
    struct front_value x = alu_operand(a, 0, FRONT_FLOAT, 0);
    result[0] = norm(a, x.nodes, x.type->count);
}

static void distance(struct alu *a, struct ir_node **result)
{
    alu_require_result(a, FRONT_FLOAT, 1);
    struct front_value x = alu_operand(a, 0, FRONT_FLOAT, 0);
    struct front_value y = alu_operand(a, 1, FRONT_FLOAT, x.type->count);
    for (uint32_t i = 0; i < x.type->count; i++)
        x.nodes[i] = alu_sub(a, x.nodes[i], y.nodes[i]);
    result[0] = norm(a, x.nodes, x.type->count);
}

static void normalize(struct alu *a, struct ir_node **result)
{
    struct ir_node **x = like_result(a, 0);
    uint32_t count = a->in->type->count;
    struct ir_node *size = norm(a, x, count);
    struct ir_node *inverse = alu_div(a, ir_float(a->b, size->type, 1), size);
    for (uint32_t i = 0; i < count; i++)
        result[i] = count == 1 ? alu_div(a, x[i], size) : alu_mul(a, x[i], inverse);
}

/* Never fused, so that the cross product of a vector with itself is exactly zero. */
static void cross(struct alu *a, struct ir_node **result)
{
    alu_require_result(a, FRONT_FLOAT, 3);
    struct ir_node **x = like_result(a, 0);
    struct ir_node **y = like_result(a, 1);
    a->b->flags |= IR_EXACT;
    for (uint32_t i = 0; i < 3; i++) {
        struct ir_node *forward = alu_mul(a, x[(i + 1) % 3], y[(i + 2) % 3]);
        result[i] = alu_sub(a, forward, alu_mul(a, y[(i + 1) % 3], x[(i + 2) % 3]));
    }
}

static struct ir_node *is_negative(struct alu *a, struct ir_node *x)
{
    return ir_flt(a->b, x, ir_float(a->b, x->type, 0));
}

static void face_forward(struct alu *a, struct ir_node **result)
{
    struct ir_node **normal = like_result(a, 0);
    struct ir_node **incident = like_result(a, 1);
    struct ir_node *facing = is_negative(a, alu_dot(a, like_result(a, 2), incident, a->in->type->count));
    for (uint32_t i = 0; i < a->in->type->count; i++)
        result[i] = ir_select(a->b, facing, normal[i], ir_fneg(a->b, normal[i]));
}

static void reflect(struct alu *a, struct ir_node **result)
{
    struct ir_node **incident = like_result(a, 0);
    struct ir_node **normal = like_result(a, 1);
    struct ir_node *along = alu_dot(a, normal, incident, a->in->type->count);
    along = alu_mul(a, along, ir_float(a->b, along->type, -2));
    for (uint32_t i = 0; i < a->in->type->count; i++)
        result[i] = alu_mad(a, along, normal[i], incident[i]);
}

static void refract(struct alu *a, struct ir_node **result)
{
    struct ir_builder *b = a->b;
    struct ir_node **incident = like_result(a, 0);
    struct ir_node **normal = like_result(a, 1);
    struct ir_node *cosine = alu_dot(a, normal, incident, a->in->type->count);
    struct ir_node *eta = ir_fconvert(b, cosine->type, alu_operand(a, 2, FRONT_FLOAT, 1).nodes[0]);
    struct ir_node *one = ir_float(b, cosine->type, 1);
    struct ir_node *sine_squared = alu_mad(a, ir_fneg(b, cosine), cosine, one);
    struct ir_node *k = alu_mad(a, ir_fneg(b, alu_mul(a, eta, eta)), sine_squared, one);
    struct ir_node *along = ir_fneg(b, alu_mad(a, eta, cosine, alu_sqrt(a, k)));
    for (uint32_t i = 0; i < a->in->type->count; i++) {
        struct ir_node *bent = alu_mad(a, along, normal[i], alu_mul(a, eta, incident[i]));
        result[i] = ir_select(b, is_negative(a, k), ir_float(b, k->type, 0), bent);
    }
}

static struct front_value square_operand(struct alu *a)
{
    struct front_value x = alu_operand(a, 0, FRONT_FLOAT, 0);
    uint32_t side = x.type->length;
    front_require(a->f, x.type->kind == FRONT_MATRIX && x.type->count == side * side && side <= ALU_MAX_MATRIX_SIDE,
                  "the operand must be a square matrix");
    return x;
}

/* The determinant of the rows and columns whose bits are set, by cofactors. The builder shares repeated minors. */
static struct ir_node *minor_of(struct alu *a, const struct front_value *x, unsigned rows, unsigned columns)
{
    struct ir_node *const *column = x->nodes + __builtin_ctz(columns) * x->type->length;
    unsigned other_columns = columns & (columns - 1);
    if (!other_columns)
        return column[__builtin_ctz(rows)];

    struct ir_node *sum = NULL;
    bool negate = false;
    for (unsigned left = rows; left; left &= left - 1, negate = !negate) {
        unsigned row = __builtin_ctz(left);
        struct ir_node *rest = minor_of(a, x, rows & ~(1U << row), other_columns);
        struct ir_node *entry = negate ? ir_fneg(a->b, column[row]) : column[row];
        sum = sum ? alu_mad(a, entry, rest, sum) : alu_mul(a, entry, rest);
    }
    return sum;
}

static void determinant(struct alu *a, struct ir_node **result)
{
    alu_require_result(a, FRONT_FLOAT, 1);
    struct front_value x = square_operand(a);
    result[0] = minor_of(a, &x, low_bits(x.type->length), low_bits(x.type->length));
}

static void inverse(struct alu *a, struct ir_node **result)
{
    struct front_value x = square_operand(a);
    alu_require_result(a, FRONT_FLOAT, x.type->count);
    uint32_t side = x.type->length;
    unsigned all = low_bits(side);
    struct ir_node *whole = minor_of(a, &x, all, all);
    for (uint32_t i = 0; i < x.type->count; i++) {
        uint32_t column = i / side;
        uint32_t row = i % side;
        struct ir_node *cofactor = minor_of(a, &x, all & ~(1U << column), all & ~(1U << row));
        result[i] = alu_div(a, (row + column) % 2 ? ir_fneg(a->b, cofactor) : cofactor, whole);
    }
}

static const struct alu_rule rules[] = {
    {GLSLstd450Length, .whole = length},
    {GLSLstd450Distance, .whole = distance},
    {GLSLstd450Normalize, .whole = normalize},
    {GLSLstd450Cross, .whole = cross},
    {GLSLstd450FaceForward, .whole = face_forward},
    {GLSLstd450Reflect, .whole = reflect},
    {GLSLstd450Refract, .whole = refract},
    {GLSLstd450Determinant, .whole = determinant},
    {GLSLstd450MatrixInverse, .whole = inverse},
};

bool glsl_geometric(struct front *f, const struct front_inst *in, uint32_t instruction)
{
    return alu_translate(f, in, instruction, rules, COUNT_OF(rules));
}
