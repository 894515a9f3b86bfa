/* Short ways to build acceleration structures, and to ask a shader what rays meet in one. */
#pragma once

#include "harness.h"

struct test_structure {
    VkAccelerationStructureKHR handle;
    VkDeviceAddress address;
    struct test_buffer storage, scratch;
    struct test_buffer input; /* nine floats for each triangle, or the boxes or the instances */
    VkAccelerationStructureGeometryKHR geometry;
    uint32_t count;
};

/* Not built yet, and with zeroed input. It can be updated and compacted. */
struct test_structure structure_create(VkGeometryTypeKHR type, uint32_t count);

/* Another of the same input and type, of a given size, to copy into. */
struct test_structure structure_create_like(const struct test_structure *model, VkDeviceSize size);

VkAccelerationStructureBuildGeometryInfoKHR structure_build_info(const struct test_structure *structure,
                                                                 VkBuildAccelerationStructureModeKHR mode);

/* Records the build or the update, and a barrier. */
void structure_build(const struct test_structure *structure, VkBuildAccelerationStructureModeKHR mode);

/* Instance `i` of a scene is the part, moved along x. */
void structure_place(const struct test_structure *scene, uint32_t i, const struct test_structure *part, float x);

/* A scene of one part, with both builds recorded. */
struct test_structure structure_build_scene(const struct test_structure *part);

struct test_ray {
    float origin[3], near;
    float direction[3], far;
};

struct test_hit {
    float t; /* -1 for a miss */
    uint32_t primitive, instance;
    uint32_t candidates;
};

/* A shader that has `scene` at binding 2, a `query`, and its own `ray` and `hit`. */
#define RAY_SHADER(...) ray_shader(#__VA_ARGS__)
const char *ray_shader(const char *body);

/* Confirms every candidate; a box is hit at t = 1. */
const char *closest_hit_shader(void);

/* Records a dispatch with an invocation for each ray. The hits are there after gpu_run. */
const struct test_hit *rays_record(const char *shader, VkAccelerationStructureKHR scene, const struct test_ray *rays,
                                   uint32_t count);

/* From z = -2, along z. */
struct test_ray ray_through(float x, float y);
struct test_hit closest_hit(const struct test_structure *scene, struct test_ray ray);

/* From 0 to 1. */
float random_unit(uint32_t *seed);
