/* Sampling for one invocation, step by step as the specification's chapter "Sampling" has it. */
#pragma once

#include "runtime/image/texel.h"

enum { SAMPLE_MAX_BIAS = 16, SAMPLE_MAX_ANISOTROPY = 16 };

/* Texel coordinates are cut off here, where a float has no fraction left and integer arithmetic still has room. */
#define SAMPLE_MAX_COORDINATE 0x1p23F

struct lookup {
    const struct tuff_image *image;
    const struct tuff_sampler *sampler;
    uint32_t operation;
    unsigned dimensions; /* of a level; 2 for a cube */
    float coordinates[3], gradients[2][3];
    float layer, lod, reference, min_lod;
    int32_t offsets[3];
};

union texel sample_filtered(const struct lookup *lookup);
union texel sample_gather(const struct lookup *lookup);
union texel sample_query_lod(const struct lookup *lookup);

/* The last step of any read: picks the half of a 64-bit format, and applies the view's swizzle. */
union texel sample_present(const struct tuff_image *image, uint32_t operation, union texel texel);

/* A NaN gives `low`. */
static inline float sample_clamp(float value, float low, float high)
{
    return value > low ? MIN(value, high) : low;
}

struct level_choice {
    unsigned level;
    float share; /* of the next level */
    enum tuff_filter filter;
};

/* From the base level of detail, and the shader's bias and minimum, to the levels to read. */
struct level_choice sample_choose_levels(const struct tuff_image *image, const struct tuff_sampler *sampler, float base,
                                         float bias, float min_lod);
