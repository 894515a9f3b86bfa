/* The bulk of reads, those of what a shader declares read-only, are noted in a struct block: a bit for each word.
 *
 * That is enough while nothing has written to the block since the last barrier. It does not say who read, which is no
 * matter to a write by another dispatch. A dispatch that writes what it declares read-only gives up blocks for good. */
#pragma once

#include <string.h>

#include "tools/check/state.h"

/* A thread's first reads of a dispatch never go to blocks, so reports on a small dispatch name the invocation. */
enum { EXACT_CALLS = 1024 };

/* Whether a gang's read of what is declared read-only may go to blocks. Each call asks once. */
HOT bool may_read_in_bulk(struct watcher *watcher, uint32_t traits)
{
    return watcher->read_only_calls++ >= EXACT_CALLS && traits < SITE_RESTRICT &&
           !atomic_load_explicit(&watcher->program->writes_its_input, memory_order_relaxed);
}

/* The words of the block at `offset` that the bytes lie in, as far as they are in that block. */
HOT uint32_t block_bits(uint64_t offset, uint32_t size)
{
    uint32_t first = offset % BLOCK_BYTES / 4, end = MIN((offset % BLOCK_BYTES + size + 3) / 4, BLOCK_BYTES / 4);
    return (uint32_t)((UINT64_C(1) << end) - (UINT64_C(1) << first));
}

/* Whether the dispatch has already read these words of the block. `serial` is its first, as a record. */
HOT bool block_has_read(const struct block *block, record serial, uint32_t bits)
{
    return (LOAD(block->read) & (record_of_serial(MAX_SERIAL) | bits)) == (serial | bits);
}

/* Adds words that are defined to a block that the dispatch has. False if it has not, or if the block was written. */
HOT bool block_add_read(struct block *block, record serial, uint32_t floor, uint32_t bits)
{
    uint64_t read = LOAD(block->read);
    if (record_serial(read ^ serial) != 0 || LOAD(block->written) >= floor)
        return false;
    STORE(block->read, read | bits);
    return true;
}

/* Notes a read of bytes that are in bounds. False if it needs a closer look: they may be undefined, or have been
 * written, or another dispatch has the block. */
bool blocks_note_read(const struct dispatch_check *dispatch, const struct region *region, uint64_t offset,
                      uint32_t size, uint32_t source);
