/* TUFF_TIMEOUT, and VK_EXT_device_fault, which tells why a device was lost. */
#include "icd/fault.h"

#include <stdio.h>

#include "icd/device.h"
#include "icd/pipelines/pipeline.h"
#include "util/clock.h"

static void report_overdue(void *user, const struct program *program)
{
    struct device *device = user;
    char name[64] = "";
    char place[128] = "outside any dispatch";
    if (program) {
        const struct pipeline *pipeline = (const void *)((const char *)program - offsetof(struct pipeline, program));
        object_name(device, &pipeline->object, name, sizeof name);
        (void)snprintf(place, sizeof place, name[0] ? "in pipeline \"%s\"" : "in %s", name[0] ? name : pipeline->name);
    }
    uint32_t milliseconds = device->physical->instance->settings.timeout;
    char reason[VK_MAX_DESCRIPTION_SIZE];
    (void)snprintf(reason, sizeof reason,
                   "a command buffer ran for more than %u.%03u s (TUFF_TIMEOUT), and was stopped %s",
                   milliseconds / 1000, milliseconds % 1000, place);
    scheduler_lose(device->scheduler, reason);
}

VkResult fault_device_begin(struct device *device)
{
    uint64_t limit = (uint64_t)device->physical->instance->settings.timeout * MILLISECOND;
    if (!limit || scheduler_limit_time(device->scheduler, limit, report_overdue, device))
        return VK_SUCCESS;
    instance_report(device->physical->instance, "TUFF_TIMEOUT needs a thread, and none can be started");
    return VK_ERROR_INITIALIZATION_FAILED;
}

VKAPI_ATTR VkResult VKAPI_CALL tuff_GetDeviceFaultInfoEXT(VkDevice device, VkDeviceFaultCountsEXT *counts,
                                                          VkDeviceFaultInfoEXT *info)
{
    *counts = (VkDeviceFaultCountsEXT){counts->sType, counts->pNext};
    if (info)
        scheduler_loss_reason(device_from(device)->scheduler, info->description, sizeof info->description);
    return VK_SUCCESS;
}
