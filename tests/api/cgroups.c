/* Container limits, read from made-up /proc and /sys trees. */
#include "folder.h"
#include "harness.h"
#include "runtime/host.h"

enum { GIB = 1 << 30 };

static struct host_facts unlimited;
static const char *root;

static int setup(void **state)
{
    root = folder_create();
    unlimited = host_probe(root);
    return 0;
}

static int teardown(void **state)
{
    folder_remove();
    return 0;
}

static void assert_limits(uint32_t cores, uint64_t memory)
{
    struct host_facts facts = host_probe(root);
    assert_int_equal(facts.cores, MIN(cores, unlimited.cores));
    assert_int_equal(facts.memory, MIN(memory, unlimited.memory));
}

static void in_version_2_the_tightest_ancestor_binds(void **state)
{
    folder_write("proc/self/cgroup", "0::/pod/app\n");
    folder_write("sys/fs/cgroup/pod/app/cpu.max", "max 100000\n");
    folder_write("sys/fs/cgroup/pod/app/memory.max", "max\n");
    assert_limits(UINT32_MAX, UINT64_MAX);
    folder_write("sys/fs/cgroup/pod/app/cpu.max", "150000 100000\n");
    folder_write("sys/fs/cgroup/pod/app/memory.max", "1073741824\n");
    assert_limits(2, GIB);
    folder_write("sys/fs/cgroup/pod/cpu.max", "20000 100000\n");
    folder_write("sys/fs/cgroup/pod/memory.max", "536870912\n");
    assert_limits(1, GIB / 2);
}

static void in_version_1_a_container_sees_its_own_group_as_the_root(void **state)
{
    folder_write("proc/self/cgroup", "5:cpuset:/other\n4:memory:/docker/abc\n3:cpuacct,cpu:/docker/abc\n0::/\n");
    folder_write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
    folder_write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
    folder_write("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
    assert_limits(UINT32_MAX, UINT64_MAX);
    folder_write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "100000\n");
    folder_write("sys/fs/cgroup/memory/memory.limit_in_bytes", "1073741824\n");
    assert_limits(1, GIB);
}

static void without_proc_the_root_group_still_counts(void **state)
{
    folder_write("sys/fs/cgroup/cpu.max", "100000 100000\n");
    assert_limits(1, UINT64_MAX);
}

static void nonsense_sets_no_limit(void **state)
{
    folder_write("proc/self/cgroup", "\n:\nno colons\n0::\n");
    folder_write("sys/fs/cgroup/cpu.max", "100000");
    folder_write("sys/fs/cgroup/memory.max", "");
    assert_limits(UINT32_MAX, UINT64_MAX);
}

static void what_a_group_holds_is_not_available_but_its_cached_files_are(void **state)
{
    enum { MIB = 1 << 20 };
    folder_write("proc/meminfo", "MemTotal: 9999999 kB\nMemAvailable:   524288 kB\n");
    assert_int_equal(host_available_memory(root), 512 * MIB);

    folder_write("proc/self/cgroup", "0::/pod/app\n");
    folder_write("sys/fs/cgroup/pod/memory.max", "1073741824\n");
    folder_write("sys/fs/cgroup/pod/memory.current", "1006632960\n");
    assert_int_equal(host_available_memory(root), 64 * MIB);
    folder_write("sys/fs/cgroup/pod/memory.stat",
                 "anon 5\nfile 99999999\ninactive_file 2097152\nactive_file 1048576\n");
    assert_int_equal(host_available_memory(root), 67 * MIB);
    folder_write("sys/fs/cgroup/pod/memory.current", "2000000000\n");
    assert_int_equal(host_available_memory(root), 0);

    folder_write("proc/self/cgroup", "4:memory:/\n");
    folder_write("sys/fs/cgroup/memory/memory.limit_in_bytes", "1073741824\n");
    folder_write("sys/fs/cgroup/memory/memory.usage_in_bytes", "1006632960\n");
    folder_write("sys/fs/cgroup/memory/memory.stat",
                 "inactive_file 7\ntotal_inactive_file 2097152\ntotal_active_file 0\n");
    assert_int_equal(host_available_memory(root), 66 * MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(in_version_2_the_tightest_ancestor_binds, setup, teardown),
        cmocka_unit_test_setup_teardown(in_version_1_a_container_sees_its_own_group_as_the_root, setup, teardown),
        cmocka_unit_test_setup_teardown(without_proc_the_root_group_still_counts, setup, teardown),
        cmocka_unit_test_setup_teardown(nonsense_sets_no_limit, setup, teardown),
        cmocka_unit_test_setup_teardown(what_a_group_holds_is_not_available_but_its_cached_files_are, setup, teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
