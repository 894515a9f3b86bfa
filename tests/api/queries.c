/* Timestamps and pipeline statistics. */
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "harness.h"
#include "util/clock.h"

enum { WITH_ALL = VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT };

static VkQueryPool pool_create(VkQueryType type)
{
    const VkQueryPoolCreateInfo info = {TYPE(QUERY_POOL_CREATE_INFO), .queryType = type, .queryCount = 3,
                                        VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT};
    VkQueryPool pool;
    assert_success(vkCreateQueryPool(gpu.device, &info, NULL, &pool));
    gpu_defer(vkDestroyQueryPool, pool);
    vkResetQueryPool(gpu.device, pool, 0, 3);
    return pool;
}

static uint64_t device_time(void)
{
    const VkCalibratedTimestampInfoKHR info = {TYPE(CALIBRATED_TIMESTAMP_INFO_KHR), NULL, VK_TIME_DOMAIN_DEVICE_KHR};
    uint64_t time = 0;
    assert_success(DEVICE_FUNCTION(vkGetCalibratedTimestampsKHR)(gpu.device, 1, &info, &time, &(uint64_t){0}));
    return time;
}

static void timestamps_and_shader_clocks_are_on_the_hosts_monotonic_clock(void **state)
{
    struct test_kernel kernel = test_kernel_create(GLSL(
        layout(local_size_x = 1) in;
        layout(binding = 0) buffer Out { uint64_t time; };
        void main() { time = clockRealtimeEXT(); }), NULL, 1);
    struct test_buffer out = test_buffer_create(8);
    VkQueryPool pool = pool_create(VK_QUERY_TYPE_TIMESTAMP);
    uint64_t times[6] = {clock_now(), device_time()};
    test_kernel_bind(gpu.commands, &kernel, &out, 1);
    vkCmdWriteTimestamp(gpu.commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pool, 0);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    vkCmdWriteTimestamp2(gpu.commands, VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT, pool, 1);
    gpu_run();
    assert_success(vkGetQueryPoolResults(gpu.device, pool, 0, 2, 24, &times[2], 16, VK_QUERY_RESULT_64_BIT));
    times[3] = out.words[0] | (uint64_t)out.words[1] << 32;
    times[5] = clock_now();
    for (size_t i = 1; i < COUNT_OF(times); i++)
        assert_true(times[i - 1] <= times[i]);
}

static VkQueryPool record_dispatches_in_query(VkQueryType type)
{
    struct test_kernel kernel = test_kernel_create(GLSL(layout(local_size_x = 5, local_size_y = 3) in; void main() {}), NULL, 0);
    VkQueryPool pool = pool_create(type);
    test_kernel_bind(gpu.commands, &kernel, NULL, 0);
    vkCmdDispatch(gpu.commands, 100, 1, 1);
    vkCmdBeginQuery(gpu.commands, pool, 1, 0);
    vkCmdDispatch(gpu.commands, 2, 3, 4);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    vkCmdEndQuery(gpu.commands, pool, 1);
    vkCmdDispatch(gpu.commands, 100, 1, 1);
    return pool;
}

static VkQueryPool record_counted_dispatches(void)
{
    return record_dispatches_in_query(VK_QUERY_TYPE_PIPELINE_STATISTICS);
}

static void an_occlusion_query_does_not_count_invocations(void **state)
{
    VkQueryPool pool = record_dispatches_in_query(VK_QUERY_TYPE_OCCLUSION);
    gpu_run();
    uint32_t samples = 7;
    assert_success(vkGetQueryPoolResults(gpu.device, pool, 1, 1, sizeof samples, &samples, sizeof samples, 0));
    assert_int_equal(samples, 0);
}

static void statistics_count_the_invocations_between_begin_and_end(void **state)
{
    VkQueryPool pool = record_counted_dispatches();
    struct test_buffer out = test_buffer_create(12);
    vkCmdCopyQueryPoolResults(gpu.commands, pool, 1, 1, out.handle, 4, 8,
                              VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    gpu_run();
    assert_memory_equal(out.words, ((uint32_t[]){0, 25 * 15, 1}), 12);
}

static void results_can_be_copied_to_an_address(void **state)
{
    VkQueryPool pool = record_counted_dispatches();
    struct test_buffer out = test_buffer_create(24);
    DEVICE_FUNCTION(vkCmdCopyQueryPoolResultsToMemoryKHR)(gpu.commands, pool, 0, 2,
                                                          &(VkStridedDeviceAddressRangeKHR){out.address, 24, 12}, 0,
                                                          VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    gpu_run();
    assert_memory_equal(out.words, ((uint32_t[]){0, 0, 0, 25 * 15, 1, 0}), 24);
}

static void an_unavailable_query_leaves_its_value_alone(void **state)
{
    VkQueryPool pool = record_counted_dispatches();
    gpu_run();
    uint64_t results[] = {7, 7, 7, 7};
    assert_int_equal(vkGetQueryPoolResults(gpu.device, pool, 0, 2, sizeof results, results, 16, WITH_ALL),
                     VK_NOT_READY);
    assert_memory_equal(results, ((uint64_t[]){7, 0, 375, 1}), sizeof results);

    vkCmdResetQueryPool(gpu.commands, pool, 1, 1);
    gpu_run();
    assert_int_equal(vkGetQueryPoolResults(gpu.device, pool, 1, 1, 16, results, 16, WITH_ALL), VK_NOT_READY);
}

static void a_waiting_copy_of_a_query_that_was_never_written_gives_zero(void **state)
{
    VkQueryPool pool = record_counted_dispatches();
    struct test_buffer out = test_buffer_create(24);
    vkCmdFillBuffer(gpu.commands, out.handle, 0, VK_WHOLE_SIZE, 7);
    vkCmdCopyQueryPoolResults(gpu.commands, pool, 0, 3, out.handle, 0, 8,
                              VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
    gpu_run();
    assert_memory_equal(out.words, ((uint32_t[]){0, 0, 25 * 15, 1, 0, 0}), 24);
}

static VkResult wait_for_query_1(VkQueryPool pool, uint32_t *value)
{
    return vkGetQueryPoolResults(gpu.device, pool, 1, 1, 4, value, 4, VK_QUERY_RESULT_WAIT_BIT);
}

/* While it is captured, stderr is a file. */
static void *run_once_stderr_has_text(void *unused)
{
    for (unsigned tenths = 0; tenths < 600 && lseek(STDERR_FILENO, 0, SEEK_CUR) == 0; tenths++)
        usleep(100000);
    gpu_run();
    return NULL;
}

static void a_wait_with_idle_queues_says_so_and_goes_on(void **state)
{
    VkQueryPool pool = record_counted_dispatches();
    stderr_capture();
    pthread_t submitter;
    assert_int_equal(pthread_create(&submitter, NULL, run_once_stderr_has_text, NULL), 0);
    uint32_t value = 0;
    VkResult result = wait_for_query_1(pool, &value);
    assert_int_equal(pthread_join(submitter, NULL), 0);
    assert_one_line_with(stderr_release(), "waiting for query 1, which no submitted command writes");
    assert_success(result);
    assert_int_equal(value, 25 * 15);
}

static void the_timeout_ends_a_wait_with_idle_queues(void **state)
{
    assert_int_equal(setenv("TUFF_TIMEOUT", "0.2", true), 0);
    gpu_reopen();
    assert_int_equal(unsetenv("TUFF_TIMEOUT"), 0);
    VkQueryPool pool = pool_create(VK_QUERY_TYPE_TIMESTAMP);
    stderr_capture();
    VkResult result = wait_for_query_1(pool, &(uint32_t){0});
    assert_one_line_with(stderr_release(), "0.200 s (TUFF_TIMEOUT) for query 1");
    assert_int_equal(result, VK_ERROR_DEVICE_LOST);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(timestamps_and_shader_clocks_are_on_the_hosts_monotonic_clock),
        GPU_TEST(statistics_count_the_invocations_between_begin_and_end),
        UNVALIDATED_TEST(results_can_be_copied_to_an_address),
        GPU_TEST(an_unavailable_query_leaves_its_value_alone),
        UNVALIDATED_TEST(a_waiting_copy_of_a_query_that_was_never_written_gives_zero),
        UNVALIDATED_TEST(a_wait_with_idle_queues_says_so_and_goes_on),
        UNVALIDATED_TEST(the_timeout_ends_a_wait_with_idle_queues),
        UNVALIDATED_TEST(an_occlusion_query_does_not_count_invocations),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
