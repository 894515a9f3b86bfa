/* The commonest conversions of ir/meanings.h in 32 bits and without branches, so that loops of them are vectorised.
 *
 * `as_the_cpu`: its own instructions keep the top of a NaN's payload, and make the NaN quiet. The code that stands in
 * for them drops the payload on the way to F16, and changes nothing on the way to F32. */
#pragma once

#include "spirv_jit/ir/meanings.h"

enum { LOST_BITS = 23 - HALF_FRACTION_BITS }; /* of a float's fraction, in a half */

IR_INLINE uint32_t half_to_single(uint32_t half, bool as_the_cpu)
{
    bool is_nan = (half & (HALF_SIGN - 1)) > HALF_INFINITY;
    return single_to_bits(half_from_bits(half)) | (is_nan && as_the_cpu ? HALF_QUIET << LOST_BITS : 0);
}

IR_INLINE uint32_t single_to_half(uint32_t single, bool as_the_cpu)
{
    enum { SINGLE_INFINITY = 0x7f800000, REBIAS = (127 - HALF_BIAS) << 23, LEAST_NORMAL = REBIAS + (1 << 23) };
    int32_t magnitude = (int32_t)(single & INT32_MAX);
    uint32_t is_odd = (uint32_t)magnitude >> LOST_BITS & 1;
    uint32_t normal = ((uint32_t)magnitude - REBIAS + (1U << (LOST_BITS - 1)) - 1 + is_odd) >> LOST_BITS;
    /* The last place of 0.5 is that of a denormal half, so the sum does the rounding. */
    uint32_t denormal = single_to_bits(single_from_bits(magnitude) + 0.5F) - single_to_bits(0.5F);
    uint32_t payload = as_the_cpu ? single >> LOST_BITS & ((1U << HALF_FRACTION_BITS) - 1) : 0;
    uint32_t half = magnitude < LEAST_NORMAL ? denormal : MIN(normal, HALF_INFINITY);
    return (magnitude > SINGLE_INFINITY ? HALF_INFINITY | HALF_QUIET | payload : half) | (single >> 16 & HALF_SIGN);
}

IR_INLINE uint32_t single_to_signed(float x)
{
    uint32_t truncated = (uint32_t)(int32_t)(fabsf(x) < 0x1p31F ? x : 0);
    return truncated | (x >= 0x1p31F ? INT32_MAX : 0) | (x <= -0x1p31F ? (uint32_t)INT32_MIN : 0);
}

IR_INLINE uint32_t single_to_unsigned(float x)
{
    bool is_high = x >= 0x1p31F;
    float low_part = is_high ? x - 0x1p31F : x;
    return single_to_signed(low_part > 0 ? low_part : 0) | (is_high ? (uint32_t)INT32_MIN : 0);
}
