/* Where an image's texels lie in memory. Both tilings are rows of texels, top to bottom:
 *
 *   plane > level > layer or slice > sample > row > block
 *
 * A sparsely resident image is bound box by box, so its levels are rows of *tiles*, each a page that holds one such
 * box. The levels that are smaller than a tile, its *tail*, are plain rows again. */
#pragma once

#include <stddef.h>

#include "tuff/abi_image.h"
#include "util/format.h"

enum { IMAGE_MAX_LEVELS = 16, IMAGE_ALIGNMENT = 64, IMAGE_TILE_SHIFT = 16 };

/* Offsets in an image are 32 bits wide, in descriptors and in compiled code. */
#define IMAGE_MAX_BYTES (UINT32_MAX - (IMAGE_ALIGNMENT - 1))

struct image_description {
    enum format_id format;
    uint32_t extent[3]; /* width, height, and slices or layers */
    uint32_t level_count, samples;
    unsigned flags; /* TUFF_IMAGE_VOLUME, TUFF_IMAGE_CORNER_SAMPLED and TUFF_IMAGE_SPARSE */
};

/* The logarithms of a tile's bytes in a row, of its rows and of its slices; or all zeros. Samples count as slices. With
 * tiles, the pitches are those from one row or slice of tiles to the next. */
struct tiling {
    uint8_t shift[3];
};

static inline uint64_t tiling_offset(struct tiling tiling, uint64_t row_pitch, uint64_t slice_pitch, uint32_t byte,
                                     uint32_t row, uint32_t slice)
{
    const uint8_t *shift = tiling.shift;
    if (!shift[0])
        return slice * slice_pitch + row * row_pitch + byte;
    uint64_t tile = (slice >> shift[2]) * slice_pitch + (row >> shift[1]) * row_pitch +
                    ((uint64_t)(byte >> shift[0]) << IMAGE_TILE_SHIFT);
    uint64_t row_in_tile = (slice & low_bits(shift[2])) << shift[1] | (row & low_bits(shift[1]));
    return tile + (row_in_tile << shift[0] | (byte & low_bits(shift[0])));
}

struct image_level {
    uint64_t offset; /* from the start of the plane */
    uint64_t slice_pitch;
    uint32_t row_pitch;
    uint32_t extent[3]; /* in texels */
    struct tiling tiling;
};

struct image_plane {
    uint8_t *data;   /* NULL until memory is bound */
    uint64_t offset; /* from the start of the image, unless the planes are disjoint */
    uint64_t size;
    const uint8_t *residency; /* of a sparse image: for each tile, whether it is bound */
    enum format_id format;
    struct image_level levels[IMAGE_MAX_LEVELS];
};

/* Fills in as many planes as the format has, and returns the bytes that they take together. */
uint64_t image_lay_out(const struct image_description *description, struct image_plane *planes);

/* The texels of a tile, were the image sparse: the specification's "Standard Sparse Image Block Shapes". */
void image_tile_extent(const struct image_description *description, uint32_t extent[3]);

/* One level of a view. */
struct surface {
    uint8_t *data;
    uint32_t size, row_pitch, slice_pitch;
    uint32_t extent[3];
    struct tiling tiling;
    uint32_t first_slice; /* with tiles, `data` is that of the whole level, and the view starts here */
};

/* `level` counts from the view's first level, and must exist. */
static inline struct surface surface_of_plane(const struct tuff_image *image, unsigned plane, unsigned level)
{
    const struct image_level *from = &image->planes[plane].levels[image->base_level + level];
    uint32_t slices = image->flags & TUFF_IMAGE_VOLUME ? from->extent[2] : image->extent[2];
    uint64_t layer_bytes = from->slice_pitch * image->samples;
    struct surface surface = {
        .data = image->planes[plane].data + from->offset,
        .size = (uint32_t)(slices * layer_bytes),
        .row_pitch = from->row_pitch,
        .slice_pitch = (uint32_t)from->slice_pitch,
        .extent = {from->extent[0], from->extent[1], slices},
        .tiling = from->tiling,
    };
    if (from->tiling.shift[0]) {
        surface.first_slice = image->base_layer * image->samples;
        surface.size = (uint32_t)(image->planes[plane].size - from->offset);
    } else {
        surface.data += image->base_layer * layer_bytes;
    }
    return surface;
}

/* Not for a sparse image. */
static inline struct surface surface_of_first_level(const struct tuff_image *image)
{
    return (struct surface){
        .data = (uint8_t *)(uintptr_t)image->data,
        .size = image->size,
        .row_pitch = image->row_pitch,
        .slice_pitch = image->slice_pitch,
        .extent = {image->extent[0], image->extent[1], image->extent[2]},
    };
}

static inline struct surface surface_of_level(const struct tuff_image *image, unsigned level)
{
    return level > 0 || image->flags & TUFF_IMAGE_SPARSE ? surface_of_plane(image, 0, level)
                                                         : surface_of_first_level(image);
}
