/* Descriptors in memory, whether in a set or pushed, and the ways to write them. */
#pragma once

#include "icd/descriptor_layout.h"

struct descriptors {
    const struct set_shape *shape;
    uint8_t *data;
    uint32_t size; /* less than the shape's, if a variable binding is not full */
};

struct descriptor_set {
    struct object object;
    struct descriptor_set *next, **link; /* in its pool */
    struct descriptors descriptors;
};

DEFINE_HANDLE(descriptor_set, VkDescriptorSet)

void descriptors_write(const struct descriptors *target, const VkWriteDescriptorSet *write);
void descriptors_write_template(const struct descriptors *target, VkDescriptorUpdateTemplate handle, const void *data);
