/* Applies a struct alu_rule: checks types, and wraps the instruction in the shader's float controls. */
#include <string.h>

#include "spirv_jit/front/alu.h"
#include "spirv_jit/front/emit_notes.h"
#include "spirv_jit/math/convert.h"
#include "spirv_jit/math/floats.h"

static const enum math_format encodings[] = {
    [FRONT_BFLOAT16] = MATH_BFLOAT16,
    [FRONT_E4M3] = MATH_E4M3,
    [FRONT_E5M2] = MATH_E5M2,
};

static const char *const kind_names[] = {[FRONT_BOOL] = "booleans", [FRONT_INT] = "integers", [FRONT_FLOAT] = "floats"};

bool alu_rounds_toward_zero(const struct alu *a, enum ir_type type)
{
    const struct front_decoration *rounding = front_decoration(a->f, a->in->result, SpvDecorationFPRoundingMode);
    if (!rounding)
        return front_has_float_mode(a->f, SpvExecutionModeRoundingModeRTZ, type);
    front_require(a->f, rounding->operand <= SpvFPRoundingModeRTZ, "Vulkan rounds only to nearest or toward zero");
    return rounding->operand == SpvFPRoundingModeRTZ;
}

struct ir_node *alu_encode(struct alu *a, struct ir_node *x)
{
    bool saturate = front_decoration(a->f, a->in->result, SpvDecorationSaturatedToLargestFloat8NormalConversionEXT);
    enum math_rounding rounding = a->toward_zero ? MATH_TOWARD_ZERO : MATH_TO_NEAREST;
    return math_encode(a->b, encodings[a->in->type->encoding], x, rounding, saturate);
}

/* The liberties that the instruction may take. Tuff never assumes that there are no infinities or NaNs. */
static uint32_t fast_math_mode(const struct alu *a)
{
    struct front *f = a->f;
    const struct front_decoration *own = front_decoration(f, a->in->result, SpvDecorationFPFastMathMode);
    if (own)
        return own->operand & SpvFPFastMathModeFastMask ? UINT32_MAX : own->operand;

    uint32_t mode = UINT32_MAX;
    for (uint32_t i = 0; i < f->modes.count && f->call; i++) {
        const struct front_mode *entry = &f->modes.items[i];
        if (entry->mode != SpvExecutionModeFPFastMathDefault)
            continue;
        if (front_type(f, entry->operands[0])->scalar == a->in->type->scalar)
            return (uint32_t)front_constant(f, entry->operands[1]);
        mode = 0;
    }
    return mode;
}

static void apply_controls(struct alu *a)
{
    enum ir_type type = a->in->type->scalar;
    uint32_t mode = fast_math_mode(a);
    a->toward_zero = alu_rounds_toward_zero(a, type);
    a->signed_zeros = !(mode & SpvFPFastMathModeNSZMask);
    /* Halves that are not exact also keep a wider range between operations. */
    uint32_t needed = SpvFPFastMathModeAllowContractMask | (type == IR_F16 ? SpvFPFastMathModeAllowReassocMask : 0);
    if ((mode & needed) != needed || front_flushes_by_itself(a->f, type) ||
        front_decoration(a->f, a->in->result, SpvDecorationNoContraction))
        a->b->flags |= IR_EXACT;
}

/* Whether the instruction gives the operand only to arithmetic or to comparisons, and the CPU flushes for those. */
static bool is_flushed_by_cpu(const struct alu *a, const struct ir_node *operand)
{
    SpvOp op = a->in->op;
    bool only_computes = (op >= SpvOpFAdd && op <= SpvOpDot) || a->in->type->scalar == IR_BOOL ||
                         a->rule->component == alu_rounded || a->rule->options & ALU_ONLY_COMPUTES;
    return only_computes && !front_flushes_by_itself(a->f, operand->type);
}

struct front_value alu_operand(struct alu *a, uint32_t n, enum front_kind kind, uint32_t count)
{
    const struct front_value *given = front_operand(a->f, a->in, n);
    const struct front_type *type = given->type;
    front_require(a->f, type->scalar_kind == kind, "operand %u must consist of %s", n + 1, kind_names[kind]);
    front_require(a->f, !count || type->count == count, "operand %u has %u components, not %u", n + 1, type->count,
                  count);
    if (kind != FRONT_FLOAT)
        return *given;

    struct front_value *value = front_value_create(a->f, type);
    for (uint32_t i = 0; i < type->count; i++) {
        struct ir_node *x = given->nodes[i];
        if (type->encoding)
            value->nodes[i] = math_decode(a->b, encodings[type->encoding], x);
        else
            value->nodes[i] = is_flushed_by_cpu(a, x) ? x : front_flush(a->f, x);
    }
    return *value;
}

void alu_require_result(struct alu *a, enum front_kind kind, uint32_t count)
{
    const struct front_type *type = a->in->type;
    front_require(a->f, type->scalar_kind == kind, "the result must consist of %s", kind_names[kind]);
    front_require(a->f, !count || type->count == count, "the result has %u components, not %u", type->count, count);
}

static enum front_kind kind_of(char letter)
{
    return letter == 'b' ? FRONT_BOOL : letter == 'i' || letter == 'I' ? FRONT_INT : FRONT_FLOAT;
}

static struct ir_node *one_operation(struct alu *a, struct ir_node *const *x)
{
    enum ir_op op = a->rule->detail;
    bool swap = a->rule->options & ALU_SWAP;
    return ir_ops[op].arg_count == 1 ? ir_op1(a->b, op, x[0]) : ir_op2(a->b, op, x[swap], x[!swap]);
}

static void by_component(struct alu *a, struct ir_node **result)
{
    const char *letters = a->rule->signature + 1;
    uint32_t operand_count = strlen(letters);
    uint32_t count = a->in->type->count;
    struct front_value operands[ALU_MAX_OPERANDS];
    for (uint32_t n = 0; n < operand_count; n++)
        operands[n] = alu_operand(a, n, kind_of(letters[n]), strchr("IF", letters[n]) ? 1 : count);

    for (uint32_t i = 0; i < count; i++) {
        struct ir_node *x[ALU_MAX_OPERANDS] = {0};
        for (uint32_t n = 0; n < operand_count; n++)
            x[n] = operands[n].nodes[i % operands[n].type->count];
        for (uint32_t n = 1; n < operand_count; n++) {
            bool floats = kind_of(letters[0]) == FRONT_FLOAT && kind_of(letters[n]) == FRONT_FLOAT;
            front_require(a->f, !floats || x[n]->type == x[0]->type, "the operands differ in width");
        }
        result[i] = (a->rule->component ? a->rule->component : one_operation)(a, x);
        if (a->rule->options & ALU_NEGATE)
            result[i] = ir_not(a->b, result[i]);
        if (a->f->checks)
            result[i] = front_check_arithmetic(a->f, a->in, a->rule->opcode, x, result[i]);
    }
}

bool alu_translate(struct front *f, const struct front_inst *in, uint32_t opcode, const struct alu_rule *rules,
                   size_t rule_count)
{
    const struct alu_rule *rule = rules;
    while (rule < rules + rule_count && rule->opcode != opcode)
        rule++;
    if (rule == rules + rule_count)
        return false;

    struct alu a = {f, f->b, in, rule};
    if (rule->signature)
        alu_require_result(&a, kind_of(rule->signature[0]), 0);
    if (in->type->scalar_kind == FRONT_FLOAT)
        apply_controls(&a);
    struct front_value *result = front_value_create(f, in->type);
    (rule->signature ? by_component : rule->whole)(&a, result->nodes);

    struct ir_node **nodes = front_result(f, in)->nodes;
    for (uint32_t i = 0; i < in->type->count; i++) {
        struct ir_node *x = result->nodes[i];
        if (rule->options & ALU_KEEPS_BITS)
            nodes[i] = x;
        else
            nodes[i] = in->type->encoding && ir_type_is_float(x->type) ? alu_encode(&a, x) : front_flush(f, x);
    }
    return true;
}

static struct ir_node *arithmetic(struct alu *a, enum ir_op op, struct ir_node *x, struct ir_node *y)
{
    return math_arithmetic(a->b, op, (struct ir_node *[3]){x, y}, a->toward_zero);
}

struct ir_node *alu_rounded(struct alu *a, struct ir_node *const *x)
{
    return math_arithmetic(a->b, a->rule->detail, x, a->toward_zero);
}

struct ir_node *alu_add(struct alu *a, struct ir_node *x, struct ir_node *y)
{
    return arithmetic(a, IR_FADD, x, y);
}

struct ir_node *alu_sub(struct alu *a, struct ir_node *x, struct ir_node *y)
{
    return arithmetic(a, IR_FSUB, x, y);
}

struct ir_node *alu_mul(struct alu *a, struct ir_node *x, struct ir_node *y)
{
    return arithmetic(a, IR_FMUL, x, y);
}

struct ir_node *alu_div(struct alu *a, struct ir_node *x, struct ir_node *y)
{
    return arithmetic(a, IR_FDIV, x, y);
}

struct ir_node *alu_sqrt(struct alu *a, struct ir_node *x)
{
    return arithmetic(a, IR_FSQRT, x, NULL);
}

struct ir_node *alu_mad(struct alu *a, struct ir_node *x, struct ir_node *y, struct ir_node *z)
{
    if (a->toward_zero || (a->b->flags & IR_EXACT))
        return alu_add(a, alu_mul(a, x, y), z);
    return ir_fmad(a->b, x, y, z);
}

struct ir_node *alu_dot(struct alu *a, struct ir_node *const *x, struct ir_node *const *y, uint32_t count)
{
    struct ir_node *sum = alu_mul(a, x[0], y[0]);
    for (uint32_t i = 1; i < count; i++)
        sum = alu_mad(a, x[i], y[i], sum);
    return sum;
}
