/* Reports features in, and collects them from, the many structures that spell them. offered.txt switches them on. */
#include <string.h>

#include "icd/instance.h"
#include "icd/tables.h"

static bool is_offered(const struct physical_device *physical, const struct chained_member *member)
{
    return ((const bool *)&physical->features)[member->flat_offset];
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceFeatures2(VkPhysicalDevice physical, VkPhysicalDeviceFeatures2 *out)
{
    for (VkBaseOutStructure *item = (VkBaseOutStructure *)out; item; item = item->pNext) {
        for (size_t i = 0; i < features_member_count; i++) {
            const struct chained_member *member = &features_members[i];
            if (member->type == item->sType)
                *(VkBool32 *)((char *)item + member->offset) = is_offered(physical_device_from(physical), member);
        }
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_GetPhysicalDeviceFeatures(VkPhysicalDevice physical, VkPhysicalDeviceFeatures *out)
{
    VkPhysicalDeviceFeatures2 all = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
    tuff_GetPhysicalDeviceFeatures2(physical, &all);
    *out = all.features;
}

VkResult features_enable(struct instance *instance, struct features *enabled, const VkDeviceCreateInfo *info)
{
    VkPhysicalDeviceFeatures2 first = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, (void *)info->pNext};
    if (info->pEnabledFeatures)
        first.features = *info->pEnabledFeatures;

    for (const void *item = &first; item;) {
        VkBaseInStructure base;
        memcpy(&base, item, sizeof base);
        for (size_t i = 0; i < features_member_count; i++) {
            const struct chained_member *member = &features_members[i];
            if (member->type != base.sType || !*(const VkBool32 *)((const char *)item + member->offset))
                continue;
            if (!is_offered(&instance->physical, member)) {
                instance_report(instance, "vkCreateDevice: the feature %s is not supported; see docs/features.md",
                                feature_names[member->flat_offset]);
                return VK_ERROR_FEATURE_NOT_PRESENT;
            }
            ((bool *)enabled)[member->flat_offset] = true;
        }
        item = base.pNext;
    }
    return VK_SUCCESS;
}
