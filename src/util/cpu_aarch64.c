/* cpu.h for AArch64. */
#include <stddef.h>
#include <sys/auxv.h>

#include "util/cpu.h"
#include "util/hash.h"

unsigned cpu_host_level(void)
{
    return 0;
}

bool cpu_stalls_on_denormals(void)
{
    return false;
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
/* Writing the control register is slow, so it is written only to change it. Returns what it held. */
static uint64_t set_control(uint64_t wanted)
{
    uint64_t control;
    __asm__ volatile("mrs %0, fpcr" : "=r"(control));
    if (control != wanted)
        __asm__ volatile("msr fpcr, %0" : : "r"(wanted) : "memory");
    return control;
}

static uint64_t exchange_state(uint64_t control)
{
    uint64_t status;
    __asm__ volatile("mrs %0, fpsr" : "=r"(status));
    return status << 32 | set_control(control);
}

uint64_t cpu_float_state_reset(void)
{
    return exchange_state(0);
}

uint64_t cpu_float_state_flush(void)
{
    enum { FLUSH_TO_ZERO = 1 << 24 };
    return exchange_state(FLUSH_TO_ZERO);
}

void cpu_float_state_restore(uint64_t state)
{
    set_control(state & UINT32_MAX);
    __asm__ volatile("msr fpsr, %0" : : "r"(state >> 32) : "memory");
}
