/* What C has no operator for. A minimum or a maximum gives `b` if either operand is a NaN. */
#pragma once

#include <immintrin.h>

#if defined(__AVX2__)
enum { WIDE_LANES = 8 };
#define WIDE(name) _mm256_##name
#else
enum { WIDE_LANES = 4 };
#define WIDE(name) _mm_##name
#endif

typedef float wide __attribute__((vector_size(4 * WIDE_LANES)));
typedef int32_t wide_int __attribute__((vector_size(4 * WIDE_LANES)));

static inline quad quad_min(quad a, quad b)
{
    return _mm_min_ps(a, b);
}

static inline quad quad_max(quad a, quad b)
{
    return _mm_max_ps(a, b);
}

/* A bit for each lane where a comparison holds. */
static inline unsigned quad_bits(quad_int holds)
{
    return (unsigned)_mm_movemask_ps((quad)holds);
}

static inline wide wide_min(wide a, wide b)
{
    return WIDE(min_ps)(a, b);
}

static inline wide wide_max(wide a, wide b)
{
    return WIDE(max_ps)(a, b);
}

static inline unsigned wide_bits(wide_int holds)
{
    return (unsigned)WIDE(movemask_ps)((wide)holds);
}
