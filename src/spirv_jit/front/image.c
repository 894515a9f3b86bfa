/* Image instructions. A read or a write is inline code if the view has the named format (image_texel.c) or small
 * texels (image_family.c), and so are the queries; everything else calls the routine that the image's descriptor points
 * to. */
#include "spirv_jit/front/image.h"

struct call_words {
    struct ir_node *nodes[TUFF_IMAGE_MAX_WORDS];
    uint32_t count;
};

/* Returns `option` if the operand is there. */
static uint32_t append(struct call_words *words, struct ir_node *const *nodes, unsigned count, uint32_t option)
{
    if (!nodes || !nodes[0])
        return 0;
    for (unsigned i = 0; i < count; i++)
        words->nodes[words->count++] = nodes[i];
    return option;
}

static struct ir_node *is_sparse(struct front *f, const struct image_access *access)
{
    struct ir_node *flags = ir_zext(f->b, IR_I32, IMAGE_FIELD(f, access, IR_I8, flags));
    unsigned flag = access->type->image.dim == SpvDimBuffer ? TUFF_IMAGE_SPARSE_BUFFER : TUFF_IMAGE_SPARSE;
    return ir_op_imm(f->b, IR_NE, ir_op_imm(f->b, IR_AND, flags, flag), 0);
}

/* `in` is the texel to write, if any. */
static void call_routine(struct front *f, const struct image_access *access, uint32_t operation,
                         struct ir_node *const *in, struct ir_node *out[4])
{
    unsigned action = operation & TUFF_IMAGE_ACTION_MASK;
    unsigned dimensions = access->dimensions;
    struct call_words words = {0};
    operation |= append(&words, access->coordinates, dimensions, dimensions << TUFF_IMAGE_DIMENSIONS_SHIFT);
    operation |= append(&words, &access->layer, 1, TUFF_IMAGE_LAYER);
    operation |= append(&words, &access->lod, 1, TUFF_IMAGE_LOD);
    if (access->sampler) {
        for (unsigned g = 0; g < 2; g++)
            operation |= append(&words, access->gradients[g], dimensions, TUFF_IMAGE_GRADIENTS);
        operation |= append(&words, access->offsets, dimensions, TUFF_IMAGE_OFFSETS);
        operation |= append(&words, &access->reference, 1, TUFF_IMAGE_COMPARE);
        operation |= append(&words, &access->min_lod, 1, TUFF_IMAGE_MIN_LOD);
        operation |= access->type->image.dim == SpvDimCube ? TUFF_IMAGE_CUBE : 0;
    } else {
        operation |= append(&words, &access->sample, 1, TUFF_IMAGE_SAMPLE_INDEX);
        append(&words, in, 4, 0);
    }

    struct ir_node *routine = IMAGE_FIELD(f, access, IR_I64, routine);
    if (operation & TUFF_IMAGE_RESIDENCY) /* no routine gives 0, which is "resident" */
        routine = ir_select(f->b, is_sparse(f, access), routine, ir_u64(f->b, 0));
    const struct ir_call call = {
        .routine = routine,
        .context = {access->image, access->sampler},
        .operation = operation,
        .flags = action == TUFF_IMAGE_WRITE || access->flags & IR_VOLATILE ? IR_WRITES : 0,
        .in = words.nodes,
        .in_count = words.count,
        .out_count = tuff_image_result_count(operation),
    };
    ir_call(f->b, &call, out);
}

/* The two halves of each component of a result. */
struct halves {
    struct ir_node *low[4], *high[4];
    struct ir_node *misses; /* the residency code, if the instruction has one */
};

SpvOp image_dense_op(SpvOp op)
{
    switch (op) {
    case SpvOpImageSparseSampleImplicitLod ... SpvOpImageSparseDrefGather:
        return op - SpvOpImageSparseSampleImplicitLod + SpvOpImageSampleImplicitLod;
    case SpvOpImageSparseRead: return SpvOpImageRead;
    default: return op;
    }
}

static bool has_residency_code(const struct front_inst *in)
{
    return image_dense_op(in->op) != in->op;
}

static const struct front_type *texel_type(struct front *f, const struct front_inst *in)
{
    if (!has_residency_code(in))
        return in->type;
    front_require(
        f, in->type->kind == FRONT_STRUCT && in->type->length == 2 && in->type->members[0].type->kind == FRONT_INT,
        "the result is not a residency code and a texel");
    return in->type->members[1].type;
}

static void require_texel(struct front *f, const struct front_type *type)
{
    front_require(f, (type->scalar_kind == FRONT_INT || type->scalar_kind == FRONT_FLOAT) && type->count <= 4,
                  "a texel is one to four numbers");
    if (type->scalar != IR_I32 && type->scalar != IR_F32 && type->scalar != IR_I64)
        front_unsupported(f, "a texel's components must be 32-bit numbers or 64-bit integers");
}

static struct halves call_for_texel(struct front *f, const struct front_inst *in, const struct image_access *access,
                                    uint32_t operation)
{
    struct halves texel = {0};
    call_routine(f, access, operation, NULL, texel.low);
    if (texel_type(f, in)->scalar == IR_I64)
        call_routine(f, access, operation | TUFF_IMAGE_HIGH_WORDS, NULL, texel.high);
    if (has_residency_code(in)) {
        struct ir_node *out[4];
        call_routine(f, access, operation | TUFF_IMAGE_RESIDENCY, NULL, out);
        texel.misses = out[0];
    }
    return texel;
}

static struct ir_node *texel_component(struct front *f, enum ir_type type, const struct halves *texel, uint32_t c)
{
    struct ir_builder *b = f->b;
    if (type != IR_I64)
        return ir_bitcast(b, type, texel->low[c]);
    struct ir_node *high = ir_op_imm(b, IR_SHL, ir_zext(b, IR_I64, texel->high[c]), 32);
    return ir_or(b, ir_zext(b, IR_I64, texel->low[c]), high);
}

static void define_texel(struct front *f, const struct front_inst *in, const struct halves *texel)
{
    const struct front_type *type = texel_type(f, in);
    require_texel(f, type);
    struct ir_node **nodes = front_result(f, in)->nodes;
    if (texel->misses)
        *nodes++ = ir_zext(f->b, in->type->members[0].type->scalar, texel->misses);
    for (uint32_t c = 0; c < type->count; c++)
        nodes[c] = texel_component(f, type->scalar, texel, c);
}

static void translate_residency_test(struct front *f, const struct front_inst *in)
{
    front_require(f, in->type->kind == FRONT_BOOL, "the result is not a Boolean");
    struct ir_node *resident = ir_op_imm(f->b, IR_EQ, image_scalar(f, in, 0, FRONT_INT), 0);
    front_result(f, in)->nodes[0] = resident;
}

/* Without a sampler */

static struct image_access take_texel_access(struct front *f, const struct front_inst *in, uint32_t first_option)
{
    struct image_access access = image_access_begin(f, front_operand(f, in, 0), FRONT_IMAGE);
    image_take_coordinates(f, &access, front_operand(f, in, 1), true);
    image_take_operands(f, in, first_option, &access);
    return access;
}

/* An access has *arms* of inline code, each under a test of the descriptor. If none fits the routine is called, so it
 * is always the view's format that counts: HLSL compilers name one by guessing. */
struct arms {
    unsigned count;
    enum format_id named;       /* the one arm is for it */
    struct image_family family; /* without a name, there is one for each size of texel */
};

/* With texels of up to a word, shaders do so little for each that a call would cost more than all the rest. */
enum { FAMILY_SIZES = 3 };

/* In a shader, since each adds to the time to compile it. */
enum { MAX_FAMILY_ACCESSES = 96 };

static struct arms choose_arms(struct front *f, const struct image_access *access, enum format_id named,
                               const struct front_type *texel)
{
    if (access->lod)
        return (struct arms){0};
    if (named != FORMAT_NONE)
        return (struct arms){.count = 1, .named = named};
    if (texel->scalar == IR_I64 || access->sample || !job_optimises(f->job, OPTIMISE_IMAGES) ||
        f->family_accesses++ >= MAX_FAMILY_ACCESSES)
        return (struct arms){0};
    return (struct arms){.count = FAMILY_SIZES, .family = image_family_look_up(f, access, texel)};
}

static void begin_arm(struct front *f, const struct image_access *access, struct arms *arms, unsigned n)
{
    if (arms->named == FORMAT_NONE) {
        arms->family.bytes = 1U << n;
        ir_if_begin(f->b, image_family_test(f, &arms->family));
        return;
    }
    struct ir_node *format = IMAGE_FIELD(f, access, IR_I8, inline_format);
    ir_if_begin(f->b, ir_op_imm(f->b, IR_EQ, format, arms->named))->flags = IR_FORMAT_TEST;
}

static struct halves read_inline(struct front *f, const struct image_access *access, const struct arms *arms)
{
    struct ir_node *zero = ir_u32(f->b, 0);
    struct halves texel = {.high = {zero, zero, zero, zero}};
    if (arms->named == FORMAT_NONE) {
        image_family_load(f, access, &arms->family, texel.low);
        return texel;
    }
    image_texel_load(f, access, &formats[arms->named], texel.low);
    if (format_is_64_bit(&formats[arms->named]))
        return (struct halves){{texel.low[0], zero, zero, ir_u32(f->b, 1)}, {texel.low[1], zero, zero, zero}};
    return texel;
}

static void set_texel(struct front *f, const struct front_inst *in, const struct ir_variable *components,
                      struct halves texel)
{
    for (uint32_t c = 0; c < in->type->count; c++)
        ir_set(f->b, components[c], texel_component(f, in->type->scalar, &texel, c));
}

static void translate_read(struct front *f, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    struct image_access access = take_texel_access(f, in, 2);
    require_texel(f, texel_type(f, in));
    /* For a fetch the name is too often wrong to be worth the code. */
    enum format_id named = in->op == SpvOpImageFetch ? FORMAT_NONE : image_named_format(&access.type->image);
    struct arms arms = has_residency_code(in) ? (struct arms){0} : choose_arms(f, &access, named, in->type);
    if (!arms.count) {
        struct halves texel = call_for_texel(f, in, &access, TUFF_IMAGE_READ);
        define_texel(f, in, &texel);
        return;
    }

    struct ir_variable components[4];
    for (uint32_t c = 0; c < in->type->count; c++)
        components[c] = ir_variable(b, in->type->scalar);
    for (unsigned n = 0; n < arms.count; n++) {
        begin_arm(f, &access, &arms, n);
        set_texel(f, in, components, read_inline(f, &access, &arms));
        ir_else(b);
    }
    set_texel(f, in, components, call_for_texel(f, in, &access, TUFF_IMAGE_READ));
    for (unsigned n = 0; n < arms.count; n++)
        ir_end(b);
    struct front_value *result = front_result(f, in);
    for (uint32_t c = 0; c < in->type->count; c++)
        result->nodes[c] = ir_get(b, components[c]);
}

static void translate_write(struct front *f, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    struct image_access access = take_texel_access(f, in, 3);
    const struct front_value *value = front_operand(f, in, 2);
    const struct front_type *type = value->type;
    struct ir_node *zero = ir_u32(b, 0);
    struct ir_node *texel[4] = {zero, zero, zero, zero};
    require_texel(f, type->kind == FRONT_VECTOR ? type->element : type); /* a long vector's tail is ignored */
    if (type->scalar == IR_I64) {
        texel[0] = ir_trunc(b, IR_I32, value->nodes[0]);
        texel[1] = ir_trunc(b, IR_I32, ir_op_imm(b, IR_USHR, value->nodes[0], 32));
    } else {
        for (uint32_t c = 0; c < MIN(type->count, 4); c++)
            texel[c] = ir_bitcast(b, IR_I32, value->nodes[c]);
    }

    struct arms arms = choose_arms(f, &access, image_named_format(&access.type->image), type);
    for (unsigned n = 0; n < arms.count; n++) {
        begin_arm(f, &access, &arms, n);
        if (arms.named == FORMAT_NONE)
            image_family_store(f, &access, &arms.family, texel);
        else
            image_texel_store(f, &access, &formats[arms.named], texel);
        ir_else(b);
    }
    call_routine(f, &access, TUFF_IMAGE_WRITE, texel, NULL);
    for (unsigned n = 0; n < arms.count; n++)
        ir_end(b);
}

/* Replaces the place of a texel in rows by the one that the routine finds, if the image lies in tiles. */
static void look_in_tiles(struct front *f, const struct image_access *access, struct ir_address *address)
{
    struct ir_builder *b = f->b;
    struct ir_variable index = ir_variable(b, IR_I32), offset = ir_variable(b, IR_I32);
    ir_set(b, index, address->index);
    ir_set(b, offset, address->offset);
    ir_if_begin(b, is_sparse(f, access));
    struct ir_node *out[4];
    call_routine(f, access, TUFF_IMAGE_LOCATE, NULL, out);
    ir_set(b, index, ir_op_imm(b, IR_UDIV, out[0], address->stride));
    ir_set(b, offset, ir_u32(b, 0));
    ir_end(b);
    address->index = ir_get(b, index);
    address->offset = ir_get(b, offset);
}

static void translate_texel_pointer(struct front *f, const struct front_inst *in)
{
    bool untyped = in->op != SpvOpImageTexelPointer;
    const struct front_type *image_type = untyped ? front_type(f, front_literal(f, in, 0)) : NULL;
    struct front_pointer variable = front_pointer(f, in, untyped, image_type);
    front_require(f, variable.type && variable.type->kind == FRONT_IMAGE, "the operand does not point to an image");
    struct image_access access = image_access_begin(f, front_load(f, &variable), FRONT_IMAGE);
    image_take_coordinates(f, &access, front_operand(f, in, untyped + 1), true);
    if (access.type->image.multisampled)
        access.sample = image_scalar(f, in, untyped + 2, FRONT_INT);

    const struct front_type *component = access.type->element;
    require_texel(f, component);
    front_require(f, in->type->kind == FRONT_POINTER, "the result is not a pointer");
    front_require(f, !in->type->element || in->type->element->canonical == component->canonical,
                  "the result does not point to the image's sampled type");
    struct front_pointer texel = {
        .type = in->type->element,
        .layout = FRONT_EXPLICIT,
        .address = image_texel_pointer(f, &access, ir_type_bytes(component->scalar)),
    };
    if (access.dimensions > 1)
        look_in_tiles(f, &access, &texel.address);
    front_define_pointer(f, in, &texel);
}

/* With a sampler */

/* Without gradients, the routine takes a bias for the level of detail itself. */
static void take_implicit_gradients(struct front *f, struct image_access *access)
{
    if (!image_has_quads(f)) {
        front_overlook(f, JIT_RULE_VALID_SPIRV, "an implicit level of detail needs derivative groups; 0 is used");
        return;
    }
    for (unsigned g = 0; g < 2; g++) {
        for (unsigned axis = 0; axis < access->dimensions; axis++)
            access->gradients[g][axis] = image_derivative(f, access->coordinates[axis], g, false);
    }
}

static void translate_sample(struct front *f, const struct front_inst *in)
{
    /* The eight opcodes count in binary. */
    unsigned variant = image_dense_op(in->op) - SpvOpImageSampleImplicitLod;
    bool implicit = !(variant & 1);
    bool compares = variant & 2;
    bool projects = variant & 4;

    struct image_access access = image_access_begin(f, front_operand(f, in, 0), FRONT_SAMPLED_IMAGE);
    struct ir_node *divisor = image_take_coordinates(f, &access, front_operand(f, in, 1), true);
    if (compares)
        access.reference = image_scalar(f, in, 2, FRONT_FLOAT);
    if (projects) {
        front_require(f, divisor, "the coordinate lacks the component to divide by");
        for (unsigned axis = 0; axis < access.dimensions; axis++)
            access.coordinates[axis] = ir_fdiv(f->b, access.coordinates[axis], divisor);
        if (compares)
            access.reference = ir_fdiv(f->b, access.reference, divisor);
    }
    image_take_operands(f, in, 2 + compares, &access);
    if (implicit)
        take_implicit_gradients(f, &access);

    struct halves texel = call_for_texel(f, in, &access, TUFF_IMAGE_SAMPLE);
    define_texel(f, in, &texel);
}

static void translate_gather(struct front *f, const struct front_inst *in)
{
    struct image_access access = image_access_begin(f, front_operand(f, in, 0), FRONT_SAMPLED_IMAGE);
    front_require(f, access.type->image.dim == SpvDim2D || access.type->image.dim == SpvDimCube,
                  "only 2D images and cubes can be gathered from");
    image_take_coordinates(f, &access, front_operand(f, in, 1), true);
    uint32_t operation = TUFF_IMAGE_GATHER;
    if (image_dense_op(in->op) == SpvOpImageDrefGather)
        access.reference = image_scalar(f, in, 2, FRONT_FLOAT);
    else
        operation |= (front_constant(f, front_literal(f, in, 2)) & 3) << TUFF_IMAGE_COMPONENT_SHIFT;
    image_take_operands(f, in, 3, &access);
    if (access.lod)
        front_unsupported(f, "a gather with a bias or a level of detail is not supported");

    struct halves texel = {0};
    if (!access.gather_offsets)
        texel = call_for_texel(f, in, &access, operation);
    for (unsigned i = 0; i < 4 && access.gather_offsets; i++) {
        /* The texel at the offset itself is the last of the four that are gathered there. */
        for (unsigned axis = 0; axis < 2; axis++)
            access.offsets[axis] = ir_sext(f->b, IR_I32, access.gather_offsets->nodes[2 * i + axis]);
        struct halves square = call_for_texel(f, in, &access, operation);
        texel.low[i] = square.low[3];
        texel.high[i] = square.high[3];
        texel.misses = texel.misses ? ir_or(f->b, texel.misses, square.misses) : square.misses;
    }
    define_texel(f, in, &texel);
}

static void translate_query_lod(struct front *f, const struct front_inst *in)
{
    struct image_access access = image_access_begin(f, front_operand(f, in, 0), FRONT_SAMPLED_IMAGE);
    image_take_coordinates(f, &access, front_operand(f, in, 1), false);
    take_implicit_gradients(f, &access);
    front_require(f, in->type->scalar == IR_F32 && in->type->count == 2, "the result is not two floats");
    struct halves levels = call_for_texel(f, in, &access, TUFF_IMAGE_QUERY_LOD);
    define_texel(f, in, &levels);
}

/* Queries. A null descriptor gives zeros. */

struct ir_node *image_level_extent(struct front *f, const struct image_access *access, struct ir_node *extent)
{
    struct ir_builder *b = f->b;
    struct ir_node *flags = ir_zext(b, IR_I32, IMAGE_FIELD(f, access, IR_I8, flags));
    struct ir_node *corner = ir_op_imm(b, IR_NE, ir_op_imm(b, IR_AND, flags, TUFF_IMAGE_CORNER_SAMPLED), 0);
    struct ir_node *rounded_up = ir_op_imm(b, IR_ADD, ir_ushr(b, ir_op_imm(b, IR_SUB, extent, 1), access->lod), 1);
    struct ir_node *rounded_down = ir_umax(b, ir_ushr(b, extent, access->lod), ir_op_imm(b, IR_UMIN, extent, 1));
    return ir_select(b, corner, ir_op_imm(b, IR_UMAX, rounded_up, 2), rounded_down);
}

static uint32_t query_size(struct front *f, const struct image_access *access, struct ir_node *answers[3])
{
    bool cube = access->type->image.dim == SpvDimCube;
    uint32_t count = access->dimensions - cube;
    for (unsigned axis = 0; axis < count; axis++) {
        answers[axis] = image_extent(f, access, axis);
        if (access->lod && !ir_equals(access->lod, 0))
            answers[axis] = image_level_extent(f, access, answers[axis]);
    }
    if (access->type->image.arrayed)
        answers[count++] = ir_op_imm(f->b, IR_UDIV, image_extent(f, access, 2), cube ? 6 : 1);
    return count;
}

static void translate_query(struct front *f, const struct front_inst *in)
{
    struct image_access access = image_access_begin(f, front_operand(f, in, 0), FRONT_IMAGE);
    struct ir_node *answers[3] = {0};
    uint32_t count = 1;
    if (in->op == SpvOpImageQuerySizeLod)
        access.lod = image_scalar(f, in, 1, FRONT_INT);
    if (in->op == SpvOpImageQueryLevels)
        answers[0] = IMAGE_FIELD(f, &access, IR_I8, level_count);
    else if (in->op == SpvOpImageQuerySamples)
        answers[0] = IMAGE_FIELD(f, &access, IR_I8, samples);
    else
        count = query_size(f, &access, answers);

    front_require(f, in->type->scalar_kind == FRONT_INT && in->type->count == count, "the result must be %u integers",
                  count);
    struct front_value *result = front_result(f, in);
    for (uint32_t i = 0; i < count; i++)
        result->nodes[i] = ir_zext(f->b, in->type->scalar, answers[i]);
}

/* OpSampledImage and OpImage */
static void translate_pairing(struct front *f, const struct front_inst *in)
{
    bool joins = in->op == SpvOpSampledImage;
    const struct front_value *from = front_operand(f, in, 0);
    front_require(f, from->type->kind == (joins ? FRONT_IMAGE : FRONT_SAMPLED_IMAGE), "the operand has the wrong type");
    front_require(f, in->type->kind == (joins ? FRONT_SAMPLED_IMAGE : FRONT_IMAGE), "the result has the wrong type");
    const struct front_value *sampler = joins ? front_operand(f, in, 1) : NULL;
    front_require(f, !sampler || sampler->type->kind == FRONT_SAMPLER, "the second operand is not a sampler");

    struct front_value *result = front_result(f, in);
    result->nodes[0] = from->nodes[0];
    result->flags = from->flags;
    if (sampler)
        result->nodes[1] = sampler->nodes[0];
}

bool front_image(struct front *f, const struct front_inst *in)
{
    switch (image_dense_op(in->op)) {
    case SpvOpImageSparseTexelsResident: translate_residency_test(f, in); return true;
    case SpvOpSampledImage:
    case SpvOpImage: translate_pairing(f, in); return true;
    case SpvOpImageSampleImplicitLod ... SpvOpImageSampleProjDrefExplicitLod: translate_sample(f, in); return true;
    case SpvOpImageGather:
    case SpvOpImageDrefGather: translate_gather(f, in); return true;
    case SpvOpImageFetch:
    case SpvOpImageRead: translate_read(f, in); return true;
    case SpvOpImageWrite: translate_write(f, in); return true;
    case SpvOpImageTexelPointer:
    case SpvOpUntypedImageTexelPointerEXT: translate_texel_pointer(f, in); return true;
    case SpvOpImageQueryLod: translate_query_lod(f, in); return true;
    case SpvOpImageQuerySizeLod:
    case SpvOpImageQuerySize:
    case SpvOpImageQueryLevels:
    case SpvOpImageQuerySamples: translate_query(f, in); return true;
    default: return image_derivative_instruction(f, in) || image_process_instruction(f, in);
    }
}
