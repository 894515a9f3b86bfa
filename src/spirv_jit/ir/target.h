/* What the passes know of the CPU: what it can do, and what that costs. llvm/isa_*.c has a row for each CPU level. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Every choice between two ways to make an access is weighed by these. The unit is one simple vector operation. */
struct costs {
    uint32_t gather; /* a load with an address for each lane, beyond what its scalar loads would cost */
    uint32_t guard;  /* a branch on a guard, in scalar accesses that are checked by a conditional move instead */
    uint32_t
        guarded_result;  /* a vector that both versions of guarded code give, in operations to put under the guard */
    uint32_t lane_turn;  /* one turn of a loop over the live lanes, in the straight stores of a scatter */
    uint32_t recomputed; /* the most scalar operations that are worth repeating for a lane, to spare a vector */
    uint32_t near_step;  /* the most elements between two lanes that still make a wide access pay */
};

#define USUAL_COSTS {.gather = 4, .guard = 4, .guarded_result = 24, .lane_turn = 4, .recomputed = 32, .near_step = 16}

struct target {
    uint32_t lanes;     /* 32-bit lanes in a vector register */
    uint32_t registers; /* vector registers */
    bool has_fma, has_half_conversions, has_mask_registers, has_gather;
    bool lacks_rounding;                /* of floats to whole numbers, in one instruction */
    uint32_t masked_store_bits;         /* the narrowest element that has a masked store, or 0 */
    bool maximum_keeps_signalling_nans; /* its instruction does, which LLVM overlooks */
    struct costs costs;
};
