/* Many threads compile, record and submit, on two queues of each of two devices. Best run under ThreadSanitizer. */
#include <pthread.h>
#include <stdlib.h>

#include "folder.h"
#include "harness.h"

#ifdef FEW
enum { THREADS = 2, ROUNDS = 2 };
#else
enum { THREADS = 8, ROUNDS = 12 };
#endif
enum { DEVICES = 2, SUBMISSIONS = 8, WORDS = 1 << 15 };

static const char *const add_constant = GLSL(
    layout(local_size_x = 64) in;
    layout(constant_id = 0) const uint step = 0;
    layout(buffer_reference) buffer Words { uint at[]; };
    layout(push_constant) uniform Push { Words words; };
    shared uint passed[64];
    void main() {
        passed[gl_LocalInvocationIndex] = words.at[gl_GlobalInvocationID.x];
        barrier();
        for (uint i = 0; i < gl_LocalInvocationIndex % 3; i++)
            words.at[gl_GlobalInvocationID.x] = i;
        words.at[gl_GlobalInvocationID.x] = passed[63 - gl_LocalInvocationIndex] + step;
    });

/* What a device's threads share. */
static struct device {
    struct gpu gpu;
    pthread_mutex_t queue_locks[2];
    VkPipelineCache cache;
    VkComputePipelineCreateInfo info;
} devices[DEVICES];

static struct worker {
    pthread_t thread;
    struct device *device;
    struct test_buffer buffer;
    VkSemaphore progress;
    VkFence fence;
    uint64_t submitted;
} workers[THREADS];

static void record(const struct worker *worker, VkCommandBuffer commands, VkPipeline pipeline)
{
    assert_success(
        vkBeginCommandBuffer(commands, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO), NULL,
                                                                   VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT}));
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    vkCmdPushConstants(commands, worker->device->info.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 8,
                       &worker->buffer.address);
    vkCmdDispatch(commands, WORDS / 64, 1, 1);
    commands_barrier(commands);
    vkCmdCopyBuffer(commands, worker->buffer.handle, worker->buffer.handle, 1,
                    &(VkBufferCopy){0, WORDS * 4L, WORDS * 4L});
    commands_barrier(commands);
    assert_success(vkEndCommandBuffer(commands));
}

/* Each submission goes to the other queue, and waits for the one before. */
static void submit(struct worker *worker, VkCommandBuffer commands, VkFence fence)
{
    const VkSemaphoreSubmitInfo wait = {TYPE(SEMAPHORE_SUBMIT_INFO), NULL, worker->progress, worker->submitted++,
                                        VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    VkSemaphoreSubmitInfo signal = wait;
    signal.value++;
    const VkCommandBufferSubmitInfo which = {TYPE(COMMAND_BUFFER_SUBMIT_INFO), NULL, commands};
    const VkSubmitInfo2 info = {TYPE(SUBMIT_INFO_2), NULL, 0, 1, &wait, 1, &which, 1, &signal};
    size_t queue = worker->submitted % 2;
    pthread_mutex_lock(&worker->device->queue_locks[queue]);
    assert_success(vkQueueSubmit2(worker->device->gpu.queues[queue], 1, &info, fence));
    pthread_mutex_unlock(&worker->device->queue_locks[queue]);
}

static void wait_in_turn(const struct worker *worker, uint32_t round)
{
    VkDevice device = worker->device->gpu.device;
    const VkSemaphoreWaitInfo all = {TYPE(SEMAPHORE_WAIT_INFO), NULL, 0, 1, &worker->progress, &worker->submitted};
    if (round % 3 == 1)
        assert_success(vkWaitSemaphores(device, &all, UINT64_MAX));
    while (round % 3 == 2 && vkGetFenceStatus(device, worker->fence) == VK_NOT_READY)
        continue;
    assert_success(vkWaitForFences(device, 1, &worker->fence, true, UINT64_MAX));
    assert_success(vkResetFences(device, 1, &worker->fence));
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    VkDevice device = worker->device->gpu.device;
    for (uint32_t round = 0, sum = 0; round < ROUNDS; round++) {
        uint32_t step = 1 + (round + (uint32_t)(worker - workers)) % 7;
        VkComputePipelineCreateInfo info = worker->device->info;
        info.stage.pSpecializationInfo = &(VkSpecializationInfo){1, &(VkSpecializationMapEntry){0, 0, 4}, 4, &step};
        VkPipeline pipeline;
        VkCommandPool pool;
        VkCommandBuffer commands;
        assert_success(vkCreateComputePipelines(device, worker->device->cache, 1, &info, NULL, &pipeline));
        assert_success(
            vkCreateCommandPool(device, &(VkCommandPoolCreateInfo){TYPE(COMMAND_POOL_CREATE_INFO)}, NULL, &pool));
        assert_success(vkAllocateCommandBuffers(
            device, &(VkCommandBufferAllocateInfo){TYPE(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, 0, 1}, &commands));
        record(worker, commands, pipeline);
        for (int i = 1; i <= SUBMISSIONS; i++)
            submit(worker, commands, i == SUBMISSIONS ? worker->fence : VK_NULL_HANDLE);
        wait_in_turn(worker, round);

        sum += SUBMISSIONS * step;
        for (uint32_t i = 0; i < 2 * WORDS; i += 61)
            assert_int_equal(worker->buffer.words[i], sum);
        vkDestroyCommandPool(device, pool, NULL);
        vkDestroyPipeline(device, pipeline, NULL);
    }
    return NULL;
}

static void open_device(struct device *device)
{
    gpu_setup_unvalidated(NULL);
    *device = (struct device){gpu,
                              {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER},
                              .info = test_pipeline_info(add_constant, test_layout_create(NULL, 0))};
    assert_success(vkCreatePipelineCache(gpu.device, &(VkPipelineCacheCreateInfo){TYPE(PIPELINE_CACHE_CREATE_INFO)},
                                         NULL, &device->cache));
    gpu_defer(vkDestroyPipelineCache, device->cache);
    for (size_t i = (size_t)(device - devices); i < THREADS; i += DEVICES)
        workers[i] = (struct worker){.device = device,
                                     test_buffer_create(WORDS * 8L),
                                     test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE),
                                     test_fence_create()};
}

static void threads_that_share_devices_queues_and_caches_get_right_results(void **state)
{
    setenv("CMOCKA_TEST_ABORT", "1", 1); /* a failure may be on any thread */
    setenv("TUFF_CACHE", "1", 1);
    setenv("TUFF_CACHE_DIR", folder_create(), 1);
    for (int i = 0; i < DEVICES; i++) {
        setenv("TUFF_TIMEOUT", i ? "1000" : "0", 1);
        open_device(&devices[i]);
    }
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&workers[i].thread, NULL, work, &workers[i]), 0);
    for (int i = 0; i < THREADS; i++)
        pthread_join(workers[i].thread, NULL);
    for (int i = DEVICES; i--;) {
        gpu = devices[i].gpu;
        gpu_teardown(NULL);
    }
    folder_remove();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_that_share_devices_queues_and_caches_get_right_results),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
