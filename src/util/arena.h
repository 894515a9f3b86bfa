/* Memory that is handed out piece by piece and freed all at once. */
#pragma once

#include <stddef.h>

struct arena {
    struct arena_chunk *chunks;
    char *next, *end;
};

/* Returns zeroed memory aligned to 16 bytes, or NULL. A zeroed struct arena is an empty one. */
void *arena_alloc(struct arena *arena, size_t size);

/* Frees everything. The arena can be used again. */
void arena_free(struct arena *arena);
