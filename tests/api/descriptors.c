/* Descriptor sets: the ways to lay them out, fill them and bind them. */
#include "harness.h"

#define STORAGE VK_DESCRIPTOR_TYPE_STORAGE_BUFFER
#define COMPUTE VK_SHADER_STAGE_COMPUTE_BIT

/* `last_flags` are those of the last binding. */
static VkDescriptorSetLayout layout_create(const VkDescriptorSetLayoutBinding *bindings, uint32_t count,
                                           VkDescriptorBindingFlags last_flags)
{
    VkDescriptorBindingFlags flags[8] = {0};
    flags[count - 1] = last_flags;
    const VkDescriptorSetLayoutBindingFlagsCreateInfo more = {TYPE(DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO),
                                                              NULL, count, flags};
    const VkDescriptorSetLayoutCreateInfo info = {
        TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), &more,
        last_flags ? VK_DESCRIPTOR_SET_LAYOUT_CREATE_UPDATE_AFTER_BIND_POOL_BIT : 0, count, bindings};
    VkDescriptorSetLayout layout;
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &layout));
    gpu_defer(vkDestroyDescriptorSetLayout, layout);
    return layout;
}

static VkDescriptorPool pool_create(uint32_t sets)
{
    static const VkDescriptorPoolSize sizes[] = {{STORAGE, 1000},
                                                 {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, 8},
                                                 {VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, 8},
                                                 {VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 256}};
    const VkDescriptorPoolInlineUniformBlockCreateInfo blocks = {TYPE(DESCRIPTOR_POOL_INLINE_UNIFORM_BLOCK_CREATE_INFO),
                                                                 NULL, 2};
    const VkDescriptorPoolCreateInfo info = {TYPE(DESCRIPTOR_POOL_CREATE_INFO),
                                             &blocks,
                                             VK_DESCRIPTOR_POOL_CREATE_UPDATE_AFTER_BIND_BIT |
                                                 VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT,
                                             sets,
                                             COUNT_OF(sizes),
                                             sizes};
    VkDescriptorPool pool;
    assert_success(vkCreateDescriptorPool(gpu.device, &info, NULL, &pool));
    gpu_defer(vkDestroyDescriptorPool, pool);
    return pool;
}

static VkDescriptorSet set_create(VkDescriptorSetLayout layout, uint32_t variable_count)
{
    const VkDescriptorSetVariableDescriptorCountAllocateInfo variable = {
        TYPE(DESCRIPTOR_SET_VARIABLE_DESCRIPTOR_COUNT_ALLOCATE_INFO), NULL, 1, &variable_count};
    VkDescriptorSet set;
    assert_success(vkAllocateDescriptorSets(
        gpu.device,
        &(VkDescriptorSetAllocateInfo){TYPE(DESCRIPTOR_SET_ALLOCATE_INFO), &variable, pool_create(1), 1, &layout},
        &set));
    return set;
}

static void write_buffers(VkDescriptorSet set, uint32_t binding, uint32_t element, VkDescriptorType type,
                          const VkDescriptorBufferInfo *buffers, uint32_t count)
{
    const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), NULL, set, binding, element, count, type,
                                        .pBufferInfo = buffers};
    vkUpdateDescriptorSets(gpu.device, 1, &write, 0, NULL);
}

static struct test_buffer output_at(VkDescriptorSet set, uint32_t binding)
{
    struct test_buffer out = test_buffer_create(64);
    write_buffers(set, binding, 0, STORAGE, &(VkDescriptorBufferInfo){out.handle, 0, VK_WHOLE_SIZE}, 1);
    return out;
}

/* Slot `i` of the result is 16 bytes that begin with 100 + i. */
static void make_slots(VkDescriptorBufferInfo *slots, uint32_t count)
{
    struct test_buffer numbers = test_buffer_create(1024);
    for (uint32_t i = 0; i < 64; i++)
        numbers.words[4 * i] = 100 + i;
    for (uint32_t i = 0; i < count; i++)
        slots[i] = (VkDescriptorBufferInfo){numbers.handle, 16 * i, 16};
}

static void record_with_set(const char *glsl, VkDescriptorSetLayout set_layout, VkDescriptorSet set)
{
    VkPipelineLayout layout = test_layout_create(&set_layout, 1);
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, test_pipeline_create(glsl, layout));
    vkCmdBindDescriptorSets(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &set, 0, NULL);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
}

static const char *const gather_four = GLSL(
    layout(local_size_x = 1) in;
    layout(binding = 2) buffer A { uint value; } a[2];
    layout(binding = 4) buffer B { uint value; } b[2];
    layout(binding = 900) buffer Out { uvec4 values; };
    void main() { values = uvec4(a[0].value, a[1].value, b[0].value, b[1].value); });

/* Out of order, with gaps and with an empty binding. */
static VkDescriptorSetLayout gather_layout(void)
{
    static const VkDescriptorSetLayoutBinding bindings[] = {
        {900, STORAGE, 1, COMPUTE}, {4, STORAGE, 2, COMPUTE}, {3, STORAGE, 0, COMPUTE}, {2, STORAGE, 2, COMPUTE}};
    return layout_create(bindings, COUNT_OF(bindings), 0);
}

static void assert_gathers(VkDescriptorSetLayout layout, VkDescriptorSet set, const uint32_t expected[4])
{
    struct test_buffer out = output_at(set, 900);
    record_with_set(gather_four, layout, set);
    gpu_run();
    assert_memory_equal(out.words, expected, 16);
}

static void writes_and_copies_run_on_into_the_next_binding(void **state)
{
    VkDescriptorSetLayout layout = gather_layout();
    const VkDescriptorSet sets[] = {set_create(layout, 0), set_create(layout, 0)};
    VkDescriptorBufferInfo slots[8];
    make_slots(slots, 8);
    write_buffers(sets[0], 2, 0, STORAGE, slots, 4);
    write_buffers(sets[1], 2, 0, STORAGE, slots + 4, 4);
    vkUpdateDescriptorSets(gpu.device, 0, NULL, 1,
                           &(VkCopyDescriptorSet){TYPE(COPY_DESCRIPTOR_SET), NULL, sets[0], 2, 0, sets[1], 2, 1, 3});
    assert_gathers(layout, sets[0], (uint32_t[]){100, 101, 102, 103});
    assert_gathers(layout, sets[1], (uint32_t[]){104, 100, 101, 102});
}

static VkDescriptorUpdateTemplate template_create(const VkDescriptorUpdateTemplateCreateInfo *info)
{
    VkDescriptorUpdateTemplate template;
    assert_success(vkCreateDescriptorUpdateTemplate(gpu.device, info, NULL, &template));
    gpu_defer(vkDestroyDescriptorUpdateTemplate, template);
    return template;
}

static void a_template_reads_at_its_offsets_and_strides(void **state)
{
    VkDescriptorSetLayout layout = gather_layout();
    VkDescriptorSet set = set_create(layout, 0);
    VkDescriptorBufferInfo slots[8];
    make_slots(slots, 8);
    const VkDescriptorUpdateTemplateEntry entries[] = {{2, 0, 2, STORAGE, sizeof *slots, 3 * sizeof *slots},
                                                       {4, 0, 2, STORAGE, 6 * sizeof *slots, sizeof *slots}};
    const VkDescriptorUpdateTemplateCreateInfo info = {TYPE(DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO),
                                                       .descriptorUpdateEntryCount = 2, entries,
                                                       .descriptorSetLayout = layout};
    vkUpdateDescriptorSetWithTemplate(gpu.device, set, template_create(&info), slots);
    assert_gathers(layout, set, (uint32_t[]){101, 104, 106, 107});
}

static void a_null_descriptor_and_a_short_range_read_zero(void **state)
{
    VkDescriptorSetLayout layout = gather_layout();
    VkDescriptorSet set = set_create(layout, 0);
    VkDescriptorBufferInfo slots[4];
    make_slots(slots, 4);
    slots[1] = (VkDescriptorBufferInfo){VK_NULL_HANDLE, 0, VK_WHOLE_SIZE};
    slots[2].range = 3;
    write_buffers(set, 2, 0, STORAGE, slots, 4);
    assert_gathers(layout, set, (uint32_t[]){100, 0, 0, 103});
}

static void dynamic_offsets_go_by_set_binding_and_element(void **state)
{
    const VkDescriptorType uniform = VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
    const VkDescriptorType storage = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
    const VkDescriptorSetLayout layouts[] = {
        layout_create((VkDescriptorSetLayoutBinding[]){{1, uniform, 1, COMPUTE}, {0, STORAGE, 1, COMPUTE}}, 2, 0),
        layout_create((VkDescriptorSetLayoutBinding[]){{5, uniform, 1, COMPUTE}, {2, storage, 2, COMPUTE}}, 2, 0),
    };
    const VkDescriptorSet sets[] = {set_create(layouts[0], 0), set_create(layouts[1], 0)};
    VkDescriptorBufferInfo slots[4];
    make_slots(slots, 4);
    struct test_buffer out = output_at(sets[0], 0);
    write_buffers(sets[0], 1, 0, uniform, slots, 1);
    write_buffers(sets[1], 2, 0, storage, slots + 1, 2);
    write_buffers(sets[1], 5, 0, uniform, slots + 3, 1);

    VkPipelineLayout layout = test_layout_create(layouts, 2);
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE,
                      test_pipeline_create(GLSL(
        layout(local_size_x = 1) in;
        layout(set = 0, binding = 0) buffer Out { uvec4 values; };
        layout(set = 0, binding = 1) uniform A { uint a; };
        layout(set = 1, binding = 2) buffer B { uint value; } b[2];
        layout(set = 1, binding = 5) uniform C { uint c; };
        void main() { values = uvec4(a, b[0].value, b[1].value, c); }), layout));
    vkCmdBindDescriptorSets(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 1, 1, &sets[1], 3,
                            (uint32_t[]){320, 480, 640});
    vkCmdBindDescriptorSets(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &sets[0], 1, (uint32_t[]){160});
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_memory_equal(out.words, ((uint32_t[]){110, 121, 132, 143}), 16);
}

static void the_last_of_32_sets_is_bound_like_the_first(void **state)
{
    enum { SETS = 32 };
    VkDescriptorSetLayout layouts[SETS];
    VkDescriptorSet sets[SETS];
    VkDescriptorBufferInfo slots[SETS];
    make_slots(slots, SETS);
    for (uint32_t i = 0; i < SETS; i++) {
        layouts[i] = layout_create(&(VkDescriptorSetLayoutBinding){0, STORAGE, 1, COMPUTE}, 1, 0);
        sets[i] = set_create(layouts[i], 0);
        write_buffers(sets[i], 0, 0, STORAGE, &slots[i], 1);
    }
    struct test_buffer out = output_at(sets[0], 0);
    VkPipelineLayout layout = test_layout_create(layouts, SETS);
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE,
                      test_pipeline_create(GLSL(
        layout(set = 0, binding = 0) buffer Out { uvec2 values; };
        layout(set = 8, binding = 0) buffer A { uint a; };
        layout(set = 31, binding = 0) buffer B { uint b; };
        void main() { values = uvec2(a, b); }), layout));
    vkCmdBindDescriptorSets(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, SETS, sets, 0, NULL);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    assert_memory_equal(out.words, ((uint32_t[]){108, 131}), 8);
}

static void an_inline_block_is_written_and_copied_by_the_byte(void **state)
{
    VkDescriptorSetLayout layout =
        layout_create((VkDescriptorSetLayoutBinding[]){{0, VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 20, COMPUTE},
                                                       {1, STORAGE, 1, COMPUTE}},
                      2, 0);
    VkDescriptorSet set = set_create(layout, 0);
    struct test_buffer out = output_at(set, 1);
    const VkWriteDescriptorSetInlineUniformBlock block = {TYPE(WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK), NULL, 16,
                                                          (uint32_t[]){1, 2, 3, 4}};
    const VkWriteDescriptorSet write = {
        TYPE(WRITE_DESCRIPTOR_SET), &block, set, 0, 4, 16, VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK};
    vkUpdateDescriptorSets(gpu.device, 1, &write, 1,
                           &(VkCopyDescriptorSet){TYPE(COPY_DESCRIPTOR_SET), NULL, set, 0, 12, set, 0, 0, 4});
    record_with_set(GLSL(
        layout(local_size_x = 1) in;
        layout(binding = 0) uniform In { uvec4 first; uint last; };
        layout(binding = 1) buffer Out { uvec4 head; uint tail; };
        void main() { head = first; tail = last; }), layout, set);
    gpu_run();
    assert_memory_equal(out.words, ((uint32_t[]){3, 1, 2, 3, 4}), 20);
}

static void lanes_index_a_variable_array_that_was_written_after_binding(void **state)
{
    const VkDescriptorBindingFlags flags = VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT |
                                           VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT |
                                           VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT;
    VkDescriptorSetLayout layout = layout_create(
        (VkDescriptorSetLayoutBinding[]){{0, STORAGE, 1, COMPUTE}, {1, STORAGE, 100000, COMPUTE}}, 2, flags);
    VkDescriptorSet set = set_create(layout, 40);
    struct test_buffer out = output_at(set, 0);
    record_with_set(GLSL(
        layout(local_size_x = 16) in;
        layout(binding = 0) buffer Out { uint values[]; };
        layout(binding = 1) buffer In { uint value; } inputs[];
        void main() { values[gl_LocalInvocationID.x] = inputs[nonuniformEXT(39 - 2 * gl_LocalInvocationID.x)].value; }),
        layout, set);
    VkDescriptorBufferInfo slots[31];
    make_slots(slots, 31);
    write_buffers(set, 1, 9, STORAGE, slots, 31);
    gpu_run();
    for (uint32_t i = 0; i < 16; i++)
        assert_int_equal(out.words[i], 130 - 2 * i);
}

static void a_push_changes_only_its_own_descriptors_and_only_for_later_dispatches(void **state)
{
    struct test_kernel kernel =
        test_kernel_create(GLSL(
        layout(local_size_x = 1) in;
        layout(binding = 0) buffer Out { uint sum; };
        layout(binding = 1) buffer In { uint value; };
        void main() { sum = sum * 1000 + value; }), NULL, 2);
    struct test_buffer out = test_buffer_create(4);
    VkDescriptorBufferInfo slots[3];
    make_slots(slots, 3);
    const VkDescriptorUpdateTemplateCreateInfo info = {
        TYPE(DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO),         .descriptorUpdateEntryCount = 1,
        &(VkDescriptorUpdateTemplateEntry){1, 0, 1, STORAGE}, VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS,
        .pipelineBindPoint = VK_PIPELINE_BIND_POINT_COMPUTE,  kernel.layout};
    VkDescriptorUpdateTemplate template = template_create(&info);
    test_kernel_bind(gpu.commands, &kernel, &out, 1);
    for (size_t i = 0; i < COUNT_OF(slots); i++) {
        DEVICE_FUNCTION(vkCmdPushDescriptorSetWithTemplate)(gpu.commands, template, kernel.layout, 0, &slots[i]);
        vkCmdDispatch(gpu.commands, 1, 1, 1);
        commands_barrier(gpu.commands);
    }
    gpu_run();
    assert_int_equal(out.words[0], 100101102);
}

static void a_full_pool_gives_no_set_at_all_until_one_is_freed(void **state)
{
    VkDescriptorSetLayout layout = gather_layout();
    VkDescriptorSet sets[3];
    VkDescriptorSetAllocateInfo info = {TYPE(DESCRIPTOR_SET_ALLOCATE_INFO), NULL, pool_create(2), 3,
                                        (VkDescriptorSetLayout[]){layout, layout, layout}};
    assert_int_equal(vkAllocateDescriptorSets(gpu.device, &info, sets), VK_ERROR_OUT_OF_POOL_MEMORY);
    assert_true(!sets[0] && !sets[1] && !sets[2]);
    info.descriptorSetCount = 2;
    assert_success(vkAllocateDescriptorSets(gpu.device, &info, sets));
    assert_success(vkFreeDescriptorSets(gpu.device, info.descriptorPool, 2, sets));
    assert_success(vkAllocateDescriptorSets(gpu.device, &info, sets));
    assert_success(vkResetDescriptorPool(gpu.device, info.descriptorPool, 0));
    assert_success(vkAllocateDescriptorSets(gpu.device, &info, sets));
}

static void a_layout_too_large_to_address_is_refused(void **state)
{
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), .bindingCount = 1,
                                                  &(VkDescriptorSetLayoutBinding){0, STORAGE, 1U << 28, COMPUTE}};
    VkDescriptorSetLayoutSupport support = {TYPE(DESCRIPTOR_SET_LAYOUT_SUPPORT), NULL, true};
    vkGetDescriptorSetLayoutSupport(gpu.device, &info, &support);
    assert_false(support.supported);
    stderr_capture();
    assert_int_equal(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &(VkDescriptorSetLayout){0}),
                     VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_one_line_with(stderr_release(), "too many descriptors");
}

static void the_limit_on_dynamic_buffers_binds_pipeline_layouts_and_not_set_layouts(void **state)
{
    const VkDescriptorSetLayoutBinding binding = {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, 600000, COMPUTE};
    const VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), .bindingCount = 1, &binding};
    VkDescriptorSetLayoutSupport support = {TYPE(DESCRIPTOR_SET_LAYOUT_SUPPORT)};
    vkGetDescriptorSetLayoutSupport(gpu.device, &info, &support);
    assert_true(support.supported);
    VkDescriptorSetLayout set;
    assert_success(vkCreateDescriptorSetLayout(gpu.device, &info, NULL, &set));
    gpu_defer(vkDestroyDescriptorSetLayout, set);

    const VkPipelineLayoutCreateInfo layout = {TYPE(PIPELINE_LAYOUT_CREATE_INFO), .setLayoutCount = 2,
                                               (VkDescriptorSetLayout[]){set, set}};
    stderr_capture();
    assert_int_equal(vkCreatePipelineLayout(gpu.device, &layout, NULL, &(VkPipelineLayout){0}),
                     VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_one_line_with(stderr_release(), "dynamic buffers");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(writes_and_copies_run_on_into_the_next_binding),
        GPU_TEST(a_template_reads_at_its_offsets_and_strides),
        GPU_TEST(a_null_descriptor_and_a_short_range_read_zero),
        GPU_TEST(dynamic_offsets_go_by_set_binding_and_element),
        GPU_TEST(the_last_of_32_sets_is_bound_like_the_first),
        GPU_TEST(an_inline_block_is_written_and_copied_by_the_byte),
        GPU_TEST(lanes_index_a_variable_array_that_was_written_after_binding),
        GPU_TEST(a_push_changes_only_its_own_descriptors_and_only_for_later_dispatches),
        GPU_TEST(a_full_pool_gives_no_set_at_all_until_one_is_freed),
        UNVALIDATED_TEST(a_layout_too_large_to_address_is_refused),
        UNVALIDATED_TEST(the_limit_on_dynamic_buffers_binds_pipeline_layouts_and_not_set_layouts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
