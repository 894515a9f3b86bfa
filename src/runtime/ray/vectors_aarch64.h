/* NEON's forms of what vectors_x86.h has. */
#pragma once

#include <arm_neon.h>

enum { WIDE_LANES = 4 };

typedef quad wide;
typedef quad_int wide_int;

static inline quad quad_min(quad a, quad b)
{
    return vbslq_f32(vcltq_f32(a, b), a, b);
}

static inline quad quad_max(quad a, quad b)
{
    return vbslq_f32(vcgtq_f32(a, b), a, b);
}

static inline unsigned quad_bits(quad_int holds)
{
    return (unsigned)vaddvq_s32(holds & (quad_int){1, 2, 4, 8});
}

#define wide_min quad_min
#define wide_max quad_max
#define wide_bits quad_bits
