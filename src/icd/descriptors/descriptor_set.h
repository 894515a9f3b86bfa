/* Descriptors in memory, whether in a set or pushed, and the ways to write them. */
#pragma once

#include "icd/descriptors/descriptor_layout.h"
#include "icd/memory/tensor.h"

struct descriptors {
    const struct binding_table *table;
    uint8_t *data;
    uint32_t size; /* less than the table's, if a variable binding is not full */
};

struct descriptor_set {
    struct object object;
    struct descriptor_set *next, **link; /* in its pool */
    struct descriptors descriptors;
};

DEFINE_HANDLE(descriptor_set, VkDescriptorSet)

/* Room for any descriptor. */
union descriptor {
    struct tuff_combined_image combined;
    struct tuff_image image;
    struct tuff_sampler sampler;
    struct tuff_range buffer;
    struct tuff_tensor tensor;
};

void descriptor_write_image(void *out, const struct descriptor_type *type, const VkDescriptorImageInfo *info,
                            bool with_sampler);
/* Of a buffer, a texel buffer or an acceleration structure. Address 0 gives the null descriptor. */
union descriptor descriptor_of_range(VkDevice device, const struct descriptor_type *type, VkDeviceAddress address,
                                     VkDeviceSize size, VkFormat format);

void descriptors_write(const struct descriptors *target, const VkWriteDescriptorSet *write);
void descriptors_write_template(const struct descriptors *target, VkDescriptorUpdateTemplate handle, const void *data);
VkPipelineBindPoint update_template_bind_point(VkDescriptorUpdateTemplate handle);
