/* VK_QCOM_image_processing and 2, against the specification's formulas worked out in doubles. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "support.h"

enum { SIDE = 12, POINTS = 16, COLOR = VK_IMAGE_ASPECT_COLOR_BIT };

static float picture[SIDE][SIDE];

/* With a transparent border. */
static double texel(int x, int y)
{
    return x < 0 || y < 0 || x >= SIDE || y >= SIDE ? 0 : picture[y][x];
}

static VkImageView picture_view(void)
{
    for (int i = 0; i < SIDE * SIDE; i++)
        picture[i / SIDE][i % SIDE] = (float)(i * i * 37 % 101) / 16;
    const struct test_image image = test_image_create((VkImageCreateInfo){
        .format = VK_FORMAT_R32_SFLOAT, .extent = {SIDE, SIDE}, .usage = VK_IMAGE_USAGE_SAMPLE_BLOCK_MATCH_BIT_QCOM});
    test_image_upload(&image, COLOR, 0, picture);
    return test_view(&image, VK_IMAGE_VIEW_TYPE_2D);
}

static VkSampler processing_sampler(const void *extension)
{
    return test_sampler_create((VkSamplerCreateInfo){.pNext = extension,
                                                     .flags = VK_SAMPLER_CREATE_IMAGE_PROCESSING_BIT_QCOM,
                                                     .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                                                     .addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                                                     .unnormalizedCoordinates = true});
}

/* Of invocation `i`. The points leave the picture at both ends. */
static double point(int i, int axis)
{
    return axis ? 11.75 - 0.6875 * i : 0.125 + 0.8125 * i;
}

struct operands {
    VkDescriptorType types[2];
    VkImageView views[2];
    VkSampler sampler;
    const char *second_type;
};

/* Records `expression` of the sampled images `a` and `b`, the point `p` and the index `i`. */
static const float *record(const struct operands *operands, const char *expression)
{
    char source[1024];
    (void)snprintf(
        source, sizeof source,
        "#version 460\n#extension GL_QCOM_image_processing : require\n"
        "#extension GL_QCOM_image_processing2 : require\n"
        "#define a sampler2D(first, s)\n#define b sampler%s(second, s)\n"
        "layout(local_size_x = %d) in; layout(binding = 0) buffer Results { vec4 results[]; };"
        "layout(binding = 1) uniform texture2D first; layout(binding = 2) uniform texture%s second;"
        "layout(binding = 3) uniform sampler s;"
        "void main() { uint i = gl_LocalInvocationIndex; vec2 p = vec2(0.125, 11.75) + vec2(0.8125, -0.6875) * i;"
        "results[i] = %s; }",
        operands->second_type, POINTS, operands->second_type, expression);
    const VkDescriptorType types[] = {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, operands->types[0], operands->types[1],
                                      VK_DESCRIPTOR_TYPE_SAMPLER};
    const struct test_kernel kernel = test_kernel_create(source, types, COUNT_OF(types));
    const struct test_buffer results = test_buffer_create(POINTS * sizeof(float[4]));
    test_kernel_bind(gpu.commands, &kernel, &results, 1);
    for (uint32_t n = 1; n < COUNT_OF(types); n++) {
        const VkDescriptorImageInfo image = {operands->sampler, n < 3 ? operands->views[n - 1] : NULL,
                                             VK_IMAGE_LAYOUT_GENERAL};
        const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .dstBinding = n, .descriptorCount = 1,
                                            .descriptorType = types[n], .pImageInfo = &image};
        vkCmdPushDescriptorSet(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1, &write);
    }
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    return results.floats;
}

static const float *evaluate(const struct operands *operands, const char *expression)
{
    const float *results = record(operands, expression);
    gpu_run();
    return results;
}

static void expect(const float *results, int i, double red, double green, double blue, double alpha)
{
    const double expected[] = {red, green, blue, alpha};
    for (int c = 0; c < 4; c++)
        if (!(fabs(results[4 * i + c] - expected[c]) <= 1e-5 * (1 + fabs(expected[c]))))
            fail_msg("component %d at point %d is %g, not %g", c, i, results[4 * i + c], expected[c]);
}

enum { FILTER_WIDTH = 6, FILTER_HEIGHT = 3, CENTRE_X = 2, CENTRE_Y = 1, PHASES = 2 };

static float tap_weight(int axis, int phase, int k)
{
    return (float)(1 + (3 * k + 5 * phase + axis) % 7) / 8;
}

static VkImageView weight_view(bool is_separable)
{
    float lines[2][PHASES * 8] = {0}, layers[PHASES * PHASES][FILTER_HEIGHT][FILTER_WIDTH];
    for (int phase = 0; phase < PHASES * PHASES; phase++) {
        for (int i = 0; i < FILTER_WIDTH * FILTER_HEIGHT; i++) {
            int k = i % FILTER_WIDTH, l = i / FILTER_WIDTH, across = phase % PHASES, down = phase / PHASES;
            lines[0][PHASES * 4 * (k / 4) + across * 4 + k % 4] = tap_weight(0, across, k);
            lines[1][down * 4 + l] = tap_weight(1, down, l);
            layers[phase][l][k] = tap_weight(0, across, k) * tap_weight(1, down, l);
        }
    }
    const struct test_image image = test_image_create((VkImageCreateInfo){
        .format = VK_FORMAT_R32_SFLOAT,
        .extent = is_separable ? (VkExtent3D){PHASES * 8} : (VkExtent3D){FILTER_WIDTH, FILTER_HEIGHT},
        .arrayLayers = is_separable ? 2 : PHASES * PHASES,
        .usage = VK_IMAGE_USAGE_SAMPLE_WEIGHT_BIT_QCOM});
    test_image_upload(&image, COLOR, 0, is_separable ? (void *)lines : layers);
    const VkImageViewSampleWeightCreateInfoQCOM filter = {TYPE(IMAGE_VIEW_SAMPLE_WEIGHT_CREATE_INFO_QCOM),
                                                          NULL,
                                                          {CENTRE_X, CENTRE_Y},
                                                          {FILTER_WIDTH, FILTER_HEIGHT},
                                                          PHASES * PHASES};
    return test_view_create(&image, (VkImageViewCreateInfo){.pNext = &filter,
                                                            .viewType = is_separable ? VK_IMAGE_VIEW_TYPE_1D_ARRAY
                                                                                     : VK_IMAGE_VIEW_TYPE_2D_ARRAY});
}

static double weighted(double u, double v)
{
    int across = (int)((u - 0.5 - floor(u - 0.5)) * PHASES), down = (int)((v - 0.5 - floor(v - 0.5)) * PHASES);
    double sum = 0;
    for (int l = 0; l < FILTER_HEIGHT; l++)
        for (int k = 0; k < FILTER_WIDTH; k++)
            sum += tap_weight(0, across, k) * tap_weight(1, down, l) *
                   texel((int)floor(u - CENTRE_X) + k, (int)floor(v - CENTRE_Y) + l);
    return sum;
}

static void weights_apply_by_phase_whether_separable_or_not(void **state)
{
    for (int is_separable = 0; is_separable < 2; is_separable++) {
        const struct operands operands = {
            {VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, VK_DESCRIPTOR_TYPE_SAMPLE_WEIGHT_IMAGE_QCOM},
            {picture_view(), weight_view(is_separable)},
            processing_sampler(NULL),
            is_separable ? "1DArray" : "2DArray"};
        const float *results = evaluate(&operands, "textureWeightedQCOM(a, p, b)");
        for (int i = 0; i < POINTS; i++)
            expect(results, i, weighted(point(i, 0), point(i, 1)), 0, 0, 1);
    }
}

static void a_box_weighs_texels_by_how_much_of_them_it_covers(void **state)
{
    enum { FINE = 16, WIDTH = 44, HEIGHT = 36 }; /* in sixteenths of a texel */
    VkImageView view = picture_view();
    const VkSamplerReductionModeCreateInfo greatest = {TYPE(SAMPLER_REDUCTION_MODE_CREATE_INFO), NULL,
                                                       VK_SAMPLER_REDUCTION_MODE_MAX};
    struct operands operands = {{VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE},
                                {view, view},
                                processing_sampler(NULL),
                                "2D"};
    const float *means = evaluate(&operands, "textureBoxFilterQCOM(a, p, vec2(2.75, 2.25))");
    operands.sampler = processing_sampler(&greatest);
    const float *maxima = evaluate(&operands, "textureBoxFilterQCOM(a, p, vec2(2.75, 2.25))");
    for (int i = 0; i < POINTS; i++) {
        double sum = 0, most = 0;
        for (int y = 0; y < HEIGHT; y++) {
            for (int x = 0; x < WIDTH; x++) {
                double value = texel((int)floor(point(i, 0) + (x + 0.5 - WIDTH / 2.0) / FINE),
                                     (int)floor(point(i, 1) + (y + 0.5 - HEIGHT / 2.0) / FINE));
                sum += value;
                most = fmax(most, value);
            }
        }
        expect(means, i, sum / (WIDTH * HEIGHT), 0, 0, 1);
        expect(maxima, i, most, 0, 0, 1);
    }
}

#define BLOCKS "(a, uvec2(i, i / 2), b, uvec2(5, 3), uvec2(4, 3))"

static double match(int x, int y, double power)
{
    double sum = 0;
    for (int l = 0; l < 3; l++)
        for (int k = 0; k < 4; k++)
            sum += pow(fabs(texel(x + k, y + l) - texel(5 + k, 3 + l)), power);
    return sum;
}

static struct operands blocks(const void *extension)
{
    VkImageView view = picture_view();
    return (struct operands){{VK_DESCRIPTOR_TYPE_BLOCK_MATCH_IMAGE_QCOM, VK_DESCRIPTOR_TYPE_BLOCK_MATCH_IMAGE_QCOM},
                             {view, view},
                             processing_sampler(extension),
                             "2D"};
}

static void blocks_are_matched_alone_and_by_fours(void **state)
{
    const struct operands operands = blocks(NULL);
    for (int power = 1; power <= 2; power++) {
        const float *one =
            evaluate(&operands, power == 1 ? "textureBlockMatchSADQCOM" BLOCKS : "textureBlockMatchSSDQCOM" BLOCKS);
        const float *four = evaluate(&operands, power == 1 ? "textureBlockMatchGatherSADQCOM" BLOCKS
                                                           : "textureBlockMatchGatherSSDQCOM" BLOCKS);
        for (int i = 0; i < POINTS; i++) {
            expect(one, i, match(i, i / 2, power), 0, 0, 1);
            expect(four, i, match(i, i / 2, power), match(i + 1, i / 2, power), match(i + 2, i / 2, power),
                   match(i + 3, i / 2, power));
        }
    }
}

static void a_window_gives_the_best_or_the_worst_match_and_its_place(void **state)
{
    for (int power = 1; power <= 2; power++) {
        const double sign = power == 1 ? 1 : -1;
        const VkSamplerBlockMatchWindowCreateInfoQCOM window = {TYPE(SAMPLER_BLOCK_MATCH_WINDOW_CREATE_INFO_QCOM),
                                                                NULL,
                                                                {5, 3},
                                                                sign > 0 ? VK_BLOCK_MATCH_WINDOW_COMPARE_MODE_MIN_QCOM
                                                                         : VK_BLOCK_MATCH_WINDOW_COMPARE_MODE_MAX_QCOM};
        const struct operands operands = blocks(&window);
        const float *results = evaluate(&operands, power == 1 ? "textureBlockMatchWindowSADQCOM" BLOCKS
                                                              : "textureBlockMatchWindowSSDQCOM" BLOCKS);
        for (int i = 0; i < POINTS; i++) {
            int best = 0;
            for (int n = 1; n < 15; n++)
                if (sign * match(i + n / 3, i / 2 + n % 3, power) < sign * match(i + best / 3, i / 2 + best % 3, power))
                    best = n;
            int x = best / 3, y = best % 3;
            expect(results, i, match(i + x, i / 2 + y, power), x, y, 0);
        }
    }
}

static void check_mode_wants_descriptors_of_the_right_type(void **state)
{
    struct operands operands = blocks(NULL);
    record(&operands, "textureBlockMatchSADQCOM" BLOCKS);
    assert_string_equal(gpu_findings(), "");
    operands.types[1] = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE;
    record(&operands, "textureBlockMatchSSDQCOM" BLOCKS);
    assert_non_null(strstr(gpu_findings(), "check: descriptor:"));
}

int main(void)
{
    /* The validation layer takes the extension's two descriptor types for a mismatch with any shader. */
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(weights_apply_by_phase_whether_separable_or_not),
        GPU_TEST(a_box_weighs_texels_by_how_much_of_them_it_covers),
        UNVALIDATED_TEST(blocks_are_matched_alone_and_by_fours),
        UNVALIDATED_TEST(a_window_gives_the_best_or_the_worst_match_and_its_place),
        CHECKED_TEST(check_mode_wants_descriptors_of_the_right_type),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
