/* What image views offer besides their descriptors. */
#pragma once

#include "icd/object.h"
#include "util/format.h"

/* Some layers of one level of an image, or slices of a 3D one, and the format that they are seen in. */
struct image_layers {
    VkImage image;
    enum format_id format;
    VkImageSubresourceLayers range;
};

/* The view's first level. */
struct image_layers image_view_layers(VkImageView handle);

/* Converts a component mapping to the form that descriptors hold. Returns false for the identity. */
bool swizzle_from_mapping(const VkComponentMapping *mapping, uint8_t swizzle[4]);
