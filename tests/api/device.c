/* What the device says of itself, what it refuses, and what can be attached to its objects. */
#include <string.h>

#include "harness.h"
#include "offered_names.h"

static void the_device_is_a_cpu_that_claims_no_conformance(void **state)
{
    VkPhysicalDeviceDriverProperties driver = {TYPE(PHYSICAL_DEVICE_DRIVER_PROPERTIES), .conformanceVersion = {9}};
    VkPhysicalDeviceProperties2 all = {TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &driver};
    vkGetPhysicalDeviceProperties2(gpu.physical, &all);
    assert_int_equal(all.properties.deviceType, VK_PHYSICAL_DEVICE_TYPE_CPU);
    assert_memory_equal(all.properties.deviceName, "Tuff (", 6);
    assert_true(all.properties.apiVersion >= VK_API_VERSION_1_4);
    assert_true(all.properties.vendorID > UINT16_MAX);
    assert_memory_equal(&driver.conformanceVersion, "\0\0\0", 4);

    VkQueueFamilyProperties families[2];
    uint32_t count = 2;
    vkGetPhysicalDeviceQueueFamilyProperties(gpu.physical, &count, families);
    assert_int_equal(count, 1);
    assert_int_equal(families[0].queueFlags,
                     VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT | VK_QUEUE_SPARSE_BINDING_BIT);
}

static void a_transfer_of_any_size_is_optimal(void **state)
{
    VkQueueFamilyOptimalImageTransferGranularityPropertiesKHR transfers = {
        TYPE(QUEUE_FAMILY_OPTIMAL_IMAGE_TRANSFER_GRANULARITY_PROPERTIES_KHR)};
    VkQueueFamilyProperties2 family = {TYPE(QUEUE_FAMILY_PROPERTIES_2), .pNext = &transfers};
    vkGetPhysicalDeviceQueueFamilyProperties2(gpu.physical, &(uint32_t){1}, &family);
    assert_memory_equal(&transfers.optimalImageTransferGranularity, (&(VkExtent3D){1, 1, 1}), sizeof(VkExtent3D));
}

static void every_command_of_what_is_offered_exists(void **state)
{
    for (size_t i = 0; i < COUNT_OF(device_commands); i++) {
        if (!vkGetDeviceProcAddr(gpu.device, device_commands[i]))
            fail_msg("%s is missing", device_commands[i]);
    }
    assert_null(vkGetDeviceProcAddr(gpu.device, "vkCreateSwapchainKHR"));
}

static VkResult create_device(const void *features, const char *extension, VkDevice *device)
{
    const VkDeviceQueueCreateInfo queue = {TYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, &(float){0}};
    const VkDeviceCreateInfo info = {TYPE(DEVICE_CREATE_INFO),
                                     features,
                                     .queueCreateInfoCount = 1,
                                     &queue,
                                     .enabledExtensionCount = extension != NULL,
                                     &extension};
    return vkCreateDevice(gpu.physical, &info, NULL, device);
}

static void an_extensions_commands_exist_only_if_it_is_enabled(void **state)
{
    VkDevice device;
    assert_success(create_device(NULL, VK_KHR_PUSH_DESCRIPTOR_EXTENSION_NAME, &device));
    assert_non_null(vkGetDeviceProcAddr(device, "vkCmdPushDescriptorSetKHR"));
    assert_null(vkGetDeviceProcAddr(device, "vkCmdDispatchIndirect2KHR"));
    vkDestroyDevice(device, NULL);
}

static void the_one_family_may_be_asked_for_twice(void **state)
{
    const float priorities[2] = {0};
    const VkDeviceQueueCreateInfo queues[] = {{TYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1, priorities},
                                              {TYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 2, priorities}};
    VkDevice device;
    assert_success(vkCreateDevice(gpu.physical,
                                  &(VkDeviceCreateInfo){TYPE(DEVICE_CREATE_INFO), .queueCreateInfoCount = 2, queues},
                                  NULL, &device));
    VkQueue second = VK_NULL_HANDLE;
    vkGetDeviceQueue(device, 0, 1, &second);
    assert_non_null(second);
    vkDestroyDevice(device, NULL);
}

static void a_device_without_queues_can_compile(void **state)
{
    VkDevice device;
    assert_success(vkCreateDevice(gpu.physical, &(VkDeviceCreateInfo){TYPE(DEVICE_CREATE_INFO)}, NULL, &device));
    struct spirv spirv = spirv_from_glsl(GLSL(layout(local_size_x = 1) in; void main() {}));
    VkComputePipelineCreateInfo info = {
        TYPE(COMPUTE_PIPELINE_CREATE_INFO),
        .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO),
                  &(VkShaderModuleCreateInfo){TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = spirv.size, spirv.words},
                  .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"}};
    assert_success(vkCreatePipelineLayout(device, &(VkPipelineLayoutCreateInfo){TYPE(PIPELINE_LAYOUT_CREATE_INFO)},
                                          NULL, &info.layout));
    VkPipeline pipeline;
    assert_success(vkCreateComputePipelines(device, NULL, 1, &info, NULL, &pipeline));
    assert_success(vkDeviceWaitIdle(device));
    vkDestroyPipeline(device, pipeline, NULL);
    vkDestroyPipelineLayout(device, info.layout, NULL);
    vkDestroyDevice(device, NULL);
}

static void the_oldest_query_gives_the_same_features_as_the_newest(void **state)
{
    VkPhysicalDeviceFeatures oldest;
    VkPhysicalDeviceFeatures2 newest = {TYPE(PHYSICAL_DEVICE_FEATURES_2)};
    vkGetPhysicalDeviceFeatures(gpu.physical, &oldest);
    vkGetPhysicalDeviceFeatures2(gpu.physical, &newest);
    assert_true(oldest.robustBufferAccess && oldest.shaderFloat64);
    assert_memory_equal(&oldest, &newest.features, sizeof oldest);
}

static void a_missing_feature_is_refused_by_name(void **state)
{
    VkPhysicalDeviceVulkan11Features features = {TYPE(PHYSICAL_DEVICE_VULKAN_1_1_FEATURES), .protectedMemory = true};
    stderr_capture();
    assert_int_equal(create_device(&features, NULL, &(VkDevice){0}), VK_ERROR_FEATURE_NOT_PRESENT);
    assert_one_line_with(stderr_release(), "protectedMemory");
}

static void graphics_objects_are_refused_with_a_line(void **state)
{
    VkRenderPass pass = (VkRenderPass)&gpu;
    stderr_capture();
    assert_int_equal(
        vkCreateRenderPass(gpu.device, &(VkRenderPassCreateInfo){TYPE(RENDER_PASS_CREATE_INFO)}, NULL, &pass),
        VK_ERROR_UNKNOWN);
    assert_one_line_with(stderr_release(), "vkCreateRenderPass is refused: Tuff is compute-only");
    assert_null(pass);
    vkDestroyRenderPass(gpu.device, pass, NULL);

    VkPipeline pipelines[] = {(VkPipeline)&gpu, (VkPipeline)&gpu};
    stderr_capture();
    assert_int_equal(
        vkCreateGraphicsPipelines(gpu.device, NULL, 2, (VkGraphicsPipelineCreateInfo[2]){0}, NULL, pipelines),
        VK_ERROR_UNKNOWN);
    assert_one_line_with(stderr_release(), "compute-only");
    assert_true(!pipelines[0] && !pipelines[1]);
}

static void a_draw_fails_its_recording_with_one_line(void **state)
{
    stderr_capture();
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    assert_int_equal(vkEndCommandBuffer(gpu.commands), VK_ERROR_UNKNOWN);
    assert_one_line_with(stderr_release(), "vkCmdDraw is refused");
    assert_success(vkBeginCommandBuffer(gpu.commands, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO)}));
    assert_success(vkEndCommandBuffer(gpu.commands));
}

static VKAPI_ATTR VkBool32 VKAPI_CALL count_skips(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                                  VkDebugUtilsMessageTypeFlagsEXT types,
                                                  const VkDebugUtilsMessengerCallbackDataEXT *data, void *count)
{
    *(int *)count += strstr(data->pMessage, "no compute pipeline") != NULL;
    return VK_FALSE;
}

static void a_messenger_hears_the_drivers_complaints_while_it_exists(void **state)
{
    int count = 0;
    const VkDebugUtilsMessengerCreateInfoEXT info = {TYPE(DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT),
                                                     .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
                                                     VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT, count_skips, &count};
    VkDebugUtilsMessengerEXT messenger;
    assert_success(INSTANCE_FUNCTION(vkCreateDebugUtilsMessengerEXT)(gpu.instance, &info, NULL, &messenger));
    stderr_capture();
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    INSTANCE_FUNCTION(vkDestroyDebugUtilsMessengerEXT)(gpu.instance, messenger, NULL);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    stderr_release();
    assert_int_equal(count, 1);
}

static uint64_t private_data(VkFence fence, VkPrivateDataSlot slot)
{
    uint64_t data = 1;
    vkGetPrivateData(gpu.device, VK_OBJECT_TYPE_FENCE, (uintptr_t)fence, slot, &data);
    return data;
}

static void private_data_belongs_to_one_object_and_one_slot(void **state)
{
    const VkFence fences[] = {test_fence_create(), test_fence_create()};
    for (int round = 0; round < 2; round++) {
        VkPrivateDataSlot slot;
        assert_success(vkCreatePrivateDataSlot(
            gpu.device, &(VkPrivateDataSlotCreateInfo){TYPE(PRIVATE_DATA_SLOT_CREATE_INFO)}, NULL, &slot));
        assert_int_equal(private_data(fences[0], slot), 0);
        for (uint64_t data = 5; data < 7; data++) {
            assert_success(vkSetPrivateData(gpu.device, VK_OBJECT_TYPE_FENCE, (uintptr_t)fences[0], slot, data));
            assert_int_equal(private_data(fences[0], slot), data);
        }
        assert_int_equal(private_data(fences[1], slot), 0);
        vkDestroyPrivateDataSlot(gpu.device, slot, NULL);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(the_device_is_a_cpu_that_claims_no_conformance),
        UNVALIDATED_TEST(a_transfer_of_any_size_is_optimal),
        UNVALIDATED_TEST(every_command_of_what_is_offered_exists),
        UNVALIDATED_TEST(an_extensions_commands_exist_only_if_it_is_enabled),
        UNVALIDATED_TEST(the_one_family_may_be_asked_for_twice),
        UNVALIDATED_TEST(a_device_without_queues_can_compile),
        GPU_TEST(the_oldest_query_gives_the_same_features_as_the_newest),
        UNVALIDATED_TEST(a_missing_feature_is_refused_by_name),
        UNVALIDATED_TEST(graphics_objects_are_refused_with_a_line),
        UNVALIDATED_TEST(a_draw_fails_its_recording_with_one_line),
        UNVALIDATED_TEST(a_messenger_hears_the_drivers_complaints_while_it_exists),
        GPU_TEST(private_data_belongs_to_one_object_and_one_slot),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
