/* Finds the bytes that a dispatch writes, and reaches through two variables of which one is `restrict`.
 *
 * Only shaders that have such a variable come here. A word remembers its last write and the reads of two variables. */
#include "tools/check/shadow.h"

/* A use is, from the top: the dispatch's first serial number as in a record, the source, the variable's number,
 * whether that is restrict, and the bytes. */
enum { USE_RESTRICT = RECORD_BYTES + 1, USE_VARIABLE = 2 * SITE_MAX_VARIABLE * USE_RESTRICT, USE_SOURCE_SHIFT = 12 };

static void report(const struct accessor *a, uint32_t index, uint64_t offset, uint64_t old, uint32_t old_access)
{
    uint64_t address = (uintptr_t)a->region->data + offset;
    struct check_finding finding = {
        .fault = FAULT_ALIAS,
        .sides = {watcher_side(a->watcher, a->source, index),
                  {.source = old >> USE_SOURCE_SHIFT & CHECK_MAX_SOURCE, .access = old_access}},
        .values = {(uint32_t)address, (uint32_t)(address >> 32)},
    };
    finding.sides[0].access = record_kind(a->record);
    findings_add(a->watcher->dispatch, &finding, 1, 0);
}

static void check_word(const struct accessor *a, uint32_t index, uint64_t offset, uint64_t now)
{
    struct alias_cell *cell = &a->region->aliases[offset / 4];
    bool writes = record_kind(a->record) & ACCESS_WRITES;
    for (unsigned slot = 0; slot < (writes ? COUNT_OF(cell->uses) : 1); slot++) {
        uint64_t old = LOAD(cell->uses[slot]);
        if (record_serial(old ^ now) == 0 && (old ^ now) & USE_VARIABLE && (old | now) & USE_RESTRICT &&
            old & now & RECORD_BYTES)
            report(a, index, offset, old, slot == 0 ? ACCESS_WRITES : 0);
    }
    uint64_t first_read = LOAD(cell->uses[1]);
    bool is_anothers = record_serial(first_read ^ now) == 0 && (first_read ^ now) & USE_VARIABLE;
    _Atomic uint64_t *use = &cell->uses[writes ? 0 : 1 + is_anothers];
    uint64_t old = LOAD(*use);
    if (record_serial(old ^ now) == 0 && !((old ^ now) & USE_VARIABLE))
        now |= old & RECORD_BYTES;
    a->watcher->newly_mapped += !old && !first_read;
    if (now != old)
        STORE(*use, now);
}

void aliases_check(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t size)
{
    const struct dispatch_check *dispatch = a->watcher->dispatch;
    uint64_t use = record_of_serial(dispatch->grid.first_serial) | (uint64_t)a->source << USE_SOURCE_SHIFT |
                   (uint64_t)(a->traits / SITE_RESTRICT) * USE_RESTRICT;
    for (uint32_t done = 0, piece; done < size && dispatch->kinds & 1 << CHECK_ALIAS; done += piece) {
        uint32_t byte = (uint32_t)(offset + done) % 4;
        piece = MIN(size - done, 4 - byte);
        check_word(a, index, offset + done, use | ((1U << piece) - 1) << byte);
    }
}
