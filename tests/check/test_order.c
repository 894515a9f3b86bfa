/* Hand-offs at addresses that no Vulkan call can choose. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tools/check/state.h"

enum { SHARED_BYTES = 64 };

/* Whether other workgroups can learn of an atomic write behind a fence, `offset` bytes from the shared memory's start.
 */
static bool is_released_to_the_device(size_t offset)
{
    static uint8_t memory[2 * SHARED_BYTES];
    static struct watcher watcher;
    struct check_program program = {.subgroup_size = 32};
    struct dispatch_check dispatch = {
        .grid = {.first_serial = 1, .serial_count = 2},
        .invocation_count = 1,
        .shared_bytes = SHARED_BYTES,
        .floor = 1,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    watcher.program = &program;
    watcher.dispatch = &dispatch;
    watcher.serial = 1;
    watcher.shared = (struct region){.data = memory, .size = TUFF_MAX_SHARED_BYTES};
    watcher.invocations[0].releases[SCOPE_DEVICE].time = 1;
    order_record_atomic(&watcher, 0, memory + offset, true);
    bool is_released = dispatch.exchange && dispatch.exchange->released[(uintptr_t)(memory + offset) / 4 % FAR_PLACES];
    order_end_workgroup(&watcher);
    exchange_close(&dispatch);
    watcher.program = NULL;
    watcher.dispatch = NULL;
    return is_released;
}

static void a_buffer_right_behind_shared_memory_is_not_taken_for_it(void **state)
{
    assert_false(is_released_to_the_device(SHARED_BYTES - 4));
    assert_true(is_released_to_the_device(SHARED_BYTES));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_buffer_right_behind_shared_memory_is_not_taken_for_it)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
