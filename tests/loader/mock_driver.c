/* A driver with one device of the type DEVICE_TYPE, which can be listed and nothing more. */
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_icd.h>

#include "util/macros.h"

#define EXPORTED __attribute__((visibility("default")))

struct instance {
    VK_LOADER_DATA own, device;
};

static VkResult create_instance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator,
                                struct instance **instance)
{
    *instance = malloc(sizeof **instance);
    if (!*instance)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    **instance = (struct instance){{ICD_LOADER_MAGIC}, {ICD_LOADER_MAGIC}};
    return VK_SUCCESS;
}

static void destroy_instance(struct instance *instance, const VkAllocationCallbacks *allocator)
{
    free(instance);
}

static VkResult list_devices(struct instance *instance, uint32_t *count, VK_LOADER_DATA **devices)
{
    if (devices && *count == 0)
        return VK_INCOMPLETE;
    if (devices)
        devices[0] = &instance->device;
    *count = 1;
    return VK_SUCCESS;
}

static VkResult list_instance_extensions(const char *layer, uint32_t *count, VkExtensionProperties *extensions)
{
    *count = 0;
    return VK_SUCCESS;
}

static VkResult list_device_extensions(VkPhysicalDevice device, const char *layer, uint32_t *count,
                                       VkExtensionProperties *extensions)
{
    return list_instance_extensions(layer, count, extensions);
}

static void get_properties(VkPhysicalDevice device, VkPhysicalDeviceProperties *properties)
{
    *properties = (VkPhysicalDeviceProperties){VK_API_VERSION_1_0, .vendorID = 0x1234, .deviceType = DEVICE_TYPE,
                                               .deviceName = "Mock"};
}

EXPORTED VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *pVersion)
{
    *pVersion = MIN(*pVersion, 3);
    return VK_SUCCESS;
}

/* The loader insists on some functions that listing never calls. */
EXPORTED PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *pName)
{
    static const struct {
        const char *name;
        PFN_vkVoidFunction function;
    } functions[] = {
        {"vkCreateInstance", (PFN_vkVoidFunction)create_instance},
        {"vkDestroyInstance", (PFN_vkVoidFunction)destroy_instance},
        {"vkEnumeratePhysicalDevices", (PFN_vkVoidFunction)list_devices},
        {"vkEnumerateInstanceExtensionProperties", (PFN_vkVoidFunction)list_instance_extensions},
        {"vkEnumerateDeviceExtensionProperties", (PFN_vkVoidFunction)list_device_extensions},
        {"vkGetPhysicalDeviceProperties", (PFN_vkVoidFunction)get_properties},
        {"vkCreateDevice", abort},
        {"vkGetDeviceProcAddr", abort},
        {"vkGetPhysicalDeviceFeatures", abort},
        {"vkGetPhysicalDeviceFormatProperties", abort},
        {"vkGetPhysicalDeviceImageFormatProperties", abort},
        {"vkGetPhysicalDeviceMemoryProperties", abort},
        {"vkGetPhysicalDeviceQueueFamilyProperties", abort},
        {"vkGetPhysicalDeviceSparseImageFormatProperties", abort},
    };
    for (size_t i = 0; i < COUNT_OF(functions); i++)
        if (strcmp(functions[i].name, pName) == 0)
            return functions[i].function;
    return NULL;
}
