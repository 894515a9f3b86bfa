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
    return sampler->reduction == TUFF_REDUCE_AVERAGE && !sampler->converts && !sampler->has_seams &&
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
    const struct surface memory = surface_of_first_level(call->context[0]);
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

/* A sample is a long chain of dependent steps, of which a CPU can overlap only short stretches. So each step is taken
 * for the whole gang before the next, with this between them. */
struct gang_samples {
    uint32_t offsets[TUFF_MAX_LANES];
    uint32_t shares[2][TUFF_MAX_LANES];                    /* across and down */
    struct texels squares[TUFF_MAX_LANES / SIMD_LANES][4]; /* as stored, row by row */
};

/* Returns the lanes of the batches that reach outside the image. */
SIMD_INLINE uint64_t locate_samples(struct batch batch, bool linear, struct gang_samples *samples)
{
    const struct surface *memory = batch.memory;
    uint32_t bytes = batch.format->bytes;
    bool normalized = !batch.sampler->unnormalized;
    float width = normalized ? (float)(int32_t)memory->extent[0] : 1;
    float height = normalized ? (float)(int32_t)memory->extent[1] : 1;
    float shift = linear ? 0.5F : 0;
    /* A pair of bytes is loaded as a word, which must not pass the end of the last row. */
    uint32_t columns =
        linear && bytes == 1 ? MIN(memory->extent[0] - 1, memory->row_pitch - 3) : memory->extent[0] - linear;
    uint64_t left = 0;
    for (; batch_find_live(&batch); batch.first += SIMD_LANES) {
        vfloat u = batch_float(&batch, 0) * width - shift;
        vfloat v = batch_float(&batch, 1) * height - shift;
        vuint x = (vuint)simd_round(simd_floor(u));
        vuint y = (vuint)simd_round(simd_floor(v));
        vint inside = (x < columns) & (y < memory->extent[1] - linear);
        simd_store(&samples->offsets[batch.first], (x * bytes + y * memory->row_pitch) & (vuint)inside);
        if (linear) {
            simd_store(&samples->shares[0][batch.first], (vuint)(u - simd_floor(u)));
            simd_store(&samples->shares[1][batch.first], (vuint)(v - simd_floor(v)));
        }
        if (batch.live & ~simd_bits(inside))
            left |= (uint64_t)batch.live << batch.first;
    }
    return left;
}

SIMD_INLINE void load_square(const struct batch *batch, const uint32_t *offsets, struct texels square[4])
{
    const struct format *format = batch->format;
    const struct surface *memory = batch->memory;
    /* When a picture is scaled, the lanes lie close together in one row, and the next gang wants the next row. */
    uint32_t start = MIN(offsets[0], offsets[SIMD_LANES - 1]);
    vuint distance = simd_load(offsets) - start;
    __builtin_prefetch((const void *)((uintptr_t)memory->data + start + 4 * (size_t)memory->row_pitch));
    struct texels loaded[4];
    if (format->bytes <= 4 && !(batch->live & simd_bits(distance >= (uint32_t)sizeof(vuint))) &&
        (size_t)start + memory->row_pitch + format->bytes + sizeof(vuint) <= memory->size) {
        SIMD_UNROLL
        for (size_t i = 0; i < 4; i++)
            loaded[i] =
                texels_pick(format, memory->data + start + i / 2 * memory->row_pitch + i % 2 * format->bytes, distance);
    } else {
        texels_gather_pair(format, memory->data, simd_load(offsets), loaded);
        texels_gather_pair(format, memory->data + memory->row_pitch, simd_load(offsets), loaded + 2);
    }
    SIMD_UNROLL
    for (unsigned i = 0; i < 4; i++) {
        SIMD_UNROLL
        for (unsigned w = 0; w < texels_word_count(format); w++)
            square[i].w[w] = loaded[i].w[w];
    }
}

SIMD_INLINE struct texels blend_row(const struct format *format, const struct texels pair[2], vfloat share)
{
    return texels_blend(format, texels_decode(format, pair[0]), texels_decode(format, pair[1]), share);
}

/* Returns the lanes that are left. */
SIMD_INLINE uint64_t run_samples(const struct tuff_call *call, const struct format *format, bool linear)
{
    const struct surface memory = surface_of_first_level(call->context[0]);
    struct batch batch = batch_begin(call, format, SAMPLE_2D, &memory);
    struct gang_samples samples;
    uint64_t left = locate_samples(batch, linear, &samples);
    batch.mask &= ~left;
    for (; batch_find_live(&batch); batch.first += SIMD_LANES) {
        const uint32_t *offsets = &samples.offsets[batch.first];
        if (linear)
            load_square(&batch, offsets, samples.squares[batch.first / SIMD_LANES]);
        else
            batch_output(&batch, texels_decode(format, texels_load(format, &memory, simd_load(offsets), batch.live)));
    }
    for (batch.first = 0; linear && batch_find_live(&batch); batch.first += SIMD_LANES) {
        const struct texels *square = samples.squares[batch.first / SIMD_LANES];
        vfloat across = (vfloat)simd_load(&samples.shares[0][batch.first]);
        vfloat down = (vfloat)simd_load(&samples.shares[1][batch.first]);
        batch_output(&batch, texels_blend(format, blend_row(format, square, across),
                                          blend_row(format, square + 2, across), down));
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
