/* Device memory: its types, its budget, and sharing it by pointer or by file. */
#include "icd/memory/memory.h"

#include <fcntl.h>

#include "icd/device.h"

enum { HEAP_HOST, HEAP_TILE, HEAP_COUNT };

/* No more, because programs add up the heaps to see how much memory there is. */
enum { TILE_HEAP_BYTES = 512 << 20 };

/* The budget extension reports what the process uses, whichever instance allocated it. */
static _Atomic uint64_t heap_used[HEAP_COUNT];

static uint32_t heap_of(uint32_t type)
{
    return type == MEMORY_TYPE_TILE ? HEAP_TILE : HEAP_HOST;
}

static uint64_t heap_size(const struct physical_device *physical, uint32_t heap)
{
    return heap == HEAP_TILE ? TILE_HEAP_BYTES : physical->host.memory;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice handle,
                                                                  VkPhysicalDeviceMemoryProperties *out)
{
    const struct physical_device *physical = physical_device_from(handle);
    *out = (VkPhysicalDeviceMemoryProperties){
        .memoryTypeCount = MEMORY_TYPE_PROTECTED + physical->features.protectedMemory,
        .memoryHeapCount = HEAP_COUNT,
        .memoryHeaps = {{heap_size(physical, HEAP_HOST), VK_MEMORY_HEAP_DEVICE_LOCAL_BIT},
                        {TILE_HEAP_BYTES, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT | VK_MEMORY_HEAP_TILE_MEMORY_BIT_QCOM}},
    };
    const VkMemoryPropertyFlags visible =
        VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
    for (uint32_t type = 0; type < out->memoryTypeCount; type++)
        out->memoryTypes[type] =
            (VkMemoryType){VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT |
                               (type == MEMORY_TYPE_PROTECTED ? VK_MEMORY_PROPERTY_PROTECTED_BIT : visible),
                           heap_of(type)};
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice handle,
                                                                   VkPhysicalDeviceMemoryProperties2 *out)
{
    tuff_GetPhysicalDeviceMemoryProperties(handle, &out->memoryProperties);
    VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget =
        CHAIN_FIND(out->pNext, PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);
    if (!budget)
        return;
    *budget = (VkPhysicalDeviceMemoryBudgetPropertiesEXT){budget->sType, budget->pNext};
    uint64_t available = host_available_memory("");
    for (uint32_t heap = 0; heap < HEAP_COUNT; heap++) {
        uint64_t used = heap_used[heap];
        budget->heapUsage[heap] = used;
        budget->heapBudget[heap] = MAX(MIN(used + available, heap_size(physical_device_from(handle), heap)), 1);
    }
}

static uint32_t fitting_types(struct memory_needs needs)
{
    if (needs.is_protected)
        return 1 << MEMORY_TYPE_PROTECTED;
    if (needs.external & VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT)
        return 1 << MEMORY_TYPE_SHARED;
    return 1 << MEMORY_TYPE_PRIVATE | 1 << MEMORY_TYPE_SHARED |
           (needs.may_be_in_tile_memory ? 1 << MEMORY_TYPE_TILE : 0);
}

void memory_requirements_fill(VkMemoryRequirements2 *requirements, VkDeviceSize size, struct memory_needs needs)
{
    /* Some allocators take the size as the distance to the next resource, so it is a multiple of the alignment. */
    VkDeviceSize alignment = MAX(needs.alignment, MEMORY_ALIGNMENT);
    size = size > UINT64_MAX - alignment ? size : align_up(size, alignment);
    requirements->memoryRequirements = (VkMemoryRequirements){size, alignment, fitting_types(needs)};
    VkMemoryDedicatedRequirements *dedicated = CHAIN_FIND(requirements->pNext, MEMORY_DEDICATED_REQUIREMENTS);
    if (dedicated)
        *dedicated = (VkMemoryDedicatedRequirements){dedicated->sType, dedicated->pNext};
    VkTileMemoryRequirementsQCOM *tile = CHAIN_FIND(requirements->pNext, TILE_MEMORY_REQUIREMENTS_QCOM);
    if (tile) {
        bool fits = fitting_types(needs) & 1 << MEMORY_TYPE_TILE;
        tile->size = fits ? size : 0;
        tile->alignment = fits ? alignment : 0;
    }
}

VkExternalMemoryProperties memory_external_properties(VkExternalMemoryHandleTypeFlagBits type)
{
    switch (type) {
    case VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT:
        return (VkExternalMemoryProperties){
            VK_EXTERNAL_MEMORY_FEATURE_EXPORTABLE_BIT | VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT, type, type};
    case VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT:
    case VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_MAPPED_FOREIGN_MEMORY_BIT_EXT:
        return (VkExternalMemoryProperties){VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT, 0, type};
    default: return (VkExternalMemoryProperties){0, 0, type};
    }
}

void memory_report_bound(const void *chain)
{
    const VkBindMemoryStatus *status = CHAIN_FIND(chain, BIND_MEMORY_STATUS);
    if (status)
        *status->pResult = VK_SUCCESS;
}

VkResult memory_reserve_replayable(struct device *device, struct pages *pages, VkDeviceSize size, uint64_t captured)
{
    if (pages_reserve_replayable(pages, size, captured))
        return VK_SUCCESS;
    if (!captured)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    instance_report(device->physical->instance, "the captured address %#llx is in use, or was not captured from Tuff",
                    (unsigned long long)captured);
    return VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS;
}

static VkResult reserve_address(struct device *device, struct memory *memory, const VkMemoryAllocateInfo *info)
{
    const VkMemoryAllocateFlagsInfo *flags = CHAIN_FIND(info->pNext, MEMORY_ALLOCATE_FLAGS_INFO);
    if (!flags || !(flags->flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT))
        return VK_SUCCESS;
    const VkMemoryOpaqueCaptureAddressAllocateInfo *captured =
        CHAIN_FIND(info->pNext, MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO);
    return memory_reserve_replayable(device, &memory->external, memory->size,
                                     captured ? captured->opaqueCaptureAddress : 0);
}

/* New memory is always zero, so VK_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT asks for nothing more. */
static VkResult map_pages(struct device *device, struct memory *memory, const VkMemoryAllocateInfo *info)
{
    struct physical_device *physical = device->physical;
    VkResult result = reserve_address(device, memory, info);
    if (result != VK_SUCCESS)
        return result;
    const VkImportMemoryFdInfoKHR *import = CHAIN_FIND(info->pNext, IMPORT_MEMORY_FD_INFO_KHR);
    if (import && import->handleType) {
        if (import->handleType == VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT &&
            pages_import(&memory->external, memory->size, import->fd))
            return VK_SUCCESS;
        instance_report(physical->instance, "vkAllocateMemory: file descriptor %d is not exported memory of that size",
                        import->fd);
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    }

    uint32_t heap = heap_of(info->memoryTypeIndex);
    if (memory->size > heap_size(physical, heap))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    memory->account = &heap_used[heap];
    if ((*memory->account += memory->size) > heap_size(physical, heap))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;

    bool may_be_sparse = info->memoryTypeIndex == MEMORY_TYPE_SHARED && device->features.sparseBinding;
    const VkExportMemoryAllocateInfo *export = CHAIN_FIND(info->pNext, EXPORT_MEMORY_ALLOCATE_INFO);
    if ((export && export->handleTypes) || (memory->external.data && may_be_sparse))
        return pages_map(&memory->external, memory->size, PAGES_EXPORTABLE) ? VK_SUCCESS
                                                                            : VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (memory->external.data)
        return VK_SUCCESS;

    static const VkResult results[] = {
        [HEAP_OK] = VK_SUCCESS,
        [HEAP_NO_PAGES] = VK_ERROR_OUT_OF_DEVICE_MEMORY,
        [HEAP_NO_HOST_MEMORY] = VK_ERROR_OUT_OF_HOST_MEMORY,
    };
    return results[heap_allocate(&device->heap, &memory->block, memory->size,
                                 may_be_sparse ? HEAP_SHARED : HEAP_PRIVATE)];
}

struct file_place memory_file_place(const struct memory *memory)
{
    if (memory->block.is_shared && memory->size >= page_size())
        return memory->block.place;
    return (struct file_place){memory->external.has_file ? memory->external.file : -1};
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_AllocateMemory(VkDevice handle, const VkMemoryAllocateInfo *info,
                                                   const VkAllocationCallbacks *callbacks, VkDeviceMemory *out)
{
    struct device *device = device_from(handle);
    struct memory *memory = object_create(device, callbacks, sizeof *memory);
    if (!memory)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    memory->size = info->allocationSize;
    memory->is_protected = info->memoryTypeIndex == MEMORY_TYPE_PROTECTED;

    const VkImportMemoryHostPointerInfoEXT *host = CHAIN_FIND(info->pNext, IMPORT_MEMORY_HOST_POINTER_INFO_EXT);
    bool by_pointer = host && host->handleType;
    VkResult result = by_pointer ? VK_SUCCESS : map_pages(device, memory, info);
    if (result != VK_SUCCESS) {
        tuff_FreeMemory(handle, memory_handle(memory), callbacks);
        return result;
    }
    if (by_pointer)
        memory->data = host->pHostPointer;
    else
        memory->data = memory->block.data ? memory->block.data : memory->external.data;
    scheduler_count_foreign_memory(device->scheduler, by_pointer);
    tools_memory_allocated(device, memory, info);
    *out = memory_handle(memory);
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_FreeMemory(VkDevice device, VkDeviceMemory handle,
                                           const VkAllocationCallbacks *callbacks)
{
    struct memory *memory = memory_from(handle);
    if (!memory)
        return;
    if (memory->account)
        *memory->account -= memory->size;
    if (memory->data && !memory->block.data && !memory->external.data)
        scheduler_count_foreign_memory(device_from(device)->scheduler, -1);
    tools_memory_freed(device_from(device), memory);
    heap_free(&device_from(device)->heap, &memory->block);
    pages_unmap(&memory->external);
    object_destroy(device_from(device), callbacks, memory);
}

/* A priority says what should leave a GPU's own memory last. Here the kernel alone decides what is paged out. */
VKAPI_ATTR void VKAPI_CALL tuff_SetDeviceMemoryPriorityEXT(VkDevice device, VkDeviceMemory memory, float priority)
{
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetMemoryFdKHR(VkDevice device, const VkMemoryGetFdInfoKHR *info, int *out)
{
    const struct pages *pages = &memory_from(info->memory)->external;
    *out = pages->has_file ? fcntl(pages->file, F_DUPFD_CLOEXEC, 0) : -1;
    return *out >= 0 ? VK_SUCCESS : VK_ERROR_TOO_MANY_OBJECTS;
}

/* Only opaque descriptors are supported, and Vulkan does not allow asking about those. */
VKAPI_ATTR VkResult VKAPI_CALL tuff_GetMemoryFdPropertiesKHR(VkDevice device, VkExternalMemoryHandleTypeFlagBits type,
                                                             int file, VkMemoryFdPropertiesKHR *out)
{
    return VK_ERROR_INVALID_EXTERNAL_HANDLE;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetMemoryHostPointerPropertiesEXT(VkDevice device,
                                                                      VkExternalMemoryHandleTypeFlagBits type,
                                                                      const void *pointer,
                                                                      VkMemoryHostPointerPropertiesEXT *out)
{
    if (memory_external_properties(type).externalMemoryFeatures != VK_EXTERNAL_MEMORY_FEATURE_IMPORTABLE_BIT)
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    out->memoryTypeBits = 1 << MEMORY_TYPE_PRIVATE;
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_MapMemory2(VkDevice device, const VkMemoryMapInfo *info, void **out)
{
    tools_memory_mapped(device_from(device), info);
    *out = memory_from(info->memory)->data + info->offset;
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_MapMemory(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset,
                                              VkDeviceSize size, VkMemoryMapFlags flags, void **out)
{
    return tuff_MapMemory2(device, &(VkMemoryMapInfo){.memory = memory, .offset = offset, .size = size}, out);
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDeviceMemoryCommitment(VkDevice device, VkDeviceMemory memory, VkDeviceSize *out)
{
    *out = memory_from(memory)->size;
}

VKAPI_ATTR uint64_t VKAPI_CALL
tuff_GetDeviceMemoryOpaqueCaptureAddress(VkDevice device, const VkDeviceMemoryOpaqueCaptureAddressInfo *info)
{
    return (uintptr_t)memory_from(info->memory)->data;
}

VKAPI_ATTR void VKAPI_CALL tuff_GetDeviceGroupPeerMemoryFeatures(VkDevice device, uint32_t heap, uint32_t local,
                                                                 uint32_t remote, VkPeerMemoryFeatureFlags *out)
{
    *out = VK_PEER_MEMORY_FEATURE_COPY_SRC_BIT | VK_PEER_MEMORY_FEATURE_COPY_DST_BIT |
           VK_PEER_MEMORY_FEATURE_GENERIC_SRC_BIT | VK_PEER_MEMORY_FEATURE_GENERIC_DST_BIT;
}

/* All memory stays mapped, and is coherent. */

VKAPI_ATTR VkResult VKAPI_CALL tuff_UnmapMemory2(VkDevice device, const VkMemoryUnmapInfo *info)
{
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_UnmapMemory(VkDevice device, VkDeviceMemory memory)
{
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_FlushMappedMemoryRanges(VkDevice device, uint32_t count,
                                                            const VkMappedMemoryRange *ranges)
{
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_InvalidateMappedMemoryRanges(VkDevice device, uint32_t count,
                                                                 const VkMappedMemoryRange *ranges)
{
    return VK_SUCCESS;
}
