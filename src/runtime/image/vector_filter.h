/* Nearest and linear filtering within a level, and gathers, for a batch. The results are those of filter.c, but in the
 * lanes whose filter reaches over the edge of a cube's face: those are only reported. */
#pragma once

#include "runtime/image/sample.h"
#include "runtime/image/vector_batch.h"

/* Where the lanes sample. */
struct points {
    unsigned dimensions;
    vfloat coordinates[3];
    vuint slice;  /* the layer, and the face */
    vint nearest; /* the lanes of a linear filter that want the nearest texel all the same */
    vint beyond;  /* the lanes that have read outside the level */
};

/* The one or two texels that a filter reads along one axis. */
struct axis {
    vuint offsets[2];
    vint outside[2];
    vfloat share; /* of the second */
};

SIMD_INLINE vint vector_modulo(vint i, vint size)
{
    /* The quotient may be off by one. */
    vint rest = i - simd_round(simd_floor(simd_to_float(i) / simd_to_float(size))) * size;
    return rest + ((rest < 0) & size) - ((rest >= size) & size);
}

SIMD_INLINE vint vector_mirror(vint i)
{
    return i ^ i >> 31;
}

SIMD_INLINE vint vector_wrap(VkSamplerAddressMode mode, vint i, vint size)
{
    if (mode == VK_SAMPLER_ADDRESS_MODE_REPEAT)
        return vector_modulo(i, size);
    if (mode == VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT)
        return size - 1 - vector_mirror(vector_modulo(i, 2 * size) - size);
    vint above_zero = mode == VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE ? vector_mirror(i) : simd_max(i, (vint){0});
    return simd_min(above_zero, size - 1);
}

SIMD_INLINE struct axis vector_axis(const struct batch *batch, const struct levels *levels, const struct points *points,
                                    unsigned number, bool linear)
{
    struct axis axis = {0};
    if (number >= points->dimensions) {
        if (number == 2)
            axis.offsets[0] = points->slice * levels->pitch[2];
        return axis;
    }

    vint size = (vint)levels->extent[number];
    vfloat point = points->coordinates[number];
    if (!batch->sampler->unnormalized)
        point *= simd_to_float(size);
    if (linear)
        point -= (vfloat)((vint)simd_fsplat(0.5F) & ~points->nearest);
    point = simd_clamp(point, -SAMPLE_MAX_COORDINATE, SAMPLE_MAX_COORDINATE);
    vfloat whole = simd_floor(point);
    axis.share = (vfloat)((vint)(point - whole) & ~points->nearest);
    vint first = simd_round(whole);
    if (batch_has(batch, TUFF_IMAGE_OFFSETS))
        first += (vint)(batch_word(batch, batch_at(batch).offsets + number) << 24) >> 24;

    VkSamplerAddressMode mode =
        batch_has(batch, TUFF_IMAGE_CUBE) ? VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER : batch->sampler->address[number];
    SIMD_UNROLL
    for (int i = 0; i < 1 + linear; i++) {
        vint wrapped = vector_wrap(mode, first + i, size);
        axis.offsets[i] = (vuint)wrapped * (number == 0 ? simd_splat(batch->format->bytes) : levels->pitch[number]);
        if (mode == VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER)
            axis.outside[i] = wrapped != first + i;
    }
    return axis;
}

SIMD_INLINE vuint vector_compare(const struct batch *batch, vfloat depth)
{
    vfloat reference = batch_float(batch, batch_at(batch).reference);
    if (batch->format->numeric == FORMAT_UNORM)
        reference = simd_clamp(reference, 0, 1);
    int op = batch->sampler->compare;
    vint order = ((reference < depth) & VK_COMPARE_OP_LESS) | ((reference == depth) & VK_COMPARE_OP_EQUAL) |
                 ((reference > depth) & VK_COMPARE_OP_GREATER);
    order |= (order == 0) & (sample_passes_unordered(op) ? op : 0);
    return (vuint)((order & op) != 0) & (vuint)simd_fsplat(1);
}

SIMD_INLINE struct texels vector_tap(const struct batch *batch, struct points *points, vuint offsets, vint outside)
{
    struct texels texels = batch_fetch(batch, offsets, batch->live);
    if (simd_bits(outside)) {
        points->beyond |= outside;
        SIMD_UNROLL
        for (unsigned c = 0; c < 4; c++) {
            if (batch->format->channels[c].bits)
                texels.w[c] = simd_select(outside, simd_splat(batch->sampler->border[c]), texels.w[c]);
        }
    }
    if (batch_has(batch, TUFF_IMAGE_COMPARE))
        texels.w[0] = vector_compare(batch, (vfloat)texels.w[0]);
    return texels;
}

SIMD_INLINE struct texels vector_nearest(const struct batch *batch, const struct levels *levels, struct points *points)
{
    vuint offsets = levels->start;
    vint outside = {0};
    SIMD_UNROLL
    for (unsigned number = 0; number < 3; number++) {
        struct axis axis = vector_axis(batch, levels, points, number, false);
        offsets += axis.offsets[0];
        outside |= axis.outside[0];
    }
    return vector_tap(batch, points, offsets, outside);
}

SIMD_INLINE struct texels vector_linear(const struct batch *batch, const struct levels *levels, struct points *points)
{
    struct axis x = vector_axis(batch, levels, points, 0, true);
    struct axis y = vector_axis(batch, levels, points, 1, true);
    struct axis z = vector_axis(batch, levels, points, 2, true);
    struct texels result = {0};
    for (int k = 0; k <= (points->dimensions > 2); k++) {
        struct texels slice = {0};
        for (int j = 0; j <= (points->dimensions > 1); j++) {
            vuint offsets = levels->start + y.offsets[j] + z.offsets[k];
            vint outside = y.outside[j] | z.outside[k];
            struct texels left = vector_tap(batch, points, offsets + x.offsets[0], outside | x.outside[0]);
            struct texels right = vector_tap(batch, points, offsets + x.offsets[1], outside | x.outside[1]);
            struct texels row = texels_blend(batch->format, left, right, x.share);
            slice = j ? texels_blend(batch->format, slice, row, y.share) : row;
        }
        result = k ? texels_blend(batch->format, result, slice, z.share) : slice;
    }
    return result;
}

SIMD_INLINE struct texels vector_gather(const struct batch *batch, struct points *points)
{
    static const uint8_t corners[4][2] = {{0, 1}, {1, 1}, {1, 0}, {0, 0}};
    struct levels levels = levels_splat(batch, batch->memory);
    struct axis x = vector_axis(batch, &levels, points, 0, true);
    struct axis y = vector_axis(batch, &levels, points, 1, true);
    vuint slice = points->slice * levels.pitch[2];
    struct texels result;
    for (unsigned n = 0; n < 4; n++) {
        unsigned i = corners[n][0];
        unsigned j = corners[n][1];
        struct texels tap = vector_tap(batch, points, slice + x.offsets[i] + y.offsets[j], x.outside[i] | y.outside[j]);
        result.w[n] = batch_component(batch, &tap, batch->operation >> TUFF_IMAGE_COMPONENT_SHIFT & 3);
    }
    return result;
}
