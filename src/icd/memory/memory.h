/* Device memory is mapped host memory, so a device address is a pointer. */
#pragma once

#include "icd/object.h"
#include "runtime/heap.h"

struct memory {
    struct object object;
    uint8_t *data;
    VkDeviceSize size;
    struct heap_block block; /* ordinary memory */
    struct pages external;   /* memory that is shared by file descriptor; if imported by pointer, it has neither */
    bool charged;            /* to the heap */
};

DEFINE_HANDLE(memory, VkDeviceMemory)

/* Shared pages get no huge pages, so sparse and exported memory have a type of their own. */
enum { MEMORY_TYPE_PRIVATE, MEMORY_TYPE_SHARED, MEMORY_TYPE_COUNT };

/* What buffers and images are aligned to: a cache line, and the widest vector. */
enum { MEMORY_ALIGNMENT = 64 };

/* Where the memory can be mapped from again; a file of -1 if it can't. */
struct file_place memory_file_place(const struct memory *memory);

/* Answers for a resource of `size` bytes that was created for the handle types `external`. */
void memory_requirements_fill(VkMemoryRequirements2 *requirements, VkDeviceSize size,
                              VkExternalMemoryHandleTypeFlags external);

/* What can be done with a handle type; no features if it is not supported. */
VkExternalMemoryProperties memory_external_properties(VkExternalMemoryHandleTypeFlagBits type);

/* Reports success to a VkBindMemoryStatus in the chain of a bind info. */
void memory_report_bound(const void *chain);

static inline uint8_t *address_pointer(VkDeviceAddress address)
{
    return (uint8_t *)(uintptr_t)address;
}
