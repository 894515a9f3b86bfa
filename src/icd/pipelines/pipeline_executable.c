/* VK_KHR_pipeline_executable_properties: the kernel that a pipeline was created with. */
#include <stdio.h>
#include <string.h>

#include "icd/pipelines/pipeline.h"

#define SET_TEXT(field, text) (void)snprintf(memset(field, 0, sizeof(field)), sizeof(field), "%s", text)

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPipelineExecutablePropertiesKHR(VkDevice device, const VkPipelineInfoKHR *info,
                                                                       uint32_t *count,
                                                                       VkPipelineExecutablePropertiesKHR *out)
{
    const struct tuff_kernel *kernel = pipeline_from(info->pipeline)->first_kernel;
    VkResult result = enumeration_clamp(count, out, kernel ? 1 : 0);
    if (kernel && out && *count) {
        out->stages = VK_SHADER_STAGE_COMPUTE_BIT;
        out->subgroupSize = kernel->info.subgroup_size;
        SET_TEXT(out->name, "Kernel");
        SET_TEXT(out->description, kernel->info.is_interpreted
                                       ? "The compute shader, as steps for the reference executor"
                                       : "The compute shader, as vector code for this CPU");
    }
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPipelineExecutableStatisticsKHR(VkDevice device,
                                                                       const VkPipelineExecutableInfoKHR *info,
                                                                       uint32_t *count,
                                                                       VkPipelineExecutableStatisticKHR *out)
{
    const struct pipeline *pipeline = pipeline_from(info->pipeline);
    const struct tuff_kernel_info *kernel = &pipeline->first_kernel->info;
    const struct {
        const char *name, *description;
        uint64_t value;
    } statistics[] = {
        {"Gang width", "Invocations that share one run of vector instructions", kernel->gang_width},
        {"Workgroups per gang", "More than 1 if small workgroups are packed together", kernel->workgroups_per_gang},
        {"Instructions", "An estimate for one workgroup, counting each loop's body once", kernel->cost},
        {"Binary size", "Bytes of code and constants", pipeline->code_size},
        {"Shared memory", "Bytes of a workgroup's shared variables", kernel->shared_bytes},
        {"Scratch memory", "Bytes per thread for shared variables, private arrays and values that cross barriers",
         kernel->scratch_bytes},
        {"Stack", "An upper bound, in bytes", kernel->stack_bytes},
        {"Interpreted", "1 if these are of the reference executor, which runs it until compiling pays",
         kernel->is_interpreted},
    };
    VkResult result = enumeration_clamp(count, out, COUNT_OF(statistics));
    for (uint32_t i = 0; out && i < *count; i++) {
        SET_TEXT(out[i].name, statistics[i].name);
        SET_TEXT(out[i].description, statistics[i].description);
        out[i].format = VK_PIPELINE_EXECUTABLE_STATISTIC_FORMAT_UINT64_KHR;
        out[i].value.u64 = statistics[i].value;
    }
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPipelineExecutableInternalRepresentationsKHR(
    VkDevice device, const VkPipelineExecutableInfoKHR *info, uint32_t *count,
    VkPipelineExecutableInternalRepresentationKHR *out)
{
    char *const *texts = pipeline_from(info->pipeline)->texts;
    uint32_t available = 0;
    while (available < BUILD_TEXT_COUNT && texts[available])
        available++;
    VkResult result = enumeration_clamp(count, out, available);
    for (uint32_t i = 0; out && i < *count && i < available; i++) {
        SET_TEXT(out[i].name, build_texts[i].name);
        SET_TEXT(out[i].description, build_texts[i].description);
        out[i].isText = true;
        size_t size = strlen(texts[i]) + 1;
        if (out[i].pData && out[i].dataSize < size) {
            size = out[i].dataSize;
            result = VK_INCOMPLETE;
        }
        if (out[i].pData)
            (void)snprintf(out[i].pData, size, "%s", texts[i]);
        out[i].dataSize = size;
    }
    return result;
}
