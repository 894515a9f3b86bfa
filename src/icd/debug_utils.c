/* VK_EXT_debug_utils: messengers get the driver's complaints. Names are in object.c; labels and tags are for tools. */
#include <stdarg.h>
#include <stdio.h>

#include "icd/instance.h"
#include "util/list.h"
#include "util/log.h"

struct messenger {
    struct messenger *next, **link;
    VkDebugUtilsMessengerCreateInfoEXT info;
};

DEFINE_HANDLE(messenger, VkDebugUtilsMessengerEXT)

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateDebugUtilsMessengerEXT(VkInstance handle,
                                                                 const VkDebugUtilsMessengerCreateInfoEXT *info,
                                                                 const VkAllocationCallbacks *callbacks,
                                                                 VkDebugUtilsMessengerEXT *out)
{
    struct instance *instance = instance_from(handle);
    struct host_allocator allocator =
        host_allocator_choose(&instance->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    struct messenger *messenger = host_allocate(&allocator, sizeof *messenger);
    if (!messenger)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    messenger->info = *info;
    pthread_mutex_lock(&instance->messenger_lock);
    LIST_PUSH(&instance->messengers, messenger);
    pthread_mutex_unlock(&instance->messenger_lock);
    *out = messenger_handle(messenger);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyDebugUtilsMessengerEXT(VkInstance handle, VkDebugUtilsMessengerEXT doomed,
                                                              const VkAllocationCallbacks *callbacks)
{
    struct instance *instance = instance_from(handle);
    struct messenger *messenger = messenger_from(doomed);
    if (!messenger)
        return;
    pthread_mutex_lock(&instance->messenger_lock);
    LIST_UNLINK(messenger);
    pthread_mutex_unlock(&instance->messenger_lock);
    struct host_allocator allocator =
        host_allocator_choose(&instance->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    host_free(&allocator, messenger);
}

VKAPI_ATTR void VKAPI_CALL tuff_SubmitDebugUtilsMessageEXT(VkInstance handle,
                                                           VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                                           VkDebugUtilsMessageTypeFlagsEXT types,
                                                           const VkDebugUtilsMessengerCallbackDataEXT *data)
{
    struct instance *instance = instance_from(handle);
    pthread_mutex_lock(&instance->messenger_lock);
    for (const struct messenger *messenger = instance->messengers; messenger; messenger = messenger->next) {
        const VkDebugUtilsMessengerCreateInfoEXT *info = &messenger->info;
        if (info->messageSeverity & severity && info->messageType & types)
            info->pfnUserCallback(severity, types, data, info->pUserData);
    }
    pthread_mutex_unlock(&instance->messenger_lock);
}

void instance_report(struct instance *instance, const char *format, ...)
{
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    log_line("%s", message);
    const VkDebugUtilsMessengerCallbackDataEXT data = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT,
        .pMessageIdName = "tuff",
        .pMessage = message,
    };
    tuff_SubmitDebugUtilsMessageEXT(instance_handle(instance), VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
                                    VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT, &data);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_SetDebugUtilsObjectTagEXT(VkDevice device, const VkDebugUtilsObjectTagInfoEXT *info)
{
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_QueueBeginDebugUtilsLabelEXT(VkQueue queue, const VkDebugUtilsLabelEXT *label)
{
}
VKAPI_ATTR void VKAPI_CALL tuff_QueueInsertDebugUtilsLabelEXT(VkQueue queue, const VkDebugUtilsLabelEXT *label)
{
}
VKAPI_ATTR void VKAPI_CALL tuff_QueueEndDebugUtilsLabelEXT(VkQueue queue)
{
}
VKAPI_ATTR void VKAPI_CALL tuff_CmdBeginDebugUtilsLabelEXT(VkCommandBuffer handle, const VkDebugUtilsLabelEXT *label)
{
}
VKAPI_ATTR void VKAPI_CALL tuff_CmdInsertDebugUtilsLabelEXT(VkCommandBuffer handle, const VkDebugUtilsLabelEXT *label)
{
}
VKAPI_ATTR void VKAPI_CALL tuff_CmdEndDebugUtilsLabelEXT(VkCommandBuffer handle)
{
}
