/* Finds workgroups that wait for one that a GPU need not have started, and may never start while they hold its place.
 *
 * A workgroup is known to have started if it took a *ticket* before the one that waits did: it changed device memory by
 * an atomic and used the result, as `tile = atomicAdd(next, 1)` does. So is the holder of a lock. The wait need not
 * have had to wait in this run; it is enough that it reads what the other workgroup wrote. */
#include "tools/check/state.h"

/* A signal is, from the top: its last writer's serial number as in a record, the source, some bits of the address's
 * hash, and whether a loop that waits writes there, which makes it a lock. */
enum { SIGNAL_IS_LOCK = 1, SIGNAL_TAG = 0x1ffe, SIGNAL_SOURCE_SHIFT = 13 };

static uint64_t tag_of(const uint8_t *place)
{
    return (uintptr_t)place / 4 / FAR_PLACES * 2 & SIGNAL_TAG;
}

static void note_write(struct watcher *watcher, struct exchange *exchange, _Atomic uint64_t *signal,
                       const struct atomic *atomic)
{
    if (atomic->traits & SITE_RESULT_IS_USED && !(atomic->traits & SITE_SPINS)) {
        if (!watcher->has_ticket)
            STORE(exchange->workgroups[watcher->serial - watcher->dispatch->grid.first_serial].ticket,
                  ++exchange->ticket_count);
        watcher->has_history = watcher->has_ticket = true;
        watcher->tickets_before = 0;
    }
    uint64_t own = record_of_serial(watcher->serial) | (uint64_t)atomic->source << SIGNAL_SOURCE_SHIFT |
                   tag_of(atomic->place) | (atomic->traits & SITE_SPINS ? SIGNAL_IS_LOCK : 0);
    uint64_t old = atomic_load(signal);
    while (!atomic_compare_exchange_weak(signal, &old, own | (old & SIGNAL_IS_LOCK)))
        continue;
}

static void check_wait(struct watcher *watcher, struct exchange *exchange, uint64_t signal, const struct atomic *atomic)
{
    if (watcher->has_ticket && !watcher->tickets_before)
        watcher->tickets_before = atomic_load(&exchange->ticket_count);
    uint32_t writer = record_serial(signal);
    if (!writer || writer == watcher->serial || signal & SIGNAL_IS_LOCK ||
        (signal & SIGNAL_TAG) != tag_of(atomic->place))
        return;
    uint32_t ticket = LOAD(exchange->workgroups[writer - watcher->dispatch->grid.first_serial].ticket);
    if (ticket && ticket <= watcher->tickets_before)
        return;
    uint64_t address = (uintptr_t)atomic->place;
    const struct check_finding finding = {
        .fault = FAULT_PROGRESS,
        .sides = {watcher_side(watcher, atomic->source, record_index(atomic->record)),
                  {.source = signal >> SIGNAL_SOURCE_SHIFT & CHECK_MAX_SOURCE}},
        .values = {(uint32_t)address, (uint32_t)(address >> 32)},
    };
    findings_add(watcher->dispatch, &finding, 1, record_of_serial(writer));
}

void progress_check(struct watcher *watcher, const struct atomic *atomic)
{
    struct exchange *exchange = exchange_open(watcher->dispatch);
    if (!exchange)
        return;
    _Atomic uint64_t *signal = &exchange->signals[(uintptr_t)atomic->place / 4 % FAR_PLACES];
    bool only_reads = atomic->kind == ATOMIC_LOAD || (atomic->kind == ATOMIC_MAX && !atomic->value);
    if (!only_reads)
        note_write(watcher, exchange, signal, atomic);
    else if (atomic->traits & SITE_SPINS)
        check_wait(watcher, exchange, atomic_load(signal), atomic);
}
