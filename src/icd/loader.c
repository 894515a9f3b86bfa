/* The functions that the loader calls by name, and the look-up of all others. */
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_icd.h>

#include "icd/device.h"
#include "icd/physical/compat.h"
#include "icd/tables.h"

#define EXPORTED __attribute__((visibility("default")))

enum { LOADER_INTERFACE = 7 };

static int compare_name(const void *name, const void *entry)
{
    return strcmp(name, ((const struct entry_point *)entry)->name);
}

static const struct entry_point *entry_find(const char *name)
{
    return name ? bsearch(name, entry_points, entry_point_count, sizeof *entry_points, compare_name) : NULL;
}

/* Without a device, any extension of a device may yet be enabled. */
static bool entry_is_enabled(const struct entry_point *entry, const struct instance *instance,
                             const struct device *device)
{
    for (unsigned i = 0; i < entry->extension_count; i++) {
        unsigned extension = entry->extensions[i];
        if (extensions[extension].of_instance ? instance->extensions[extension]
                                              : !device || device->extensions[extension])
            return true;
    }
    return entry->version <= (device ? instance->api_version : VK_API_VERSION_1_4);
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL tuff_GetInstanceProcAddr(VkInstance instance, const char *name)
{
    const struct entry_point *entry = entry_find(name);
    if (!entry)
        return instance && instance_from(instance)->settings.compat ? compat_function(name, false) : NULL;
    if (entry->level == ENTRY_GLOBAL || entry->function == (PFN_vkVoidFunction)tuff_GetInstanceProcAddr)
        return entry->function;
    return instance && entry_is_enabled(entry, instance_from(instance), NULL) ? entry->function : NULL;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL tuff_GetDeviceProcAddr(VkDevice handle, const char *name)
{
    const struct device *device = device_from(handle);
    const struct entry_point *entry = entry_find(name);
    if (device && !entry && device->physical->instance->settings.compat)
        return compat_function(name, true);
    if (!device || !entry || entry->level != ENTRY_DEVICE)
        return NULL;
    return entry_is_enabled(entry, device->physical->instance, device) ? entry->function : NULL;
}

EXPORTED VKAPI_ATTR VkResult VKAPI_CALL vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *pVersion)
{
    *pVersion = MIN(*pVersion, LOADER_INTERFACE);
    return VK_SUCCESS;
}

EXPORTED VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vk_icdGetPhysicalDeviceProcAddr(VkInstance instance,
                                                                                  const char *pName)
{
    const struct entry_point *entry = entry_find(pName);
    return entry && entry->level == ENTRY_PHYSICAL_DEVICE ? tuff_GetInstanceProcAddr(instance, pName) : NULL;
}

EXPORTED VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL vk_icdGetInstanceProcAddr(VkInstance instance, const char *pName)
{
    if (pName && strcmp(pName, "vk_icdNegotiateLoaderICDInterfaceVersion") == 0)
        return (PFN_vkVoidFunction)vk_icdNegotiateLoaderICDInterfaceVersion;
    if (pName && strcmp(pName, "vk_icdGetPhysicalDeviceProcAddr") == 0)
        return (PFN_vkVoidFunction)vk_icdGetPhysicalDeviceProcAddr;
    return tuff_GetInstanceProcAddr(instance, pName);
}
