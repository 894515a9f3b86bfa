#include "spirv_jit/ir/job.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/cpu.h"

/* A function of its own, so that `job` is no local of the one that calls setjmp. */
static void attempt(struct job *job, void (*work)(struct job *job, void *user), void *user)
{
    if (!setjmp(job->escape))
        work(job, user);
}

enum jit_status job_run(const struct jit_request *request, void (*work)(struct job *job, void *user), void *user,
                        struct jit_error *error)
{
    struct job job = {.request = request};
    uint64_t float_state = cpu_float_state_reset(); /* the work may change it, to fold constants as its kernel would */
    attempt(&job, work, user);
    cpu_float_state_restore(float_state);
    if (job.release)
        job.release(job.release_user);
    arena_free(&job.lasting);
    arena_free(&job.passing[0]);
    arena_free(&job.passing[1]);
    if (job.status != JIT_OK)
        *error = job.error;
    return job.status;
}

void job_fail(struct job *job, enum jit_status status, const char *format, ...)
{
    enum { ROOM_FOR_PLACE = 24 };
    char *message = job->error.message;
    bool is_passes_fault = status == JIT_INVALID && job->generation > 0;
    size_t start = is_passes_fault ? (size_t)snprintf(message, sizeof job->error.message, "internal error: ") : 0;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message + start, sizeof job->error.message - start - ROOM_FOR_PLACE, format, arguments);
    va_end(arguments);
    if (job->source)
        snprintf(message + strlen(message), ROOM_FOR_PLACE, " (word %u)", job->source);
    job->error.is_internal = is_passes_fault || strstr(format, "internal error") == format;
    job->status = is_passes_fault ? JIT_UNSUPPORTED : status;
    longjmp(job->escape, 1);
}

static void *alloc_from(struct job *job, struct arena *arena, size_t count, size_t size)
{
    size_t bytes;
    bool overflows = __builtin_mul_overflow(count, size, &bytes);
    if (job->generation == 0 && !overflows && (job->first_bytes += align_up(bytes, 16)) > JOB_MAX_FIRST_MIB << 20)
        job_fail(job, JIT_UNSUPPORTED, "the shader is too big: reading it takes more than %d MiB", JOB_MAX_FIRST_MIB);
    void *memory = overflows ? NULL : arena_alloc(arena, bytes);
    if (!memory)
        job_fail(job, JIT_NO_MEMORY, "the compiler ran out of memory");
    return memory;
}

void *job_alloc(struct job *job, size_t count, size_t size)
{
    return alloc_from(job, &job->passing[job->generation % 2], count, size);
}

void *job_alloc_lasting(struct job *job, size_t count, size_t size)
{
    return alloc_from(job, &job->lasting, count, size);
}

void job_next_generation(struct job *job)
{
    arena_free(&job->passing[++job->generation % 2]);
}

void *job_grow(struct job *job, void *items, uint32_t count, uint32_t *capacity, size_t size)
{
    if (count < *capacity)
        return items;
    if (count > UINT32_MAX / 2)
        job_fail(job, JIT_UNSUPPORTED, "the shader is too large");
    *capacity = MAX(8, count * 2);
    void *larger = job_alloc(job, *capacity, size);
    return count ? memcpy(larger, items, count * size) : larger;
}
