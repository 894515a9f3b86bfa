/* VK_EXT_descriptor_heap. The heaps take the places of two sets among a dispatch's arguments, and push data is the
 * push constants. Mappings go to the compiler (spirv_jit/front/heaps.c). */
#include "icd/descriptors/descriptor_heap.h"

#include <string.h>

#include "icd/commands/command_buffer.h"
#include "icd/descriptors/descriptor_set.h"
#include "icd/device.h"
#include "icd/images/image_descriptor.h"

VKAPI_ATTR VkDeviceSize VKAPI_CALL tuff_GetPhysicalDeviceDescriptorSizeEXT(VkPhysicalDevice physical,
                                                                           VkDescriptorType type)
{
    return descriptor_type(type)->size;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_WriteSamplerDescriptorsEXT(VkDevice device, uint32_t count,
                                                               const VkSamplerCreateInfo *infos,
                                                               const VkHostAddressRangeEXT *out)
{
    for (uint32_t i = 0; i < count; i++) {
        struct tuff_sampler sampler = sampler_describe(&infos[i]);
        memcpy(out[i].address, &sampler, MIN(out[i].size, sizeof sampler));
    }
    return VK_SUCCESS;
}

static union descriptor describe(VkDevice device, const VkResourceDescriptorInfoEXT *info)
{
    const VkResourceDescriptorDataEXT *data = &info->data;
    const struct descriptor_type *type = descriptor_type(info->type);
    VkTexelBufferDescriptorInfoEXT buffer = {0};
    if (type->source == SOURCE_NONE)
        return (union descriptor){0};
    if (type->source == SOURCE_TENSOR)
        return (union descriptor){.tensor = tensor_view_describe(data->pTensorARM)};
    if (type->source == SOURCE_IMAGE) {
        union descriptor descriptor = {0};
        if (data->pImage)
            descriptor.image = image_view_describe(device, data->pImage->pView, type->vulkan);
        descriptor.image.tag = type->tag_class;
        return descriptor;
    }
    if (type->source == SOURCE_TEXEL_BUFFER && data->pTexelBuffer)
        buffer = *data->pTexelBuffer;
    else if (data->pAddressRange)
        buffer.addressRange = *data->pAddressRange;
    return descriptor_of_range(device, type, buffer.addressRange.address, buffer.addressRange.size, buffer.format);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_WriteResourceDescriptorsEXT(VkDevice device, uint32_t count,
                                                                const VkResourceDescriptorInfoEXT *infos,
                                                                const VkHostAddressRangeEXT *out)
{
    for (uint32_t i = 0; i < count; i++) {
        union descriptor descriptor = describe(device, &infos[i]);
        memcpy(out[i].address, &descriptor, MIN(out[i].size, descriptor_type(infos[i].type)->size));
    }
    return VK_SUCCESS;
}

/* See descriptor_buffer.c. */
VKAPI_ATTR VkResult VKAPI_CALL tuff_GetImageOpaqueCaptureDataEXT(VkDevice device, uint32_t count, const VkImage *images,
                                                                 VkHostAddressRangeEXT *out)
{
    return VK_ERROR_FEATURE_NOT_PRESENT;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetTensorOpaqueCaptureDataARM(VkDevice device, uint32_t count,
                                                                  const VkTensorARM *tensors,
                                                                  VkHostAddressRangeEXT *out)
{
    return VK_ERROR_FEATURE_NOT_PRESENT;
}

/* A sampler's descriptor holds its border colour, so an index only has to be unique. */

static bool claim_border(struct device *device, uint32_t index)
{
    uint64_t bit = UINT64_C(1) << (index % 64);
    return index < DEVICE_BORDER_COLORS && !(atomic_fetch_or(&device->border_colors[index / 64], bit) & bit);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_RegisterCustomBorderColorEXT(VkDevice device,
                                                                 const VkSamplerCustomBorderColorCreateInfoEXT *color,
                                                                 VkBool32 is_requested, uint32_t *index)
{
    if (is_requested)
        return claim_border(device_from(device), *index) ? VK_SUCCESS : VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS;
    for (uint32_t i = 0; i < DEVICE_BORDER_COLORS; i++) {
        if (claim_border(device_from(device), i)) {
            *index = i;
            return VK_SUCCESS;
        }
    }
    return VK_ERROR_TOO_MANY_OBJECTS;
}

VKAPI_ATTR void VKAPI_CALL tuff_UnregisterCustomBorderColorEXT(VkDevice device, uint32_t index)
{
    if (index < DEVICE_BORDER_COLORS)
        atomic_fetch_and(&device_from(device)->border_colors[index / 64], ~(UINT64_C(1) << (index % 64)));
}

static void bind_heap(VkCommandBuffer handle, unsigned heap, const VkBindHeapInfoEXT *info)
{
    if (info) {
        command_buffer_change_arguments(handle)->sets[heap] =
            (struct tuff_range){info->heapRange.address, (uint32_t)MIN(info->heapRange.size, INT32_MAX)};
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBindResourceHeapEXT(VkCommandBuffer handle, const VkBindHeapInfoEXT *info)
{
    bind_heap(handle, TUFF_RESOURCE_HEAP, info);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBindSamplerHeapEXT(VkCommandBuffer handle, const VkBindHeapInfoEXT *info)
{
    bind_heap(handle, TUFF_SAMPLER_HEAP, info);
}

void heap_inherit(VkCommandBuffer handle, const VkCommandBufferInheritanceInfo *inheritance)
{
    const VkCommandBufferInheritanceDescriptorHeapInfoEXT *heaps =
        CHAIN_FIND(inheritance->pNext, COMMAND_BUFFER_INHERITANCE_DESCRIPTOR_HEAP_INFO_EXT);
    if (heaps) {
        bind_heap(handle, TUFF_RESOURCE_HEAP, heaps->pResourceHeapBindInfo);
        bind_heap(handle, TUFF_SAMPLER_HEAP, heaps->pSamplerHeapBindInfo);
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdPushDataEXT(VkCommandBuffer handle, const VkPushDataInfoEXT *info)
{
    if (info->offset < TUFF_MAX_PUSH_BYTES && info->data.size) {
        memcpy(command_buffer_change_arguments(handle)->push + info->offset, info->data.address,
               MIN(info->data.size, TUFF_MAX_PUSH_BYTES - info->offset));
    }
}

/* Returns the embedded sampler, or NULL. */
static const VkSamplerCreateInfo *read_source(const VkDescriptorSetAndBindingMappingEXT *given, struct jit_mapping *out)
{
    const VkDescriptorMappingSourceDataEXT *data = &given->sourceData;
    switch (given->source) {
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT: {
        const VkDescriptorMappingSourceConstantOffsetEXT *s = &data->constantOffset;
        out->resource = (struct jit_heap_place){s->heapOffset, .array_stride = s->heapArrayStride};
        out->sampler = (struct jit_heap_place){s->samplerHeapOffset, .array_stride = s->samplerHeapArrayStride};
        return s->pEmbeddedSampler;
    }
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_PUSH_INDEX_EXT: {
        const VkDescriptorMappingSourcePushIndexEXT *s = &data->pushIndex;
        out->resource =
            (struct jit_heap_place){s->heapOffset, s->pushOffset, 0, s->heapIndexStride, s->heapArrayStride};
        out->sampler = (struct jit_heap_place){s->samplerHeapOffset, s->samplerPushOffset, 0, s->samplerHeapIndexStride,
                                               s->samplerHeapArrayStride};
        out->shares_index = s->useCombinedImageSamplerIndex;
        return s->pEmbeddedSampler;
    }
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_EXT: {
        const VkDescriptorMappingSourceIndirectIndexEXT *s = &data->indirectIndex;
        out->resource = (struct jit_heap_place){s->heapOffset, s->pushOffset, s->addressOffset, s->heapIndexStride,
                                                s->heapArrayStride};
        out->sampler = (struct jit_heap_place){s->samplerHeapOffset, s->samplerPushOffset, s->samplerAddressOffset,
                                               s->samplerHeapIndexStride, s->samplerHeapArrayStride};
        out->shares_index = s->useCombinedImageSamplerIndex;
        return s->pEmbeddedSampler;
    }
    case VK_DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_ARRAY_EXT: {
        const VkDescriptorMappingSourceIndirectIndexArrayEXT *s = &data->indirectIndexArray;
        out->resource = (struct jit_heap_place){s->heapOffset, s->pushOffset, s->addressOffset, s->heapIndexStride};
        out->sampler = (struct jit_heap_place){s->samplerHeapOffset, s->samplerPushOffset, s->samplerAddressOffset,
                                               s->samplerHeapIndexStride};
        out->shares_index = s->useCombinedImageSamplerIndex;
        return s->pEmbeddedSampler;
    }
    case VK_DESCRIPTOR_MAPPING_SOURCE_RESOURCE_HEAP_DATA_EXT:
        out->resource = (struct jit_heap_place){data->heapData.heapOffset, data->heapData.pushOffset};
        return NULL;
    case VK_DESCRIPTOR_MAPPING_SOURCE_PUSH_DATA_EXT: out->resource.push_offset = data->pushDataOffset; return NULL;
    case VK_DESCRIPTOR_MAPPING_SOURCE_PUSH_ADDRESS_EXT:
        out->resource.push_offset = data->pushAddressOffset;
        return NULL;
    case VK_DESCRIPTOR_MAPPING_SOURCE_INDIRECT_ADDRESS_EXT:
        out->resource =
            (struct jit_heap_place){0, data->indirectAddress.pushOffset, data->indirectAddress.addressOffset};
        return NULL;
    default: out->resources = 0; return NULL; /* shader records are for ray tracing */
    }
}

_Static_assert((int)JIT_SOURCE_INDIRECT_ADDRESS == VK_DESCRIPTOR_MAPPING_SOURCE_INDIRECT_ADDRESS_EXT &&
                   (int)JIT_RESOURCE_TENSOR == VK_SPIRV_RESOURCE_TYPE_TENSOR_BIT_ARM &&
                   (int)JIT_RESOURCE_BUFFER == VK_SPIRV_RESOURCE_TYPE_READ_WRITE_STORAGE_BUFFER_BIT_EXT,
               "the compiler numbers these as Vulkan does");

void heap_read_mappings(const VkShaderDescriptorSetAndBindingMappingInfoEXT *info, struct jit_mapping *out)
{
    for (uint32_t i = 0; i < info->mappingCount; i++) {
        const VkDescriptorSetAndBindingMappingEXT *given = &info->pMappings[i];
        out[i] = (struct jit_mapping){given->descriptorSet, given->firstBinding, given->bindingCount,
                                      given->resourceMask, given->source};
        const VkSamplerCreateInfo *embedded = read_source(given, &out[i]);
        if (embedded) {
            struct tuff_sampler sampler = sampler_describe(embedded);
            _Static_assert(sizeof sampler == sizeof out->embedded_sampler, "a mapping has room for a sampler");
            memcpy(out[i].embedded_sampler, &sampler, sizeof sampler);
            out[i].has_embedded_sampler = true;
        }
    }
}
