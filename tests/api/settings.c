/* The TUFF_* settings: how they are read, and that they reach the driver. */
#include "util/settings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "constant_kernel.h"
#include "folder.h"
#include "util/cpu.h"

static const char *colour(unsigned index)
{
    return (const char *[]){"red", "green", "blue", NULL}[index];
}

static struct settings settings;

/* Returns what was printed. */
static const char *read_one(const char *variable)
{
    stderr_capture();
    settings_read(&settings, (char *[]){"PATH=/bin", (char *)variable, NULL}, &(struct setting_names){colour, colour});
    return stderr_release();
}

static void switches_take_the_usual_words_in_any_case_and_with_stray_spaces(void **state)
{
    static const char *const off[] = {"TUFF_CACHE=0", "TUFF_CACHE= OFF", "TUFF_CACHE=False\t", "TUFF_CACHE=no"};
    static const char *const on[] = {"TUFF_CACHE=1 ", "TUFF_CACHE=ON", "TUFF_CACHE=true", "TUFF_CACHE=Yes",
                                     "TUFF_CACHE="};
    for (size_t i = 0; i < COUNT_OF(off) + COUNT_OF(on); i++) {
        assert_string_equal(read_one(i < COUNT_OF(off) ? off[i] : on[i - COUNT_OF(off)]), "");
        assert_int_equal(settings.cache, i >= COUNT_OF(off));
    }
}

static void lists_take_names_in_any_order_or_all(void **state)
{
    assert_string_equal(read_one("TUFF_DISABLE=Blue, red,"), "");
    assert_int_equal(settings.disabled, 5);
    assert_string_equal(read_one("TUFF_DUMP= all"), "");
    assert_string_equal(settings.dump, "red,green,blue");
}

static void seconds_may_have_decimals(void **state)
{
    assert_string_equal(read_one("TUFF_TIMEOUT= 12 "), "");
    assert_int_equal(settings.timeout, 12000);
    assert_string_equal(read_one("TUFF_TIMEOUT=0.25"), "");
    assert_int_equal(settings.timeout, 250);
}

static void a_bad_value_gets_one_line_with_what_is_accepted_and_changes_nothing(void **state)
{
    static const char *const cases[][2] = {
        {"TUFF_THREADS=0", "from 1 to 1024"},
        {"TUFF_THREADS=-1", "from 1 to 1024"},
        {"TUFF_THREADS=4x", "from 1 to 1024"},
        {"TUFF_THREADS=4294967297", "from 1 to 1024"},
        {"TUFF_THREADS=2\n3", "from 1 to 1024"},
        {"TUFF_SUBGROUP_SIZE=12", "power of two from 4 to 64"},
        {"TUFF_GANG_WIDTH=128", "power of two"},
        {"TUFF_CACHE=maybe", "off, on"},
        {"TUFF_CPU=z80", "what the CPU has"},
        {"TUFF_DUMP=red,pink", "red, green, blue"},
        {"TUFF_TIMEOUT=1,5", "three decimals"},
        {"TUFF_TIMEOUT=0.0001", "three decimals"},
        {"TUFF_TIMEOUT=2.s", "seconds"},
        {"TUFF_DISABLE=re", "red, green, blue"},
        {"TUFF_THREAD=2", "TUFF_THREADS, TUFF_CPU"},
    };
    read_one("OTHER=1");
    static struct settings defaults;
    defaults = settings;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_one_line_with(read_one(cases[i][0]), cases[i][1]);
        assert_memory_equal(&settings, &defaults, sizeof settings);
    }
}

static void each_cpu_level_is_accepted_if_the_host_has_it(void **state)
{
    for (unsigned level = 0; cpu_level_name(level); level++) {
        char variable[32];
        (void)snprintf(variable, sizeof variable, "TUFF_CPU=%s", cpu_level_name(level));
        assert_int_equal(*read_one(variable) == '\0', level <= cpu_host_level());
        assert_int_equal(settings.cpu_level, MIN(level, cpu_host_level()));
    }
}

static void assert_subgroup_size(uint32_t size)
{
    VkPhysicalDeviceSubgroupProperties subgroups = {TYPE(PHYSICAL_DEVICE_SUBGROUP_PROPERTIES)};
    vkGetPhysicalDeviceProperties2(gpu.physical,
                                   &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &subgroups});
    assert_int_equal(subgroups.subgroupSize, size);
    struct constant_kernel constant;
    constant_kernel_describe(&constant, 1);
    assert_int_equal(constant_kernel_check(&constant, test_pipeline_from(&constant.info, NULL)), size);
}

static void the_subgroup_size_is_32_unless_it_is_set(void **state)
{
    assert_subgroup_size(32);
    setenv("TUFF_SUBGROUP_SIZE", "8", 1);
    gpu_reopen();
    unsetenv("TUFF_SUBGROUP_SIZE");
    assert_subgroup_size(8);
}

static void dumps_go_to_stderr_or_to_a_folder_and_bypass_the_cache(void **state)
{
    folder_create();
    setenv("TUFF_CACHE", "1", 1);
    setenv("TUFF_CACHE_DIR", folder_path("cache"), 1);
    gpu_reopen();
    constant_kernel_use(1, NULL);

    setenv("TUFF_DUMP", "all", 1);
    gpu_reopen();
    stderr_capture();
    constant_kernel_use(1, NULL);
    assert_non_null(strstr(stderr_release(), "tuff: shader \"main\" ("));

    setenv("TUFF_DUMP_DIR", folder_path("dumps"), 1);
    gpu_reopen();
    stderr_capture();
    constant_kernel_use(1, NULL);
    assert_string_equal(stderr_release(), "");
    assert_true(folder_find("dumps/*")->gl_pathc > 2);
    unsetenv("TUFF_DUMP");
    setenv("TUFF_CACHE", "0", 1);
    folder_remove();
}

static void read_settings_with_privileges(void)
{
    static const char *const paths[] = {"TUFF_CHECK_LOG=/x", "TUFF_TRACE=/x",     "TUFF_OUTPUTS=/x", "TUFF_DUMP_DIR=/x",
                                        "TUFF_SYMBOLS=/x",   "TUFF_CACHE_DIR=/x", "TUFF_DRAW_LOG=/x"};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        assert_one_line_with(read_one(paths[i]), "privileged");
        assert_null(memmem(&settings, sizeof settings, "/x", 2));
    }
    assert_string_equal(read_one("TUFF_THREADS=3"), "");
    assert_int_equal(settings.threads, 3);
}

/* A program whose real and effective users differ starts as a setuid one does. */
static void start_again_with_privileges(void)
{
    child_needs(geteuid() == 0 && setreuid(65534, 0) == 0);
    execl("/proc/self/exe", "settings", NULL);
    child_needs(false);
}

static void a_privileged_process_takes_no_path(void **state)
{
    child_check(child_start(start_again_with_privileges));
}

int main(void)
{
    if (getauxval(AT_SECURE)) {
        read_settings_with_privileges();
        _exit(0);
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(switches_take_the_usual_words_in_any_case_and_with_stray_spaces),
        cmocka_unit_test(lists_take_names_in_any_order_or_all),
        cmocka_unit_test(seconds_may_have_decimals),
        cmocka_unit_test(a_bad_value_gets_one_line_with_what_is_accepted_and_changes_nothing),
        cmocka_unit_test(each_cpu_level_is_accepted_if_the_host_has_it),
        GPU_TEST(the_subgroup_size_is_32_unless_it_is_set),
        GPU_TEST(dumps_go_to_stderr_or_to_a_folder_and_bypass_the_cache),
        cmocka_unit_test(a_privileged_process_takes_no_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
