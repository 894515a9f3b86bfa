/* Decodes the block-compressed formats BC1 to BC7, as the Khronos Data Format Specification defines them. */
#pragma once

#include "runtime/image/texel.h"

/* `index` is 4 * y + x. */
union texel bc_decode(const struct format *format, const uint8_t *block, unsigned index);

/* The parts of bc_decode that bptc.c has. */
union texel bc6h_decode(const uint8_t *block, unsigned index, bool is_signed);
void bc7_decode(const uint8_t *block, unsigned index, uint8_t rgba[4]);
