/* The tests' memory, buffers, shaders and pipelines. */
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "harness.h"

static const char preamble[] = "#version 460\n"
                               "#extension GL_EXT_buffer_reference : enable\n"
                               "#extension GL_EXT_nonuniform_qualifier : enable\n"
                               "#extension GL_EXT_samplerless_texture_functions : enable\n"
                               "#extension GL_EXT_scalar_block_layout : enable\n"
                               "#extension GL_EXT_shader_atomic_int64 : enable\n"
                               "#extension GL_EXT_shader_explicit_arithmetic_types : enable\n"
                               "#extension GL_EXT_shader_image_load_formatted : enable\n"
                               "#extension GL_EXT_shader_realtime_clock : enable\n"
                               "#extension GL_KHR_shader_subgroup_arithmetic : enable\n";

VkDeviceMemory test_memory_create(VkMemoryRequirements requirements, void **mapped)
{
    const VkMemoryAllocateFlagsInfo flags = {TYPE(MEMORY_ALLOCATE_FLAGS_INFO),
                                             .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    const VkMemoryAllocateInfo info = {TYPE(MEMORY_ALLOCATE_INFO), &flags, requirements.size,
                                       (uint32_t)__builtin_ctz(requirements.memoryTypeBits)};
    VkDeviceMemory memory;
    assert_success(vkAllocateMemory(gpu.device, &info, NULL, &memory));
    gpu_defer(vkFreeMemory, memory);
    if (mapped)
        assert_success(vkMapMemory(gpu.device, memory, 0, VK_WHOLE_SIZE, 0, mapped));
    return memory;
}

struct test_buffer test_buffer_create(VkDeviceSize size)
{
    return test_buffer_create_for(size, 0);
}

struct test_buffer test_buffer_create_only_for(VkDeviceSize size, VkBufferUsageFlags usage)
{
    const VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), .size = size, .usage = usage};
    struct test_buffer buffer = {.size = size};
    assert_success(vkCreateBuffer(gpu.device, &info, NULL, &buffer.handle));
    VkMemoryRequirements requirements;
    vkGetBufferMemoryRequirements(gpu.device, buffer.handle, &requirements);
    void *mapped = NULL;
    assert_success(vkBindBufferMemory(gpu.device, buffer.handle, test_memory_create(requirements, &mapped), 0));
    gpu_defer(vkDestroyBuffer, buffer.handle);
    buffer.bytes = mapped;
    return buffer;
}

struct test_buffer test_buffer_create_for(VkDeviceSize size, VkBufferUsageFlags usage)
{
    usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
             VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT |
             VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
             VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
    struct test_buffer buffer = test_buffer_create_only_for(size, usage);
    buffer.address = vkGetBufferDeviceAddress(
        gpu.device, &(VkBufferDeviceAddressInfo){TYPE(BUFFER_DEVICE_ADDRESS_INFO), .buffer = buffer.handle});
    return buffer;
}

/* glslang takes longer to start than most tests take to run, so a process compiles each text once. */
static struct compiled {
    struct compiled *next;
    char *glsl;
    struct spirv spirv;
} *compiled;

static void run_glslang(const char *path, bool wants_spirv_1_6)
{
    char *const arguments[] = {GLSLANG,      "--quiet", "--target-env", wants_spirv_1_6 ? "vulkan1.3" : "vulkan1.2",
                               "-S",         "comp",    "-o",           (char *)path,
                               (char *)path, NULL};
    pid_t child = 0;
    int status = -1;
    if (posix_spawn(&child, GLSLANG, NULL, NULL, arguments, environ) == 0)
        waitpid(child, &status, 0);
    if (status != 0) {
        unlink(path);
        fail_msg("glslang failed");
    }
}

struct spirv spirv_from_glsl(const char *glsl)
{
    for (const struct compiled *known = compiled; known; known = known->next) {
        if (strcmp(known->glsl, glsl) == 0)
            return known->spirv;
    }
    char path[] = "/tmp/tuff-shader-XXXXXX";
    int file = mkstemp(path);
    if (file < 0)
        abort();
    dprintf(file, "%s%s\n", strstr(glsl, "#version") ? "" : preamble, glsl);
    run_glslang(path, strstr(glsl, "// SPIR-V 1.6")); /* replaces the file's content */

    size_t size = (size_t)lseek(file, 0, SEEK_END);
    struct compiled *entry = malloc(sizeof *entry + size);
    if (!entry)
        abort();
    *entry = (struct compiled){compiled, strdup(glsl), {(uint32_t *)(entry + 1), size}};
    compiled = entry;
    assert_int_equal(pread(file, entry->spirv.words, size, 0), size);
    close(file);
    unlink(path);
    return entry->spirv;
}

VkShaderModule test_module_create(const char *glsl)
{
    struct spirv spirv = spirv_from_glsl(glsl);
    const VkShaderModuleCreateInfo info = {TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = spirv.size, spirv.words};
    VkShaderModule module;
    assert_success(vkCreateShaderModule(gpu.device, &info, NULL, &module));
    gpu_defer(vkDestroyShaderModule, module);
    return module;
}

VkPipelineLayout test_layout_create(const VkDescriptorSetLayout *sets, uint32_t count)
{
    const VkPushConstantRange range = {VK_SHADER_STAGE_COMPUTE_BIT, 0, 256};
    const VkPipelineLayoutCreateInfo info = {TYPE(PIPELINE_LAYOUT_CREATE_INFO), .setLayoutCount = count, sets, 1,
                                             &range};
    VkPipelineLayout layout;
    assert_success(vkCreatePipelineLayout(gpu.device, &info, NULL, &layout));
    gpu_defer(vkDestroyPipelineLayout, layout);
    return layout;
}

VkComputePipelineCreateInfo test_pipeline_info(const char *glsl, VkPipelineLayout layout)
{
    return (VkComputePipelineCreateInfo){
        TYPE(COMPUTE_PIPELINE_CREATE_INFO),
        .flags = VK_PIPELINE_CREATE_DISPATCH_BASE_BIT,
        .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                  test_module_create(glsl), "main"},
        .layout = layout,
    };
}

VkPipeline test_pipeline_from(const VkComputePipelineCreateInfo *info, VkPipelineCache cache)
{
    VkPipeline pipeline;
    assert_success(vkCreateComputePipelines(gpu.device, cache, 1, info, NULL, &pipeline));
    gpu_defer(vkDestroyPipeline, pipeline);
    return pipeline;
}

VkPipeline test_pipeline_create(const char *glsl, VkPipelineLayout layout)
{
    const VkComputePipelineCreateInfo info = test_pipeline_info(glsl, layout);
    return test_pipeline_from(&info, VK_NULL_HANDLE);
}

struct test_kernel test_kernel_layout(const VkDescriptorType *types, uint32_t count)
{
    VkDescriptorSetLayoutBinding bindings[32];
    assert_true(count <= COUNT_OF(bindings));
    for (uint32_t i = 0; i < count; i++) {
        bindings[i] = (VkDescriptorSetLayoutBinding){i, types ? types[i] : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
                                                     VK_SHADER_STAGE_COMPUTE_BIT};
    }
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO),
                                                  .flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT, count,
                                                  bindings};
    struct test_kernel kernel = {0};
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &kernel.set_layout));
    gpu_defer(vkDestroyDescriptorSetLayout, kernel.set_layout);
    kernel.layout = test_layout_create(&kernel.set_layout, 1);
    return kernel;
}

struct test_kernel test_kernel_create(const char *glsl, const VkDescriptorType *types, uint32_t count)
{
    struct test_kernel kernel = test_kernel_layout(types, count);
    kernel.pipeline = test_pipeline_create(glsl, kernel.layout);
    return kernel;
}

void test_kernel_bind(VkCommandBuffer commands, const struct test_kernel *kernel, const struct test_buffer *buffers,
                      uint32_t count)
{
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel->pipeline);
    for (uint32_t i = 0; i < count; i++) {
        const VkDescriptorBufferInfo buffer = {buffers[i].handle, 0, VK_WHOLE_SIZE};
        const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .dstBinding = i, .descriptorCount = 1,
                                            VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, .pBufferInfo = &buffer};
        DEVICE_FUNCTION(vkCmdPushDescriptorSet)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel->layout, 0, 1, &write);
    }
}

struct test_buffer test_dispatch_endless(VkCommandBuffer commands, uint32_t workgroups)
{
    struct test_kernel kernel = test_kernel_create(GLSL(
        layout(local_size_x = 1) in;
        layout(binding = 0) coherent buffer Flags { uint started; uint stop; };
        void main() { atomicAdd(started, 1); while (atomicAdd(stop, 0) == 0) {} }), NULL, 1);
    struct test_buffer flags = test_buffer_create(8);
    test_kernel_bind(commands, &kernel, &flags, 1);
    vkCmdDispatch(commands, workgroups, 1, 1);
    return flags;
}

VkDescriptorSet test_set_create(VkDescriptorSetLayout layout, const VkDescriptorPoolCreateInfo *pool)
{
    VkDescriptorSetAllocateInfo allocation = {TYPE(DESCRIPTOR_SET_ALLOCATE_INFO), .descriptorSetCount = 1, &layout};
    assert_success(vkCreateDescriptorPool(gpu.device, pool, NULL, &allocation.descriptorPool));
    gpu_defer(vkDestroyDescriptorPool, allocation.descriptorPool);
    VkDescriptorSet set;
    assert_success(vkAllocateDescriptorSets(gpu.device, &allocation, &set));
    return set;
}

VkFence test_fence_create(void)
{
    VkFence fence;
    assert_success(vkCreateFence(gpu.device, &(VkFenceCreateInfo){TYPE(FENCE_CREATE_INFO)}, NULL, &fence));
    gpu_defer(vkDestroyFence, fence);
    return fence;
}

VkSemaphore test_semaphore_create(VkSemaphoreType type)
{
    const VkSemaphoreTypeCreateInfo kind = {TYPE(SEMAPHORE_TYPE_CREATE_INFO), .semaphoreType = type};
    VkSemaphore semaphore;
    assert_success(
        vkCreateSemaphore(gpu.device, &(VkSemaphoreCreateInfo){TYPE(SEMAPHORE_CREATE_INFO), &kind}, NULL, &semaphore));
    gpu_defer(vkDestroySemaphore, semaphore);
    return semaphore;
}
