/* Lays an image out in memory. */
#include "runtime/image/layout.h"

enum { CACHE_LINE = 64, CACHE_WAY = 4096 };

static uint32_t level_extent(const struct image_shape *shape, uint32_t extent, unsigned level)
{
    /* "Image Mip Level Sizing" */
    if (shape->flags & TUFF_IMAGE_CORNER_SAMPLED)
        return MAX((uint32_t)divide_up(extent, UINT64_C(1) << level), 2);
    return MAX(extent >> level, 1);
}

static uint32_t row_pitch(uint64_t bytes)
{
    /* Short rows are hardly padded: a narrow image must not take many times its size. */
    if (bytes < CACHE_LINE)
        return (uint32_t)align_up(bytes, 4);

    /* A column would otherwise fall into one set of the first-level cache. */
    uint64_t pitch = align_up(bytes, CACHE_LINE);
    return (uint32_t)(pitch % CACHE_WAY == 0 ? pitch + CACHE_LINE : pitch);
}

static void lay_out_plane(const struct image_shape *shape, const struct format_plane *kind, struct image_plane *plane)
{
    const struct format *format = &formats[kind->format];
    *plane = (struct image_plane){.format = kind->format};
    for (unsigned i = 0; i < shape->level_count; i++) {
        struct image_level *level = &plane->levels[i];
        for (unsigned axis = 0; axis < 2; axis++)
            level->extent[axis] = level_extent(shape, shape->extent[axis] >> kind->shift[axis], i);
        level->extent[2] = shape->extent[2];
        if (shape->flags & TUFF_IMAGE_VOLUME)
            level->extent[2] = level_extent(shape, shape->extent[2], i);

        level->offset = plane->size;
        level->row_pitch = row_pitch(divide_up(level->extent[0], format->block[0]) * format->bytes);
        level->slice_pitch = level->row_pitch * divide_up(level->extent[1], format->block[1]);
        plane->size += align_up(level->slice_pitch * level->extent[2] * shape->samples, IMAGE_ALIGNMENT);
    }
}

uint64_t image_lay_out(const struct image_shape *shape, struct image_plane *planes)
{
    const struct format *format = &formats[shape->format];
    uint64_t size = 0;
    for (unsigned i = 0; i < format->plane_count; i++) {
        lay_out_plane(shape, &format->planes[i], &planes[i]);
        planes[i].offset = size;
        size += planes[i].size;
    }
    return size;
}
