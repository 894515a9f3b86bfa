/* `tuff info`: the device, what it takes of the machine, and whether a program finds it unaided. */
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/cli.h"
#include "cli/client.h"
#include "runtime/host.h"
#include "util/cpu.h"

static void label(const char *name)
{
    paint(stdout, BOLD, "%-15s", name);
}

static void describe_threads(const struct settings *settings)
{
    uint32_t cores = host_probe("").cores;
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    cpu_set_t sets[8];
    long allowed = sched_getaffinity(0, sizeof sets, sets) == 0 ? CPU_COUNT_S(sizeof sets, sets) : online;
    label("Threads");
    if (settings->threads)
        printf("%u, set by TUFF_THREADS\n", settings->threads);
    else if (cores < allowed)
        printf("%u, the cgroup's CPU quota; the machine has %ld CPUs\n", cores, online);
    else if (allowed < online)
        printf("%u, the affinity mask; the machine has %ld CPUs\n", cores, online);
    else
        printf("%u, one for each CPU\n", cores);
}

static void describe_host(void)
{
    const struct settings *settings = settings_of_host();
    label("CPU level");
    if (settings->cpu_level == cpu_host_level())
        printf("%s, the highest that this CPU has\n", cpu_level_name(settings->cpu_level));
    else
        printf("%s, set by TUFF_CPU; this CPU has %s\n", cpu_level_name(settings->cpu_level),
               cpu_level_name(cpu_host_level()));
    describe_threads(settings);
    label("Cache");
    cache_describe();
}

static void describe_device(const struct client *client)
{
    uint32_t version = client->properties.apiVersion;
    VkPhysicalDeviceMemoryProperties memory;
    CLIENT_CALL(client, vkGetPhysicalDeviceMemoryProperties)(client->physical, &memory);
    label("Device");
    printf("%s\n", client->properties.deviceName);
    label("Driver");
    printf("%s, for Vulkan %u.%u.%u\n", client->properties_12.driverInfo, VK_API_VERSION_MAJOR(version),
           VK_API_VERSION_MINOR(version), VK_API_VERSION_PATCH(version));
    label("Subgroup size");
    printf("%u\n", client->properties_11.subgroupSize);
    label("Memory");
    printf("%.1f GiB\n", (double)memory.memoryHeaps[0].size / (1 << 30));
}

/* The variable that narrows the loader's search, or NULL. */
static const char *find_restriction(void)
{
    static const char *const names[] = {"VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE", "VK_DRIVER_FILES",
                                        "VK_ICD_FILENAMES"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *value = getenv(names[i]);
        if (value && value[0])
            return names[i];
    }
    return NULL;
}

int command_info(char **words)
{
    option_take_flag(&words, "--");
    if (*words)
        usage_error("unexpected argument %s", *words);
    struct client unaided, client;
    const char *restriction = find_restriction();
    bool is_found = client_open(&unaided);
    client_close(&unaided);
    driver_select();
    bool works = client_open(&client);

    if (works)
        describe_device(&client);
    client_close(&client);
    describe_host();
    label("Manifest");
    printf("%s\n", driver_manifest());
    label("Loader");
    if (!works) {
        paint(stdout, RED, "%s\n", client.trouble);
    } else if (!is_found) {
        paint(stdout, YELLOW, "does not find Tuff unaided: ");
        if (restriction)
            printf("%s leaves it out\n", restriction);
        else
            printf("the manifest is in no folder that it searches\n");
        printf("%15sUse `tuff run -- PROGRAM`, or set VK_DRIVER_FILES to the manifest.\n", "");
    } else if (memcmp(unaided.properties_11.driverUUID, client.properties_11.driverUUID, VK_UUID_SIZE) != 0) {
        paint(stdout, YELLOW, "finds another build of Tuff (%s)", unaided.properties_12.driverInfo);
        printf("; `tuff run` uses this one\n");
    } else {
        paint(stdout, GREEN, "finds Tuff\n");
    }
    return works ? EXIT_SUCCESS : EXIT_FOUND;
}
