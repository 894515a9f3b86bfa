/* A program while it is being written: lower.c adds to it, and draft.c makes the finished program of it. */
#pragma once

#include "spirv_jit/reference/reference.h"
#include "spirv_jit/reference/rows.h"
#include "spirv_jit/reference/survey.h"

struct constant {
    struct operand operand;
    uint64_t bits;
};

/* Of a table among the program's, or of a local among a gang's. */
struct place {
    uint32_t start;
    uint32_t cell_bytes; /* of a local */
    bool is_taken;
};

struct draft {
    struct job *job;
    const struct ir_shader *shader;
    struct survey survey;
    bool is_quick; /* or else it rests on no analysis, as a second opinion should */
    struct rows rows;
    struct program head;
    JOB_ARRAY(struct step) steps;
    JOB_ARRAY(struct operand) operands;
    JOB_ARRAY(struct constant) constants;
    struct place *tables, *locals; /* by their numbers in the shader */
};

/* `live` is from ir_find_live. */
void draft_begin(struct draft *draft, const struct ir_shader *shader, const bool *live);
struct reference_code draft_finish(struct draft *draft);

/* Adds a step and returns its number. The operands that follow are its own, the outputs first. */
uint32_t draft_step(struct draft *draft, struct step step);
void draft_output(struct draft *draft, struct operand operand);
void draft_input(struct draft *draft, struct operand operand);

/* Gives a row of AREA_CONSTANT its contents, and returns it. */
struct operand draft_constant(struct draft *draft, struct operand operand, uint64_t bits);

/* These two make room at the first call, and return where it starts. */
uint32_t draft_table(struct draft *draft, uint32_t table);
bool draft_is_joint(const struct draft *draft, uint32_t local);
uint32_t draft_local(struct draft *draft, uint32_t local, enum ir_type type);
