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

void image_tile_extent(const struct image_description *description, uint32_t extent[3])
{
    const struct format *format = &formats[description->format];
    unsigned bits = IMAGE_TILE_SHIFT - (unsigned)__builtin_ctz(format->bytes);
    unsigned sample_bits = (unsigned)__builtin_ctz(description->samples);
    unsigned shifts[3] = {(bits + 1) / 2 - (sample_bits + 1) / 2, bits / 2 - sample_bits / 2, 0};
    if (description->flags & TUFF_IMAGE_VOLUME) {
        shifts[0] = (bits + 2) / 3;
        shifts[1] = (bits + 1) / 3;
        shifts[2] = bits / 3;
    }
    for (unsigned axis = 0; axis < 3; axis++)
        extent[axis] = (axis < 2 ? format->block[axis] : 1U) << shifts[axis];
}

/* Returns the level's bytes, or 0 if it belongs to the tail. */
static uint64_t lay_out_tiles(const struct image_description *description, struct image_level *level)
{
    const struct format *format = &formats[description->format];
    uint32_t tile[3];
    image_tile_extent(description, tile);
    if (level->extent[0] < tile[0] || level->extent[1] < tile[1] || level->extent[2] < tile[2])
        return 0;
    level->tiling = (struct tiling){{(uint8_t)__builtin_ctz(tile[0] / format->block[0] * format->bytes),
                                     (uint8_t)__builtin_ctz(tile[1] / format->block[1]),
                                     (uint8_t)__builtin_ctz(tile[2] * description->samples)}};
    level->row_pitch = (uint32_t)divide_up(level->extent[0], tile[0]) << IMAGE_TILE_SHIFT;
    level->slice_pitch = level->row_pitch * divide_up(level->extent[1], tile[1]);
    return level->slice_pitch * divide_up(level->extent[2], tile[2]);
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
        plane->size += description->flags & TUFF_IMAGE_SPARSE ? lay_out_tiles(description, level) : 0;
        if (level->tiling.shift[0])
            continue;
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
