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

    bool is_secondary, is_protected;

    /* A reset clears the rest. */
    bool refused; /* it was given a graphics command without TUFF_COMPAT */
    bool skipped_draw, uses_tile_memory;
    struct predicate predicate;
    struct deferred_command *first_deferred, *last_deferred;
    struct pass_instance *pass_instance; /* see icd/graphics */
    const struct rendering *rendering;
    uint32_t inherited_view_mask; /* of a secondary one that continues a render pass */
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

/* Whether a graphics command may be recorded. If not, the recording fails, with one line. */
bool command_buffer_admit_graphics(VkCommandBuffer handle, const char *command);

/* The same for a command that needs a rasteriser. Under TUFF_COMPAT it is left out, reported and counted. */
void command_buffer_skip_draw(VkCommandBuffer handle, const char *command);

/* Has `record` called, with a copy of the payload, on each command buffer that executes this secondary one. */
void command_buffer_defer(VkCommandBuffer handle, void (*record)(VkCommandBuffer caller, const void *payload),
                          const void *payload, size_t size);
