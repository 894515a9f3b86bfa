/* The commands on buffers, kernels and timelines. They know addresses only, whichever way the application named them.
 */
#pragma once

#include "cmdbuf/stream.h"
#include "runtime/grid.h"
#include "runtime/scheduler/scheduler.h"

/* Every dispatch command makes this record. */
struct dispatch {
    struct program *program;
    const struct tuff_arguments *arguments;
    const void *counts; /* three words, in device memory or in the stream */
    uint32_t base[3];
    const struct indirect_source *indirect; /* NULL for a direct dispatch */
};

void record_dispatch(struct stream *stream, const struct dispatch *dispatch);
void record_predicate(struct stream *stream, struct predicate predicate);
void record_copy(struct stream *stream, uint8_t *destination, const uint8_t *source, size_t size);
void record_update(struct stream *stream, uint8_t *destination, const void *data, size_t size); /* keeps a copy */
void record_fill(struct stream *stream, uint8_t *destination, uint32_t word, size_t size);
void record_call(struct stream *stream, const struct stream *secondary);
void record_signal(struct stream *stream, struct timeline *timeline, uint64_t value);
void record_wait(struct stream *stream, struct timeline *timeline, uint64_t value);

/* Appends a command whose payload is a copy of `payload`. */
void record_command(struct stream *stream, command_function execute, const void *payload, size_t size);

/* A copy of `data` that lasts as long as the recording, or NULL. */
void *record_data(struct stream *stream, const void *data, size_t size);
