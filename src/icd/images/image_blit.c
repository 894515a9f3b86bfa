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

VKAPI_ATTR void VKAPI_CALL tuff_CmdBlitImage2(VkCommandBuffer commands, const VkBlitImageInfo2 *info)
{
    if (formats[image_from(info->dstImage)->description.format].block[0] > 1) {
        command_buffer_skip_draw(commands, "vkCmdBlitImage into blocks");
        return;
    }
    const VkBlitImageCubicWeightsInfoQCOM *cubic = CHAIN_FIND(info->pNext, BLIT_IMAGE_CUBIC_WEIGHTS_INFO_QCOM);
    for (const VkImageBlit2 *region = info->pRegions; region < info->pRegions + info->regionCount; region++) {
        for (VkImageAspectFlags aspects = region->srcSubresource.aspectMask; aspects; aspects &= aspects - 1) {
            const struct image_blit blit = {
                describe_side(info->srcImage, &region->srcSubresource, aspects & -aspects, region->srcOffsets),
                describe_side(info->dstImage, &region->dstSubresource, aspects & -aspects, region->dstOffsets),
                filter_from_vulkan(info->filter),
                cubic ? cubic->cubicWeights & 3 : VK_CUBIC_FILTER_WEIGHTS_CATMULL_ROM_QCOM,
            };
            record_image_blit(command_buffer_stream(commands), &blit);
        }
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBlitImage(VkCommandBuffer commands, VkImage source, VkImageLayout source_layout,
                                             VkImage destination, VkImageLayout destination_layout, uint32_t count,
                                             const VkImageBlit *regions, VkFilter filter)
{
    for (const VkImageBlit *r = regions; r < regions + count; r++) {
        const VkImageBlit2 region = {
            .srcSubresource = r->srcSubresource,
            .srcOffsets = {r->srcOffsets[0], r->srcOffsets[1]},
            .dstSubresource = r->dstSubresource,
            .dstOffsets = {r->dstOffsets[0], r->dstOffsets[1]},
        };
        const VkBlitImageInfo2 info = {
            .srcImage = source, .dstImage = destination, .regionCount = 1, .pRegions = &region, .filter = filter};
        tuff_CmdBlitImage2(commands, &info);
    }
}
