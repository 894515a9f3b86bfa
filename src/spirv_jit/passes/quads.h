/* Finds the *quads* that are worth interleaving: four values, like those of a vec4, that are made in the same way. */
#pragma once

#include "spirv_jit/ir/rewrite.h"

enum { QUAD = 4 };

struct quad {
    struct ir_node *members[QUAD];
    struct quad *joined; /* towards the one that stands for all that feed each other */
    int64_t gain;        /* of that one */
    bool is_impossible;
};

/* How four values come to be interleaved, where a quad or a store takes them. */
enum supply {
    SUPPLY_AS_THEY_ARE, /* they are a quad, or one uniform value */
    SUPPLY_SPREAD,      /* one varying value, which each lane hands to four */
    SUPPLY_REPEATED,    /* four uniform values, which every four lanes get */
    SUPPLY_TRANSPOSED,
};

/* By old id: the value's quad, or NULL. The answer is NULL if there is none at all. */
struct quad **quads_find(const struct ir_rewrite *r);

enum supply quads_supply(struct quad *const *quads, struct ir_node *const values[QUAD]);

/* Whether the node takes its argument `i` interleaved. If so, it gives the four values of which that is the `slot`th.
 */
bool quads_takes(struct quad *const *quads, const struct ir_node *node, uint32_t i, struct ir_node *values[QUAD],
                 unsigned *slot);

static inline unsigned quad_slot(const struct quad *quad, const struct ir_node *member)
{
    unsigned slot = 0;
    while (quad->members[slot] != member)
        slot++;
    return slot;
}
