/* The descriptors of images, texel buffers and samplers, and the calls that kernels make through them.
 *
 * A descriptor refers to no view or sampler object, so it may be copied as bytes. All zeros is the null descriptor. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "tuff/abi.h"

enum { TUFF_DESCRIPTOR_ALIGNMENT = 8 }; /* of each struct below */

struct image_plane; /* runtime/image/layout.h */

enum tuff_image_flag {
    TUFF_IMAGE_VOLUME = 1 << 0, /* the slices are a third dimension, and shrink with each level */
    TUFF_IMAGE_CORNER_SAMPLED = 1 << 1,
    TUFF_IMAGE_SWIZZLED = 1 << 2,      /* `swizzle` is not the identity */
    TUFF_IMAGE_SPARSE = 1 << 3,        /* sparsely resident: it lies in tiles, and only the routine can find a texel */
    TUFF_IMAGE_SPARSE_BUFFER = 1 << 4, /* a texel buffer in a sparse buffer */
};

/* How the texels of a weight image make a filter. */
struct tuff_weights {
    uint32_t centre_x : 6, centre_y : 6, last_x : 6, last_y : 6;
    uint32_t phase_bits : 3; /* along each axis */
    uint32_t is_separable : 1;
};

enum tuff_swizzle { TUFF_SWIZZLE_ZERO = 4, TUFF_SWIZZLE_ONE }; /* 0 to 3 name a component */

/* An image view, or a texel buffer as an image of one row. Sample `s` of texel (x, y) in slice or layer `z` of the
 * first level is at data + (z * samples + s) * slice_pitch + y * row_pitch + x * the texel's size. */
struct tuff_image {
    uint64_t data;
    uint32_t size; /* the bytes from `data` that belong to the first level */
    uint32_t row_pitch, slice_pitch;
    uint32_t extent[3];   /* width, height, and slices or layers; each face of a cube is a layer */
    tuff_routine routine; /* takes an operation from tuff_image_operation */
    uint8_t level_count, samples;
    uint8_t flags;         /* of enum tuff_image_flag */
    uint8_t inline_format; /* `format`, or 0 if only the routine can read the view */
    uint8_t format;        /* the row of util/format.h */

    /* Kernels don't read the rest. */
    uint8_t base_level : 4;
    uint8_t min_level : 4; /* from `base_level`; those before it are never read */
    uint16_t base_layer;
    union {
        const struct image_plane *planes; /* NULL for any other texel buffer than the next */
        uintptr_t
            residency; /* with TUFF_IMAGE_SPARSE_BUFFER: plus an address's page, a byte that says if it is bound */
    };
    union {
        uint8_t swizzle[4];
        struct tuff_weights weights; /* of a weight image, which has no swizzle */
    };
    uint32_t tag; /* for check mode, whose kernels read it; see abi_check.h */
};

enum { TUFF_LOD_ONE = 256 }; /* a sampler's levels of detail are fixed-point */

struct tuff_ycbcr {
    uint8_t model;       /* VkSamplerYcbcrModelConversion */
    uint8_t narrow;      /* ITU's narrow range */
    uint8_t midpoint[2]; /* chroma lies between the luma samples, in x and in y */
    uint8_t linear;      /* the chroma filter */
    uint8_t swizzle[4];
};

enum tuff_filter { TUFF_FILTER_NEAREST, TUFF_FILTER_LINEAR, TUFF_FILTER_CUBIC };

enum tuff_reduction { TUFF_REDUCE_AVERAGE, TUFF_REDUCE_MIN, TUFF_REDUCE_MAX, TUFF_REDUCE_AVERAGE_CLAMPED };

/* Kernels read none of it but the mark and the tag. */
struct tuff_sampler {
    union {
        uint32_t border[4];
        struct tuff_ycbcr ycbcr; /* with `converts`, which rules out a border */
    };
    union {
        int16_t lod_bias;
        uint8_t window[2]; /* for block matching, whose level of detail is clamped to 0 */
    };
    int16_t min_lod, max_lod;
    uint8_t address[3];                     /* VkSamplerAddressMode */
    uint8_t mag_filter : 2, min_filter : 2; /* enum tuff_filter */
    uint8_t reduction : 2;                  /* enum tuff_reduction */
    uint8_t cubic_weights : 2;              /* VkCubicFilterWeightsQCOM */
    uint8_t max_anisotropy : 5;             /* 0 when it is off */
    uint8_t compare : 3;                    /* VkCompareOp */
    uint8_t linear_mips : 1, unnormalized : 1, converts : 1, has_seams : 1;
    uint8_t seeks_maximum : 1; /* in the window */
    uint8_t is_sampler : 1;    /* see TUFF_SAMPLER_MARK_BYTE */
    uint32_t tag;              /* as in an image */
};

struct tuff_combined_image {
    struct tuff_image image;
    struct tuff_sampler sampler;
};

/* This byte tells the two kinds of mutable descriptor that have a sampler apart. In a lone sampler it holds
 * `is_sampler`. In a combined image sampler it is the top of the image's height, and so zero. */
enum { TUFF_SAMPLER_MARK_BYTE = offsetof(struct tuff_sampler, tag) - 1 };
_Static_assert(TUFF_SAMPLER_MARK_BYTE == offsetof(struct tuff_image, extent[2]) - 1, "the sampler's mark");

/* VK_EXT_descriptor_heap allows no more. */
_Static_assert(sizeof(struct tuff_image) == 64, "image descriptor");
_Static_assert(sizeof(struct tuff_sampler) == 32, "sampler descriptor");

/* A call of tuff_image.routine has the image as its first context and the sampler, if any, as its second. Its
 * operation is an action, the number of coordinates, and options. The input words come in this order:
 *
 *   coordinates, [layer], [level of detail or sample], [gradients: all of d/dx, all of d/dy], [offsets],
 *   [depth reference], [minimum level of detail], [the texel to write]
 *
 * Coordinates and levels are floats if there is a sampler, else integers. A texel is four words, as floats or
 * integers according to the view's format; a 64-bit value to write takes the first two. */
enum tuff_image_operation {
    TUFF_IMAGE_READ, /* also fetches */
    TUFF_IMAGE_WRITE,
    TUFF_IMAGE_SAMPLE,
    TUFF_IMAGE_GATHER,
    TUFF_IMAGE_QUERY_LOD, /* two words out: the level that would be read, and the level of detail */
    TUFF_IMAGE_LOCATE,    /* one word out: the texel's offset from `data`, or UINT32_MAX */
    TUFF_IMAGE_PROCESS,   /* see enum tuff_image_process */
    TUFF_IMAGE_ACTION_MASK = 7,

    TUFF_IMAGE_DIMENSIONS_SHIFT = 3, /* two bits: 1 to 3 coordinates */
    TUFF_IMAGE_COMPONENT_SHIFT = 5,  /* two bits: the component to gather */

    TUFF_IMAGE_CUBE = 1 << 7, /* the three coordinates are a direction */
    TUFF_IMAGE_LAYER = 1 << 8,
    TUFF_IMAGE_LOD = 1 << 9, /* with gradients, a bias; without this and them, the level of detail is 0 */
    TUFF_IMAGE_SAMPLE_INDEX = 1 << 10,
    TUFF_IMAGE_GRADIENTS = 1 << 11,
    TUFF_IMAGE_OFFSETS = 1 << 12,
    TUFF_IMAGE_COMPARE = 1 << 13,
    TUFF_IMAGE_MIN_LOD = 1 << 14,
    TUFF_IMAGE_HIGH_WORDS = 1 << 15, /* gives the high halves of a 64-bit format's components, not the low ones */
    TUFF_IMAGE_RESIDENCY = 1 << 16, /* only with a flag for sparseness: gives 1 if a texel to be read is not resident */
    TUFF_IMAGE_PROCESS_SHIFT = 17,
};

/* VK_QCOM_image_processing. The input words are always the same eight: the coordinates, the size of the box or the
 * block, the address of the weight or reference image's descriptor, and the coordinates in the reference image. */
enum tuff_image_process {
    TUFF_PROCESS_WEIGHTS,
    TUFF_PROCESS_BOX,
    TUFF_PROCESS_MATCH,
    TUFF_PROCESS_MATCH_WINDOW,
    TUFF_PROCESS_MATCH_GATHER,
    TUFF_PROCESS_SQUARED = 1 << 3, /* a match adds up squares */
};

enum { TUFF_PROCESS_IN_SIZE = 2, TUFF_PROCESS_IN_OTHER = 4, TUFF_PROCESS_IN_REFERENCE = 6, TUFF_PROCESS_WORDS = 8 };

enum { TUFF_IMAGE_MAX_WORDS = 21 }; /* of input, with every option */

static inline unsigned tuff_image_result_count(uint32_t operation)
{
    unsigned action = operation & TUFF_IMAGE_ACTION_MASK;
    if (action == TUFF_IMAGE_LOCATE || operation & TUFF_IMAGE_RESIDENCY)
        return 1;
    return action == TUFF_IMAGE_WRITE ? 0 : action == TUFF_IMAGE_QUERY_LOD ? 2 : 4;
}
