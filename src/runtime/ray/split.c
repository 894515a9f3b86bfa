/* Each item goes into a bin along each axis, by its centre. Of the planes between bins, the one is taken for which the
 * two sides have the least sum of surface area times leaves. */
#include "runtime/ray/split.h"

#include "util/macros.h"

/* A split that is being made. */
struct split {
    const struct span *span;
    struct split_crew *crew;
    quad low, scale; /* from a centre to its bins */
    unsigned bin_count;
    unsigned axis;
    int first_right; /* the bin with which the second half starts; 0 if no plane has items on both sides */
    uint32_t left_count;
};

static inline quad_int bins_of(const struct split *split, const struct item *item)
{
    quad place = quad_max((item_centre(item) - split->low) * split->scale, quad_of(0)); /* it may be a NaN */
    return __builtin_convertvector(quad_min(place, quad_of((float)(split->bin_count - 1))), quad_int);
}

static void bins_fill(const struct split *split, const struct item *items, uint32_t count, struct bins *bins)
{
    for (unsigned bin = 0; bin < split->bin_count; bin++) {
        bins->boxes[bin][0] = bins->boxes[bin][1] = bins->boxes[bin][2] = box_empty();
        memset(bins->counts[bin], 0, sizeof bins->counts[bin]);
    }
    const struct split own = *split; /* which the stores below cannot change */
    for (const struct item *item = items; item < items + count; item++) {
        quad_int bin = bins_of(&own, item);
        const struct box box = item->box;
#pragma GCC unroll 3
        for (unsigned axis = 0; axis < 3; axis++) {
            box_add(&bins->boxes[bin[axis]][axis], box);
            bins->counts[bin[axis]][axis]++;
        }
    }
}

/* The bins on one side of a plane, for each axis. */
struct side {
    struct box boxes[3];
    quad_int counts;
};

/* Takes in a bin, and returns the side's cost for each axis: a NaN while it is empty. */
static inline quad side_grow(struct side *side, const struct bins *bins, unsigned bin, unsigned leaf_shift)
{
    quad sizes[3];
#pragma GCC unroll 3
    for (unsigned axis = 0; axis < 3; axis++) {
        /* NOLINTNEXTLINE(clang-analyzer-security.ArrayBound): a split has no more bins than there is room for. */
        box_add(&side->boxes[axis], bins->boxes[bin][axis]);
        sizes[axis] = side->boxes[axis].high - side->boxes[axis].low;
    }
    side->counts += (quad_int)quad_load(bins->counts[bin]);
    quad x = {sizes[0][0], sizes[1][0], sizes[2][0]}, y = {sizes[0][1], sizes[1][1], sizes[2][1]};
    quad z = {sizes[0][2], sizes[1][2], sizes[2][2]};
    quad_int leaves = (side->counts + (1 << leaf_shift) - 1) >> leaf_shift;
    return (x * (y + z) + y * z) * __builtin_convertvector(leaves, quad);
}

static void choose_plane(struct split *split, const struct bins *bins, unsigned leaf_shift)
{
    const struct side none = {{box_empty(), box_empty(), box_empty()}};
    quad right_costs[SPLIT_BINS], least = quad_of(INFINITY);
    quad_int best = {0};
    struct side side = none;
    for (unsigned bin = split->bin_count - 1; bin > 0; bin--)
        right_costs[bin] = side_grow(&side, bins, bin, leaf_shift);
    side = none;
    for (unsigned bin = 1; bin < split->bin_count; bin++) {
        quad cost = side_grow(&side, bins, bin - 1, leaf_shift) + right_costs[bin];
        quad_int is_better = cost < least;
        best = (best & ~is_better) | ((int)bin & is_better);
        least = quad_min(cost, least);
    }
    split->axis = least[1] < least[0] ? 1 : 0;
    split->axis = least[2] < least[split->axis] ? 2 : split->axis;
    split->first_right = best[split->axis];
}

static inline void swap_items(struct item *a, struct item *b)
{
    struct item kept = *a;
    *a = *b;
    *b = kept;
}

/* Which way an item goes cannot be predicted, so nothing branches on it. */
static void partition(const struct split *split, struct item *items, uint32_t count, struct span halves[2])
{
    const struct split own = *split;
    struct item *middle = items;
    for (struct item *item = items; item < items + count; item++) {
        unsigned goes_left = quad_bits(bins_of(&own, item) < own.first_right) >> own.axis & 1;
        swap_items(item, middle);
        middle += goes_left;
    }
    struct span left = span_empty(items), right = span_empty(middle);
    for (const struct item *item = items; item < middle; item++)
        span_add(&left, item);
    for (const struct item *item = middle; item < items + count; item++)
        span_add(&right, item);
    halves[0] = left;
    halves[1] = right;
}

/* On all cores */

static uint32_t chunk_start(const struct split *split, uint64_t chunk)
{
    return (uint32_t)(split->span->count * chunk / SPLIT_CHUNKS);
}

static void fill_chunks(const void *context, uint64_t begin, uint64_t end)
{
    const struct split *split = context;
    for (uint64_t i = begin; i < end; i++)
        bins_fill(split, split->span->items + chunk_start(split, i), chunk_start(split, i + 1) - chunk_start(split, i),
                  &split->crew->chunks[i].bins);
}

static void partition_chunks(const void *context, uint64_t begin, uint64_t end)
{
    const struct split *split = context;
    for (uint64_t i = begin; i < end; i++)
        partition(split, split->span->items + chunk_start(split, i), chunk_start(split, i + 1) - chunk_start(split, i),
                  split->crew->chunks[i].halves);
}

static void share_chunks(const struct split *split, void (*run)(const void *context, uint64_t begin, uint64_t end))
{
    executor_for(split->crew->executor, SPLIT_CHUNKS, split->span->count / SPLIT_CHUNKS * sizeof(struct item), run,
                 split);
}

static void fill_together(const struct split *split, struct bins *bins)
{
    share_chunks(split, fill_chunks);
    *bins = split->crew->chunks[0].bins;
    for (const struct split_chunk *chunk = split->crew->chunks + 1; chunk < split->crew->chunks + SPLIT_CHUNKS;
         chunk++) {
        for (unsigned bin = 0; bin < split->bin_count; bin++) {
            for (unsigned axis = 0; axis < 3; axis++) {
                box_add(&bins->boxes[bin][axis], chunk->bins.boxes[bin][axis]);
                bins->counts[bin][axis] += chunk->bins.counts[bin][axis];
            }
        }
    }
}

/* The items of one half of a chunk that lie on the wrong side of the whole span's middle. */
struct strays {
    struct item *first;
    uint64_t count;
};

static struct strays strays_in(const struct split *split, unsigned chunk, unsigned half)
{
    const struct span *own = &split->crew->chunks[chunk].halves[half];
    struct item *middle = split->span->items + split->left_count;
    struct item *first = half == 0 ? MAX(own->items, middle) : own->items;
    struct item *end = half == 0 ? own->items + own->count : MIN(own->items + own->count, middle);
    return (struct strays){first, first < end ? (uint64_t)(end - first) : 0};
}

/* Those from stray `number` of a half on, to the end of its chunk. */
static struct strays strays_from(const struct split *split, unsigned half, uint64_t number)
{
    for (unsigned chunk = 0;; chunk++) {
        struct strays strays = strays_in(split, chunk, half);
        if (number < strays.count)
            return (struct strays){strays.first + number, strays.count - number};
        number -= strays.count;
    }
}

static void swap_strays(const void *context, uint64_t begin, uint64_t end)
{
    while (begin < end) {
        struct strays left = strays_from(context, 0, begin), right = strays_from(context, 1, begin);
        uint64_t count = MIN(MIN(left.count, right.count), end - begin);
        for (uint64_t i = 0; i < count; i++)
            swap_items(left.first + i, right.first + i);
        begin += count;
    }
}

static void partition_together(struct split *split, struct span halves[2])
{
    share_chunks(split, partition_chunks);
    for (unsigned half = 0; half < 2; half++) {
        halves[half] = span_empty(split->span->items + (half ? halves[0].count : 0));
        for (unsigned chunk = 0; chunk < SPLIT_CHUNKS; chunk++)
            span_join(&halves[half], &split->crew->chunks[chunk].halves[half]);
    }
    split->left_count = halves[0].count;
    uint64_t stray_count = 0;
    for (unsigned chunk = 0; chunk < SPLIT_CHUNKS; chunk++)
        stray_count += strays_in(split, chunk, 0).count;
    executor_for(split->crew->executor, stray_count, 2 * sizeof(struct item), swap_strays, split);
}

void span_halve(const struct span *span, struct span halves[2])
{
    halves[0] = span_empty(span->items);
    halves[1] = span_empty(span->items + span->count / 2);
    for (uint32_t i = 0; i < span->count; i++)
        span_add(&halves[i >= span->count / 2], &span->items[i]);
}

void span_split(const struct span *span, unsigned leaf_shift, struct split_crew *crew, struct span halves[2])
{
    struct split split = {span, crew, span->centres.low, .bin_count = MIN(4 + span->count / 16, SPLIT_BINS)};
    split.scale = quad_point((float)split.bin_count / (span->centres.high - span->centres.low));
    struct bins bins;
    if (crew)
        fill_together(&split, &bins);
    else
        bins_fill(&split, span->items, span->count, &bins);
    choose_plane(&split, &bins, leaf_shift);
    if (!split.first_right)
        span_halve(span, halves);
    else if (crew)
        partition_together(&split, halves);
    else
        partition(&split, span->items, span->count, halves);
}
