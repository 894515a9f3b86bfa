/* What the matrix routines need of vectors beyond runtime/image/simd.h. A *quad* is four neighbouring lanes. */
#pragma once

#include "runtime/image/simd.h"

enum { SIMD_REGISTERS = SIMD_LANES == 16 ? 32 : 16 };

SIMD_INLINE vfloat simd_load_halves(const void *from)
{
#if defined(__AVX512F__)
    return _mm512_cvtph_ps(_mm256_loadu_si256(from));
#elif defined(__AVX2__)
    return _mm256_cvtph_ps(_mm_loadu_si128(from));
#else
    return simd_half_to_float(simd_load_small(from, 2));
#endif
}

/* Rounds to nearest. */
SIMD_INLINE void simd_store_halves(void *to, vfloat a)
{
#if defined(__AVX2__)
    typeof(SIMD(cvtps_ph)(a, 0)) halves = SIMD(cvtps_ph)(a, _MM_FROUND_TO_NEAREST_INT);
#else
    /* Adding a float that is 2^13 times as large, or 0.5 for a denormal, leaves the rounded fraction in the low bits.
     */
    vuint magnitude = simd_umin((vuint)a & 0x7fffffff, (vuint)simd_fsplat(65536.0F));
    vuint exponent = (vuint)simd_max((vint)magnitude & 0x7f800000, (vint)simd_fsplat(0x1p-14F));
    vuint sum = (vuint)((vfloat)magnitude + (vfloat)exponent * 0x1p13F);
    vuint is_nan = (vuint)(((vint)a & 0x7fffffff) > 0x7f800000);
    vuint code = ((sum & 0xfff) + (exponent >> 13) - (113 << 10)) | (is_nan & 0x200) | (((vuint)a >> 16) & 0x8000);
    simd_native extended = (simd_native)((vint)(code << 16) >> 16); /* SSE2 packs only signed numbers */
    uint64_t halves = (uint64_t)_mm_cvtsi128_si64(_mm_packs_epi32(extended, extended));
#endif
    memcpy(to, &halves, sizeof halves);
}

/* Each quad comes from `step` bytes after the one before. */
SIMD_INLINE vfloat simd_load_quads(const uint8_t *from, size_t step)
{
    __m128 first = _mm_loadu_ps((const float *)from);
#if defined(__AVX512F__)
    vfloat quads = _mm512_insertf32x4(_mm512_castps128_ps512(first), _mm_loadu_ps((const float *)(from + step)), 1);
    quads = _mm512_insertf32x4(quads, _mm_loadu_ps((const float *)(from + 2 * step)), 2);
    return _mm512_insertf32x4(quads, _mm_loadu_ps((const float *)(from + 3 * step)), 3);
#elif defined(__AVX2__)
    return _mm256_insertf128_ps(_mm256_castps128_ps256(first), _mm_loadu_ps((const float *)(from + step)), 1);
#else
    return first;
#endif
}

/* Transposes the four by four numbers that the same quad of four vectors holds, for each quad. */
SIMD_INLINE void simd_transpose_quads(vfloat v[4])
{
    vfloat low[] = {SIMD(shuffle_ps)(v[0], v[1], 0x44), SIMD(shuffle_ps)(v[2], v[3], 0x44)};
    vfloat high[] = {SIMD(shuffle_ps)(v[0], v[1], 0xee), SIMD(shuffle_ps)(v[2], v[3], 0xee)};
    v[0] = SIMD(shuffle_ps)(low[0], low[1], 0x88);
    v[1] = SIMD(shuffle_ps)(low[0], low[1], 0xdd);
    v[2] = SIMD(shuffle_ps)(high[0], high[1], 0x88);
    v[3] = SIMD(shuffle_ps)(high[0], high[1], 0xdd);
}
