#include "icd/images/image_tiles.h"

#include "icd/device.h"

_Static_assert(SPARSE_PAGE == 1 << IMAGE_TILE_SHIFT, "a tile is a page");

bool image_can_have_tiles(enum format_id id, VkImageType type)
{
    const struct format *format = &formats[id];
    return id != FORMAT_NONE && type != VK_IMAGE_TYPE_1D && format->plane_count == 1 &&
           is_power_of_two(format->bytes) && format->bytes <= sizeof(uint32_t[4]) &&
           !(format->flags & (FORMAT_DEPTH | FORMAT_STENCIL | FORMAT_YCBCR));
}

struct tile_box image_find_tiles(const struct image *image, const VkSparseImageMemoryBind *bind)
{
    const struct image_description *description = &image->description;
    const VkImageSubresource *part = &bind->subresource;
    if (part->mipLevel >= description->level_count || !image->planes->levels[part->mipLevel].tiling.shift[0])
        return (struct tile_box){0};

    const struct image_level *level = &image->planes->levels[part->mipLevel];
    bool is_volume = description->flags & TUFF_IMAGE_VOLUME;
    const uint32_t first[3] = {(uint32_t)bind->offset.x, (uint32_t)bind->offset.y,
                               is_volume ? (uint32_t)bind->offset.z : part->arrayLayer};
    const uint32_t size[3] = {bind->extent.width, bind->extent.height, is_volume ? bind->extent.depth : 1};
    const uint64_t pitches[3] = {SPARSE_PAGE, level->row_pitch, level->slice_pitch};
    struct tile_box box = {level->offset, level->row_pitch, level->slice_pitch};
    uint32_t tile[3];
    image_tile_extent(description, tile);
    for (unsigned axis = 0; axis < 3; axis++) {
        if (first[axis] % tile[axis] || (uint64_t)first[axis] + size[axis] > align_up(level->extent[axis], tile[axis]))
            return (struct tile_box){0};
        box.offset += first[axis] / tile[axis] * pitches[axis];
        box.count[axis] = (uint32_t)divide_up(size[axis], tile[axis]);
    }
    return box;
}

/* All layers share one tail. */
static VkSparseImageFormatProperties describe_tile(const struct image_description *description)
{
    uint32_t tile[3];
    image_tile_extent(description, tile);
    return (VkSparseImageFormatProperties){
        VK_IMAGE_ASPECT_COLOR_BIT, {tile[0], tile[1], tile[2]}, VK_SPARSE_IMAGE_FORMAT_SINGLE_MIPTAIL_BIT};
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceSparseImageFormatProperties(
    VkPhysicalDevice physical, VkFormat format, VkImageType type, VkSampleCountFlagBits samples,
    VkImageUsageFlags usage, VkImageTiling tiling, uint32_t *count, VkSparseImageFormatProperties *out)
{
    const VkImageCreateFlags flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT;
    VkImageFormatProperties limits;
    tuff_GetPhysicalDeviceImageFormatProperties(physical, format, type, tiling, usage, flags, &limits);
    bool is_supported = limits.sampleCounts & samples;
    enumeration_clamp(count, out, is_supported);
    if (out && *count)
        *out = describe_tile(&(struct image_description){.format = format_from_vulkan(format),
                                                         .samples = samples,
                                                         .flags = type == VK_IMAGE_TYPE_3D ? TUFF_IMAGE_VOLUME : 0});
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceSparseImageFormatProperties2(
    VkPhysicalDevice physical, const VkPhysicalDeviceSparseImageFormatInfo2 *info, uint32_t *count,
    VkSparseImageFormatProperties2 *out)
{
    tuff_GetPhysicalDeviceSparseImageFormatProperties(physical, info->format, info->type, info->samples, info->usage,
                                                      info->tiling, count, out ? &out->properties : NULL);
}

static void list_requirements(const struct image *image, uint32_t *count, VkSparseImageMemoryRequirements *out)
{
    enumeration_clamp(count, out, (image->description.flags & TUFF_IMAGE_SPARSE) != 0);
    if (!out || !*count)
        return;
    const struct image_level *levels = image->planes->levels;
    uint32_t tail = 0;
    while (tail < image->description.level_count && levels[tail].tiling.shift[0])
        tail++;
    uint64_t offset = tail < image->description.level_count ? levels[tail].offset : image->size;
    *out = (VkSparseImageMemoryRequirements){describe_tile(&image->description), tail,
                                             align_up(image->size - offset, SPARSE_PAGE), offset};
}

VKAPI_ATTR void VKAPI_CALL tuff_GetImageSparseMemoryRequirements(VkDevice device, VkImage image, uint32_t *count,
                                                                 VkSparseImageMemoryRequirements *out)
{
    list_requirements(image_from(image), count, out);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetImageSparseMemoryRequirements2(VkDevice device,
                                                                  const VkImageSparseMemoryRequirementsInfo2 *info,
                                                                  uint32_t *count,
                                                                  VkSparseImageMemoryRequirements2 *out)
{
    list_requirements(image_from(info->image), count, out ? &out->memoryRequirements : NULL);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDeviceImageSparseMemoryRequirements(VkDevice device,
                                                                       const VkDeviceImageMemoryRequirements *info,
                                                                       uint32_t *count,
                                                                       VkSparseImageMemoryRequirements2 *out)
{
    struct image image = {0};
    image_init(&image, info->pCreateInfo);
    list_requirements(&image, count, out ? &out->memoryRequirements : NULL);
}
