/* What the files of the builder share. */
#pragma once

#include "spirv_jit/ir/builder.h"

/* A construct that is being built. Its node joins `around` only when it ends, so what is hoisted comes before it. */
struct ir_frame {
    struct ir_frame *outer;
    struct ir_frame *loop; /* the innermost one around the contents, maybe this */
    struct ir_node *node;
    struct ir_list *around;
    uint32_t depth;
    bool in_else;
    bool else_only; /* an if whose condition is false has become a block that holds the second arm */
};

struct ir_node *ir_node_create(struct ir_builder *b, enum ir_op op, enum ir_type type, uint32_t arg_count);
void ir_list_append(struct ir_list *list, struct ir_node *node);

/* A pure operation: checked, simplified, and reused where possible. */
struct ir_node *ir_pure(struct ir_builder *b, enum ir_op op, enum ir_type type, unsigned flags,
                        struct ir_node *const *args);

/* Something simpler that equals the operation, or NULL. Not all of the arguments are constants. */
struct ir_node *ir_simplify(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *const *args);

/* Sets `max` and `ones` from the arguments'. */
void ir_bound(const struct ir_shader *shader, struct ir_node *node);

void ir_forget_memory(struct ir_builder *b);
