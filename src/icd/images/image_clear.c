/* Clears and resolves of images. Those that Vulkan reserves for a graphics queue need TUFF_COMPAT. */
#include "icd/images/image_clear.h"

#include <string.h>

#include "cmdbuf/image_transfer.h"
#include "icd/commands/command_buffer.h"
#include "icd/images/image_copy.h"

static struct image_part find_rectangle(const struct image_layers *layers, VkRect2D area)
{
    const struct image_plane *plane = image_aspect_plane(image_from(layers->image), layers->range.aspectMask);
    /* An uncompressed view of a compressed image has a texel for each block. */
    const uint8_t *block = formats[plane->format].block;
    /* The layers of a 3D image are its slices. */
    const VkOffset3D offset = {area.offset.x * block[0], area.offset.y * block[1],
                               (int32_t)layers->range.baseArrayLayer};
    const VkExtent3D extent = {area.extent.width * block[0], area.extent.height * block[1], layers->range.layerCount};
    return image_find_part(layers->image, layers->range, offset, extent);
}

static bool is_depth_or_stencil(const struct image_layers *layers)
{
    return layers->range.aspectMask & (VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT);
}

static enum format_id texel_format(const struct image_layers *layers)
{
    if (is_depth_or_stencil(layers))
        return image_aspect_plane(image_from(layers->image), layers->range.aspectMask)->format;
    return layers->format;
}

void image_clear(VkCommandBuffer commands, const struct image_layers *layers, VkRect2D area, VkClearValue value,
                 struct predicate predicate)
{
    const struct image_part part = find_rectangle(layers, area);
    struct image_fill fill = {.to = part.rows, .box = part.box, .format = texel_format(layers), .predicate = predicate};
    if (layers->range.aspectMask == VK_IMAGE_ASPECT_DEPTH_BIT)
        fill.color.f[0] = value.depthStencil.depth;
    else if (layers->range.aspectMask == VK_IMAGE_ASPECT_STENCIL_BIT)
        fill.color.u[0] = value.depthStencil.stencil & UINT8_MAX;
    else
        memcpy(&fill.color, &value.color, sizeof value.color);
    record_image_fill(command_buffer_stream(commands), &fill);
}

static void clear_range(VkCommandBuffer commands, VkImage handle, const VkImageSubresourceRange *range,
                        VkClearValue value)
{
    const struct image *image = image_from(handle);
    const uint32_t first = range->baseMipLevel;
    const uint32_t end = first + image_range_count(first, range->levelCount, image->description.level_count);
    for (uint32_t level = first; level < end; level++) {
        const uint32_t *extent = image->planes[0].levels[level].extent;
        uint32_t layer_count = image->description.flags & TUFF_IMAGE_VOLUME ? extent[2] : range->layerCount;
        for (VkImageAspectFlags aspects = range->aspectMask; aspects; aspects &= aspects - 1) {
            const struct image_layers layers = {
                handle, image->planes[0].format, {aspects & -aspects, level, range->baseArrayLayer, layer_count}};
            image_clear(commands, &layers, (VkRect2D){.extent = {extent[0], extent[1]}}, value, (struct predicate){0});
        }
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdClearColorImage(VkCommandBuffer commands, VkImage image, VkImageLayout layout,
                                                   const VkClearColorValue *color, uint32_t count,
                                                   const VkImageSubresourceRange *ranges)
{
    for (uint32_t i = 0; i < count; i++)
        clear_range(commands, image, &ranges[i], (VkClearValue){.color = *color});
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdClearDepthStencilImage(VkCommandBuffer commands, VkImage image, VkImageLayout layout,
                                                          const VkClearDepthStencilValue *value, uint32_t count,
                                                          const VkImageSubresourceRange *ranges)
{
    if (!command_buffer_admit_graphics(commands, "vkCmdClearDepthStencilImage"))
        return;
    for (uint32_t i = 0; i < count; i++)
        clear_range(commands, image, &ranges[i], (VkClearValue){.depthStencil = *value});
}

void image_resolve(VkCommandBuffer commands, const struct image_layers *from, VkRect2D area,
                   const struct image_layers *to, VkOffset2D to_offset)
{
    const struct image_part source = find_rectangle(from, area);
    const struct image_part target = find_rectangle(to, (VkRect2D){to_offset, area.extent});
    const uint32_t samples = image_from(from->image)->description.samples;
    const enum format_id format = texel_format(from);
    struct stream *stream = command_buffer_stream(commands);
    if (is_depth_or_stencil(from) || format_is_integer(&formats[format])) {
        struct image_copy first_samples = {source.rows, target.rows, target.box};
        first_samples.from.slice_shift = (uint8_t)__builtin_ctz(samples);
        record_image_copy(stream, &first_samples);
    } else {
        record_image_average(stream, &(struct image_average){source.rows, target.rows, target.box, format, samples});
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdResolveImage(VkCommandBuffer commands, VkImage source, VkImageLayout source_layout,
                                                VkImage target, VkImageLayout target_layout, uint32_t count,
                                                const VkImageResolve *regions)
{
    if (!command_buffer_admit_graphics(commands, "vkCmdResolveImage"))
        return;
    const enum format_id format = image_from(source)->description.format;
    for (const VkImageResolve *r = regions; r < regions + count; r++) {
        struct image_layers from = {source, format, r->srcSubresource}, to = {target, format, r->dstSubresource};
        if (image_from(target)->description.flags & TUFF_IMAGE_VOLUME) {
            to.range.baseArrayLayer = (uint32_t)r->dstOffset.z;
            to.range.layerCount = 1;
        }
        const VkRect2D area = {{r->srcOffset.x, r->srcOffset.y}, {r->extent.width, r->extent.height}};
        for (VkImageAspectFlags aspects = r->srcSubresource.aspectMask; aspects; aspects &= aspects - 1) {
            from.range.aspectMask = to.range.aspectMask = aspects & -aspects;
            image_resolve(commands, &from, area, &to, (VkOffset2D){r->dstOffset.x, r->dstOffset.y});
        }
    }
}

/* Each format has one mode of resolving, so a VkResolveImageModeInfoKHR can ask for nothing else. */
VKAPI_ATTR void VKAPI_CALL tuff_CmdResolveImage2(VkCommandBuffer commands, const VkResolveImageInfo2 *info)
{
    for (const VkImageResolve2 *r = info->pRegions; r < info->pRegions + info->regionCount; r++) {
        const VkImageResolve region = {r->srcSubresource, r->srcOffset, r->dstSubresource, r->dstOffset, r->extent};
        tuff_CmdResolveImage(commands, info->srcImage, info->srcImageLayout, info->dstImage, info->dstImageLayout, 1,
                             &region);
    }
}
