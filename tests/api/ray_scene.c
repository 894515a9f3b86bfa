/* See ray_scene.h. */
#include "ray_scene.h"

#include <stdio.h>
#include <string.h>

static VkAccelerationStructureTypeKHR level_of(const struct test_structure *structure)
{
    return structure->geometry.geometryType == VK_GEOMETRY_TYPE_INSTANCES_KHR
               ? VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
               : VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR;
}

VkAccelerationStructureBuildGeometryInfoKHR structure_build_info(const struct test_structure *structure,
                                                                 VkBuildAccelerationStructureModeKHR mode)
{
    return (VkAccelerationStructureBuildGeometryInfoKHR){
        TYPE(ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR),
        .type = level_of(structure),
        .flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR |
                 VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_COMPACTION_BIT_KHR |
                 VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_DATA_ACCESS_BIT_KHR,
        .mode = mode,
        .srcAccelerationStructure = mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR ? structure->handle : NULL,
        .dstAccelerationStructure = structure->handle,
        .geometryCount = 1,
        .pGeometries = &structure->geometry,
        .scratchData = {structure->scratch.address},
    };
}

struct test_structure structure_create_like(const struct test_structure *model, VkDeviceSize size)
{
    struct test_structure structure = *model;
    structure.storage = test_buffer_create_for(size, VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR);
    const VkAccelerationStructureCreateInfoKHR info = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR),
                                                       .buffer = structure.storage.handle, .size = size,
                                                       .type = level_of(model)};
    assert_success(DEVICE_FUNCTION(vkCreateAccelerationStructureKHR)(gpu.device, &info, NULL, &structure.handle));
    gpu_defer(DEVICE_FUNCTION(vkDestroyAccelerationStructureKHR), structure.handle);
    const VkAccelerationStructureDeviceAddressInfoKHR question = {TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR),
                                                                  NULL, structure.handle};
    structure.address = DEVICE_FUNCTION(vkGetAccelerationStructureDeviceAddressKHR)(gpu.device, &question);
    return structure;
}

struct test_structure structure_create(VkGeometryTypeKHR type, uint32_t count)
{
    struct test_structure model = {.geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), NULL, type}, .count = count};
    model.input = test_buffer_create_for(count * sizeof(VkAccelerationStructureInstanceKHR),
                                         VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR);
    const VkDeviceOrHostAddressConstKHR input = {model.input.address};
    VkAccelerationStructureGeometryDataKHR *data = &model.geometry.geometry;
    model.geometry.flags = VK_GEOMETRY_NO_DUPLICATE_ANY_HIT_INVOCATION_BIT_KHR;
    if (type == VK_GEOMETRY_TYPE_TRIANGLES_KHR)
        data->triangles =
            (VkAccelerationStructureGeometryTrianglesDataKHR){TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
                                                              .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
                                                              .vertexData = input,
                                                              .vertexStride = sizeof(float[3]),
                                                              .maxVertex = 3 * count - 1,
                                                              .indexType = VK_INDEX_TYPE_NONE_KHR};
    else if (type == VK_GEOMETRY_TYPE_AABBS_KHR)
        data->aabbs = (VkAccelerationStructureGeometryAabbsDataKHR){
            TYPE(ACCELERATION_STRUCTURE_GEOMETRY_AABBS_DATA_KHR), NULL, input, sizeof(VkAabbPositionsKHR)};
    else
        data->instances = (VkAccelerationStructureGeometryInstancesDataKHR){
            TYPE(ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR), .data = input};

    const VkAccelerationStructureBuildGeometryInfoKHR info =
        structure_build_info(&model, VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR);
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    DEVICE_FUNCTION(vkGetAccelerationStructureBuildSizesKHR)(
        gpu.device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_HOST_OR_DEVICE_KHR, &info, &count, &sizes);
    model.scratch = test_buffer_create(MAX(sizes.buildScratchSize, sizes.updateScratchSize));
    return structure_create_like(&model, sizes.accelerationStructureSize);
}

void structure_build(const struct test_structure *structure, VkBuildAccelerationStructureModeKHR mode)
{
    const VkAccelerationStructureBuildGeometryInfoKHR info = structure_build_info(structure, mode);
    const VkAccelerationStructureBuildRangeInfoKHR *range =
        &(VkAccelerationStructureBuildRangeInfoKHR){structure->count};
    DEVICE_FUNCTION(vkCmdBuildAccelerationStructuresKHR)(gpu.commands, 1, &info, &range);
    commands_barrier(gpu.commands);
}

void structure_place(const struct test_structure *scene, uint32_t i, const struct test_structure *part, float x)
{
    const VkAccelerationStructureInstanceKHR instance = {
        {{{1, 0, 0, x}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff, .accelerationStructureReference = part->address};
    memcpy(scene->input.bytes + i * sizeof instance, &instance, sizeof instance);
}

struct test_structure structure_build_scene(const struct test_structure *part)
{
    struct test_structure scene = structure_create(VK_GEOMETRY_TYPE_INSTANCES_KHR, 1);
    structure_place(&scene, 0, part, 0);
    structure_build(part, VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR);
    structure_build(&scene, VK_BUILD_ACCELERATION_STRUCTURE_MODE_BUILD_KHR);
    return scene;
}

const char *ray_shader(const char *body)
{
    static const char start[] = "#version 460\n"
                                "#extension GL_EXT_ray_query : require\n"
                                "#extension GL_EXT_ray_tracing_position_fetch : require\n" GLSL(
        layout(local_size_x = 16) in;
        struct Ray { vec3 origin; float near; vec3 direction; float far; };
        struct Hit { float t; uint primitive, instance, candidates; };
        layout(binding = 0) readonly buffer Rays { Ray rays[]; };
        layout(binding = 1) writeonly buffer Hits { Hit hits[]; };
        layout(binding = 2) uniform accelerationStructureEXT scene;
        rayQueryEXT query;
        Ray ray;
        Hit hit = Hit(-1, 0, 0, 0);
        void begin() { rayQueryInitializeEXT(query, scene, 0, 0xff, ray.origin, ray.near, ray.direction, ray.far); }
        void trace();
        void main() {
            if (gl_GlobalInvocationID.x >= rays.length()) return;
            ray = rays[gl_GlobalInvocationID.x];
            trace();
            hits[gl_GlobalInvocationID.x] = hit;
        });
    static char source[4096];
    assert_true(snprintf(source, sizeof source, "%s void trace() { %s }", start, body) < (int)sizeof source);
    return source;
}

const char *closest_hit_shader(void)
{
    return RAY_SHADER(begin(); while (rayQueryProceedEXT(query)) {
        if (rayQueryGetIntersectionTypeEXT(query, false) == gl_RayQueryCandidateIntersectionTriangleEXT)
            rayQueryConfirmIntersectionEXT(query);
        else
            rayQueryGenerateIntersectionEXT(query, 1);
    } if (rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT) hit =
                                   Hit(rayQueryGetIntersectionTEXT(query, true),
                                       rayQueryGetIntersectionPrimitiveIndexEXT(query, true),
                                       rayQueryGetIntersectionInstanceIdEXT(query, true), 0););
}

const struct test_hit *rays_record(const char *shader, VkAccelerationStructureKHR scene, const struct test_ray *rays,
                                   uint32_t count)
{
    static const VkDescriptorType types[] = {VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                             VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR};
    const struct test_kernel kernel = test_kernel_create(shader, types, COUNT_OF(types));
    const struct test_buffer buffers[] = {test_buffer_create(count * sizeof *rays),
                                          test_buffer_create(count * sizeof(struct test_hit))};
    memcpy(buffers[0].bytes, rays, count * sizeof *rays);
    test_kernel_bind(gpu.commands, &kernel, buffers, 2);
    const VkWriteDescriptorSetAccelerationStructureKHR structures = {
        TYPE(WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR), NULL, 1, &scene};
    const VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), &structures, .dstBinding = 2, .descriptorCount = 1,
                                        .descriptorType = types[2]};
    vkCmdPushDescriptorSet(gpu.commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1, &write);
    vkCmdDispatch(gpu.commands, (uint32_t)divide_up(count, 16), 1, 1);
    commands_barrier(gpu.commands);
    return (const struct test_hit *)buffers[1].words;
}

struct test_ray ray_through(float x, float y)
{
    return (struct test_ray){{x, y, -2}, 0, {0, 0, 1}, 100};
}

struct test_hit closest_hit(const struct test_structure *scene, struct test_ray ray)
{
    const struct test_hit *hit = rays_record(closest_hit_shader(), scene->handle, &ray, 1);
    gpu_run();
    return *hit;
}

float random_unit(uint32_t *seed)
{
    *seed = *seed * 1664525 + 1013904223;
    return (float)(*seed >> 8) * 0x1p-24F;
}
