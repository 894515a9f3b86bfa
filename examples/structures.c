#include "structures.h"

#define FUNCTION(example, name) ((PFN_##name)vkGetDeviceProcAddr((example)->device, #name))

enum { SCRATCH_ALIGNMENT = 256 }; /* the most that a device may ask for */

struct example example_open_for_rays(void)
{
    static const char *const extensions[] = {"VK_KHR_acceleration_structure", "VK_KHR_deferred_host_operations",
                                             "VK_KHR_ray_query", NULL};
    VkPhysicalDeviceRayQueryFeaturesKHR queries = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR,
                                                   .rayQuery = VK_TRUE};
    VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR, &queries,
        .accelerationStructure = VK_TRUE};
    return example_open_with(extensions, &structures);
}

struct buffer example_geometry_buffer(const struct example *example, size_t size)
{
    return example_buffer_for(example, size, VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR);
}

static VkAccelerationStructureBuildGeometryInfoKHR describe(const struct structure *structure)
{
    VkGeometryTypeKHR type = structure->geometry.geometryType;
    return (VkAccelerationStructureBuildGeometryInfoKHR){
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR,
        .type = type == VK_GEOMETRY_TYPE_INSTANCES_KHR ? VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
                                                       : VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR,
        .flags = VK_BUILD_ACCELERATION_STRUCTURE_PREFER_FAST_TRACE_BIT_KHR,
        .dstAccelerationStructure = structure->handle,
        .geometryCount = 1,
        .pGeometries = &structure->geometry,
        .scratchData.deviceAddress =
            (structure->scratch.address + SCRATCH_ALIGNMENT - 1) & -(uint64_t)SCRATCH_ALIGNMENT,
    };
}

static struct structure create(const struct example *example, VkGeometryTypeKHR type,
                               VkAccelerationStructureGeometryDataKHR data, uint32_t count)
{
    struct structure structure = {
        .geometry = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR, NULL, type, data,
                     VK_GEOMETRY_OPAQUE_BIT_KHR},
        .count = count,
    };
    const VkAccelerationStructureBuildGeometryInfoKHR build = describe(&structure);
    VkAccelerationStructureBuildSizesInfoKHR sizes = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR};
    FUNCTION(example, vkGetAccelerationStructureBuildSizesKHR)(
        example->device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &build, &count, &sizes);
    structure.storage = example_buffer_for(example, sizes.accelerationStructureSize,
                                           VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR);
    structure.scratch =
        example_buffer_for(example, sizes.buildScratchSize + SCRATCH_ALIGNMENT, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);

    const VkAccelerationStructureCreateInfoKHR info = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
                                                       .buffer = structure.storage.handle,
                                                       .size = sizes.accelerationStructureSize, .type = build.type};
    example_check(FUNCTION(example, vkCreateAccelerationStructureKHR)(example->device, &info, NULL, &structure.handle),
                  "vkCreateAccelerationStructureKHR");
    const VkAccelerationStructureDeviceAddressInfoKHR address = {
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR, NULL, structure.handle};
    structure.address = FUNCTION(example, vkGetAccelerationStructureDeviceAddressKHR)(example->device, &address);
    return structure;
}

struct structure example_mesh(const struct example *example, struct buffer vertices, uint32_t vertex_count,
                              struct buffer indices, uint32_t triangle_count)
{
    const VkAccelerationStructureGeometryTrianglesDataKHR triangles = {
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
        .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
        .vertexData.deviceAddress = vertices.address,
        .vertexStride = sizeof(float[3]),
        .maxVertex = vertex_count - 1,
        .indexType = VK_INDEX_TYPE_UINT32,
        .indexData.deviceAddress = indices.address,
    };
    return create(example, VK_GEOMETRY_TYPE_TRIANGLES_KHR, (VkAccelerationStructureGeometryDataKHR){triangles},
                  triangle_count);
}

struct structure example_scene(const struct example *example, struct buffer instances, uint32_t count)
{
    const VkAccelerationStructureGeometryDataKHR data = {
        .instances = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR,
                      .data.deviceAddress = instances.address}};
    return create(example, VK_GEOMETRY_TYPE_INSTANCES_KHR, data, count);
}

void example_build(const struct example *example, const struct structure *structure)
{
    const VkAccelerationStructureBuildGeometryInfoKHR build = describe(structure);
    const VkAccelerationStructureBuildRangeInfoKHR *range =
        &(VkAccelerationStructureBuildRangeInfoKHR){structure->count};
    FUNCTION(example, vkCmdBuildAccelerationStructuresKHR)(example->commands, 1, &build, &range);
    example_barrier(example);
}

void example_free_structure(const struct example *example, const struct structure *structure)
{
    FUNCTION(example, vkDestroyAccelerationStructureKHR)(example->device, structure->handle, NULL);
    example_free_buffer(example, structure->storage);
    example_free_buffer(example, structure->scratch);
}
