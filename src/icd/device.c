/* Creates and destroys the device, and hands out its queues. */
#include "icd/device.h"

#include "icd/fault.h"
#include "icd/memory/sparse.h"

static void device_destroy(struct device *device, const struct host_allocator *allocator)
{
    scheduler_destroy(device->scheduler);
    for (uint32_t i = 0; i < device->queue_count; i++) {
        while (device->queues[i].sparse_submissions)
            sparse_submission_drop(&device->queues[i]);
        object_finish(device, &device->queues[i].object);
    }
    object_finish(device, &device->object);
    tools_device_end(device);
    heap_finish(&device->heap);
    pthread_mutex_destroy(&device->annotation_lock);
    pthread_mutex_destroy(&device->buffer_lock);
    pthread_mutex_destroy(&device->host_queue_lock);
    pthread_mutex_destroy(&device->sparse_lock);
    directory_finish(&device->structures);
    host_free(allocator, device);
}

static VkResult check_queue_request(const struct device *device, const VkDeviceQueueCreateInfo *request)
{
    if (request->queueFamilyIndex != 0 || request->queueCount > SCHEDULER_MAX_QUEUES) {
        instance_report(device->physical->instance, "vkCreateDevice: there is only queue family 0, with %d queues",
                        SCHEDULER_MAX_QUEUES);
        return VK_ERROR_INITIALIZATION_FAILED;
    }
    const VkDeviceQueueGlobalPriorityCreateInfo *priority =
        CHAIN_FIND(request->pNext, DEVICE_QUEUE_GLOBAL_PRIORITY_CREATE_INFO);
    if (priority && priority->globalPriority != VK_QUEUE_GLOBAL_PRIORITY_MEDIUM && device->features.globalPriorityQuery)
        return VK_ERROR_INITIALIZATION_FAILED;
    return VK_SUCCESS;
}

static struct device_queue *find_queue(const struct device *device, VkDeviceQueueCreateFlags flags, uint32_t index)
{
    for (uint32_t i = 0; i < device->queue_count; i++)
        if (device->queues[i].flags == flags && index-- == 0)
            return &device->queues[i];
    return NULL;
}

/* Some programs ask for the same queues twice, once for each of their purposes. */
static void add_queues(struct device *device, const VkDeviceQueueCreateInfo *request)
{
    for (uint32_t i = 0; i < request->queueCount && device->queue_count < SCHEDULER_MAX_QUEUES; i++) {
        if (find_queue(device, request->flags, i))
            continue;
        struct device_queue *queue = &device->queues[device->queue_count++];
        *queue = (struct device_queue){.device = device, .flags = request->flags};
        object_init(&queue->object);
    }
}

static VkResult create_queues(struct device *device, const VkDeviceCreateInfo *info)
{
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
        VkResult result = check_queue_request(device, &info->pQueueCreateInfos[i]);
        if (result != VK_SUCCESS)
            return result;
        add_queues(device, &info->pQueueCreateInfos[i]);
    }

    uint32_t count = device->queue_count;
    const struct physical_device *physical = device->physical;
    bool has_host_queue = device->features.accelerationStructureHostCommands;
    device->scheduler =
        scheduler_create(&device->allocator.base, physical->threads, physical->host.cores, count + has_host_queue);
    if (!device->scheduler)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    device->host_queue = has_host_queue ? scheduler_queue(device->scheduler, count) : NULL;
    const struct settings *settings = &physical->instance->settings;
    if (settings->deterministic || settings->order)
        scheduler_fix_order(device->scheduler, settings->order);
    for (uint32_t i = 0; i < count; i++)
        device->queues[i].queue = scheduler_queue(device->scheduler, i);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateDevice(VkPhysicalDevice handle, const VkDeviceCreateInfo *info,
                                                 const VkAllocationCallbacks *callbacks, VkDevice *out)
{
    struct physical_device *physical = physical_device_from(handle);
    struct host_allocator allocator =
        host_allocator_choose(&physical->instance->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    struct device *device = host_allocate(&allocator, sizeof *device + SCHEDULER_MAX_QUEUES * sizeof *device->queues);
    if (!device)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    object_init(&device->object);
    device->allocator = allocator;
    device->physical = physical;
    device->queues = (struct device_queue *)(device + 1);
    pthread_mutex_init(&device->annotation_lock, NULL);
    pthread_mutex_init(&device->buffer_lock, NULL);
    pthread_mutex_init(&device->host_queue_lock, NULL);
    pthread_mutex_init(&device->sparse_lock, NULL);
    directory_init(&device->structures);
    disk_cache_init(&device->disk_cache, &physical->instance->settings);
    /* Check mode keeps the pages of freed memory out of use, so there no two allocations share any. */
    heap_init(&device->heap, &device->allocator.base, !physical->instance->settings.checks);

    VkResult result = extensions_enable(device->extensions, info->ppEnabledExtensionNames, info->enabledExtensionCount,
                                        false, physical->instance->settings.compat);
    if (result == VK_SUCCESS)
        result = features_enable(physical->instance, &device->features, info);
    if (result == VK_SUCCESS)
        result = create_queues(device, info);
    if (result == VK_SUCCESS)
        result = fault_device_begin(device);
    if (result == VK_SUCCESS)
        result = tools_device_begin(device);
    if (result != VK_SUCCESS) {
        device_destroy(device, &allocator);
        return result;
    }
    *out = device_handle(device);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyDevice(VkDevice handle, const VkAllocationCallbacks *callbacks)
{
    struct device *device = device_from(handle);
    if (!device)
        return;
    device->allocator = host_allocator_choose(&device->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    const struct host_allocator allocator = device->allocator;
    device_destroy(device, &allocator);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDeviceQueue2(VkDevice handle, const VkDeviceQueueInfo2 *info, VkQueue *out)
{
    struct device_queue *queue = find_queue(device_from(handle), info->flags, info->queueIndex);
    *out = info->queueFamilyIndex == 0 ? device_queue_handle(queue) : VK_NULL_HANDLE;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *out)
{
    tuff_GetDeviceQueue2(device, &(VkDeviceQueueInfo2){.queueFamilyIndex = family, .queueIndex = index}, out);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_DeviceWaitIdle(VkDevice handle)
{
    struct device *device = device_from(handle);
    for (uint32_t i = 0; i < device->queue_count; i++)
        queue_wait_idle(device->queues[i].queue);
    return device_wait_result(device, true, VK_SUCCESS);
}
