/* Fences, semaphores and events, and submissions of both generations. */
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>

#include "harness.h"

enum { A_MOMENT = 2000000 };

static VkCommandBuffer fill_commands(const struct test_buffer *buffer, uint32_t value)
{
    VkCommandBuffer commands = commands_begin(VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    vkCmdFillBuffer(commands, buffer->handle, 0, VK_WHOLE_SIZE, value);
    assert_success(vkEndCommandBuffer(commands));
    return commands;
}

static VkCommandBuffer copy_commands(const struct test_buffer *from, const struct test_buffer *to)
{
    VkCommandBuffer commands = commands_begin(VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    vkCmdCopyBuffer(commands, from->handle, to->handle, 1, &(VkBufferCopy){0, 0, from->size});
    assert_success(vkEndCommandBuffer(commands));
    return commands;
}

struct point {
    VkSemaphore semaphore; /* may be null */
    uint64_t value;
};

static void submit_new(VkQueue queue, struct point wait, VkCommandBuffer commands, struct point signal, VkFence fence)
{
    const VkPipelineStageFlags2 all = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
    const VkSubmitInfo2 submit = {
        TYPE(SUBMIT_INFO_2),
        .waitSemaphoreInfoCount = wait.semaphore != NULL,
        &(VkSemaphoreSubmitInfo){TYPE(SEMAPHORE_SUBMIT_INFO), NULL, wait.semaphore, wait.value, all},
        .commandBufferInfoCount = commands != NULL,
        &(VkCommandBufferSubmitInfo){TYPE(COMMAND_BUFFER_SUBMIT_INFO), NULL, commands},
        .signalSemaphoreInfoCount = signal.semaphore != NULL,
        &(VkSemaphoreSubmitInfo){TYPE(SEMAPHORE_SUBMIT_INFO), NULL, signal.semaphore, signal.value, all},
    };
    assert_success(vkQueueSubmit2(queue, 1, &submit, fence));
}

static void submit_old(VkQueue queue, struct point wait, VkCommandBuffer commands, struct point signal, VkFence fence)
{
    const VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    uint32_t waits = wait.semaphore != NULL;
    uint32_t signals = signal.semaphore != NULL;
    const VkTimelineSemaphoreSubmitInfo values = {
        TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, waits, &wait.value, signals, &signal.value};
    const VkSubmitInfo submit = {TYPE(SUBMIT_INFO), &values,   waits,   &wait.semaphore,  &all,
                                 commands != NULL,  &commands, signals, &signal.semaphore};
    assert_success(vkQueueSubmit(queue, 1, &submit, fence));
}

static const struct point nothing;

static void signal_on_host(VkSemaphore semaphore, uint64_t value)
{
    assert_success(
        vkSignalSemaphore(gpu.device, &(VkSemaphoreSignalInfo){TYPE(SEMAPHORE_SIGNAL_INFO), NULL, semaphore, value}));
}

static VkResult wait_on_host(VkSemaphore semaphore, uint64_t value, uint64_t timeout)
{
    return vkWaitSemaphores(gpu.device,
                            &(VkSemaphoreWaitInfo){TYPE(SEMAPHORE_WAIT_INFO), .semaphoreCount = 1, &semaphore, &value},
                            timeout);
}

static void work_waits_for_a_signal_that_is_submitted_later(void **state)
{
    for (int generation = 0; generation < 2; generation++) {
        struct test_buffer first = test_buffer_create(4);
        struct test_buffer second = test_buffer_create(4);
        VkSemaphore timeline = test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE);
        VkFence fence = test_fence_create();
        (generation ? submit_new : submit_old)(gpu.queues[0], (struct point){timeline, 7},
                                               copy_commands(&first, &second), nothing, fence);
        (generation ? submit_new : submit_old)(gpu.queues[1], (struct point){timeline, 2}, fill_commands(&first, 9),
                                               (struct point){timeline, 8}, NULL);
        signal_on_host(timeline, 1);
        assert_int_equal(vkWaitForFences(gpu.device, 1, &fence, true, A_MOMENT), VK_TIMEOUT);
        assert_int_equal(vkGetFenceStatus(gpu.device, fence), VK_NOT_READY);
        assert_int_equal(first.words[0], 0);

        signal_on_host(timeline, 2);
        assert_success(vkWaitForFences(gpu.device, 1, &fence, true, UINT64_MAX));
        assert_int_equal(second.words[0], 9);
        uint64_t value = 0;
        assert_success(vkGetSemaphoreCounterValue(gpu.device, timeline, &value));
        assert_int_equal(value, 8);
    }
}

static void binary_semaphores_pass_work_back_and_forth_between_queues(void **state)
{
    enum { ROUNDS = 50 };
    struct test_buffer buffers[ROUNDS + 1];
    for (int i = 0; i <= ROUNDS; i++)
        buffers[i] = test_buffer_create(4);
    buffers[0].words[0] = 42;
    const struct point batons[] = {{test_semaphore_create(VK_SEMAPHORE_TYPE_BINARY)},
                                   {test_semaphore_create(VK_SEMAPHORE_TYPE_BINARY)}};
    const struct point start = {test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE), 1};
    signal_on_host(start.semaphore, 1);
    for (int i = 0; i < ROUNDS; i++) {
        (i % 3 ? submit_new : submit_old)(gpu.queues[i % 2], i ? batons[i % 2] : start,
                                          copy_commands(&buffers[i], &buffers[i + 1]), batons[(i + 1) % 2], NULL);
    }
    assert_success(vkDeviceWaitIdle(gpu.device));
    assert_int_equal(buffers[ROUNDS].words[0], 42);
}

static void work_gets_done_while_the_host_only_polls(void **state)
{
    struct test_buffer buffer = test_buffer_create(32 << 20);
    VkFence fence = test_fence_create();
    for (uint32_t round = 1; round <= 3; round++) {
        commands_submit(gpu.queues[0], fill_commands(&buffer, round), fence);
        while (vkGetFenceStatus(gpu.device, fence) == VK_NOT_READY)
            continue;
        assert_int_equal(buffer.words[(8 << 20) - 1], round);
        assert_success(vkResetFences(gpu.device, 1, &fence));
        assert_int_equal(vkGetFenceStatus(gpu.device, fence), VK_NOT_READY);
    }
}

static void a_wait_for_any_ends_with_the_first_and_a_wait_for_all_does_not(void **state)
{
    const VkFence fences[] = {test_fence_create(), test_fence_create()};
    assert_int_equal(vkWaitForFences(gpu.device, 2, fences, false, 0), VK_TIMEOUT);
    assert_success(vkQueueSubmit(gpu.queues[0], 0, NULL, fences[1]));
    assert_success(vkWaitForFences(gpu.device, 2, fences, false, UINT64_MAX));
    assert_int_equal(vkWaitForFences(gpu.device, 2, fences, true, A_MOMENT), VK_TIMEOUT);

    const VkSemaphore timelines[] = {test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE),
                                     test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE)};
    VkSemaphoreWaitInfo wait = {TYPE(SEMAPHORE_WAIT_INFO), NULL, VK_SEMAPHORE_WAIT_ANY_BIT, 2, timelines,
                                (uint64_t[]){1, 5}};
    submit_new(gpu.queues[0], nothing, NULL, (struct point){timelines[1], 6}, NULL);
    assert_success(vkWaitSemaphores(gpu.device, &wait, UINT64_MAX));
    wait.flags = 0;
    assert_int_equal(vkWaitSemaphores(gpu.device, &wait, A_MOMENT), VK_TIMEOUT);
}

static VkEvent event_create(void)
{
    VkEvent event;
    assert_success(vkCreateEvent(gpu.device, &(VkEventCreateInfo){TYPE(EVENT_CREATE_INFO)}, NULL, &event));
    gpu_defer(vkDestroyEvent, event);
    return event;
}

static void commands_and_the_host_set_and_reset_events(void **state)
{
    const VkEvent events[] = {event_create(), event_create()};
    assert_success(vkSetEvent(gpu.device, events[0]));
    assert_int_equal(vkGetEventStatus(gpu.device, events[0]), VK_EVENT_SET);
    vkCmdResetEvent2(gpu.commands, events[0], VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT);
    const VkDependencyInfo dependency = {TYPE(DEPENDENCY_INFO)};
    vkCmdSetEvent2(gpu.commands, events[1], &dependency);
    vkCmdWaitEvents2(gpu.commands, 1, &events[1], &dependency);
    gpu_run();
    assert_int_equal(vkGetEventStatus(gpu.device, events[0]), VK_EVENT_RESET);
    assert_int_equal(vkGetEventStatus(gpu.device, events[1]), VK_EVENT_SET);
    assert_success(vkResetEvent(gpu.device, events[1]));
    assert_int_equal(vkGetEventStatus(gpu.device, events[1]), VK_EVENT_RESET);
}

/* Vulkan wants the event set before the submission, but older programs set it afterwards. */
static void a_queue_held_by_an_event_holds_neither_the_host_nor_other_queues(void **state)
{
    VkEvent event = event_create();
    struct test_buffer held = test_buffer_create(4);
    struct test_buffer other = test_buffer_create(4);
    VkCommandBuffer commands = commands_begin(VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    vkCmdWaitEvents(commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, NULL, 0, NULL,
                    0, NULL);
    vkCmdFillBuffer(commands, held.handle, 0, 4, 1);
    assert_success(vkEndCommandBuffer(commands));

    const VkFence fences[] = {test_fence_create(), test_fence_create(), test_fence_create()};
    commands_submit(gpu.queues[0], fill_commands(&other, 1), fences[0]);
    commands_submit(gpu.queues[0], commands, fences[1]);
    assert_success(vkWaitForFences(gpu.device, 1, &fences[0], true, UINT64_MAX));
    commands_submit(gpu.queues[1], fill_commands(&other, 2), fences[2]);
    while (vkGetFenceStatus(gpu.device, fences[2]) == VK_NOT_READY)
        sched_yield();
    assert_int_equal(other.words[0], 2);
    assert_int_equal(held.words[0], 0);

    assert_success(vkSetEvent(gpu.device, event));
    assert_success(vkWaitForFences(gpu.device, 3, fences, true, UINT64_MAX));
    assert_int_equal(held.words[0], 1);
}

enum { RELAY_STEPS = 600 };

static void *answer_every_third_value(void *timeline)
{
    for (uint64_t value = 2; value < RELAY_STEPS; value += 3) {
        wait_on_host(timeline, value, UINT64_MAX);
        signal_on_host(timeline, value + 1);
    }
    return NULL;
}

static void two_queues_and_a_host_thread_take_turns_on_one_timeline(void **state)
{
    VkSemaphore timeline = test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE);
    for (uint64_t value = 0; value < RELAY_STEPS; value++) {
        if (value % 3 != 2)
            submit_new(gpu.queues[value % 3], (struct point){timeline, value}, NULL,
                       (struct point){timeline, value + 1}, NULL);
    }
    assert_int_equal(wait_on_host(timeline, 3, A_MOMENT), VK_TIMEOUT);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, answer_every_third_value, timeline), 0);
    assert_success(wait_on_host(timeline, RELAY_STEPS, UINT64_MAX));
    pthread_join(thread, NULL);
}

static long count_sleeps(void)
{
    struct rusage usage;
    getrusage(RUSAGE_THREAD, &usage);
    return usage.ru_nvcsw;
}

static void waits_without_a_timeout_and_reads_of_a_counter_never_sleep_on_a_busy_device(void **state)
{
    enum { POLLS = 20000, FOR_OTHER_REASONS = 3 };
    struct test_buffer flags = test_dispatch_endless(gpu.commands, 1024);
    assert_success(vkEndCommandBuffer(gpu.commands));
    VkFence fence = test_fence_create();
    struct point end = {test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE), 1};
    submit_new(gpu.queues[0], nothing, gpu.commands, end, fence);
    while (!__atomic_load_n(flags.words, __ATOMIC_ACQUIRE))
        sched_yield();

    long sleeps = -count_sleeps();
    unsigned early_ends = 0;
    for (unsigned i = 0; i < POLLS && sleeps + count_sleeps() <= FOR_OTHER_REASONS; i++) {
        uint64_t value = 0;
        early_ends += vkWaitForFences(gpu.device, 1, &fence, true, 0) != VK_TIMEOUT;
        early_ends += wait_on_host(end.semaphore, end.value, 0) != VK_TIMEOUT;
        early_ends += vkGetSemaphoreCounterValue(gpu.device, end.semaphore, &value) != VK_SUCCESS || value;
    }
    sleeps += count_sleeps();
    __atomic_store_n(&flags.words[1], 1, __ATOMIC_RELEASE);
    assert_success(vkQueueWaitIdle(gpu.queues[0]));
    assert_int_equal(early_ends, 0);
    assert_true(sleeps <= FOR_OTHER_REASONS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        GPU_TEST(work_waits_for_a_signal_that_is_submitted_later),
        GPU_TEST(binary_semaphores_pass_work_back_and_forth_between_queues),
        GPU_TEST(work_gets_done_while_the_host_only_polls),
        GPU_TEST(a_wait_for_any_ends_with_the_first_and_a_wait_for_all_does_not),
        GPU_TEST(commands_and_the_host_set_and_reset_events),
        UNVALIDATED_TEST(a_queue_held_by_an_event_holds_neither_the_host_nor_other_queues),
        UNVALIDATED_TEST(two_queues_and_a_host_thread_take_turns_on_one_timeline),
        UNVALIDATED_TEST(waits_without_a_timeout_and_reads_of_a_counter_never_sleep_on_a_busy_device),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
