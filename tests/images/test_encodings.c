/* Formats whose texels are not stored one by one: block compression and YCbCr. */
#include "support.h"

/* A block is written as bit fields, lowest first. */
struct field {
    uint64_t value;
    unsigned bits;
};

#define BLOCK(format, ...) block(VK_FORMAT_##format##_BLOCK, (const struct field[]){__VA_ARGS__, {0}})

static struct subject block(VkFormat format, const struct field *fields)
{
    uint8_t bytes[16] = {0};
    for (unsigned at = 0; fields->bits; fields++) {
        for (unsigned bit = 0; bit < fields->bits; bit++, at++)
            bytes[at / 8] |= (fields->value >> bit & 1) << at % 8;
    }
    struct test_image image = test_image_2d(format, 4, 4, bytes);
    return (struct subject){"uniform sampler2D s\n#define AT(x, y) texelFetch(s, ivec2(x, y), 0)\n",
                            .view = test_view(&image, VK_IMAGE_VIEW_TYPE_2D),
                            .sampler = test_sampler_create((VkSamplerCreateInfo){0})};
}

#define BYTE (1 / 255.0F)

static void bc1_has_four_colours_or_three_and_transparent_black(void **state)
{
    struct subject s = BLOCK(BC1_RGBA_UNORM, {0xf800, 16}, {0x001f, 16}, {0, 8}, {0xe4, 8});
    expect_probes(&s, 1e-6F, {"AT(1, 1)", {0, 0, 1, 1}}, {"AT(2, 1)", {2 / 3.0F, 0, 1 / 3.0F, 1}});
    s = BLOCK(BC1_RGBA_UNORM, {0x001f, 16}, {0xf800, 16}, {0xe4, 8});
    expect_probes(&s, BYTE, {"AT(2, 0)", {0.5F, 0, 0.5F, 1}}, {"AT(3, 0)", {0, 0, 0, 0}});
    s = BLOCK(BC1_RGB_SRGB, {0x0400, 16}, {0xf800, 16}, {0xe4, 8});
    expect_probes(&s, 1e-4F, {"AT(0, 0)", {0, 0.22323F, 0, 1}}, {"AT(3, 0)", {0, 0, 0, 1}});
}

static void bc2_to_bc5_have_their_own_ramps(void **state)
{
    struct subject s = BLOCK(BC2_UNORM, {0x5f00, 64}, {0x001f, 16}, {0xf800, 16}, {0xe4, 8});
    expect_probes(&s, 1e-6F, {"AT(3, 0)", {2 / 3.0F, 0, 1 / 3.0F, 1 / 3.0F}});
    s = BLOCK(BC3_UNORM, {255, 8}, {0, 8}, {020, 48}, {0x07e0, 16});
    expect_probes(&s, 1e-6F, {"AT(1, 0)", {0, 1, 0, 6 / 7.0F}});
    s = BLOCK(BC4_UNORM, {0, 8}, {51, 8}, {0763, 48});
    expect_probes(&s, 1e-6F, {"AT(0, 0).r, AT(1, 0).r, AT(2, 0).ra", {0.08F, 0, 1, 1}});
    s = BLOCK(BC5_SNORM, {0x7f, 8}, {0x80, 8}, {7, 48}, {0, 8}, {1, 8}, {6, 48});
    expect_probes(&s, 1e-6F, {"AT(0, 0)", {-5 / 7.0F, -1, 0, 1}});
}

static void bc6h_interpolates_the_bits_of_halves(void **state)
{
    /* One subset with end points of 10 bits. The highest gives the largest half; 495 gives 0x3c00. */
    struct subject s =
        BLOCK(BC6H_UFLOAT, {3, 5}, {1023, 10}, {495, 10}, {0, 10}, {0, 10}, {495, 10}, {495, 10}, {0, 3}, {15, 4});
    expect_probes(&s, 0, {"AT(0, 0)", {65504, 1, 0, 1}}, {"AT(1, 0)", {0, 1, 1, 1}});
    /* The second end point as a difference from a first of 11 bits: -512 and -512 + 16 give 0xbe0f and 0xbc1f. */
    s = BLOCK(BC6H_SFLOAT, {7, 5}, {512, 10}, {0, 20}, {16, 9}, {1, 1}, {0, 20}, {0, 3}, {15, 4});
    expect_probes(&s, 0, {"AT(0, 0)", {-0x60f / 1024.0F, 0, 0, 1}}, {"AT(1, 0)", {-0x41f / 1024.0F, 0, 0, 1}});
}

static void bc7_follows_its_mode_and_partition(void **state)
{
    /* Mode 6: red from 0 to 255 and alpha from 254 to 1. Index 7 weighs the second end point by 30/64. */
    struct subject s = BLOCK(BC7_UNORM, {64, 7}, {0, 7}, {127, 7}, {0, 28}, {127, 7}, {0, 7}, {2, 2}, {0, 3}, {7, 4});
    expect_probes(&s, 1e-6F, {"AT(1, 0)", {120 * BYTE, 0, 0, 135 * BYTE}});
    /* Mode 3, partition 13: the lower two rows are the second subset, which is green. */
    s = BLOCK(BC7_UNORM, {8, 4}, {13, 6}, {127, 7}, {0, 21}, {0, 14}, {127, 7}, {0, 7}, {0, 28}, {5, 4});
    expect_probes(&s, 1e-6F, {"AT(3, 1)", {1, BYTE, BYTE, 1}}, {"AT(0, 2)", {BYTE, 1, BYTE, 1}});
    /* Mode 5, with red and alpha swapped. */
    s = BLOCK(BC7_UNORM, {32, 6}, {1, 2}, {127, 7}, {0, 35}, {51, 8});
    expect_probes(&s, 1e-6F, {"AT(0, 0)", {0.2F, 0, 0, 1}});
}

static void a_compressed_image_can_be_viewed_block_by_block(void **state)
{
    struct test_image image = test_image_create((VkImageCreateInfo){
        .flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT |
                 VK_IMAGE_CREATE_EXTENDED_USAGE_BIT,
        .format = VK_FORMAT_BC1_RGB_UNORM_BLOCK,
        .extent = {20, 10},
        .mipLevels = 2,
        .usage = VK_IMAGE_USAGE_STORAGE_BIT});
    VkImageView view =
        test_view_create(&image, (VkImageViewCreateInfo){.viewType = VK_IMAGE_VIEW_TYPE_2D,
                                                         .format = VK_FORMAT_R32G32_UINT,
                                                         .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 1, 1, 0, 1}});
    const struct subject subject = {"layout(rg32ui) uniform uimage2D m", VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, view};
    shade(&subject, "imageStore(m, imageSize(m) - 1, uvec4(7, 8, 0, 0));", 0);
    uint32_t blocks[2][3][2];
    test_image_download(&image, VK_IMAGE_ASPECT_COLOR_BIT, 1, blocks);
    assert_memory_equal(blocks, ((uint32_t[2][3][2]){[1][2] = {7, 8}}), sizeof blocks);
}

static struct subject converted(const struct test_image *image, VkSamplerYcbcrConversionCreateInfo info)
{
    info.sType = VK_STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_CREATE_INFO;
    info.format = image->info.format;
    VkSamplerYcbcrConversionInfo link = {TYPE(SAMPLER_YCBCR_CONVERSION_INFO)};
    assert_success(vkCreateSamplerYcbcrConversion(gpu.device, &info, NULL, &link.conversion));
    gpu_defer(vkDestroySamplerYcbcrConversion, link.conversion);
    const VkSamplerAddressMode edge = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE;
    return (struct subject){
        "uniform sampler2D s",
        .immutable = true,
        .view = test_view_create(image, (VkImageViewCreateInfo){.pNext = &link, .viewType = VK_IMAGE_VIEW_TYPE_2D}),
        .sampler = test_sampler_create(
            (VkSamplerCreateInfo){.pNext = &link, .addressModeU = edge, .addressModeV = edge, .addressModeW = edge}),
    };
}

static void chroma_is_reconstructed_from_where_its_samples_lie(void **state)
{
    struct test_image image =
        test_image_create((VkImageCreateInfo){.format = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM, .extent = {4, 2}});
    test_image_upload(&image, VK_IMAGE_ASPECT_PLANE_0_BIT, 0, (uint8_t[]){0, 51, 0, 0, 0, 0, 0, 0});
    test_image_upload(&image, VK_IMAGE_ASPECT_PLANE_1_BIT, 0, (uint8_t[]){0, 255, 255, 255});
    /* At the second luma sample. */
    static const char at[] = "textureLod(s, vec2(0.375, 0.25), 0)";
    struct subject s = converted(&image, (VkSamplerYcbcrConversionCreateInfo){.chromaFilter = VK_FILTER_LINEAR});
    expect_probes(&s, 1e-5F, {at, {1, 0.2F, 0.5F, 1}});
    s = converted(&image, (VkSamplerYcbcrConversionCreateInfo){.xChromaOffset = VK_CHROMA_LOCATION_MIDPOINT,
                                                               .chromaFilter = VK_FILTER_LINEAR});
    expect_probes(&s, 1e-5F, {at, {1, 0.2F, 0.25F, 1}});

    image = test_image_2d(VK_FORMAT_G8B8G8R8_422_UNORM, 4, 1, (uint8_t[]){0, 0, 51, 255, 0, 255, 0, 255});
    s = converted(&image, (VkSamplerYcbcrConversionCreateInfo){.chromaFilter = VK_FILTER_LINEAR});
    expect_probes(&s, 1e-5F, {at, {1, 0.2F, 0.5F, 1}});
}

static void each_model_turns_its_code_for_red_into_red(void **state)
{
    /* Y, Cb and Cr in 10 bits of narrow range. */
    static const struct {
        VkSamplerYcbcrModelConversion model;
        uint16_t codes[3];
    } cases[] = {
        {VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_601, {326, 361, 960}},
        {VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_709, {250, 409, 960}},
        {VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_2020, {294, 387, 960}},
    };
    struct test_image image = test_image_create(
        (VkImageCreateInfo){.format = VK_FORMAT_G10X6_B10X6_R10X6_3PLANE_420_UNORM_3PACK16, .extent = {2, 2}});
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        for (unsigned plane = 0; plane < 3; plane++) {
            uint16_t code = cases[i].codes[plane] << 6;
            test_image_upload(&image, VK_IMAGE_ASPECT_PLANE_0_BIT << plane, 0, (uint16_t[]){code, code, code, code});
        }
        struct subject s =
            converted(&image, (VkSamplerYcbcrConversionCreateInfo){.ycbcrModel = cases[i].model,
                                                                   .ycbcrRange = VK_SAMPLER_YCBCR_RANGE_ITU_NARROW});
        expect_probes(&s, 2e-3F, {"textureLod(s, vec2(0.3), 0)", {1, 0, 0, 1}});
    }
    struct subject s = converted(
        &image, (VkSamplerYcbcrConversionCreateInfo){.ycbcrModel = VK_SAMPLER_YCBCR_MODEL_CONVERSION_YCBCR_IDENTITY});
    expect_probes(&s, 1e-5F, {"textureLod(s, vec2(0.3), 0)", {448 / 1023.0F, 294 / 1023.0F, -125 / 1023.0F, 1}});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(bc1_has_four_colours_or_three_and_transparent_black),
        GPU_TEST(bc2_to_bc5_have_their_own_ramps),
        GPU_TEST(bc6h_interpolates_the_bits_of_halves),
        GPU_TEST(bc7_follows_its_mode_and_partition),
        GPU_TEST(a_compressed_image_can_be_viewed_block_by_block),
        GPU_TEST(chroma_is_reconstructed_from_where_its_samples_lie),
        GPU_TEST(each_model_turns_its_code_for_red_into_red),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
