/* Samplers. Each expected value is worked out from the formulas of the specification's chapter "Sampling". */
#include "support.h"

#define CLOSE 1e-4F
#define CLAMPED                                                                                                   \
    .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE, .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE, \
    .addressModeW = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE
#define FILTER(filter) .magFilter = VK_FILTER_##filter, .minFilter = VK_FILTER_##filter

static struct subject sampled(const char *declaration, const struct test_image *image, VkImageViewType type,
                              VkSamplerCreateInfo sampler)
{
    return (struct subject){declaration, .view = test_view(image, type), .sampler = test_sampler_create(sampler)};
}

static struct subject sampled_2d(const struct test_image *image, VkSamplerCreateInfo sampler)
{
    return sampled("uniform sampler2D s", image, VK_IMAGE_VIEW_TYPE_2D, sampler);
}

static struct test_image powers_of_two(void)
{
    return test_image_2d(VK_FORMAT_R32_SFLOAT, 4, 2, (float[]){1, 2, 4, 8, 16, 32, 64, 128});
}

/* Every texel of level l is 10 * l. */
static struct test_image numbered_levels(void)
{
    struct test_image image =
        test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R32_SFLOAT, .extent = {8, 8}, .mipLevels = 4});
    for (uint32_t level = 0; level < 4; level++) {
        float texels[64];
        for (size_t i = 0; i < COUNT_OF(texels); i++)
            texels[i] = 10.0F * (float)level;
        test_image_upload(&image, VK_IMAGE_ASPECT_COLOR_BIT, level, texels);
    }
    return image;
}

static void each_address_mode_finds_its_texel(void **state)
{
    /* At the texels -6, -1, 4 and 9 of a row of four. */
    static const float expected[][4] = {
        [VK_SAMPLER_ADDRESS_MODE_REPEAT] = {4, 8, 1, 2},
        [VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT] = {4, 1, 8, 2},
        [VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE] = {1, 1, 8, 8},
        [VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER] = {0, 0, 0, 0},
        [VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE] = {8, 1, 8, 8},
    };
    struct test_image image = powers_of_two();
    for (unsigned mode = 0; mode < COUNT_OF(expected); mode++) {
        struct subject subject = sampled_2d(&image, (VkSamplerCreateInfo){.addressModeU = mode});
        const float *e = expected[mode];
        expect_probes(&subject, 0,
                      {"textureLod(s, vec2(-5.5 / 4, 0.2), 0).r, textureLod(s, vec2(-0.5 / 4, 0.2), 0).r,"
                       "textureLod(s, vec2(4.5 / 4, 0.2), 0).r, textureLodOffset(s, vec2(0.6, 0.2), 0, ivec2(7, 0)).r",
                       {e[0], e[1], e[2], e[3]}});
    }
}

static void a_linear_filter_weighs_the_neighbours_and_the_border(void **state)
{
    const VkSamplerCustomBorderColorCreateInfoEXT custom = {TYPE(SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT),
                                                            .customBorderColor = {.float32 = {-9, 5, 5, 5}}};
    struct test_image image = powers_of_two();
    struct subject subject =
        sampled_2d(&image, (VkSamplerCreateInfo){.pNext = &custom,
                                                 FILTER(LINEAR),
                                                 .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                                                 .borderColor = VK_BORDER_COLOR_FLOAT_CUSTOM_EXT});
    expect_probes(&subject, CLOSE, {"textureLod(s, vec2(1.75 / 4, 0.5), 0)", {(2.5F + 40) / 2, 0, 0, 1}},
                  {"textureProjLod(s, vec3(3.5 / 4, 1, 2), 0)", {(2.5F + 40) / 2, 0, 0, 1}},
                  {"textureLod(s, vec2(0, 0.25), 0)", {(-9.0F + 1) / 2, 0, 0, 1}});

    subject = sampled_2d(&image, (VkSamplerCreateInfo){FILTER(LINEAR), CLAMPED, .unnormalizedCoordinates = VK_TRUE});
    expect_probes(&subject, CLOSE, {"textureLod(s, vec2(3, 1.5), 0)", {96, 0, 0, 1}});
}

static void volumes_filter_between_slices_and_arrays_round_to_a_layer(void **state)
{
    static const float texels[] = {0, 1, 10, 11, 100, 101, 110, 111};
    struct test_image volume =
        test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R32_SFLOAT, .extent = {2, 2, 2}});
    test_image_upload(&volume, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    struct subject subject =
        sampled("uniform sampler3D s", &volume, VK_IMAGE_VIEW_TYPE_3D, (VkSamplerCreateInfo){FILTER(LINEAR)});
    expect_probes(&subject, CLOSE, {"textureLod(s, vec3(0.5, 0.375, 0.625), 0)", {0.5F + 2.5F + 75, 0, 0, 1}});

    struct test_image rows =
        test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R32_SFLOAT, .extent = {2}, .arrayLayers = 4});
    test_image_upload(&rows, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    subject =
        sampled("uniform sampler1DArray s", &rows, VK_IMAGE_VIEW_TYPE_1D_ARRAY, (VkSamplerCreateInfo){FILTER(LINEAR)});
    expect_probes(&subject, CLOSE,
                  {"textureLod(s, vec2(0.5, 2.5), 0).r, textureLod(s, vec2(0.5, 1.5), 0).r,"
                   "textureLod(s, vec2(0.5, -3), 0).r, textureLod(s, vec2(0.5, 9), 0).r",
                   {100.5F, 100.5F, 0.5F, 110.5F}});
}

static void the_level_follows_the_operand_the_gradients_the_bias_and_the_clamps(void **state)
{
    struct test_image image = numbered_levels();
    struct subject subject = sampled_2d(
        &image, (VkSamplerCreateInfo){
                    .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR, .mipLodBias = 0.5F, .minLod = 0.25F, .maxLod = 2.75F});
    expect_probes(&subject, CLOSE, {"textureLod(s, vec2(0), 0)", {5, 0, 0, 1}},
                  {"textureLod(s, vec2(0), 1.25)", {17.5F, 0, 0, 1}}, {"textureLod(s, vec2(0), -4)", {2.5F, 0, 0, 1}},
                  {"textureLod(s, vec2(0), 9)", {27.5F, 0, 0, 1}},
                  {"textureGrad(s, vec2(0), vec2(0.3, 0.4), vec2(0.1, 0))", {25, 0, 0, 1}},
                  {"texelFetch(s, ivec2(1), 2)", {20, 0, 0, 1}}, {"texelFetch(s, ivec2(2), 2)", {0, 0, 0, 1}},
                  {"textureSize(s, 2), textureQueryLevels(s), 0", {2, 2, 4, 0}});

    subject = sampled_2d(&image, (VkSamplerCreateInfo){.maxLod = VK_LOD_CLAMP_NONE});
    expect_probes(&subject, 0, {"textureLod(s, vec2(0), 1.5)", {10, 0, 0, 1}},
                  {"textureLod(s, vec2(0), 1.6)", {20, 0, 0, 1}}, {"textureLod(s, vec2(0), 99)", {30, 0, 0, 1}});
}

static void anisotropy_keeps_a_finer_level_and_averages_along_the_long_axis(void **state)
{
    const VkSamplerCreateInfo sampler = {FILTER(LINEAR), .anisotropyEnable = VK_TRUE, .maxAnisotropy = 4,
                                         .maxLod = VK_LOD_CLAMP_NONE};
    struct test_image levels = numbered_levels();
    struct subject subject = sampled_2d(&levels, sampler);
    expect_probes(&subject, CLOSE, {"textureGrad(s, vec2(0), vec2(1, 0), vec2(0, 0.125))", {10, 0, 0, 1}});
    struct test_image image = powers_of_two();
    subject = sampled_2d(&image, sampler);
    expect_probes(&subject, CLOSE, {"textureGrad(s, vec2(0.5, 0.25), vec2(1, 0), vec2(0, 0.5))", {15 / 4.0F, 0, 0, 1}});
}

static void a_gather_gives_the_swizzled_component_of_four_texels(void **state)
{
    struct test_image image = powers_of_two();
    struct subject subject = sampled_2d(&image, (VkSamplerCreateInfo){0});
    subject.view = test_view_create(
        &image, (VkImageViewCreateInfo){
                    .viewType = VK_IMAGE_VIEW_TYPE_2D,
                    .components = {VK_COMPONENT_SWIZZLE_ONE, VK_COMPONENT_SWIZZLE_ZERO, VK_COMPONENT_SWIZZLE_R}});
    expect_probes(&subject, 0, {"textureGather(s, vec2(0.5), 2)", {32, 64, 4, 2}},
                  {"textureGather(s, vec2(0.5), 0)", {1, 1, 1, 1}},
                  {"textureGatherOffset(s, vec2(0.5), ivec2(i + 2, 0), 2)", {128, 16, 1, 8}},
                  {"textureGatherOffsets(s, vec2(0.5), ivec2[](ivec2(0), ivec2(2, 1), ivec2(-1, 0), ivec2(1)), 2)",
                   {2, 128, 1, 64}},
                  {"texelFetch(s, ivec2(3, 0), 0)", {1, 0, 8, 1}});
}

static void a_fetch_from_a_common_format_is_swizzled_too(void **state)
{
    struct test_image image = test_image_2d(VK_FORMAT_R8G8_UNORM, 1, 1, (uint8_t[]){51, 255});
    struct subject subject = sampled_2d(&image, (VkSamplerCreateInfo){0});
    expect_probes(&subject, CLOSE, {"texelFetch(s, ivec2(0), 0)", {0.2F, 1, 0, 1}});
    subject.view = test_view_create(
        &image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D, .components.a = VK_COMPONENT_SWIZZLE_R});
    expect_probes(&subject, CLOSE, {"texelFetch(s, ivec2(0), 0)", {0.2F, 1, 0, 0.2F}});
}

static struct subject reducing(const struct test_image *image, VkFilter filter, VkSamplerReductionMode mode)
{
    const VkSamplerReductionModeCreateInfo reduction = {TYPE(SAMPLER_REDUCTION_MODE_CREATE_INFO),
                                                        .reductionMode = mode};
    return sampled_2d(image,
                      (VkSamplerCreateInfo){.pNext = &reduction, .magFilter = filter, .minFilter = filter, CLAMPED});
}

static void min_and_max_leave_out_texels_of_no_weight(void **state)
{
    struct test_image image = powers_of_two();
    struct subject subject = reducing(&image, VK_FILTER_LINEAR, VK_SAMPLER_REDUCTION_MODE_MAX);
    expect_probes(&subject, 0, {"textureLod(s, vec2(0.5), 0)", {64, 0, 0, 1}},
                  {"textureLod(s, vec2(0.5, 0.25), 0)", {4, 0, 0, 1}});
    subject = reducing(&image, VK_FILTER_LINEAR, VK_SAMPLER_REDUCTION_MODE_MIN);
    expect_probes(&subject, 0, {"textureLod(s, vec2(0.6, 0.7), 0)", {2, 0, 0, 1}});
}

static void depths_are_compared_before_they_are_filtered(void **state)
{
    struct test_image image = test_image_2d(VK_FORMAT_D16_UNORM, 2, 2, (uint16_t[]){0, 0x4000, 0x8000, 0xffff});
    struct subject subject = sampled(
        "uniform sampler2DShadow s", &image, VK_IMAGE_VIEW_TYPE_2D,
        (VkSamplerCreateInfo){FILTER(LINEAR), .compareEnable = VK_TRUE, .compareOp = VK_COMPARE_OP_LESS_OR_EQUAL});
    expect_probes(&subject, CLOSE, {"textureLod(s, vec3(0.5, 0.5, 0.1), 0)", {0.75F, 0.75F, 0.75F, 0.75F}},
                  {"textureGather(s, vec2(0.5), 0.4)", {1, 1, 0, 0}},
                  {"textureGather(s, vec2(0.5), 7.0)", {0, 1, 0, 0}}); /* the reference is clamped to 1 */
}

static void cubes_filter_across_edges_and_corners(void **state)
{
    /* Texel (x, y) of face f in cube c is 1000 * c + 10 * f + 2 * y + x. */
    float texels[2 * 6 * 4];
    for (unsigned i = 0; i < COUNT_OF(texels); i++) {
        unsigned value = 1000 * (i / 24) + 10 * (i / 4 % 6) + i % 4;
        texels[i] = (float)value;
    }
    struct test_image image = test_image_create((VkImageCreateInfo){.flags = VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT,
                                                                    .format = VK_FORMAT_R32_SFLOAT,
                                                                    .extent = {2, 2},
                                                                    .arrayLayers = 12});
    test_image_upload(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, texels);
    struct subject subject = sampled("uniform samplerCubeArray s", &image, VK_IMAGE_VIEW_TYPE_CUBE_ARRAY,
                                     (VkSamplerCreateInfo){FILTER(LINEAR)});
    expect_probes(&subject, 1e-3F, {"textureLod(s, vec4(0.5, -1, 0.5, 1), 0)", {1031, 0, 0, 1}},
                  {"textureLod(s, vec4(1, 0.5, 1, 0), 0)", {(41 + 0) / 2.0F, 0, 0, 1}},
                  {"textureLod(s, vec4(-1, 1, -0.5, 0), 0)", {(20 + 10) / 2.0F, 0, 0, 1}},
                  {"textureLod(s, vec4(1, 1, 1, 0), 0)", {(41 + 0 + 23) / 3.0F, 0, 0, 1}},
                  {"textureSize(s, 0), 0", {2, 2, 2, 0}});
}

static void cubic_filters_use_their_splines(void **state)
{
    /* Halfway between the middle two of the texels 1, 2, 4 and 8, and on the second. */
    static const float expected[][2] = {
        [VK_CUBIC_FILTER_WEIGHTS_CATMULL_ROM_QCOM] = {(9 * 6 - 9) / 16.0F, 2},
        [VK_CUBIC_FILTER_WEIGHTS_ZERO_TANGENT_CARDINAL_QCOM] = {(5 * 6 - 9) / 8.0F, 2},
        [VK_CUBIC_FILTER_WEIGHTS_B_SPLINE_QCOM] = {(23 * 6 + 9) / 48.0F, (1 + 4 * 2 + 4) / 6.0F},
        [VK_CUBIC_FILTER_WEIGHTS_MITCHELL_NETRAVALI_QCOM] = {(77 * 6 - 5 * 9) / 144.0F, (1 + 16 * 2 + 4) / 18.0F},
    };
    struct test_image image = test_image_2d(VK_FORMAT_R32_SFLOAT, 4, 1, (float[]){1, 2, 4, 8});
    for (unsigned kind = 0; kind < COUNT_OF(expected); kind++) {
        const VkSamplerCubicWeightsCreateInfoQCOM weights = {TYPE(SAMPLER_CUBIC_WEIGHTS_CREATE_INFO_QCOM),
                                                             .cubicWeights = kind};
        struct subject subject = sampled_2d(&image, (VkSamplerCreateInfo){.pNext = &weights, FILTER(CUBIC_EXT)});
        expect_probes(&subject, CLOSE, {"textureLod(s, vec2(0.5, 0.3), 0)", {expected[kind][0], 0, 0, 1}},
                      {"textureLod(s, vec2(0.375, 0.3), 0)", {expected[kind][1], 0, 0, 1}});
    }
}

static void a_cubic_filter_can_give_the_extremes_or_be_clamped_to_them(void **state)
{
    /* Catmull-Rom overshoots here, to 17/16. */
    static const struct {
        VkSamplerReductionMode mode;
        float expected;
    } cases[] = {
        {VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE, 17 / 16.0F},
        {VK_SAMPLER_REDUCTION_MODE_WEIGHTED_AVERAGE_RANGECLAMP_QCOM, 1},
        {VK_SAMPLER_REDUCTION_MODE_MIN, 0},
        {VK_SAMPLER_REDUCTION_MODE_MAX, 1},
    };
    struct test_image image = test_image_2d(VK_FORMAT_R32_SFLOAT, 1, 4, (float[]){0, 1, 1, 1});
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct subject subject = reducing(&image, VK_FILTER_CUBIC_EXT, cases[i].mode);
        expect_probes(&subject, CLOSE, {"textureLod(s, vec2(0.5), 0)", {cases[i].expected, 0, 0, 1}},
                      {"textureLod(s, vec2(0.5, 0.375), 0)", {1, 0, 0, 1}});
    }
}

static void a_corner_sampled_image_has_texels_on_its_edges(void **state)
{
    struct test_image image = test_image_create((VkImageCreateInfo){.flags = VK_IMAGE_CREATE_CORNER_SAMPLED_BIT_NV,
                                                                    .format = VK_FORMAT_R32_SFLOAT,
                                                                    .extent = {5, 3},
                                                                    .mipLevels = 2});
    test_image_upload(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0,
                      (float[15]){0, 1, 2, 3, 4, 10, 11, 12, 13, 14, 20, 21, 22, 23, 24});
    test_image_upload(&image, VK_IMAGE_ASPECT_COLOR_BIT, 1, (float[6]){100, 200, 400, 0, 0, 0});
    struct subject subject = sampled_2d(&image, (VkSamplerCreateInfo){FILTER(LINEAR), CLAMPED, .maxLod = 1});
    expect_probes(&subject, CLOSE, {"textureLod(s, vec2(0.125, 0.75), 0)", {15.5F, 0, 0, 1}},
                  {"textureLod(s, vec2(0.75, 0), 1)", {300, 0, 0, 1}},
                  {"textureGrad(s, vec2(0.75, 0), vec2(0.34, 0), vec2(0))", {3, 0, 0, 1}}, /* log2(0.34 * 4) < 0.5 */
                  {"textureSize(s, 1), textureSize(s, 0)", {3, 2, 5, 3}});
    subject = sampled_2d(&image, (VkSamplerCreateInfo){CLAMPED});
    expect_probes(&subject, 0, {"textureLod(s, vec2(0.13, 0.24), 0)", {1, 0, 0, 1}});
}

static void derivatives_come_from_the_invocations_of_a_quad(void **state)
{
    static const char *const layouts[] = {"local_size_x = 8, local_size_y = 4, derivative_group_quadsNV",
                                          "local_size_x = 32, derivative_group_linearNV"};
    static const char *const bodies[] = {
#define DERIVATIVES \
    "float v = p.x * p.y + p.x; results[i] = uvec4(dFdxFine(v), dFdyFine(v), dFdxCoarse(v), fwidthCoarse(v));"
        "vec2 p = vec2(gl_LocalInvocationID.xy);" DERIVATIVES,
        "vec2 p = vec2(i / 4 * 2 + (i & 1), i >> 1 & 1);" DERIVATIVES,
    };
    struct test_image image = numbered_levels();
    struct subject subject = sampled_2d(&image, (VkSamplerCreateInfo){0});
    for (unsigned linear = 0; linear < 2; linear++) {
        subject.layout = layouts[linear];
        const uint32_t *result = shade(&subject, bodies[linear], 32).words;
        for (uint32_t i = 0; i < 32; i++, result += 4) {
            uint32_t x = linear ? i / 4 * 2 + i % 2 : i % 8;
            uint32_t y = linear ? i / 2 % 2 : i / 8;
            const uint32_t expected[] = {y + 1, x, (y & ~1U) + 1, (y & ~1U) + 1 + (x & ~1U)};
            assert_memory_equal(result, expected, sizeof expected);
        }
    }
}

static void the_implicit_level_of_detail_follows_the_derivatives(void **state)
{
    struct test_image image = numbered_levels();
    struct subject subject =
        sampled_2d(&image, (VkSamplerCreateInfo){.mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR, .maxLod = 2.5F});
    subject.layout = "local_size_x = 4, local_size_y = 2, derivative_group_quadsNV";
    expect_probes(&subject, CLOSE, {"texture(s, vec2(gl_LocalInvocationID.xy) * vec2(0.125, 0.5))", {20, 0, 0, 1}},
                  {"texture(s, vec2(gl_LocalInvocationID.xy) * 0.25, 0.5)", {15, 0, 0, 1}},
                  {"textureQueryLod(s, vec2(gl_LocalInvocationID.xy) * 2), 0, 0", {2.5F, 4, 0, 0}});
}

static void a_sampler_variable_finds_the_sampler_of_either_kind_of_mutable_descriptor(void **state)
{
    const VkDescriptorType combined = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, lone = VK_DESCRIPTOR_TYPE_SAMPLER;
    const VkMutableDescriptorTypeListEXT lists[] = {{0}, {2, (VkDescriptorType[]){lone, combined}}};
    const VkMutableDescriptorTypeCreateInfoEXT mutable = {TYPE(MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT), NULL, 2,
                                                          lists};
    const VkDescriptorSetLayoutBinding bindings[] = {
        {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
        {1, VK_DESCRIPTOR_TYPE_MUTABLE_EXT, 2, VK_SHADER_STAGE_COMPUTE_BIT}};
    VkDescriptorSetLayout set_layout;
    assert_success(vkCreateDescriptorSetLayout(
        gpu.device,
        &(VkDescriptorSetLayoutCreateInfo){TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), &mutable, 0, 2, bindings}, NULL,
        &set_layout));
    gpu_defer(vkDestroyDescriptorSetLayout, set_layout);
    const VkDescriptorPoolSize sizes[] = {{bindings[0].descriptorType, 1}, {bindings[1].descriptorType, 2}};
    VkDescriptorSet set = test_set_create(
        set_layout, &(VkDescriptorPoolCreateInfo){TYPE(DESCRIPTOR_POOL_CREATE_INFO), &mutable, 0, 1, 2, sizes});

    struct test_buffer results = test_buffer_create(8);
    struct test_image image = powers_of_two();
    const struct subject linear = sampled_2d(&image, (VkSamplerCreateInfo){FILTER(LINEAR), CLAMPED});
    const VkDescriptorImageInfo infos[] = {{linear.sampler, linear.view, VK_IMAGE_LAYOUT_GENERAL},
                                           {test_sampler_create((VkSamplerCreateInfo){CLAMPED})}};
    const VkWriteDescriptorSet writes[] = {
        {TYPE(WRITE_DESCRIPTOR_SET), NULL, set, 0, 0, 1, bindings[0].descriptorType,
         .pBufferInfo = &(VkDescriptorBufferInfo){results.handle, 0, 8}},
        {TYPE(WRITE_DESCRIPTOR_SET), NULL, set, 1, 0, 1, combined, &infos[0]},
        {TYPE(WRITE_DESCRIPTOR_SET), NULL, set, 1, 1, 1, combined, &infos[0]},
        {TYPE(WRITE_DESCRIPTOR_SET), NULL, set, 1, 1, 1, lone, &infos[1]},
    };
    vkUpdateDescriptorSets(gpu.device, COUNT_OF(writes), writes, 0, NULL);
    VkPipelineLayout layout = test_layout_create(&set_layout, 1);
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, test_pipeline_create(GLSL(
        layout(binding = 0) buffer Out { vec2 results; };
        layout(binding = 1) uniform texture2D images[2];
        layout(binding = 1) uniform sampler samplers[2];
        void main() {
            results = vec2(textureLod(sampler2D(images[0], samplers[0]), vec2(0.5, 0.25), 0).x,
                           textureLod(sampler2D(images[0], samplers[1]), vec2(0.5, 0.25), 0).x);
        }), layout));
    vkCmdBindDescriptorSets(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &set, 0, NULL);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_memory_equal(results.floats, ((float[]){3, 4}), 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(each_address_mode_finds_its_texel),
        GPU_TEST(a_linear_filter_weighs_the_neighbours_and_the_border),
        GPU_TEST(volumes_filter_between_slices_and_arrays_round_to_a_layer),
        GPU_TEST(the_level_follows_the_operand_the_gradients_the_bias_and_the_clamps),
        GPU_TEST(anisotropy_keeps_a_finer_level_and_averages_along_the_long_axis),
        GPU_TEST(a_gather_gives_the_swizzled_component_of_four_texels),
        GPU_TEST(a_fetch_from_a_common_format_is_swizzled_too),
        GPU_TEST(min_and_max_leave_out_texels_of_no_weight),
        GPU_TEST(depths_are_compared_before_they_are_filtered),
        GPU_TEST(cubes_filter_across_edges_and_corners),
        GPU_TEST(cubic_filters_use_their_splines),
        GPU_TEST(a_cubic_filter_can_give_the_extremes_or_be_clamped_to_them),
        GPU_TEST(a_corner_sampled_image_has_texels_on_its_edges),
        GPU_TEST(derivatives_come_from_the_invocations_of_a_quad),
        GPU_TEST(the_implicit_level_of_detail_follows_the_derivatives),
        GPU_TEST(a_sampler_variable_finds_the_sampler_of_either_kind_of_mutable_descriptor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
