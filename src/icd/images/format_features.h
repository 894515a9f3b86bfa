/* What can be done with each format. */
#pragma once

#include "icd/instance.h"
#include "util/format.h"

VkFormatFeatureFlags2 format_image_features(const struct physical_device *physical, enum format_id id,
                                            VkImageTiling tiling);
VkFormatFeatureFlags2 format_buffer_features(enum format_id id);
