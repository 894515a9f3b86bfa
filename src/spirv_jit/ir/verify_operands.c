/* The verifier's rules for single operations: how many arguments of which types, and what the payload may be. */
#include "spirv_jit/ir/builder.h"
#include "spirv_jit/ir/verify_private.h"

static void require_count(const struct verifier *v, const struct ir_node *node, bool holds)
{
    require(v, holds, node, "has the wrong number of arguments");
}

/* Of the arguments from `first` to before `end`. */
static void require_types(const struct verifier *v, const struct ir_node *node, uint32_t first, uint32_t end,
                          enum ir_type type)
{
    for (uint32_t i = first; i < end; i++)
        require(v, node->args[i]->type == type && type != IR_VOID, node, "has an argument of the wrong type");
}

static void require_type(const struct verifier *v, const struct ir_node *node, uint32_t arg, enum ir_type type)
{
    require_types(v, node, arg, arg + 1, type);
}

static void require_result(const struct verifier *v, const struct ir_node *node, enum ir_type type)
{
    require(v, node->type == type, node, "has a result of the wrong type");
}

static void verify_arithmetic(const struct verifier *v, const struct ir_node *node)
{
    enum ir_typing typing = ir_ops[node->op].typing;
    enum ir_type type = ir_has(node, IR_DOT) ? IR_I32 : node->args[0]->type;
    require_types(v, node, 0, node->arg_count, ir_typing_takes(typing, type) ? type : IR_VOID);
    require_result(v, node, ir_typing_tests(typing) ? IR_BOOL : type);
}

/* `bytes` is what each lane touches. */
static void verify_pattern(const struct verifier *v, const struct ir_node *node, const struct ir_pattern *pattern,
                           uint32_t bytes)
{
    for (uint32_t lane = 0; lane < v->shader->info.gang_width; lane++) {
        uint32_t window = pattern->windows[lane];
        require(
            v, window < pattern->window_count && (uint64_t)pattern->positions[lane] + bytes <= pattern->extents[window],
            node, "has a lane outside its windows");
    }
}

static void verify_group(const struct verifier *v, const struct ir_node *node)
{
    const struct ir_group *group = node->access.group;
    for (uint32_t i = 1; i < group->count; i++) {
        int64_t end_before = ir_member_position(group, i - 1) + ir_type_bytes(group->members[i - 1].type);
        require(v, ir_member_position(group, i) >= end_before, node, "has members that overlap or are out of order");
    }
    require(v, group->stride > 0 && ir_group_extent(group) <= IR_MAX_GROUP_BYTES, node, "has members too far apart");

    uint32_t own = ir_group_arg_count(node), guard_count = 0;
    const struct ir_pattern *pattern = group->fast.pattern;
    if (ir_has(node, IR_GUARDED))
        guard_count = IR_GUARD_WINDOWS + (pattern ? pattern->window_count : 1);
    require_count(v, node, node->arg_count == own + guard_count);
    for (uint32_t i = IR_VALUE; i < own; i++)
        require_type(v, node, i, group->members[node->op == IR_ATOMIC_GROUP ? 0 : i - IR_VALUE].type);
    if (!ir_has(node, IR_GUARDED))
        return;
    require_types(v, node, own, own + IR_GUARD_WINDOWS, IR_BOOL);
    require_types(v, node, own + IR_GUARD_WINDOWS, node->arg_count, IR_I64);
    if (pattern)
        verify_pattern(v, node, pattern, ir_group_extent(group));
}

static void verify_addressed(const struct verifier *v, const struct ir_node *node)
{
    if (ir_has(node, IR_GROUPED))
        verify_group(v, node);
    else
        require_types(v, node, IR_VALUE, node->arg_count, node->access.type);
    require_type(v, node, IR_BASE, IR_I64);
    require_types(v, node, IR_LIMIT, IR_VALUE, IR_I32);
}

static void verify_wide(const struct verifier *v, const struct ir_node *node)
{
    const struct ir_access *how = &node->access;
    uint32_t first_window = node->op == IR_WIDE_STORE ? IR_WIDE_VALUES + how->count : 0;
    require_count(v, node, node->arg_count == first_window + how->pattern->window_count);
    require_types(v, node, first_window, node->arg_count, IR_I64);
    verify_pattern(v, node, how->pattern, how->count * ir_type_bytes(how->type));
    if (node->op == IR_WIDE_LOAD)
        return;
    require_type(v, node, IR_MASK, IR_BOOL);
    require_types(v, node, IR_WIDE_VALUES, first_window, how->type);
    bool can_be_masked = ir_can_mask_store(v->shader->job->target, how->space, how->type);
    bool is_unmasked = (node->flags & IR_ALL_LANES) && ir_equals(node->args[IR_MASK], 1);
    require(v, can_be_masked || is_unmasked, node, "cannot leave dead lanes out");
}

static void verify_irregular(const struct verifier *v, const struct ir_node *node)
{
    uint32_t value_count = node->op == IR_SCATTER ? node->access.count : 0;
    require_count(v, node, node->arg_count == IR_SCATTER_VALUES + value_count);
    require_type(v, node, IR_MASK, IR_BOOL);
    require(v, node->op != IR_GATHER_QUADS || node->access.count == IR_MAX_PARTS, node, "does not load four words");
    require_type(v, node, IR_GATHER_BASE, IR_I64);
    require_type(v, node, IR_GATHER_OFFSET, IR_I32);
    require_types(v, node, IR_SCATTER_VALUES, node->arg_count, node->access.type);
    const struct ir_node *offset = node->args[IR_GATHER_OFFSET];
    require(v, !(node->flags & IR_UNBOUNDED) || (ir_is_const(offset) && offset->bits < IR_MAX_GROUP_BYTES), node,
            "is unbounded, but its offset is no small constant");
}

static void verify_access(const struct verifier *v, const struct ir_node *node)
{
    const struct ir_access *how = &node->access;
    bool is_vector = ir_has(node, IR_LOWERED) && !ir_is_scalar_access(node);
    bool holds_words = is_vector && how->count > 1 && how->count <= IR_MAX_PARTS && how->type == IR_I32;
    require(v, ir_type_is_number(how->type) && (how->count == 1 || holds_words), node, "moves what memory cannot hold");
    require(v, ir_has(node, IR_LOADS) || how->space != IR_SPACE_CONSTANT, node, "writes to constant memory");
    require_result(v, node, ir_access_result_type(node->op, how));
    if (ir_has(node, IR_ACCESSES)) {
        verify_addressed(v, node);
    } else if (ir_is_scalar_access(node)) {
        require_type(v, node, IR_SCALAR_ADDRESS, IR_I64);
        require_types(v, node, IR_SCALAR_VALUE, node->arg_count, how->type);
    } else if (node->op == IR_WIDE_LOAD || node->op == IR_WIDE_STORE) {
        verify_wide(v, node);
    } else {
        verify_irregular(v, node);
    }
}

static void verify_part(const struct verifier *v, const struct ir_node *part)
{
    const struct ir_node *whole = part->args[0];
    uint32_t count = 0;
    if (whole->op == IR_CALL_FUNCTION)
        count = whole->target->region->result_count;
    else if (whole->op == IR_CALL || whole->op == IR_MASKED_CALL)
        count = whole->call.result_count;
    else if (ir_has(whole, IR_LOADS) && whole->type == IR_VOID)
        count = ir_has(whole, IR_GROUPED) ? whole->access.group->count : whole->access.count;
    require(v, part->bits < count, part, "names no part of its argument");
    if (!ir_has(whole, IR_GROUPED)) {
        require_result(v, part, ir_is_call_result(part) ? ir_returned(part)->type : IR_I32);
        return;
    }
    require_result(v, part, whole->access.group->members[part->bits].type);
    const struct ir_node *before = part->prev;
    require(v, before && (before == whole || (before->op == IR_PART && before->args[0] == whole)), part,
            "does not follow its group");
}

static void verify_local(const struct verifier *v, const struct ir_node *node)
{
    require(v, node->bits < v->shader->locals.count, node, "names no local");
    const struct ir_local *local = &v->shader->locals.items[node->bits];
    bool accesses = node->op == IR_LOAD_LOCAL || node->op == IR_STORE_LOCAL;
    bool is_for_pooled = node->op == IR_LOCAL_PLACE || node->op == IR_DISCARD_LOCAL;
    require(v, !is_for_pooled || (local->traits & IR_LOCAL_POOLED), node, "names a local that is not pooled");
    require_types(v, node, 0, MIN(node->arg_count, 1), IR_I32);
    if (!accesses)
        return;
    const struct ir_node *cell = node->args[0];
    require(v, !ir_is_const(cell) || cell->bits < local->cell_count, node, "names no cell of its local");
    require(v, !(local->traits & (IR_LOCAL_POOLED | IR_LOCAL_POOL)) || ir_cell_type(node) == IR_I32, node,
            "takes a cell of the pool for another type than i32");
}

static void verify_call(const struct verifier *v, const struct ir_node *node)
{
    uint32_t first = node->op == IR_MASKED_CALL ? 1 : 0;
    require_count(v, node, node->arg_count >= first + IR_CALL_IN);
    require_types(v, node, 0, first, IR_BOOL);
    require_types(v, node, first, first + IR_CALL_IN, IR_I64);
    require_types(v, node, first + IR_CALL_IN, node->arg_count, IR_I32);
}

static void verify_other(const struct verifier *v, const struct ir_node *node)
{
    switch (node->op) {
    case IR_SELECT:
        require_type(v, node, 0, IR_BOOL);
        require_types(v, node, 1, 3, node->type);
        break;
    case IR_TAINT:
    case IR_SHUFFLE:
        require_type(v, node, 0, node->type);
        require_type(v, node, 1, IR_I32);
        break;
    case IR_PARTLY:
    case IR_NEEDED:
        require_type(v, node, 0, IR_I64);
        require_types(v, node, 1, node->arg_count, IR_I32);
        require_result(v, node, node->op == IR_PARTLY ? IR_I64 : IR_I32);
        break;
    case IR_OPAQUE:
    case IR_REDUCE:
    case IR_SCAN:
    case IR_PRESCAN: require_type(v, node, 0, node->type); break;
    case IR_BALLOT:
    case IR_ANY:
    case IR_ALL:
        require_type(v, node, 0, IR_BOOL);
        require_result(v, node, node->op == IR_BALLOT ? IR_I64 : IR_BOOL);
        break;
    case IR_IF:
    case IR_LANES:
    case IR_CLAIM: require_type(v, node, 0, IR_BOOL); break;
    case IR_PREFETCH: require_type(v, node, 0, IR_I64); break;
    case IR_YIELD: require_type(v, node, 0, IR_I32); break;
    case IR_SWITCH: require_type(v, node, 0, IR_I32); break;
    case IR_ELEMENTARY:
        require_count(v, node, node->arg_count == 1 || node->arg_count == 2);
        require_types(v, node, 0, node->arg_count, ir_type_is_float(node->type) ? node->type : IR_VOID);
        break;
    case IR_PART: verify_part(v, node); break;
    case IR_CALL:
    case IR_MASKED_CALL: verify_call(v, node); break;
    case IR_INVOKE:
        require_count(v, node, node->arg_count >= 1 && node->arg_count <= 1 + IR_MAX_INVOKE_ARGS);
        require_types(v, node, 0, node->arg_count, IR_I64);
        break;
    default: break;
    }
}

void verify_operands(const struct verifier *v, const struct ir_node *node)
{
    const struct ir_op_info *info = &ir_ops[node->op];
    require_count(v, node, info->arg_count < 0 || node->arg_count == (uint32_t)info->arg_count);
    if (ir_typing_is_arithmetic(info->typing)) {
        verify_arithmetic(v, node);
    } else if (info->typing == IR_TYPING_CONVERT) {
        enum ir_type from = node->args[0]->type;
        bool extends = node->op == IR_ZEXT || node->op == IR_SEXT;
        require(v, ir_converts(node->op, node->type, from) && !(extends && (from == IR_BOOL || from > node->type)),
                node, "cannot convert between these types");
    } else if (ir_has(node, IR_ACCESSES | IR_LOWERED)) {
        verify_access(v, node);
    } else if (ir_has(node, IR_ON_LOCAL)) {
        verify_local(v, node);
    } else {
        verify_other(v, node);
    }
}
