/* How a pass makes a new shader from an old one: it copies node after node through the builder, and steps in where it
 * wants something else. So each pass also folds constants, reuses values and drops dead code. */
#pragma once

#include "spirv_jit/ir/builder.h"

struct ir_rewrite {
    struct job *job;
    struct ir_builder *b;
    const struct ir_shader *from;
    struct ir_node **map; /* by the old node's id: its new value, or its new construct */
    bool *live;           /* by the old node's id: whether anything depends on it */
    bool *used;           /* by the old node's id: whether a live node takes its value */

    /* Sees each live node of a list, and returns false to have it copied. May be NULL. */
    bool (*visit)(struct ir_rewrite *r, struct ir_node *node);
    /* Builds the new version of each live function. NULL has them copied. */
    void (*visit_function)(struct ir_rewrite *r, struct ir_node *function);
    /* Finds the new value for an old one. NULL stands for ir_rewrite_lookup. */
    struct ir_node *(*resolve)(struct ir_rewrite *r, struct ir_node *old);
};

/* Starts a generation of the job, in which `from` can still be read. A pass embeds `r` as its struct's first member. */
void ir_rewrite_begin(struct ir_rewrite *r, const struct ir_shader *from);

/* Copies the whole shader and finishes the new one. */
struct ir_shader *ir_rewrite_all(struct ir_rewrite *r);

/* The pass that does nothing else. That drops dead code, and folds what the pass before it has laid bare. */
struct ir_shader *ir_copy(const struct ir_shader *shader);

void ir_rewrite_functions(struct ir_rewrite *r); /* before any code of the root */
void ir_rewrite_list(struct ir_rewrite *r, const struct ir_list *list);
void ir_rewrite_arms(struct ir_rewrite *r, const struct ir_node *old); /* all lists of a construct that is open */
void ir_rewrite_node(struct ir_rewrite *r, struct ir_node *node);      /* if it is live: visits it, or else copies it */
void ir_rewrite_copy(struct ir_rewrite *r, struct ir_node *node);

struct ir_node *ir_rewrite_lookup(struct ir_rewrite *r, struct ir_node *old);
struct ir_node **ir_mapped_args(struct ir_rewrite *r, const struct ir_node *old); /* a fresh array */

/* Opens a copy of the construct, and maps it and its parameters. */
struct ir_node *ir_rewrite_construct_begin(struct ir_rewrite *r, struct ir_node *old);
struct ir_node *ir_rewrite_loop_begin(struct ir_rewrite *r, struct ir_node *old);

/* `values` are the first ones of the parameters that stay. */
struct ir_node *ir_rewrite_loop_begin_with(struct ir_rewrite *r, const struct ir_node *old,
                                           struct ir_node *const *values, uint32_t count);

/* The new values for those arguments of a loop or a jump whose receivers stay. */
struct ir_node **ir_passed_values(struct ir_rewrite *r, const struct ir_node *node, uint32_t *count);

/* A function's copy is these two around a copy of its body, which as a construct becomes a block. A pass may add
 * parameters of its own behind those that stay, and likewise results. */
struct ir_node *ir_rewrite_function_begin(struct ir_rewrite *r, struct ir_node *old);
void ir_rewrite_function_end(struct ir_rewrite *r, struct ir_node *old, struct ir_node *const *added, uint32_t count);

/* Copies a call of a function. `added` has a value for each parameter that the pass has added. */
struct ir_node *ir_rewrite_call(struct ir_rewrite *r, struct ir_node *old, struct ir_node *const *added);

/* The added result `i` of the `count` that the function of a new call has. */
struct ir_node *ir_added_result(struct ir_builder *b, struct ir_node *call, uint32_t i, uint32_t count,
                                enum ir_type type);

/* Whether the function's copy has the parameter: it is live, and not the same constant in every call. */
static inline bool ir_rewrite_passes(const struct ir_rewrite *r, const struct ir_node *parameter)
{
    return r->map[parameter->id] && !ir_is_const(r->map[parameter->id]);
}

/* Gives a new parameter what is known of the old one, whose values it takes. */
void ir_rewrite_inherit(struct ir_rewrite *r, struct ir_node *copy, const struct ir_node *parameter);

/* Ends the new construct that stands for `old`, and maps the old results. */
void ir_rewrite_end(struct ir_rewrite *r, const struct ir_node *old);

/* Whether a copy of the loop needs the parameter: it is live, and changes. */
bool ir_rewrite_keeps(const struct ir_rewrite *r, const struct ir_node *parameter);

/* Whether the copy of a loop or a jump has its argument `i`. */
static inline bool ir_rewrite_passes_on(const struct ir_rewrite *r, const struct ir_node *node, uint32_t i)
{
    const struct ir_node *receiver = ir_receivers_of(node)[i];
    return node->op == IR_EXIT ? r->live[receiver->id] : ir_rewrite_keeps(r, receiver);
}

/* If the parameter's next value is itself plus another value, that one. */
struct ir_node *ir_step_of(const struct ir_node *parameter);

/* The innermost loop that holds the node, or NULL. */
const struct ir_node *ir_loop_around(const struct ir_node *node);

static inline struct ir_node *ir_mapped(struct ir_rewrite *r, struct ir_node *old)
{
    return r->resolve ? r->resolve(r, old) : ir_rewrite_lookup(r, old);
}

/* Which nodes the shader's effects depend on, and which of them are wanted for their value; both by id. */
void ir_find_live(const struct ir_shader *shader, bool **live, bool **used);

/* The address of an access, with the given arguments. */
struct ir_address ir_address_of(const struct ir_node *access, struct ir_node *const *args);
