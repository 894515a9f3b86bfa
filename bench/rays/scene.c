#include "scene.h"

#include <math.h>

enum { COLUMNS = 500, ROWS = MESH_TRIANGLES / 2 / COLUMNS, LEAVES = MESHES - 1, TILE = 8 };

static const float TURN = 6.2831853F, FIELD = 20;

/* From -1 to 1. */
static float noise(void)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (float)(state >> 40) / (1 << 23) - 1;
}

static void surface_point(unsigned number, float u, float v, float *out)
{
    float a = TURN * u, b = TURN * v;
    if (number == 0) {
        out[0] = 2 * u - 1;
        out[1] = 0.03F * sinf(3 * a) * cosf(2 * b) + 0.004F * sinf(31 * a + 17 * b);
        out[2] = 2 * v - 1;
    } else if (number == 1) {
        float radius = 0.9F + 0.08F * sinf(13 * a) * sinf(9 * b);
        out[0] = radius * sinf(b / 2) * cosf(a);
        out[1] = radius * cosf(b / 2);
        out[2] = radius * sinf(b / 2) * sinf(a);
    } else {
        float radius = 0.6F + 0.25F * cosf(3 * a) + 0.12F * cosf(b);
        out[0] = radius * cosf(2 * a);
        out[1] = 0.35F * sinf(3 * a) + 0.12F * sinf(b);
        out[2] = radius * sinf(2 * a);
    }
}

static void write_surface(unsigned number, float (*vertices)[3], uint32_t *indices)
{
    for (uint32_t row = 0; row <= ROWS; row++) {
        for (uint32_t column = 0; column <= COLUMNS; column++) {
            uint32_t here = row * (COLUMNS + 1) + column, below = here + COLUMNS + 1;
            surface_point(number, (float)column / COLUMNS, (float)row / ROWS, vertices[here]);
            const uint32_t corners[] = {here, here + 1, below, below, here + 1, below + 1};
            for (unsigned i = 0; i < 6 && row < ROWS && column < COLUMNS; i++)
                *indices++ = corners[i];
        }
    }
}

static void write_leaves(float (*vertices)[3], uint32_t *indices)
{
    for (uint32_t i = 0; i < 3 * MESH_TRIANGLES; i++) {
        indices[i] = i;
        for (unsigned axis = 0; axis < 3; axis++)
            vertices[i][axis] = i % 3 ? vertices[i - i % 3][axis] + 0.02F * noise() : 0.5F * (noise() + noise());
    }
}

struct mesh scene_mesh(const struct example *example, unsigned number)
{
    struct mesh mesh = {.vertex_count = number == LEAVES ? 3 * MESH_TRIANGLES : (ROWS + 1) * (COLUMNS + 1)};
    /* Embree reads the last vertex as four floats. */
    mesh.vertices = example_geometry_buffer(example, (mesh.vertex_count + 1) * sizeof(float[3]));
    mesh.indices = example_geometry_buffer(example, sizeof(uint32_t[MESH_TRIANGLES][3]));
    if (number == LEAVES)
        write_leaves(mesh.vertices.data, mesh.indices.data);
    else
        write_surface(number, mesh.vertices.data, mesh.indices.data);
    return mesh;
}

unsigned scene_instance(unsigned number, VkTransformMatrixKHR *transform)
{
    if (number == 0) {
        *transform = (VkTransformMatrixKHR){{{FIELD, 0, 0, 0}, {0, FIELD, 0, 0}, {0, 0, FIELD, 0}}};
        return 0;
    }
    float size = 1.5F + 0.5F * noise(), angle = TURN * noise(), c = size * cosf(angle), s = size * sinf(angle);
    float x = 0.8F * FIELD * noise(), y = 2 + noise(), z = 0.8F * FIELD * noise();
    *transform = (VkTransformMatrixKHR){{{c, 0, s, x}, {0, size, 0, y}, {-s, 0, c, z}}};
    return 1 + number % (MESHES - 1);
}

/* Tile by tile, as a renderer's workgroups would take them. */
void scene_camera_rays(struct ray *rays)
{
    for (uint32_t i = 0; i < RAYS; i++) {
        uint32_t tile = i / (TILE * TILE), tiles_a_side = RAYS_A_SIDE / TILE;
        uint32_t column = tile % tiles_a_side * TILE + i % TILE, row = tile / tiles_a_side * TILE + i / TILE % TILE;
        float x = ((float)column + 0.5F) / RAYS_A_SIDE - 0.5F, y = ((float)row + 0.5F) / RAYS_A_SIDE - 0.5F;
        rays[i] = (struct ray){{0, 12, 1.1F * FIELD}, {x, -0.65F - 0.8F * y, -0.8F + 0.55F * y}};
    }
}

void scene_scatter_rays(struct ray *rays, const struct hit *hits)
{
    for (uint32_t i = 0; i < RAYS; i++) {
        for (unsigned axis = 0; axis < 3; axis++) {
            float anywhere = axis == 1 ? 3 + 2 * noise() : FIELD * noise();
            float before_hit = rays[i].origin[axis] + 0.9999F * hits[i].t * rays[i].direction[axis];
            rays[i].origin[axis] = hits[i].t < 0 ? anywhere : before_hit;
            rays[i].direction[axis] = noise();
        }
    }
}
