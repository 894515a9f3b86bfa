/* VK_EXT_descriptor_buffer. A set in a buffer is laid out like any other, so binding one only gives its address. */
#include <string.h>

#include "icd/commands/command_buffer.h"
#include "icd/descriptors/descriptor_set.h"
#include "icd/device.h"
#include "icd/images/image_descriptor.h"
#include "icd/memory/buffer.h"

VKAPI_ATTR void VKAPI_CALL tuff_GetDescriptorSetLayoutSizeEXT(VkDevice device, VkDescriptorSetLayout layout,
                                                              VkDeviceSize *out)
{
    *out = set_layout_from(layout)->table->size;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDescriptorSetLayoutBindingOffsetEXT(VkDevice device, VkDescriptorSetLayout layout,
                                                                       uint32_t number, VkDeviceSize *out)
{
    const struct binding_table *table = set_layout_from(layout)->table;
    const struct binding *binding = binding_table_find(table, number);
    *out = binding < table->bindings + table->binding_count ? binding->place.offset : table->size;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDescriptorEXT(VkDevice device, const VkDescriptorGetInfoEXT *info, size_t size,
                                                 void *out)
{
    union descriptor descriptor = {0};
    const VkDescriptorDataEXT *data = &info->data;
    const struct descriptor_type *type = descriptor_type(info->type);
    if (info->type == VK_DESCRIPTOR_TYPE_SAMPLER) {
        descriptor.sampler = sampler_descriptor(*data->pSampler);
    } else if (type->source == SOURCE_IMAGE) {
        const VkDescriptorImageInfo none = {0};
        descriptor_write_image(&descriptor, type, data->pSampledImage ? data->pSampledImage : &none, true);
    } else if (type->source == SOURCE_TENSOR) {
        const VkDescriptorGetTensorInfoARM *tensor = CHAIN_FIND(info->pNext, DESCRIPTOR_GET_TENSOR_INFO_ARM);
        descriptor.tensor = tensor_view_descriptor(tensor ? tensor->tensorView : VK_NULL_HANDLE);
    } else if (type->source == SOURCE_STRUCTURE) {
        descriptor = descriptor_of_range(device, type, data->accelerationStructure, 0, VK_FORMAT_UNDEFINED);
    } else if (type->source != SOURCE_NONE) {
        const VkDescriptorAddressInfoEXT range =
            data->pStorageBuffer ? *data->pStorageBuffer : (VkDescriptorAddressInfoEXT){0};
        descriptor = descriptor_of_range(device, type, range.address, range.range, range.format);
    }
    memcpy(out, &descriptor, MIN(size, sizeof descriptor));
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBindDescriptorBuffersEXT(VkCommandBuffer handle, uint32_t count,
                                                            const VkDescriptorBufferBindingInfoEXT *infos)
{
    struct command_buffer *commands = command_buffer_from(handle);
    for (uint32_t i = 0; i < count && i < COUNT_OF(commands->descriptor_buffers); i++)
        commands->descriptor_buffers[i] = buffers_rest(commands->device, infos[i].address);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdSetDescriptorBufferOffsets2EXT(VkCommandBuffer handle,
                                                                  const VkSetDescriptorBufferOffsetsInfoEXT *info)
{
    if (!(info->stageFlags & VK_SHADER_STAGE_COMPUTE_BIT))
        return;
    const struct command_buffer *commands = command_buffer_from(handle);
    for (uint32_t i = 0, set = info->firstSet; i < info->setCount && set < TUFF_MAX_SETS; i++, set++) {
        VkDeviceAddressRangeKHR buffer = commands->descriptor_buffers[info->pBufferIndices[i] % TUFF_MAX_SETS];
        /* A set with a variable binding may be shorter than its layout, so the buffer's end is the limit. */
        uint64_t offset = MIN(info->pOffsets[i], buffer.size);
        command_buffer_change_arguments(handle)->sets[set] =
            (struct tuff_range){buffer.address + offset, (uint32_t)MIN(buffer.size - offset, INT32_MAX)};
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdSetDescriptorBufferOffsetsEXT(VkCommandBuffer handle, VkPipelineBindPoint point,
                                                                 VkPipelineLayout layout, uint32_t first,
                                                                 uint32_t count, const uint32_t *indices,
                                                                 const VkDeviceSize *offsets)
{
    const VkSetDescriptorBufferOffsetsInfoEXT info = {
        .stageFlags = bind_point_stages(point), layout, first, count, indices, offsets};
    tuff_CmdSetDescriptorBufferOffsets2EXT(handle, &info);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBindDescriptorBufferEmbeddedSamplers2EXT(
    VkCommandBuffer handle, const VkBindDescriptorBufferEmbeddedSamplersInfoEXT *info)
{
    if (!(info->stageFlags & VK_SHADER_STAGE_COMPUTE_BIT))
        return;
    const struct binding_table *table = pipeline_layout_from(info->layout)->tables[info->set];
    uint8_t *data = stream_allocate(command_buffer_stream(handle), table->size);
    if (!data)
        return;
    binding_table_write_samplers(table, data, table->size);
    command_buffer_change_arguments(handle)->sets[info->set] = (struct tuff_range){(uintptr_t)data, table->size};
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBindDescriptorBufferEmbeddedSamplersEXT(VkCommandBuffer handle,
                                                                           VkPipelineBindPoint point,
                                                                           VkPipelineLayout layout, uint32_t set)
{
    const VkBindDescriptorBufferEmbeddedSamplersInfoEXT info = {.stageFlags = bind_point_stages(point), layout, set};
    tuff_CmdBindDescriptorBufferEmbeddedSamplers2EXT(handle, &info);
}

/* Descriptors hold addresses of the driver's own code and objects, which another run cannot get again. So only the
 * addresses of memory can be captured and replayed. */
#define NO_CAPTURE(Object, VENDOR)                                                              \
    VKAPI_ATTR VkResult VKAPI_CALL tuff_Get##Object##OpaqueCaptureDescriptorData##VENDOR(       \
        VkDevice device, const Vk##Object##CaptureDescriptorDataInfo##VENDOR *info, void *data) \
    {                                                                                           \
        return VK_ERROR_FEATURE_NOT_PRESENT;                                                    \
    }

NO_CAPTURE(AccelerationStructure, EXT)
NO_CAPTURE(Buffer, EXT)
NO_CAPTURE(Image, EXT)
NO_CAPTURE(ImageView, EXT)
NO_CAPTURE(Sampler, EXT)
NO_CAPTURE(Tensor, ARM)
NO_CAPTURE(TensorView, ARM)
