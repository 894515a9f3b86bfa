/* Every copy to, from or between images. Each region becomes a box of rows, which a command records and a
 * host copy does at once. */
#include "icd/images/image_copy.h"

#include "cmdbuf/image_transfer.h"
#include "icd/commands/command_buffer.h"
#include "icd/memory/buffer.h"

struct image_part image_find_part(VkImage handle, VkImageSubresourceLayers layers, VkOffset3D offset, VkExtent3D extent)
{
    const struct image *image = image_from(handle);
    const struct image_plane *plane = image_aspect_plane(image, layers.aspectMask);
    const struct image_level *level = &plane->levels[layers.mipLevel];
    const struct format *format = &formats[plane->format];
    uint32_t first = (uint32_t)offset.z;
    uint32_t count = extent.depth;
    if (!(image->description.flags & TUFF_IMAGE_VOLUME)) {
        first = layers.baseArrayLayer * image->description.samples;
        count =
            image_range_count(layers.baseArrayLayer, layers.layerCount, level->extent[2]) * image->description.samples;
    }

    return (struct image_part){
        format,
        {plane->data + level->offset,
         level->row_pitch,
         level->slice_pitch,
         {(uint32_t)offset.x / format->block[0] * format->bytes, (uint32_t)offset.y / format->block[1], first},
         level->tiling},
        {(uint32_t)divide_up(extent.width, format->block[0]) * format->bytes,
         (uint32_t)divide_up(extent.height, format->block[1]), count},
    };
}

struct image_rows image_memory_rows(const struct image_part *part, VkDeviceAddress address, uint32_t row_length,
                                    uint32_t image_height)
{
    const struct format *format = part->format;
    uint64_t row_pitch = row_length ? divide_up(row_length, format->block[0]) * format->bytes : part->box.row_bytes;
    uint64_t row_count = image_height ? divide_up(image_height, format->block[1]) : part->box.row_count;
    return (struct image_rows){address_pointer(address), row_pitch, row_pitch * row_count};
}

/* Without a command buffer the host copies. */
static void copy_box(VkCommandBuffer commands, struct image_rows from, struct image_rows to, struct image_box box)
{
    const struct image_copy copy = {from, to, box};
    if (commands)
        record_image_copy(command_buffer_stream(commands), &copy);
    else
        image_copy_run(NULL, &copy);
}

/* Between images */

static void copy_aspect(VkCommandBuffer commands, VkImage source, VkImage target, const VkImageCopy2 *region)
{
    /* The extent is in the source's texels. The formats' blocks have the same size. */
    struct image_part from = image_find_part(source, region->srcSubresource, region->srcOffset, region->extent);
    struct image_part to = image_find_part(target, region->dstSubresource, region->dstOffset, region->extent);
    copy_box(commands, from.rows, to.rows, from.box);
}

static void copy_images(VkCommandBuffer commands, VkImage source, VkImage target, VkImageCopy2 region)
{
    copy_aspect(commands, source, target, &region);
    if (region.srcSubresource.aspectMask == (VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT)) {
        region.srcSubresource.aspectMask = region.dstSubresource.aspectMask = VK_IMAGE_ASPECT_STENCIL_BIT;
        copy_aspect(commands, source, target, &region);
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyImage2(VkCommandBuffer commands, const VkCopyImageInfo2 *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++)
        copy_images(commands, info->srcImage, info->dstImage, info->pRegions[i]);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyImage(VkCommandBuffer commands, VkImage source, VkImageLayout source_layout,
                                             VkImage target, VkImageLayout target_layout, uint32_t count,
                                             const VkImageCopy *regions)
{
    for (const VkImageCopy *r = regions; r < regions + count; r++) {
        copy_images(commands, source, target,
                    (VkImageCopy2){VK_STRUCTURE_TYPE_IMAGE_COPY_2, NULL, r->srcSubresource, r->srcOffset,
                                   r->dstSubresource, r->dstOffset, r->extent});
    }
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CopyImageToImage(VkDevice device, const VkCopyImageToImageInfo *info)
{
    for (uint32_t i = 0; i < info->regionCount; i++)
        copy_images(VK_NULL_HANDLE, info->srcImage, info->dstImage, info->pRegions[i]);
    return VK_SUCCESS;
}

/* Between an image and memory */

enum direction { TO_IMAGE, FROM_IMAGE };

/* The part that a region of any of the Vulkan types names. */
#define REGION_PART(image, region) \
    image_find_part(image, (region)->imageSubresource, (region)->imageOffset, (region)->imageExtent)

static void copy_memory(VkCommandBuffer commands, enum direction direction, struct image_part part,
                        VkDeviceAddress address, uint32_t row_length, uint32_t image_height)
{
    struct image_rows memory = image_memory_rows(&part, address, row_length, image_height);
    if (direction == TO_IMAGE)
        copy_box(commands, memory, part.rows, part.box);
    else
        copy_box(commands, part.rows, memory, part.box);
}

static VkDeviceAddress buffer_address(VkBuffer buffer, VkDeviceSize offset)
{
    return buffer_range(buffer, offset, VK_WHOLE_SIZE).address;
}

static void copy_buffer(VkCommandBuffer commands, enum direction direction, VkImage image, VkBuffer buffer,
                        const VkBufferImageCopy *regions, uint32_t count)
{
    for (const VkBufferImageCopy *r = regions; r < regions + count; r++)
        copy_memory(commands, direction, REGION_PART(image, r), buffer_address(buffer, r->bufferOffset),
                    r->bufferRowLength, r->bufferImageHeight);
}

static void copy_buffer2(VkCommandBuffer commands, enum direction direction, VkImage image, VkBuffer buffer,
                         const VkBufferImageCopy2 *regions, uint32_t count)
{
    for (const VkBufferImageCopy2 *r = regions; r < regions + count; r++) {
        const VkBufferImageCopy region = {r->bufferOffset,     r->bufferRowLength, r->bufferImageHeight,
                                          r->imageSubresource, r->imageOffset,     r->imageExtent};
        copy_buffer(commands, direction, image, buffer, &region, 1);
    }
}

static void copy_ranges(VkCommandBuffer commands, enum direction direction, const VkCopyDeviceMemoryImageInfoKHR *info)
{
    for (const VkDeviceMemoryImageCopyKHR *r = info->pRegions; r < info->pRegions + info->regionCount; r++)
        copy_memory(commands, direction, REGION_PART(info->image, r), r->addressRange.address, r->addressRowLength,
                    r->addressImageHeight);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyBufferToImage(VkCommandBuffer commands, VkBuffer buffer, VkImage image,
                                                     VkImageLayout layout, uint32_t count,
                                                     const VkBufferImageCopy *regions)
{
    copy_buffer(commands, TO_IMAGE, image, buffer, regions, count);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyImageToBuffer(VkCommandBuffer commands, VkImage image, VkImageLayout layout,
                                                     VkBuffer buffer, uint32_t count, const VkBufferImageCopy *regions)
{
    copy_buffer(commands, FROM_IMAGE, image, buffer, regions, count);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyBufferToImage2(VkCommandBuffer commands, const VkCopyBufferToImageInfo2 *info)
{
    copy_buffer2(commands, TO_IMAGE, info->dstImage, info->srcBuffer, info->pRegions, info->regionCount);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyImageToBuffer2(VkCommandBuffer commands, const VkCopyImageToBufferInfo2 *info)
{
    copy_buffer2(commands, FROM_IMAGE, info->srcImage, info->dstBuffer, info->pRegions, info->regionCount);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyMemoryToImageKHR(VkCommandBuffer commands,
                                                        const VkCopyDeviceMemoryImageInfoKHR *info)
{
    copy_ranges(commands, TO_IMAGE, info);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyImageToMemoryKHR(VkCommandBuffer commands,
                                                        const VkCopyDeviceMemoryImageInfoKHR *info)
{
    copy_ranges(commands, FROM_IMAGE, info);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CopyMemoryToImage(VkDevice device, const VkCopyMemoryToImageInfo *info)
{
    for (const VkMemoryToImageCopy *r = info->pRegions; r < info->pRegions + info->regionCount; r++)
        copy_memory(VK_NULL_HANDLE, TO_IMAGE, REGION_PART(info->dstImage, r), (uintptr_t)r->pHostPointer,
                    r->memoryRowLength, r->memoryImageHeight);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CopyImageToMemory(VkDevice device, const VkCopyImageToMemoryInfo *info)
{
    for (const VkImageToMemoryCopy *r = info->pRegions; r < info->pRegions + info->regionCount; r++)
        copy_memory(VK_NULL_HANDLE, FROM_IMAGE, REGION_PART(info->srcImage, r), (uintptr_t)r->pHostPointer,
                    r->memoryRowLength, r->memoryImageHeight);
    return VK_SUCCESS;
}
