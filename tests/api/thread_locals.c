/* A host with more thread-local data than any of Tuff's threads has stack. */
#include <stdlib.h>

#include "constant_kernel.h"

static _Thread_local volatile char large[65 << 20];

static void the_watchdog_the_compiler_and_the_workers_all_start(void **state)
{
    large[0] = 1;
    setenv("TUFF_TIMEOUT", "600", 1);
    gpu_reopen();
    constant_kernel_use(1, NULL);

    /* Without a worker, the submission itself would do the work, and so wait for the event for ever. */
    VkEvent event;
    assert_success(vkCreateEvent(gpu.device, &(VkEventCreateInfo){TYPE(EVENT_CREATE_INFO)}, NULL, &event));
    gpu_defer(vkDestroyEvent, event);
    vkCmdWaitEvents(gpu.commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, NULL, 0,
                    NULL, 0, NULL);
    assert_success(vkEndCommandBuffer(gpu.commands));
    commands_submit(gpu.queues[0], gpu.commands, VK_NULL_HANDLE);
    assert_success(vkSetEvent(gpu.device, event));
    assert_success(vkQueueWaitIdle(gpu.queues[0]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {UNVALIDATED_TEST(the_watchdog_the_compiler_and_the_workers_all_start)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
