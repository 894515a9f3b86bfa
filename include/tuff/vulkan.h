/* The Vulkan headers, and what Tuff needs of the extensions that they may predate.
 * src/icd/generate/registry.py reads each one's commands and features structure from here if vk.xml lacks them. */
#pragma once

#include <vulkan/vulkan_core.h>

#ifndef VK_KHR_device_address_commands
#define VK_KHR_device_address_commands 1
#define VK_KHR_DEVICE_ADDRESS_COMMANDS_SPEC_VERSION 1
#define VK_KHR_DEVICE_ADDRESS_COMMANDS_EXTENSION_NAME "VK_KHR_device_address_commands"

#define VK_STRUCTURE_TYPE_DEVICE_MEMORY_COPY_KHR ((VkStructureType)1000318000)
#define VK_STRUCTURE_TYPE_COPY_DEVICE_MEMORY_INFO_KHR ((VkStructureType)1000318001)
#define VK_STRUCTURE_TYPE_DEVICE_MEMORY_IMAGE_COPY_KHR ((VkStructureType)1000318002)
#define VK_STRUCTURE_TYPE_COPY_DEVICE_MEMORY_IMAGE_INFO_KHR ((VkStructureType)1000318003)
#define VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_ADDRESS_COMMANDS_FEATURES_KHR ((VkStructureType)1000318006)
#define VK_STRUCTURE_TYPE_DISPATCH_INDIRECT_2_INFO_KHR ((VkStructureType)1000318011)
#define VK_STRUCTURE_TYPE_CONDITIONAL_RENDERING_BEGIN_INFO_2_EXT ((VkStructureType)1000318012)
#define VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_2_KHR ((VkStructureType)1000318015)

typedef VkFlags VkAddressCommandFlagsKHR;
typedef VkDeviceAddressRangeEXT VkDeviceAddressRangeKHR;

typedef struct VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR {
    VkStructureType sType;
    void *pNext;
    VkBool32 deviceAddressCommands;
} VkPhysicalDeviceDeviceAddressCommandsFeaturesKHR;

typedef struct VkDeviceMemoryCopyKHR {
    VkStructureType sType;
    const void *pNext;
    VkDeviceAddressRangeKHR srcRange;
    VkAddressCommandFlagsKHR srcFlags;
    VkDeviceAddressRangeKHR dstRange;
    VkAddressCommandFlagsKHR dstFlags;
} VkDeviceMemoryCopyKHR;

typedef struct VkCopyDeviceMemoryInfoKHR {
    VkStructureType sType;
    const void *pNext;
    uint32_t regionCount;
    const VkDeviceMemoryCopyKHR *pRegions;
} VkCopyDeviceMemoryInfoKHR;

typedef struct VkDeviceMemoryImageCopyKHR {
    VkStructureType sType;
    const void *pNext;
    VkDeviceAddressRangeKHR addressRange;
    VkAddressCommandFlagsKHR addressFlags;
    uint32_t addressRowLength;
    uint32_t addressImageHeight;
    VkImageSubresourceLayers imageSubresource;
    VkImageLayout imageLayout;
    VkOffset3D imageOffset;
    VkExtent3D imageExtent;
} VkDeviceMemoryImageCopyKHR;

typedef struct VkCopyDeviceMemoryImageInfoKHR {
    VkStructureType sType;
    const void *pNext;
    VkImage image;
    uint32_t regionCount;
    const VkDeviceMemoryImageCopyKHR *pRegions;
} VkCopyDeviceMemoryImageInfoKHR;

typedef struct VkDispatchIndirect2InfoKHR {
    VkStructureType sType;
    const void *pNext;
    VkDeviceAddressRangeKHR addressRange;
    VkAddressCommandFlagsKHR addressFlags;
} VkDispatchIndirect2InfoKHR;

typedef struct VkConditionalRenderingBeginInfo2EXT {
    VkStructureType sType;
    const void *pNext;
    VkDeviceAddressRangeKHR addressRange;
    VkAddressCommandFlagsKHR addressFlags;
    VkConditionalRenderingFlagsEXT flags;
} VkConditionalRenderingBeginInfo2EXT;

typedef struct VkAccelerationStructureCreateInfo2KHR {
    VkStructureType sType;
    const void *pNext;
    VkAccelerationStructureCreateFlagsKHR createFlags;
    VkDeviceAddressRangeKHR addressRange;
    VkAddressCommandFlagsKHR addressFlags;
    VkAccelerationStructureTypeKHR type;
} VkAccelerationStructureCreateInfo2KHR;

/* Only named, for the graphics commands to refuse. */
typedef struct VkBindIndexBuffer3InfoKHR VkBindIndexBuffer3InfoKHR;
typedef struct VkBindVertexBuffer3InfoKHR VkBindVertexBuffer3InfoKHR;
typedef struct VkDrawIndirect2InfoKHR VkDrawIndirect2InfoKHR;
typedef struct VkDrawIndirectCount2InfoKHR VkDrawIndirectCount2InfoKHR;

typedef void(VKAPI_PTR *PFN_vkCmdDispatchIndirect2KHR)(VkCommandBuffer, const VkDispatchIndirect2InfoKHR *);
typedef void(VKAPI_PTR *PFN_vkCmdBeginConditionalRendering2EXT)(VkCommandBuffer,
                                                                const VkConditionalRenderingBeginInfo2EXT *);
typedef void(VKAPI_PTR *PFN_vkCmdCopyMemoryKHR)(VkCommandBuffer, const VkCopyDeviceMemoryInfoKHR *);
typedef void(VKAPI_PTR *PFN_vkCmdCopyMemoryToImageKHR)(VkCommandBuffer, const VkCopyDeviceMemoryImageInfoKHR *);
typedef void(VKAPI_PTR *PFN_vkCmdCopyImageToMemoryKHR)(VkCommandBuffer, const VkCopyDeviceMemoryImageInfoKHR *);
typedef void(VKAPI_PTR *PFN_vkCmdUpdateMemoryKHR)(VkCommandBuffer, const VkDeviceAddressRangeKHR *,
                                                  VkAddressCommandFlagsKHR, VkDeviceSize, const void *);
typedef void(VKAPI_PTR *PFN_vkCmdFillMemoryKHR)(VkCommandBuffer, const VkDeviceAddressRangeKHR *,
                                                VkAddressCommandFlagsKHR, uint32_t);
typedef void(VKAPI_PTR *PFN_vkCmdCopyQueryPoolResultsToMemoryKHR)(VkCommandBuffer, VkQueryPool, uint32_t, uint32_t,
                                                                  const VkStridedDeviceAddressRangeKHR *,
                                                                  VkAddressCommandFlagsKHR, VkQueryResultFlags);
typedef VkResult(VKAPI_PTR *PFN_vkCreateAccelerationStructure2KHR)(VkDevice,
                                                                   const VkAccelerationStructureCreateInfo2KHR *,
                                                                   const VkAllocationCallbacks *,
                                                                   VkAccelerationStructureKHR *);
typedef void(VKAPI_PTR *PFN_vkCmdBindIndexBuffer3KHR)(VkCommandBuffer, const VkBindIndexBuffer3InfoKHR *);
typedef void(VKAPI_PTR *PFN_vkCmdBindVertexBuffers3KHR)(VkCommandBuffer, uint32_t, uint32_t,
                                                        const VkBindVertexBuffer3InfoKHR *);
typedef void(VKAPI_PTR *PFN_vkCmdDrawIndirect2KHR)(VkCommandBuffer, const VkDrawIndirect2InfoKHR *);
typedef void(VKAPI_PTR *PFN_vkCmdDrawIndexedIndirect2KHR)(VkCommandBuffer, const VkDrawIndirect2InfoKHR *);
typedef void(VKAPI_PTR *PFN_vkCmdDrawIndirectCount2KHR)(VkCommandBuffer, const VkDrawIndirectCount2InfoKHR *);
typedef void(VKAPI_PTR *PFN_vkCmdDrawIndexedIndirectCount2KHR)(VkCommandBuffer, const VkDrawIndirectCount2InfoKHR *);
#endif

#ifndef VK_KHR_maintenance11
#define VK_KHR_maintenance11 1
#define VK_KHR_MAINTENANCE_11_SPEC_VERSION 1
#define VK_KHR_MAINTENANCE_11_EXTENSION_NAME "VK_KHR_maintenance11"

#define VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_11_FEATURES_KHR ((VkStructureType)1000657000)
#define VK_STRUCTURE_TYPE_QUEUE_FAMILY_OPTIMAL_IMAGE_TRANSFER_GRANULARITY_PROPERTIES_KHR ((VkStructureType)1000657001)
#define VK_IMAGE_CREATE_ALIAS_SINGLE_LAYER_DESCRIPTOR_BIT_KHR ((VkImageCreateFlagBits)0x00400000)

typedef struct VkPhysicalDeviceMaintenance11FeaturesKHR {
    VkStructureType sType;
    void *pNext;
    VkBool32 maintenance11;
} VkPhysicalDeviceMaintenance11FeaturesKHR;

typedef struct VkQueueFamilyOptimalImageTransferGranularityPropertiesKHR {
    VkStructureType sType;
    void *pNext;
    VkExtent3D optimalImageTransferGranularity;
} VkQueueFamilyOptimalImageTransferGranularityPropertiesKHR;
#endif
