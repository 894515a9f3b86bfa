/* cpu.h for any instruction set that has no file of its own, from what the C library offers. */
#include <fenv.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/auxv.h>

#include "util/cpu.h"
#include "util/hash.h"

unsigned cpu_host_level(void)
{
    return 0;
}

const char *cpu_level_name(unsigned level)
{
    return level == 0 ? "generic" : NULL;
}

uint64_t cpu_fingerprint(void)
{
    const unsigned long capabilities[] = {getauxval(AT_HWCAP), getauxval(AT_HWCAP2)};
    return hash_bytes(capabilities, sizeof capabilities).words[0];
}

const char *cpu_name(void)
{
    const char *platform = (const char *)getauxval(AT_PLATFORM);
    return platform ? platform : "unknown CPU";
}

void cpu_relax(void)
{
    atomic_signal_fence(memory_order_seq_cst);
}

/* The control modes go in the low half of the state, and the raised exceptions in the high half. */
uint64_t cpu_float_state_reset(void)
{
    femode_t mode;
    uint32_t modes = 0;
    fegetmode(&mode);
    memcpy(&modes, &mode, sizeof mode < sizeof modes ? sizeof mode : sizeof modes);
    fesetmode(FE_DFL_MODE);
    return (uint64_t)fetestexcept(FE_ALL_EXCEPT) << 32 | modes;
}

void cpu_float_state_restore(uint64_t state)
{
    femode_t mode;
    uint32_t modes = (uint32_t)state;
    fegetmode(&mode);
    memcpy(&mode, &modes, sizeof mode < sizeof modes ? sizeof mode : sizeof modes);
    feclearexcept(FE_ALL_EXCEPT & ~(int)(state >> 32));
    fesetmode(&mode);
}
