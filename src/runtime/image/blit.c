/* Each destination texel is the source, filtered at the place that its centre maps to, and clamped at the edges. */
#include "runtime/image/blit.h"

#include <math.h>

#include "runtime/image/filter.h"
#include "runtime/image/texel.h"

struct interval {
    uint32_t first, count;
};

/* The texels around a place on one axis. */
struct taps {
    unsigned count;
    uint32_t at[4];
    float weights[4];
};

static uint32_t clamp_to(double value, uint32_t most)
{
    return (uint32_t)fmin(fmax(value, 0), most);
}

static struct interval written(const struct image_blit *blit, int axis)
{
    const struct blit_side *to = &blit->to;
    uint32_t a = clamp_to(to->corners[0][axis], to->surface.extent[axis]);
    uint32_t b = clamp_to(to->corners[1][axis], to->surface.extent[axis]);
    return (struct interval){MIN(a, b), MAX(a, b) - MIN(a, b)};
}

static struct taps find_taps(const struct image_blit *blit, int axis, uint32_t target)
{
    double from = blit->from.corners[0][axis];
    double to = blit->to.corners[0][axis];
    double place = from + (target + 0.5 - to) * (blit->from.corners[1][axis] - from) / (blit->to.corners[1][axis] - to);
    place = blit->filter == TUFF_FILTER_NEAREST ? floor(place) : place - 0.5;
    double first = floor(place);
    float fraction = (float)(place - first);
    struct taps taps = {fraction == 0 ? 1 : 2, .weights = {1 - fraction, fraction}};
    if (blit->filter == TUFF_FILTER_CUBIC && axis < 2) {
        first--;
        taps.count = 4;
        filter_cubic_weights(blit->cubic_weights, fraction, taps.weights);
    }
    for (unsigned i = 0; i < taps.count; i++)
        taps.at[i] = clamp_to(first + i, blit->from.surface.extent[axis] - 1);
    return taps;
}

static union texel filter(const struct blit_side *from, const struct taps taps[3])
{
    union texel sum = {0};
    unsigned count = taps[0].count * taps[1].count * taps[2].count;
    for (unsigned i = 0; i < count; i++) {
        uint32_t at[3];
        float weight = 1;
        for (unsigned axis = 0, rest = i; axis < 3; rest /= taps[axis++].count) {
            at[axis] = taps[axis].at[rest % taps[axis].count];
            weight *= taps[axis].weights[rest % taps[axis].count];
        }
        if (weight == 0)
            continue;
        union texel texel = texel_load(&from->surface, &formats[from->format], at[0], at[1], at[2]);
        if (count == 1)
            return texel; /* which may be integers */
        for (unsigned c = 0; c < 4; c++)
            sum.f[c] += weight * texel.f[c];
    }
    return sum;
}

uint64_t image_blit_row_count(const struct image_blit *blit)
{
    return (uint64_t)written(blit, 1).count * written(blit, 2).count;
}

void image_blit_rows(const void *context, uint64_t begin, uint64_t end)
{
    const struct image_blit *blit = context;
    const struct format *format = &formats[blit->to.format];
    const struct interval box[] = {written(blit, 0), written(blit, 1), written(blit, 2)};
    for (uint64_t row = begin; row < end && box[1].count; row++) {
        uint32_t y = box[1].first + (uint32_t)(row % box[1].count);
        uint32_t z = box[2].first + (uint32_t)(row / box[1].count);
        struct taps taps[] = {[1] = find_taps(blit, 1, y), [2] = find_taps(blit, 2, z)};
        for (uint32_t x = box[0].first; x < box[0].first + box[0].count; x++) {
            taps[0] = find_taps(blit, 0, x);
            texel_encode(format, filter(&blit->from, taps), texel_block(&blit->to.surface, format, x, y, z));
        }
    }
}
