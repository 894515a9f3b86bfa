/* What the driver records under TUFF_OUTPUTS, for `tuff sweep` of the same release to compare.
 *
 * Each device takes the first free file name. For each dispatch the file has an outputs_dispatch, the blocks that it
 * changed by rising resource and offset, and an empty block, which ends before `before`. */
#pragma once

#include <stdint.h>

#define OUTPUTS_FILE "%u.outputs"

enum { OUTPUTS_VERSION = 1, OUTPUTS_BLOCK = 1024 };

struct outputs_dispatch {
    uint32_t version, key;
    uint64_t module;       /* a hash of the SPIR-V alone */
    uint32_t float_widths; /* the sum of the widths of its float types */
    uint32_t count[3];
    uint64_t polls;
    char name[96];
};

struct outputs_block {
    uint64_t offset;
    uint32_t size;
    uint32_t resource; /* buffers and the planes of images count from 1, in the order in which they were bound */
    uint32_t format;   /* of an image, the row of util/format.h; 0 for a buffer */
    uint32_t row_pitch;
    uint64_t slice_pitch, first_level_size;
    char name[64];
    uint8_t before[OUTPUTS_BLOCK], after[OUTPUTS_BLOCK]; /* zero past `size` */
};
