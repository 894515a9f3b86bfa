/* A bit of a result is undefined if other values of the operands' undefined bits could change it.
 *
 *   x = ????????????????????????????1010      x & 15 and x != 0 are defined; x + 1 has four defined bits
 *
 * That is followed for bitwise operations, shifts, sums, products, comparisons, casts, selects and ballots. Any other
 * result is undefined as a whole if an operand has an undefined bit. */
#include "spirv_jit/passes/undefined_bits.h"

#include "spirv_jit/ir/notes.h"

static struct ir_node *is_zero(struct ir_builder *b, struct ir_node *x)
{
    return ir_op_imm(b, IR_EQ, x, 0);
}

static struct ir_node *negated(struct ir_builder *b, struct ir_node *x)
{
    return ir_sub(b, ir_const(b, x->type, 0), x);
}

struct ir_node *origin_of_either(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    if (ir_equals(x, 0) || x == y)
        return y;
    return ir_equals(y, 0) ? x : ir_umax(b, x, y);
}

/* A bit that the operation never sets is defined. */
struct ir_node *shadow_bits(struct ir_builder *b, const struct ir_node *node, struct shadow shadow)
{
    struct ir_node *none = ir_const(b, shadow_type(node->type), 0);
    if (shadow.bits || !shadow.origin)
        return shadow.bits ? shadow.bits : none;
    uint64_t possible = ir_type_is_int(node->type) && node->ones ? node->ones : UINT64_MAX;
    return ir_select(b, is_zero(b, shadow.origin), none, ir_const(b, none->type, possible));
}

/* The least and the greatest value that an integer may have. */

static struct ir_node *lowest(struct ir_builder *b, struct operand x)
{
    return ir_and(b, x.value, ir_not(b, x.bits));
}

static struct ir_node *highest(struct ir_builder *b, struct operand x)
{
    return ir_or(b, x.value, x.bits);
}

/* For an operation that may leave no bit undefined. */
static struct shadow remaining(struct ir_builder *b, struct ir_node *origin, struct ir_node *bits)
{
    return (struct shadow){ir_select(b, is_zero(b, bits), ir_u32(b, 0), origin), bits};
}

/* For a result that is defined or undefined as a whole. */
static struct shadow unless(struct ir_builder *b, struct ir_node *is_settled, struct ir_node *origin)
{
    return (struct shadow){ir_select(b, is_settled, ir_u32(b, 0), origin)};
}

/* All bits, unless the origin of what steers the operation is 0. */
static struct ir_node *steered(struct ir_builder *b, struct ir_node *origin, struct ir_node *bits)
{
    return ir_select(b, is_zero(b, origin), bits, ir_const(b, bits->type, UINT64_MAX));
}

static struct shadow of_logic(struct ir_builder *b, enum ir_op op, const struct operand *x, struct ir_node *origin)
{
    struct ir_node *is_settled = ir_bool(b, false);
    for (unsigned i = 0; i < 2; i++) {
        struct ir_node *decides = op == IR_OR ? x[i].value : ir_not(b, x[i].value);
        is_settled = ir_or(b, is_settled, ir_and(b, decides, is_zero(b, x[i].origin)));
    }
    return unless(b, is_settled, origin);
}

/* A carry is undefined where the two extreme results differ. */
static struct ir_node *bits_of_sum(struct ir_builder *b, enum ir_op op, const struct operand *x)
{
    struct ir_node *least = lowest(b, x[1]), *most = highest(b, x[1]);
    struct ir_node *low = ir_op2(b, op, lowest(b, x[0]), op == IR_ADD ? least : most);
    struct ir_node *high = ir_op2(b, op, highest(b, x[0]), op == IR_ADD ? most : least);
    struct ir_node *carries = ir_xor(b, low, high);
    return ir_or(b, ir_or(b, x[0].bits, x[1].bits), carries);
}

/* A defined power of two, or 0, only moves the bits of `x`. Another factor spreads them to the top. */
static struct ir_node *bits_of_multiple(struct ir_builder *b, struct operand x, struct operand factor)
{
    if (ir_equals(x.bits, 0))
        return x.bits;
    struct ir_node *most = highest(b, factor), *unit = ir_and(b, most, negated(b, most));
    struct ir_node *spread = ir_or(b, x.bits, negated(b, x.bits));
    return ir_mul(b, ir_select(b, ir_eq(b, unit, most), x.bits, spread), unit);
}

static struct ir_node *order_is_settled(struct ir_builder *b, enum ir_op op, struct operand x, struct operand y)
{
    if (op == IR_SLT) {
        uint64_t sign = UINT64_C(1) << (ir_type_bits(x.value->type) - 1);
        x.value = ir_op_imm(b, IR_XOR, x.value, sign);
        y.value = ir_op_imm(b, IR_XOR, y.value, sign);
    }
    struct ir_node *x_high = highest(b, x), *y_high = highest(b, y), *x_low = lowest(b, x);
    struct ir_node *is_always = ir_ult(b, x_high, lowest(b, y));
    return ir_or(b, is_always, ir_not(b, ir_ult(b, x_low, y_high)));
}

static struct shadow of_integers(struct ir_builder *b, const struct ir_node *node, const struct operand *x,
                                 struct ir_node *origin)
{
    enum ir_op op = node->op;
    struct ir_node *either = node->arg_count == 2 ? ir_or(b, x[0].bits, x[1].bits) : NULL, *first;
    switch (op) {
    case IR_AND:
        first = ir_and(b, either, highest(b, x[0]));
        return remaining(b, origin, ir_and(b, first, highest(b, x[1])));
    case IR_OR:
        first = lowest(b, x[0]);
        return remaining(b, origin, ir_and(b, either, ir_not(b, ir_or(b, first, lowest(b, x[1])))));
    case IR_XOR: return (struct shadow){origin, either};
    case IR_ADD:
    case IR_SUB: return (struct shadow){origin, bits_of_sum(b, op, x)};
    case IR_MUL:
        first = bits_of_multiple(b, x[0], x[1]);
        return remaining(b, origin, ir_or(b, first, bits_of_multiple(b, x[1], x[0])));
    case IR_SHL:
    case IR_USHR:
    case IR_SSHR: return remaining(b, origin, steered(b, x[1].origin, ir_op2(b, op, x[0].bits, x[1].value)));
    case IR_REVERSE: return (struct shadow){origin, ir_reverse(b, x[0].bits)};
    case IR_CLZ:
    case IR_CTZ:
        first = ir_op1(b, op, lowest(b, x[0]));
        return unless(b, ir_ult(b, first, ir_op1(b, op, x[0].bits)), origin);
    case IR_EQ:
    case IR_NE:
        first = ir_xor(b, x[0].value, x[1].value);
        return unless(b, ir_not(b, is_zero(b, ir_and(b, first, ir_not(b, either)))), origin);
    case IR_ULT:
    case IR_SLT: return unless(b, order_is_settled(b, op, x[0], x[1]), origin);
    case IR_ZEXT:
    case IR_SEXT: return (struct shadow){origin, ir_convert(b, op, node->type, x[0].bits)};
    case IR_TRUNC: return remaining(b, origin, ir_zext(b, node->type, x[0].bits));
    default: return (struct shadow){origin};
    }
}

static struct shadow of_select(struct ir_builder *b, const struct operand *x)
{
    struct ir_node *origin = origin_of_either(b, x[0].origin, ir_select(b, x[0].value, x[1].origin, x[2].origin));
    return (struct shadow){origin, steered(b, x[0].origin, ir_select(b, x[0].value, x[1].bits, x[2].bits))};
}

/* Across lanes */

static struct shadow of_shuffle(struct ir_builder *b, const struct ir_node *node, const struct operand *x)
{
    struct ir_node *lane = x[1].value;
    struct ir_node *origin = origin_of_either(b, ir_shuffle(b, x[0].origin, lane), x[1].origin);
    struct ir_node *bits = steered(b, x[1].origin, ir_shuffle(b, x[0].bits, lane));
    if (!ir_comes_from(b->job, node, WORD_READS_LANE))
        return (struct shadow){origin, bits};
    struct ir_node *bit = ir_ushr(b, ir_live_lanes(b), ir_zext(b, IR_I64, lane));
    struct ir_node *exists = ir_op_imm(b, IR_ULT, lane, b->shader->info.subgroup_size);
    struct ir_node *is_active = ir_and(b, exists, ir_op_imm(b, IR_NE, ir_op_imm(b, IR_AND, bit, 1), 0));
    bool is_reported = job_checks(b->job, 1 << CHECK_LANE);
    origin = ir_select(b, is_active, origin, ir_u32(b, is_reported ? origin_make(CAUSE_LANE, node->source) : 0));
    return (struct shadow){origin,
                           ir_select(b, is_active, bits, ir_const(b, bits->type, is_reported ? UINT64_MAX : 0))};
}

static struct shadow of_ballot(struct ir_builder *b, struct operand x)
{
    struct ir_node *origin = ir_combine(b, IR_REDUCE, (struct ir_combine){IR_UMAX}, x.origin);
    return (struct shadow){origin, ir_ballot(b, ir_not(b, is_zero(b, x.origin)))};
}

static struct shadow of_combination(struct ir_builder *b, const struct ir_node *node, struct operand x)
{
    const struct ir_combine greatest = {IR_UMAX, node->combine.cluster}, any = {IR_OR, node->combine.cluster};
    struct ir_node *origin = ir_combine(b, node->op, greatest, x.origin);
    enum ir_op op = node->combine.op;
    if (node->type == IR_BOOL || (op != IR_AND && op != IR_OR && op != IR_XOR))
        return (struct shadow){origin};
    struct ir_node *bits = ir_combine(b, node->op, any, x.bits);
    if (op == IR_XOR)
        return (struct shadow){origin, bits};
    struct ir_node *settled = ir_combine(b, node->op, any, op == IR_OR ? lowest(b, x) : ir_not(b, highest(b, x)));
    return remaining(b, origin, ir_and(b, bits, ir_not(b, settled)));
}

struct shadow shadow_of_result(struct ir_builder *b, const struct ir_node *node, const struct operand *x)
{
    if (node->op == IR_SHUFFLE)
        return of_shuffle(b, node, x);
    struct ir_node *origin = ir_u32(b, 0);
    for (uint32_t i = 0; i < node->arg_count; i++)
        origin = origin_of_either(b, origin, x[i].origin);
    if (ir_equals(origin, 0))
        return (struct shadow){0};
    if (ir_has(node, IR_COMBINES))
        return of_combination(b, node, x[0]);
    switch (node->op) {
    case IR_BALLOT: return of_ballot(b, x[0]);
    case IR_SELECT: return of_select(b, x);
    case IR_OPAQUE:
    case IR_BITCAST: return (struct shadow){origin, x[0].bits};
    default: break;
    }
    if (ir_type_is_int(x[0].value->type))
        return of_integers(b, node, x, origin);
    return node->op == IR_AND || node->op == IR_OR ? of_logic(b, node->op, x, origin) : (struct shadow){origin};
}
