/* Reads the affinity mask, the memory size, and the limits of cgroups v1 and v2. Whatever can't be read sets no limit.
 */
#include "runtime/host.h"

#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/macros.h"

static bool read_text(const char *folder, const char *name, char *text, size_t size)
{
    char path[1024];
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path)
        return false;
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    ssize_t length = read(file, text, size - 1);
    close(file);
    text[MAX(length, 0)] = '\0';
    return length > 0;
}

/* The number at `position` (0 or 1) of a file; 0 if it is missing, "max" or negative. */
static uint64_t read_number(const char *folder, const char *name, int position)
{
    char text[64];
    if (!read_text(folder, name, text, sizeof text))
        return 0;
    long long number = strtoll(position ? text + strcspn(text, " ") : text, NULL, 10);
    return number > 0 ? (uint64_t)number : 0;
}

/* The number behind a label that starts a line of the text, or `otherwise`. */
static uint64_t labelled_number(const char *text, const char *label, uint64_t otherwise)
{
    for (const char *line = text; *line; line += strspn(line, "\n")) {
        if (strncmp(line, label, strlen(label)) == 0)
            return strtoull(line + strlen(label), NULL, 10);
        line += strcspn(line, "\n");
    }
    return otherwise;
}

/* Where a hierarchy of cgroups keeps a group's figures. Those that it does not control are NULL. */
static const struct hierarchy {
    const char *controller;
    const char *quota, *period; /* if that is one file, the period is its second number */
    const char *limit, *usage;
    const char *active_cache, *inactive_cache; /* labels in memory.stat */
} hierarchies[] = {
    {"", "cpu.max", "cpu.max", "memory.max", "memory.current", "active_file ", "inactive_file "},
    {"cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"},
    {"memory", NULL, NULL, "memory.limit_in_bytes", "memory.usage_in_bytes", "total_active_file ",
     "total_inactive_file "},
};

/* Lowers `figures` to what the group in `folder` allows. */
struct limiter {
    void (*apply)(void *figures, const struct hierarchy *hierarchy, const char *folder);
    void *figures;
};

static uint64_t memory_limit(const struct hierarchy *hierarchy, const char *folder)
{
    return hierarchy->limit ? read_number(folder, hierarchy->limit, 0) : 0;
}

static void limit_facts(void *figures, const struct hierarchy *hierarchy, const char *folder)
{
    struct host_facts *facts = figures;
    uint64_t quota = hierarchy->quota ? read_number(folder, hierarchy->quota, 0) : 0;
    uint64_t period = quota ? read_number(folder, hierarchy->period, !strcmp(hierarchy->quota, hierarchy->period)) : 0;
    if (period)
        facts->cores = (uint32_t)MIN(facts->cores, divide_up(quota, period));
    uint64_t limit = memory_limit(hierarchy, folder);
    if (limit)
        facts->memory = MIN(facts->memory, limit);
}

/* A group's usage includes cached files, which the kernel drops before it kills. */
static void limit_available(void *figures, const struct hierarchy *hierarchy, const char *folder)
{
    uint64_t *available = figures, limit = memory_limit(hierarchy, folder);
    if (!limit)
        return;
    char statistics[4096] = "";
    read_text(folder, "memory.stat", statistics, sizeof statistics);
    uint64_t cached = labelled_number(statistics, hierarchy->active_cache, 0) +
                      labelled_number(statistics, hierarchy->inactive_cache, 0);
    uint64_t usage = read_number(folder, hierarchy->usage, 0);
    uint64_t held = usage - MIN(cached, usage);
    *available = MIN(*available, limit - MIN(held, limit));
}

/* Every ancestor's limit binds. Walking up also finds a container's own group, which is mounted as the root. */
static void apply_ancestors(struct limiter limiter, const char *root, const struct hierarchy *hierarchy,
                            const char *group)
{
    char folder[960];
    const char *controller = hierarchy->controller;
    int top = snprintf(folder, sizeof folder, "%s/sys/fs/cgroup%s%s", root, *controller ? "/" : "", controller);
    if (top < 0 || top >= (int)sizeof folder)
        return;
    (void)snprintf(folder + top, sizeof folder - (size_t)top, "%s", strcmp(group, "/") ? group : "");
    for (char *end = folder + strlen(folder); end; end = strrchr(folder + top, '/')) {
        *end = '\0';
        limiter.apply(limiter.figures, hierarchy, folder);
    }
}

static bool list_has(const char *list, const char *word)
{
    for (;; list += strcspn(list, ",") + 1) {
        size_t length = strcspn(list, ",");
        if (length == strlen(word) && strncmp(list, word, length) == 0)
            return true;
        if (!list[length])
            return false;
    }
}

static void apply_cgroups(struct limiter limiter, const char *root)
{
    char text[4096];
    bool known = read_text(root, "proc/self/cgroup", text, sizeof text);
    for (size_t i = 0; !known && i < COUNT_OF(hierarchies); i++)
        apply_ancestors(limiter, root, &hierarchies[i], "/");

    /* A line is NUMBER:CONTROLLERS:GROUP. */
    for (char *rest = known ? text : NULL; rest;) {
        char *group = strsep(&rest, "\n");
        strsep(&group, ":");
        const char *controllers = strsep(&group, ":");
        for (size_t i = 0; group && i < COUNT_OF(hierarchies); i++) {
            if (list_has(controllers, hierarchies[i].controller))
                apply_ancestors(limiter, root, &hierarchies[i], group);
        }
    }
}

static uint32_t affinity_count(void)
{
    cpu_set_t sets[8]; /* 8192 CPUs, the most that Linux is built for */
    if (sched_getaffinity(0, sizeof sets, sets) == 0)
        return (uint32_t)CPU_COUNT_S(sizeof sets, sets);
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return (uint32_t)MAX(online, 1);
}

static uint64_t physical_memory(void)
{
    return (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
}

struct host_facts host_probe(const char *root)
{
    struct host_facts facts = {affinity_count(), physical_memory()};
    apply_cgroups((struct limiter){limit_facts, &facts}, root);
    return facts;
}

uint64_t host_available_memory(const char *root)
{
    char text[4096] = "";
    read_text(root, "proc/meminfo", text, sizeof text);
    uint64_t memory = physical_memory();
    uint64_t available = labelled_number(text, "MemAvailable:", memory / 1024) * 1024;
    available = MIN(available, memory);
    apply_cgroups((struct limiter){limit_available, &available}, root);
    return available;
}

struct host_mappings host_count_mappings(void)
{
    enum { USUAL_LIMIT = 65530 };
    uint64_t limit = read_number("/proc/sys/vm", "max_map_count", 0);
    struct host_mappings mappings = {.limit = limit ? limit : USUAL_LIMIT};
    int file = open("/proc/self/maps", O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return mappings;
    char text[4096];
    for (ssize_t length; (length = read(file, text, sizeof text)) > 0;) {
        for (ssize_t i = 0; i < length; i++)
            mappings.count += text[i] == '\n';
    }
    close(file);
    return mappings;
}
