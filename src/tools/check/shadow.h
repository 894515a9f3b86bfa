/* One lane's access to shadowed memory: whether anything wrote what it reads, and whether it races with the accesses
 * that the shadow remembers. It is all inline, since it is where check mode spends its time.
 *
 * Threads update the shadow without locks. A record may get lost that way, but each one that is there is true, so a
 * race may be missed and none is made up. */
#pragma once

#include <string.h>

#include "tools/check/state.h"

#define HOT static inline __attribute__((always_inline))

/* In the place of a word's write: its bytes have cells of their own, since one was written alone. */
enum { SPLIT = (ACCESS_WRITES | ACCESS_ATOMIC) << RECORD_KIND_SHIFT };

/* A thread's first reads of a dispatch always go to cells, which know the invocation; a small dispatch has no others.
 */
enum { EXACT_CALLS = 1024 };

/* One gang's access. */
struct accessor {
    struct watcher *watcher;
    struct region *region;
    record record;        /* without the local index and the bytes */
    uint32_t floor, span; /* a record counts if its serial number is in this range */
    uint32_t barrier_time, read_barrier_time;
    uint32_t source, traits;
    uint32_t bulk_serial; /* the dispatch's first serial number, if the reads may be noted in blocks; else 0 */
    bool finds_races, finds_undefined;
};

static inline struct accessor accessor_of(const struct tuff_call *call, uint32_t kind, bool is_shared,
                                          bool is_read_only)
{
    struct watcher *watcher = watcher_of(call);
    const struct dispatch_check *dispatch = watcher->dispatch;
    uint32_t traits = call_traits(call), scope = traits & SITE_SCOPE;
    if (is_shared && (scope == SCOPE_WORKGROUP || !(kind & ACCESS_ATOMIC)))
        scope = SCOPE_DEVICE; /* nobody else sees that memory */
    bool in_bulk = is_read_only && traits < SITE_RESTRICT && !is_shared && dispatch->kinds & CHECK_ANY_RACE &&
                   watcher->read_only_calls++ >= EXACT_CALLS &&
                   !atomic_load_explicit(&watcher->program->writes_its_input, memory_order_relaxed);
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
        .bulk_serial = in_bulk ? dispatch->grid.first_serial : 0,
        .finds_races = dispatch->kinds & CHECK_ANY_RACE,
        .finds_undefined = dispatch->kinds & 1 << CHECK_UNINIT,
    };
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

HOT void remember(const struct accessor *a, struct cell *cell, unsigned slot, record now)
{
    uint64_t others = LOAD(cell->sources) & ~((uint64_t)CHECK_MAX_SOURCE << slot * CHECK_SOURCE_BITS);
    STORE(cell->sources, others | (uint64_t)a->source << slot * CHECK_SOURCE_BITS);
    STORE(cell->records[slot], now);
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
        remember(a, cell, 1, now);
    else if (can_replace(a, second, now) || (record_serial(first ^ second) == 0 && record_serial(first ^ now) != 0) ||
             (are_alike(first, second) && !are_alike(first, now)))
        remember(a, cell, 2, now);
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
    remember(a, cell, 0, now);
}

/* The bytes lie within one word. */
HOT void access_word(const struct accessor *a, record who, uint64_t offset, uint32_t size, const uint8_t *value)
{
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

/* The words of the block at `offset` that the bytes lie in; 0 if they go on into the next block. */
HOT uint32_t block_bits(uint64_t offset, uint32_t size)
{
    uint32_t first = offset % BLOCK_BYTES / 4, end = (offset % BLOCK_BYTES + size + 3) / 4;
    return end <= BLOCK_BYTES / 4 ? (uint32_t)((UINT64_C(1) << end) - (UINT64_C(1) << first)) : 0;
}

/* Records a read of the words `bits` in their block alone, if nothing has written there since the last barrier. */
HOT bool read_in_bulk(const struct accessor *a, struct block *block, uint32_t bits)
{
    uint64_t read = LOAD(block->read);
    if (!bits || LOAD(block->written) >= a->floor)
        return false;
    if (record_serial(read) < a->floor) {
        STORE(block->source, a->source);
        read = record_of_serial(a->bulk_serial);
    }
    if ((read & bits) == bits)
        return true;
    if (record_serial(read) == a->bulk_serial)
        STORE(block->read, read | bits);
    return record_serial(read) == a->bulk_serial;
}

HOT void write_in_block(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t size)
{
    struct block *block = &a->region->blocks[offset / BLOCK_BYTES];
    uint64_t read = LOAD(block->read);
    if (LOAD(block->written) < a->floor)
        STORE(block->written, record_serial(a->record));
    /* A block does not know which bytes of a word were read, so it has no say on a part of one. */
    if (record_serial(read) >= a->floor && read & block_bits(offset, size) && size % 4 == 0)
        suspect_block(a, block, index, offset);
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
    for (uint32_t i = 0; kind & ACCESS_WRITES && a->span && i < count; i++)
        write_in_block(a, index, offset + (uint64_t)i * size, size);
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

/* A gang's reads on their way to blocks. Neighbouring lanes in one block are noted together. */
struct bulk {
    struct block *block;
    uint32_t bits;
    uint64_t lanes, done; /* that wait for this block; that need nothing more */
};

HOT uint64_t bulk_finish(const struct accessor *a, struct bulk *bulk)
{
    if (bulk->lanes && read_in_bulk(a, bulk->block, bulk->bits))
        bulk->done |= bulk->lanes;
    return bulk->done;
}

/* `defined` is NULL if there is no need to look. A lane that may read what is undefined is left to access_values. */
HOT void bulk_add(const struct accessor *a, struct bulk *bulk, struct block *blocks, const uint8_t *defined,
                  uint64_t lane, uint64_t offset, uint32_t size, uint32_t count)
{
    uint32_t bits = block_bits(offset, size * count);
    if (!bits || (defined && !is_defined(defined + offset, size * count)))
        return;
    if (bulk->block != &blocks[offset / BLOCK_BYTES])
        *bulk = (struct bulk){&blocks[offset / BLOCK_BYTES], .done = bulk_finish(a, bulk)};
    bulk->bits |= bits;
    bulk->lanes |= UINT64_C(1) << lane;
}

static inline const uint8_t *bulk_defined(const struct accessor *a)
{
    return tracks_definedness(a) ? a->region->defined : NULL;
}

static inline struct region *find_region(struct watcher *watcher, uint64_t address)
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
