/* Type declarations, and what follows from them: a value's number of scalars, and the layouts. */
#include <string.h>

#include "spirv_jit/front/matrix.h"
#include "spirv_jit/front/tensor_layouts.h"
#include "tuff/abi_ray.h"

static uint32_t saturate(uint64_t value)
{
    return (uint32_t)MIN(value, UINT32_MAX);
}

const struct front_type *front_type(struct front *f, uint32_t id)
{
    return front_id_of_kind(f, id, FRONT_ID_TYPE, "a type")->type;
}

const struct front_type *front_innermost(const struct front_type *type)
{
    while (type->kind == FRONT_ARRAY)
        type = type->element;
    return type;
}

/* A logical pointer is a base, a limit and an offset. */
enum ir_type front_node_type(const struct front_type *type, uint32_t n)
{
    if (type->scalar != IR_VOID)
        return type->scalar;
    return type->kind == FRONT_POINTER && n > 0 ? IR_I32 : IR_I64;
}

uint32_t front_explicit_size(const struct front_type *type, const struct front_member *member)
{
    if (type->kind == FRONT_ARRAY)
        return type->length ? saturate(((uint64_t)(type->length - 1) * type->array_stride) +
                                       front_explicit_size(type->element, member))
                            : 0;
    if (type->kind == FRONT_MATRIX && member) {
        uint32_t lines = member->row_major ? type->element->length : type->length;
        return saturate(((uint64_t)(lines - 1) * member->matrix_stride) + (type->packed_size / lines));
    }
    return type->kind == FRONT_STRUCT ? type->explicit_size : type->packed_size;
}

static void make_scalar(struct front_type *type, enum front_kind kind, enum ir_type scalar)
{
    type->kind = type->scalar_kind = kind;
    type->scalar = scalar;
    type->length = type->count = type->field_count = 1;
    type->packed_size = type->packed_alignment = ir_type_bytes(scalar == IR_BOOL ? IR_I32 : scalar);
    type->cell_count = divide_up(type->packed_size, sizeof(uint32_t));
    type->straight_count = 1;
}

static void make_int(struct front *f, const struct front_inst *in, struct front_type *type)
{
    uint32_t bits = front_literal(f, in, 0);
    if (ir_int_type(bits) == IR_VOID)
        front_unsupported(f, "integers of %u bits are not supported", bits);
    make_scalar(type, FRONT_INT, ir_int_type(bits));
    type->is_signed = front_literal(f, in, 1);
}

static void make_float(struct front *f, const struct front_inst *in, struct front_type *type)
{
    static const struct {
        SpvFPEncoding name;
        uint32_t bits;
        enum front_encoding encoding;
    } encodings[] = {
        {SpvFPEncodingBFloat16KHR, 16, FRONT_BFLOAT16},
        {SpvFPEncodingFloat8E4M3EXT, 8, FRONT_E4M3},
        {SpvFPEncodingFloat8E5M2EXT, 8, FRONT_E5M2},
    };
    uint32_t bits = front_literal(f, in, 0);
    enum ir_type scalar = in->operand_count == 1 ? ir_float_type(bits) : IR_VOID;
    for (size_t i = 0; i < COUNT_OF(encodings) && in->operand_count > 1; i++) {
        if (encodings[i].name == in->operands[1] && encodings[i].bits == bits) {
            scalar = ir_int_type(bits);
            type->encoding = encodings[i].encoding;
        }
    }
    if (scalar == IR_VOID)
        front_unsupported(f, "floats of %u bits in this encoding are not supported", bits);
    make_scalar(type, FRONT_FLOAT, scalar);
}

static void include_part(struct front *f, struct front_type *type, const struct front_type *part)
{
    front_require(f, part->kind != FRONT_VOID && part->kind != FRONT_FUNCTION, "%%%u cannot be part of a type",
                  part->id);
    if (part->depth == FRONT_MAX_TYPE_DEPTH)
        front_unsupported(f, "types are nested more than %d deep", FRONT_MAX_TYPE_DEPTH);
    front_spend(f, part->depth / 8);
    type->depth = MAX(type->depth, part->depth + 1);
    type->packed_alignment = MAX(type->packed_alignment, part->packed_alignment);
    type->has_array |= part->has_array;
    type->has_cooperative_matrix |= part->has_cooperative_matrix;
    type->has_ray_query |= part->has_ray_query;
    type->has_handle |= part->has_handle;
}

static void make_sequence(struct front *f, struct front_type *type, enum front_kind kind,
                          const struct front_type *element, uint32_t length)
{
    include_part(f, type, element);
    type->kind = kind;
    type->element = element;
    type->length = length;
    type->count = length ? saturate((uint64_t)length * element->count) : UINT32_MAX;
    type->packed_size = length ? saturate((uint64_t)length * element->packed_size) : UINT32_MAX;
    type->field_count = element->field_count;
    type->cell_count = length ? saturate((uint64_t)length * element->cell_count) : UINT32_MAX;
    type->straight_count = front_is_big(type) ? element->straight_count : type->count;
    type->has_array |= kind == FRONT_ARRAY;
    if (kind != FRONT_ARRAY) {
        type->scalar_kind = element->scalar_kind;
        type->scalar = element->scalar;
        type->encoding = element->encoding;
        type->is_signed = element->is_signed;
    }
}

static void make_vector(struct front *f, const struct front_inst *in, struct front_type *type)
{
    const struct front_type *component = front_type(f, front_literal(f, in, 0));
    uint64_t length = front_literal(f, in, 1);
    if (in->op == SpvOpTypeVectorIdEXT)
        length = front_constant(f, in->operands[1]);
    front_require(f, component->kind >= FRONT_BOOL && component->kind <= FRONT_FLOAT && length,
                  "a vector must have one or more scalars");
    if (length > FRONT_MAX_COMPONENTS)
        front_unsupported(f, "a vector has more than %d components", FRONT_MAX_COMPONENTS);
    make_sequence(f, type, FRONT_VECTOR, component, (uint32_t)length);
}

static void make_matrix(struct front *f, const struct front_inst *in, struct front_type *type)
{
    const struct front_type *column = front_type(f, front_literal(f, in, 0));
    uint32_t columns = front_literal(f, in, 1);
    front_require(f,
                  column->kind == FRONT_VECTOR && column->scalar_kind == FRONT_FLOAT && column->length >= 2 &&
                      column->length <= 4 && columns >= 2 && columns <= 4,
                  "a matrix must have 2 to 4 columns of 2 to 4 floats");
    make_sequence(f, type, FRONT_MATRIX, column, columns);
}

static void make_array(struct front *f, const struct front_inst *in, struct front_type *type)
{
    uint64_t length = in->op == SpvOpTypeCooperativeMatrixKHR ? front_matrix_declare(f, in, type) : 0;
    if (in->op == SpvOpTypeArray) {
        length = front_constant(f, front_literal(f, in, 1));
        length = MAX(length, 1); /* programs specialise an array that they don't use to no elements */
    }
    make_sequence(f, type, FRONT_ARRAY, front_type(f, front_literal(f, in, 0)), saturate(length));
}

static void decorate_members(struct front *f, struct front_type *type)
{
    const struct front_decoration *decoration = front_id(f, type->id)->member_decorations;
    for (; decoration; decoration = decoration->next) {
        front_require(f, decoration->member < type->length, "member %u is decorated, but there are only %u",
                      decoration->member, type->length);
        struct front_member *member = &type->members[decoration->member];
        member->flags |= front_access_flags(decoration->kind);
        if (decoration->kind == SpvDecorationOffset || decoration->kind == SpvDecorationOffsetIdEXT) {
            bool by_id = decoration->kind == SpvDecorationOffsetIdEXT;
            member->offset = by_id ? saturate(front_constant(f, decoration->operand)) : decoration->operand;
            member->has_offset = true;
        } else if (decoration->kind == SpvDecorationMatrixStride) {
            member->matrix_stride = decoration->operand;
        } else if (decoration->kind == SpvDecorationRowMajor) {
            member->row_major = front_innermost(member->type)->kind == FRONT_MATRIX;
        }
    }
}

static void add_member(struct front *f, struct front_type *type, const struct front_type *part)
{
    include_part(f, type, part);
    struct front_member *member = &type->members[type->length++];
    member->type = part;
    member->first_scalar = type->count;
    member->first_field = type->field_count;
    member->first_cell = type->cell_count;
    member->packed_offset = saturate(align_up(type->packed_size, part->packed_alignment));
    type->count = saturate((uint64_t)type->count + part->count);
    type->field_count = saturate((uint64_t)type->field_count + part->field_count);
    type->cell_count = saturate((uint64_t)type->cell_count + part->cell_count);
    type->straight_count = saturate((uint64_t)type->straight_count + part->straight_count);
    type->packed_size = saturate((uint64_t)member->packed_offset + part->packed_size);
}

static void make_struct(struct front *f, const struct front_inst *in, struct front_type *type)
{
    type->kind = FRONT_STRUCT;
    type->members = front_alloc(f, in->operand_count, sizeof(*type->members));
    type->is_block = front_decoration(f, type->id, SpvDecorationBlock);
    type->is_buffer_block = front_decoration(f, type->id, SpvDecorationBufferBlock);
    for (uint32_t i = 0; i < in->operand_count; i++)
        add_member(f, type, front_type(f, in->operands[i]));
    type->packed_size = saturate(align_up(type->packed_size, type->packed_alignment));

    decorate_members(f, type);
    for (uint32_t i = 0; i < type->length; i++) {
        front_supply_matrix_stride(f, type, i);
        const struct front_member *member = &type->members[i];
        uint32_t end = saturate((uint64_t)member->offset + front_explicit_size(member->type, member));
        type->explicit_size = MAX(type->explicit_size, end);
    }
}

static void make_address(struct front_type *type, enum front_kind kind, uint32_t count)
{
    type->kind = kind;
    type->count = type->field_count = type->straight_count = count;
    type->cell_count = 2 * count;
    type->packed_alignment = sizeof(uint64_t);
    type->packed_size = count * type->packed_alignment;
    type->has_handle = !front_is_physical(type);
}

static void make_pointer(struct front *f, const struct front_inst *in, struct front_type *type)
{
    type->storage = (SpvStorageClass)front_literal(f, in, in->op == SpvOpTypeForwardPointer ? 1 : 0);
    bool physical = type->storage == SpvStorageClassPhysicalStorageBuffer;
    front_require(f, !physical || front_has_capability(f, SpvCapabilityPhysicalStorageBufferAddresses),
                  "the capability PhysicalStorageBufferAddresses is not declared");
    make_address(type, FRONT_POINTER, physical ? 1 : 3);
    if (in->op == SpvOpTypePointer)
        type->element = front_type(f, front_literal(f, in, 1));
}

static void make_image(struct front *f, const struct front_inst *in, struct front_type *type)
{
    make_address(type, FRONT_IMAGE, 1);
    type->image.format = (SpvImageFormat)front_literal(f, in, 6);
    type->element = front_type(f, in->operands[0]);
    type->image.dim = (SpvDim)in->operands[1];
    type->image.depth = in->operands[2];
    type->image.arrayed = in->operands[3];
    type->image.multisampled = in->operands[4];
    type->image.sampled = in->operands[5];
}

/* The rank is taken from each instruction's coordinates, and the shape from the descriptor. */
static void make_tensor(struct front *f, const struct front_inst *in, struct front_type *type)
{
    make_address(type, FRONT_TENSOR, 1);
    type->element = front_type(f, front_literal(f, in, 0));
    front_require(f, type->element->kind >= FRONT_BOOL && type->element->kind <= FRONT_FLOAT,
                  "a tensor's element must be a scalar");
}

static void make_sampled_image(struct front *f, const struct front_inst *in, struct front_type *type)
{
    make_address(type, FRONT_SAMPLED_IMAGE, 2);
    type->element = front_type(f, front_literal(f, in, 0));
    front_require(f, type->element->kind == FRONT_IMAGE, "%%%u is not an image type", type->element->id);
    type->image = type->element->image;
}

static uint32_t part_count(const struct front_type *type)
{
    return type->kind == FRONT_STRUCT ? type->length : front_is_composite(type);
}

static bool are_alike(const struct front_type *a, const struct front_type *b)
{
    if (a->kind != b->kind || a->scalar != b->scalar || a->encoding != b->encoding || a->length != b->length ||
        a->storage != b->storage || memcmp(&a->matrix, &b->matrix, sizeof a->matrix) != 0 ||
        memcmp(&a->addressing, &b->addressing, sizeof a->addressing) != 0 || a->is_ray_query != b->is_ray_query)
        return false;
    for (uint32_t i = 0; i < part_count(a); i++)
        if (front_part_type(a, i)->canonical != front_part_type(b, i)->canonical)
            return false;
    return true;
}

static void find_canonical(struct front *f, struct front_type *type)
{
    uint32_t hash = (type->length * 31) + type->kind;
    for (uint32_t i = 0; i < part_count(type); i++)
        hash = (hash * 33) + front_part_type(type, i)->canonical->id;

    const struct front_type **bucket = &f->module->canonical_types[hash % FRONT_TYPE_BUCKETS];
    for (type->canonical = *bucket; type->canonical; type->canonical = type->canonical->next_canonical) {
        front_spend(f, 1 + (part_count(type) / 8));
        if (are_alike(type, type->canonical))
            return;
    }
    type->next_canonical = *bucket;
    type->canonical = *bucket = type;
}

/* An opaque type that Tuff keeps as a struct of words. */
static void make_words(struct front *f, struct front_type *type, uint32_t count)
{
    struct front_type *word = front_alloc(f, 1, sizeof *word);
    word->id = type->id;
    make_scalar(word, FRONT_INT, IR_I32);
    find_canonical(f, word);
    type->kind = FRONT_STRUCT;
    type->members = front_alloc(f, count, sizeof(*type->members));
    while (type->length < count)
        add_member(f, type, word);
}

static bool make_type(struct front *f, const struct front_inst *in, struct front_type *type)
{
    switch (in->op) {
    case SpvOpTypeVoid: break;
    case SpvOpTypeBool: make_scalar(type, FRONT_BOOL, IR_BOOL); break;
    case SpvOpTypeInt: make_int(f, in, type); break;
    case SpvOpTypeFloat: make_float(f, in, type); break;
    case SpvOpTypeVector:
    case SpvOpTypeVectorIdEXT: make_vector(f, in, type); break;
    case SpvOpTypeMatrix: make_matrix(f, in, type); break;
    case SpvOpTypeArray:
    case SpvOpTypeCooperativeMatrixKHR:
    case SpvOpTypeRuntimeArray: make_array(f, in, type); break;
    case SpvOpTypeStruct: make_struct(f, in, type); break;
    case SpvOpTypePointer:
    case SpvOpTypeForwardPointer:
    case SpvOpTypeUntypedPointerKHR: make_pointer(f, in, type); break;
    case SpvOpTypeImage: make_image(f, in, type); break;
    case SpvOpTypeTensorARM: make_tensor(f, in, type); break;
    case SpvOpTypeAccelerationStructureKHR: make_address(type, FRONT_STRUCTURE, 1); break;
    case SpvOpTypeRayQueryKHR:
        make_words(f, type, TUFF_QUERY_WORDS);
        type->is_ray_query = type->has_ray_query = true;
        break;
    case SpvOpTypeTensorLayoutNV:
    case SpvOpTypeTensorViewNV: make_words(f, type, front_addressing_declare(f, in, &type->addressing)); break;
    case SpvOpTypeBufferEXT: make_address(type, FRONT_BUFFER, 1); break;
    case SpvOpTypeSampler: make_address(type, FRONT_SAMPLER, 1); break;
    case SpvOpTypeSampledImage: make_sampled_image(f, in, type); break;
    case SpvOpTypeFunction:
        type->kind = FRONT_FUNCTION;
        type->element = front_type(f, front_literal(f, in, 0));
        type->length = in->operand_count - 1;
        type->count = type->packed_size = UINT32_MAX;
        break;
    default: return false;
    }
    return true;
}

bool front_declare_type(struct front *f, const struct front_inst *in)
{
    struct front_type made = {.id = in->result, .packed_alignment = 1};
    if (in->op == SpvOpTypeForwardPointer)
        made.id = front_literal(f, in, 0);
    if (!make_type(f, in, &made))
        return false;

    struct front_id *entry = front_id(f, made.id);
    front_require(f, in->result || !entry->word, "%%%u is already defined", made.id);
    if (entry->kind == FRONT_ID_TYPE) {
        front_require(f, entry->type->storage == made.storage, "%%%u was announced with another storage class",
                      made.id);
        entry->type->element = made.element;
        return true;
    }
    const struct front_decoration *stride = front_decoration(f, made.id, SpvDecorationArrayStride);
    const struct front_decoration *stride_id = front_decoration(f, made.id, SpvDecorationArrayStrideIdEXT);
    made.array_stride = stride ? stride->operand : stride_id ? saturate(front_constant(f, stride_id->operand)) : 0;
    entry->kind = FRONT_ID_TYPE;
    entry->type = front_alloc(f, 1, sizeof(made));
    *entry->type = made;
    find_canonical(f, entry->type);
    return true;
}
