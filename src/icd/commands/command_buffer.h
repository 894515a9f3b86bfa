/* A command buffer: the stream it records into, and what it has bound so far. */
#pragma once

#include "cmdbuf/stream.h"
#include "icd/object.h"
#include "tuff/abi.h"

struct command_buffer {
    struct object object;
    struct stream stream;
    struct device *device;
    struct command_buffer *next, **link; /* in its pool */

    bool is_secondary;

    /* A reset clears the rest. */
    bool refused; /* it was given a graphics command */
    struct pipeline *pipeline;
    struct tuff_arguments arguments;
    const struct tuff_arguments *recorded_arguments; /* a copy in the stream; NULL once `arguments` has changed */
    VkDeviceAddressRangeKHR descriptor_buffers[TUFF_MAX_SETS]; /* each up to its buffer's end */
    struct tuff_range pushed_set;                              /* the latest push descriptors */
};

DEFINE_HANDLE(command_buffer, VkCommandBuffer)

static inline struct tuff_arguments *command_buffer_change_arguments(VkCommandBuffer handle)
{
    struct command_buffer *commands = command_buffer_from(handle);
    commands->recorded_arguments = NULL;
    return &commands->arguments;
}

static inline VkShaderStageFlags bind_point_stages(VkPipelineBindPoint point)
{
    return point == VK_PIPELINE_BIND_POINT_COMPUTE ? VK_SHADER_STAGE_COMPUTE_BIT : 0;
}

static inline struct stream *command_buffer_stream(VkCommandBuffer handle)
{
    return &command_buffer_from(handle)->stream;
}
