/* An acceleration structure is a piece of a buffer. runtime/ray/ knows what is in it. */
#pragma once

#include <stdatomic.h>

#include "icd/device.h"
#include "runtime/ray/tree.h"

struct structure {
    struct object object;
    struct device *device;
    VkBuffer buffer; /* null if it was given by its address */
    VkDeviceSize offset, size;
    struct directory_entry entry;
    atomic_bool is_placed; /* it has an address, and is in the directory */
};

DEFINE_HANDLE(structure, VkAccelerationStructureKHR)

/* NULL for a null handle, and while the buffer is not bound. */
struct tree *structure_tree(VkAccelerationStructureKHR handle);

struct tuff_range structure_descriptor(VkAccelerationStructureKHR handle);
