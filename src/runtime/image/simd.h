/* Vectors of SIMD_LANES lanes, for the texel routines that are compiled once for each CPU level. */
#pragma once

#include <string.h>

/* Builds with a sanitizer leave inlining to the compiler. Otherwise each copy of the routines takes minutes there. */
#ifdef SIMD_FREE_INLINING
#define SIMD_INLINE static inline
#else
#define SIMD_INLINE static inline __attribute__((always_inline))
#endif

#if defined(__x86_64__)
#include "runtime/image/simd_x86.h"
#else
#include "runtime/image/simd_aarch64.h"
#endif

/* Unrolls the next loop, so that a constant format or operation folds away in it. */
#define SIMD_UNROLL _Pragma("GCC unroll 4")

enum { SIMD_ALL = (1 << SIMD_LANES) - 1 };

SIMD_INLINE vuint simd_load(const void *from)
{
    vuint a;
    memcpy(&a, from, sizeof a);
    return a;
}

SIMD_INLINE void simd_store(void *to, vuint a)
{
    memcpy(to, &a, sizeof a);
}

SIMD_INLINE vuint simd_lane_numbers(void)
{
    static const uint32_t numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return simd_load(numbers);
}

SIMD_INLINE vuint simd_splat(uint32_t value)
{
    return (vuint){0} + value;
}

SIMD_INLINE vfloat simd_fsplat(float value)
{
    return value - (vfloat){0};
}

SIMD_INLINE vuint simd_select(vint holds, vuint a, vuint b)
{
    return ((vuint)holds & a) | (~(vuint)holds & b);
}

SIMD_INLINE vfloat simd_to_float(vint a)
{
    return __builtin_convertvector(a, vfloat);
}

/* A NaN gives `low`. */
SIMD_INLINE vfloat simd_clamp(vfloat a, float low, float high)
{
    return simd_fmin(simd_fmax(a, simd_fsplat(low)), simd_fsplat(high));
}
