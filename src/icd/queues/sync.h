/* Fences, semaphores and events: each is a timeline. */
#pragma once

#include "icd/object.h"
#include "runtime/scheduler/scheduler.h"

/* The state of a fence or a semaphore, which several of them may share. */
struct payload {
    struct timeline timeline;
    _Atomic uint64_t signals; /* submitted to a binary semaphore so far; its next wait is for the last of them */
};

struct sync {
    struct object object;
    struct payload *payload, *permanent_payload; /* these differ during a temporary import */
    struct payload own;
    struct sync_file *permanent_file,
        *temporary_file; /* the latter outlives its import, since a queue may wait on it */
    bool counts;         /* a timeline semaphore */
};

static inline struct sync *sync_from(void *handle)
{
    return handle;
}

/* Ends a temporary import, if there is one. */
static inline void sync_restore(struct sync *sync)
{
    if (sync->payload != sync->permanent_payload)
        sync->payload = sync->permanent_payload;
}

/* sync_files.c */

/* Moves a new object's payload to a file, from which it can be exported. */
bool sync_make_exportable(struct device *device, struct sync *sync);
void sync_close_files(struct device *device, struct sync *sync);
