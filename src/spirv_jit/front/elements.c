/* Instructions on long vectors and on cooperative matrices become loops over their elements.
 *
 *   r = a + b   =>   for i: r[i] = a[i] + b[i]
 *
 * The body is the ordinary translation, while the operands' ids stand for one element each. An instruction that has no
 * loop here gets all the scalars of its operands, and is translated like that on a short vector. */
#include <spirv/unified1/GLSL.std.450.h>

#include "spirv_jit/front/matrix.h"

enum { MAX_WHOLES = 4 };

static const struct front_value *element_of(struct front *f, const struct front_value *whole, struct ir_node *index)
{
    struct front_pointer element = *whole->home;
    front_step(f, &element, index);
    return front_load(f, &element);
}

static const struct front_value *in_memory(struct front *f, const struct front_value *value)
{
    return value->home ? value : front_snapshot(f, value);
}

void front_by_element(struct front *f, const struct front_inst *scalar, const uint32_t *wholes, uint32_t count,
                      const struct front_pointer *result)
{
    const struct front_value *originals[MAX_WHOLES], *values[MAX_WHOLES];
    front_matrix_keep_in_memory(f, result);
    for (uint32_t n = 0; n < count; n++) {
        originals[n] = front_id(f, wholes[n])->value;
        values[n] = in_memory(f, front_value(f, wholes[n]));
    }
    struct front_counter counter = front_count_begin(f, ir_u32(f->b, 0), ir_u32(f->b, result->type->length));
    for (uint32_t n = 0; n < count; n++)
        front_id(f, wholes[n])->value = element_of(f, values[n], counter.value);
    front_scalar_instruction(f, scalar);
    for (uint32_t n = 0; n < count; n++)
        front_id(f, wholes[n])->value = originals[n];

    struct front_pointer element = *result;
    front_step(f, &element, counter.value);
    front_store(f, &element, front_id(f, scalar->result)->value);
    front_count_end(f, counter, 1);
}

/* Long vectors */

static bool glsl_works_by_component(uint32_t number)
{
    bool has_pointer_or_pair = number == GLSLstd450Modf || number == GLSLstd450Frexp;
    bool is_geometric = number >= GLSLstd450Length && number <= GLSLstd450Refract;
    return !has_pointer_or_pair && !is_geometric;
}

static bool works_by_component(struct front *f, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpExtInst: return glsl_works_by_component(front_literal(f, in, 1));
    case SpvOpBitcast: return front_operand_in_place(f, in, 0, NULL)->type->count == in->type->count;
    case SpvOpConvertFToU ... SpvOpQuantizeToF16:
    case SpvOpSNegate ... SpvOpVectorTimesScalar:
    case SpvOpIsNan ... SpvOpBitCount:
    case SpvOpFmaKHR:
    case SpvOpGroupNonUniformBroadcast:
    case SpvOpGroupNonUniformBroadcastFirst:
    case SpvOpGroupNonUniformShuffle ... SpvOpGroupNonUniformQuadSwap:
    case SpvOpGroupNonUniformRotateKHR: return true;
    default: return false;
    }
}

static void by_component(struct front *f, const struct front_inst *in)
{
    uint32_t wholes[MAX_WHOLES], count = 0;
    for (uint32_t n = in->op == SpvOpExtInst ? 2 : 0; n < in->operand_count; n++) {
        const struct front_type *type = front_is_literal(in, n) ? NULL : front_operand_in_place(f, in, n, NULL)->type;
        if (!type || !front_is_long_vector(type))
            continue;
        front_require(f, type->length == in->type->length && count < MAX_WHOLES, "%%%u does not suit the result",
                      in->operands[n]);
        wholes[count++] = in->operands[n];
    }
    struct front_inst scalar = *in;
    scalar.type = in->type->element;
    struct front_pointer result = front_locals_create(f, in->type);
    front_by_element(f, &scalar, wholes, count, &result);
    front_define(f, in, front_freeze(f, result));
}

/* An index past the end gives the first component, as for a short vector. */
static void extract_dynamic(struct front *f, const struct front_inst *in, const struct front_value *vector)
{
    struct ir_builder *b = f->b;
    struct ir_node *index = ir_zext(b, IR_I64, front_scalar(f, in, 1, FRONT_INT));
    index = ir_select(b, ir_op_imm(b, IR_ULT, index, vector->type->length), ir_zext(b, IR_I32, index), ir_u32(b, 0));
    front_define(f, in, element_of(f, in_memory(f, vector), index));
}

static void insert_dynamic(struct front *f, const struct front_inst *in)
{
    const struct front_value *copy = front_snapshot(f, front_operand_in_place(f, in, 0, in->type));
    struct front_pointer component = *copy->home;
    front_step(f, &component, ir_zext(f->b, IR_I64, front_scalar(f, in, 2, FRONT_INT)));
    front_store(f, &component, front_operand(f, in, 1));
    front_define(f, in, copy);
}

/* Any and All. */
static void vote(struct front *f, const struct front_inst *in, const struct front_value *vector)
{
    struct ir_builder *b = f->b;
    struct ir_variable answer = ir_variable(b, IR_BOOL);
    vector = in_memory(f, vector);
    ir_set(b, answer, ir_bool(b, in->op == SpvOpAll));
    struct front_counter counter = front_count_begin(f, ir_u32(b, 0), ir_u32(b, vector->type->length));
    struct ir_node *component = element_of(f, vector, counter.value)->nodes[0];
    ir_set(b, answer, ir_op2(b, in->op == SpvOpAll ? IR_AND : IR_OR, ir_get(b, answer), component));
    front_count_end(f, counter, 1);
    front_define_scalar(f, in, ir_get(b, answer));
}

static bool takes_long_vector(struct front *f, const struct front_inst *in)
{
    const struct front_value *vector = front_operand_in_place(f, in, 0, NULL);
    if (!front_is_long_vector(vector->type))
        return false;
    if (in->op == SpvOpVectorExtractDynamic)
        extract_dynamic(f, in, vector);
    else if (in->op == SpvOpVectorInsertDynamic)
        insert_dynamic(f, in);
    else
        vote(f, in, vector);
    return true;
}

bool front_long_vectors(struct front *f, const struct front_inst *in)
{
    if (!f->call || !in->type)
        return false;
    if (in->op == SpvOpVectorExtractDynamic || in->op == SpvOpVectorInsertDynamic || in->op == SpvOpAny ||
        in->op == SpvOpAll)
        return takes_long_vector(f, in);
    if (!front_is_long_vector(in->type) || !works_by_component(f, in))
        return false;
    by_component(f, in);
    return true;
}
