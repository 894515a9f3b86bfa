/* The routines that kernels call through an image's descriptor (tuff/abi_image.h). */
#pragma once

#include "runtime/image/texel.h"

/* The fastest routine for a descriptor that is complete but for this. */
tuff_routine image_routine_choose(const struct tuff_image *image, unsigned cpu_level);

/* Does every operation on every format, a lane at a time. The vector routines hand over what they can't do. */
void image_routine_general(const struct tuff_call *call);

/* The vector routine for a format. One file for each instruction set implements this. */
tuff_routine image_routine_vector(enum format_id format, unsigned cpu_level);

/* Which input word each operand of an operation starts at. */
struct image_operands {
    unsigned dimensions; /* the coordinates come first */
    unsigned layer, lod, sample, gradients, offsets, reference, min_lod, texel, count;
};

static inline struct image_operands image_operands(uint32_t operation)
{
    struct image_operands at = {.dimensions = operation >> TUFF_IMAGE_DIMENSIONS_SHIFT & 3};
    at.layer = at.dimensions;
    at.lod = at.layer + (operation & TUFF_IMAGE_LAYER ? 1 : 0);
    at.sample = at.lod + (operation & TUFF_IMAGE_LOD ? 1 : 0);
    at.gradients = at.sample + (operation & TUFF_IMAGE_SAMPLE_INDEX ? 1 : 0);
    at.offsets = at.gradients + (operation & TUFF_IMAGE_GRADIENTS ? 2 * at.dimensions : 0);
    at.reference = at.offsets + (operation & TUFF_IMAGE_OFFSETS ? at.dimensions : 0);
    at.min_lod = at.reference + (operation & TUFF_IMAGE_COMPARE ? 1 : 0);
    at.texel = at.min_lod + (operation & TUFF_IMAGE_MIN_LOD ? 1 : 0);
    at.count = at.texel + ((operation & TUFF_IMAGE_ACTION_MASK) == TUFF_IMAGE_WRITE ? 4 : 0);
    if ((operation & TUFF_IMAGE_ACTION_MASK) == TUFF_IMAGE_PROCESS)
        at.count = TUFF_PROCESS_WORDS;
    return at;
}
