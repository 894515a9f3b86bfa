/* Sparsely resident images, views with a minimum level, and cubes with seams. */
#include "support.h"
#include "tuff/abi_image.h"

enum { PAGE = 64 << 10, TILE = 128, WIDTH = 3 * TILE + 5, HEIGHT = 2 * TILE, COLOR = VK_IMAGE_ASPECT_COLOR_BIT };

static struct test_image sparse_image(VkFormat format, VkExtent3D extent, uint32_t levels)
{
    struct test_image image = {.info = {TYPE(IMAGE_CREATE_INFO),
                                        .flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT |
                                                 VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT |
                                                 VK_IMAGE_CREATE_SPARSE_ALIASED_BIT,
                                        extent.depth > 1 ? VK_IMAGE_TYPE_3D : VK_IMAGE_TYPE_2D, format, extent, levels,
                                        1, VK_SAMPLE_COUNT_1_BIT,
                                        .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT |
                                                 VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT}};
    assert_success(vkCreateImage(gpu.device, &image.info, NULL, &image.handle));
    gpu_defer(vkDestroyImage, image.handle);
    const VkImageMemoryBarrier barrier = {TYPE(IMAGE_MEMORY_BARRIER), .newLayout = VK_IMAGE_LAYOUT_GENERAL,
                                          .image = image.handle, .subresourceRange = {COLOR, 0, levels, 0, 1}};
    vkCmdPipelineBarrier(gpu.commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0,
                         NULL, 0, NULL, 1, &barrier);
    commands_barrier(gpu.commands);
    return image;
}

static VkDeviceMemory pages(uint32_t count)
{
    return test_memory_create((VkMemoryRequirements){(VkDeviceSize)count * PAGE, PAGE, 2}, NULL);
}

static void run_binds(VkBindSparseInfo info)
{
    info.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO;
    assert_success(vkQueueBindSparse(gpu.queues[0], 1, &info, NULL));
    assert_success(vkQueueWaitIdle(gpu.queues[0]));
}

static void bind_box(const struct test_image *image, VkOffset3D offset, VkExtent3D extent, VkDeviceMemory memory)
{
    const VkSparseImageMemoryBind bind = {{COLOR}, offset, extent, memory};
    run_binds((VkBindSparseInfo){.imageBindCount = 1, &(VkSparseImageMemoryBindInfo){image->handle, 1, &bind}});
}

static void clear(const struct test_image *image, VkClearColorValue color)
{
    vkCmdClearColorImage(gpu.commands, image->handle, VK_IMAGE_LAYOUT_GENERAL, &color, 1,
                         &(VkImageSubresourceRange){COLOR, 0, image->info.mipLevels, 0, 1});
    commands_barrier(gpu.commands);
}

static void copies_and_atomics_find_texels_across_tiles(void **state)
{
    const struct {
        VkExtent3D extent;
        VkImageViewType type;
        const char *declaration, *body;
    } cases[] = {
        {{WIDTH, HEIGHT, 1},
         VK_IMAGE_VIEW_TYPE_2D,
         "layout(r32ui) uniform uimage2D t",
         "ivec2 p = ivec2(97 * i, 63 * i); results[i] = uvec4(imageAtomicAdd(t, p, 1 << 20), p.x + 389 * p.y, "
         "imageLoad(t, p).x, 0);"},
        {{70, 40, 33},
         VK_IMAGE_VIEW_TYPE_3D,
         "layout(r32ui) uniform uimage3D t",
         "ivec3 p = ivec3(17, 9, 8) * i; results[i] = uvec4(imageAtomicAdd(t, p, 1 << 20), p.x + 70 * (p.y + 40 * "
         "p.z), imageLoad(t, p).x, 0);"},
    };
    for (size_t n = 0; n < COUNT_OF(cases); n++) {
        const VkExtent3D extent = cases[n].extent;
        const uint32_t count = extent.width * extent.height * extent.depth;
        const struct test_image image = sparse_image(VK_FORMAT_R32_UINT, extent, 1);
        bind_box(&image, (VkOffset3D){0}, extent, pages(18));
        const struct test_buffer in = test_buffer_create(4L * count), out = test_buffer_create(4L * count);
        for (uint32_t i = 0; i < count; i++)
            in.words[i] = i;
        const VkBufferImageCopy whole = {.imageSubresource = {COLOR, 0, 0, 1}, .imageExtent = extent};
        vkCmdCopyBufferToImage(gpu.commands, in.handle, image.handle, VK_IMAGE_LAYOUT_GENERAL, 1, &whole);
        commands_barrier(gpu.commands);
        const struct subject subject = {cases[n].declaration, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
                                        test_view(&image, cases[n].type), .layout = "local_size_x = 5"};
        const uint32_t *seen = shade(&subject, cases[n].body, 5).words;
        for (size_t i = 0; i < 5; i++) {
            assert_int_equal(seen[4 * i], seen[4 * i + 1]);
            assert_int_equal(seen[4 * i + 2], in.words[seen[4 * i + 1]] += 1 << 20);
        }
        vkCmdCopyImageToBuffer(gpu.commands, image.handle, VK_IMAGE_LAYOUT_GENERAL, out.handle, 1, &whole);
        gpu_run();
        assert_memory_equal(in.words, out.words, in.size);
    }
}

static void residency_codes_follow_the_binds_of_tiles_and_of_the_tail(void **state)
{
    const struct test_image image = sparse_image(VK_FORMAT_R32_SFLOAT, (VkExtent3D){WIDTH, HEIGHT, 1}, 4);
    VkSparseImageMemoryRequirements needs;
    vkGetImageSparseMemoryRequirements(gpu.device, image.handle, &(uint32_t){1}, &needs);
    assert_true(needs.imageMipTailFirstLod == 2 && needs.imageMipTailSize == PAGE &&
                needs.imageMipTailOffset == 10L * PAGE);
    const VkSparseMemoryBind tail = {needs.imageMipTailOffset, PAGE, pages(1)};
    run_binds(
        (VkBindSparseInfo){.imageOpaqueBindCount = 1, &(VkSparseImageOpaqueMemoryBindInfo){image.handle, 1, &tail}});
    bind_box(&image, (VkOffset3D){TILE}, (VkExtent3D){TILE, HEIGHT, 1}, pages(2));
    bind_box(&image, (VkOffset3D){TILE, TILE}, (VkExtent3D){TILE, TILE, 1}, NULL);
    clear(&image, (VkClearColorValue){.float32 = {5}});

    const struct subject subject = {"uniform sampler2D s; vec4 t; vec4 both(int code) { bool is = "
                                    "sparseTexelsResidentARB(code); return vec4(is, is ? t.x : 0, 0, 0); }"
                                    "const vec2 size = vec2(389, 256)",
                                    .view = test_view(&image, VK_IMAGE_VIEW_TYPE_2D),
                                    .sampler = test_sampler_create((VkSamplerCreateInfo){.magFilter = VK_FILTER_LINEAR,
                                                                                         .maxLod = VK_LOD_CLAMP_NONE})};
    expect_probes(&subject, 0, {"both(sparseTexelFetchARB(s, ivec2(128, 127), 0, t))", {1, 5}},
                  {"both(sparseTexelFetchARB(s, ivec2(127, 127), 0, t))", {0}},
                  {"both(sparseTexelFetchARB(s, ivec2(128, 128), 0, t))", {0}},
                  {"both(sparseTexelFetchARB(s, ivec2(3, 3), 1, t))", {0}},
                  {"both(sparseTexelFetchARB(s, ivec2(3, 3), 3, t))", {1, 5}},
                  {"both(sparseTextureLodARB(s, vec2(130, 9) / size, 0, t))", {1, 5}},
                  {"both(sparseTextureLodARB(s, vec2(128.2, 9) / size, 0, t))", {0}},
                  {"both(sparseTextureGatherARB(s, vec2(130, 9) / size, t))", {1, 5}},
                  {"both(sparseTextureGatherARB(s, vec2(130, 128) / size, t))", {0}},
                  {"both(sparseTextureGradClampARB(s, vec2(0.1), vec2(0), vec2(0), 2, t))", {1, 5}});
}

static void two_images_share_the_tiles_that_they_alias(void **state)
{
    const VkExtent3D tile = {TILE, TILE, 1};
    const struct test_image first = sparse_image(VK_FORMAT_R32_UINT, (VkExtent3D){WIDTH, HEIGHT, 1}, 1);
    const struct test_image second = sparse_image(VK_FORMAT_R32_UINT, first.info.extent, 1);
    VkDeviceMemory memory = pages(1);
    bind_box(&first, (VkOffset3D){0}, tile, memory);
    bind_box(&second, (VkOffset3D){2 * TILE, TILE}, tile, memory);
    clear(&first, (VkClearColorValue){.uint32 = {9}});
    const struct subject subject = {"layout(r32ui) uniform uimage2D t; uvec4 v", VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
                                    test_view(&second, VK_IMAGE_VIEW_TYPE_2D)};
    expect_probes(&subject, 0, {"imageLoad(t, ivec2(300, 200))", {9, 0, 0, 1}},
                  {"sparseTexelsResidentARB(sparseImageLoadARB(t, ivec2(300, 200), v))", {1, 1, 1, 1}},
                  {"sparseTexelsResidentARB(sparseImageLoadARB(t, ivec2(0, 0), v))", {0}});
}

/* GLSL has no sparse read of a texel buffer, so the routine is asked as a kernel would ask it. */
static void a_texel_buffer_is_resident_where_its_buffer_is_bound(void **state)
{
    VkBuffer buffer;
    const VkBufferCreateInfo info = {
        TYPE(BUFFER_CREATE_INFO), NULL, VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT,
        3L * PAGE, VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
    assert_success(vkCreateBuffer(gpu.device, &info, NULL, &buffer));
    gpu_defer(vkDestroyBuffer, buffer);
    const VkSparseMemoryBind middle = {PAGE, PAGE, pages(1)};
    run_binds((VkBindSparseInfo){.bufferBindCount = 1, &(VkSparseBufferMemoryBindInfo){buffer, 1, &middle}});

    VkDeviceAddress start = vkGetBufferDeviceAddress(
        gpu.device, &(VkBufferDeviceAddressInfo){TYPE(BUFFER_DEVICE_ADDRESS_INFO), NULL, buffer});
    const VkDescriptorAddressInfoEXT range = {TYPE(DESCRIPTOR_ADDRESS_INFO_EXT), NULL, start + PAGE - 16, PAGE + 32,
                                              VK_FORMAT_R32_UINT};
    const VkDescriptorGetInfoEXT question = {
        TYPE(DESCRIPTOR_GET_INFO_EXT), NULL, VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER, {.pStorageTexelBuffer = &range}};
    struct tuff_image descriptor;
    DEVICE_FUNCTION(vkGetDescriptorEXT)(gpu.device, &question, sizeof descriptor, &descriptor);
    const uint32_t places[4] = {3, 4, PAGE / 4 + 3, PAGE / 4 + 4}, expected[4] = {1, 0, 0, 1};
    uint32_t misses[4];
    descriptor.routine(&(struct tuff_call){{&descriptor},
                                           places,
                                           misses,
                                           0xf,
                                           4,
                                           TUFF_IMAGE_READ | 1 << TUFF_IMAGE_DIMENSIONS_SHIFT | TUFF_IMAGE_RESIDENCY});
    assert_memory_equal(misses, expected, sizeof expected);
}

static void a_bind_outside_the_image_is_skipped(void **state)
{
    const struct test_image image = sparse_image(VK_FORMAT_R32_UINT, (VkExtent3D){WIDTH, HEIGHT, 1}, 1);
    stderr_capture();
    bind_box(&image, (VkOffset3D){0, TILE}, (VkExtent3D){TILE, UINT32_MAX, 1}, pages(1));
    assert_one_line_with(stderr_release(), "a sparse bind is skipped");
    validation_complaints_take();
}

static void a_view_never_reads_below_its_minimum_level(void **state)
{
    const struct test_image image =
        test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R32_SFLOAT, .extent = {2, 2}, .mipLevels = 2});
    test_image_upload(&image, COLOR, 0, (float[]){1, 1, 1, 1});
    test_image_upload(&image, COLOR, 1, (float[]){2});
    const VkImageViewMinLodCreateInfoEXT lod = {TYPE(IMAGE_VIEW_MIN_LOD_CREATE_INFO_EXT), NULL, 1};
    const struct subject subject = {
        "uniform sampler2D s; vec4 t",
        .view = test_view_create(&image, (VkImageViewCreateInfo){.pNext = &lod, .viewType = VK_IMAGE_VIEW_TYPE_2D}),
        .sampler = test_sampler_create((VkSamplerCreateInfo){.maxLod = VK_LOD_CLAMP_NONE})};
    expect_probes(&subject, 0, {"textureLod(s, vec2(0.5), 0)", {2, 0, 0, 1}},
                  {"texelFetch(s, ivec2(0), 0)", {0, 0, 0, 1}}, {"texelFetch(s, ivec2(0), 1)", {2, 0, 0, 1}},
                  {"textureGather(s, vec2(0.5))", {0}},
                  {"sparseTexelsResidentARB(sparseTextureLodARB(s, vec2(0.5), 0, t))", {1, 1, 1, 1}});
}

static void a_cube_with_seams_wraps_within_each_face(void **state)
{
    const struct test_image image = test_image_create((VkImageCreateInfo){.flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT,
                                                                          .format = VK_FORMAT_R32_SFLOAT,
                                                                          .extent = {2, 2},
                                                                          .arrayLayers = 6});
    test_image_upload(&image, COLOR, 0, (float[24]){[16] = 2, 4, 2, 4});
    const struct subject subject = {
        "uniform samplerCube s", .view = test_view(&image, VK_IMAGE_VIEW_TYPE_CUBE),
        .sampler = test_sampler_create((VkSamplerCreateInfo){.flags = VK_SAMPLER_CREATE_NON_SEAMLESS_CUBE_MAP_BIT_EXT,
                                                             .magFilter = VK_FILTER_LINEAR})};
    expect_probes(&subject, 1e-5F, {"textureLod(s, vec3(0.75, 0, 1), 0)", {3.5F, 0, 0, 1}});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(copies_and_atomics_find_texels_across_tiles),
        GPU_TEST(residency_codes_follow_the_binds_of_tiles_and_of_the_tail),
        GPU_TEST(two_images_share_the_tiles_that_they_alias),
        GPU_TEST(a_texel_buffer_is_resident_where_its_buffer_is_bound),
        UNVALIDATED_TEST(a_bind_outside_the_image_is_skipped),
        GPU_TEST(a_view_never_reads_below_its_minimum_level),
        GPU_TEST(a_cube_with_seams_wraps_within_each_face),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
