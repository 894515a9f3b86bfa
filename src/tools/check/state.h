/* The inside of the checker, shared by its files. */
#pragma once

#include <pthread.h>

#include "tools/check/check.h"
#include "util/macros.h"

#define HOT static inline __attribute__((always_inline))
#define LOAD(place) atomic_load_explicit(&(place), memory_order_acquire)
#define STORE(place, value) atomic_store_explicit(&(place), value, memory_order_release)

/* One access, in 64 bits so that threads never see half of one. From the top: the workgroup's serial number, its time,
 * the local index, an enum site_scope, ACCESS_WRITES and ACCESS_ATOMIC, and a bit for each byte of the word.
 *
 * A workgroup's time passes at barriers and fences. Once it has reached MAX_TIME, all within it counts as ordered. */
typedef uint64_t record;

enum {
    RECORD_BYTES = 15,
    RECORD_KIND_SHIFT = 4,
    RECORD_SCOPE_SHIFT = 6,
    RECORD_INDEX_SHIFT = 8,
    RECORD_TIME_SHIFT = 18,
    RECORD_SERIAL_SHIFT = 34,
    MAX_TIME = 0xffff,
    MAX_SERIAL = (1 << 30) - 1,
};

static inline record record_of_serial(uint32_t serial)
{
    return (record)serial << RECORD_SERIAL_SHIFT;
}

static inline uint32_t record_serial(record r)
{
    return (uint32_t)(r >> RECORD_SERIAL_SHIFT);
}

static inline uint32_t record_time(record r)
{
    return (r >> RECORD_TIME_SHIFT) & MAX_TIME;
}

static inline enum site_scope record_scope(record r)
{
    return (enum site_scope)((r >> RECORD_SCOPE_SHIFT) & SITE_SCOPE);
}

static inline uint32_t record_index(record r)
{
    return (r >> RECORD_INDEX_SHIFT) & (TUFF_MAX_INVOCATIONS - 1);
}

static inline uint32_t record_kind(record r)
{
    return (r >> RECORD_KIND_SHIFT) & (ACCESS_WRITES | ACCESS_ATOMIC);
}

/* The shadow of four bytes, or of one of them: the last plain write, and two of the reads and atomics. */
struct cell {
    _Atomic record records[3];
    _Atomic uint64_t sources; /* CHECK_SOURCE_BITS for each record */
};

/* A cheaper shadow of device memory, for the bulk of reads: those of what a shader declares read-only. */
enum { BLOCK_BYTES = 128 };

struct block {
    _Atomic uint64_t read;    /* the first serial number of a dispatch, and below it a bit for each word that it read */
    _Atomic uint32_t source;  /* of its first read */
    _Atomic uint32_t written; /* the serial number of a workgroup that wrote here */
};

/* A cheaper shadow for words that neighbouring invocations access side by side; see lines.c. */
enum { LINE_BYTES = 64 };

struct line {
    _Alignas(LINE_BYTES) struct claim { /* so that each takes one line of the CPU's cache */
        _Atomic record owner;
        _Atomic uint64_t words;      /* the owner's serial number as in a record; a bit for each written, and read */
        _Atomic uint32_t sources[2]; /* of the last read and the last write */
    } claims[2];
};

/* Through which variables a dispatch has accessed four bytes; see aliases.c. */
struct alias_cell {
    _Atomic uint64_t uses[3];
};

/* The last atomic of each of a few instructions on a word of shared memory; see atomic_order.c. */
struct atomic_cell {
    struct atomic_use {
        record record;
        uint32_t source, value;
        enum site_atomic kind, written_as; /* by its effect; by its instruction */
        bool result_is_used;
    } uses[4];
    record protocol; /* the last that waited or compared */
};

/* Device memory or shared memory, with its shadow. Only the pages of shadow that are used take up memory. */
struct region {
    struct region *next, **link;
    uint8_t *data;
    uint64_t size;
    struct cell *words, *bytes; /* NULL if there was no room for a shadow */
    struct block *blocks;
    struct line *lines;
    struct alias_cell *aliases;
    uint8_t *defined; /* for each byte, the bits that have been written */
    atomic_bool all_defined;
    struct pages pages; /* once it is retired */
};

/* A live buffer that has a device address. */
struct span {
    uint64_t address, size;
    uint32_t flags;
};

/* What is known of a top-level acceleration structure; see FAULT_SCENE. */
struct scene {
    uint64_t address, culprit;
    enum scene_fault fault;
    uint32_t instance;
};

/* How far a fence or a barrier reaches. */
enum reach { REACH_SHARED, REACH_BUFFERS, REACH_DEVICE, REACH_COUNT };

/* A set of accesses that happen before something, as the number of a struct event. */
typedef uint32_t knowledge;

#define KNOWS_ALL UINT32_MAX

enum { FENCE_SCOPES = SCOPE_SUBGROUP + 1 };

/* An invocation's part in what is not a workgroup's barrier. Arrays are by enum site_scope. */
struct invocation {
    uint32_t subgroup_time; /* of its last subgroup barrier */
    knowledge known;
    knowledge seen[FENCE_SCOPES]; /* what its atomics have read from, for a fence to acquire */
    struct release {              /* its last fence that releases */
        uint32_t time, subgroup_time;
        knowledge known, all; /* at the fence; that with its own accesses, once an atomic has asked */
    } releases[FENCE_SCOPES];
    const void *place; /* of its last atomic, until it is known what that has read from */
};

enum { SEARCH_WINDOW = 1 << 18, NEAR_PLACES = 1024, FAR_PLACES = 1 << 18 };

/* The events that are part of one knowledge, as far as they have been looked for; see events.c. */
struct search {
    knowledge root;
    uint32_t done,
        end; /* distances from the root: all before the first are followed; no bit is set from the second on */
    int64_t spent;
    uint64_t reached[SEARCH_WINDOW / 64];
};

/* Adds the accesses of some of a workgroup's invocations before a time, if any, to what its parents know. */
struct event {
    knowledge parents[2];
    knowledge previous; /* the workgroup's last event with accesses */
    uint16_t first_index, index_count, time;
};

enum { MAX_EVENTS = 1 << 24 };

/* What the workgroups of a dispatch tell each other through atomics. It is mapped when first needed. */
struct exchange {
    _Atomic uint32_t event_count, ticket_count;
    _Atomic knowledge released[FAR_PLACES]; /* by an address's hash */
    _Atomic uint64_t signals[FAR_PLACES];   /* likewise; see progress.c */
    struct event events[MAX_EVENTS];
    struct {
        _Atomic knowledge latest; /* its last event with accesses */
        _Atomic uint32_t ticket;  /* when it took its first, counting from 1 */
    } workgroups[];
};

enum { CACHED = 8, MAX_FINDINGS = 64, MAX_GANGS = TUFF_MAX_INVOCATIONS / 4 };

/* The checker's state for the workgroups that one thread runs. */
struct watcher {
    struct tuff_launch launch; /* the thread's own copy; first, so that a call leads here */
    tuff_routine services[TUFF_SERVICE_COUNT];
    struct check_program *program;
    struct dispatch_check *dispatch;
    struct watcher *next;
    struct region shared;
    struct atomic_cell *atomic_cells; /* by word of shared memory */
    uint32_t *origins;                /* likewise: of an undefined value that was stored there, or 0 */
    uint32_t *stamps;                 /* likewise; see stamps.h */
    uint32_t first_stamp;             /* the workgroup's */
    bool has_origins;
    struct search search;

    struct region *regions[CACHED];
    struct span spans[CACHED];
    struct scene scenes[CACHED];
    uint32_t region_turn, span_turn, scene_turn;
    uint64_t outside; /* an address that is in no region */
    uint64_t read_only_calls;
    uint64_t touched, newly_mapped; /* cells */

    uint32_t workgroup[3], serial;
    uint32_t barrier_time[REACH_COUNT]; /* of the last barrier that reached so far */
    enum reach fenced;                  /* since then */
    uint32_t arrived, departing;
    uint64_t arrivals[TUFF_MAX_INVOCATIONS / 64];

    bool has_history; /* any of the rest is not zero */
    uint32_t most_ticks;
    knowledge known, seen[FENCE_SCOPES]; /* of all invocations, at the last barrier */
    struct release barrier_release;
    bool has_ticket;
    uint32_t tickets_before;         /* the dispatch's, when it first waited after its last one; or 0 */
    knowledge released[NEAR_PLACES]; /* within the workgroup, by the hash of an address and a scope */
    uint16_t ticks[MAX_GANGS];       /* the time that has passed in each gang since the last barrier */
    struct invocation invocations[TUFF_MAX_INVOCATIONS];
};

/* A grid, and the serial numbers of its workgroups. */
struct grid_record {
    struct check_program *program;
    uint32_t first_serial, serial_count;
    uint32_t base[3], count[3];
};

/* The checker's state for one dispatch, and the launch's tool_context. */
struct dispatch_check {
    tuff_kernel_entry entry; /* the kernel's own */
    const struct tuff_kernel_info *info;
    struct grid_record grid;
    uint32_t kinds, invocation_count, shared_bytes;
    uint32_t floor; /* workgroups with a lower serial number happened before */
    enum check_command command;

    pthread_mutex_t lock;
    struct watcher *idle, *suspended; /* the latter are those of workgroups between two turns */
    struct exchange *_Atomic exchange;
    atomic_bool lacks_exchange; /* there was no room for it */
    _Atomic uint32_t finding_count;
    struct check_finding findings[MAX_FINDINGS];
};

static inline struct watcher *watcher_of(const struct tuff_call *call)
{
    return (struct watcher *)call->context[0];
}

static inline uint32_t call_source(const struct tuff_call *call)
{
    return call->operation & CHECK_MAX_SOURCE;
}

static inline uint32_t call_detail(const struct tuff_call *call)
{
    return call->operation >> CHECK_SOURCE_BITS;
}

static inline uint32_t call_word(const struct tuff_call *call, uint32_t word, uint32_t lane)
{
    return call->in[word * call->lanes + lane];
}

/* The input of TUFF_SERVICE_ACCESS. */
enum { IN_TRAITS = 1, IN_OFFSET, IN_LIMIT, IN_INDEX, IN_STRIDE, IN_VALUES };

static inline uint32_t access_size(uint32_t detail)
{
    return 1U << (detail >> ACCESS_SIZE_SHIFT & 3);
}

static inline uint32_t access_count(uint32_t detail)
{
    return (detail >> ACCESS_COUNT_SHIFT & 3) + 1;
}

static inline uint32_t call_traits(const struct tuff_call *call)
{
    return call_word(call, IN_TRAITS, (uint32_t)__builtin_ctzll(call->mask));
}

static inline uint64_t call_address(const struct tuff_call *call, uint32_t word, uint32_t lane)
{
    return call_word(call, word, lane) | (uint64_t)call_word(call, word + 1, lane) << 32;
}

/* The local index of the gang's lane 0. */
static inline uint32_t call_first_index(const struct tuff_call *call)
{
    uint32_t lane = (uint32_t)__builtin_ctzll(call->mask);
    return call->in[lane] - lane;
}

static inline uint16_t *gang_ticks(const struct tuff_call *call)
{
    return &watcher_of(call)->ticks[call_first_index(call) >> __builtin_ctz(call->lanes)];
}

static inline uint32_t gang_time(const struct tuff_call *call)
{
    return MIN(watcher_of(call)->barrier_time[REACH_SHARED] + *gang_ticks(call), MAX_TIME);
}

#define EACH_LANE(lane, mask) \
    for (uint64_t left_ = (mask), lane; left_ && ((lane) = (uint64_t)__builtin_ctzll(left_), true); left_ &= left_ - 1)

/* resources.c, regions.c. Both are guarded by check_lock, which the functions that open and close expect held. */

extern pthread_mutex_t check_lock;

void *reserve_pages(uint64_t size); /* zeros that cost nothing until they are written; NULL if there is no room */

bool resources_open(void);
void resources_close(void);
struct tuff_range resources_lacking(void);
/* A live buffer with a device address that holds the bytes, and has `flags` if there is such a one. */
bool resources_find_span(uint64_t address, uint64_t size, uint32_t flags, struct span *span);
bool resources_have_structure(uint64_t address); /* a live one */

void regions_close(void);
void regions_forget_accesses(void); /* check_lock is held */
bool region_map_shadow(struct region *region);
void region_unmap_shadow(struct region *region);
struct region *region_at(uint64_t address); /* or NULL */

/* The services, and what goes with them */

void access_serve(const struct tuff_call *call);
void access_serve_texel(const struct tuff_call *call);
void access_check_counts(struct dispatch_check *dispatch, uint64_t address); /* of an indirect dispatch */

void order_serve(const struct tuff_call *call);
void order_end_workgroup(struct watcher *watcher);
void order_record_atomic(struct watcher *watcher, uint32_t index, const void *place, bool writes);
/* Whether anything but program order and the workgroup's barriers puts `earlier` before invocation `index`. */
bool order_holds(struct watcher *watcher, record earlier, uint32_t index);

struct exchange *exchange_open(struct dispatch_check *dispatch); /* NULL if there is no room */
void exchange_close(struct dispatch_check *dispatch);
knowledge events_join(struct dispatch_check *dispatch, knowledge x, knowledge y);
/* `known`, and the accesses before `time` of `count` of the watcher's invocations. */
knowledge events_add(struct watcher *watcher, knowledge known, uint32_t first_index, uint32_t count, uint32_t time);
bool events_include(struct watcher *watcher, knowledge known, record access); /* one of the same dispatch */

/* One lane's atomic, before it is made. */
struct atomic {
    record record;
    const uint8_t *place;
    uint64_t value;
    uint32_t source, traits;
    enum site_atomic kind; /* by its effect: to add 0 is to load */
};

void atomic_order_check(struct watcher *watcher, const struct atomic *atomic); /* on shared memory */
void progress_check(struct watcher *watcher, const struct atomic *atomic);     /* on device memory */

void print_serve(const struct tuff_call *call);
void scenes_serve(const struct tuff_call *call);

void findings_serve(const struct tuff_call *call);
struct check_side watcher_side(const struct watcher *watcher, uint32_t source, uint32_t index);
/* Counts a finding, and keeps it if it is the dispatch's first at its place. `earlier` is a race's other side, or 0. */
void findings_add(struct dispatch_check *dispatch, const struct check_finding *finding, uint64_t count, record earlier);
void findings_add_undefined(struct watcher *watcher, struct check_side use, uint32_t origin, enum undefined_use how,
                            uint64_t count);
void findings_deliver(struct dispatch_check *dispatch);

/* dispatch.c. Fills in who made an access, and takes a reference to its program. */
void dispatch_identify(record access, struct check_side *side);
