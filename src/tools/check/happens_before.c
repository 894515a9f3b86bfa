/* Happens-before within a dispatch: barriers, subgroup barriers, and hand-offs by fences and atomics.
 *
 * A hand-off passes knowledge (events.c) on: a releasing fence takes what its invocation knows and has done, an atomic
 * write leaves that at its place, an atomic read sees it there, and an acquiring fence adds what has been seen to what
 * its invocation knows. Each step is taken for the scopes that its fence covers. */
#include <string.h>

#include "tools/check/state.h"

/* By an address's hash, the first serial number of the last dispatch that released there. */
static _Atomic uint32_t releasers[4096];

void order_end_workgroup(struct watcher *watcher)
{
    memset(watcher->barrier_time, 0, sizeof watcher->barrier_time);
    watcher->fenced = REACH_SHARED;
    watcher->arrived = watcher->departing = 0;
    if (!watcher->has_history)
        return;
    size_t start = offsetof(struct watcher, has_history);
    memset((char *)watcher + start, 0,
           offsetof(struct watcher, invocations) - start +
               watcher->dispatch->invocation_count * sizeof(struct invocation));
}

/* The shadow is as large as any shader's shared memory, but the scratch memory is not: a buffer may follow it. */
static bool is_shared(const struct watcher *watcher, const void *place)
{
    return (uintptr_t)place - (uintptr_t)watcher->shared.data < watcher->dispatch->shared_bytes;
}

/* Places that collide share what is released there, which orders too much. */
static knowledge *released_nearby(struct watcher *watcher, const void *place, uint32_t index, enum site_scope scope)
{
    enum { SPREAD = 397 };
    uint32_t group = scope == SCOPE_SUBGROUP ? 1 + index / watcher->program->subgroup_size : 0;
    return &watcher->released[((uintptr_t)place / 4 + (uintptr_t)group * SPREAD) % NEAR_PLACES];
}

static _Atomic uint32_t *releaser_of(const void *place)
{
    return &releasers[(uintptr_t)place / 4 % COUNT_OF(releasers)];
}

/* What another dispatch has released is not followed in detail. */
static knowledge released_afar(const struct dispatch_check *dispatch, const void *place)
{
    uint32_t releaser = LOAD(*releaser_of(place));
    struct exchange *exchange = LOAD(dispatch->exchange);
    if (dispatch->lacks_exchange || (releaser >= dispatch->floor && releaser != dispatch->grid.first_serial))
        return KNOWS_ALL;
    return exchange ? atomic_load(&exchange->released[(uintptr_t)place / 4 % FAR_PLACES]) : 0;
}

static void learn(struct watcher *watcher, knowledge *known, knowledge more)
{
    if (more && more != *known)
        *known = events_join(watcher->dispatch, *known, more);
}

/* An atomic is noted before it is done, so what it may have read from is only asked afterwards. */
static void settle_seen(struct watcher *watcher, uint32_t index)
{
    struct invocation *self = &watcher->invocations[index];
    if (!self->place)
        return;
    if (!is_shared(watcher, self->place))
        learn(watcher, &self->seen[SCOPE_DEVICE], released_afar(watcher->dispatch, self->place));
    for (enum site_scope scope = SCOPE_WORKGROUP; scope <= SCOPE_SUBGROUP; scope++)
        learn(watcher, &self->seen[scope], *released_nearby(watcher, self->place, index, scope));
    self->place = NULL;
}

/* Adds what an invocation knows and has seen to a group's. */
static void pool(struct watcher *watcher, uint32_t index, knowledge *known, knowledge seen[FENCE_SCOPES])
{
    struct invocation *invocation = &watcher->invocations[index];
    settle_seen(watcher, index);
    learn(watcher, known, invocation->known);
    for (unsigned scope = 0; scope < FENCE_SCOPES; scope++)
        learn(watcher, &seen[scope], invocation->seen[scope]);
}

/* Barriers */

static void report_absent(struct watcher *watcher, const struct tuff_call *call)
{
    uint32_t absent = 0;
    while (watcher->arrivals[absent / 64] >> absent % 64 & 1)
        absent++;
    const struct check_finding finding = {
        .fault = FAULT_BARRIER,
        .sides = {watcher_side(watcher, call_source(call), call->in[__builtin_ctzll(call->mask)])},
        .values = {watcher->arrived, absent},
    };
    findings_add(watcher->dispatch, &finding, 1, 0);
}

static void complete_barrier(struct watcher *watcher)
{
    uint32_t time = MIN(watcher->barrier_time[REACH_SHARED] + watcher->most_ticks + 1, MAX_TIME);
    for (unsigned reach = REACH_SHARED; reach <= watcher->fenced; reach++)
        watcher->barrier_time[reach] = time;
    watcher->fenced = REACH_SHARED;
    if (!watcher->has_history)
        return;
    watcher->most_ticks = 0;
    memset(watcher->ticks, 0, sizeof watcher->ticks);
    const knowledge before = watcher->known;
    for (uint32_t i = 0; i < watcher->dispatch->invocation_count; i++) {
        struct invocation *invocation = &watcher->invocations[i];
        invocation->known = invocation->known == before ? 0 : invocation->known;
        pool(watcher, i, &watcher->known, watcher->seen);
        memset(invocation->seen, 0, sizeof invocation->seen);
        /* Within the workgroup, the barrier has done all that these could do. */
        invocation->releases[SCOPE_WORKGROUP].time = invocation->releases[SCOPE_SUBGROUP].time = 0;
    }
    for (uint32_t i = 0; watcher->known && i < watcher->dispatch->invocation_count; i++)
        watcher->invocations[i].known = watcher->known;
}

static void arrive(struct watcher *watcher, const struct tuff_call *call)
{
    uint32_t first = call_first_index(call);
    if (!watcher->arrived)
        memset(watcher->arrivals, 0, sizeof watcher->arrivals);
    watcher->arrived += (uint32_t)__builtin_popcountll(call->mask);
    watcher->arrivals[first / 64] |= call->mask << first % 64;
}

/* Gangs take turns, so the first to depart finds that all who will come have arrived. It may reach the next barrier
 * before the others have departed from this one. */
static void depart(struct watcher *watcher, const struct tuff_call *call, bool was_counted)
{
    uint32_t all = watcher->dispatch->invocation_count;
    if (!watcher->departing) {
        if (was_counted && watcher->arrived < all)
            report_absent(watcher, call);
        watcher->departing = was_counted ? watcher->arrived : all;
        watcher->arrived = 0;
        complete_barrier(watcher);
    }
    watcher->departing -= MIN(watcher->departing, (uint32_t)__builtin_popcountll(call->mask));
}

/* Lets the gang's time pass, and returns the new one. */
static uint32_t tick(struct watcher *watcher, const struct tuff_call *call)
{
    uint16_t *ticks = gang_ticks(call);
    *ticks += *ticks < MAX_TIME;
    watcher->most_ticks = MAX(watcher->most_ticks, *ticks);
    watcher->has_history = true;
    return gang_time(call);
}

static void meet_in_subgroup(struct watcher *watcher, const struct tuff_call *call)
{
    uint32_t time = tick(watcher, call), first = call_first_index(call);
    knowledge known = 0, seen[FENCE_SCOPES] = {0};
    EACH_LANE (lane, call->mask)
        pool(watcher, first + lane, &known, seen);
    EACH_LANE (lane, call->mask) {
        struct invocation *invocation = &watcher->invocations[first + lane];
        invocation->subgroup_time = time;
        invocation->known = known;
        memcpy(invocation->seen, seen, sizeof seen);
    }
}

static void acquire(struct watcher *watcher, uint32_t index, enum site_scope widest)
{
    struct invocation *self = &watcher->invocations[index];
    settle_seen(watcher, index);
    for (enum site_scope scope = widest; scope <= SCOPE_SUBGROUP; scope++) {
        learn(watcher, &self->known, self->seen[scope]);
        learn(watcher, &self->known, watcher->seen[scope]);
        self->seen[scope] = 0;
    }
}

/* A fence makes the barriers on either side of it reach as far as it does. */
static void fence(struct watcher *watcher, const struct tuff_call *call, uint32_t detail)
{
    enum reach reach = detail & ORDER_DEVICE ? REACH_DEVICE : detail & ORDER_BUFFERS ? REACH_BUFFERS : REACH_SHARED;
    for (unsigned wider = REACH_BUFFERS; wider <= reach; wider++)
        watcher->barrier_time[wider] = watcher->barrier_time[REACH_SHARED];
    watcher->fenced = MAX(watcher->fenced, reach);

    enum site_scope widest = detail & ORDER_NARROW ? SCOPE_SUBGROUP : SCOPE_WORKGROUP;
    if (reach == REACH_DEVICE)
        widest = SCOPE_DEVICE;
    uint32_t time = tick(watcher, call), first = call_first_index(call);
    EACH_LANE (lane, call->mask) {
        struct invocation *self = &watcher->invocations[first + lane];
        if (detail & ORDER_ACQUIRE)
            acquire(watcher, first + lane, widest);
        for (enum site_scope scope = widest; detail & ORDER_RELEASE && scope <= SCOPE_SUBGROUP; scope++)
            self->releases[scope] = (struct release){time, self->subgroup_time, self->known};
    }
}

void order_serve(const struct tuff_call *call)
{
    struct watcher *watcher = watcher_of(call);
    uint32_t detail = call_detail(call);
    if (detail & ORDER_FENCE)
        fence(watcher, call, detail);
    else if (detail == ORDER_SUBGROUP)
        meet_in_subgroup(watcher, call);
    else if (detail == ORDER_ARRIVE)
        arrive(watcher, call);
    else
        depart(watcher, call, detail == ORDER_DEPART);
}

/* Hand-offs */

/* All that the invocation's last fence of that scope releases. */
static knowledge fence_releases(struct watcher *watcher, uint32_t index, enum site_scope scope)
{
    struct release *release = &watcher->invocations[index].releases[scope];
    if (!release->time)
        return 0;
    if (!release->all) {
        uint32_t size = watcher->program->subgroup_size;
        release->all = events_add(watcher, release->known, index, 1, release->time);
        if (release->subgroup_time)
            release->all = events_add(watcher, release->all, index / size * size, size, release->subgroup_time);
    }
    return release->all;
}

/* All that the last barrier with a fence of the device's scope releases. */
static knowledge barrier_releases(struct watcher *watcher)
{
    struct release *release = &watcher->barrier_release;
    uint32_t time = watcher->barrier_time[REACH_DEVICE];
    if (release->time != time) {
        release->time = time;
        release->all = events_add(watcher, watcher->known, 0, watcher->dispatch->invocation_count, time);
    }
    return release->all;
}

static void release_afar(struct watcher *watcher, uint32_t index, const void *place)
{
    struct dispatch_check *dispatch = watcher->dispatch;
    knowledge own = fence_releases(watcher, index, SCOPE_DEVICE);
    learn(watcher, &own, barrier_releases(watcher));
    struct exchange *exchange = own ? exchange_open(dispatch) : NULL;
    if (!exchange)
        return;
    if (released_afar(dispatch, place) == KNOWS_ALL)
        own = KNOWS_ALL;
    _Atomic knowledge *released = &exchange->released[(uintptr_t)place / 4 % FAR_PLACES];
    knowledge old = atomic_load(released);
    while (!atomic_compare_exchange_weak(released, &old, events_join(dispatch, old, own)))
        continue;
    STORE(*releaser_of(place), dispatch->grid.first_serial);
}

void order_record_atomic(struct watcher *watcher, uint32_t index, const void *place, bool writes)
{
    watcher->has_history = true;
    settle_seen(watcher, index);
    watcher->invocations[index].place = place;
    if (!writes)
        return;
    for (enum site_scope scope = SCOPE_WORKGROUP; scope <= SCOPE_SUBGROUP; scope++)
        learn(watcher, released_nearby(watcher, place, index, scope), fence_releases(watcher, index, scope));
    if (!is_shared(watcher, place))
        release_afar(watcher, index, place);
}

static bool holds_in_subgroup(const struct watcher *watcher, record earlier, uint32_t index)
{
    const struct invocation *self = &watcher->invocations[index], *other = &watcher->invocations[record_index(earlier)];
    bool share_subgroup = (record_index(earlier) ^ index) < watcher->program->subgroup_size;
    return share_subgroup && record_time(earlier) < MIN(self->subgroup_time, other->subgroup_time);
}

bool order_holds(struct watcher *watcher, record earlier, uint32_t index)
{
    const struct grid_record *grid = &watcher->dispatch->grid;
    knowledge known = watcher->invocations[index].known;
    if (record_serial(earlier) - grid->first_serial >= grid->serial_count)
        return known == KNOWS_ALL;
    if (record_serial(earlier) == watcher->serial &&
        (record_time(earlier) == MAX_TIME || holds_in_subgroup(watcher, earlier, index)))
        return true;
    return known && events_include(watcher, known, earlier);
}
