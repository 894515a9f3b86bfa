/* A tensor's descriptor, as kernels read it. */
#pragma once

#include <stddef.h>

#include "tuff/abi_image.h"

enum {
    TUFF_TENSOR_MAX_RANK = 6,
    TUFF_TENSOR_MAX_RUN = 64, /* of the elements that one instruction reads or writes */
};

/* All zeros is the null descriptor. The outermost dimension comes first, and the innermost has no gaps. */
struct tuff_tensor {
    uint64_t data;
    uint32_t size; /* in bytes, as are the strides */
    uint32_t extents[TUFF_TENSOR_MAX_RANK];
    uint32_t strides[TUFF_TENSOR_MAX_RANK];
    uint32_t tag; /* for check mode; see abi_check.h */
};

_Static_assert(sizeof(struct tuff_tensor) == sizeof(struct tuff_image) &&
                   offsetof(struct tuff_tensor, tag) == offsetof(struct tuff_image, tag),
               "a tensor's descriptor is found, and told from others, as an image's is");
