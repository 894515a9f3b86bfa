/* Storage images and texel buffers. */
#include <stdio.h>
#include <string.h>

#include "support.h"

enum { WIDTH = 64 };

static struct test_image storage_image(VkImageCreateInfo info)
{
    info.usage = VK_IMAGE_USAGE_STORAGE_BIT;
    return test_image_create(info);
}

static struct subject storage(const char *declaration, const struct test_image *image, VkImageViewType type)
{
    return (struct subject){declaration, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, test_view(image, type)};
}

/* Two rows get the same values, with and without the format in the shader; then each is read back its own way. */
static void compare_named_with_unnamed(VkFormat format, const char *name, const char *prefix, size_t bytes)
{
    static const char floats[] = "float[](float(i) / 63, i * 0.37 - 9, exp2(i - 40.0) * 1.3, 0.5 - float(i) / 40)";
    static const char integers[] = "int[](i, i * 9 - 300, 1 << (i & 31), -1200 * i)";
    struct test_image image = storage_image((VkImageCreateInfo){.format = format, .extent = {WIDTH, 2}});
    const uint32_t *seen[2];
    for (int row = 0; row < 2; row++) {
        char declaration[128];
        char body[512];
        snprintf(declaration, sizeof declaration, "%s%s%s uniform %simage2D m", row ? "" : "layout(", row ? "" : name,
                 row ? "" : ")", prefix);
        snprintf(
            body, sizeof body,
            "%s v[4] = %s; imageStore(m, ivec2(i, %d), %svec4(v[i & 3], v[i + 1 & 3], v[i + 2 & 3], v[i + 3 & 3]));"
            "results[i] = %s(imageLoad(m, ivec2(i, %d)));",
            *prefix ? "int" : "float", *prefix ? integers : floats, row, prefix, *prefix ? "uvec4" : "floatBitsToUint",
            row);
        struct subject subject = storage(declaration, &image, VK_IMAGE_VIEW_TYPE_2D);
        subject.layout = "local_size_x = 64";
        seen[row] = shade(&subject, body, WIDTH).words;
    }
    uint8_t stored[2 * WIDTH * 16];
    test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, stored);
    assert_memory_equal(stored, stored + WIDTH * bytes, WIDTH * bytes);
    assert_memory_not_equal(seen[0], seen[0] + 4, WIDTH * sizeof(uint32_t));
    assert_memory_equal(seen[0], seen[1], WIDTH * sizeof(uint32_t[4]));
}

static void naming_the_format_in_the_shader_changes_no_bit(void **state)
{
    static const struct {
        VkFormat format;
        const char *name, *prefix;
        size_t bytes;
    } cases[] = {
        {VK_FORMAT_R8_UNORM, "r8", "", 1},
        {VK_FORMAT_R8G8_UNORM, "rg8", "", 2},
        {VK_FORMAT_R8G8_SNORM, "rg8_snorm", "", 2},
        {VK_FORMAT_R8G8B8A8_UNORM, "rgba8", "", 4},
        {VK_FORMAT_R8G8B8A8_SINT, "rgba8i", "i", 4},
        {VK_FORMAT_A2B10G10R10_UNORM_PACK32, "rgb10_a2", "", 4},
        {VK_FORMAT_A2B10G10R10_UINT_PACK32, "rgb10_a2ui", "u", 4},
        {VK_FORMAT_B10G11R11_UFLOAT_PACK32, "r11f_g11f_b10f", "", 4},
        {VK_FORMAT_R16_UINT, "r16ui", "u", 2},
        {VK_FORMAT_R16G16B16A16_SNORM, "rgba16_snorm", "", 8},
        {VK_FORMAT_R16G16B16A16_SFLOAT, "rgba16f", "", 8},
        {VK_FORMAT_R32G32_SINT, "rg32i", "i", 8},
        {VK_FORMAT_R32G32B32A32_SFLOAT, "rgba32f", "", 16},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        compare_named_with_unnamed(cases[i].format, cases[i].name, cases[i].prefix, cases[i].bytes);
}

static void outside_the_image_reads_are_zero_and_writes_are_dropped(void **state)
{
    static const char *const declarations[] = {"layout(r8ui) uniform uimage2DArray m", "uniform uimage2DArray m"};
    static const uint8_t texels[] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16};
    struct test_image image =
        storage_image((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT, .extent = {4, 2}, .arrayLayers = 2});
    test_image_upload(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    for (size_t i = 0; i < COUNT_OF(declarations); i++) {
        struct subject subject = storage(declarations[i], &image, VK_IMAGE_VIEW_TYPE_2D_ARRAY);
        expect_probes(&subject, 0, {"imageLoad(m, ivec3(3, 1, 1))", {16, 0, 0, 1}},
                      {"imageLoad(m, ivec3(4, 0, 0))", {0, 0, 0, 1}}, {"imageLoad(m, ivec3(-1, 1, 0))", {0, 0, 0, 1}},
                      {"imageLoad(m, ivec3(0, 2, 0))", {0, 0, 0, 1}},
                      {"imageLoad(m, ivec3(0, 1 << 30, 0))", {0, 0, 0, 1}},
                      {"imageLoad(m, ivec3(0, 0, 1 << 29))", {0, 0, 0, 1}}, {"imageSize(m), 0", {4, 2, 2, 0}});
        shade(&subject,
              GLSL(imageStore(m, ivec3(4, 0, 0), uvec4(99)); imageStore(m, ivec3(-1, 1, 0), uvec4(99));
                   imageStore(m, ivec3(0, 2, 0), uvec4(99)); imageStore(m, ivec3(0, 0, 1 << 29), uvec4(99));), 0);
        uint8_t after[sizeof texels];
        test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, after);
        assert_memory_equal(after, texels, sizeof texels);
    }
}

static void a_shader_that_names_too_wide_a_format_stays_inside_the_view(void **state)
{
    struct test_image image =
        storage_image((VkImageCreateInfo){.format = VK_FORMAT_R8_UNORM, .extent = {WIDTH, 1}, .arrayLayers = 3});
    VkImageView middle =
        test_view_create(&image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D,
                                                         .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 1, 1}});
    const struct subject subject = {"layout(rgba32f) uniform image2D m", VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, middle,
                                    .layout = "local_size_x = 64"};
    shade(&subject, "imageStore(m, ivec2(i, 0), vec4(0.1));", 0);
    uint8_t layers[3][WIDTH];
    static const uint8_t zeros[WIDTH];
    test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, layers);
    assert_memory_equal(layers[0], zeros, WIDTH);
    assert_memory_equal(layers[2], zeros, WIDTH);
}

static void the_views_format_counts_whatever_the_shader_names(void **state)
{
    static const struct {
        VkFormat format;
        const char *name, *prefix;
        size_t bytes;
    } cases[] = {
        {VK_FORMAT_R8G8B8A8_UNORM, "rgba32f", "", 4},
        {VK_FORMAT_B8G8R8A8_UNORM, "rgba8", "", 4},
        {VK_FORMAT_R16G16B16A16_SFLOAT, "rgba8", "", 8},
        {VK_FORMAT_B10G11R11_UFLOAT_PACK32, "r32f", "", 4},
        {VK_FORMAT_R8_UINT, "r32ui", "u", 1},
        {VK_FORMAT_R32G32B32A32_SINT, "rg16i", "i", 16},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        compare_named_with_unnamed(cases[i].format, cases[i].name, cases[i].prefix, cases[i].bytes);
}

/* The name sends the access to the routine. */
static void small_texels_without_a_name_are_as_the_routine_has_them(void **state)
{
    static const struct {
        VkFormat format;
        size_t bytes;
    } floats[] = {{VK_FORMAT_R8_UNORM, 1},
                  {VK_FORMAT_R8G8_UNORM, 2},
                  {VK_FORMAT_R16_UNORM, 2},
                  {VK_FORMAT_R16G16_UNORM, 4},
                  {VK_FORMAT_A2R10G10B10_UNORM_PACK32, 4},
                  {VK_FORMAT_R32_SFLOAT, 4}},
      naturals[] = {{VK_FORMAT_R8_UINT, 1},
                    {VK_FORMAT_R8G8_UINT, 2},
                    {VK_FORMAT_B8G8R8A8_UINT, 4},
                    {VK_FORMAT_R32_UINT, 4}},
      integers[] = {
          {VK_FORMAT_R8_SINT, 1}, {VK_FORMAT_R16_SINT, 2}, {VK_FORMAT_R16G16_SINT, 4}, {VK_FORMAT_R32_SINT, 4}};
    for (size_t i = 0; i < COUNT_OF(floats); i++)
        compare_named_with_unnamed(floats[i].format, "rgba32f", "", floats[i].bytes);
    for (size_t i = 0; i < COUNT_OF(naturals); i++)
        compare_named_with_unnamed(naturals[i].format, "rgba32ui", "u", naturals[i].bytes);
    for (size_t i = 0; i < COUNT_OF(integers); i++)
        compare_named_with_unnamed(integers[i].format, "rgba32i", "i", integers[i].bytes);
}

static void an_atomic_works_on_the_start_of_the_views_texel_unless_that_is_narrower(void **state)
{
    static const struct {
        VkFormat format;
        uint32_t words[8];
    } cases[] = {
        {VK_FORMAT_R32_SINT, {0, 1, 2, 3}},
        {VK_FORMAT_R32G32_UINT, {0, 0, 1, 0, 2, 0, 3, 0}},
        {VK_FORMAT_R16_UINT, {0}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct test_image image = storage_image((VkImageCreateInfo){.format = cases[i].format, .extent = {2, 2}});
        struct subject subject = storage("layout(r32ui) uniform uimage2D m", &image, VK_IMAGE_VIEW_TYPE_2D);
        subject.layout = "local_size_x = 8";
        shade(&subject, "imageAtomicAdd(m, ivec2(i & 1, i >> 1), i);", 0);
        uint32_t words[8] = {0};
        test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, words);
        assert_memory_equal(words, cases[i].words, sizeof words);
    }
}

static VkBufferView texels_of(const struct test_buffer *buffer, VkFormat format, VkDeviceSize offset,
                              VkDeviceSize range)
{
    const VkBufferViewCreateInfo info = {TYPE(BUFFER_VIEW_CREATE_INFO), .buffer = buffer->handle, .format = format,
                                         .offset = offset, .range = range};
    VkBufferView view;
    assert_success(vkCreateBufferView(gpu.device, &info, NULL, &view));
    gpu_defer(vkDestroyBufferView, view);
    return view;
}

/* Of the array, only the first has the format that is named. Each has four texels, with room behind them. */
static void each_texel_buffer_of_an_array_has_its_own_format(void **state)
{
    static const char glsl[] = GLSL(
        layout(local_size_x = 16) in;
        layout(binding = 0, r32ui) uniform uimageBuffer b[3];
        void main() {
            int i = int(gl_LocalInvocationIndex), n = i % 3;
            imageStore(b[nonuniformEXT(n)], i / 3, imageLoad(b[nonuniformEXT(n)], i / 3) + 300);
            imageAtomicAdd(b[2], i == 0 ? 1 : 1 << 31, 1u);
        });
    const VkDescriptorSetLayoutBinding binding = {0, VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER, 3,
                                                  VK_SHADER_STAGE_COMPUTE_BIT};
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), NULL,
                                                  VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT, 1, &binding};
    VkDescriptorSetLayout set;
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &set));
    gpu_defer(vkDestroyDescriptorSetLayout, set);
    VkPipelineLayout layout = test_layout_create(&set, 1);
    struct test_buffer buffer = test_buffer_create(20 * sizeof(uint32_t));
    for (uint32_t i = 0; i < 20; i++)
        buffer.words[i] = i;
    const VkBufferView views[] = {texels_of(&buffer, VK_FORMAT_R32_UINT, 0, 16),
                                  texels_of(&buffer, VK_FORMAT_R16_UINT, 20, 8),
                                  texels_of(&buffer, VK_FORMAT_R32G32_UINT, 32, 32)};
    const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .descriptorCount = 3,
                                        .descriptorType = binding.descriptorType, .pTexelBufferView = views};
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, test_pipeline_create(glsl, layout));
    vkCmdPushDescriptorSet(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &write);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    static const uint32_t expected[] = {
        300, 301, 302, 303, 4, 300 << 16 | 305, 300 << 16 | 306, 7, 308, 309, 311, 311, 312, 313, 314,
        315, 16,  17,  18,  19};
    assert_memory_equal(buffer.words, expected, sizeof expected);
}

static void a_null_descriptor_has_no_size_and_no_texels(void **state)
{
    struct subject subject = {"layout(rgba8) uniform image2D m", VK_DESCRIPTOR_TYPE_STORAGE_IMAGE};
    expect_probes(&subject, 0, {"imageLoad(m, ivec2(0))", {0}}, {"imageSize(m), 0, 0", {0}});
    subject = (struct subject){"uniform sampler2D s", .sampler = test_sampler_create((VkSamplerCreateInfo){0})};
    expect_probes(&subject, 0, {"textureLod(s, vec2(0.5), 0)", {0}},
                  {"textureSize(s, 1), textureQueryLevels(s), 0", {0}});
}

static void each_sample_of_each_layer_has_its_own_atomic_counter(void **state)
{
    for (VkSampleCountFlags samples = 2; samples <= 16; samples *= 2) {
        struct test_image image = storage_image(
            (VkImageCreateInfo){.format = VK_FORMAT_R32_UINT, .extent = {3, 2}, .arrayLayers = 2, .samples = samples});
        struct subject subject =
            storage("layout(r32ui) uniform uimage2DMSArray m", &image, VK_IMAGE_VIEW_TYPE_2D_ARRAY);
        subject.layout = "local_size_x = 64";
        /* Sample s gets 2 * s + 2 in layer 0, and 200 more in layer 1. Samples that don't exist get nothing. */
        shade(&subject, "imageAtomicAdd(m, ivec3(2, 1, i & 1), i / 4, i / 4 + 1 + 100 * (i & 1));", 0);
        subject.declaration = "uniform uimage2DMSArray m";
        expect_probes(&subject, 0, {"imageLoad(m, ivec3(2, 1, 0), 1)", {4, 0, 0, 1}},
                      {"imageLoad(m, ivec3(2, 1, 1), 0)", {202, 0, 0, 1}},
                      {"imageLoad(m, ivec3(2, 1, 1), imageSamples(m) - 1)", {200.0F + 2.0F * (float)samples, 0, 0, 1}},
                      {"imageLoad(m, ivec3(2, 1, 0), imageSamples(m))", {0, 0, 0, 1}});
    }
}

static void images_of_64_bit_integers_keep_both_halves(void **state)
{
    struct test_image image = storage_image((VkImageCreateInfo){.format = VK_FORMAT_R64_UINT, .extent = {2, 2, 2}});
    struct subject subject = storage("layout(r64ui) uniform u64image3D m", &image, VK_IMAGE_VIEW_TYPE_3D);
    shade(&subject, "imageStore(m, ivec3(1), u64vec4(0x2ffffffffUL)); imageAtomicAdd(m, ivec3(1), 6UL);", 0);
    expect_probes(&subject, 0, {"imageLoad(m, ivec3(1)) >> 32", {3}}, {"uvec4(imageLoad(m, ivec3(1)))", {5, 0, 0, 1}});
    subject.declaration = "uniform u64image3D m";
    shade(&subject, "imageStore(m, ivec3(0), imageLoad(m, ivec3(1)) * 2);", 0);
    expect_probes(&subject, 0, {"imageLoad(m, ivec3(0)) >> 32", {6}}, {"uvec4(imageLoad(m, ivec3(0)))", {10, 0, 0, 1}});
}

static void a_texel_buffer_covers_just_its_range(void **state)
{
    struct test_buffer buffer = test_buffer_create(64);
    for (uint8_t i = 0; i < 64; i++)
        buffer.bytes[i] = i;
    struct subject subject = {"uniform usamplerBuffer b", VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER,
                              .buffer_view = texels_of(&buffer, VK_FORMAT_R8G8_UINT, 16, 6)};
    expect_probes(&subject, 0, {"texelFetch(b, 2)", {20, 21, 0, 1}}, {"texelFetch(b, 3)", {0, 0, 0, 1}},
                  {"textureSize(b)", {3, 3, 3, 3}});

    subject.declaration = "layout(rg8ui) uniform uimageBuffer b";
    subject.type = VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER;
    subject.layout = "local_size_x = 8";
    shade(&subject, "imageStore(b, i - 1, uvec4(100 + i));", 0);
    assert_memory_equal(buffer.bytes + 15, ((uint8_t[]){15, 101, 101, 102, 102, 103, 103, 22}), 8);
}

static void a_view_may_change_the_format_and_show_a_slice_of_a_volume(void **state)
{
    static const uint32_t texels[] = {1, 2, 3, 0xff003300};
    struct test_image image = storage_image(
        (VkImageCreateInfo){.flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_2D_VIEW_COMPATIBLE_BIT_EXT,
                            .format = VK_FORMAT_R32_UINT,
                            .extent = {2, 1, 2}});
    test_image_upload(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    VkImageView slice =
        test_view_create(&image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D,
                                                         .format = VK_FORMAT_R8G8B8A8_UNORM,
                                                         .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 1, 1}});
    const struct subject subject = {"layout(rgba8) uniform image2D m", VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, slice};
    expect_probes(&subject, 1e-7F, {"imageLoad(m, ivec2(1, 0))", {0, 0.2F, 0, 1}});
}

static void a_sliced_view_narrows_storage_but_not_sampling(void **state)
{
    enum { DEPTH = 4096 };
    static uint8_t texels[DEPTH];
    for (size_t z = 0; z < DEPTH; z++)
        texels[z] = (uint8_t)(z % 251);
    struct test_image image = storage_image((VkImageCreateInfo){.format = VK_FORMAT_R8_UINT, .extent = {1, 1, DEPTH}});
    test_image_upload(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    VkImageViewSlicedCreateInfoEXT slices = {TYPE(IMAGE_VIEW_SLICED_CREATE_INFO_EXT), .sliceOffset = 5, 3};
    const VkImageViewCreateInfo info = {.pNext = &slices,
                                        .viewType = VK_IMAGE_VIEW_TYPE_3D,
                                        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VkImageView view = test_view_create(&image, info);
    struct subject subject = {"uniform uimage3D m", VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, view};
    expect_probes(&subject, 0, {"imageSize(m), 0", {1, 1, 3, 0}}, {"imageLoad(m, ivec3(0, 0, 2))", {7, 0, 0, 1}},
                  {"imageLoad(m, ivec3(0, 0, 3))", {0, 0, 0, 1}}, {"imageLoad(m, ivec3(0, 0, -1))", {0, 0, 0, 1}});
    shade(&subject, "for (int z = -1; z < 5; z++) imageStore(m, ivec3(0, 0, z), uvec4(99));", 0);
    test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    assert_memory_equal(texels + 4, ((uint8_t[]){4, 99, 99, 99, 8}), 5);

    const struct subject sampled = {"uniform usampler3D s", .view = view,
                                    .sampler = test_sampler_create((VkSamplerCreateInfo){0})};
    expect_probes(&sampled, 0, {"texelFetch(s, ivec3(0, 0, 4095), 0)", {4095 % 251, 0, 0, 1}});

    slices.sliceCount = VK_REMAINING_3D_SLICES_EXT;
    subject.view = test_view_create(&image, info);
    expect_probes(&subject, 0, {"imageSize(m), 0", {1, 1, DEPTH - 5, 0}});
}

static void each_sample_of_a_64_bit_image_has_its_own_atomics(void **state)
{
    const struct test_image image = test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R64_UINT,
                                                                          .extent = {2, 2},
                                                                          .samples = VK_SAMPLE_COUNT_4_BIT,
                                                                          .usage = VK_IMAGE_USAGE_STORAGE_BIT});
    const struct subject subject = {"layout(r64ui) uniform u64image2DMS t", VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
                                    test_view(&image, VK_IMAGE_VIEW_TYPE_2D)};
    expect_probes(&subject, 0, {"imageAtomicAdd(t, ivec2(1), 3, 5ul << 40)", {0}},
                  {"imageLoad(t, ivec2(1), 3).x >> 40", {5, 5, 5, 5}}, {"imageLoad(t, ivec2(1), 2).x", {0}});
}

static VkImageView view_of_second_layer(const struct test_image *image, VkImageViewType type)
{
    return test_view_create(
        image, (VkImageViewCreateInfo){.viewType = type, .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 1, 1}});
}

static void a_view_of_one_layer_serves_as_an_array_and_as_none(void **state)
{
    const VkImageCreateFlags flags = VK_IMAGE_CREATE_ALIAS_SINGLE_LAYER_DESCRIPTOR_BIT_KHR;
    VkImageFormatProperties limits;
    assert_success(vkGetPhysicalDeviceImageFormatProperties(gpu.physical, VK_FORMAT_R32_UINT, VK_IMAGE_TYPE_2D,
                                                            VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_USAGE_STORAGE_BIT, flags,
                                                            &limits));
    VkImageCreateInfo info = {.flags = flags, .format = VK_FORMAT_R32_UINT, .extent = {2, 1}, .arrayLayers = 3};
    const struct test_image plane = storage_image(info);
    info.extent.height = 0;
    const struct test_image row = storage_image(info);
    test_image_upload(&plane, VK_IMAGE_ASPECT_COLOR_BIT, 0, (uint32_t[]){1, 2, 3, 4, 5, 6});
    test_image_upload(&row, VK_IMAGE_ASPECT_COLOR_BIT, 0, (uint32_t[]){1, 2, 3, 4, 5, 6});

    struct subject subject = {"layout(r32ui) uniform uimage2DArray m", VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
                              view_of_second_layer(&plane, VK_IMAGE_VIEW_TYPE_2D)};
    expect_probes(&subject, 0, {"imageSize(m), 0", {2, 1, 1, 0}}, {"imageLoad(m, ivec3(1, 0, 0))", {4, 0, 0, 1}},
                  {"imageLoad(m, ivec3(1, 0, 1))", {0, 0, 0, 1}});
    subject.declaration = "layout(r32ui) uniform uimage1DArray m";
    subject.view = view_of_second_layer(&row, VK_IMAGE_VIEW_TYPE_1D);
    expect_probes(&subject, 0, {"imageSize(m), 0, 0", {2, 1, 0, 0}}, {"imageLoad(m, ivec2(1, 0))", {4, 0, 0, 1}},
                  {"imageLoad(m, ivec2(1, 1))", {0, 0, 0, 1}});
    subject.declaration = "layout(r32ui) uniform uimage2D m";
    subject.view = view_of_second_layer(&plane, VK_IMAGE_VIEW_TYPE_2D_ARRAY);
    expect_probes(&subject, 0, {"imageSize(m), 0, 0", {2, 1, 0, 0}}, {"imageLoad(m, ivec2(1, 0))", {4, 0, 0, 1}});

    struct subject sampled = {"uniform usampler2DArray s", .view = view_of_second_layer(&plane, VK_IMAGE_VIEW_TYPE_2D),
                              .sampler = test_sampler_create((VkSamplerCreateInfo){0})};
    expect_probes(&sampled, 0, {"textureLod(s, vec3(0.75, 0.5, 2), 0)", {4, 0, 0, 1}});
    sampled.declaration = "uniform usampler1D s";
    sampled.view = view_of_second_layer(&row, VK_IMAGE_VIEW_TYPE_1D_ARRAY);
    expect_probes(&sampled, 0, {"textureLod(s, 0.25, 0)", {3, 0, 0, 1}});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        COMPAT_TEST(each_sample_of_a_64_bit_image_has_its_own_atomics),
        GPU_TEST(naming_the_format_in_the_shader_changes_no_bit),
        GPU_TEST(outside_the_image_reads_are_zero_and_writes_are_dropped),
        UNVALIDATED_TEST(a_shader_that_names_too_wide_a_format_stays_inside_the_view),
        UNVALIDATED_TEST(the_views_format_counts_whatever_the_shader_names),
        UNVALIDATED_TEST(small_texels_without_a_name_are_as_the_routine_has_them),
        UNVALIDATED_TEST(an_atomic_works_on_the_start_of_the_views_texel_unless_that_is_narrower),
        UNVALIDATED_TEST(each_texel_buffer_of_an_array_has_its_own_format),
        GPU_TEST(a_null_descriptor_has_no_size_and_no_texels),
        GPU_TEST(each_sample_of_each_layer_has_its_own_atomic_counter),
        GPU_TEST(images_of_64_bit_integers_keep_both_halves),
        GPU_TEST(a_texel_buffer_covers_just_its_range),
        GPU_TEST(a_view_may_change_the_format_and_show_a_slice_of_a_volume),
        GPU_TEST(a_sliced_view_narrows_storage_but_not_sampling),
        UNVALIDATED_TEST(a_view_of_one_layer_serves_as_an_array_and_as_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
