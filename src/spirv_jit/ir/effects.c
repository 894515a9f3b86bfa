/* Builds what touches memory: accesses, fences, locals and calls. */
#include <string.h>

#include "spirv_jit/ir/builder_private.h"

void ir_forget_memory(struct ir_builder *b)
{
    for (unsigned space = IR_SPACE_GLOBAL; space < IR_SPACE_COUNT; space++)
        b->epochs[space]++;
}

/* NULL unless the load is from a known place in a table. */
static struct ir_node *read_table(struct ir_builder *b, enum ir_type type, uint32_t stride, struct ir_node *const *args)
{
    if (args[IR_BASE]->op != IR_TABLE || !ir_is_const(args[IR_LIMIT]) || !ir_is_const(args[IR_INDEX]) ||
        !ir_is_const(args[IR_OFFSET]))
        return NULL;
    const struct ir_table *table = &b->shader->tables.items[args[IR_BASE]->bits];
    uint64_t byte = args[IR_INDEX]->bits * stride + args[IR_OFFSET]->bits;
    if (byte + ir_type_bytes(type) > MIN(table->size, args[IR_LIMIT]->bits))
        return NULL;
    uint64_t bits = 0;
    memcpy(&bits, (const char *)table->data + byte, ir_type_bytes(type));
    return ir_const(b, type, bits);
}

/*   tile[i / 18][i % 18]   =>   the array's element i */
static bool join_row_and_column(struct ir_builder *b, struct ir_access *how, struct ir_node **args)
{
    uint64_t constant;
    struct ir_node *row = args[IR_INDEX], *bytes = ir_split_constant(args[IR_OFFSET], &constant);
    if (row->op != IR_UDIV || !ir_is_const(row->args[1]) || !bytes || bytes->op != IR_MUL ||
        !ir_is_const(bytes->args[1]))
        return false;
    const struct ir_node *column = bytes->args[0];
    if (column->op != IR_UREM || column->args[0] != row->args[0] || column->args[1] != row->args[1] ||
        row->args[1]->bits * bytes->args[1]->bits != how->stride)
        return false;
    how->stride = bytes->args[1]->bits;
    args[IR_INDEX] = row->args[0];
    args[IR_OFFSET] = ir_u32(b, constant);
    return true;
}

/* A load that an equal one stands in for, as long as nothing is written between them. */
static struct ir_node *reusable_load(struct ir_builder *b, enum ir_op op, struct ir_access how, unsigned flags,
                                     struct ir_node *const *args, uint32_t count)
{
    union ir_probe probe;
    struct ir_node *load = ir_probe(&probe, op, how.type, args, count);
    load->flags = flags;
    load->access = how;
    load->access.epoch = b->epochs[how.space];
    return ir_intern(b, load);
}

struct ir_node *ir_build_access(struct ir_builder *b, enum ir_op op, struct ir_access how, unsigned flags,
                                struct ir_node *const *args, uint32_t count)
{
    struct ir_node *joined[IR_COMPARAND + 1];
    bool is_plain = op == IR_LOAD || op == IR_STORE || op == IR_ATOMIC;
    if (is_plain && job_optimises(b->job, OPTIMISE_ALGEBRA) &&
        join_row_and_column(b, &how, memcpy(joined, args, count * sizeof *args)))
        args = joined;
    if ((op == IR_LOAD || op == IR_SCALAR_LOAD) && !(flags & IR_VOLATILE)) {
        struct ir_node *known = op == IR_LOAD ? read_table(b, how.type, how.stride, args) : NULL;
        return known ? known : reusable_load(b, op, how, flags, args, count);
    }
    struct ir_node *node = ir_append(b, op, ir_access_result_type(op, &how), args, count);
    node->flags = flags;
    node->access = how;
    if (ir_has_effect(node))
        b->epochs[how.space]++;
    return node;
}

static struct ir_node *access_at(struct ir_builder *b, enum ir_op op, enum ir_type type, enum ir_atomic atomic,
                                 const struct ir_address *address, struct ir_node **args)
{
    struct ir_node *const given[] = {address->base, address->limit, address->index, address->offset};
    for (unsigned i = 0; i < IR_VALUE; i++) {
        enum ir_type wanted = i == IR_BASE ? IR_I64 : IR_I32;
        args[i] = given[i] ? given[i] : ir_const(b, wanted, 0);
        ir_need_type(b, op, args[i], wanted);
    }
    if (!ir_type_is_number(type))
        job_fail(b->job, JIT_INVALID, "memory cannot hold a value of type %s", ir_type_name(type));
    if (!address->stride)
        args[IR_INDEX] = ir_u32(b, 0);
    struct ir_access how = {
        .space = address->space,
        .type = type,
        .count = 1,
        .atomic = atomic,
        .object = address->object,
        .stride = MAX(address->stride, 1),
    };
    return ir_build_access(b, op, how, address->flags, args, ir_ops[op].arg_count);
}

struct ir_node *ir_load(struct ir_builder *b, enum ir_type type, const struct ir_address *address)
{
    return access_at(b, IR_LOAD, type, 0, address, (struct ir_node *[6]){0});
}

void ir_store(struct ir_builder *b, const struct ir_address *address, struct ir_node *value)
{
    if (address->space == IR_SPACE_CONSTANT)
        job_fail(b->job, JIT_INVALID, "a store goes to read-only memory");
    access_at(b, IR_STORE, value->type, 0, address, (struct ir_node *[6]){[IR_VALUE] = value});
}

struct ir_node *ir_atomic(struct ir_builder *b, enum ir_atomic op, const struct ir_address *address,
                          struct ir_node *value, struct ir_node *comparand)
{
    enum ir_op operation = ir_atomic_operation(op);
    bool floats = operation != IR_OP_COUNT && ir_ops[operation].typing == IR_TYPING_FLOAT;
    if (address->space == IR_SPACE_CONSTANT)
        job_fail(b->job, JIT_INVALID, "an atomic operation goes to read-only memory");
    ir_need(b, op == IR_ATOMIC_EXCHANGE || floats == ir_type_is_float(value->type), IR_ATOMIC, value);
    comparand = comparand ? comparand : ir_const(b, value->type, 0);
    ir_need_type(b, IR_ATOMIC, comparand, value->type);
    return access_at(b, IR_ATOMIC, value->type, op, address, (struct ir_node *[6]){[IR_VALUE] = value, comparand});
}

static void order_memory(struct ir_builder *b, enum ir_op op, uint64_t bits)
{
    ir_append(b, op, IR_VOID, NULL, 0)->bits = bits;
    ir_forget_memory(b);
}

void ir_prefetch(struct ir_builder *b, struct ir_node *address)
{
    ir_need_type(b, IR_PREFETCH, address, IR_I64);
    ir_append(b, IR_PREFETCH, IR_VOID, &address, 1);
}

void ir_fence(struct ir_builder *b, enum ir_scope scope)
{
    order_memory(b, IR_FENCE, scope);
}

void ir_barrier(struct ir_builder *b)
{
    order_memory(b, IR_BARRIER, 0);
}

void ir_subgroup_barrier(struct ir_builder *b)
{
    order_memory(b, IR_SUBGROUP_BARRIER, 0);
}

void ir_yield(struct ir_builder *b, struct ir_node *why, bool is_in_step)
{
    ir_rebuild(b, &(struct ir_node){.op = IR_YIELD, .arg_count = 1, .bits = is_in_step}, &why);
}

void ir_claim(struct ir_builder *b, enum tuff_claim claim, struct ir_node *holds)
{
    ir_rebuild(b, &(struct ir_node){.op = IR_CLAIM, .arg_count = 1, .bits = claim}, &holds);
}

static struct ir_node *load_field(struct ir_builder *b, enum ir_type type, enum ir_system block, uint32_t size,
                                  uint32_t offset)
{
    struct ir_address address = {ir_system(b, block), ir_u32(b, size), NULL, ir_u32(b, offset),
                                 .flags = IR_SPECULATABLE};
    return ir_load(b, type, &address);
}

struct ir_node *ir_load_argument(struct ir_builder *b, enum ir_type type, uint32_t offset)
{
    return load_field(b, type, IR_SYSTEM_ARGUMENTS, sizeof(struct tuff_arguments), offset);
}

struct ir_node *ir_load_launch(struct ir_builder *b, enum ir_type type, uint32_t offset)
{
    return load_field(b, type, IR_SYSTEM_LAUNCH, sizeof(struct tuff_launch), offset);
}

uint32_t ir_local(struct ir_builder *b, uint32_t cell_count)
{
    JOB_PUSH(b->job, b->shader->locals) = (struct ir_local){cell_count};
    return b->shader->locals.count - 1;
}

struct ir_node *ir_load_local(struct ir_builder *b, enum ir_type type, uint32_t local, struct ir_node *cell)
{
    ir_need_type(b, IR_LOAD_LOCAL, cell, IR_I32);
    if (type == IR_VOID || (ir_is_const(cell) && cell->bits >= b->shader->locals.items[local].cell_count))
        return ir_const(b, type, 0);
    struct ir_node *node = ir_append(b, IR_LOAD_LOCAL, type, &cell, 1);
    node->bits = local;
    return node;
}

void ir_store_local(struct ir_builder *b, uint32_t local, struct ir_node *cell, struct ir_node *value)
{
    ir_need_type(b, IR_STORE_LOCAL, cell, IR_I32);
    ir_need(b, value->type != IR_VOID, IR_STORE_LOCAL, value);
    if (!ir_is_const(cell) || cell->bits < b->shader->locals.items[local].cell_count)
        ir_append(b, IR_STORE_LOCAL, IR_VOID, (struct ir_node *[]){cell, value}, 2)->bits = local;
}

struct ir_node *ir_local_address(struct ir_builder *b, uint32_t local, struct ir_node *cell, enum ir_type type)
{
    b->shader->locals.items[local].addressed = type;
    return ir_rebuild(b, &(struct ir_node){IR_LOCAL_ADDRESS, IR_I64, .arg_count = 1, .bits = local}, &cell);
}

struct ir_node *ir_partly(struct ir_builder *b, struct ir_node *local_address, struct ir_node *count)
{
    return ir_append(b, IR_PARTLY, IR_I64, (struct ir_node *[]){local_address, count}, 2);
}

struct ir_node *ir_needed(struct ir_builder *b, struct ir_node *local_address)
{
    return ir_append(b, IR_NEEDED, IR_I32, &local_address, 1);
}

struct ir_node *ir_local_place(struct ir_builder *b, uint32_t local, struct ir_node *cell)
{
    return ir_rebuild(b, &(struct ir_node){IR_LOCAL_PLACE, IR_I32, .arg_count = 1, .bits = local}, &cell);
}

void ir_discard_local(struct ir_builder *b, uint32_t local)
{
    ir_append(b, IR_DISCARD_LOCAL, IR_VOID, NULL, 0)->bits = local;
}

struct ir_variable ir_variable(struct ir_builder *b, enum ir_type type)
{
    return (struct ir_variable){ir_local(b, 1), type};
}

struct ir_node *ir_get(struct ir_builder *b, struct ir_variable variable)
{
    return ir_load_local(b, variable.type, variable.local, ir_u32(b, 0));
}

void ir_set(struct ir_builder *b, struct ir_variable variable, struct ir_node *value)
{
    ir_need_type(b, IR_STORE_LOCAL, value, variable.type);
    ir_store_local(b, variable.local, ir_u32(b, 0), value);
}

struct ir_node *ir_part(struct ir_builder *b, enum ir_type type, struct ir_node *whole, uint32_t position)
{
    struct ir_node *node = ir_append(b, IR_PART, type, &whole, 1);
    node->bits = position;
    return node;
}

void ir_call(struct ir_builder *b, const struct ir_call *call, struct ir_node **out)
{
    struct ir_node **args = JOB_NEW(b->job, struct ir_node *, IR_CALL_IN + call->in_count);
    args[IR_CALL_ROUTINE] = call->routine;
    for (unsigned i = 0; i < 2; i++)
        args[IR_CALL_CONTEXT + i] = call->context[i] ? call->context[i] : ir_u64(b, 0);
    for (unsigned i = 0; i < IR_CALL_IN; i++)
        ir_need_type(b, IR_CALL, args[i], IR_I64);
    for (uint32_t i = 0; i < call->in_count; i++)
        args[IR_CALL_IN + i] = ir_bitcast(b, IR_I32, call->in[i]);

    struct ir_node model = {.op = IR_CALL, .flags = call->flags, .arg_count = IR_CALL_IN + call->in_count};
    model.call.operation = call->operation;
    model.call.result_count = call->out_count;
    struct ir_node *node = ir_rebuild(b, &model, args);
    for (uint32_t i = 0; i < call->out_count; i++)
        out[i] = ir_part(b, IR_I32, node, i);
}

void ir_invoke(struct ir_builder *b, struct ir_node *function, struct ir_node *const *args, uint32_t count)
{
    struct ir_node *first = ir_trunc(b, IR_I32, ir_ctz(b, ir_live_lanes(b)));
    struct ir_node *uniform[1 + IR_MAX_INVOKE_ARGS] = {ir_shuffle(b, function, first)};
    for (uint32_t i = 0; i < count; i++)
        uniform[1 + i] = ir_zext(b, IR_I64, ir_shuffle(b, args[i], first));
    ir_rebuild(b, &(struct ir_node){IR_INVOKE, .arg_count = 1 + count}, uniform);
}
