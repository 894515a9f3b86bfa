/* Notes for check mode on descriptors and on texels.
 *
 * A descriptor is judged by its tag where the shader uses it. One of another class, or whose resource is gone, is then
 * taken for the null descriptor, so that the program lives to see the report. */
#include "spirv_jit/front/emit_notes.h"
#include "spirv_jit/front/image.h"
#include "tuff/abi_tensor.h"

struct verdict {
    struct ir_node *tag, *lacking;
    struct ir_node *is_usable;
    enum descriptor_class wanted;
};

/* A descriptor without a tag was not made from handles, and is believed unless `address` is 0 too. */
static struct verdict judge(struct front *f, struct ir_node *tag, enum descriptor_class wanted, struct ir_node *address)
{
    struct ir_builder *b = f->b;
    const uint32_t table = offsetof(struct tuff_launch, lacking);
    const struct ir_address entry = {
        .base = ir_load_launch(b, IR_I64, table + offsetof(struct tuff_range, address)),
        .limit = ir_load_launch(b, IR_I32, table + offsetof(struct tuff_range, size)),
        .index = ir_op_imm(b, IR_UDIV, tag, TAG_CLASSES),
        .stride = sizeof(uint32_t),
        .flags = IR_SPECULATABLE,
    };
    struct verdict verdict = {tag, ir_load(b, IR_I32, &entry), .wanted = wanted};
    struct ir_node *fits = ir_op_imm(b, IR_EQ, ir_op_imm(b, IR_UREM, tag, TAG_CLASSES), wanted);
    struct ir_node *is_live = ir_op_imm(b, IR_EQ, ir_op_imm(b, IR_AND, verdict.lacking, TRAIT_LIVE), 0);
    struct ir_node *believed = ir_and(b, ir_op_imm(b, IR_EQ, tag, 0), ir_op_imm(b, IR_NE, address, 0));
    verdict.is_usable = ir_or(b, ir_and(b, fits, is_live), believed);
    return verdict;
}

static bool writes_through(const struct front_inst *in, uint32_t n)
{
    switch (in->op) {
    case SpvOpCopyMemory:
    case SpvOpCopyMemorySized: return n == 0;
    case SpvOpStore:
    case SpvOpCooperativeMatrixStoreKHR:
    case SpvOpCooperativeMatrixStoreTensorNV:
    case SpvOpImageWrite:
    case SpvOpImageTexelPointer:
    case SpvOpTensorWriteARM: return true;
    default: return front_is_atomic(in->op) && in->op != SpvOpAtomicLoad;
    }
}

/* An unprotected command buffer may touch nothing protected, and a protected one may write nothing else. */
static struct ir_node *wanted_protection(struct front *f, bool writes)
{
    struct ir_builder *b = f->b;
    struct ir_node *is_protected = ir_load_argument(b, IR_I32, offsetof(struct tuff_arguments, is_protected));
    return ir_select(b, ir_op_imm(b, IR_EQ, is_protected, 0), ir_u32(b, TRAIT_UNPROTECTED),
                     ir_u32(b, writes ? TRAIT_PROTECTED : 0));
}

static void note_verdict(struct front *f, const struct verdict *verdict, uint32_t traits, bool writes,
                         struct ir_node *indexed_well)
{
    struct ir_builder *b = f->b;
    struct ir_node *wanted = ir_op_imm(b, IR_OR, wanted_protection(f, writes), traits | TRAIT_LIVE);
    struct ir_node *missed = ir_and(b, verdict->lacking, wanted);
    struct ir_node *bad = ir_or(b, ir_not(b, verdict->is_usable), ir_op_imm(b, IR_NE, missed, 0));
    if (job_checks(f->job, 1 << CHECK_DESCRIPTOR))
        IR_NOTE_OF(b, NOTE_FAULT, FAULT_DESCRIPTOR, ir_and(b, bad, indexed_well), verdict->tag,
                   ir_u32(b, verdict->wanted), missed);
}

/* Buffers */

void front_check_buffer(struct front *f, struct front_pointer *pointer, struct ir_node *tag)
{
    struct ir_address *address = &pointer->address;
    bool is_uniform = address->space == IR_SPACE_CONSTANT;
    address->flags &= ~(unsigned)IR_SPECULATABLE; /* a load that leaves its guard would be reported */
    if (is_uniform)
        address->object = OBJECT_UNIFORM_BUFFER;
    if (!tag)
        return;
    struct verdict *verdict = front_alloc(f, 1, sizeof *verdict);
    *verdict = judge(f, tag, is_uniform ? CLASS_UNIFORM_BUFFER : CLASS_STORAGE_BUFFER, address->limit);
    address->limit = ir_select(f->b, verdict->is_usable, address->limit, ir_u32(f->b, 0));
    pointer->verdict = verdict;
}

void front_check_buffer_use(struct front *f, const struct front_inst *in, uint32_t n,
                            const struct front_pointer *pointer, struct ir_node *indexed_well)
{
    if (pointer->verdict)
        note_verdict(f, pointer->verdict, 0, writes_through(in, n), indexed_well);
}

/* Tensors. An element outside one is defined, so only the descriptor can be wrong. */

struct ir_node *front_check_tensor(struct front *f, const struct front_inst *in, struct ir_node *descriptor)
{
    struct verdict verdict =
        judge(f, front_descriptor_field(f, descriptor, IR_I32, offsetof(struct tuff_tensor, tag)), CLASS_TENSOR,
              front_descriptor_field(f, descriptor, IR_I64, offsetof(struct tuff_tensor, data)));
    note_verdict(f, &verdict, 0, writes_through(in, 0), front_check_indices(f, in->operands[0]));
    return verdict.is_usable;
}

/* Acceleration structures. Their value is an address, so the descriptor is judged where it is loaded. */

struct ir_node *front_check_structure(struct front *f, struct ir_node *descriptor, struct ir_node *address)
{
    struct ir_builder *b = f->b;
    struct ir_node *tag = front_descriptor_field(f, descriptor, IR_I32, offsetof(struct tuff_range, tag));
    struct verdict verdict = judge(f, tag, CLASS_STRUCTURE, address);
    const struct front_inst load = front_decode(f, f->job->source);
    note_verdict(f, &verdict, 0, false, front_check_indices(f, front_literal(f, &load, 0)));
    return ir_select(b, verdict.is_usable, address, ir_u64(b, 0));
}

/* Images */

static enum descriptor_class image_class(const struct front_image_type *image)
{
    if (image->dim == SpvDimBuffer)
        return image->sampled == 2 ? CLASS_STORAGE_TEXELS : CLASS_UNIFORM_TEXELS;
    return image->sampled == 2 ? CLASS_STORAGE_IMAGE : CLASS_SAMPLED_IMAGE;
}

static uint32_t wanted_traits(struct front *f, const struct front_inst *in, const struct front_type *type)
{
    const struct front_type *component = (type->kind == FRONT_IMAGE ? type : type->element)->element;
    uint32_t traits = type->image.dim <= SpvDimCube ? TRAIT_1D << type->image.dim : 0;
    if (in->op >= SpvOpImageQueryFormat && in->op <= SpvOpImageQuerySamples)
        return traits;
    traits |= component->kind == FRONT_FLOAT ? TRAIT_FLOAT : TRAIT_INTEGER;
    traits |= component->scalar == IR_I64 ? TRAIT_64_BIT : TRAIT_32_BIT;
    uint32_t written = in->op == SpvOpImageWrite ? front_operand(f, in, 2)->type->count : 0;
    return traits | (written >= 1 && written <= 3 ? TRAIT_ONE_COMPONENT << (written - 1) : 0);
}

/* Reports on an image and its sampler, and returns a value that is safe to use in their place. */
static struct front_value *guard_operand(struct front *f, const struct front_inst *in, uint32_t n,
                                         const struct front_value *image, enum descriptor_class wanted,
                                         struct verdict *verdict)
{
    struct ir_builder *b = f->b;
    struct ir_node *indexed_well = front_check_indices(f, in->operands[n]);
    *verdict = judge(f, front_descriptor_field(f, image->nodes[0], IR_I32, offsetof(struct tuff_image, tag)), wanted,
                     front_descriptor_field(f, image->nodes[0], IR_I64, offsetof(struct tuff_image, data)));
    note_verdict(f, verdict, wanted_traits(f, in, image->type), writes_through(in, n), indexed_well);

    struct front_value *safe = front_value_create(f, image->type);
    safe->flags = image->flags & ~(unsigned)IR_SPECULATABLE;
    safe->nodes[0] = ir_select(b, verdict->is_usable, image->nodes[0], f->null_descriptor);
    if (image->type->kind == FRONT_SAMPLED_IMAGE) {
        struct ir_node *tag = front_descriptor_field(f, image->nodes[1], IR_I32, offsetof(struct tuff_sampler, tag));
        struct verdict sampler = judge(f, tag, CLASS_SAMPLER, tag);
        note_verdict(f, &sampler, 0, false, ir_and(b, indexed_well, verdict->is_usable));
        safe->nodes[1] = ir_select(b, sampler.is_usable, image->nodes[1], f->null_descriptor);
    }
    return safe;
}

static struct front_value *guard_image(struct front *f, const struct front_inst *in, const struct front_value *image,
                                       struct verdict *verdict)
{
    return guard_operand(f, in, 0, image, image_class(&image->type->image), verdict);
}

const struct front_value *front_check_processed_image(struct front *f, const struct front_inst *in, uint32_t n,
                                                      enum descriptor_class wanted)
{
    struct verdict verdict;
    f->job->word_facts[f->job->source] |= WORD_IMAGE;
    return guard_operand(f, in, n, front_operand(f, in, n), wanted, &verdict);
}

static struct ir_node *or_zero(struct front *f, struct ir_node *node)
{
    return node ? ir_bitcast(f->b, IR_I32, node) : ir_u32(f->b, 0);
}

static struct ir_node *slice_of(const struct image_access *access)
{
    return access->layer ? access->layer : access->coordinates[2];
}

static void check_coordinates(struct front *f, const struct image_access *access, struct ir_node *tag)
{
    struct ir_builder *b = f->b;
    struct ir_node *given[3] = {access->coordinates[0], access->coordinates[1], slice_of(access)}, *extents[3];
    struct ir_node *inside = ir_bool(b, true), *other = access->lod ? access->lod : access->sample;
    uint32_t dimensions = 0;
    for (unsigned axis = 0; axis < 3; axis++) {
        extents[axis] = image_extent(f, access, axis);
        if (access->lod && (axis < 2 || access->type->image.dim == SpvDim3D))
            extents[axis] = image_level_extent(f, access, extents[axis]);
        if (given[axis]) {
            inside = ir_and(b, inside, ir_ult(b, given[axis], extents[axis]));
            dimensions = axis + 1;
        }
    }
    if (other) {
        struct ir_node *count =
            access->lod ? IMAGE_FIELD(f, access, IR_I8, level_count) : IMAGE_FIELD(f, access, IR_I8, samples);
        inside = ir_and(b, inside, ir_ult(b, other, ir_zext(b, IR_I32, count)));
    }
    struct ir_node *exists = ir_op_imm(b, IR_NE, IMAGE_FIELD(f, access, IR_I64, data), 0);
    IR_NOTE_OF(b, NOTE_FAULT, FAULT_TEXEL, ir_and(b, exists, ir_not(b, inside)), tag, ir_u32(b, dimensions), given[0],
               or_zero(f, given[1]), or_zero(f, given[2]), extents[0], extents[1], extents[2], or_zero(f, other));
}

/* The components that the view's format lacks may well be undefined, and become zeros. */
static void written_words(struct front *f, const struct front_value *texel, const struct verdict *verdict,
                          struct ir_node **words)
{
    struct ir_builder *b = f->b;
    if (texel->type->scalar == IR_I64)
        ir_put_words(b, words, texel->nodes[0]);
    for (uint32_t c = 0; ir_type_bits(texel->type->scalar) == 32 && c < MIN(texel->type->count, 4); c++) {
        words[c] = ir_bitcast(b, IR_I32, texel->nodes[c]);
        if (c == 0)
            continue;
        struct ir_node *has_more = ir_op_imm(b, IR_AND, verdict->lacking, TRAIT_ONE_COMPONENT << (c - 1));
        struct ir_node *is_known = ir_not(b, ir_op_imm(b, IR_ULT, verdict->tag, TAG_CLASSES));
        struct ir_node *is_dropped = ir_and(b, is_known, ir_op_imm(b, IR_EQ, has_more, 0));
        words[c] = ir_select(b, is_dropped, ir_u32(b, 0), words[c]);
    }
}

static void check_format(struct front *f, const struct image_access *access, struct ir_node *tag)
{
    struct ir_builder *b = f->b;
    enum format_id named = image_named_format(&access->type->image);
    if (named == FORMAT_NONE || access->type->image.sampled != 2)
        return;
    struct ir_node *format = ir_zext(b, IR_I32, IMAGE_FIELD(f, access, IR_I8, format));
    struct ir_node *exists = ir_op_imm(b, IR_NE, format, FORMAT_NONE);
    IR_NOTE_OF(b, NOTE_FAULT, FAULT_FORMAT, ir_and(b, exists, ir_op_imm(b, IR_NE, format, named)), tag,
               ir_u32(b, named), format);
}

static void check_texel(struct front *f, const struct front_inst *in, const struct front_value *image,
                        const struct verdict *verdict, enum check_texel action)
{
    struct ir_builder *b = f->b;
    struct image_access access =
        image_access_begin(f, image, action == TEXEL_SAMPLE ? FRONT_SAMPLED_IMAGE : FRONT_IMAGE);
    image_take_coordinates(f, &access, front_operand(f, in, 1), true);
    if (in->op != SpvOpImageTexelPointer)
        image_take_operands(f, in, action == TEXEL_WRITE ? 3 : 2, &access);
    else if (access.type->image.multisampled)
        access.sample = image_scalar(f, in, 2, FRONT_INT);
    if (job_checks(f->job, 1 << CHECK_DESCRIPTOR))
        check_format(f, &access, verdict->tag);
    if (action != TEXEL_SAMPLE && job_checks(f->job, CHECK_ANY_BOUNDS))
        check_coordinates(f, &access, verdict->tag);
    if (in->op == SpvOpImageTexelPointer || !job_checks(f->job, CHECK_SHADOWED | 1 << CHECK_LANE) ||
        (action == TEXEL_SAMPLE && (access.offsets[0] || access.type->image.dim == SpvDimCube)))
        return;

    struct ir_node *zero = ir_u32(b, 0), *words[4] = {zero, zero, zero, zero};
    if (action == TEXEL_WRITE)
        written_words(f, front_operand(f, in, 2), verdict, words);
    else if (action == TEXEL_SAMPLE)
        ir_put_words(b, words, access.sampler);
    else if (in->op == SpvOpImageFetch || access.flags & IR_READ_ONLY)
        action = TEXEL_READ_ONLY;
    IR_NOTE_OF(b, NOTE_TEXEL, action, ir_bool(b, true), access.image, or_zero(f, access.coordinates[0]),
               or_zero(f, access.coordinates[1]), or_zero(f, slice_of(&access)), or_zero(f, access.sample),
               or_zero(f, access.lod), words[0], words[1], words[2], words[3]);
}

void front_check_image(struct front *f, const struct front_inst *given)
{
    struct front_inst dense = *given;
    dense.op = image_dense_op(given->op);
    const struct front_inst *in = &dense;
    struct verdict verdict;
    if (in->op == SpvOpImageTexelPointer) {
        struct front_pointer variable = front_pointer(f, in, 0, NULL);
        front_require(f, variable.type && variable.type->kind == FRONT_IMAGE, "the operand does not point to an image");
        check_texel(f, in, guard_image(f, in, front_load(f, &variable), &verdict), &verdict, TEXEL_READ);
        f->checks->texel_is_usable = verdict.is_usable;
        return;
    }
    if (in->op < SpvOpImageSampleImplicitLod || in->op > SpvOpImageQuerySamples || in->op == SpvOpImage)
        return;
    const struct front_value *image = front_operand(f, in, 0);
    if (image->type->kind != FRONT_IMAGE && image->type->kind != FRONT_SAMPLED_IMAGE)
        return;
    f->job->word_facts[f->job->source] |= WORD_IMAGE;
    f->checks->replaced = front_id(f, in->operands[0]);
    f->checks->original = image;
    image = f->checks->replaced->value = guard_image(f, in, image, &verdict);

    if (in->op == SpvOpImageSampleImplicitLod || in->op == SpvOpImageSampleExplicitLod)
        check_texel(f, in, image, &verdict, TEXEL_SAMPLE);
    else if (in->op == SpvOpImageFetch || in->op == SpvOpImageRead || in->op == SpvOpImageWrite)
        check_texel(f, in, image, &verdict, in->op == SpvOpImageWrite ? TEXEL_WRITE : TEXEL_READ);
}
