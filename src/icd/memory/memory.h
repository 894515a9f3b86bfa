/* Device memory is mapped host memory, so a device address is a pointer. */
#pragma once

#include "icd/object.h"
#include "runtime/heap.h"

struct memory {
    struct object object;
    uint8_t *data;
    VkDeviceSize size;
    struct heap_block block;   /* ordinary memory */
    struct pages external;     /* shared by file descriptor, or replayable; if imported by pointer, it has neither */
    _Atomic uint64_t *account; /* of the heap that it is charged to, if any */
    bool is_protected;
};

DEFINE_HANDLE(memory, VkDeviceMemory)

/* Shared pages get no huge pages, so sparse and exported memory have a type of their own. The last two are
 * ordinary memory but for their rules, and the last exists only under TUFF_PROTECTED_MEMORY. */
enum { MEMORY_TYPE_PRIVATE, MEMORY_TYPE_SHARED, MEMORY_TYPE_TILE, MEMORY_TYPE_PROTECTED };

/* What buffers and images are aligned to: a cache line, and the widest vector. */
enum { MEMORY_ALIGNMENT = 64 };

/* Where the memory can be mapped from again; a file of -1 if it can't. */
struct file_place memory_file_place(const struct memory *memory);

/* What a resource was created for. */
struct memory_needs {
    VkExternalMemoryHandleTypeFlags external;
    uint32_t alignment; /* if more than MEMORY_ALIGNMENT */
    bool is_protected, may_be_in_tile_memory;
};

void memory_requirements_fill(VkMemoryRequirements2 *requirements, VkDeviceSize size, struct memory_needs needs);

/* Reserves the addresses that were captured, or new ones if `captured` is 0. */
VkResult memory_reserve_replayable(struct device *device, struct pages *pages, VkDeviceSize size, uint64_t captured);

/* What can be done with a handle type; no features if it is not supported. */
VkExternalMemoryProperties memory_external_properties(VkExternalMemoryHandleTypeFlagBits type);

/* Reports success to a VkBindMemoryStatus in the chain of a bind info. */
void memory_report_bound(const void *chain);

static inline uint8_t *address_pointer(VkDeviceAddress address)
{
    return (uint8_t *)(uintptr_t)address;
}
