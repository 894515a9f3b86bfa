/* Descriptor heaps: variables that a struct jit_mapping places, and pointers into the heaps themselves.
 *
 * A descriptor that is not wholly inside its heap counts as the null descriptor. Any descriptor that the shader does
 * not really use may be stale, so nothing is read through one ahead of time. */
#include <stddef.h>

#include "spirv_jit/front/emit_notes.h"
#include "spirv_jit/front/ray_query.h"
#include "tuff/abi_tensor.h"

enum jit_resource front_resource_kind(const struct front_variable *variable, const struct front_pointer *pointer)
{
    const struct front_type *type = variable->type ? front_innermost(variable->type) : NULL;
    bool is_read_only = pointer->address.flags & IR_READ_ONLY;
    if (type && type->kind == FRONT_SAMPLER)
        return JIT_RESOURCE_SAMPLER;
    if (type && type->kind == FRONT_TENSOR)
        return JIT_RESOURCE_TENSOR;
    if (type && type->kind == FRONT_STRUCTURE)
        return JIT_RESOURCE_STRUCTURE;
    if (type && type->kind == FRONT_SAMPLED_IMAGE)
        return JIT_RESOURCE_COMBINED;
    if (type && type->kind == FRONT_IMAGE && type->image.sampled != 2)
        return JIT_RESOURCE_SAMPLED_IMAGE;
    if (type && type->kind == FRONT_IMAGE)
        return is_read_only ? JIT_RESOURCE_READ_ONLY_IMAGE : JIT_RESOURCE_IMAGE;
    if (pointer->address.space == IR_SPACE_CONSTANT)
        return JIT_RESOURCE_UNIFORM_BUFFER;
    bool has_writable_member = !type || !type->length;
    for (uint32_t i = 0; type && i < type->length; i++)
        has_writable_member |= !(type->members[i].flags & IR_READ_ONLY);
    return is_read_only || !has_writable_member ? JIT_RESOURCE_READ_ONLY_BUFFER : JIT_RESOURCE_BUFFER;
}

bool front_heap_map(struct front *f, const struct front_variable *variable, uint32_t set, uint32_t binding,
                    struct front_pointer *pointer)
{
    const struct jit_request *request = f->job->request;
    if (!request->mapping_count)
        return false;
    front_spend(f, (request->mapping_count + (variable->type ? front_innermost(variable->type)->length : 0)) / 16);
    enum jit_resource kind = front_resource_kind(variable, pointer);
    for (uint32_t i = 0; i < request->mapping_count; i++) {
        const struct jit_mapping *mapping = &request->mappings[i];
        if (mapping->set == set && binding >= mapping->first_binding &&
            binding - mapping->first_binding < mapping->binding_count && mapping->resources & kind) {
            pointer->mapping = mapping;
            pointer->first_index = binding - mapping->first_binding;
            return true;
        }
    }
    return false;
}

static struct ir_node *load_push(struct front *f, enum ir_type type, uint32_t offset)
{
    struct ir_address push = front_push_memory(f);
    push.offset = ir_u32(f->b, offset);
    return ir_load(f->b, type, &push);
}

/* Element `index` of the numbers at the address that the push data holds. */
static struct ir_node *load_indirect(struct front *f, enum ir_type type, const struct jit_heap_place *place,
                                     struct ir_node *index)
{
    struct ir_builder *b = f->b;
    struct ir_node *bytes = ir_op_imm(b, IR_MUL, ir_zext(b, IR_I64, index), ir_type_bytes(type));
    struct ir_address address = {
        .base = ir_add(b, load_push(f, IR_I64, place->push_offset), bytes),
        .offset = ir_u32(b, place->address_offset),
        .space = IR_SPACE_CONSTANT,
        .flags = IR_UNBOUNDED,
    };
    return ir_load(b, type, &address);
}

static struct ir_node *shader_index(struct front *f, const struct front_pointer *pointer)
{
    return ir_op_imm(f->b, IR_ADD, pointer->address.index, pointer->first_index);
}

/* The index that the application supplies. */
static struct ir_node *given_index(struct front *f, const struct front_pointer *pointer,
                                   const struct jit_heap_place *place)
{
    switch (pointer->mapping->source) {
    case JIT_SOURCE_HEAP: return ir_u32(f->b, 0);
    case JIT_SOURCE_PUSH_INDEX: return load_push(f, IR_I32, place->push_offset);
    case JIT_SOURCE_INDIRECT_INDEX: return load_indirect(f, IR_I32, place, ir_u32(f->b, 0));
    case JIT_SOURCE_INDIRECT_INDICES: return load_indirect(f, IR_I32, place, shader_index(f, pointer));
    default: front_invalid(f, "an image or a sampler is mapped to a source that only suits a buffer");
    }
}

/* Vulkan's formulas wrap at 32 bits. */
static struct ir_address place_in_heap(struct front *f, const struct front_pointer *pointer, unsigned heap,
                                       const struct jit_heap_place *place, struct ir_node *given)
{
    struct ir_builder *b = f->b;
    struct ir_address address = front_set_memory(f, heap, place->heap_offset);
    address.offset = ir_add(b, address.offset, ir_op_imm(b, IR_MUL, given, place->index_stride));
    address.offset = ir_add(b, address.offset, ir_op_imm(b, IR_MUL, shader_index(f, pointer), place->array_stride));
    return address;
}

static struct ir_node *descriptor_at(struct front *f, const struct ir_address *address, uint32_t size)
{
    struct ir_builder *b = f->b;
    struct ir_node *start = ir_zext(b, IR_I64, address->offset);
    if (address->index)
        start = ir_add(b, start, ir_op_imm(b, IR_MUL, ir_zext(b, IR_I64, address->index), address->stride));
    struct ir_node *fits = ir_ult(b, ir_op_imm(b, IR_ADD, start, size - 1), ir_zext(b, IR_I64, address->limit));
    return ir_select(b, fits, ir_add(b, address->base, start), f->null_descriptor);
}

static void open_descriptor(struct front *f, struct front_pointer *pointer, struct ir_node *descriptor)
{
    pointer->address.base = front_descriptor_field(f, descriptor, IR_I64, offsetof(struct tuff_range, address));
    pointer->address.limit = front_descriptor_field(f, descriptor, IR_I32, offsetof(struct tuff_range, size));
    front_buffer_opened(f, pointer, front_descriptor_field(f, descriptor, IR_I32, offsetof(struct tuff_range, tag)));
}

/* The buffer is what `memory` has from `offset` on. */
static void open_data(struct front *f, struct front_pointer *pointer, struct ir_address memory, struct ir_node *offset)
{
    struct ir_builder *b = f->b;
    front_require(f, pointer->address.space == IR_SPACE_CONSTANT, "a storage buffer is mapped to heap or push data");
    offset = ir_umin(b, offset, memory.limit);
    pointer->address.base = ir_add(b, memory.base, ir_zext(b, IR_I64, offset));
    pointer->address.limit = ir_sub(b, memory.limit, offset);
    pointer->address.flags |= IR_SPECULATABLE;
    front_buffer_opened(f, pointer, NULL);
}

static struct ir_node *mapped_address(struct front *f, const struct jit_mapping *mapping)
{
    if (mapping->source == JIT_SOURCE_PUSH_ADDRESS)
        return load_push(f, IR_I64, mapping->resource.push_offset);
    return load_indirect(f, IR_I64, &mapping->resource, ir_u32(f->b, 0));
}

/* The descriptor of a buffer or an acceleration structure. */
static struct ir_node *mapped_range(struct front *f, const struct front_pointer *pointer)
{
    const struct jit_heap_place *place = &pointer->mapping->resource;
    struct ir_address address = place_in_heap(f, pointer, TUFF_RESOURCE_HEAP, place, given_index(f, pointer, place));
    return descriptor_at(f, &address, sizeof(struct tuff_range));
}

void front_heap_open(struct front *f, struct front_pointer *pointer)
{
    struct ir_builder *b = f->b;
    const struct jit_heap_place *place = &pointer->mapping->resource;
    switch (pointer->mapping->source) {
    case JIT_SOURCE_PUSH_DATA: open_data(f, pointer, front_push_memory(f), ir_u32(b, place->push_offset)); break;
    case JIT_SOURCE_HEAP_DATA: {
        struct ir_node *offset = ir_op_imm(b, IR_ADD, load_push(f, IR_I32, place->push_offset), place->heap_offset);
        open_data(f, pointer, front_set_memory(f, TUFF_RESOURCE_HEAP, 0), offset);
        break;
    }
    case JIT_SOURCE_PUSH_ADDRESS:
    case JIT_SOURCE_INDIRECT_ADDRESS:
        pointer->address.base = mapped_address(f, pointer->mapping);
        pointer->address.flags |= IR_UNBOUNDED;
        front_buffer_opened(f, pointer, NULL);
        break;
    default: open_descriptor(f, pointer, mapped_range(f, pointer));
    }
}

void front_heap_addresses(struct front *f, const struct front_pointer *pointer, struct ir_node **out)
{
    enum { IMAGE_BITS = 20 }; /* of an index that holds a sampler's too */
    struct ir_builder *b = f->b;
    const struct jit_mapping *mapping = pointer->mapping;
    enum front_kind kind = pointer->type->kind;
    if (kind == FRONT_STRUCTURE) {
        *out = mapping->source >= JIT_SOURCE_PUSH_ADDRESS ? mapped_address(f, mapping)
                                                          : front_structure_of(f, mapped_range(f, pointer));
        return;
    }
    bool shares_index = kind == FRONT_SAMPLED_IMAGE && mapping->shares_index;
    if (kind != FRONT_SAMPLER) {
        struct ir_node *given = given_index(f, pointer, &mapping->resource);
        if (shares_index)
            given = ir_op_imm(b, IR_AND, given, low_bits(IMAGE_BITS));
        struct ir_address address = place_in_heap(f, pointer, TUFF_RESOURCE_HEAP, &mapping->resource, given);
        *out++ = descriptor_at(f, &address, sizeof(struct tuff_image));
    }
    if (kind == FRONT_IMAGE || kind == FRONT_TENSOR)
        return;
    if (mapping->has_embedded_sampler) {
        *out = ir_table(b, &mapping->embedded_sampler, sizeof(struct tuff_sampler));
        return;
    }
    const struct jit_heap_place *place = kind == FRONT_SAMPLER ? &mapping->resource : &mapping->sampler;
    struct ir_node *given = given_index(f, pointer, shares_index ? &mapping->resource : place);
    if (shares_index)
        given = ir_op_imm(b, IR_USHR, given, IMAGE_BITS);
    struct ir_address address = place_in_heap(f, pointer, TUFF_SAMPLER_HEAP, place, given);
    *out = descriptor_at(f, &address, sizeof(struct tuff_sampler));
}

/* Direct access */

struct front_pointer front_heap_variable(struct front *f, const struct front_variable *variable, SpvBuiltIn builtin)
{
    front_require(f, builtin == SpvBuiltInResourceHeapEXT || builtin == SpvBuiltInSamplerHeapEXT,
                  "the built-in %s is not a heap", SpvBuiltInToString(builtin));
    unsigned heap = builtin == SpvBuiltInResourceHeapEXT ? TUFF_RESOURCE_HEAP : TUFF_SAMPLER_HEAP;
    return (struct front_pointer){
        .type = variable->type, .layout = FRONT_EXPLICIT, .address = front_set_memory(f, heap, 0), .is_heap = true};
}

uint32_t front_descriptor_size(struct front *f, const struct front_type *type)
{
    switch (type->kind) {
    case FRONT_IMAGE: return sizeof(struct tuff_image);
    case FRONT_TENSOR: return sizeof(struct tuff_tensor);
    case FRONT_SAMPLER: return sizeof(struct tuff_sampler);
    case FRONT_STRUCTURE:
    case FRONT_BUFFER: return sizeof(struct tuff_range);
    default: front_invalid(f, "type %%%u is not a descriptor's", type->id);
    }
}

struct ir_node *front_heap_descriptor(struct front *f, const struct front_pointer *pointer)
{
    return descriptor_at(f, &pointer->address, front_descriptor_size(f, pointer->type));
}

void front_buffer_pointer(struct front *f, const struct front_inst *in)
{
    struct front_pointer descriptor = front_pointer(f, in, 0, NULL);
    front_require(f, descriptor.is_heap, "the operand does not point into a heap");
    SpvStorageClass storage = in->type->storage;
    front_require(f, storage == SpvStorageClassUniform || storage == SpvStorageClassStorageBuffer,
                  "the result is not a pointer to a buffer");
    struct front_pointer buffer = front_resource_pointer(f, in->result, storage, in->type->element);
    open_descriptor(f, &buffer, descriptor_at(f, &descriptor.address, sizeof(struct tuff_range)));
    front_define_pointer(f, in, &buffer);
}
