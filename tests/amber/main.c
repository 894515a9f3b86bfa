/* amber-run: runs compute scripts in Amber's formats on the loader's first Vulkan device.
 *
 * Each script gets a process of its own, so a driver that crashes or hangs costs one result. */
#include <fts.h>
#include <getopt.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "device.h"
#include "script.h"

enum { EXIT_USAGE = 2, MAX_JOBS = 64 };

static const char usage[] = "usage: amber-run [OPTIONS] FILE_OR_DIR...\n"
                            "Runs the given scripts, and every *.amber under the given folders.\n"
                            "  -j, --jobs N     scripts at a time (default: one for each CPU)\n"
                            "  -t, --timeout N  seconds for one script (default: 120)\n"
                            "  -v, --verbose    name the scripts that pass, too\n"
                            "  --validate       fail on any error from the Khronos validation layer\n"
                            "  --no-skip        count a script that the device cannot run as failed\n";

static struct {
    int jobs, timeout, verbose, validate, no_skip;
} options = {.timeout = 120};

static struct {
    pid_t process;
    const char *path;
} running[MAX_JOBS];

static int running_count, passed, failed, skipped;

/* Requirements that the Vulkan CTS states in its C++ and not in its scripts, by folder. */
static const struct {
    const char *folder, *requirement;
    uint32_t workgroup_size;
} cts_requirements[] = {
    {"ptr_access_chain/", "VK_KHR_spirv_1_4"},
    {"subgroup_uniform_control_flow/", "VK_KHR_shader_subgroup_uniform_control_flow"},
    {"subgroup_uniform_control_flow/", "SubgroupSupportedOperations.vote"},
    {"subgroup_uniform_control_flow/", "SubgroupSupportedOperations.ballot"},
    {"subgroup_uniform_control_flow/large", NULL, 256},
    {"memory_model/message_passing/", NULL, 256},
};

static void run_script(const char *path)
{
    alarm(options.timeout);
    struct reader reader = reader_open(path);
    device_open(options.validate);
    for (size_t i = 0; i < COUNT_OF(cts_requirements); i++) {
        if (!strstr(path, cts_requirements[i].folder))
            continue;
        if (cts_requirements[i].requirement)
            script_require(cts_requirements[i].requirement);
        if (device.limits.maxComputeWorkGroupInvocations < cts_requirements[i].workgroup_size)
            skip("the device lacks workgroups of %u", cts_requirements[i].workgroup_size);
    }
    if (strncmp(reader.at, "#!amber", 7) == 0)
        amber_script_run(&reader);
    else
        vk_script_run(&reader);
    if (!device.handle)
        fail("the script dispatches nothing");
    resource_destroy_images();
    device_close();
}

static void wait_for_script(void)
{
    int status = 0, slot = 0;
    pid_t process = wait(&status);
    while (slot < running_count - 1 && running[slot].process != process)
        slot++;
    const char *path = running[slot].path;
    running[slot] = running[--running_count];

    if (WIFSIGNALED(status))
        printf("FAIL %s: %s\n", path, WTERMSIG(status) == SIGALRM ? "timed out" : strsignal(WTERMSIG(status)));
    else if (status == 0 && options.verbose)
        printf("pass %s\n", path);
    if (status == 0)
        passed++;
    else if (WIFEXITED(status) && WEXITSTATUS(status) == EXIT_SKIPPED && !options.no_skip)
        skipped++;
    else
        failed++;
}

static void start_script(const char *path, FTS *walk)
{
    if (running_count == options.jobs)
        wait_for_script();
    fflush(stdout);
    pid_t process = fork();
    if (process < 0)
        fail("cannot start a process");
    if (process == 0) {
        fts_close(walk); /* the child's copy would count as a leak */
        run_script(path);
        exit(EXIT_SUCCESS);
    }
    running[running_count].process = process;
    running[running_count++].path = path;
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

static void start_scripts(char **paths)
{
    FTS *walk = fts_open(paths, FTS_LOGICAL, by_name);
    if (!walk)
        fail("cannot read the folders");
    for (const FTSENT *entry; (entry = fts_read(walk));) {
        const char *suffix = strrchr(entry->fts_name, '.');
        if (entry->fts_info == FTS_NS || entry->fts_info == FTS_DNR || entry->fts_info == FTS_ERR) {
            printf("FAIL %s: %s\n", entry->fts_path, strerror(entry->fts_errno));
            failed++;
        } else if (entry->fts_info == FTS_F && (entry->fts_level == 0 || (suffix && strcmp(suffix, ".amber") == 0))) {
            start_script(format_text("%s", entry->fts_path), walk);
        }
    }
    fts_close(walk);
}

static bool parse_options(int argc, char **argv)
{
    static const struct option names[] = {
        {"jobs", required_argument, NULL, 'j'},        {"timeout", required_argument, NULL, 't'},
        {"verbose", no_argument, NULL, 'v'},           {"validate", no_argument, &options.validate, 1},
        {"no-skip", no_argument, &options.no_skip, 1}, {0},
    };
    cpu_set_t cpus;
    options.jobs = sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? CPU_COUNT(&cpus) : 1;
    for (int option; (option = getopt_long(argc, argv, "j:t:v", names, NULL)) != -1;) {
        if (option == 'j')
            options.jobs = (int)strtol(optarg, NULL, 10);
        else if (option == 't')
            options.timeout = (int)strtol(optarg, NULL, 10);
        else if (option == 'v')
            options.verbose = true;
        else if (option != 0)
            return false;
    }
    options.jobs = MIN(options.jobs, MAX_JOBS);
    return optind < argc && options.jobs > 0 && options.timeout > 0;
}

int main(int argc, char **argv)
{
    if (!parse_options(argc, argv)) {
        fputs(usage, stderr);
        return EXIT_USAGE;
    }
    start_scripts(argv + optind);
    while (running_count)
        wait_for_script();
    if (passed + failed + skipped == 0) {
        fputs("amber-run: found no script\n", stderr);
        return EXIT_USAGE;
    }
    printf("%d passed, %d failed, %d skipped\n", passed, failed, skipped);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
