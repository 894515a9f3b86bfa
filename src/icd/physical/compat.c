/* Everything that TUFF_COMPAT=1 changes. Only answers to queries do: whatever would draw or present is refused. */
#include "icd/physical/compat.h"

#include <string.h>

#include "icd/tables.h"

void compat_claim(struct physical_device *physical)
{
    /* wgpu, slangpy and Taichi look for a graphics queue although they only compute. */
    physical->queue_flags |= VK_QUEUE_GRAPHICS_BIT;
    /* wgpu hides a driver whose major version is zero. This is the least claim that is not. */
    physical->properties.conformanceVersion = (VkConformanceVersion){.major = 1};
}

/* slangpy enables these without asking whether they exist. The loader makes the surfaces. */
const VkExtensionProperties *compat_extension(unsigned index, bool of_instance)
{
    static const VkExtensionProperties surfaces[] = {
        {VK_KHR_SURFACE_EXTENSION_NAME, VK_KHR_SURFACE_SPEC_VERSION},
        {"VK_KHR_xlib_surface", 6}, /* Its header needs Xlib's. */
    };
    static const VkExtensionProperties swapchain = {VK_KHR_SWAPCHAIN_EXTENSION_NAME, VK_KHR_SWAPCHAIN_SPEC_VERSION};
    if (of_instance)
        return index < COUNT_OF(surfaces) ? &surfaces[index] : NULL;
    return index == 0 ? &swapchain : NULL;
}

static VKAPI_ATTR VkResult VKAPI_CALL GetPhysicalDeviceSurfaceSupportKHR(VkPhysicalDevice physical, uint32_t family,
                                                                         VkSurfaceKHR surface, VkBool32 *supported)
{
    graphics_refuse("Presenting to a surface");
    *supported = false;
    return VK_SUCCESS;
}

static VKAPI_ATTR VkBool32 VKAPI_CALL GetPhysicalDeviceXlibPresentationSupportKHR(VkPhysicalDevice physical,
                                                                                  uint32_t family, void *display,
                                                                                  unsigned long visual)
{
    return false;
}

static VKAPI_ATTR void VKAPI_CALL DestroySwapchainKHR(VkDevice device, VkSwapchainKHR swapchain,
                                                      const VkAllocationCallbacks *callbacks)
{
}

#define REFUSAL(name, ...)                                  \
    static VKAPI_ATTR VkResult VKAPI_CALL name(__VA_ARGS__) \
    {                                                       \
        graphics_refuse("vk" #name);                        \
        return VK_ERROR_UNKNOWN;                            \
    }

REFUSAL(GetPhysicalDeviceSurfaceCapabilitiesKHR, VkPhysicalDevice physical, VkSurfaceKHR surface,
        VkSurfaceCapabilitiesKHR *out)
REFUSAL(GetPhysicalDeviceSurfaceFormatsKHR, VkPhysicalDevice physical, VkSurfaceKHR surface, uint32_t *count,
        VkSurfaceFormatKHR *out)
REFUSAL(GetPhysicalDeviceSurfacePresentModesKHR, VkPhysicalDevice physical, VkSurfaceKHR surface, uint32_t *count,
        VkPresentModeKHR *out)
REFUSAL(GetPhysicalDevicePresentRectanglesKHR, VkPhysicalDevice physical, VkSurfaceKHR surface, uint32_t *count,
        VkRect2D *out)
REFUSAL(GetDeviceGroupPresentCapabilitiesKHR, VkDevice device, VkDeviceGroupPresentCapabilitiesKHR *out)
REFUSAL(GetDeviceGroupSurfacePresentModesKHR, VkDevice device, VkSurfaceKHR surface,
        VkDeviceGroupPresentModeFlagsKHR *out)
REFUSAL(CreateSwapchainKHR, VkDevice device, const VkSwapchainCreateInfoKHR *info,
        const VkAllocationCallbacks *callbacks, VkSwapchainKHR *out)
REFUSAL(GetSwapchainImagesKHR, VkDevice device, VkSwapchainKHR swapchain, uint32_t *count, VkImage *out)
REFUSAL(AcquireNextImageKHR, VkDevice device, VkSwapchainKHR swapchain, uint64_t timeout, VkSemaphore semaphore,
        VkFence fence, uint32_t *out)
REFUSAL(AcquireNextImage2KHR, VkDevice device, const VkAcquireNextImageInfoKHR *info, uint32_t *out)
REFUSAL(QueuePresentKHR, VkQueue queue, const VkPresentInfoKHR *info)

#define ENTRY(name, level) {"vk" #name, (PFN_vkVoidFunction)(name), ENTRY_##level}

PFN_vkVoidFunction compat_function(const char *name, bool of_device_only)
{
    static const struct entry_point entries[] = {
        ENTRY(GetPhysicalDeviceSurfaceSupportKHR, PHYSICAL_DEVICE),
        ENTRY(GetPhysicalDeviceXlibPresentationSupportKHR, PHYSICAL_DEVICE),
        ENTRY(GetPhysicalDeviceSurfaceCapabilitiesKHR, PHYSICAL_DEVICE),
        ENTRY(GetPhysicalDeviceSurfaceFormatsKHR, PHYSICAL_DEVICE),
        ENTRY(GetPhysicalDeviceSurfacePresentModesKHR, PHYSICAL_DEVICE),
        ENTRY(GetPhysicalDevicePresentRectanglesKHR, PHYSICAL_DEVICE),
        ENTRY(GetDeviceGroupPresentCapabilitiesKHR, DEVICE),
        ENTRY(GetDeviceGroupSurfacePresentModesKHR, DEVICE),
        ENTRY(CreateSwapchainKHR, DEVICE),
        ENTRY(DestroySwapchainKHR, DEVICE),
        ENTRY(GetSwapchainImagesKHR, DEVICE),
        ENTRY(AcquireNextImageKHR, DEVICE),
        ENTRY(AcquireNextImage2KHR, DEVICE),
        ENTRY(QueuePresentKHR, DEVICE),
    };
    for (size_t i = 0; name && i < COUNT_OF(entries); i++) {
        if (strcmp(entries[i].name, name) == 0 && (!of_device_only || entries[i].level == ENTRY_DEVICE))
            return entries[i].function;
    }
    return NULL;
}
