#include "util/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "util/macros.h"

/* AddressSanitizer is told where each piece ends, and pieces are kept apart for it. */
#if defined __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
enum { GAP = 16 };
#else
#define ASAN_POISON_MEMORY_REGION(start, size)
#define ASAN_UNPOISON_MEMORY_REGION(start, size)
enum { GAP = 0 };
#endif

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
    size_t step = align_up(MAX(size, 1), ALIGNMENT) + GAP;
    if (step > CHUNK_BYTES / 4) {
        char *own = add_chunk(arena, size);
        return own ? memset(own, 0, size) : NULL;
    }
    if (!arena->next || step > (size_t)(arena->end - arena->next)) {
        char *fresh = add_chunk(arena, CHUNK_BYTES);
        if (!fresh)
            return NULL;
        ASAN_POISON_MEMORY_REGION(fresh, CHUNK_BYTES);
        arena->next = fresh;
        arena->end = fresh + CHUNK_BYTES;
    }
    char *piece = arena->next;
    arena->next += step;
    ASAN_UNPOISON_MEMORY_REGION(piece, size);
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
