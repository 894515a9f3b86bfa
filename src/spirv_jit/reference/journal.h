/* What a workgroup on trial has overwritten, so that it can be given up without a trace. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct overwritten {
    void *place;
    uint64_t bits;
    uint32_t bytes;
};

/* All zeros is a closed one. */
struct journal {
    struct overwritten *entries;
    uint32_t count, capacity;
    bool is_open;   /* it has all that the workgroup has done to memory that outlasts it */
    bool is_undone; /* the workgroup has been given up */
};

static inline void journal_begin(struct journal *journal, bool is_open)
{
    journal->count = 0;
    journal->is_open = is_open;
}

/* Before an effect that others may see at once, like an atomic. */
static inline void journal_close(struct journal *journal)
{
    journal->is_open = false;
}

/* Makes room for as many calls of journal_add. False at its limit, and without memory. */
bool journal_reserve(struct journal *journal, uint32_t count);

static inline void journal_add(struct journal *journal, struct overwritten entry)
{
    journal->entries[journal->count++] = entry;
}

/* False if it is closed. */
bool journal_undo(struct journal *journal);
void journal_free(struct journal *journal);
