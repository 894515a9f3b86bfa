/* What can be done with each format. */
#pragma once

#include "tuff/vulkan.h"
#include "util/format.h"

VkFormatFeatureFlags2 format_image_features(enum format_id id, VkImageTiling tiling);
VkFormatFeatureFlags2 format_buffer_features(enum format_id id);
