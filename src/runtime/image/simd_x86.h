/* The widest vectors that this file is compiled for, and the operations on them that C has no operator for. */
#pragma once

#include <immintrin.h>

#include "runtime/image/half.h"

#if defined(__AVX512F__)
enum { SIMD_LANES = 16 };
#define SIMD(name) _mm512_##name
typedef __m512i simd_native;
#elif defined(__AVX2__)
enum { SIMD_LANES = 8 };
#define SIMD(name) _mm256_##name
typedef __m256i simd_native;
#else
enum { SIMD_LANES = 4 };
#define SIMD(name) _mm_##name
typedef __m128i simd_native;
#endif

/* A comparison gives a vint with all bits set in the lanes where it holds. */
typedef int32_t vint __attribute__((vector_size(4 * SIMD_LANES)));
typedef uint32_t vuint __attribute__((vector_size(4 * SIMD_LANES)));
typedef float vfloat __attribute__((vector_size(4 * SIMD_LANES)));

/* These two give `b` if either is a NaN. */
SIMD_INLINE vfloat simd_fmin(vfloat a, vfloat b)
{
    return SIMD(min_ps)(a, b);
}

SIMD_INLINE vfloat simd_fmax(vfloat a, vfloat b)
{
    return SIMD(max_ps)(a, b);
}

#if defined(__SSE4_1__)
SIMD_INLINE vint simd_min(vint a, vint b)
{
    return (vint)SIMD(min_epi32)((simd_native)a, (simd_native)b);
}

SIMD_INLINE vint simd_max(vint a, vint b)
{
    return (vint)SIMD(max_epi32)((simd_native)a, (simd_native)b);
}

SIMD_INLINE vuint simd_umin(vuint a, vuint b)
{
    return (vuint)SIMD(min_epu32)((simd_native)a, (simd_native)b);
}

SIMD_INLINE vfloat simd_floor(vfloat a)
{
    return SIMD(floor_ps)(a);
}
#else
SIMD_INLINE vint simd_min(vint a, vint b)
{
    return b ^ ((a ^ b) & (a < b));
}

SIMD_INLINE vint simd_max(vint a, vint b)
{
    return b ^ ((a ^ b) & (a > b));
}

SIMD_INLINE vuint simd_umin(vuint a, vuint b)
{
    return b ^ ((a ^ b) & (vuint)(a < b));
}

/* A float from 2^23 on is whole already, and may not fit an integer. */
SIMD_INLINE vfloat simd_floor(vfloat a)
{
    vint has_fraction = ((vint)a & INT32_MAX) < (vint)_mm_set1_ps(0x1p23F);
    vint truncated = (vint)_mm_cvttps_epi32(a);
    vint below = truncated + (__builtin_convertvector(truncated, vfloat) > a);
    vint floor = (vint) __builtin_convertvector(below, vfloat) | ((vint)a & INT32_MIN);
    return (vfloat)((floor & has_fraction) | ((vint)a & ~has_fraction));
}
#endif

/* To the nearest integer, ties to even. A NaN or a value out of range gives one that is far from 0. */
SIMD_INLINE vint simd_round(vfloat a)
{
    return (vint)SIMD(cvtps_epi32)(a);
}

/* A bit for each lane where a comparison holds. */
SIMD_INLINE unsigned simd_bits(vint holds)
{
#if defined(__AVX512F__)
    return _mm512_movepi32_mask((simd_native)holds);
#else
    return (unsigned)SIMD(movemask_ps)((vfloat)holds);
#endif
}

/* Lane `i` gets lane `from[i]` of `a`, modulo SIMD_LANES. */
SIMD_INLINE vuint simd_permute(vuint a, vuint from)
{
#if defined(__AVX512F__)
    return (vuint)_mm512_permutexvar_epi32((simd_native)from, (simd_native)a);
#elif defined(__AVX2__)
    return (vuint)_mm256_permutevar8x32_epi32((simd_native)a, (simd_native)from);
#elif defined(__SSE4_1__)
    return (vuint)_mm_shuffle_epi8((simd_native)a, (simd_native)((from & 3) * 0x04040404 + 0x03020100));
#else
    return (vuint){a[from[0] & 3], a[from[1] & 3], a[from[2] & 3], a[from[3] & 3]};
#endif
}

/* SIMD_LANES consecutive numbers of one or two bytes each. */
SIMD_INLINE vuint simd_load_small(const void *from, unsigned bytes)
{
#if defined(__AVX512F__)
    return (vuint)(bytes == 1 ? _mm512_cvtepu8_epi32(_mm_loadu_si128(from))
                              : _mm512_cvtepu16_epi32(_mm256_loadu_si256(from)));
#elif defined(__AVX2__)
    return (vuint)(bytes == 1 ? _mm256_cvtepu8_epi32(_mm_loadu_si64(from))
                              : _mm256_cvtepu16_epi32(_mm_loadu_si128(from)));
#elif defined(__SSE4_1__)
    return (vuint)(bytes == 1 ? _mm_cvtepu8_epi32(_mm_loadu_si32(from)) : _mm_cvtepu16_epi32(_mm_loadu_si64(from)));
#else
    const simd_native zero = _mm_setzero_si128();
    simd_native words = bytes == 1 ? _mm_unpacklo_epi8(_mm_loadu_si32(from), zero) : _mm_loadu_si64(from);
    return (vuint)_mm_unpacklo_epi16(words, zero);
#endif
}

/* Rounds to nearest. */
SIMD_INLINE vuint simd_half_from_float(vfloat a)
{
#if defined(__AVX2__)
    return (vuint)SIMD(cvtepu16_epi32)(SIMD(cvtps_ph)(a, _MM_FROUND_TO_NEAREST_INT));
#else
    return (vuint){half_from_float(a[0]), half_from_float(a[1]), half_from_float(a[2]), half_from_float(a[3])};
#endif
}

/* Only the low 16 bits may be set. */
SIMD_INLINE vfloat simd_half_to_float(vuint a)
{
#if defined(__AVX512F__)
    return _mm512_cvtph_ps(_mm512_cvtepi32_epi16((simd_native)a));
#elif defined(__AVX2__)
    simd_native both = (simd_native)a;
    return _mm256_cvtph_ps(_mm_packus_epi32(_mm256_castsi256_si128(both), _mm256_extracti128_si256(both, 1)));
#else
    vuint moved = (a & 0x7fff) << 13;
    vuint special = (vuint)((vint)moved >= 0x7c00 << 13) & 0x7f800000;
    return (vfloat)((vuint)((vfloat)moved * 0x1p112F) | special | (a & 0x8000) << 16);
#endif
}

#if !defined(__AVX512F__)
/* The offsets go through memory, since loading one is cheaper than extracting it. The gather instruction of AVX2 is
 * slower still on most CPUs. */
#define SIMD_SPILL(array, vector)                      \
    uint32_t array[SIMD_LANES];                        \
    __builtin_memcpy(array, &(vector), sizeof(array)); \
    __asm__("" : "+m"(array))

SIMD_INLINE __m128i simd_gather_four(const uint8_t *base, const uint32_t *at)
{
    int32_t words[4];
#pragma GCC unroll 4
    for (unsigned i = 0; i < 4; i++)
        __builtin_memcpy(&words[i], base + at[i], sizeof words[i]);
    return _mm_setr_epi32(words[0], words[1], words[2], words[3]);
}

SIMD_INLINE __m128 simd_gather_two_pairs(const uint8_t *base, const uint32_t *at)
{
    return (__m128)_mm_unpacklo_epi64(_mm_loadu_si64(base + at[0]), _mm_loadu_si64(base + at[1]));
}
#endif

/* The words at byte offsets below 2^31. */
SIMD_INLINE vuint simd_gather(const void *base, vuint offsets)
{
#if defined(__AVX512F__)
    return (vuint)_mm512_i32gather_epi32((simd_native)offsets, base, 1);
#elif defined(__AVX2__)
    SIMD_SPILL(at, offsets);
    return (vuint)_mm256_setr_m128i(simd_gather_four(base, at), simd_gather_four(base, at + 4));
#else
    SIMD_SPILL(at, offsets);
    return (vuint)simd_gather_four(base, at);
#endif
}

/* The same, and the words after them. */
SIMD_INLINE void simd_gather_two(const uint8_t *base, vuint offsets, vuint words[2])
{
#if defined(__AVX512F__)
    __m512i low = _mm512_i32gather_epi64(_mm512_castsi512_si256((simd_native)offsets), base, 1);
    __m512i high = _mm512_i32gather_epi64(_mm512_extracti64x4_epi64((simd_native)offsets, 1), base, 1);
    const vuint even = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
    words[0] = (vuint)_mm512_permutex2var_epi32(low, (simd_native)even, high);
    words[1] = (vuint)_mm512_permutex2var_epi32(low, (simd_native)(even + 1), high);
#else
    SIMD_SPILL(at, offsets);
#if defined(__AVX2__)
    vfloat first = _mm256_setr_m128(simd_gather_two_pairs(base, at), simd_gather_two_pairs(base, at + 4));
    vfloat second = _mm256_setr_m128(simd_gather_two_pairs(base, at + 2), simd_gather_two_pairs(base, at + 6));
#else
    vfloat first = simd_gather_two_pairs(base, at);
    vfloat second = simd_gather_two_pairs(base, at + 2);
#endif
    words[0] = (vuint)SIMD(shuffle_ps)(first, second, _MM_SHUFFLE(2, 0, 2, 0));
    words[1] = (vuint)SIMD(shuffle_ps)(first, second, _MM_SHUFFLE(3, 1, 3, 1));
#endif
}
