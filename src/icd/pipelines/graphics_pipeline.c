/* Graphics pipelines, under TUFF_COMPAT. Every draw is skipped, so each is a pipeline without a kernel. */
#include <string.h>

#include "icd/device.h"
#include "icd/physical/compat.h"
#include "icd/pipelines/pipeline.h"

VkResult pipeline_create_empty(struct device *device, const VkAllocationCallbacks *callbacks, VkPipeline *out)
{
    struct pipeline *pipeline = object_create(device, callbacks, sizeof *pipeline);
    if (!pipeline)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (!pipeline_keep_content(pipeline, &(struct jit_binary){0}, NULL, 0)) {
        object_destroy(device, callbacks, pipeline);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *out = pipeline_handle(pipeline);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateGraphicsPipelines(VkDevice handle, VkPipelineCache cache, uint32_t count,
                                                            const VkGraphicsPipelineCreateInfo *infos,
                                                            const VkAllocationCallbacks *callbacks, VkPipeline *out)
{
    struct device *device = device_from(handle);
    memset(out, 0, count * sizeof *out);
    if (!compat_admits(device->physical, "vkCreateGraphicsPipelines"))
        return VK_ERROR_UNKNOWN;
    for (uint32_t i = 0; i < count; i++) {
        VkResult result = pipeline_create_empty(device, callbacks, &out[i]);
        if (result != VK_SUCCESS)
            return result;
        pipeline_give_feedback(infos[i].pNext, (VkPipelineCreationFeedback){0});
    }
    return VK_SUCCESS;
}
