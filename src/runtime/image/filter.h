/* Filtering within one level: wrapping, borders, cube edges, depth comparison, and the weights. */
#pragma once

#include "runtime/image/sample.h"

/* A point in one level. */
struct source {
    const struct lookup *lookup;
    const struct format *format;
    struct surface surface;
    float point[3];  /* in texels */
    uint32_t slice;  /* the layer, or a cube's first face */
    unsigned face;   /* of a cube */
    unsigned x_step; /* 2 for the chroma of a paired format, else 1 */
};

/* What a normalised coordinate is multiplied by. */
static inline float filter_scale(const struct tuff_image *image, uint32_t extent)
{
    return (float)(image->flags & TUFF_IMAGE_CORNER_SAMPLED ? extent - 1 : extent);
}

struct source filter_source(const struct lookup *lookup, const float coordinates[3], unsigned level);

union texel filter_texels(const struct source *source, enum tuff_filter filter);

/* One texel of a 2D image, after wrapping. */
union texel filter_tap(const struct source *source, int32_t x, int32_t y);

/* The four texels that a linear filter would read, row by row. */
void filter_square(const struct source *source, union texel square[4]);

/* Of the four texels around a place that is `t` past the second. `kind` is a VkCubicFilterWeightsQCOM. */
void filter_cubic_weights(unsigned kind, float t, float weights[4]);

/* The weighted average, the minimum or the maximum. The weights add up to 1. */
union texel filter_reduce(enum tuff_reduction reduction, const union texel *texels, const float *weights,
                          unsigned count);
