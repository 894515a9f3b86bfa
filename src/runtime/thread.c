/* Starting threads, measuring stacks and spinning. */
#include "runtime/thread.h"

#include <link.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/cpu.h"

enum { ROUNDS_PER_CLOCK = 32 };

int thread_id(void)
{
    return (int)syscall(SYS_gettid);
}

static int add_thread_local_bytes(struct dl_phdr_info *object, size_t info_size, void *total)
{
    for (const ElfW(Phdr) *segment = object->dlpi_phdr; segment < object->dlpi_phdr + object->dlpi_phnum; segment++) {
        if (segment->p_type == PT_TLS)
            *(size_t *)total += segment->p_memsz + 2 * segment->p_align;
    }
    return 0;
}

bool thread_start(pthread_t *thread, const char *name, size_t stack_size, void *(*run)(void *), void *argument)
{
    /* A fault goes to the thread that caused it; blocking it would only bypass the application's crash handler. */
    sigset_t blocked;
    sigset_t old;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGSEGV);
    sigdelset(&blocked, SIGBUS);
    sigdelset(&blocked, SIGSYS);

    /* The C library takes the whole process's thread-local data out of each stack. */
    dl_iterate_phdr(add_thread_local_bytes, &stack_size);

    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, stack_size);
    pthread_sigmask(SIG_SETMASK, &blocked, &old);
    bool started = pthread_create(thread, &attributes, run, argument) == 0;
    pthread_sigmask(SIG_SETMASK, &old, NULL);
    pthread_attr_destroy(&attributes);
    if (started)
        pthread_setname_np(*thread, name);
    return started;
}

size_t thread_stack_room(void)
{
    static _Thread_local struct {
        void *low;
        size_t size;
        bool asked;
    } stack;
    pthread_attr_t attributes;
    if (!stack.asked && pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &stack.low, &stack.size);
        pthread_attr_destroy(&attributes);
    }
    stack.asked = true;
    size_t room = (uintptr_t)__builtin_frame_address(0) - (uintptr_t)stack.low;
    return room < stack.size ? room : 0;
}

bool spin_again(struct spin *spin, uint64_t limit)
{
    cpu_relax();
    if (++spin->rounds % ROUNDS_PER_CLOCK)
        return true;
    uint64_t now = clock_now();
    if (!spin->start)
        spin->start = now;
    return now - spin->start < limit;
}

void word_change(_Atomic uint32_t *word)
{
    ++*word;
    syscall(SYS_futex, word, FUTEX_WAKE, INT32_MAX, NULL, NULL, 0);
}

void word_await_change(_Atomic uint32_t *word, uint32_t seen)
{
    syscall(SYS_futex, word, FUTEX_WAIT, seen, NULL, NULL, 0);
}
