/* Sampling for one invocation, step by step as the specification's chapter "Sampling" has it. */
#pragma once

#include <vulkan/vulkan_core.h>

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
    bool *misses; /* is set if a texel is read that is not resident */
};

union texel sample_filtered(const struct lookup *lookup);
union texel sample_gather(const struct lookup *lookup);
union texel sample_query_lod(const struct lookup *lookup);

/* The last step of any read: picks the half of a 64-bit format, and applies the view's swizzle. */
union texel sample_present(const struct tuff_image *image, uint32_t operation, union texel texel);

/* A NaN gives `low`. */
static inline float sample_clamp(float value, float low, float high)
{
    return MIN(MAX(value, low), high);
}

static inline float sample_within_reach(float coordinate)
{
    return sample_clamp(coordinate, -SAMPLE_MAX_COORDINATE, SAMPLE_MAX_COORDINATE);
}

static inline float sample_lod_from_fixed(int16_t lod)
{
    return (float)lod / TUFF_LOD_ONE;
}

/* Whether a VkCompareOp holds for a NaN: only "not equal" and "always" do. */
static inline bool sample_passes_unordered(int compare)
{
    return (compare & VK_COMPARE_OP_NOT_EQUAL) == VK_COMPARE_OP_NOT_EQUAL;
}

/* For a float or a vector from 0 to 1. It is exact at both ends, and within 2^-15 between them. */
#define SAMPLE_LOG2_OF_ONE_PLUS(t) \
    ((t) + (t) * (1 - (t)) * (0.4420438F + (t) * (-0.2674941F + (t) * (0.1477598F + (t) * -0.0440169F))))
