/* Reads the texels around a point and combines them, one axis after the other. */
#include "runtime/image/filter.h"

#include <math.h>
#include <string.h>

#include "runtime/image/cube.h"

enum { MAX_SPAN = 4, BORDER = -1 };

struct source filter_source(const struct lookup *lookup, const float coordinates[3], unsigned level)
{
    const struct tuff_image *image = lookup->image;
    struct source source = {lookup, &formats[image->format], surface_of_level(image, level), .x_step = 1};
    bool cube = lookup->operation & TUFF_IMAGE_CUBE;
    memcpy(source.point, coordinates, sizeof source.point);
    if (cube)
        source.face = cube_project(coordinates, source.point);

    /* A corner-sampled image is a conventional one that is half a texel larger on each side. */
    float margin = image->flags & TUFF_IMAGE_CORNER_SAMPLED ? 0.5F : 0;
    for (unsigned axis = 0; axis < lookup->dimensions; axis++) {
        float scale = lookup->sampler->unnormalized ? 1 : filter_scale(image, source.surface.extent[axis]);
        source.point[axis] = source.point[axis] * scale + margin;
    }

    if (lookup->operation & TUFF_IMAGE_LAYER) {
        uint32_t faces = cube ? CUBE_FACES : 1;
        uint32_t last = MAX(source.surface.extent[2] / faces, 1) - 1;
        source.slice = faces * (uint32_t)lrintf(sample_clamp(lookup->layer, 0, (float)last));
    }
    return source;
}

static int32_t modulo(int32_t i, int32_t size)
{
    int32_t rest = i % size;
    return rest < 0 ? rest + size : rest;
}

static int32_t mirror(int32_t i)
{
    return i < 0 ? -1 - i : i;
}

static int32_t wrap(VkSamplerAddressMode mode, int32_t i, int32_t size)
{
    switch (mode) {
    case VK_SAMPLER_ADDRESS_MODE_REPEAT: return modulo(i, size);
    case VK_SAMPLER_ADDRESS_MODE_MIRRORED_REPEAT: return size - 1 - mirror(modulo(i, 2 * size) - size);
    case VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER: return i < 0 || i >= size ? BORDER : i;
    case VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE: return MIN(mirror(i), size - 1);
    default: return MIN(MAX(i, 0), size - 1);
    }
}

static union texel compare_depth(const struct source *source, union texel texel)
{
    const struct lookup *lookup = source->lookup;
    if (!(lookup->operation & TUFF_IMAGE_COMPARE))
        return texel;
    float reference = lookup->reference;
    if (source->format->numeric == FORMAT_UNORM)
        reference = sample_clamp(reference, 0, 1);

    /* A VkCompareOp has a bit each for less, equal and greater. */
    unsigned op = lookup->sampler->compare;
    float depth = texel.f[0];
    bool passes = reference < depth    ? op & VK_COMPARE_OP_LESS
                  : reference == depth ? op & VK_COMPARE_OP_EQUAL
                  : reference > depth  ? op & VK_COMPARE_OP_GREATER
                                       : sample_passes_unordered(op);
    texel.f[0] = passes;
    return texel;
}

static union texel read_texel(const struct source *source, int32_t x, int32_t y, uint32_t slice)
{
    /* A shader may take a view for a cube that is none. */
    const struct surface *surface = &source->surface;
    if ((uint32_t)y >= surface->extent[1] || slice >= surface->extent[2])
        return texel_blank(source->format);
    uint32_t column = (uint32_t)x * source->x_step;
    if (source->lookup->operation & TUFF_IMAGE_RESIDENCY)
        *source->lookup->misses |=
            !texel_is_resident(source->lookup->image, texel_block(surface, source->format, column, (uint32_t)y, slice));
    return compare_depth(source, texel_load(surface, source->format, column, (uint32_t)y, slice));
}

static union texel read_face(const struct source *source, int32_t x, int32_t y)
{
    unsigned face = cube_fold(source->face, (int32_t)source->surface.extent[0], &x, &y);
    return read_texel(source, x, y, source->slice + face);
}

/* "Cube Map Edge Handling" */
static union texel tap_cube(const struct source *source, int32_t x, int32_t y, bool seamless)
{
    int32_t size = (int32_t)source->surface.extent[0];
    int32_t inner_x = wrap(VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE, x, size);
    int32_t inner_y = wrap(VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_EDGE, y, size);
    bool corner = x != inner_x && y != inner_y;
    if (!seamless || (corner && format_is_integer(source->format)))
        return read_face(source, inner_x, inner_y);
    if (!corner)
        return read_face(source, x, y);

    const union texel three[] = {read_face(source, inner_x, inner_y), read_face(source, x, inner_y),
                                 read_face(source, inner_x, y)};
    return filter_reduce(source->lookup->sampler->reduction, three, (float[]){1 / 3.0F, 1 / 3.0F, 1 / 3.0F}, 3);
}

static union texel tap(const struct source *source, const int32_t position[3], bool seamless)
{
    const struct lookup *lookup = source->lookup;
    if (lookup->operation & TUFF_IMAGE_CUBE && !lookup->sampler->has_seams)
        return tap_cube(source, position[0], position[1], seamless);

    int32_t wrapped[3] = {0, 0, (int32_t)(source->slice + source->face)};
    for (unsigned axis = 0; axis < lookup->dimensions; axis++) {
        wrapped[axis] = wrap(lookup->sampler->address[axis], position[axis], (int32_t)source->surface.extent[axis]);
        if (wrapped[axis] == BORDER)
            return compare_depth(source, texel_of_channels(source->format, lookup->sampler->border));
    }
    return read_texel(source, wrapped[0], wrapped[1], (uint32_t)wrapped[2]);
}

union texel filter_tap(const struct source *source, int32_t x, int32_t y)
{
    return tap(source, (int32_t[]){x, y, 0}, false);
}

/* The texels that a filter reads along one axis. */
struct span {
    int32_t first;
    unsigned count;
    float weights[MAX_SPAN];
};

void filter_cubic_weights(unsigned kind, float t, float weights[4])
{
    /* In the order of VkCubicFilterWeightsQCOM. Row `k` has the coefficients of t^k. */
    static const struct {
        float divisor, rows[4][MAX_SPAN];
    } splines[] = {
        {2, {{0, 2, 0, 0}, {-1, 0, 1, 0}, {2, -5, 4, -1}, {-1, 3, -3, 1}}},
        /* The specification ends this one in 1, with which the weights would not add up to one. */
        {2, {{0, 2, 0, 0}, {-2, 0, 2, 0}, {4, -4, 2, -2}, {-2, 2, -2, 2}}},
        {6, {{1, 4, 1, 0}, {-3, 0, 3, 0}, {3, -6, 3, 0}, {-1, 3, -3, 1}}},
        {18, {{1, 16, 1, 0}, {-9, 0, 9, 0}, {15, -36, 27, -6}, {-7, 21, -21, 7}}},
    };
    const float (*rows)[MAX_SPAN] = splines[kind].rows;
    for (unsigned i = 0; i < MAX_SPAN; i++)
        weights[i] = (rows[0][i] + t * (rows[1][i] + t * (rows[2][i] + t * rows[3][i]))) / splines[kind].divisor;
}

static struct span find_span(const struct source *source, unsigned axis, enum tuff_filter filter)
{
    const struct lookup *lookup = source->lookup;
    if (axis >= lookup->dimensions)
        return (struct span){0, 1, {1}};

    float point = source->point[axis] - (filter == TUFF_FILTER_NEAREST ? 0 : 0.5F);
    point = sample_within_reach(point);
    float whole = floorf(point);
    float t = point - whole;
    int32_t first = (int32_t)whole + lookup->offsets[axis];
    if (filter == TUFF_FILTER_NEAREST)
        return (struct span){first, 1, {1}};
    if (filter == TUFF_FILTER_LINEAR && t == 0 && lookup->operation & TUFF_IMAGE_RESIDENCY)
        return (struct span){first, 1, {1}}; /* a texel without weight need not be resident */
    if (filter == TUFF_FILTER_LINEAR)
        return (struct span){first, 2, {1 - t, t}};

    struct span span = {first - 1, MAX_SPAN};
    filter_cubic_weights(lookup->sampler->cubic_weights, t, span.weights);
    return span;
}

union texel filter_reduce(enum tuff_reduction reduction, const union texel *texels, const float *weights,
                          unsigned count)
{
    union texel result = texels[0];
    bool has_result = weights[0] != 0;
    for (unsigned i = 1; i < count; i++) {
        if (weights[i] == 0)
            continue;
        for (unsigned c = 0; c < 4; c++) {
            float value = texels[i].f[c];
            if (reduction == TUFF_REDUCE_MIN)
                result.f[c] = has_result ? fminf(result.f[c], value) : value;
            else if (reduction == TUFF_REDUCE_MAX)
                result.f[c] = has_result ? fmaxf(result.f[c], value) : value;
            else if (value != texels[0].f[c]) /* as differences, so that equal texels give just their value */
                result.f[c] += weights[i] * (value - texels[0].f[c]);
        }
        has_result = true;
    }
    return result;
}

static union texel reduce_box(enum tuff_reduction reduction, const struct span spans[3], const union texel *box)
{
    union texel partial[MAX_SPAN * MAX_SPAN];
    unsigned count = spans[0].count * spans[1].count * spans[2].count;
    for (unsigned axis = 0; axis < 3; axis++) {
        const struct span *span = &spans[axis];
        if (span->count == 1)
            continue;
        count /= span->count;
        for (size_t i = 0; i < count; i++)
            partial[i] = filter_reduce(reduction, &box[i * span->count], span->weights, span->count);
        box = partial;
    }
    return box[0];
}

static void read_box(const struct source *source, const struct span spans[3], union texel *box)
{
    for (unsigned k = 0; k < spans[2].count; k++) {
        for (unsigned j = 0; j < spans[1].count; j++) {
            for (unsigned i = 0; i < spans[0].count; i++) {
                const int32_t position[] = {spans[0].first + (int32_t)i, spans[1].first + (int32_t)j,
                                            spans[2].first + (int32_t)k};
                *box++ = tap(source, position, spans[0].count > 1);
            }
        }
    }
}

union texel filter_texels(const struct source *source, enum tuff_filter filter)
{
    const struct span spans[] = {find_span(source, 0, filter), find_span(source, 1, filter),
                                 find_span(source, 2, filter)};
    union texel box[MAX_SPAN * MAX_SPAN * MAX_SPAN];
    read_box(source, spans, box);

    enum tuff_reduction reduction = source->lookup->sampler->reduction;
    union texel result = reduce_box(reduction, spans, box);
    if (reduction == TUFF_REDUCE_AVERAGE_CLAMPED && filter == TUFF_FILTER_CUBIC) {
        union texel low = reduce_box(TUFF_REDUCE_MIN, spans, box);
        union texel high = reduce_box(TUFF_REDUCE_MAX, spans, box);
        for (unsigned c = 0; c < 4; c++)
            result.f[c] = sample_clamp(result.f[c], low.f[c], high.f[c]);
    }
    return result;
}

void filter_square(const struct source *source, union texel square[4])
{
    const struct span spans[] = {{find_span(source, 0, TUFF_FILTER_LINEAR).first, 2},
                                 {find_span(source, 1, TUFF_FILTER_LINEAR).first, 2},
                                 {0, 1}};
    read_box(source, spans, square);
}
