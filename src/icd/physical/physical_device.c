/* What the physical device says of its queues and its clocks. */
#include "icd/instance.h"
#include "runtime/scheduler/scheduler.h"
#include "util/clock.h"

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical, uint32_t *count,
                                                                       VkQueueFamilyProperties *out)
{
    enumeration_clamp(count, out, 1);
    if (out && *count) {
        *out = (VkQueueFamilyProperties){
            .queueFlags = physical_device_from(physical)->queue_flags,
            .queueCount = SCHEDULER_MAX_QUEUES,
            .timestampValidBits = 64,
            .minImageTransferGranularity = {1, 1, 1},
        };
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical, uint32_t *count,
                                                                        VkQueueFamilyProperties2 *out)
{
    tuff_GetPhysicalDeviceQueueFamilyProperties(physical, count, out ? &out->queueFamilyProperties : NULL);
    if (!out || !*count)
        return;
    VkQueueFamilyGlobalPriorityProperties *priority = CHAIN_FIND(out->pNext, QUEUE_FAMILY_GLOBAL_PRIORITY_PROPERTIES);
    if (priority) {
        priority->priorityCount = 1;
        priority->priorities[0] = VK_QUEUE_GLOBAL_PRIORITY_MEDIUM;
    }
    VkQueueFamilyOwnershipTransferPropertiesKHR *ownership =
        CHAIN_FIND(out->pNext, QUEUE_FAMILY_OWNERSHIP_TRANSFER_PROPERTIES_KHR);
    if (ownership)
        ownership->optimalImageTransferToQueueFamilies = 1;
    VkQueueFamilyOptimalImageTransferGranularityPropertiesKHR *transfers =
        CHAIN_FIND(out->pNext, QUEUE_FAMILY_OPTIMAL_IMAGE_TRANSFER_GRANULARITY_PROPERTIES_KHR);
    if (transfers)
        transfers->optimalImageTransferGranularity = (VkExtent3D){1, 1, 1};
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPhysicalDeviceToolProperties(VkPhysicalDevice physical, uint32_t *count,
                                                                    VkPhysicalDeviceToolProperties *out)
{
    return enumeration_clamp(count, out, 0);
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetPhysicalDeviceCalibrateableTimeDomainsKHR(VkPhysicalDevice physical,
                                                                                 uint32_t *count, VkTimeDomainKHR *out)
{
    static const VkTimeDomainKHR domains[] = {VK_TIME_DOMAIN_DEVICE_KHR, VK_TIME_DOMAIN_CLOCK_MONOTONIC_KHR,
                                              VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_KHR};
    VkResult result = enumeration_clamp(count, out, COUNT_OF(domains));
    for (uint32_t i = 0; out && i < *count; i++)
        out[i] = domains[i];
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetCalibratedTimestampsKHR(VkDevice device, uint32_t count,
                                                               const VkCalibratedTimestampInfoKHR *infos,
                                                               uint64_t *timestamps, uint64_t *deviation)
{
    uint64_t now = clock_now();
    for (uint32_t i = 0; i < count; i++) {
        bool raw = infos[i].timeDomain == VK_TIME_DOMAIN_CLOCK_MONOTONIC_RAW_KHR;
        timestamps[i] = raw ? clock_read(CLOCK_MONOTONIC_RAW) : now;
    }
    *deviation = clock_now() - now + 1;
    return VK_SUCCESS;
}
