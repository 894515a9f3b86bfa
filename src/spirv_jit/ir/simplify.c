/* Algebra. Besides removing work it brings integers to the one form in which later passes know them:
 *
 *   a constant is the second operand, and the outermost term of a sum:   (i + 1) * 4 + j   =>   (i * 4 + j) + 4
 *   a left shift by a constant is a multiplication, and an OR of disjoint bits is a sum
 *   a signed operation on values that cannot be negative is the unsigned one
 */
#include "spirv_jit/ir/builder_private.h"
#include "spirv_jit/ir/evaluate.h"

static bool with_constant(const struct ir_node *node, enum ir_op op)
{
    return node->op == op && ir_is_const(node->args[1]);
}

static uint64_t constant_of(const struct ir_node *node)
{
    return node->args[1]->bits;
}

static bool is_not(const struct ir_node *node)
{
    return node->op == IR_XOR && ir_equals(node->args[1], ir_type_mask(node->type));
}

static bool non_negative(const struct ir_node *node)
{
    return node->max <= ir_type_mask(node->type) / 2;
}

static bool sum_is_exact(const struct ir_node *sum)
{
    return sum->args[0]->max <= ir_type_mask(sum->type) - sum->args[1]->max;
}

static bool product_is_exact(const struct ir_node *product)
{
    return product->args[0]->max <= ir_type_mask(product->type) / constant_of(product);
}

/* The value that `node` is some of the bits of, left in their place. */
static struct ir_node *field_of(struct ir_node *node, uint64_t *mask)
{
    unsigned shift = 0;
    *mask = UINT64_MAX;
    struct ir_node *field = node;
    if (with_constant(field, IR_MUL) && is_power_of_two(constant_of(field))) {
        shift = ir_low_zeros(field->args[1]);
        field = field->args[0];
    }
    if (with_constant(field, IR_AND)) {
        *mask = constant_of(field);
        field = field->args[0];
    }
    *mask <<= shift;
    if (!shift)
        return field;
    bool was_shifted_down = with_constant(field, IR_USHR) && constant_of(field) == shift;
    return was_shifted_down ? field->args[0] : NULL;
}

static struct ir_node *simplify_add(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    if (ir_equals(y, 0))
        return x;
    if (with_constant(x, IR_ADD) && ir_is_const(y))
        return ir_op_imm(b, IR_ADD, x->args[0], constant_of(x) + y->bits);
    if (with_constant(x, IR_ADD))
        return ir_add(b, ir_add(b, x->args[0], y), x->args[1]);
    if (with_constant(y, IR_ADD))
        return ir_add(b, ir_add(b, x, y->args[0]), y->args[1]);
    uint64_t masks[2];
    struct ir_node *whole = field_of(x, &masks[0]);
    if (whole && whole == field_of(y, &masks[1]) && !(masks[0] & masks[1]))
        return ir_op_imm(b, IR_AND, whole, masks[0] | masks[1]);
    if (ir_has(y, IR_DOT) && ir_equals(y->args[2], 0))
        return ir_op3(b, y->op, y->args[0], y->args[1], x);
    return NULL;
}

static struct ir_node *simplify_sub(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    if (x == y)
        return ir_const(b, x->type, 0);
    if (ir_is_const(y))
        return ir_op_imm(b, IR_ADD, x, -y->bits);
    if (with_constant(x, IR_ADD))
        return ir_add(b, ir_sub(b, x->args[0], y), x->args[1]);
    if (with_constant(y, IR_ADD))
        return ir_sub(b, ir_sub(b, x, y->args[0]), y->args[1]);
    if (x->op == IR_ADD && (x->args[0] == y || x->args[1] == y))
        return x->args[0] == y ? x->args[1] : x->args[0];
    return NULL;
}

static struct ir_node *simplify_mul(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    if (!ir_is_const(y))
        return NULL;
    if (y->bits == 1)
        return x;
    if (with_constant(x, IR_MUL))
        return ir_op_imm(b, IR_MUL, x->args[0], constant_of(x) * y->bits);
    if (with_constant(x, IR_ADD))
        return ir_op_imm(b, IR_ADD, ir_mul(b, x->args[0], y), constant_of(x) * y->bits);
    return NULL;
}

static struct ir_node *simplify_and(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    if (x == y)
        return x;
    if (!ir_is_const(y))
        return NULL;
    if (!(x->ones & ~y->bits))
        return x;
    if (!y->bits)
        return y;
    if (with_constant(x, IR_AND))
        return ir_op_imm(b, IR_AND, x->args[0], constant_of(x) & y->bits);
    /* A term that lies wholly above the mask does not reach it. */
    for (unsigned i = 0; x->op == IR_ADD && i < 2; i++)
        if (y->bits <= low_bits(ir_low_zeros(x->args[i])) && x->args[!i]->op != IR_ADD)
            return ir_and(b, x->args[!i], y);
    if (with_constant(x, IR_ADD) && y->bits <= low_bits(ir_low_zeros(x->args[1])))
        return ir_and(b, x->args[0], y);
    return NULL;
}

static struct ir_node *simplify_shift_right(struct ir_builder *b, struct ir_node *x, unsigned count)
{
    count %= 64;
    if (with_constant(x, IR_USHR))
        return constant_of(x) + count < ir_type_bits(x->type)
                   ? ir_op_imm(b, IR_USHR, x->args[0], constant_of(x) + count)
                   : ir_const(b, x->type, 0);
    if (with_constant(x, IR_MUL) && product_is_exact(x) && ir_low_zeros(x->args[1]) >= count)
        return ir_op_imm(b, IR_MUL, x->args[0], constant_of(x) >> count);
    if (!with_constant(x, IR_ADD))
        return NULL;
    /* Bits of the constant below both the count and the other term's lowest bit cannot carry. */
    uint64_t idle = constant_of(x) & low_bits(MIN(count, ir_low_zeros(x->args[0])));
    if (idle)
        return ir_op_imm(b, IR_USHR, ir_op_imm(b, IR_ADD, x->args[0], constant_of(x) - idle), count);
    if (sum_is_exact(x) && ir_low_zeros(x->args[1]) >= count)
        return ir_op_imm(b, IR_ADD, ir_op_imm(b, IR_USHR, x->args[0], count), constant_of(x) >> count);
    return NULL;
}

static struct ir_node *simplify_shift(struct ir_builder *b, enum ir_op op, struct ir_node *x, struct ir_node *y)
{
    if (op == IR_SSHR && non_negative(x))
        return ir_ushr(b, x, y);
    if (!ir_is_const(y))
        return NULL;
    unsigned count = y->bits & (ir_type_bits(x->type) - 1);
    if (op == IR_SHL || !count)
        return ir_op_imm(b, IR_MUL, x, UINT64_C(1) << count);
    if (count != y->bits)
        return ir_op_imm(b, op, x, count);
    return op == IR_USHR ? simplify_shift_right(b, x, count) : NULL;
}

static struct ir_node *simplify_division(struct ir_builder *b, enum ir_op op, struct ir_node *x, struct ir_node *y)
{
    bool quotient = op == IR_UDIV || op == IR_SDIV;
    if (ir_is_const(y) && y->bits <= 1)
        return quotient ? x : ir_const(b, x->type, 0);
    if (op == IR_SMOD && ir_is_const(y) && non_negative(y) && is_power_of_two(y->bits))
        return ir_urem(b, x, y);
    if (op != IR_UDIV && op != IR_UREM)
        return non_negative(x) && non_negative(y) ? ir_op2(b, quotient ? IR_UDIV : IR_UREM, x, y) : NULL;
    if (!ir_is_const(y))
        return NULL;
    if (is_power_of_two(y->bits))
        return quotient ? ir_op_imm(b, IR_USHR, x, ir_low_zeros(y)) : ir_op_imm(b, IR_AND, x, y->bits - 1);
    return !quotient && x->max < y->bits ? x : NULL;
}

static uint64_t minimum_of(const struct ir_node *node)
{
    return ir_is_const(node) ? node->bits : with_constant(node, IR_ADD) && sum_is_exact(node) ? constant_of(node) : 0;
}

static struct ir_node *simplify_equality(struct ir_builder *b, enum ir_op op, struct ir_node *x, struct ir_node *y)
{
    bool equal = op == IR_EQ;
    if (x->type == IR_BOOL)
        return equal ? ir_not(b, ir_xor(b, x, y)) : ir_xor(b, x, y);
    if (x == y)
        return ir_bool(b, equal);
    if (!ir_is_const(y))
        return NULL;
    if (y->bits > x->max || (y->bits & ~x->ones))
        return ir_bool(b, !equal);
    if (x->op == IR_SELECT && ir_is_const(x->args[1]) && ir_is_const(x->args[2]))
        return ir_select(b, x->args[0], ir_op2(b, op, x->args[1], y), ir_op2(b, op, x->args[2], y));
    return NULL;
}

static struct ir_node *simplify_order(struct ir_builder *b, enum ir_op op, struct ir_node *x, struct ir_node *y)
{
    bool test = op == IR_ULT || op == IR_SLT;
    if (x == y)
        return test ? ir_bool(b, false) : x;
    if (op == IR_SLT || op == IR_SMIN || op == IR_SMAX) {
        if (non_negative(x) && non_negative(y))
            return ir_op2(b, test ? IR_ULT : op == IR_SMIN ? IR_UMIN : IR_UMAX, x, y);
        return NULL;
    }
    bool always_less = x->max < minimum_of(y), never_less = minimum_of(x) >= y->max;
    if (!always_less && !never_less)
        return NULL;
    if (test)
        return ir_bool(b, always_less);
    struct ir_node *lower = always_less ? x : y, *higher = always_less ? y : x;
    return op == IR_UMIN ? lower : higher;
}

static struct ir_node *simplify_select(struct ir_builder *b, struct ir_node *test, struct ir_node *x, struct ir_node *y)
{
    if (x == y)
        return x;
    if (is_not(test))
        return ir_select(b, test->args[0], y, x);
    /* Each narrowing costs a vector several shuffles. */
    if (x->op == IR_TRUNC && y->op == IR_TRUNC && x->args[0]->type == IR_I32 && y->args[0]->type == IR_I32)
        return ir_trunc(b, x->type, ir_select(b, test, x->args[0], y->args[0]));
    if (x->type != IR_BOOL)
        return NULL;
    if (x == test || ir_equals(x, 1))
        return ir_or(b, test, y);
    if (y == test || ir_equals(y, 0))
        return ir_and(b, test, x);
    if (ir_equals(x, 0) || (is_not(x) && x->args[0] == test))
        return ir_and(b, ir_not(b, test), y);
    if (ir_equals(y, 1) || (is_not(y) && y->args[0] == test))
        return ir_or(b, ir_not(b, test), x);
    return NULL;
}

/* Whether an F16 holds the signed integer exactly. */
static bool fits_a_half(const struct ir_node *integer)
{
    bool is_signed_byte = integer->op == IR_SEXT && integer->args[0]->type == IR_I8;
    return integer->max <= 2048 || is_signed_byte;
}

static struct ir_node *simplify_conversion(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *x)
{
    struct ir_node *inner = ir_ops[x->op].typing == IR_TYPING_CONVERT ? x->args[0] : NULL;
    switch (op) {
    case IR_BITCAST: return inner && x->op == IR_BITCAST ? inner : NULL;
    case IR_SEXT: return non_negative(x) ? ir_zext(b, type, x) : NULL;
    case IR_ZEXT:
        if (with_constant(x, IR_ADD) && sum_is_exact(x))
            return ir_op_imm(b, IR_ADD, ir_zext(b, type, x->args[0]), constant_of(x));
        if (inner && x->op == IR_TRUNC && inner->type == type)
            return ir_op_imm(b, IR_AND, inner, ir_type_mask(x->type));
        return inner && x->op == IR_ZEXT ? ir_zext(b, type, inner) : NULL;
    case IR_TRUNC:
        if (inner && (x->op == IR_ZEXT || x->op == IR_SEXT || x->op == IR_TRUNC))
            return ir_convert(b, x->op, type, inner);
        return NULL;
    case IR_FCONVERT:
        /* Widening loses nothing, so narrowing again gives the original. */
        if (inner && x->op == IR_FCONVERT && inner->type == type && type < x->type)
            return inner;
        if (inner && x->op == IR_S2F && x->type == IR_F16 && fits_a_half(inner))
            return ir_s2f(b, type, inner);
        return NULL;
    case IR_U2F: return non_negative(x) ? ir_s2f(b, type, x) : NULL;
    default: return NULL;
    }
}

struct ir_node *ir_simplify(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *const *args)
{
    struct ir_node *x = args[0], *y = ir_ops[op].arg_count > 1 ? args[1] : x;
    switch (op) {
    case IR_ADD: return simplify_add(b, x, y);
    case IR_SUB: return simplify_sub(b, x, y);
    case IR_MUL: return simplify_mul(b, x, y);
    case IR_UDIV:
    case IR_UREM:
    case IR_SDIV:
    case IR_SREM:
    case IR_SMOD: return simplify_division(b, op, x, y);
    case IR_AND: return simplify_and(b, x, y);
    case IR_OR:
        if (x == y || ir_equals(y, 0) || ir_equals(y, ir_type_mask(type)))
            return ir_equals(y, 0) ? x : y;
        return type != IR_BOOL && !(x->ones & y->ones) ? ir_add(b, x, y) : NULL;
    case IR_XOR:
        if (x == y || ir_equals(y, 0))
            return x == y ? ir_const(b, type, 0) : x;
        return with_constant(x, IR_XOR) && ir_is_const(y) ? ir_op_imm(b, op, x->args[0], constant_of(x) ^ y->bits)
                                                          : NULL;
    case IR_SHL:
    case IR_USHR:
    case IR_SSHR: return simplify_shift(b, op, x, y);
    case IR_EQ:
    case IR_NE: return simplify_equality(b, op, x, y);
    case IR_UMIN:
    case IR_UMAX:
    case IR_SMIN:
    case IR_SMAX:
    case IR_ULT:
    case IR_SLT: return simplify_order(b, op, x, y);
    case IR_FMUL: return ir_equals(y, ir_bits_from_double(type, 1)) && !b->shader->info.flushes ? x : NULL;
    case IR_FNEG: return x->op == IR_FNEG ? x->args[0] : NULL;
    case IR_SELECT: return simplify_select(b, x, y, args[2]);
    default: return ir_ops[op].typing == IR_TYPING_CONVERT ? simplify_conversion(b, op, type, x) : NULL;
    }
}
