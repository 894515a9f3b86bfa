/* What the files of the `memory` pass share. */
#pragma once

#include "spirv_jit/passes/runs.h"
#include "spirv_jit/passes/shapes.h"

enum { MAX_SCATTERED = 8 };

struct lowering {
    struct ir_rewrite r;
    struct shapes shapes;
    struct run **runs;            /* by old id */
    bool *done;                   /* by old id: lowered, perhaps ahead of its turn */
    uint8_t *origins;             /* by old id: the least regular thing that went into a pure vector */
    bool *stays_vector;           /* by old id: more than addresses depend on it */
    struct segment_note *notes;   /* by old id */
    struct ir_node *zeros, *sink; /* where reads and writes go that are out of bounds */

    struct ir_node *lanes, *own_lane; /* the LANES construct that is being built, if any */
    struct ir_node **lane_values;     /* by old id: what has been made within it */
    struct ir_node *live_lanes;       /* a ballot, while lenient guards are built */
    const struct run *scattered[MAX_SCATTERED];
    uint32_t scattered_count;
};

/* Where the lanes of a run's first member lie. */
struct windows {
    struct ir_pattern pattern;
    struct ir_node *addresses[IR_MAX_WINDOWS];
    struct ir_node *holds, *fits; /* the pattern is right; all windows are in bounds */
    bool doubtful;                /* as in a shape */
    struct ir_node *start;        /* of the last window, from the base; NULL if an index may have wrapped */
};

/* Where the pieces of a run are read or written. */
struct route {
    struct ir_node *base, *offset;
    const struct windows *windows;
    unsigned flags;
    struct ir_node *guard; /* whether the route can be taken */
    bool uniform;
};

/* memory.c */

void memory_lower(struct lowering *l, struct ir_node *node); /* a pure node or an access, unless it is done */
const struct route *memory_route(struct lowering *l, const struct run *run); /* NULL if the address has no shape */
void memory_load_unguarded(struct lowering *l, const struct run *run);       /* whatever its shape */
void memory_define(struct lowering *l, const struct run *run, struct ir_node *const *results);

/* segments.c */

void memory_begin_segments(struct lowering *l);
void memory_lower_segment(struct lowering *l, struct ir_node *first); /* may leave any or all of it undone */

/* accesses.c. `results` get a value for each member of the run. */

struct ir_node *memory_root(struct lowering *l, const struct run *run, unsigned arg);
struct ir_node *memory_raw_access(struct lowering *l, const struct ir_node *old, const struct route *route,
                                  enum ir_type type, uint32_t count, struct ir_node *const *values);
void memory_pieces(struct lowering *l, const struct run *run, const struct route *route, struct ir_node **results);
/* Each on its own and checked: for the lane whose turn it is, or else at a uniform address. */
void memory_members(struct lowering *l, const struct run *run, unsigned flags, struct ir_node **results);
void memory_lane_by_lane(struct lowering *l, const struct run *run, struct ir_node **results);
typedef void (*memory_way)(struct lowering *l, const struct run *run, struct ir_node **results);
/* By the route if its guard holds, else the other way. NULL stands for lane by lane, and says that this is rare. */
void memory_guarded(struct lowering *l, const struct run *run, const struct route *route, memory_way other,
                    struct ir_node **results);

void memory_lanes_begin(struct lowering *l);
void memory_lanes_end(struct lowering *l, struct ir_node **values, uint32_t count); /* makes the values vectors */
/* A value with a shape is worked out again for the one lane, so that the quick path need not keep its vector. */
struct ir_node *memory_for_own_lane(struct lowering *l, struct ir_node *old);

/* windows.c */

/* Some bytes of a buffer that are in bounds if all the accesses within them are. */
struct reach {
    struct ir_node *index, *offset; /* the first byte is at index * stride + offset + constant; `offset` may be NULL */
    int64_t constant;
    uint64_t extent;
    bool guessed;        /* dead lanes may really be elsewhere, so the bounds of their indices prove nothing */
    uint64_t index_span; /* the accesses' indices are from `index` to this much more */
};

struct placed {
    struct ir_node *offset; /* of the first byte: I64 for a scalar, else I32 */
    struct ir_node *fits;
    bool exact; /* `offset` cannot have wrapped */
};

/* `scalar` picks the form that is quickest on scalars over the one for vectors. */
struct placed memory_place(struct lowering *l, const struct run *run, struct ir_node *limit, struct reach reach,
                           bool scalar);
struct placed memory_place_run(struct lowering *l, const struct run *run, bool scalar);

/* False if the address has no shape. `index` stands in for the index's own, unless it is NULL. */
bool memory_find_windows(struct lowering *l, const struct run *run, const struct shape *index, struct windows *windows);

/* A guard for a load that also lets dead lanes be past the end, as long as what is read there can be. */
struct ir_node *memory_lenient_guard(struct lowering *l, const struct run *run, const struct route *route);
