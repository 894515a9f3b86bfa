/* The reference meaning of the pure operations, which constant folding uses. */
#include "spirv_jit/ir/evaluate.h"

#include <math.h>
#include <string.h>

enum { HALF_SIGN = 0x8000, HALF_INFINITY = 0x7c00, HALF_NAN = 0x7e00, HALF_FRACTION_BITS = 10, HALF_MIN_SCALE = -24 };

static uint64_t all_ones(enum ir_type type)
{
    return type == IR_VOID ? 0 : UINT64_MAX >> (64 - ir_type_bits(type));
}

static uint64_t sign_bit(enum ir_type type)
{
    return all_ones(type) ^ (all_ones(type) >> 1);
}

static int64_t as_signed(enum ir_type type, uint64_t bits)
{
    return (int64_t)((bits ^ sign_bit(type)) - sign_bit(type));
}

static double half_to_double(uint64_t bits)
{
    int exponent = (int)((bits & HALF_INFINITY) >> HALF_FRACTION_BITS);
    int fraction = (int)(bits & ((1 << HALF_FRACTION_BITS) - 1));
    double magnitude;
    if ((bits & HALF_INFINITY) == HALF_INFINITY)
        magnitude = fraction ? NAN : INFINITY;
    else if (exponent)
        magnitude = ldexp(fraction + (1 << HALF_FRACTION_BITS), exponent - 1 + HALF_MIN_SCALE);
    else
        magnitude = ldexp(fraction, HALF_MIN_SCALE);
    return bits & HALF_SIGN ? -magnitude : magnitude;
}

static uint64_t half_from_double(double value)
{
    uint64_t sign = signbit(value) ? HALF_SIGN : 0;
    double magnitude = fabs(value);
    if (isnan(value))
        return sign | HALF_NAN;
    if (magnitude >= 0x1p16)
        return sign | HALF_INFINITY;

    /* Counted in units of the last place, the leading one lands in the exponent, and so does a carry. */
    int scale = magnitude < 0x1p-14 ? HALF_MIN_SCALE : ilogb(magnitude) - HALF_FRACTION_BITS;
    uint64_t units = (uint64_t)nearbyint(ldexp(magnitude, -scale));
    return sign | (((uint64_t)(scale - HALF_MIN_SCALE) << HALF_FRACTION_BITS) + units);
}

double ir_bits_to_double(enum ir_type type, uint64_t bits)
{
    if (type == IR_F16)
        return half_to_double(bits);
    if (type == IR_F32) {
        uint32_t word = (uint32_t)bits;
        float single;
        memcpy(&single, &word, sizeof single);
        return single;
    }
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

uint64_t ir_bits_from_double(enum ir_type type, double value)
{
    if (type == IR_F16)
        return half_from_double(value);
    if (type == IR_F32) {
        float single = (float)value;
        uint32_t word;
        memcpy(&word, &single, sizeof word);
        return word;
    }
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static uint64_t reverse(enum ir_type type, uint64_t x)
{
    uint64_t result = 0;
    for (unsigned i = 0; i < ir_type_bits(type); i++)
        result = result << 1 | (x >> i & 1);
    return result;
}

static uint64_t dot4(const uint64_t *args, bool first_signed, bool second_signed)
{
    uint64_t sum = args[2];
    for (unsigned shift = 0; shift < 32; shift += 8) {
        uint64_t x = args[0] >> shift & 0xff;
        uint64_t y = args[1] >> shift & 0xff;
        sum += (first_signed ? (uint64_t)as_signed(IR_I8, x) : x) * (second_signed ? (uint64_t)as_signed(IR_I8, y) : y);
    }
    return sum;
}

static uint64_t modulo(int64_t x, int64_t y)
{
    int64_t remainder = y == -1 || y == 0 ? 0 : x % y;
    return remainder && (remainder < 0) != (y < 0) ? remainder + y : remainder;
}

static uint64_t evaluate_int(enum ir_op op, enum ir_type type, const uint64_t *args)
{
    unsigned width = ir_type_bits(type);
    uint64_t x = args[0];
    uint64_t y = ir_ops[op].arg_count > 1 ? args[1] : 0;
    int64_t sx = as_signed(type, x);
    int64_t sy = as_signed(type, y);
    uint64_t count = y & (width - 1);
    switch (op) {
    case IR_ADD: return x + y;
    case IR_SUB: return x - y;
    case IR_MUL: return x * y;
    case IR_UDIV: return y ? x / y : x;
    case IR_UREM: return y ? x % y : 0;
    case IR_SDIV: return sy == -1 ? -x : (uint64_t)(sy ? sx / sy : sx);
    case IR_SREM: return sy == -1 || sy == 0 ? 0 : (uint64_t)(sx % sy);
    case IR_SMOD: return modulo(sx, sy);
    case IR_AND: return x & y;
    case IR_OR: return x | y;
    case IR_XOR: return x ^ y;
    case IR_SHL: return x << count;
    case IR_USHR: return x >> count;
    case IR_SSHR: return (uint64_t)(sx >> count);
    case IR_UMIN: return x < y ? x : y;
    case IR_UMAX: return x > y ? x : y;
    case IR_SMIN: return sx < sy ? x : y;
    case IR_SMAX: return sx > sy ? x : y;
    case IR_POPCOUNT: return (uint64_t)__builtin_popcountll(x);
    case IR_CLZ: return x ? (unsigned)__builtin_clzll(x) - (64 - width) : width;
    case IR_CTZ: return x ? (unsigned)__builtin_ctzll(x) : width;
    case IR_REVERSE: return reverse(type, x);
    case IR_SDOT4: return dot4(args, true, true);
    case IR_UDOT4: return dot4(args, false, false);
    case IR_SUDOT4: return dot4(args, true, false);
    case IR_EQ: return x == y;
    case IR_NE: return x != y;
    case IR_ULT: return x < y;
    case IR_SLT: return sx < sy;
    default: return 0;
    }
}

/* A double has over twice the precision of the narrower types, so rounding through it gives their own results. The
 * one exception is a fused multiply and add of F32. */
static uint64_t evaluate_float(enum ir_op op, enum ir_type type, const uint64_t *args)
{
    double x = ir_bits_to_double(type, args[0]);
    double y = ir_ops[op].arg_count > 1 ? ir_bits_to_double(type, args[1]) : 0;
    double z = ir_ops[op].arg_count > 2 ? ir_bits_to_double(type, args[2]) : 0;
    switch (op) {
    case IR_FADD: return ir_bits_from_double(type, x + y);
    case IR_FSUB: return ir_bits_from_double(type, x - y);
    case IR_FMUL: return ir_bits_from_double(type, x * y);
    case IR_FDIV: return ir_bits_from_double(type, x / y);
    case IR_FMA:
    case IR_FMAD: return ir_bits_from_double(type, type == IR_F32 ? fmaf((float)x, (float)y, (float)z) : fma(x, y, z));
    case IR_FMIN: return x < y || isnan(y) ? args[0] : args[1];
    case IR_FMAX: return x > y || isnan(y) ? args[0] : args[1];
    case IR_FNEG: return args[0] ^ sign_bit(type);
    case IR_FABS: return args[0] & ~sign_bit(type);
    case IR_FSQRT: return ir_bits_from_double(type, sqrt(x));
    case IR_FFLOOR: return ir_bits_from_double(type, floor(x));
    case IR_FCEIL: return ir_bits_from_double(type, ceil(x));
    case IR_FTRUNC: return ir_bits_from_double(type, trunc(x));
    case IR_FROUND: return ir_bits_from_double(type, nearbyint(x));
    case IR_FEQ: return x == y;
    case IR_FLT: return x < y;
    case IR_FLE: return x <= y;
    default: return 0;
    }
}

static uint64_t saturate_unsigned(enum ir_type type, double x)
{
    if (x >= ldexp(1, (int)ir_type_bits(type)))
        return all_ones(type);
    return x > 0 ? (uint64_t)x : 0;
}

static uint64_t saturate_signed(enum ir_type type, double x)
{
    if (fabs(x) >= (double)sign_bit(type))
        return x < 0 ? sign_bit(type) : sign_bit(type) - 1;
    return isnan(x) ? 0 : (uint64_t)(int64_t)x;
}

static uint64_t evaluate_conversion(enum ir_op op, enum ir_type type, enum ir_type from, uint64_t x)
{
    int64_t sx = as_signed(from, x);
    switch (op) {
    case IR_SEXT: return (uint64_t)sx;
    case IR_FCONVERT: return ir_bits_from_double(type, ir_bits_to_double(from, x));
    case IR_U2F: return ir_bits_from_double(type, type == IR_F32 ? (float)x : (double)x);
    case IR_S2F: return ir_bits_from_double(type, type == IR_F32 ? (float)sx : (double)sx);
    case IR_F2U: return saturate_unsigned(type, ir_bits_to_double(from, x));
    case IR_F2S: return saturate_signed(type, ir_bits_to_double(from, x));
    default: return x;
    }
}

uint64_t ir_evaluate(enum ir_op op, enum ir_type type, enum ir_type from, const uint64_t *args)
{
    switch (ir_ops[op].typing) {
    case IR_TYPING_OWN: return op == IR_SELECT ? args[args[0] ? 1 : 2] : 0;
    case IR_TYPING_CONVERT: return evaluate_conversion(op, type, from, args[0]) & all_ones(type);
    case IR_TYPING_FLOAT:
    case IR_TYPING_FLOAT_TEST: return evaluate_float(op, from, args);
    default: return evaluate_int(op, from, args) & all_ones(type);
    }
}

uint64_t ir_identity(enum ir_op op, enum ir_type type)
{
    switch (op) {
    case IR_MUL: return 1;
    case IR_AND:
    case IR_UMIN: return all_ones(type);
    case IR_SMIN: return sign_bit(type) - 1;
    case IR_SMAX: return sign_bit(type);
    case IR_FMUL: return ir_bits_from_double(type, 1);
    case IR_FMIN: return ir_bits_from_double(type, INFINITY);
    case IR_FMAX: return ir_bits_from_double(type, -INFINITY);
    default: return 0; /* for FADD too: SPIR-V makes +0 the first value of an exclusive scan */
    }
}
