/* What the matrix routines need of NEON beyond runtime/image/simd.h. vectors_x86.h says what each gives. */
#pragma once

#include "runtime/image/simd.h"

enum { SIMD_REGISTERS = 32 };

SIMD_INLINE vfloat simd_load_halves(const void *from)
{
    return vcvt_f32_f16(vreinterpret_f16_u8(vld1_u8(from)));
}

SIMD_INLINE void simd_store_halves(void *to, vfloat a)
{
    vst1_u8(to, vreinterpret_u8_f16(vcvt_f16_f32(a)));
}

SIMD_INLINE vfloat simd_load_quads(const uint8_t *from, size_t step)
{
    return (vfloat)simd_load(from);
}

SIMD_INLINE void simd_transpose_quads(vfloat v[4])
{
    vfloat even[] = {vuzp1q_f32(v[0], v[1]), vuzp1q_f32(v[2], v[3])};
    vfloat odd[] = {vuzp2q_f32(v[0], v[1]), vuzp2q_f32(v[2], v[3])};
    v[0] = vuzp1q_f32(even[0], even[1]);
    v[1] = vuzp1q_f32(odd[0], odd[1]);
    v[2] = vuzp2q_f32(even[0], even[1]);
    v[3] = vuzp2q_f32(odd[0], odd[1]);
}
