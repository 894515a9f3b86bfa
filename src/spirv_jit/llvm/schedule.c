/* The order of straight code, chosen for few registers.
 *
 * A value is made either where the source makes it or just before it is first wanted. And writing each operation for
 * all chunks in turn gives the CPU independent work, but where registers would run out the code is written for a few
 * chunks at a time. */
#include "spirv_jit/llvm/emit.h"

enum { SPARE_REGISTERS = 3 }; /* for constants and temporaries */
enum { MIN_GROUP = 2 }; /* of chunks: one alone leaves the CPU waiting for results, which costs more than spills */

/* Longer code is cut into pieces, since LLVM's time grows with the square of a block's length, and place_on_demand's
 * stack with a piece's. */
enum { MAX_BLOCK_CHUNKS = 8192 };

struct use {
    uint32_t count;             /* of the live nodes that take the value */
    uint32_t within;            /* of those in the same straight code */
    uint32_t pending;           /* while an order is measured: of those that are still to come */
    const struct ir_node *code; /* the first node of the straight code that makes it */
    bool placed;
};

struct order {
    const struct ir_node **nodes;
    uint32_t count;
};

static void count_uses(struct ir_node *node, void *user)
{
    struct emitter *e = user;
    for (uint32_t i = 0; e->live[node->id] && i < node->arg_count; i++)
        e->uses[node->args[i]->id].count++;
}

void emit_find_uses(struct emitter *e)
{
    e->uses = JOB_NEW(e->job, struct use, e->shader->node_count);
    ir_walk(e->shader->root->list, count_uses, e);
}

/* Whether one chunk of the node needs only the same chunk of others, and it can move among its like. */
static bool is_lanewise(const struct emitter *e, const struct ir_node *node)
{
    bool is_plain_load = ir_has(node, IR_LOADS) && !(node->flags & IR_VOLATILE);
    return (ir_has(node, IR_PURE) || node->op == IR_PART || is_plain_load) && job_optimises(e->job, OPTIMISE_SCHEDULE);
}

static uint32_t registers_of(const struct emitter *e, const struct ir_node *node)
{
    return node->type != IR_VOID && (emit_varies(e, node) || ir_type_is_float(node->type));
}

/* The most values of the code that are needed at once. */
static uint32_t pressure_of(struct emitter *e, const struct order *order)
{
    uint32_t now = 0, most = 0;
    for (uint32_t n = 0; n < order->count; n++) {
        const struct ir_node *node = order->nodes[n];
        struct use *own = &e->uses[node->id];
        for (uint32_t i = 0; i < node->arg_count; i++) {
            struct use *use = &e->uses[node->args[i]->id];
            if (use->code == own->code && !--use->pending)
                now -= registers_of(e, node->args[i]);
        }
        own->pending = own->count;
        now += registers_of(e, node);
        most = MAX(most, now);
    }
    return most;
}

static void place_on_demand(struct emitter *e, const struct ir_node *node, struct order *order)
{
    struct use *own = &e->uses[node->id];
    own->placed = true;
    /* Last argument first: that is where a chain of multiply-adds continues. */
    for (uint32_t i = node->arg_count; i-- > 0;)
        if (e->uses[node->args[i]->id].code == own->code && !e->uses[node->args[i]->id].placed)
            place_on_demand(e, node->args[i], order);
    order->nodes[order->count++] = node;
}

static void emit_straight(struct emitter *e, const struct ir_node *first, const struct ir_node *end, uint32_t count)
{
    struct order source = {JOB_NEW(e->job, const struct ir_node *, count)};
    struct order demand = {JOB_NEW(e->job, const struct ir_node *, count)};
    for (const struct ir_node *node = first; node != end; node = node->next) {
        if (!e->live[node->id])
            continue;
        source.nodes[source.count++] = node;
        e->uses[node->id].code = first;
        for (uint32_t i = 0; i < node->arg_count; i++)
            e->uses[node->args[i]->id].within += e->uses[node->args[i]->id].code == first;
    }
    for (uint32_t n = 0; n < count; n++) {
        const struct use *use = &e->uses[source.nodes[n]->id];
        if (use->within < use->count && !use->placed)
            place_on_demand(e, source.nodes[n], &demand);
    }
    uint32_t source_pressure = pressure_of(e, &source), demand_pressure = pressure_of(e, &demand);
    uint32_t registers = e->target->registers - SPARE_REGISTERS, group = e->chunk_count;
    bool on_demand = demand_pressure < source_pressure && source_pressure * group > registers;
    const struct order *order = on_demand ? &demand : &source;
    while (group > MIN_GROUP && group * (on_demand ? demand_pressure : source_pressure) > registers)
        group /= 2;

    for (e->first_chunk = 0; e->first_chunk < e->chunk_count; e->first_chunk += group) {
        e->end_chunk = e->first_chunk + group;
        for (uint32_t n = 0; n < order->count; n++)
            if (!e->first_chunk || emit_varies(e, order->nodes[n]))
                emit_node(e, order->nodes[n]);
    }
    e->first_chunk = 0;
    e->end_chunk = e->chunk_count;
}

void emit_list(struct emitter *e, const struct ir_list *list)
{
    const struct ir_node *first = list->first;
    uint32_t count = 0, chunks = 0;
    ir_for_each (node, list) {
        chunks += e->live[node->id] ? e->chunk_count : 0;
        if (chunks > MAX_BLOCK_CHUNKS) {
            if (count)
                emit_straight(e, first, node, count);
            emit_lasting_block(e);
            first = node;
            count = chunks = 0;
        }
        if (!e->live[node->id] || is_lanewise(e, node)) {
            count += e->live[node->id];
            continue;
        }
        if (count)
            emit_straight(e, first, node, count);
        emit_node(e, node);
        first = node->next;
        count = 0;
    }
}
