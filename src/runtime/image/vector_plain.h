/* Plain 2D reads, writes and samples, to be compiled for one format. They know nothing of levels, layers, swizzles or
 * address modes: a batch whose filter reaches outside the image is left to others. */
#pragma once

#include "runtime/image/sample.h"
#include "runtime/image/vector_batch.h"

enum {
    PLAIN_2D = 2 << TUFF_IMAGE_DIMENSIONS_SHIFT,
    READ_2D = TUFF_IMAGE_READ | PLAIN_2D,
    WRITE_2D = TUFF_IMAGE_WRITE | PLAIN_2D,
    SAMPLE_2D = TUFF_IMAGE_SAMPLE | PLAIN_2D,
};

SIMD_INLINE bool sampler_is_plain(const struct tuff_sampler *sampler)
{
    return sampler->reduction == TUFF_REDUCE_AVERAGE && !sampler->converts &&
           sampler->min_filter != TUFF_FILTER_CUBIC && sampler->mag_filter != TUFF_FILTER_CUBIC;
}

/* Whether sampling without a level of detail reads the first level, and with the filter for magnification. */
SIMD_INLINE bool samples_first_level(const struct tuff_image *image, const struct tuff_sampler *sampler)
{
    return (sampler->lod_bias <= 0 && sampler->min_lod <= 0) ||
           (image->level_count == 1 && sampler->min_filter == sampler->mag_filter);
}

/* The first texel, if the gang's lanes are consecutive texels of one row inside the image, or else NULL. */
SIMD_INLINE uint8_t *find_row(const struct tuff_call *call, const struct format *format)
{
    const struct tuff_image *image = call->context[0];
    const uint32_t *xs = call->in;
    const uint32_t *ys = xs + call->lanes;
    if ((uint64_t)xs[0] + call->lanes > image->extent[0] || ys[0] >= image->extent[1])
        return NULL;

    vuint expected = simd_lane_numbers() + xs[0];
    vuint difference = {0};
    for (size_t first = 0; first < call->lanes; first += SIMD_LANES) {
        difference |= (simd_load(xs + first) ^ expected) | (simd_load(ys + first) ^ ys[0]);
        expected += SIMD_LANES;
    }
    if (simd_bits(difference == 0) != SIMD_ALL)
        return NULL;
    return (uint8_t *)(uintptr_t)image->data + (size_t)ys[0] * image->row_pitch + (size_t)xs[0] * format->bytes;
}

SIMD_INLINE void run_row(const struct tuff_call *call, const struct format *format, uint32_t operation, uint8_t *row)
{
    struct batch batch = batch_begin(call, format, operation, NULL);
    for (; batch.first < batch.lanes; batch.first += SIMD_LANES, row += (size_t)SIMD_LANES * format->bytes) {
        if (operation == READ_2D)
            batch_output(&batch, texels_decode(format, texels_load_row(format, row)));
        else
            texels_store_row(format, row, texels_encode(format, batch_texels(&batch)));
    }
}

SIMD_INLINE void run_scattered(const struct tuff_call *call, const struct format *format, uint32_t operation)
{
    const struct surface memory = surface_of_level(call->context[0], 0);
    struct batch batch = batch_begin(call, format, operation, &memory);
    for (; batch_find_live(&batch); batch.first += SIMD_LANES) {
        vuint x = batch_word(&batch, 0);
        vuint y = batch_word(&batch, 1);
        vint inside = (x < memory.extent[0]) & (y < memory.extent[1]);
        vuint offsets = x * format->bytes + y * memory.row_pitch;
        unsigned wanted = batch.live & simd_bits(inside);
        if (operation == WRITE_2D) {
            texels_store(format, &memory, offsets, wanted, texels_encode(format, batch_texels(&batch)));
            continue;
        }
        struct texels stored = texels_load(format, &memory, offsets, wanted);
        SIMD_UNROLL
        for (unsigned w = 0; w < 4; w++)
            stored.w[w] &= (vuint)inside;
        batch_output(&batch, texels_decode(format, stored));
    }
}

/* Blends each texel with its neighbours to the right and below, all of which must exist. */
SIMD_INLINE struct texels blend_square(const struct batch *batch, vuint offsets, vfloat across, vfloat down)
{
    const struct format *format = batch->format;
    const struct surface *memory = batch->memory;
    /* When a picture is scaled, the lanes lie close together in one row. */
    uint32_t start = MIN(offsets[0], offsets[SIMD_LANES - 1]);
    vuint distance = offsets - start;
    bool close = format->bytes <= 4 && !(batch->live & simd_bits(distance >= (uint32_t)sizeof(vuint))) &&
                 (size_t)start + memory->row_pitch + format->bytes + sizeof(vuint) <= memory->size;

    struct texels rows[2][2];
    if (close) {
        SIMD_UNROLL
        for (size_t i = 0; i < 4; i++)
            rows[i / 2][i % 2] =
                texels_pick(format, memory->data + start + i / 2 * memory->row_pitch + i % 2 * format->bytes, distance);
    } else {
        texels_gather_pair(format, memory->data, offsets, rows[0]);
        texels_gather_pair(format, memory->data + memory->row_pitch, offsets, rows[1]);
    }
    struct texels top =
        texels_blend(format, texels_decode(format, rows[0][0]), texels_decode(format, rows[0][1]), across);
    struct texels bottom =
        texels_blend(format, texels_decode(format, rows[1][0]), texels_decode(format, rows[1][1]), across);
    return texels_blend(format, top, bottom, down);
}

/* Returns the lanes that are left. */
SIMD_INLINE uint64_t run_samples(const struct tuff_call *call, const struct format *format, bool linear)
{
    const struct surface memory = surface_of_level(call->context[0], 0);
    struct batch batch = batch_begin(call, format, SAMPLE_2D, &memory);
    bool normalized = !batch.sampler->unnormalized;
    float width = normalized ? (float)(int32_t)memory.extent[0] : 1;
    float height = normalized ? (float)(int32_t)memory.extent[1] : 1;
    float shift = linear ? 0.5F : 0;
    /* A pair of bytes is loaded as a word, which must not pass the end of the last row. */
    uint32_t columns =
        linear && format->bytes == 1 ? MIN(memory.extent[0] - 1, memory.row_pitch - 3) : memory.extent[0] - linear;
    uint64_t left = 0;
    for (; batch_find_live(&batch); batch.first += SIMD_LANES) {
        vfloat u = batch_float(&batch, 0) * width - shift;
        vfloat v = batch_float(&batch, 1) * height - shift;
        vuint x = (vuint)simd_round(simd_floor(u));
        vuint y = (vuint)simd_round(simd_floor(v));
        vuint offsets = x * format->bytes + y * memory.row_pitch;
        vint inside = (x < columns) & (y < memory.extent[1] - linear);
        if (batch.live & ~simd_bits(inside)) {
            left |= (uint64_t)batch.live << batch.first;
        } else if (linear) {
            batch_output(&batch, blend_square(&batch, offsets & (vuint)inside, u - simd_floor(u), v - simd_floor(v)));
        } else {
            batch_output(&batch, texels_decode(format, texels_load(format, &memory, offsets, batch.live)));
        }
    }
    return left;
}

/* Returns the lanes that are left. */
SIMD_INLINE uint64_t run_plain(const struct tuff_call *call, const struct format *format)
{
    const struct tuff_image *image = call->context[0];
    const struct tuff_sampler *sampler = call->context[1];
    uint8_t *row;
    if (call->lanes < SIMD_LANES || image->flags & TUFF_IMAGE_SWIZZLED)
        return call->mask;

    if (call->operation == READ_2D) {
        if ((row = find_row(call, format)))
            run_row(call, format, READ_2D, row);
        else
            run_scattered(call, format, READ_2D);
        return 0;
    }
    if (call->operation == WRITE_2D && texels_can_encode(format)) {
        if (call->mask == low_bits(call->lanes) && (row = find_row(call, format)))
            run_row(call, format, WRITE_2D, row);
        else
            run_scattered(call, format, WRITE_2D);
        return 0;
    }
    if (call->operation != SAMPLE_2D || !sampler_is_plain(sampler) || !samples_first_level(image, sampler))
        return call->mask;
    if (format_is_integer(format) || sampler->mag_filter == TUFF_FILTER_NEAREST)
        return run_samples(call, format, false);
    return run_samples(call, format, true);
}
