/* The vector routines. This file is compiled once for each CPU level, with VECTOR_ROUTINE as the name of its one
 * exported function. There are three tiers, each handing what it can't do to the next:
 *
 *   a common format, a plain 2D operation   vector_plain.h, compiled for that format
 *   a plain format, most operations         decides as it runs, and calls code for the texels of its format
 *   the rest                                image_routine_general */
#include "runtime/image/vector_plain.h"
#include "runtime/image/vector_sample.h"

/* Returns the lanes whose integer coordinates are inside the image. */
SIMD_INLINE vint locate(const struct batch *batch, vuint *offsets)
{
    const struct tuff_image *image = batch->image;
    struct levels levels = levels_splat(batch, batch->memory);
    vint inside = ~(vint){0};
    if (batch_has(batch, TUFF_IMAGE_LOD)) {
        levels = levels_find(batch, batch_word(batch, batch_at(batch).lod));
        inside = batch_word(batch, batch_at(batch).lod) < image->level_count;
    }
    *offsets = levels.start;
    SIMD_UNROLL
    for (unsigned axis = 0; axis < 3; axis++) {
        bool is_layer = axis == 2 && batch_has(batch, TUFF_IMAGE_LAYER);
        if (axis >= batch_at(batch).dimensions && !is_layer)
            continue;
        vuint position = batch_word(batch, is_layer ? batch_at(batch).layer : axis);
        inside &= position < levels.extent[axis];
        *offsets += position * levels.pitch[axis] * (axis == 2 ? image->samples : 1);
    }
    if (batch_has(batch, TUFF_IMAGE_SAMPLE_INDEX)) {
        vuint sample = batch_word(batch, batch_at(batch).sample);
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

SIMD_INLINE void write_batch(const struct batch *batch)
{
    vuint offsets;
    vint inside = locate(batch, &offsets);
    struct texels texels = batch_texels(batch);
    batch->code->store(batch->format, batch->memory, offsets, batch->live & simd_bits(inside), &texels);
}

static bool can_run(const struct tuff_call *call)
{
    const struct tuff_image *image = call->context[0];
    const struct tuff_sampler *sampler = call->context[1];
    uint32_t operation = call->operation;
    unsigned action = operation & TUFF_IMAGE_ACTION_MASK;
    if (operation & (TUFF_IMAGE_HIGH_WORDS | TUFF_IMAGE_RESIDENCY) || action >= TUFF_IMAGE_QUERY_LOD)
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
    unsigned action = batch->operation & TUFF_IMAGE_ACTION_MASK;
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
    struct surface memory = surface_of_first_level(image);
    if (image->level_count > 1)
        memory.size = (uint32_t)(image->planes->data + image->planes->size - memory.data);
    struct batch batch = batch_begin(call, &formats[image->format], call->operation, &memory);
    batch.code = code;
    struct tuff_call rest = *call;
    rest.mask = 0;
    for (; batch_find_live(&batch); batch.first += SIMD_LANES)
        rest.mask |= (uint64_t)run_batch(&batch) << batch.first;
    if (rest.mask)
        image_routine_general(&rest);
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
    run_any_operation(call, &code_any);
}

#define COMMON_FORMATS(X)  \
    X(R8_UNORM)            \
    X(R8_UINT)             \
    X(R8G8_UNORM)          \
    X(R8G8B8A8_UNORM)      \
    X(R8G8B8A8_SRGB)       \
    X(B8G8R8A8_UNORM)      \
    X(R16_UNORM)           \
    X(R16_UINT)            \
    X(R16G16_UNORM)        \
    X(R16G16B16A16_SFLOAT) \
    X(R32_SFLOAT)          \
    X(R32G32B32A32_SFLOAT)

static
    __attribute__((noinline)) void run_left(const struct tuff_call *call, uint64_t left, const struct texel_code *code)
{
    struct tuff_call rest = *call;
    rest.mask = left;
    run_any_operation(&rest, code);
}

#define X(NAME)                                                \
    static const struct format row_##NAME = FORMAT_ROW_##NAME; \
    DEFINE_TEXEL_CODE(NAME, &row_##NAME)                       \
    static void run_##NAME(const struct tuff_call *call)       \
    {                                                          \
        uint64_t left = run_plain(call, &row_##NAME);          \
        if (left)                                              \
            run_left(call, left, &code_##NAME);                \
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
