/* Copies and fills boxes of texel blocks. The work is counted in rows, so that threads can share it. */
#pragma once

#include "runtime/image/texel.h"

struct image_rows {
    uint8_t *data;
    uint64_t row_pitch, slice_pitch;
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
};

static inline uint64_t image_box_rows(const struct image_box *box)
{
    return (uint64_t)box->row_count * box->slice_count;
}

/* Each does the rows from `begin` up to `end` of a struct image_copy or a struct image_fill. */
void image_copy_rows(const void *context, uint64_t begin, uint64_t end);
void image_fill_rows(const void *context, uint64_t begin, uint64_t end);
