/* The vector routines. This file is compiled once for each CPU level, with VECTOR_ROUTINE as the name of its one
 * exported function. There are four tiers, each handing what it can't do to the next:
 *
 *   a common format, a 2D read or write of a row         nothing but wide loads or stores, and the conversion
 *   a common format, a plain 2D read, write or sample    both are constants, and the code is only what they need
 *   any plain format, a level that all lanes agree on    the same source, deciding as it runs
 *   the rest                                             image_routine_general */
#include "runtime/image/vector_sample.h"

enum {
    PLAIN_2D = 2 << TUFF_IMAGE_DIMENSIONS_SHIFT,
    READ_2D = TUFF_IMAGE_READ | PLAIN_2D,
    WRITE_2D = TUFF_IMAGE_WRITE | PLAIN_2D,
    SAMPLE_2D = TUFF_IMAGE_SAMPLE | PLAIN_2D,
    SCALAR_ONLY =
        TUFF_IMAGE_CUBE | TUFF_IMAGE_GRADIENTS | TUFF_IMAGE_COMPARE | TUFF_IMAGE_MIN_LOD | TUFF_IMAGE_HIGH_WORDS,
};

SIMD_INLINE void batch_output(const struct batch *batch, struct texels texels)
{
    SIMD_UNROLL
    for (unsigned c = 0; c < 4; c++)
        simd_store(&batch->call->out[(size_t)c * batch->call->lanes + batch->first], texels.w[c]);
}

/* Returns the lanes whose integer coordinates are inside the surface. */
SIMD_INLINE vint locate(const struct batch *batch, const struct surface *surface, vuint *offsets)
{
    const struct tuff_image *image = batch->call->context[0];
    vint inside = ~(vint){0};
    *offsets = (vuint){0};
    SIMD_UNROLL
    for (unsigned axis = 0; axis < 3; axis++) {
        bool is_layer = axis == 2 && batch->operation & TUFF_IMAGE_LAYER;
        if (axis >= batch->at.dimensions && !is_layer)
            continue;
        vuint position = batch_word(batch, is_layer ? batch->at.layer : axis);
        inside &= position < surface->extent[axis];
        *offsets += position * (batch_pitch(batch, surface, axis) * (axis == 2 ? image->samples : 1));
    }
    if (batch->operation & TUFF_IMAGE_SAMPLE_INDEX) {
        vuint sample = batch_word(batch, batch->at.sample);
        inside &= sample < image->samples;
        *offsets += sample * surface->slice_pitch;
    }
    return inside;
}

SIMD_INLINE struct texels read_batch(const struct batch *batch, const struct surface *surface)
{
    vuint offsets;
    vint inside = locate(batch, surface, &offsets);
    struct texels stored = texels_load(batch->format, surface, offsets, batch->live & simd_bits(inside));
    SIMD_UNROLL
    for (unsigned w = 0; w < 4; w++)
        stored.w[w] &= (vuint)inside;
    return texels_decode(batch->format, stored);
}

SIMD_INLINE struct texels batch_encode(const struct batch *batch)
{
    struct texels texels;
    SIMD_UNROLL
    for (unsigned c = 0; c < 4; c++)
        texels.w[c] = batch_word(batch, batch->at.texel + c);
    return texels_encode(batch->format, texels);
}

SIMD_INLINE void write_batch(const struct batch *batch, const struct surface *surface)
{
    vuint offsets;
    vint inside = locate(batch, surface, &offsets);
    texels_store(batch->format, surface, offsets, batch->live & simd_bits(inside), batch_encode(batch));
}

SIMD_INLINE struct texels sample_batch(const struct batch *batch, const struct surface surfaces[2],
                                       struct level_choice choice)
{
    struct texels result = {0};
    for (int i = 0; i <= (choice.share != 0); i++) {
        struct texels level = choice.filter == TUFF_FILTER_LINEAR ? vector_linear(batch, &surfaces[i])
                                                                  : vector_nearest(batch, &surfaces[i]);
        result = i ? vector_blend(batch->format, result, level, simd_fsplat(choice.share)) : level;
    }
    return result;
}

SIMD_INLINE void run(const struct tuff_call *call, const struct format *format, uint32_t operation,
                     struct level_choice choice, bool swizzled)
{
    const struct tuff_image *image = call->context[0];
    unsigned action = operation & TUFF_IMAGE_ACTION_MASK;
    const struct surface surfaces[2] = {surface_of_level(image, choice.level),
                                        surface_of_level(image, choice.level + (choice.share != 0))};
    /* A copy, which the stores to `out` can't alias. */
    const struct tuff_call own = *call;
    struct batch batch = {&own, format, operation, image_operands(operation)};
    for (; batch.first < own.lanes; batch.first += SIMD_LANES) {
        batch.live = own.mask >> batch.first & SIMD_ALL;
        if (!batch.live)
            continue;
        if (action == TUFF_IMAGE_WRITE) {
            write_batch(&batch, surfaces);
        } else if (action == TUFF_IMAGE_GATHER) {
            batch_output(&batch, vector_gather(&batch, surfaces));
        } else {
            struct texels texels =
                action == TUFF_IMAGE_READ ? read_batch(&batch, surfaces) : sample_batch(&batch, surfaces, choice);
            struct texels shown = texels;
            for (unsigned c = 0; c < 4 && swizzled; c++)
                shown.w[c] = vector_component(&batch, &texels, c);
            batch_output(&batch, shown);
        }
    }
}

/* The level of detail, if the live lanes all have the same. */
static bool common_lod(const struct tuff_call *call, union texel *lod)
{
    if (!(call->operation & TUFF_IMAGE_LOD))
        return true;
    const uint32_t *lods = &call->in[image_operands(call->operation).lod * call->lanes];
    lod->u[0] = lods[__builtin_ctzll(call->mask)];
    for (unsigned first = 0; first < call->lanes; first += SIMD_LANES) {
        if (call->mask >> first & simd_bits(simd_load(&lods[first]) != lod->u[0]))
            return false;
    }
    return true;
}

SIMD_INLINE bool sampler_is_plain(const struct tuff_sampler *sampler)
{
    return sampler->reduction == TUFF_REDUCE_AVERAGE && !sampler->converts &&
           sampler->min_filter != TUFF_FILTER_CUBIC && sampler->mag_filter != TUFF_FILTER_CUBIC;
}

/* False if the call is one for the general routine. */
static bool plan(const struct tuff_call *call, struct level_choice *choice)
{
    const struct tuff_image *image = call->context[0];
    union texel lod = {0};
    if (call->operation & SCALAR_ONLY || !common_lod(call, &lod))
        return false;

    unsigned action = call->operation & TUFF_IMAGE_ACTION_MASK;
    if (action == TUFF_IMAGE_READ || action == TUFF_IMAGE_WRITE) {
        choice->level = lod.u[0];
        return choice->level < image->level_count &&
               (action == TUFF_IMAGE_READ || texels_can_encode(&formats[image->format]));
    }
    if (action == TUFF_IMAGE_SAMPLE)
        *choice = sample_choose_levels(image, call->context[1], lod.f[0], 0, -SAMPLE_MAX_COORDINATE);
    return action != TUFF_IMAGE_QUERY_LOD && sampler_is_plain(call->context[1]);
}

/* Runs a gang that is narrower than a vector as a part of one. */
static __attribute__((noinline)) void run_widened(const struct tuff_call *call)
{
    const struct tuff_image *image = call->context[0];
    vuint in[TUFF_IMAGE_MAX_WORDS];
    vuint out[4] = {0};
    size_t bytes = call->lanes * sizeof(uint32_t);
    for (size_t w = 0; w < image_operands(call->operation).count; w++) {
        in[w] = (vuint){0};
        memcpy(&in[w], &call->in[w * call->lanes], bytes);
    }

    struct tuff_call wide = *call;
    wide.in = (const uint32_t *)in;
    wide.out = (uint32_t *)out;
    wide.lanes = SIMD_LANES;
    image->routine(&wide);
    for (size_t w = 0; w < tuff_image_result_count(call->operation); w++)
        memcpy(&call->out[w * call->lanes], &out[w], bytes);
}

static __attribute__((noinline)) void run_any_format(const struct tuff_call *call)
{
    const struct tuff_image *image = call->context[0];
    struct level_choice choice = {0};
    if (call->lanes < SIMD_LANES)
        run_widened(call);
    else if (plan(call, &choice))
        run(call, &formats[image->format], call->operation, choice, image->flags & TUFF_IMAGE_SWIZZLED);
    else
        image_routine_general(call);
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
    const struct tuff_call own = *call;
    struct batch batch = {&own, format, operation, image_operands(operation)};
    for (; batch.first < own.lanes; batch.first += SIMD_LANES, row += (size_t)SIMD_LANES * format->bytes) {
        if (operation == READ_2D)
            batch_output(&batch, texels_decode(format, texels_load_row(format, row)));
        else
            texels_store_row(format, row, batch_encode(&batch));
    }
}

SIMD_INLINE bool is_usual(const struct tuff_call *call, uint32_t operation)
{
    const struct tuff_image *image = call->context[0];
    return call->operation == operation && call->lanes >= SIMD_LANES && !(image->flags & TUFF_IMAGE_SWIZZLED);
}

/* Returns false if the call is not a read or a write of a run of texels in a row. */
SIMD_INLINE bool try_row(const struct tuff_call *call, const struct format *format)
{
    uint8_t *row = NULL;
    if (is_usual(call, READ_2D) && (row = find_row(call, format)))
        run_row(call, format, READ_2D, row);
    else if (is_usual(call, WRITE_2D) && texels_can_encode(format) && call->mask == low_bits(call->lanes) &&
             (row = find_row(call, format)))
        run_row(call, format, WRITE_2D, row);
    return row != NULL;
}

SIMD_INLINE void run_common_format(const struct tuff_call *call, const struct format *format)
{
    const struct tuff_sampler *sampler = call->context[1];
    struct level_choice choice = {0};
    if (is_usual(call, READ_2D)) {
        run(call, format, READ_2D, choice, false);
    } else if (is_usual(call, WRITE_2D) && texels_can_encode(format)) {
        run(call, format, WRITE_2D, choice, false);
    } else if (is_usual(call, SAMPLE_2D) && sampler_is_plain(sampler) &&
               samples_first_level(call->context[0], sampler)) {
        choice.filter = format_is_integer(format) ? TUFF_FILTER_NEAREST : sampler->mag_filter;
        run(call, format, SAMPLE_2D, choice, false);
    } else {
        run_any_format(call);
    }
}

#define COMMON_FORMATS(X)                                                                                  \
    X(R8_UNORM)                                                                                            \
    X(R8_UINT) X(R8G8_UNORM) X(R8G8B8A8_UNORM) X(R8G8B8A8_SRGB) X(B8G8R8A8_UNORM) X(R16_UNORM) X(R16_UINT) \
        X(R16G16_UNORM) X(R16G16B16A16_UNORM) X(R16G16B16A16_SFLOAT) X(R32_SFLOAT) X(R32G32B32A32_SFLOAT)

/* Two functions, so that the path for rows does not pay for the other's stack frame. */
#define X(NAME)                                                                              \
    static const struct format row_##NAME = FORMAT_ROW_##NAME;                               \
    static __attribute__((noinline)) void run_scattered_##NAME(const struct tuff_call *call) \
    {                                                                                        \
        run_common_format(call, &row_##NAME);                                                \
    }                                                                                        \
    static void run_##NAME(const struct tuff_call *call)                                     \
    {                                                                                        \
        if (!try_row(call, &row_##NAME))                                                     \
            run_scattered_##NAME(call);                                                      \
    }
COMMON_FORMATS(X)
#undef X

tuff_routine VECTOR_ROUTINE(enum format_id format);

tuff_routine VECTOR_ROUTINE(enum format_id format)
{
    switch (format) {
#define X(NAME) \
    case FORMAT_##NAME: return run_##NAME;
        COMMON_FORMATS(X)
#undef X
    default: return run_any_format;
    }
}
