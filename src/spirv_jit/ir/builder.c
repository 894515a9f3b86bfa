/* Builds constants and operations on values, and checks their types. */
#include <string.h>

#include "spirv_jit/ir/builder_private.h"
#include "spirv_jit/ir/evaluate.h"

struct ir_node *ir_const(struct ir_builder *b, enum ir_type type, uint64_t bits)
{
    if (type == IR_VOID)
        job_fail(b->job, JIT_INVALID, "a value has no usable type");
    return ir_leaf(b, IR_CONST, type, bits & ir_type_mask(type));
}

struct ir_node *ir_float(struct ir_builder *b, enum ir_type type, double value)
{
    if (!ir_type_is_float(type))
        job_fail(b->job, JIT_INVALID, "a float is needed, not %s", ir_type_name(type));
    return ir_const(b, type, ir_bits_from_double(type, value));
}

struct ir_node *ir_system(struct ir_builder *b, enum ir_system value)
{
    return ir_leaf(b, IR_SYSTEM, value <= IR_SYSTEM_SCRATCH ? IR_I64 : IR_I32, value);
}

struct ir_node *ir_table(struct ir_builder *b, const void *data, uint32_t size)
{
    enum { RECENT = 64 }; /* bounds the search */
    struct ir_shader *shader = b->shader;
    for (uint32_t i = MAX(shader->tables.count, RECENT) - RECENT; i < shader->tables.count; i++)
        if (shader->tables.items[i].size == size && !memcmp(shader->tables.items[i].data, data, size))
            return ir_leaf(b, IR_TABLE, IR_I64, i);
    JOB_PUSH(b->job, shader->tables) = (struct ir_table){memcpy(job_alloc_lasting(b->job, size, 1), data, size), size};
    return ir_leaf(b, IR_TABLE, IR_I64, shader->tables.count - 1);
}

void ir_need(struct ir_builder *b, bool fits, enum ir_op op, const struct ir_node *operand)
{
    if (!fits)
        job_fail(b->job, JIT_INVALID, "an operand of type %s does not fit the operation '%s'",
                 ir_type_name(operand->type), ir_ops[op].name);
}

void ir_need_type(struct ir_builder *b, enum ir_op op, const struct ir_node *operand, enum ir_type type)
{
    ir_need(b, operand->type == type, op, operand);
}

/* One order for the operands of a commutative operation: the older first, and a constant last. */
static bool belongs_second(const struct ir_node *x, const struct ir_node *other)
{
    return !ir_is_const(other) && (ir_is_const(x) || x->id > other->id);
}

struct ir_node *ir_pure(struct ir_builder *b, enum ir_op op, enum ir_type type, unsigned flags,
                        struct ir_node *const *args)
{
    uint32_t count = MIN((uint32_t)ir_ops[op].arg_count, 3);
    union ir_probe probe;
    struct ir_node *node = ir_probe(&probe, op, type, args, count);
    node->flags = flags;

    uint64_t bits[3] = {0};
    uint32_t constants = 0;
    for (; constants < count && ir_is_const(args[constants]); constants++)
        bits[constants] = args[constants]->bits;
    if (op == IR_SELECT && constants > 0)
        return args[bits[0] ? 1 : 2];
    if (constants > 0 && constants == count && op != IR_OPAQUE)
        return ir_const(b, type, ir_evaluate(op, type, args[count - 1]->type, bits));

    if (ir_has(node, IR_COMMUTES) && belongs_second(args[0], args[1])) {
        node->args[0] = args[1];
        node->args[1] = args[0];
    }
    struct ir_node *simpler = job_optimises(b->job, OPTIMISE_ALGEBRA) ? ir_simplify(b, op, type, node->args) : NULL;
    return simpler ? simpler : ir_intern(b, node);
}

static struct ir_node *arithmetic(struct ir_builder *b, enum ir_op op, struct ir_node *const *args, int count)
{
    enum ir_type type = args[0]->type;
    enum ir_typing typing = ir_ops[op].typing;
    ir_need(b, ir_typing_is_arithmetic(typing) && count == ir_ops[op].arg_count, op, args[0]);
    ir_need(b, ir_typing_takes(typing, type), op, args[0]);
    for (int i = 0; i < count; i++)
        ir_need_type(b, op, args[i], ir_ops[op].properties & IR_DOT ? IR_I32 : type);
    unsigned flags = typing == IR_TYPING_FLOAT ? b->flags & IR_EXACT : 0;
    return ir_pure(b, op, ir_typing_tests(typing) ? IR_BOOL : type, flags, args);
}

struct ir_node *ir_op1(struct ir_builder *b, enum ir_op op, struct ir_node *x)
{
    return arithmetic(b, op, (struct ir_node *[3]){x}, 1);
}

struct ir_node *ir_op2(struct ir_builder *b, enum ir_op op, struct ir_node *x, struct ir_node *y)
{
    return arithmetic(b, op, (struct ir_node *[3]){x, y}, 2);
}

struct ir_node *ir_op3(struct ir_builder *b, enum ir_op op, struct ir_node *x, struct ir_node *y, struct ir_node *z)
{
    return arithmetic(b, op, (struct ir_node *[3]){x, y, z}, 3);
}

struct ir_node *ir_op_imm(struct ir_builder *b, enum ir_op op, struct ir_node *x, uint64_t constant)
{
    return ir_op2(b, op, x, ir_const(b, x->type, constant));
}

struct ir_node *ir_not(struct ir_builder *b, struct ir_node *x)
{
    return ir_op_imm(b, IR_XOR, x, UINT64_MAX);
}

struct ir_node *ir_opaque(struct ir_builder *b, struct ir_node *x)
{
    return ir_pure(b, IR_OPAQUE, x->type, 0, (struct ir_node *[3]){x});
}

struct ir_node *ir_elementary(struct ir_builder *b, uint32_t function, struct ir_node *x, struct ir_node *y)
{
    union ir_probe probe;
    ir_probe(&probe, IR_ELEMENTARY, x->type, (struct ir_node *[]){x, y}, y ? 2 : 1)->bits = function;
    return ir_intern(b, &probe.node);
}

struct ir_node *ir_select(struct ir_builder *b, struct ir_node *condition, struct ir_node *x, struct ir_node *y)
{
    ir_need_type(b, IR_SELECT, condition, IR_BOOL);
    ir_need(b, x->type == y->type && x->type != IR_VOID, IR_SELECT, y);
    return ir_pure(b, IR_SELECT, x->type, 0, (struct ir_node *[3]){condition, x, y});
}

struct ir_node *ir_convert(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *x)
{
    ir_need(b, ir_converts(op, type, x->type) || (op == IR_BITCAST && type == x->type), op, x);
    if (type == x->type)
        return x;
    if (x->type == IR_BOOL)
        return ir_select(b, x, ir_const(b, type, op == IR_ZEXT ? 1 : UINT64_MAX), ir_const(b, type, 0));
    if ((op == IR_ZEXT || op == IR_SEXT) && type < x->type)
        op = IR_TRUNC;
    unsigned flags = op == IR_F2U || op == IR_F2S ? IR_IN_RANGE : 0;
    return ir_pure(b, op, type, b->flags & flags, (struct ir_node *[3]){x});
}

struct ir_node *ir_bits_of(struct ir_builder *b, struct ir_node *x)
{
    return ir_type_is_float(x->type) ? ir_bitcast(b, ir_int_type(ir_type_bits(x->type)), x) : x;
}

struct ir_node *ir_identical(struct ir_builder *b, struct ir_node *x, struct ir_node *y)
{
    return ir_eq(b, ir_bits_of(b, x), ir_bits_of(b, y));
}

struct ir_node *ir_ballot(struct ir_builder *b, struct ir_node *condition)
{
    ir_need_type(b, IR_BALLOT, condition, IR_BOOL);
    return ir_equals(condition, 0) ? ir_u64(b, 0) : ir_append(b, IR_BALLOT, IR_I64, &condition, 1);
}

struct ir_node *ir_shuffle(struct ir_builder *b, struct ir_node *x, struct ir_node *lane)
{
    ir_need_type(b, IR_SHUFFLE, lane, IR_I32);
    ir_need(b, x->type != IR_VOID, IR_SHUFFLE, x);
    if (x->type == IR_BOOL)
        return ir_op_imm(b, IR_NE, ir_shuffle(b, ir_zext(b, IR_I32, x), lane), 0);
    return ir_is_const(x) ? x : ir_append(b, IR_SHUFFLE, x->type, (struct ir_node *[]){x, lane}, 2);
}

struct ir_node *ir_live_lanes(struct ir_builder *b)
{
    return ir_ballot(b, ir_bool(b, true));
}

struct ir_node *ir_in_no_lane(struct ir_builder *b, struct ir_node *condition)
{
    return ir_op_imm(b, IR_EQ, ir_ballot(b, condition), 0);
}

struct ir_node *ir_first_lane(struct ir_builder *b, struct ir_node *x)
{
    return ir_shuffle(b, x, ir_trunc(b, IR_I32, ir_ctz(b, ir_live_lanes(b))));
}

struct ir_node *ir_combine(struct ir_builder *b, enum ir_op op, struct ir_combine how, struct ir_node *x)
{
    if (x->type == IR_BOOL && ir_ops[how.op].typing == IR_TYPING_BITS)
        return ir_op_imm(b, IR_NE, ir_combine(b, op, how, ir_sext(b, IR_I32, x)), 0);
    ir_need(b, ir_ops[how.op].typing == IR_TYPING_FLOAT ? ir_type_is_float(x->type) : ir_type_is_int(x->type), op, x);
    if (how.cluster && !is_power_of_two(how.cluster))
        job_fail(b->job, JIT_INVALID, "a cluster of %u invocations is not a power of two", how.cluster);
    struct ir_node *node = ir_append(b, op, x->type, &x, 1);
    node->combine = how;
    return node;
}

struct ir_node *ir_rebuild(struct ir_builder *b, const struct ir_node *model, struct ir_node *const *args)
{
    if (ir_is_leaf(model))
        return ir_leaf(b, model->op, model->type, model->bits);
    if (ir_has(model, IR_PURE))
        return ir_pure(b, model->op, model->type, model->flags, args);
    if (ir_has(model, IR_ACCESSES | IR_LOWERED))
        return ir_build_access(b, model->op, model->access, model->flags, args, model->arg_count);
    if (model->op == IR_ELEMENTARY)
        return ir_elementary(b, model->bits, args[0], model->arg_count == 2 ? args[1] : NULL);
    if (model->op == IR_LOAD_LOCAL)
        return ir_load_local(b, model->type, model->bits, args[0]);
    if (model->op == IR_STORE_LOCAL) {
        ir_store_local(b, model->bits, args[0], args[1]);
        return NULL;
    }
    bool never_applies = model->op == IR_NOTE && ir_equals(args[0], 0);
    if (never_applies || (model->op == IR_CLAIM && ir_equals(args[0], 1)))
        return NULL;
    struct ir_node *node = ir_append(b, model->op, model->type, args, model->arg_count);
    node->flags = model->flags;
    node->bits = model->bits;
    if (model->op == IR_SHUFFLE)
        ir_range_assume(b->shader, node, ir_range_of(model));
    if (ir_has_effect(node) && node->op != IR_CLAIM)
        ir_forget_memory(b);
    return node;
}
