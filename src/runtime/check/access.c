/* Sees every access of a gang: whether its address belongs to a buffer, whether anything wrote what it reads, and
 * whether it races with those that the shadow remembers.
 *
 * Threads update the shadow without locks. A record may get lost that way, but each one that is there is true, so a
 * race may be missed and none is made up. */
#include <string.h>

#include "runtime/check/state.h"
#include "runtime/image/texel.h"

#define HOT static inline __attribute__((always_inline))

/* In the place of a word's write: its bytes have cells of their own, since one was written alone. */
enum { SPLIT = (ACCESS_WRITES | ACCESS_ATOMIC) << RECORD_KIND_SHIFT };

/* One gang's access. */
struct accessor {
    struct watcher *watcher;
    struct region *region;
    record record;        /* without the local index and the bytes */
    uint32_t floor, span; /* a record counts if its serial number is in this range */
    uint32_t barrier_time, read_barrier_time;
    uint32_t source;
    bool finds_races, finds_undefined;
};

static struct accessor accessor_of(const struct tuff_call *call, uint32_t kind, bool is_shared)
{
    struct watcher *watcher = watcher_of(call);
    const struct dispatch_check *dispatch = watcher->dispatch;
    return (struct accessor){
        .watcher = watcher,
        .record = (record)watcher->serial << 32 | gang_time(call) << RECORD_TIME_SHIFT | kind << RECORD_KIND_SHIFT,
        .floor = is_shared ? watcher->serial : dispatch->floor,
        .span = is_shared ? 0 : UINT32_MAX - dispatch->floor,
        .barrier_time = watcher->barrier_time[REACH_SHARED],
        .read_barrier_time = watcher->barrier_time[is_shared ? REACH_SHARED : REACH_BUFFERS],
        .source = call_source(call),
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

static uint32_t source_in(const struct cell *cell, unsigned slot)
{
    return (LOAD(cell->sources) >> slot * CHECK_SOURCE_BITS) & CHECK_MAX_SOURCE;
}

/* `value` is what a plain write puts at `offset`, else NULL. */
static __attribute__((noinline)) void suspect(const struct accessor *a, const struct cell *cell, unsigned slot,
                                              record old, record now, uint64_t offset, const uint8_t *value)
{
    struct watcher *watcher = a->watcher;
    const struct grid_record *grid = &watcher->dispatch->grid;
    if (!(old & now & RECORD_BYTES) || order_holds(watcher, old, record_index(now)))
        return;
    bool is_shared = a->region == &watcher->shared;
    uint32_t flags = is_shared ? RACE_SHARED : 0;
    if (record_serial(old) - grid->first_serial >= grid->serial_count)
        flags |= RACE_DISPATCHES;
    else if (record_serial(old) != watcher->serial)
        flags |= RACE_WORKGROUPS;
    else if (record_time(old) < a->barrier_time)
        flags |= RACE_WEAK_BARRIER;

    const uint8_t *place = a->region->data + offset;
    bool same = slot == 0 && value && memcmp(place, value, __builtin_popcount(now & RECORD_BYTES)) == 0;
    uint64_t address = is_shared ? offset : (uintptr_t)place;
    const struct check_finding finding = {
        .fault = same ? FAULT_SAME_VALUE : FAULT_RACE,
        .sides = {watcher_side(watcher, a->source, record_index(now)), {.source = source_in(cell, slot)}},
        .values = {(uint32_t)address, (uint32_t)(address >> 32), flags, record_kind(now)},
    };
    findings_add(watcher->dispatch, &finding, 1, old);
}

HOT void remember(const struct accessor *a, struct cell *cell, unsigned slot, record now)
{
    uint64_t others = LOAD(cell->sources) & ~((uint64_t)CHECK_MAX_SOURCE << slot * CHECK_SOURCE_BITS);
    STORE(cell->sources, others | (uint64_t)a->source << slot * CHECK_SOURCE_BITS);
    STORE(cell->records[slot], now);
}

HOT bool can_replace(const struct accessor *a, record old, record now)
{
    return !counts(a, old) || (plainly_before(old, now, a->barrier_time) &&
                               (record_kind(old ^ now) == 0 || record_time(old) < a->barrier_time));
}

/* Of many reads and atomics, the two that differ most are kept: any later write then races with one of them. */
HOT void share_cell(const struct accessor *a, struct cell *cell, record write, record now, uint64_t offset)
{
    record first = LOAD(cell->records[1]), second = LOAD(cell->records[2]);
    uint32_t kind = record_kind(now);
    if (counts(a, write) && !plainly_before(write, now, kind == 0 ? a->read_barrier_time : a->barrier_time))
        suspect(a, cell, 0, write, now, offset, NULL);
    if (record_kind(first | second | now) & ACCESS_WRITES) {
        const record others[] = {first, second};
        for (unsigned i = 0; i < 2; i++) {
            /* A plain read and an atomic write. */
            if ((record_kind(others[i]) ^ kind) == (ACCESS_WRITES | ACCESS_ATOMIC) && counts(a, others[i]) &&
                !plainly_before(others[i], now, a->barrier_time))
                suspect(a, cell, 1 + i, others[i], now, offset, NULL);
        }
    }
    if (can_replace(a, first, now))
        remember(a, cell, 1, now);
    else if (can_replace(a, second, now) || (record_serial(first ^ second) == 0 && record_serial(first ^ now) != 0) ||
             (record_kind(first ^ second) == 0 && record_kind(first ^ now) != 0))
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

static __attribute__((noinline)) void access_bytes(const struct accessor *a, record who, uint64_t offset, uint32_t size,
                                                   const uint8_t *value)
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

/* One lane's `count` values of `size` bytes. Returns a bit for each that is read and undefined. */
HOT uint32_t access_values(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t size, uint32_t count,
                           uint32_t kind, const uint8_t *value, uint32_t undefined)
{
    struct region *region = a->region;
    uint32_t found = 0;
    bool tracks = a->finds_undefined && !atomic_load_explicit(&region->all_defined, memory_order_relaxed);
    for (uint32_t i = 0; tracks && i < count; i++) {
        uint64_t at = offset + (uint64_t)i * size;
        if (!value)
            found |= (uint32_t)is_undefined(region, !a->span, at, size) << i;
        if (kind & ACCESS_WRITES)
            memset(region->defined + at, !(undefined >> i & 1), size);
    }
    if (a->finds_races)
        find_races(a, index, offset, size * count, value);
    return found;
}

/* Addresses */

static struct region *find_region(struct watcher *watcher, uint64_t address)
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

static bool is_in_buffer(struct watcher *watcher, uint64_t address, uint32_t size)
{
    for (unsigned i = 0; i < CACHED && watcher->spans[i].size; i++) {
        const struct span *span = &watcher->spans[i];
        if (size <= span->size && address - span->address <= span->size - size)
            return true;
    }
    bool found = resources_find_span(address, size, 0, &watcher->spans[watcher->span_turn % CACHED]);
    watcher->span_turn += found;
    return found;
}

/* Returns ACCESS_REFUSED, or 0 with a->region set to where the bytes are, if they have a shadow. */
static uint32_t resolve(struct accessor *a, uint32_t index, uint64_t address, uint32_t size)
{
    struct watcher *watcher = a->watcher;
    a->region = NULL;
    if (watcher->dispatch->kinds & 1 << CHECK_ADDRESS && !is_in_buffer(watcher, address, size)) {
        const struct check_finding finding = {
            .fault = FAULT_WILD_ADDRESS,
            .sides = {watcher_side(watcher, a->source, index)},
            .values = {(uint32_t)address, (uint32_t)(address >> 32), size, record_kind(a->record)},
        };
        findings_add(watcher->dispatch, &finding, 1, 0);
        return ACCESS_REFUSED;
    }
    if (a->finds_races || a->finds_undefined)
        a->region = find_region(watcher, address);
    return 0;
}

/* The services */

enum { IN_OFFSET = 1, IN_LIMIT, IN_UNDEFINED, IN_VALUES };

/* `kind` and `size` are constants in the common cases, for which the compiler then makes a loop of their own. */
HOT void serve_lanes(const struct tuff_call *call, struct accessor a, uint64_t mask, uint32_t kind, uint32_t size,
                     bool is_unbounded)
{
    uint32_t detail = call_detail(call), count = (detail >> ACCESS_COUNT_SHIFT & 3) + 1;
    uint32_t first = call_first_index(call);
    uint64_t start = is_unbounded ? 0 : (uintptr_t)call->context[1] - (uintptr_t)a.region->data;
    EACH_LANE(lane, mask)
    {
        uint64_t offset = start + call_word(call, IN_OFFSET, lane), end = start + call_word(call, IN_LIMIT, lane);
        if (is_unbounded) {
            call->out[lane] = resolve(&a, first + lane, call_address(call, IN_OFFSET, lane), size * count);
            if (!a.region)
                continue;
            offset = call_address(call, IN_OFFSET, lane) - (uintptr_t)a.region->data;
            end = UINT64_MAX;
        }
        end = MIN(end, a.region->size);
        if (offset + size > end)
            continue;
        uint32_t fitting = offset + (uint64_t)size * count <= end ? count : (uint32_t)(end - offset) / size;

        uint8_t value[ACCESS_MAX_COUNT * sizeof(uint64_t)];
        for (uint32_t i = 0; kind == ACCESS_WRITES && i < fitting; i++) {
            uint64_t bits =
                size == 8 ? call_address(call, IN_VALUES + 2 * i, lane) : call_word(call, IN_VALUES + i, lane);
            memcpy(value + (size_t)i * size, &bits, size);
        }
        call->out[lane] =
            access_values(&a, first + lane, offset, size, fitting, kind, kind == ACCESS_WRITES ? value : NULL,
                          kind == ACCESS_WRITES ? call_word(call, IN_UNDEFINED, lane) : 0);
        if (kind & ACCESS_ATOMIC && detail & ACCESS_HANDS_OFF)
            order_note_atomic(a.watcher, first + lane, a.region->data + offset, kind & ACCESS_WRITES);
    }
}

void access_serve(const struct tuff_call *call)
{
    uint32_t detail = call_detail(call), kind = detail & (ACCESS_WRITES | ACCESS_ATOMIC);
    uint32_t size = 1U << (detail >> ACCESS_SIZE_SHIFT & 3), lowest = (uint32_t)__builtin_ctzll(call->mask);
    struct accessor a = accessor_of(call, kind, detail & ACCESS_SHARED);
    memset(call->out, 0, call->lanes * sizeof *call->out);
    if (!(detail & ACCESS_UNBOUNDED)) {
        a.region = detail & ACCESS_SHARED ? &a.watcher->shared : find_region(a.watcher, (uintptr_t)call->context[1]);
        if (!a.region)
            return;
    }

    /* A cell keeps two reads, so of many at one address two lanes do for all. */
    bool is_broadcast = kind == 0 && detail & ACCESS_UNIFORM;
    uint64_t mask = call->mask;
    if (is_broadcast)
        mask = UINT64_C(1) << lowest | UINT64_C(1) << (63 - __builtin_clzll(mask));

    if (detail & ACCESS_UNBOUNDED || size != 4)
        serve_lanes(call, a, mask, kind, size, detail & ACCESS_UNBOUNDED);
    else if (kind == 0)
        serve_lanes(call, a, mask, 0, 4, false);
    else if (kind == ACCESS_WRITES)
        serve_lanes(call, a, mask, ACCESS_WRITES, 4, false);
    else
        serve_lanes(call, a, mask, kind | ACCESS_ATOMIC, 4, false);

    for (uint32_t lane = 0; is_broadcast && call->out[lowest] && lane < call->lanes; lane++)
        call->out[lane] = call->out[lowest];
}

enum { IN_X = 1, IN_SAMPLE = 4, IN_LEVEL, IN_TEXEL };

/* The texel that a sample's coordinates fall in, which every filter reads. */
static bool find_sampled(const struct tuff_call *call, uint32_t lane, uint32_t coordinates[3])
{
    const struct tuff_image *image = call->context[1];
    const struct tuff_sampler *sampler = (const void *)(uintptr_t)call_address(call, IN_TEXEL, lane);
    for (unsigned axis = 0; axis < 3; axis++) {
        float place;
        memcpy(&place, &coordinates[axis], sizeof place);
        if (axis == 2 && !(image->flags & TUFF_IMAGE_VOLUME))
            place += 0.5F;
        else if (!sampler->unnormalized)
            place *= (float)image->extent[axis];
        if (!(place >= 0 && place < (float)image->extent[axis]))
            return false;
        coordinates[axis] = (uint32_t)place;
    }
    return image->level_count == 1 && !(image->flags & TUFF_IMAGE_CORNER_SAMPLED);
}

/* NULL if it is outside the image. */
static const uint8_t *find_texel(const struct tuff_call *call, uint32_t lane)
{
    const struct tuff_image *image = call->context[1];
    uint32_t at[3] = {call_word(call, IN_X, lane), call_word(call, IN_X + 1, lane), call_word(call, IN_X + 2, lane)};
    uint32_t sample = call_word(call, IN_SAMPLE, lane), level = call_word(call, IN_LEVEL, lane);
    if (call_detail(call) == TEXEL_SAMPLE) {
        if (!find_sampled(call, lane, at))
            return NULL;
        level = 0;
    }
    if (level >= image->level_count || sample >= image->samples)
        return NULL;
    struct surface surface = surface_of_level(image, level);
    if (at[0] >= surface.extent[0] || at[1] >= surface.extent[1] || at[2] >= surface.extent[2])
        return NULL;
    return texel_block(&surface, &formats[image->format], at[0], at[1], at[2] * image->samples + sample);
}

void access_serve_texel(const struct tuff_call *call)
{
    const struct tuff_image *image = call->context[1];
    const struct format *format = &formats[image->format];
    uint32_t kind = call_detail(call) == TEXEL_WRITE ? ACCESS_WRITES : 0, first = call_first_index(call);
    struct accessor a = accessor_of(call, kind, false);
    memset(call->out, 0, call->lanes * sizeof *call->out);
    a.region = image->data && format->bytes ? find_region(a.watcher, image->data) : NULL;
    if (!a.region || (kind && format->block[0] > 1))
        return;
    EACH_LANE(lane, call->mask)
    {
        const uint8_t *place = find_texel(call, lane);
        uint64_t offset = (uintptr_t)place - (uintptr_t)a.region->data;
        if (!place || offset + format->bytes > a.region->size)
            continue;
        uint8_t value[FORMAT_MAX_BYTES];
        if (kind) {
            union texel texel;
            for (uint32_t c = 0; c < 4; c++)
                texel.u[c] = call_word(call, IN_TEXEL + c, lane);
            texel_encode(format, texel, value);
        }
        call->out[lane] = access_values(&a, first + lane, offset, format->bytes, 1, kind, kind ? value : NULL, 0);
    }
}

void access_check_counts(struct dispatch_check *dispatch, uint64_t address)
{
    const struct region *region = region_at(address);
    uint64_t start = region ? address - (uintptr_t)region->data : 0, end = start + 3 * sizeof(uint32_t);
    for (uint64_t offset = start; region && offset < end && end <= region->size; offset += sizeof(uint32_t)) {
        const struct cell *cell = &region->words[offset / 4];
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
