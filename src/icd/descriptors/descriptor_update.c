/* Writes and copies descriptors. A VkWriteDescriptorSet is treated as a template of one entry. */
#include <string.h>

#include "icd/descriptors/descriptor_set.h"
#include "icd/device.h"
#include "icd/images/image_descriptor.h"
#include "icd/memory/buffer.h"
#include "icd/rays/structure.h"

struct update_template {
    struct object object;
    uint32_t entry_count;
    VkPipelineBindPoint bind_point; /* of one that pushes */
    VkDescriptorUpdateTemplateEntry entries[];
};

DEFINE_HANDLE(update_template, VkDescriptorUpdateTemplate)

/* Walks over descriptors, and on into the next binding at the end of one. An inline block's elements are bytes. */
struct cursor {
    const struct descriptors *set;
    const struct binding *binding;
    uint32_t element;
};

static struct cursor cursor_at(const struct descriptors *set, uint32_t binding, uint32_t element)
{
    return (struct cursor){set, binding_table_find(set->table, binding), element};
}

/* Returns the next descriptor, which belongs to cursor->binding, or NULL past the set's end. */
static uint8_t *cursor_next(struct cursor *cursor)
{
    const struct binding_table *table = cursor->set->table;
    for (; cursor->binding < table->bindings + table->binding_count; cursor->binding++) {
        const struct jit_binding *place = &cursor->binding->place;
        if (cursor->element < place->count) {
            uint32_t offset = place->offset + cursor->element++ * place->stride;
            return offset < cursor->set->size ? cursor->set->data + offset : NULL;
        }
        cursor->element -= place->count;
    }
    return NULL;
}

static void write_view(uint8_t *descriptor, struct tuff_image view, const struct descriptor_type *type)
{
    view.tag += type->tag_class;
    *(struct tuff_image *)descriptor = view;
}

void descriptor_write_image(void *out, const struct descriptor_type *type, const VkDescriptorImageInfo *info,
                            bool with_sampler)
{
    uint8_t *descriptor = out;
    if (type->has_view)
        write_view(descriptor, image_view_descriptor(info->imageView, type->vulkan), type);
    if (type->has_sampler && with_sampler)
        *(struct tuff_sampler *)(descriptor + type->sampler_offset) = sampler_descriptor(info->sampler);
}

static void write_buffer(uint8_t *descriptor, const VkDescriptorBufferInfo *info, const struct descriptor_type *type)
{
    uint32_t tag = (info->buffer ? buffer_from(info->buffer)->object.serial * TAG_CLASSES : 0) + type->tag_class;
    VkDeviceAddressRangeKHR range = buffer_range(info->buffer, info->offset, info->range);
    *(struct tuff_range *)descriptor = tuff_range_of(range.address, range.size, tag);
}

union descriptor descriptor_of_range(VkDevice device, const struct descriptor_type *type, VkDeviceAddress address,
                                     VkDeviceSize size, VkFormat format)
{
    union descriptor descriptor = {0};
    if (type->source == SOURCE_TEXEL_BUFFER) {
        descriptor.image = buffer_view_describe(device, address, size, format);
        descriptor.image.tag = type->tag_class;
    } else {
        descriptor.buffer = tuff_range_of(address, address ? size : 0, type->tag_class);
    }
    return descriptor;
}

static bool can_hold(const struct binding *binding, const struct descriptor_type *type)
{
    return type->size <= binding->place.stride &&
           (binding->type->vulkan == VK_DESCRIPTOR_TYPE_MUTABLE_EXT || binding->type->source == type->source);
}

static void write_entry(const struct descriptors *target, const VkDescriptorUpdateTemplateEntry *entry,
                        const void *data)
{
    const struct descriptor_type *type = descriptor_type(entry->descriptorType);
    size_t stride = type->source == SOURCE_BYTE ? 1 : entry->stride;
    struct cursor cursor = cursor_at(target, entry->dstBinding, entry->dstArrayElement);
    for (uint32_t i = 0; i < entry->descriptorCount; i++) {
        const void *source = (const char *)data + entry->offset + i * stride;
        uint8_t *descriptor = cursor_next(&cursor);
        if (!descriptor || !can_hold(cursor.binding, type))
            return;
        switch (type->source) {
        case SOURCE_NONE: return;
        case SOURCE_IMAGE:
            descriptor_write_image(descriptor, type, source, cursor.binding->first_sampler == NO_SAMPLERS);
            break;
        case SOURCE_BUFFER: write_buffer(descriptor, source, type); break;
        case SOURCE_TEXEL_BUFFER:
            write_view(descriptor, buffer_view_descriptor(*(const VkBufferView *)source), type);
            break;
        case SOURCE_TENSOR:
            *(struct tuff_tensor *)descriptor = tensor_view_descriptor(*(const VkTensorViewARM *)source);
            break;
        case SOURCE_STRUCTURE:
            *(struct tuff_range *)descriptor = structure_descriptor(*(const VkAccelerationStructureKHR *)source);
            break;
        case SOURCE_BYTE: *descriptor = *(const uint8_t *)source; break;
        }
    }
}

void descriptors_write(const struct descriptors *target, const VkWriteDescriptorSet *write)
{
    const VkWriteDescriptorSetInlineUniformBlock *block =
        CHAIN_FIND(write->pNext, WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK);
    const VkWriteDescriptorSetTensorARM *tensors = CHAIN_FIND(write->pNext, WRITE_DESCRIPTOR_SET_TENSOR_ARM);
    const VkWriteDescriptorSetAccelerationStructureKHR *structures =
        CHAIN_FIND(write->pNext, WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR);
    const struct {
        const void *data;
        size_t stride;
    } sources[] = {
        [SOURCE_NONE] = {NULL, 0},
        [SOURCE_IMAGE] = {write->pImageInfo, sizeof(VkDescriptorImageInfo)},
        [SOURCE_BUFFER] = {write->pBufferInfo, sizeof(VkDescriptorBufferInfo)},
        [SOURCE_TEXEL_BUFFER] = {write->pTexelBufferView, sizeof(VkBufferView)},
        [SOURCE_TENSOR] = {tensors ? tensors->pTensorViews : NULL, sizeof(VkTensorViewARM)},
        [SOURCE_STRUCTURE] = {structures ? structures->pAccelerationStructures : NULL,
                              sizeof(VkAccelerationStructureKHR)},
        [SOURCE_BYTE] = {block ? block->pData : NULL, 1},
    };
    enum descriptor_source kind = descriptor_type(write->descriptorType)->source;
    const VkDescriptorUpdateTemplateEntry entry = {
        write->dstBinding,    write->dstArrayElement, write->descriptorCount, write->descriptorType, 0,
        sources[kind].stride,
    };
    if (sources[kind].data)
        write_entry(target, &entry, sources[kind].data);
}

VkPipelineBindPoint update_template_bind_point(VkDescriptorUpdateTemplate handle)
{
    return update_template_from(handle)->bind_point;
}

void descriptors_write_template(const struct descriptors *target, VkDescriptorUpdateTemplate handle, const void *data)
{
    const struct update_template *template = update_template_from(handle);
    for (uint32_t i = 0; i < template->entry_count; i++)
        write_entry(target, &template->entries[i], data);
}

static void copy_descriptors(const VkCopyDescriptorSet *copy)
{
    struct cursor from =
        cursor_at(&descriptor_set_from(copy->srcSet)->descriptors, copy->srcBinding, copy->srcArrayElement);
    struct cursor to =
        cursor_at(&descriptor_set_from(copy->dstSet)->descriptors, copy->dstBinding, copy->dstArrayElement);
    for (uint32_t i = 0; i < copy->descriptorCount; i++) {
        const uint8_t *source = cursor_next(&from);
        uint8_t *destination = cursor_next(&to);
        if (!source || !destination)
            return;
        size_t size = to.binding->place.stride;
        if (to.binding->first_sampler != NO_SAMPLERS)
            size = to.binding->type->sampler_offset;
        memmove(destination, source, MIN(size, from.binding->place.stride));
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_UpdateDescriptorSets(VkDevice device, uint32_t write_count,
                                                     const VkWriteDescriptorSet *writes, uint32_t copy_count,
                                                     const VkCopyDescriptorSet *copies)
{
    for (uint32_t i = 0; i < write_count; i++)
        descriptors_write(&descriptor_set_from(writes[i].dstSet)->descriptors, &writes[i]);
    for (uint32_t i = 0; i < copy_count; i++)
        copy_descriptors(&copies[i]);
}

VKAPI_ATTR void VKAPI_CALL tuff_UpdateDescriptorSetWithTemplate(VkDevice device, VkDescriptorSet set,
                                                                VkDescriptorUpdateTemplate template, const void *data)
{
    descriptors_write_template(&descriptor_set_from(set)->descriptors, template, data);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateDescriptorUpdateTemplate(VkDevice device,
                                                                   const VkDescriptorUpdateTemplateCreateInfo *info,
                                                                   const VkAllocationCallbacks *callbacks,
                                                                   VkDescriptorUpdateTemplate *out)
{
    uint32_t count = info->descriptorUpdateEntryCount;
    struct update_template *template =
        object_create(device_from(device), callbacks, sizeof *template + count * sizeof *template->entries);
    if (!template)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    template->entry_count = count;
    template->bind_point = info->pipelineBindPoint;
    for (uint32_t i = 0; i < count; i++)
        template->entries[i] = info->pDescriptorUpdateEntries[i];
    *out = update_template_handle(template);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyDescriptorUpdateTemplate(VkDevice device, VkDescriptorUpdateTemplate template,
                                                                const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, update_template_from(template));
}
