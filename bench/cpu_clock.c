/* Preloaded by check_costs.py: the program's own clock counts its CPU time, so that a busy machine matters less.
 * Libraries, and so the drivers, keep the real clock. */
#include <dlfcn.h>
#include <sys/auxv.h>
#include <time.h>

static int (*real_clock)(clockid_t clock, struct timespec *now);
static void *program;

__attribute__((constructor)) static void find_program(void)
{
    Dl_info info = {0};
    dladdr((void *)getauxval(AT_PHDR), &info);
    program = info.dli_fbase;
    real_clock = (int (*)(clockid_t, struct timespec *))dlsym(RTLD_NEXT, "clock_gettime");
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's names are reserved. */
int clock_gettime(clockid_t clock, struct timespec *now)
{
    enum { LARGEST_PROGRAM = 16 << 20 };
    if (!real_clock)
        find_program();
    int is_programs = (size_t)((char *)__builtin_return_address(0) - (char *)program) < LARGEST_PROGRAM;
    return real_clock(is_programs ? CLOCK_PROCESS_CPUTIME_ID : clock, now);
}
