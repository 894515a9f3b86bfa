/* VK_KHR_copy_memory_indirect. The regions are read when the command executes, since earlier ones may write them. */
#include <string.h>

#include "cmdbuf/record.h"
#include "icd/commands/command_buffer.h"
#include "icd/images/image_copy.h"
#include "runtime/transfer.h"
#include "util/log.h"

struct indirect_copy {
    VkStridedDeviceAddressRangeKHR regions;
    uint32_t count;
    VkImage image;
    const VkImageSubresourceLayers *layers; /* for each region */
};

/* False, with a message, if the region is not inside the range. */
static bool read_region(const struct indirect_copy *copy, uint32_t index, void *region, size_t size)
{
    VkDeviceSize offset = index * copy->regions.stride;
    if (offset > copy->regions.size || size > copy->regions.size - offset) {
        log_line("indirect copy %u lies outside copyAddressRange; it and those after it are skipped", index);
        return false;
    }
    memcpy(region, address_pointer(copy->regions.address + offset), size);
    return true;
}

static void execute_memory_copies(const void *payload, struct executor *executor)
{
    const struct indirect_copy *copy = payload;
    VkCopyMemoryIndirectCommandKHR region;
    for (uint32_t i = 0; i < copy->count && read_region(copy, i, &region, sizeof region); i++) {
        if (region.srcAddress && region.dstAddress)
            transfer_copy(executor, address_pointer(region.dstAddress), address_pointer(region.srcAddress),
                          region.size);
        else if (region.size)
            log_line("indirect copy %u has a null address, and is skipped", i);
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyMemoryIndirectKHR(VkCommandBuffer commands,
                                                         const VkCopyMemoryIndirectInfoKHR *info)
{
    const struct indirect_copy copy = {info->copyAddressRange, info->copyCount};
    record_command(command_buffer_stream(commands), execute_memory_copies, &copy, sizeof copy);
}

static bool fits(int32_t offset, uint32_t extent, uint32_t available)
{
    return (uint32_t)offset <= available && extent <= available - (uint32_t)offset;
}

static void copy_to_image(VkImage image, VkImageSubresourceLayers layers,
                          const VkCopyMemoryToImageIndirectCommandKHR *region, struct executor *executor)
{
    const uint32_t *available =
        image_aspect_plane(image_from(image), layers.aspectMask)->levels[layers.mipLevel].extent;
    VkOffset3D offset = region->imageOffset;
    VkExtent3D extent = region->imageExtent;
    if (!region->srcAddress || !fits(offset.x, extent.width, available[0]) ||
        !fits(offset.y, extent.height, available[1])) {
        log_line("an indirect copy of %u by %u texels to (%d, %d) has no source or leaves its image, and is skipped",
                 extent.width, extent.height, offset.x, offset.y);
        return;
    }

    /* Here the layers name a volume's slices. */
    offset.z = (int32_t)layers.baseArrayLayer;
    extent.depth = image_range_count(layers.baseArrayLayer, layers.layerCount, available[2]);
    struct image_part part = image_find_part(image, layers, offset, extent);
    const struct image_copy copy = {
        image_memory_rows(&part, region->srcAddress, region->bufferRowLength, region->bufferImageHeight), part.rows,
        part.box};
    image_copy_run(executor, &copy);
}

static void execute_image_copies(const void *payload, struct executor *executor)
{
    const struct indirect_copy *copy = payload;
    VkCopyMemoryToImageIndirectCommandKHR region;
    for (uint32_t i = 0; i < copy->count && read_region(copy, i, &region, sizeof region); i++)
        copy_to_image(copy->image, copy->layers[i], &region, executor);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyMemoryToImageIndirectKHR(VkCommandBuffer commands,
                                                                const VkCopyMemoryToImageIndirectInfoKHR *info)
{
    if (!info->copyCount)
        return;
    struct stream *stream = command_buffer_stream(commands);
    const struct indirect_copy copy = {
        info->copyAddressRange, info->copyCount, info->dstImage,
        record_data(stream, info->pImageSubresources, info->copyCount * sizeof *info->pImageSubresources)};
    if (copy.layers)
        record_command(stream, execute_image_copies, &copy, sizeof copy);
}
