/* What all Vulkan objects have in common: allocation, handles, names, private data; and pNext chains. */
#pragma once

#include "icd/api.h"
#include "util/allocator.h"
#include "util/macros.h"

struct device;

/* The application's callbacks, or the C library's if it gave none. */
struct host_allocator {
    struct allocator base;
    VkAllocationCallbacks callbacks;
    VkSystemAllocationScope scope;
};

/* Uses `callbacks` if there are any, else those of `parent` if there is one. */
struct host_allocator host_allocator_choose(const struct host_allocator *parent, const VkAllocationCallbacks *callbacks,
                                            VkSystemAllocationScope scope);

/* Returns zeroed memory aligned to ALLOCATOR_ALIGNMENT, or NULL. */
void *host_allocate(const struct host_allocator *allocator, size_t size);
void host_free(const struct host_allocator *allocator, void *memory);

/* The first member of every object. */
struct object {
    uintptr_t loader_data;          /* the loader's, in dispatchable objects */
    struct annotation *annotations; /* the debug name and private data */
    uint32_t serial;                /* see tools_serial */
};

/* Returns `size` zeroed bytes that begin with a struct object, or NULL for VK_ERROR_OUT_OF_HOST_MEMORY. */
void *object_create(struct device *device, const VkAllocationCallbacks *callbacks, size_t size);
void object_destroy(struct device *device, const VkAllocationCallbacks *callbacks, void *object); /* NULL is allowed */

/* For objects whose memory comes from elsewhere. */
void object_init(struct object *object);
void object_finish(struct device *device, struct object *object);

/* Copies the object's debug name, or "" if it has none. */
void object_name(struct device *device, const struct object *object, char *name, size_t size);

/* Defines NAME_from(handle) and NAME_handle(pointer) for `struct NAME`. Null maps to null. */
#define DEFINE_HANDLE(name, Handle)                         \
    static inline struct name *name##_from(Handle handle)   \
    {                                                       \
        return (struct name *)handle;                       \
    }                                                       \
    static inline Handle name##_handle(struct name *object) \
    {                                                       \
        return (Handle)object;                              \
    }

/* The first structure of a type in a pNext chain, or NULL. `type` is what follows VK_STRUCTURE_TYPE_. */
#define CHAIN_FIND(chain, type) chain_find(chain, VK_STRUCTURE_TYPE_##type)
void *chain_find(const void *chain, VkStructureType type);

/* Answers a two-call enumeration of `available` items: sets `*count` to the number to write, or to report. */
static inline VkResult enumeration_clamp(uint32_t *count, const void *items, uint32_t available)
{
    *count = items ? MIN(*count, available) : available;
    return *count < available ? VK_INCOMPLETE : VK_SUCCESS;
}
