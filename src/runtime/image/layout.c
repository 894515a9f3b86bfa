/* Lays an image out in memory. */
#include "runtime/image/layout.h"

enum { CACHE_LINE = 64, CACHE_WAY = 4096 };

static uint32_t level_extent(const struct image_description *description, uint32_t extent, unsigned level)
{
    /* "Image Mip Level Sizing" */
    if (description->flags & TUFF_IMAGE_CORNER_SAMPLED)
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

static void lay_out_plane(const struct image_description *description, const struct format_plane *kind,
                          struct image_plane *plane)
{
    const struct format *format = &formats[kind->format];
    *plane = (struct image_plane){.format = kind->format};
    for (unsigned i = 0; i < description->level_count; i++) {
        struct image_level *level = &plane->levels[i];
        for (unsigned axis = 0; axis < 2; axis++)
            level->extent[axis] = level_extent(description, description->extent[axis] >> kind->shift[axis], i);
        level->extent[2] = description->extent[2];
        if (description->flags & TUFF_IMAGE_VOLUME)
            level->extent[2] = level_extent(description, description->extent[2], i);

        level->offset = plane->size;
        level->row_pitch = row_pitch(divide_up(level->extent[0], format->block[0]) * format->bytes);
        level->slice_pitch = level->row_pitch * divide_up(level->extent[1], format->block[1]);
        plane->size += align_up(level->slice_pitch * level->extent[2] * description->samples, IMAGE_ALIGNMENT);
    }
}

uint64_t image_lay_out(const struct image_description *description, struct image_plane *planes)
{
    const struct format *format = &formats[description->format];
    uint64_t size = 0;
    for (unsigned i = 0; i < format->plane_count; i++) {
        lay_out_plane(description, &format->planes[i], &planes[i]);
        planes[i].offset = size;
        size += planes[i].size;
    }
    return size;
}
