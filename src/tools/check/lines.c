/* Notes a run of lanes in a struct line, in place of a cell for each word.
 *
 * A *claim* says which words of the line a gang has read and written, where the invocation follows from the word. Two
 * claims that do not conflict are no race. Any other access *opens* the line: the claims go to its cells, and until the
 * next barrier all accesses do. So a line's accesses that count are either in its claims or in its cells. */
#include "tools/check/stamps.h"

enum { LINE_WORDS = LINE_BYTES / 4, WRITTEN_SHIFT = LINE_WORDS, ALL_WORDS = (1 << LINE_WORDS) - 1 };

/* An owner is a record for word 0, with the logarithm of an invocation's words in place of its bytes. */
static const record owner_placement = RECORD_BYTES | (record)(TUFF_MAX_INVOCATIONS - 1) << RECORD_INDEX_SHIFT;

/* Threads may have mixed two claims, which then counts as none. */
static uint32_t words_of_claim(const struct claim *claim, record owner)
{
    uint64_t words = LOAD(claim->words);
    return record_serial(words ^ owner) == 0 ? (uint32_t)words : 0;
}

/* Returns how many cells that took. */
static uint32_t spread_claim(const struct claim *claim, record owner, struct cell *cells, unsigned read_slot)
{
    uint32_t words = words_of_claim(claim, owner), touched = (words | words >> WRITTEN_SHIFT) & ALL_WORDS;
    EACH_LANE (word, touched) {
        uint32_t index = (record_index(owner) + ((uint32_t)word >> (owner & RECORD_BYTES))) % TUFF_MAX_INVOCATIONS;
        record access = (owner & ~owner_placement) | index << RECORD_INDEX_SHIFT | RECORD_BYTES;
        if (words >> word & 1)
            cell_put(&cells[word], read_slot, access, LOAD(claim->sources[0]));
        if (words >> WRITTEN_SHIFT >> word & 1)
            cell_put(&cells[word], 0, access | ACCESS_WRITES << RECORD_KIND_SHIFT, LOAD(claim->sources[1]));
    }
    return (uint32_t)__builtin_popcount(touched);
}

uint32_t line_open(const struct region *region, uint64_t offset, struct period period, record opener)
{
    struct claim *claims = region->lines[offset / LINE_BYTES].claims;
    const record owners[] = {LOAD(claims[0].owner), LOAD(claims[1].owner)};
    if (line_is_open(owners[0], period))
        return 0;
    uint32_t cells = 0;
    unsigned older = owners[1] < owners[0];
    for (unsigned turn = 0; turn < 2; turn++) {
        unsigned i = turn == 0 ? older : 1 - older;
        if (period_holds(period, owners[i]))
            cells += spread_claim(&claims[i], owners[i], &region->words[offset / LINE_BYTES * LINE_WORDS], 1 + i);
    }
    STORE(claims[0].owner, opener | SPLIT);
    return cells;
}

void line_open_for(const struct accessor *a, uint64_t offset)
{
    uint32_t filled = line_open(a->region, offset, a->period, a->record);
    if (a->span) {
        a->watcher->touched += filled;
        a->watcher->newly_mapped += filled;
    }
    for (uint32_t word = 0; filled && !a->span && word < LINE_WORDS; word++)
        a->watcher->stamps[offset / LINE_BYTES * LINE_WORDS + word] = stamp_at(a, STAMP_TOUCHED);
}

/* The claim that `owner` can add the words to, or NULL if that takes a closer look. */
HOT struct claim *find_claim(struct line *line, struct period period, record owner, uint32_t words, bool writes)
{
    struct claim *own = &line->claims[0], *others = &line->claims[1];
    record held = LOAD(own->owner), other = LOAD(others->owner);
    if (held != owner && period_holds(period, held)) {
        if ((held & SPLIT) == SPLIT || (other != owner && period_holds(period, other)))
            return NULL;
        own = &line->claims[1];
        others = &line->claims[0];
        other = held;
    }
    bool has_same_invocations = record_serial(other ^ owner) == 0 && !((other ^ owner) & owner_placement);
    if (period_holds(period, other) && !has_same_invocations) {
        uint32_t taken = words_of_claim(others, other);
        if ((taken >> WRITTEN_SHIFT | (writes ? taken : 0)) & words)
            return NULL;
    }
    return own;
}

HOT void add_to_claim(const struct accessor *a, struct claim *claim, record owner, uint32_t words, bool writes)
{
    record old = LOAD(claim->owner);
    uint32_t held = old == owner ? words_of_claim(claim, owner) : 0;
    if (a->span && old != owner) { /* a claim takes the room of a cell */
        a->watcher->touched++;
        a->watcher->newly_mapped += !old;
    }
    STORE(claim->sources[writes], a->source);
    STORE(claim->words, record_of_serial(record_serial(owner)) | held | words << (writes ? WRITTEN_SHIFT : 0));
    STORE(claim->owner, owner);
}

HOT uint64_t claim_run(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t lanes, uint32_t bytes,
                       const uint8_t *values)
{
    struct region *region = a->region;
    const uint32_t shift = (uint32_t)__builtin_ctz(bytes), size = lanes << shift;
    const record manner = (a->record & ~(record)SPLIT) | (shift - 2);
    const bool tracks = tracks_definedness(a);
    uint64_t left = 0;
    __builtin_prefetch(&region->lines[(offset + size) / LINE_BYTES + 2], 1);
    for (uint32_t done = 0, piece; done < size; done += piece) {
        uint64_t at = offset + done;
        uint32_t start = at % LINE_BYTES, first_index = index + (done >> shift);
        piece = MIN(size - done, LINE_BYTES - start);
        uint32_t words = ((1U << piece / 4) - 1) << start / 4;
        record owner = manner | (first_index - (start >> shift)) % TUFF_MAX_INVOCATIONS << RECORD_INDEX_SHIFT;
        struct claim *claim = find_claim(&region->lines[at / LINE_BYTES], a->period, owner, words, values);
        if (!claim || (!values && tracks && !is_defined(region->defined + at, piece)) ||
            (values && a->span && !write_in_block(a, at, piece))) {
            left |= low_bits(piece >> shift) << (done >> shift);
            continue;
        }
        if (values && tracks)
            memset(region->defined + at, UINT8_MAX, piece);
        /* As in write_cell, the values go first. */
        if (values && piece == LINE_BYTES)
            memcpy(region->data + at, values + done, LINE_BYTES);
        else if (values)
            memcpy(region->data + at, values + done, piece);
        add_to_claim(a, claim, owner, words, values);
    }
    return left;
}

uint64_t lines_claim(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t lanes, uint32_t bytes,
                     const uint8_t *values)
{
    if (offset & (bytes - 1))
        return low_bits(lanes);
    if (bytes == 4)
        return values ? claim_run(a, index, offset, lanes, 4, values) : claim_run(a, index, offset, lanes, 4, NULL);
    return claim_run(a, index, offset, lanes, bytes, values);
}
