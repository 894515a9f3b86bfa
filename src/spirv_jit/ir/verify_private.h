/* What the files of the verifier share. */
#pragma once

#include "spirv_jit/ir/verify.h"

struct verifier {
    const struct ir_shader *shader;
    const char *maker;
    bool *visible;                  /* by id; for a construct: it is open */
    const struct ir_node *lanes;    /* the LANES construct around the node in hand, or NULL */
    const struct ir_node *function; /* the one in hand, or the root */
    uint32_t switches;              /* around the node in hand */
    bool *is_defined;               /* by the id of a function: it has been passed */
    const struct ir_node **owners;  /* by local: the function that uses it */
};

_Noreturn void verify_fail(const struct verifier *v, const struct ir_node *node, const char *complaint);

static inline void require(const struct verifier *v, bool holds, const struct ir_node *node, const char *complaint)
{
    if (!holds)
        verify_fail(v, node, complaint);
}

/* verify_operands.c: the count and the types of a node's arguments, its own type, and what else it holds. */
void verify_operands(const struct verifier *v, const struct ir_node *node);

/* verify_stage.c */
void verify_allowed(const struct verifier *v, const struct ir_node *node);
void verify_range(const struct verifier *v, const struct ir_node *node);
void verify_uniformity(const struct verifier *v, const struct ir_node *node);
