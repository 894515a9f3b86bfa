#include "support.h"

#include <math.h>
#include <stdio.h>

static const char preamble[] = "#version 460\n"
                               "#extension GL_EXT_bfloat16 : enable\n"
                               "#extension GL_EXT_buffer_reference : enable\n"
                               "#extension GL_EXT_float_e4m3 : enable\n"
                               "#extension GL_EXT_float_e5m2 : enable\n"
                               "#extension GL_EXT_shader_explicit_arithmetic_types : enable\n"
                               "#extension GL_KHR_cooperative_matrix : enable\n"
                               "#extension GL_KHR_memory_scope_semantics : enable\n"
                               "#extension GL_KHR_shader_subgroup_basic : enable\n"
                               "layout(local_size_x_id = 0) in;\n"
                               "layout(constant_id = 1) const uint SIDE = 16;\n"
                               "layout(constant_id = 2) const int LAYOUT_0 = 0;\n"
                               "layout(constant_id = 3) const int LAYOUT_1 = 0;\n"
                               "layout(constant_id = 4) const int LAYOUT_2 = 0;\n"
                               "#define A(T) coopmat<T, gl_ScopeSubgroup, SIDE, SIDE, gl_MatrixUseA>\n"
                               "#define B(T) coopmat<T, gl_ScopeSubgroup, SIDE, SIDE, gl_MatrixUseB>\n"
                               "#define C(T) coopmat<T, gl_ScopeSubgroup, SIDE, SIDE, gl_MatrixUseAccumulator>\n";

static const char flexible[] =
    "#extension GL_NV_cooperative_matrix2 : enable // SPIR-V 1.6\n"
    "layout(constant_id = 5) const uint M = 16;\n"
    "layout(constant_id = 6) const uint N = 16;\n"
    "layout(constant_id = 7) const uint K = 16;\n"
    "#define MATRIX(T, rows, columns, use) coopmat<T, SCOPE, rows, columns, gl_MatrixUse##use>\n";
static const char of_workgroup[] = "#define SCOPE gl_ScopeWorkgroup\n#define HOLDER 0\n";
static const char of_subgroup[] = "#define SCOPE gl_ScopeSubgroup\n#define HOLDER gl_SubgroupID\n";

static VkPipeline create_pipeline(struct variant variant, const char *glsl, VkPipelineLayout layout)
{
    const VkPipelineShaderStageRequiredSubgroupSizeCreateInfo size = {
        TYPE(PIPELINE_SHADER_STAGE_REQUIRED_SUBGROUP_SIZE_CREATE_INFO),
        .requiredSubgroupSize = variant.subgroup_size ? variant.subgroup_size : 32};
    uint32_t invocations = variant.invocations ? variant.invocations : SUBGROUPS * size.requiredSubgroupSize;
    const uint32_t constants[] = {invocations,        variant.side ? variant.side : 16,
                                  variant.layouts[0], variant.layouts[1],
                                  variant.layouts[2], variant.m,
                                  variant.n,          variant.k};
    VkSpecializationMapEntry entries[COUNT_OF(constants)];
    for (uint32_t i = 0; i < COUNT_OF(constants); i++)
        entries[i] = (VkSpecializationMapEntry){i, i * sizeof constants[0], sizeof constants[0]};
    const VkSpecializationInfo specialization = {COUNT_OF(entries), entries, sizeof constants, constants};

    VkComputePipelineCreateInfo info = test_pipeline_info(glsl, layout);
    info.stage.pNext = &size;
    if (invocations >= size.requiredSubgroupSize)
        info.stage.flags = VK_PIPELINE_SHADER_STAGE_CREATE_REQUIRE_FULL_SUBGROUPS_BIT;
    info.stage.pSpecializationInfo = &specialization;
    return test_pipeline_from(&info, VK_NULL_HANDLE);
}

void matrix_run(struct variant variant, const struct test_buffer *buffers, uint32_t count, const char *format, ...)
{
    char glsl[8192];
    size_t length = (size_t)snprintf(glsl, sizeof glsl, "%s%s%s", preamble, variant.m ? flexible : "",
                                     !variant.m            ? ""
                                     : variant.invocations ? of_workgroup
                                                           : of_subgroup);
    va_list arguments;
    va_start(arguments, format);
    length += (size_t)vsnprintf(glsl + length, sizeof glsl - length, format, arguments);
    va_end(arguments);
    assert_true(length < sizeof glsl);

    struct test_kernel kernel = test_kernel_layout(NULL, count);
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, create_pipeline(variant, glsl, kernel.layout));
    for (uint32_t i = 0; i < count; i++) {
        const VkDescriptorBufferInfo range = {buffers[i].handle, 0, buffers[i].size};
        const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .dstBinding = i, .descriptorCount = 1,
                                            VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .pBufferInfo = &range};
        DEVICE_FUNCTION(vkCmdPushDescriptorSet)(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1,
                                                &write);
        vkCmdPushConstants(gpu.commands, kernel.layout, VK_SHADER_STAGE_COMPUTE_BIT, i * sizeof(VkDeviceAddress),
                           sizeof(VkDeviceAddress), &buffers[i].address);
    }
    vkCmdDispatch(gpu.commands, MAX(variant.workgroups, 1), 1, 1);
    gpu_run();
}

struct variant flexible_variant(uint32_t number)
{
    static const uint32_t invocations[] = {0, 64, 128, 256};
    static const uint32_t sizes[][3] = {{32, 64, 16}, {48, 16, 32}, {16, 16, 48}, {64, 80, 144},
                                        {32, 32, 32}, {16, 96, 64}, {96, 32, 16}};
    const uint32_t *size = sizes[number % COUNT_OF(sizes)];
    struct variant variant = matrix_variant(number);
    variant.invocations = invocations[number % COUNT_OF(invocations)];
    variant.layouts[0] = number / 3 & 1;
    variant.m = size[0];
    variant.n = size[1];
    variant.k = size[2];
    return variant;
}

void assert_component(struct variant variant, size_t row, size_t column, double got, double wanted)
{
    if (got != wanted && !(isnan(got) && isnan(wanted)))
        fail_msg("%u x %u x %u, workgroups of %u, subgroups of %u: (%zu, %zu) is %g, not %g", variant.m, variant.n,
                 variant.k, variant.invocations, variant.subgroup_size, row, column, got, wanted);
}

struct test_buffer random_floats(size_t count, uint32_t most)
{
    struct test_buffer buffer = random_buffer(count * sizeof(float));
    for (size_t i = 0; i < count; i++)
        buffer.floats[i] = (float)(buffer.words[i] % most + 1);
    return buffer;
}

struct variant matrix_variant(uint32_t number)
{
    return (struct variant){16 >> number % 2, 4 << number % 5, {number >> 1 & 1, number >> 2 & 1, number >> 3 & 1}};
}

struct test_buffer random_buffer(size_t size)
{
    static uint64_t state = 1;
    struct test_buffer buffer = test_buffer_create(size);
    for (size_t i = 0; i < size; i++) {
        state = state * UINT64_C(6364136223846793005) + 1;
        buffer.bytes[i] = (uint8_t)(state >> 56);
    }
    return buffer;
}
