/* Set-up and tear-down that the examples share. */
#include "example.h"

#include <png.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CHECK(call) example_check(call, #call)

enum { PUSH_CONSTANTS_SIZE = 128, MAX_QUEUE_FAMILIES = 16 };

static _Noreturn void give_up(const char *what, const char *why)
{
    fprintf(stderr, "%s: %s\n", what, why);
    exit(EXIT_FAILURE);
}

void example_check(VkResult result, const char *call)
{
    if (result < 0) {
        fprintf(stderr, "%.*s failed with VkResult %d\n", (int)strcspn(call, "("), call, result);
        exit(EXIT_FAILURE);
    }
}

static uint32_t compute_family(VkPhysicalDevice physical_device)
{
    VkQueueFamilyProperties families[MAX_QUEUE_FAMILIES];
    uint32_t count = MAX_QUEUE_FAMILIES;
    vkGetPhysicalDeviceQueueFamilyProperties(physical_device, &count, families);
    for (uint32_t i = 0; i < count; i++)
        if (families[i].queueFlags & VK_QUEUE_COMPUTE_BIT)
            return i;
    give_up("Vulkan", "the device has no compute queue");
}

static void choose_device(struct example *example)
{
    VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_2};
    VkInstanceCreateInfo info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    uint32_t count = 1;
    if (vkCreateInstance(&info, NULL, &example->instance) != VK_SUCCESS ||
        vkEnumeratePhysicalDevices(example->instance, &count, &example->physical_device) < 0 || count == 0)
        give_up("Vulkan", "no device was found; set VK_DRIVER_FILES to a driver's manifest");
    VkPhysicalDeviceProperties properties;
    vkGetPhysicalDeviceProperties(example->physical_device, &properties);
    memcpy(example->device_name, properties.deviceName, sizeof example->device_name);
}

static void begin_recording(const struct example *example)
{
    VkCommandBufferBeginInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    CHECK(vkBeginCommandBuffer(example->commands, &info));
}

struct example example_open(void)
{
    return example_open_with((const char *[]){NULL}, NULL);
}

struct example example_open_with(const char *const *extensions, void *more_features)
{
    struct example example;
    choose_device(&example);

    uint32_t family = compute_family(example.physical_device);
    VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueFamilyIndex = family,
                                     .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkPhysicalDeviceVulkan12Features features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES, more_features,
                                                 .bufferDeviceAddress = VK_TRUE};
    VkDeviceCreateInfo device = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &features, .queueCreateInfoCount = 1,
                                 .pQueueCreateInfos = &queue, .ppEnabledExtensionNames = extensions};
    while (extensions[device.enabledExtensionCount])
        device.enabledExtensionCount++;
    CHECK(vkCreateDevice(example.physical_device, &device, NULL, &example.device));
    vkGetDeviceQueue(example.device, family, 0, &example.queue);

    VkPushConstantRange range = {VK_SHADER_STAGE_COMPUTE_BIT, 0, PUSH_CONSTANTS_SIZE};
    VkPipelineLayoutCreateInfo layout = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .pushConstantRangeCount = 1,
                                         .pPushConstantRanges = &range};
    CHECK(vkCreatePipelineLayout(example.device, &layout, NULL, &example.layout));

    VkCommandPoolCreateInfo pool = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = family};
    CHECK(vkCreateCommandPool(example.device, &pool, NULL, &example.pool));
    VkCommandBufferAllocateInfo commands = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, .commandPool = example.pool,
                                            .commandBufferCount = 1};
    CHECK(vkAllocateCommandBuffers(example.device, &commands, &example.commands));
    begin_recording(&example);
    return example;
}

void example_close(struct example *example)
{
    vkDestroyCommandPool(example->device, example->pool, NULL);
    vkDestroyPipelineLayout(example->device, example->layout, NULL);
    vkDestroyDevice(example->device, NULL);
    vkDestroyInstance(example->instance, NULL);
}

static uint32_t mappable_memory_type(VkPhysicalDevice physical_device, uint32_t allowed)
{
    VkMemoryPropertyFlags wanted = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    VkPhysicalDeviceMemoryProperties memory;
    vkGetPhysicalDeviceMemoryProperties(physical_device, &memory);
    for (uint32_t i = 0; i < memory.memoryTypeCount; i++)
        if ((allowed >> i & 1) && (memory.memoryTypes[i].propertyFlags & wanted) == wanted)
            return i;
    give_up("Vulkan", "the device has no memory that the host can map");
}

struct buffer example_buffer(const struct example *example, size_t size)
{
    return example_buffer_for(example, size, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT);
}

struct buffer example_buffer_for(const struct example *example, size_t size, VkBufferUsageFlags usage)
{
    struct buffer buffer;
    VkBufferCreateInfo info = {
        VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = size,
        .usage = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT | usage,
    };
    CHECK(vkCreateBuffer(example->device, &info, NULL, &buffer.handle));

    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(example->device, buffer.handle, &needs);
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                       .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkMemoryAllocateInfo memory = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &flags, needs.size,
                                   mappable_memory_type(example->physical_device, needs.memoryTypeBits)};
    CHECK(vkAllocateMemory(example->device, &memory, NULL, &buffer.memory));
    CHECK(vkBindBufferMemory(example->device, buffer.handle, buffer.memory, 0));
    CHECK(vkMapMemory(example->device, buffer.memory, 0, VK_WHOLE_SIZE, 0, &buffer.data));
    memset(buffer.data, 0, size);

    VkBufferDeviceAddressInfo address = {VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, .buffer = buffer.handle};
    buffer.address = vkGetBufferDeviceAddress(example->device, &address);
    return buffer;
}

void example_free_buffer(const struct example *example, struct buffer buffer)
{
    vkDestroyBuffer(example->device, buffer.handle, NULL);
    vkFreeMemory(example->device, buffer.memory, NULL);
}

VkPipeline example_kernel(const struct example *example, const uint32_t *spirv, size_t size)
{
    VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = size, .pCode = spirv};
    VkComputePipelineCreateInfo info = {
        VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                  .pName = "main"},
        .layout = example->layout,
    };
    VkPipeline pipeline;
    CHECK(vkCreateShaderModule(example->device, &module, NULL, &info.stage.module));
    CHECK(vkCreateComputePipelines(example->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    vkDestroyShaderModule(example->device, info.stage.module, NULL);
    return pipeline;
}

void example_barrier(const struct example *example)
{
    VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
                               .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    VkPipelineStageFlags readers = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT;
    vkCmdPipelineBarrier(example->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, readers, 0, 1, &barrier, 0, NULL, 0,
                         NULL);
}

void example_run(const struct example *example)
{
    CHECK(vkEndCommandBuffer(example->commands));
    VkSubmitInfo submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1,
                           .pCommandBuffers = &example->commands};
    CHECK(vkQueueSubmit(example->queue, 1, &submit, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(example->queue));
    CHECK(vkResetCommandPool(example->device, example->pool, 0));
    begin_recording(example);
}

double example_milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

void example_write_png(const char *path, const void *rgba, uint32_t width, uint32_t height)
{
    png_image image = {.version = PNG_IMAGE_VERSION, .width = width, .height = height, .format = PNG_FORMAT_RGBA};
    if (!png_image_write_to_file(&image, path, 0, rgba, 0, NULL))
        give_up(path, image.message);
}
