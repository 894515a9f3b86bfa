/* See support.h. */
#include "support.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { SOURCE_BYTES = 8192 };

static VkImageAspectFlags all_aspects(VkFormat format)
{
    if (format < VK_FORMAT_D16_UNORM || format > VK_FORMAT_D32_SFLOAT_S8_UINT)
        return VK_IMAGE_ASPECT_COLOR_BIT;
    return (format == VK_FORMAT_S8_UINT ? 0 : VK_IMAGE_ASPECT_DEPTH_BIT) |
           (format >= VK_FORMAT_S8_UINT ? VK_IMAGE_ASPECT_STENCIL_BIT : 0);
}

static VkImageSubresourceRange whole_range(VkFormat format)
{
    return (VkImageSubresourceRange){all_aspects(format), 0, VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS};
}

struct test_image test_image_create(VkImageCreateInfo info)
{
    info.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO;
    info.imageType = info.extent.depth ? VK_IMAGE_TYPE_3D : info.extent.height ? VK_IMAGE_TYPE_2D : VK_IMAGE_TYPE_1D;
    info.extent = (VkExtent3D){info.extent.width, MAX(info.extent.height, 1), MAX(info.extent.depth, 1)};
    info.mipLevels = MAX(info.mipLevels, 1);
    info.arrayLayers = MAX(info.arrayLayers, 1);
    info.samples = MAX(info.samples, VK_SAMPLE_COUNT_1_BIT);
    info.usage |= VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                  VK_IMAGE_USAGE_HOST_TRANSFER_BIT;
    struct test_image image = {.info = info};
    assert_success(vkCreateImage(gpu.device, &info, NULL, &image.handle));
    gpu_defer(vkDestroyImage, image.handle);

    VkMemoryRequirements requirements;
    vkGetImageMemoryRequirements(gpu.device, image.handle, &requirements);
    assert_success(vkBindImageMemory(gpu.device, image.handle, test_memory_create(requirements, NULL), 0));
    const VkHostImageLayoutTransitionInfo transition = {TYPE(HOST_IMAGE_LAYOUT_TRANSITION_INFO), .image = image.handle,
                                                        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
                                                        .subresourceRange = whole_range(info.format)};
    assert_success(vkTransitionImageLayout(gpu.device, 1, &transition));
    return image;
}

struct test_image test_image_2d(VkFormat format, uint32_t width, uint32_t height, const void *texels)
{
    struct test_image image = test_image_create((VkImageCreateInfo){.format = format, .extent = {width, height}});
    test_image_upload(&image, all_aspects(format), 0, texels);
    return image;
}

static VkExtent3D level_extent(const struct test_image *image, VkImageAspectFlags aspect, uint32_t level)
{
    /* The tests' formats with more than one plane are all 4:2:0. */
    level += aspect == VK_IMAGE_ASPECT_PLANE_1_BIT || aspect == VK_IMAGE_ASPECT_PLANE_2_BIT;
    VkExtent3D extent = image->info.extent;
    uint32_t up = image->info.flags & VK_IMAGE_CREATE_CORNER_SAMPLED_BIT_NV ? (1U << level) - 1 : 0;
    return (VkExtent3D){MAX((extent.width + up) >> level, 1), MAX((extent.height + up) >> level, 1),
                        MAX(extent.depth >> level, 1)};
}

void test_image_upload(const struct test_image *image, VkImageAspectFlags aspect, uint32_t level, const void *texels)
{
    const VkMemoryToImageCopy region = {TYPE(MEMORY_TO_IMAGE_COPY), .pHostPointer = texels,
                                        .imageSubresource = {aspect, level, 0, image->info.arrayLayers},
                                        .imageExtent = level_extent(image, aspect, level)};
    const VkCopyMemoryToImageInfo info = {TYPE(COPY_MEMORY_TO_IMAGE_INFO), .dstImage = image->handle,
                                          .dstImageLayout = VK_IMAGE_LAYOUT_GENERAL, .regionCount = 1,
                                          .pRegions = &region};
    assert_success(vkCopyMemoryToImage(gpu.device, &info));
}

void test_image_download(const struct test_image *image, VkImageAspectFlags aspect, uint32_t level, void *texels)
{
    const VkImageToMemoryCopy region = {TYPE(IMAGE_TO_MEMORY_COPY), .pHostPointer = texels,
                                        .imageSubresource = {aspect, level, 0, image->info.arrayLayers},
                                        .imageExtent = level_extent(image, aspect, level)};
    const VkCopyImageToMemoryInfo info = {TYPE(COPY_IMAGE_TO_MEMORY_INFO), .srcImage = image->handle,
                                          .srcImageLayout = VK_IMAGE_LAYOUT_GENERAL, .regionCount = 1,
                                          .pRegions = &region};
    assert_success(vkCopyImageToMemory(gpu.device, &info));
}

VkImageView test_view_create(const struct test_image *image, VkImageViewCreateInfo info)
{
    info.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO;
    info.image = image->handle;
    if (!info.format)
        info.format = image->info.format;
    if (!info.subresourceRange.aspectMask)
        info.subresourceRange = whole_range(info.format);
    VkImageView view;
    assert_success(vkCreateImageView(gpu.device, &info, NULL, &view));
    gpu_defer(vkDestroyImageView, view);
    return view;
}

VkImageView test_view(const struct test_image *image, VkImageViewType type)
{
    return test_view_create(image, (VkImageViewCreateInfo){.viewType = type});
}

VkSampler test_sampler_create(VkSamplerCreateInfo info)
{
    info.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO;
    VkSampler sampler;
    assert_success(vkCreateSampler(gpu.device, &info, NULL, &sampler));
    gpu_defer(vkDestroySampler, sampler);
    return sampler;
}

static VkDescriptorType subject_type(const struct subject *subject)
{
    return subject->sampler ? VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER : subject->type;
}

static struct test_kernel create_kernel(const struct subject *subject, const char *body)
{
    static const char template[] = "#version 460\n"
                                   "#extension GL_EXT_shader_image_load_formatted : require\n"
                                   "#extension GL_EXT_shader_image_int64 : require\n"
                                   "#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require\n"
                                   "#extension GL_EXT_shader_atomic_float : require\n"
                                   "#extension GL_ARB_sparse_texture2 : require\n"
                                   "#extension GL_ARB_sparse_texture_clamp : require\n"
                                   "#extension GL_NV_compute_shader_derivatives : %s\n"
                                   "layout(%s) in;\n"
                                   "layout(binding = 0) buffer Results { uvec4 results[]; };\n"
                                   "layout(binding = 1) %s;\n"
                                   "void main() { int i = int(gl_LocalInvocationIndex); %s }\n";
    char source[SOURCE_BYTES];
    const char *layout = subject->layout ? subject->layout : "local_size_x = 1";
    const char *derivatives = strstr(layout, "derivative") ? "require" : "disable";
    assert_true(snprintf(source, sizeof source, template, derivatives, layout, subject->declaration, body) <
                SOURCE_BYTES);

    const VkDescriptorSetLayoutBinding bindings[] = {
        {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
        {1, subject_type(subject), 1, VK_SHADER_STAGE_COMPUTE_BIT, subject->immutable ? &subject->sampler : NULL},
    };
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO),
                                                  .flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT,
                                                  .bindingCount = COUNT_OF(bindings), .pBindings = bindings};
    struct test_kernel kernel;
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &kernel.set_layout));
    gpu_defer(vkDestroyDescriptorSetLayout, kernel.set_layout);
    kernel.layout = test_layout_create(&kernel.set_layout, 1);
    kernel.pipeline = test_pipeline_create(source, kernel.layout);
    return kernel;
}

struct test_buffer shade(const struct subject *subject, const char *body, uint32_t result_count)
{
    struct test_kernel kernel = create_kernel(subject, body);
    struct test_buffer results = test_buffer_create(MAX(result_count, 1) * sizeof(uint32_t[4]));
    test_kernel_bind(gpu.commands, &kernel, &results, 1);
    const VkDescriptorImageInfo image = {subject->sampler, subject->view, VK_IMAGE_LAYOUT_GENERAL};
    const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .dstBinding = 1,
                                        .descriptorCount = 1,       .descriptorType = subject_type(subject),
                                        .pImageInfo = &image,       .pTexelBufferView = &subject->buffer_view};
    vkCmdPushDescriptorSet(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1, &write);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    commands_barrier(gpu.commands);
    gpu_run();
    return results;
}

void expect_probe_list(const struct subject *subject, float tolerance, const struct probe *probes, size_t count)
{
    char body[SOURCE_BYTES] = "";
    size_t used = 0;
    for (size_t i = 0; i < count; i++) {
        used += (size_t)snprintf(body + used, sizeof body - used,
                                 "{ vec4 v = vec4(%s); if (i == 0) results[%zu] = floatBitsToUint(v); }\n",
                                 probes[i].expression, i);
        assert_true(used < sizeof body);
    }
    const float *value = shade(subject, body, (uint32_t)count).floats;
    for (const struct probe *probe = probes; probe < probes + count; probe++) {
        for (unsigned c = 0; c < 4; c++, value++) {
            if (!(fabsf(*value - probe->expected[c]) <= tolerance))
                fail_msg("%s[%u] is %.9g, not %.9g", probe->expression, c, *value, probe->expected[c]);
        }
    }
}
