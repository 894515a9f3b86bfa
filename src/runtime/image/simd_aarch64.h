/* NEON's vectors, and the operations on them that C has no operator for. simd_x86.h says what each gives. */
#pragma once

#include <arm_neon.h>
#include <string.h>

enum { SIMD_LANES = 4 };

typedef int32_t vint __attribute__((vector_size(4 * SIMD_LANES)));
typedef uint32_t vuint __attribute__((vector_size(4 * SIMD_LANES)));
typedef float vfloat __attribute__((vector_size(4 * SIMD_LANES)));

/* NEON's own minimum and maximum would pass a NaN on from either side. */
SIMD_INLINE vfloat simd_fmin(vfloat a, vfloat b)
{
    return vbslq_f32(vcltq_f32(a, b), a, b);
}

SIMD_INLINE vfloat simd_fmax(vfloat a, vfloat b)
{
    return vbslq_f32(vcgtq_f32(a, b), a, b);
}

SIMD_INLINE vint simd_min(vint a, vint b)
{
    return vminq_s32(a, b);
}

SIMD_INLINE vint simd_max(vint a, vint b)
{
    return vmaxq_s32(a, b);
}

SIMD_INLINE vuint simd_umin(vuint a, vuint b)
{
    return vminq_u32(a, b);
}

SIMD_INLINE vfloat simd_floor(vfloat a)
{
    return vrndmq_f32(a);
}

/* The instruction saturates, and turns a NaN into 0. */
SIMD_INLINE vint simd_round(vfloat a)
{
    return vbslq_s32(vcaltq_f32(a, vdupq_n_f32(0x1p31F)), vcvtnq_s32_f32(a), vdupq_n_s32(INT32_MIN));
}

SIMD_INLINE unsigned simd_bits(vint holds)
{
    return vaddvq_u32((vuint)(holds >> 31) & (vuint){1, 2, 4, 8});
}

SIMD_INLINE vuint simd_permute(vuint a, vuint from)
{
    return (vuint)vqtbl1q_u8((uint8x16_t)a, (uint8x16_t)((from & 3) * 0x04040404 + 0x03020100));
}

SIMD_INLINE vuint simd_load_small(const void *from, unsigned bytes)
{
    uint64_t packed = 0;
    memcpy(&packed, from, bytes == 1 ? SIMD_LANES : 2 * SIMD_LANES);
    return vmovl_u16(bytes == 1 ? vget_low_u16(vmovl_u8(vcreate_u8(packed))) : vcreate_u16(packed));
}

SIMD_INLINE vuint simd_half_from_float(vfloat a)
{
    return vmovl_u16(vreinterpret_u16_f16(vcvt_f16_f32(a)));
}

SIMD_INLINE vfloat simd_half_to_float(vuint a)
{
    return vcvt_f32_f16(vreinterpret_f16_u16(vmovn_u32(a)));
}

SIMD_INLINE uint32_t simd_word_at(const void *base, uint32_t offset)
{
    uint32_t word;
    memcpy(&word, (const uint8_t *)base + offset, sizeof word);
    return word;
}

SIMD_INLINE vuint simd_gather(const void *base, vuint offsets)
{
    return (vuint){simd_word_at(base, offsets[0]), simd_word_at(base, offsets[1]), simd_word_at(base, offsets[2]),
                   simd_word_at(base, offsets[3])};
}

SIMD_INLINE void simd_gather_two(const uint8_t *base, vuint offsets, vuint words[2])
{
    vuint first = (vuint)vcombine_u8(vld1_u8(base + offsets[0]), vld1_u8(base + offsets[1]));
    vuint second = (vuint)vcombine_u8(vld1_u8(base + offsets[2]), vld1_u8(base + offsets[3]));
    words[0] = vuzp1q_u32(first, second);
    words[1] = vuzp2q_u32(first, second);
}
