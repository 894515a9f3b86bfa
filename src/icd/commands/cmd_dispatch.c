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

static void dispatch(struct command_buffer *commands, struct dispatch record)
{
    if (!commands->pipeline) {
        instance_report(commands->device->physical->instance, "a dispatch is skipped: no compute pipeline is bound");
        return;
    }
    if (!commands->recorded_arguments)
        commands->recorded_arguments = record_data(&commands->stream, &commands->arguments, sizeof commands->arguments);
    record.program = &commands->pipeline->program;
    record.arguments = commands->recorded_arguments;
    if (record.counts && record.arguments)
        record_dispatch(&commands->stream, &record);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDispatchBase(VkCommandBuffer handle, uint32_t base_x, uint32_t base_y,
                                                uint32_t base_z, uint32_t x, uint32_t y, uint32_t z)
{
    const uint32_t counts[] = {x, y, z};
    const void *recorded = record_data(command_buffer_stream(handle), counts, sizeof counts);
    dispatch(command_buffer_from(handle), (struct dispatch){.counts = recorded, .base = {base_x, base_y, base_z}});
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDispatch(VkCommandBuffer handle, uint32_t x, uint32_t y, uint32_t z)
{
    tuff_CmdDispatchBase(handle, 0, 0, 0, x, y, z);
}

static void dispatch_indirect(struct command_buffer *commands, const struct indirect_source *source)
{
    const struct indirect_source *recorded = record_data(&commands->stream, source, sizeof *source);
    dispatch(commands, (struct dispatch){.counts = address_pointer(source->address), .indirect = recorded});
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDispatchIndirect(VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset)
{
    struct command_buffer *commands = command_buffer_from(handle);
    VkDeviceAddressRangeKHR range = buffer_range(buffer, offset, sizeof(VkDispatchIndirectCommand));
    const struct indirect_source source = {
        .address = buffer_range(buffer, 0, 0).address + offset,
        .size = sizeof(VkDispatchIndirectCommand),
        .buffer = buffer ? buffer_from(buffer)->object.serial : 0,
    };
    if (range.size == sizeof(VkDispatchIndirectCommand)) {
        dispatch_indirect(commands, &source);
        return;
    }
    tools_indirect_refused(commands->pipeline, &source);
    instance_report(commands->device->physical->instance,
                    "vkCmdDispatchIndirect is skipped: its 12 bytes at offset %" PRIu64 " are outside the buffer",
                    offset);
}

VKAPI_ATTR void VKAPI_CALL tuff_CmdDispatchIndirect2KHR(VkCommandBuffer handle, const VkDispatchIndirect2InfoKHR *info)
{
    struct command_buffer *commands = command_buffer_from(handle);
    VkDeviceAddressRangeKHR range = info->addressRange;
    bool too_short = range.size < sizeof(VkDispatchIndirectCommand);
    const struct indirect_source source = {range.address, range.size, .by_address = true};
    if (!too_short && buffers_contain(commands->device, range)) {
        dispatch_indirect(commands, &source);
        return;
    }
    tools_indirect_refused(commands->pipeline, &source);
    instance_report(commands->device->physical->instance,
                    "vkCmdDispatchIndirect2KHR is skipped: its %" PRIu64 " bytes at 0x%" PRIx64 " are %s", range.size,
                    range.address, too_short ? "fewer than the 12 of three counts" : "outside any buffer");
}
