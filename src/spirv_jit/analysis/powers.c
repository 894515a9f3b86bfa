#include "spirv_jit/analysis/powers.h"

#include "spirv_jit/ir/rewrite.h"

static bool scales_by_power(const struct ir_node *node)
{
    if (node->arg_count != 2 || !ir_is_const(node->args[1]))
        return false;
    bool by_factor = (node->op == IR_MUL || node->op == IR_SDIV) && is_power_of_two(node->args[1]->bits);
    return by_factor || node->op == IR_USHR || node->op == IR_SSHR;
}

static bool doubles_or_halves(const struct ir_node *value)
{
    if (value->op != IR_PARAMETER || value->target->op != IR_LOOP || !ir_repeat_of(value->target))
        return false;
    const struct ir_node *next = ir_repeat_of(value->target)->args[value->position];
    return scales_by_power(next) && next->args[0] == value;
}

bool looks_like_power(const struct ir_node *value)
{
    if (value->op == IR_SHL || value->op == IR_USHR || value->op == IR_SSHR) {
        if (ir_is_const(value->args[0]))
            return is_power_of_two(value->args[0]->bits);
    }
    if (!scales_by_power(value))
        return doubles_or_halves(value);
    bool halves = value->op != IR_MUL && value->args[1]->bits == (value->op == IR_SDIV ? 2 : 1);
    const struct ir_node *scaled = value->args[0];
    return halves || doubles_or_halves(scaled) || (scaled->op == IR_SHL && looks_like_power(scaled));
}

bool looks_like_low_mask(const struct ir_node *value)
{
    return value->op == IR_ADD && ir_equals(value->args[1], ir_type_mask(value->type));
}

bool looks_like_high_bits(const struct ir_node *value)
{
    bool inverts = value->op == IR_XOR && ir_equals(value->args[1], ir_type_mask(value->type));
    bool negates = value->op == IR_SUB && ir_equals(value->args[0], 0);
    return inverts || negates || looks_like_power(value);
}
