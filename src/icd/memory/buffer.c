/* Buffers, and the list through which a device address finds its buffer. */
#include "icd/memory/buffer.h"

#include "icd/device.h"
#include "icd/memory/sparse.h"
#include "tuff/abi_ray.h"
#include "util/list.h"

static VkExternalMemoryHandleTypeFlags external_types(const VkBufferCreateInfo *info)
{
    const VkExternalMemoryBufferCreateInfo *external = CHAIN_FIND(info->pNext, EXTERNAL_MEMORY_BUFFER_CREATE_INFO);
    return external ? external->handleTypes : 0;
}

static VkBufferUsageFlags2 usage_of(const VkBufferCreateInfo *info)
{
    const VkBufferUsageFlags2CreateInfo *usage = CHAIN_FIND(info->pNext, BUFFER_USAGE_FLAGS_2_CREATE_INFO);
    return usage ? usage->usage : info->usage;
}

/* All that the requirements depend on. */
static void describe(struct buffer *buffer, const VkBufferCreateInfo *info)
{
    buffer->size = info->size;
    buffer->external = external_types(info);
    buffer->flags = info->flags;
    buffer->usage = usage_of(info);
}

static void fill_requirements(const struct buffer *buffer, VkMemoryRequirements2 *out)
{
    bool is_sparse = buffer->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
    bool has_structures = buffer->usage & VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR;
    const struct memory_needs needs = {
        .external = buffer->external,
        .alignment = has_structures ? TUFF_STRUCTURE_ALIGNMENT : 0,
        .is_protected = buffer->flags & VK_BUFFER_CREATE_PROTECTED_BIT,
        .may_be_in_tile_memory = buffer->usage & VK_BUFFER_USAGE_TILE_MEMORY_BIT_QCOM && !is_sparse,
    };
    memory_requirements_fill(out, buffer->size, needs);
    if (is_sparse)
        sparse_requirements_adjust(&out->memoryRequirements);
}

/* Any other buffer's address is its memory's business. */
static VkResult reserve_sparse_range(struct device *device, struct buffer *buffer, const VkBufferCreateInfo *info)
{
    if (info->flags & VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT) {
        const VkBufferOpaqueCaptureAddressCreateInfo *captured =
            CHAIN_FIND(info->pNext, BUFFER_OPAQUE_CAPTURE_ADDRESS_CREATE_INFO);
        VkResult result = memory_reserve_replayable(device, &buffer->sparse.pages, buffer->size,
                                                    captured ? captured->opaqueCaptureAddress : 0);
        if (result != VK_SUCCESS)
            return result;
    }
    return sparse_range_create(&buffer->sparse, buffer->size) ? VK_SUCCESS : VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

/* `memory` is NULL for a sparse buffer. */
static void place(struct device *device, struct buffer *buffer, struct memory *memory, uint8_t *data)
{
    bool listed = buffer->data;
    buffer->data = data;
    tools_buffer_bound(device, buffer, memory);
    if (buffer->has_address && !listed) {
        pthread_mutex_lock(&device->buffer_lock);
        LIST_PUSH(&device->addressed_buffers, buffer);
        pthread_mutex_unlock(&device->buffer_lock);
    }
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateBuffer(VkDevice handle, const VkBufferCreateInfo *info,
                                                 const VkAllocationCallbacks *callbacks, VkBuffer *out)
{
    struct device *device = device_from(handle);
    if (info->size > device->physical->properties.maxBufferSize)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    struct buffer *buffer = object_create(device, callbacks, sizeof *buffer);
    if (!buffer)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    describe(buffer, info);
    buffer->has_address = buffer->usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
    buffer->is_indirect = buffer->usage & VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
    buffer->is_storage =
        buffer->usage & (VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT);
    if (info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) {
        VkResult result = reserve_sparse_range(device, buffer, info);
        if (result != VK_SUCCESS) {
            object_destroy(device, callbacks, buffer);
            return result;
        }
        place(device, buffer, NULL, buffer->sparse.pages.data);
    }
    *out = buffer_handle(buffer);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyBuffer(VkDevice handle, VkBuffer doomed, const VkAllocationCallbacks *callbacks)
{
    struct device *device = device_from(handle);
    struct buffer *buffer = buffer_from(doomed);
    if (buffer)
        tools_resource_unbound(device, &buffer->object);
    if (buffer && buffer->has_address && buffer->data) {
        pthread_mutex_lock(&device->buffer_lock);
        LIST_UNLINK(buffer);
        pthread_mutex_unlock(&device->buffer_lock);
    }
    if (buffer)
        sparse_range_destroy(&buffer->sparse);
    object_destroy(device, callbacks, buffer);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_BindBufferMemory(VkDevice handle, VkBuffer target, VkDeviceMemory memory,
                                                     VkDeviceSize offset)
{
    struct device *device = device_from(handle);
    struct buffer *buffer = buffer_from(target);
    place(device, buffer, memory_from(memory), memory_from(memory)->data + offset);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_BindBufferMemory2(VkDevice device, uint32_t count,
                                                      const VkBindBufferMemoryInfo *infos)
{
    for (uint32_t i = 0; i < count; i++) {
        tuff_BindBufferMemory(device, infos[i].buffer, infos[i].memory, infos[i].memoryOffset);
        memory_report_bound(infos[i].pNext);
    }
    return VK_SUCCESS;
}

bool buffers_contain(struct device *device, VkDeviceAddressRangeKHR range)
{
    pthread_mutex_lock(&device->buffer_lock);
    struct buffer *buffer = device->addressed_buffers;
    while (buffer && (range.size > buffer->size || range.address - (uintptr_t)buffer->data > buffer->size - range.size))
        buffer = buffer->next;
    if (buffer) {
        /* The next question is likely to be about the same buffer. */
        LIST_UNLINK(buffer);
        LIST_PUSH(&device->addressed_buffers, buffer);
    }
    pthread_mutex_unlock(&device->buffer_lock);
    return buffer;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetBufferMemoryRequirements2(VkDevice device,
                                                             const VkBufferMemoryRequirementsInfo2 *info,
                                                             VkMemoryRequirements2 *out)
{
    fill_requirements(buffer_from(info->buffer), out);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer, VkMemoryRequirements *out)
{
    VkMemoryRequirements2 requirements = {0};
    tuff_GetBufferMemoryRequirements2(device, &(VkBufferMemoryRequirementsInfo2){.buffer = buffer}, &requirements);
    *out = requirements.memoryRequirements;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDeviceBufferMemoryRequirements(VkDevice device,
                                                                  const VkDeviceBufferMemoryRequirements *info,
                                                                  VkMemoryRequirements2 *out)
{
    struct buffer buffer = {0};
    describe(&buffer, info->pCreateInfo);
    fill_requirements(&buffer, out);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceExternalBufferProperties(
    VkPhysicalDevice physical, const VkPhysicalDeviceExternalBufferInfo *info, VkExternalBufferProperties *out)
{
    out->externalMemoryProperties = memory_external_properties(info->handleType);
    if (info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT)
        out->externalMemoryProperties = (VkExternalMemoryProperties){0, 0, info->handleType};
}

VKAPI_ATTR VkDeviceAddress VKAPI_CALL tuff_GetBufferDeviceAddress(VkDevice device,
                                                                  const VkBufferDeviceAddressInfo *info)
{
    return (uintptr_t)buffer_from(info->buffer)->data;
}

VKAPI_ATTR uint64_t VKAPI_CALL tuff_GetBufferOpaqueCaptureAddress(VkDevice device,
                                                                  const VkBufferDeviceAddressInfo *info)
{
    return (uintptr_t)buffer_from(info->buffer)->sparse.pages.data;
}

VkDeviceAddressRangeKHR buffers_rest(struct device *device, VkDeviceAddress address)
{
    VkDeviceAddressRangeKHR rest = {address, 0};
    pthread_mutex_lock(&device->buffer_lock);
    for (const struct buffer *buffer = device->addressed_buffers; buffer; buffer = buffer->next) {
        uint64_t offset = address - (uintptr_t)buffer->data;
        if (offset < buffer->size)
            rest.size = MAX(rest.size, buffer->size - offset);
    }
    pthread_mutex_unlock(&device->buffer_lock);
    return rest;
}
