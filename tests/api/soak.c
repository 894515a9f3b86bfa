/* Doing the same again and again leaves the process's memory, mappings, threads and descriptors as they were.
 * With the argument --long, the counts are twenty times as high. */
#include <glob.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "constant_kernel.h"

static uint32_t scale = 1;

struct holdings {
    long heap, code, address_space, threads, descriptors;
};

static long count_paths(const char *pattern)
{
    glob_t found;
    assert_int_equal(glob(pattern, 0, NULL, &found), 0);
    long count = (long)found.gl_pathc;
    globfree(&found);
    return count;
}

static struct holdings take_stock(void)
{
    struct holdings now = {.threads = count_paths("/proc/self/task/*"), .descriptors = count_paths("/proc/self/fd/*")};
#ifndef __SANITIZE_ADDRESS__ /* which holds freed memory back, and looks for leaks itself */
#if __GLIBC_PREREQ(2, 33)
    struct mallinfo2 heap = mallinfo2();
#else
    struct mallinfo heap = mallinfo();
#endif
    now.heap = (long)heap.uordblks + (long)heap.hblkhd;
    FILE *maps = fopen("/proc/self/maps", "re");
    assert_non_null(maps);
    for (char line[1024], *end; fgets(line, sizeof line, maps);) {
        unsigned long start = strtoul(line, &end, 16);
        unsigned long size = strtoul(end + 1, &end, 16) - start;
        now.code += end[3] == 'x' ? (long)size : 0;
        now.address_space += (long)size;
    }
    (void)fclose(maps);
#endif
    return now;
}

/* The first tenth of the rounds fills the caches of the C library, of LLVM and of the pool of threads. */
static void soak(void (*round)(uint32_t number), uint32_t count)
{
    enum { SLACK = 32 << 10, ADDRESS_SLACK = 192 << 20 }; /* the C library keeps a few heaps and stacks of 64 MiB */
    uint32_t number = 0;
    while (number < count / 10)
        round(number++);
    struct holdings before = take_stock();
    for (uint32_t i = 0; i < count; i++)
        round(number++);
    struct holdings after = take_stock();
    /* The kernel lists a thread a little longer than pthread_join waits for it. */
    for (int tries = 0; after.threads > before.threads && tries < 300; tries++) {
        usleep(10000);
        after = take_stock();
    }
    printf("%u rounds: the heap grew by %ld bytes\n", count, after.heap - before.heap);
    assert_true(after.heap <= before.heap + SLACK);
    assert_true(after.threads <= before.threads);
    assert_int_equal(after.code, before.code);
    assert_true(after.address_space <= before.address_space + ADDRESS_SLACK);
    assert_int_equal(after.descriptors, before.descriptors);
}

static void use_a_device(uint32_t number)
{
    gpu_setup_unvalidated(NULL);
    constant_kernel_use(number, NULL);
    vkCmdFillBuffer(gpu.commands, test_buffer_create(4 << 20).handle, 0, VK_WHOLE_SIZE, number);
    gpu_run();
    gpu_teardown(NULL);
}

/* With the last instance, the loader unloads the driver. */
static void instances_and_devices_leave_nothing_behind(void **state)
{
    soak(use_a_device, 50 * scale);
}

static struct constant_kernel constant;
static struct test_buffer out;
static VkFence fence;

static void submit(uint32_t number)
{
    out.words[0] = ~constant.value;
    test_kernel_bind(gpu.commands, &constant.kernel, &out, 1);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    assert_success(vkQueueSubmit(gpu.queues[1], 0, NULL, fence));
    gpu_run();
    assert_success(vkWaitForFences(gpu.device, 1, &fence, true, UINT64_MAX));
    assert_success(vkResetFences(gpu.device, 1, &fence));
    assert_int_equal(out.words[0], constant.value);
}

static void use_a_pipeline(uint32_t number)
{
    constant.value = number;
    assert_success(vkCreateComputePipelines(gpu.device, NULL, 1, &constant.info, NULL, &constant.kernel.pipeline));
    submit(number);
    vkDestroyPipeline(gpu.device, constant.kernel.pipeline, NULL);
}

/* With one thread and two queues the pool has two at most; they are started here, and not when it happens to suit. */
static int setup(void **state)
{
    setenv("TUFF_THREADS", "1", 1);
    gpu_setup_unvalidated(state);
    constant_kernel_describe(&constant, 1);
    out = test_buffer_create(8);
    fence = test_fence_create();
    VkSemaphore gate = test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE);
    const VkSemaphoreSubmitInfo wait = {TYPE(SEMAPHORE_SUBMIT_INFO), NULL, gate, 1};
    for (int i = 0; i < 2; i++)
        assert_success(
            vkQueueSubmit2(gpu.queues[i], 1, &(VkSubmitInfo2){TYPE(SUBMIT_INFO_2), NULL, 0, 1, &wait}, NULL));
    assert_success(vkSignalSemaphore(gpu.device, &(VkSemaphoreSignalInfo){TYPE(SEMAPHORE_SIGNAL_INFO), NULL, gate, 1}));
    return 0;
}

static void submissions_leave_nothing_behind(void **state)
{
    /* The flag has it compiled now. A compile during the rounds would look like a leak. */
    VkComputePipelineCreateInfo info = constant.info;
    info.flags |= VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR;
    constant.kernel.pipeline = test_pipeline_from(&info, NULL);
    soak(submit, 50000 * scale);
}

static void pipelines_leave_nothing_behind(void **state)
{
    soak(use_a_pipeline, 500 * scale);
}

int main(int argc, char **argv)
{
    scale = argc > 1 && strcmp(argv[1], "--long") == 0 ? 20 : 1;
    unsetenv("VK_LOADER_DISABLE_DYNAMIC_LIBRARY_UNLOADING");
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(instances_and_devices_leave_nothing_behind),
        cmocka_unit_test_setup_teardown(submissions_leave_nothing_behind, setup, gpu_teardown),
        cmocka_unit_test_setup_teardown(pipelines_leave_nothing_behind, setup, gpu_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
