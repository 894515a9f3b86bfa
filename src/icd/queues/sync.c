/* The host's side of fences, semaphores and events, and the commands on events and barriers. */
#include "icd/queues/sync.h"

#include "cmdbuf/record.h"
#include "icd/commands/command_buffer.h"
#include "icd/device.h"

static struct timeline *timeline_of(void *handle)
{
    return &sync_from(handle)->payload->timeline;
}

static void sync_destroy(VkDevice device, void *handle, const VkAllocationCallbacks *callbacks)
{
    if (handle)
        sync_close_files(device_from(device), sync_from(handle));
    object_destroy(device_from(device), callbacks, handle);
}

static void *sync_create(VkDevice device, const VkAllocationCallbacks *callbacks, uint64_t value, bool counts,
                         bool is_exportable)
{
    struct sync *sync = object_create(device_from(device), callbacks, sizeof *sync);
    if (!sync)
        return NULL;
    sync->payload = sync->permanent_payload = &sync->own;
    sync->counts = counts;
    if (is_exportable && !sync_make_exportable(device_from(device), sync)) {
        sync_destroy(device, sync, callbacks);
        return NULL;
    }
    sync->payload->timeline.value = value;
    return sync;
}

/* Timelines and the values to wait for; 1 for each if there are no `values`. */
struct wait_list {
    void *const *handles;
    const uint64_t *values;
    uint32_t count;
};

static uint64_t awaited(const struct wait_list *list, uint32_t index)
{
    return list->values ? list->values[index] : 1;
}

static bool any_reached(const void *context)
{
    const struct wait_list *list = context;
    for (uint32_t i = 0; i < list->count; i++) {
        if (timeline_of(list->handles[i])->value >= awaited(list, i))
            return true;
    }
    return false;
}

static VkResult wait_for(const struct device *device, const struct wait_list *list, bool all, uint64_t timeout)
{
    uint64_t deadline = deadline_after(timeout);
    bool reached = true;
    if (!all && list->count > 1)
        reached = scheduler_wait(device->scheduler, any_reached, list, deadline);
    else
        for (uint32_t i = 0; reached && i < list->count; i++)
            reached = timeline_wait(device->scheduler, timeline_of(list->handles[i]), awaited(list, i), deadline);
    return device_wait_result(device, reached, VK_TIMEOUT);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateFence(VkDevice device, const VkFenceCreateInfo *info,
                                                const VkAllocationCallbacks *callbacks, VkFence *out)
{
    const VkExportFenceCreateInfo *export = CHAIN_FIND(info->pNext, EXPORT_FENCE_CREATE_INFO);
    *out = sync_create(device, callbacks, (info->flags & VK_FENCE_CREATE_SIGNALED_BIT) != 0, false,
                       export && export->handleTypes & VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT);
    return *out ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyFence(VkDevice device, VkFence fence, const VkAllocationCallbacks *callbacks)
{
    sync_destroy(device, fence, callbacks);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_ResetFences(VkDevice device, uint32_t count, const VkFence *fences)
{
    for (uint32_t i = 0; i < count; i++) {
        sync_restore(sync_from(fences[i]));
        timeline_signal(device_from(device)->scheduler, timeline_of(fences[i]), 0);
    }
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetFenceStatus(VkDevice handle, VkFence fence)
{
    const struct device *device = device_from(handle);
    return device_wait_result(device, timeline_poll(device->scheduler, timeline_of(fence), 1), VK_NOT_READY);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_WaitForFences(VkDevice device, uint32_t count, const VkFence *fences, VkBool32 all,
                                                  uint64_t timeout)
{
    return wait_for(device_from(device), &(struct wait_list){(void *const *)fences, NULL, count}, all, timeout);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateSemaphore(VkDevice device, const VkSemaphoreCreateInfo *info,
                                                    const VkAllocationCallbacks *callbacks, VkSemaphore *out)
{
    const VkSemaphoreTypeCreateInfo *type = CHAIN_FIND(info->pNext, SEMAPHORE_TYPE_CREATE_INFO);
    bool counts = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
    const VkExportSemaphoreCreateInfo *export = CHAIN_FIND(info->pNext, EXPORT_SEMAPHORE_CREATE_INFO);
    *out = sync_create(device, callbacks, counts ? type->initialValue : 0, counts,
                       export && export->handleTypes & VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT);
    return *out ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroySemaphore(VkDevice device, VkSemaphore semaphore,
                                                 const VkAllocationCallbacks *callbacks)
{
    sync_destroy(device, semaphore, callbacks);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetSemaphoreCounterValue(VkDevice handle, VkSemaphore semaphore, uint64_t *value)
{
    const struct device *device = device_from(handle);
    *value = timeline_of(semaphore)->value;
    return device_wait_result(device, true, VK_SUCCESS);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_WaitSemaphores(VkDevice device, const VkSemaphoreWaitInfo *info, uint64_t timeout)
{
    const struct wait_list list = {(void *const *)info->pSemaphores, info->pValues, info->semaphoreCount};
    return wait_for(device_from(device), &list, !(info->flags & VK_SEMAPHORE_WAIT_ANY_BIT), timeout);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_SignalSemaphore(VkDevice device, const VkSemaphoreSignalInfo *info)
{
    timeline_signal(device_from(device)->scheduler, timeline_of(info->semaphore), info->value);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateEvent(VkDevice device, const VkEventCreateInfo *info,
                                                const VkAllocationCallbacks *callbacks, VkEvent *out)
{
    *out = sync_create(device, callbacks, 0, false, false);
    return *out ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyEvent(VkDevice device, VkEvent event, const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, event);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetEventStatus(VkDevice handle, VkEvent event)
{
    const struct device *device = device_from(handle);
    bool set = timeline_poll(device->scheduler, timeline_of(event), 1);
    return device_wait_result(device, false, set ? VK_EVENT_SET : VK_EVENT_RESET);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_SetEvent(VkDevice device, VkEvent event)
{
    timeline_signal(device_from(device)->scheduler, timeline_of(event), 1);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_ResetEvent(VkDevice device, VkEvent event)
{
    timeline_signal(device_from(device)->scheduler, timeline_of(event), 0);
    return VK_SUCCESS;
}

/* Commands run one after the other on coherent memory, and an image's bytes are the same in every layout. So a barrier
 * has nothing to do but in check mode, and an event's stages and dependencies don't matter. */

VKAPI_ATTR void VKAPI_CALL tuff_CmdPipelineBarrier2(VkCommandBuffer handle, const VkDependencyInfo *dependency)
{
    tools_record_barrier(handle);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdPipelineBarrier(VkCommandBuffer handle, VkPipelineStageFlags source,
                                                   VkPipelineStageFlags destination, VkDependencyFlags flags,
                                                   uint32_t memory_count, const VkMemoryBarrier *memory,
                                                   uint32_t buffer_count, const VkBufferMemoryBarrier *buffers,
                                                   uint32_t image_count, const VkImageMemoryBarrier *images)
{
    tools_record_barrier(handle);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdSetEvent2(VkCommandBuffer handle, VkEvent event, const VkDependencyInfo *dependency)
{
    record_signal(command_buffer_stream(handle), timeline_of(event), 1);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdSetEvent(VkCommandBuffer handle, VkEvent event, VkPipelineStageFlags stages)
{
    tuff_CmdSetEvent2(handle, event, NULL);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdResetEvent2(VkCommandBuffer handle, VkEvent event, VkPipelineStageFlags2 stages)
{
    record_signal(command_buffer_stream(handle), timeline_of(event), 0);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdResetEvent(VkCommandBuffer handle, VkEvent event, VkPipelineStageFlags stages)
{
    tuff_CmdResetEvent2(handle, event, stages);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdWaitEvents2(VkCommandBuffer handle, uint32_t count, const VkEvent *events,
                                               const VkDependencyInfo *dependencies)
{
    for (uint32_t i = 0; i < count; i++)
        record_wait(command_buffer_stream(handle), timeline_of(events[i]), 1);
    tools_record_barrier(handle);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdWaitEvents(VkCommandBuffer handle, uint32_t count, const VkEvent *events,
                                              VkPipelineStageFlags source, VkPipelineStageFlags destination,
                                              uint32_t memory_count, const VkMemoryBarrier *memory,
                                              uint32_t buffer_count, const VkBufferMemoryBarrier *buffers,
                                              uint32_t image_count, const VkImageMemoryBarrier *images)
{
    tuff_CmdWaitEvents2(handle, count, events, NULL);
}
