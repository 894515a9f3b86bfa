/* Runs a plan (see plan.h) on the loader's first device, checks its results, and prints the times as JSON.
 *
 * usage: runner FOLDER [CACHE]
 *
 * The plan is FOLDER/plan. CACHE, relative to FOLDER, holds a VkPipelineCache from one run to the next. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "plan.h"

enum { MIN_RUNS = 5, MAX_RUNS = 1001, STEADY_MS = 250 };

/* In milliseconds. */
struct runs {
    double first, best, median;
};

static void cache_load(struct plan *plan, const char *path)
{
    VkPipelineCacheCreateInfo info = {TYPE(PIPELINE_CACHE_CREATE_INFO)};
    void *data = access(path, F_OK) == 0 ? file_read(path, &info.initialDataSize) : NULL;
    info.pInitialData = data;
    const double start = now_ms();
    CHECK(vkCreatePipelineCache(plan->gpu.device, &info, NULL, &plan->cache));
    plan->create_ms += now_ms() - start;
    free(data);
}

static void cache_save(const struct plan *plan, const char *path)
{
    size_t size;
    CHECK(vkGetPipelineCacheData(plan->gpu.device, plan->cache, &size, NULL));
    void *data = malloc(size);
    if (!data)
        die("out of memory");
    CHECK(vkGetPipelineCacheData(plan->gpu.device, plan->cache, &size, data));
    file_write(path, data, size);
    free(data);
}

static int by_value(const void *left, const void *right)
{
    const double difference = *(const double *)left - *(const double *)right;
    return (difference > 0) - (difference < 0);
}

/* The first run is timed apart, since a driver may put off compiling until then. */
static struct runs time_runs(const struct plan *plan)
{
    const double first = gpu_submit(&plan->gpu);
    plan_check(plan);
    double times[MAX_RUNS];
    size_t count = 0;
    const double deadline = now_ms() + STEADY_MS;
    do {
        plan_reset(plan);
        times[count++] = gpu_submit(&plan->gpu);
    } while (count < MIN_RUNS || (count < MAX_RUNS && now_ms() < deadline));
    plan_check(plan);
    qsort(times, count, sizeof *times, by_value);
    return (struct runs){first, times[0], times[count / 2]};
}

/* getrusage would count the parent's memory from before the exec. */
static double peak_mib(void)
{
    char status[8192] = {0};
    FILE *file = fopen("/proc/self/status", "r");
    const char *field = file && fread(status, 1, sizeof status - 1, file) ? strstr(status, "VmHWM:") : NULL;
    if (!field)
        die("cannot read the process's peak memory");
    (void)fclose(file);
    return strtod(field + strlen("VmHWM:"), NULL) / 1024;
}

int main(int argc, char **argv)
{
    if (argc < 2 || argc > 3)
        die("usage: runner FOLDER [CACHE]");
    const double start = now_ms();
    static struct plan plan;
    plan.gpu = gpu_open();
    const double startup_ms = now_ms() - start;
    if (chdir(argv[1]) != 0)
        die("cannot enter %s", argv[1]);
    if (argc == 3)
        cache_load(&plan, argv[2]);
    size_t size;
    plan_load(&plan, file_read("plan", &size));
    if (argc == 3)
        cache_save(&plan, argv[2]);
    const struct runs runs = plan.dispatches ? time_runs(&plan) : (struct runs){0};
    printf("{\"first_ms\": %.6f, \"ms\": %.6f, \"median_ms\": %.6f, ", runs.first, runs.best, runs.median);
    printf("\"startup_ms\": %.4f, \"pipelines\": %u, \"create_ms\": %.4f, \"peak_mib\": %.1f}\n", startup_ms,
           plan.pipelines, plan.create_ms, peak_mib());
    return 0;
}
