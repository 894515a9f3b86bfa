/* Nearest and linear filtering, and gathers, for a vector of lanes in one level. The results are those of filter.c. */
#pragma once

#include <vulkan/vulkan_core.h>

#include "runtime/image/routine.h"
#include "runtime/image/sample.h"
#include "runtime/image/vector_texel.h"

/* SIMD_LANES lanes of a call. */
struct batch {
    const struct tuff_call *call;
    const struct format *format;
    uint32_t operation;
    struct image_operands at;
    size_t first;
    unsigned live;
};

SIMD_INLINE vuint batch_word(const struct batch *batch, unsigned word)
{
    return simd_load(&batch->call->in[(size_t)word * batch->call->lanes + batch->first]);
}

SIMD_INLINE uint32_t batch_pitch(const struct batch *batch, const struct surface *surface, unsigned axis)
{
    return axis == 0 ? batch->format->bytes : axis == 1 ? surface->row_pitch : surface->slice_pitch;
}

/* The one or two texels that a filter reads along one axis. */
struct axis {
    vuint offsets[2];
    vint border[2];
    vfloat share; /* of the second */
};

SIMD_INLINE vint vector_modulo(vint i, int32_t size)
{
    /* The quotient may be off by one. */
    vint rest = i - simd_round(simd_floor(simd_to_float(i) * (1 / (float)size))) * size;
    return rest + ((rest < 0) & size) - ((rest >= size) & size);
}

SIMD_INLINE vint vector_mirror(vint i)
{
    return i ^ i >> 31;
}

SIMD_INLINE vint vector_wrap(VkSamplerAddressMode mode, vint i, int32_t size)
{
    if (mode == VK_SAMPLER_ADDRESS_MODE_REPEAT)
        return vector_modulo(i, size);
    if (mode == VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT)
        return size - 1 - vector_mirror(vector_modulo(i, 2 * size) - size);
    vint above_zero = mode == VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE ? vector_mirror(i) : simd_max(i, (vint){0});
    return simd_min(above_zero, (vint)simd_splat((uint32_t)size - 1));
}

SIMD_INLINE struct axis vector_axis(const struct batch *batch, const struct surface *surface, unsigned number,
                                    bool linear)
{
    const struct tuff_sampler *sampler = batch->call->context[1];
    struct axis axis = {0};
    if (number >= batch->at.dimensions) {
        if (number == 2 && batch->operation & TUFF_IMAGE_LAYER) {
            vfloat layer = simd_clamp((vfloat)batch_word(batch, batch->at.layer), 0, (float)(surface->extent[2] - 1));
            axis.offsets[0] = (vuint)simd_round(layer) * surface->slice_pitch;
        }
        return axis;
    }

    int32_t size = (int32_t)surface->extent[number];
    vfloat point = (vfloat)batch_word(batch, number) * (sampler->unnormalized ? 1 : (float)size);
    point = simd_clamp(linear ? point - 0.5F : point, -SAMPLE_MAX_COORDINATE, SAMPLE_MAX_COORDINATE);
    vfloat whole = simd_floor(point);
    axis.share = point - whole;
    vint first = simd_round(whole);
    if (batch->operation & TUFF_IMAGE_OFFSETS)
        first += (vint)(batch_word(batch, batch->at.offsets + number) << 24) >> 24;

    SIMD_UNROLL
    for (int i = 0; i < 1 + linear; i++) {
        vint wrapped = vector_wrap(sampler->address[number], first + i, size);
        axis.offsets[i] = (vuint)wrapped * batch_pitch(batch, surface, number);
        if (sampler->address[number] == VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER)
            axis.border[i] = wrapped != first + i;
    }
    return axis;
}

SIMD_INLINE struct texels vector_tap(const struct batch *batch, const struct surface *surface, vuint offsets,
                                     vint border)
{
    const struct format *format = batch->format;
    const struct tuff_sampler *sampler = batch->call->context[1];
    struct texels texels = texels_decode(format, texels_load(format, surface, offsets, batch->live));
    if (simd_bits(border)) {
        SIMD_UNROLL
        for (unsigned c = 0; c < 4; c++) {
            if (format->channels[c].bits)
                texels.w[c] = simd_select(border, simd_splat(sampler->border[c]), texels.w[c]);
        }
    }
    return texels;
}

SIMD_INLINE struct texels vector_blend(const struct format *format, struct texels a, struct texels b, vfloat share)
{
    /* Only floats can be infinite, and then a step of no weight or no height must not give a NaN. */
    bool finite = format->numeric != FORMAT_SFLOAT && format->numeric != FORMAT_UFLOAT;
    SIMD_UNROLL
    for (unsigned c = 0; c < 4; c++) {
        if (!format->channels[c].bits)
            continue;
        vfloat from = (vfloat)a.w[c];
        vfloat to = (vfloat)b.w[c];
        vuint blended = (vuint)(from + share * (to - from));
        a.w[c] = finite ? blended : simd_select((share == 0) | (from == to), a.w[c], blended);
    }
    return a;
}

SIMD_INLINE struct texels vector_nearest(const struct batch *batch, const struct surface *surface)
{
    vuint offsets = {0};
    vint border = {0};
    SIMD_UNROLL
    for (unsigned number = 0; number < 3; number++) {
        struct axis axis = vector_axis(batch, surface, number, false);
        offsets += axis.offsets[0];
        border |= axis.border[0];
    }
    return vector_tap(batch, surface, offsets, border);
}

SIMD_INLINE struct texels vector_linear(const struct batch *batch, const struct surface *surface)
{
    struct axis x = vector_axis(batch, surface, 0, true);
    struct axis y = vector_axis(batch, surface, 1, true);
    struct axis z = vector_axis(batch, surface, 2, true);
    struct texels result = {0};
    for (int k = 0; k <= (batch->at.dimensions > 2); k++) {
        struct texels slice = {0};
        SIMD_UNROLL
        for (int j = 0; j <= (batch->at.dimensions > 1); j++) {
            vuint offsets = y.offsets[j] + z.offsets[k];
            vint border = y.border[j] | z.border[k];
            struct texels left = vector_tap(batch, surface, offsets + x.offsets[0], border | x.border[0]);
            struct texels right = vector_tap(batch, surface, offsets + x.offsets[1], border | x.border[1]);
            struct texels row = vector_blend(batch->format, left, right, x.share);
            slice = j ? vector_blend(batch->format, slice, row, y.share) : row;
        }
        result = k ? vector_blend(batch->format, result, slice, z.share) : slice;
    }
    return result;
}

/* `component` counts after the view's swizzle. */
SIMD_INLINE vuint vector_component(const struct batch *batch, const struct texels *texels, unsigned component)
{
    const struct tuff_image *image = batch->call->context[0];
    unsigned from = image->swizzle[component];
    return from < TUFF_SWIZZLE_ZERO ? texels->w[from]
                                    : simd_splat(from == TUFF_SWIZZLE_ONE ? format_one(batch->format) : 0);
}

SIMD_INLINE struct texels vector_gather(const struct batch *batch, const struct surface *surface)
{
    static const uint8_t corners[4][2] = {{0, 1}, {1, 1}, {1, 0}, {0, 0}};
    struct axis x = vector_axis(batch, surface, 0, true);
    struct axis y = vector_axis(batch, surface, 1, true);
    vuint layer = vector_axis(batch, surface, 2, false).offsets[0];
    struct texels result;
    for (unsigned n = 0; n < 4; n++) {
        unsigned i = corners[n][0];
        unsigned j = corners[n][1];
        struct texels tap = vector_tap(batch, surface, layer + x.offsets[i] + y.offsets[j], x.border[i] | y.border[j]);
        result.w[n] = vector_component(batch, &tap, batch->operation >> TUFF_IMAGE_COMPONENT_SHIFT & 3);
    }
    return result;
}
