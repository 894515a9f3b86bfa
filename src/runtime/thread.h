/* Threads that behave as guests in the application's process, and the way they wait. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts a thread that takes none of the application's signals, and has `stack_size` bytes of stack for its own use. */
bool thread_start(pthread_t *thread, const char *name, size_t stack_size, void *(*run)(void *), void *argument);

/* The calling thread's number in the operating system. */
int thread_id(void);

/* How much of the calling thread's stack is left; 0 if that is not known, as on a coroutine's stack. */
size_t thread_stack_room(void);

/* A bounded busy wait. Start with all zeros. It never yields: on a busy machine a thread that yields is away for
 * milliseconds, whereas one that sleeps gets a core as soon as it is woken. */
struct spin {
    uint64_t start;
    uint32_t rounds;
};

/* Passes a moment. Returns false once about `limit` nanoseconds have gone by since the first call. */
bool spin_again(struct spin *spin, uint64_t limit);

/* A word that threads sleep on, of any process that maps it. A sleep ends at once unless the word is still `seen`. */
void word_change(_Atomic uint32_t *word);
void word_await_change(_Atomic uint32_t *word, uint32_t seen);
