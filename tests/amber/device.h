/* The Vulkan device that a script runs on, and what the script requires of it. */
#pragma once

#include <vulkan/vulkan_core.h>

#include "reader.h"

#define CHECK(call) device_check(call, #call)

struct device {
    VkInstance instance;
    VkPhysicalDevice physical;
    VkPhysicalDeviceLimits limits;
    VkPhysicalDeviceVulkan11Properties properties11;
    VkPhysicalDeviceVulkan12Properties properties12;
    VkPhysicalDeviceVulkan13Properties properties13;

    /* Null until device_start. */
    VkDevice handle;
    VkQueue queue;
    uint32_t queue_family;
};

extern struct device device;

/* Fails the script unless the call succeeded. */
void device_check(VkResult result, const char *call);

/* Takes the loader's first device. With `validate`, an error from the Khronos layer fails the script. */
void device_open(bool validate);

/* Skips the script unless the device has an extension, or a feature or property as Amber names it. */
void device_require(const char *name);

/* Creates the logical device, once, with all that it offers a shader. Robustness is on only if it was required. */
void device_start(void);

/* Memory for a resource; `mapped` asks for coherent host access. */
VkDeviceMemory device_allocate(VkMemoryRequirements requirements, bool mapped);

void device_close(void);
