/* Creates acceleration structures, and says where they are. */
#include "icd/rays/structure.h"

#include "icd/memory/buffer.h"

/* A buffer may get its memory after the structure was made. Fails without host memory. */
static bool place(struct structure *structure)
{
    struct device *device = structure->device;
    bool has_memory = true;
    pthread_mutex_lock(&device->buffer_lock);
    VkDeviceAddressRangeKHR range = {structure->offset, structure->size};
    if (structure->buffer)
        range = buffer_range(structure->buffer, structure->offset, structure->size);
    if (!structure->is_placed && range.address && range.size >= sizeof(struct tree)) {
        structure->size = range.size;
        structure->entry = (struct directory_entry){range.address, (uintptr_t)structure};
        has_memory = directory_add(&device->structures, &structure->entry);
        tools_structure_placed(device, structure);
        structure->is_placed = true;
    }
    pthread_mutex_unlock(&device->buffer_lock);
    return has_memory;
}

struct tree *structure_tree(VkAccelerationStructureKHR handle)
{
    struct structure *structure = structure_from(handle);
    if (structure && !structure->is_placed)
        place(structure);
    return structure && structure->is_placed ? (struct tree *)address_pointer(structure->entry.address) : NULL;
}

struct tuff_range structure_descriptor(VkAccelerationStructureKHR handle)
{
    uint64_t address = (uintptr_t)structure_tree(handle);
    uint32_t serial = handle ? structure_from(handle)->object.serial : 0;
    return (struct tuff_range){address, 0, serial * TAG_CLASSES + CLASS_STRUCTURE};
}

static VkResult create(VkDevice device, VkBuffer buffer, VkDeviceAddressRangeKHR range,
                       const VkAllocationCallbacks *callbacks, VkAccelerationStructureKHR *out)
{
    struct structure *structure = object_create(device_from(device), callbacks, sizeof *structure);
    if (!structure)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    structure->device = device_from(device);
    structure->buffer = buffer;
    structure->offset = range.address;
    structure->size = range.size;
    if (!place(structure)) {
        tuff_DestroyAccelerationStructureKHR(device, structure_handle(structure), callbacks);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *out = structure_handle(structure);
    return VK_SUCCESS;
}

/* The address is that of the bytes, so it is replayed with the buffer's. */
VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateAccelerationStructureKHR(VkDevice device,
                                                                   const VkAccelerationStructureCreateInfoKHR *info,
                                                                   const VkAllocationCallbacks *callbacks,
                                                                   VkAccelerationStructureKHR *out)
{
    VkDeviceAddress address = buffer_range(info->buffer, info->offset, info->size).address;
    if (info->deviceAddress && address && address != info->deviceAddress)
        return VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS;
    return create(device, info->buffer, (VkDeviceAddressRangeKHR){info->offset, info->size}, callbacks, out);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_CreateAccelerationStructure2KHR(VkDevice device,
                                                                    const VkAccelerationStructureCreateInfo2KHR *info,
                                                                    const VkAllocationCallbacks *callbacks,
                                                                    VkAccelerationStructureKHR *out)
{
    return create(device, VK_NULL_HANDLE, info->addressRange, callbacks, out);
}

VKAPI_ATTR void VKAPI_CALL tuff_DestroyAccelerationStructureKHR(VkDevice device, VkAccelerationStructureKHR handle,
                                                                const VkAllocationCallbacks *callbacks)
{
    struct structure *structure = structure_from(handle);
    if (structure && structure->is_placed)
        directory_remove(&device_from(device)->structures, &structure->entry);
    object_destroy(device_from(device), callbacks, structure);
}

VKAPI_ATTR VkDeviceAddress VKAPI_CALL
tuff_GetAccelerationStructureDeviceAddressKHR(VkDevice device, const VkAccelerationStructureDeviceAddressInfoKHR *info)
{
    return (uintptr_t)structure_tree(info->accelerationStructure);
}
