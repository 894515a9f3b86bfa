/* Fences, semaphores and events: each is a timeline. */
#pragma once

#include "icd/object.h"
#include "runtime/scheduler/scheduler.h"

struct sync {
    struct object object;
    struct timeline timeline;
    bool counts;      /* a timeline semaphore */
    uint64_t signals; /* submitted to a binary semaphore so far; its next wait is for the last of them */
};

static inline struct sync *sync_from(void *handle)
{
    return handle;
}
