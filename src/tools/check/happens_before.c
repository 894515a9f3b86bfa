/* Happens-before within a dispatch: barriers, subgroup barriers, and hand-offs by fences and atomics.
 *
 * A vector clock for each of a million invocations is out of the question. Instead all releases are numbered, and to
 * acquire from one is taken as acquiring from all before it. That orders too much, never too little. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "tools/check/state.h"

enum { LOCATIONS = 4096 };
enum scope { IN_WORKGROUP, IN_DEVICE };

static _Atomic uint64_t last_release;
static _Atomic uint64_t locations[LOCATIONS]; /* the latest release at the addresses with that hash */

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

/* An atomic is noted before it is done, so what it may have read from is only asked afterwards. */
static uint64_t seen_by(struct invocation *invocation)
{
    if (invocation->location)
        invocation->seen = MAX(invocation->seen, atomic_load(invocation->location));
    invocation->location = NULL;
    return invocation->seen;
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
    for (uint32_t i = 0; i < watcher->dispatch->invocation_count; i++) {
        struct invocation *invocation = &watcher->invocations[i];
        watcher->seen = MAX(watcher->seen, seen_by(invocation));
        watcher->horizon[IN_WORKGROUP] = MAX(watcher->horizon[IN_WORKGROUP], invocation->horizon[IN_WORKGROUP]);
    }
    watcher->horizon[IN_DEVICE] = watcher->widest_horizon;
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
    struct invocation *gang = &watcher->invocations[call_first_index(call)],
                      all = {.subgroup_time = tick(watcher, call)};
    EACH_LANE (lane, call->mask) {
        all.seen = MAX(all.seen, seen_by(&gang[lane]));
        for (unsigned scope = IN_WORKGROUP; scope <= IN_DEVICE; scope++)
            all.horizon[scope] = MAX(all.horizon[scope], gang[lane].horizon[scope]);
    }
    EACH_LANE (lane, call->mask) {
        gang[lane].subgroup_time = all.subgroup_time;
        gang[lane].seen = all.seen;
        memcpy(gang[lane].horizon, all.horizon, sizeof all.horizon);
    }
}

/* A fence makes the barriers on either side of it reach as far as it does. */
static void fence(struct watcher *watcher, const struct tuff_call *call, uint32_t detail)
{
    enum reach reach = detail & ORDER_DEVICE ? REACH_DEVICE : detail & ORDER_BUFFERS ? REACH_BUFFERS : REACH_SHARED;
    for (unsigned wider = REACH_BUFFERS; wider <= reach; wider++)
        watcher->barrier_time[wider] = watcher->barrier_time[REACH_SHARED];
    watcher->fenced = MAX(watcher->fenced, reach);

    uint32_t time = tick(watcher, call), first = call_first_index(call);
    EACH_LANE (lane, call->mask) {
        struct invocation *invocation = &watcher->invocations[first + lane];
        for (unsigned scope = IN_WORKGROUP; scope <= (reach == REACH_DEVICE); scope++) {
            if (detail & ORDER_RELEASE)
                invocation->fence_time[scope] = time;
            if (detail & ORDER_ACQUIRE)
                invocation->horizon[scope] = MAX(seen_by(invocation), watcher->seen);
        }
        watcher->widest_horizon = MAX(watcher->widest_horizon, invocation->horizon[IN_DEVICE]);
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

static size_t releases_bytes(const struct dispatch_check *dispatch)
{
    return dispatch->grid.serial_count * sizeof *dispatch->releases;
}

static struct release *own_release(struct watcher *watcher, uint64_t number)
{
    struct dispatch_check *dispatch = watcher->dispatch;
    if (!dispatch->releases) {
        pthread_mutex_lock(&dispatch->lock);
        if (!dispatch->releases)
            dispatch->releases = reserve_pages(releases_bytes(dispatch));
        pthread_mutex_unlock(&dispatch->lock);
    }
    if (!dispatch->releases)
        return NULL;
    uint32_t workgroup = watcher->serial - dispatch->grid.first_serial;
    struct release *release = dispatch->releases[workgroup];
    if (!release && (release = calloc(1, sizeof *release + dispatch->invocation_count * sizeof *release->times))) {
        release->first = number;
        dispatch->releases[workgroup] = release;
    }
    return release;
}

/* Up to when invocation `other` is released along with `index`, whose fence was at `time`. */
static uint32_t time_released(const struct watcher *watcher, uint32_t other, uint32_t index, uint32_t time)
{
    if (other == index || !time)
        return time;
    return MIN(watcher->invocations[other].subgroup_time, watcher->invocations[index].subgroup_time);
}

static void release_accesses(struct watcher *watcher, uint32_t index, uint64_t number)
{
    const struct invocation *self = &watcher->invocations[index];
    uint32_t size = self->subgroup_time ? watcher->program->subgroup_size : 1;
    uint32_t first = index / size * size, count = watcher->dispatch->invocation_count;
    for (uint32_t i = first; self->fence_time[IN_WORKGROUP] && i < MIN(first + size, count); i++) {
        struct invocation *other = &watcher->invocations[i];
        other->released_time = MAX(other->released_time, time_released(watcher, i, index, self->fence_time[0]));
        other->first_release = other->first_release ? other->first_release : number;
    }
    if (!self->fence_time[IN_DEVICE] && !watcher->barrier_time[REACH_DEVICE])
        return;

    struct release *release = own_release(watcher, number);
    if (!release) {
        watcher->dispatch->lost_releases = true;
        return;
    }
    STORE(release->all_time, watcher->barrier_time[REACH_DEVICE]);
    for (uint32_t i = first; i < MIN(first + size, count); i++)
        STORE(release->times[i],
              MAX(LOAD(release->times[i]), time_released(watcher, i, index, self->fence_time[IN_DEVICE])));
    /* What it has acquired within the workgroup goes along. */
    for (uint32_t i = 0; self->horizon[IN_WORKGROUP] && self->fence_time[IN_DEVICE] && i < count; i++)
        STORE(release->times[i], MAX(LOAD(release->times[i]), watcher->invocations[i].released_time));
}

void order_record_atomic(struct watcher *watcher, uint32_t index, const void *place, bool writes)
{
    struct invocation *self = &watcher->invocations[index];
    _Atomic uint64_t *location = &locations[((uintptr_t)place * UINT64_C(0x9e3779b97f4a7c15) >> 32) % LOCATIONS];
    watcher->has_history = true;
    seen_by(self);
    self->location = location;
    if (!writes || (!self->fence_time[IN_WORKGROUP] && !watcher->barrier_time[REACH_DEVICE]))
        return;
    uint64_t number = ++last_release;
    release_accesses(watcher, index, number);
    for (uint64_t old = *location; old < number && !atomic_compare_exchange_weak(location, &old, number);)
        continue;
}

/* An atomic that releases comes after its own fence, and is released nonetheless. */
static bool is_released(record earlier, uint32_t time)
{
    return record_time(earlier) < time || record_time(earlier) == MAX_TIME || record_kind(earlier) & ACCESS_ATOMIC;
}

static bool holds_in_workgroup(const struct watcher *watcher, record earlier, uint32_t index)
{
    const struct invocation *self = &watcher->invocations[index], *other = &watcher->invocations[record_index(earlier)];
    bool share_subgroup = (record_index(earlier) ^ index) < watcher->program->subgroup_size;
    uint64_t horizon = MAX(self->horizon[IN_WORKGROUP], watcher->horizon[IN_WORKGROUP]);
    return record_time(earlier) == MAX_TIME ||
           (share_subgroup && record_time(earlier) < MIN(self->subgroup_time, other->subgroup_time)) ||
           (other->first_release && other->first_release <= horizon && is_released(earlier, other->released_time));
}

bool order_holds(const struct watcher *watcher, record earlier, uint32_t index)
{
    if (record_serial(earlier) == watcher->serial)
        return holds_in_workgroup(watcher, earlier, index);
    const struct dispatch_check *dispatch = watcher->dispatch;
    /* An acquire within the workgroup may pass on one from outside. */
    uint64_t horizon =
        watcher->invocations[index].horizon[IN_WORKGROUP] ? watcher->widest_horizon : watcher->horizon[IN_DEVICE];
    uint32_t workgroup = record_serial(earlier) - dispatch->grid.first_serial;
    if (!horizon || workgroup >= dispatch->grid.serial_count || dispatch->lost_releases)
        return horizon;
    const struct release *release = dispatch->releases ? dispatch->releases[workgroup] : NULL;
    return release && release->first <= horizon &&
           is_released(earlier, MAX(LOAD(release->all_time), LOAD(release->times[record_index(earlier)])));
}

void order_end_dispatch(struct dispatch_check *dispatch)
{
    if (!dispatch->releases)
        return;
    for (uint32_t i = 0; i < dispatch->grid.serial_count; i++)
        free(dispatch->releases[i]);
    munmap((void *)dispatch->releases, releases_bytes(dispatch));
}
