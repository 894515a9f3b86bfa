/* Fences and semaphores as file descriptors. An *opaque* one is a file that holds the payload itself, and is mapped by
 * all who share it. A *sync file* is the kernel's: Tuff can wait for one but not make one, so its export waits for the
 * signal and gives -1, which stands for a sync file that is signalled. */
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include "icd/device.h"
#include "icd/queues/sync.h"
#include "runtime/scheduler/bridge.h"

/* What `is_shared` holds in an opaque file. It changes with the layout of struct payload. */
enum { OPAQUE_MARK = 0x31595354 };

struct sync_file {
    struct bridge bridge;
    struct pages pages;  /* of an opaque one */
    struct payload copy; /* of a sync file's state */
    int awaited;         /* the sync file, or -1 */
};

static struct payload *payload_of(struct sync_file *file)
{
    return file->pages.data ? (struct payload *)file->pages.data : &file->copy;
}

static struct sync_file *file_create(struct device *device)
{
    struct sync_file *file = host_allocate(&device->allocator, sizeof *file);
    if (file)
        file->awaited = -1;
    return file;
}

static void file_destroy(struct device *device, struct sync_file *file)
{
    if (!file)
        return;
    bridge_stop(&file->bridge);
    scheduler_look_again(device->scheduler); /* a queue may still be inside timeline_store */
    pages_unmap(&file->pages);
    if (file->awaited >= 0)
        close(file->awaited);
    host_free(&device->allocator, file);
}

bool sync_make_exportable(struct device *device, struct sync *sync)
{
    struct sync_file *file = sync->permanent_file = file_create(device);
    if (!file || !pages_map(&file->pages, sizeof(struct payload), PAGES_EXPORTABLE))
        return false;
    sync->payload = sync->permanent_payload = payload_of(file);
    sync->payload->timeline.is_shared = OPAQUE_MARK;
    return true;
}

void sync_close_files(struct device *device, struct sync *sync)
{
    file_destroy(device, sync->permanent_file);
    file_destroy(device, sync->temporary_file);
}

/* Import. The descriptor becomes Tuff's only on success. */

static VkResult open_opaque(struct device *device, struct sync_file *file, int descriptor)
{
    struct stat status;
    if (fstat(descriptor, &status) != 0 || status.st_size != sizeof(struct payload) ||
        !pages_import(&file->pages, sizeof(struct payload), descriptor))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    struct timeline *timeline = &payload_of(file)->timeline;
    bool is_ours = timeline->is_shared == OPAQUE_MARK;
    if (is_ours && bridge_watch_timeline(&file->bridge, device->scheduler, timeline))
        return VK_SUCCESS;
    file->pages.has_file = false;
    return is_ours ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_INVALID_EXTERNAL_HANDLE;
}

static VkResult open_sync_file(struct device *device, struct sync_file *file, int descriptor)
{
    struct pollfd state = {descriptor, POLLIN};
    bool is_signalled = descriptor == -1 || poll(&state, 1, 0) > 0;
    if (descriptor < -1 || state.revents & POLLNVAL)
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    file->copy.signals = 1;
    file->copy.timeline.value = is_signalled;
    if (!is_signalled && !bridge_watch_file(&file->bridge, device->scheduler, &file->copy.timeline, descriptor))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    file->awaited = descriptor;
    return VK_SUCCESS;
}

static VkResult import(struct device *device, struct sync *sync, int descriptor, bool is_opaque, bool is_temporary)
{
    struct sync_file *file = file_create(device);
    if (!file)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = is_opaque ? open_opaque(device, file, descriptor) : open_sync_file(device, file, descriptor);
    if (result == VK_ERROR_INVALID_EXTERNAL_HANDLE)
        instance_report(device->physical->instance, "file descriptor %d is not %s", descriptor,
                        is_opaque ? "a fence or a semaphore that Tuff exported" : "open");
    if (result != VK_SUCCESS) {
        file_destroy(device, file);
        return result;
    }
    struct sync_file **place = is_temporary ? &sync->temporary_file : &sync->permanent_file;
    file_destroy(device, *place);
    *place = file;
    sync->payload = payload_of(file);
    if (!is_temporary)
        sync->permanent_payload = sync->payload;
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_ImportFenceFdKHR(VkDevice device, const VkImportFenceFdInfoKHR *info)
{
    return import(device_from(device), sync_from(info->fence), info->fd,
                  info->handleType == VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT,
                  info->flags & VK_FENCE_IMPORT_TEMPORARY_BIT);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_ImportSemaphoreFdKHR(VkDevice device, const VkImportSemaphoreFdInfoKHR *info)
{
    return import(device_from(device), sync_from(info->semaphore), info->fd,
                  info->handleType == VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT,
                  info->flags & VK_SEMAPHORE_IMPORT_TEMPORARY_BIT);
}

/* Export */

static VkResult export_opaque(struct device *device, const struct sync *sync, int *out)
{
    struct sync_file *file = sync->payload == sync->permanent_payload ? sync->permanent_file : sync->temporary_file;
    *out = -1;
    if (!file || !file->pages.has_file)
        return VK_ERROR_TOO_MANY_OBJECTS;
    /* Vulkan lets several threads export one object at once. */
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    if (bridge_watch_timeline(&file->bridge, device->scheduler, &sync->payload->timeline))
        *out = fcntl(file->pages.file, F_DUPFD_CLOEXEC, 0);
    pthread_mutex_unlock(&lock);
    return *out >= 0 ? VK_SUCCESS : VK_ERROR_TOO_MANY_OBJECTS;
}

static VkResult export_signalled(struct device *device, struct sync *sync, uint64_t value, int *out)
{
    *out = -1;
    timeline_wait(device->scheduler, &sync->payload->timeline, value, UINT64_MAX);
    sync_restore(sync);
    return device_wait_result(device, true, VK_SUCCESS);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetFenceFdKHR(VkDevice device, const VkFenceGetFdInfoKHR *info, int *out)
{
    if (info->handleType == VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT)
        return export_opaque(device_from(device), sync_from(info->fence), out);
    VkResult result = export_signalled(device_from(device), sync_from(info->fence), 1, out);
    tuff_ResetFences(device, 1, &info->fence);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetSemaphoreFdKHR(VkDevice device, const VkSemaphoreGetFdInfoKHR *info, int *out)
{
    struct sync *sync = sync_from(info->semaphore);
    if (info->handleType == VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT)
        return export_opaque(device_from(device), sync, out);
    return export_signalled(device_from(device), sync, sync->payload->signals, out);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceExternalFenceProperties(VkPhysicalDevice physical,
                                                                         const VkPhysicalDeviceExternalFenceInfo *info,
                                                                         VkExternalFenceProperties *out)
{
    const VkFlags types = VK_EXTERNAL_FENCE_HANDLE_TYPE_OPAQUE_FD_BIT | VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT;
    *out = (VkExternalFenceProperties){out->sType, out->pNext};
    if (info->handleType & types)
        *out = (VkExternalFenceProperties){
            out->sType, out->pNext, info->handleType | VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT, types,
            VK_EXTERNAL_FENCE_FEATURE_EXPORTABLE_BIT | VK_EXTERNAL_FENCE_FEATURE_IMPORTABLE_BIT};
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceExternalSemaphoreProperties(
    VkPhysicalDevice physical, const VkPhysicalDeviceExternalSemaphoreInfo *info, VkExternalSemaphoreProperties *out)
{
    const VkSemaphoreTypeCreateInfo *type = CHAIN_FIND(info->pNext, SEMAPHORE_TYPE_CREATE_INFO);
    bool counts = type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE;
    const VkFlags copies = counts ? 0 : VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_SYNC_FD_BIT;
    const VkFlags types = VK_EXTERNAL_SEMAPHORE_HANDLE_TYPE_OPAQUE_FD_BIT | copies;
    *out = (VkExternalSemaphoreProperties){out->sType, out->pNext};
    if (info->handleType & types)
        *out = (VkExternalSemaphoreProperties){out->sType, out->pNext, info->handleType | copies, types,
                                               VK_EXTERNAL_SEMAPHORE_FEATURE_EXPORTABLE_BIT |
                                                   VK_EXTERNAL_SEMAPHORE_FEATURE_IMPORTABLE_BIT};
}
