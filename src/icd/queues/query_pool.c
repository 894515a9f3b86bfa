/* Query pools: timestamps, the count of compute shader invocations, and facts of acceleration structures. */
#include "icd/queues/query_pool.h"

#include <stdio.h>

#include "cmdbuf/record.h"
#include "cmdbuf/record_query.h"
#include "icd/commands/command_buffer.h"
#include "icd/device.h"
#include "icd/graphics/rendering.h"
#include "icd/memory/buffer.h"
#include "util/clock.h"
#include "util/log.h"

enum { IDLE_CHECK_MILLISECONDS = 100, IDLE_WARNING_MILLISECONDS = 3000 };

struct query_pool {
    struct object object;
    uint32_t values, position; /* see struct query_copy */
    struct query queries[];
};

DEFINE_HANDLE(query_pool, VkQueryPool)

struct query *query_at(VkQueryPool pool, uint32_t index)
{
    return &query_pool_from(pool)->queries[index];
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateQueryPool(VkDevice device, const VkQueryPoolCreateInfo *info,
                                                    const VkAllocationCallbacks *callbacks, VkQueryPool *out)
{
    struct query_pool *pool =
        object_create(device_from(device), callbacks, sizeof *pool + info->queryCount * sizeof(struct query));
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pool->values = 1;
    if (info->queryType == VK_QUERY_TYPE_OCCLUSION) /* under TUFF_COMPAT; nothing is drawn, so no sample passes */
        pool->position = UINT32_MAX;
    if (info->queryType == VK_QUERY_TYPE_PIPELINE_STATISTICS) {
        const uint32_t counted = VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT;
        uint32_t asked = info->pipelineStatistics;
        pool->values = (uint32_t)__builtin_popcount(asked);
        pool->position = asked & counted ? (uint32_t)__builtin_popcount(asked & (counted - 1)) : UINT32_MAX;
    }
    *out = query_pool_handle(pool);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyQueryPool(VkDevice device, VkQueryPool pool,
                                                 const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, query_pool_from(pool));
}

static struct query_copy describe_copy(VkQueryPool handle, uint32_t first, uint32_t count, uint8_t *destination,
                                       VkDeviceSize stride, VkQueryResultFlags flags)
{
    const struct query_pool *pool = query_pool_from(handle);
    return (struct query_copy){
        query_at(handle, first), count, pool->values, pool->position, flags, destination, stride};
}

/* While the queues are idle nothing will write the query, but another thread may yet submit the work that does. */
static void wait_for_query(const struct device *device, VkQueryPool pool, uint32_t index)
{
    struct scheduler *scheduler = device->scheduler;
    struct timeline *available = &query_at(pool, index)->available;
    uint32_t limit = device->physical->instance->settings.timeout;
    uint64_t idle_since = clock_now();
    bool warned = false;
    while (!timeline_wait(scheduler, available, 1, deadline_after((uint64_t)IDLE_CHECK_MILLISECONDS * MILLISECOND))) {
        if (!scheduler_is_idle(scheduler))
            idle_since = clock_now();
        uint64_t idle_milliseconds = (clock_now() - idle_since) / MILLISECOND;
        if (limit && idle_milliseconds >= limit) {
            char reason[VK_MAX_DESCRIPTION_SIZE];
            (void)snprintf(reason, sizeof reason,
                           "vkGetQueryPoolResults waited for more than %u.%03u s (TUFF_TIMEOUT) for query %u, which no "
                           "submitted command writes",
                           limit / 1000, limit % 1000, index);
            scheduler_lose(scheduler, reason);
        } else if (!warned && idle_milliseconds >= IDLE_WARNING_MILLISECONDS) {
            log_line("vkGetQueryPoolResults is waiting for query %u, which no submitted command writes; TUFF_TIMEOUT "
                     "ends such a wait",
                     index);
            warned = true;
        }
    }
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetQueryPoolResults(VkDevice handle, VkQueryPool pool, uint32_t first,
                                                        uint32_t count, size_t size, void *data, VkDeviceSize stride,
                                                        VkQueryResultFlags flags)
{
    const struct device *device = device_from(handle);
    if (flags & VK_QUERY_RESULT_WAIT_BIT) {
        for (uint32_t index = first; index < first + count; index++)
            wait_for_query(device, pool, index);
    }
    const struct query_copy copy = describe_copy(pool, first, count, data, stride, flags);
    return device_wait_result(device, queries_copy(&copy), VK_NOT_READY);
}

VKAPI_ATTR void VKAPI_CALL tuff_ResetQueryPool(VkDevice device, VkQueryPool pool, uint32_t first, uint32_t count)
{
    queries_reset(query_at(pool, first), count);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdResetQueryPool(VkCommandBuffer handle, VkQueryPool pool, uint32_t first,
                                                  uint32_t count)
{
    record_query_reset(command_buffer_stream(handle), query_at(pool, first), count);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBeginQuery(VkCommandBuffer handle, VkQueryPool pool, uint32_t index,
                                              VkQueryControlFlags flags)
{
    record_query_begin(command_buffer_stream(handle), query_at(pool, index));
}

/* In a multiview pass a query takes an index for each view. Vulkan lets all but the first be zero. */
static void zero_further_views(VkCommandBuffer handle, VkQueryPool pool, uint32_t first)
{
    const struct command_buffer *commands = command_buffer_from(handle);
    uint32_t mask = commands->rendering ? commands->rendering->view_mask : commands->inherited_view_mask;
    uint32_t views = (uint32_t)__builtin_popcount(mask);
    for (uint32_t view = 1; view < views; view++) {
        record_query_begin(command_buffer_stream(handle), query_at(pool, first + view));
        record_query_end(command_buffer_stream(handle), query_at(pool, first + view));
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdEndQuery(VkCommandBuffer handle, VkQueryPool pool, uint32_t index)
{
    record_query_end(command_buffer_stream(handle), query_at(pool, index));
    zero_further_views(handle, pool, index);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdWriteTimestamp2(VkCommandBuffer handle, VkPipelineStageFlags2 stage,
                                                   VkQueryPool pool, uint32_t index)
{
    record_timestamp(command_buffer_stream(handle), query_at(pool, index));
    zero_further_views(handle, pool, index);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdWriteTimestamp(VkCommandBuffer handle, VkPipelineStageFlagBits stage,
                                                  VkQueryPool pool, uint32_t index)
{
    tuff_CmdWriteTimestamp2(handle, stage, pool, index);
}

struct awaited_queries {
    const struct device *device;
    const struct query_pool *pool;
    uint32_t first, count;
};

static void report_first_unwritten(const void *payload, struct executor *executor)
{
    const struct awaited_queries *awaited = payload;
    for (uint32_t index = awaited->first; index < awaited->first + awaited->count; index++) {
        if (!awaited->pool->queries[index].available.value) {
            tools_query_unwritten(awaited->device, &awaited->pool->object, index);
            return;
        }
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyQueryPoolResultsToMemoryKHR(VkCommandBuffer handle, VkQueryPool pool,
                                                                   uint32_t first, uint32_t count,
                                                                   const VkStridedDeviceAddressRangeKHR *range,
                                                                   VkAddressCommandFlagsKHR address_flags,
                                                                   VkQueryResultFlags flags)
{
    const struct query_copy copy =
        describe_copy(pool, first, count, address_pointer(range->address), range->stride, flags);
    const struct awaited_queries awaited = {command_buffer_from(handle)->device, query_pool_from(pool), first, count};
    if (awaited.device->tools.is_checked && flags & VK_QUERY_RESULT_WAIT_BIT)
        record_command(command_buffer_stream(handle), report_first_unwritten, &awaited, sizeof awaited);
    record_query_copy(command_buffer_stream(handle), &copy);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdCopyQueryPoolResults(VkCommandBuffer handle, VkQueryPool pool, uint32_t first,
                                                        uint32_t count, VkBuffer buffer, VkDeviceSize offset,
                                                        VkDeviceSize stride, VkQueryResultFlags flags)
{
    VkDeviceAddressRangeKHR range = buffer_range(buffer, offset, VK_WHOLE_SIZE);
    tuff_CmdCopyQueryPoolResultsToMemoryKHR(
        handle, pool, first, count, &(VkStridedDeviceAddressRangeKHR){range.address, range.size, stride}, 0, flags);
}
