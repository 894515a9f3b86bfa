/* VK_KHR_pipeline_binary. A pipeline has one binary: its kernel's code, under the key that the caches use. */
#include <stdlib.h>
#include <string.h>

#include "icd/device.h"
#include "icd/physical/compat.h"
#include "icd/pipelines/pipeline.h"
#include "icd/pipelines/shader.h"

static VkResult binary_create(struct device *device, struct hash key, const struct jit_binary *code,
                              const VkAllocationCallbacks *callbacks, VkPipelineBinaryKHR *out)
{
    struct pipeline_binary *binary = object_create(device, callbacks, sizeof *binary + code->size);
    if (!binary)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    binary->key = key;
    binary->code = (struct jit_binary){memcpy(binary + 1, code->data, code->size), code->size};
    *out = pipeline_binary_handle(binary);
    return VK_SUCCESS;
}

VkResult pipeline_binary_import(struct device *device, const void *bytes, size_t size,
                                const VkAllocationCallbacks *callbacks, VkPipelineBinaryKHR *out)
{
    struct hash key;
    struct jit_binary code;
    if (code_envelope_read(bytes, size, physical_device_binary_identity(device->physical), &key, &code) &&
        pipeline_content_is_whole(&code))
        return binary_create(device, key, &code, callbacks, out);
    instance_report(device->physical->instance,
                    "a binary is refused: it is damaged, or from another build, CPU or choice of settings");
    return VK_ERROR_INITIALIZATION_FAILED;
}

static VkResult create_one(struct device *device, const VkPipelineBinaryCreateInfoKHR *info, uint32_t index,
                           const VkAllocationCallbacks *callbacks, VkPipelineBinaryKHR *out)
{
    if (info->pKeysAndDataInfo) {
        const VkPipelineBinaryDataKHR *data = &info->pKeysAndDataInfo->pPipelineBinaryData[index];
        return pipeline_binary_import(device, data->pData, data->dataSize, callbacks, out);
    }
    const struct pipeline *pipeline = pipeline_from(info->pipeline);
    if (!pipeline || !pipeline->code.data)
        return VK_PIPELINE_BINARY_MISSING_KHR;
    return binary_create(device, pipeline->key, &pipeline->code, callbacks, out);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreatePipelineBinariesKHR(VkDevice device,
                                                              const VkPipelineBinaryCreateInfoKHR *info,
                                                              const VkAllocationCallbacks *callbacks,
                                                              VkPipelineBinaryHandlesInfoKHR *out)
{
    VkPipelineBinaryKHR *handles = out->pPipelineBinaries;
    uint32_t available = info->pKeysAndDataInfo ? info->pKeysAndDataInfo->binaryCount : 1;
    VkResult overall = enumeration_clamp(&out->pipelineBinaryCount, handles, available);
    for (uint32_t i = 0; handles && i < out->pipelineBinaryCount; i++) {
        handles[i] = VK_NULL_HANDLE;
        VkResult result = create_one(device_from(device), info, i, callbacks, &handles[i]);
        if (result != VK_SUCCESS && overall >= 0)
            overall = result;
    }
    return overall;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyPipelineBinaryKHR(VkDevice device, VkPipelineBinaryKHR binary,
                                                         const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, pipeline_binary_from(binary));
}

static void write_key(VkPipelineBinaryKeyKHR *out, struct hash key)
{
    *out = (VkPipelineBinaryKeyKHR){out->sType, out->pNext, sizeof key};
    memcpy(out->key, &key, sizeof key);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPipelineBinaryDataKHR(VkDevice device, const VkPipelineBinaryDataInfoKHR *info,
                                                             VkPipelineBinaryKeyKHR *key, size_t *size, void *data)
{
    const struct pipeline_binary *binary = pipeline_binary_from(info->pipelineBinary);
    size_t room = data ? *size : 0;
    *size = sizeof(struct code_envelope) + binary->code.size;
    write_key(key, binary->key);
    if (data && room < *size)
        return VK_ERROR_NOT_ENOUGH_SPACE_KHR;
    if (data)
        code_envelope_write(data, physical_device_binary_identity(device_from(device)->physical), binary->key,
                            &binary->code);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPipelineKeyKHR(VkDevice handle, const VkPipelineCreateInfoKHR *info,
                                                      VkPipelineBinaryKeyKHR *out)
{
    struct device *device = device_from(handle);
    if (!info) {
        write_key(out, physical_device_binary_identity(device->physical));
        return VK_SUCCESS;
    }
    const VkComputePipelineCreateInfo *compute = CHAIN_FIND(info->pNext, COMPUTE_PIPELINE_CREATE_INFO);
    if (!compute) {
        write_key(out, (struct hash){0}); /* graphics pipelines all have the same, empty binary */
        bool admitted = compat_admits(device->physical, "vkGetPipelineKeyKHR for a pipeline other than a compute one");
        return admitted ? VK_SUCCESS : VK_ERROR_UNKNOWN;
    }
    struct build build = {0};
    pipeline_describe(device, &device->allocator, compute, &build);
    if (!build.skipped)
        write_key(out, build.given.data ? build.key : code_key(device->physical->code_identity, &build.request));
    shader_release(&device->allocator, &build);
    return build.result;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_ReleaseCapturedPipelineDataKHR(VkDevice device,
                                                                   const VkReleaseCapturedPipelineDataInfoKHR *info,
                                                                   const VkAllocationCallbacks *callbacks)
{
    struct pipeline *pipeline = pipeline_from(info->pipeline);
    free(pipeline->code.data);
    pipeline->code.data = NULL;
    return VK_SUCCESS;
}
