/* Shapes: what an integer looks like across the lanes of a gang.
 *
 * A value has a shape if its lanes fall into a few classes, and each lane is its class's uniform base plus an offset
 * known at compile time. `first + lane` has one class; `(first + lane) / 16 * width` has one for each 16 lanes.
 * Little can be proved of real shaders, so a shape may hold only under a guard: a uniform test at run time that a base
 * is aligned, that nothing wraps, or that a clamp has no effect.
 *
 * Shapes are found during a rewrite. Bases and guards are ordinary nodes of the new shader, which die if unused. */
#pragma once

#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/rewrite.h"

struct shape {
    enum ir_type type;
    uint32_t class_count;
    uint32_t cost;                         /* the operations that make the value from the lane's number */
    bool live_only;                        /* the guard says nothing about dead lanes */
    bool doubtful;                         /* with narrow rows, the guard fails in most gangs */
    struct ir_node *guard;                 /* true if the shape always holds */
    struct ir_node *bases[IR_MAX_WINDOWS]; /* none has a constant term */
    uint8_t classes[TUFF_MAX_LANES];
    uint64_t offsets[]; /* a lane each, modulo the type */
};

struct shapes {
    struct ir_rewrite *r;
    uint32_t width;
    struct divergence *divergence; /* kept up to date as values turn out to be uniform */
    const struct shape **known;    /* by old id */
    struct stride **strides;       /* by old id; see strides.c */
    uint32_t mask_epoch;           /* the pass raises it wherever the live lanes may change */
};

void shapes_begin(struct shapes *s, struct ir_rewrite *r);

/* Copies a pure node and finds its shape. If that shows it to be uniform, the copy is a scalar one. */
void shapes_copy(struct shapes *s, struct ir_node *node);

/* NULL if the old value has none. */
const struct shape *shapes_get(struct shapes *s, struct ir_node *value);

struct shape *shape_create(struct shapes *s, enum ir_type type, struct ir_node *base); /* with all offsets 0 */

/* strides.c */

void strides_find_in_results(struct shapes *s, const struct ir_node *construct);
bool strides_follow(struct shapes *s, const struct ir_node *node); /* true if the node is to get no shape of its own */
bool strides_worth_testing(const struct shapes *s, const struct ir_node *value);
const struct shape *strides_test_expected(struct shapes *s, struct ir_node *value);
/* The shape that any value has if its live lanes turn out to be `step` apart. */
const struct shape *strides_test(struct shapes *s, struct ir_node *value, uint64_t step);

static inline bool shapes_uniform(const struct shapes *s, const struct ir_node *value)
{
    return !s->divergence[value->id].varying;
}

static inline void shapes_set_uniform(struct shapes *s, const struct ir_node *value, bool uniform)
{
    s->divergence[value->id].varying = !uniform;
}

static inline struct ir_node *shape_base(const struct shape *shape, uint32_t lane)
{
    return shape->bases[shape->classes[lane]];
}

static inline int64_t shape_offset(const struct shape *shape, uint32_t lane)
{
    return sign_extend(shape->offsets[lane], ir_type_bits(shape->type));
}
