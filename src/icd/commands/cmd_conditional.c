/* VK_EXT_conditional_rendering. The predicate is the queue's while it executes, so secondaries inherit it. */
#include "cmdbuf/record.h"
#include "icd/commands/command_buffer.h"
#include "icd/device.h"
#include "icd/memory/buffer.h"

static void set_predicate(VkCommandBuffer handle, struct predicate predicate)
{
    command_buffer_from(handle)->predicate = predicate; /* for vkCmdClearAttachments */
    record_predicate(command_buffer_stream(handle), predicate);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBeginConditionalRendering2EXT(VkCommandBuffer handle,
                                                                 const VkConditionalRenderingBeginInfo2EXT *info)
{
    static const uint32_t zero = 0;
    struct predicate predicate = {address_pointer(info->addressRange.address),
                                  info->flags & VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT};
    if (info->addressRange.size < sizeof zero) {
        instance_report(
            command_buffer_from(handle)->device->physical->instance,
            "conditional dispatches are skipped: their predicate's 4 bytes are outside its buffer or range");
        predicate = (struct predicate){&zero};
    }
    set_predicate(handle, predicate);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdBeginConditionalRenderingEXT(VkCommandBuffer handle,
                                                                const VkConditionalRenderingBeginInfoEXT *info)
{
    const VkConditionalRenderingBeginInfo2EXT by_address = {
        .addressRange = buffer_range(info->buffer, info->offset, sizeof(uint32_t)),
        .flags = info->flags,
    };
    tuff_CmdBeginConditionalRendering2EXT(handle, &by_address);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdEndConditionalRenderingEXT(VkCommandBuffer handle)
{
    set_predicate(handle, (struct predicate){0});
}
