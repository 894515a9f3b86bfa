/* The program that the tests of `tuff` run: it dispatches 16 workgroups of each SPIR-V file, and prints a buffer.
 *
 * Binding 0 is the buffer "results" and binding 1 an rgba8 image of 16 x 16. The push constants hold the address of
 * another buffer. */
#include <stdio.h>
#include <stdlib.h>

#include "../images/support.h"

enum { WORKGROUPS = 16, WORDS = 1024, PRINTED_WORDS = 32 };

static char **paths;

static void set_name(VkObjectType type, void *handle, const char *name)
{
    const VkDebugUtilsObjectNameInfoEXT info = {TYPE(DEBUG_UTILS_OBJECT_NAME_INFO_EXT), NULL, type, (uintptr_t)handle,
                                                name};
    assert_success(INSTANCE_FUNCTION(vkSetDebugUtilsObjectNameEXT)(gpu.device, &info));
}

static VkPipeline load_pipeline(const char *path, VkPipelineLayout layout)
{
    static uint32_t words[1 << 14];
    FILE *file = fopen(path, "rb");
    if (!file)
        exit(EXIT_FAILURE);
    const VkShaderModuleCreateInfo module = {TYPE(SHADER_MODULE_CREATE_INFO),
                                             .codeSize = fread(words, 1, sizeof words, file), words};
    assert_int_equal(fclose(file), 0);
    const VkComputePipelineCreateInfo info = {
        TYPE(COMPUTE_PIPELINE_CREATE_INFO),
        .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), &module, .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                  .pName = "main"},
        .layout = layout,
    };
    VkPipeline pipeline = test_pipeline_from(&info, VK_NULL_HANDLE);
    if (getenv("PIPELINE_NAME"))
        set_name(VK_OBJECT_TYPE_PIPELINE, pipeline, getenv("PIPELINE_NAME"));
    return pipeline;
}

static void run_shaders(void **state)
{
    struct test_kernel kernel = test_kernel_layout(
        (VkDescriptorType[]){VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE}, 2);
    struct test_buffer results = test_buffer_create(WORDS * sizeof(uint32_t));
    struct test_buffer addressed = test_buffer_create(WORDS * sizeof(uint32_t));
    struct test_image image = test_image_create((VkImageCreateInfo){.imageType = VK_IMAGE_TYPE_2D,
                                                                    .format = VK_FORMAT_R8G8B8A8_UNORM,
                                                                    .extent = {16, 16, 1},
                                                                    .usage = VK_IMAGE_USAGE_STORAGE_BIT});
    set_name(VK_OBJECT_TYPE_BUFFER, results.handle, "results");
    const VkDescriptorImageInfo view = {NULL, test_view(&image, VK_IMAGE_VIEW_TYPE_2D), VK_IMAGE_LAYOUT_GENERAL};
    const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .dstBinding = 1, .descriptorCount = 1,
                                        VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, &view};
    for (char **path = paths; *path; path++) {
        kernel.pipeline = load_pipeline(*path, kernel.layout);
        test_kernel_bind(gpu.commands, &kernel, &results, 1);
        vkCmdPushDescriptorSet(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1, &write);
        vkCmdPushConstants(gpu.commands, kernel.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof addressed.address,
                           &addressed.address);
        vkCmdDispatch(gpu.commands, WORKGROUPS, 1, 1);
        commands_barrier(gpu.commands);
    }
    if (getenv("DRAWS")) {
        vkCmdDraw(gpu.commands, 3, 1, 0, 0);
        vkCmdDrawIndexed(gpu.commands, 3, 1, 0, 0, 0);
    }
    gpu_run();
    printf("results:");
    for (size_t i = 0; i < PRINTED_WORDS; i++)
        printf(" %u", results.words[i]);
    printf("\n");
}

/* The harness fails a test whose messenger heard of an error. Most programs would not notice. */
static int teardown_despite_reports(void **state)
{
    gpu_teardown(state);
    return 0;
}

int main(int count, char **words)
{
    paths = words + 1;
    gpu.without_robustness = true;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(run_shaders, gpu_setup_unvalidated, teardown_despite_reports)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
