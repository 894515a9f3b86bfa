/* Calls ThreadSanitizer's runtime if the process has one. */
#include "util/race_detector.h"

/* In a build of Tuff that is itself instrumented, the hints would only hide real races. */
#ifdef __SANITIZE_THREAD__
enum { WANTED = 0 };
#else
enum { WANTED = 1 };
#endif

__attribute__((weak, visibility("default"))) void tsan_release(void *object) __asm__("__tsan_release");
__attribute__((weak, visibility("default"))) void tsan_acquire(void *object) __asm__("__tsan_acquire");
__attribute__((weak, visibility("default"))) void tsan_ignore(const char *file,
                                                              int line) __asm__("AnnotateIgnoreWritesBegin");
__attribute__((weak, visibility("default"))) void tsan_heed(const char *file,
                                                            int line) __asm__("AnnotateIgnoreWritesEnd");

void race_detector_release(void *object)
{
    if (WANTED && tsan_release)
        tsan_release(object);
}

void race_detector_acquire(void *object)
{
    if (WANTED && tsan_acquire)
        tsan_acquire(object);
}

/* The first use of one of them allocates all the library's. */
void race_detector_excuse_thread_locals(void)
{
    static _Thread_local volatile char any;
    if (!tsan_ignore || !tsan_heed)
        return;
    tsan_ignore("", 0);
    (void)any;
    tsan_heed("", 0);
}
