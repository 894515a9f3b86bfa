/* Blits. Vulkan reserves them for graphics queues, but programs, the CTS among them, use them on any. */
#include "cmdbuf/image_transfer.h"
#include "icd/commands/command_buffer.h"
#include "icd/images/image.h"

static struct blit_side describe_side(VkImage handle, const VkImageSubresourceLayers *layers, VkImageAspectFlags aspect,
                                      const VkOffset3D corners[2])
{
    const struct image *image = image_from(handle);
    const struct image_plane *plane = image_aspect_plane(image, aspect);
    uint32_t slices = plane->levels[layers->mipLevel].extent[2];
    const struct tuff_image level = {
        .extent[2] = slices, .samples = 1, .planes = plane, .base_level = (uint8_t)layers->mipLevel};
    struct blit_side side = {
        surface_of_plane(&level, 0, 0),
        plane->format,
        {{corners[0].x, corners[0].y, corners[0].z}, {corners[1].x, corners[1].y, corners[1].z}},
    };
    if (!(image->description.flags & TUFF_IMAGE_VOLUME)) {
        side.corners[0][2] = (int32_t)layers->baseArrayLayer;
        side.corners[1][2] =
            (int32_t)(layers->baseArrayLayer + image_range_count(layers->baseArrayLayer, layers->layerCount, slices));
    }
    return side;
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBlitImage(VkCommandBuffer commands, VkImage source, VkImageLayout source_layout,
                                             VkImage destination, VkImageLayout destination_layout, uint32_t count,
                                             const VkImageBlit *regions, VkFilter filter)
{
    const struct format *format = &formats[image_from(destination)->description.format];
    if (filter > VK_FILTER_LINEAR || format->block[0] > 1) {
        command_buffer_skip_draw(commands, "vkCmdBlitImage with a cubic filter or into blocks");
        return;
    }
    for (const VkImageBlit *region = regions; region < regions + count; region++) {
        for (VkImageAspectFlags aspects = region->srcSubresource.aspectMask; aspects; aspects &= aspects - 1) {
            const struct image_blit blit = {
                describe_side(source, &region->srcSubresource, aspects & -aspects, region->srcOffsets),
                describe_side(destination, &region->dstSubresource, aspects & -aspects, region->dstOffsets),
                filter == VK_FILTER_LINEAR,
            };
            record_image_blit(command_buffer_stream(commands), &blit);
        }
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBlitImage2(VkCommandBuffer commands, const VkBlitImageInfo2 *info)
{
    for (const VkImageBlit2 *r = info->pRegions; r < info->pRegions + info->regionCount; r++) {
        const VkImageBlit region = {r->srcSubresource,
                                    {r->srcOffsets[0], r->srcOffsets[1]},
                                    r->dstSubresource,
                                    {r->dstOffsets[0], r->dstOffsets[1]}};
        tuff_CmdBlitImage(commands, info->srcImage, info->srcImageLayout, info->dstImage, info->dstImageLayout, 1,
                          &region, info->filter);
    }
}
