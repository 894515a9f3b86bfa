/* One compilation: its memory, and the way out when it fails.
 *
 * The compiler does not return errors from call to call. job_fail jumps back to job_run, and whatever was allocated
 * from the job goes with it. */
#pragma once

#include <setjmp.h>

#include "spirv_jit/ir/target.h"
#include "tuff/jit.h"
#include "util/arena.h"
#include "util/macros.h"

enum { JOB_MAX_FIRST_MIB = 192 };

struct job {
    const struct jit_request *request;
    const struct target *target;
    struct arena lasting;    /* until the job ends */
    struct arena passing[2]; /* the IR being read and the IR being written; see job_next_generation */
    unsigned generation;
    size_t first_bytes;   /* allocated in generation 0, the front end's */
    uint32_t source;      /* the SPIR-V word at which the instruction in hand starts, or 0; job_fail names it */
    uint32_t *word_facts; /* in check mode; see notes.h */
    enum jit_status status;
    struct jit_error error;
    jmp_buf escape;
    void (*release)(void *user); /* if set, called when the job ends either way, before its memory goes */
    void *release_user;
};

/* Calls `work`, then frees the job's memory. `error` is written unless the result is JIT_OK. */
enum jit_status job_run(const struct jit_request *request, void (*work)(struct job *job, void *user), void *user,
                        struct jit_error *error);

/* A format that starts with "internal error" blames the compiler. So does JIT_INVALID once the front end is done. */
_Noreturn void job_fail(struct job *job, enum jit_status status, const char *format, ...) PRINTF_LIKE(3);

/* Zeroed memory for `count` items, which lasts until the second job_next_generation from now. Never NULL. */
void *job_alloc(struct job *job, size_t count, size_t size);

/* The same, but it lasts until the job ends. */
void *job_alloc_lasting(struct job *job, size_t count, size_t size);

void job_next_generation(struct job *job);

#define JOB_NEW(job, type, count) ((type *)job_alloc(job, count, sizeof(type)))

/* A growing array in job_alloc's memory. A zeroed one is empty. */
#define JOB_ARRAY(type)           \
    struct {                      \
        typeof(type) *items;      \
        uint32_t count, capacity; \
    }

/* Adds a place at the end of a JOB_ARRAY, and is that place: JOB_PUSH(job, list) = item. */
#define JOB_PUSH(job, array)                                                                                         \
    (*((array).items = (typeof((array).items))job_grow(job, (void *)(array).items, (array).count, &(array).capacity, \
                                                       sizeof(typeof(*(array).items))),                              \
       &(array).items[(array).count++]))

void *job_grow(struct job *job, void *items, uint32_t count, uint32_t *capacity, size_t size);
