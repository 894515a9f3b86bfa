/* Copies, fills and updates. A buffer's handle becomes an address range, which is cut off at the buffer's end. */
#include <string.h>

#include "cmdbuf/record.h"
#include "cmdbuf/tensor_copy.h"
#include "icd/commands/command_buffer.h"
#include "icd/device.h"
#include "icd/memory/buffer.h"
#include "icd/memory/tensor.h"

static void copy(VkCommandBuffer handle, VkDeviceAddressRangeKHR from, VkDeviceAddressRangeKHR to)
{
    record_copy(command_buffer_stream(handle), address_pointer(to.address), address_pointer(from.address),
                MIN(from.size, to.size));
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyMemoryKHR(VkCommandBuffer handle, const VkCopyDeviceMemoryInfoKHR *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++)
        copy(handle, info->pRegions[i].srcRange, info->pRegions[i].dstRange);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyBuffer(VkCommandBuffer handle, VkBuffer source, VkBuffer destination,
                                              uint32_t count, const VkBufferCopy *regions)
{
    for (uint32_t i = 0; i < count; i++) {
        copy(handle, buffer_range(source, regions[i].srcOffset, regions[i].size),
             buffer_range(destination, regions[i].dstOffset, regions[i].size));
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyBuffer2(VkCommandBuffer handle, const VkCopyBufferInfo2 *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++) {
        const VkBufferCopy2 *region = &info->pRegions[i];
        tuff_CmdCopyBuffer(handle, info->srcBuffer, info->dstBuffer, 1,
                           &(VkBufferCopy){region->srcOffset, region->dstOffset, region->size});
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdFillMemoryKHR(VkCommandBuffer handle, const VkDeviceAddressRangeKHR *range,
                                                 VkAddressCommandFlagsKHR flags, uint32_t word)
{
    record_fill(command_buffer_stream(handle), address_pointer(range->address), word, range->size);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdFillBuffer(VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset,
                                              VkDeviceSize size, uint32_t word)
{
    const VkDeviceAddressRangeKHR range = buffer_range(buffer, offset, size);
    tuff_CmdFillMemoryKHR(handle, &range, 0, word);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdUpdateMemoryKHR(VkCommandBuffer handle, const VkDeviceAddressRangeKHR *range,
                                                   VkAddressCommandFlagsKHR flags, VkDeviceSize size, const void *data)
{
    record_update(command_buffer_stream(handle), address_pointer(range->address), data, MIN(size, range->size));
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdUpdateBuffer(VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset,
                                                VkDeviceSize size, const void *data)
{
    const VkDeviceAddressRangeKHR range = buffer_range(buffer, offset, size);
    tuff_CmdUpdateMemoryKHR(handle, &range, 0, size, data);
}

static bool have_one_shape(const struct tensor *a, const struct tensor *b)
{
    return a->rank == b->rank && a->descriptor.strides[a->rank - 1] == b->descriptor.strides[b->rank - 1] &&
           memcmp(a->descriptor.extents, b->descriptor.extents, sizeof a->descriptor.extents) == 0;
}

/* Vulkan allows only one region, which is the whole tensor. */
VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyTensorARM(VkCommandBuffer handle, const VkCopyTensorInfoARM *info)
{
    const struct tensor *from = tensor_from(info->srcTensor), *to = tensor_from(info->dstTensor);
    if (have_one_shape(from, to))
        record_tensor_copy(command_buffer_stream(handle),
                           &(struct tensor_copy){from->descriptor, to->descriptor, to->rank});
    else
        instance_report(command_buffer_from(handle)->device->physical->instance,
                        "vkCmdCopyTensorARM: the tensors differ in shape or element size; nothing is copied");
}
