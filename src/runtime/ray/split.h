/* Divides primitives in two, by the surface area heuristic over bins. */
#pragma once

#include "runtime/executor.h"
#include "runtime/ray/vectors.h"

/* A primitive's box. The fourth lanes hold the bits of its geometry's index and of its own. */
struct item {
    struct box box;
};

static inline struct item item_make(struct box box, uint32_t geometry, uint32_t primitive)
{
    return (struct item){{(quad)((quad_int)quad_point(box.low) | (quad_int){0, 0, 0, (int32_t)geometry}),
                          (quad)((quad_int)quad_point(box.high) | (quad_int){0, 0, 0, (int32_t)primitive})}};
}

static inline uint32_t item_geometry(const struct item *item)
{
    return (uint32_t)((quad_int)item->box.low)[3];
}

static inline uint32_t item_primitive(const struct item *item)
{
    return (uint32_t)((quad_int)item->box.high)[3];
}

/* The indices would be denormals, which some CPUs are slow with. */
static inline quad item_centre(const struct item *item)
{
    return quad_point(item->box.low) * 0.5F + quad_point(item->box.high) * 0.5F;
}

/* Neighbouring items, the box around them, and the box around their centres. */
struct span {
    struct box bounds, centres;
    struct item *items;
    uint32_t count;
};

static inline struct span span_empty(struct item *items)
{
    return (struct span){box_empty(), box_empty(), items};
}

/* Counts in an item, which the caller puts in its place. */
static inline void span_add(struct span *span, const struct item *item)
{
    box_add(&span->bounds, item->box);
    box_add_point(&span->centres, item_centre(item));
    span->count++;
}

static inline void span_join(struct span *span, const struct span *other)
{
    box_add(&span->bounds, other->bounds);
    box_add(&span->centres, other->centres);
    span->count += other->count;
}

enum { SPLIT_BINS = 16, SPLIT_CHUNKS = 32 };

struct bins {
    struct box boxes[SPLIT_BINS][3]; /* for each axis */
    uint32_t counts[SPLIT_BINS][4];
};

/* Memory for a split in which all cores take part, each with some chunks of the span. */
struct split_crew {
    struct executor *executor;
    struct split_chunk {
        struct bins bins;
        struct span halves[2];
    } chunks[SPLIT_CHUNKS];
};

/* Reorders two or more items into two halves, neither of them empty. A leaf takes 2^`leaf_shift` of them at the cost of
 * one. `crew` may be NULL. */
void span_split(const struct span *span, unsigned leaf_shift, struct split_crew *crew, struct span halves[2]);

/* The same into halves of equal size, as they come. */
void span_halve(const struct span *span, struct span halves[2]);
