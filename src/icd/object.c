/* Host memory, and what an application attaches to objects: debug names and private data. */
#include "icd/object.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_icd.h>

#include "icd/device.h"
#include "icd/tools/hooks.h"

enum { NAME_SLOT = 0 };

struct annotation {
    struct annotation *next;
    uint64_t slot; /* never used twice, so a new slot can't see an old one's data */
    uint64_t data;
    char name[];
};

struct private_slot {
    struct object object;
    uint64_t number;
};

DEFINE_HANDLE(private_slot, VkPrivateDataSlot)

static void *allocate(const struct allocator *base, size_t size)
{
    const struct host_allocator *self = (const struct host_allocator *)base;
    if (self->callbacks.pfnAllocation)
        return self->callbacks.pfnAllocation(self->callbacks.pUserData, size, ALLOCATOR_ALIGNMENT, self->scope);
    void *memory = NULL;
    return posix_memalign(&memory, ALLOCATOR_ALIGNMENT, size) == 0 ? memory : NULL;
}

static void release(const struct allocator *base, void *memory)
{
    const struct host_allocator *self = (const struct host_allocator *)base;
    if (!self->callbacks.pfnFree)
        free(memory);
    else if (memory)
        self->callbacks.pfnFree(self->callbacks.pUserData, memory);
}

struct host_allocator host_allocator_choose(const struct host_allocator *parent, const VkAllocationCallbacks *callbacks,
                                            VkSystemAllocationScope scope)
{
    struct host_allocator allocator = {.base = {allocate, release}, .scope = scope};
    if (callbacks)
        allocator.callbacks = *callbacks;
    else if (parent)
        allocator.callbacks = parent->callbacks;
    return allocator;
}

void *host_allocate(const struct host_allocator *allocator, size_t size)
{
    void *memory = allocate(&allocator->base, size);
    return memory ? memset(memory, 0, size) : NULL;
}

void host_free(const struct host_allocator *allocator, void *memory)
{
    release(&allocator->base, memory);
}

void object_init(struct object *object)
{
    *object = (struct object){.loader_data = ICD_LOADER_MAGIC};
}

void object_finish(struct device *device, struct object *object)
{
    tools_object_destroyed(object);
    while (object->annotations) {
        struct annotation *annotation = object->annotations;
        object->annotations = annotation->next;
        host_free(&device->allocator, annotation);
    }
}

void *object_create(struct device *device, const VkAllocationCallbacks *callbacks, size_t size)
{
    struct host_allocator allocator =
        host_allocator_choose(&device->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    struct object *object = host_allocate(&allocator, size);
    if (object)
        object_init(object);
    return object;
}

void object_destroy(struct device *device, const VkAllocationCallbacks *callbacks, void *object)
{
    if (!object)
        return;
    struct host_allocator allocator =
        host_allocator_choose(&device->allocator, callbacks, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    object_finish(device, object);
    host_free(&allocator, object);
}

void *chain_find(const void *chain, VkStructureType type)
{
    const VkBaseInStructure *item = chain;
    while (item && item->sType != type)
        item = item->pNext;
    return (void *)item;
}

static struct annotation *annotation_find(const struct object *object, uint64_t slot)
{
    struct annotation *annotation = object->annotations;
    while (annotation && annotation->slot != slot)
        annotation = annotation->next;
    return annotation;
}

static VkResult annotate(struct device *device, uint64_t handle, uint64_t slot, uint64_t data, const char *name)
{
    struct object *object = (struct object *)(uintptr_t)handle;
    size_t name_size = strlen(name) + 1;
    struct annotation *annotation = host_allocate(&device->allocator, sizeof *annotation + name_size);
    if (!annotation)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    annotation->slot = slot;
    annotation->data = data;
    memcpy(annotation->name, name, name_size);

    pthread_mutex_lock(&device->annotation_lock);
    struct annotation **link = &object->annotations;
    while (*link && (*link)->slot != slot)
        link = &(*link)->next;
    struct annotation *old = *link;
    annotation->next = old ? old->next : NULL;
    *link = annotation;
    pthread_mutex_unlock(&device->annotation_lock);
    host_free(&device->allocator, old);
    return VK_SUCCESS;
}

void object_name(struct device *device, const struct object *object, char *name, size_t size)
{
    pthread_mutex_lock(&device->annotation_lock);
    const struct annotation *annotation = annotation_find(object, NAME_SLOT);
    (void)snprintf(name, size, "%s", annotation ? annotation->name : "");
    pthread_mutex_unlock(&device->annotation_lock);
}

/* The others belong to the instance, which outlives the device, or to the loader. */
static bool belongs_to_device(VkObjectType type)
{
    switch (type) {
    case VK_OBJECT_TYPE_UNKNOWN:
    case VK_OBJECT_TYPE_INSTANCE:
    case VK_OBJECT_TYPE_PHYSICAL_DEVICE:
    case VK_OBJECT_TYPE_SURFACE_KHR:
    case VK_OBJECT_TYPE_SWAPCHAIN_KHR:
    case VK_OBJECT_TYPE_DISPLAY_KHR:
    case VK_OBJECT_TYPE_DISPLAY_MODE_KHR:
    case VK_OBJECT_TYPE_DEBUG_REPORT_CALLBACK_EXT:
    case VK_OBJECT_TYPE_DEBUG_UTILS_MESSENGER_EXT: return false;
    default: return true;
    }
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_SetDebugUtilsObjectNameEXT(VkDevice device,
                                                               const VkDebugUtilsObjectNameInfoEXT *info)
{
    if (!info->objectHandle || !belongs_to_device(info->objectType))
        return VK_SUCCESS;
    const char *name = info->pObjectName ? info->pObjectName : "";
    tools_object_named(device_from(device), (struct object *)(uintptr_t)info->objectHandle, name);
    return annotate(device_from(device), info->objectHandle, NAME_SLOT, 0, name);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreatePrivateDataSlot(VkDevice handle, const VkPrivateDataSlotCreateInfo *info,
                                                          const VkAllocationCallbacks *callbacks,
                                                          VkPrivateDataSlot *out)
{
    struct device *device = device_from(handle);
    struct private_slot *slot = object_create(device, callbacks, sizeof *slot);
    if (!slot)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    slot->number = ++device->private_slots;
    *out = private_slot_handle(slot);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyPrivateDataSlot(VkDevice device, VkPrivateDataSlot slot,
                                                       const VkAllocationCallbacks *callbacks)
{
    object_destroy(device_from(device), callbacks, private_slot_from(slot));
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_SetPrivateData(VkDevice device, VkObjectType type, uint64_t object,
                                                   VkPrivateDataSlot slot, uint64_t data)
{
    return annotate(device_from(device), object, private_slot_from(slot)->number, data, "");
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPrivateData(VkDevice handle, VkObjectType type, uint64_t object,
                                               VkPrivateDataSlot slot, uint64_t *data)
{
    struct device *device = device_from(handle);
    pthread_mutex_lock(&device->annotation_lock);
    const struct annotation *annotation =
        annotation_find((const struct object *)(uintptr_t)object, private_slot_from(slot)->number);
    *data = annotation ? annotation->data : 0;
    pthread_mutex_unlock(&device->annotation_lock);
}
