/* Carries a resource's contents to the device before a dispatch, and back after it.
 *
 * Every resource goes through a mapped buffer. An image is copied from and to that, and is always in GENERAL layout. */
#include <string.h>

#include "device.h"
#include "script.h"

static struct image_list {
    struct resource *resource;
    struct image_list *next;
} *images;

static VkImageAspectFlags aspect_of(const struct resource *resource)
{
    bool depth = resource->type.format == VK_FORMAT_D16_UNORM || resource->type.format == VK_FORMAT_D32_SFLOAT;
    return depth ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_COLOR_BIT;
}

static VkImageSubresourceRange levels_from(const struct resource *resource, uint32_t base)
{
    return (VkImageSubresourceRange){aspect_of(resource), base, VK_REMAINING_MIP_LEVELS, 0, 1};
}

static VkBufferImageCopy first_level(const struct resource *resource)
{
    return (VkBufferImageCopy){.imageSubresource = {aspect_of(resource), 0, 0, 1}, .imageExtent = resource->extent};
}

static VkFormatProperties format_properties(const struct resource *resource)
{
    if (resource->type.format == VK_FORMAT_UNDEFINED)
        fail("the type of an image or texel buffer has no Vulkan format");
    VkFormatProperties properties;
    vkGetPhysicalDeviceFormatProperties(device.physical, resource->type.format, &properties);
    return properties;
}

static void require_format(const struct resource *resource, VkDescriptorType use)
{
    VkFormatProperties properties = format_properties(resource);
    VkFormatFeatureFlags found = properties.optimalTilingFeatures & VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT;
    if (use == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE)
        found = properties.optimalTilingFeatures & VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT;
    else if (use == VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER)
        found = properties.bufferFeatures & VK_FORMAT_FEATURE_UNIFORM_TEXEL_BUFFER_BIT;
    else if (use == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER)
        found = properties.bufferFeatures & VK_FORMAT_FEATURE_STORAGE_TEXEL_BUFFER_BIT;
    if (!found)
        skip("the device lacks format %d for descriptor type %d", resource->type.format, use);
}

static void create_buffer(struct resource *resource)
{
    if (resource->bytes.size == 0)
        fail("a bound buffer is empty");
    VkBufferCreateInfo info = {
        VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = resource->bytes.size,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
                 VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT,
    };
    VkFormatFeatureFlags features = resource->type.format ? format_properties(resource).bufferFeatures : 0;
    if (features & VK_FORMAT_FEATURE_UNIFORM_TEXEL_BUFFER_BIT)
        info.usage |= VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT;
    if (features & VK_FORMAT_FEATURE_STORAGE_TEXEL_BUFFER_BIT)
        info.usage |= VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT;
    CHECK(vkCreateBuffer(device.handle, &info, NULL, &resource->buffer));
    VkMemoryRequirements requirements;
    vkGetBufferMemoryRequirements(device.handle, resource->buffer, &requirements);
    resource->buffer_memory = device_allocate(requirements, true);
    CHECK(vkBindBufferMemory(device.handle, resource->buffer, resource->buffer_memory, 0));
    CHECK(vkMapMemory(device.handle, resource->buffer_memory, 0, VK_WHOLE_SIZE, 0, &resource->mapped));
    memcpy(resource->mapped, resource->bytes.data, resource->bytes.size);
}

static void create_image(struct resource *resource, VkCommandBuffer commands)
{
    if (resource->extent.width == 0)
        fail("a buffer that is bound as an image needs a WIDTH and a HEIGHT");
    VkImageCreateInfo info = {
        VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .imageType = resource->image_type,
        .format = resource->type.format,     .extent = resource->extent,
        .mipLevels = resource->mip_levels,   .arrayLayers = 1,
        .samples = resource->samples,        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
    };
    VkFormatFeatureFlags features = format_properties(resource).optimalTilingFeatures;
    if (features & VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT)
        info.usage |= VK_IMAGE_USAGE_SAMPLED_BIT;
    if (features & VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT)
        info.usage |= VK_IMAGE_USAGE_STORAGE_BIT;
    VkImageFormatProperties supported;
    if (vkGetPhysicalDeviceImageFormatProperties(device.physical, info.format, info.imageType, info.tiling, info.usage,
                                                 0, &supported) != VK_SUCCESS ||
        !(supported.sampleCounts & info.samples))
        skip("the device lacks images of format %d with %u samples", info.format, resource->samples);
    CHECK(vkCreateImage(device.handle, &info, NULL, &resource->image));
    VkMemoryRequirements requirements;
    vkGetImageMemoryRequirements(device.handle, resource->image, &requirements);
    resource->image_memory = device_allocate(requirements, false);
    CHECK(vkBindImageMemory(device.handle, resource->image, resource->image_memory, 0));

    VkImageMemoryBarrier to_general = {
        VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
        .image = resource->image,
        .subresourceRange = levels_from(resource, 0),
    };
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0,
                         NULL, 1, &to_general);
    struct image_list *entry = allocate(sizeof *entry);
    *entry = (struct image_list){resource, images};
    images = entry;
}

void resource_upload(struct resource *resource, VkDescriptorType use, VkCommandBuffer commands)
{
    if (!resource->buffer)
        create_buffer(resource);
    /* Vulkan numbers the descriptor types so: images, then texel buffers, then plain buffers. */
    if (use <= VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER)
        require_format(resource, use);
    if (use > VK_DESCRIPTOR_TYPE_STORAGE_IMAGE || resource->used_as_image)
        return;
    resource->used_as_image = true;
    if (!resource->image)
        create_image(resource, commands);
    VkBufferImageCopy region = first_level(resource);
    if (resource->samples == 1)
        vkCmdCopyBufferToImage(commands, resource->buffer, resource->image, VK_IMAGE_LAYOUT_GENERAL, 1, &region);
}

void resource_record_download(const struct resource *resource, VkCommandBuffer commands)
{
    VkBufferImageCopy region = first_level(resource);
    if (resource->used_as_image && resource->samples == 1)
        vkCmdCopyImageToBuffer(commands, resource->image, VK_IMAGE_LAYOUT_GENERAL, resource->buffer, 1, &region);
}

void resource_finish_download(struct resource *resource)
{
    memcpy(resource->bytes.data, resource->mapped, resource->bytes.size);
    vkDestroyBuffer(device.handle, resource->buffer, NULL);
    vkFreeMemory(device.handle, resource->buffer_memory, NULL);
    resource->buffer = VK_NULL_HANDLE;
    resource->used_as_image = false;
}

VkImageView resource_image_view(const struct resource *resource, uint32_t base_mip_level)
{
    VkImageViewCreateInfo info = {
        VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
        .image = resource->image,
        .viewType = (VkImageViewType)resource->image_type,
        .format = resource->type.format,
        .subresourceRange = levels_from(resource, base_mip_level),
    };
    VkImageView view;
    CHECK(vkCreateImageView(device.handle, &info, NULL, &view));
    return view;
}

VkBufferView resource_buffer_view(const struct resource *resource)
{
    VkBufferViewCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO, .buffer = resource->buffer,
                                   .format = resource->type.format, .range = VK_WHOLE_SIZE};
    VkBufferView view;
    CHECK(vkCreateBufferView(device.handle, &info, NULL, &view));
    return view;
}

void resource_destroy_images(void)
{
    for (; images; images = images->next) {
        vkDestroyImage(device.handle, images->resource->image, NULL);
        vkFreeMemory(device.handle, images->resource->image_memory, NULL);
    }
}
