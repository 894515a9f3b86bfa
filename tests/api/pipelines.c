/* Pipeline creation, and VkPipelineCache. */
#include <string.h>

#include "constant_kernel.h"

static void a_pipeline_gets_the_subgroup_size_it_requires(void **state)
{
    for (uint32_t size = 4; size <= 64; size *= 2) {
        struct constant_kernel constant;
        constant_kernel_describe(&constant, size);
        VkPipelineShaderStageRequiredSubgroupSizeCreateInfo required = {
            TYPE(PIPELINE_SHADER_STAGE_REQUIRED_SUBGROUP_SIZE_CREATE_INFO), NULL, size};
        constant.info.stage.pNext = &required;
        assert_int_equal(constant_kernel_check(&constant, test_pipeline_from(&constant.info, NULL)), size);
    }
}

static void a_stage_may_bring_its_code_without_a_module(void **state)
{
    const char *glsl = GLSL(layout(local_size_x = 1) in; layout(binding = 0) buffer Out { uint word; }; void main() { word = 5; });
    struct spirv spirv = spirv_from_glsl(glsl);
    const VkShaderModuleCreateInfo code = {TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = spirv.size, spirv.words};
    struct constant_kernel constant;
    constant_kernel_describe(&constant, 5);
    constant.info.stage = (VkPipelineShaderStageCreateInfo){TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), &code,
                                                            .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"};
    constant_kernel_check(&constant, test_pipeline_from(&constant.info, NULL));
}

enum { BATCH = 5 };

/* Creates several pipelines in one call, of which the one at index 2 gets `odd_flags`. Returns a bit for each that
 * exists. */
static unsigned create_batch(VkPipelineCreateFlags odd_flags, VkResult expected)
{
    struct constant_kernel constants[BATCH];
    VkComputePipelineCreateInfo infos[BATCH];
    VkPipeline pipelines[BATCH];
    for (uint32_t i = 0; i < BATCH; i++) {
        constant_kernel_describe(&constants[i], 10 + i);
        infos[i] = constants[i].info;
    }
    infos[2].flags |= odd_flags;
    assert_int_equal(vkCreateComputePipelines(gpu.device, NULL, BATCH, infos, NULL, pipelines), expected);
    unsigned created = 0;
    for (uint32_t i = 0; i < BATCH; i++) {
        if (pipelines[i]) {
            gpu_defer(vkDestroyPipeline, pipelines[i]);
            constant_kernel_check(&constants[i], pipelines[i]);
            created |= 1U << i;
        }
    }
    return created;
}

static void pipelines_of_one_call_fail_one_by_one_unless_told_to_stop(void **state)
{
    const VkPipelineCreateFlags no_compile = VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
    assert_int_equal(create_batch(0, VK_SUCCESS), 0x1f);
    assert_int_equal(create_batch(no_compile, VK_PIPELINE_COMPILE_REQUIRED), 0x1b);
    assert_int_equal(
        create_batch(no_compile | VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT, VK_PIPELINE_COMPILE_REQUIRED), 0x03);
}

static void assert_refused(const VkComputePipelineCreateInfo *info, const char *message)
{
    VkPipeline pipeline;
    stderr_capture();
    assert_int_equal(vkCreateComputePipelines(gpu.device, NULL, 1, info, NULL, &pipeline), VK_ERROR_UNKNOWN);
    assert_one_line_with(stderr_release(), message);
    assert_null(pipeline);
}

static void a_malformed_module_is_refused_under_its_debug_name(void **state)
{
    static const uint32_t junk[] = {1, 2, 3, 4, 5, 6};
    static const size_t sizes[] = {sizeof junk, 7, 0};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct constant_kernel constant;
        constant_kernel_describe(&constant, 0);
        VkShaderModule *module = &constant.info.stage.module;
        assert_success(vkCreateShaderModule(
            gpu.device, &(VkShaderModuleCreateInfo){TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = sizes[i], junk}, NULL,
            module));
        gpu_defer(vkDestroyShaderModule, *module);
        const VkDebugUtilsObjectNameInfoEXT name = {TYPE(DEBUG_UTILS_OBJECT_NAME_INFO_EXT), NULL,
                                                    VK_OBJECT_TYPE_SHADER_MODULE, (uintptr_t)*module, "blur"};
        assert_success(INSTANCE_FUNCTION(vkSetDebugUtilsObjectNameEXT)(gpu.device, &name));
        assert_refused(&constant.info, "shader \"blur\": ");
    }
}

static void a_constant_outside_its_data_is_refused(void **state)
{
    struct constant_kernel constant;
    constant_kernel_describe(&constant, 0);
    constant.specialization.dataSize = 3;
    assert_refused(&constant.info, "specialisation constant");
}

struct blob {
    size_t size;
    uint8_t bytes[1 << 16];
};

static VkPipelineCache cache_create(const struct blob *blob)
{
    const VkPipelineCacheCreateInfo info = {TYPE(PIPELINE_CACHE_CREATE_INFO), .initialDataSize = blob ? blob->size : 0,
                                            blob ? blob->bytes : NULL};
    VkPipelineCache cache;
    assert_success(vkCreatePipelineCache(gpu.device, &info, NULL, &cache));
    gpu_defer(vkDestroyPipelineCache, cache);
    return cache;
}

/* Of a cache with the kernels for 1 and 2, in that order. */
static VkPipelineCache make_blob(struct blob *blob)
{
    VkPipelineCache cache = cache_create(NULL);
    constant_kernel_use(1, cache);
    constant_kernel_use(2, cache);
    blob->size = sizeof blob->bytes;
    assert_success(vkGetPipelineCacheData(gpu.device, cache, &blob->size, blob->bytes));
    return cache;
}

static void feedback_tells_a_hit_from_a_miss(void **state)
{
    VkPipelineCache cache = cache_create(NULL);
    for (int round = 0; round < 2; round++) {
        struct constant_kernel constant;
        constant_kernel_describe(&constant, 1);
        constant_kernel_check(&constant, test_pipeline_from(&constant.info, cache));
        assert_int_equal(constant.feedback.flags,
                         VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT |
                             (round ? VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT : 0));
        assert_true(constant.feedback.duration > 0);
    }
}

static void a_blob_serves_a_new_device_and_can_be_merged(void **state)
{
    static struct blob blob;
    make_blob(&blob);
    gpu_reopen();
    VkPipelineCache merged = cache_create(NULL);
    assert_false(constant_kernel_is_cached(1, merged));
    assert_success(vkMergePipelineCaches(gpu.device, merged, 1, (VkPipelineCache[]){cache_create(&blob)}));
    assert_true(constant_kernel_is_cached(1, merged));
    assert_true(constant_kernel_is_cached(2, merged));
    assert_false(constant_kernel_is_cached(3, merged));
}

static void code_for_another_layout_or_subgroup_size_is_not_reused(void **state)
{
    VkPipelineCache cache = cache_create(NULL);
    constant_kernel_use(1, cache);
    struct constant_kernel constants[2];
    constant_kernel_describe(&constants[0], 1);
    constant_kernel_describe(&constants[1], 1);
    constants[0].kernel = test_kernel_layout(NULL, 2);
    constants[0].info.layout = constants[0].kernel.layout;
    constants[1].info.stage.pNext = &(VkPipelineShaderStageRequiredSubgroupSizeCreateInfo){
        TYPE(PIPELINE_SHADER_STAGE_REQUIRED_SUBGROUP_SIZE_CREATE_INFO), NULL, 4};
    for (int i = 0; i < 2; i++) {
        constant_kernel_check(&constants[i], test_pipeline_from(&constants[i].info, cache));
        assert_int_equal(constants[i].feedback.flags, VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT);
    }
}

static void a_short_buffer_gets_whole_records_only(void **state)
{
    static struct blob blob;
    VkPipelineCache cache = make_blob(&blob);
    blob.size--;
    assert_int_equal(vkGetPipelineCacheData(gpu.device, cache, &blob.size, blob.bytes), VK_INCOMPLETE);
    stderr_capture();
    VkPipelineCache partial = cache_create(&blob);
    assert_string_equal(stderr_release(), "");
    assert_true(constant_kernel_is_cached(1, partial));
    assert_false(constant_kernel_is_cached(2, partial));

    blob.size = 31;
    assert_int_equal(vkGetPipelineCacheData(gpu.device, cache, &blob.size, blob.bytes), VK_INCOMPLETE);
    assert_int_equal(blob.size, 0);
}

static size_t size_after_loading(const struct blob *blob)
{
    size_t size = 0;
    assert_success(vkGetPipelineCacheData(gpu.device, cache_create(blob), &size, NULL));
    return size;
}

static void nothing_is_taken_from_the_damaged_part_of_a_blob(void **state)
{
    enum { HEADER = 40 };
    static struct blob blob;
    make_blob(&blob);
    size_t whole = blob.size;
    assert_int_equal(size_after_loading(&blob), whole);
    stderr_capture();
    for (size_t at = 0; at < whole; at += at < 100 ? 1 : 61) {
        blob.bytes[at] ^= 0x80;
        assert_true(size_after_loading(&blob) <= MAX(at, HEADER));
        blob.bytes[at] ^= 0x80;
        blob.size = at;
        assert_true(size_after_loading(&blob) <= MAX(at, HEADER));
        blob.size = whole;
    }
    assert_non_null(strstr(stderr_release(), "damaged"));
}

static void a_blob_has_the_documented_layout(void **state)
{
    static struct blob blob;
    make_blob(&blob);
    VkPhysicalDeviceProperties properties;
    vkGetPhysicalDeviceProperties(gpu.physical, &properties);
    assert_memory_equal(blob.bytes, ((uint32_t[]){32, 1, properties.vendorID, properties.deviceID}), 16);
    assert_memory_equal(blob.bytes + 16, properties.pipelineCacheUUID, VK_UUID_SIZE);
    assert_memory_equal(blob.bytes + 32, "TUFF\1\0\0", 8);
    size_t at = 40;
    for (int record = 0; record < 2; record++) {
        uint64_t size = 0;
        memcpy(&size, blob.bytes + at + 16, sizeof size);
        at += 40 + size;
        assert_true(at <= blob.size);
    }
    assert_int_equal(at, blob.size);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_pipeline_gets_the_subgroup_size_it_requires),
        GPU_TEST(a_stage_may_bring_its_code_without_a_module),
        GPU_TEST(pipelines_of_one_call_fail_one_by_one_unless_told_to_stop),
        UNVALIDATED_TEST(a_malformed_module_is_refused_under_its_debug_name),
        UNVALIDATED_TEST(a_constant_outside_its_data_is_refused),
        GPU_TEST(feedback_tells_a_hit_from_a_miss),
        GPU_TEST(a_blob_serves_a_new_device_and_can_be_merged),
        GPU_TEST(code_for_another_layout_or_subgroup_size_is_not_reused),
        GPU_TEST(a_short_buffer_gets_whole_records_only),
        UNVALIDATED_TEST(nothing_is_taken_from_the_damaged_part_of_a_blob),
        GPU_TEST(a_blob_has_the_documented_layout),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
