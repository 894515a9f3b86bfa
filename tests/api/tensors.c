/* VK_ARM_tensors: access from shaders, each way to bind one, copies, and what check mode says. */
#include <stdlib.h>
#include <string.h>

#include "harness.h"

enum { ROWS = 3, COLUMNS = 5, PADDED_ROW = 8, INVOCATIONS = 64 };

#define SHADER(...)                                       \
    "#version 460\n#extension GL_ARM_tensors : require\n" \
    "layout(local_size_x = 64) in; layout(binding = 0) buffer B { int results[]; };" #__VA_ARGS__

struct test_tensor {
    VkTensorARM handle;
    VkTensorViewARM view;
    union {
        int32_t *numbers;
        uint8_t *bytes;
    };
};

static VkResult tensor_try(VkFormat format, uint32_t rank, const int64_t *extents, const int64_t *strides,
                           VkTensorARM *out)
{
    const VkTensorDescriptionARM description = {
        TYPE(TENSOR_DESCRIPTION_ARM),
        .tiling = VK_TENSOR_TILING_LINEAR_ARM,
        format,
        rank,
        extents,
        strides,
        VK_TENSOR_USAGE_SHADER_BIT_ARM | VK_TENSOR_USAGE_TRANSFER_SRC_BIT_ARM | VK_TENSOR_USAGE_TRANSFER_DST_BIT_ARM,
    };
    const VkTensorCreateInfoARM info = {TYPE(TENSOR_CREATE_INFO_ARM), .pDescription = &description};
    return DEVICE_FUNCTION(vkCreateTensorARM)(gpu.device, &info, NULL, out);
}

static VkTensorViewARM view_create(VkTensorARM tensor, VkFormat format)
{
    const VkTensorViewCreateInfoARM info = {TYPE(TENSOR_VIEW_CREATE_INFO_ARM), .tensor = tensor, format};
    VkTensorViewARM view;
    assert_success(DEVICE_FUNCTION(vkCreateTensorViewARM)(gpu.device, &info, NULL, &view));
    return view;
}

/* Returns the memory, mapped. */
static void *tensor_bind(VkTensorARM tensor)
{
    const VkTensorMemoryRequirementsInfoARM question = {TYPE(TENSOR_MEMORY_REQUIREMENTS_INFO_ARM), NULL, tensor};
    VkMemoryRequirements2 answer = {TYPE(MEMORY_REQUIREMENTS_2)};
    DEVICE_FUNCTION(vkGetTensorMemoryRequirementsARM)(gpu.device, &question, &answer);
    void *mapped = NULL;
    const VkBindTensorMemoryInfoARM bind = {TYPE(BIND_TENSOR_MEMORY_INFO_ARM), NULL, tensor,
                                            test_memory_create(answer.memoryRequirements, &mapped)};
    assert_success(DEVICE_FUNCTION(vkBindTensorMemoryARM)(gpu.device, 1, &bind));
    gpu_defer(DEVICE_FUNCTION(vkDestroyTensorARM), tensor);
    return mapped;
}

static struct test_tensor tensor_create(VkFormat format, uint32_t rank, const int64_t *extents, const int64_t *strides)
{
    struct test_tensor tensor;
    assert_success(tensor_try(format, rank, extents, strides, &tensor.handle));
    tensor.bytes = tensor_bind(tensor.handle);
    tensor.view = view_create(tensor.handle, format);
    gpu_defer(DEVICE_FUNCTION(vkDestroyTensorViewARM), tensor.view);
    return tensor;
}

/* Of ROWS x COLUMNS, with gaps between its rows. Each word of its memory, gaps too, is 100 more than its place. */
static struct test_tensor padded_matrix(void)
{
    struct test_tensor tensor =
        tensor_create(VK_FORMAT_R32_SINT, 2, (int64_t[]){ROWS, COLUMNS}, (int64_t[]){PADDED_ROW * 4L, 4});
    for (int32_t i = 0; i < ROWS * PADDED_ROW; i++)
        tensor.numbers[i] = 100 + i;
    return tensor;
}

/* Records a workgroup that has the views at bindings 1 and up, and returns its `results`. */
static const int32_t *record(const char *glsl, const VkTensorViewARM *views, uint32_t count)
{
    static const VkDescriptorType types[] = {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_TYPE_TENSOR_ARM,
                                             VK_DESCRIPTOR_TYPE_TENSOR_ARM};
    struct test_kernel kernel = test_kernel_create(glsl, types, 1 + count);
    struct test_buffer results = test_buffer_create(INVOCATIONS * 4UL);
    test_kernel_bind(gpu.commands, &kernel, &results, 1);
    for (uint32_t i = 0; i < count; i++) {
        const VkWriteDescriptorSetTensorARM tensor = {TYPE(WRITE_DESCRIPTOR_SET_TENSOR_ARM), NULL, 1, &views[i]};
        const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), &tensor, .dstBinding = 1 + i,
                                            .descriptorCount = 1, VK_DESCRIPTOR_TYPE_TENSOR_ARM};
        vkCmdPushDescriptorSet(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1, &write);
    }
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    return (const int32_t *)results.words;
}

static const int32_t *run(const char *glsl, const VkTensorViewARM *views, uint32_t count)
{
    const int32_t *results = record(glsl, views, count);
    gpu_run();
    return results;
}

/* Invocation i reads element (i / 8 - 1, i % 8 - 1). */
static const char read_around[] = SHADER(layout(binding = 1) uniform tensorARM<int, 2> t; void main() {
    uint i = gl_LocalInvocationIndex;
    tensorReadARM(t, uint[](i / 8 - 1, i % 8 - 1), results[i], gl_TensorOperandsOutOfBoundsValueARM, -7);
});

static void expect_read_around(const int32_t *results)
{
    for (uint32_t i = 0; i < INVOCATIONS; i++) {
        uint32_t y = i / 8 - 1, x = i % 8 - 1;
        assert_int_equal(results[i], y < ROWS && x < COLUMNS ? (int32_t)(100 + y * PADDED_ROW + x) : -7);
    }
}

static void a_read_outside_any_dimension_gives_the_shaders_value(void **state)
{
    expect_read_around(run(read_around, (VkTensorViewARM[]){padded_matrix().view}, 1));
}

static void a_run_is_cut_off_at_the_end_of_its_row(void **state)
{
    struct test_tensor tensor = padded_matrix();
    const char *glsl = SHADER(layout(binding = 1) uniform tensorARM<int, 2> t; void main() {
        if (gl_LocalInvocationIndex > 0)
            return;
        int run[4];
        tensorReadARM(t, uint[](0, 3), run);
        for (int i = 0; i < 4; i++)
            results[i] = run[i];
        tensorWriteARM(t, uint[](1, 3), int[](1, 2, 3, 4));
        tensorWriteARM(t, uint[](2, ~0u), int[](1, 2, 3, 4));
        results[4] = int(tensorSizeARM(t, 0));
        results[5] = int(tensorSizeARM(t, 1));
    });
    assert_memory_equal(run(glsl, &tensor.view, 1), ((int32_t[]){103, 104, 0, 0, ROWS, COLUMNS}), 24);
    assert_memory_equal(tensor.numbers + 10, ((int32_t[]){110, 1, 2, 113, 114, 115, 116, 117, 118}), 36);
}

static void booleans_are_bytes_in_a_tensor_of_the_highest_rank(void **state)
{
    static const int64_t extents[] = {2, 2, 2, 2, 2, 2};
    struct test_tensor from = tensor_create(VK_FORMAT_R8_BOOL_ARM, 6, extents, NULL);
    struct test_tensor to = tensor_create(VK_FORMAT_R8_BOOL_ARM, 6, extents, NULL);
    for (uint32_t i = 0; i < INVOCATIONS; i++)
        from.bytes[i] = i % 3;
    run(SHADER(layout(binding = 1) uniform tensorARM<bool, 6> from; layout(binding = 2) uniform tensorARM<bool, 6> to;
               void main() {
                   uint i = gl_LocalInvocationIndex;
                   uint at[6] = uint[](i >> 5, i >> 4 & 1, i >> 3 & 1, i >> 2 & 1, i >> 1 & 1, i & 1);
                   bool element;
                   tensorReadARM(from, at, element);
                   tensorWriteARM(to, at, !element);
               }),
        (VkTensorViewARM[]){from.view, to.view}, 2);
    for (uint32_t i = 0; i < INVOCATIONS; i++)
        assert_int_equal(to.bytes[i], i % 3 == 0);
}

static void a_null_descriptor_has_no_elements(void **state)
{
    const int32_t *results = run(read_around, (VkTensorViewARM[]){VK_NULL_HANDLE}, 1);
    for (uint32_t i = 0; i < INVOCATIONS; i++)
        assert_int_equal(results[i], -7);
}

static void a_view_may_be_made_before_the_memory_is_bound(void **state)
{
    VkTensorARM tensor;
    assert_success(tensor_try(VK_FORMAT_R32_SINT, 2, (int64_t[]){1, 1}, NULL, &tensor));
    VkTensorViewARM view = view_create(tensor, VK_FORMAT_R32_SINT);
    *(int32_t *)tensor_bind(tensor) = 5;
    gpu_defer(DEVICE_FUNCTION(vkDestroyTensorViewARM), view);
    assert_int_equal(run(read_around, &view, 1)[9], 5);
}

static void descriptor_buffers_and_heaps_get_the_same_descriptor(void **state)
{
    enum { SIZE = 64 };
    struct test_tensor tensor = padded_matrix();
    struct test_buffer memory = test_buffer_create_for(256, VK_BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT);
    struct test_buffer results = test_buffer_create(INVOCATIONS * 4UL);
    const VkTensorViewCreateInfoARM view = {TYPE(TENSOR_VIEW_CREATE_INFO_ARM), .tensor = tensor.handle,
                                            VK_FORMAT_R32_SINT};
    const VkDeviceAddressRangeEXT range = {results.address, results.size};
    const VkResourceDescriptorInfoEXT resources[] = {
        {TYPE(RESOURCE_DESCRIPTOR_INFO_EXT), NULL, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, {.pAddressRange = &range}},
        {TYPE(RESOURCE_DESCRIPTOR_INFO_EXT), NULL, VK_DESCRIPTOR_TYPE_TENSOR_ARM, {.pTensorARM = &view}},
    };
    const VkHostAddressRangeEXT places[] = {{memory.bytes, SIZE}, {memory.bytes + SIZE, SIZE}};
    assert_success(DEVICE_FUNCTION(vkWriteResourceDescriptorsEXT)(gpu.device, 2, resources, places));

    uint8_t for_buffer[SIZE];
    const VkDescriptorGetTensorInfoARM wanted = {TYPE(DESCRIPTOR_GET_TENSOR_INFO_ARM), NULL, tensor.view};
    const VkDescriptorGetInfoEXT get = {TYPE(DESCRIPTOR_GET_INFO_EXT), &wanted, VK_DESCRIPTOR_TYPE_TENSOR_ARM};
    DEVICE_FUNCTION(vkGetDescriptorEXT)(gpu.device, &get, SIZE, for_buffer);
    assert_memory_equal(for_buffer, places[1].address, SIZE);

    const VkDescriptorSetAndBindingMappingEXT mapping = {
        TYPE(DESCRIPTOR_SET_AND_BINDING_MAPPING_EXT),
        .bindingCount = 2,
        .resourceMask =
            VK_SPIRV_RESOURCE_TYPE_TENSOR_BIT_ARM | VK_SPIRV_RESOURCE_TYPE_READ_WRITE_STORAGE_BUFFER_BIT_EXT,
        .sourceData.constantOffset.heapArrayStride = SIZE,
    };
    const VkShaderDescriptorSetAndBindingMappingInfoEXT mappings = {
        TYPE(SHADER_DESCRIPTOR_SET_AND_BINDING_MAPPING_INFO_EXT), NULL, 1, &mapping};
    VkComputePipelineCreateInfo info = test_pipeline_info(read_around, VK_NULL_HANDLE);
    info.stage.pNext = &mappings;
    info.pNext = &(VkPipelineCreateFlags2CreateInfo){TYPE(PIPELINE_CREATE_FLAGS_2_CREATE_INFO), NULL,
                                                     VK_PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT};
    vkCmdBindPipeline(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, test_pipeline_from(&info, VK_NULL_HANDLE));
    const VkBindHeapInfoEXT heap = {TYPE(BIND_HEAP_INFO_EXT), NULL, {memory.address, memory.size}};
    DEVICE_FUNCTION(vkCmdBindResourceHeapEXT)(gpu.commands, &heap);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    gpu_run();
    expect_read_around((const int32_t *)results.words);
}

static void copy(VkTensorARM from, VkTensorARM to)
{
    const VkTensorCopyARM whole = {TYPE(TENSOR_COPY_ARM), .dimensionCount = 2};
    const VkCopyTensorInfoARM info = {TYPE(COPY_TENSOR_INFO_ARM), NULL, from, to, 1, &whole};
    DEVICE_FUNCTION(vkCmdCopyTensorARM)(gpu.commands, &info);
    commands_barrier(gpu.commands);
}

static void a_copy_follows_the_strides_and_leaves_the_gaps(void **state)
{
    static const int64_t extents[] = {ROWS, COLUMNS};
    struct test_tensor first = tensor_create(VK_FORMAT_R32_SINT, 2, extents, NULL);
    struct test_tensor second = tensor_create(VK_FORMAT_R32_SINT, 2, extents, NULL), last = padded_matrix();
    copy(padded_matrix().handle, first.handle);
    copy(first.handle, second.handle);
    gpu_run();
    assert_memory_equal(second.numbers + 4, ((int32_t[]){104, 108, 109}), 12);
    memset(first.numbers, 0, sizeof(int32_t[ROWS * COLUMNS]));
    copy(first.handle, last.handle);
    gpu_run();
    assert_memory_equal(last.numbers + 12, ((int32_t[]){0, 113, 114, 115, 0}), 20);
}

static void what_is_past_the_limits_or_does_not_fit_gets_a_line(void **state)
{
    static const int64_t sevens[] = {7, 7, 7, 7, 7, 7, 7}, huge[] = {INT64_MAX, INT64_MAX};
    static const struct {
        uint32_t rank;
        const int64_t *extents, *strides;
    } refused[] = {{7, sevens}, {2, huge}, {2, sevens, huge}, {2, sevens, sevens}, {0, sevens}};
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        stderr_capture();
        VkTensorARM tensor;
        VkResult result =
            tensor_try(VK_FORMAT_R8_UINT, refused[i].rank, refused[i].extents, refused[i].strides, &tensor);
        assert_one_line_with(stderr_release(), "less than 2 GiB");
        assert_int_equal(result, VK_ERROR_UNKNOWN);
    }
    struct test_tensor square = tensor_create(VK_FORMAT_R32_SINT, 2, sevens, NULL);
    stderr_capture();
    copy(padded_matrix().handle, square.handle);
    gpu_run();
    assert_one_line_with(stderr_release(), "differ in shape");
    assert_int_equal(square.numbers[0], 0);
}

static void check_mode_finds_races_and_dead_views_but_allows_reads_outside(void **state)
{
    record(read_around, (VkTensorViewARM[]){padded_matrix().view}, 1);
    assert_string_equal(gpu_findings(), "");

    record(SHADER(layout(binding = 1) uniform tensorARM<int, 2> t;
                  void main() { tensorWriteARM(t, uint[](1, 1), int(gl_LocalInvocationIndex)); }),
           (VkTensorViewARM[]){padded_matrix().view}, 1);
    assert_non_null(strstr(gpu_findings(), "check: race:"));

    VkTensorViewARM view = view_create(padded_matrix().handle, VK_FORMAT_R32_SINT);
    record(read_around, &view, 1);
    DEVICE_FUNCTION(vkDestroyTensorViewARM)(gpu.device, view, NULL);
    assert_non_null(strstr(gpu_findings(), "tensor view"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(a_read_outside_any_dimension_gives_the_shaders_value),
        GPU_TEST(a_run_is_cut_off_at_the_end_of_its_row),
        GPU_TEST(booleans_are_bytes_in_a_tensor_of_the_highest_rank),
        UNVALIDATED_TEST(a_null_descriptor_has_no_elements),
        UNVALIDATED_TEST(a_view_may_be_made_before_the_memory_is_bound),
        UNVALIDATED_TEST(descriptor_buffers_and_heaps_get_the_same_descriptor),
        GPU_TEST(a_copy_follows_the_strides_and_leaves_the_gaps),
        UNVALIDATED_TEST(what_is_past_the_limits_or_does_not_fit_gets_a_line),
        CHECKED_TEST(check_mode_finds_races_and_dead_views_but_allows_reads_outside),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
