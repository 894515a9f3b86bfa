/* Copies between tensors. */
#pragma once

#include "cmdbuf/stream.h"
#include "tuff/abi_tensor.h"

/* Of two tensors with the same extents and elements of one size. Their strides may differ. */
struct tensor_copy {
    struct tuff_tensor from, to;
    uint32_t rank;
};

void record_tensor_copy(struct stream *stream, const struct tensor_copy *copy);
