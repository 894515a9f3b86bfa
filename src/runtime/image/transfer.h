/* Copies, fills and averages boxes of texel blocks. The work is counted in rows, so that threads can share it. */
#pragma once

#include "runtime/executor.h"
#include "runtime/image/texel.h"

struct image_rows {
    uint8_t *data;
    uint64_t row_pitch, slice_pitch;
    uint32_t origin[3]; /* the box's first byte, row and slice */
    struct tiling tiling;
    uint8_t slice_shift; /* to skip all but each texel's first sample */
};

struct image_box {
    uint32_t row_bytes, row_count, slice_count;
};

struct image_copy {
    struct image_rows from, to;
    struct image_box box;
};

struct image_fill {
    struct image_rows to;
    struct image_box box;
    enum format_id format;
    union texel color;
    struct predicate predicate;
};

/* Each texel of `to` becomes the mean of its samples. In `from`, each sample of a layer is a slice. */
struct image_average {
    struct image_rows from, to;
    struct image_box box; /* of `to` */
    enum format_id format;
    uint32_t samples;
};

/* A copy may do without an executor: then the calling thread does it all. */
void image_copy_run(struct executor *executor, const struct image_copy *copy);
void image_fill_run(struct executor *executor, const struct image_fill *fill);
void image_average_run(struct executor *executor, const struct image_average *average);
