/* What a case's shader works on: one block of memory, and the bindings that are parts of it. */
#pragma once

#include "harness.h"

enum { MAX_BINDINGS = 32, MAX_PIECES = 4, MAX_FENCES = 64 };

struct binding {
    VkDescriptorType type;
    uint32_t start, bytes;
    uint32_t pieces; /* an array of descriptors shares the bytes out evenly */
    VkFormat format;
    VkExtent3D extent;
    VkImage image; /* holds a copy of the bytes while the shader runs */
    VkDescriptorImageInfo image_info;
    VkBufferView buffer_view;
};

struct fence {
    uint32_t start, bytes;
};

struct resources {
    struct test_buffer memory;
    bool is_imported;
    struct fence fences[MAX_FENCES];
    uint32_t fence_count;
    struct binding bindings[MAX_BINDINGS];
    uint32_t binding_count;
};

/* Unlike the driver's own memory, imported memory has nothing readable behind it. */
void resources_import_memory(struct resources *resources, uint32_t bytes);

/* Takes the members of `binding` up to `extent`. */
void resources_add_binding(struct resources *resources, struct binding binding);
VkPipelineLayout resources_create_layout(const struct resources *resources);

/* Records what goes before the dispatch. */
void resources_bind(const struct resources *resources, VkPipelineLayout layout);

/* Runs gpu.commands with the fences up, and leaves the images' texels in the memory. */
void resources_run(const struct resources *resources);

/* Once the device is gone. */
void resources_release(struct resources *resources);
