/* Cube faces, levels of detail and the filtering between levels, for a batch. The results are those of sample.c. */
#pragma once

#include "runtime/image/cube.h"
#include "runtime/image/vector_filter.h"

/* The face that each lane's direction points at. */
struct faces {
    vint is_x, is_y, negative;
};

SIMD_INLINE vfloat vector_pick(vint holds, vfloat a, vfloat b)
{
    return (vfloat)simd_select(holds, (vuint)a, (vuint)b);
}

SIMD_INLINE vfloat vector_abs(vfloat a)
{
    return (vfloat)((vint)a & INT32_MAX);
}

SIMD_INLINE struct faces faces_select(const struct batch *batch)
{
    vfloat x = batch_float(batch, 0);
    vfloat y = batch_float(batch, 1);
    vfloat z = batch_float(batch, 2);
    vint y_wins = vector_abs(y) > vector_abs(z);
    vfloat rival = vector_pick(y_wins, y, z);
    vint is_x = vector_abs(x) > vector_abs(rival);
    return (struct faces){is_x, y_wins & ~is_x, vector_pick(is_x, x, rival) < 0};
}

/* The vector at input word `word`, along the face's s and t and out through the face. */
SIMD_INLINE void faces_turn(const struct batch *batch, const struct faces *faces, size_t word, vfloat turned[3])
{
    vfloat x = batch_float(batch, word);
    vfloat y = batch_float(batch, word + 1);
    vfloat z = batch_float(batch, word + 2);
    vfloat sign = vector_pick(faces->negative, simd_fsplat(-1), simd_fsplat(1));
    turned[0] = vector_pick(faces->is_x, -sign * z, vector_pick(faces->is_y, x, sign * x));
    turned[1] = vector_pick(faces->is_y, sign * z, -y);
    turned[2] = sign * vector_pick(faces->is_x, x, vector_pick(faces->is_y, y, z));
}

SIMD_INLINE struct points points_find(const struct batch *batch)
{
    bool cube = batch_has(batch, TUFF_IMAGE_CUBE);
    struct points points = {.dimensions = cube ? 2 : batch_at(batch).dimensions};
    SIMD_UNROLL
    for (unsigned axis = 0; axis < points.dimensions; axis++)
        points.coordinates[axis] = batch_float(batch, axis);
    if (batch_has(batch, TUFF_IMAGE_LAYER)) {
        uint32_t last = (cube ? batch->memory->extent[2] / CUBE_FACES : batch->memory->extent[2]) - 1;
        points.slice = (vuint)simd_round(simd_clamp(batch_float(batch, batch_at(batch).layer), 0, (float)last));
    }
    if (cube) {
        struct faces faces = faces_select(batch);
        vfloat turned[3];
        faces_turn(batch, &faces, 0, turned);
        for (unsigned i = 0; i < 2; i++)
            points.coordinates[i] = vector_pick(turned[2] > 0, 0.5F * turned[i] / turned[2] + 0.5F, simd_fsplat(0.5F));
        points.slice = points.slice * CUBE_FACES + (vuint)(4 - (faces.is_x & 4) - (faces.is_y & 2) - faces.negative);
    }
    return points;
}

/* The square of a gradient's length in texels. */
SIMD_INLINE vfloat vector_measure(const struct batch *batch, unsigned dimensions, unsigned g)
{
    size_t word = batch_at(batch).gradients + g * batch_at(batch).dimensions;
    vfloat gradient[3] = {0};
    if (batch_has(batch, TUFF_IMAGE_CUBE)) {
        struct faces faces = faces_select(batch);
        vfloat at[3];
        faces_turn(batch, &faces, 0, at);
        faces_turn(batch, &faces, word, gradient);
        for (unsigned i = 0; i < 2; i++)
            gradient[i] = 0.5F * (at[2] * gradient[i] - at[i] * gradient[2]) / (at[2] * at[2]);
    } else {
        for (unsigned axis = 0; axis < dimensions; axis++)
            gradient[axis] = batch_float(batch, word + axis);
    }

    vfloat sum = {0};
    for (unsigned axis = 0; axis < dimensions; axis++) {
        vfloat texels = gradient[axis] * (float)batch->image->extent[axis];
        sum += texels * texels;
    }
    return simd_fmax(sum, (vfloat){0});
}

SIMD_INLINE vfloat vector_log2(vfloat a)
{
    vfloat fraction = simd_to_float((vint)a & 0x7fffff) * 0x1p-23F;
    return simd_to_float(((vint)a >> 23) - 127) + SAMPLE_LOG2_OF_ONE_PLUS(fraction);
}

SIMD_INLINE vfloat vector_lod(const struct batch *batch, unsigned dimensions)
{
    const struct tuff_sampler *sampler = batch->sampler;
    vfloat base = batch_has(batch, TUFF_IMAGE_LOD) ? batch_float(batch, batch_at(batch).lod) : (vfloat){0};
    vfloat bias = simd_fsplat(sample_lod_from_fixed(sampler->lod_bias));
    if (batch_has(batch, TUFF_IMAGE_GRADIENTS)) {
        bias += base;
        base =
            0.5F * vector_log2(simd_fmax(vector_measure(batch, dimensions, 0), vector_measure(batch, dimensions, 1)));
    }
    vfloat lowest = simd_fsplat(sample_lod_from_fixed(sampler->min_lod));
    if (batch_has(batch, TUFF_IMAGE_MIN_LOD))
        lowest = simd_fmax(batch_float(batch, batch_at(batch).min_lod), lowest);
    vfloat lod = simd_fmax(base + simd_clamp(bias, -SAMPLE_MAX_BIAS, SAMPLE_MAX_BIAS), lowest);
    return simd_fmin(lod, simd_fsplat(sample_lod_from_fixed(sampler->max_lod)));
}

SIMD_INLINE struct texels vector_sample(const struct batch *batch, struct points *points)
{
    const struct tuff_sampler *sampler = batch->sampler;
    bool blends = !format_is_integer(batch->format);
    vfloat lod = vector_lod(batch, points->dimensions);
    vfloat level = simd_clamp(lod, 0, (float)(batch->image->level_count - 1));
    vfloat share = level - simd_floor(level);
    vuint numbers = (vuint)simd_round(simd_floor(level));
    if (!blends || !sampler->linear_mips) {
        numbers -= (vuint)(share > 0.5F);
        share = (vfloat){0};
    }
    points->nearest =
        simd_select(lod > 0, simd_splat(sampler->min_filter), simd_splat(sampler->mag_filter)) == TUFF_FILTER_NEAREST;
    bool linear = blends && batch->live & ~simd_bits(points->nearest);

    struct texels result = {0};
    unsigned count = batch->live & simd_bits(share != 0) ? 2 : 1;
    for (unsigned i = 0; i < count; i++) {
        struct levels levels = levels_find(batch, numbers + i);
        struct texels texels = linear ? vector_linear(batch, &levels, points) : vector_nearest(batch, &levels, points);
        result = i ? texels_blend(batch->format, result, texels, share) : texels;
    }
    return result;
}
