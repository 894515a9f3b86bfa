/* Descriptors that the application keeps in its own memory: descriptor buffers and heaps. And mutable descriptors. */
#include <string.h>

#include "harness.h"

#define STORAGE VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
#define UNIFORM VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
#define COMPUTE VK_SHADER_STAGE_COMPUTE_BIT
#define SOURCE(name) VK_DESCRIPTOR_MAPPING_SOURCE_##name##_EXT

enum { DESCRIPTOR = 16, SLOT = 256, SLOT_COUNT = 8 };

static const char copy_source[] = GLSL(layout(binding = 0) buffer Out { uint result; };
                                       layout(binding = 1) uniform In { uint value; };
                                       void main() { result = value; });

/* Slot `i` starts with 100 + i. */
static struct test_buffer slots_create(void)
{
    struct test_buffer slots = test_buffer_create(SLOT * SLOT_COUNT);
    for (uint32_t i = 0; i < SLOT_COUNT; i++)
        slots.words[i * SLOT / 4] = 100 + i;
    return slots;
}

static VkDescriptorSetLayout layout_create(VkDescriptorType input, VkDescriptorSetLayoutCreateFlags flags,
                                           const void *next)
{
    const VkDescriptorSetLayoutBinding bindings[] = {{0, STORAGE, 1, COMPUTE}, {1, input, 1, COMPUTE}};
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), next, flags, 2, bindings};
    VkDescriptorSetLayout layout;
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &layout));
    gpu_defer(vkDestroyDescriptorSetLayout, layout);
    return layout;
}

static void get_descriptor(VkDescriptorType type, VkDeviceAddress address, void *out)
{
    const VkDescriptorAddressInfoEXT range = {TYPE(DESCRIPTOR_ADDRESS_INFO_EXT), .address = address, .range = 4};
    const VkDescriptorGetInfoEXT info = {TYPE(DESCRIPTOR_GET_INFO_EXT), .type = type, .data.pStorageBuffer = &range};
    DEVICE_FUNCTION(vkGetDescriptorEXT)(gpu.device, &info, DESCRIPTOR, out);
}

static void a_set_in_a_buffer_is_read_at_its_offset_when_the_dispatch_runs(void **state)
{
    const VkBufferUsageFlags usage = VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT;
    struct test_buffer table = test_buffer_create_for(4096, usage), slots = slots_create();
    VkDescriptorSetLayout set = layout_create(UNIFORM, VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT, NULL);
    VkComputePipelineCreateInfo info = test_pipeline_info(copy_source, test_layout_create(&set, 1));
    info.flags = VK_PIPELINE_CREATE_DESCRIPTOR_BUFFER_BIT_EXT;
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, test_pipeline_from(&info, VK_NULL_HANDLE));
    const VkDescriptorBufferBindingInfoEXT bound = {TYPE(DESCRIPTOR_BUFFER_BINDING_INFO_EXT), NULL, table.address,
                                                    usage};
    DEVICE_FUNCTION(vkCmdBindDescriptorBuffersEXT)(gpu.commands, 1, &bound);

    VkDeviceSize size, offsets[2];
    DEVICE_FUNCTION(vkGetDescriptorSetLayoutSizeEXT)(gpu.device, set, &size);
    for (uint32_t i = 0; i < 2; i++)
        DEVICE_FUNCTION(vkGetDescriptorSetLayoutBindingOffsetEXT)(gpu.device, set, i, &offsets[i]);
    for (uint32_t i = 0; i < 2; i++) {
        VkDeviceSize start = i * size;
        DEVICE_FUNCTION(vkCmdSetDescriptorBufferOffsetsEXT)(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, info.layout,
                                                            0, 1, &(uint32_t){0}, &start);
        vkCmdDispatch(gpu.commands, 1, 1, 1);
        get_descriptor(STORAGE, slots.address + i * SLOT, table.bytes + start + offsets[0]);
        get_descriptor(UNIFORM, slots.address + (5 + i) * SLOT, table.bytes + start + offsets[1]);
    }
    gpu_run();
    assert_int_equal(slots.words[0], 105);
    assert_int_equal(slots.words[SLOT / 4], 106);
}

static void a_mutable_descriptor_is_what_was_last_written_to_it(void **state)
{
    const VkDescriptorType types[] = {VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, STORAGE, UNIFORM};
    const VkMutableDescriptorTypeListEXT lists[] = {{0}, {COUNT_OF(types), types}};
    const VkMutableDescriptorTypeCreateInfoEXT mutable = {TYPE(MUTABLE_DESCRIPTOR_TYPE_CREATE_INFO_EXT), NULL, 2,
                                                          lists};
    VkDescriptorSetLayout layout = layout_create(VK_DESCRIPTOR_TYPE_MUTABLE_EXT, 0, &mutable);
    const VkDescriptorPoolSize sizes[] = {{STORAGE, 1}, {VK_DESCRIPTOR_TYPE_MUTABLE_EXT, 1}};
    VkDescriptorSet set = test_set_create(
        layout, &(VkDescriptorPoolCreateInfo){TYPE(DESCRIPTOR_POOL_CREATE_INFO), &mutable, 0, 1, 2, sizes});

    struct test_buffer slots = slots_create();
    for (uint32_t i = 0; i < 3; i++) {
        const VkDescriptorBufferInfo buffer = {slots.handle, i * SLOT, 4};
        const VkWriteDescriptorSet write = {
            TYPE(WRITE_DESCRIPTOR_SET), NULL, set, i > 0, 0, 1, i < 2 ? STORAGE : UNIFORM, .pBufferInfo = &buffer};
        vkUpdateDescriptorSets(gpu.device, 1, &write, 0, NULL);
    }
    VkPipelineLayout pipeline_layout = test_layout_create(&layout, 1);
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, test_pipeline_create(copy_source, pipeline_layout));
    vkCmdBindDescriptorSets(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline_layout, 0, 1, &set, 0, NULL);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_int_equal(slots.words[0], 102);
}

/* Binds a heap in which descriptor `i` is of slot `i`: the first a storage buffer, and the others uniform buffers. */
static struct test_buffer heap_bind(const struct test_buffer *slots)
{
    struct test_buffer heap = test_buffer_create_for(4096, VK_BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT);
    for (uint32_t i = 0; i < SLOT_COUNT; i++) {
        const VkDeviceAddressRangeEXT range = {slots->address + i * SLOT, DESCRIPTOR};
        const VkResourceDescriptorInfoEXT info = {TYPE(RESOURCE_DESCRIPTOR_INFO_EXT), .type = i ? UNIFORM : STORAGE,
                                                  .data.pAddressRange = &range};
        assert_success(DEVICE_FUNCTION(vkWriteResourceDescriptorsEXT)(
            gpu.device, 1, &info, &(VkHostAddressRangeEXT){heap.bytes + i * DESCRIPTOR, DESCRIPTOR}));
    }
    DEVICE_FUNCTION(vkCmdBindResourceHeapEXT)(
        gpu.commands, &(VkBindHeapInfoEXT){TYPE(BIND_HEAP_INFO_EXT), .heapRange = {heap.address, heap.size}});
    return heap;
}

static void push_data(const void *data, size_t size)
{
    DEVICE_FUNCTION(vkCmdPushDataEXT)(gpu.commands,
                                      &(VkPushDataInfoEXT){TYPE(PUSH_DATA_INFO_EXT), .data = {data, size}});
}

/* Binding 0 is the heap's first descriptor, and binding 1 is wherever `source` says. */
static void dispatch_mapped(const char *glsl, VkDescriptorMappingSourceEXT source,
                            VkDescriptorMappingSourceDataEXT data)
{
    const VkDescriptorSetAndBindingMappingEXT mappings[] = {
        {TYPE(DESCRIPTOR_SET_AND_BINDING_MAPPING_EXT), NULL, 0, 0, 2,
         VK_SPIRV_RESOURCE_TYPE_READ_WRITE_STORAGE_BUFFER_BIT_EXT, SOURCE(HEAP_WITH_CONSTANT_OFFSET)},
        {TYPE(DESCRIPTOR_SET_AND_BINDING_MAPPING_EXT), NULL, 0, 1, 1,
         VK_SPIRV_RESOURCE_TYPE_UNIFORM_BUFFER_BIT_EXT | VK_SPIRV_RESOURCE_TYPE_READ_WRITE_IMAGE_BIT_EXT, source, data},
    };
    const VkShaderDescriptorSetAndBindingMappingInfoEXT list = {
        TYPE(SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT), NULL, COUNT_OF(mappings), mappings};
    const VkPipelineCreateFlags2CreateInfo flags = {TYPE(PIPELINE_CREATE_FLAGS_2_CREATE_INFO), NULL,
                                                    VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT};
    VkComputePipelineCreateInfo info = test_pipeline_info(glsl, VK_NULL_HANDLE);
    info.pNext = &flags;
    info.stage.pNext = &list;
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, test_pipeline_from(&info, VK_NULL_HANDLE));
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
}

static void each_mapping_source_leads_to_its_own_data(void **state)
{
    static const struct {
        VkDescriptorMappingSourceEXT source;
        VkDescriptorMappingSourceDataEXT data;
        uint32_t expected;
    } cases[] = {
        {SOURCE(HEAP_WITH_CONSTANT_OFFSET), {.constantOffset = {DESCRIPTOR}}, 101},
        {SOURCE(HEAP_WITH_PUSH_INDEX), {.pushIndex = {DESCRIPTOR, 16, DESCRIPTOR}}, 103},
        {SOURCE(HEAP_WITH_INDIRECT_INDEX), {.indirectIndex = {DESCRIPTOR, 0, 4, DESCRIPTOR}}, 104},
        {SOURCE(HEAP_WITH_INDIRECT_INDEX_ARRAY), {.indirectIndexArray = {0, 0, 4, 2 * DESCRIPTOR}}, 106},
        {SOURCE(RESOURCE_HEAP_DATA), {.heapData = {512, 20}}, 55},
        {SOURCE(PUSH_DATA), {.pushDataOffset = 32}, 66},
        {SOURCE(PUSH_ADDRESS), {.pushAddressOffset = 8}, 107},
        {SOURCE(INDIRECT_ADDRESS), {.indirectAddress = {0, 8}}, 102},
    };
    struct test_buffer slots = slots_create(), indirect = test_buffer_create(16);
    indirect.words[1] = 3;
    memcpy(&indirect.words[2], &(VkDeviceAddress){slots.address + 2 * SLOT}, sizeof(VkDeviceAddress));
    const struct {
        VkDeviceAddress indirect, direct;
        uint32_t index, offset, unused[2], value[4];
    } push = {indirect.address, slots.address + 7 * SLOT, 2, 256, .value = {66}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        heap_bind(&slots).words[(512 + 256) / 4] = 55;
        push_data(&push, sizeof push);
        dispatch_mapped(copy_source, cases[i].source, cases[i].data);
        assert_int_equal(slots.words[0], cases[i].expected);
    }
}

static void a_descriptor_past_the_heaps_end_is_null(void **state)
{
    struct test_buffer slots = slots_create();
    heap_bind(&slots);
    push_data(&(uint32_t){1 << 24}, sizeof(uint32_t));
    dispatch_mapped(copy_source, SOURCE(HEAP_WITH_PUSH_INDEX),
                    (VkDescriptorMappingSourceDataEXT){.pushIndex = {0, 0, DESCRIPTOR}});
    assert_int_equal(slots.words[0], 0);
}

static void a_shader_indexes_the_heap_itself(void **state)
{
    struct test_buffer slots = slots_create();
    heap_bind(&slots);
    dispatch_mapped("#version 460\n#extension GL_EXT_descriptor_heap : require\n"
                    "#extension GL_EXT_nonuniform_qualifier : require\n"
                    "layout(descriptor_heap) buffer Out { uint value; } outputs[];\n"
                    "layout(descriptor_heap) uniform In { uint value; } inputs[];\n"
                    "void main() { outputs[0].value = inputs[outputs[0].value - 96].value; }\n",
                    SOURCE(PUSH_DATA), (VkDescriptorMappingSourceDataEXT){0});
    assert_int_equal(slots.words[0], 104);
}

static void a_texel_buffer_in_the_heap_keeps_its_format_whatever_the_shader_names(void **state)
{
    static const char glsl[] =
        GLSL(layout(binding = 0) buffer Out { uint result; };
                                    layout(binding = 1, r32ui) uniform uimageBuffer bytes;
                                    void main() { result = imageLoad(bytes, 1).x; });
    enum { PLACE = 1024, IMAGE_DESCRIPTOR = 64 };
    struct test_buffer slots = slots_create(), heap = heap_bind(&slots);
    slots.words[SLOT / 4] = 0x04030201;
    const VkTexelBufferDescriptorInfoEXT texels = {
        TYPE(TEXEL_BUFFER_DESCRIPTOR_INFO_EXT), NULL, VK_FORMAT_R8_UINT, {slots.address + SLOT, 8}};
    const VkResourceDescriptorInfoEXT info = {TYPE(RESOURCE_DESCRIPTOR_INFO_EXT), NULL,
                                              VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER, .data.pTexelBuffer = &texels};
    assert_success(DEVICE_FUNCTION(vkWriteResourceDescriptorsEXT)(
        gpu.device, 1, &info, &(VkHostAddressRangeEXT){heap.bytes + PLACE, IMAGE_DESCRIPTOR}));
    dispatch_mapped(glsl, SOURCE(HEAP_WITH_CONSTANT_OFFSET),
                    (VkDescriptorMappingSourceDataEXT){.constantOffset = {PLACE}});
    assert_int_equal(slots.words[0], 2);
}

static void a_border_colours_index_is_taken_until_it_is_unregistered(void **state)
{
    const VkSamplerCustomBorderColorCreateInfoEXT color = {TYPE(SAMPLER_CUSTOM_BORDER_COLOR_CREATE_INFO_EXT)};
    PFN_vkRegisterCustomBorderColorEXT add = DEVICE_FUNCTION(vkRegisterCustomBorderColorEXT);
    uint32_t first, second;
    assert_success(add(gpu.device, &color, VK_FALSE, &first));
    assert_success(add(gpu.device, &color, VK_FALSE, &second));
    assert_int_not_equal(first, second);
    assert_int_equal(add(gpu.device, &color, VK_TRUE, &first), VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS);
    DEVICE_FUNCTION(vkUnregisterCustomBorderColorEXT)(gpu.device, first);
    assert_success(add(gpu.device, &color, VK_TRUE, &first));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_set_in_a_buffer_is_read_at_its_offset_when_the_dispatch_runs),
        GPU_TEST(a_mutable_descriptor_is_what_was_last_written_to_it),
        GPU_TEST(each_mapping_source_leads_to_its_own_data),
        GPU_TEST(a_descriptor_past_the_heaps_end_is_null),
        GPU_TEST(a_shader_indexes_the_heap_itself),
        UNVALIDATED_TEST(a_texel_buffer_in_the_heap_keeps_its_format_whatever_the_shader_names),
        GPU_TEST(a_border_colours_index_is_taken_until_it_is_unregistered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
