/* The specification's "Weight Image Sampling", "Block Matching" and "Box Filter Sampling". */
#include "runtime/image/process.h"

#include <math.h>
#include <string.h>

#include "runtime/image/filter.h"

/* The weighted sum of some texels; or the least or the greatest of those that have any weight. */
struct total {
    enum tuff_reduction reduction;
    bool has_any;
    union texel value;
};

static void total_add(struct total *total, union texel texel, float weight)
{
    if (weight == 0)
        return;
    for (unsigned c = 0; c < 4; c++) {
        float *value = &total->value.f[c];
        if (total->reduction == TUFF_REDUCE_MIN)
            *value = total->has_any ? fminf(*value, texel.f[c]) : texel.f[c];
        else if (total->reduction == TUFF_REDUCE_MAX)
            *value = total->has_any ? fmaxf(*value, texel.f[c]) : texel.f[c];
        else
            *value += weight * texel.f[c];
    }
    total->has_any = true;
}

/* The components that the format lacks are not summed. */
static union texel present(const struct source *source, union texel sum)
{
    return sample_present(source->lookup->image, 0, texel_of_channels(source->format, sum.u));
}

/* Weighted sampling */

static float read_weight(const struct tuff_image *image, uint32_t x, uint32_t y, uint32_t layer)
{
    struct surface surface = surface_of_level(image, 0);
    if (x >= surface.extent[0] || y >= surface.extent[1] || layer >= surface.extent[2])
        return 0;
    return texel_load(&surface, &formats[image->format], x, y, layer).f[0];
}

static float find_weight(const struct tuff_image *image, const uint32_t phase[2], uint32_t x, uint32_t y)
{
    uint32_t phases = 1U << image->weights.phase_bits;
    if (!image->weights.is_separable)
        return read_weight(image, x, y, phase[1] * phases + phase[0]);
    /* Each axis has a layer, in which groups of four weights follow each other phase by phase. */
    return read_weight(image, 4 * (x / 4 * phases + phase[0]) + x % 4, 0, 0) *
           read_weight(image, 4 * (y / 4 * phases + phase[1]) + y % 4, 0, 1);
}

static union texel sample_weighted(const struct source *source, const struct tuff_image *image)
{
    const struct tuff_weights *weights = &image->weights;
    const int32_t centre[2] = {weights->centre_x, weights->centre_y};
    uint32_t phases = 1U << weights->phase_bits, phase[2];
    int32_t first[2];
    for (unsigned axis = 0; axis < 2; axis++) {
        float point = sample_within_reach(source->point[axis]), shifted = point - 0.5F;
        first[axis] = (int32_t)floorf(point) - centre[axis];
        phase[axis] = MIN((uint32_t)((shifted - floorf(shifted)) * (float)phases), phases - 1);
    }
    struct total total = {source->lookup->sampler->reduction};
    for (uint32_t y = 0; y <= weights->last_y; y++)
        for (uint32_t x = 0; x <= weights->last_x; x++)
            total_add(&total, filter_tap(source, first[0] + (int32_t)x, first[1] + (int32_t)y),
                      find_weight(image, phase, x, y));
    return present(source, total.value);
}

/* The box filter */

/* The part of the texel `i` that lies in a box which starts within texel 0, as a share of the box. */
static float coverage(int32_t i, float start, float size)
{
    return (fminf((float)i + 1, start + size) - fmaxf((float)i, start)) / size;
}

static union texel filter_box(const struct source *source, const float asked[2])
{
    float size[2], start[2];
    int32_t first[2], count[2];
    for (unsigned axis = 0; axis < 2; axis++) {
        size[axis] = sample_clamp(asked[axis], 1, PROCESS_MAX_SIDE);
        float edge = sample_within_reach(source->point[axis] - size[axis] / 2);
        first[axis] = (int32_t)floorf(edge);
        start[axis] = edge - floorf(edge);
        count[axis] = (int32_t)ceilf(start[axis] + size[axis]);
    }
    struct total total = {source->lookup->sampler->reduction};
    for (int32_t y = 0; y < count[1]; y++)
        for (int32_t x = 0; x < count[0]; x++)
            total_add(&total, filter_tap(source, first[0] + x, first[1] + y),
                      coverage(x, start[0], size[0]) * coverage(y, start[1], size[1]));
    return present(source, total.value);
}

/* Block matching */

struct match {
    const struct source *target, *reference;
    int32_t target_at[2], reference_at[2], size[2];
    bool is_squared;
};

static union texel match_block(const struct match *match, int32_t right, int32_t down)
{
    struct total total = {match->target->lookup->sampler->reduction};
    for (int32_t y = 0; y < match->size[1]; y++) {
        for (int32_t x = 0; x < match->size[0]; x++) {
            union texel a = filter_tap(match->target, match->target_at[0] + right + x, match->target_at[1] + down + y);
            union texel b = filter_tap(match->reference, match->reference_at[0] + x, match->reference_at[1] + y);
            for (unsigned c = 0; c < 4; c++) {
                float difference = fabsf(a.f[c] - b.f[c]);
                a.f[c] = match->is_squared ? difference * difference : difference;
            }
            total_add(&total, a, 1);
        }
    }
    return present(match->target, total.value);
}

/* Of equal errors, the first counts, column by column. */
static union texel match_window(const struct match *match)
{
    const struct tuff_sampler *sampler = match->target->lookup->sampler;
    union texel best = {.f = {sampler->seeks_maximum ? -INFINITY : INFINITY}};
    for (int32_t x = 0; x < MIN(sampler->window[0], PROCESS_MAX_SIDE); x++) {
        for (int32_t y = 0; y < MIN(sampler->window[1], PROCESS_MAX_SIDE); y++) {
            float error = match_block(match, x, y).f[0];
            if (sampler->seeks_maximum ? error > best.f[0] : error < best.f[0])
                best = (union texel){.f = {error, (float)x, (float)y}};
        }
    }
    return best;
}

static union texel match_blocks(const struct source *target, const struct tuff_image *image, const uint32_t *in,
                                unsigned process)
{
    const struct lookup lookup = {.image = image, .sampler = target->lookup->sampler, .dimensions = 2};
    const struct source reference = filter_source(&lookup, lookup.coordinates, 0);
    struct match match = {target, &reference, .is_squared = process & TUFF_PROCESS_SQUARED};
    for (unsigned axis = 0; axis < 2; axis++) {
        match.target_at[axis] = (int32_t)sample_within_reach((float)(int32_t)in[axis]);
        match.reference_at[axis] = (int32_t)sample_within_reach((float)(int32_t)in[TUFF_PROCESS_IN_REFERENCE + axis]);
        match.size[axis] = (int32_t)MIN(in[TUFF_PROCESS_IN_SIZE + axis], PROCESS_MAX_SIDE);
    }
    process &= ~(unsigned)TUFF_PROCESS_SQUARED;
    if (process != TUFF_PROCESS_MATCH_GATHER)
        return process == TUFF_PROCESS_MATCH ? match_block(&match, 0, 0) : match_window(&match);
    union texel four;
    for (int32_t i = 0; i < 4; i++)
        four.f[i] = match_block(&match, i, 0).f[0];
    return four;
}

union texel image_process(const struct tuff_call *call, const uint32_t *in)
{
    unsigned process = call->operation >> TUFF_IMAGE_PROCESS_SHIFT;
    struct lookup lookup = {.image = call->context[0], .sampler = call->context[1], .dimensions = 2};
    if (process <= TUFF_PROCESS_BOX)
        memcpy(lookup.coordinates, in, 2 * sizeof(float));
    const struct source source = filter_source(&lookup, lookup.coordinates, 0);
    if (process == TUFF_PROCESS_BOX) {
        float size[2];
        memcpy(size, in + TUFF_PROCESS_IN_SIZE, sizeof size);
        return filter_box(&source, size);
    }

    uint64_t address;
    memcpy(&address, in + TUFF_PROCESS_IN_OTHER, sizeof address);
    const struct tuff_image *other = (const void *)(uintptr_t)address;
    if (!other->routine || formats[other->format].encoding == FORMAT_PLANAR)
        return (union texel){0};
    return process == TUFF_PROCESS_WEIGHTS ? sample_weighted(&source, other)
                                           : match_blocks(&source, other, in, process);
}
