/* Vulkan, through a loader that is opened when it is needed: most commands work without one. */
#pragma once

#include <stdbool.h>

#define VK_NO_PROTOTYPES
#include <vulkan/vulkan_core.h>

struct client {
    PFN_vkGetInstanceProcAddr find;
    VkInstance instance;
    VkPhysicalDevice physical; /* Tuff */
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceVulkan11Properties properties_11;
    VkPhysicalDeviceVulkan12Properties properties_12;
    char trouble[512];
};

#define CLIENT_CALL(client, name) ((PFN_##name)(client)->find((client)->instance, #name))

/* Looks for Tuff among the devices that the environment gives. If this fails, `trouble` says why. */
bool client_open(struct client *client);
void client_close(struct client *client);
