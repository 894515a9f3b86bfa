/* What TUFF_COMPAT claims, and what becomes of graphics objects and draws. tests/images has the render passes. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

static VkFormatFeatureFlags optimal_features(VkFormat format)
{
    VkFormatProperties properties;
    vkGetPhysicalDeviceFormatProperties(gpu.physical, format, &properties);
    return properties.optimalTilingFeatures;
}

static void more_attachment_formats_are_claimed_only_under_compat(void **state)
{
    const VkFormatFeatureFlags blend = VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BLEND_BIT;
    const VkFormatFeatureFlags depth = VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT;
    assert_false(optimal_features(VK_FORMAT_R32_SFLOAT) & blend);
    assert_false(optimal_features(VK_FORMAT_S8_UINT) & depth);
    reopen_with_compat();
    assert_true(optimal_features(VK_FORMAT_R32_SFLOAT) & blend);
    assert_true(optimal_features(VK_FORMAT_R16G16B16A16_SNORM) & blend);
    assert_true(optimal_features(VK_FORMAT_S8_UINT) & depth);
    assert_false(optimal_features(VK_FORMAT_R32_UINT) & blend);
    assert_false(optimal_features(VK_FORMAT_BC7_UNORM_BLOCK) & VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT);
}

static void no_graphics_limit_holds_back_webgpus_compute_limits(void **state)
{
    VkPhysicalDeviceProperties properties;
    vkGetPhysicalDeviceProperties(gpu.physical, &properties);
    const VkPhysicalDeviceLimits *limits = &properties.limits;
    assert_true(MIN(limits->maxVertexOutputComponents, limits->maxFragmentInputComponents) >= 72);
    assert_true(limits->maxFragmentCombinedOutputResources >= limits->maxPerStageResources);
    assert_true(MIN(limits->maxFramebufferWidth, limits->maxFramebufferHeight) >= limits->maxImageDimension2D);
    assert_true(MIN(limits->maxViewportDimensions[0], limits->maxViewportDimensions[1]) >= limits->maxImageDimension2D);
    assert_true(limits->viewportBoundsRange[1] >= (float)limits->maxImageDimension2D);
}

struct inbox {
    unsigned count;
    char text[8192];
};

static VKAPI_ATTR VkBool32 VKAPI_CALL receive(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                              VkDebugUtilsMessageTypeFlagsEXT types,
                                              const VkDebugUtilsMessengerCallbackDataEXT *data, void *user)
{
    struct inbox *inbox = user;
    size_t used = strlen(inbox->text);
    (void)snprintf(inbox->text + used, sizeof inbox->text - used, "%s\n", data->pMessage);
    inbox->count++;
    return VK_FALSE;
}

/* Runs gpu.commands after `record` has added to them, and collects the messages of that time. */
static struct inbox run_and_listen(void (*record)(void), VkDebugUtilsMessageSeverityFlagsEXT severity)
{
    struct inbox inbox = {0};
    const VkDebugUtilsMessengerCreateInfoEXT info = {
        TYPE(DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT),
        .messageSeverity = severity,
        .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT | VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
        .pfnUserCallback = receive,
        .pUserData = &inbox,
    };
    VkDebugUtilsMessengerEXT messenger;
    assert_success(INSTANCE_FUNCTION(vkCreateDebugUtilsMessengerEXT)(gpu.instance, &info, NULL, &messenger));
    record();
    gpu_run();
    INSTANCE_FUNCTION(vkDestroyDebugUtilsMessengerEXT)(gpu.instance, messenger, NULL);
    return inbox;
}

static VkPipeline graphics_pipeline_create(void)
{
    VkPipeline pipeline = VK_NULL_HANDLE;
    const VkGraphicsPipelineCreateInfo info = {TYPE(GRAPHICS_PIPELINE_CREATE_INFO)};
    assert_success(vkCreateGraphicsPipelines(gpu.device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    assert_non_null(pipeline);
    gpu_defer(vkDestroyPipeline, pipeline);
    return pipeline;
}

static struct test_buffer bind_kernel_that_writes_7(void)
{
    struct test_buffer buffer = test_buffer_create(4);
    struct test_kernel kernel =
        test_kernel_create(GLSL(layout(binding = 0) buffer B { uint word; }; void main() { word = 7; }), NULL, 1);
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
    return buffer;
}

static void draw_twice_and_dispatch(void)
{
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_GRAPHICS, graphics_pipeline_create());
    vkCmdSetViewport(gpu.commands, 0, 1, &(VkViewport){.width = 1, .height = 1});
    vkCmdDraw(gpu.commands, 3, 1, 0, 0);
    vkCmdDrawIndexed(gpu.commands, 3, 1, 0, 0, 0);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
}

static void draws_are_skipped_with_one_line_and_one_error_and_compute_goes_on(void **state)
{
    reopen_with_compat();
    struct test_buffer buffer = bind_kernel_that_writes_7();
    stderr_capture();
    struct inbox errors = run_and_listen(draw_twice_and_dispatch, VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT);
    assert_one_line_with(stderr_release(), "vkCmdDraw is skipped");
    assert_int_equal(errors.count, 1);
    assert_non_null(strstr(errors.text, "vkCmdDraw is skipped"));
    assert_int_equal(buffer.words[0], 7);
}

static void a_graphics_pipeline_is_made_in_silence_and_has_no_executable(void **state)
{
    reopen_with_compat();
    stderr_capture();
    const VkPipelineInfoKHR info = {TYPE(PIPELINE_INFO_KHR), .pipeline = graphics_pipeline_create()};
    assert_string_equal(stderr_release(), "");
    uint32_t count = 1;
    assert_success(DEVICE_FUNCTION(vkGetPipelineExecutablePropertiesKHR)(gpu.device, &info, &count, NULL));
    assert_int_equal(count, 0);
}

static void shader_objects_of_graphics_and_compute_are_made_together(void **state)
{
    reopen_with_compat();
    struct test_buffer buffer = bind_kernel_that_writes_7();
    const struct test_kernel layout = test_kernel_layout(NULL, 1);
    const struct spirv code = spirv_from_glsl(GLSL(layout(binding = 0) buffer B { uint word; }; void main() { word = 8; }));
    const VkShaderStageFlagBits stages[] = {VK_SHADER_STAGE_VERTEX_BIT, VK_SHADER_STAGE_COMPUTE_BIT,
                                            VK_SHADER_STAGE_FRAGMENT_BIT};
    VkShaderCreateInfoEXT infos[3];
    for (size_t i = 0; i < 3; i++)
        infos[i] = (VkShaderCreateInfoEXT){TYPE(SHADER_CREATE_INFO_EXT),
                                           .stage = stages[i],
                                           .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
                                           code.size,
                                           code.words,
                                           "main",
                                           1,
                                           &layout.set_layout};
    VkShaderEXT shaders[3];
    assert_success(DEVICE_FUNCTION(vkCreateShadersEXT)(gpu.device, 3, infos, NULL, shaders));
    for (size_t i = 0; i < 3; i++) {
        assert_non_null(shaders[i]);
        gpu_defer(DEVICE_FUNCTION(vkDestroyShaderEXT), shaders[i]);
    }
    uint64_t binary[64];
    assert_success(DEVICE_FUNCTION(vkGetShaderBinaryDataEXT)(gpu.device, shaders[0], &(size_t){sizeof binary}, binary));
    DEVICE_FUNCTION(vkCmdBindShadersEXT)(gpu.commands, 3, stages, shaders);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_int_equal(buffer.words[0], 8);
}

static void generated_draws_are_skipped(void **state)
{
    reopen_with_compat();
    const VkIndirectCommandsLayoutTokenEXT token = {TYPE(INDIRECT_COMMANDS_LAYOUT_TOKEN_EXT),
                                                    .type = VK_INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_EXT};
    const VkIndirectCommandsLayoutCreateInfoEXT layout = {TYPE(INDIRECT_COMMANDS_LAYOUT_CREATE_INFO_EXT),
                                                          .shaderStages = VK_SHADER_STAGE_VERTEX_BIT, .tokenCount = 1,
                                                          .pTokens = &token};
    VkGeneratedCommandsInfoEXT info = {TYPE(GENERATED_COMMANDS_INFO_EXT), .maxSequenceCount = 1};
    assert_success(
        DEVICE_FUNCTION(vkCreateIndirectCommandsLayoutEXT)(gpu.device, &layout, NULL, &info.indirectCommandsLayout));
    gpu_defer(DEVICE_FUNCTION(vkDestroyIndirectCommandsLayoutEXT), info.indirectCommandsLayout);
    stderr_capture();
    DEVICE_FUNCTION(vkCmdExecuteGeneratedCommandsEXT)(gpu.commands, false, &info);
    gpu_run();
    assert_one_line_with(stderr_release(), "vkCmdExecuteGeneratedCommandsEXT is skipped");
}

static void descriptors_pushed_for_graphics_leave_those_for_compute_alone(void **state)
{
    reopen_with_compat();
    struct test_buffer for_compute = bind_kernel_that_writes_7();
    struct test_buffer for_graphics = test_buffer_create(4);
    const VkDescriptorUpdateTemplateEntry entry = {.descriptorCount = 1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER};
    const VkDescriptorUpdateTemplateCreateInfo info = {
        TYPE(DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO),
        .descriptorUpdateEntryCount = 1,
        .pDescriptorUpdateEntries = &entry,
        .templateType = VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS,
        .pipelineBindPoint = VK_PIPELINE_BIND_POINT_GRAPHICS,
        .pipelineLayout = test_kernel_layout(NULL, 1).layout,
    };
    VkDescriptorUpdateTemplate template;
    assert_success(vkCreateDescriptorUpdateTemplate(gpu.device, &info, NULL, &template));
    gpu_defer(vkDestroyDescriptorUpdateTemplate, template);
    vkCmdPushDescriptorSetWithTemplate(gpu.commands, template, info.pipelineLayout, 0,
                                       &(VkDescriptorBufferInfo){for_graphics.handle, 0, VK_WHOLE_SIZE});
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_int_equal(for_compute.words[0], 7);
    assert_int_equal(for_graphics.words[0], 0);
}

/* Returns what check mode says of two dispatches that write one word, with a render pass between them. */
static const char *check_dispatches_around(const VkSubpassDependency *dependencies, uint32_t count)
{
    assert_int_equal(setenv("TUFF_CHECK", "race", true), 0);
    reopen_with_compat();
    assert_int_equal(unsetenv("TUFF_CHECK"), 0);
    const VkRenderPassCreateInfo pass = {TYPE(RENDER_PASS_CREATE_INFO), .subpassCount = 1, &(VkSubpassDescription){0},
                                         count, dependencies};
    VkRenderPassBeginInfo begin = {TYPE(RENDER_PASS_BEGIN_INFO), .renderArea.extent = {1, 1}};
    assert_success(vkCreateRenderPass(gpu.device, &pass, NULL, &begin.renderPass));
    gpu_defer(vkDestroyRenderPass, begin.renderPass);
    const VkFramebufferCreateInfo framebuffer = {TYPE(FRAMEBUFFER_CREATE_INFO), .renderPass = begin.renderPass,
                                                 .width = 1, .height = 1, .layers = 1};
    assert_success(vkCreateFramebuffer(gpu.device, &framebuffer, NULL, &begin.framebuffer));
    gpu_defer(vkDestroyFramebuffer, begin.framebuffer);

    bind_kernel_that_writes_7();
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    vkCmdBeginRenderPass(gpu.commands, &begin, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdEndRenderPass(gpu.commands);
    struct test_kernel other =
        test_kernel_create(GLSL(layout(binding = 0) buffer B { uint word; }; void main() { word++; }), NULL, 1);
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, other.pipeline);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    stderr_capture();
    gpu_run();
    gpu_reopen();
    return stderr_release();
}

static void check_mode_takes_the_dependencies_of_a_render_pass_for_a_barrier(void **state)
{
    const VkPipelineStageFlags compute = VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT;
    const VkPipelineStageFlags graphics = VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT;
    const VkAccessFlags access = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT;
    const VkSubpassDependency chain[] = {{VK_SUBPASS_EXTERNAL, 0, compute, graphics, access, access},
                                         {0, VK_SUBPASS_EXTERNAL, graphics, compute, access, access}};
    assert_null(strstr(check_dispatches_around(chain, 2), "two dispatches"));
    assert_non_null(strstr(check_dispatches_around(NULL, 0), "two dispatches"));
    assert_true(validation_complaints_take() > 0); /* messengers get the findings too */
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

/* Makes the device anew with a setting of the validation layer on. Skips the test if there is no such layer. */
static void reopen_with_layer_setting(const char *name)
{
    if (!validation_layer_is_installed())
        skip();
    gpu.without_robustness = true; /* with it, an access out of bounds is no error */
    assert_int_equal(setenv(name, "1", true), 0);
    reopen_with_compat();
    assert_int_equal(unsetenv(name), 0);
    gpu.without_robustness = false;
}

static void dispatch_with_four_words(const char *glsl)
{
    struct test_buffer buffer = test_buffer_create(4 * sizeof(uint32_t));
    struct test_kernel kernel = test_kernel_create(glsl, NULL, 1);
    test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
    vkCmdDispatch(gpu.commands, 5, 1, 1);
}

static void dispatch_printing(void)
{
    dispatch_with_four_words(
        "#version 460\n#extension GL_EXT_debug_printf : require\n"
        "void main() { if (gl_WorkGroupID.x == 3) debugPrintfEXT(\"got %u\", 7 * gl_WorkGroupID.x); }");
}

static void the_validation_layer_can_print_from_a_shader(void **state)
{
    reopen_with_layer_setting("VK_LAYER_PRINTF_ENABLE");
    struct inbox inbox = run_and_listen(dispatch_printing, VK_DEBUG_UTILS_MESSAGE_SEVERITY_INFO_BIT_EXT);
    assert_non_null(strstr(inbox.text, "DebugPrintf:\ngot 21")); /* Tuff's own message has no such heading */
}

static void dispatch_past_the_end(void)
{
    dispatch_with_four_words(GLSL(layout(binding = 0) buffer B { uint words[]; }; void main() { words[gl_WorkGroupID.x] = 1; }));
}

static void the_validation_layer_can_check_a_shaders_accesses(void **state)
{
    /* The harness enables descriptor buffers, and the layer would then check no descriptor of a set. */
    assert_int_equal(setenv("VK_LAYER_GPUAV_DESCRIPTOR_BUFFER_OVERRIDE", "1", true), 0);
    reopen_with_layer_setting("VK_LAYER_GPUAV_ENABLE");
    struct inbox errors = run_and_listen(dispatch_past_the_end, VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT);
    assert_int_equal(validation_complaints_take(), 1);
    assert_non_null(strstr(errors.text, "out of bounds"));
    assert_non_null(strstr(errors.text, "(4, 0, 0)"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(graphics_and_conformance_are_claimed_only_under_compat),
        UNVALIDATED_TEST(more_attachment_formats_are_claimed_only_under_compat),
        COMPAT_TEST(no_graphics_limit_holds_back_webgpus_compute_limits),
        UNVALIDATED_TEST(draws_are_skipped_with_one_line_and_one_error_and_compute_goes_on),
        UNVALIDATED_TEST(a_graphics_pipeline_is_made_in_silence_and_has_no_executable),
        UNVALIDATED_TEST(shader_objects_of_graphics_and_compute_are_made_together),
        UNVALIDATED_TEST(generated_draws_are_skipped),
        UNVALIDATED_TEST(descriptors_pushed_for_graphics_leave_those_for_compute_alone),
        UNVALIDATED_TEST(check_mode_takes_the_dependencies_of_a_render_pass_for_a_barrier),
        cmocka_unit_test(presentation_can_be_enabled_only_under_compat_and_is_then_refused_with_a_line),
        GPU_TEST(the_validation_layer_can_print_from_a_shader),
        GPU_TEST(the_validation_layer_can_check_a_shaders_accesses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
