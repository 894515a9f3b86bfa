/* Gets kernels for shaders: from the pipeline cache, from the disk cache or from the compiler. */
#pragma once

#include "icd/caches/pipeline_cache.h"

/* The forms of a shader that an application may ask to see. */
enum { BUILD_TEXT_COUNT = 3 };
extern const struct build_text {
    const char *stage, *name, *description;
} build_texts[BUILD_TEXT_COUNT];

enum { BUILD_NAME_SIZE = RECIPE_NAME_SIZE };

/* One shader on its way to a kernel. */
struct build {
    /* In */
    struct jit_request request;
    char name[BUILD_NAME_SIZE]; /* for messages and dumps */
    struct jit_binary given;    /* code to load, instead of compiling the request; `key` comes with it */
    bool may_compile, wants_texts;
    bool wants_compiled_code; /* at once, whatever the tier */
    bool skipped;             /* leave it alone */

    /* Out */
    VkResult result;
    struct tuff_kernel *kernel;    /* the caller's, if `result` is VK_SUCCESS */
    struct recipe *recipe;         /* the caller's, if the kernel is the executor's for the time being */
    struct jit_binary code;        /* until build_release */
    char *texts[BUILD_TEXT_COUNT]; /* the caller's too */
    bool from_pipeline_cache;
    uint64_t nanoseconds;
    uint64_t compiled_at, compiled_until; /* 0 if a cache had it */
    int compiled_on;                      /* the thread */

    /* In between */
    struct device *device;
    struct hash key;
    struct jit_error error;
    bool is_unoptimised; /* after the compiler's own fault, of which `error` tells */
};

/* Builds them all, side by side where several have to be compiled. `cache` may be NULL. */
void builds_run(struct device *device, struct pipeline_cache *cache, struct build *builds, uint32_t count);

/* Frees what the caller has not taken. */
void build_release(struct build *build);
