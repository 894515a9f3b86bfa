/* The little Vulkan that a benchmark needs: one device, mapped buffers, one command buffer. Any error ends the
 * process, which also frees everything. */
#pragma once

#include <stddef.h>
#include <vulkan/vulkan.h>

#include "util/macros.h"

#define TYPE(name) .sType = VK_STRUCTURE_TYPE_##name
#define CHECK(call) gpu_check(call, #call)

struct gpu {
    VkPhysicalDevice physical;
    VkDevice device;
    VkQueue queue;
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkFence fence;
};

struct mapped_buffer {
    VkBuffer handle;
    void *data;
    size_t size;
};

_Noreturn void die(const char *format, ...) PRINTF_LIKE(1);
double now_ms(void);
/* The caller frees the bytes, which end with an uncounted zero. */
void *file_read(const char *path, size_t *size);
void file_write(const char *path, const void *data, size_t size);

void gpu_check(VkResult result, const char *call);
/* Opens the first device, with every core feature that it has except robust access. */
struct gpu gpu_open(void);
VkDeviceMemory gpu_allocate(const struct gpu *gpu, VkMemoryRequirements needs, VkMemoryPropertyFlags flags);
struct mapped_buffer gpu_buffer(const struct gpu *gpu, size_t size);
void gpu_begin(const struct gpu *gpu);
/* Makes what shaders wrote visible to later shaders. */
void gpu_barrier(const struct gpu *gpu);
void gpu_end(const struct gpu *gpu);
/* Runs the commands, and returns the milliseconds from submission to the end of the wait. */
double gpu_submit(const struct gpu *gpu);
