/* All that it takes to compile a shader later, and the outcome. It needs no device, so a compile may outlast the
 * pipeline and the device that asked for it: they never wait for one. Any thread may call these. */
#pragma once

#include <pthread.h>

#include "icd/caches/disk_cache.h"
#include "runtime/program.h"

enum { RECIPE_NAME_SIZE = 96 };

struct recipe {
    struct successor successor;
    struct jit_request request; /* its arrays follow the struct */
    struct hash key;
    char name[RECIPE_NAME_SIZE];
    struct jit_binary code; /* once the successor is ready */

    struct disk_cache disk_cache;
    atomic_uint references;
    pthread_mutex_t lock;
    pthread_cond_t has_settled;
};

/* With one reference. NULL without memory. */
struct recipe *recipe_create(const struct jit_request *request, struct hash key, const char *name,
                             const struct disk_cache *disk_cache);
void recipe_retain(struct recipe *recipe);
void recipe_release(struct recipe *recipe); /* NULL is allowed */

/* Reads from the disk cache how long earlier processes have interpreted the kernel. Call it before any dispatch. */
void recipe_recall_time(struct recipe *recipe);

/* Starts the compile unless it has been, as soon as fewer than `most` are under way. */
void recipe_start(struct recipe *recipe, uint32_t most);

/* Whether there is compiled code. The second starts the compile and waits for it first. */
bool recipe_is_ready(struct recipe *recipe);
bool recipe_finish(struct recipe *recipe);

/* Of a thread that compiles. */
enum { COMPILER_STACK = 64 << 20 };

/* Fails a kernel that needs more stack than any thread has for it. */
bool kernel_fits_stack(const struct tuff_kernel *kernel, struct jit_error *error);

/* Says that the shader was compiled in the safe mode. */
void report_unoptimised(const char *name, const struct jit_error *error);
