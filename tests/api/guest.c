/* Tuff as a guest in the application's process: its threads, and the state that it must leave alone. */
#include <dirent.h>
#include <fenv.h>
#include <float.h>
#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "constant_kernel.h"
#include "util/clock.h"

struct census {
    unsigned threads, running, taking_signals;
    unsigned scheduled_otherwise; /* than the main thread */
};

static bool is_scheduled_as_main_thread(pid_t thread)
{
    cpu_set_t mains, its;
    return sched_getaffinity(getpid(), sizeof mains, &mains) == 0 && sched_getaffinity(thread, sizeof its, &its) == 0 &&
           CPU_EQUAL(&mains, &its) && getpriority(PRIO_PROCESS, thread) == getpriority(PRIO_PROCESS, getpid()) &&
           sched_getscheduler(thread) == sched_getscheduler(getpid());
}

/* Of Tuff's threads. */
static struct census take_census(void)
{
    struct census census = {0};
    DIR *tasks = opendir("/proc/self/task");
    for (const struct dirent *task; tasks && (task = readdir(tasks));) {
        char text[4096];
        (void)snprintf(text, sizeof text, "/proc/self/task/%s/status", task->d_name);
        FILE *file = task->d_name[0] == '.' ? NULL : fopen(text, "r");
        if (!file)
            continue;
        text[fread(text, 1, sizeof text - 1, file)] = '\0';
        (void)fclose(file);
        const char *blocked = strstr(text, "SigBlk:");
        if (strstr(text, "Name:\ttuff-") && blocked) {
            census.threads++;
            census.scheduled_otherwise += !is_scheduled_as_main_thread((pid_t)strtol(task->d_name, NULL, 10));
            census.running += !strstr(text, "State:\tS");
            census.taking_signals += !(strtoull(blocked + strlen("SigBlk:"), NULL, 16) >> (SIGINT - 1) & 1);
        }
    }
    if (tasks)
        closedir(tasks);
    return census;
}

/* The kernel lists a thread a little longer than pthread_join waits for it. */
static struct census census_at_rest(void)
{
    struct census census = take_census();
    for (int tries = 0; census.running && tries < 3000; tries++) {
        usleep(10000);
        census = take_census();
    }
    return census;
}

static void fill_much(void)
{
    struct test_buffer buffer = test_buffer_create(128 << 20);
    vkCmdFillBuffer(gpu.commands, buffer.handle, 0, VK_WHOLE_SIZE, 3);
    gpu_run();
    assert_int_equal(buffer.words[(32 << 20) - 1], 3);
}

static void all_threads_but_one_start_with_work_sleep_without_and_end_with_the_device(void **state)
{
    setenv("TUFF_THREADS", "5", 1);
    gpu_reopen();
    unsetenv("TUFF_THREADS");
    assert_int_equal(census_at_rest().threads, 1);

    /* A wait with a near deadline takes no part in the work. */
    VkFence fence = test_fence_create();
    vkCmdFillBuffer(gpu.commands, test_buffer_create(128 << 20).handle, 0, VK_WHOLE_SIZE, 3);
    assert_success(vkEndCommandBuffer(gpu.commands));
    commands_submit(gpu.queues[0], gpu.commands, fence);
    assert_success(vkWaitForFences(gpu.device, 1, &fence, true, UINT64_C(100) * SECOND));
    struct census census = census_at_rest();
    assert_int_equal(census.threads, 1 + 5);
    assert_int_equal(census.running, 0);
    assert_int_equal(census.taking_signals, 0);
    gpu_reopen();
    assert_int_equal(census_at_rest().threads, 1);
}

static void *fill_in_the_background(void *unused)
{
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    bool lowered = sched_setaffinity(0, sizeof one, &one) == 0 && setpriority(PRIO_PROCESS, 0, 19) == 0 &&
                   sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0}) == 0;
    fill_much();
    return lowered ? &gpu : NULL;
}

static void workers_get_the_affinity_and_priority_of_the_devices_creator_not_of_the_first_submitter(void **state)
{
    setenv("TUFF_THREADS", "3", 1);
    gpu_reopen();
    unsetenv("TUFF_THREADS");
    pthread_t thread;
    void *lowered = NULL;
    assert_int_equal(pthread_create(&thread, NULL, fill_in_the_background, NULL), 0);
    pthread_join(thread, &lowered);
    assert_non_null(lowered);
    struct census census = census_at_rest();
    assert_true(census.threads >= 3);
    assert_int_equal(census.scheduled_otherwise, 0);
}

static void a_sampler_raises_no_floating_point_flag(void **state)
{
    const VkSamplerCreateInfo info = {TYPE(SAMPLER_CREATE_INFO), .mipLodBias = 0.3F,     .anisotropyEnable = true,
                                      .maxAnisotropy = 2.5F,     .minLod = FLT_TRUE_MIN, .maxLod = FLT_MAX};
    VkSampler sampler;
    feclearexcept(FE_ALL_EXCEPT);
    assert_success(vkCreateSampler(gpu.device, &info, NULL, &sampler));
    assert_int_equal(fetestexcept(FE_ALL_EXCEPT), 0);
    gpu_defer(vkDestroySampler, sampler);
}

static void the_callers_rounding_flags_and_signal_mask_neither_matter_nor_change(void **state)
{
    sigset_t before;
    sigset_t after;
    struct test_buffer numbers = test_buffer_create(16);
    numbers.floats[0] = 1;
    numbers.floats[1] = 0x1p-30F;
    const char *glsl = GLSL(
        layout(local_size_x = 1) in;
        layout(binding = 0) buffer Numbers { float a; float b; float sum; };
        void main() { sum = a + b; });
    spirv_from_glsl(glsl);

    pthread_sigmask(SIG_SETMASK, NULL, &before);
    fesetround(FE_UPWARD);
    feclearexcept(FE_ALL_EXCEPT);
    struct test_kernel kernel = test_kernel_create(glsl, NULL, 1);
    feclearexcept(FE_ALL_EXCEPT); /* the loader's and the C library's own */
    for (int round = 0; round < 20; round++) {
        test_kernel_bind(gpu.commands, &kernel, &numbers, 1);
        vkCmdDispatch(gpu.commands, 1, 1, 1);
        gpu_run();
        assert_int_equal(numbers.words[2], numbers.words[0]);
    }
    int raised = fetestexcept(FE_ALL_EXCEPT);
    volatile float sum = numbers.floats[0] + numbers.floats[1];
    fesetround(FE_TONEAREST);
    assert_int_equal(raised, 0);
    assert_true(sum > 1);
    pthread_sigmask(SIG_SETMASK, NULL, &after);
    for (int number = 1; number < SIGRTMAX; number++)
        assert_int_equal(sigismember(&before, number), sigismember(&after, number));
}

static void *use_a_kernel(void *unused)
{
    constant_kernel_use(4, NULL);
    return &gpu;
}

static void a_thread_with_a_small_stack_can_compile_and_run(void **state)
{
    constant_kernel_use(3, NULL); /* runs glslang */
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, MAX((size_t)PTHREAD_STACK_MIN, 64 << 10));
    pthread_t thread;
    void *result = NULL;
    assert_int_equal(pthread_create(&thread, &attributes, use_a_kernel, NULL), 0);
    pthread_join(thread, &result);
    assert_non_null(result);
}

static void use_a_new_device(void)
{
    gpu_setup_unvalidated(NULL);
    constant_kernel_use(2, NULL);
    fill_much();
}

static void a_forked_child_can_make_a_device_of_its_own(void **state)
{
    constant_kernel_use(1, NULL);
    fill_much();
    census_at_rest();
    child_check(child_start(use_a_new_device));
}

static void forbid_threads(void)
{
    /* The limit does not bind the superuser. */
    child_needs(geteuid() != 0 || setuid(65534) == 0);
    assert_int_equal(setrlimit(RLIMIT_NPROC, &(struct rlimit){0, 0}), 0);
}

static void work_with_the_first_thread_alone(void)
{
    setenv("TUFF_THREADS", "3", 1);
    gpu_setup_unvalidated(NULL);
    forbid_threads();
    constant_kernel_use(2, NULL);
    fill_much();
    assert_int_equal(census_at_rest().threads, 1);
}

/* The instance is made first, since another user may not be able to read the driver's files. */
static void work_without_threads(void)
{
    gpu_before_device = forbid_threads;
    gpu_setup_unvalidated(NULL);
    constant_kernel_use(2, NULL);
    fill_much();
    assert_int_equal(take_census().threads, 0);
}

static void work_gets_done_where_no_thread_can_be_started(void **state)
{
    struct constant_kernel constant;
    constant_kernel_describe(&constant, 0); /* runs glslang, which the child can't */
    child_check(child_start(work_with_the_first_thread_alone));
    child_check(child_start(work_without_threads));
}

static void exit_in_mid_work(void)
{
    gpu_setup_unvalidated(NULL);
    struct test_buffer flags = test_dispatch_endless(gpu.commands, 8);
    assert_success(vkEndCommandBuffer(gpu.commands));
    commands_submit(gpu.queues[0], gpu.commands, VK_NULL_HANDLE);
    while (!__atomic_load_n(flags.words, __ATOMIC_ACQUIRE))
        usleep(1000);
    exit(0);
}

static void a_process_may_exit_while_a_dispatch_runs(void **state)
{
    child_check(child_start(exit_in_mid_work));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        UNVALIDATED_TEST(all_threads_but_one_start_with_work_sleep_without_and_end_with_the_device),
        UNVALIDATED_TEST(workers_get_the_affinity_and_priority_of_the_devices_creator_not_of_the_first_submitter),
        UNVALIDATED_TEST(a_sampler_raises_no_floating_point_flag),
        UNVALIDATED_TEST(the_callers_rounding_flags_and_signal_mask_neither_matter_nor_change),
        UNVALIDATED_TEST(a_thread_with_a_small_stack_can_compile_and_run),
        UNVALIDATED_TEST(a_forked_child_can_make_a_device_of_its_own),
        UNVALIDATED_TEST(work_gets_done_where_no_thread_can_be_started),
        UNVALIDATED_TEST(a_process_may_exit_while_a_dispatch_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
