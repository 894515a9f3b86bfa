/* Writes the descriptors of images, texel buffers and samplers (tuff/abi_image.h).
 *
 *   sampled image, storage image, input attachment, texel buffer   struct tuff_image            64 bytes
 *   sampler                                                        struct tuff_sampler          32 bytes
 *   combined image sampler, with or without a YCbCr conversion     struct tuff_combined_image   96 bytes
 *
 * A null handle gives the null descriptor. */
#pragma once

#include <vulkan/vulkan_core.h>

#include "tuff/abi_image.h"

struct tuff_image image_view_descriptor(VkImageView handle, VkDescriptorType type);
struct tuff_image buffer_view_descriptor(VkBufferView handle);
struct tuff_sampler sampler_descriptor(VkSampler handle);

/* The same without an object, for descriptor buffers and heaps. */
struct tuff_image image_view_describe(VkDevice device, const VkImageViewCreateInfo *info, VkDescriptorType type);
struct tuff_image buffer_view_describe(VkDevice device, VkDeviceAddress address, VkDeviceSize range, VkFormat format);
struct tuff_sampler sampler_describe(const VkSamplerCreateInfo *info);
