/* Weighted sampling, the box filter and block matching, for one invocation. */
#pragma once

#include "runtime/image/texel.h"

/* The longest side of a filter, a box, a block or a window. A shader that asks for more gets this. */
enum { PROCESS_MAX_SIDE = 64, PROCESS_MAX_PHASES = 1024 };

/* `in` is the lane's TUFF_PROCESS_WORDS. */
union texel image_process(const struct tuff_call *call, const uint32_t *in);
