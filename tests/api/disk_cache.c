/* The disk cache. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "constant_kernel.h"
#include "folder.h"

static int setup(void **state)
{
    folder_create();
    unsetenv("TUFF_CACHE");
    unsetenv("TUFF_CACHE_MAX_MB");
    setenv("TUFF_CACHE_DIR", folder_path("deep/cache"), 1);
    return gpu_setup_unvalidated(state);
}

static int teardown(void **state)
{
    folder_remove();
    return gpu_teardown(state);
}

static const char *the_only_file(void)
{
    const glob_t *found = folder_find("deep/cache/*/*");
    assert_int_equal(found->gl_pathc, 1);
    return found->gl_pathv[0];
}

static struct stat status_of(const char *path)
{
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    return status;
}

static void a_kernel_compiled_once_is_found_by_the_next_device(void **state)
{
    assert_false(constant_kernel_is_cached(1, NULL));
    constant_kernel_use(1, NULL);
    gpu_reopen();
    assert_true(constant_kernel_is_cached(1, NULL));
    assert_false(constant_kernel_is_cached(2, NULL));
    assert_int_equal(status_of(the_only_file()).st_mode & 0777, 0600);
    assert_int_equal(status_of(folder_path("deep/cache")).st_mode & 0777, 0700);
}

static void the_cache_is_under_xdg_cache_home_else_under_home_else_nowhere(void **state)
{
    unsetenv("TUFF_CACHE_DIR");
    setenv("HOME", folder_path("home"), 1);
    setenv("XDG_CACHE_HOME", folder_path("xdg"), 1);
    static const char *const steps[][2] = {{"xdg/tuff/*/*", "XDG_CACHE_HOME"}, {"home/.cache/tuff/*/*", "HOME"}};
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        gpu_reopen();
        constant_kernel_use(1, NULL);
        assert_int_equal(folder_find(steps[i][0])->gl_pathc, 1);
        unsetenv(steps[i][1]);
    }
    gpu_reopen();
    constant_kernel_use(1, NULL);
    assert_false(constant_kernel_is_cached(1, NULL));
}

static void a_cache_that_is_off_is_neither_read_nor_written(void **state)
{
    constant_kernel_use(1, NULL);
    setenv("TUFF_CACHE", "0", 1);
    gpu_reopen();
    assert_false(constant_kernel_is_cached(1, NULL));
    constant_kernel_use(2, NULL);
    the_only_file();
}

static void a_damaged_file_is_replaced(void **state)
{
    constant_kernel_use(1, NULL);
    off_t size = status_of(the_only_file()).st_size;
    const off_t places[] = {0, 4, 8, 24, 31, 32, 48, size - 1};
    for (size_t i = 0; i < 2 * COUNT_OF(places); i++) {
        int file = open(the_only_file(), O_RDWR);
        uint8_t byte = 0;
        assert_true(file >= 0 && pread(file, &byte, 1, places[i / 2]) == 1);
        byte ^= 0x40;
        assert_true(file >= 0 &&
                    (i % 2 ? ftruncate(file, places[i / 2]) == 0 : pwrite(file, &byte, 1, places[i / 2]) == 1));
        close(file);
        assert_false(constant_kernel_is_cached(1, NULL));
        constant_kernel_use(1, NULL);
        assert_true(constant_kernel_is_cached(1, NULL));
    }
}

static void one_kernels_file_under_anothers_name_is_not_run(void **state)
{
    constant_kernel_use(1, NULL);
    constant_kernel_use(2, NULL);
    const glob_t *found = folder_find("deep/cache/*/*");
    assert_int_equal(rename(found->gl_pathv[0], found->gl_pathv[1]), 0);
    assert_false(constant_kernel_is_cached(1, NULL) || constant_kernel_is_cached(2, NULL));
}

static void what_others_can_write_to_is_not_read(void **state)
{
    constant_kernel_use(1, NULL);
    static const char *const places[] = {"deep/cache", "deep/cache/*", "deep/cache/*/*"};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        gpu_reopen();
        const char *path = folder_find(places[i])->gl_pathv[0];
        assert_int_equal(chmod(path, i % 2 ? 0720 : 0702), 0);
        stderr_capture();
        assert_false(constant_kernel_is_cached(1, NULL) || constant_kernel_is_cached(1, NULL));
        assert_one_line_with(stderr_release(), "others can write");
        assert_int_equal(chmod(path, 0700), 0);
        assert_true(constant_kernel_is_cached(1, NULL));
    }
}

static void a_cache_that_cannot_be_written_does_no_harm(void **state)
{
    struct constant_kernel constant;
    constant_kernel_describe(&constant, 1);
    struct rlimit old;
    getrlimit(RLIMIT_FSIZE, &old);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){64, old.rlim_max});
    VkPipeline pipeline = test_pipeline_from(&constant.info, NULL);
    setrlimit(RLIMIT_FSIZE, &old);
    constant_kernel_check(&constant, pipeline);

    folder_write("deep", "a file where the folder should be");
    constant_kernel_use(1, NULL);
    assert_false(constant_kernel_is_cached(1, NULL));
}

/* Puts a file of a size and an age beside the cache's only one. */
static void plant(const char *shard, const char *name, off_t size, time_t age)
{
    char relative[128];
    (void)snprintf(relative, sizeof relative, "deep/cache/%.2s/%s", shard, name);
    folder_write(relative, "");
    const struct timespec then = {time(NULL) - age};
    assert_int_equal(truncate(folder_path(relative), size), 0);
    assert_int_equal(utimensat(AT_FDCWD, folder_path(relative), (struct timespec[]){then, then}, 0), 0);
}

static void room_is_made_from_the_oldest_files_and_only_from_the_caches_own(void **state)
{
    enum { SHARE = 1 << 20 };
    setenv("TUFF_CACHE_MAX_MB", "256", 1);
    gpu_reopen();
    constant_kernel_use(1, NULL);
    const char *file = the_only_file();
    char shard[2];
    memcpy(shard, file + strlen(file) - 32, sizeof shard);
    assert_int_equal(unlink(file), 0);
    plant(shard, "00000000000000000000000000000001", SHARE / 2, 200);
    plant(shard, "00000000000000000000000000000002", SHARE / 2, 100);
    plant(shard, "00000000000000000000000000000003.77.abandoned", 0, 100000);
    plant(shard, "notes.txt", SHARE, 100000);

    constant_kernel_use(1, NULL);
    assert_true(constant_kernel_is_cached(1, NULL));
    assert_int_equal(folder_find("deep/cache/*/0000000000000000*")->gl_pathc, 1);
    assert_int_equal(folder_find("deep/cache/*/0000000000000000*2")->gl_pathc, 1);
    assert_int_equal(folder_find("deep/cache/*/notes.txt")->gl_pathc, 1);
}

enum { PROCESSES = 16, KERNELS = 3 };

static void use_all_kernels(void)
{
    gpu_setup_unvalidated(NULL);
    for (uint32_t value = 0; value < KERNELS; value++)
        constant_kernel_use(value, NULL);
}

static void sixteen_processes_share_one_cache(void **state)
{
    assert_false(constant_kernel_is_cached(0, NULL));
    pid_t children[PROCESSES];
    for (int i = 0; i < PROCESSES; i++)
        children[i] = child_start(use_all_kernels);
    for (int i = 0; i < PROCESSES; i++)
        child_check(children[i]);
    assert_int_equal(folder_find("deep/cache/*/*")->gl_pathc, KERNELS);
    for (uint32_t value = 0; value < KERNELS; value++)
        assert_true(constant_kernel_is_cached(value, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_kernel_compiled_once_is_found_by_the_next_device, setup, teardown),
        cmocka_unit_test_setup_teardown(the_cache_is_under_xdg_cache_home_else_under_home_else_nowhere, setup,
                                        teardown),
        cmocka_unit_test_setup_teardown(a_cache_that_is_off_is_neither_read_nor_written, setup, teardown),
        cmocka_unit_test_setup_teardown(a_damaged_file_is_replaced, setup, teardown),
        cmocka_unit_test_setup_teardown(one_kernels_file_under_anothers_name_is_not_run, setup, teardown),
        cmocka_unit_test_setup_teardown(what_others_can_write_to_is_not_read, setup, teardown),
        cmocka_unit_test_setup_teardown(a_cache_that_cannot_be_written_does_no_harm, setup, teardown),
        cmocka_unit_test_setup_teardown(room_is_made_from_the_oldest_files_and_only_from_the_caches_own, setup,
                                        teardown),
        cmocka_unit_test_setup_teardown(sixteen_processes_share_one_cache, setup, teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
