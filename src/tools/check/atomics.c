/* What one lane's atomic means besides its access: for undefined bits, for hand-offs, and for the kinds on request. */
#include "tools/check/shadow.h"

/* Shaders that lack atomicLoad and atomicStore write them as other atomics. */
static enum site_atomic kind_by_effect(enum site_atomic kind, uint64_t value, uint32_t size)
{
    bool is_all_ones = value == low_bits(8 * size);
    if ((kind == ATOMIC_ADD || kind == ATOMIC_OR || kind == ATOMIC_XOR) && !value)
        return ATOMIC_LOAD;
    if (kind == ATOMIC_AND && is_all_ones)
        return ATOMIC_LOAD;
    return (kind == ATOMIC_AND && !value) || (kind == ATOMIC_OR && is_all_ones) ? ATOMIC_STORE : kind;
}

/* The bitwise atomics define some bits and keep the rest, which lets shaders fill a word piece by piece. Those that
 * calculate with undefined bits are reported at once, since the host may be the only one to read their result. */
static uint64_t follow_undefined(const struct accessor *a, const struct atomic *atomic, uint64_t offset, uint32_t size)
{
    uint64_t bits = undefined_bits(a, offset, size), left = 0;
    if (!bits)
        return 0;
    switch (atomic->kind) {
    case ATOMIC_STORE: break;
    case ATOMIC_LOAD:
    case ATOMIC_XOR: return bits;
    case ATOMIC_AND: left = bits & atomic->value; break;
    case ATOMIC_OR: left = bits & ~atomic->value; break;
    default:
        findings_add_undefined(a->watcher, watcher_side(a->watcher, a->source, record_index(atomic->record)),
                               origin_at(a, offset), USED_IN_ATOMIC, 1);
        bits = 0;
    }
    set_undefined_bits(a, offset, size, left);
    return bits;
}

/* Threads may define different bits of a word in device memory at the same time. */
static uint64_t follow_undefined_alone(const struct accessor *a, const struct atomic *atomic, uint64_t offset,
                                       uint32_t size)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    if (!a->span || !undefined_bits(a, offset, size))
        return a->span ? 0 : follow_undefined(a, atomic, offset, size);
    pthread_mutex_lock(&lock);
    uint64_t bits = follow_undefined(a, atomic, offset, size);
    pthread_mutex_unlock(&lock);
    return bits;
}

uint64_t atomics_serve(const struct accessor *a, uint32_t index, uint64_t offset, uint32_t size, uint64_t value)
{
    struct watcher *watcher = a->watcher;
    const uint32_t kinds = watcher->dispatch->kinds;
    const struct atomic atomic = {
        .record = a->record | index << RECORD_INDEX_SHIFT | RECORD_BYTES,
        .place = a->region->data + offset,
        .value = value,
        .source = a->source,
        .traits = a->traits,
        .kind = kind_by_effect(site_atomic_of(a->traits), value, size),
    };
    if (!a->span && kinds & 1 << CHECK_ATOMIC_ORDER)
        atomic_order_check(watcher, &atomic);
    if (a->span && a->traits & SITE_MEETS_SPINS && kinds & 1 << CHECK_PROGRESS)
        progress_check(watcher, &atomic);
    if (a->traits & SITE_HANDS_OFF && a->finds_races)
        order_record_atomic(watcher, index, atomic.place, record_kind(a->record) & ACCESS_WRITES);
    return tracks_definedness(a) ? follow_undefined_alone(a, &atomic, offset, size) : 0;
}
