/* Decodes and encodes texels one at a time, for every format. vector_texel.h and the compiler's image_texel.c do the
 * same arithmetic for some of the formats, and give the same bits. */
#include "runtime/image/texel.h"

#include <math.h>
#include <string.h>

#include "runtime/image/bc.h"
#include "runtime/image/half.h"

enum { SHARED_BITS = 9, SHARED_BIAS = 15, SHARED_SHIFT = 3 * SHARED_BITS };

static uint32_t float_bits(float value)
{
    return (union texel){.f = {value}}.u[0];
}

/* A NaN gives 0. */
static float clamp(float value, float low, float high)
{
    if (isnan(value))
        return 0;
    return value < low ? low : MIN(value, high);
}

static uint32_t decode_channel(const struct format *format, unsigned channel, uint32_t field)
{
    unsigned bits = format->channels[channel].bits;
    int32_t value = (int32_t)(format_is_signed(format) ? sign_extend(field, bits) : field);
    float scale = 1.0F / (float)format_channel_max(format, channel);
    switch (format_channel_numeric(format, channel)) {
    case FORMAT_UNORM:
    case FORMAT_SNORM: return float_bits(MAX((float)value * scale, -1.0F));
    case FORMAT_USCALED:
    case FORMAT_SSCALED: return float_bits((float)value);
    case FORMAT_UFLOAT: return float_bits(half_to_float(field << format_ufloat_shift(bits)));
    case FORMAT_SFLOAT: return bits == 32 ? field : float_bits(half_to_float(field));
    case FORMAT_SRGB: return float_bits(format_srgb_to_linear[field]);
    default: return (uint32_t)value;
    }
}

static uint32_t encode_ufloat(float value, unsigned bits)
{
    if (isnan(value))
        return (uint32_t)low_bits(bits);
    unsigned shift = format_ufloat_shift(bits);
    uint32_t half = half_from_float(value == INFINITY ? value : clamp(value, 0, format_ufloat_max(bits)));
    return ((half & INT16_MAX) + (1U << (shift - 1))) >> shift;
}

static float linear_to_srgb(float value)
{
    return value <= 0.0031308F ? value * 12.92F : 1.055F * powf(value, 1 / 2.4F) - 0.055F;
}

/* Bits above the channel's may be set. */
static uint32_t encode_channel(const struct format *format, unsigned channel, union texel texel)
{
    unsigned bits = format->channels[channel].bits;
    uint32_t max = format_channel_max(format, channel);
    float value = texel.f[channel];
    float high = (float)max;
    switch (format_channel_numeric(format, channel)) {
    case FORMAT_UNORM: return (uint32_t)lrintf(clamp(value, 0, 1) * high);
    case FORMAT_SNORM: return (uint32_t)lrintf(clamp(value, -1, 1) * high);
    case FORMAT_USCALED: return (uint32_t)lrintf(clamp(value, 0, high));
    case FORMAT_SSCALED: return (uint32_t)lrintf(clamp(value, -high - 1, high));
    case FORMAT_UINT: return MIN(texel.u[channel], max);
    case FORMAT_SINT: return (uint32_t)MAX(MIN(texel.i[channel], (int32_t)max), -(int32_t)max - 1);
    case FORMAT_UFLOAT: return encode_ufloat(value, bits);
    case FORMAT_SRGB: return (uint32_t)lrintf(linear_to_srgb(clamp(value, 0, 1)) * high);
    default: return bits == 32 ? texel.u[channel] : half_from_float(value);
    }
}

static union texel decode_shared_exponent(uint32_t word)
{
    union texel texel = {.f = {0, 0, 0, 1}};
    int exponent = (int)(word >> SHARED_SHIFT) - SHARED_BIAS - SHARED_BITS;
    for (unsigned c = 0; c < 3; c++)
        texel.f[c] = ldexpf((float)(word >> (c * SHARED_BITS) & low_bits(SHARED_BITS)), exponent);
    return texel;
}

static uint32_t shared_mantissa(float value, int exponent)
{
    return (uint32_t)floor(ldexp(value, SHARED_BIAS + SHARED_BITS - exponent) + 0.5);
}

static uint32_t encode_shared_exponent(union texel texel)
{
    float largest = 0;
    for (unsigned c = 0; c < 3; c++) {
        texel.f[c] = clamp(texel.f[c], 0, 65408.0F);
        largest = MAX(largest, texel.f[c]);
    }
    int exponent = largest > 0 ? MAX(ilogbf(largest) + 1 + SHARED_BIAS, 0) : 0;
    if (shared_mantissa(largest, exponent) == 1U << SHARED_BITS)
        exponent++;

    uint32_t word = (uint32_t)exponent << SHARED_SHIFT;
    for (unsigned c = 0; c < 3; c++)
        word |= shared_mantissa(texel.f[c], exponent) << (c * SHARED_BITS);
    return word;
}

union texel texel_blank(const struct format *format)
{
    bool opaque = !format->channels[FORMAT_ALPHA].bits;
    return (union texel){.u = {0, 0, 0, opaque ? format_one(format) : 0}};
}

union texel texel_of_channels(const struct format *format, const uint32_t words[4])
{
    union texel texel = texel_blank(format);
    for (unsigned c = 0; c < 4; c++) {
        if (format->channels[c].bits)
            texel.u[c] = words[c];
    }
    return texel;
}

union texel texel_decode(const struct format *format, const uint8_t *block, unsigned x, unsigned y)
{
    if (format_is_compressed(format))
        return bc_decode(format, block, 4 * y + x);

    union texel stored = {0};
    memcpy(&stored, block, MIN(format->bytes, sizeof stored));
    if (format->encoding == FORMAT_SHARED_EXPONENT)
        return decode_shared_exponent(stored.u[0]);
    if (format_is_64_bit(format))
        return stored;

    union texel texel = texel_blank(format);
    for (unsigned c = 0; c < 4; c++) {
        unsigned bits = format->channels[c].bits;
        unsigned shift = format->channels[c].shift + (c == 1 ? x * 4 * format->bytes : 0);
        if (bits)
            texel.u[c] = decode_channel(format, c, stored.u[shift / 32] >> shift % 32 & (uint32_t)low_bits(bits));
    }
    return texel;
}

void texel_encode(const struct format *format, union texel value, uint8_t *block)
{
    union texel stored = {0};
    if (format->encoding == FORMAT_SHARED_EXPONENT) {
        stored.u[0] = encode_shared_exponent(value);
    } else if (format_is_64_bit(format)) {
        stored = value;
    } else {
        for (unsigned c = 0; c < 4; c++) {
            struct format_channel channel = format->channels[c];
            if (channel.bits)
                stored.u[channel.shift / 32] |= (encode_channel(format, c, value) & (uint32_t)low_bits(channel.bits))
                                                << channel.shift % 32;
        }
    }
    memcpy(block, &stored, MIN(format->bytes, sizeof stored));
    if (format->bytes > sizeof stored) /* no value has room for a 64-bit blue or alpha */
        memset(block + sizeof stored, 0, format->bytes - sizeof stored);
}

union texel texel_swizzle(union texel value, const uint8_t swizzle[4], uint32_t one)
{
    const uint32_t sources[] = {value.u[0], value.u[1], value.u[2], value.u[3], 0, one};
    for (unsigned c = 0; c < 4; c++)
        value.u[c] = sources[swizzle[c]];
    return value;
}
