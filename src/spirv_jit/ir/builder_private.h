/* What the files of the builder share. */
#pragma once

#include "spirv_jit/ir/builder.h"

/* A construct that is being built. Its node joins `around` only when it ends, so what is hoisted comes before it. */
struct ir_frame {
    struct ir_frame *outer;
    struct ir_frame *loop; /* the innermost loop that the contents can be hoisted out of, maybe this */
    struct ir_node *node;
    struct ir_list *around;
    uint32_t depth;
    struct ir_frame *outermost; /* that of the function, or of the root */
    uint32_t arm, arm_count;
    uint32_t taken_arm; /* a branch on a constant becomes a block that holds only this arm */

    /* Of a function. */
    uint32_t parameter_capacity;
    struct ir_frame *interrupted; /* the builder's place when it began */
    struct ir_list *interrupted_list;
};

struct ir_region *ir_region_create(struct job *job, uint32_t list_count);

/* Opens a construct of `list_count` lists at the builder's place. */
struct ir_node *ir_construct_begin(struct ir_builder *b, enum ir_op op, struct ir_node *const *args, uint32_t count,
                                   uint32_t list_count);
/* Notes that the function in hand has a list this deep. */
void ir_reach_depth(struct ir_builder *b, uint32_t depth);

struct ir_node *ir_node_create(struct ir_builder *b, enum ir_op op, enum ir_type type, uint32_t arg_count);
void ir_list_append(struct ir_list *list, struct ir_node *node);

/* A new node at the builder's place. */
struct ir_node *ir_append(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *const *args,
                          uint32_t count);

/* A node on the stack, to look an equal one up by. */
union ir_probe {
    struct ir_node node;
    char room[sizeof(struct ir_node) + IR_VALUE * sizeof(struct ir_node *)];
};

struct ir_node *ir_probe(union ir_probe *probe, enum ir_op op, enum ir_type type, struct ir_node *const *args,
                         uint32_t count);
/* A visible node that equals `probe`: an earlier one, or a new one. */
struct ir_node *ir_intern(struct ir_builder *b, const struct ir_node *probe);
struct ir_node *ir_leaf(struct ir_builder *b, enum ir_op op, enum ir_type type, uint64_t bits);

/* These fail the job over an operand that does not fit. */
void ir_need(struct ir_builder *b, bool fits, enum ir_op op, const struct ir_node *operand);
void ir_need_type(struct ir_builder *b, enum ir_op op, const struct ir_node *operand, enum ir_type type);

/* A pure operation: checked, simplified, and reused where possible. */
struct ir_node *ir_pure(struct ir_builder *b, enum ir_op op, enum ir_type type, unsigned flags,
                        struct ir_node *const *args);

/* Something simpler that equals the operation, or NULL. Not all of the arguments are constants. */
struct ir_node *ir_simplify(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *const *args);

void ir_forget_memory(struct ir_builder *b);
