/* Fences and semaphores by file descriptor, and queues that several threads use at once. */
#include <pthread.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "harness.h"

#define OPAQUE VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT
#define SYNC_FILE VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT

enum { ROUNDS = 100 };

static VkSemaphore exportable_semaphore(VkSemaphoreType type, VkExternalSemaphoreHandleTypeFlags handle_types)
{
    const VkSemaphoreTypeCreateInfo kind = {TYPE(SEMAPHORE_TYPE_CREATE_INFO), NULL, type};
    const VkExportSemaphoreCreateInfo export = {TYPE(EXPORT_SEMAPHORE_CREATE_INFO), &kind, handle_types};
    VkSemaphore semaphore;
    assert_success(vkCreateSemaphore(gpu.device, &(VkSemaphoreCreateInfo){TYPE(SEMAPHORE_CREATE_INFO), &export}, NULL,
                                     &semaphore));
    gpu_defer(vkDestroySemaphore, semaphore);
    return semaphore;
}

static int export_semaphore(VkSemaphore semaphore, VkExternalSemaphoreHandleTypeFlagBits type)
{
    int file = -2;
    const VkSemaphoreGetFdInfoKHR info = {TYPE(SEMAPHORE_GET_FD_INFO_KHR), NULL, semaphore, type};
    assert_success(DEVICE_FUNCTION(vkGetSemaphoreFdKHR)(gpu.device, &info, &file));
    return file;
}

static VkResult import_semaphore(VkSemaphore semaphore, VkExternalSemaphoreHandleTypeFlagBits type, int file)
{
    const VkImportSemaphoreFdInfoKHR info = {TYPE(IMPORT_SEMAPHORE_FD_INFO_KHR),
                                             NULL,
                                             semaphore,
                                             type == SYNC_FILE ? VK_SEMAPHORE_IMPORT_TEMPORARY_BIT : 0,
                                             type,
                                             file};
    return DEVICE_FUNCTION(vkImportSemaphoreFdKHR)(gpu.device, &info);
}

/* Either semaphore may be null. */
static void submit(VkSemaphore awaited, uint64_t value, VkSemaphore signalled, VkFence fence)
{
    const VkSemaphoreSubmitInfo wait = {TYPE(SEMAPHORE_SUBMIT_INFO), NULL, awaited, value,
                                        VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
    const VkSemaphoreSubmitInfo signal = {TYPE(SEMAPHORE_SUBMIT_INFO), NULL, signalled, value + 1, wait.stageMask};
    const VkSubmitInfo2 info = {TYPE(SUBMIT_INFO_2), .waitSemaphoreInfoCount = awaited != NULL, &wait,
                                .signalSemaphoreInfoCount = signalled != NULL, &signal};
    assert_success(vkQueueSubmit2(gpu.queues[0], 1, &info, fence));
}

static int shared_file;

/* Each side's queue answers the other's signals, with no help from its host. */
static void play(VkSemaphore ball, uint64_t first)
{
    for (uint64_t value = first; value < 2L * ROUNDS; value += 2)
        submit(ball, value, ball, NULL);
    const VkSemaphoreWaitInfo end = {TYPE(SEMAPHORE_WAIT_INFO), NULL, 0, 1, &ball, &(uint64_t){2L * ROUNDS}};
    assert_success(vkWaitSemaphores(gpu.device, &end, UINT64_MAX));
    assert_success(vkDeviceWaitIdle(gpu.device));
}

static void answer_in_another_process(void)
{
    gpu_setup_unvalidated(NULL);
    VkSemaphore ball = test_semaphore_create(VK_SEMAPHORE_TYPE_TIMELINE);
    assert_success(import_semaphore(ball, OPAQUE, shared_file));
    play(ball, 1);
}

static void two_processes_take_turns_by_a_timeline_semaphore(void **state)
{
    VkSemaphore ball = exportable_semaphore(VK_SEMAPHORE_TYPE_TIMELINE, OPAQUE);
    shared_file = export_semaphore(ball, OPAQUE);
    pid_t child = child_start(answer_in_another_process);
    play(ball, 0);
    child_check(child);
    close(shared_file);
}

static void a_temporary_fence_import_lasts_until_the_reset(void **state)
{
    const VkExternalFenceHandleTypeFlagBits type = VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT;
    const VkExportFenceCreateInfo export = {TYPE(EXPORT_FENCE_CREATE_INFO), NULL, type};
    VkFence source, target = test_fence_create();
    assert_success(vkCreateFence(gpu.device, &(VkFenceCreateInfo){TYPE(FENCE_CREATE_INFO), &export}, NULL, &source));
    gpu_defer(vkDestroyFence, source);
    VkImportFenceFdInfoKHR import = {TYPE(IMPORT_FENCE_FD_INFO_KHR), NULL, target, VK_FENCE_IMPORT_TEMPORARY_BIT, type};
    const VkFenceGetFdInfoKHR question = {TYPE(FENCE_GET_FD_INFO_KHR), NULL, source, type};
    assert_success(DEVICE_FUNCTION(vkGetFenceFdKHR)(gpu.device, &question, &import.fd));
    assert_success(DEVICE_FUNCTION(vkImportFenceFdKHR)(gpu.device, &import));
    assert_int_equal(vkGetFenceStatus(gpu.device, target), VK_NOT_READY);
    submit(NULL, 0, NULL, source);
    assert_success(vkWaitForFences(gpu.device, 1, &target, true, UINT64_MAX));
    assert_success(vkResetFences(gpu.device, 1, &target));
    assert_int_equal(vkGetFenceStatus(gpu.device, target), VK_NOT_READY);
    assert_success(vkGetFenceStatus(gpu.device, source));
    assert_success(vkDeviceWaitIdle(gpu.device));
}

/* An eventfd can be polled as a sync file can. */
static void a_queue_waits_for_a_sync_file_and_an_export_waits_for_the_queue(void **state)
{
    int file = eventfd(0, EFD_CLOEXEC);
    VkSemaphore before = test_semaphore_create(VK_SEMAPHORE_TYPE_BINARY);
    VkSemaphore after = exportable_semaphore(VK_SEMAPHORE_TYPE_BINARY, SYNC_FILE);
    assert_success(import_semaphore(before, SYNC_FILE, dup(file)));
    VkFence fence = test_fence_create();
    submit(before, 0, NULL, fence);
    submit(NULL, 0, after, NULL);
    assert_int_equal(vkWaitForFences(gpu.device, 1, &fence, true, 10000000), VK_TIMEOUT);
    assert_int_equal(eventfd_write(file, 1), 0);
    assert_int_equal(export_semaphore(after, SYNC_FILE), -1);
    assert_success(vkGetFenceStatus(gpu.device, fence));
    assert_success(vkDeviceWaitIdle(gpu.device));
    close(file);
}

static void another_kind_of_file_is_refused_and_stays_open(void **state)
{
    int file = eventfd(0, EFD_CLOEXEC);
    stderr_capture();
    VkResult result = import_semaphore(test_semaphore_create(VK_SEMAPHORE_TYPE_BINARY), OPAQUE, file);
    assert_one_line_with(stderr_release(), "is not a fence or a semaphore");
    assert_int_equal(result, VK_ERROR_INVALID_EXTERNAL_HANDLE);
    assert_int_equal(close(file), 0);
    validation_complaints_take();
}

static void *submit_often(void *commands)
{
    for (int i = 0; i < ROUNDS; i++) {
        commands_submit(gpu.queues[0], commands, NULL);
        if (i % 10 == 0)
            assert_success(vkQueueWaitIdle(gpu.queues[0]));
    }
    return NULL;
}

static void threads_may_share_an_internally_synchronised_queue(void **state)
{
    gpu.queue_flags = VK_DEVICE_QUEUE_CREATE_INTERNALLY_SYNCHRONIZED_BIT_KHR;
    gpu_reopen();
    gpu.queue_flags = 0;
    struct test_buffer count = test_buffer_create(4);
    struct test_kernel kernel =
        test_kernel_create(GLSL(
        layout(binding = 0) buffer Count { uint count; };
        void main() { count++; }), NULL, 1);
    VkCommandBuffer commands = commands_begin(VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    test_kernel_bind(commands, &kernel, &count, 1);
    vkCmdDispatch(commands, 1, 1, 1);
    commands_barrier(commands);
    assert_success(vkEndCommandBuffer(commands));
    pthread_t other;
    assert_int_equal(pthread_create(&other, NULL, submit_often, commands), 0);
    submit_often(commands);
    pthread_join(other, NULL);
    assert_success(vkDeviceWaitIdle(gpu.device));
    assert_int_equal(count.words[0], 2 * ROUNDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(two_processes_take_turns_by_a_timeline_semaphore),
        GPU_TEST(a_temporary_fence_import_lasts_until_the_reset),
        GPU_TEST(a_queue_waits_for_a_sync_file_and_an_export_waits_for_the_queue),
        UNVALIDATED_TEST(another_kind_of_file_is_refused_and_stays_open),
        UNVALIDATED_TEST(threads_may_share_an_internally_synchronised_queue),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
