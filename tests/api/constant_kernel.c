/* Creates and runs the constant kernel. */
#include "constant_kernel.h"

void constant_kernel_describe(struct constant_kernel *constant, uint32_t value)
{
    static const VkSpecializationMapEntry entry = {3, 0, sizeof value};
    *constant = (struct constant_kernel){
        .kernel = test_kernel_layout(NULL, 1),
        .value = value,
        .specialization = {1, &entry, sizeof value, &constant->value},
        .wants_feedback = {TYPE(PIPELINE_CREATION_FEEDBACK_CREATE_INFO), NULL, &constant->feedback},
    };
    constant->info = test_pipeline_info(GLSL(
        layout(local_size_x = 64) in;
        layout(constant_id = 3) const uint value = 0;
        layout(binding = 0) buffer Out { uint result; uint lanes; };
        void main() {
            uint count = subgroupAdd(1);
            if (gl_LocalInvocationIndex == 0) { result = value; lanes = count; }
        }), constant->kernel.layout);
    constant->info.pNext = &constant->wants_feedback;
    constant->info.stage.pSpecializationInfo = &constant->specialization;
}

uint32_t constant_kernel_check(struct constant_kernel *constant, VkPipeline pipeline)
{
    struct test_buffer out = test_buffer_create(8);
    constant->kernel.pipeline = pipeline;
    test_kernel_bind(gpu.commands, &constant->kernel, &out, 1);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_int_equal(out.words[0], constant->value);
    return out.words[1];
}

bool constant_kernel_is_cached(uint32_t value, VkPipelineCache cache)
{
    struct constant_kernel constant;
    constant_kernel_describe(&constant, value);
    constant.info.flags |= VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT;
    VkPipeline pipeline;
    VkResult result = vkCreateComputePipelines(gpu.device, cache, 1, &constant.info, NULL, &pipeline);
    if (result == VK_PIPELINE_COMPILE_REQUIRED) {
        assert_null(pipeline);
        return false;
    }
    assert_success(result);
    gpu_defer(vkDestroyPipeline, pipeline);
    constant_kernel_check(&constant, pipeline);
    return true;
}

void constant_kernel_use(uint32_t value, VkPipelineCache cache)
{
    struct constant_kernel constant;
    constant_kernel_describe(&constant, value);
    constant_kernel_check(&constant, test_pipeline_from(&constant.info, cache));
}
