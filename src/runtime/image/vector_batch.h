/* SIMD_LANES lanes of a call, and the level that each of them reads. */
#pragma once

#include "runtime/image/routine.h"
#include "runtime/image/vector_texel.h"

/* texels_load with texels_decode, and texels_encode with texels_store, compiled for one format or for any. */
struct texel_code {
    void (*load)(const struct format *format, const struct surface *memory, vuint offsets, unsigned wanted,
                 struct texels *texels);
    void (*store)(const struct format *format, const struct surface *memory, vuint offsets, unsigned wanted,
                  const struct texels *texels);
};

/* It holds no array and no struct, so that the compiler can take it apart and fold what is constant. */
struct batch {
    const struct tuff_image *image;
    const struct tuff_sampler *sampler;
    const struct format *format;
    const struct surface *memory; /* the first level; its size takes in those that the batch may read after it */
    const struct texel_code *code;
    const uint32_t *in;
    uint32_t *out;
    uint64_t mask;
    size_t lanes, first;
    uint32_t operation;
    unsigned live;
};

SIMD_INLINE struct batch batch_begin(const struct tuff_call *call, const struct format *format, uint32_t operation,
                                     const struct surface *memory)
{
    return (struct batch){call->context[0], call->context[1], format,      memory, NULL,     call->in,
                          call->out,        call->mask,       call->lanes, 0,      operation};
}

SIMD_INLINE struct image_operands batch_at(const struct batch *batch)
{
    return image_operands(batch->operation);
}

/* Moves to the next lanes of which some are live, from `first` on. False if there are none. */
SIMD_INLINE bool batch_find_live(struct batch *batch)
{
    for (; batch->first < batch->lanes; batch->first += SIMD_LANES) {
        batch->live = batch->mask >> batch->first & SIMD_ALL;
        if (batch->live)
            return true;
    }
    return false;
}

SIMD_INLINE bool batch_has(const struct batch *batch, uint32_t option)
{
    return batch->operation & option;
}

SIMD_INLINE vuint batch_word(const struct batch *batch, size_t word)
{
    return simd_load(&batch->in[word * batch->lanes + batch->first]);
}

SIMD_INLINE vfloat batch_float(const struct batch *batch, size_t word)
{
    return (vfloat)batch_word(batch, word);
}

SIMD_INLINE struct texels batch_texels(const struct batch *batch)
{
    struct texels texels;
    SIMD_UNROLL
    for (unsigned c = 0; c < 4; c++)
        texels.w[c] = batch_word(batch, batch_at(batch).texel + c);
    return texels;
}

SIMD_INLINE void batch_output(const struct batch *batch, struct texels texels)
{
    SIMD_UNROLL
    for (size_t c = 0; c < 4; c++)
        simd_store(&batch->out[c * batch->lanes + batch->first], texels.w[c]);
}

SIMD_INLINE struct texels batch_fetch(const struct batch *batch, vuint offsets, unsigned wanted)
{
    struct texels texels;
    batch->code->load(batch->format, batch->memory, offsets, wanted, &texels);
    return texels;
}

/* `component` counts after the view's swizzle. */
SIMD_INLINE vuint batch_component(const struct batch *batch, const struct texels *texels, unsigned component)
{
    unsigned from = batch->image->swizzle[component];
    return from < TUFF_SWIZZLE_ZERO ? texels->w[from]
                                    : simd_splat(from == TUFF_SWIZZLE_ONE ? format_one(batch->format) : 0);
}

struct levels {
    vuint start; /* in the batch's memory */
    vuint extent[3], pitch[3];
};

SIMD_INLINE struct levels levels_splat(const struct batch *batch, const struct surface *surface)
{
    return (struct levels){
        simd_splat((uint32_t)(surface->data - batch->memory->data)),
        {simd_splat(surface->extent[0]), simd_splat(surface->extent[1]), simd_splat(surface->extent[2])},
        {simd_splat(batch->format->bytes), simd_splat(surface->row_pitch), simd_splat(surface->slice_pitch)},
    };
}

/* Lanes that ask for no level of the view get the first. */
SIMD_INLINE struct levels levels_find(const struct batch *batch, vuint numbers)
{
    struct levels levels = levels_splat(batch, batch->memory);
    unsigned others = batch->live & simd_bits(numbers - 1 < batch->image->level_count - 1U);
    while (others) {
        uint32_t number = numbers[__builtin_ctz(others)];
        struct surface surface = surface_of_plane(batch->image, 0, number);
        struct levels one = levels_splat(batch, &surface);
        vint here = numbers == number;
        levels.start = simd_select(here, one.start, levels.start);
        SIMD_UNROLL
        for (unsigned axis = 0; axis < 3; axis++) {
            levels.extent[axis] = simd_select(here, one.extent[axis], levels.extent[axis]);
            levels.pitch[axis] = simd_select(here, one.pitch[axis], levels.pitch[axis]);
        }
        others &= ~simd_bits(here);
    }
    return levels;
}
