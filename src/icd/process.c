/* Keeps the C++ libraries that are linked in from harming the process, in which a compile may be under way at any time.
 * The linker sends their calls of these functions here (--wrap).
 *
 * At `exit` their globals are not destroyed. And `fork` waits for the short moments in which they set a global up or
 * hold its lock, since the child would wait for ever for a thread that it does not have. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,misc-use-internal-linkage): the linker's names
 */
int __wrap___cxa_atexit(void (*destroy)(void *), void *object, void *library);
int __wrap___cxa_guard_acquire(int64_t *guard), __real___cxa_guard_acquire(int64_t *guard);
void __wrap___cxa_guard_release(int64_t *guard), __real___cxa_guard_release(int64_t *guard);
void __wrap___cxa_guard_abort(int64_t *guard), __real___cxa_guard_abort(int64_t *guard);
int __wrap_pthread_once(pthread_once_t *once, void (*run)(void)),
    __real_pthread_once(pthread_once_t *once, void (*run)(void));
int __wrap_pthread_rwlock_rdlock(pthread_rwlock_t *lock), __real_pthread_rwlock_rdlock(pthread_rwlock_t *lock);
int __wrap_pthread_rwlock_wrlock(pthread_rwlock_t *lock), __real_pthread_rwlock_wrlock(pthread_rwlock_t *lock);
int __wrap_pthread_rwlock_unlock(pthread_rwlock_t *lock), __real_pthread_rwlock_unlock(pthread_rwlock_t *lock);

/* Such moments under way, or FORKING. A fork that waits keeps nobody out, so this is in no order of locks. */
static atomic_int moments;
enum { FORKING = -1 };

static _Thread_local bool is_forking; /* the handlers of others may call the driver */

static void enter(void)
{
    for (int seen = moments; !is_forking; seen = moments) {
        if (seen == FORKING)
            sched_yield();
        else if (atomic_compare_exchange_weak(&moments, &seen, seen + 1))
            return;
    }
}

static void leave(void)
{
    if (!is_forking)
        moments--;
}

static void begin_fork(void)
{
    for (int none = 0; !atomic_compare_exchange_weak(&moments, &none, FORKING); none = 0)
        sched_yield();
    is_forking = true;
}

static void end_fork(void)
{
    is_forking = false;
    moments = 0;
}

__attribute__((constructor)) static void prepare_for_fork(void)
{
    pthread_atfork(begin_fork, end_fork, end_fork);
}

int __wrap___cxa_atexit(void (*destroy)(void *), void *object, void *library)
{
    return 0;
}

int __wrap___cxa_guard_acquire(int64_t *guard)
{
    enter();
    int must_initialise = __real___cxa_guard_acquire(guard);
    if (!must_initialise)
        leave();
    return must_initialise;
}

void __wrap___cxa_guard_release(int64_t *guard)
{
    __real___cxa_guard_release(guard);
    leave();
}

void __wrap___cxa_guard_abort(int64_t *guard)
{
    __real___cxa_guard_abort(guard);
    leave();
}

int __wrap_pthread_once(pthread_once_t *once, void (*run)(void))
{
    enter();
    int result = __real_pthread_once(once, run);
    leave();
    return result;
}

int __wrap_pthread_rwlock_rdlock(pthread_rwlock_t *lock)
{
    enter();
    return __real_pthread_rwlock_rdlock(lock);
}

int __wrap_pthread_rwlock_wrlock(pthread_rwlock_t *lock)
{
    enter();
    return __real_pthread_rwlock_wrlock(lock);
}

int __wrap_pthread_rwlock_unlock(pthread_rwlock_t *lock)
{
    int result = __real_pthread_rwlock_unlock(lock);
    leave();
    return result;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,misc-use-internal-linkage) */
