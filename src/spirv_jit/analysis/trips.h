/* Finds how often a loop runs, by running its counters at compile time. */
#pragma once

#include "spirv_jit/ir/rewrite.h"

struct trips {
    struct ir_node *test; /* an IF in the loop's own body, one arm of which leaves the loop */
    bool leaves_if;       /* the condition's value for that arm */
    uint32_t count;       /* how often every invocation passes the test before it takes that arm */
    uint64_t *maxima;     /* of each parameter, as long as the test is passed */
};

/* Values from outside the loop are taken as `r` has mapped them so far. */
bool trips_find(struct ir_rewrite *r, const struct ir_node *loop, struct trips *trips);
