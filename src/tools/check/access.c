/* A gang's access to a buffer or to shared memory. Most are settled here for whole runs of lanes, in one of three ways;
 * the lanes that are left go to lanes.c, one by one.
 *
 *   a read of what is declared read-only          blocks.h
 *   shared memory                                 stamps.h
 *   neighbouring invocations, neighbouring words  lines.c
 */
#include "tools/check/blocks.h"
#include "tools/check/runs.h"
#include "tools/check/stamps.h"

/* These return the lanes that are left. */

/* Aligned words of memory that is all defined, which a gang reads here and there. */
HOT uint64_t read_scattered(const struct tuff_call *call, const struct region *region, uint64_t mask)
{
    const struct dispatch_check *dispatch = watcher_of(call)->dispatch;
    const record serial = record_of_serial(dispatch->grid.first_serial);
    const struct window window = window_of(call, region);
    const uint32_t *offsets = call_row(call, IN_OFFSET), floor = dispatch->floor;
    struct block *blocks = region->blocks;
    uint64_t left = 0;
    EACH_LANE (lane, mask) {
        uint64_t at = window.start + offsets[lane];
        struct block *block = &blocks[at / BLOCK_BYTES];
        uint32_t bit = 1U << at % BLOCK_BYTES / 4;
        if ((uint64_t)offsets[lane] + 4 > window.size || at % 4 ||
            (!block_has_read(block, serial, bit) && !block_add_read(block, serial, floor, bit) &&
             !blocks_note_read(dispatch, region, at, 4, call_source(call))))
            left |= UINT64_C(1) << lane;
    }
    return left;
}

HOT uint64_t read_in_bulk(const struct tuff_call *call, const struct region *region, uint64_t mask, uint32_t bytes)
{
    const struct dispatch_check *dispatch = watcher_of(call)->dispatch;
    const record serial = record_of_serial(dispatch->grid.first_serial);
    const struct window window = window_of(call, region);
    const struct block *blocks = region->blocks;
    const uint32_t *offsets = call_row(call, IN_OFFSET);
    uint64_t left = 0, continuing = UINT64_MAX;
    if (!(call_detail(call) & ACCESS_UNIFORM))
        continuing = row_steps(offsets, call->lanes, bytes, 0);
    struct runs runs = runs_of(mask, continuing);
    if (bytes == 4 && runs.firsts & runs.firsts >> 1 &&
        atomic_load_explicit(&region->all_defined, memory_order_relaxed))
        return read_scattered(call, region, mask);
    while (runs.firsts) {
        struct run run = runs_take(&runs);
        uint64_t from = offsets[run.first], to = (uint64_t)offsets[run.last] + bytes, at = window.start + from;
        uint32_t size = (uint32_t)(to - from);
        if (to > window.size || to <= from) {
            left |= run_lanes(run);
            continue;
        }
        if (at % BLOCK_BYTES + size <= BLOCK_BYTES &&
            block_has_read(&blocks[at / BLOCK_BYTES], serial, block_bits(at, size)))
            continue;
        if (!blocks_note_read(dispatch, region, at, size, call_source(call)))
            left |= run_lanes(run);
    }
    return left;
}

/* The values of a store as they will lie in memory. Their words are rows of the input. */
HOT const uint8_t *values_in_order(const struct tuff_call *call, uint32_t words, uint32_t *room)
{
    const uint32_t *rows = call_row(call, IN_VALUES), lanes = call->lanes;
    for (uint32_t word = 0; words > 1 && word < words; word++)
        for (uint32_t lane = 0; lane < lanes; lane++)
            room[lane * words + word] = rows[word * lanes + lane];
    return (const uint8_t *)(words > 1 ? room : rows);
}

static bool stores_undefined(const struct tuff_call *call, const struct accessor *a, uint32_t words)
{
    if (!(a->traits & SITE_MAY_BE_UNDEFINED) || !row_has_any(call_row(call, IN_VALUES + words), call->lanes))
        return false;
    EACH_LANE (lane, call->mask)
        if (call_word(call, IN_VALUES + words, lane))
            return true;
    return false;
}

HOT uint64_t claim_lines(const struct tuff_call *call, const struct accessor *a, uint64_t mask, uint32_t bytes)
{
    const uint32_t *offsets = call_row(call, IN_OFFSET), first = call_first_index(call);
    const bool writes = call_detail(call) & ACCESS_WRITES;
    struct runs runs = runs_of(mask, row_steps(offsets, call->lanes, bytes, bytes));
    bool is_scattered = runs.firsts == mask && mask & (mask - 1);
    if (is_scattered)
        return mask;

    uint32_t room[TUFF_MAX_LANES * 2 * ACCESS_MAX_COUNT];
    const uint8_t *values = writes ? values_in_order(call, bytes / 4, room) : NULL;
    const struct window window = window_of(call, a->region);
    uint64_t left = 0;
    while (runs.firsts) {
        struct run run = runs_take(&runs);
        uint32_t lanes = run.last - run.first + 1;
        if ((uint64_t)offsets[run.first] + (uint64_t)lanes * bytes > window.size)
            left |= run_lanes(run);
        else
            left |= lines_claim(a, first + run.first, window.start + offsets[run.first], lanes, bytes,
                                writes ? values + (size_t)run.first * bytes : NULL)
                    << run.first;
    }
    return left;
}

static __attribute__((noinline)) void serve_rest(const struct tuff_call *call, struct region *region, uint64_t mask)
{
    const uint32_t detail = call_detail(call), bytes = access_size(detail) * access_count(detail);
    struct accessor a = accessor_of(call, detail & (ACCESS_WRITES | ACCESS_ATOMIC), detail & ACCESS_SHARED);
    a.region = region;
    bool writes = detail & ACCESS_WRITES;
    bool is_plain_words = region && a.finds_races && !(detail & ACCESS_ATOMIC) && detail & ACCESS_ONE_LIMIT &&
                          access_size(detail) >= 4 && a.traits < SITE_RESTRICT &&
                          !(writes && stores_undefined(call, &a, bytes / 4));
    if (is_plain_words && !(detail & ACCESS_UNIFORM) && is_power_of_two(bytes))
        mask = bytes == 4 ? claim_lines(call, &a, mask, 4) : claim_lines(call, &a, mask, bytes);
    if (mask && detail & ACCESS_SHARED && is_plain_words)
        mask = stamps_note(call, &a, mask);
    if (mask)
        lanes_serve(call, &a, mask);
}

static __attribute__((noinline)) void serve_read_only(const struct tuff_call *call, struct region *region)
{
    const uint32_t detail = call_detail(call), bytes = access_size(detail) * access_count(detail);
    uint64_t mask =
        bytes == 4 ? read_in_bulk(call, region, call->mask, 4) : read_in_bulk(call, region, call->mask, bytes);
    if (mask)
        serve_rest(call, region, mask);
}

void access_serve(const struct tuff_call *call)
{
    struct watcher *watcher = watcher_of(call);
    const uint32_t detail = call_detail(call), in_bulk = ACCESS_READ_ONLY | ACCESS_ONE_LIMIT;
    if ((detail & (ACCESS_WRITES | ACCESS_ATOMIC | ACCESS_UNBOUNDED)) != ACCESS_WRITES) /* else nothing looks at them */
        call_clear_results(call);
    if (detail & ACCESS_SHARED) {
        uint64_t mask = stamps_skip(call);
        if (mask)
            serve_rest(call, &watcher->shared, mask);
        return;
    }
    struct region *region = detail & ACCESS_UNBOUNDED ? NULL : find_region(watcher, (uintptr_t)call->context[1]);
    if (region && (detail & in_bulk) == in_bulk && may_read_in_bulk(watcher, call_traits(call)))
        serve_read_only(call, region);
    else
        serve_rest(call, region, call->mask);
}
