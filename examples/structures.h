/* The Vulkan that an example with ray queries needs: a device that has them, and acceleration structures. */
#pragma once

#include "example.h"

struct structure {
    VkAccelerationStructureKHR handle;
    VkDeviceAddress address;
    struct buffer storage, scratch;
    VkAccelerationStructureGeometryKHR geometry;
    uint32_t count; /* of its primitives */
};

struct example example_open_for_rays(void);

/* A buffer that a structure can be built from. */
struct buffer example_geometry_buffer(const struct example *example, size_t size);

/* Three floats for each vertex, and three 32-bit indices for each triangle. The triangles are opaque. */
struct structure example_mesh(const struct example *example, struct buffer vertices, uint32_t vertex_count,
                              struct buffer indices, uint32_t triangle_count);

/* `instances` holds VkAccelerationStructureInstanceKHR. */
struct structure example_scene(const struct example *example, struct buffer instances, uint32_t count);

/* Records the build, and a barrier behind it. */
void example_build(const struct example *example, const struct structure *structure);

void example_free_structure(const struct example *example, const struct structure *structure);
