/* Buffers that a test destroys itself, names, and pipelines from modules as they are. */
#include "support.h"

struct loose_buffer loose_buffer_create(VkDeviceSize size)
{
    const VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), .size = size,
                                     VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT |
                                         VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
    const VkMemoryAllocateFlagsInfo flags = {TYPE(MEMORY_ALLOCATE_FLAGS_INFO), NULL,
                                             VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    struct loose_buffer buffer;
    assert_success(vkCreateBuffer(gpu.device, &info, NULL, &buffer.handle));
    assert_success(vkAllocateMemory(gpu.device,
                                    &(VkMemoryAllocateInfo){TYPE(MEMORY_ALLOCATE_INFO), &flags, align_up(size, 256)},
                                    NULL, &buffer.memory));
    assert_success(vkBindBufferMemory(gpu.device, buffer.handle, buffer.memory, 0));
    buffer.address = vkGetBufferDeviceAddress(
        gpu.device, &(VkBufferDeviceAddressInfo){TYPE(BUFFER_DEVICE_ADDRESS_INFO), NULL, buffer.handle});
    return buffer;
}

void name_object(VkObjectType type, void *handle, const char *name)
{
    const VkDebugUtilsObjectNameInfoEXT info = {TYPE(DEBUG_UTILS_OBJECT_NAME_INFO_EXT), NULL, type, (uintptr_t)handle,
                                                name};
    assert_success(INSTANCE_FUNCTION(vkSetDebugUtilsObjectNameEXT)(gpu.device, &info));
}

VkResult pipeline_from_words(struct spirv spirv, VkPipelineLayout layout, VkPipeline *pipeline)
{
    const VkShaderModuleCreateInfo code = {TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = spirv.size, spirv.words};
    VkComputePipelineCreateInfo info = {
        TYPE(COMPUTE_PIPELINE_CREATE_INFO),
        .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"},
        layout,
    };
    assert_success(vkCreateShaderModule(gpu.device, &code, NULL, &info.stage.module));
    gpu_defer(vkDestroyShaderModule, info.stage.module);
    VkResult result = vkCreateComputePipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, pipeline);
    gpu_defer(vkDestroyPipeline, *pipeline);
    return result;
}

int teardown_despite_reports(void **state)
{
    gpu_teardown(state);
    return 0;
}
