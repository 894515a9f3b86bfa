/* The table of operations, and the walk over a shader. */
#include "spirv_jit/ir/ir.h"

#define PURE IR_PURE
const struct ir_op_info ir_ops[IR_OP_COUNT] = {
#define X(NAME, name, count, typing, properties) {#name, count, IR_TYPING_##typing, properties},
    IR_OPCODES(X)
#undef X
};

const char *ir_type_name(enum ir_type type)
{
    static const char *const names[IR_TYPE_COUNT] = {"void", "bool", "i8", "i16", "i32", "i64", "f16", "f32", "f64"};
    return names[type];
}

void ir_walk(const struct ir_list *list, void (*visit)(struct ir_node *node, void *user), void *user)
{
    ir_for_each (node, list) {
        visit(node, user);
        for (unsigned i = 0; i < ir_list_count(node); i++)
            ir_walk(&node->region->lists[i], visit, user);
    }
}
