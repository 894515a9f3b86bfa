/* The compiler runs on threads of Tuff's own, since the caller's stack may be small.
 * The application's allocation callbacks and messengers are called on the caller's thread only. */
#include "icd/pipelines/build.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "icd/device.h"
#include "runtime/thread.h"
#include "tuff/abi_probe.h"
#include "util/clock.h"
#include "util/log.h"

enum { MODEST_STACK = 4 << 20, LOADER_STACK = 512 << 10, MAX_COMPILER_THREADS = 64 };

struct batch {
    struct pipeline_cache *cache;
    struct build *builds;
    uint32_t count;
    bool looked_up; /* the caches have been tried */
    atomic_uint next;
};

const struct build_text build_texts[BUILD_TEXT_COUNT] = {
    {"masks", "Tuff IR", "The shader after the last of Tuff's own passes"},
    {"llvm", "LLVM IR", "What LLVM generates code from"},
    {"asm", "Assembly", "The kernel's machine code"},
};

static void keep_text(void *user, const char *stage, const char *text)
{
    struct build *build = user;
    for (unsigned i = 0; i < BUILD_TEXT_COUNT; i++) {
        if (strcmp(stage, build_texts[i].stage) == 0 && !build->texts[i])
            build->texts[i] = strdup(text);
    }
}

static void dump_stage(void *user, const char *stage, const char *text)
{
    const struct build *build = user;
    const char *folder = build->device->physical->instance->settings.dump_dir;
    uint32_t number = (uint32_t)(build->key.words[1] >> 32);
    if (!folder[0]) {
        (void)fprintf(stderr, "tuff: %s (%08x) after %s:\n%s\n", build->name, number, stage, text);
        return;
    }
    char path[PATH_MAX + 64];
    (void)snprintf(path, sizeof path, "%s/%08x.%s", folder, number, stage);
    mkdir(folder, 0777);
    FILE *file = fopen(path, "we");
    bool written = file && fputs(text, file) >= 0;
    if ((file && fclose(file) != 0) || !written)
        log_line("TUFF_DUMP_DIR: cannot write %s: %s", path, strerror(errno));
}

static bool is_pending(const struct build *build)
{
    return !build->skipped && build->result == VK_PIPELINE_COMPILE_REQUIRED;
}

static bool owns_code(const struct build *build)
{
    return !build->from_pipeline_cache && !build->given.data;
}

static enum jit_status load(struct build *build, const struct jit_binary *code)
{
    const struct jit_symbols symbols = {build->device->physical->instance->settings.symbols, build->name};
    enum jit_status status =
        jit_load_as(code->data, code->size, symbols.folder[0] ? &symbols : NULL, &build->kernel, &build->error);
    if (status == JIT_OK)
        build->result = VK_SUCCESS;
    return status;
}

/* A cache may hold a program for the executor where compiled code is wanted. */
static bool load_cached(struct build *build, const struct jit_binary *code)
{
    bool takes_programs = build->request.may_interpret || build->request.options.tier == JIT_TIER_REFERENCE;
    return (takes_programs || !jit_is_interpreted(code->data, code->size)) && load(build, code) == JIT_OK;
}

static void look_up(struct pipeline_cache *cache, struct build *build)
{
    struct jit_binary cached;
    if (build->given.data) {
        build->code = build->given;
        enum jit_status status = load(build, &build->given);
        if (status != JIT_OK)
            build->result = status == JIT_NO_MEMORY ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_UNKNOWN;
    }
    if (build->given.data || build->request.dump)
        return;
    if (cache && pipeline_cache_find(cache, build->key, &cached) && load_cached(build, &cached)) {
        build->code = cached;
        build->from_pipeline_cache = true;
    } else if (disk_cache_load(&build->device->disk_cache, build->key, &build->code) &&
               !load_cached(build, &build->code)) {
        free(build->code.data);
        build->code = (struct jit_binary){0};
    }
}

/* Probes can take a large shader past the compiler's limits. The program should run all the same. */
static enum jit_status compile_without_probes(struct build *build)
{
    const struct jit_error first = build->error;
    struct jit_request request = build->request;
    request.options.probes = PROBES_NONE;
    enum jit_status status = jit_compile(&request, &build->code, &build->error);
    if (status == JIT_OK)
        log_line("%s cannot be covered or debugged, and runs as usual: %s", build->name, first.message);
    return status;
}

static void compile(struct build *build)
{
    build->compiled_at = clock_now();
    build->compiled_on = thread_id();
    enum jit_status status = jit_compile(&build->request, &build->code, &build->error);
    bool drops_probes = status != JIT_OK && build->request.options.probes;
    if (drops_probes)
        status = compile_without_probes(build);
    build->is_unoptimised = status == JIT_OK && build->error.is_internal;
    if (status == JIT_OK)
        status = load(build, &build->code);
    else
        build->code = (struct jit_binary){0};
    if (status != JIT_OK)
        build->result = status == JIT_NO_MEMORY ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_UNKNOWN;
    else if (!build->request.dump && !build->is_unoptimised && !drops_probes)
        disk_cache_store(&build->device->disk_cache, build->key, &build->code);
    build->compiled_until = clock_now();
}

static void *work_off(void *argument)
{
    struct batch *batch = argument;
    for (uint32_t i; (i = atomic_fetch_add(&batch->next, 1)) < batch->count;) {
        struct build *build = &batch->builds[i];
        uint64_t start = clock_now();
        if (is_pending(build) && !batch->looked_up)
            look_up(batch->cache, build);
        if (is_pending(build) && build->may_compile)
            compile(build);
        build->nanoseconds += clock_now() - start;
    }
    return NULL;
}

static void work_on_threads(struct batch *batch, uint32_t wanted)
{
    pthread_t threads[MAX_COMPILER_THREADS];
    uint32_t started = 0;
    while (started < MIN(wanted, MAX_COMPILER_THREADS) &&
           thread_start(&threads[started], "tuff-compiler", COMPILER_STACK, work_off, batch))
        started++;
    for (uint32_t i = 0; i < started; i++)
        pthread_join(threads[i], NULL);
    if (!started && thread_stack_room() >= MODEST_STACK)
        work_off(batch);
    else if (!started)
        for (uint32_t i = 0; i < batch->count; i++) {
            if (is_pending(&batch->builds[i])) {
                batch->builds[i].result = VK_ERROR_OUT_OF_HOST_MEMORY;
                batch->builds[i].error = (struct jit_error){"no thread could be started to compile it"};
            }
        }
}

/* For a later compile, and in the cache. Fails without memory. */
static bool remember(struct pipeline_cache *cache, struct build *build)
{
    if (build->request.may_interpret && build->kernel->info.is_interpreted) {
        build->recipe = recipe_create(&build->request, build->key, build->name, &build->device->disk_cache);
        if (!build->recipe)
            return false;
        bool is_from_a_cache = !build->compiled_at;
        if (is_from_a_cache)
            recipe_recall_time(build->recipe);
    }
    bool has_news = owns_code(build) || build->recipe;
    return !cache || !has_news || pipeline_cache_add(cache, build->key, &build->code, build->recipe);
}

static void finish(struct pipeline_cache *cache, struct build *build)
{
    struct device *device = build->device;
    if (build->result == VK_SUCCESS && !kernel_fits_stack(build->kernel, &build->error))
        build->result = VK_ERROR_UNKNOWN;
    if (build->result == VK_SUCCESS && !remember(cache, build)) {
        build->result = VK_ERROR_OUT_OF_HOST_MEMORY;
        build->error = (struct jit_error){"there is no memory to keep it"};
    }

    if (build->result == VK_SUCCESS) {
        if (build->is_unoptimised)
            report_unoptimised(build->name, &build->error);
        scheduler_expect_stack(device->scheduler, build->kernel->info.stack_bytes);
        return;
    }
    if (build->result < 0)
        instance_report(device->physical->instance, "%s: %s%s", build->name, build->error.message,
                        build->error.is_internal ? "; please report this" : "");
}

static void prepare(struct device *device, struct build *build)
{
    const char *dump_stages = device->physical->instance->settings.dump;
    build->device = device;
    build->result = VK_PIPELINE_COMPILE_REQUIRED;
    if (!build->given.data)
        build->key = code_key(device->physical->code_identity, &build->request);
    build->request.may_interpret =
        device->physical->interprets_first && !build->wants_compiled_code && !build->given.data;
    if (dump_stages[0] || build->wants_texts) {
        build->request.dump = build->wants_texts ? keep_text : dump_stage;
        build->request.dump_user = build;
        build->request.dump_stages = build->wants_texts ? "masks,llvm,asm" : dump_stages;
    }
}

void builds_run(struct device *device, struct pipeline_cache *cache, struct build *builds, uint32_t count)
{
    /* A hit takes less time than starting a thread, so it is served here if the stack allows. */
    struct batch batch = {cache, builds, count, .looked_up = thread_stack_room() >= LOADER_STACK};
    uint32_t pending = 0;
    for (struct build *build = builds; build < builds + count; build++) {
        if (build->skipped)
            continue;
        uint64_t start = clock_now();
        if (!build->given.data)
            tools_build_begins(device, build);
        prepare(device, build);
        if (device->physical->like.is_on && !build->given.data &&
            !like_admits(device->physical, &build->request, &build->error))
            build->result = VK_ERROR_UNKNOWN;
        if (is_pending(build) && batch.looked_up)
            look_up(cache, build);
        pending += is_pending(build) && (build->may_compile || !batch.looked_up);
        build->nanoseconds = clock_now() - start;
    }
    if (pending)
        work_on_threads(&batch, MIN(pending, device->physical->threads));
    for (struct build *build = builds; build < builds + count; build++) {
        if (!build->skipped)
            finish(cache, build);
    }
}

void build_release(struct build *build)
{
    jit_unload(build->kernel);
    recipe_release(build->recipe);
    if (owns_code(build))
        free(build->code.data);
    for (unsigned i = 0; i < BUILD_TEXT_COUNT; i++)
        free(build->texts[i]);
}
