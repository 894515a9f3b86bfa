/* Builds a scene and traces it, on the Vulkan driver and with Embree by turns, and prints the least times as JSON.
 * It fails if they differ in more rays than those that graze an edge. */
#include <embree4/rtcore.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "scene.h"

/* The shader, compiled at build time. */
#include "closest.comp.h"

enum { ROUNDS = 3, WORKGROUP = 64, MOST_DIFFERENT = RAYS / 2000 };

struct bench {
    struct example example;
    struct mesh meshes[MESHES];
    struct buffer instances, rays, hits;
    unsigned mesh_of[INSTANCES];
    struct structure bottoms[MESHES], top;
    VkPipeline closest;

    RTCDevice embree;
    RTCScene embree_top;
    struct hit *embree_hits;
};

static void prepare(struct bench *bench)
{
    const struct example *example = &bench->example;
    for (unsigned i = 0; i < MESHES; i++) {
        const struct mesh mesh = bench->meshes[i] = scene_mesh(example, i);
        bench->bottoms[i] = example_mesh(example, mesh.vertices, mesh.vertex_count, mesh.indices, MESH_TRIANGLES);
    }
    bench->instances = example_geometry_buffer(example, sizeof(VkAccelerationStructureInstanceKHR[INSTANCES]));
    VkAccelerationStructureInstanceKHR *instances = bench->instances.data;
    for (unsigned i = 0; i < INSTANCES; i++) {
        bench->mesh_of[i] = scene_instance(i, &instances[i].transform);
        instances[i].mask = 0xff;
        instances[i].accelerationStructureReference = bench->bottoms[bench->mesh_of[i]].address;
    }
    bench->top = example_scene(example, bench->instances, INSTANCES);
    bench->rays = example_buffer(example, sizeof(struct ray[RAYS]));
    bench->hits = example_buffer(example, sizeof(struct hit[RAYS]));
    bench->closest = example_kernel(example, closest_spirv, sizeof closest_spirv);
    bench->embree = rtcNewDevice(NULL);
    bench->embree_hits = example_buffer(example, sizeof(struct hit[RAYS])).data;
}

static void driver_build(struct bench *bench)
{
    for (unsigned i = 0; i < MESHES; i++)
        example_build(&bench->example, &bench->bottoms[i]);
    example_build(&bench->example, &bench->top);
    example_run(&bench->example);
}

static void driver_trace(struct bench *bench)
{
    const struct example *example = &bench->example;
    const VkDeviceAddress arguments[] = {bench->top.address, bench->rays.address, bench->hits.address};
    vkCmdBindPipeline(example->commands, VK_PIPELINE_BIND_POINT_COMPUTE, bench->closest);
    vkCmdPushConstants(example->commands, example->layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof arguments, arguments);
    vkCmdDispatch(example->commands, RAYS / WORKGROUP, 1, 1);
    example_barrier(example);
    example_run(example);
}

/* Vulkan's rays are watertight, and so are Embree's only in a robust scene. */
static RTCScene embree_scene(const struct bench *bench)
{
    RTCScene scene = rtcNewScene(bench->embree);
    rtcSetSceneFlags(scene, RTC_SCENE_FLAG_ROBUST);
    return scene;
}

static void embree_attach(RTCScene scene, RTCGeometry geometry)
{
    rtcCommitGeometry(geometry);
    rtcAttachGeometry(scene, geometry);
    rtcReleaseGeometry(geometry);
}

static void embree_build(struct bench *bench)
{
    RTCScene bottoms[MESHES];
    for (unsigned i = 0; i < MESHES; i++) {
        const struct mesh *mesh = &bench->meshes[i];
        RTCGeometry triangles = rtcNewGeometry(bench->embree, RTC_GEOMETRY_TYPE_TRIANGLE);
        rtcSetSharedGeometryBuffer(triangles, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, mesh->vertices.data, 0,
                                   sizeof(float[3]), mesh->vertex_count);
        rtcSetSharedGeometryBuffer(triangles, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, mesh->indices.data, 0,
                                   sizeof(uint32_t[3]), MESH_TRIANGLES);
        bottoms[i] = embree_scene(bench);
        embree_attach(bottoms[i], triangles);
        rtcCommitScene(bottoms[i]);
    }
    bench->embree_top = embree_scene(bench);
    const VkAccelerationStructureInstanceKHR *instances = bench->instances.data;
    for (unsigned i = 0; i < INSTANCES; i++) {
        RTCGeometry instance = rtcNewGeometry(bench->embree, RTC_GEOMETRY_TYPE_INSTANCE);
        rtcSetGeometryInstancedScene(instance, bottoms[bench->mesh_of[i]]);
        rtcSetGeometryTransform(instance, 0, RTC_FORMAT_FLOAT3X4_ROW_MAJOR, &instances[i].transform);
        embree_attach(bench->embree_top, instance);
    }
    rtcCommitScene(bench->embree_top);
}

static void embree_trace(struct bench *bench)
{
    const struct ray *rays = bench->rays.data;
#pragma omp parallel for schedule(dynamic, 1024)
    for (uint32_t i = 0; i < RAYS; i++) {
        const float *from = rays[i].origin, *along = rays[i].direction;
        struct RTCRayHit query = {
            .ray = {from[0], from[1], from[2], 0, along[0], along[1], along[2], .tfar = 1e9F, .mask = ~0U},
            .hit.geomID = RTC_INVALID_GEOMETRY_ID,
        };
        rtcIntersect1(bench->embree_top, &query, NULL);
        bench->embree_hits[i] = query.hit.geomID == RTC_INVALID_GEOMETRY_ID
                                    ? (struct hit){-1}
                                    : (struct hit){query.ray.tfar, query.hit.instID[0], query.hit.primID};
    }
}

static void compare(struct bench *bench, const char *name, void (*driver)(struct bench *),
                    void (*embree)(struct bench *))
{
    double least[2] = {INFINITY, INFINITY};
    for (unsigned turn = 0; turn < 2 * ROUNDS; turn++) {
        double start = example_milliseconds();
        (turn % 2 ? embree : driver)(bench);
        least[turn % 2] = fmin(least[turn % 2], example_milliseconds() - start);
    }
    printf("\"%s\": %.3f, \"embree_%s\": %.3f", name, least[0], name, least[1]);
}

static unsigned count_differences(const struct bench *bench)
{
    const struct hit *hits = bench->hits.data;
    unsigned count = 0;
    for (uint32_t i = 0; i < RAYS; i++)
        count += hits[i].instance != bench->embree_hits[i].instance ||
                 hits[i].primitive != bench->embree_hits[i].primitive ||
                 (hits[i].t < 0) != (bench->embree_hits[i].t < 0);
    return count;
}

int main(void)
{
    static struct bench bench;
    bench.example = example_open_for_rays();
    prepare(&bench);
    printf("{");
    compare(&bench, "build", driver_build, embree_build);

    printf(", ");
    scene_camera_rays(bench.rays.data);
    compare(&bench, "camera", driver_trace, embree_trace);
    unsigned different = count_differences(&bench);

    printf(", ");
    scene_scatter_rays(bench.rays.data, bench.embree_hits);
    compare(&bench, "scattered", driver_trace, embree_trace);
    different += count_differences(&bench);
    printf(", \"different\": %u}\n", different);
    if (different > MOST_DIFFERENT)
        fprintf(stderr, "%u rays hit another triangle than with Embree\n", different);
    return different > MOST_DIFFERENT;
}
