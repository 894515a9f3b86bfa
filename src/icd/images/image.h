/* An image is the layout of its planes, and the memory that they are bound to. */
#pragma once

#include "icd/memory/memory.h"
#include "runtime/image/layout.h"
#include "runtime/sparse_range.h"

enum {
    IMAGE_MAX_EXTENT = 1 << (IMAGE_MAX_LEVELS - 1),
    IMAGE_MAX_EXTENT_3D = 4096,
    IMAGE_MAX_LAYERS = 2048,
    IMAGE_SAMPLE_COUNTS = 1 | 2 | 4 | 8 | 16,
};

struct image {
    struct object object;
    struct image_description description;
    bool disjoint, is_sparse, is_storage;
    struct sparse_range sparse; /* the addresses of a sparse image */
    struct memory_needs needs;
    VkDeviceSize size;
    struct image_plane planes[FORMAT_MAX_PLANES];
};

DEFINE_HANDLE(image, VkImage)

/* Fills in all that follows from the create info alone. */
void image_init(struct image *image, const VkImageCreateInfo *info);

/* The plane that holds an aspect; for depth with stencil, that of the depth. */
const struct image_plane *image_aspect_plane(const struct image *image, VkImageAspectFlags aspect);

/* Resolves VK_REMAINING_MIP_LEVELS and VK_REMAINING_ARRAY_LAYERS. */
static inline uint32_t image_range_count(uint32_t first, uint32_t count, uint32_t available)
{
    return MIN(count, available - first);
}

static inline enum tuff_filter filter_from_vulkan(VkFilter filter)
{
    return filter == VK_FILTER_CUBIC_EXT ? TUFF_FILTER_CUBIC
           : filter == VK_FILTER_LINEAR  ? TUFF_FILTER_LINEAR
                                         : TUFF_FILTER_NEAREST;
}
