/* All that depends on a descriptor's type, in one table. */
#pragma once

#include <stdbool.h>
#include <vulkan/vulkan_core.h>

#include "tuff/abi_check.h"

/* What the application describes a descriptor with. A sampler counts as an image. */
enum descriptor_source {
    SOURCE_NONE,
    SOURCE_IMAGE,
    SOURCE_BUFFER,
    SOURCE_TEXEL_BUFFER,
    SOURCE_TENSOR,
    SOURCE_STRUCTURE,
    SOURCE_BYTE
};

struct descriptor_type {
    VkDescriptorType vulkan;
    enum descriptor_source source;
    uint32_t size;
    enum descriptor_class tag_class;
    uint32_t binding_flags; /* JIT_BINDING_*, of a binding of this type */
    bool has_view, has_sampler;
    uint32_t sampler_offset;
};

/* Never NULL. A type that Tuff does not offer takes up room in a set, but cannot be written. */
const struct descriptor_type *descriptor_type(VkDescriptorType vulkan);
