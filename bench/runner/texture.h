/* Sampled images for the benchmarks. */
#pragma once

#include "gpu.h"

/* Uploads rgba8 texels, by way of the device's command buffer. The sampler is linear and clamps to the edge. */
VkDescriptorImageInfo texture_create(const struct gpu *gpu, VkBuffer texels, uint32_t width, uint32_t height);
