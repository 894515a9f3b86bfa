/* Shader and pipeline binaries, and what can be asked about a pipeline's executable. */
#include <stdlib.h>
#include <string.h>

#include "constant_kernel.h"
#include "icd/caches/code_record.h"
#include "launch.h"

static const char *const write_five =
    GLSL(layout(local_size_x = 1) in; layout(binding = 0) buffer Out { uint word; }; void main() { word = 5; });

/* Offers a sound shader and then the binary. */
static void assert_binary_refused(const VkPipelineBinaryDataKHR *data)
{
    const struct test_kernel layouts = test_kernel_layout(NULL, 1);
    VkShaderCreateInfoEXT infos[2];
    infos[0] = infos[1] = launch_shader_info(write_five, &layouts.set_layout);
    infos[1].codeType = VK_SHADER_CODE_TYPE_BINARY_EXT;
    infos[1].codeSize = data->dataSize;
    infos[1].pCode = data->pData;
    VkShaderEXT shaders[2];
    stderr_capture();
    assert_int_equal(DEVICE_FUNCTION(vkCreateShadersEXT)(gpu.device, 2, infos, NULL, shaders),
                     VK_INCOMPATIBLE_SHADER_BINARY_EXT);
    assert_one_line_with(stderr_release(), "a binary is refused");
    assert_true(shaders[0] && !shaders[1]);
    DEVICE_FUNCTION(vkDestroyShaderEXT)(gpu.device, shaders[0], NULL);

    VkPipelineBinaryKHR binary;
    const VkPipelineBinaryCreateInfoKHR import = {
        TYPE(PIPELINE_BINARY_CREATE_INFO_KHR), NULL,
        &(VkPipelineBinaryKeysAndDataKHR){1, &(VkPipelineBinaryKeyKHR){0}, data}};
    stderr_capture();
    assert_int_equal(DEVICE_FUNCTION(vkCreatePipelineBinariesKHR)(
                         gpu.device, &import, NULL,
                         &(VkPipelineBinaryHandlesInfoKHR){TYPE(PIPELINE_BINARY_HANDLES_INFO_KHR), NULL, 1, &binary}),
                     VK_ERROR_INITIALIZATION_FAILED);
    stderr_release();
    assert_null(binary);
}

static void a_damaged_or_truncated_binary_is_refused(void **state)
{
    VkPipelineBinaryDataKHR data = launch_export_shader(launch_create(FROM_SHADER, BY_PUSH, write_five, 4).shader);
    const size_t places[] = {0, 4, 8, 24, 47, 48, 64, data.dataSize - 1};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        ((uint8_t *)data.pData)[places[i]] ^= 1;
        assert_binary_refused(&data);
        ((uint8_t *)data.pData)[places[i]] ^= 1;
    }
    assert_binary_refused(&(VkPipelineBinaryDataKHR){data.dataSize - 1, data.pData});
    assert_binary_refused(&(VkPipelineBinaryDataKHR){3, data.pData});
}

static void a_binary_whose_sizes_do_not_add_up_is_refused_despite_its_checksum(void **state)
{
    VkPipelineBinaryDataKHR data = launch_export_shader(launch_create(FROM_SHADER, BY_PUSH, write_five, 4).shader);
    struct code_envelope *envelope = data.pData;
    uint8_t *sizes = (uint8_t *)(envelope + 1);
    for (size_t i = 1; i < 2 * sizeof(uint64_t); i++) {
        sizes[i] ^= 0x40;
        envelope->record.checksum = hash_bytes(sizes, envelope->record.size);
        envelope->record.checksum = hash_bytes(&envelope->record, sizeof envelope->record);
        assert_binary_refused(&data);
        sizes[i] ^= 0x40;
    }
}

static VkPipelineBinaryKeyKHR key_of(const VkComputePipelineCreateInfo *info)
{
    VkPipelineBinaryKeyKHR key = {TYPE(PIPELINE_BINARY_KEY_KHR)};
    const VkPipelineCreateInfoKHR wrapped = {TYPE(PIPELINE_CREATE_INFO_KHR), (void *)info};
    assert_success(DEVICE_FUNCTION(vkGetPipelineKeyKHR)(gpu.device, info ? &wrapped : NULL, &key));
    return key;
}

static void other_settings_change_the_global_key_and_refuse_old_binaries(void **state)
{
    const VkPipelineBinaryDataKHR data =
        launch_export_shader(launch_create(FROM_SHADER, BY_PUSH, write_five, 4).shader);
    const VkPipelineBinaryKeyKHR before = key_of(NULL);
    setenv("TUFF_SUBGROUP_SIZE", "8", 1);
    gpu_reopen();
    unsetenv("TUFF_SUBGROUP_SIZE");
    assert_memory_not_equal(key_of(NULL).key, before.key, before.keySize);
    assert_binary_refused(&data);
}

static void a_pipelines_key_is_its_binarys_and_follows_its_constants(void **state)
{
    struct constant_kernel constant;
    constant_kernel_describe(&constant, 1);
    constant.info.pNext = &(VkPipelineCreateFlags2CreateInfo){TYPE(PIPELINE_CREATE_FLAGS_2_CREATE_INFO), NULL,
                                                              VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR};
    VkPipelineBinaryKeyKHR key;
    launch_export_pipeline(test_pipeline_from(&constant.info, NULL), &key);
    assert_memory_equal(key_of(&constant.info).key, key.key, key.keySize);
    constant.value = 2;
    assert_memory_not_equal(key_of(&constant.info).key, key.key, key.keySize);
}

static void a_short_buffer_gets_nothing_of_a_shaders_binary(void **state)
{
    VkShaderEXT shader = launch_create(FROM_SHADER, BY_PUSH, write_five, 4).shader;
    _Alignas(16) uint8_t bytes[8] = {0};
    size_t size = sizeof bytes;
    assert_int_equal(DEVICE_FUNCTION(vkGetShaderBinaryDataEXT)(gpu.device, shader, &size, bytes), VK_INCOMPLETE);
    assert_true(size == 0 && bytes[0] == 0);
}

static void a_shader_that_prints_still_does_after_a_round_trip(void **state)
{
    const struct launch launch = launch_create(
        FROM_SHADER_BINARY, BY_PUSH,
        "#version 460\n#extension GL_EXT_debug_printf : require\n"
        "layout(local_size_x = 1) in; void main() { debugPrintfEXT(\"workgroup %u\", gl_WorkGroupID.x + 40); }",
        4);
    launch_bind_shader(gpu.commands, &launch);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    stderr_capture();
    gpu_run();
    assert_non_null(strstr(stderr_release(), "workgroup 40"));
}

static void an_executable_has_statistics_ir_and_assembly_even_if_it_was_cached(void **state)
{
    VkPipelineCache cache;
    assert_success(vkCreatePipelineCache(gpu.device, &(VkPipelineCacheCreateInfo){TYPE(PIPELINE_CACHE_CREATE_INFO)},
                                         NULL, &cache));
    gpu_defer(vkDestroyPipelineCache, cache);
    constant_kernel_use(123456, cache);
    struct constant_kernel constant;
    constant_kernel_describe(&constant, 123456);
    constant.info.flags |=
        VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR | VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR;
    const VkPipelineExecutableInfoKHR which = {TYPE(PIPELINE_EXECUTABLE_INFO_KHR), NULL,
                                               test_pipeline_from(&constant.info, cache)};

    uint32_t count = 1;
    VkPipelineExecutablePropertiesKHR executable = {TYPE(PIPELINE_EXECUTABLE_PROPERTIES_KHR)};
    assert_success(DEVICE_FUNCTION(vkGetPipelineExecutablePropertiesKHR)(
        gpu.device, &(VkPipelineInfoKHR){TYPE(PIPELINE_INFO_KHR), NULL, which.pipeline}, &count, &executable));
    assert_int_equal(executable.subgroupSize, constant_kernel_check(&constant, which.pipeline));
    VkPipelineExecutableStatisticKHR width = {TYPE(PIPELINE_EXECUTABLE_STATISTIC_KHR)};
    assert_int_equal(DEVICE_FUNCTION(vkGetPipelineExecutableStatisticsKHR)(gpu.device, &which, &count, &width),
                     VK_INCOMPLETE);
    assert_string_equal(width.name, "Gang width");
    assert_true(width.value.u64 >= 4);

    static char texts[3][1 << 18];
    VkPipelineExecutableInternalRepresentationKHR forms[3];
    for (count = 0; count < 3; count++)
        forms[count] = (VkPipelineExecutableInternalRepresentationKHR){
            TYPE(PIPELINE_EXECUTABLE_INTERNAL_REPRESENTATION_KHR), .dataSize = sizeof *texts, texts[count]};
    assert_success(
        DEVICE_FUNCTION(vkGetPipelineExecutableInternalRepresentationsKHR)(gpu.device, &which, &count, forms));
    assert_int_equal(count, 3);
    assert_true(texts[0][0] && strstr(texts[1], "123456") && strstr(texts[2], "ret"));
    forms[0].dataSize = 4;
    assert_int_equal(
        DEVICE_FUNCTION(vkGetPipelineExecutableInternalRepresentationsKHR)(gpu.device, &which, &count, forms),
        VK_INCOMPLETE);
    assert_int_equal(strlen(texts[0]), 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(a_damaged_or_truncated_binary_is_refused),
        UNVALIDATED_TEST(a_binary_whose_sizes_do_not_add_up_is_refused_despite_its_checksum),
        UNVALIDATED_TEST(other_settings_change_the_global_key_and_refuse_old_binaries),
        GPU_TEST(a_pipelines_key_is_its_binarys_and_follows_its_constants),
        GPU_TEST(a_short_buffer_gets_nothing_of_a_shaders_binary),
        UNVALIDATED_TEST(a_shader_that_prints_still_does_after_a_round_trip),
        GPU_TEST(an_executable_has_statistics_ir_and_assembly_even_if_it_was_cached),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
