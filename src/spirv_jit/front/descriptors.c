/* From a set and a binding to the address of a descriptor, and from there to a buffer. Only this file and heaps.c know
 * where descriptors are. One that is out of range, in a set that is not bound or at a binding that the layout lacks
 * counts as the null descriptor. */
#include <stddef.h>

#include "spirv_jit/front/emit_notes.h"
#include "spirv_jit/front/ray_query.h"
#include "tuff/abi_image.h"

/* It has room for any type of descriptor, and no element. */
static const struct jit_binding empty_binding = {.stride = sizeof(struct tuff_combined_image)};

static const struct jit_binding *overlook_missing(struct front *f, const struct front_variable *variable, uint32_t set,
                                                  uint32_t binding)
{
    uint32_t source = f->job->source;
    f->job->source = variable->word;
    front_overlook(f, JIT_RULE_BINDING,
                   "the shader uses set %u, binding %u, which the pipeline has no layout or mapping for; it acts as a "
                   "null descriptor",
                   set, binding);
    f->job->source = source;
    return &empty_binding;
}

/* NULL if the variable has a mapping instead. */
static const struct jit_binding *find_binding(struct front *f, const struct front_variable *variable,
                                              struct front_pointer *pointer)
{
    const struct front_decoration *set = front_decoration(f, variable->id, SpvDecorationDescriptorSet);
    const struct front_decoration *binding = front_decoration(f, variable->id, SpvDecorationBinding);
    front_require(f, binding, "variable %%%u has no Binding", variable->id);
    uint32_t set_number = set ? set->operand : 0;

    if (front_heap_map(f, variable, set_number, binding->operand, pointer))
        return NULL;
    const struct jit_request *request = f->job->request;
    front_spend(f, request->binding_count / 16);
    for (uint32_t i = 0; i < request->binding_count && set_number < TUFF_MAX_SETS; i++) {
        const struct jit_binding *given = &request->bindings[i];
        if (given->set == set_number && given->binding == binding->operand && given->count)
            return given;
    }
    return overlook_missing(f, variable, set_number, binding->operand);
}

static struct ir_address constant_memory(struct front *f, struct ir_node *base, struct ir_node *limit, uint32_t offset)
{
    return (struct ir_address){
        .base = base,
        .limit = limit,
        .offset = ir_u32(f->b, offset),
        .space = IR_SPACE_CONSTANT,
        .flags = IR_SPECULATABLE,
    };
}

/* The memory that a struct tuff_range names, which lies `range` bytes into the arguments. */
static struct ir_address range_memory(struct front *f, uint32_t range, uint32_t offset)
{
    struct ir_node *base = ir_load_argument(f->b, IR_I64, range + offsetof(struct tuff_range, address));
    struct ir_node *size = ir_load_argument(f->b, IR_I32, range + offsetof(struct tuff_range, size));
    return constant_memory(f, base, size, offset);
}

struct ir_address front_set_memory(struct front *f, uint32_t set, uint32_t offset)
{
    return range_memory(f, offsetof(struct tuff_arguments, sets) + (set * sizeof(struct tuff_range)), offset);
}

/* A field of element `index` of the `count` that start at `array`; zero if there is no such element. */
static struct ir_node *load_element(struct front *f, struct ir_address array, uint32_t count, struct ir_node *index,
                                    enum ir_type type, uint32_t field)
{
    struct ir_builder *b = f->b;
    if (ir_is_const(index)) {
        if (index->bits >= count)
            return ir_const(b, type, 0);
        field += (uint32_t)index->bits * array.stride;
        array.stride = 0;
    } else {
        uint64_t end = array.offset->bits + ((uint64_t)count * array.stride);
        array.limit = ir_op_imm(b, IR_UMIN, array.limit, MIN(end, UINT32_MAX));
        array.index = ir_op_imm(b, IR_UMIN, index, count);
    }
    array.offset = ir_op_imm(b, IR_ADD, array.offset, field);
    return ir_load(b, type, &array);
}

static struct ir_node *dynamic_offset(struct front *f, const struct jit_binding *binding, struct ir_node *index)
{
    struct ir_address offsets =
        constant_memory(f, ir_system(f->b, IR_SYSTEM_ARGUMENTS), ir_u32(f->b, sizeof(struct tuff_arguments)),
                        offsetof(struct tuff_arguments, dynamic_offsets) + (binding->dynamic_index * sizeof(uint32_t)));
    if (binding->dynamic_index + binding->count > TUFF_MAX_DYNAMIC_BUFFERS)
        offsets = range_memory(f, offsetof(struct tuff_arguments, further_offsets),
                               binding->dynamic_index * sizeof(uint32_t));
    offsets.stride = sizeof(uint32_t);
    return ir_zext(f->b, IR_I64, load_element(f, offsets, binding->count, index, IR_I32, 0));
}

static bool may_be_long(struct front *f, const struct front_pointer *pointer)
{
    return pointer->address.space == IR_SPACE_GLOBAL &&
           (f->job->request->options.long_indices || front_mode(f, SpvExecutionModeShader64BitIndexingEXT));
}

/* Undoes tuff_range_of. */
static void find_long_limit(struct ir_builder *b, struct front_pointer *pointer, struct ir_node *tag)
{
    struct ir_node *size = ir_zext(b, IR_I64, pointer->address.limit);
    struct ir_node *top = ir_zext(b, IR_I64, ir_op_imm(b, IR_USHR, tag, TUFF_LONG_TAG_SHIFT));
    struct ir_node *joined = ir_or(b, ir_op_imm(b, IR_SHL, top, TUFF_LONG_SIZE_SHIFT),
                                   ir_op_imm(b, IR_AND, size, low_bits(TUFF_LONG_SIZE_SHIFT)));
    /* Check mode takes the size away from a buffer that is gone. */
    struct ir_node *is_long = ir_and(b, ir_op_imm(b, IR_NE, top, 0), ir_op_imm(b, IR_NE, size, 0));
    pointer->long_limit = ir_select(b, is_long, joined, size);
    pointer->long_offset = ir_u64(b, 0);
    pointer->address.limit = ir_trunc(b, IR_I32, ir_op_imm(b, IR_UMIN, pointer->long_limit, UINT32_MAX));
}

void front_buffer_opened(struct front *f, struct front_pointer *pointer, struct ir_node *tag)
{
    pointer->address.index = NULL;
    pointer->address.offset = ir_u32(f->b, 0);
    pointer->layout = FRONT_EXPLICIT;
    if (f->checks)
        front_check_buffer(f, pointer, tag ? ir_op_imm(f->b, IR_AND, tag, low_bits(TUFF_LONG_TAG_SHIFT)) : NULL);
    if (tag && may_be_long(f, pointer))
        find_long_limit(f->b, pointer, tag);
}

void front_descriptor_open(struct front *f, struct front_pointer *pointer)
{
    if (pointer->mapping) {
        front_heap_open(f, pointer);
        return;
    }
    struct ir_builder *b = f->b;
    const struct jit_binding *binding = pointer->binding;
    struct ir_address *address = &pointer->address;
    struct ir_address set = front_set_memory(f, binding->set, binding->offset);
    struct ir_node *tag = NULL;
    if (binding->flags & JIT_BINDING_INLINE) {
        front_require(f, address->space == IR_SPACE_CONSTANT, "binding %u of set %u is an inline uniform block",
                      binding->binding, binding->set);
        struct ir_node *rest = ir_sub(b, ir_umax(b, set.limit, set.offset), set.offset);
        address->base = ir_op_imm(b, IR_ADD, set.base, binding->offset);
        address->limit = ir_op_imm(b, IR_UMIN, rest, binding->count);
    } else {
        struct ir_node *index = address->index;
        set.stride = binding->stride;
        address->base = load_element(f, set, binding->count, index, IR_I64, offsetof(struct tuff_range, address));
        address->limit = load_element(f, set, binding->count, index, IR_I32, offsetof(struct tuff_range, size));
        if (f->checks || may_be_long(f, pointer))
            tag = load_element(f, set, binding->count, index, IR_I32, offsetof(struct tuff_range, tag));
        if (binding->flags & JIT_BINDING_DYNAMIC)
            address->base = ir_add(b, address->base, dynamic_offset(f, binding, index));
    }
    front_buffer_opened(f, pointer, tag);
}

static struct ir_node *descriptor_address(struct front *f, const struct front_pointer *pointer, uint32_t offset,
                                          uint32_t size)
{
    struct ir_builder *b = f->b;
    const struct jit_binding *binding = pointer->binding;
    front_require(f, !(binding->flags & JIT_BINDING_INLINE) && offset + size <= binding->stride,
                  "binding %u of set %u holds another type of descriptor", binding->binding, binding->set);
    struct ir_address set = front_set_memory(f, binding->set, binding->offset);
    struct ir_node *start = ir_op_imm(b, IR_MUL, ir_zext(b, IR_I64, pointer->address.index), binding->stride);
    start = ir_op_imm(b, IR_ADD, start, (uint64_t)binding->offset + offset);
    struct ir_node *fits = ir_ult(b, ir_op_imm(b, IR_ADD, start, size - 1), ir_zext(b, IR_I64, set.limit));
    struct ir_node *exists = ir_and(b, fits, ir_op_imm(b, IR_ULT, pointer->address.index, binding->count));
    return ir_select(b, exists, ir_add(b, set.base, start), f->null_descriptor);
}

/* A variable may name just the sampler of a combined descriptor, which a mutable one may or may not be. */
static struct ir_node *sampler_address(struct front *f, const struct front_pointer *pointer)
{
    const uint32_t size = sizeof(struct tuff_sampler), behind_image = offsetof(struct tuff_combined_image, sampler);
    if (pointer->type->kind == FRONT_SAMPLED_IMAGE || pointer->binding->flags & JIT_BINDING_COMBINED)
        return descriptor_address(f, pointer, behind_image, size);
    struct ir_node *alone = descriptor_address(f, pointer, 0, size);
    if (pointer->binding->stride < sizeof(struct tuff_combined_image))
        return alone;
    struct ir_node *mark = front_descriptor_field(f, alone, IR_I8, TUFF_SAMPLER_MARK_BYTE);
    return ir_select(f->b, ir_op_imm(f->b, IR_NE, mark, 0), alone, descriptor_address(f, pointer, behind_image, size));
}

void front_descriptor_addresses(struct front *f, const struct front_pointer *pointer, struct ir_node **out)
{
    if (pointer->mapping) {
        front_heap_addresses(f, pointer, out);
        return;
    }
    enum front_kind kind = pointer->type->kind;
    if (kind == FRONT_STRUCTURE) {
        *out = front_structure_of(f, descriptor_address(f, pointer, 0, sizeof(struct tuff_range)));
        return;
    }
    if (kind != FRONT_SAMPLER)
        *out++ = descriptor_address(f, pointer, 0, sizeof(struct tuff_image));
    if (kind == FRONT_SAMPLED_IMAGE && pointer->type->image.dim == SpvDimBuffer)
        *out = f->null_descriptor; /* GLSL's samplerBuffer, which is bound to a plain texel buffer */
    else if (kind != FRONT_IMAGE && kind != FRONT_TENSOR)
        *out = sampler_address(f, pointer);
}

struct ir_node *front_descriptor_field(struct front *f, struct ir_node *descriptor, enum ir_type type, uint32_t offset)
{
    struct ir_address address = constant_memory(f, descriptor, ir_u32(f->b, sizeof(struct tuff_image)), offset);
    return ir_load(f->b, type, &address);
}

struct front_pointer front_resource_pointer(struct front *f, uint32_t id, SpvStorageClass storage,
                                            const struct front_type *type)
{
    struct front_pointer pointer = {.type = type, .layout = FRONT_DESCRIPTORS};
    pointer.address.index = ir_u32(f->b, 0);
    bool is_constant = storage == SpvStorageClassUniform && !(type && front_innermost(type)->is_buffer_block);
    pointer.address.space = is_constant ? IR_SPACE_CONSTANT : IR_SPACE_GLOBAL;
    for (const struct front_decoration *next = front_id(f, id)->decorations; next; next = next->next)
        pointer.address.flags |= front_access_flags(next->kind);
    return pointer;
}

struct front_pointer front_descriptor_variable(struct front *f, const struct front_variable *variable)
{
    SpvStorageClass storage = variable->pointer_type->storage;
    const struct front_type *inner = variable->type ? front_innermost(variable->type) : NULL;
    bool is_buffer = storage != SpvStorageClassUniformConstant;
    const struct front_decoration *builtin = front_decoration(f, variable->id, SpvDecorationBuiltIn);
    if (builtin && !is_buffer)
        return front_heap_variable(f, variable, (SpvBuiltIn)builtin->operand);
    front_require(f, !inner || (is_buffer ? inner->kind == FRONT_STRUCT : front_is_descriptor(inner)),
                  "the type of variable %%%u does not suit its storage class", variable->id);

    struct front_pointer pointer = front_resource_pointer(f, variable->id, storage, variable->type);
    pointer.binding = find_binding(f, variable, &pointer);
    /* Of an array, only the elements that are really used have to be valid. */
    bool is_arrayed = inner != variable->type;
    if (!is_arrayed && pointer.binding && !(pointer.binding->flags & JIT_BINDING_MAYBE_STALE))
        pointer.address.flags |= IR_SPECULATABLE;
    if (!is_arrayed && is_buffer)
        front_descriptor_open(f, &pointer);
    return pointer;
}

struct ir_address front_push_memory(struct front *f)
{
    _Static_assert(offsetof(struct tuff_arguments, push) == 0, "push constants come first");
    return constant_memory(f, ir_system(f->b, IR_SYSTEM_ARGUMENTS), ir_u32(f->b, TUFF_MAX_PUSH_BYTES), 0);
}

struct front_pointer front_push_constants(struct front *f, const struct front_variable *variable)
{
    return (struct front_pointer){.type = variable->type, .layout = FRONT_EXPLICIT, .address = front_push_memory(f)};
}
