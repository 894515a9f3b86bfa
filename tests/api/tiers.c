/* TUFF_TIER=auto: which kernels are compiled, and that nothing but the trace tells. */
#include <dirent.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "constant_kernel.h"
#include "folder.h"
#include "runtime/host.h"
#include "trace_file.h"

enum { SIZE = 64, MULTIPLIER = 1664525 };

/* Each invocation changes its word in place, before and after a loop, so it has to run exactly once. */
static const char frame[] = "layout(local_size_x = 64) in;\n"
                            "layout(binding = 0) buffer Words { uint words[]; };\n"
                            "layout(binding = 1) buffer Other { uint other[]; };\n"
                            "layout(push_constant) uniform Push { uint trips, first_long; };\n"
                            "void main() {\n"
                            "    uint id = gl_GlobalInvocationID.x, x = words[id] + 1;\n"
                            "    %s;\n"
                            "    for (uint i = 0; i < (gl_WorkGroupID.x < first_long ? 1 : trips); i++) {\n"
                            "        x *= 1664525u;\n"
                            "        %s;\n"
                            "    }\n"
                            "    words[id] = x;\n"
                            "}\n";

struct job {
    uint32_t workgroups, trips, first_long;
    const char *before, *within; /* the loop */
};

static uint32_t power(uint32_t base, uint32_t exponent)
{
    uint32_t result = 1;
    for (; exponent; exponent /= 2, base *= base)
        result *= exponent % 2 ? base : 1;
    return result;
}

/* Returns the first word of `other`. */
static uint32_t run(struct job job)
{
    char glsl[sizeof frame + 256];
    (void)snprintf(glsl, sizeof glsl, frame, job.before ? job.before : "", job.within ? job.within : "");
    uint32_t count = job.workgroups * SIZE;
    struct test_buffer buffers[] = {test_buffer_create(count * 4UL), test_buffer_create(count * 4UL)};
    for (uint32_t id = 0; id < count; id++)
        buffers[0].words[id] = id;
    struct test_kernel kernel = test_kernel_create(glsl, NULL, 2);
    test_kernel_bind(gpu.commands, &kernel, buffers, 2);
    vkCmdPushConstants(gpu.commands, kernel.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 8,
                       (uint32_t[]){job.trips, job.first_long});
    vkCmdDispatch(gpu.commands, job.workgroups, 1, 1);
    gpu_run();
    uint32_t factor = power(MULTIPLIER, job.trips);
    for (uint32_t id = 0; id < count; id++)
        if (buffers[0].words[id] != (id + 1) * (id / SIZE < job.first_long ? MULTIPLIER : factor))
            fail_msg("word %u is wrong", id);
    return buffers[1].words[0];
}

struct tally {
    int64_t interpreted_workgroups, compiles, programs;
};

static const char *text_of(const struct json_object *object, const char *member)
{
    const char *text = json_object_get_string(json_object_object_get(object, member));
    return text ? text : "";
}

/* Destroys the device, and sums up its trace. */
static struct tally finish(void)
{
    gpu_teardown(NULL);
    struct tally tally = {0};
    struct json_object *events = trace_read();
    for (size_t i = 0; i < json_object_array_length(events); i++) {
        const struct json_object *event = json_object_array_get_idx(events, i);
        const struct json_object *args = json_object_object_get(event, "args");
        tally.interpreted_workgroups += json_object_get_int64(json_object_object_get(args, "executor_workgroups"));
        if (strcmp(text_of(event, "cat"), "compile") == 0)
            *(strcmp(text_of(args, "tier"), "compiled") == 0 ? &tally.compiles : &tally.programs) += 1;
    }
    json_object_put(events);
    unlink(folder_path("trace"));
    return tally;
}

static struct tally run_alone(struct job job)
{
    gpu_setup_unvalidated(NULL);
    run(job);
    return finish();
}

static void a_short_dispatch_is_not_compiled(void **state)
{
    struct tally tally = run_alone((struct job){.workgroups = 1, .trips = 3});
    assert_int_equal(tally.programs, 1);
    assert_int_equal(tally.compiles, 0);
    assert_int_equal(tally.interpreted_workgroups, 1);
}

static void switch_in_the_middle(void)
{
    enum { WORKGROUPS = 20000 };
    struct tally tally = run_alone((struct job){WORKGROUPS, .trips = 5000, .first_long = 10});
    assert_int_equal(tally.compiles, 1);
    assert_true(tally.interpreted_workgroups > 0 && tally.interpreted_workgroups < WORKGROUPS);
}

static void keep_to_one_core(void)
{
    cpu_set_t one = {0};
    CPU_SET(sched_getcpu(), &one);
    child_needs(sched_setaffinity(0, sizeof one, &one) == 0);
}

static void switch_on_one_core(void)
{
    keep_to_one_core();
    switch_in_the_middle();
}

static void tiers_switch_in_the_middle_of_a_long_dispatch(void **state)
{
    switch_in_the_middle();
    child_check(child_start(switch_on_one_core));
}

enum { LONG = 100000000 }; /* trips, which would take the executor seconds */

static void a_long_workgroup_is_taken_back_and_run_compiled(void **state)
{
    gpu_setup_unvalidated(NULL);
    assert_int_equal(run((struct job){1, LONG, .before = "words[id] = 0; other[id] += 7"}), 7);
    assert_int_equal(finish().interpreted_workgroups, 0);
}

static void so_is_one_that_writes_more_than_can_be_remembered(void **state)
{
    enum { TRIPS = 100000 };
    gpu_setup_unvalidated(NULL);
    assert_int_equal(run((struct job){1, TRIPS, .within = "other[id] += 1"}), TRIPS);
    assert_int_equal(finish().interpreted_workgroups, 0);
}

static void so_are_later_ones_that_have_written_nothing(void **state)
{
    assert_int_equal(run_alone((struct job){5, LONG, .first_long = 3}).interpreted_workgroups, 3);
}

static void what_others_may_have_seen_is_never_done_twice(void **state)
{
    gpu_setup_unvalidated(NULL);
    assert_int_equal(run((struct job){2, LONG / 20, .before = "atomicAdd(other[0], 1)"}), 2 * SIZE);
    assert_int_equal(run((struct job){3, LONG / 20, 1, .before = "other[(id + 128) % 192] += 3"}), 3);
    assert_true(finish().interpreted_workgroups >= 2);
}

static void some_settings_have_every_shader_compiled(void **state)
{
    static const char *const names[] = {"TUFF_DETERMINISTIC", "TUFF_CHECK"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        setenv(names[i], "1", 1);
        struct tally tally = run_alone((struct job){.workgroups = 1, .trips = 1});
        unsetenv(names[i]);
        assert_int_equal(tally.programs, 0);
        assert_int_equal(tally.compiles, 1);
    }
}

static void the_disk_cache_keeps_a_program_until_there_is_compiled_code(void **state)
{
    const struct job brief = {.workgroups = 1, .trips = 1};
    setenv("TUFF_CACHE", "1", 1);
    setenv("TUFF_CACHE_DIR", folder_path("cache"), 1);
    assert_int_equal(run_alone(brief).programs, 1);
    struct tally again = run_alone(brief);
    assert_int_equal(again.programs + again.compiles, 0);
    assert_int_equal(again.interpreted_workgroups, 1);
    assert_int_equal(run_alone((struct job){1, LONG}).compiles, 1);
    assert_int_equal(run_alone(brief).interpreted_workgroups, 0);
    setenv("TUFF_CACHE", "0", 1);
}

/* Runs a workgroup that cannot be taken back, a little longer each time. Returns whether it was compiled before it ran.
 */
static bool comes_to_be_compiled_in_advance(unsigned variant)
{
    char before[64];
    (void)snprintf(before, sizeof before, "atomicAdd(other[0], %u)", variant);
    struct tally tally = {0};
    for (uint32_t trips = 1000; !tally.compiles; trips += trips / 4)
        tally = run_alone((struct job){1, trips, .before = before});
    return tally.interpreted_workgroups == 0;
}

/* A run that the system holds up earns the compile by itself, so there are several tries. */
static void add_up_short_runs(void)
{
    keep_to_one_core();
    setenv("TUFF_CACHE", "1", 1);
    setenv("TUFF_CACHE_DIR", folder_path("cache"), 1);
    for (unsigned variant = 1; !comes_to_be_compiled_in_advance(variant); variant++)
        assert_true(variant < 8);
}

static void short_runs_add_up_to_a_compile(void **state)
{
    child_check(child_start(add_up_short_runs));
}

static VkPipelineCache cache_create(const void *data, size_t size)
{
    const VkPipelineCacheCreateInfo info = {TYPE(PIPELINE_CACHE_CREATE_INFO), .initialDataSize = size, data};
    VkPipelineCache cache;
    assert_success(vkCreatePipelineCache(gpu.device, &info, NULL, &cache));
    gpu_defer(vkDestroyPipelineCache, cache);
    return cache;
}

static void a_saved_cache_has_compiled_code_for_the_pipelines_that_never_ran(void **state)
{
    enum { RUN = 1, UNUSED = 2 };
    gpu_setup_unvalidated(NULL);
    VkPipelineCache filled = cache_create(NULL, 0), merged = cache_create(NULL, 0);
    struct constant_kernel kernels[2];
    constant_kernel_describe(&kernels[0], RUN);
    constant_kernel_describe(&kernels[1], UNUSED);
    constant_kernel_check(&kernels[0], test_pipeline_from(&kernels[0].info, filled));
    VkPipeline unused;
    assert_success(vkCreateComputePipelines(gpu.device, filled, 1, &kernels[1].info, NULL, &unused));
    vkDestroyPipeline(gpu.device, unused, NULL);
    assert_success(vkMergePipelineCaches(gpu.device, merged, 1, &filled));
    size_t size;
    assert_success(vkGetPipelineCacheData(gpu.device, merged, &size, NULL));
    void *data = malloc(size);
    assert_success(vkGetPipelineCacheData(gpu.device, merged, &size, data));

    gpu_reopen();
    VkPipelineCache loaded = cache_create(data, size);
    assert_true(constant_kernel_is_cached(RUN, loaded) && constant_kernel_is_cached(UNUSED, loaded));
    setenv("TUFF_TIER", "compiled", 1);
    gpu_reopen();
    setenv("TUFF_TIER", "auto", 1);
    loaded = cache_create(data, size);
    assert_true(constant_kernel_is_cached(UNUSED, loaded));
    assert_false(constant_kernel_is_cached(RUN, loaded));
    gpu_teardown(NULL);
    free(data);
}

/* While a compile is under way */

static bool has_compiler_thread(void)
{
    bool found = false;
    DIR *threads = opendir("/proc/self/task");
    assert_non_null(threads);
    for (const struct dirent *entry; !found && (entry = readdir(threads));) {
        char path[300], name[32] = "";
        (void)snprintf(path, sizeof path, "/proc/self/task/%s/comm", entry->d_name);
        FILE *file = fopen(path, "r");
        found = file && fgets(name, sizeof name, file) && strcmp(name, "tuff-compiler\n") == 0;
        if (file)
            (void)fclose(file);
    }
    closedir(threads);
    return found;
}

/* A shader that takes the better part of a second to compile, in short dispatches until that has started. */
static void start_a_long_compile(void)
{
    child_needs(host_probe("").cores > 1);
    gpu_setup_unvalidated(NULL);
    struct test_buffer buffer = test_buffer_create(4096);
    struct test_kernel kernel =
        test_kernel_create("#define ONE v[(id * id + uint(v[id])) % 999] += sin(v[id / (uint(v[1]) + 1)]);\n"
                           "#define TEN ONE ONE ONE ONE ONE ONE ONE ONE ONE ONE\n"
                           "layout(local_size_x = 16) in; layout(binding = 0) buffer B { float v[]; };\n"
                           "void main() { uint id = gl_GlobalInvocationID.x; TEN TEN TEN TEN TEN TEN }",
                           NULL, 1);
    do {
        test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
        vkCmdDispatch(gpu.commands, 1, 1, 1);
        gpu_run();
    } while (!has_compiler_thread());
}

static void destroy_meanwhile(void)
{
    start_a_long_compile();
    gpu_teardown(NULL);
    assert_true(has_compiler_thread());
    while (has_compiler_thread())
        usleep(1000);
}

static void the_device_is_destroyed_without_waiting_for_a_compile(void **state)
{
    child_check(child_start(destroy_meanwhile));
}

static void exit_meanwhile(void)
{
    start_a_long_compile();
    exit(0);
}

static void the_process_may_exit_during_a_compile(void **state)
{
    child_check(child_start(exit_meanwhile));
}

static void compile_on_a_new_device(void)
{
    setenv("TUFF_TIER", "compiled", 1);
    gpu = (struct gpu){0};
    gpu_setup_unvalidated(NULL);
    run((struct job){.workgroups = 1, .trips = 1});
}

static void fork_meanwhile(void)
{
    start_a_long_compile();
    pid_t children[8];
    for (size_t i = 0; i < COUNT_OF(children); i++)
        children[i] = child_start(compile_on_a_new_device);
    for (size_t i = 0; i < COUNT_OF(children); i++)
        child_check(children[i]);
}

static void a_child_that_is_forked_during_a_compile_can_compile(void **state)
{
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
    skip(); /* their allocators do not survive a fork among threads */
#endif
    child_check(child_start(fork_meanwhile));
}

#define TRACED_TEST(name) cmocka_unit_test_setup_teardown(name, trace_setup, trace_teardown)

int main(void)
{
    setenv("TUFF_TIER", "auto", 1);
    /* Those that fork come first, while LLVM has yet to set itself up. */
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_child_that_is_forked_during_a_compile_can_compile),
        cmocka_unit_test(the_process_may_exit_during_a_compile),
        cmocka_unit_test(the_device_is_destroyed_without_waiting_for_a_compile),
        TRACED_TEST(a_short_dispatch_is_not_compiled),
        TRACED_TEST(tiers_switch_in_the_middle_of_a_long_dispatch),
        TRACED_TEST(a_long_workgroup_is_taken_back_and_run_compiled),
        TRACED_TEST(so_is_one_that_writes_more_than_can_be_remembered),
        TRACED_TEST(so_are_later_ones_that_have_written_nothing),
        TRACED_TEST(what_others_may_have_seen_is_never_done_twice),
        TRACED_TEST(some_settings_have_every_shader_compiled),
        TRACED_TEST(the_disk_cache_keeps_a_program_until_there_is_compiled_code),
        TRACED_TEST(short_runs_add_up_to_a_compile),
        TRACED_TEST(a_saved_cache_has_compiled_code_for_the_pipelines_that_never_ran),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
