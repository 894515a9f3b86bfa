/* TUFF_TRACE: the file is valid, and the events of a thread nest. */
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "constant_kernel.h"
#include "folder.h"
#include "trace_file.h"

static int64_t nanoseconds(const struct json_object *event, const char *member)
{
    return llround(json_object_get_double(json_object_object_get(event, member)) * 1000);
}

static void compiles_on_one_thread_follow_each_other(void **state)
{
    enum { COUNT = 8 };
    setenv("TUFF_THREADS", "1", 1);
    gpu_setup_unvalidated(NULL);
    unsetenv("TUFF_THREADS");
    struct constant_kernel constants[COUNT];
    VkComputePipelineCreateInfo infos[COUNT];
    VkPipeline pipelines[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) {
        constant_kernel_describe(&constants[i], i);
        infos[i] = constants[i].info;
    }
    assert_success(vkCreateComputePipelines(gpu.device, NULL, COUNT, infos, NULL, pipelines));
    for (uint32_t i = 0; i < COUNT; i++)
        gpu_defer(vkDestroyPipeline, pipelines[i]);
    gpu_teardown(NULL);

    struct json_object *events = trace_read();
    assert_int_equal(json_object_array_length(events), COUNT);
    for (size_t i = 1; i < COUNT; i++) {
        const struct json_object *before = json_object_array_get_idx(events, i - 1);
        assert_true(nanoseconds(before, "ts") + nanoseconds(before, "dur") <=
                    nanoseconds(json_object_array_get_idx(events, i), "ts"));
    }
    json_object_put(events);
}

static int held_trace;

static void compile_and_dispatch(void)
{
    close(held_trace);
    gpu_setup_unvalidated(NULL);
    constant_kernel_use(1, NULL);
}

/* This process plays one that has found the file empty, and is slow to open the array. */
static void processes_that_start_together_open_the_array_once(void **state)
{
    enum { COUNT = 3 };
    held_trace = open(folder_path("trace"), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    assert_int_equal(flock(held_trace, LOCK_EX), 0);
    pid_t children[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        children[i] = child_start(compile_and_dispatch);
    usleep(500000);
    assert_int_equal(write(held_trace, "[\n", 2), 2);
    close(held_trace);
    for (size_t i = 0; i < COUNT; i++)
        child_check(children[i]);

    struct json_object *events = trace_read();
    assert_int_equal(json_object_array_length(events), 2 * COUNT);
    json_object_put(events);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(compiles_on_one_thread_follow_each_other, trace_setup, trace_teardown),
        cmocka_unit_test_setup_teardown(processes_that_start_together_open_the_array_once, trace_setup, trace_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
