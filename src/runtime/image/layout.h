/* Where an image's texels lie in memory. Both tilings are rows of texels, top to bottom:
 *
 *   plane > level > layer or slice > sample > row > block */
#pragma once

#include <stddef.h>

#include "tuff/abi_image.h"
#include "util/format.h"

enum { IMAGE_MAX_LEVELS = 16, IMAGE_ALIGNMENT = 64 };

/* Offsets in an image are 32 bits wide, in descriptors and in compiled code. */
#define IMAGE_MAX_BYTES (UINT32_MAX - (IMAGE_ALIGNMENT - 1))

struct image_description {
    enum format_id format;
    uint32_t extent[3]; /* width, height, and slices or layers */
    uint32_t level_count, samples;
    unsigned flags; /* TUFF_IMAGE_VOLUME and TUFF_IMAGE_CORNER_SAMPLED */
};

struct image_level {
    uint64_t offset; /* from the start of the plane */
    uint64_t slice_pitch;
    uint32_t row_pitch;
    uint32_t extent[3]; /* in texels */
};

struct image_plane {
    uint8_t *data;   /* NULL until memory is bound */
    uint64_t offset; /* from the start of the image, unless the planes are disjoint */
    uint64_t size;
    enum format_id format;
    struct image_level levels[IMAGE_MAX_LEVELS];
};

/* Fills in as many planes as the format has, and returns the bytes that they take together. */
uint64_t image_lay_out(const struct image_description *description, struct image_plane *planes);

/* One level of a view. */
struct surface {
    uint8_t *data;
    uint32_t size, row_pitch, slice_pitch;
    uint32_t extent[3];
};

/* `level` counts from the view's first level, and must exist. */
static inline struct surface surface_of_plane(const struct tuff_image *image, unsigned plane, unsigned level)
{
    const struct image_level *from = &image->planes[plane].levels[image->base_level + level];
    uint32_t slices = image->flags & TUFF_IMAGE_VOLUME ? from->extent[2] : image->extent[2];
    uint64_t layer_bytes = from->slice_pitch * image->samples;
    return (struct surface){
        .data = image->planes[plane].data + from->offset + image->base_layer * layer_bytes,
        .size = (uint32_t)(slices * layer_bytes),
        .row_pitch = from->row_pitch,
        .slice_pitch = (uint32_t)from->slice_pitch,
        .extent = {from->extent[0], from->extent[1], slices},
    };
}

static inline struct surface surface_of_level(const struct tuff_image *image, unsigned level)
{
    if (level > 0)
        return surface_of_plane(image, 0, level);
    return (struct surface){
        .data = (uint8_t *)(uintptr_t)image->data,
        .size = image->size,
        .row_pitch = image->row_pitch,
        .slice_pitch = image->slice_pitch,
        .extent = {image->extent[0], image->extent[1], image->extent[2]},
    };
}
