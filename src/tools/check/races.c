/* The rare paths of the search for races: accesses that may be unordered, and those to a part of a word. */
#include "tools/check/shadow.h"

static uint32_t source_in(const struct cell *cell, unsigned slot)
{
    return (LOAD(cell->sources) >> slot * CHECK_SOURCE_BITS) & CHECK_MAX_SOURCE;
}

static void add_finding(const struct accessor *a, enum check_fault fault, uint32_t old_source, record old, record now,
                        uint64_t offset)
{
    struct watcher *watcher = a->watcher;
    const struct grid_record *grid = &watcher->dispatch->grid;
    bool is_shared = a->region == &watcher->shared;
    uint32_t flags = is_shared ? RACE_SHARED : 0;
    if (record_serial(old) - grid->first_serial >= grid->serial_count)
        flags |= RACE_DISPATCHES;
    else if (record_serial(old) != watcher->serial)
        flags |= RACE_WORKGROUPS;
    else if (record_time(old) < a->barrier_time)
        flags |= RACE_WEAK_BARRIER;

    uint64_t address = is_shared ? offset : (uintptr_t)a->region->data + offset;
    const struct check_finding finding = {
        .fault = fault,
        .sides = {watcher_side(watcher, a->source, record_index(now)), {.source = old_source}},
        .values = {(uint32_t)address, (uint32_t)(address >> 32), flags, record_kind(now), record_scope(now),
                   record_scope(old)},
    };
    findings_add(watcher->dispatch, &finding, 1, old);
}

/* Of two accesses that a hand-off orders. A GPU may keep a write that is not coherent in the cache of its workgroup's
 * core, and serve a read that is not from there. */
static bool may_be_stale(const struct accessor *a, record old, record now)
{
    const struct grid_record *grid = &a->watcher->dispatch->grid;
    bool is_of_dispatch = record_serial(old) - grid->first_serial < grid->serial_count;
    if (!is_of_dispatch || record_serial(old ^ now) == 0 || !(record_kind(old) & ACCESS_WRITES))
        return false;
    bool stays_behind = record_kind(old) == ACCESS_WRITES && record_scope(old) != SCOPE_DEVICE;
    return stays_behind || (record_kind(now) == 0 && record_scope(now) != SCOPE_DEVICE);
}

void suspect(const struct accessor *a, const struct cell *cell, unsigned slot, record old, record now, uint64_t offset,
             const uint8_t *value)
{
    if (!(old & now & RECORD_BYTES))
        return;
    if (order_holds(a->watcher, old, record_index(now))) {
        if (may_be_stale(a, old, now))
            add_finding(a, FAULT_COHERENT, source_in(cell, slot), old, now, offset);
        return;
    }
    const uint8_t *place = a->region->data + offset;
    bool same = slot == 0 && value && memcmp(place, value, __builtin_popcount(now & RECORD_BYTES)) == 0;
    add_finding(a, same ? FAULT_SAME_VALUE : FAULT_RACE, source_in(cell, slot), old, now, offset);
}

/* Two atomics are atomic with respect to each other only if each is within the other's scope. */
void suspect_scope(const struct accessor *a, const struct cell *cell, unsigned slot, record old, record now,
                   uint64_t offset)
{
    enum site_scope needed = SCOPE_DEVICE;
    if (record_serial(old ^ now) == 0)
        needed = record_index(old ^ now) < a->watcher->program->subgroup_size ? SCOPE_SUBGROUP : SCOPE_WORKGROUP;
    bool conflict = record_kind(old & now) & ACCESS_ATOMIC && record_kind(old | now) & ACCESS_WRITES;
    if (conflict && old & now & RECORD_BYTES && MAX(record_scope(old), record_scope(now)) > needed &&
        !order_holds(a->watcher, old, record_index(now)))
        add_finding(a, FAULT_SCOPE, source_in(cell, slot), old, now, offset);
}

/* A block does not know who read. That is no matter for another dispatch; a dispatch that writes what it declares
 * read-only, through another variable, has its reads noted in cells from now on. */
void suspect_block(const struct accessor *a, const struct block *block, uint32_t index, uint64_t offset)
{
    struct watcher *watcher = a->watcher;
    record read = record_of_serial(record_serial(LOAD(block->read)));
    if (record_serial(read) == watcher->dispatch->grid.first_serial) {
        if (!watcher->program->writes_its_input)
            watcher->program->writes_its_input = true;
    } else if (!order_holds(watcher, read, index)) {
        uint64_t address = (uintptr_t)a->region->data + offset;
        const struct check_finding finding = {
            .fault = FAULT_RACE,
            .sides = {watcher_side(watcher, a->source, index), {.source = LOAD(block->source)}},
            .values = {(uint32_t)address, (uint32_t)(address >> 32), RACE_DISPATCHES, record_kind(a->record)},
        };
        findings_add(watcher->dispatch, &finding, 1, read);
    }
}

static void split(const struct accessor *a, struct cell *word, uint64_t offset)
{
    for (unsigned byte = 0; byte < 4; byte++) {
        struct cell *cell = &a->region->bytes[(offset & ~UINT64_C(3)) + byte];
        record write = LOAD(word->records[0]);
        if (counts(a, write) && (write & SPLIT) == SPLIT) /* by another thread */
            return;
        STORE(cell->sources, LOAD(word->sources));
        for (unsigned slot = 0; slot < 3; slot++)
            STORE(cell->records[slot], slot ? LOAD(word->records[slot]) : (write & SPLIT) == SPLIT ? 0 : write);
    }
    STORE(word->records[0], a->record | SPLIT);
}

void access_bytes(const struct accessor *a, record who, uint64_t offset, uint32_t size, const uint8_t *value)
{
    struct cell *word = &a->region->words[offset / 4];
    record marker = LOAD(word->records[0]);
    if (!counts(a, marker) || (marker & SPLIT) != SPLIT)
        split(a, word, offset);
    for (uint64_t at = offset; at < offset + size; at++) {
        struct cell *cell = &a->region->bytes[at];
        record now = who | 1U << at % 4, write = LOAD(cell->records[0]);
        a->watcher->newly_mapped += !write && !LOAD(cell->records[1]) && a->span;
        a->watcher->touched += !counts(a, write) && !counts(a, LOAD(cell->records[1])) && a->span;
        if (value)
            write_cell(a, cell, write, now, at, value + (at - offset), 1);
        else
            share_cell(a, cell, write, now, at);
    }
}

void access_check_counts(struct dispatch_check *dispatch, uint64_t address)
{
    const struct region *region = region_at(address);
    uint64_t start = region ? address - (uintptr_t)region->data : 0, end = start + 3 * sizeof(uint32_t);
    for (uint64_t offset = start; region && offset < end && end <= region->size; offset += sizeof(uint32_t)) {
        const struct cell *cell = &region->words[offset / 4];
        line_open(region, offset, period_from(dispatch->floor), record_of_serial(dispatch->grid.first_serial));
        struct check_finding finding = {
            .sides = {{dispatch->grid.program}},
            .values = {(uint32_t)address, (uint32_t)(address >> 32), RACE_DISPATCHES | RACE_INDIRECT},
        };
        for (unsigned slot = 0; slot < 3; slot++) {
            record old = LOAD(cell->records[slot]);
            finding.fault = FAULT_RACE;
            finding.sides[1].source = source_in(cell, slot);
            if (record_serial(old) >= dispatch->floor && record_kind(old) & ACCESS_WRITES)
                findings_add(dispatch, &finding, 1, old);
        }
        if (dispatch->kinds & 1 << CHECK_UNINIT && !region->all_defined &&
            is_undefined(region, false, offset, sizeof(uint32_t))) {
            finding.fault = FAULT_INDIRECT;
            finding.values[2] = sizeof(uint32_t[3]);
            finding.values[3] = INDIRECT_UNDEFINED;
            findings_add(dispatch, &finding, 1, 0);
        }
    }
}
