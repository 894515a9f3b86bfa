/* Buffers that a test destroys itself, names, pipelines from modules as they are, and the collecting of reports. */
#include "support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

char heard[8192];

bool text_has(const char *text, const char *part)
{
    if (!strstr(text, part))
        print_error("\"%s\" is not in:\n%s\n", part, text);
    return strstr(text, part);
}

static VKAPI_ATTR VkBool32 VKAPI_CALL hear(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                           VkDebugUtilsMessageTypeFlagsEXT types,
                                           const VkDebugUtilsMessengerCallbackDataEXT *data, void *user)
{
    (void)snprintf(heard + strlen(heard), sizeof heard - strlen(heard), "<%s>%s", data->pMessageIdName, data->pMessage);
    return VK_FALSE;
}

static void stop_listening(VkDevice device, VkDebugUtilsMessengerEXT messenger, const VkAllocationCallbacks *callbacks)
{
    INSTANCE_FUNCTION(vkDestroyDebugUtilsMessengerEXT)(gpu.instance, messenger, callbacks);
}

void checking_begin(const char *check, const char *suppress, bool is_robust)
{
    setenv("TUFF_CHECK", check, 1);
    setenv("TUFF_CHECK_SUPPRESS", suppress, 1);
    gpu.without_robustness = !is_robust;
    stderr_capture();
    gpu_reopen();
    const VkDebugUtilsMessengerCreateInfoEXT info = {TYPE(DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT),
                                                     .messageSeverity = 0x1110,
                                                     VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT, hear};
    VkDebugUtilsMessengerEXT messenger;
    assert_success(INSTANCE_FUNCTION(vkCreateDebugUtilsMessengerEXT)(gpu.instance, &info, NULL, &messenger));
    gpu_defer(stop_listening, messenger);
    heard[0] = '\0';
}

const char *checking_end(void)
{
    gpu_run();
    unsetenv("TUFF_CHECK");
    unsetenv("TUFF_CHECK_SUPPRESS");
    gpu_reopen();
    return stderr_release();
}
