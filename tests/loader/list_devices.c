/* Prints the devices' names in the loader's order, for a program of Vulkan 1.MINOR.
 *
 * usage: list-devices [MINOR] */
#include <stdio.h>
#include <stdlib.h>
#include <vulkan/vulkan_core.h>

#include "util/macros.h"

int main(int count, char **words)
{
    const VkApplicationInfo application = {
        VK_STRUCTURE_TYPE_APPLICATION_INFO,
        .apiVersion = VK_MAKE_API_VERSION(0, 1, count > 1 ? strtoul(words[1], NULL, 10) : 3, 0)};
    const VkInstanceCreateInfo info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    VkInstance instance;
    VkPhysicalDevice devices[16];
    uint32_t device_count = COUNT_OF(devices);
    if (vkCreateInstance(&info, NULL, &instance) != VK_SUCCESS ||
        vkEnumeratePhysicalDevices(instance, &device_count, devices) != VK_SUCCESS)
        return EXIT_FAILURE;
    for (uint32_t i = 0; i < device_count; i++) {
        VkPhysicalDeviceProperties properties;
        vkGetPhysicalDeviceProperties(devices[i], &properties);
        puts(properties.deviceName);
    }
    vkDestroyInstance(instance, NULL);
    return EXIT_SUCCESS;
}
