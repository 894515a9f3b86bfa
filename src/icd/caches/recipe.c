#include "icd/caches/recipe.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/scheduler/scheduler.h"
#include "runtime/thread.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/macros.h"
#include "util/race_detector.h"

enum { LONGEST_WAIT = 5 * MILLISECOND };

static atomic_uint under_way; /* in the process */

static void forget_parents_compiles(void)
{
    under_way = 0;
}

__attribute__((constructor)) static void prepare_for_fork(void)
{
    pthread_atfork(NULL, NULL, forget_parents_compiles);
}

bool kernel_fits_stack(const struct tuff_kernel *kernel, struct jit_error *error)
{
    if (kernel->info.stack_bytes <= SCHEDULER_MAX_KERNEL_STACK)
        return true;
    (void)snprintf(error->message, sizeof error->message, "it needs a stack of %u bytes; the limit is %d",
                   kernel->info.stack_bytes, SCHEDULER_MAX_KERNEL_STACK);
    return false;
}

void report_unoptimised(const char *name, const struct jit_error *error)
{
    log_line("%s: %s; it was compiled again without optimisations, and is slow; please report this", name,
             error->message);
}

/* `error` is NULL if all went well. */
static void settle(struct recipe *recipe, const struct jit_error *error)
{
    if (error)
        log_line("%s: %s%s; it stays in the reference executor, and is slow", recipe->name, error->message,
                 error->is_internal ? "; please report this" : "");
    under_way--;
    race_detector_release(recipe);
    pthread_mutex_lock(&recipe->lock);
    recipe->successor.state = error ? SUCCESSOR_FAILED : SUCCESSOR_READY;
    pthread_cond_broadcast(&recipe->has_settled);
    pthread_mutex_unlock(&recipe->lock);
}

/* Another process may have compiled it meanwhile. */
static bool load_from_disk(struct recipe *recipe)
{
    struct jit_binary code;
    if (!disk_cache_load(&recipe->disk_cache, recipe->key, &code))
        return false;
    if (jit_is_interpreted(code.data, code.size) ||
        jit_load(code.data, code.size, &recipe->successor.kernel, &(struct jit_error){0}) != JIT_OK) {
        free(code.data);
        return false;
    }
    recipe->code = code;
    return true;
}

static bool compile(struct recipe *recipe, struct jit_error *error)
{
    struct jit_binary *code = &recipe->code;
    if (jit_compile(&recipe->request, code, error) != JIT_OK) {
        *code = (struct jit_binary){0};
        return false;
    }
    if (error->is_internal)
        report_unoptimised(recipe->name, error);
    else
        disk_cache_store(&recipe->disk_cache, recipe->key, code);
    return jit_load(code->data, code->size, &recipe->successor.kernel, error) == JIT_OK;
}

static void *work(void *argument)
{
    struct recipe *recipe = argument;
    struct successor *successor = &recipe->successor;
    struct jit_error error = {0};
    race_detector_excuse_thread_locals();
    successor->compiled_at = clock_now();
    successor->compiled_on = thread_id();
    bool is_ready = (load_from_disk(recipe) || compile(recipe, &error)) && kernel_fits_stack(successor->kernel, &error);
    successor->compiled_until = clock_now();
    settle(recipe, is_ready ? NULL : &error);
    recipe_release(recipe);
    return NULL;
}

static bool start_thread(struct recipe *recipe)
{
    pthread_t thread;
    /* The lock keeps it from ending first. Detaching it would then free its data here, which TSan takes for a race. */
    pthread_mutex_lock(&recipe->lock);
    bool has_started = thread_start(&thread, "tuff-compiler", COMPILER_STACK, work, recipe);
    if (has_started)
        pthread_detach(thread);
    pthread_mutex_unlock(&recipe->lock);
    return has_started;
}

static void ask(struct successor *successor, uint32_t most)
{
    struct recipe *recipe = (struct recipe *)successor;
    enum successor_state unasked = SUCCESSOR_UNASKED;
    if (under_way >= most || !atomic_compare_exchange_strong(&successor->state, &unasked, SUCCESSOR_UNDER_WAY))
        return;
    under_way++;
    recipe_retain(recipe);
    if (start_thread(recipe))
        return;
    recipe->references--; /* the caller has one */
    settle(recipe, &(struct jit_error){"no thread could be started to compile it"});
}

static void wait_a_while(struct successor *successor)
{
    struct recipe *recipe = (struct recipe *)successor;
    uint64_t deadline = clock_now() + LONGEST_WAIT;
    const struct timespec until = {(time_t)(deadline / SECOND), (long)(deadline % SECOND)};
    pthread_mutex_lock(&recipe->lock);
    if (successor->state == SUCCESSOR_UNDER_WAY)
        pthread_cond_timedwait(&recipe->has_settled, &recipe->lock, &until);
    pthread_mutex_unlock(&recipe->lock);
}

static struct hash key_of_time(const struct recipe *recipe)
{
    struct hash key = recipe->key;
    hash_add(&key, "time", strlen("time"));
    return key;
}

static void note_time(struct successor *successor)
{
    struct recipe *recipe = (struct recipe *)successor;
    uint64_t time = successor->earlier_time + successor->interpreted_time;
    disk_cache_store(&recipe->disk_cache, key_of_time(recipe), &(struct jit_binary){&time, sizeof time});
}

void recipe_recall_time(struct recipe *recipe)
{
    struct jit_binary note;
    if (!disk_cache_load(&recipe->disk_cache, key_of_time(recipe), &note))
        return;
    if (note.size == sizeof recipe->successor.earlier_time)
        memcpy(&recipe->successor.earlier_time, note.data, note.size);
    free(note.data);
}

void recipe_start(struct recipe *recipe, uint32_t most)
{
    for (ask(&recipe->successor, most); recipe->successor.state == SUCCESSOR_UNASKED; ask(&recipe->successor, most))
        nanosleep(&(struct timespec){0, MILLISECOND}, NULL);
}

bool recipe_is_ready(struct recipe *recipe)
{
    bool is_ready = recipe->successor.state == SUCCESSOR_READY;
    race_detector_acquire(recipe);
    return is_ready;
}

bool recipe_finish(struct recipe *recipe)
{
    recipe_start(recipe, UINT32_MAX);
    while (recipe->successor.state == SUCCESSOR_UNDER_WAY)
        wait_a_while(&recipe->successor);
    return recipe_is_ready(recipe);
}

/* Copies `size` bytes to `*room`, and moves that behind them. */
static void *append(char **room, const void *data, size_t size)
{
    void *copy = size ? memcpy(*room, data, size) : NULL;
    *room += size;
    return copy;
}

struct recipe *recipe_create(const struct jit_request *request, struct hash key, const char *name,
                             const struct disk_cache *disk_cache)
{
    /* By falling alignment. */
    size_t specializations = request->specialization_count * sizeof *request->specializations;
    size_t bindings = request->binding_count * sizeof *request->bindings;
    size_t mappings = request->mapping_count * sizeof *request->mappings;
    size_t words = request->word_count * sizeof *request->words, entry_point = strlen(request->entry_point) + 1;
    struct recipe *recipe = malloc(sizeof *recipe + specializations + bindings + mappings + words + entry_point);
    if (!recipe)
        return NULL;
    *recipe =
        (struct recipe){.successor = {ask, wait_a_while, note_time}, .request = *request, .key = key, .references = 1};
    char *room = (char *)(recipe + 1);
    recipe->request.specializations = append(&room, request->specializations, specializations);
    recipe->request.bindings = append(&room, request->bindings, bindings);
    recipe->request.mappings = append(&room, request->mappings, mappings);
    recipe->request.words = append(&room, request->words, words);
    recipe->request.entry_point = append(&room, request->entry_point, entry_point);
    recipe->request.may_interpret = false;
    (void)snprintf(recipe->name, sizeof recipe->name, "%s", name);
    disk_cache_copy(&recipe->disk_cache, disk_cache);

    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&recipe->has_settled, &monotonic);
    pthread_condattr_destroy(&monotonic);
    pthread_mutex_init(&recipe->lock, NULL);
    return recipe;
}

void recipe_retain(struct recipe *recipe)
{
    recipe->references++;
}

void recipe_release(struct recipe *recipe)
{
    if (!recipe)
        return;
    race_detector_release(recipe);
    if (--recipe->references)
        return;
    race_detector_acquire(recipe);
    jit_unload(recipe->successor.kernel);
    free(recipe->code.data);
    pthread_cond_destroy(&recipe->has_settled);
    pthread_mutex_destroy(&recipe->lock);
    free(recipe);
}
