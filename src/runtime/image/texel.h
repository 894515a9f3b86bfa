/* One texel, between its stored form and the four components that a shader sees. */
#pragma once

#include "runtime/image/layout.h"

/* Floats or integers, as the format says. A 64-bit format's one component takes the first two words. */
union texel {
    float f[4];
    uint32_t u[4];
    int32_t i[4];
};

/* What a read outside the image gives: zero, with an alpha of one if the format has no alpha. */
union texel texel_blank(const struct format *format);
/* The same, but with `words` in the channels that the format has. */
union texel texel_of_channels(const struct format *format, const uint32_t words[4]);

/* The texel (x, y) of the block at `block`. Any format but a planar one. */
union texel texel_decode(const struct format *format, const uint8_t *block, unsigned x, unsigned y);

/* Values out of range are clamped. Only for formats whose block is one texel. */
void texel_encode(const struct format *format, union texel value, uint8_t *block);

/* The block that holds a texel, which must be inside the surface. */
static inline uint8_t *texel_block(const struct surface *surface, const struct format *format, uint32_t x, uint32_t y,
                                   uint32_t slice)
{
    /* Blocks are 1, 2 or 4 texels wide and high. */
    return surface->data + tiling_offset(surface->tiling, surface->row_pitch, surface->slice_pitch,
                                         (x >> format->block[0] / 2) * format->bytes, y >> format->block[1] / 2,
                                         surface->first_slice + slice);
}

static inline union texel texel_load(const struct surface *surface, const struct format *format, uint32_t x, uint32_t y,
                                     uint32_t slice)
{
    return texel_decode(format, texel_block(surface, format, x, y, slice), x & (format->block[0] - 1U),
                        y & (format->block[1] - 1U));
}

static inline bool texel_is_resident(const struct tuff_image *image, const uint8_t *block)
{
    if (image->flags & TUFF_IMAGE_SPARSE_BUFFER)
        return *(const uint8_t *)(image->residency + ((uintptr_t)block >> IMAGE_TILE_SHIFT));
    return !(image->flags & TUFF_IMAGE_SPARSE) ||
           image->planes->residency[(block - image->planes->data) >> IMAGE_TILE_SHIFT];
}

union texel texel_swizzle(union texel value, const uint8_t swizzle[4], uint32_t one);
