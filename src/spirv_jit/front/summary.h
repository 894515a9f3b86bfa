/* What is known of each function before any is translated, and which of them are inlined. */
#pragma once

#include "spirv_jit/front/module.h"

/* Of a function and all that it calls. */
enum front_trait {
    FRONT_WRITES_MEMORY = 1 << 0,   /* that is not private, or lets others' writes be seen */
    FRONT_WRITES_ANYWHERE = 1 << 1, /* through a private pointer of unknown origin */
    FRONT_HAS_BARRIER = 1 << 2,
    FRONT_SYNCHRONISES = 1 << 3,    /* it has a fence, or a read that can see another invocation's write */
    FRONT_MAY_WAIT = 1 << 4,        /* it does so in a loop */
    FRONT_MAY_END = 1 << 5,         /* the invocation */
    FRONT_SHARES_PRIVATES = 1 << 6, /* it writes a Private variable, or reads one that holds a cooperative matrix */
};

struct front_site {
    struct front_function *callee;
    bool is_in_loop;
};

struct front_summary {
    unsigned traits;                            /* of enum front_trait */
    uint64_t *privates_used, *privates_written; /* a bit for each private_number */
    JOB_ARRAY(struct front_site) sites;         /* its calls */
    JOB_ARRAY(const struct front_block *) barrier_blocks;
    uint64_t cost; /* roughly the operations of its own code */

    /* inlining.c */
    uint64_t inlined_cost, call_count;
    bool is_called_in_loop, must_be_inlined, is_inlined;

    JOB_ARRAY(struct front_instance *) instances; /* calls.c */
};

/* What an instruction may do with the target of one of its operands. */
enum front_effect { FRONT_READS, FRONT_WRITES, FRONT_LEAKS };

/* survey.c */

/* Analyses the entry point and all that it calls, and gives each a summary. */
void front_survey(struct front *f);
enum front_effect front_effect_on(struct front *f, const struct front_inst *in, uint32_t n);
/* Whether it writes images or lets others' writes be seen. That leaves out what its pointers and callees do. */
bool front_disturbs_memory(const struct front_inst *in);
struct front_variable *front_parameter_variable(struct front *f, const struct front_function *function, uint32_t i);

static inline bool front_has_private(const uint64_t *bits, const struct front_variable *variable)
{
    uint32_t number = variable->usage.private_number;
    return number && (bits[number / 64] >> number % 64 & 1);
}

static inline bool front_is_written(const struct front_variable *variable)
{
    return variable->usage.write_count || variable->usage.escapes;
}

/* element_copies.c: rewrites each copy that goes element by element as one store. */
void front_join_element_copies(struct front *f, const struct front_block *block);

/* inlining.c */

uint64_t front_cost_of(struct front *f, const struct front_inst *in);
void front_plan_inlining(struct front *f);
