/* Invalid use that has one plain meaning gets that meaning without a word, and check mode reports it. */
#include <string.h>

#include "support.h"

/* `use` asserts the results. Returns what check mode says. */
static const char *report_on(void (*use)(void))
{
    checking_begin("0", "", true);
    use();
    assert_string_equal(checking_end(), "");
    checking_begin("1", "", true);
    use();
    return checking_end();
}

/* One workgroup, with only a buffer at binding 0, whose floats count from 0. */
static struct test_buffer run_words(struct spirv spirv)
{
    struct test_kernel kernel = test_kernel_layout(NULL, 1);
    assert_success(pipeline_from_words(spirv, kernel.layout, &kernel.pipeline));
    struct test_buffer buffer = test_buffer_create(256 * sizeof(float));
    for (uint32_t i = 0; i < 256; i++)
        buffer.floats[i] = (float)i;
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    return buffer;
}

static void ask_for_no_multiprocessor(void)
{
    static const char glsl[] = "#version 460\n#extension GL_NV_shader_sm_builtins : require\n" GLSL(
        layout(constant_id = 0) const bool is_nvidia = false;
        layout(binding = 0) buffer B { float v[]; };
        float weight(float plain) {
            if (is_nvidia)
                return float(gl_SMIDNV);
            return plain;
        }
        void main() { v[0] = weight(v[7]); });
    assert_true(run_words(spirv_from_glsl(glsl)).floats[0] == 7);
}

static void an_extension_that_specialisation_rules_out_is_no_obstacle(void **state)
{
    const char *text = report_on(ask_for_no_multiprocessor);
    assert_has(text, "tuff: check: spirv: the module declares the capability ShaderSMBuiltinsNV");
    assert_has(text, "the extension SPV_NV_shader_sm_builtins");
    assert_has(heard, "<VUID-VkShaderModuleCreateInfo-pCode-08740>");
}

static void use_missing_bindings(void)
{
    static const char glsl[] = GLSL(
        layout(binding = 0) buffer B { float v[]; };
        layout(binding = 1) buffer Log { uint count; float entries[]; };
        layout(binding = 2) uniform U { float scale; } many[3];
        layout(binding = 3, r32ui) uniform uimage2D counters;
        layout(set = 5, binding = 0) uniform sampler2D textures[];
        layout(set = 40, binding = 0) uniform texture2D lone;
        void main() {
            entries[int(v[1])] = 3;
            v[2] = entries[int(v[1])] + entries.length() + atomicAdd(count, 1u) + many[int(v[1])].scale;
            imageStore(counters, ivec2(0), uvec4(1));
            v[3] = imageLoad(counters, ivec2(0)).x + imageAtomicAdd(counters, ivec2(0), 1u) + imageSize(counters).x;
            v[4] = textureLod(textures[nonuniformEXT(int(v[1]))], vec2(0), 0).x + texelFetch(lone, ivec2(0), 0).x;
        });
    assert_memory_equal(run_words(spirv_from_glsl(glsl)).floats, ((float[]){0, 1, 0, 0, 0, 5}), sizeof(float[6]));
}

static void a_binding_or_a_set_that_the_layout_lacks_is_a_null_descriptor(void **state)
{
    const char *text = report_on(use_missing_bindings);
    assert_has(text, "tuff: check: descriptor: the shader uses set 0, binding 1, which the pipeline has no layout");
    assert_has(text, "set 5, binding 0, which");
}

static struct spirv without_strides(struct spirv spirv)
{
    enum { MEMBER_DECORATE_5_WORDS = 5 << 16 | 72, MATRIX_STRIDE = 7 };
    static uint32_t words[4096];
    assert_true(spirv.size <= sizeof words);
    size_t kept = 5, count = spirv.size / sizeof *words;
    memcpy(words, spirv.words, kept * sizeof *words);
    for (const uint32_t *in = spirv.words + kept; in < spirv.words + count; in += *in >> 16) {
        if (*in == MEMBER_DECORATE_5_WORDS && in[3] == MATRIX_STRIDE)
            continue;
        memcpy(words + kept, in, (*in >> 16) * sizeof *in);
        kept += *in >> 16;
    }
    assert_true(kept < count);
    return (struct spirv){words, kept * sizeof *words};
}

static void read_matrices(void)
{
    static const char glsl[] = GLSL(
        layout(binding = 0) buffer Out { float v[]; };
        layout(binding = 0, std430) buffer A { mat2 a; mat3 b; layout(row_major) mat2x3 c; mat4x2 d[2][2]; mat3 e; };
        layout(binding = 0, scalar) buffer S { mat3 f; float g; mat2x3 h[2]; };
        layout(binding = 0, std140) buffer P { mat2 padded[2]; };
        void main() {
            int one = int(v[1]);
            float seen[] = {a[1][1], b[2][one], c[1][2], d[one][1][3][1], e[2][2], f[2][1], h[1][1][2], padded[1][1][0]};
            for (int k = 0; k < 8; k++)
                v[200 + k] = seen[k];
        });
    static const float places[] = {3, 13, 21, 53, 66, 7, 21, 12};
    struct spirv valid = spirv_from_glsl(glsl);
    assert_memory_equal(run_words(valid).floats + 200, places, sizeof places);
    assert_memory_equal(run_words(without_strides(valid)).floats + 200, places, sizeof places);
}

static void a_missing_matrix_stride_is_the_one_that_the_layout_implies(void **state)
{
    assert_has(report_on(read_matrices), "MatrixStride");
}

static void sample_implicitly(void)
{
    struct test_image image =
        test_image_create((VkImageCreateInfo){.format = VK_FORMAT_R32_SFLOAT, .extent = {2, 1}, .mipLevels = 2});
    test_image_upload(&image, VK_IMAGE_ASPECT_COLOR_BIT, 0, (float[]){1, 2});
    test_image_upload(&image, VK_IMAGE_ASPECT_COLOR_BIT, 1, (float[]){9});
    const struct subject subject = {
        "uniform sampler2D s;\n#extension GL_EXT_spirv_intrinsics : require\n"
        "spirv_instruction(id = 87) vec4 implicit(sampler2D s, vec2 at);"
        "spirv_instruction(id = 87) vec4 biased(sampler2D s, vec2 at, spirv_literal int operands, float bias);"
        "spirv_instruction(capabilities = [50], id = 105) vec2 level(sampler2D s, vec2 at)",
        .view = test_view(&image, VK_IMAGE_VIEW_TYPE_2D),
        .sampler = test_sampler_create((VkSamplerCreateInfo){.minFilter = VK_FILTER_LINEAR, .maxLod = 4}),
        .layout = "local_size_x = 4",
    };
    expect_probes(&subject, 0, {"implicit(s, vec2(0.6 + 9 * i))", {2, 0, 0, 1}},
                  {"biased(s, vec2(0.6), 1, 1.0)", {9, 0, 0, 1}}, {"level(s, vec2(9 * i)), 0, 0", {0}});
}

static void without_derivative_groups_the_level_of_detail_is_0(void **state)
{
    assert_has(report_on(sample_implicitly), "an implicit level of detail needs derivative groups");
    assert_string_equal(heard, ""); /* it is glslang's fault, and no finding */
}

static void copy_unwritten_queries(void)
{
    const VkQueryPoolCreateInfo info = {TYPE(QUERY_POOL_CREATE_INFO), .queryType = VK_QUERY_TYPE_TIMESTAMP,
                                        .queryCount = 4};
    VkQueryPool pool;
    assert_success(vkCreateQueryPool(gpu.device, &info, NULL, &pool));
    gpu_defer(vkDestroyQueryPool, pool);
    struct test_buffer times = test_buffer_create(sizeof(uint64_t[3]));
    uint64_t *values = memset(times.bytes, 0xff, times.size);
    vkCmdResetQueryPool(gpu.commands, pool, 0, 4);
    vkCmdWriteTimestamp(gpu.commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, 1);
    vkCmdCopyQueryPoolResults(gpu.commands, pool, 1, 3, times.handle, 0, sizeof *values,
                              VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT);
    gpu_run();
    assert_true(values[0] && values[0] != UINT64_MAX && !values[1] && !values[2]);
}

static void a_copy_does_not_wait_for_queries_that_nothing_wrote(void **state)
{
    assert_has(report_on(copy_unwritten_queries),
               "tuff: check: uninit: a copy waits for query 2, which no earlier command wrote; it gives 0\n"
               "    in vkCmdCopyQueryPoolResults; VUID-vkCmdCopyQueryPoolResults-None-08752\n");
}

static void take_logarithm_of_double(void)
{
    static const char glsl[] = "#version 460\n#extension GL_EXT_spirv_intrinsics : require\n" GLSL(
        spirv_instruction(set = "GLSL.std.450", id = 30) dvec2 logarithm(dvec2 x);
        layout(binding = 0) buffer B { float v[]; };
        void main() { v[0] = float(logarithm(dvec2(v[2], v[8])).y); });
    assert_true(run_words(spirv_from_glsl(glsl)).floats[0] == 3);
}

static void an_elementary_function_of_doubles_is_computed_and_reported_once(void **state)
{
    const char *report = strstr(report_on(take_logarithm_of_double), "tuff: check: note: glslang emits");
    assert_non_null(report);
    assert_null(strstr(report + 1, "tuff: check: "));
}

static void misname_format(void)
{
    struct test_image image = test_image_create(
        (VkImageCreateInfo){.format = VK_FORMAT_R8_UNORM, .extent = {1, 1}, .usage = VK_IMAGE_USAGE_STORAGE_BIT});
    name_object(VK_OBJECT_TYPE_IMAGE, image.handle, "mask");
    const struct subject subject = {"layout(r32f) uniform image2D m", VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
                                    test_view(&image, VK_IMAGE_VIEW_TYPE_2D)};
    shade(&subject, "imageStore(m, ivec2(0), vec4(5));", 0);
    expect_probes(&subject, 0, {"imageLoad(m, ivec2(0))", {1, 0, 0, 1}});
}

static void a_view_of_another_format_than_the_named_one_is_used_as_it_is(void **state)
{
    assert_has(report_on(misname_format),
               "tuff: check: descriptor: the shader names the format R32_SFLOAT for `m` (set "
               "0, binding 1), but a view of image \"mask\" has R8_UNORM, which is used\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CHECK_TEST(an_extension_that_specialisation_rules_out_is_no_obstacle),
        CHECK_TEST(a_binding_or_a_set_that_the_layout_lacks_is_a_null_descriptor),
        CHECK_TEST(a_missing_matrix_stride_is_the_one_that_the_layout_implies),
        CHECK_TEST(without_derivative_groups_the_level_of_detail_is_0),
        CHECK_TEST(an_elementary_function_of_doubles_is_computed_and_reported_once),
        CHECK_TEST(a_view_of_another_format_than_the_named_one_is_used_as_it_is),
        CHECK_TEST(a_copy_does_not_wait_for_queries_that_nothing_wrote),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
