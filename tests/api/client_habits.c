/* What real programs rely on beyond the specification: leniency towards their mistakes. */
#include "harness.h"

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
        UNVALIDATED_TEST(null_immutable_samplers_leave_the_sampler_to_the_descriptor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
