/* What the pure operations of opcodes.h give, as C. Constant folding (evaluate.h) computes one value from these tables,
 * and the reference executor a row of values. A value is its bits, zero-extended. */
#pragma once

#include <math.h>
#include <string.h>

#include "spirv_jit/ir/ir.h"

#define IR_INLINE static inline __attribute__((always_inline))

/* X(NAME, result). The arguments x, y and z are uint32_t or uint64_t, and hold integers of `width` bits. Bits of the
 * result that its type lacks are dropped afterwards. */
/* clang-format off */
#define IR_INTEGER_MEANINGS(X)                                                        \
    X(ADD, x + y)                                                                     \
    X(SUB, x - y)                                                                     \
    X(MUL, x * y)                                                                     \
    X(UDIV, y ? x / y : x)                                                            \
    X(UREM, y ? x % y : 0)                                                            \
    X(SDIV, meaning_quotient(IR_SIGNED(x), IR_SIGNED(y)))                             \
    X(SREM, meaning_remainder(IR_SIGNED(x), IR_SIGNED(y)))                            \
    X(SMOD, meaning_modulo(IR_SIGNED(x), IR_SIGNED(y)))                               \
    X(AND, x & y)                                                                     \
    X(OR, x | y)                                                                      \
    X(XOR, x ^ y)                                                                     \
    X(SHL, x << (y & (width - 1)))                                                    \
    X(USHR, x >> (y & (width - 1)))                                                   \
    X(SSHR, IR_SIGNED(x) >> (y & (width - 1)))                                        \
    X(UMIN, x < y ? x : y)                                                            \
    X(UMAX, x > y ? x : y)                                                            \
    X(SMIN, IR_SIGNED(x) < IR_SIGNED(y) ? x : y)                                      \
    X(SMAX, IR_SIGNED(x) > IR_SIGNED(y) ? x : y)                                      \
    X(POPCOUNT, __builtin_popcountll(x))                                              \
    X(CLZ, x ? (unsigned)__builtin_clzll(x) - (64 - width) : width)                   \
    X(CTZ, x ? (unsigned)__builtin_ctzll(x) : width)                                  \
    X(REVERSE, meaning_reverse(x, width))                                             \
    X(SDOT4, meaning_dot4(x, true, y, true) + z)                                      \
    X(UDOT4, meaning_dot4(x, false, y, false) + z)                                    \
    X(SUDOT4, meaning_dot4(x, true, y, false) + z)

#define IR_INTEGER_TESTS(X)                                                           \
    X(EQ, x == y)                                                                     \
    X(NE, x != y)                                                                     \
    X(ULT, x < y)                                                                     \
    X(SLT, IR_SIGNED(x) < IR_SIGNED(y))

/* The same, where x, y and z are float or double. */
#define IR_FLOAT_MEANINGS(X)                                                          \
    X(FADD, x + y)                                                                    \
    X(FSUB, x - y)                                                                    \
    X(FMUL, x * y)                                                                    \
    X(FDIV, x / y)                                                                    \
    X(FMA, IR_LIBM(fma)(x, y, z))                                                     \
    X(FMIN, x < y || isnan(y) ? x : y)                                                \
    X(FMAX, x > y || isnan(y) ? x : y)                                                \
    X(FNEG, -x)                                                                       \
    X(FABS, IR_LIBM(fabs)(x))                                                         \
    X(FSQRT, IR_LIBM(sqrt)(x))                                                        \
    X(FFLOOR, IR_LIBM(floor)(x))                                                      \
    X(FCEIL, IR_LIBM(ceil)(x))                                                        \
    X(FTRUNC, IR_LIBM(trunc)(x))                                                      \
    X(FROUND, IR_LIBM(rint)(x))

#define IR_FLOAT_TESTS(X)                                                             \
    X(FEQ, x == y)                                                                    \
    X(FLT, x < y)                                                                     \
    X(FLE, x <= y)

#define IR_SIGNED(value) _Generic(value, uint32_t: meaning_signed_32, uint64_t: meaning_signed_64)(value, width)
#define IR_LIBM(function) _Generic(x, float: function##f, double: (function))
/* clang-format on */

/* Integers */

IR_INLINE int32_t meaning_signed_32(uint32_t bits, unsigned width)
{
    return (int32_t)(bits << (32 - width)) >> (32 - width);
}

IR_INLINE int64_t meaning_signed_64(uint64_t bits, unsigned width)
{
    return sign_extend(bits, width);
}

static inline uint64_t meaning_quotient(int64_t x, int64_t y)
{
    return y == -1 ? -(uint64_t)x : (uint64_t)(y ? x / y : x);
}

static inline int64_t meaning_remainder(int64_t x, int64_t y)
{
    return y == -1 || y == 0 ? 0 : x % y;
}

static inline int64_t meaning_modulo(int64_t x, int64_t y)
{
    int64_t remainder = meaning_remainder(x, y);
    return remainder && (remainder < 0) != (y < 0) ? remainder + y : remainder;
}

static inline uint64_t meaning_reverse(uint64_t x, unsigned width)
{
    uint64_t result = 0;
    for (unsigned i = 0; i < width; i++)
        result = result << 1 | (x >> i & 1);
    return result;
}

IR_INLINE uint32_t meaning_dot4(uint32_t x, bool x_is_signed, uint32_t y, bool y_is_signed)
{
    int32_t sum = 0;
    for (unsigned shift = 0; shift < 32; shift += 8) {
        uint8_t x_byte = x >> shift, y_byte = y >> shift;
        sum += (x_is_signed ? (int8_t)x_byte : x_byte) * (y_is_signed ? (int8_t)y_byte : y_byte);
    }
    return sum;
}

/* Floats and their bits */

enum {
    HALF_SIGN = 0x8000,
    HALF_INFINITY = 0x7c00,
    HALF_QUIET = 0x0200,
    HALF_FRACTION_BITS = 10,
    HALF_BIAS = 15,
};

IR_INLINE float single_from_bits(uint32_t bits)
{
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

IR_INLINE uint32_t single_to_bits(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

IR_INLINE double double_from_bits(uint64_t bits)
{
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

IR_INLINE uint64_t double_to_bits(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* A NaN keeps its payload. */
IR_INLINE float half_from_bits(uint32_t bits)
{
    enum { SINGLE_FRACTION_BITS = 23, SINGLE_BIAS = 127, SINGLE_INFINITY = 0x7f800000 };
    uint32_t magnitude = bits & (HALF_SIGN - 1);
    uint32_t aligned = magnitude << (SINGLE_FRACTION_BITS - HALF_FRACTION_BITS);
    uint32_t single = aligned + ((SINGLE_BIAS - HALF_BIAS) << SINGLE_FRACTION_BITS);
    if (magnitude >= HALF_INFINITY)
        single = aligned | SINGLE_INFINITY;
    else if (magnitude < 1 << HALF_FRACTION_BITS)
        single = single_to_bits((float)(int32_t)magnitude * 0x1p-24F);
    return single_from_bits(single | (bits & HALF_SIGN) << 16);
}

/* Rounds to nearest even. A NaN loses its payload. */
static inline uint32_t half_to_bits(double value)
{
    enum { DOUBLE_FRACTION_BITS = 52, DOUBLE_BIAS = 1023, DROPPED_BITS = DOUBLE_FRACTION_BITS - HALF_FRACTION_BITS };
    uint32_t sign = signbit(value) ? HALF_SIGN : 0;
    double magnitude = fabs(value);
    if (isnan(value))
        return sign | HALF_INFINITY | HALF_QUIET;
    if (magnitude >= 0x1p16)
        return sign | HALF_INFINITY;
    if (magnitude < 0x1p-14)
        return sign | (uint32_t)rint(magnitude * 0x1p24);

    /* A carry out of the fraction lands in the exponent, where it belongs. */
    uint64_t bits = double_to_bits(magnitude) - ((uint64_t)(DOUBLE_BIAS - HALF_BIAS) << DOUBLE_FRACTION_BITS);
    uint64_t is_odd = bits >> DROPPED_BITS & 1;
    return sign | (uint32_t)((bits + low_bits(DROPPED_BITS - 1) + is_odd) >> DROPPED_BITS);
}

IR_INLINE double meaning_real(enum ir_type type, uint64_t bits)
{
    return type == IR_F16 ? half_from_bits(bits) : type == IR_F32 ? single_from_bits(bits) : double_from_bits(bits);
}

IR_INLINE uint64_t meaning_rounded(enum ir_type type, double value)
{
    return type == IR_F16 ? half_to_bits(value) : type == IR_F32 ? single_to_bits((float)value) : double_to_bits(value);
}

/* Conversions */

IR_INLINE uint64_t meaning_saturate_unsigned(enum ir_type type, double x)
{
    uint64_t top_bit = ir_type_mask(type) / 2 + 1;
    if (x >= 2 * (double)top_bit)
        return ir_type_mask(type);
    return x > 0 ? (uint64_t)x : 0;
}

IR_INLINE uint64_t meaning_saturate_signed(enum ir_type type, double x)
{
    uint64_t sign = ir_type_mask(type) / 2 + 1;
    if (fabs(x) >= (double)sign)
        return x < 0 ? sign : sign - 1;
    return isnan(x) ? 0 : (uint64_t)(int64_t)x;
}

/* From `from` to `type`. Bits of the result that `type` lacks are dropped afterwards. An integer that a double has to
 * round overflows F16 anyway, so only F32 needs a direct conversion to round once. */
IR_INLINE uint64_t meaning_convert(enum ir_op op, enum ir_type type, enum ir_type from, uint64_t x)
{
    int64_t signed_x = sign_extend(x, ir_type_bits(from));
    switch (op) {
    case IR_SEXT: return (uint64_t)signed_x;
    case IR_FCONVERT: return meaning_rounded(type, meaning_real(from, x));
    case IR_U2F: return type == IR_F32 ? single_to_bits((float)x) : meaning_rounded(type, (double)x);
    case IR_S2F: return type == IR_F32 ? single_to_bits((float)signed_x) : meaning_rounded(type, (double)signed_x);
    case IR_F2U: return meaning_saturate_unsigned(type, meaning_real(from, x));
    case IR_F2S: return meaning_saturate_signed(type, meaning_real(from, x));
    default: return x; /* BITCAST, ZEXT, TRUNC */
    }
}
