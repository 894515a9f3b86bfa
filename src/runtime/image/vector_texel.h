/* Loads, stores, decodes and encodes a vector of texels of a plain format whose size is a power of two. The results are
 * those of texel.c. Where `format` is a constant, all but its own arithmetic folds away. */
#pragma once

#include <math.h>

#include "runtime/image/simd.h"
#include "runtime/image/texel.h"

/* Words as they are stored, or components as a shader sees them. */
struct texels {
    vuint w[4];
};

SIMD_INLINE unsigned texels_word_count(const struct format *format)
{
    return (format->bytes + 3U) / 4;
}

/* From as many vectors as a texel has words. `distance` is in bytes from `window`. */
SIMD_INLINE struct texels texels_pick(const struct format *format, const uint8_t *window, vuint distance)
{
    struct texels texels = {0};
    unsigned count = texels_word_count(format);
    SIMD_UNROLL
    for (unsigned v = 0; v < count; v++) {
        vuint words = simd_load(window + v * sizeof(vuint));
        vint here = v == 0 ? ~(vint){0} : distance / (uint32_t)sizeof(vuint) == v;
        SIMD_UNROLL
        for (unsigned w = 0; w < count; w++)
            texels.w[w] = simd_select(here, simd_permute(words, distance / 4 + w), texels.w[w]);
    }
    if (format->bytes < 4)
        texels.w[0] >>= distance % 4 * 8;
    return texels;
}

SIMD_INLINE struct texels texels_load_row(const struct format *format, const uint8_t *row)
{
    if (format->bytes > 4)
        return texels_pick(format, row, simd_lane_numbers() * format->bytes);
    return (struct texels){{format->bytes == 4 ? simd_load(row) : simd_load_small(row, format->bytes)}};
}

/* Lanes that are not in `wanted` get anything, and so do the bits above a small texel. */
SIMD_INLINE struct texels texels_load(const struct format *format, const struct surface *surface, vuint offsets,
                                      unsigned wanted)
{
    if (!wanted)
        return (struct texels){0};

    /* Neighbours in a row, even if mirrored, scaled a little or clamped at an edge, come out of a few wide loads. */
    uint32_t window = texels_word_count(format) * (uint32_t)sizeof(vuint);
    uint32_t start = MIN(offsets[__builtin_ctz(wanted)], offsets[31 - __builtin_clz(wanted)]);
    vuint distance = offsets - start;
    if (start + window <= surface->size && !(wanted & simd_bits(distance >= window)))
        return texels_pick(format, surface->data + start, distance);

    struct texels texels = {0};
    vuint safe = simd_umin(offsets, simd_splat(surface->size - MAX(format->bytes, 4)));
    if (format->bytes <= 4)
        texels.w[0] = simd_gather(surface->data, safe);
    SIMD_UNROLL
    for (size_t w = 0; w < format->bytes / 8; w++)
        simd_gather_two(surface->data + 8 * w, safe, &texels.w[2 * w]);
    if (format->bytes < 4)
        texels.w[0] >>= (offsets - safe) % 4 * 8;
    return texels;
}

/* The texels at `offsets`, and the next ones. At least four bytes are read at each offset. */
SIMD_INLINE void texels_gather_pair(const struct format *format, const uint8_t *data, vuint offsets,
                                    struct texels pair[2])
{
    vuint words[8] = {0};
    unsigned count = texels_word_count(format);
    if (format->bytes < 4) {
        words[0] = simd_gather(data, offsets);
        words[1] = words[0] >> 8 * format->bytes;
    } else {
        SIMD_UNROLL
        for (size_t w = 0; w < count; w++)
            simd_gather_two(data + 8 * w, offsets, &words[2 * w]);
    }
    SIMD_UNROLL
    for (unsigned w = 0; w < 4; w++) {
        pair[0].w[w] = words[w];
        pair[1].w[w] = words[count + w];
    }
}

SIMD_INLINE void texels_store_row(const struct format *format, uint8_t *row, struct texels texels)
{
    typedef uint8_t vbyte __attribute__((vector_size(SIMD_LANES)));
    typedef uint16_t vshort __attribute__((vector_size(2 * SIMD_LANES)));
    if (format->bytes < 4) {
        vshort shorts = __builtin_convertvector(texels.w[0], vshort);
        vbyte bytes = __builtin_convertvector(shorts, vbyte);
        if (format->bytes == 1)
            memcpy(row, &bytes, sizeof bytes);
        else
            memcpy(row, &shorts, sizeof shorts);
        return;
    }

    unsigned count = texels_word_count(format);
    unsigned shift = count / 2;
    SIMD_UNROLL
    for (unsigned v = 0; v < count; v++) {
        vuint position = simd_lane_numbers() + v * SIMD_LANES;
        vuint words = count == 1 ? texels.w[0] : simd_permute(texels.w[0], position >> shift);
        SIMD_UNROLL
        for (unsigned w = 1; w < count; w++)
            words = simd_select((position & (count - 1)) == w, simd_permute(texels.w[w], position >> shift), words);
        simd_store(row + v * sizeof(vuint), words);
    }
}

SIMD_INLINE void texels_store(const struct format *format, const struct surface *surface, vuint offsets,
                              unsigned wanted, struct texels texels)
{
    if ((wanted & simd_bits(offsets - offsets[0] == simd_lane_numbers() * format->bytes)) == SIMD_ALL) {
        texels_store_row(format, surface->data + offsets[0], texels);
        return;
    }
    for (; wanted; wanted &= wanted - 1) {
        unsigned lane = (unsigned)__builtin_ctz(wanted);
        SIMD_UNROLL
        for (size_t w = 0; w < texels_word_count(format); w++) {
            uint32_t word = texels.w[w][lane];
            uint8_t *to = surface->data + offsets[lane] + 4 * w;
            if (format->bytes == 1)
                *to = (uint8_t)word;
            else if (format->bytes == 2)
                memcpy(to, &word, 2);
            else
                memcpy(to, &word, 4);
        }
    }
}

SIMD_INLINE vuint texels_decode_channel(const struct format *format, unsigned c, vuint word)
{
    unsigned bits = format->channels[c].bits;
    vuint top = word << (32 - bits - format->channels[c].shift % 32);
    vuint field = top >> (32 - bits);
    vint value = format_is_signed(format) ? (vint)top >> (32 - bits) : (vint)field;
    float scale = 1.0F / (float)format_channel_max(format, c);
    switch (format_channel_numeric(format, c)) {
    case FORMAT_UNORM: return (vuint)(simd_to_float(value) * scale);
    case FORMAT_SNORM: return (vuint)simd_fmax(simd_to_float(value) * scale, simd_fsplat(-1));
    case FORMAT_USCALED:
    case FORMAT_SSCALED: return (vuint)simd_to_float(value);
    case FORMAT_UFLOAT: return (vuint)simd_half_to_float(field << format_ufloat_shift(bits));
    case FORMAT_SFLOAT: return bits == 32 ? field : (vuint)simd_half_to_float(field);
    case FORMAT_SRGB: return simd_gather(format_srgb_to_linear, field * 4);
    default: return (vuint)value;
    }
}

SIMD_INLINE struct texels texels_decode(const struct format *format, struct texels stored)
{
    struct texels texels = {.w[FORMAT_ALPHA] = simd_splat(format_one(format))};
    SIMD_UNROLL
    for (unsigned c = 0; c < 4; c++) {
        if (format->channels[c].bits)
            texels.w[c] = texels_decode_channel(format, c, stored.w[format->channels[c].shift / 32]);
    }
    return texels;
}

SIMD_INLINE bool texels_can_encode(const struct format *format)
{
    return format->numeric == FORMAT_UNORM || format->numeric == FORMAT_SNORM || format->numeric == FORMAT_SFLOAT ||
           format_is_integer(format);
}

SIMD_INLINE vuint texels_encode_channel(const struct format *format, unsigned c, vuint word)
{
    uint32_t max = format_channel_max(format, c);
    vfloat value = (vfloat)word;
    switch (format->numeric) {
    case FORMAT_UNORM: return (vuint)simd_round(simd_clamp(value, 0, 1) * (float)max);
    case FORMAT_SNORM: return (vuint)(simd_round(simd_clamp(value, -1, 1) * (float)max) & (value <= INFINITY));
    case FORMAT_UINT: return simd_umin(word, simd_splat(max));
    case FORMAT_SINT: return (vuint)simd_max(simd_min((vint)word, (vint)simd_splat(max)), (vint)simd_splat(~max));
    default: return format->channels[c].bits == 32 ? word : simd_half_from_float(value);
    }
}

SIMD_INLINE struct texels texels_encode(const struct format *format, struct texels texels)
{
    struct texels stored = {0};
    SIMD_UNROLL
    for (unsigned c = 0; c < 4; c++) {
        struct format_channel channel = format->channels[c];
        if (channel.bits)
            stored.w[channel.shift / 32] |=
                (texels_encode_channel(format, c, texels.w[c]) & (uint32_t)low_bits(channel.bits))
                << channel.shift % 32;
    }
    return stored;
}

SIMD_INLINE struct texels texels_blend(const struct format *format, struct texels a, struct texels b, vfloat share)
{
    /* Only floats can be infinite, and then a step of no weight or no height must not give a NaN. */
    bool finite = format->numeric != FORMAT_SFLOAT && format->numeric != FORMAT_UFLOAT;
    SIMD_UNROLL
    for (unsigned c = 0; c < 4; c++) {
        if (!format->channels[c].bits)
            continue;
        vfloat from = (vfloat)a.w[c];
        vfloat to = (vfloat)b.w[c];
        vuint blended = (vuint)(from + share * (to - from));
        a.w[c] = finite ? blended : simd_select((share == 0) | (from == to), a.w[c], blended);
    }
    return a;
}
