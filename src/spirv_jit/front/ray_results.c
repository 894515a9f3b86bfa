/* The instructions that read a ray query. What it does not hold itself is loaded from the instance's record or the
 * triangle's leaf. Where the intersection is not of a type that has the answer, that is zero. */
#include "spirv_jit/front/emit_notes.h"
#include "spirv_jit/front/ray_query.h"

enum { MOST_WORDS = 12 };

/* One of a query's two intersections. */
struct hit {
    const struct query *query;
    struct ir_builder *b;
    uint32_t first; /* of its words */
};

static struct ir_node *hit_word(const struct hit *hit, enum tuff_hit_word word)
{
    return query_get(hit->query, hit->first + word);
}

static struct ir_node *hit_is(const struct hit *hit, uint32_t facts)
{
    return query_hit_is(hit->query, hit->first, facts);
}

/* Memory of a structure, which is there only if the intersection has one of the `facts`. */
static struct ir_address memory_if(const struct hit *hit, uint32_t facts, struct ir_node *base, uint32_t size)
{
    struct ir_builder *b = hit->b;
    return (struct ir_address){base, ir_select(b, hit_is(hit, facts), ir_u32(b, size), ir_u32(b, 0)),
                               .space = IR_SPACE_CONSTANT};
}

static struct ir_node *instance_field(const struct hit *hit, enum ir_type type, size_t offset)
{
    struct ir_builder *b = hit->b;
    struct ir_node *low = ir_zext(b, IR_I64, query_get(hit->query, TUFF_QUERY_STRUCTURE));
    struct ir_node *high = ir_zext(b, IR_I64, query_get(hit->query, TUFF_QUERY_STRUCTURE + 1));
    struct ir_node *number = ir_zext(b, IR_I64, hit_word(hit, TUFF_HIT_INSTANCE));
    struct ir_node *record = ir_add(b, ir_or(b, low, ir_op_imm(b, IR_SHL, high, 32)),
                                    ir_op_imm(b, IR_MUL, number, sizeof(struct tuff_instance)));
    struct ir_address address = memory_if(
        hit, TUFF_HIT_TYPES, ir_op_imm(b, IR_ADD, record, TUFF_STRUCTURE_HEADER_BYTES), sizeof(struct tuff_instance));
    address.offset = ir_u32(b, (uint32_t)offset);
    return ir_load(b, type, &address);
}

static struct ir_node *instance_low_bits(const struct hit *hit, size_t offset)
{
    return ir_op_imm(hit->b, IR_AND, instance_field(hit, IR_I32, offset), low_bits(TUFF_INSTANCE_LOW_BITS));
}

static uint32_t read_matrix(const struct hit *hit, size_t offset, struct ir_node **out)
{
    for (uint32_t i = 0; i < MOST_WORDS; i++)
        out[i] = instance_field(hit, IR_F32, offset + i * sizeof(float));
    return MOST_WORDS;
}

/* The same steps as in the traversal, so that the result is the ray that was traced. */
static uint32_t to_object(const struct hit *hit, enum tuff_query_word vector, struct ir_node **out)
{
    struct ir_builder *b = hit->b;
    struct ir_node *matrix[MOST_WORDS];
    read_matrix(hit, offsetof(struct tuff_instance, world_to_object), matrix);
    b->flags = IR_EXACT;
    for (uint32_t row = 0; row < 3; row++) {
        for (uint32_t column = 0; column < 3; column++) {
            struct ir_node *term = ir_fmul(b, matrix[3 * column + row], query_get_float(hit->query, vector + column));
            out[row] = column ? ir_fadd(b, out[row], term) : term;
        }
        if (vector == TUFF_QUERY_ORIGIN)
            out[row] = ir_fadd(b, out[row], matrix[9 + row]);
    }
    return 3;
}

static uint32_t read_corners(const struct hit *hit, struct ir_node **out)
{
    enum { COORDINATES = 9, SLOTS = TUFF_LEAF_TRIANGLES - 1 };
    struct ir_builder *b = hit->b;
    struct ir_node *leaf = ir_op_imm(b, IR_AND, hit_word(hit, TUFF_HIT_LEAF), ~TUFF_LEAF);
    struct ir_node *first = ir_zext(b, IR_I64, ir_op_imm(b, IR_USHR, leaf, TUFF_LEAF_COUNT_BITS));
    struct ir_node *count = ir_op_imm(b, IR_ADD, ir_op_imm(b, IR_AND, leaf, SLOTS), 1);
    struct ir_node *slot = ir_op_imm(b, IR_USHR, hit_word(hit, TUFF_HIT_FACTS), TUFF_HIT_SLOT_SHIFT);
    struct ir_node *start = ir_add(b, instance_field(hit, IR_I64, offsetof(struct tuff_instance, structure)),
                                   ir_op_imm(b, IR_MUL, first, TUFF_TRIANGLE_BYTES));
    struct ir_address address =
        memory_if(hit, TUFF_HIT_TRIANGLE, ir_op_imm(b, IR_ADD, start, TUFF_STRUCTURE_HEADER_BYTES),
                  TUFF_LEAF_TRIANGLES * TUFF_TRIANGLE_BYTES);
    address.stride = sizeof(float);
    for (uint32_t i = 0; i < COORDINATES; i++) {
        address.index = ir_add(b, ir_op_imm(b, IR_MUL, count, i), ir_op_imm(b, IR_AND, slot, SLOTS));
        out[i] = ir_load(b, IR_F32, &address);
    }
    return COORDINATES;
}

static uint32_t read_floats(const struct query *query, uint32_t first, uint32_t count, struct ir_node **out)
{
    for (uint32_t i = 0; i < count; i++)
        out[i] = query_get_float(query, first + i);
    return count;
}

static struct ir_node *read_type(const struct hit *hit)
{
    if (hit->first == TUFF_QUERY_COMMITTED)
        return ir_op_imm(hit->b, IR_AND, hit_word(hit, TUFF_HIT_FACTS), TUFF_HIT_TYPES);
    return ir_zext(hit->b, IR_I32, hit_is(hit, TUFF_HIT_BOX));
}

/* Returns how many nodes the answer has. */
static uint32_t answer(const struct hit *hit, SpvOp op, struct ir_node **out)
{
    const struct query *query = hit->query;
    switch (op) {
    case SpvOpRayQueryGetRayTMinKHR: return read_floats(query, TUFF_QUERY_T_MIN, 1, out);
    case SpvOpRayQueryGetWorldRayOriginKHR: return read_floats(query, TUFF_QUERY_ORIGIN, 3, out);
    case SpvOpRayQueryGetWorldRayDirectionKHR: return read_floats(query, TUFF_QUERY_DIRECTION, 3, out);
    case SpvOpRayQueryGetIntersectionTKHR: return read_floats(query, hit->first + TUFF_HIT_T, 1, out);
    case SpvOpRayQueryGetIntersectionBarycentricsKHR: return read_floats(query, hit->first + TUFF_HIT_U, 2, out);
    case SpvOpRayQueryGetIntersectionObjectRayOriginKHR: return to_object(hit, TUFF_QUERY_ORIGIN, out);
    case SpvOpRayQueryGetIntersectionObjectRayDirectionKHR: return to_object(hit, TUFF_QUERY_DIRECTION, out);
    case SpvOpRayQueryGetIntersectionTriangleVertexPositionsKHR: return read_corners(hit, out);
    case SpvOpRayQueryGetIntersectionObjectToWorldKHR:
        return read_matrix(hit, offsetof(struct tuff_instance, object_to_world), out);
    case SpvOpRayQueryGetIntersectionWorldToObjectKHR:
        return read_matrix(hit, offsetof(struct tuff_instance, world_to_object), out);
    case SpvOpRayQueryGetRayFlagsKHR: *out = query_get(query, TUFF_QUERY_FLAGS); break;
    case SpvOpRayQueryGetIntersectionTypeKHR: *out = read_type(hit); break;
    case SpvOpRayQueryGetIntersectionInstanceIdKHR: *out = hit_word(hit, TUFF_HIT_INSTANCE); break;
    case SpvOpRayQueryGetIntersectionPrimitiveIndexKHR: *out = hit_word(hit, TUFF_HIT_PRIMITIVE); break;
    case SpvOpRayQueryGetIntersectionFrontFaceKHR: *out = hit_is(hit, TUFF_HIT_FRONT); break;
    case SpvOpRayQueryGetIntersectionCandidateAABBOpaqueKHR: *out = hit_is(hit, TUFF_HIT_OPAQUE); break;
    case SpvOpRayQueryGetIntersectionGeometryIndexKHR:
        *out = ir_op_imm(hit->b, IR_USHR, hit_word(hit, TUFF_HIT_FACTS), TUFF_HIT_GEOMETRY_SHIFT);
        break;
    case SpvOpRayQueryGetIntersectionInstanceCustomIndexKHR:
        *out = instance_low_bits(hit, offsetof(struct tuff_instance, index_and_mask));
        break;
    default: *out = instance_low_bits(hit, offsetof(struct tuff_instance, offset_and_flags));
    }
    return 1;
}

/* Whether the query is in a state in which it has the answer. */
static struct ir_node *has_answer(const struct hit *hit, SpvOp op)
{
    bool is_committed = hit->first == TUFF_QUERY_COMMITTED;
    struct ir_node *is_set = ir_op_imm(hit->b, IR_NE, query_get(hit->query, TUFF_QUERY_PHASE), TUFF_QUERY_UNSET);
    switch (op) {
    case SpvOpRayQueryGetRayTMinKHR:
    case SpvOpRayQueryGetRayFlagsKHR:
    case SpvOpRayQueryGetWorldRayOriginKHR:
    case SpvOpRayQueryGetWorldRayDirectionKHR: return is_set;
    case SpvOpRayQueryGetIntersectionTypeKHR: return is_committed ? is_set : hit_is(hit, TUFF_HIT_TYPES);
    case SpvOpRayQueryGetIntersectionTKHR: return is_committed ? is_set : hit_is(hit, TUFF_HIT_TRIANGLE);
    case SpvOpRayQueryGetIntersectionCandidateAABBOpaqueKHR: return hit_is(hit, TUFF_HIT_BOX);
    case SpvOpRayQueryGetIntersectionBarycentricsKHR:
    case SpvOpRayQueryGetIntersectionFrontFaceKHR:
    case SpvOpRayQueryGetIntersectionTriangleVertexPositionsKHR: return hit_is(hit, TUFF_HIT_TRIANGLE);
    default: return hit_is(hit, TUFF_HIT_TYPES);
    }
}

void query_read(const struct query *query, const struct front_inst *in)
{
    struct front *f = query->f;
    bool is_committed = in->operand_count > 1 && front_constant(f, in->operands[1]);
    const struct hit hit = {query, f->b, is_committed ? TUFF_QUERY_COMMITTED : TUFF_QUERY_CANDIDATE};
    struct ir_node *nodes[MOST_WORDS];
    uint32_t count = answer(&hit, in->op, nodes);
    front_require(f, in->type->count == count, "the result does not have %u scalars", count);
    struct front_value *result = front_result(f, in);
    for (uint32_t i = 0; i < count; i++)
        result->nodes[i] = front_undefined_if(f, nodes[i], ir_not(f->b, has_answer(&hit, in->op)), CAUSE_RAY_STATE);
}
