/* The vector routines. This file is compiled once for each CPU level, with VECTOR_ROUTINE as the name of its one
 * exported function. There are four tiers, each handing what it can't do to the next:
 *
 *   a common format, a 2D read or write of a row   nothing but wide loads or stores, and the conversion
 *   a plain 2D read or sample                      only the steps that these need
 *   most other operations                          the same source, deciding as it runs
 *   the rest                                       image_routine_general
 *
 * The middle two call code for the texels of their format, since a copy of them for each format would take minutes to
 * compile. Only the formats of video get a sampler of their own. */
#include "runtime/image/vector_sample.h"

enum {
    PLAIN_2D = 2 << TUFF_IMAGE_DIMENSIONS_SHIFT,
    READ_2D = TUFF_IMAGE_READ | PLAIN_2D,
    WRITE_2D = TUFF_IMAGE_WRITE | PLAIN_2D,
    SAMPLE_2D = TUFF_IMAGE_SAMPLE | PLAIN_2D,
};

/* Returns the lanes whose integer coordinates are inside the image. */
SIMD_INLINE vint locate(const struct batch *batch, vuint *offsets)
{
    const struct tuff_image *image = batch->image;
    struct levels levels = levels_splat(batch, &batch->memory);
    vint inside = ~(vint){0};
    if (batch_has(batch, TUFF_IMAGE_LOD)) {
        levels = levels_find(batch, batch_word(batch, batch->at.lod));
        inside = batch_word(batch, batch->at.lod) < image->level_count;
    }
    *offsets = levels.start;
    SIMD_UNROLL
    for (unsigned axis = 0; axis < 3; axis++) {
        bool is_layer = axis == 2 && batch_has(batch, TUFF_IMAGE_LAYER);
        if (axis >= batch->at.dimensions && !is_layer)
            continue;
        vuint position = batch_word(batch, is_layer ? batch->at.layer : axis);
        inside &= position < levels.extent[axis];
        *offsets += position * levels.pitch[axis] * (axis == 2 ? image->samples : 1);
    }
    if (batch_has(batch, TUFF_IMAGE_SAMPLE_INDEX)) {
        vuint sample = batch_word(batch, batch->at.sample);
        inside &= sample < image->samples;
        *offsets += sample * levels.pitch[2];
    }
    return inside;
}

SIMD_INLINE struct texels read_batch(const struct batch *batch)
{
    vuint offsets;
    vint inside = locate(batch, &offsets);
    struct texels texels = batch_fetch(batch, offsets, batch->live & simd_bits(inside));
    SIMD_UNROLL
    for (unsigned c = 0; c < 4; c++) {
        if (batch->format->channels[c].bits)
            texels.w[c] &= (vuint)inside;
    }
    return texels;
}

SIMD_INLINE struct texels batch_texels(const struct batch *batch)
{
    struct texels texels;
    SIMD_UNROLL
    for (unsigned c = 0; c < 4; c++)
        texels.w[c] = batch_word(batch, batch->at.texel + c);
    return texels;
}

SIMD_INLINE void write_batch(const struct batch *batch)
{
    vuint offsets;
    vint inside = locate(batch, &offsets);
    struct texels texels = batch_texels(batch);
    batch->code->store(batch->format, &batch->memory, offsets, batch->live & simd_bits(inside), &texels);
}

/* The third tier */

SIMD_INLINE bool sampler_is_plain(const struct tuff_sampler *sampler)
{
    return sampler->reduction == TUFF_REDUCE_AVERAGE && !sampler->converts &&
           sampler->min_filter != TUFF_FILTER_CUBIC && sampler->mag_filter != TUFF_FILTER_CUBIC;
}

static bool can_run(const struct tuff_call *call)
{
    const struct tuff_image *image = call->context[0];
    const struct tuff_sampler *sampler = call->context[1];
    uint32_t operation = call->operation;
    unsigned action = operation & TUFF_IMAGE_ACTION_MASK;
    if (operation & TUFF_IMAGE_HIGH_WORDS || action == TUFF_IMAGE_QUERY_LOD)
        return false;
    if (action == TUFF_IMAGE_READ || action == TUFF_IMAGE_WRITE)
        return action == TUFF_IMAGE_READ || texels_can_encode(&formats[image->format]);

    /* A shader may ask for layers or faces that the view does not have in every level. */
    bool has_slices =
        !(image->flags & TUFF_IMAGE_VOLUME) && image->extent[2] >= (operation & TUFF_IMAGE_CUBE ? CUBE_FACES : 1);
    return sampler_is_plain(sampler) && (has_slices || !(operation & (TUFF_IMAGE_CUBE | TUFF_IMAGE_LAYER))) &&
           (sampler->max_anisotropy <= 1 || !(operation & TUFF_IMAGE_GRADIENTS));
}

/* Returns the lanes that are left for the general routine. */
SIMD_INLINE unsigned run_batch(const struct batch *batch)
{
    unsigned action = batch->call.operation & TUFF_IMAGE_ACTION_MASK;
    if (action == TUFF_IMAGE_WRITE) {
        write_batch(batch);
        return 0;
    }

    struct texels texels;
    vint beyond = {0};
    if (action == TUFF_IMAGE_READ) {
        texels = read_batch(batch);
    } else {
        struct points points = points_find(batch);
        texels = action == TUFF_IMAGE_GATHER ? vector_gather(batch, &points) : vector_sample(batch, &points);
        beyond = points.beyond;
    }
    if (action != TUFF_IMAGE_GATHER && batch->image->flags & TUFF_IMAGE_SWIZZLED) {
        const struct texels stored = texels;
        for (unsigned c = 0; c < 4; c++)
            texels.w[c] = batch_component(batch, &stored, c);
    }
    batch_output(batch, texels);
    return batch_has(batch, TUFF_IMAGE_CUBE) ? batch->live & simd_bits(beyond) : 0;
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

static __attribute__((noinline, nonnull)) void run_any_operation(const struct tuff_call *call,
                                                                 const struct texel_code *code)
{
    if (!can_run(call)) {
        image_routine_general(call);
        return;
    }
    if (call->lanes < SIMD_LANES) {
        run_widened(call);
        return;
    }

    const struct tuff_image *image = call->context[0];
    struct batch batch = batch_begin(call, &formats[image->format], call->operation);
    batch.code = code;
    if (image->level_count > 1)
        batch.memory.size = (uint32_t)(image->planes->data + image->planes->size - batch.memory.data);
    struct tuff_call rest = *call;
    rest.mask = 0;
    for (; batch_find_live(&batch); batch.first += SIMD_LANES)
        rest.mask |= (uint64_t)run_batch(&batch) << batch.first;
    if (rest.mask)
        image_routine_general(&rest);
}

/* The first two tiers */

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
    struct batch batch = batch_begin(call, format, operation);
    for (; batch.first < batch.call.lanes; batch.first += SIMD_LANES, row += (size_t)SIMD_LANES * format->bytes) {
        if (operation == READ_2D)
            batch_output(&batch, texels_decode(format, texels_load_row(format, row)));
        else
            texels_store_row(format, row, texels_encode(format, batch_texels(&batch)));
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

/* Whether sampling without a level of detail reads the first level, and with the filter for magnification. */
SIMD_INLINE bool samples_first_level(const struct tuff_image *image, const struct tuff_sampler *sampler)
{
    return (sampler->lod_bias <= 0 && sampler->min_lod <= 0) ||
           (image->level_count == 1 && sampler->min_filter == sampler->mag_filter);
}

SIMD_INLINE bool is_usual_sample(const struct tuff_call *call)
{
    return is_usual(call, SAMPLE_2D) && sampler_is_plain(call->context[1]) &&
           samples_first_level(call->context[0], call->context[1]);
}

SIMD_INLINE void sample_2d(const struct tuff_call *call, const struct format *format, const struct texel_code *code)
{
    struct batch batch = batch_begin(call, format, SAMPLE_2D);
    batch.code = code;
    const struct levels levels = levels_splat(&batch, &batch.memory);
    bool linear = !format_is_integer(format) && batch.sampler->mag_filter == TUFF_FILTER_LINEAR;
    for (; batch_find_live(&batch); batch.first += SIMD_LANES) {
        struct points points = points_find(&batch);
        batch_output(&batch,
                     linear ? vector_linear(&batch, &levels, &points) : vector_nearest(&batch, &levels, &points));
    }
}

static __attribute__((noinline, nonnull)) void run_scattered(const struct tuff_call *call,
                                                             const struct texel_code *code)
{
    const struct tuff_image *image = call->context[0];
    const struct format *format = &formats[image->format];
    if (is_usual(call, READ_2D)) {
        struct batch batch = batch_begin(call, format, READ_2D);
        for (batch.code = code; batch_find_live(&batch); batch.first += SIMD_LANES)
            batch_output(&batch, read_batch(&batch));
    } else if (is_usual_sample(call)) {
        sample_2d(call, format, code);
    } else {
        run_any_operation(call, code);
    }
}

/* The copies for each format */

#define DEFINE_TEXEL_CODE(NAME, row)                                                                                   \
    static void load_##NAME(const struct format *format, const struct surface *memory, vuint offsets, unsigned wanted, \
                            struct texels *texels)                                                                     \
    {                                                                                                                  \
        *texels = texels_decode(row, texels_load(row, memory, offsets, wanted));                                       \
    }                                                                                                                  \
    static void store_##NAME(const struct format *format, const struct surface *memory, vuint offsets,                 \
                             unsigned wanted, const struct texels *texels)                                             \
    {                                                                                                                  \
        texels_store(row, memory, offsets, wanted, texels_encode(row, *texels));                                       \
    }                                                                                                                  \
    static const struct texel_code code_##NAME = {load_##NAME, store_##NAME};

DEFINE_TEXEL_CODE(any, format)

static void run_any_format(const struct tuff_call *call)
{
    run_scattered(call, &code_any);
}

#define VIDEO_FORMATS(X) X(R8_UNORM) X(R8G8_UNORM) X(R8G8B8A8_UNORM) X(R16_UNORM)
#define COMMON_FORMATS(X)                                                                               \
    X(R8_UINT)                                                                                          \
    X(R8G8B8A8_SRGB) X(B8G8R8A8_UNORM) X(R16_UINT) X(R16G16_UNORM) X(R16G16B16A16_SFLOAT) X(R32_SFLOAT) \
        X(R32G32B32A32_SFLOAT)

#define DEFINE_ROUTINE(NAME, otherwise)                  \
    static void run_##NAME(const struct tuff_call *call) \
    {                                                    \
        if (!try_row(call, &row_##NAME))                 \
            otherwise(call, &code_##NAME);               \
    }

#define X(NAME)                                                \
    static const struct format row_##NAME = FORMAT_ROW_##NAME; \
    DEFINE_TEXEL_CODE(NAME, &row_##NAME)
VIDEO_FORMATS(X)
COMMON_FORMATS(X)
#undef X

/* Apart from the path for rows, which would otherwise pay for the sampler's stack frame. */
#define X(NAME)                                                                                                      \
    static __attribute__((noinline)) void sample_##NAME(const struct tuff_call *call, const struct texel_code *code) \
    {                                                                                                                \
        if (is_usual_sample(call))                                                                                   \
            sample_2d(call, &row_##NAME, NULL);                                                                      \
        else                                                                                                         \
            run_scattered(call, code);                                                                               \
    }                                                                                                                \
    DEFINE_ROUTINE(NAME, sample_##NAME)
VIDEO_FORMATS(X)
#undef X

#define X(NAME) DEFINE_ROUTINE(NAME, run_scattered)
COMMON_FORMATS(X)
#undef X

tuff_routine VECTOR_ROUTINE(enum format_id format);

tuff_routine VECTOR_ROUTINE(enum format_id format)
{
    switch (format) {
#define X(NAME) \
    case FORMAT_##NAME: return run_##NAME;
        VIDEO_FORMATS(X)
        COMMON_FORMATS(X)
#undef X
    default: return run_any_format;
    }
}
