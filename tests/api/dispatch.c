/* The four dispatch commands, and command buffers that are nested and reused. */
#include <string.h>

#include "harness.h"

/* Counts each workgroup in its own word of an 8 x 8 x 8 grid, and notes the grid's size behind them. */
static const char *const mark_workgroups = GLSL(
    layout(local_size_x = 1) in;
    layout(binding = 0) buffer Out { uint marks[512]; uvec3 size; };
    void main() {
        uvec3 id = gl_WorkGroupID;
        atomicAdd(marks[id.x + 8 * id.y + 64 * id.z], 1);
        size = gl_NumWorkGroups;
    });

static const uint32_t origin[3];

static struct test_buffer bind_marker(VkCommandBuffer commands)
{
    struct test_kernel kernel = test_kernel_create(mark_workgroups, NULL, 1);
    struct test_buffer marks = test_buffer_create(516 * sizeof(uint32_t));
    test_kernel_bind(commands, &kernel, &marks, 1);
    return marks;
}

static void assert_marked(const struct test_buffer *marks, const uint32_t base[3], const uint32_t count[3],
                          uint32_t times)
{
    for (uint32_t i = 0; i < 512; i++) {
        bool inside = i % 8 - base[0] < count[0] && i / 8 % 8 - base[1] < count[1] && i / 64 - base[2] < count[2];
        assert_int_equal(marks->words[i], inside ? times : 0);
    }
    assert_memory_equal(&marks->words[512], count, 3 * sizeof *count);
}

static void dispatch_by_address(VkDeviceAddress address, VkDeviceSize size)
{
    const VkDispatchIndirect2InfoKHR info = {TYPE(DISPATCH_INDIRECT_2_INFO_KHR), .addressRange = {address, size}};
    DEVICE_FUNCTION(vkCmdDispatchIndirect2KHR)(gpu.commands, &info);
}

static void each_workgroup_runs_once(void **state)
{
    struct test_buffer marks = bind_marker(gpu.commands);
    vkCmdDispatch(gpu.commands, 7, 3, 5);
    gpu_run();
    assert_marked(&marks, origin, (uint32_t[]){7, 3, 5}, 1);
}

static void a_base_moves_the_ids_but_not_the_size(void **state)
{
    struct test_buffer marks = bind_marker(gpu.commands);
    vkCmdDispatchBase(gpu.commands, 1, 2, 3, 4, 5, 2);
    gpu_run();
    assert_marked(&marks, (uint32_t[]){1, 2, 3}, (uint32_t[]){4, 5, 2}, 1);
}

static void a_zero_count_does_nothing(void **state)
{
    struct test_buffer marks = bind_marker(gpu.commands);
    struct test_buffer counts = test_buffer_create(12);
    counts.words[0] = counts.words[1] = 4;
    vkCmdDispatch(gpu.commands, 0, 4, 4);
    vkCmdDispatchBase(gpu.commands, 1, 1, 1, 4, 0, 4);
    vkCmdDispatchIndirect(gpu.commands, counts.handle, 0);
    gpu_run();
    assert_marked(&marks, origin, origin, 0);
}

static struct test_buffer record_count_writer(void)
{
    struct test_kernel writer = test_kernel_create(GLSL(
        layout(local_size_x = 3) in;
        layout(binding = 0) buffer Out { uint counts[]; };
        void main() { counts[1 + gl_LocalInvocationID.x] = 2 + gl_LocalInvocationID.x; }), NULL, 1);
    struct test_buffer counts = test_buffer_create(16);
    test_kernel_bind(gpu.commands, &writer, &counts, 1);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    commands_barrier(gpu.commands);
    return counts;
}

static void indirect_counts_written_by_an_earlier_dispatch_are_used(void **state)
{
    struct test_buffer counts = record_count_writer();
    struct test_buffer marks = bind_marker(gpu.commands);
    vkCmdDispatchIndirect(gpu.commands, counts.handle, 4);
    gpu_run();
    assert_marked(&marks, origin, (uint32_t[]){2, 3, 4}, 1);
}

static void counts_at_an_address_written_by_an_earlier_dispatch_are_used(void **state)
{
    struct test_buffer counts = record_count_writer();
    struct test_buffer marks = bind_marker(gpu.commands);
    dispatch_by_address(counts.address + 4, 12);
    gpu_run();
    assert_marked(&marks, origin, (uint32_t[]){2, 3, 4}, 1);
}

static void indirect_counts_written_by_a_transfer_are_used(void **state)
{
    const uint32_t wanted[] = {5, 1, 2};
    struct test_buffer counts = test_buffer_create(sizeof wanted);
    struct test_buffer marks = bind_marker(gpu.commands);
    vkCmdUpdateBuffer(gpu.commands, counts.handle, 0, sizeof wanted, wanted);
    commands_barrier(gpu.commands);
    vkCmdDispatchIndirect(gpu.commands, counts.handle, 0);
    gpu_run();
    assert_marked(&marks, origin, wanted, 1);
}

static void the_host_may_change_indirect_counts_between_two_submits(void **state)
{
    struct test_buffer counts = test_buffer_create(12);
    VkCommandBuffer commands = commands_begin(VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    struct test_buffer marks = bind_marker(commands);
    vkCmdDispatchIndirect(commands, counts.handle, 0);
    assert_success(vkEndCommandBuffer(commands));
    for (uint32_t round = 1; round <= 3; round++) {
        const uint32_t wanted[] = {round, 8 - round, 2};
        memcpy(counts.words, wanted, sizeof wanted);
        memset(marks.bytes, 0, marks.size);
        commands_submit_and_wait(commands);
        assert_marked(&marks, origin, wanted, 1);
    }
}

static void assert_skipped(const struct test_buffer *marks, const char *reason)
{
    gpu_run();
    assert_one_line_with(stderr_release(), reason);
    assert_marked(marks, origin, origin, 0);
}

static void a_count_over_the_limit_runs_nothing_and_says_so(void **state)
{
    static const uint32_t too_many[][3] = {{1U << 31, 1, 1}, {1, 65536, 1}, {1, 1, UINT32_MAX}};
    for (size_t i = 0; i < COUNT_OF(too_many); i++) {
        struct test_buffer marks = bind_marker(gpu.commands);
        struct test_buffer counts = test_buffer_create(12);
        memcpy(counts.words, too_many[i], 12);
        stderr_capture();
        vkCmdDispatchIndirect(gpu.commands, counts.handle, 0);
        assert_skipped(&marks, "maxComputeWorkGroupCount");
    }
}

static void a_base_that_would_wrap_runs_nothing_and_says_so(void **state)
{
    struct test_buffer marks = bind_marker(gpu.commands);
    stderr_capture();
    vkCmdDispatchBase(gpu.commands, UINT32_MAX, 0, 0, 2, 1, 1);
    assert_skipped(&marks, "maxComputeWorkGroupCount[0]");
}

static void counts_outside_their_buffer_run_nothing_and_say_so(void **state)
{
    static const VkDeviceSize offsets[] = {8, 16, UINT64_MAX - 3};
    struct test_buffer counts = test_buffer_create(16);
    counts.words[0] = counts.words[1] = counts.words[2] = counts.words[3] = 1;
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        struct test_buffer marks = bind_marker(gpu.commands);
        stderr_capture();
        vkCmdDispatchIndirect(gpu.commands, counts.handle, offsets[i]);
        assert_skipped(&marks, "outside the buffer");
    }

    const VkDeviceAddressRangeKHR ranges[] = {
        {counts.address + 8, 12}, {counts.address, 8}, {0, 12}, {counts.address, UINT64_MAX}};
    for (size_t i = 0; i < COUNT_OF(ranges); i++) {
        struct test_buffer marks = bind_marker(gpu.commands);
        stderr_capture();
        dispatch_by_address(ranges[i].address, ranges[i].size);
        assert_skipped(&marks, "vkCmdDispatchIndirect2KHR is skipped");
    }
}

static void a_secondary_runs_each_time_it_is_called_on_any_queue(void **state)
{
    VkCommandBuffer secondary = commands_begin(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    struct test_buffer marks = bind_marker(secondary);
    vkCmdDispatch(secondary, 8, 8, 3);
    assert_success(vkEndCommandBuffer(secondary));
    VkCommandBuffer primary = commands_begin(VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    vkCmdExecuteCommands(primary, 2, (VkCommandBuffer[]){secondary, secondary});
    assert_success(vkEndCommandBuffer(primary));

    for (int i = 0; i < 10; i++)
        commands_submit(gpu.queues[i % 2], primary, VK_NULL_HANDLE);
    assert_success(vkDeviceWaitIdle(gpu.device));
    assert_marked(&marks, origin, (uint32_t[]){8, 8, 3}, 20);
}

static void secondaries_nest_as_deep_as_the_limit(void **state)
{
    VkCommandBuffer inner = commands_begin(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    struct test_buffer marks = bind_marker(inner);
    vkCmdDispatch(inner, 2, 1, 3);
    for (int depth = 1; depth <= 64; depth++) {
        assert_success(vkEndCommandBuffer(inner));
        VkCommandBuffer outer = depth < 64 ? commands_begin(VK_COMMAND_BUFFER_LEVEL_SECONDARY) : gpu.commands;
        vkCmdExecuteCommands(outer, 1, &inner);
        inner = outer;
    }
    gpu_run();
    assert_marked(&marks, origin, (uint32_t[]){2, 1, 3}, 1);
}

static void each_dispatch_keeps_the_push_constants_it_was_recorded_with(void **state)
{
    struct test_kernel kernel = test_kernel_create(GLSL(
        layout(local_size_x = 1) in;
        layout(push_constant) uniform Push { uint index; uint unused[62]; uint last; };
        layout(binding = 0) buffer Out { uint values[]; };
        void main() { values[index] = last + index; }), NULL, 1);
    enum { COUNT = 3000 }; /* fills several of the stream's blocks */
    struct test_buffer out = test_buffer_create(COUNT * sizeof(uint32_t));
    test_kernel_bind(gpu.commands, &kernel, &out, 1);
    vkCmdPushConstants(gpu.commands, kernel.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 256, (uint32_t[64]){[63] = 7000});
    for (uint32_t i = 0; i < COUNT; i++) {
        vkCmdPushConstants(gpu.commands, kernel.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof i, &i);
        vkCmdDispatch(gpu.commands, 1, 1, 1);
    }
    gpu_run();
    for (uint32_t i = 0; i < COUNT; i++)
        assert_int_equal(out.words[i], 7000 + i);
}

static void a_shader_reaches_memory_by_its_device_address(void **state)
{
    struct test_kernel kernel = test_kernel_create(
        GLSL(
        layout(local_size_x = 64) in;
        layout(buffer_reference) buffer Words { uint words[]; };
        layout(push_constant) uniform Push { Words target; };
        void main() { target.words[gl_GlobalInvocationID.x] = gl_GlobalInvocationID.x * 3; }), NULL, 0);
    struct test_buffer out = test_buffer_create(4 << 20);
    test_kernel_bind(gpu.commands, &kernel, NULL, 0);
    vkCmdPushConstants(gpu.commands, kernel.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof out.address, &out.address);
    vkCmdDispatch(gpu.commands, (1 << 20) / 64, 1, 1);
    gpu_run();
    for (uint32_t i = 0; i < 1 << 20; i++)
        assert_int_equal(out.words[i], i * 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(each_workgroup_runs_once),
        GPU_TEST(a_base_moves_the_ids_but_not_the_size),
        GPU_TEST(a_zero_count_does_nothing),
        GPU_TEST(indirect_counts_written_by_an_earlier_dispatch_are_used),
        UNVALIDATED_TEST(counts_at_an_address_written_by_an_earlier_dispatch_are_used),
        GPU_TEST(indirect_counts_written_by_a_transfer_are_used),
        GPU_TEST(the_host_may_change_indirect_counts_between_two_submits),
        UNVALIDATED_TEST(a_count_over_the_limit_runs_nothing_and_says_so),
        UNVALIDATED_TEST(a_base_that_would_wrap_runs_nothing_and_says_so),
        UNVALIDATED_TEST(counts_outside_their_buffer_run_nothing_and_say_so),
        GPU_TEST(a_secondary_runs_each_time_it_is_called_on_any_queue),
        GPU_TEST(secondaries_nest_as_deep_as_the_limit),
        GPU_TEST(each_dispatch_keeps_the_push_constants_it_was_recorded_with),
        GPU_TEST(a_shader_reaches_memory_by_its_device_address),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
