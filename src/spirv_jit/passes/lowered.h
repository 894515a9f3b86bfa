/* Builds the lowered accesses for a group, and the branch between the two versions of guarded code. */
#pragma once

#include "spirv_jit/ir/builder.h"

/* Where the first member of a group is, once it is known to be in bounds. */
struct location {
    enum { AT_ONE_ADDRESS, IN_WINDOWS, LANE_BY_LANE_ADDRESSES } kind;
    struct ir_node *base;             /* the one address, or the base of a gather or a scatter */
    struct ir_node *offset, *mask;    /* of a gather or a scatter; there is no offset with IR_UNBOUNDED */
    const struct ir_pattern *pattern; /* with IN_WINDOWS */
    struct ir_node *const *windows;
    unsigned flags; /* for the new accesses, besides the group's IR_VOLATILE */
};

/* `access` is the old node. Neighbouring members share a vector access. `values` has one for each member. */
void lowered_load(struct ir_builder *b, const struct ir_node *access, const struct location *at,
                  struct ir_node **values);
void lowered_store(struct ir_builder *b, const struct ir_node *access, const struct location *at,
                   struct ir_node *const *values);

/* One scalar access to the memory of `access`: `args` are the address and then the values that `op` takes. */
struct ir_node *lowered_scalar(struct ir_builder *b, enum ir_op op, const struct ir_node *access, enum ir_type type,
                               unsigned flags, struct ir_node *const *args);

/* A scalar load from the launch or from a table. */
struct ir_node *lowered_constant(struct ir_builder *b, enum ir_type type, struct ir_node *address);

/* Opens an IF whose first arm is the fast version and whose second is the general one. */
struct ir_node *versions_begin(struct ir_builder *b, struct ir_node *guard, bool usually_holds);

/* Leaves a construct with `count` values and ends it. Afterwards `values` are its results. */
void end_with_values(struct ir_builder *b, struct ir_node *construct, struct ir_node **values, uint32_t count);
