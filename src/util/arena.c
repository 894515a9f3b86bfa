#include "util/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "util/macros.h"

enum { ALIGNMENT = 16, CHUNK_BYTES = 32 * 1024 };

struct arena_chunk {
    struct arena_chunk *next;
    _Alignas(ALIGNMENT) char data[];
};

static char *add_chunk(struct arena *arena, size_t size)
{
    struct arena_chunk *chunk = malloc(sizeof *chunk + size);
    if (!chunk)
        return NULL;
    chunk->next = arena->chunks;
    arena->chunks = chunk;
    return chunk->data;
}

void *arena_alloc(struct arena *arena, size_t size)
{
    if (size > SIZE_MAX / 2)
        return NULL;
    size = align_up(MAX(size, 1), ALIGNMENT);
    if (size > CHUNK_BYTES / 4) {
        char *own = add_chunk(arena, size);
        return own ? memset(own, 0, size) : NULL;
    }
    if (!arena->next || size > (size_t)(arena->end - arena->next)) {
        char *fresh = add_chunk(arena, CHUNK_BYTES);
        if (!fresh)
            return NULL;
        arena->next = fresh;
        arena->end = fresh + CHUNK_BYTES;
    }
    char *piece = arena->next;
    arena->next += size;
    return memset(piece, 0, size);
}

void arena_free(struct arena *arena)
{
    while (arena->chunks) {
        struct arena_chunk *chunk = arena->chunks;
        arena->chunks = chunk->next;
        free(chunk);
    }
    arena->next = arena->end = NULL;
}
