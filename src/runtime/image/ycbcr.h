/* Sampling through a YCbCr conversion. */
#pragma once

#include "runtime/image/filter.h"

/* `source` is the point in the first plane. */
union texel ycbcr_sample(const struct source *source, unsigned level, enum tuff_filter filter);
