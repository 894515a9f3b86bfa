/* The dispatch commands. They differ only in where the three counts are. */
#include <inttypes.h>

#include "cmdbuf/record.h"
#include "icd/commands/command_buffer.h"
#include "icd/device.h"
#include "icd/memory/buffer.h"
#include "icd/pipelines/pipeline.h"

VKAPI_ATTR void VKAPI_CALL tuff_CmdBindPipeline(VkCommandBuffer handle, VkPipelineBindPoint point, VkPipeline pipeline)
{
    if (point == VK_PIPELINE_BIND_POINT_COMPUTE)
        command_buffer_from(handle)->pipeline = pipeline_from(pipeline);
}

static void dispatch(struct command_buffer *commands, const void *counts, uint32_t x, uint32_t y, uint32_t z)
{
    if (!commands->pipeline) {
        instance_report(commands->device->physical->instance, "a dispatch is skipped: no compute pipeline is bound");
        return;
    }
    if (!commands->recorded_arguments)
        commands->recorded_arguments = record_data(&commands->stream, &commands->arguments, sizeof commands->arguments);
    if (counts && commands->recorded_arguments) {
        record_dispatch(
            &commands->stream,
            &(struct dispatch){&commands->pipeline->program, commands->recorded_arguments, counts, {x, y, z}});
    }
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDispatchBase(VkCommandBuffer handle, uint32_t base_x, uint32_t base_y,
                                                uint32_t base_z, uint32_t x, uint32_t y, uint32_t z)
{
    const uint32_t counts[] = {x, y, z};
    check_record_launcher(
        command_buffer_from(handle),
        (struct check_launcher){base_x || base_y || base_z ? COMMAND_DISPATCH_BASE : COMMAND_DISPATCH});
    dispatch(command_buffer_from(handle), record_data(command_buffer_stream(handle), counts, sizeof counts), base_x,
             base_y, base_z);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDispatch(VkCommandBuffer handle, uint32_t x, uint32_t y, uint32_t z)
{
    tuff_CmdDispatchBase(handle, 0, 0, 0, x, y, z);
}

static const struct program *bound_program(const struct command_buffer *commands)
{
    return commands->pipeline ? &commands->pipeline->program : NULL;
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDispatchIndirect(VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset)
{
    struct command_buffer *commands = command_buffer_from(handle);
    VkDeviceAddressRangeKHR range = buffer_range(buffer, offset, sizeof(VkDispatchIndirectCommand));
    const struct check_launcher launcher = {COMMAND_INDIRECT, buffer ? buffer_from(buffer)->object.serial : 0,
                                            buffer_range(buffer, 0, 0).address + offset,
                                            sizeof(VkDispatchIndirectCommand)};
    if (range.size == sizeof(VkDispatchIndirectCommand)) {
        check_record_launcher(commands, launcher);
        dispatch(commands, address_pointer(range.address), 0, 0, 0);
        return;
    }
    check_indirect_refused(bound_program(commands), launcher, INDIRECT_OUTSIDE);
    instance_report(commands->device->physical->instance,
                    "vkCmdDispatchIndirect is skipped: its 12 bytes at offset %" PRIu64 " are outside the buffer",
                    offset);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDispatchIndirect2KHR(VkCommandBuffer handle, const VkDispatchIndirect2InfoKHR *info)
{
    struct command_buffer *commands = command_buffer_from(handle);
    VkDeviceAddressRangeKHR range = info->addressRange;
    bool too_short = range.size < sizeof(VkDispatchIndirectCommand);
    const struct check_launcher launcher = {COMMAND_INDIRECT_ADDRESS, 0, range.address, range.size};
    if (!too_short && buffers_contain(commands->device, range)) {
        check_record_launcher(commands, launcher);
        dispatch(commands, address_pointer(range.address), 0, 0, 0);
        return;
    }
    check_indirect_refused(bound_program(commands), launcher, too_short ? INDIRECT_SHORT : INDIRECT_OUTSIDE);
    instance_report(commands->device->physical->instance,
                    "vkCmdDispatchIndirect2KHR is skipped: its %" PRIu64 " bytes at 0x%" PRIx64 " are %s", range.size,
                    range.address, too_short ? "fewer than the 12 of three counts" : "outside any buffer");
}
