/* TUFF_TIMEOUT stops whatever would run for ever. A failure here is a hang. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "constant_kernel.h"

#define SHADER(size, ...)                                                                                         \
    "layout(local_size_x = " #size ") in; layout(binding = 0) coherent buffer B { uint n, v[]; }; shared uint s;" \
    "void main() { uint id = gl_LocalInvocationID.x;" #__VA_ARGS__ "}"

static const char *const endless = SHADER(1, while (atomicAdd(n, 0) == 0){});

static int setup(void **state)
{
    setenv("TUFF_TIMEOUT", "0.1", 1);
    return gpu_setup_unvalidated(state);
}

static VkPipeline record(VkCommandBuffer commands, const char *glsl, uint32_t x, uint32_t yz)
{
    struct test_kernel kernel = test_kernel_create(glsl, NULL, 1);
    struct test_buffer buffer = test_buffer_create(4096);
    test_kernel_bind(commands, &kernel, &buffer, 1);
    vkCmdDispatch(commands, x, yz, yz);
    return kernel.pipeline;
}

static void submit(void)
{
    assert_success(vkEndCommandBuffer(gpu.commands));
    stderr_capture();
    commands_submit(gpu.queues[0], gpu.commands, VK_NULL_HANDLE);
}

static void assert_lost(const char *place)
{
    assert_int_equal(vkQueueWaitIdle(gpu.queues[0]), VK_ERROR_DEVICE_LOST);
    const char *line = stderr_release();
    assert_one_line_with(line, place);
    VkDeviceFaultCountsEXT counts = {TYPE(DEVICE_FAULT_COUNTS_EXT), NULL, 1, 1, 1};
    VkDeviceFaultInfoEXT info = {TYPE(DEVICE_FAULT_INFO_EXT)};
    assert_success(DEVICE_FUNCTION(vkGetDeviceFaultInfoEXT)(gpu.device, &counts, NULL));
    assert_int_equal(counts.addressInfoCount + counts.vendorInfoCount + counts.vendorBinarySize, 0);
    assert_success(DEVICE_FUNCTION(vkGetDeviceFaultInfoEXT)(gpu.device, &counts, &info));
    assert_true(strstr(info.description, "0.100 s (TUFF_TIMEOUT)") && strstr(line, info.description));
    gpu_reopen();
}

static void the_loss_names_the_pipeline_that_was_running_and_a_new_device_works(void **state)
{
    record(gpu.commands, SHADER(1, n = 1;), 1, 1);
    const VkDebugUtilsObjectNameInfoEXT name = {TYPE(DEBUG_UTILS_OBJECT_NAME_INFO_EXT), NULL, VK_OBJECT_TYPE_PIPELINE,
                                                (uintptr_t)record(gpu.commands, endless, 8, 1), "spinner"};
    assert_success(INSTANCE_FUNCTION(vkSetDebugUtilsObjectNameEXT)(gpu.device, &name));
    record(gpu.commands, endless, 1, 1);
    submit();
    assert_lost("in pipeline \"spinner\"");
    unsetenv("TUFF_TIMEOUT"); /* a busy machine may hold any command up for that long */
    gpu_reopen();
    constant_kernel_use(5, NULL);
}

static void every_kind_of_loop_is_stopped(void **state)
{
    static const char *const shaders[] = {
        SHADER(64, for (;;){}),
        SHADER(64, while (id != 3 + n) id += 64; v[0] = id;),
        SHADER(64, while (id < 4096) id = v[id * 7 % 64]; v[1] = id;),
        SHADER(
            256,
            while (n == 0) {
                s = id;
                barrier();
                v[id] = s;
                barrier();
            }),
        SHADER(
            256, if (id == n) return; while (v[999] == 0) {
                s = id;
                barrier();
                v[id] = s;
            }),
        SHADER(64, for (uint i = 0; i <= ~n; i++) v[id] += i;),
        SHADER(64, for (uint i = 0; i < ~n; i += 2) v[id] += i;),
        SHADER(1024, float x = id; for (uint i = 0; i < ~n; i++) x = sin(x) + 1; v[id] = uint(x);),
        SHADER(64,
               for (uint i = 0; i < 999; i++) for (uint j = 0; j < 999; j++) for (uint k = 0; k < 999;
                                                                                  k++) for (uint l = 0; l < 999; l++)
                   v[id] += i ^ j ^ k ^ l;),
    };
    for (size_t i = 0; i < COUNT_OF(shaders); i++) {
        record(gpu.commands, shaders[i], 1000, 1);
        submit();
        assert_lost("in shader \"main\"");
    }
}

static void a_huge_grid_is_stopped_under_any_settings(void **state)
{
    static const char *const settings[][2] = {
        {"TUFF_THREADS", "1"},       {"TUFF_THREADS", "3"},    {"TUFF_ORDER", "2"},
        {"TUFF_TRACE", "/dev/null"}, {"TUFF_CHECK", "bounds"},
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        setenv(settings[i][0], settings[i][1], 1);
        gpu_reopen();
        unsetenv(settings[i][0]);
        record(gpu.commands, SHADER(1000, atomicXor(v[id], n + id);), INT32_MAX, UINT16_MAX);
        submit();
        assert_lost("in shader \"main\"");
    }
}

static void a_long_stream_of_short_commands_is_stopped(void **state)
{
    struct test_buffer buffer = test_buffer_create(64 << 20);
    for (int i = 0; i < 500000; i++)
        vkCmdFillBuffer(gpu.commands, buffer.handle, 0, VK_WHOLE_SIZE, 1);
    submit();
    assert_lost("outside any dispatch");
}

static void a_wait_for_an_event_that_nobody_sets_is_stopped(void **state)
{
    VkEvent event;
    assert_success(vkCreateEvent(gpu.device, &(VkEventCreateInfo){TYPE(EVENT_CREATE_INFO)}, NULL, &event));
    gpu_defer(vkDestroyEvent, event);
    vkCmdWaitEvents2(gpu.commands, 1, &event, &(VkDependencyInfo){TYPE(DEPENDENCY_INFO)});
    submit();
    assert_lost("outside any dispatch");
}

static struct {
    VkFence fences[2];
    VkSemaphore semaphore;
    VkQueryPool queries;
} awaited;

enum { WAIT_COUNT = 5 };

/* Gets the number of a way to wait, and leaves the result in its place. */
static void *wait_in_some_way(void *argument)
{
    int *way = argument;
    const VkSemaphoreWaitInfo info = {TYPE(SEMAPHORE_WAIT_INFO), NULL, 0, 1, &awaited.semaphore, &(uint64_t){1}};
    switch (*way) {
    case 0:
    case 1: *way = vkWaitForFences(gpu.device, 2, awaited.fences, *way, UINT64_MAX); break;
    case 2: *way = vkWaitSemaphores(gpu.device, &info, UINT64_MAX); break;
    case 3:
        *way = vkGetQueryPoolResults(gpu.device, awaited.queries, 0, 1, 4, &(uint32_t){0}, 4, VK_QUERY_RESULT_WAIT_BIT);
        break;
    default:
        while ((*way = vkGetFenceStatus(gpu.device, awaited.fences[0])) == VK_NOT_READY)
            continue;
    }
    return NULL;
}

static void every_wait_and_every_later_submission_returns_the_loss(void **state)
{
    awaited.fences[0] = test_fence_create();
    awaited.fences[1] = test_fence_create();
    awaited.semaphore = test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE);
    const VkQueryPoolCreateInfo queries = {TYPE(QUERY_POOL_CREATE_INFO), NULL, 0, VK_QUERY_TYPE_TIMESTAMP, 1};
    assert_success(vkCreateQueryPool(gpu.device, &queries, NULL, &awaited.queries));
    gpu_defer(vkDestroyQueryPool, awaited.queries);
    record(gpu.commands, endless, 1, 1);
    vkCmdWriteTimestamp(gpu.commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, awaited.queries, 0);
    assert_success(vkEndCommandBuffer(gpu.commands));
    stderr_capture();
    commands_submit(gpu.queues[0], gpu.commands, awaited.fences[0]);

    pthread_t threads[WAIT_COUNT];
    int results[WAIT_COUNT];
    for (int i = 0; i < WAIT_COUNT; i++) {
        results[i] = i;
        assert_int_equal(pthread_create(&threads[i], NULL, wait_in_some_way, &results[i]), 0);
    }
    for (int i = 0; i < WAIT_COUNT; i++) {
        pthread_join(threads[i], NULL);
        assert_int_equal(results[i], VK_ERROR_DEVICE_LOST);
    }
    assert_int_equal(vkDeviceWaitIdle(gpu.device), VK_ERROR_DEVICE_LOST);
    assert_int_equal(vkQueueSubmit(gpu.queues[1], 0, NULL, awaited.fences[1]), VK_ERROR_DEVICE_LOST);
    assert_lost("in shader");
}

static void nothing_runs_once_the_loss_is_reported(void **state)
{
    struct test_kernel kernel =
        test_kernel_create(SHADER(1, while (n == 0) for (uint i = 0; i < 999; i++) atomicAdd(v[0], 1);), NULL, 1);
    struct test_buffer counter = test_buffer_create(8);
    test_kernel_bind(gpu.commands, &kernel, &counter, 1);
    vkCmdDispatch(gpu.commands, 100, 1, 1);
    submit();
    assert_int_equal(vkWaitForFences(gpu.device, 1, (VkFence[]){test_fence_create()}, true, UINT64_MAX),
                     VK_ERROR_DEVICE_LOST);
    uint32_t count = counter.words[1];
    assert_one_line_with(stderr_release(), "device is lost");
    nanosleep(&(struct timespec){0, 20000000}, NULL);
    assert_int_equal(counter.words[1], count);
}

static void neither_idling_nor_waiting_for_a_semaphore_counts(void **state)
{
    VkSemaphore semaphore = test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE);
    const VkSemaphoreSubmitInfo wait = {TYPE(SEMAPHORE_SUBMIT_INFO), NULL, semaphore, 1};
    assert_success(vkQueueSubmit2(gpu.queues[0], 1, &(VkSubmitInfo2){TYPE(SUBMIT_INFO_2), NULL, 0, 1, &wait}, NULL));
    nanosleep(&(struct timespec){0, 300000000}, NULL);
    assert_success(
        vkSignalSemaphore(gpu.device, &(VkSemaphoreSignalInfo){TYPE(SEMAPHORE_SIGNAL_INFO), NULL, semaphore, 1}));
    assert_success(vkDeviceWaitIdle(gpu.device));
}

static void work_within_the_limit_is_done_in_full(void **state)
{
    setenv("TUFF_TIMEOUT", "1000", 1);
    gpu_reopen();
    struct test_kernel kernel = test_kernel_create(
        SHADER(3, for (uint i = 0; i < n + id; i++) atomicAdd(v[gl_WorkGroupID.y], gl_WorkGroupID.x);), NULL, 1);
    struct test_buffer sums = test_buffer_create(12);
    sums.words[0] = 10;
    test_kernel_bind(gpu.commands, &kernel, &sums, 1);
    vkCmdDispatch(gpu.commands, 5001, 2, 1);
    gpu_run();
    assert_int_equal(sums.words[1], 33 * (5000 * 5001 / 2));
    assert_int_equal(sums.words[2], sums.words[1]);
}

#define TIMEOUT_TEST(name) cmocka_unit_test_setup_teardown(name, setup, gpu_teardown)

#define TEN(code) code code code code code code code code code code
#define CALLER(name, callee) "void " #name "() {" TEN(TEN(#callee "();")) "}"

static void so_are_calls_that_multiply_and_a_loop_in_a_function(void **state)
{
    static const char *const shaders[] = {
        "layout(binding = 0) buffer B { uint n; }; uint x; void a() { x = x * x + 1; }" CALLER(b, a) CALLER(c, b)
            CALLER(d, c) CALLER(e, d) CALLER(f, e) CALLER(g, f) CALLER(h, g) "void main() { x = n; h(); n = x; }",
        "layout(binding = 0) buffer B { uint n; }; uint x; void a() { while (x != 1) x += 2; x += n + 1; }" CALLER(b, a)
            CALLER(c, b) "void main() { x = n; c(); n = x; }",
    };
    for (size_t i = 0; i < COUNT_OF(shaders); i++) {
        record(gpu.commands, shaders[i], 1, 1);
        submit();
        assert_lost("in shader \"main\"");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TIMEOUT_TEST(the_loss_names_the_pipeline_that_was_running_and_a_new_device_works),
        TIMEOUT_TEST(every_kind_of_loop_is_stopped),
        TIMEOUT_TEST(so_are_calls_that_multiply_and_a_loop_in_a_function),
        TIMEOUT_TEST(a_huge_grid_is_stopped_under_any_settings),
        TIMEOUT_TEST(a_long_stream_of_short_commands_is_stopped),
        TIMEOUT_TEST(a_wait_for_an_event_that_nobody_sets_is_stopped),
        TIMEOUT_TEST(every_wait_and_every_later_submission_returns_the_loss),
        TIMEOUT_TEST(nothing_runs_once_the_loss_is_reported),
        TIMEOUT_TEST(neither_idling_nor_waiting_for_a_semaphore_counts),
        TIMEOUT_TEST(work_within_the_limit_is_done_in_full),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
