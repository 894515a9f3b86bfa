/* Copies, clears and the layout of images, and what the device says of formats. */
#include <string.h>

#include "support.h"

static const VkImageSubresourceLayers first_layer = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};

static void a_buffer_copy_keeps_to_its_row_length_and_image_height(void **state)
{
    struct test_image image =
        test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT, .extent = {3, 2}, .arrayLayers = 3});
    struct test_buffer buffer = test_buffer_create(64);
    for (uint8_t i = 0; i < 64; i++)
        buffer.bytes[i] = i;
    const VkBufferImageCopy region = {
        4, 5, 3, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, VK_REMAINING_ARRAY_LAYERS}, {1, 0, 0}, {2, 2, 1}};
    vkCmdCopyBufferToImage(gpu.commands, buffer.handle, image.handle, VK_IMAGE_LAYOUT_GENERAL, 1, &region);
    commands_barrier(gpu.commands);
    struct test_buffer back = test_buffer_create(64);
    vkCmdCopyImageToBuffer(gpu.commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, back.handle, 1, &region);
    gpu_run();

    uint8_t texels[18];
    test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    assert_memory_equal(texels, ((uint8_t[18]){[7] = 4, 5, 0, 9, 10, 0, 19, 20, 0, 24, 25}), sizeof texels);
    assert_memory_equal(back.bytes, ((uint8_t[64]){[4] = 4, 5, [9] = 9, 10, [19] = 19, 20, [24] = 24, 25}), 64);
}

static void copies_by_address_go_both_ways(void **state)
{
    struct test_image image = test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R32_UINT, .extent = {2, 2}});
    struct test_buffer buffer = test_buffer_create(32);
    memcpy(buffer.words, (uint32_t[]){1, 2, 3, 4}, 16);
    VkDeviceMemoryImageCopyKHR region = {TYPE(DEVICE_MEMORY_IMAGE_COPY_KHR), .addressRange = {buffer.address, 16},
                                         .imageSubresource = first_layer, .imageLayout = VK_IMAGE_LAYOUT_GENERAL,
                                         .imageExtent = {2, 2, 1}};
    const VkCopyDeviceMemoryImageInfoKHR info = {TYPE(COPY_DEVICE_MEMORY_IMAGE_INFO_KHR), .image = image.handle,
                                                 .regionCount = 1, .pRegions = &region};
    DEVICE_FUNCTION(vkCmdCopyMemoryToImageKHR)(gpu.commands, &info);
    commands_barrier(gpu.commands);
    region.addressRange.address += 16;
    region.imageOffset.x = 1;
    region.imageExtent.width = 1;
    DEVICE_FUNCTION(vkCmdCopyImageToMemoryKHR)(gpu.commands, &info);
    gpu_run();
    assert_memory_equal(buffer.words + 4, ((uint32_t[]){2, 4, 0, 0}), 16);
}

static void indirect_copies_read_their_regions_when_they_execute(void **state)
{
    struct test_image image = test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R32_UINT, .extent = {2, 1, 2}});
    struct test_buffer data = test_buffer_create(16);
    struct test_buffer regions = test_buffer_create(128);
    const VkImageSubresourceLayers slice = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 1};
    const VkCopyMemoryIndirectInfoKHR first = {TYPE(COPY_MEMORY_INDIRECT_INFO_KHR),
                                               .srcCopyFlags = VK_ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR,
                                               .dstCopyFlags = VK_ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR, .copyCount = 1,
                                               .copyAddressRange = {regions.address, 24, 24}};
    const VkCopyMemoryToImageIndirectInfoKHR second = {TYPE(COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR),
                                                       .srcCopyFlags = VK_ADDRESS_COPY_DEVICE_LOCAL_BIT_KHR,
                                                       .copyCount = 1,
                                                       .copyAddressRange = {regions.address + 64, 64, 64},
                                                       image.handle,
                                                       VK_IMAGE_LAYOUT_GENERAL,
                                                       &slice};
    DEVICE_FUNCTION(vkCmdCopyMemoryIndirectKHR)(gpu.commands, &first);
    commands_barrier(gpu.commands);
    DEVICE_FUNCTION(vkCmdCopyMemoryToImageIndirectKHR)(gpu.commands, &second);

    data.words[0] = 7;
    *(VkCopyMemoryIndirectCommandKHR *)regions.words =
        (VkCopyMemoryIndirectCommandKHR){data.address, data.address + 8, 4};
    *(VkCopyMemoryToImageIndirectCommandKHR *)&regions.words[16] =
        (VkCopyMemoryToImageIndirectCommandKHR){data.address + 8, 0, 0, slice, {1}, {1, 1, 1}};
    gpu_run();
    uint32_t texels[4];
    test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    assert_memory_equal(texels, ((uint32_t[]){0, 0, 0, 7}), sizeof texels);
}

static void an_indirect_copy_that_leaves_its_image_or_range_is_skipped_with_a_message(void **state)
{
    struct test_image image = test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R32_UINT, .extent = {2, 2}});
    struct test_buffer regions = test_buffer_create(128);
    *(VkCopyMemoryToImageIndirectCommandKHR *)regions.words =
        (VkCopyMemoryToImageIndirectCommandKHR){regions.address, 0, 0, first_layer, {1}, {2, 1, 1}};
    const VkImageSubresourceLayers layers[] = {first_layer, first_layer};
    const VkCopyMemoryToImageIndirectInfoKHR info = {TYPE(COPY_MEMORY_TO_IMAGE_INDIRECT_INFO_KHR),
                                                     .copyCount = 2,
                                                     .copyAddressRange = {regions.address, 100, 64},
                                                     image.handle,
                                                     VK_IMAGE_LAYOUT_GENERAL,
                                                     layers};
    DEVICE_FUNCTION(vkCmdCopyMemoryToImageIndirectKHR)(gpu.commands, &info);
    stderr_capture();
    gpu_run();
    const char *messages = stderr_release();
    assert_non_null(strstr(messages, "leaves its image"));
    assert_non_null(strstr(messages, "indirect copy 1 lies outside"));
    uint32_t texels[4];
    test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    assert_memory_equal(texels, ((uint32_t[4]){0}), sizeof texels);
}

static void blocks_of_a_volume_can_be_copied_to_texels_of_layers(void **state)
{
    struct test_image volume =
        test_image_create((VkImageCreateInfo){.format = VK_FORMAT_BC4_UNORM_BLOCK, .extent = {6, 4, 3}});
    struct test_image layers =
        test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R32G32_UINT, .extent = {2, 1}, .arrayLayers = 2});
    test_image_upload(&volume, VK_IMAGE_ASPECT_COLOR_BIT, 0, (uint64_t[]){1, 2, 3, 4, 5, 6});
    const VkImageCopy region = {first_layer, {4, 0, 1}, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 2}, {0}, {2, 4, 2}};
    vkCmdCopyImage(gpu.commands, volume.handle, VK_IMAGE_LAYOUT_GENERAL, layers.handle, VK_IMAGE_LAYOUT_GENERAL, 1,
                   &region);
    gpu_run();
    uint64_t texels[4];
    test_image_download(&layers, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    assert_memory_equal(texels, ((uint64_t[]){4, 0, 6, 0}), sizeof texels);
}

static void one_host_copy_takes_depth_and_stencil(void **state)
{
    const VkImageCreateInfo create = {.format = VK_FORMAT_D32_SFLOAT_S8_UINT, .extent = {2, 1}};
    struct test_image from = test_image_create(create);
    struct test_image to = test_image_create(create);
    test_image_upload(&from, VK_IMAGE_ASPECT_DEPTH_BIT, 0, (float[]){0.25F, 0.5F});
    test_image_upload(&from, VK_IMAGE_ASPECT_STENCIL_BIT, 0, (uint8_t[]){7, 9});
    const VkImageSubresourceLayers both = {VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1};
    const VkImageCopy2 region = {TYPE(IMAGE_COPY_2), NULL, both, {1}, both, {0}, {1, 1, 1}};
    const VkCopyImageToImageInfo info = {
        TYPE(COPY_IMAGE_TO_IMAGE_INFO), NULL, 0,      from.handle, VK_IMAGE_LAYOUT_GENERAL, to.handle,
        VK_IMAGE_LAYOUT_GENERAL,        1,    &region};
    assert_success(vkCopyImageToImage(gpu.device, &info));

    float depths[2];
    test_image_download(&to, VK_IMAGE_ASPECT_DEPTH_BIT, 0, depths);
    assert_true(depths[0] == 0.5F && depths[1] == 0);
    VkImageView stencil =
        test_view_create(&to, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D,
                                                      .subresourceRange = {VK_IMAGE_ASPECT_STENCIL_BIT, 0, 1, 0, 1}});
    const struct subject subject = {"uniform usampler2D s", .view = stencil,
                                    .sampler = test_sampler_create((VkSamplerCreateInfo){0})};
    expect_probes(&subject, 0, {"texelFetch(s, ivec2(0), 0)", {9, 0, 0, 1}});
}

static void a_clear_fills_its_levels_and_layers_and_no_others(void **state)
{
    enum { WIDTH = 1400 };
    struct test_image image = test_image_create(
        (VkImageCreateInfo){.format = VK_FORMAT_B8G8R8_SRGB, .extent = {WIDTH, 1}, .mipLevels = 2, .arrayLayers = 2});
    const VkImageSubresourceRange range = {VK_IMAGE_ASPECT_COLOR_BIT, 1, VK_REMAINING_MIP_LEVELS, 1, 1};
    const VkClearColorValue color = {.float32 = {2, 0.21586F, 0.001F}};
    vkCmdClearColorImage(gpu.commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, &color, 1, &range);
    gpu_run();

    static const uint8_t zeros[2 * WIDTH][3];
    uint8_t texels[2 * WIDTH][3];
    test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    assert_memory_equal(texels, zeros, sizeof zeros);
    test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 1, texels);
    for (unsigned i = 0; i < WIDTH; i++)
        assert_memory_equal(texels[i], i < WIDTH / 2 ? zeros[0] : ((uint8_t[]){3, 128, 255}), 3);
}

static void a_linear_image_lies_in_memory_where_its_layout_says(void **state)
{
    const VkImageCreateInfo info = {TYPE(IMAGE_CREATE_INFO),
                                    .imageType = VK_IMAGE_TYPE_2D,
                                    .format = VK_FORMAT_R32_UINT,
                                    .extent = {50, 6, 1},
                                    .mipLevels = 2,
                                    .arrayLayers = 2,
                                    .samples = 1,
                                    .tiling = VK_IMAGE_TILING_LINEAR,
                                    .usage = VK_IMAGE_USAGE_HOST_TRANSFER_BIT,
                                    .initialLayout = VK_IMAGE_LAYOUT_PREINITIALIZED};
    struct test_image image = {.info = info};
    assert_success(vkCreateImage(gpu.device, &info, NULL, &image.handle));
    gpu_defer(vkDestroyImage, image.handle);
    VkMemoryRequirements requirements;
    vkGetImageMemoryRequirements(gpu.device, image.handle, &requirements);
    uint8_t *mapped;
    assert_success(vkBindImageMemory(gpu.device, image.handle, test_memory_create(requirements, (void **)&mapped), 0));

    VkSubresourceLayout layout;
    vkGetImageSubresourceLayout(gpu.device, image.handle, &(VkImageSubresource){VK_IMAGE_ASPECT_COLOR_BIT, 1, 1},
                                &layout);
    assert_true(layout.offset + layout.size <= requirements.size);
    mapped[layout.offset + 2 * layout.rowPitch + 24 * sizeof(uint32_t)] = 77;
    const VkHostImageLayoutTransitionInfo transition = {TYPE(HOST_IMAGE_LAYOUT_TRANSITION_INFO),
                                                        NULL,
                                                        image.handle,
                                                        VK_IMAGE_LAYOUT_PREINITIALIZED,
                                                        VK_IMAGE_LAYOUT_GENERAL,
                                                        {VK_IMAGE_ASPECT_COLOR_BIT, 1, 1, 0, 2}};
    assert_success(vkTransitionImageLayout(gpu.device, 1, &transition));
    uint32_t texels[2][3][25];
    test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 1, texels);
    assert_memory_equal(texels, ((uint32_t[2][3][25]){[1][2][24] = 77}), sizeof texels);
}

static void an_image_past_the_resource_size_is_refused_with_a_message(void **state)
{
    const VkImageCreateInfo info = {TYPE(IMAGE_CREATE_INFO),
                                    .imageType = VK_IMAGE_TYPE_3D,
                                    .format = VK_FORMAT_R32_UINT,
                                    .extent = {1024, 1024, 1024},
                                    .mipLevels = 1,
                                    .arrayLayers = 1,
                                    .samples = 1,
                                    .usage = VK_IMAGE_USAGE_STORAGE_BIT};
    VkImage image;
    stderr_capture();
    VkResult result = vkCreateImage(gpu.device, &info, NULL, &image);
    assert_non_null(strstr(stderr_release(), "maxResourceSize"));
    assert_int_equal(result, VK_ERROR_OUT_OF_DEVICE_MEMORY);
}

static void an_image_is_supported_only_for_what_its_format_or_a_view_can_do(void **state)
{
    const VkImageCreateFlags blocks = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT |
                                      VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT;
    const struct {
        VkFormat format;
        VkImageUsageFlags usage;
        VkImageCreateFlags flags;
        VkResult result;
    } cases[] = {
        {VK_FORMAT_A8_UNORM, VK_IMAGE_USAGE_STORAGE_BIT, 0, VK_SUCCESS},
        {VK_FORMAT_BC7_UNORM_BLOCK, VK_IMAGE_USAGE_STORAGE_BIT, 0, VK_ERROR_FORMAT_NOT_SUPPORTED},
        {VK_FORMAT_BC7_UNORM_BLOCK, VK_IMAGE_USAGE_STORAGE_BIT, blocks, VK_SUCCESS},
        {VK_FORMAT_D16_UNORM, VK_IMAGE_USAGE_STORAGE_BIT, 0, VK_ERROR_FORMAT_NOT_SUPPORTED},
        {VK_FORMAT_ASTC_4x4_UNORM_BLOCK, VK_IMAGE_USAGE_SAMPLED_BIT, 0, VK_ERROR_FORMAT_NOT_SUPPORTED},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        VkImageFormatProperties properties;
        assert_int_equal(vkGetPhysicalDeviceImageFormatProperties(gpu.physical, cases[i].format, VK_IMAGE_TYPE_2D,
                                                                  VK_IMAGE_TILING_OPTIMAL, cases[i].usage,
                                                                  cases[i].flags, &properties),
                         cases[i].result);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_buffer_copy_keeps_to_its_row_length_and_image_height),
        UNVALIDATED_TEST(copies_by_address_go_both_ways),
        GPU_TEST(indirect_copies_read_their_regions_when_they_execute),
        UNVALIDATED_TEST(an_indirect_copy_that_leaves_its_image_or_range_is_skipped_with_a_message),
        GPU_TEST(blocks_of_a_volume_can_be_copied_to_texels_of_layers),
        GPU_TEST(one_host_copy_takes_depth_and_stencil),
        GPU_TEST(a_clear_fills_its_levels_and_layers_and_no_others),
        GPU_TEST(a_linear_image_lies_in_memory_where_its_layout_says),
        UNVALIDATED_TEST(an_image_past_the_resource_size_is_refused_with_a_message),
        GPU_TEST(an_image_is_supported_only_for_what_its_format_or_a_view_can_do),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
