/* The CPU levels of x86-64, and which of them a CPU's answers allow. */
#pragma once

#include <stdint.h>

enum x86_level { X86_SSE2, X86_SSE42, X86_AVX2, X86_AVX512, X86_LEVEL_COUNT };

struct x86_features {
    uint32_t basic;       /* ECX of CPUID 1 */
    uint32_t extended;    /* ECX of CPUID 0x80000001 */
    uint32_t structured;  /* EBX of CPUID 7 */
    uint32_t saved_state; /* XCR0: the registers that the operating system saves */
};

enum x86_level x86_level_of(struct x86_features features);
