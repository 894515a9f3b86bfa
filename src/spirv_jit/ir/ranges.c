#include "spirv_jit/ir/ranges.h"

#include "spirv_jit/ir/switches.h"

/* All bits up to the highest that is set. */
static uint64_t smear(uint64_t value)
{
    return value ? UINT64_MAX >> __builtin_clzll(value) : 0;
}

/* What holds if both do, with each of the two bounds as tight as the other makes it. */
static struct ir_range intersect(struct ir_range x, struct ir_range y)
{
    uint64_t max = MIN(x.max, y.max), ones = x.ones & y.ones & smear(max);
    uint64_t low_zeros = ones ? low_bits(__builtin_ctzll(ones)) : 0;
    return (struct ir_range){MIN(max, ones) & ~low_zeros, ones};
}

static uint64_t saturating_sum(uint64_t x, uint64_t y)
{
    uint64_t sum;
    return __builtin_add_overflow(x, y, &sum) ? UINT64_MAX : sum;
}

static uint64_t saturating_product(uint64_t x, uint64_t y)
{
    uint64_t product;
    return __builtin_mul_overflow(x, y, &product) ? UINT64_MAX : product;
}

static struct ir_range of_system_value(const struct ir_shader *shader, enum ir_system value)
{
    /* A size that is not yet known is 0, which wraps to no bound. */
    if (value == IR_SYSTEM_LANE)
        return ir_at_most(shader->info.gang_width - UINT64_C(1));
    return ir_at_most(value == IR_SYSTEM_LOCAL_INDEX ? ir_invocation_count(shader) - UINT64_C(1) : UINT64_MAX);
}

static struct ir_range of_result(const struct ir_node *result)
{
    struct ir_range range = {0, 0};
    for (const struct ir_node *exit = result->target->region->exits; exit; exit = exit->next_exit)
        range = ir_range_either(range, ir_range_of(exit->args[result->position]));
    return range;
}

/* A bound above the type's highest value means that the result may have wrapped. */
static struct ir_range of_binary(const struct ir_node *node, const struct ir_node *x, const struct ir_node *y)
{
    unsigned bits = ir_type_bits(node->type), shift = ir_is_const(y) ? y->bits & (bits - 1) : 0;
    uint64_t above_common_zeros = ~low_bits(MIN(ir_low_zeros(x), ir_low_zeros(y))), any_ones = x->ones | y->ones;
    uint64_t highest_signed = ir_type_mask(node->type) / 2;
    switch (node->op) {
    case IR_ADD: {
        bool may_carry = x->ones & y->ones;
        return (struct ir_range){saturating_sum(x->max, y->max), may_carry ? above_common_zeros : any_ones};
    }
    case IR_SUB: {
        bool cannot_borrow = ir_is_const(x) && x->bits >= y->max;
        return (struct ir_range){cannot_borrow ? x->bits : UINT64_MAX, above_common_zeros};
    }
    case IR_MUL: {
        uint64_t ones = is_power_of_two(y->ones) ? x->ones * y->ones : ~low_bits(ir_low_zeros(x) + ir_low_zeros(y));
        return (struct ir_range){saturating_product(x->max, y->max), ones};
    }
    case IR_UDIV: return ir_at_most(ir_is_const(y) && y->bits ? x->max / y->bits : x->max);
    case IR_UREM: return ir_at_most(MIN(x->max, MAX(y->max, 1) - 1));
    case IR_AND: return (struct ir_range){MIN(x->max, y->max), x->ones & y->ones};
    case IR_OR:
    case IR_XOR: return (struct ir_range){UINT64_MAX, any_ones};
    case IR_SHL: {
        uint64_t max = y->max < bits ? saturating_product(x->max, UINT64_C(1) << y->max) : UINT64_MAX;
        return (struct ir_range){max, ~low_bits(ir_low_zeros(x))};
    }
    case IR_USHR: return (struct ir_range){x->max >> shift, ir_is_const(y) ? x->ones >> shift : UINT64_MAX};
    case IR_UMIN: return (struct ir_range){MIN(x->max, y->max), any_ones};
    case IR_SMAX: {
        bool never_negative = ir_is_const(y) && y->bits <= highest_signed;
        return (struct ir_range){MIN(MAX(x->max, y->max), never_negative ? highest_signed : UINT64_MAX), any_ones};
    }
    case IR_UMAX:
    case IR_SMIN: return ir_range_either(ir_range_of(x), ir_range_of(y));
    default: return ir_at_most(UINT64_MAX);
    }
}

static struct ir_range of_integer(const struct ir_shader *shader, const struct ir_node *node)
{
    switch (node->op) {
    case IR_SYSTEM: return of_system_value(shader, node->bits);
    case IR_OWN_LANE: return of_system_value(shader, IR_SYSTEM_LANE);
    case IR_POPCOUNT:
    case IR_CLZ:
    case IR_CTZ: return ir_at_most(ir_type_bits(node->type));
    case IR_ZEXT:
    case IR_TRUNC: return ir_range_of(node->args[0]);
    case IR_SEXT: return ir_with_low_zeros(ir_low_zeros(node->args[0]));
    case IR_SELECT: return ir_range_either(ir_range_of(node->args[1]), ir_range_of(node->args[2]));
    case IR_RESULT: return of_result(node);
    default: return node->arg_count == 2 ? of_binary(node, node->args[0], node->args[1]) : ir_at_most(UINT64_MAX);
    }
}

struct ir_range ir_full_range(enum ir_type type)
{
    return (struct ir_range){ir_type_mask(type), ir_type_mask(type)};
}

struct ir_range ir_derived_range(const struct ir_shader *shader, const struct ir_node *node)
{
    if (ir_is_const(node))
        return (struct ir_range){node->bits, node->bits};
    if (!ir_type_is_int(node->type) || !job_optimises(shader->job, OPTIMISE_RANGES))
        return ir_full_range(node->type);
    return intersect(ir_full_range(node->type), of_integer(shader, node));
}

void ir_range_reset(struct ir_node *node)
{
    node->writable_range = ir_full_range(node->type);
}

void ir_range_derive(const struct ir_shader *shader, struct ir_node *node)
{
    node->writable_range = ir_derived_range(shader, node);
}

void ir_range_assume(const struct ir_shader *shader, struct ir_node *node, struct ir_range range)
{
    if (ir_type_is_int(node->type) && job_optimises(shader->job, OPTIMISE_RANGES))
        node->writable_range = intersect(node->writable_range, range);
}
