/* Hands out the rows that values live in, and takes each back after the value's last use. */
#pragma once

#include "spirv_jit/reference/program.h"

struct rows {
    struct job *job;
    uint32_t counts[AREA_COUNT];
    JOB_ARRAY(struct operand) spare[AREA_COUNT][2]; /* by area and is_wide */
    struct lifetime *lifetimes;                     /* by id */
};

/* Finds the last use of each live value. */
void rows_begin(struct rows *rows, const struct ir_shader *shader, const bool *live);

/* Keeps the rows that a function has used from being taken by the code that calls it. */
void rows_forget_spare(struct rows *rows);

/* A row that is the caller's until it gives it back. */
struct operand rows_take(struct rows *rows, enum area area, enum ir_type type);
void rows_give_back(struct rows *rows, struct operand operand);

/* Takes a row for the value. That of a leaf is never given back. */
struct operand rows_define(struct rows *rows, const struct ir_node *value, enum area area);
void rows_keep(struct rows *rows, const struct ir_node *value); /* before rows_define: never gives its row back */
struct operand rows_of(const struct rows *rows, const struct ir_node *value);
bool rows_is_defined(const struct rows *rows, const struct ir_node *value);

/* Gives back the rows of the values that are not needed after this node of a list. */
void rows_pass(struct rows *rows, const struct ir_node *node);
