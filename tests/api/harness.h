/* What the API tests share: a device reached through the loader and under the validation layer, with every feature and
 * extension on, and short ways to make buffers and kernels. Whatever a helper makes is destroyed when the test ends.
 * A message from the validation layer fails the test. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include <cmocka.h>

#include "tuff/vulkan.h"
#include "util/macros.h"

#define TYPE(name) .sType = VK_STRUCTURE_TYPE_##name
#define assert_success(call) assert_int_equal(call, VK_SUCCESS)
#define INSTANCE_FUNCTION(name) ((PFN_##name)vkGetInstanceProcAddr(gpu.instance, #name))
#define DEVICE_FUNCTION(name) ((PFN_##name)vkGetDeviceProcAddr(gpu.device, #name))

/* A test with a device of its own. */
#define GPU_TEST(name) cmocka_unit_test_setup_teardown(name, gpu_setup, gpu_teardown)

/* The same without the validation layer, for bad input and for commands that the layer does not know. */
#define UNVALIDATED_TEST(name) cmocka_unit_test_setup_teardown(name, gpu_setup_unvalidated, gpu_teardown)

/* A validated test under TUFF_COMPAT. */
#define COMPAT_TEST(name) cmocka_unit_test_setup_teardown(name, gpu_setup_compat, gpu_teardown)

/* A test in check mode, without the validation layer. */
#define CHECKED_TEST(name) cmocka_unit_test_setup_teardown(name, gpu_setup_checked, gpu_teardown)

/* A shader's text: GLSL(layout(local_size_x = 1) in; void main() {}). Common extensions are enabled. */
#define GLSL(...) #__VA_ARGS__

struct gpu {
    VkInstance instance;
    VkPhysicalDevice physical;
    VkDevice device;
    VkQueue queues[2];
    VkCommandPool pool;
    VkCommandBuffer commands; /* always recording; gpu_run submits it */
    VkDebugUtilsMessengerEXT messenger;
    size_t first_deferred;
    /* For the next device. */
    bool without_robustness;
    VkDeviceQueueCreateFlags queue_flags;
};

/* For a second device, keep a copy of this, set up, tear down, and put the copy back. */
extern struct gpu gpu;

/* If set, it is called between the making of the instance and that of the device. */
extern void (*gpu_before_device)(void);

int gpu_setup(void **state);
int gpu_setup_unvalidated(void **state);
int gpu_setup_compat(void **state);
int gpu_setup_checked(void **state);
int gpu_teardown(void **state);

bool validation_layer_is_installed(void);

/* How many errors the validation layer has reported. They no longer fail the test. */
unsigned validation_complaints_take(void);

/* Makes the device anew, for instance after a setting has changed. */
void gpu_reopen(void);

/* Destroys a handle when the test ends, latest first: gpu_defer(vkDestroyImage, image). */
#define gpu_defer(destroy, handle) gpu_defer_call((void (*)(void))(destroy), handle)
void gpu_defer_call(void (*destroy)(void), void *handle);

/* Submits gpu.commands, waits for it and begins it again. */
void gpu_run(void);

/* The same, and returns what check mode says of it. */
const char *gpu_findings(void);

/* A command buffer that has been begun for simultaneous use. */
VkCommandBuffer commands_begin(VkCommandBufferLevel level);
void commands_barrier(VkCommandBuffer commands); /* everything before, against everything after */
void commands_submit(VkQueue queue, VkCommandBuffer ended, VkFence fence);
void commands_submit_and_wait(VkCommandBuffer ended); /* on queue 0 */

/* Zeroed and mapped memory; `mapped` may be NULL. */
VkDeviceMemory test_memory_create(VkMemoryRequirements requirements, void **mapped);

struct test_buffer {
    VkBuffer handle;
    VkDeviceAddress address;
    VkDeviceSize size;
    union {
        uint32_t *words;
        float *floats;
        uint8_t *bytes;
    };
};

/* Zeroed and mapped, for every usage. */
struct test_buffer test_buffer_create(VkDeviceSize size);
struct test_buffer test_buffer_create_for(VkDeviceSize size, VkBufferUsageFlags usage); /* one of an extension, too */

/* For no other usage, and with an `address` of 0. */
struct test_buffer test_buffer_create_only_for(VkDeviceSize size, VkBufferUsageFlags usage);

struct spirv {
    uint32_t *words;
    size_t size; /* in bytes */
};

/* Compiles a compute shader, which gets a #version line and common extensions unless it has its own #version.
 * It becomes SPIR-V 1.5, unless it has the comment "// SPIR-V 1.6". */
struct spirv spirv_from_glsl(const char *glsl);
VkShaderModule test_module_create(const char *glsl);

/* With 256 bytes of push constants. */
VkPipelineLayout test_layout_create(const VkDescriptorSetLayout *sets, uint32_t count);
VkComputePipelineCreateInfo test_pipeline_info(const char *glsl, VkPipelineLayout layout);
VkPipeline test_pipeline_from(const VkComputePipelineCreateInfo *info, VkPipelineCache cache);
VkPipeline test_pipeline_create(const char *glsl, VkPipelineLayout layout);

struct test_kernel {
    VkPipeline pipeline;
    VkPipelineLayout layout;
    VkDescriptorSetLayout set_layout; /* for push descriptors */
};

/* Binding `i` of set 0 is one descriptor of `types[i]`, or a storage buffer if `types` is NULL. */
struct test_kernel test_kernel_create(const char *glsl, const VkDescriptorType *types, uint32_t count);
struct test_kernel test_kernel_layout(const VkDescriptorType *types, uint32_t count); /* without the pipeline */

/* Binds the pipeline, and pushes `buffers` as the first `count` bindings. */
void test_kernel_bind(VkCommandBuffer commands, const struct test_kernel *kernel, const struct test_buffer *buffers,
                      uint32_t count);

/* Records workgroups that count themselves in the buffer's first word, and run until its second is set. */
struct test_buffer test_dispatch_endless(VkCommandBuffer commands, uint32_t workgroups);

/* From a pool of its own. */
VkDescriptorSet test_set_create(VkDescriptorSetLayout layout, const VkDescriptorPoolCreateInfo *pool);

VkFence test_fence_create(void);
VkSemaphore test_semaphore_create(VkSemaphoreType type);

/* Collects what is written to stderr between the two calls. The text lasts until the next capture. */
void stderr_capture(void);
const char *stderr_release(void);
void assert_one_line_with(const char *text, const char *part);

/* Runs a function in a forked process, and later checks that it passed. */
pid_t child_start(void (*run)(void));
void child_check(pid_t child);
int child_status(pid_t child); /* as waitpid gives it */

/* In a child: has the test skipped unless the system allowed what the child asked for. */
void child_needs(bool allowed);
