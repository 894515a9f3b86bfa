/* Turns the regions of Vulkan's image copies into boxes of rows. */
#pragma once

#include "icd/images/image.h"
#include "runtime/image/transfer.h"

/* The part of an image that a region names. */
struct image_part {
    const struct format *format;
    struct image_rows rows;
    struct image_box box;
};

struct image_part image_find_part(VkImage handle, VkImageSubresourceLayers layers, VkOffset3D offset,
                                  VkExtent3D extent);

/* The part's counterpart in memory. A row length or an image height of 0 means that of the part. */
struct image_rows image_memory_rows(const struct image_part *part, VkDeviceAddress address, uint32_t row_length,
                                    uint32_t image_height);
