/* What is known of an integer's value from the operation that makes it: its maximum, and the bits that can be set.
 *
 * This holds in dead lanes too, so no fact comes from a branch's condition. Bounds checks are left out on the strength
 * of it. */
#include "spirv_jit/ir/builder_private.h"

/* All bits up to the highest that is set. */
static uint64_t smear(uint64_t value)
{
    return value ? UINT64_MAX >> __builtin_clzll(value) : 0;
}

static uint64_t system_max(const struct ir_shader *shader, enum ir_system value)
{
    uint32_t invocations = ir_invocation_count(shader);
    if (value == IR_SYSTEM_LANE)
        return shader->info.gang_width - 1;
    /* The dead lanes of a last, partial gang count on. */
    if (value == IR_SYSTEM_LOCAL_INDEX && invocations)
        return MIN(smear(invocations - 1), align_up(invocations, TUFF_MAX_LANES) - 1);
    return UINT64_MAX;
}

static void bound_binary(struct ir_node *node, const struct ir_node *x, const struct ir_node *y)
{
    uint64_t exact;
    unsigned bits = ir_type_bits(node->type);
    switch (node->op) {
    case IR_ADD:
        if (!__builtin_add_overflow(x->max, y->max, &exact))
            node->max = MIN(node->max, exact);
        node->ones = x->ones & y->ones ? ~low_bits(MIN(ir_low_zeros(x), ir_low_zeros(y))) : x->ones | y->ones;
        break;
    case IR_SUB:
        if (ir_is_const(x) && x->bits >= y->max)
            node->max = x->bits;
        node->ones = ~low_bits(MIN(ir_low_zeros(x), ir_low_zeros(y)));
        break;
    case IR_MUL:
        if (!__builtin_mul_overflow(x->max, y->max, &exact))
            node->max = MIN(node->max, exact);
        node->ones = is_power_of_two(y->ones) ? x->ones * y->ones : ~low_bits(ir_low_zeros(x) + ir_low_zeros(y));
        break;
    case IR_UDIV: node->max = ir_is_const(y) && y->bits ? x->max / y->bits : x->max; break;
    case IR_UREM: node->max = MIN(x->max, y->max - (y->max > 0)); break;
    case IR_AND:
        node->max = MIN(x->max, y->max);
        node->ones = x->ones & y->ones;
        break;
    case IR_OR:
    case IR_XOR: node->ones = x->ones | y->ones; break;
    case IR_SHL:
        if (y->max < bits && x->max <= node->max >> y->max)
            node->max = x->max << y->max;
        node->ones = ~low_bits(ir_low_zeros(x));
        break;
    case IR_USHR:
        node->max = ir_is_const(y) ? x->max >> (y->bits & (bits - 1)) : x->max;
        node->ones = ir_is_const(y) ? x->ones >> (y->bits & (bits - 1)) : UINT64_MAX;
        break;
    case IR_UMIN:
    case IR_UMAX:
    case IR_SMIN:
    case IR_SMAX:
    case IR_SELECT:
        node->max = node->op == IR_UMIN ? MIN(x->max, y->max) : MAX(x->max, y->max);
        if (node->op == IR_SMAX && ir_is_const(y) && y->max <= ir_type_mask(y->type) / 2)
            node->max = MIN(node->max, ir_type_mask(y->type) / 2);
        node->ones = x->ones | y->ones;
        break;
    default: break;
    }
}

void ir_bound(const struct ir_shader *shader, struct ir_node *node)
{
    if (ir_is_const(node)) {
        node->max = node->ones = node->bits;
        return;
    }
    if (!ir_type_is_int(node->type))
        return;
    switch (node->op) {
    case IR_SYSTEM: node->max = MIN(node->max, system_max(shader, node->bits)); break;
    case IR_POPCOUNT:
    case IR_CLZ:
    case IR_CTZ: node->max = ir_type_bits(node->type); break;
    case IR_ZEXT:
    case IR_TRUNC:
        node->max = MIN(node->max, node->args[0]->max);
        node->ones = node->args[0]->ones;
        break;
    case IR_SEXT: node->ones = ~low_bits(ir_low_zeros(node->args[0])); break;
    case IR_SELECT: bound_binary(node, node->args[1], node->args[2]); break;
    default:
        if (node->arg_count == 2)
            bound_binary(node, node->args[0], node->args[1]);
    }
    node->ones &= smear(node->max);
    node->max = MIN(node->max, node->ones) & ~low_bits(ir_low_zeros(node));
}
