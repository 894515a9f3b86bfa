/* The Vulkan that every example needs: a device, buffers, kernels and one command buffer.
 *
 * Nothing here is particular to Tuff. An error prints a line and ends the program. */
#pragma once

#include <stddef.h>
#include <vulkan/vulkan_core.h>

struct example {
    char device_name[VK_MAX_PHYSICAL_DEVICE_NAME_SIZE];
    VkInstance instance;
    VkPhysicalDevice physical_device;
    VkDevice device;
    VkQueue queue;
    VkCommandPool pool;
    VkCommandBuffer commands; /* ready to record into */
    VkPipelineLayout layout;  /* push constants only: shaders reach buffers by address */
};

struct buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    VkDeviceAddress address;
    void *data; /* mapped, and zero at first */
};

/* Opens the loader's first device; VK_DRIVER_FILES decides whose that is. */
struct example example_open(void);
/* The same with extensions, of which the last is NULL, and a chain of feature structures. */
struct example example_open_with(const char *const *extensions, void *features);
void example_close(struct example *example);

struct buffer example_buffer(const struct example *example, size_t size);
struct buffer example_buffer_for(const struct example *example, size_t size, VkBufferUsageFlags usage);
void example_free_buffer(const struct example *example, struct buffer buffer);

/* Destroy it with vkDestroyPipeline. */
VkPipeline example_kernel(const struct example *example, const uint32_t *spirv, size_t size);

/* Lets later commands and the host see what earlier commands wrote, indirect counts included. */
void example_barrier(const struct example *example);

/* Submits what was recorded, waits for it and starts a new recording. */
void example_run(const struct example *example);

void example_check(VkResult result, const char *call);

double example_milliseconds(void);

void example_write_png(const char *path, const void *rgba, uint32_t width, uint32_t height);
