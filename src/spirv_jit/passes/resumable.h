/* Copies code so that it can stop at a YIELD, and later go on from there. turns.c does that for a gang, and suspend.c
 * for a workgroup. All that has to be kept is saved in scratch memory, so no stack is needed. */
#pragma once

#include "spirv_jit/ir/rewrite.h"

/* A pass embeds it as its struct's first member. */
struct resumable {
    struct ir_rewrite r;
    struct lifetime *lifetimes; /* by old id */
    uint32_t position, yield_count;
    struct ir_node *point_slot;
    JOB_ARRAY(struct kept) kept; /* the values in sight that a yield may have to save */

    /* The pass sets these before it takes slots or copies. */
    const struct ir_list *scope; /* the old code that is made resumable */
    struct ir_node *leave;       /* the new construct that a yield leaves, with its argument as the result */
    struct ir_node *copy;        /* which of the copies of each slot is this code's: an I32 */
    uint32_t copy_count;
    uint64_t first_free; /* byte of scratch */
};

bool shader_yields(const struct ir_shader *shader);

/* Begins the rewrite. */
void resumable_begin(struct resumable *s, const struct ir_shader *from);

bool resumable_yields(const struct resumable *s, const struct ir_node *node); /* in it, or is a yield itself */

/* Makes room in scratch for 8 bytes in each copy, and returns the address of this one's. */
struct ir_node *resumable_take_slot(struct resumable *s);
void resumable_store(struct resumable *s, struct ir_node *slot, struct ir_node *uniform);
struct ir_node *resumable_load(struct resumable *s, struct ir_node *slot, enum ir_type type);

/* Copies the scope. It runs from its start if `is_new`, and else from behind the yield at which it stopped. */
void resumable_copy(struct resumable *s, struct ir_node *is_new);

/* For the pass's own `visit` to end with. */
bool resumable_visit(struct ir_rewrite *r, struct ir_node *node);
