/* What TUFF_COMPAT=1 claims. format_features.c adds the attachment formats, and icd/graphics does what a render pass
 * can do without a rasteriser. Whatever would present is refused. */
#include "icd/physical/compat.h"

#include <string.h>

#include "icd/images/image.h"
#include "icd/tables.h"
#include "util/log.h"

/* Dawn and wgpu work out WebGPU's limits from these, also those for compute shaders. */
static void raise_graphics_limits(VkPhysicalDeviceLimits *limits)
{
    /* Dawn refuses a device with fewer than 72. */
    limits->maxVertexOutputComponents = limits->maxFragmentInputComponents = 128;
    /* Both divide this among storage buffers, storage textures and attachments. */
    limits->maxFragmentCombinedOutputResources = limits->maxPerStageResources;
    /* Both allow no texture that is larger than a framebuffer, and Dawn none that is larger than a viewport. */
    limits->maxFramebufferWidth = limits->maxFramebufferHeight = IMAGE_MAX_EXTENT;
    limits->maxFramebufferLayers = IMAGE_MAX_LAYERS;
    limits->maxViewportDimensions[0] = limits->maxViewportDimensions[1] = IMAGE_MAX_EXTENT;
    limits->viewportBoundsRange[0] = -2 * IMAGE_MAX_EXTENT;
    limits->viewportBoundsRange[1] = 2 * IMAGE_MAX_EXTENT - 1;
}

void compat_claim(struct physical_device *physical)
{
    /* Dawn, wgpu, slangpy and Taichi look for a graphics queue although they only compute. */
    physical->queue_flags |= VK_QUEUE_GRAPHICS_BIT;
    /* wgpu hides a driver whose major version is zero. This is the least claim that is not. */
    physical->properties.conformanceVersion = (VkConformanceVersion){.major = 1};
    /* The validation layer instruments no shader, not even for debugPrintf, on a device without it. */
    physical->features.vertexPipelineStoresAndAtomics = true;
    raise_graphics_limits(&physical->properties.core.limits);
}

static void graphics_refuse(const char *command)
{
    log_line("%s is refused: Tuff is compute-only and has no graphics; see docs/features.md", command);
}

bool compat_admits(const struct physical_device *physical, const char *command)
{
    if (!physical->instance->settings.compat)
        graphics_refuse(command);
    return physical->instance->settings.compat;
}

/* slangpy enables surfaces and swapchains without asking whether they exist. The loader makes the surfaces. */
const VkExtensionProperties *compat_extension(unsigned index, bool of_instance)
{
    static const VkExtensionProperties surfaces[] = {
        {VK_KHR_SURFACE_EXTENSION_NAME, VK_KHR_SURFACE_SPEC_VERSION},
        {"VK_KHR_xlib_surface", 6}, /* Its header needs Xlib's. */
    };
    static const VkExtensionProperties swapchains[] = {
        {VK_KHR_SWAPCHAIN_EXTENSION_NAME, VK_KHR_SWAPCHAIN_SPEC_VERSION},
        /* Without it, wgpu warns that the adapter is "downlevel". */
        {VK_KHR_SWAPCHAIN_MUTABLE_FORMAT_EXTENSION_NAME, VK_KHR_SWAPCHAIN_MUTABLE_FORMAT_SPEC_VERSION},
    };
    if (of_instance)
        return index < COUNT_OF(surfaces) ? &surfaces[index] : NULL;
    return index < COUNT_OF(swapchains) ? &swapchains[index] : NULL;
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
