/* VK_EXT_shader_object. A shader object is a pipeline that keeps its code, so each is described as one. */
#include <stdlib.h>
#include <string.h>

#include "icd/device.h"
#include "icd/physical/compat.h"
#include "icd/pipelines/pipeline.h"

/* What a VkComputePipelineCreateInfo points to. */
struct description {
    VkPipelineCreateFlags2CreateInfo flags;
    VkShaderModuleCreateInfo module;
    VkPipelineBinaryInfoKHR binaries;
    VkPipelineBinaryKHR binary;
};

static VkResult describe(VkDevice device, const VkShaderCreateInfoEXT *shader, const VkAllocationCallbacks *callbacks,
                         struct description *parts, VkComputePipelineCreateInfo *out)
{
    bool uses_heaps = shader->flags & VK_SHADER_CREATE_DESCRIPTOR_HEAP_BIT_EXT;
    bool has_long_indices = shader->flags & VK_SHADER_CREATE_64_BIT_INDEXING_BIT_EXT;
    *parts = (struct description){
        .flags = {VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO, &parts->binaries,
                  VK_PIPELINE_CREATE_2_CAPTURE_DATA_BIT_KHR |
                      (uses_heaps ? VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT : 0) |
                      (has_long_indices ? VK_PIPELINE_CREATE_2_64_BIT_INDEXING_BIT_EXT : 0)},
        .module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, shader->pNext, 0, shader->codeSize, shader->pCode},
        .binaries = {VK_STRUCTURE_TYPE_PIPELINE_BINARY_INFO_KHR, NULL, 0, &parts->binary},
    };
    *out = (VkComputePipelineCreateInfo){
        .pNext = &parts->flags,
        .stage = {.pNext = &parts->module, .stage = shader->stage, .pName = shader->pName, shader->pSpecializationInfo},
    };

    if (shader->codeType == VK_SHADER_CODE_TYPE_BINARY_EXT) {
        parts->binaries.binaryCount = 1;
        VkResult result =
            pipeline_binary_import(device_from(device), shader->pCode, shader->codeSize, callbacks, &parts->binary);
        return result == VK_ERROR_INITIALIZATION_FAILED ? VK_INCOMPATIBLE_SHADER_BINARY_EXT : result;
    }
    const VkPipelineLayoutCreateInfo layout = {.setLayoutCount = shader->setLayoutCount, shader->pSetLayouts};
    return uses_heaps ? VK_SUCCESS : tuff_CreatePipelineLayout(device, &layout, callbacks, &out->layout);
}

static VkResult create_compute_shaders(VkDevice handle, uint32_t count, const VkShaderCreateInfoEXT *shaders,
                                       const VkAllocationCallbacks *callbacks, VkShaderEXT *out)
{
    struct device *device = device_from(handle);
    const struct host_allocator allocator =
        host_allocator_choose(&device->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_COMMAND);
    VkComputePipelineCreateInfo *infos =
        host_allocate(&allocator, count * (sizeof *infos + sizeof(struct description)));
    if (!infos)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    struct description *parts = (struct description *)(infos + count);

    /* The first null handle tells the application which shader was at fault, so those before it are still made. */
    VkResult result = VK_SUCCESS;
    uint32_t sound = 0;
    while (sound < count &&
           (result = describe(handle, &shaders[sound], callbacks, &parts[sound], &infos[sound])) == VK_SUCCESS)
        sound++;
    VkResult created =
        pipelines_create(device, NULL, sound, infos, callbacks, VK_OBJECT_TYPE_SHADER_EXT, (VkPipeline *)out);
    for (uint32_t i = 0; i < sound; i++) {
        tuff_DestroyPipelineLayout(handle, infos[i].layout, callbacks);
        tuff_DestroyPipelineBinaryKHR(handle, parts[i].binary, callbacks);
    }
    host_free(&allocator, infos);
    return created != VK_SUCCESS ? created : result;
}

static VkResult create_graphics_shader(struct device *device, const VkAllocationCallbacks *callbacks, VkShaderEXT *out)
{
    if (!compat_admits(device->physical, "vkCreateShadersEXT for a stage other than compute"))
        return VK_ERROR_UNKNOWN;
    return pipeline_create_empty(device, callbacks, (VkPipeline *)out);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateShadersEXT(VkDevice device, uint32_t count,
                                                     const VkShaderCreateInfoEXT *shaders,
                                                     const VkAllocationCallbacks *callbacks, VkShaderEXT *out)
{
    memset(out, 0, count * sizeof *out);
    VkResult result = VK_SUCCESS;
    for (uint32_t first = 0, end; first < count && result == VK_SUCCESS; first = end) {
        end = first + 1;
        if (shaders[first].stage != VK_SHADER_STAGE_COMPUTE_BIT) {
            result = create_graphics_shader(device_from(device), callbacks, &out[first]);
            continue;
        }
        /* Those that are created together compile side by side. */
        while (end < count && shaders[end].stage == VK_SHADER_STAGE_COMPUTE_BIT)
            end++;
        result = create_compute_shaders(device, end - first, &shaders[first], callbacks, &out[first]);
    }
    return result;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyShaderEXT(VkDevice device, VkShaderEXT shader,
                                                 const VkAllocationCallbacks *callbacks)
{
    tuff_DestroyPipeline(device, (VkPipeline)shader, callbacks);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetShaderBinaryDataEXT(VkDevice device, VkShaderEXT handle, size_t *size,
                                                           void *data)
{
    const struct pipeline *shader = pipeline_from((VkPipeline)handle);
    struct jit_binary content;
    if (!pipeline_make_content(shader, &content))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    size_t needed = sizeof(struct code_envelope) + content.size;
    bool fits = !data || *size >= needed;
    if (data && fits)
        code_envelope_write(data, physical_device_binary_identity(device_from(device)->physical), shader->key,
                            &content);
    free(content.data);
    *size = fits ? needed : 0;
    return fits ? VK_SUCCESS : VK_INCOMPLETE;
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBindShadersEXT(VkCommandBuffer handle, uint32_t count,
                                                  const VkShaderStageFlagBits *stages, const VkShaderEXT *shaders)
{
    for (uint32_t i = 0; i < count; i++) {
        if (stages[i] == VK_SHADER_STAGE_COMPUTE_BIT)
            tuff_CmdBindPipeline(handle, VK_PIPELINE_BIND_POINT_COMPUTE,
                                 shaders ? (VkPipeline)shaders[i] : VK_NULL_HANDLE);
    }
}
