/* One lane's access to shadowed memory: whether anything wrote what it reads, and whether it races with the accesses
 * that the shadow remembers. It is all inline, since it is where check mode spends its time.
 *
 * Threads update the shadow without locks. A record may get lost that way, but each one that is there is true, so a
 * race may be missed and none is made up. */
#pragma once

#include <string.h>

#include "tools/check/blocks.h"

/* In the place of a word's write: its bytes have cells of their own, since one was written alone. */
enum { SPLIT = (ACCESS_WRITES | ACCESS_ATOMIC) << RECORD_KIND_SHIFT };

/* The records that are not known to be ordered before an access without a look at them. */
struct period {
    record first, span;
};

HOT bool period_holds(struct period period, record r)
{
    return r - period.first <= period.span;
}

static inline struct period period_from(uint32_t floor)
{
    return (struct period){record_of_serial(floor), ~record_of_serial(floor)};
}

/* One gang's access. */
struct accessor {
    struct watcher *watcher;
    struct region *region;
    record record;        /* without the local index and the bytes */
    uint32_t floor, span; /* a record counts if its serial number is in this range */
    uint32_t barrier_time, read_barrier_time;
    uint32_t source, traits;
    struct period period; /* for lines */
    bool finds_races, finds_undefined;
};

HOT struct accessor accessor_of(const struct tuff_call *call, uint32_t kind, bool is_shared)
{
    struct watcher *watcher = watcher_of(call);
    const struct dispatch_check *dispatch = watcher->dispatch;
    uint32_t traits = call_traits(call), scope = traits & SITE_SCOPE;
    if (is_shared && (scope == SCOPE_WORKGROUP || !(kind & ACCESS_ATOMIC)))
        scope = SCOPE_DEVICE; /* nobody else sees that memory */
    struct period period = period_from(dispatch->floor);
    if (is_shared) {
        period.first = record_of_serial(watcher->serial) | (record)watcher->barrier_time[REACH_SHARED]
                                                               << RECORD_TIME_SHIFT;
        period.span = record_of_serial(watcher->serial + 1) - 1 - period.first;
    }
    return (struct accessor){
        .watcher = watcher,
        .record = record_of_serial(watcher->serial) | (record)gang_time(call) << RECORD_TIME_SHIFT |
                  scope << RECORD_SCOPE_SHIFT | kind << RECORD_KIND_SHIFT,
        .floor = is_shared ? watcher->serial : dispatch->floor,
        .span = is_shared ? 0 : UINT32_MAX - dispatch->floor,
        .barrier_time = watcher->barrier_time[REACH_SHARED],
        .read_barrier_time = watcher->barrier_time[is_shared ? REACH_SHARED : REACH_BUFFERS],
        .source = call_source(call),
        .traits = traits,
        .period = period,
        .finds_races = dispatch->kinds & CHECK_ANY_RACE,
        .finds_undefined = dispatch->kinds & 1 << CHECK_UNINIT,
    };
}

/* lanes.c. `a` has no region if the access is by address, or to memory without a shadow. */
void lanes_serve(const struct tuff_call *call, struct accessor *a, uint64_t mask);

/* lines.c */

/* Notes `lanes` neighbouring invocations from `index` on, each of which accesses the next `bytes`, a power of two from
 * 4 to 32. `values` are those of a write, else NULL. Returns those that take a closer look, the first as bit 0. */
uint64_t lines_claim(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t lanes, uint32_t bytes,
                     const uint8_t *values);
/* Comes before any use of the cells at `offset`. Returns how many it has filled. */
uint32_t line_open(const struct region *region, uint64_t offset, struct period period, record opener);

HOT bool line_is_open(record first_owner, struct period period)
{
    return (first_owner & SPLIT) == SPLIT && period_holds(period, first_owner);
}

void line_open_for(const struct accessor *a, uint64_t offset);

HOT void line_ensure_open(const struct accessor *a, uint64_t offset)
{
    if (!line_is_open(LOAD(a->region->lines[offset / LINE_BYTES].claims[0].owner), a->period))
        line_open_for(a, offset);
}

/* Races */

HOT bool counts(const struct accessor *a, record old)
{
    return record_serial(old) - a->floor <= a->span;
}

/* By program order, or by a barrier at `barrier_time`. */
HOT bool plainly_before(record old, record now, uint32_t barrier_time)
{
    return record_serial(old ^ now) == 0 && (record_time(old) < barrier_time || record_index(old ^ now) == 0);
}

/* races.c: the rare paths. `value` is what a plain write puts at `offset`, else NULL. */

void suspect(const struct accessor *a, const struct cell *cell, unsigned slot, record old, record now, uint64_t offset,
             const uint8_t *value);
void suspect_scope(const struct accessor *a, const struct cell *cell, unsigned slot, record old, record now,
                   uint64_t offset);
void suspect_block(const struct accessor *a, const struct block *block, uint32_t index, uint64_t offset);
void access_bytes(const struct accessor *a, record who, uint64_t offset, uint32_t size, const uint8_t *value);

/* aliases.c, atomics.c. Each is for one lane. The latter returns the bits of the result that are undefined. */

void aliases_check(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t size);
uint64_t atomics_serve(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t size, uint64_t value);

/* Whether two records have one kind and one scope. */
HOT bool are_alike(record x, record y)
{
    return ((x ^ y) & ((1U << RECORD_INDEX_SHIFT) - 1 - RECORD_BYTES)) == 0;
}

HOT bool is_narrow_atomic(record r)
{
    return record_kind(r) & ACCESS_ATOMIC && record_scope(r) != SCOPE_DEVICE;
}

HOT void cell_put(struct cell *cell, unsigned slot, record access, uint32_t source)
{
    uint64_t others = LOAD(cell->sources) & ~((uint64_t)CHECK_MAX_SOURCE << slot * CHECK_SOURCE_BITS);
    STORE(cell->sources, others | (uint64_t)source << slot * CHECK_SOURCE_BITS);
    STORE(cell->records[slot], access);
}

HOT bool can_replace(const struct accessor *a, record old, record now)
{
    return !counts(a, old) ||
           (plainly_before(old, now, a->barrier_time) && (are_alike(old, now) || record_time(old) < a->barrier_time));
}

/* Of many reads and atomics, the two that differ most are kept: any later write then races with one of them. */
HOT void share_cell(const struct accessor *a, struct cell *cell, record write, record now, uint64_t offset)
{
    record first = LOAD(cell->records[1]), second = LOAD(cell->records[2]);
    uint32_t kind = record_kind(now);
    if (counts(a, write) && !plainly_before(write, now, kind == 0 ? a->read_barrier_time : a->barrier_time))
        suspect(a, cell, 0, write, now, offset, NULL);
    if (((first ^ now) | (second ^ now)) >> RECORD_TIME_SHIFT == 0 && are_alike(first, now) && are_alike(second, now) &&
        !is_narrow_atomic(now))
        return;
    if (record_kind(first | second | now) & ACCESS_WRITES) {
        const record others[] = {first, second};
        for (unsigned i = 0; i < 2; i++) {
            if (!counts(a, others[i]) || plainly_before(others[i], now, a->barrier_time))
                continue;
            if ((record_kind(others[i]) ^ kind) ==
                (ACCESS_WRITES | ACCESS_ATOMIC)) /* a plain read and an atomic write */
                suspect(a, cell, 1 + i, others[i], now, offset, NULL);
            else if (is_narrow_atomic(others[i]) || is_narrow_atomic(now))
                suspect_scope(a, cell, 1 + i, others[i], now, offset);
        }
    }
    if (can_replace(a, first, now))
        cell_put(cell, 1, now, a->source);
    else if (can_replace(a, second, now) || (record_serial(first ^ second) == 0 && record_serial(first ^ now) != 0) ||
             (are_alike(first, second) && !are_alike(first, now)))
        cell_put(cell, 2, now, a->source);
}

/* The value goes to memory before the record does, so that the next writer can tell whether it writes the same. */
HOT void write_cell(const struct accessor *a, struct cell *cell, record write, record now, uint64_t offset,
                    const uint8_t *value, size_t size)
{
    for (unsigned slot = 0; slot < 3; slot++) {
        record old = slot ? LOAD(cell->records[slot]) : write;
        if (counts(a, old) && !plainly_before(old, now, a->barrier_time))
            suspect(a, cell, slot, old, now, offset, value);
    }
    memcpy(a->region->data + offset, value, size);
    cell_put(cell, 0, now, a->source);
}

/* The bytes lie within one word. */
HOT void access_word(const struct accessor *a, record who, uint64_t offset, uint32_t size, const uint8_t *value)
{
    line_ensure_open(a, offset);
    struct cell *cell = &a->region->words[offset / 4];
    record write = LOAD(cell->records[0]), now = who | ((1U << size) - 1) << offset % 4;
    if (!counts(a, write)) {
        record read = LOAD(cell->records[1]);
        if (!counts(a, read) && a->span) {
            a->watcher->touched++;
            a->watcher->newly_mapped += !(write | read);
        }
    }
    if ((value && size < 4) || ((write & SPLIT) == SPLIT && counts(a, write)))
        access_bytes(a, who, offset, size, value);
    else if (value)
        write_cell(a, cell, write, now, offset, value, 4);
    else
        share_cell(a, cell, write, now, offset);
}

/* Notes a write within one block. False if the block has a read of those words. */
HOT bool write_in_block(const struct accessor *a, uint64_t offset, uint32_t size)
{
    struct block *block = &a->region->blocks[offset / BLOCK_BYTES];
    uint64_t read = LOAD(block->read);
    if (LOAD(block->written) < a->floor)
        STORE(block->written, record_serial(a->record));
    return record_serial(read) < a->floor || !(read & block_bits(offset, size));
}

HOT void find_races(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t size, const uint8_t *value)
{
    record who = a->record | index << RECORD_INDEX_SHIFT;
    if ((offset | size) % 4 == 0) {
        for (uint32_t done = 0; done < size; done += 4)
            access_word(a, who, offset + done, 4, value ? value + done : NULL);
        return;
    }
    for (uint32_t done = 0, piece; done < size; done += piece) {
        piece = MIN(size - done, 4 - (uint32_t)(offset + done) % 4);
        access_word(a, who, offset + done, piece, value ? value + done : NULL);
    }
}

/* Undefined values */

HOT bool is_zero(const uint8_t *bytes, uint32_t size)
{
    for (uint32_t i = 0; i < size; i++)
        if (bytes[i])
            return false;
    return true;
}

/* New device memory holds zeros, so anything else in it was written, if only by a host that imported it elsewhere. */
HOT bool is_undefined(const struct region *region, bool is_shared, uint64_t offset, uint32_t size)
{
    return is_zero(region->defined + offset, size) && (is_shared || is_zero(region->data + offset, size));
}

HOT bool tracks_definedness(const struct accessor *a)
{
    return a->finds_undefined && !atomic_load_explicit(&a->region->all_defined, memory_order_relaxed);
}

/* Of a value of at most eight bytes. */
HOT uint64_t undefined_bits(const struct accessor *a, uint64_t offset, uint32_t size)
{
    uint64_t defined = UINT64_MAX, data = 0;
    memcpy(&defined, a->region->defined + offset, size);
    if (~defined && a->span)
        memcpy(&data, a->region->data + offset, size);
    return data & ~defined ? 0 : ~defined;
}

HOT void set_undefined_bits(const struct accessor *a, uint64_t offset, uint32_t size, uint64_t bits)
{
    uint64_t defined = ~bits;
    memcpy(a->region->defined + offset, &defined, size);
}

/* Of what is read at `offset` and has undefined bits. */
HOT uint32_t origin_at(const struct accessor *a, uint64_t offset)
{
    uint32_t stored = a->span ? 0 : a->watcher->origins[offset / 4];
    return stored ? stored : origin_make(a->span ? CAUSE_UNWRITTEN_DEVICE : CAUSE_UNWRITTEN, MAX(a->source, 1));
}

/* Looks for races and aliases in one lane's `count` values of `size` bytes. `value` is that of a plain write. */
HOT void access_values(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t size, uint32_t count,
                       uint32_t kind, const uint8_t *value)
{
    if (a->traits >= SITE_RESTRICT)
        aliases_check(a, index, offset, size * count);
    if (!a->finds_races)
        return;
    for (uint32_t i = 0; kind & ACCESS_WRITES && a->span && i < count; i++) {
        uint64_t at = offset + (uint64_t)i * size;
        /* A block does not know which bytes of a word were read, so it has no say on a part of one. */
        if (!write_in_block(a, at, size) && size % 4 == 0)
            suspect_block(a, &a->region->blocks[at / BLOCK_BYTES], index, at);
    }
    find_races(a, index, offset, size * count, value);
}

HOT bool is_defined(const uint8_t *defined, uint32_t size)
{
    uint32_t all = UINT32_MAX, word, done = 0;
    for (; done + sizeof word <= size; done += sizeof word) {
        memcpy(&word, defined + done, sizeof word);
        all &= word;
    }
    for (; done < size; done++)
        all &= defined[done] | ~(uint32_t)UINT8_MAX;
    return all == UINT32_MAX;
}

HOT struct region *find_region(struct watcher *watcher, uint64_t address)
{
    for (unsigned i = 0; i < CACHED && watcher->regions[i]; i++)
        if (address - (uintptr_t)watcher->regions[i]->data < watcher->regions[i]->size)
            return watcher->regions[i];
    struct region *region = address == watcher->outside ? NULL : region_at(address);
    if (region)
        watcher->regions[watcher->region_turn++ % CACHED] = region;
    else
        watcher->outside = address;
    return region;
}
