/* A buffer is a range of device addresses. */
#pragma once

#include "icd/memory/memory.h"
#include "runtime/sparse_range.h"

struct buffer {
    struct object object;
    uint8_t *data; /* NULL until it is bound */
    VkDeviceSize size;
    struct sparse_range sparse; /* the addresses of a sparse buffer */
    VkExternalMemoryHandleTypeFlags external;
    VkBufferCreateFlags flags;
    VkBufferUsageFlags2 usage;
    bool has_address, is_indirect, is_storage;
    struct buffer *next, **link; /* in device.addressed_buffers */
};

DEFINE_HANDLE(buffer, VkBuffer)

/* The addresses of a part of a buffer, cut off at its end, which also resolves VK_WHOLE_SIZE. Empty for a null handle.
 */
static inline VkDeviceAddressRangeKHR buffer_range(VkBuffer handle, VkDeviceSize offset, VkDeviceSize size)
{
    const struct buffer *buffer = buffer_from(handle);
    if (!buffer || !buffer->data || offset >= buffer->size)
        return (VkDeviceAddressRangeKHR){0, 0};
    return (VkDeviceAddressRangeKHR){(uintptr_t)(buffer->data + offset), MIN(size, buffer->size - offset)};
}

/* Whether one live buffer holds all of these addresses. */
bool buffers_contain(struct device *device, VkDeviceAddressRangeKHR range);

/* From `address` to the farthest end of a live buffer that holds it. Empty if there is none. */
VkDeviceAddressRangeKHR buffers_rest(struct device *device, VkDeviceAddress address);
