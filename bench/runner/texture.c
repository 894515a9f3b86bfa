/* Creates and fills a sampled image. */
#include "texture.h"

static const VkImageSubresourceRange whole = {VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1};

static void change_layout(const struct gpu *gpu, VkImage image, VkImageLayout from, VkImageLayout to)
{
    const VkImageMemoryBarrier barrier = {
        TYPE(IMAGE_MEMORY_BARRIER),
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .oldLayout = from,
        .newLayout = to,
        .image = image,
        .subresourceRange = whole,
    };
    const VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    vkCmdPipelineBarrier(gpu->commands, stages, stages, 0, 0, NULL, 0, NULL, 1, &barrier);
}

static void upload(const struct gpu *gpu, VkBuffer texels, VkImage image, VkExtent3D extent)
{
    const VkBufferImageCopy region = {.imageSubresource = {whole.aspectMask, .layerCount = 1}, .imageExtent = extent};
    gpu_begin(gpu);
    change_layout(gpu, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    vkCmdCopyBufferToImage(gpu->commands, texels, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
    change_layout(gpu, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL);
    gpu_end(gpu);
    gpu_submit(gpu);
}

VkDescriptorImageInfo texture_create(const struct gpu *gpu, VkBuffer texels, uint32_t width, uint32_t height)
{
    const VkImageCreateInfo info = {
        TYPE(IMAGE_CREATE_INFO),
        .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8G8B8A8_UNORM,
        .extent = {width, height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
    };
    VkImageViewCreateInfo view = {TYPE(IMAGE_VIEW_CREATE_INFO), .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                  .format = info.format, .subresourceRange = whole};
    CHECK(vkCreateImage(gpu->device, &info, NULL, &view.image));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(gpu->device, view.image, &needs);
    CHECK(vkBindImageMemory(gpu->device, view.image, gpu_allocate(gpu, needs, 0), 0));
    upload(gpu, texels, view.image, info.extent);

    const VkSamplerCreateInfo sampler = {
        TYPE(SAMPLER_CREATE_INFO),
        .magFilter = VK_FILTER_LINEAR,
        .minFilter = VK_FILTER_LINEAR,
        .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
        .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE,
    };
    VkDescriptorImageInfo texture = {.imageLayout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL};
    CHECK(vkCreateImageView(gpu->device, &view, NULL, &texture.imageView));
    CHECK(vkCreateSampler(gpu->device, &sampler, NULL, &texture.sampler));
    return texture;
}
