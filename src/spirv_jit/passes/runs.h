/* Runs: accesses that differ only by small constants, like those to a vec4, and so can be checked and made together. */
#pragma once

#include "spirv_jit/ir/rewrite.h"

enum { RUN_MAX_MEMBERS = 16 };

struct run_member {
    struct ir_node *node;
    int64_t constants[IR_VALUE]; /* what its address adds to each of the run's roots */
    int64_t position;            /* in bytes, from where the roots alone point */
};

struct run {
    struct ir_node *leader;          /* the member in whose place the run is made: the first load, or the last store */
    struct ir_node *roots[IR_VALUE]; /* base, limit, index and offset without their constant terms; NULL for 0 */
    JOB_ARRAY(struct run_member) members; /* by position */
};

/* Members that one vector access of `count` values of `type` serves. */
struct run_piece {
    uint32_t first, end;
    enum ir_type type;
    uint32_t count;
};

/* By id: the run of each live access. */
struct run **runs_find(const struct ir_rewrite *r);

/* The piece that starts with the member `first`. */
struct run_piece run_piece_at(const struct run *run, uint32_t first);

/* The bytes from the first member's start to the last end. */
uint32_t run_extent(const struct run *run);
