/* What can be done with each format. Under `--like` the features are only those that the other device has too. */
#pragma once

#include "icd/instance.h"
#include "util/format.h"

VkFormatFeatureFlags2 format_image_features(const struct physical_device *physical, enum format_id id,
                                            VkImageTiling tiling);
VkFormatFeatureFlags2 format_buffer_features(const struct physical_device *physical, enum format_id id);
/* Whether an acceleration structure can be built of vertices that have the format. */
bool format_holds_positions(enum format_id id);
