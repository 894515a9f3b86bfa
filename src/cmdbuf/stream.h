/* A recorded list of commands. Each is a function and its payload. Commands execute in order, and one ends before the
 * next begins, so barriers need no record. */
#pragma once

#include <stdbool.h>

#include "runtime/executor.h"
#include "util/allocator.h"

/* The payload must not change: a stream may be running on several queues at once. */
typedef void (*command_function)(const void *payload, struct executor *executor);

struct stream {
    const struct allocator *allocator;
    struct command *first, *last;
    struct stream_block *blocks, *current; /* blocks after `current` are kept from an earlier recording */
    size_t used;                           /* bytes of `current` */
    bool out_of_memory;
};

/* Appends a command and returns its payload, zeroed and aligned to 16 bytes, for the caller to fill. If that is NULL
 * the caller just returns: the stream remembers, and vkEndCommandBuffer reports it. */
void *stream_append(struct stream *stream, command_function execute, size_t payload_size);

/* Memory that lasts as long as the recording; not zeroed, and otherwise like a payload. */
void *stream_allocate(struct stream *stream, size_t size);

void stream_replay(const struct stream *stream, struct executor *executor);

/* Forgets the commands, and keeps the memory for the next recording. */
void stream_reset(struct stream *stream);

/* Frees the memory that no command uses. */
void stream_trim(struct stream *stream);
