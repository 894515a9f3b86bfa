/* Makes nodes: reuses an equal one where there is one, and finds each its place. */
#include <string.h>

#include "spirv_jit/ir/builder_private.h"

enum { PAYLOAD_BYTES = sizeof(struct ir_access) };

/* Towards IR_MAX_OPERATIONS. A lookup counts too, or a module could spend unbounded time on values that exist. */
enum { LOOKUP_WEIGHT = 1, NODE_WEIGHT = 16, ACCESS_WEIGHT = 8 * NODE_WEIGHT };

static void weigh(struct ir_builder *b, uint32_t weight)
{
    if (b->job->generation == 0 && (b->weight += weight) > IR_MAX_OPERATIONS * NODE_WEIGHT)
        job_fail(b->job, JIT_UNSUPPORTED, "the shader has more than %d operations after inlining", IR_MAX_OPERATIONS);
}

void ir_need_room_for(struct job *job, uint64_t node_count)
{
    if (node_count > IR_MAX_NODES)
        job_fail(job, JIT_UNSUPPORTED, "the shader grows to more than %d operations", IR_MAX_NODES);
}

struct ir_node *ir_node_create(struct ir_builder *b, enum ir_op op, enum ir_type type, uint32_t arg_count)
{
    ir_need_room_for(b->job, b->shader->node_count + 1);
    weigh(b, ir_ops[op].properties & IR_ACCESSES ? ACCESS_WEIGHT : NODE_WEIGHT);
    struct ir_node *node = job_alloc(b->job, 1, sizeof *node + arg_count * sizeof(struct ir_node *));
    node->op = op;
    node->type = type;
    node->id = b->shader->node_count++;
    node->source = b->job->source;
    node->arg_count = arg_count;
    ir_range_reset(node);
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

struct ir_node *ir_append(struct ir_builder *b, enum ir_op op, enum ir_type type, struct ir_node *const *args,
                          uint32_t count)
{
    struct ir_node *node = ir_node_create(b, op, type, count);
    for (uint32_t i = 0; i < count; i++)
        node->args[i] = args[i];
    ir_range_derive(b->shader, node);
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

struct ir_node *ir_intern(struct ir_builder *b, const struct ir_node *probe)
{
    if (b->table_count * 2 >= b->table_size)
        grow_table(b);
    struct ir_node **place = find_place(b, probe);
    bool may_reuse = ir_is_leaf(probe) || job_optimises(b->job, OPTIMISE_REUSE);
    if (*place && (*place)->list->open && may_reuse) {
        weigh(b, LOOKUP_WEIGHT);
        return *place;
    }

    struct ir_node *node = ir_node_create(b, probe->op, probe->type, probe->arg_count);
    node->flags = probe->flags;
    memcpy(&node->access, &probe->access, PAYLOAD_BYTES);
    for (uint32_t i = 0; i < probe->arg_count; i++)
        node->args[i] = probe->args[i];
    ir_range_derive(b->shader, node);
    if (node->max == 0 && !ir_is_const(node))
        return ir_const(b, node->type, 0);

    bool hoists = b->hoist && ir_reachable(b) && ir_is_movable(node);
    if (ir_is_leaf(node))
        node->list = &b->outside;
    else
        ir_list_append(hoists ? hoisted_place(b, node) : b->list, node);
    b->table_count += !*place;
    return *place = node;
}

struct ir_node *ir_probe(union ir_probe *probe, enum ir_op op, enum ir_type type, struct ir_node *const *args,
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

struct ir_node *ir_leaf(struct ir_builder *b, enum ir_op op, enum ir_type type, uint64_t bits)
{
    union ir_probe probe;
    ir_probe(&probe, op, type, NULL, 0)->bits = bits;
    return ir_intern(b, &probe.node);
}
