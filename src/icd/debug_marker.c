/* The forerunner of VK_EXT_debug_utils. Names count as they do there; tags and markers are for tools, and mean nothing
 * to a driver. The loader provides the VK_EXT_debug_report that it depends on. */
#include "icd/device.h"

VKAPI_ATTR VkResult VKAPI_CALL tuff_DebugMarkerSetObjectNameEXT(VkDevice device,
                                                                const VkDebugMarkerObjectNameInfoEXT *info)
{
    /* The two enumerations agree on the objects of Vulkan 1.0, and on those that extensions add by number. */
    bool has_type = info->objectType <= VK_DEBUG_REPORT_OBJECT_TYPE_COMMAND_POOL_EXT ||
                    info->objectType >= VK_DEBUG_REPORT_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_EXT;
    const VkDebugUtilsObjectNameInfoEXT name = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                                (VkObjectType)info->objectType, info->object, info->pObjectName};
    return has_type ? tuff_SetDebugUtilsObjectNameEXT(device, &name) : VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_DebugMarkerSetObjectTagEXT(VkDevice device,
                                                               const VkDebugMarkerObjectTagInfoEXT *info)
{
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDebugMarkerBeginEXT(VkCommandBuffer handle, const VkDebugMarkerMarkerInfoEXT *info)
{
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDebugMarkerInsertEXT(VkCommandBuffer handle, const VkDebugMarkerMarkerInfoEXT *info)
{
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDebugMarkerEndEXT(VkCommandBuffer handle)
{
}
