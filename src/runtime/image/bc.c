/* BC1 to BC5: two end points a block, and a few bits a texel that choose a point between them. */
#include "runtime/image/bc.h"

#include <string.h>

enum { HALF_BLOCK = 8 };

static uint64_t load_half_block(const uint8_t *block)
{
    uint64_t bits;
    memcpy(&bits, block, sizeof bits);
    return bits;
}

static unsigned widen_to_byte(unsigned value, unsigned bits)
{
    return value << (8 - bits) | value >> (2 * bits - 8);
}

/* BC1, and the colour of BC2 and BC3. Only BC1 has the mode with three colours and transparent black. */
static void decode_color(const uint8_t *block, unsigned index, bool two_modes, uint8_t rgba[4])
{
    static const struct format_channel fields[3] = {{5, 11}, {6, 5}, {5, 0}};
    /* The share of each end point, in sixths. */
    static const uint8_t shares[2][4][2] = {{{6, 0}, {0, 6}, {4, 2}, {2, 4}}, {{6, 0}, {0, 6}, {3, 3}, {0, 0}}};

    uint64_t bits = load_half_block(block);
    const uint16_t ends[2] = {(uint16_t)bits, (uint16_t)(bits >> 16)};
    const uint8_t *share = shares[two_modes && ends[0] <= ends[1]][bits >> (32 + 2 * index) & 3];
    for (unsigned c = 0; c < 3; c++) {
        unsigned sum = 0;
        for (unsigned e = 0; e < 2; e++)
            sum += share[e] * widen_to_byte(ends[e] >> fields[c].shift & low_bits(fields[c].bits), fields[c].bits);
        rgba[c] = (uint8_t)((sum + 2) / 6);
    }
    rgba[FORMAT_ALPHA] = share[0] || share[1] ? UINT8_MAX : 0;
}

/* BC4, each channel of BC5, and the alpha of BC3. */
static float decode_ramp(const uint8_t *block, unsigned index, bool is_signed)
{
    int max = is_signed ? INT8_MAX : UINT8_MAX;
    int first = is_signed ? (int)sign_extend(block[0], 8) : block[0];
    int last = is_signed ? (int)sign_extend(block[1], 8) : block[1];
    int steps = first > last ? 7 : 5;
    int code = (int)(load_half_block(block) >> (16 + 3 * index) & 7);
    if (code > steps)
        return code == 7 ? 1.0F : -(float)is_signed;

    int step = code < 2 ? code * steps : code - 1;
    return (float)((steps - step) * MAX(first, -max) + step * MAX(last, -max)) / (float)(steps * max);
}

static union texel widen(const struct format *format, const uint8_t rgba[4])
{
    bool srgb = format->numeric == FORMAT_SRGB;
    union texel texel = texel_decode(&formats[srgb ? FORMAT_R8G8B8A8_SRGB : FORMAT_R8G8B8A8_UNORM], rgba, 0, 0);
    if (!format->channels[FORMAT_ALPHA].bits)
        texel.f[FORMAT_ALPHA] = 1;
    return texel;
}

union texel bc_decode(const struct format *format, const uint8_t *block, unsigned index)
{
    bool is_signed = format_is_signed(format);
    uint8_t rgba[4];
    switch (format->encoding) {
    case FORMAT_BC1: decode_color(block, index, true, rgba); return widen(format, rgba);
    case FORMAT_BC2:
    case FORMAT_BC3: {
        decode_color(block + HALF_BLOCK, index, false, rgba);
        union texel texel = widen(format, rgba);
        texel.f[FORMAT_ALPHA] = format->encoding == FORMAT_BC3 ? decode_ramp(block, index, false)
                                                               : (float)(load_half_block(block) >> 4 * index & 15) / 15;
        return texel;
    }
    case FORMAT_BC4: return (union texel){.f = {decode_ramp(block, index, is_signed), 0, 0, 1}};
    case FORMAT_BC5:
        return (union texel){
            .f = {decode_ramp(block, index, is_signed), decode_ramp(block + HALF_BLOCK, index, is_signed), 0, 1}};
    case FORMAT_BC6H: return bc6h_decode(block, index, is_signed);
    default: bc7_decode(block, index, rgba); return widen(format, rgba);
    }
}
