/* Creates compute pipelines: their flags, their feedback, and what a failure of one means for the others. */
#include "icd/pipeline.h"

#include <string.h>

#include "icd/device.h"
#include "icd/shader.h"

static VkPipelineCreateFlags2 flags_of(const VkComputePipelineCreateInfo *info)
{
    const VkPipelineCreateFlags2CreateInfo *flags = CHAIN_FIND(info->pNext, PIPELINE_CREATE_FLAGS_2_CREATE_INFO);
    return flags ? flags->flags : info->flags;
}

static void give_feedback(const VkComputePipelineCreateInfo *info, const struct build *build, bool created)
{
    const VkPipelineCreationFeedbackCreateInfo *out = CHAIN_FIND(info->pNext, PIPELINE_CREATION_FEEDBACK_CREATE_INFO);
    if (!out)
        return;
    VkPipelineCreationFeedback feedback = {0};
    if (created) {
        feedback = (VkPipelineCreationFeedback){VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT, build->nanoseconds};
        if (build->from_pipeline_cache)
            feedback.flags |= VK_PIPELINE_CREATION_FEEDBACK_APPLICATION_PIPELINE_CACHE_HIT_BIT;
    }
    *out->pPipelineCreationFeedback = feedback;
    for (uint32_t i = 0; i < out->pipelineStageCreationFeedbackCount; i++)
        out->pPipelineStageCreationFeedbacks[i] = feedback;
}

/* Takes the build's kernel, if it succeeds. */
static VkResult pipeline_create(struct device *device, const VkAllocationCallbacks *callbacks, struct build *build,
                                const VkComputePipelineCreateInfo *info, VkPipeline *out)
{
    if (build->result != VK_SUCCESS)
        return build->result;
    struct pipeline *pipeline = object_create(device, callbacks, sizeof *pipeline);
    if (!pipeline)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pipeline->program.kernel = build->kernel;
    build->kernel = NULL;
    if (!check_attach(device, &pipeline->program, &pipeline->object, VK_OBJECT_TYPE_PIPELINE, &build->request,
                      build->name, (const void *[]){info->stage.pNext, info->pNext})) {
        tuff_DestroyPipeline(device_handle(device), pipeline_handle(pipeline), callbacks);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *out = pipeline_handle(pipeline);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateComputePipelines(VkDevice handle, VkPipelineCache cache, uint32_t count,
                                                           const VkComputePipelineCreateInfo *infos,
                                                           const VkAllocationCallbacks *callbacks, VkPipeline *out)
{
    if (!count)
        return VK_SUCCESS;
    struct device *device = device_from(handle);
    const struct host_allocator allocator =
        host_allocator_choose(&device->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
    memset(out, 0, count * sizeof *out);
    struct build *builds = host_allocate(&allocator, count * sizeof *builds);
    if (!builds)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < count; i++) {
        builds[i].may_compile = !(flags_of(&infos[i]) & VK_PIPELINE_CREATE_2_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT);
        shader_describe(device, &allocator, &infos[i].stage, pipeline_layout_from(infos[i].layout), &builds[i]);
    }
    builds_run(device, pipeline_cache_from(cache), builds, count);

    VkResult overall = VK_SUCCESS;
    bool stopped = false;
    for (uint32_t i = 0; i < count; i++) {
        VkResult result = stopped ? VK_SUCCESS : pipeline_create(device, callbacks, &builds[i], &infos[i], &out[i]);
        if (result != VK_SUCCESS) {
            overall = overall < 0 ? overall : result;
            stopped = flags_of(&infos[i]) & VK_PIPELINE_CREATE_2_EARLY_RETURN_ON_FAILURE_BIT;
        }
        give_feedback(&infos[i], &builds[i], out[i]);
        jit_unload(builds[i].kernel);
        shader_release(&allocator, &builds[i]);
    }
    host_free(&allocator, builds);
    return overall;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyPipeline(VkDevice device, VkPipeline handle,
                                                const VkAllocationCallbacks *callbacks)
{
    struct pipeline *pipeline = pipeline_from(handle);
    if (pipeline) {
        jit_unload(pipeline->program.kernel);
        check_program_release(pipeline->program.check);
    }
    object_destroy(device_from(device), callbacks, pipeline);
}
