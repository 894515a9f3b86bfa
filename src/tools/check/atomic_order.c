/* Finds atomics on shared memory whose result depends on their order, with nothing to fix that order.
 *
 * Atomics of one kind are meant to come in any order, as are those on a word that some invocation waits on or swaps by
 * comparison. Two of different kinds, like a sum and the exchange that reads and clears it, need a barrier between. */
#include "tools/check/state.h"

static bool is_since_barrier(const struct watcher *watcher, record r)
{
    return record_serial(r) == watcher->serial && record_time(r) >= watcher->barrier_time[REACH_SHARED];
}

/* The bits of the word that an atomic reads or may change. */
static uint32_t bits_of(const struct atomic *atomic)
{
    if (atomic->kind == ATOMIC_OR || atomic->kind == ATOMIC_XOR)
        return (uint32_t)atomic->value;
    return atomic->kind == ATOMIC_AND ? ~(uint32_t)atomic->value : UINT32_MAX;
}

static void report(struct watcher *watcher, const struct atomic_use *old, const struct atomic_use *now, uint32_t offset)
{
    const struct check_finding finding = {
        .fault = FAULT_ATOMIC_ORDER,
        .sides = {watcher_side(watcher, now->source, record_index(now->record)), {.source = old->source}},
        .values = {offset, 0, RACE_SHARED, record_kind(now->record), now->kind, old->kind},
    };
    findings_add(watcher->dispatch, &finding, 1, old->record);
}

void atomic_order_check(struct watcher *watcher, const struct atomic *atomic)
{
    uint32_t offset = (uint32_t)(atomic->place - watcher->shared.data), index = record_index(atomic->record);
    struct atomic_cell *cell = &watcher->atomic_cells[offset / 4];
    if (atomic->kind == ATOMIC_COMPARE || atomic->traits & SITE_ENDS_LOOP)
        cell->protocol = atomic->record;
    /* To add 0 and ignore the result does nothing at all. */
    bool is_idle = atomic->kind == ATOMIC_LOAD && !(atomic->traits & SITE_RESULT_IS_USED);
    if (is_idle || is_since_barrier(watcher, cell->protocol))
        return;

    const struct atomic_use now = {atomic->record, atomic->source, bits_of(atomic), atomic->kind};
    for (const struct atomic_use *old = cell->uses; old < cell->uses + COUNT_OF(cell->uses); old++) {
        /* One instruction may be a sum in some lanes and a load in others, where it takes tickets for 0 items. */
        bool conflicts = old->kind != now.kind && old->source != now.source && old->bits & now.bits;
        if (conflicts && is_since_barrier(watcher, old->record) && record_index(old->record) != index &&
            !order_holds(watcher, old->record, index))
            report(watcher, old, &now, offset);
    }
    if (cell->uses[0].kind != now.kind)
        cell->uses[1] = cell->uses[0];
    cell->uses[0] = now;
}
