/* A tensor is an array of several dimensions, with a stride for each. Both tilings are laid out alike. */
#pragma once

#include "icd/memory/memory.h"
#include "tuff/abi_tensor.h"

/* The most bytes. It bounds extents too, so that a coordinate that is inside cannot wrap within a run. */
enum { TENSOR_MAX_BYTES = INT32_MAX };

struct tensor {
    struct object object;
    struct tuff_tensor descriptor; /* without a tag, and without data until it is bound */
    uint32_t rank;
    struct memory_needs needs;
};

DEFINE_HANDLE(tensor, VkTensorARM)

VkFormatFeatureFlags2 tensor_format_features(VkFormat format);

/* Both give the null descriptor for a null argument. The second is for heaps, which have no view objects. */
struct tuff_tensor tensor_view_descriptor(VkTensorViewARM handle);
struct tuff_tensor tensor_view_describe(const VkTensorViewCreateInfoARM *info);
