/* What real programs rely on beyond the specification: TUFF_COMPAT, and leniency towards their mistakes. */
#include <stdlib.h>

#include "harness.h"

static void reopen_with_compat(void)
{
    assert_int_equal(setenv("TUFF_COMPAT", "1", true), 0);
    gpu_reopen();
    assert_int_equal(unsetenv("TUFF_COMPAT"), 0);
}

static VkQueueFlags queue_flags(void)
{
    uint32_t count = 1;
    VkQueueFamilyProperties2 family = {TYPE(QUEUE_FAMILY_PROPERTIES_2)};
    vkGetPhysicalDeviceQueueFamilyProperties2(gpu.physical, &count, &family);
    return family.queueFamilyProperties.queueFlags;
}

static unsigned conformance_major(void)
{
    VkPhysicalDeviceDriverProperties driver = {TYPE(PHYSICAL_DEVICE_DRIVER_PROPERTIES)};
    VkPhysicalDeviceProperties2 properties = {TYPE(PHYSICAL_DEVICE_PROPERTIES_2), .pNext = &driver};
    vkGetPhysicalDeviceProperties2(gpu.physical, &properties);
    return driver.conformanceVersion.major;
}

static void graphics_and_conformance_are_claimed_only_under_compat(void **state)
{
    assert_int_equal(queue_flags(), VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT | VK_QUEUE_SPARSE_BINDING_BIT);
    assert_int_equal(conformance_major(), 0);
    reopen_with_compat();
    assert_int_equal(queue_flags(), VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT | VK_QUEUE_SPARSE_BINDING_BIT |
                                        VK_QUEUE_GRAPHICS_BIT);
    assert_int_equal(conformance_major(), 1);
}

static void under_compat_a_draw_fails_with_a_line_and_compute_goes_on(void **state)
{
    reopen_with_compat();
    VkCommandBuffer commands = commands_begin(VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    stderr_capture();
    vkCmdDraw(commands, 3, 1, 0, 0);
    VkResult result = vkEndCommandBuffer(commands);
    assert_one_line_with(stderr_release(), "compute-only");
    assert_int_equal(result, VK_ERROR_UNKNOWN);

    struct test_buffer buffer = test_buffer_create(4);
    struct test_kernel kernel =
        test_kernel_create(GLSL(layout(binding = 0) buffer B { uint word; }; void main() { word = 7; }), NULL, 1);
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_int_equal(buffer.words[0], 7);
}

static void under_compat_a_graphics_pipeline_is_refused_with_a_line(void **state)
{
    reopen_with_compat();
    const VkGraphicsPipelineCreateInfo info = {TYPE(GRAPHICS_PIPELINE_CREATE_INFO)};
    VkPipeline pipeline = (VkPipeline)&info;
    stderr_capture();
    VkResult result = vkCreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline);
    assert_one_line_with(stderr_release(), "compute-only");
    assert_int_equal(result, VK_ERROR_UNKNOWN);
    assert_null(pipeline);
}

/* Opens an instance and a device as slangpy does, which asks for presentation without looking. */
static VkResult open_for_presentation(VkInstance *instance, VkDevice *device)
{
    const char *const names[] = {VK_KHR_SURFACE_EXTENSION_NAME, "VK_KHR_xlib_surface", VK_KHR_SWAPCHAIN_EXTENSION_NAME};
    const VkInstanceCreateInfo info = {TYPE(INSTANCE_CREATE_INFO), .enabledExtensionCount = 2,
                                       .ppEnabledExtensionNames = names};
    VkResult result = vkCreateInstance(&info, NULL, instance);
    if (result != VK_SUCCESS)
        return result;
    VkPhysicalDevice physical;
    assert_success(vkEnumeratePhysicalDevices(*instance, &(uint32_t){1}, &physical));
    const VkDeviceQueueCreateInfo queue = {TYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1,
                                           .pQueuePriorities = &(float){1}};
    const VkDeviceCreateInfo device_info = {TYPE(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1,
                                            .pQueueCreateInfos = &queue, .enabledExtensionCount = 1,
                                            .ppEnabledExtensionNames = &names[2]};
    return vkCreateDevice(physical, &device_info, NULL, device);
}

static void presentation_can_be_enabled_only_under_compat_and_is_then_refused_with_a_line(void **state)
{
    VkInstance instance;
    VkDevice device = VK_NULL_HANDLE;
    assert_int_equal(open_for_presentation(&instance, &device), VK_ERROR_EXTENSION_NOT_PRESENT);
    assert_int_equal(setenv("TUFF_COMPAT", "1", true), 0);
    assert_success(open_for_presentation(&instance, &device));
    assert_int_equal(unsetenv("TUFF_COMPAT"), 0);

    VkQueue queue;
    vkGetDeviceQueue(device, 0, 0, &queue);
    stderr_capture();
    VkResult result = vkQueuePresentKHR(queue, &(VkPresentInfoKHR){TYPE(PRESENT_INFO_KHR)});
    assert_one_line_with(stderr_release(), "compute-only");
    assert_int_equal(result, VK_ERROR_UNKNOWN);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
}

/* A sampler whose border is white, on an image of one texel. */
static VkDescriptorImageInfo white_bordered_image(void)
{
    const VkImageCreateInfo image = {
        TYPE(IMAGE_CREATE_INFO),
        .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8_UNORM,
        .extent = {1, 1, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_SAMPLED_BIT,
    };
    VkImageViewCreateInfo view = {TYPE(IMAGE_VIEW_CREATE_INFO), .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                  .format = image.format, .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    assert_success(vkCreateImage(gpu.device, &image, NULL, &view.image));
    gpu_defer(vkDestroyImage, view.image);
    VkMemoryRequirements requirements;
    vkGetImageMemoryRequirements(gpu.device, view.image, &requirements);
    assert_success(vkBindImageMemory(gpu.device, view.image, test_memory_create(requirements, NULL), 0));

    const VkSamplerCreateInfo sampler = {TYPE(SAMPLER_CREATE_INFO),
                                         .addressModeU = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER,
                                         .borderColor = VK_BORDER_COLOR_FLOAT_OPAQUE_WHITE};
    VkDescriptorImageInfo info = {.imageLayout = VK_IMAGE_LAYOUT_GENERAL};
    assert_success(vkCreateImageView(gpu.device, &view, NULL, &info.imageView));
    gpu_defer(vkDestroyImageView, info.imageView);
    assert_success(vkCreateSampler(gpu.device, &sampler, NULL, &info.sampler));
    gpu_defer(vkDestroySampler, info.sampler);
    return info;
}

static void null_immutable_samplers_leave_the_sampler_to_the_descriptor(void **state)
{
    const VkDescriptorType combined = VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
    const VkSampler none = VK_NULL_HANDLE;
    const VkDescriptorSetLayoutBinding bindings[] = {
        {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
        {1, combined, 1, VK_SHADER_STAGE_COMPUTE_BIT, &none},
    };
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO),
                                                  .flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT,
                                                  .bindingCount = 2, .pBindings = bindings};
    struct test_kernel kernel;
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &kernel.set_layout));
    gpu_defer(vkDestroyDescriptorSetLayout, kernel.set_layout);
    kernel.layout = test_layout_create(&kernel.set_layout, 1);
    const char *shader = "layout(binding = 0) buffer B { float red; }; layout(binding = 1) uniform sampler2D picture;"
                         "void main() { red = textureLod(picture, vec2(5, 0), 0).r; }";
    kernel.pipeline = test_pipeline_create(shader, kernel.layout);

    struct test_buffer buffer = test_buffer_create(4);
    const VkDescriptorImageInfo image = white_bordered_image();
    const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .dstBinding = 1, .descriptorCount = 1,
                                        .descriptorType = combined, .pImageInfo = &image};
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
    DEVICE_FUNCTION(vkCmdPushDescriptorSet)(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1, &write);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_true(buffer.floats[0] == 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(graphics_and_conformance_are_claimed_only_under_compat),
        UNVALIDATED_TEST(under_compat_a_draw_fails_with_a_line_and_compute_goes_on),
        UNVALIDATED_TEST(under_compat_a_graphics_pipeline_is_refused_with_a_line),
        cmocka_unit_test(presentation_can_be_enabled_only_under_compat_and_is_then_refused_with_a_line),
        UNVALIDATED_TEST(null_immutable_samplers_leave_the_sampler_to_the_descriptor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
