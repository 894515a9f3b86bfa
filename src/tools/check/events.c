/* What is known to have happened, within a dispatch.
 *
 * A vector clock for each of a million invocations is out of the question. Knowledge is a node in a graph of events
 * instead, so to pass it on takes constant time. The work is left to the rare question whether some access is known:
 * whether an event that holds it is an ancestor. Parents have lower numbers, so one sweep downwards finds all.
 *
 * Where room or patience runs out, the answer is yes. That orders too much, never too little. */
#include <string.h>
#include <sys/mman.h>

#include "tools/check/state.h"

/* A thread's searches in one dispatch may take this many steps, and so many more for each question. */
enum { SEARCH_BUDGET = 1 << 26, STEPS_PER_QUESTION = 64 };

static size_t exchange_bytes(const struct dispatch_check *dispatch)
{
    return sizeof(struct exchange) + dispatch->grid.serial_count * sizeof(((struct exchange *)NULL)->workgroups[0]);
}

struct exchange *exchange_open(struct dispatch_check *dispatch)
{
    if (LOAD(dispatch->exchange) || dispatch->lacks_exchange)
        return LOAD(dispatch->exchange);
    pthread_mutex_lock(&dispatch->lock);
    if (!dispatch->exchange && !dispatch->lacks_exchange) {
        dispatch->exchange = dispatch->grid.serial_count ? reserve_pages(exchange_bytes(dispatch)) : NULL;
        dispatch->lacks_exchange = !dispatch->exchange;
    }
    pthread_mutex_unlock(&dispatch->lock);
    return LOAD(dispatch->exchange);
}

void exchange_close(struct dispatch_check *dispatch)
{
    if (dispatch->exchange)
        munmap(dispatch->exchange, exchange_bytes(dispatch));
}

static knowledge append(struct exchange *exchange, struct event event)
{
    enum { SPARE = 1 << 16 }; /* for the threads that pass this test together */
    if (LOAD(exchange->event_count) >= MAX_EVENTS - SPARE)
        return KNOWS_ALL;
    knowledge number = ++exchange->event_count;
    exchange->events[number] = event;
    return number;
}

knowledge events_join(struct dispatch_check *dispatch, knowledge x, knowledge y)
{
    knowledge older = MIN(x, y), newer = MAX(x, y);
    if (!older || older == newer || newer == KNOWS_ALL)
        return newer;
    struct exchange *exchange = LOAD(dispatch->exchange);
    const knowledge *parents = exchange->events[newer].parents;
    if (parents[0] == older || parents[1] == older)
        return newer;
    return append(exchange, (struct event){.parents = {older, newer}});
}

knowledge events_add(struct watcher *watcher, knowledge known, uint32_t first_index, uint32_t count, uint32_t time)
{
    struct exchange *exchange = exchange_open(watcher->dispatch);
    if (!exchange || known == KNOWS_ALL)
        return KNOWS_ALL;
    _Atomic knowledge *latest = &exchange->workgroups[watcher->serial - watcher->dispatch->grid.first_serial].latest;
    const struct event event = {.parents = {known},
                                .previous = LOAD(*latest),
                                .first_index = (uint16_t)first_index,
                                .index_count = (uint16_t)count,
                                .time = (uint16_t)time};
    knowledge number = append(exchange, event);
    if (number != KNOWS_ALL)
        STORE(*latest, number);
    return number;
}

/* Searches */

static void reach(struct search *search, knowledge event)
{
    uint32_t distance = search->root - event;
    if (!event || distance >= SEARCH_WINDOW)
        return;
    search->reached[distance / 64] |= UINT64_C(1) << distance % 64;
    search->end = MAX(search->end, distance + 1);
}

static void start_search(struct search *search, knowledge root)
{
    memset(search->reached, 0, divide_up(search->end, 64) * sizeof *search->reached);
    search->spent += search->end / 512;
    search->root = root;
    search->done = search->end = 0;
    reach(search, root);
}

static bool is_reached(const struct search *search, uint32_t distance)
{
    return search->reached[distance / 64] >> distance % 64 & 1;
}

static bool is_ancestor(struct search *search, const struct exchange *exchange, knowledge event)
{
    uint32_t distance = search->root - event;
    if (distance >= SEARCH_WINDOW)
        return true;
    for (; search->done < MIN(distance, search->end) && !is_reached(search, distance); search->done++) {
        search->spent++;
        if (!is_reached(search, search->done))
            continue;
        const knowledge *parents = exchange->events[search->root - search->done].parents;
        reach(search, parents[0]);
        reach(search, parents[1]);
    }
    return is_reached(search, distance);
}

/* An atomic that releases comes after its own fence, and is released nonetheless. */
static bool holds_access(const struct event *event, record access)
{
    bool is_before =
        record_time(access) < event->time || event->time == MAX_TIME || record_kind(access) & ACCESS_ATOMIC;
    return is_before && record_index(access) - event->first_index < event->index_count;
}

bool events_include(struct watcher *watcher, knowledge known, record access)
{
    struct search *search = &watcher->search;
    search->spent -= STEPS_PER_QUESTION;
    if (known == KNOWS_ALL || search->spent > SEARCH_BUDGET)
        return true;
    if (search->root != known)
        start_search(search, known);
    const struct exchange *exchange = LOAD(watcher->dispatch->exchange);
    knowledge number = LOAD(exchange->workgroups[record_serial(access) - watcher->dispatch->grid.first_serial].latest);
    for (; number; number = exchange->events[number].previous, search->spent++)
        if (number <= known && holds_access(&exchange->events[number], access) && is_ancestor(search, exchange, number))
            return true;
    return false;
}
