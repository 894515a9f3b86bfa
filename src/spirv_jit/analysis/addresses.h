/* How each integer moves from one lane, workgroup or trip of a loop to the next. Every pass that has to guess whether
 * an address is regular asks here. These are guesses about speed: no result depends on them. */
#pragma once

#include "spirv_jit/analysis/divergence.h"

/* The least regular thing that makes a value vary between lanes. */
enum origin {
    ORIGIN_COMPUTED, /* arithmetic on ids and uniform values */
    ORIGIN_DIVIDED,  /* the same, with a division, as when coordinates are taken out of an id */
    ORIGIN_LOADED,   /* memory, a routine, another lane, or a value that a loop carries */
};

enum { NEAR_BY_WORKGROUP = 1 << 0, NEAR_BY_INVOCATION = 1 << 1 };

enum { STEP_UNKNOWN = INT32_MIN };

struct movement {
    uint8_t origin;                /* enum origin */
    uint8_t near;                  /* of NEAR_BY_*: the next workgroup or invocation has a value close to this one */
    bool is_chased;                /* it depends on what an earlier trip of a loop has loaded, as in a linked list */
    int32_t step;                  /* from most lanes to the next; of an address, in bytes */
    uint32_t changes_at;           /* the depth of the outermost list in which it could be computed */
    const struct ir_node *counter; /* the value is this parameter, plus terms that its loop does not change */
};

/* By node id. */
const struct movement *addresses_find(const struct ir_shader *shader, const struct divergence *divergence);

/* Of all of the address of an access that is no group. Its `counter` is that of the index. */
struct movement address_movement(const struct movement *movements, const struct ir_node *access);

static inline bool movement_is_invariant(const struct movement *movements, const struct ir_node *value,
                                         const struct ir_node *loop)
{
    return movements[value->id].changes_at <= loop->list->depth;
}
