/* Finds atomics on shared memory whose result depends on their order, with nothing to fix that order.
 *
 * One instruction's atomics are meant to come in any order, as are those on a word that some invocation waits on or
 * swaps by comparison. Two that do different jobs, like a sum and the exchange that reads and clears it, need a
 * barrier. */
#include "tools/check/state.h"

static bool is_since_barrier(const struct watcher *watcher, record r)
{
    return record_serial(r) == watcher->serial && record_time(r) >= watcher->barrier_time[REACH_SHARED];
}

/* The bits of the word that an atomic reads or may change. */
static uint32_t bits_of(const struct atomic_use *use)
{
    if (use->kind == ATOMIC_OR || use->kind == ATOMIC_XOR)
        return use->value;
    return use->kind == ATOMIC_AND ? ~use->value : UINT32_MAX;
}

static bool depend_on_order(const struct atomic_use *x, const struct atomic_use *y)
{
    if (x->source == y->source || !(bits_of(x) & bits_of(y)))
        return false;
    /* A sum that takes tickets is a load in the lanes that want none. */
    if (x->result_is_used && y->result_is_used && x->written_as == y->written_as)
        return false;
    /* Of one kind: one builds a total that the other reads, or both set the word to something else. */
    return x->kind != y->kind || x->result_is_used != y->result_is_used ||
           (x->kind == ATOMIC_STORE && !x->result_is_used && x->value != y->value);
}

/* The instruction's own, else one from before the barrier if there is any. */
static struct atomic_use *use_to_replace(const struct watcher *watcher, struct atomic_cell *cell, uint32_t source)
{
    struct atomic_use *chosen = cell->uses;
    for (struct atomic_use *use = cell->uses; use < cell->uses + COUNT_OF(cell->uses); use++) {
        if (use->source == source)
            return use;
        if (!is_since_barrier(watcher, use->record))
            chosen = use;
    }
    return chosen;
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

    const struct atomic_use now = {atomic->record,
                                   atomic->source,
                                   (uint32_t)atomic->value,
                                   atomic->kind,
                                   site_atomic_of(atomic->traits),
                                   .result_is_used = atomic->traits & SITE_RESULT_IS_USED};
    for (const struct atomic_use *old = cell->uses; old < cell->uses + COUNT_OF(cell->uses); old++)
        if (is_since_barrier(watcher, old->record) && record_index(old->record) != index &&
            depend_on_order(old, &now) && !order_holds(watcher, old->record, index))
            report(watcher, old, &now, offset);
    *use_to_replace(watcher, cell, now.source) = now;
}
