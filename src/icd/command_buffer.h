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

    /* A reset clears the rest. */
    bool refused; /* it was given a graphics command */
    struct pipeline *pipeline;
    struct tuff_arguments arguments;
    const struct tuff_arguments *recorded_arguments; /* a copy in the stream; NULL once `arguments` has changed */
    struct tuff_range pushed_set;                    /* the latest push descriptors */
};

DEFINE_HANDLE(command_buffer, VkCommandBuffer)

static inline struct stream *command_buffer_stream(VkCommandBuffer handle)
{
    return &command_buffer_from(handle)->stream;
}
