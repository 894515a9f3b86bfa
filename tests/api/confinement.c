/* Tuff in a process that is denied things: address space, executable memory, /proc, a disk to write to. Each test
 * confines a child of its own, and is skipped where the system does not let it. */
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "constant_kernel.h"
#include "folder.h"

/* Runs glslang, which the children can't. */
static int setup(void **state)
{
    struct constant_kernel constant;
    setenv("TUFF_CACHE_DIR", folder_create(), 1);
    gpu_setup_unvalidated(state);
    constant_kernel_describe(&constant, 0);
    return gpu_teardown(state);
}

static int teardown(void **state)
{
    folder_remove();
    return 0;
}

/* Address space */

static rlim_t spare_bytes;

static void limit_address_space(void)
{
    char text[64] = "";
    int file = open("/proc/self/statm", O_RDONLY);
    child_needs(file >= 0 && read(file, text, sizeof text - 1) > 0);
    rlim_t limit = strtoul(text, NULL, 10) * (rlim_t)getpagesize() + spare_bytes;
    child_needs(setrlimit(RLIMIT_AS, &(struct rlimit){limit, RLIM_INFINITY}) == 0);
    child_needs(mmap(NULL, 2 * spare_bytes + (1 << 20), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED);
}

/* Ends with 0 if the pipeline was created under the limit, and with 1 if it was refused. */
static void work_with_little_address_space(void)
{
    struct constant_kernel constant;
    gpu_setup_unvalidated(NULL);
    constant_kernel_describe(&constant, 9);
    stderr_capture();
    limit_address_space();
    VkPipeline pipeline;
    VkDeviceMemory memory;
    VkResult created = vkCreateComputePipelines(gpu.device, NULL, 1, &constant.info, NULL, &pipeline);
    VkResult allocated = vkAllocateMemory(
        gpu.device, &(VkMemoryAllocateInfo){TYPE(MEMORY_ALLOCATE_INFO), NULL, spare_bytes + (256 << 20)}, NULL,
        &memory);
    setrlimit(RLIMIT_AS, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY});
    stderr_release();
    assert_true(allocated == VK_ERROR_OUT_OF_DEVICE_MEMORY || allocated == VK_ERROR_OUT_OF_HOST_MEMORY);
    assert_int_equal(created, pipeline ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY);
    constant_kernel_check(&constant, pipeline ? pipeline : test_pipeline_from(&constant.info, NULL));
    _exit(!pipeline);
}

static void under_any_limit_on_address_space_a_pipeline_is_made_or_refused(void **state)
{
#if defined __SANITIZE_ADDRESS__ || defined __SANITIZE_THREAD__
    skip(); /* their allocators abort */
#endif
    unsigned refusals = 0;
    int status = 0;
    for (spare_bytes = 0; spare_bytes < 600 << 20; spare_bytes += spare_bytes / 8 + (128 << 10)) {
        status = child_status(child_start(work_with_little_address_space));
        assert_true(WIFEXITED(status) && WEXITSTATUS(status) <= 1);
        refusals += WEXITSTATUS(status);
    }
    assert_true(refusals > 0 && status == 0);
}

static char large_glsl[200000];

/* A function of `x` that repeats each of two statements `count` times. They are formats that take the number once. */
static void write_large_shader(unsigned count, const char *first, const char *between, const char *second,
                               const char *end)
{
    FILE *text = fmemopen(large_glsl, sizeof large_glsl, "w");
    (void)fputs("layout(local_size_x = 64) in; layout(binding = 0) buffer B { uint w[]; }; uint f(uint x) {", text);
    for (unsigned i = 0; i < count; i++)
        (void)fprintf(text, first, i);
    (void)fputs(between, text);
    for (unsigned i = 0; i < count; i++)
        (void)fprintf(text, second, i);
    (void)fprintf(text, "%s return 0; } void main() { w[gl_LocalInvocationIndex] = f(w[gl_LocalInvocationIndex]); }",
                  end);
    assert_int_equal(fclose(text), 0);
    spirv_from_glsl(large_glsl);
}

/* Ends as work_with_little_address_space does. */
static void compile_large_shader(void)
{
    gpu_setup_unvalidated(NULL);
    VkComputePipelineCreateInfo info = test_pipeline_info(large_glsl, test_kernel_layout(NULL, 1).layout);
    stderr_capture();
    limit_address_space();
    VkResult created = vkCreateComputePipelines(gpu.device, NULL, 1, &info, NULL, &(VkPipeline){0});
    _exit(created == VK_SUCCESS ? 0 : created == VK_ERROR_OUT_OF_HOST_MEMORY ? 1 : 2);
}

static int compile_large_shader_with(unsigned spare_megabytes)
{
#if defined __SANITIZE_ADDRESS__ || defined __SANITIZE_THREAD__
    skip();
#endif
    spare_bytes = (rlim_t)spare_megabytes << 20;
    int status = child_status(child_start(compile_large_shader));
    assert_true(WIFEXITED(status) && WEXITSTATUS(status) <= 1);
    return WEXITSTATUS(status);
}

/* Such a shader takes LLVM memory that grows with the square of its size. */
static void many_values_that_live_across_many_branches_are_compiled_or_refused(void **state)
{
    write_large_shader(1000, "uint v%1$u = x * %1$uu;", "", "if (x == %1$uu) return v%1$u;", "");
    assert_int_equal(compile_large_shader_with(450), 1);
    assert_int_equal(compile_large_shader_with(4000), 0);
}

static void a_large_switch_is_compiled_in_little_memory(void **state)
{
    write_large_shader(2000, "", "switch (x) {", "case %1$u: return %1$uu * 2654435761u;", "}");
    assert_int_equal(compile_large_shader_with(700), 0);
}

/* System calls */

/* From now on, a system call whose third argument has all of `bits` ends as `action` says. */
static void deny(uint32_t call, uint32_t bits, uint32_t action)
{
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 4),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, bits),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, bits, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, action),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    child_needs(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
                prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(steps), steps}) == 0);
}

static void use_a_new_device(void)
{
    gpu_setup_unvalidated(NULL);
    constant_kernel_use(1, NULL);
}

static void work_without_writable_code(void)
{
    deny(SYS_mmap, PROT_WRITE | PROT_EXEC, SECCOMP_RET_KILL_PROCESS);
    deny(SYS_mprotect, PROT_WRITE | PROT_EXEC, SECCOMP_RET_KILL_PROCESS);
    use_a_new_device();
    setenv("TUFF_SYMBOLS", folder_path("symbols"), 1);
    use_a_new_device();
}

static void code_is_never_writable_and_executable_at_once(void **state)
{
    child_check(child_start(work_without_writable_code));
}

static void work_without_executable_memory(void)
{
    struct constant_kernel constant;
    VkPipeline pipeline;
    deny(SYS_mprotect, PROT_EXEC, SECCOMP_RET_ERRNO | EPERM);
    gpu_setup_unvalidated(NULL);
    constant_kernel_describe(&constant, 1);
    stderr_capture();
    assert_int_equal(vkCreateComputePipelines(gpu.device, NULL, 1, &constant.info, NULL, &pipeline), VK_ERROR_UNKNOWN);
    assert_one_line_with(stderr_release(), "may not make memory executable");
    setenv("TUFF_SYMBOLS", folder_path("symbols"), 1); /* the way out that the message names */
    use_a_new_device();
}

static void where_executable_memory_is_forbidden_the_error_says_so(void **state)
{
    child_check(child_start(work_without_executable_memory));
}

static void interpret_without_executable_memory(void)
{
    enum { SLOW = 1 << 16 }; /* workgroups */
    deny(SYS_mprotect, PROT_EXEC, SECCOMP_RET_ERRNO | EPERM);
    setenv("TUFF_TIER", "auto", 1);
    gpu_setup_unvalidated(NULL);
    struct test_buffer buffer = test_buffer_create(4);
    struct test_kernel kernel = test_kernel_create(GLSL(layout(local_size_x = 64) in; layout(binding = 0) buffer B { uint count; }; void main() { atomicAdd(count, 1); }), NULL, 1);
    uint32_t rounds = 0;
    const char *said = "";
    for (; !said[0]; rounds++) {
        stderr_capture();
        test_kernel_bind(gpu.commands, &kernel, &buffer, 1);
        vkCmdDispatch(gpu.commands, SLOW, 1, 1);
        gpu_run();
        said = stderr_release();
        assert_true(rounds < 100);
    }
    assert_one_line_with(said, "stays in the reference executor");
    assert_int_equal(buffer.words[0], rounds * SLOW * 64);
}

static void a_kernel_that_cannot_be_compiled_later_goes_on_in_the_executor(void **state)
{
    child_check(child_start(interpret_without_executable_memory));
}

static uint32_t fatal_call;

static void work_with_the_disk_cache(void)
{
    setenv("TUFF_CACHE", "1", 1);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    if (fatal_call)
        deny(fatal_call, 0, SECCOMP_RET_KILL_PROCESS);
    use_a_new_device();
    assert_true(constant_kernel_is_cached(1, NULL));
}

static void a_process_killed_while_it_writes_the_cache_does_not_harm_the_next(void **state)
{
    static const uint32_t calls[] = {SYS_writev, SYS_renameat};
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        fatal_call = calls[i];
        int status = child_status(child_start(work_with_the_disk_cache));
        assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGSYS);
        assert_int_equal(folder_find("*/*")->gl_pathc, i + 1);
    }
    fatal_call = 0;
    child_check(child_start(work_with_the_disk_cache));
}

/* File systems */

static void write_text(const char *path, const char *text)
{
    int file = open(path, O_WRONLY | O_CREAT, 0644);
    child_needs(file >= 0 && write(file, text, strlen(text)) > 0 && close(file) == 0);
}

/* Mounts are the child's own from here on. */
static void part_from_the_system(void)
{
    char users[32], groups[32];
    (void)snprintf(users, sizeof users, "0 %u 1", geteuid());
    (void)snprintf(groups, sizeof groups, "0 %u 1", getegid());
    if (unshare(CLONE_NEWNS) != 0) {
        child_needs(unshare(CLONE_NEWUSER | CLONE_NEWNS) == 0);
        write_text("/proc/self/setgroups", "deny");
        write_text("/proc/self/uid_map", users);
        write_text("/proc/self/gid_map", groups);
    }
    child_needs(mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0);
}

static void work_on_a_full_disk(void)
{
    part_from_the_system();
    child_needs(mount("full", folder_path(""), "tmpfs", 0, "size=1,mode=700") == 0);
    folder_write("filler", "takes the only page");
    setenv("TUFF_CACHE", "1", 1);
    use_a_new_device();
    assert_int_equal(folder_find("??")->gl_pathc, 1);
    assert_int_equal(folder_find("*/*")->gl_pathc, 0);
}

static void a_full_disk_gets_no_half_file(void **state)
{
    child_check(child_start(work_on_a_full_disk));
}

static void work_in_a_bare_container(void)
{
    part_from_the_system();
    child_needs(mount("empty", "/proc", "tmpfs", 0, NULL) == 0 && mount("empty", "/sys", "tmpfs", 0, NULL) == 0 &&
                mkdir("/sys/fs", 0755) == 0 && mkdir("/sys/fs/cgroup", 0755) == 0);
    write_text("/sys/fs/cgroup/memory.max", "2147483648\n");
    child_needs(mount(NULL, "/", NULL, MS_REMOUNT | MS_BIND | MS_RDONLY, NULL) == 0);
    unsetenv("TUFF_CACHE");
    unsetenv("TUFF_CACHE_DIR");
    unsetenv("XDG_CACHE_HOME");
    setenv("HOME", "/", 1);

    stderr_capture();
    use_a_new_device();
    /* Only now, as this user may be unable to read the build. A user namespace has no second user. */
    assert_true(setuid(65534) == 0 || errno == EINVAL);
    constant_kernel_use(2, NULL);
    assert_string_equal(stderr_release(), "");
    VkPhysicalDeviceMemoryProperties memory;
    vkGetPhysicalDeviceMemoryProperties(gpu.physical, &memory);
    assert_int_equal(memory.memoryHeaps[0].size, 2147483648);
}

static void a_container_without_proc_a_writable_root_or_privileges_works_in_silence(void **state)
{
    child_check(child_start(work_in_a_bare_container));
}

#define CONFINED_TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONFINED_TEST(under_any_limit_on_address_space_a_pipeline_is_made_or_refused),
        CONFINED_TEST(code_is_never_writable_and_executable_at_once),
        CONFINED_TEST(where_executable_memory_is_forbidden_the_error_says_so),
        CONFINED_TEST(a_kernel_that_cannot_be_compiled_later_goes_on_in_the_executor),
        CONFINED_TEST(a_process_killed_while_it_writes_the_cache_does_not_harm_the_next),
        CONFINED_TEST(a_full_disk_gets_no_half_file),
        CONFINED_TEST(a_container_without_proc_a_writable_root_or_privileges_works_in_silence),
        CONFINED_TEST(many_values_that_live_across_many_branches_are_compiled_or_refused),
        CONFINED_TEST(a_large_switch_is_compiled_in_little_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
