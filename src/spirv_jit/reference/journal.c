#include "spirv_jit/reference/journal.h"

#include <stdlib.h>
#include <string.h>

#include "util/macros.h"

enum { MAX_ENTRIES = 1 << 20 }; /* that many stores take about as long as the quickest compile */

bool journal_reserve(struct journal *journal, uint32_t count)
{
    uint32_t wanted = journal->count + count;
    if (wanted <= journal->capacity)
        return true;
    if (wanted > MAX_ENTRIES)
        return false;
    uint32_t capacity = MIN(2 * wanted, MAX_ENTRIES);
    struct overwritten *larger = realloc(journal->entries, capacity * sizeof *larger);
    if (!larger)
        return false;
    journal->entries = larger;
    journal->capacity = capacity;
    return true;
}

bool journal_undo(struct journal *journal)
{
    if (!journal->is_open)
        return false;
    while (journal->count) {
        const struct overwritten *entry = &journal->entries[--journal->count];
        memcpy(entry->place, &entry->bits, entry->bytes); /* every CPU that Tuff runs on is little-endian */
    }
    journal->is_undone = true;
    return true;
}

void journal_free(struct journal *journal)
{
    free(journal->entries);
}
