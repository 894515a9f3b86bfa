/* Copies of acceleration structures, and questions about them, on the device and on the host. */
#include <string.h>

#include "cmdbuf/record.h"
#include "icd/commands/command_buffer.h"
#include "icd/memory/buffer.h"
#include "icd/queues/query_pool.h"
#include "icd/rays/host_work.h"
#include "icd/rays/structure.h"
#include "runtime/ray/serial.h"

/* One side of a copy. */
struct side {
    uint8_t *data;
    uint64_t room;
};

struct copy {
    void (*run)(struct executor *executor, const struct tree_copy *copy);
    struct tree_copy sides;
};

static struct side structure_side(VkAccelerationStructureKHR handle)
{
    uint8_t *data = (uint8_t *)structure_tree(handle);
    return (struct side){data, data ? structure_from(handle)->size : 0};
}

static struct side buffer_side(struct device *device, VkDeviceAddress address)
{
    return (struct side){address_pointer(address), buffers_rest(device, address).size};
}

static struct copy describe(struct device *device, void (*run)(struct executor *, const struct tree_copy *),
                            struct side from, struct side to)
{
    if (!from.data || !to.data) {
        instance_report(device->physical->instance, "an acceleration structure is not copied: a side has no memory");
        return (struct copy){0};
    }
    return (struct copy){
        run, {from.data, to.data, from.room, to.room, &device->structures, device->physical->properties.driverUUID}};
}

static void execute_copy(const void *payload, struct executor *executor)
{
    const struct copy *copy = payload;
    if (copy->run)
        copy->run(executor, &copy->sides);
}

static void record(VkCommandBuffer handle, struct copy copy)
{
    record_command(command_buffer_stream(handle), execute_copy, &copy, sizeof copy);
}

static VkResult run_on_host(struct device *device, VkDeferredOperationKHR deferred, struct copy copy)
{
    copy.sides.names_handles = true;
    return host_work_run(device, deferred, execute_copy, &copy);
}

/* A structure has no gaps, so to compact it is to clone it. */
VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyAccelerationStructureKHR(VkCommandBuffer handle,
                                                                const VkCopyAccelerationStructureInfoKHR *info)
{
    struct device *device = command_buffer_from(handle)->device;
    record(handle, describe(device, tree_clone, structure_side(info->src), structure_side(info->dst)));
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyAccelerationStructureToMemoryKHR(
    VkCommandBuffer handle, const VkCopyAccelerationStructureToMemoryInfoKHR *info)
{
    struct device *device = command_buffer_from(handle)->device;
    struct side to = buffer_side(device, info->dst.deviceAddress);
    record(handle, describe(device, tree_serialise, structure_side(info->src), to));
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyMemoryToAccelerationStructureKHR(
    VkCommandBuffer handle, const VkCopyMemoryToAccelerationStructureInfoKHR *info)
{
    struct device *device = command_buffer_from(handle)->device;
    struct side from = buffer_side(device, info->src.deviceAddress);
    record(handle, describe(device, tree_deserialise, from, structure_side(info->dst)));
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CopyAccelerationStructureKHR(VkDevice handle, VkDeferredOperationKHR deferred,
                                                                 const VkCopyAccelerationStructureInfoKHR *info)
{
    struct device *device = device_from(handle);
    return run_on_host(device, deferred,
                       describe(device, tree_clone, structure_side(info->src), structure_side(info->dst)));
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CopyAccelerationStructureToMemoryKHR(
    VkDevice handle, VkDeferredOperationKHR deferred, const VkCopyAccelerationStructureToMemoryInfoKHR *info)
{
    struct device *device = device_from(handle);
    const struct side to = {info->dst.hostAddress, UINT64_MAX};
    return run_on_host(device, deferred, describe(device, tree_serialise, structure_side(info->src), to));
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CopyMemoryToAccelerationStructureKHR(
    VkDevice handle, VkDeferredOperationKHR deferred, const VkCopyMemoryToAccelerationStructureInfoKHR *info)
{
    struct device *device = device_from(handle);
    const struct side from = {(uint8_t *)info->src.hostAddress, UINT64_MAX};
    return run_on_host(device, deferred, describe(device, tree_deserialise, from, structure_side(info->dst)));
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDeviceAccelerationStructureCompatibilityKHR(
    VkDevice device, const VkAccelerationStructureVersionInfoKHR *info, VkAccelerationStructureCompatibilityKHR *out)
{
    *out = tree_is_compatible(info->pVersionData) ? VK_ACCELERATION_STRUCTURE_COMPATIBILITY_COMPATIBLE_KHR
                                                  : VK_ACCELERATION_STRUCTURE_COMPATIBILITY_INCOMPATIBLE_KHR;
}

/* Questions */

struct question {
    const struct tree *tree;
    VkQueryType type;
    struct query *query;
};

static void execute_question(const void *payload, struct executor *executor)
{
    const struct question *question = payload;
    query_finish(executor_scheduler(executor), question->query, tree_property(question->tree, question->type));
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdWriteAccelerationStructuresPropertiesKHR(
    VkCommandBuffer handle, uint32_t count, const VkAccelerationStructureKHR *structures, VkQueryType type,
    VkQueryPool pool, uint32_t first)
{
    for (uint32_t i = 0; i < count; i++) {
        const struct question question = {structure_tree(structures[i]), type, query_at(pool, first + i)};
        record_command(command_buffer_stream(handle), execute_question, &question, sizeof question);
    }
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_WriteAccelerationStructuresPropertiesKHR(
    VkDevice device, uint32_t count, const VkAccelerationStructureKHR *structures, VkQueryType type, size_t size,
    void *data, size_t stride)
{
    for (size_t i = 0; i < count && i * stride + sizeof(VkDeviceSize) <= size; i++) {
        VkDeviceSize value = tree_property(structure_tree(structures[i]), type);
        memcpy((uint8_t *)data + i * stride, &value, sizeof value);
    }
    return VK_SUCCESS;
}
