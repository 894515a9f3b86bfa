/* cpu.h for AArch64. */
#include <stddef.h>
#include <sys/auxv.h>

#include "util/cpu.h"
#include "util/hash.h"

unsigned cpu_host_level(void)
{
    return 0;
}

const char *cpu_level_name(unsigned level)
{
    return level == 0 ? "neon" : NULL;
}

uint64_t cpu_fingerprint(void)
{
    const unsigned long capabilities[] = {getauxval(AT_HWCAP), getauxval(AT_HWCAP2)};
    return hash_bytes(capabilities, sizeof capabilities).words[0];
}

const char *cpu_name(void)
{
    return "AArch64";
}

/* `yield` does nothing on a core with one thread; this takes about as long as x86's `pause`. */
void cpu_relax(void)
{
    __asm__ volatile("isb" ::: "memory");
}

/* The control register goes in the low half of the state, and the raised exceptions in the high half. */
uint64_t cpu_float_state_reset(void)
{
    uint64_t control, status;
    __asm__ volatile("mrs %0, fpcr\n\tmrs %1, fpsr" : "=r"(control), "=r"(status));
    if (control)
        __asm__ volatile("msr fpcr, xzr" ::: "memory");
    return status << 32 | control;
}

void cpu_float_state_restore(uint64_t state)
{
    if (state & UINT32_MAX)
        __asm__ volatile("msr fpcr, %0" : : "r"(state & UINT32_MAX) : "memory");
    __asm__ volatile("msr fpsr, %0" : : "r"(state >> 32) : "memory");
}
