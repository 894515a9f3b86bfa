/* Runs one shader of the corpus with the resources that prelude.glsl declares, and without robustness.
 *
 *   check-run SHADER.spv GROUPS PASSES BARRIER INDIRECT LAYER
 *
 * With INDIRECT the passes after the first take their counts from `b`. LAYER puts the validation layer in. */
#include <stdio.h>
#include <stdlib.h>

#include "support.h"

enum { SIDE = 12, WORDS = 256, COUNT = 250, SLOTS = 4 };

static struct {
    struct spirv spirv;
    uint32_t groups, passes, barrier, indirect, layer;
} options;

struct push {
    VkDeviceAddress a, b, freed, destroyed;
    uint32_t n, pass, weights[4];
};

static const VkDescriptorSetLayoutBinding bindings[] = {
    {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
    {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
    {2, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
    {3, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
    {4, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, 1, VK_SHADER_STAGE_COMPUTE_BIT},
    {5, VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
    {6, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1, VK_SHADER_STAGE_COMPUTE_BIT},
    {7, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, SLOTS, VK_SHADER_STAGE_COMPUTE_BIT},
    {8, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, 1, VK_SHADER_STAGE_COMPUTE_BIT},
    {9, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, SLOTS, VK_SHADER_STAGE_COMPUTE_BIT},
};

static VkDescriptorSet set;

static VkPipelineLayout create_set(void)
{
    VkDescriptorBindingFlags flags[COUNT_OF(bindings)];
    VkDescriptorPoolSize sizes[COUNT_OF(bindings)];
    for (size_t i = 0; i < COUNT_OF(bindings); i++) {
        flags[i] = bindings[i].descriptorCount > 1 ? VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT : 0;
        sizes[i] = (VkDescriptorPoolSize){bindings[i].descriptorType, bindings[i].descriptorCount};
    }
    const VkDescriptorSetLayoutBindingFlagsCreateInfo partial = {TYPE(DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO),
                                                                 NULL, COUNT_OF(flags), flags};
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), &partial, 0,
                                                  COUNT_OF(bindings), bindings};
    const VkDescriptorPoolCreateInfo pool_info = {TYPE(DESCRIPTOR_POOL_CREATE_INFO), .maxSets = 1, COUNT_OF(sizes),
                                                  sizes};
    VkDescriptorSetLayout layout;
    VkDescriptorPool pool;
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &layout));
    gpu_defer(vkDestroyDescriptorSetLayout, layout);
    assert_success(vkCreateDescriptorPool(gpu.device, &pool_info, NULL, &pool));
    gpu_defer(vkDestroyDescriptorPool, pool);
    assert_success(vkAllocateDescriptorSets(
        gpu.device, &(VkDescriptorSetAllocateInfo){TYPE(DESCRIPTOR_SET_ALLOCATE_INFO), NULL, pool, 1, &layout}, &set));
    return test_layout_create(&layout, 1);
}

/* `info` is of the kind that the binding takes. */
static void bind(uint32_t binding, uint32_t element, const void *info)
{
    const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET),       NULL, set,  binding, element, 1,
                                        bindings[binding].descriptorType, info, info, info};
    vkUpdateDescriptorSets(gpu.device, 1, &write, 0, NULL);
}

static void bind_buffer(uint32_t binding, uint32_t element, VkBuffer buffer, VkDeviceSize range)
{
    bind(binding, element, &(VkDescriptorBufferInfo){buffer, 0, range});
}

static void bind_image(uint32_t binding, uint32_t element, VkImageView view, VkSampler sampler)
{
    bind(binding, element, &(VkDescriptorImageInfo){sampler, view, VK_IMAGE_LAYOUT_GENERAL});
}

static VkBuffer create_buffers(struct push *push)
{
    struct test_buffer a = test_buffer_create(COUNT * sizeof(uint32_t)),
                       b = test_buffer_create(WORDS * sizeof(uint32_t));
    struct test_buffer other = test_buffer_create(b.size);
    struct loose_buffer fresh = loose_buffer_create(b.size), freed = loose_buffer_create(b.size),
                        destroyed = loose_buffer_create(b.size);
    for (uint32_t i = 0; i < COUNT; i++)
        a.words[i] = i;
    name_object(VK_OBJECT_TYPE_BUFFER, a.handle, "input");
    name_object(VK_OBJECT_TYPE_BUFFER, b.handle, "output");
    bind_buffer(0, 0, a.handle, VK_WHOLE_SIZE);
    bind_buffer(1, 0, b.handle, VK_WHOLE_SIZE);
    bind_buffer(2, 0, fresh.handle, VK_WHOLE_SIZE);
    bind_buffer(3, 0, other.handle, 16 * sizeof(uint32_t[4]));
    for (uint32_t slot = 0; slot < 3; slot++)
        bind_buffer(7, slot, slot < 2 ? a.handle : destroyed.handle, VK_WHOLE_SIZE);

    VkBufferView view;
    const VkBufferViewCreateInfo info = {TYPE(BUFFER_VIEW_CREATE_INFO), .buffer = other.handle, VK_FORMAT_R32_UINT,
                                         .range = 48 * sizeof(uint32_t)};
    assert_success(vkCreateBufferView(gpu.device, &info, NULL, &view));
    gpu_defer(vkDestroyBufferView, view);
    bind(5, 0, &view);

    *push = (struct push){a.address, b.address, freed.address, destroyed.address, COUNT};
    gpu_defer(vkFreeMemory, fresh.memory);
    gpu_defer(vkDestroyBuffer, fresh.handle);
    gpu_defer(vkFreeMemory, destroyed.memory);
    vkDestroyBuffer(gpu.device, destroyed.handle, NULL);
    vkDestroyBuffer(gpu.device, freed.handle, NULL);
    vkFreeMemory(gpu.device, freed.memory, NULL);
    return b.handle;
}

static struct test_image create_image(VkFormat format, uint32_t levels, bool is_written)
{
    static const uint32_t zeros[SIDE * SIDE];
    struct test_image image = test_image_create(
        (VkImageCreateInfo){.format = format, {SIDE, SIDE}, levels, .usage = VK_IMAGE_USAGE_STORAGE_BIT});
    for (uint32_t level = 0; is_written && level < levels; level++)
        test_image_upload(&image, VK_IMAGE_ASPECT_COLOR_BIT, level, zeros);
    return image;
}

static void create_images(void)
{
    struct test_image picture = create_image(VK_FORMAT_R32_UINT, 1, true);
    struct test_image canvas = create_image(VK_FORMAT_R32_UINT, 1, false);
    struct test_image photo = create_image(VK_FORMAT_R8G8B8A8_UNORM, 2, true);
    VkImageView view = test_view(&photo, VK_IMAGE_VIEW_TYPE_2D), doomed_view;
    VkSampler sampler = test_sampler_create((VkSamplerCreateInfo){0}), doomed_sampler;
    const VkImageViewCreateInfo info = {TYPE(IMAGE_VIEW_CREATE_INFO), .image = photo.handle, VK_IMAGE_VIEW_TYPE_2D,
                                        photo.info.format, .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    assert_success(vkCreateImageView(gpu.device, &info, NULL, &doomed_view));
    assert_success(
        vkCreateSampler(gpu.device, &(VkSamplerCreateInfo){TYPE(SAMPLER_CREATE_INFO)}, NULL, &doomed_sampler));
    name_object(VK_OBJECT_TYPE_IMAGE, picture.handle, "picture");
    bind_image(4, 0, test_view(&picture, VK_IMAGE_VIEW_TYPE_2D), VK_NULL_HANDLE);
    bind_image(8, 0, test_view(&canvas, VK_IMAGE_VIEW_TYPE_2D), VK_NULL_HANDLE);
    bind_image(6, 0, view, sampler);
    bind_image(9, 0, view, sampler);
    bind_image(9, 1, doomed_view, sampler);
    bind_image(9, 2, view, doomed_sampler);
    vkDestroyImageView(gpu.device, doomed_view, NULL);
    vkDestroySampler(gpu.device, doomed_sampler, NULL);
}

static void run(void **state)
{
    struct push push;
    VkPipelineLayout layout = create_set();
    create_images();
    VkBuffer counts = create_buffers(&push);
    VkPipeline pipeline;
    assert_success(pipeline_from_words(options.spirv, layout, &pipeline));
    name_object(VK_OBJECT_TYPE_PIPELINE, pipeline, "corpus");
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    vkCmdBindDescriptorSets(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &set, 0, NULL);
    for (; push.pass < options.passes; push.pass++) {
        if (options.barrier || push.pass == 0)
            commands_barrier(gpu.commands);
        vkCmdPushConstants(gpu.commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof push, &push);
        if (options.indirect && push.pass > 0)
            vkCmdDispatchIndirect(gpu.commands, counts, 0);
        else
            vkCmdDispatch(gpu.commands, options.groups, 1, 1);
    }
    gpu_run();
}

int main(int argc, char **argv)
{
    static uint32_t words[1 << 16];
    uint32_t *const numbers[] = {&options.groups, &options.passes, &options.barrier, &options.indirect, &options.layer};
    FILE *file = argc == 2 + COUNT_OF(numbers) ? fopen(argv[1], "rb") : NULL;
    if (!file) {
        (void)fputs("usage: check-run SHADER.spv GROUPS PASSES BARRIER INDIRECT LAYER\n", stderr);
        return 2;
    }
    options.spirv = (struct spirv){words, fread(words, 1, sizeof words, file)};
    (void)fclose(file);
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        *numbers[i] = (uint32_t)strtoul(argv[2 + i], NULL, 10);
    (void)setvbuf(stdout, NULL, _IOLBF, 0); /* a shader that is not checked may well crash */
    gpu.without_robustness = true;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(run, options.layer ? gpu_setup : gpu_setup_unvalidated,
                                        teardown_despite_reports),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
