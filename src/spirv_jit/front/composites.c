/* Instructions that only move scalars about: they make, take apart, copy and select composites. */
#include <string.h>

#include "spirv_jit/front/matrix.h"

static void copy_nodes(struct front *f, struct ir_node **to, const struct front_value *from)
{
    memcpy((void *)to, (const void *)front_nodes(f, from), from->type->count * sizeof(struct ir_node *));
}

/* A vector's parts may be vectors. */
static const struct front_value *construct_vector(struct front *f, const struct front_inst *in)
{
    struct front_value *result = front_value_create(f, in->type);
    uint32_t count = 0;
    for (uint32_t n = 0; n < in->operand_count; n++) {
        const struct front_value *part = front_operand(f, in, n);
        front_require_alike(f, part->type->kind == FRONT_VECTOR ? part->type->element : part->type, in->type->element);
        front_require(f, count + part->type->count <= in->type->count, "there are too many components");
        copy_nodes(f, result->nodes + count, part);
        count += part->type->count;
    }
    front_require(f, count == in->type->count, "there are too few components");
    return result;
}

static const struct front_value *construct_big(struct front *f, const struct front_inst *in, bool replicate)
{
    struct front_pointer home = front_locals_create(f, in->type);
    if (replicate && in->type->kind != FRONT_STRUCT) {
        front_matrix_keep_in_memory(f, &home);
        struct front_counter counter = front_count_begin(f, ir_u32(f->b, 0), ir_u32(f->b, in->type->length));
        struct front_pointer element = home;
        front_step(f, &element, counter.value);
        front_store(f, &element, front_operand_in_place(f, in, 0, NULL));
        front_count_end(f, counter, 1);
        return front_freeze(f, home);
    }
    for (uint32_t i = 0; i < in->type->length; i++) {
        struct front_pointer part = front_part(f, &home, i);
        front_store(f, &part, front_operand_in_place(f, in, replicate ? 0 : i, NULL));
    }
    return front_freeze(f, home);
}

static bool repeats_one_scalar(const struct front_inst *in)
{
    uint32_t same = 0;
    while (same < in->operand_count && in->operands[same] == in->operands[0])
        same++;
    return same == in->type->length && same == in->operand_count;
}

const struct front_value *front_construct(struct front *f, const struct front_inst *in, bool replicate)
{
    const struct front_type *type = in->type;
    front_require(f, front_is_composite(type), "type %%%u is not a composite", type->id);
    if (front_is_long_vector(type) && repeats_one_scalar(in))
        return construct_big(f, in, true);
    if (type->kind == FRONT_VECTOR && !replicate)
        return construct_vector(f, in);
    front_require(f, in->operand_count == (replicate ? 1 : type->length), "the number of parts is wrong");
    if (front_is_big(type))
        return construct_big(f, in, replicate);

    struct front_value *result = front_value_create(f, type);
    for (uint32_t i = 0; type->count && i < type->length; i++) {
        front_spend(f, 1);
        copy_nodes(f, result->nodes + front_part_start(type, i),
                   front_operand_like(f, in, replicate ? 0 : i, front_part_type(type, i)));
    }
    return result;
}

/* Where the literal indices from operand `n` on lead. */
struct path {
    const struct front_type *type;
    uint32_t start;            /* the first node */
    struct front_pointer home; /* in a big value */
};

static struct path follow(struct front *f, const struct front_inst *in, uint32_t n, const struct front_value *value)
{
    struct path path = {.type = value->type};
    if (value->home)
        path.home = *value->home;
    for (; n < in->operand_count; n++) {
        uint32_t i = in->operands[n];
        /* The length of a cooperative matrix is not known when the shader is written. */
        front_require(f, front_is_composite(path.type) && (i < path.type->length || path.type->matrix.rows),
                      "type %%%u has no part %u", path.type->id, i);
        path.start += front_part_start(path.type, i);
        path.type = front_part_type(path.type, i);
        if (value->home)
            path.home = front_part(f, &path.home, i);
    }
    return path;
}

static const struct front_value *extract(struct front *f, const struct front_inst *in)
{
    const struct front_value *value = front_operand_in_place(f, in, 0, NULL);
    struct path path = follow(f, in, 1, value);
    if (value->home)
        return front_load(f, &path.home);
    struct front_value *part = front_alloc(f, 1, sizeof(*part));
    *part = (struct front_value){.type = path.type, .flags = value->flags};
    part->nodes = (struct ir_node **)front_nodes(f, value) + path.start;
    return part;
}

/* In a chain of insertions, each can go on with the copy that the one before made. */
static bool is_expendable(struct front *f, uint32_t id)
{
    const struct front_id *entry = front_id(f, id);
    return f->call && entry->block == f->call->block && entry->use_count == 1 &&
           front_op_at(f, entry->word) == SpvOpCompositeInsert;
}

static const struct front_value *insert(struct front *f, const struct front_inst *in)
{
    const struct front_value *value = f->call ? front_operand_in_place(f, in, 1, NULL) : front_operand(f, in, 1);
    if (value->home && !is_expendable(f, in->operands[1]))
        value = front_snapshot(f, value);
    struct path path = follow(f, in, 2, value);
    const struct front_value *part = front_operand_in_place(f, in, 0, path.type);
    if (value->home) {
        front_store(f, &path.home, part);
        return value;
    }
    struct front_value *result = front_value_create(f, value->type);
    copy_nodes(f, result->nodes, value);
    copy_nodes(f, result->nodes + path.start, part);
    return result;
}

static const struct front_value *vector_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    const struct front_value *value = front_operand(f, in, n);
    front_require(f, value->type->kind == FRONT_VECTOR, "%%%u is not a vector", in->operands[n]);
    return value;
}

static const struct front_value *shuffle(struct front *f, const struct front_inst *in)
{
    const struct front_value *first = vector_operand(f, in, 0);
    const struct front_value *second = vector_operand(f, in, 1);
    front_require(f, in->type->kind == FRONT_VECTOR && in->type->length == in->operand_count - 2,
                  "the result is not a vector of as many components as are named");
    struct front_value *result = front_value_create(f, in->type);
    for (uint32_t i = 0; i < in->type->length; i++) {
        uint32_t component = in->operands[i + 2] == UINT32_MAX ? 0 : in->operands[i + 2]; /* undefined */
        uint32_t length = first->type->length;
        front_require(f, component < length + second->type->length, "there is no component %u", component);
        result->nodes[i] = component < length ? first->nodes[component] : second->nodes[component - length];
    }
    return result;
}

static struct ir_node *is_index(struct front *f, struct ir_node *index, uint32_t i)
{
    return ir_op_imm(f->b, IR_EQ, index->type < IR_I32 ? ir_zext(f->b, IR_I32, index) : index, i);
}

struct ir_node *front_pick(struct front *f, struct ir_node *const *nodes, uint32_t count, uint32_t stride,
                           struct ir_node *index)
{
    if (ir_is_const(index))
        return nodes[index->bits < count ? index->bits * stride : 0];
    struct ir_node *picked = nodes[0];
    front_spend(f, count);
    for (uint32_t i = 1; i < count; i++)
        picked = ir_select(f->b, is_index(f, index, i), nodes[(size_t)i * stride], picked);
    return picked;
}

static const struct front_value *extract_dynamic(struct front *f, const struct front_inst *in)
{
    const struct front_value *vector = vector_operand(f, in, 0);
    struct front_value *result = front_value_create(f, vector->type->element);
    result->nodes[0] = front_pick(f, vector->nodes, vector->type->length, 1, front_scalar(f, in, 1, FRONT_INT));
    return result;
}

static const struct front_value *insert_dynamic(struct front *f, const struct front_inst *in)
{
    const struct front_value *vector = vector_operand(f, in, 0);
    struct ir_node *component = front_operand_like(f, in, 1, vector->type->element)->nodes[0];
    struct ir_node *index = front_scalar(f, in, 2, FRONT_INT);
    struct front_value *result = front_value_create(f, vector->type);
    for (uint32_t i = 0; i < vector->type->length; i++)
        result->nodes[i] = ir_select(f->b, is_index(f, index, i), component, vector->nodes[i]);
    return result;
}

static const struct front_value *select_value(struct front *f, const struct front_inst *in)
{
    const struct front_value *condition = front_operand(f, in, 0);
    const struct front_value *x = front_operand_like(f, in, 1, in->type);
    const struct front_value *y = front_operand_like(f, in, 2, in->type);
    bool is_whole = condition->type->count == 1;
    front_require(f,
                  condition->type->scalar == IR_BOOL &&
                      (is_whole || (in->type->kind == FRONT_VECTOR && in->type->count == condition->type->count)),
                  "the condition is not one boolean, nor one for each component");
    if (is_whole && ir_is_const(condition->nodes[0]))
        return condition->nodes[0]->bits ? x : y;

    if (x->home) {
        struct front_pointer home = front_locals_create(f, in->type);
        ir_if_begin(f->b, condition->nodes[0]);
        front_store(f, &home, x);
        ir_else(f->b);
        front_store(f, &home, y);
        ir_end(f->b);
        return front_freeze(f, home);
    }
    struct ir_node *const *x_nodes = front_nodes(f, x);
    struct ir_node *const *y_nodes = front_nodes(f, y);
    struct front_value *result = front_value_create(f, in->type);
    for (uint32_t i = 0; i < in->type->count; i++)
        result->nodes[i] = ir_select(f->b, condition->nodes[is_whole ? 0 : i], x_nodes[i], y_nodes[i]);
    result->flags = (x->flags & y->flags) | ((x->flags | y->flags) & IR_VOLATILE);
    return result;
}

bool front_composites(struct front *f, const struct front_inst *in)
{
    const struct front_value *result = NULL;
    switch (in->op) {
    case SpvOpUndef: result = front_zero(f, in->type); break;
    case SpvOpCopyObject:
    case SpvOpCopyLogical:
    case SpvOpExpectKHR: result = front_operand_in_place(f, in, 0, NULL); break;
    case SpvOpCompositeConstruct: result = front_construct(f, in, in->type->matrix.rows); break;
    case SpvOpCompositeConstructReplicateEXT: result = front_construct(f, in, true); break;
    case SpvOpCompositeExtract: result = extract(f, in); break;
    case SpvOpCompositeInsert: result = insert(f, in); break;
    case SpvOpVectorShuffle: result = shuffle(f, in); break;
    case SpvOpVectorExtractDynamic: result = extract_dynamic(f, in); break;
    case SpvOpVectorInsertDynamic: result = insert_dynamic(f, in); break;
    case SpvOpSelect: result = select_value(f, in); break;
    default: return false;
    }
    front_define(f, in, result);
    return true;
}
