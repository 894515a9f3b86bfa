/* The formats, one row each. The rows come from vk.xml (format_table.py), and drive the format queries, the copies,
 * the texel routines and the texel code that the compiler generates. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "util/format_table.h"
#include "util/macros.h"

enum format_numeric {
    FORMAT_UNORM,
    FORMAT_SNORM,
    FORMAT_USCALED,
    FORMAT_SSCALED,
    FORMAT_UINT,
    FORMAT_SINT,
    FORMAT_UFLOAT,
    FORMAT_SFLOAT,
    FORMAT_SRGB, /* alpha is UNORM */
};

enum format_encoding {
    FORMAT_PLAIN, /* a bit field for each channel */
    FORMAT_SHARED_EXPONENT,
    FORMAT_PAIRED, /* two texels share red and blue; the second green lies half a block after the first */
    FORMAT_PLANAR, /* also depth with stencil, which are stored apart */
    FORMAT_BC1,
    FORMAT_BC2,
    FORMAT_BC3,
    FORMAT_BC4,
    FORMAT_BC5,
    FORMAT_BC6H,
    FORMAT_BC7,
};

enum format_flag { FORMAT_DEPTH = 1 << 0, FORMAT_STENCIL = 1 << 1, FORMAT_YCBCR = 1 << 2 };

enum { FORMAT_MAX_BYTES = 32, FORMAT_MAX_PLANES = 3, FORMAT_ALPHA = 3 };

struct format_channel {
    uint8_t bits;  /* 0 if the format lacks the channel */
    uint8_t shift; /* from the first bit of the texel in its plane */
    uint8_t plane;
};

struct format_plane {
    uint8_t format;   /* enum format_id */
    uint8_t shift[2]; /* 1 where the plane has half the width or half the height */
};

struct format {
    uint8_t bytes; /* of a block; 0 for a planar format */
    uint8_t block[2];
    uint8_t numeric, encoding, flags;
    struct format_channel channels[4]; /* red, green, blue, alpha; depth or stencil alone counts as red */
    uint8_t plane_count;
    struct format_plane planes[FORMAT_MAX_PLANES]; /* a format that is not planar is its own one plane */
};

extern const struct format formats[FORMAT_COUNT];
extern const char *const format_names[FORMAT_COUNT]; /* as in Vulkan, without VK_FORMAT_ */
extern const float format_srgb_to_linear[256];

/* The row of a VkFormat, or FORMAT_NONE. */
enum format_id format_from_vulkan(uint32_t vulkan_format);

static inline bool format_is_integer(const struct format *format)
{
    return format->numeric == FORMAT_UINT || format->numeric == FORMAT_SINT;
}

static inline bool format_is_signed(const struct format *format)
{
    return format->numeric == FORMAT_SNORM || format->numeric == FORMAT_SSCALED || format->numeric == FORMAT_SINT ||
           format->numeric == FORMAT_SFLOAT;
}

static inline bool format_is_compressed(const struct format *format)
{
    return format->encoding >= FORMAT_BC1;
}

static inline bool format_is_64_bit(const struct format *format)
{
    return format->channels[0].bits == 64;
}

static inline enum format_numeric format_channel_numeric(const struct format *format, unsigned channel)
{
    return format->numeric == FORMAT_SRGB && channel == FORMAT_ALPHA ? FORMAT_UNORM : format->numeric;
}

/* The highest integer that a channel of up to 32 bits holds. */
static inline uint32_t format_channel_max(const struct format *format, unsigned channel)
{
    return (uint32_t)low_bits(format->channels[channel].bits - format_is_signed(format));
}

/* The bits of the value 1, as shaders see the format. */
static inline uint32_t format_one(const struct format *format)
{
    return format_is_integer(format) ? 1 : 0x3f800000;
}

/* An unsigned float of 10 or 11 bits is a half without its sign and this many low bits. */
static inline unsigned format_ufloat_shift(unsigned bits)
{
    return 15 - bits;
}

static inline float format_ufloat_max(unsigned bits)
{
    return 65536.0F - (float)(32U << format_ufloat_shift(bits));
}
