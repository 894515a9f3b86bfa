/* Scaled copies that convert between formats. */
#pragma once

#include "runtime/image/layout.h"

struct blit_side {
    struct surface surface;
    enum format_id format;
    int32_t corners[2][3]; /* opposite ones, in either order; layers count as slices */
};

struct image_blit {
    struct blit_side from, to;
    enum tuff_filter filter;
    unsigned cubic_weights; /* VkCubicFilterWeightsQCOM */
};

/* The destination's rows, over all of its slices. */
uint64_t image_blit_row_count(const struct image_blit *blit);
void image_blit_rows(const void *context, uint64_t begin, uint64_t end);
