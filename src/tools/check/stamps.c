#include "tools/check/stamps.h"

#include "tools/check/runs.h"

/* An offset that is out of bounds may hit any stamp. Such an access does nothing, and the front end reports it. */
HOT uint32_t difference(const uint32_t *stamps, uint32_t offset, uint32_t words, uint32_t stamp)
{
    uint32_t differs = 0;
    for (uint32_t word = 0; word < words; word++)
        differs |= stamps[offset % TUFF_MAX_SHARED_BYTES / 4 + word] ^ stamp;
    return differs;
}

HOT uint64_t unsettled_lanes(const struct tuff_call *call, const uint32_t *stamps, uint32_t words, uint32_t stamp)
{
    const uint32_t *offsets = call_row(call, IN_OFFSET);
    if (call_detail(call) & ACCESS_UNIFORM)
        return difference(stamps, offsets[__builtin_ctzll(call->mask)], words, stamp) ? call->mask : 0;
    if (words == 1 && call->mask == UINT32_MAX && !difference(stamps, offsets[0], 1, stamp)) {
        uint32_t differs = 0;
#pragma GCC unroll 32
        for (uint32_t lane = 1; lane < 32; lane++)
            differs |= difference(stamps, offsets[lane], 1, stamp);
        if (!differs)
            return 0;
    } else if (difference(stamps, offsets[__builtin_ctzll(call->mask)], words, stamp) >= STAMP_KINDS) {
        return call->mask; /* the others are likely to be as old */
    }
    uint64_t left = 0;
    EACH_LANE (lane, call->mask)
        left |= (uint64_t)(difference(stamps, offsets[lane], words, stamp) != 0) << lane;
    return left;
}

uint64_t stamps_skip(const struct tuff_call *call)
{
    const struct watcher *watcher = watcher_of(call);
    const uint32_t detail = call_detail(call), kind = stamp_kind(call);
    const uint32_t words = access_size(detail) / 4 * access_count(detail);
    bool asks_for_bounds = call_word(call, IN_STRIDE, (uint32_t)__builtin_ctzll(call->mask));
    if (kind == STAMP_TOUCHED || !words || asks_for_bounds)
        return call->mask;
    const uint32_t *stamps = watcher->stamps + ((uintptr_t)call->context[1] - (uintptr_t)watcher->shared.data) / 4;
    const uint32_t stamp = (watcher->first_stamp + gang_time(call)) * STAMP_KINDS + kind;
    if (words == 1)
        return unsettled_lanes(call, stamps, 1, stamp);
    return words == 4 ? unsettled_lanes(call, stamps, 4, stamp) : unsettled_lanes(call, stamps, words, stamp);
}

/* What stamps_note keeps in registers. */
struct noting {
    uint32_t *stamps;
    struct cell *cells;
    uint8_t *defined;
    uint32_t barrier, now; /* stamps: the first since the barrier, and the gang's STAMP_TOUCHED */
    uint32_t source;
    bool finds_undefined;
};

/* Whether the word is untouched since the barrier, and its bytes have no cells of their own. */
HOT bool is_fresh(const struct noting *n, const struct accessor *a, uint64_t word)
{
    line_ensure_open(a, word * 4);
    return n->stamps[word] < n->barrier && (LOAD(n->cells[word].records[0]) & SPLIT) != SPLIT;
}

HOT bool note_read(const struct noting *n, const struct accessor *a, uint64_t word, record now)
{
    uint32_t stamp = n->stamps[word];
    if (stamp == n->now + STAMP_READ_SETTLED)
        return true;
    if (stamp == n->now + STAMP_READ_ONCE) {
        if (LOAD(n->cells[word].records[1]) != now) {
            cell_put(&n->cells[word], 2, now, n->source);
            n->stamps[word] = n->now + STAMP_READ_SETTLED;
        }
        return true;
    }
    if (!is_fresh(n, a, word) || (n->finds_undefined && !is_defined(n->defined + word * 4, 4)))
        return false;
    cell_put(&n->cells[word], 1, now, n->source);
    n->stamps[word] = n->now + STAMP_READ_ONCE;
    return true;
}

HOT bool may_write(const struct noting *n, const struct accessor *a, uint64_t word, record now)
{
    bool has_read_it =
        n->stamps[word] == n->now + STAMP_READ_ONCE && record_index(LOAD(n->cells[word].records[1]) ^ now) == 0;
    return has_read_it || is_fresh(n, a, word);
}

/* A lane that is left after some of its words has only repeated its own access, when the cells see it again. */
HOT uint64_t note_lanes(const struct tuff_call *call, const struct accessor *a, uint64_t mask, uint32_t words,
                        bool writes)
{
    const struct window window = window_of(call, a->region);
    const uint32_t *offsets = call_row(call, IN_OFFSET), *indices = call->in, *values = call_row(call, IN_VALUES);
    const uint32_t lanes = call->lanes;
    const record manner = a->record | RECORD_BYTES;
    const struct noting n = {
        .stamps = a->watcher->stamps,
        .cells = a->region->words,
        .defined = a->region->defined,
        .barrier = (a->watcher->first_stamp + a->barrier_time) * STAMP_KINDS,
        .now = stamp_at(a, STAMP_TOUCHED),
        .source = a->source,
        .finds_undefined = a->finds_undefined,
    };
    uint64_t left = 0;
    EACH_LANE (lane, mask) {
        const uint64_t at = window.start + offsets[lane], first = at / 4;
        const record now = manner | indices[lane] << RECORD_INDEX_SHIFT;
        bool is_noted = at % 4 == 0 && (uint64_t)offsets[lane] + 4 * (uint64_t)words <= window.size;
        for (uint32_t i = 0; is_noted && i < words; i++)
            is_noted = writes ? may_write(&n, a, first + i, now) : note_read(&n, a, first + i, now);
        for (uint32_t i = 0; is_noted && writes && i < words; i++) {
            memcpy(a->region->data + (first + i) * 4, &values[(size_t)i * lanes + lane],
                   4); /* for a later lane to compare */
            memset(n.defined + (first + i) * 4, UINT8_MAX, 4);
            cell_put(&n.cells[first + i], 0, now, n.source);
            n.stamps[first + i] = n.now;
        }
        left |= (uint64_t)!is_noted << lane;
    }
    return left;
}

uint64_t stamps_note(const struct tuff_call *call, const struct accessor *a, uint64_t mask)
{
    const uint32_t detail = call_detail(call), words = access_size(detail) / 4 * access_count(detail);
    if (detail & ACCESS_WRITES)
        return words == 1 ? note_lanes(call, a, mask, 1, true) : note_lanes(call, a, mask, words, true);
    /* Of neighbouring lanes that read one address, the first and the last do for all. */
    uint64_t repeating = UINT64_MAX;
    if (!(detail & ACCESS_UNIFORM))
        repeating = row_steps(call_row(call, IN_OFFSET), call->lanes, 0, 0);
    struct runs runs = runs_of(mask, repeating);
    uint64_t ends = runs.firsts | runs.lasts;
    uint64_t left = words == 1 ? note_lanes(call, a, ends, 1, false) : note_lanes(call, a, ends, words, false);
    return left && ends != mask ? mask : left;
}

void stamps_update(const struct accessor *a, uint64_t offset, uint32_t size, uint32_t kind)
{
    const record like = a->record | RECORD_BYTES, index_bits = (record)(TUFF_MAX_INVOCATIONS - 1) << RECORD_INDEX_SHIFT;
    for (uint64_t word = offset / 4; word * 4 < offset + size; word++) {
        const struct cell *cell = &a->region->words[word];
        record write = LOAD(cell->records[0]),
               unlike = (LOAD(cell->records[1]) ^ like) | (LOAD(cell->records[2]) ^ like);
        bool is_unwritten = !counts(a, write) || (record_time(write) < a->barrier_time && (write & SPLIT) != SPLIT);
        bool is_settled = !(unlike & ~index_bits) && is_unwritten &&
                          (!a->finds_undefined || is_defined(a->region->defined + word * 4, 4));
        a->watcher->stamps[word] = stamp_at(a, is_settled ? kind : STAMP_TOUCHED);
    }
}
