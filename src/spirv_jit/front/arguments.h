/* How arguments get to a function that is not inlined. */
#pragma once

#include "spirv_jit/front/summary.h"

struct argument {
    enum {
        ARGUMENT_NODES,   /* a value's scalars */
        ARGUMENT_COPY,    /* the scalars of a small private variable, which the function keeps in one of its own */
        ARGUMENT_POINTER, /* the nodes of any other pointer */
        ARGUMENT_HOME,    /* those of a pointer to a large value, which stays where it is */
    } kind;
    const struct front_value *value;
    struct front_pointer pointer; /* but for NODES */
    bool is_copied_back;
};

struct node_list {
    JOB_ARRAY(struct ir_node *) nodes;
};

/* One for each parameter. NULL if the call has to be inlined. */
const struct argument *arguments_prepare(struct front *f, const struct front_function *function,
                                         const struct front_value *const *values);

/* Whether one instance serves both. */
bool arguments_are_alike(const struct argument *x, const struct argument *y);

void argument_send(struct front *f, const struct argument *argument, struct node_list *args);

/* Adds the parameters that argument_send has values for, and returns what they make. */
const struct front_value *argument_receive(struct front *f, const struct argument *argument, struct ir_node *function,
                                           const struct front_inst *parameter);
