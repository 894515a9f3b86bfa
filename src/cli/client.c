/* Opens the loader, and finds Tuff among its devices. */
#include "cli/client.h"

#include <dlfcn.h>
#include <string.h>

#include "cli/cli.h"

enum { MAX_DEVICES = 64 };

static bool is_tuff(struct client *client, VkPhysicalDevice physical)
{
    CLIENT_CALL(client, vkGetPhysicalDeviceProperties)(physical, &client->properties);
    if (client->properties.apiVersion < VK_API_VERSION_1_2)
        return false;
    client->properties_12.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_PROPERTIES;
    client->properties_11.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES;
    client->properties_11.pNext = &client->properties_12;
    VkPhysicalDeviceProperties2 all = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &client->properties_11};
    CLIENT_CALL(client, vkGetPhysicalDeviceProperties2)(physical, &all);
    return strcmp(client->properties_12.driverName, "Tuff") == 0;
}

bool client_open(struct client *client)
{
    *client = (struct client){0};
    void *loader = loader_open();
    client->find = loader ? (PFN_vkGetInstanceProcAddr)dlsym(loader, "vkGetInstanceProcAddr") : NULL;
    if (!client->find) {
        (void)snprintf(client->trouble, sizeof client->trouble,
                       "there is no Vulkan loader (%s); install libvulkan1 or vulkan-loader", dlerror());
        return false;
    }

    const VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .pApplicationName = "tuff",
                                           .apiVersion = VK_API_VERSION_1_3};
    const VkInstanceCreateInfo info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    VkInstance instance;
    if (CLIENT_CALL(client, vkCreateInstance)(&info, NULL, &instance) == VK_SUCCESS) {
        client->instance = instance;
        VkPhysicalDevice devices[MAX_DEVICES];
        uint32_t count = MAX_DEVICES;
        if (CLIENT_CALL(client, vkEnumeratePhysicalDevices)(instance, &count, devices) < 0)
            count = 0;
        for (uint32_t i = 0; i < count; i++) {
            if (is_tuff(client, devices[i])) {
                client->physical = devices[i];
                return true;
            }
        }
    }
    client_close(client);
    (void)snprintf(client->trouble, sizeof client->trouble,
                   "the loader cannot use the driver that %s names; VK_LOADER_DEBUG=error,warn makes it say why",
                   driver_manifest());
    return false;
}

void client_close(struct client *client)
{
    if (client->instance)
        CLIENT_CALL(client, vkDestroyInstance)(client->instance, NULL);
    client->instance = VK_NULL_HANDLE;
}
