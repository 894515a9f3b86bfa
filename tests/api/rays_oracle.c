/* Ray queries against Embree. */
#include <embree4/rtcore.h>
#include <math.h>
#include <string.h>

#include "ray_scene.h"

enum { TRIANGLES = 20000, INSTANCES = 5, RAYS = 4096 };

static const float spacing = 0.7F; /* so that the instances overlap */

static void scatter_triangles(float *coordinates, uint32_t *seed)
{
    for (size_t i = 0; i < TRIANGLES; i++) {
        const float centre[3] = {random_unit(seed), random_unit(seed), random_unit(seed)};
        float size = i % 100 ? 0.02F : 0.3F;
        for (size_t c = 0; c < 9; c++)
            coordinates[9 * i + c] = centre[c % 3] + size * random_unit(seed);
    }
}

static RTCScene finish_scene(RTCDevice device, const RTCGeometry *geometries, uint32_t count)
{
    RTCScene scene = rtcNewScene(device);
    rtcSetSceneFlags(scene, RTC_SCENE_FLAG_ROBUST);
    for (uint32_t i = 0; i < count; i++) {
        rtcCommitGeometry(geometries[i]);
        rtcAttachGeometry(scene, geometries[i]);
        rtcReleaseGeometry(geometries[i]);
    }
    rtcCommitScene(scene);
    return scene;
}

static RTCScene build_oracle(RTCDevice device, const float *coordinates)
{
    RTCGeometry mesh = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE);
    memcpy(rtcSetNewGeometryBuffer(mesh, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, 12, 3L * TRIANGLES), coordinates,
           TRIANGLES * sizeof(float[9]));
    uint32_t *indices = rtcSetNewGeometryBuffer(mesh, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, 12, TRIANGLES);
    for (uint32_t i = 0; i < 3 * TRIANGLES; i++)
        indices[i] = i;
    RTCScene part = finish_scene(device, &mesh, 1);
    RTCGeometry instances[INSTANCES];
    for (uint32_t i = 0; i < INSTANCES; i++) {
        instances[i] = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_INSTANCE);
        rtcSetGeometryInstancedScene(instances[i], part);
        rtcSetGeometryTransform(instances[i], 0, RTC_FORMAT_FLOAT3X4_ROW_MAJOR,
                                (float[]){1, 0, 0, spacing * (float)i, 0, 1, 0, 0, 0, 0, 1, 0});
    }
    rtcReleaseScene(part);
    return finish_scene(device, instances, INSTANCES);
}

static struct test_hit ask_oracle(RTCScene scene, const struct test_ray *ray)
{
    struct RTCRayHit query = {
        {ray->origin[0], ray->origin[1], ray->origin[2], ray->near, ray->direction[0], ray->direction[1],
         ray->direction[2], .tfar = ray->far, .mask = UINT32_MAX},
        {.geomID = RTC_INVALID_GEOMETRY_ID},
    };
    rtcIntersect1(scene, &query, NULL);
    if (query.hit.geomID == RTC_INVALID_GEOMETRY_ID)
        return (struct test_hit){-1};
    return (struct test_hit){query.ray.tfar, query.hit.primID, query.hit.instID[0]};
}

static void compare_rays(const struct test_structure *part, const struct test_structure *scene, uint32_t *seed)
{
    static struct test_ray rays[RAYS];
    for (struct test_ray *ray = rays; ray < rays + RAYS; ray++) {
        *ray = (struct test_ray){.near = 0.1F * random_unit(seed), .far = 0.1F + 3 * random_unit(seed)};
        for (int axis = 0; axis < 3; axis++) {
            ray->origin[axis] = random_unit(seed) * (axis ? 1.0F : 4.0F);
            ray->direction[axis] = (ray - rays) % 7 == axis ? 0 : random_unit(seed) - 0.5F;
        }
    }
    const struct test_hit *hits = rays_record(closest_hit_shader(), scene->handle, rays, RAYS);
    gpu_run();

    RTCDevice device = rtcNewDevice("threads=1");
    RTCScene oracle = build_oracle(device, part->input.floats);
    uint32_t hit_count = 0, differences = 0;
    for (uint32_t i = 0; i < RAYS; i++) {
        struct test_hit expected = ask_oracle(oracle, &rays[i]);
        hit_count += expected.t >= 0;
        differences += hits[i].primitive != expected.primitive || hits[i].instance != expected.instance ||
                       fabsf(hits[i].t - expected.t) > 1e-3F;
    }
    rtcReleaseScene(oracle);
    rtcReleaseDevice(device);
    assert_true(hit_count > RAYS / 4 && hit_count < RAYS - RAYS / 20);
    assert_true(differences <= 2); /* a ray that grazes an edge may round to either side */
}

static void closest_hits_are_embrees_after_a_build_and_after_an_update(void **state)
{
    uint32_t seed = 1;
    struct test_structure part = structure_create(VK_GEOMETRY_TYPE_TRIANGLES_KHR, TRIANGLES);
    struct test_structure scene = structure_create(VK_GEOMETRY_TYPE_INSTANCES_KHR, INSTANCES);
    for (uint32_t i = 0; i < INSTANCES; i++)
        structure_place(&scene, i, &part, spacing * (float)i);
    scatter_triangles(part.input.floats, &seed);
    structure_build(&part, VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR);
    structure_build(&scene, VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR);
    compare_rays(&part, &scene, &seed);

    for (size_t c = 0; c < 9L * TRIANGLES; c++)
        part.input.floats[c] += 0.03F * random_unit(&seed);
    structure_build(&part, VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR);
    structure_build(&scene, VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR);
    compare_rays(&part, &scene, &seed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {GPU_TEST(closest_hits_are_embrees_after_a_build_and_after_an_update)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
