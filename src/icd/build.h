/* Gets kernels for shaders: from the pipeline cache, from the disk cache or from the compiler. */
#pragma once

#include "icd/pipeline_cache.h"

/* One shader on its way to a kernel. */
struct build {
    /* In */
    struct jit_request request;
    char name[96]; /* for messages and dumps */
    bool may_compile;
    bool skipped; /* leave it alone */

    /* Out */
    VkResult result;
    struct tuff_kernel *kernel; /* the caller's, if `result` is VK_SUCCESS */
    bool from_pipeline_cache;
    uint64_t nanoseconds;

    /* In between */
    struct device *device;
    struct hash key;
    struct jit_binary code;
    struct jit_error error;
};

/* Builds them all, side by side where several have to be compiled. `cache` may be NULL. */
void builds_run(struct device *device, struct pipeline_cache *cache, struct build *builds, uint32_t count);
