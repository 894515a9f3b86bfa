/* What subgroups.c and subgroup_arithmetic.c share. A mask has the type that front_mask_type gives. */
#pragma once

#include "spirv_jit/front/module.h"

static inline uint32_t subgroup_size(const struct front *f)
{
    return f->b->shader->info.subgroup_size;
}

/* The bits of a ballot that stand for the subgroup's invocations. */
struct ir_node *subgroup_mask_operand(struct front *f, const struct front_inst *in, uint32_t n);
uint32_t subgroup_cluster_operand(struct front *f, const struct front_inst *in, uint32_t n);

/* A loop over the live lanes, which all of them run together. */
struct lane_walk {
    struct ir_variable left;
    struct ir_node *loop;
    struct ir_node *lane; /* I32: the lowest that is left */
};

struct lane_walk subgroup_walk_begin(struct front *f);
/* `served` is a uniform mask of the lanes that need no further trip, `walk.lane` among them. */
void subgroup_walk_end(struct front *f, struct lane_walk walk, struct ir_node *served);

/* A reduction or a scan. `in` is without its scope. */
void subgroup_arithmetic(struct front *f, const struct front_inst *in);
