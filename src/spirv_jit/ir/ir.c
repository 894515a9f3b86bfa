/* The table of operations, and small questions about the IR. */
#include "spirv_jit/ir/ir.h"

#define PURE IR_PURE
const struct ir_op_info ir_ops[IR_OP_COUNT] = {
#define X(NAME, name, count, typing, properties) {#name, count, IR_TYPING_##typing, properties},
    IR_OPCODES(X)
#undef X
};

void ir_walk(const struct ir_list *list, void (*visit)(struct ir_node *node, void *user), void *user)
{
    ir_for_each (node, list) {
        visit(node, user);
        for (unsigned i = 0; i < ir_list_count(node); i++)
            ir_walk(&node->region->lists[i], visit, user);
    }
}

const struct ir_node *ir_function_around(const struct ir_node *node)
{
    while (node->list->owner)
        node = node->list->owner;
    return node;
}

struct ir_node *const *ir_receivers_of(const struct ir_node *node)
{
    if (node->op == IR_LOOP)
        return node->region->parameters;
    if (node->op == IR_REPEAT || node->op == IR_CALL_FUNCTION)
        return node->target->region->parameters;
    return node->op == IR_EXIT ? node->target->region->results : NULL;
}

bool ir_typing_takes(enum ir_typing typing, enum ir_type type)
{
    if (typing == IR_TYPING_FLOAT || typing == IR_TYPING_FLOAT_TEST)
        return ir_type_is_float(type);
    bool takes_booleans = typing == IR_TYPING_BITS || typing == IR_TYPING_BITS_TEST;
    return ir_type_is_int(type) || (takes_booleans && type == IR_BOOL);
}

bool ir_converts(enum ir_op op, enum ir_type to, enum ir_type from)
{
    switch (op) {
    case IR_BITCAST: return ir_type_is_number(to) && ir_type_bits(to) == ir_type_bits(from);
    case IR_ZEXT:
    case IR_SEXT: return ir_type_is_int(to) && (ir_type_is_int(from) || from == IR_BOOL);
    case IR_TRUNC: return ir_type_is_int(to) && ir_type_is_int(from) && to <= from;
    case IR_FCONVERT: return ir_type_is_float(to) && ir_type_is_float(from);
    case IR_U2F:
    case IR_S2F: return ir_type_is_float(to) && ir_type_is_int(from);
    case IR_F2U:
    case IR_F2S: return ir_type_is_int(to) && ir_type_is_float(from);
    default: return false;
    }
}

enum ir_op ir_atomic_operation(enum ir_atomic atomic)
{
    static const enum ir_op ops[IR_ATOMIC_COUNT] = {
        [IR_ATOMIC_ADD] = IR_ADD,
        [IR_ATOMIC_AND] = IR_AND,
        [IR_ATOMIC_OR] = IR_OR,
        [IR_ATOMIC_XOR] = IR_XOR,
        [IR_ATOMIC_UMIN] = IR_UMIN,
        [IR_ATOMIC_UMAX] = IR_UMAX,
        [IR_ATOMIC_SMIN] = IR_SMIN,
        [IR_ATOMIC_SMAX] = IR_SMAX,
        [IR_ATOMIC_FADD] = IR_FADD,
        [IR_ATOMIC_FMIN] = IR_FMIN,
        [IR_ATOMIC_FMAX] = IR_FMAX,
        [IR_ATOMIC_EXCHANGE] = IR_OP_COUNT,
        [IR_ATOMIC_COMPARE_EXCHANGE] = IR_OP_COUNT,
    };
    return ops[atomic];
}

enum ir_type ir_access_result_type(enum ir_op op, const struct ir_access *how)
{
    unsigned properties = ir_ops[op].properties;
    bool is_atomic = op == IR_ATOMIC || op == IR_ATOMIC_GROUP || op == IR_SCALAR_ATOMIC;
    bool loads_one_value = (properties & IR_LOADS) && !(properties & IR_GROUPED) && how->count == 1;
    return is_atomic || loads_one_value ? how->type : IR_VOID;
}

uint32_t ir_group_extent(const struct ir_group *group)
{
    uint32_t last = group->count - 1;
    return ir_member_position(group, last) + ir_type_bytes(group->members[last].type) - ir_member_position(group, 0);
}

uint32_t ir_group_arg_count(const struct ir_node *access)
{
    if (access->op == IR_ATOMIC_GROUP)
        return IR_COMPARAND + 1;
    return IR_VALUE + (ir_has(access, IR_LOADS) ? 0 : access->access.group->count);
}

bool ir_can_mask_store(const struct target *target, enum ir_space space, enum ir_type type)
{
    return space != IR_SPACE_GLOBAL || (target->masked_store_bits && ir_type_bits(type) >= target->masked_store_bits);
}

bool ir_pattern_is_contiguous(const struct ir_pattern *pattern, uint32_t width, uint32_t register_lanes, uint32_t bytes)
{
    for (uint32_t lane = 1; lane < width; lane++) {
        bool follows = pattern->windows[lane] == pattern->windows[lane - 1] &&
                       pattern->positions[lane] == pattern->positions[lane - 1] + bytes;
        if (!follows && lane % register_lanes != 0)
            return false;
    }
    return true;
}

struct ir_lane_run ir_pattern_run(const struct ir_pattern *pattern, uint32_t width, uint32_t first)
{
    struct ir_lane_run run = {.window = pattern->windows[first], .position = pattern->positions[first], .count = 1};
    for (uint32_t lane = first + 1; lane < width && pattern->windows[lane] == run.window; lane++, run.count++) {
        int64_t step = (int64_t)pattern->positions[lane] - pattern->positions[lane - 1];
        if (run.count > 1 && step != run.step)
            break;
        run.step = step;
    }
    return run;
}

enum ir_variation ir_variation_of(const struct ir_shader *shader, const struct ir_node *node)
{
    switch (node->op) {
    case IR_PART: return ir_is_call_result(node) ? IR_VARIES_WITH_RESULT : IR_VARIES_WITH_ARGS;
    case IR_BALLOT:
    case IR_ANY:
    case IR_ALL: return IR_VARIES_NEVER;
    case IR_SHUFFLE: return IR_VARIES_WITH_BOTH;
    case IR_REDUCE: {
        bool has_clusters = node->combine.cluster && node->combine.cluster < shader->info.gang_width;
        return has_clusters ? IR_VARIES_ALWAYS : IR_VARIES_NEVER;
    }
    case IR_GUARDED_LOAD: return node->access.group->fast.pattern ? IR_VARIES_ALWAYS : IR_VARIES_WITH_ARGS;
    case IR_SCAN:
    case IR_PRESCAN:
    case IR_LOAD_LOCAL:
    case IR_ATOMIC:
    case IR_ATOMIC_GROUP:
    case IR_WIDE_LOAD:
    case IR_GATHER:
    case IR_GATHER_QUADS:
    case IR_CALL:
    case IR_MASKED_CALL: return IR_VARIES_ALWAYS;
    default: return node->type != IR_VOID || ir_has(node, IR_LOADS) ? IR_VARIES_WITH_ARGS : IR_VARIES_NEVER;
    }
}

bool ir_must_vary(const struct ir_shader *shader, const struct ir_node *node)
{
    enum ir_variation variation = ir_variation_of(shader, node);
    if (variation == IR_VARIES_WITH_RESULT)
        return ir_varies(ir_returned(node));
    uint32_t varying_args = 0;
    for (uint32_t i = 0; i < node->arg_count; i++)
        varying_args += ir_varies(node->args[i]);
    return ir_variation_applies(variation, varying_args);
}
