/* The three ways to ask for builds. They differ only in where the ranges are, and in who runs them. */
#include <string.h>

#include "cmdbuf/record.h"
#include "icd/commands/command_buffer.h"
#include "icd/images/format_features.h"
#include "icd/memory/buffer.h"
#include "icd/rays/host_work.h"
#include "icd/rays/structure.h"
#include "runtime/ray/build.h"

typedef VkAccelerationStructureBuildGeometryInfoKHR build_info;
typedef VkAccelerationStructureBuildRangeInfoKHR build_range;

/* The builds of one command. */
struct batch {
    struct tree_build *builds;
    uint32_t count;
};

static const VkAccelerationStructureGeometryKHR *geometry_at(const build_info *info, uint32_t index)
{
    return info->pGeometries ? &info->pGeometries[index] : info->ppGeometries[index];
}

/* Vulkan wants all geometries of a structure to be of one type. */
static enum tree_kind kind_of(const build_info *info)
{
    if (info->type == VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR)
        return TREE_INSTANCES;
    bool has_boxes = info->geometryCount && geometry_at(info, 0)->geometryType == VK_GEOMETRY_TYPE_AABBS_KHR;
    return has_boxes ? TREE_BOXES : TREE_TRIANGLES;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetAccelerationStructureBuildSizesKHR(VkDevice device,
                                                                      VkAccelerationStructureBuildTypeKHR where,
                                                                      const build_info *info, const uint32_t *counts,
                                                                      VkAccelerationStructureBuildSizesInfoKHR *out)
{
    uint64_t primitives = 0;
    for (uint32_t i = 0; i < info->geometryCount; i++)
        primitives += counts[i];
    struct tree_sizes sizes = tree_sizes_for(kind_of(info), info->geometryCount, primitives);
    out->accelerationStructureSize = sizes.tree;
    out->buildScratchSize = sizes.build_scratch;
    out->updateScratchSize = sizes.update_scratch;
}

static struct geometry describe_triangles(const VkAccelerationStructureGeometryTrianglesDataKHR *given)
{
    enum format_id format = format_from_vulkan(given->vertexFormat);
    return (struct geometry){
        .data = format_holds_positions(format) ? given->vertexData.hostAddress : NULL,
        .indices = given->indexData.hostAddress,
        .transform = given->transformData.hostAddress,
        .stride = given->vertexStride,
        .last_index = given->maxVertex,
        .index_bytes = given->indexType == VK_INDEX_TYPE_UINT32   ? 4
                       : given->indexType == VK_INDEX_TYPE_UINT16 ? 2
                                                                  : 0,
        .format = (uint8_t)format,
    };
}

/* A device address is a pointer, so either member of the unions will do. One of another kind has no primitives. */
static struct geometry describe_geometry(const VkAccelerationStructureGeometryKHR *given, enum tree_kind kind)
{
    const VkAccelerationStructureGeometryDataKHR *data = &given->geometry;
    struct geometry geometry = {0};
    if (kind == TREE_TRIANGLES && given->geometryType == VK_GEOMETRY_TYPE_TRIANGLES_KHR) {
        geometry = describe_triangles(&data->triangles);
    } else if (kind == TREE_BOXES && given->geometryType == VK_GEOMETRY_TYPE_AABBS_KHR) {
        geometry = (struct geometry){data->aabbs.data.hostAddress, .stride = data->aabbs.stride};
    } else if (kind == TREE_INSTANCES && given->geometryType == VK_GEOMETRY_TYPE_INSTANCES_KHR) {
        geometry.data = data->instances.data.hostAddress;
        geometry.has_pointers = data->instances.arrayOfPointers;
        geometry.stride = geometry.has_pointers ? sizeof(void *) : sizeof(VkAccelerationStructureInstanceKHR);
    }
    geometry.is_opaque = given->flags & VK_GEOMETRY_OPAQUE_BIT_KHR;
    return geometry;
}

/* All but the ranges, and how many primitives each geometry may have. */
static struct tree_build describe_build(struct device *device, const build_info *info, struct geometry *geometries)
{
    static const struct tree unbuilt;
    struct tree_build build = {
        .tree = structure_tree(info->dstAccelerationStructure),
        .scratch = info->scratchData.hostAddress,
        .kind = kind_of(info),
        .geometry_count = info->geometryCount,
        .geometries = geometries,
        .directory = &device->structures,
    };
    if (info->mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR) {
        build.source = structure_tree(info->srcAccelerationStructure);
        build.source = build.source ? build.source : &unbuilt;
    }
    build.room = build.tree ? structure_from(info->dstAccelerationStructure)->size : 0;
    build.geometry_count = MIN(build.geometry_count, build.kind == TREE_INSTANCES ? 1 : TREE_MAX_GEOMETRIES);
    for (uint32_t i = 0; i < build.geometry_count; i++)
        geometries[i] = describe_geometry(geometry_at(info, i), build.kind);
    return build;
}

static void batch_add(struct device *device, struct batch *batch, const struct tree_build *build)
{
    if (build->tree && (build->scratch || !build->geometry_count))
        batch->builds[batch->count++] = *build;
    else
        instance_report(device->physical->instance,
                        "an acceleration structure is not built: it has no memory, or no scratch memory");
}

/* For the builds, and behind them for their geometries and a copy of their ranges. */
static size_t batch_bytes(const build_info *infos, uint32_t count)
{
    size_t bytes = count * sizeof(struct tree_build);
    for (uint32_t i = 0; i < count; i++)
        bytes += infos[i].geometryCount * (sizeof(struct geometry) + sizeof(build_range));
    return bytes;
}

static struct batch describe_direct(struct device *device, void *memory, uint32_t count, const build_info *infos,
                                    const build_range *const *ranges)
{
    struct batch batch = {memory};
    struct geometry *geometries = (struct geometry *)(batch.builds + count);
    for (uint32_t i = 0; i < count; i++) {
        struct tree_build build = describe_build(device, &infos[i], geometries);
        build_range *copies = (build_range *)(geometries + build.geometry_count);
        for (uint32_t g = 0; g < build.geometry_count; g++) {
            copies[g] = ranges[i][g];
            geometries[g].most = copies[g].primitiveCount;
        }
        build.ranges = (const uint8_t *)copies;
        build.range_stride = sizeof *copies;
        batch_add(device, &batch, &build);
        geometries = (struct geometry *)(copies + build.geometry_count);
    }
    return batch;
}

static void run_batch(const void *payload, struct executor *executor)
{
    const struct batch *batch = payload;
    trees_build(executor, batch->builds, batch->count);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBuildAccelerationStructuresKHR(VkCommandBuffer handle, uint32_t count,
                                                                  const build_info *infos,
                                                                  const build_range *const *ranges)
{
    void *memory = stream_allocate(command_buffer_stream(handle), batch_bytes(infos, count));
    if (!memory)
        return;
    const struct batch batch = describe_direct(command_buffer_from(handle)->device, memory, count, infos, ranges);
    record_command(command_buffer_stream(handle), run_batch, &batch, sizeof batch);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBuildAccelerationStructuresIndirectKHR(VkCommandBuffer handle, uint32_t count,
                                                                          const build_info *infos,
                                                                          const VkDeviceAddress *addresses,
                                                                          const uint32_t *strides,
                                                                          const uint32_t *const *most)
{
    struct device *device = command_buffer_from(handle)->device;
    struct batch batch = {stream_allocate(command_buffer_stream(handle), batch_bytes(infos, count))};
    if (!batch.builds)
        return;
    struct geometry *geometries = (struct geometry *)(batch.builds + count);
    for (uint32_t i = 0; i < count; i++) {
        struct tree_build build = describe_build(device, &infos[i], geometries);
        for (uint32_t g = 0; g < build.geometry_count; g++, geometries++) {
            geometries->most = most[i][g];
            geometries->data_room = buffers_rest(device, (uintptr_t)geometries->data).size;
            geometries->indices_room = buffers_rest(device, (uintptr_t)geometries->indices).size;
            geometries->transform_room = buffers_rest(device, (uintptr_t)geometries->transform).size;
        }
        build.ranges = address_pointer(addresses[i]);
        build.range_stride = strides[i];
        build.is_indirect = true;
        batch_add(device, &batch, &build);
    }
    record_command(command_buffer_stream(handle), run_batch, &batch, sizeof batch);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_BuildAccelerationStructuresKHR(VkDevice handle, VkDeferredOperationKHR deferred,
                                                                   uint32_t count, const build_info *infos,
                                                                   const build_range *const *ranges)
{
    struct device *device = device_from(handle);
    void *memory = host_allocate(&device->allocator, batch_bytes(infos, count));
    if (!memory)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    const struct batch batch = describe_direct(device, memory, count, infos, ranges);
    VkResult result = host_work_run(device, deferred, run_batch, &batch);
    host_free(&device->allocator, memory);
    return result;
}
