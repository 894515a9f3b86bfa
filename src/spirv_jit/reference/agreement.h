/* Finds the values on which a batch's live lanes agree, and the constructs that they go through together. */
#pragma once

#include "spirv_jit/analysis/divergence.h"

/* All zeros knows of neither. */
struct agreement {
    const struct divergence *divergence;
    struct party *parties; /* by the id of a construct */
};

struct agreement agreement_find(const struct ir_shader *shader, enum group group);

static inline bool agreement_on(const struct agreement *agreement, const struct ir_node *value)
{
    return agreement->divergence && !agreement->divergence[value->id].varying;
}

/* Whether the construct needs no masks: its condition is uniform, and so are all that its exits pass or go to. */
bool agreement_within(const struct agreement *agreement, const struct ir_node *construct);
