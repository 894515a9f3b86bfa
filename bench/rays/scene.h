/* The scene of the ray benchmark, and its rays. */
#pragma once

#include "structures.h"

enum { MESHES = 4, MESH_TRIANGLES = 250000, INSTANCES = 97, RAYS_A_SIDE = 1024, RAYS = RAYS_A_SIDE * RAYS_A_SIDE };

struct mesh {
    struct buffer vertices, indices;
    uint32_t vertex_count;
};

struct ray {
    float origin[3], direction[3];
};

/* A miss has a t of -1. */
struct hit {
    float t;
    uint32_t instance, primitive;
};

/* Hills, a rough ball, a knot, and a cloud of leaves. */
struct mesh scene_mesh(const struct example *example, unsigned number);

/* Returns the number of its mesh. */
unsigned scene_instance(unsigned number, VkTransformMatrixKHR *transform);

void scene_camera_rays(struct ray *rays);

/* Turns each into one that leaves its hit in any direction, or starts anywhere if it missed. */
void scene_scatter_rays(struct ray *rays, const struct hit *hits);
