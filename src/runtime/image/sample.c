/* The level of detail, and the filtering between levels and along the axis of anisotropy. filter.c does the rest. */
#include "runtime/image/sample.h"

#include <math.h>

#include "runtime/image/cube.h"
#include "runtime/image/filter.h"
#include "runtime/image/ycbcr.h"

static float add_bias(const struct tuff_sampler *sampler, float base, float bias)
{
    return base + sample_clamp(sample_lod_from_fixed(sampler->lod_bias) + bias, -SAMPLE_MAX_BIAS, SAMPLE_MAX_BIAS);
}

struct footprint {
    float base, bias;
    unsigned taps, axis; /* along this gradient */
};

/* Not libm's, so that the vector routines can give the same bits. */
static float rough_log2(float value)
{
    int32_t bits = (union texel){.f = {value}}.i[0];
    float fraction = (float)(bits & 0x7fffff) * 0x1p-23F;
    return (float)((bits >> 23) - 127) + SAMPLE_LOG2_OF_ONE_PLUS(fraction);
}

/* In texels. A NaN counts as 0. */
static float squared_length(const struct lookup *lookup, const float *gradient)
{
    float on_face[3] = {0};
    if (lookup->operation & TUFF_IMAGE_CUBE) {
        cube_project_gradient(lookup->coordinates, gradient, on_face);
        gradient = on_face;
    }
    float sum = 0;
    for (unsigned axis = 0; axis < lookup->dimensions; axis++) {
        float texels = gradient[axis] * filter_scale(lookup->image, lookup->image->extent[axis]);
        sum += texels * texels;
    }
    return MAX(sum, 0);
}

/* "Scale Factor Operation" */
static struct footprint measure(const struct lookup *lookup)
{
    if (!(lookup->operation & TUFF_IMAGE_GRADIENTS))
        return (struct footprint){.base = lookup->lod, .taps = 1};

    const float squares[2] = {squared_length(lookup, lookup->gradients[0]),
                              squared_length(lookup, lookup->gradients[1])};
    unsigned axis = squares[1] > squares[0];
    /* Taps that lie closer than a texel add nothing. */
    float ratio = sqrtf(squares[axis] / MAX(squares[!axis], 1.0F));
    ratio = sample_clamp(ratio, 1, MAX(lookup->sampler->max_anisotropy, 1));
    unsigned taps = format_is_integer(&formats[lookup->image->format]) ? 1 : (unsigned)ceilf(ratio);
    return (struct footprint){0.5F * rough_log2(squares[axis]) - rough_log2(ratio), lookup->lod, taps, axis};
}

struct level_choice {
    unsigned level;
    float share; /* of the next level */
    enum tuff_filter filter;
};

static struct level_choice choose_levels(const struct lookup *lookup, const struct footprint *footprint)
{
    const struct tuff_image *image = lookup->image;
    const struct tuff_sampler *sampler = lookup->sampler;
    float lowest = MAX(lookup->min_lod, sample_lod_from_fixed(sampler->min_lod));
    float lod = sample_clamp(add_bias(sampler, footprint->base, footprint->bias), lowest,
                             sample_lod_from_fixed(sampler->max_lod));
    float level = sample_clamp(lod, image->min_level, (float)(image->level_count - 1));

    bool blends = !format_is_integer(&formats[image->format]);
    struct level_choice choice = {.level = (unsigned)level, .filter = TUFF_FILTER_NEAREST};
    float fraction = level - (float)choice.level;
    if (blends)
        choice.filter = lod > 0 ? sampler->min_filter : sampler->mag_filter;
    if (blends && sampler->linear_mips)
        choice.share = fraction;
    else
        choice.level += fraction > 0.5F;
    return choice;
}

static union texel sample_level(const struct lookup *lookup, const float coordinates[3], unsigned level,
                                enum tuff_filter filter)
{
    struct source source = filter_source(lookup, coordinates, level);
    return lookup->sampler->converts ? ycbcr_sample(&source, level, filter) : filter_texels(&source, filter);
}

static union texel sample_levels(const struct lookup *lookup, const float coordinates[3], struct level_choice choice)
{
    union texel pair[2] = {sample_level(lookup, coordinates, choice.level, choice.filter)};
    if (choice.share == 0)
        return pair[0];
    pair[1] = sample_level(lookup, coordinates, choice.level + 1, choice.filter);
    return filter_reduce(lookup->sampler->reduction, pair, (float[]){1 - choice.share, choice.share}, 2);
}

union texel sample_filtered(const struct lookup *lookup)
{
    struct footprint footprint = measure(lookup);
    struct level_choice choice = choose_levels(lookup, &footprint);
    union texel taps[SAMPLE_MAX_ANISOTROPY];
    float weights[SAMPLE_MAX_ANISOTROPY];
    for (unsigned i = 0; i < footprint.taps; i++) {
        float step = ((float)i + 0.5F) / (float)footprint.taps - 0.5F;
        float coordinates[3];
        for (unsigned axis = 0; axis < 3; axis++)
            coordinates[axis] =
                lookup->coordinates[axis] + (step == 0 ? 0 : step * lookup->gradients[footprint.axis][axis]);
        taps[i] = sample_levels(lookup, coordinates, choice);
        weights[i] = 1 / (float)footprint.taps;
    }
    union texel texel = filter_reduce(lookup->sampler->reduction, taps, weights, footprint.taps);
    return sample_present(lookup->image, lookup->operation, texel);
}

union texel sample_gather(const struct lookup *lookup)
{
    static const uint8_t order[4] = {2, 3, 1, 0};
    if (lookup->image->min_level)
        return (union texel){0};
    struct source source = filter_source(lookup, lookup->coordinates, 0);
    union texel square[4];
    filter_square(&source, square);

    unsigned component = lookup->operation >> TUFF_IMAGE_COMPONENT_SHIFT & 3;
    union texel result;
    for (unsigned i = 0; i < 4; i++)
        result.u[i] = sample_present(lookup->image, lookup->operation, square[order[i]]).u[component];
    return result;
}

union texel sample_query_lod(const struct lookup *lookup)
{
    struct footprint footprint = measure(lookup);
    struct level_choice choice = choose_levels(lookup, &footprint);
    return (union texel){.f = {(float)choice.level + choice.share, add_bias(lookup->sampler, footprint.base, 0)}};
}

union texel sample_present(const struct tuff_image *image, uint32_t operation, union texel texel)
{
    const struct format *format = &formats[image->format];
    uint32_t one = format_one(format);
    if (operation & TUFF_IMAGE_HIGH_WORDS) {
        one = 0;
        texel = (union texel){.u = {format_is_64_bit(format) ? texel.u[1] : 0}};
    } else if (format_is_64_bit(format)) {
        texel = (union texel){.u = {texel.u[0], 0, 0, one}};
    }
    return image->flags & TUFF_IMAGE_SWIZZLED ? texel_swizzle(texel, image->swizzle, one) : texel;
}
