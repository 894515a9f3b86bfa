/* A device's memory. A process may have only some 65,000 mappings, so small blocks are carved from larger ones. */
#pragma once

#include <pthread.h>

#include "runtime/pages.h"
#include "util/allocator.h"

enum heap_kind {
    HEAP_PRIVATE,
    HEAP_SHARED, /* a piece of the heap's one file, so that it can be mapped at further addresses */
    HEAP_KIND_COUNT,
};

enum { HEAP_LEAST_SLOT = 64, HEAP_SIZE_CLASSES = 16 }; /* slots of each power of two from 64 bytes to 2 MiB */

struct heap {
    pthread_mutex_t lock;
    const struct allocator *allocator;
    bool carves;
    struct heap_chunk *chunks[HEAP_KIND_COUNT][HEAP_SIZE_CLASSES];
    int file; /* -1 until the first shared block */
    uint64_t file_size, next_offset;
    uint64_t file_users; /* the mappings of it that blocks and chunks have */
};

/* Zeroed memory, behind which PAGES_SLACK can be read. It is aligned to a page, or to its size rounded up to a power of
 * two if that is less. All zeros is the empty value. */
struct heap_block {
    uint8_t *data;
    size_t size;
    struct heap_chunk *chunk; /* what it was carved from, or NULL */
    struct pages pages;       /* its own mapping, if it was not carved */
    bool is_shared;
    struct file_place place; /* of `data`, if it is shared */
};

/* Unless the heap `carves`, each block has pages of its own, which the caller may take away from it. */
void heap_init(struct heap *heap, const struct allocator *allocator, bool carves);
void heap_finish(struct heap *heap);

enum heap_result { HEAP_OK, HEAP_NO_PAGES, HEAP_NO_HOST_MEMORY };

enum heap_result heap_allocate(struct heap *heap, struct heap_block *block, size_t size, enum heap_kind kind);
void heap_free(struct heap *heap, struct heap_block *block);
