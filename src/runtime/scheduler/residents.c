/* Runs a dispatch whose workgroups may wait for each other.
 *
 * Workgroups start in rising order, each in its thread's own scratch memory. One that waits returns from the kernel,
 * and is called again later. If that gets nowhere, the thread starts *extra* ones, which have scratch memory of their
 * own and stand in a line that all threads serve. */
#include <inttypes.h>
#include <string.h>

#include "runtime/scheduler/state.h"
#include "util/log.h"
#include "util/macros.h"

enum {
    MOST_EXTRAS = TUFF_RESIDENT_WORKGROUPS - 1,
    PATIENCE = 20 * MICROSECOND, /* with another thread, before more workgroups start or a needed core is given up */
    LONGEST_SPIN = 2 * MILLISECOND,
    NAP = 50 * MICROSECOND,
    STALL = SECOND,
    MOST_BUSY_TURNS = 32,           /* after which a loop whose values keep changing may be waiting all the same */
    MOST_SPARE_SCRATCH = 128 << 10, /* that an extra keeps for later dispatches */
};

/* An extra one is at the start of its own pages. */
struct resident {
    alignas(TUFF_SCRATCH_ALIGNMENT) struct resident *next;
    struct pages pages;
    uint64_t scratch_size;
    void *scratch;
    uint64_t workgroup;
    enum tuff_turn turn; /* how its last one ended */
};

/* What one thread knows of how the dispatch gets on. */
struct server {
    struct residents *residents;
    struct resident own;
    uint32_t busy_turns;            /* since it last started extras, or saw a workgroup finish */
    uint64_t idle_since;            /* since when its own turns have all been idle, or 0 */
    uint64_t quiet_since, advances; /* since when the dispatch's count of advances has been this */
    bool is_stalled, lacks_memory;
};

/* The turns of one round. */
struct round {
    uint32_t finished, busy;
};

/* Extras */

static void free_resident(struct resident *resident)
{
    struct pages pages = resident->pages;
    pages_unmap(&pages);
}

void residents_free_spares(struct executor *executor)
{
    while (executor->spares) {
        struct resident *spare = executor->spares;
        executor->spares = spare->next;
        free_resident(spare);
    }
}

/* Locked. NULL without memory. */
static struct resident *create_extra(struct residents *residents)
{
    struct executor *executor = residents->executor;
    uint64_t size = residents->scratch_size;
    if (executor->spares && executor->spares->scratch_size < size)
        residents_free_spares(executor);
    struct resident *extra = executor->spares;
    if (extra) {
        executor->spares = extra->next;
        if (executor->scheduler->has_order)
            memset(extra->scratch, 0, size);
        return extra;
    }
    struct pages pages;
    if (!pages_map(&pages, sizeof *extra + size, PAGES_SMALL))
        return NULL;
    extra = (struct resident *)pages.data;
    *extra = (struct resident){.pages = pages, .scratch_size = size, .scratch = extra + 1};
    return extra;
}

/* Locked. */
static void release_extra(struct residents *residents, struct resident *extra)
{
    residents->extra_count--;
    if (extra->scratch_size > MOST_SPARE_SCRATCH) {
        free_resident(extra);
        return;
    }
    extra->next = residents->executor->spares;
    residents->executor->spares = extra;
}

static struct resident *take_new_extra(struct server *server)
{
    struct residents *residents = server->residents;
    pthread_mutex_lock(&residents->lock);
    bool has_room = residents->extra_count < MOST_EXTRAS;
    struct resident *extra = has_room ? create_extra(residents) : NULL;
    residents->extra_count += extra != NULL;
    pthread_mutex_unlock(&residents->lock);
    server->lacks_memory = has_room && !extra;
    return extra;
}

static struct resident *take_first_in_line(struct residents *residents)
{
    pthread_mutex_lock(&residents->lock);
    struct resident *extra = residents->first;
    if (extra)
        residents->first = extra->next;
    pthread_mutex_unlock(&residents->lock);
    return extra;
}

static void put_back(struct residents *residents, struct resident *extra)
{
    pthread_mutex_lock(&residents->lock);
    if (extra->turn == TUFF_TURN_FINISHED) {
        release_extra(residents, extra);
    } else {
        *(residents->first ? &residents->last->next : &residents->first) = extra;
        residents->last = extra;
        extra->next = NULL;
    }
    pthread_mutex_unlock(&residents->lock);
}

/* Turns */

static bool is_lost(const struct residents *residents)
{
    return *residents->lost;
}

static bool all_have_started(const struct residents *residents)
{
    return atomic_load_explicit(&residents->next, memory_order_relaxed) >= residents->count;
}

/* Gives the next workgroup its first turn. Returns false if none is left. */
static bool start(struct residents *residents, struct resident *resident)
{
    resident->workgroup = atomic_fetch_add_explicit(&residents->next, 1, memory_order_relaxed);
    bool exists = resident->workgroup < residents->count;
    resident->turn = exists ? residents->take_turn(residents->context, resident->scratch, resident->workgroup, 1).turn
                            : TUFF_TURN_FINISHED;
    return exists;
}

/* The same for a thread that has the dispatch to itself: one call may run on until a workgroup waits. */
static bool start_many(struct residents *residents, struct resident *resident)
{
    uint64_t first = atomic_load_explicit(&residents->next, memory_order_relaxed);
    if (first >= residents->count)
        return false;
    struct tuff_report report =
        residents->take_turn(residents->context, resident->scratch, first, residents->count - first);
    atomic_store_explicit(&residents->next, first + report.started, memory_order_relaxed);
    resident->workgroup = first + report.started - 1;
    resident->turn = report.turn;
    return true;
}

static void count_turn(struct round *round, enum tuff_turn turn)
{
    round->finished += turn == TUFF_TURN_FINISHED;
    round->busy += turn == TUFF_TURN_BUSY;
}

static void resume(struct residents *residents, struct resident *resident, struct round *round)
{
    resident->turn = residents->take_turn(residents->context, resident->scratch, resident->workgroup, 0).turn;
    count_turn(round, resident->turn);
}

static struct round run_round(struct server *server)
{
    struct residents *residents = server->residents;
    struct round round = {0};
    if (server->own.turn != TUFF_TURN_FINISHED)
        resume(residents, &server->own, &round);
    else if (!all_have_started(residents) && start(residents, &server->own))
        count_turn(&round, server->own.turn);
    struct resident *extra;
    for (uint32_t left = residents->extra_count; left && !is_lost(residents) && (extra = take_first_in_line(residents));
         left--) {
        resume(residents, extra, &round);
        put_back(residents, extra);
    }
    return round;
}

/* Doubles the number of workgroups under way, since a round costs a turn for each. Returns whether any has started. */
static bool start_extras(struct server *server)
{
    struct residents *residents = server->residents;
    uint32_t wanted = residents->extra_count + 1, started = 0;
    struct resident *extra;
    while (started < wanted && !all_have_started(residents) && !is_lost(residents) &&
           (extra = take_new_extra(server))) {
        started += start(residents, extra);
        put_back(residents, extra);
    }
    server->busy_turns = 0;
    return started;
}

/* Waiting */

static void set_stalled(struct server *server, bool is_stalled)
{
    if (is_stalled != server->is_stalled)
        server->residents->stalled_threads += is_stalled ? 1 : -1;
    server->is_stalled = is_stalled;
}

/* A thread that is in the midst of a long turn does not count as stalled, so the others wait for it without a word. */
static void watch_for_stall(struct server *server, uint64_t now)
{
    struct residents *residents = server->residents;
    uint64_t advances = residents->advances;
    if (advances != server->advances || !server->quiet_since) {
        server->advances = advances;
        server->quiet_since = now;
    }
    set_stalled(server, now - server->quiet_since >= STALL);
    if (!server->is_stalled || residents->stalled_threads != residents->threads || all_have_started(residents))
        return;
    if (server->lacks_memory)
        scheduler_lose(residents->executor->scheduler,
                       "workgroups wait for others, and there is no memory for those others' variables");
    else if (!atomic_exchange(&residents->has_warned, true))
        log_line("a dispatch of %" PRIu64 " workgroups is stalled: all that have started are waiting, and only %d can "
                 "wait for each other. It runs on, since they may be waiting for the host; see docs/progress.md",
                 residents->count, TUFF_RESIDENT_WORKGROUPS);
}

/* After a round in which nothing has happened. */
static void idle(struct server *server)
{
    struct residents *residents = server->residents;
    uint64_t now = clock_now();
    server->idle_since = server->idle_since ? server->idle_since : now;
    uint64_t time = now - server->idle_since;
    if (residents->threads > 1 && time < PATIENCE)
        return;
    if (start_extras(server)) {
        residents->advances++;
        server->idle_since = 0;
        return;
    }
    watch_for_stall(server, now);
    if (time >= (scheduler_is_crowded(residents->executor->scheduler) ? PATIENCE : LONGEST_SPIN))
        nanosleep(&(struct timespec){0, NAP}, NULL);
}

/* Returns once the thread's own workgroup and all extras have finished. With one thread, no clock has a say in the
 * order of the turns. */
static void serve(struct server *server)
{
    struct residents *residents = server->residents;
    while ((server->own.turn != TUFF_TURN_FINISHED || residents->extra_count) && !is_lost(residents)) {
        struct round round = run_round(server);
        if (!round.finished && !round.busy) {
            idle(server);
            continue;
        }
        residents->advances++;
        server->idle_since = 0;
        server->busy_turns = round.finished ? 0 : server->busy_turns + round.busy;
        if (server->busy_turns >= MOST_BUSY_TURNS)
            start_extras(server);
    }
    set_stalled(server, false);
}

/* An item stands for no workgroup in particular. It is the duty to start one, unless all have started. */
static void run_items(const void *context, void *scratch, uint64_t begin, uint64_t end)
{
    struct residents *residents = (struct residents *)context;
    struct server server = {.residents = residents, .own.scratch = scratch};
    bool is_alone = end - begin == residents->count; /* no other thread can have an item */
    residents->threads++;
    for (bool any_left = true; any_left && begin < end && !is_lost(residents); begin++) {
        any_left = is_alone ? start_many(residents, &server.own) : start(residents, &server.own);
        serve(&server);
    }
    residents->threads--;
}

void residents_begin(struct residents *residents, struct executor *executor, struct task *task, turn_taker take_turn)
{
    *residents = (struct residents){
        .executor = executor,
        .lost = &executor->scheduler->lost,
        .take_turn = take_turn,
        .context = task->context,
        .count = task->count,
        .scratch_size = task->scratch_size,
    };
    pthread_mutex_init(&residents->lock, NULL);
    task->run = run_items;
    task->context = residents;
}

void residents_end(struct residents *residents)
{
    while (residents->first) {
        struct resident *abandoned = residents->first;
        residents->first = abandoned->next;
        release_extra(residents, abandoned);
    }
    pthread_mutex_destroy(&residents->lock);
}
