/* Collects and checks the operands of image instructions. */
#include "spirv_jit/front/image.h"

struct image_access image_access_begin(struct front *f, const struct front_value *value, enum front_kind kind)
{
    const struct front_type *type = value->type;
    front_require(f, type->kind == kind, "the operand is not %s", kind == FRONT_IMAGE ? "an image" : "a sampled image");
    struct image_access access = {
        .type = type,
        .image = value->nodes[0],
        .sampler = kind == FRONT_SAMPLED_IMAGE ? value->nodes[1] : NULL,
        .flags = value->flags,
    };
    switch (type->image.dim) {
    case SpvDim1D:
    case SpvDimBuffer: access.dimensions = 1; break;
    case SpvDim2D: access.dimensions = 2; break;
    case SpvDim3D:
    case SpvDimCube: access.dimensions = 3; break;
    default: front_unsupported(f, "compute shaders have no images of Dim %u", (unsigned)type->image.dim);
    }
    bool can_be_arrayed = type->image.dim != SpvDim3D && type->image.dim != SpvDimBuffer;
    front_require(f, can_be_arrayed || !type->image.arrayed, "a 3D image or a texel buffer has no layers");
    return access;
}

static struct ir_node *to_word(struct front *f, const struct front_value *value, uint32_t component)
{
    struct ir_node *node = value->nodes[component];
    if (value->type->scalar_kind == FRONT_FLOAT)
        return ir_fconvert(f->b, IR_F32, node);
    return ir_sext(f->b, IR_I32, node);
}

static void require_components(struct front *f, const struct front_value *value, enum front_kind kind, uint32_t count)
{
    front_require(f, value->type->scalar_kind == kind && value->type->count >= count,
                  "an operand needs %u %s component%s", count, kind == FRONT_INT ? "integer" : "float",
                  count == 1 ? "" : "s");
}

static void take_vector(struct front *f, const struct front_value *value, enum front_kind kind, uint32_t count,
                        struct ir_node **to)
{
    require_components(f, value, kind, count);
    for (uint32_t i = 0; i < count; i++)
        to[i] = to_word(f, value, i);
}

struct ir_node *image_scalar(struct front *f, const struct front_inst *in, uint32_t n, enum front_kind kind)
{
    struct ir_node *node;
    take_vector(f, front_operand(f, in, n), kind, 1, &node);
    return node;
}

struct ir_node *image_take_coordinates(struct front *f, struct image_access *access, const struct front_value *value,
                                       bool with_layer)
{
    enum front_kind kind = access->sampler ? FRONT_FLOAT : FRONT_INT;
    uint32_t count = access->dimensions;
    take_vector(f, value, kind, count, access->coordinates);

    /* A cube's third integer coordinate counts the faces of all its layers. */
    if (with_layer && access->type->image.arrayed && (access->sampler || access->type->image.dim != SpvDimCube)) {
        require_components(f, value, kind, count + 1);
        access->layer = to_word(f, value, count++);
    }
    return count < value->type->count ? to_word(f, value, count) : NULL;
}

static void take_offset(struct front *f, struct image_access *access, const struct front_value *value)
{
    front_require(f, access->type->image.dim != SpvDimCube, "a cube takes no offset");
    struct ir_node *offsets[3];
    take_vector(f, value, FRONT_INT, access->dimensions, offsets);
    for (unsigned axis = 0; axis < access->dimensions; axis++) {
        if (access->sampler)
            access->offsets[axis] = offsets[axis];
        else
            access->coordinates[axis] = ir_add(f->b, access->coordinates[axis], offsets[axis]);
    }
}

static void take_gather_offsets(struct front *f, struct image_access *access, const struct front_value *value)
{
    const struct front_type *type = value->type;
    front_require(f,
                  type->kind == FRONT_ARRAY && type->length == 4 && type->count == 8 &&
                      type->element->scalar_kind == FRONT_INT && access->dimensions == 2,
                  "a gather's offsets are four pairs of integers");
    access->gather_offsets = value;
}

/* Returns the number of the operand after those that belong to `bit`. */
static uint32_t take_operand(struct front *f, const struct front_inst *in, uint32_t n, unsigned bit,
                             struct image_access *access)
{
    switch (bit) {
    case SpvImageOperandsBiasShift:
    case SpvImageOperandsLodShift:
        access->lod = image_scalar(f, in, n, access->sampler ? FRONT_FLOAT : FRONT_INT);
        return n + 1;
    case SpvImageOperandsGradShift:
        for (unsigned g = 0; g < 2; g++)
            take_vector(f, front_operand(f, in, n + g), FRONT_FLOAT, access->dimensions, access->gradients[g]);
        return n + 2;
    case SpvImageOperandsConstOffsetShift:
    case SpvImageOperandsOffsetShift: take_offset(f, access, front_operand(f, in, n)); return n + 1;
    case SpvImageOperandsConstOffsetsShift:
    case SpvImageOperandsOffsetsShift: take_gather_offsets(f, access, front_operand(f, in, n)); return n + 1;
    case SpvImageOperandsSampleShift: access->sample = image_scalar(f, in, n, FRONT_INT); return n + 1;
    case SpvImageOperandsMinLodShift: access->min_lod = image_scalar(f, in, n, FRONT_FLOAT); return n + 1;
    case SpvImageOperandsMakeTexelAvailableShift:
    case SpvImageOperandsMakeTexelVisibleShift:
        if (front_scope_is_wide(f, front_literal(f, in, n)))
            access->flags |= IR_VOLATILE;
        return n + 1;
    case SpvImageOperandsVolatileTexelShift: access->flags |= IR_VOLATILE; return n;
    case SpvImageOperandsNonPrivateTexelShift: /* fences order all accesses */
    case SpvImageOperandsSignExtendShift:      /* these two must agree with the format */
    case SpvImageOperandsZeroExtendShift:
    case SpvImageOperandsNontemporalShift: return n;
    default: front_unsupported(f, "image operand %u is not supported", bit);
    }
}

void image_take_operands(struct front *f, const struct front_inst *in, uint32_t n, struct image_access *access)
{
    uint32_t mask = n < in->operand_count ? front_literal(f, in, n++) : 0;
    for (; mask; mask &= mask - 1)
        n = take_operand(f, in, n, (unsigned)__builtin_ctz(mask), access);

    /* The first level is what a routine reads anyway, and it is quicker when it need not look. */
    if (access->lod && ir_equals(access->lod, 0))
        access->lod = NULL;
}
