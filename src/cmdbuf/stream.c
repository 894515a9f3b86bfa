/* A stream's memory is a list of blocks, each larger than the last. */
#include "cmdbuf/stream.h"

#include <stdalign.h>
#include <string.h>

#include "util/macros.h"

enum { ALIGNMENT = 16, FIRST_BLOCK = 4 << 10, LARGEST_BLOCK = 256 << 10 };

struct stream_block {
    struct stream_block *next;
    size_t size;
    alignas(ALIGNMENT) unsigned char bytes[];
};

struct command {
    struct command *next;
    command_function execute;
    alignas(ALIGNMENT) unsigned char payload[];
};

static bool advance(struct stream *stream, size_t size)
{
    struct stream_block **link = stream->current ? &stream->current->next : &stream->blocks;
    if (!*link || (*link)->size < size) {
        size_t usual = stream->current ? MIN(stream->current->size * 2, LARGEST_BLOCK) : FIRST_BLOCK;
        size = MAX(size, usual);
        struct stream_block *block = stream->allocator->allocate(stream->allocator, sizeof *block + size);
        if (!block)
            return false;
        /* A spare block that is too small gives way, so that recordings of varying sizes don't pile blocks up. */
        block->next = *link ? (*link)->next : NULL;
        block->size = size;
        stream->allocator->release(stream->allocator, *link);
        *link = block;
    }
    stream->current = *link;
    stream->used = 0;
    return true;
}

void *stream_allocate(struct stream *stream, size_t size)
{
    size = align_up(size, ALIGNMENT);
    if ((!stream->current || size > stream->current->size - stream->used) && !advance(stream, size)) {
        stream->out_of_memory = true;
        return NULL;
    }
    void *memory = stream->current->bytes + stream->used;
    stream->used += size;
    return memory;
}

void *stream_append(struct stream *stream, command_function execute, size_t payload_size)
{
    struct command *command = stream_allocate(stream, sizeof *command + payload_size);
    if (!command)
        return NULL;
    command->next = NULL;
    command->execute = execute;
    *(stream->last ? &stream->last->next : &stream->first) = command;
    stream->last = command;
    return memset(command->payload, 0, payload_size);
}

void stream_replay(const struct stream *stream, struct executor *executor)
{
    for (const struct command *command = stream->first; command && !executor_must_stop(executor);
         command = command->next)
        command->execute(command->payload, executor);
}

void stream_reset(struct stream *stream)
{
    *stream = (struct stream){.allocator = stream->allocator, .blocks = stream->blocks};
}

void stream_trim(struct stream *stream)
{
    struct stream_block **link = stream->current ? &stream->current->next : &stream->blocks;
    while (*link) {
        struct stream_block *block = *link;
        *link = block->next;
        stream->allocator->release(stream->allocator, block);
    }
}
