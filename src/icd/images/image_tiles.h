/* Sparsely resident images: what a program may ask about their tiles, and which pages a bind names. */
#pragma once

#include "icd/images/image.h"

bool image_can_have_tiles(enum format_id format, VkImageType type);

/* The tiles of a bind. Those of one row are neighbours in the image's range, and all follow each other in memory. */
struct tile_box {
    uint64_t offset, row_pitch, slice_pitch;
    uint32_t count[3];
};

/* Empty if the bind is misaligned, outside the image or in its tail. */
struct tile_box image_find_tiles(const struct image *image, const VkSparseImageMemoryBind *bind);
