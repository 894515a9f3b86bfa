/* Builds values: checks their types, reuses equal ones, and finds each its place. */
#include <string.h>

#include "spirv_jit/ir/builder_private.h"
#include "spirv_jit/ir/evaluate.h"

enum { MAX_REUSED_ARGS = 4, PAYLOAD_BYTES = sizeof(struct ir_access) };

/* A node on the stack, to look an equal one up by. */
union probe {
    struct ir_node node;
    char room[sizeof(struct ir_node) + MAX_REUSED_ARGS * sizeof(struct ir_node *)];
};

struct ir_node *ir_node_create(struct ir_builder *b, enum ir_op op, enum ir_type type, uint32_t arg_count)
{
    if (b->shader->node_count >= IR_MAX_NODES)
        job_fail(b->job, JIT_UNSUPPORTED, "the shader has more than %d operations after inlining", IR_MAX_NODES);
    struct ir_node *node = job_alloc(b->job, 1, sizeof *node + arg_count * sizeof(struct ir_node *));
    node->op = op;
    node->type = type;
    node->id = b->shader->node_count++;
    node->source = b->job->source;
    node->arg_count = arg_count;
    node->max = node->ones = ir_type_mask(type);
    return node;
}

void ir_list_append(struct ir_list *list, struct ir_node *node)
{
    node->list = list;
    node->prev = list->last;
    node->next = NULL;
    *(list->last ? &list->last->next : &list->first) = node;
    list->last = node;
}

static struct ir_node *append(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *const *args,
                              uint32_t count)
{
    struct ir_node *node = ir_node_create(b, op, type, count);
    for (uint32_t i = 0; i < count; i++)
        node->args[i] = args[i];
    ir_list_append(b->list, node);
    return node;
}

static uint32_t hash(const struct ir_node *node)
{
    const uint64_t odd = 0x9e3779b97f4a7c15;
    uint64_t payload[2];
    memcpy(payload, &node->access, PAYLOAD_BYTES);
    uint64_t h = ((node->op | node->type << 8) * odd + payload[0]) * odd + payload[1];
    for (uint32_t i = 0; i < node->arg_count; i++)
        h = (h ^ h >> 29) * odd + node->args[i]->id;
    return (uint32_t)((h ^ h >> 32) * odd >> 32);
}

static bool same(const struct ir_node *x, const struct ir_node *y)
{
    if (x->op != y->op || x->type != y->type || x->flags != y->flags || memcmp(&x->access, &y->access, PAYLOAD_BYTES))
        return false;
    for (uint32_t i = 0; i < x->arg_count; i++)
        if (x->args[i] != y->args[i])
            return false;
    return true;
}

static struct ir_node **find_place(struct ir_builder *b, const struct ir_node *node)
{
    uint32_t i = hash(node);
    while (b->table[i & (b->table_size - 1)] && !same(b->table[i & (b->table_size - 1)], node))
        i++;
    return &b->table[i & (b->table_size - 1)];
}

static void grow_table(struct ir_builder *b)
{
    struct ir_node **old = b->table;
    uint32_t old_size = b->table_size;
    b->table_size = MAX(1024, old_size * 4);
    b->table = JOB_NEW(b->job, struct ir_node *, b->table_size);
    for (uint32_t i = 0; i < old_size; i++)
        if (old[i])
            *find_place(b, old[i]) = old[i];
}

/* The list just outside the outermost loop in which the node does not change. */
static struct ir_list *hoisted_place(struct ir_builder *b, const struct ir_node *node)
{
    uint32_t depth = 0;
    for (uint32_t i = 0; i < node->arg_count; i++)
        depth = MAX(depth, node->args[i]->list->depth);
    struct ir_list *list = b->list;
    for (struct ir_frame *loop = b->frame->loop; loop && loop->around->depth >= depth; loop = loop->outer->loop)
        list = loop->around;
    return list;
}

/* A visible node that equals `probe`: an earlier one, or a new one. */
static struct ir_node *intern(struct ir_builder *b, const struct ir_node *probe)
{
    if (b->table_count * 2 >= b->table_size)
        grow_table(b);
    struct ir_node **place = find_place(b, probe);
    if (*place && (*place)->list->open)
        return *place;

    struct ir_node *node = ir_node_create(b, probe->op, probe->type, probe->arg_count);
    node->flags = probe->flags;
    memcpy(&node->access, &probe->access, PAYLOAD_BYTES);
    for (uint32_t i = 0; i < probe->arg_count; i++)
        node->args[i] = probe->args[i];
    ir_bound(b->shader, node);
    if (node->max == 0 && !ir_is_const(node))
        return ir_const(b, node->type, 0);

    if (ir_is_leaf(node))
        node->list = &b->outside;
    else
        ir_list_append(b->hoist && ir_reachable(b) && ir_is_movable(node) ? hoisted_place(b, node) : b->list, node);
    b->table_count += !*place;
    return *place = node;
}

static struct ir_node *probe_init(union probe *probe, enum ir_op op, enum ir_type type, struct ir_node *const *args,
                                  uint32_t count)
{
    memset(probe, 0, sizeof *probe);
    struct ir_node *node = &probe->node;
    node->op = op;
    node->type = type;
    node->arg_count = count;
    for (uint32_t i = 0; i < count; i++)
        node->args[i] = args[i];
    return node;
}

static struct ir_node *leaf(struct ir_builder *b, enum ir_op op, enum ir_type type, uint64_t bits)
{
    union probe probe;
    probe_init(&probe, op, type, NULL, 0)->bits = bits;
    return intern(b, &probe.node);
}

struct ir_node *ir_const(struct ir_builder *b, enum ir_type type, uint64_t bits)
{
    if (type == IR_VOID)
        job_fail(b->job, JIT_INVALID, "a value has no usable type");
    return leaf(b, IR_CONST, type, bits & ir_type_mask(type));
}

struct ir_node *ir_float(struct ir_builder *b, enum ir_type type, double value)
{
    if (!ir_type_is_float(type))
        job_fail(b->job, JIT_INVALID, "a float is needed, not %s", ir_type_name(type));
    return ir_const(b, type, ir_bits_from_double(type, value));
}

struct ir_node *ir_system(struct ir_builder *b, enum ir_system value)
{
    return leaf(b, IR_SYSTEM, value <= IR_SYSTEM_SCRATCH ? IR_I64 : IR_I32, value);
}

struct ir_node *ir_table(struct ir_builder *b, const void *data, uint32_t size)
{
    enum { RECENT = 64 }; /* bounds the search */
    struct ir_shader *shader = b->shader;
    for (uint32_t i = shader->tables.count; i-- > 0 && shader->tables.count - i < RECENT;)
        if (shader->tables.items[i].size == size && !memcmp(shader->tables.items[i].data, data, size))
            return leaf(b, IR_TABLE, IR_I64, i);
    JOB_PUSH(b->job, shader->tables) = (struct ir_table){memcpy(job_alloc_lasting(b->job, size, 1), data, size), size};
    return leaf(b, IR_TABLE, IR_I64, shader->tables.count - 1);
}

static void need(struct ir_builder *b, bool fits, enum ir_op op, const struct ir_node *operand)
{
    if (!fits)
        job_fail(b->job, JIT_INVALID, "an operand of type %s does not fit the operation '%s'",
                 ir_type_name(operand->type), ir_ops[op].name);
}

static void need_type(struct ir_builder *b, enum ir_op op, const struct ir_node *operand, enum ir_type type)
{
    need(b, operand->type == type, op, operand);
}

static bool is_number(enum ir_type type)
{
    return ir_type_is_int(type) || ir_type_is_float(type);
}

struct ir_node *ir_pure(struct ir_builder *b, enum ir_op op, enum ir_type type, unsigned flags,
                        struct ir_node *const *args)
{
    uint32_t count = ir_ops[op].arg_count;
    union probe probe;
    struct ir_node *node = probe_init(&probe, op, type, args, count);
    node->flags = flags;

    uint64_t bits[3] = {0};
    uint32_t constants = 0;
    for (; constants < count && ir_is_const(args[constants]); constants++)
        bits[constants] = args[constants]->bits;
    if (constants == count && op != IR_SELECT)
        return ir_const(b, type, ir_evaluate(op, type, args[count - 1]->type, bits));

    if (ir_has(node, IR_COMMUTES) && !ir_is_const(args[1]) && (ir_is_const(args[0]) || args[0]->id > args[1]->id)) {
        node->args[0] = args[1];
        node->args[1] = args[0];
    }
    struct ir_node *simpler = ir_simplify(b, op, type, node->args);
    return simpler ? simpler : intern(b, node);
}

static struct ir_node *arithmetic(struct ir_builder *b, enum ir_op op, struct ir_node *const *args, int count)
{
    enum ir_type type = args[0]->type;
    enum ir_typing typing = ir_ops[op].typing;
    bool floats = typing == IR_TYPING_FLOAT || typing == IR_TYPING_FLOAT_TEST;
    bool booleans = typing == IR_TYPING_BITS || typing == IR_TYPING_BITS_TEST;
    need(b, typing >= IR_TYPING_INT && count == ir_ops[op].arg_count, op, args[0]);
    need(b, floats ? ir_type_is_float(type) : ir_type_is_int(type) || (booleans && type == IR_BOOL), op, args[0]);
    for (int i = 0; i < count; i++)
        need_type(b, op, args[i], op >= IR_SDOT4 && op <= IR_SUDOT4 ? IR_I32 : type);
    unsigned flags = typing == IR_TYPING_FLOAT ? b->flags & IR_EXACT : 0;
    return ir_pure(b, op, typing >= IR_TYPING_INT_TEST ? IR_BOOL : type, flags, args);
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

struct ir_node *ir_select(struct ir_builder *b, struct ir_node *condition, struct ir_node *x, struct ir_node *y)
{
    need_type(b, IR_SELECT, condition, IR_BOOL);
    need(b, x->type == y->type && x->type != IR_VOID, IR_SELECT, y);
    return ir_pure(b, IR_SELECT, x->type, 0, (struct ir_node *[3]){condition, x, y});
}

static bool converts(enum ir_op op, enum ir_type to, enum ir_type from)
{
    switch (op) {
    case IR_BITCAST: return is_number(to) && ir_type_bits(to) == ir_type_bits(from);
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

struct ir_node *ir_convert(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *x)
{
    need(b, converts(op, type, x->type) || (op == IR_BITCAST && type == x->type), op, x);
    if (type == x->type)
        return x;
    if (x->type == IR_BOOL)
        return ir_select(b, x, ir_const(b, type, op == IR_ZEXT ? 1 : UINT64_MAX), ir_const(b, type, 0));
    if ((op == IR_ZEXT || op == IR_SEXT) && type < x->type)
        op = IR_TRUNC;
    unsigned flags = op == IR_F2U || op == IR_F2S ? IR_IN_RANGE : 0;
    return ir_pure(b, op, type, b->flags & flags, (struct ir_node *[3]){x});
}

struct ir_node *ir_ballot(struct ir_builder *b, struct ir_node *condition)
{
    need_type(b, IR_BALLOT, condition, IR_BOOL);
    return ir_equals(condition, 0) ? ir_u64(b, 0) : append(b, IR_BALLOT, IR_I64, &condition, 1);
}

struct ir_node *ir_shuffle(struct ir_builder *b, struct ir_node *x, struct ir_node *lane)
{
    need_type(b, IR_SHUFFLE, lane, IR_I32);
    need(b, x->type != IR_VOID, IR_SHUFFLE, x);
    if (x->type == IR_BOOL)
        return ir_op_imm(b, IR_NE, ir_shuffle(b, ir_zext(b, IR_I32, x), lane), 0);
    return ir_is_const(x) ? x : append(b, IR_SHUFFLE, x->type, (struct ir_node *[]){x, lane}, 2);
}

struct ir_node *ir_combine(struct ir_builder *b, enum ir_op op, struct ir_combine how, struct ir_node *x)
{
    if (x->type == IR_BOOL && ir_ops[how.op].typing == IR_TYPING_BITS)
        return ir_op_imm(b, IR_NE, ir_combine(b, op, how, ir_sext(b, IR_I32, x)), 0);
    need(b, ir_ops[how.op].typing == IR_TYPING_FLOAT ? ir_type_is_float(x->type) : ir_type_is_int(x->type), op, x);
    if (how.cluster && !is_power_of_two(how.cluster))
        job_fail(b->job, JIT_INVALID, "a cluster of %u invocations is not a power of two", how.cluster);
    struct ir_node *node = append(b, op, x->type, &x, 1);
    node->combine = how;
    return node;
}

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

static struct ir_node *access(struct ir_builder *b, enum ir_op op, struct ir_access how, unsigned flags,
                              struct ir_node *const *args, uint32_t count)
{
    how.epoch = 0;
    if (op == IR_LOAD && how.count == 1 && !(flags & (IR_VOLATILE | IR_WIDE))) {
        struct ir_node *known = read_table(b, how.type, how.stride, args);
        if (known)
            return known;
        union probe probe;
        struct ir_node *load = probe_init(&probe, op, how.type, args, count);
        load->flags = flags;
        load->access = how;
        load->access.epoch = b->epochs[how.space];
        return intern(b, load);
    }
    struct ir_node *node = append(b, op, op == IR_STORE || how.count > 1 ? IR_VOID : how.type, args, count);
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
        need_type(b, op, args[i], wanted);
    }
    if (!is_number(type))
        job_fail(b->job, JIT_INVALID, "memory cannot hold a value of type %s", ir_type_name(type));
    if (!address->stride)
        args[IR_INDEX] = ir_u32(b, 0);
    struct ir_access how = {MAX(address->stride, 1), address->object, address->space, type, 1, atomic};
    return access(b, op, how, address->flags, args, op == IR_LOAD ? 4 : op == IR_STORE ? 5 : 6);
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
    bool floats = op >= IR_ATOMIC_FADD && op <= IR_ATOMIC_FMAX;
    if (address->space == IR_SPACE_CONSTANT)
        job_fail(b->job, JIT_INVALID, "an atomic operation goes to read-only memory");
    need(b, op == IR_ATOMIC_EXCHANGE || floats == ir_type_is_float(value->type), IR_ATOMIC, value);
    comparand = comparand ? comparand : ir_const(b, value->type, 0);
    need_type(b, IR_ATOMIC, comparand, value->type);
    return access_at(b, IR_ATOMIC, value->type, op, address, (struct ir_node *[6]){[IR_VALUE] = value, comparand});
}

static void order_memory(struct ir_builder *b, enum ir_op op, uint64_t bits)
{
    append(b, op, IR_VOID, NULL, 0)->bits = bits;
    ir_forget_memory(b);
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
    need_type(b, IR_LOAD_LOCAL, cell, IR_I32);
    if (type == IR_VOID || (ir_is_const(cell) && cell->bits >= b->shader->locals.items[local].cell_count))
        return ir_const(b, type, 0);
    struct ir_node *node = append(b, IR_LOAD_LOCAL, type, &cell, 1);
    node->bits = local;
    return node;
}

void ir_store_local(struct ir_builder *b, uint32_t local, struct ir_node *cell, struct ir_node *value)
{
    need_type(b, IR_STORE_LOCAL, cell, IR_I32);
    need(b, value->type != IR_VOID, IR_STORE_LOCAL, value);
    if (!ir_is_const(cell) || cell->bits < b->shader->locals.items[local].cell_count)
        append(b, IR_STORE_LOCAL, IR_VOID, (struct ir_node *[]){cell, value}, 2)->bits = local;
}

struct ir_node *ir_local_address(struct ir_builder *b, uint32_t local, struct ir_node *cell, enum ir_type type)
{
    b->shader->locals.items[local].addressed = type;
    return ir_rebuild(b, &(struct ir_node){IR_LOCAL_ADDRESS, IR_I64, .arg_count = 1, .bits = local}, &cell);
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
    need_type(b, IR_STORE_LOCAL, value, variable.type);
    ir_store_local(b, variable.local, ir_u32(b, 0), value);
}

struct ir_node *ir_part(struct ir_builder *b, enum ir_type type, struct ir_node *whole, uint32_t position)
{
    struct ir_node *node = append(b, IR_PART, type, &whole, 1);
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
        need_type(b, IR_CALL, args[i], IR_I64);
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
    struct ir_node *first = ir_trunc(b, IR_I32, ir_ctz(b, ir_ballot(b, ir_bool(b, true))));
    struct ir_node *uniform[1 + IR_MAX_INVOKE_ARGS] = {ir_shuffle(b, function, first)};
    for (uint32_t i = 0; i < count; i++)
        uniform[1 + i] = ir_zext(b, IR_I64, ir_shuffle(b, args[i], first));
    ir_rebuild(b, &(struct ir_node){IR_INVOKE, .arg_count = 1 + count}, uniform);
}

struct ir_node *ir_rebuild(struct ir_builder *b, const struct ir_node *model, struct ir_node *const *args)
{
    if (ir_is_leaf(model))
        return leaf(b, model->op, model->type, model->bits);
    if (ir_has(model, IR_PURE))
        return ir_pure(b, model->op, model->type, model->flags, args);
    if (ir_has(model, IR_ACCESSES))
        return access(b, model->op, model->access, model->flags, args, model->arg_count);
    if (model->op == IR_LOAD_LOCAL)
        return ir_load_local(b, model->type, model->bits, args[0]);
    if (model->op == IR_STORE_LOCAL) {
        ir_store_local(b, model->bits, args[0], args[1]);
        return NULL;
    }
    struct ir_node *node = append(b, model->op, model->type, args, model->arg_count);
    node->flags = model->flags;
    node->bits = model->bits;
    if (ir_has_effect(node))
        ir_forget_memory(b);
    return node;
}
