/* LLVM splits a value's live range at each block that it crosses. A thousand values that are live across a thousand
 * branches take it as long as a million instructions would. */
#include "spirv_jit/llvm/live_ranges.h"

#include "spirv_jit/ir/target.h"

/* A position is the number of constructs that have begun, from 1. */
struct range {
    uint32_t first;
    uint32_t last; /* of the last use so far */
    uint32_t end;  /* of a construct's own code */
};

struct open_loop {
    const struct open_loop *outer;
    const struct range *range;
};

struct measuring {
    struct range *ranges; /* by id */
    uint32_t position;
    uint32_t chunks;
    uint64_t total;
};

static void define(struct measuring *m, const struct ir_node *value)
{
    m->ranges[value->id].first = m->ranges[value->id].last = m->position;
}

static void place_node(struct measuring *m, const struct ir_node *node)
{
    bool is_construct = ir_has(node, IR_CONSTRUCT);
    m->position += is_construct;
    define(m, node);
    for (uint32_t i = 0; node->op == IR_LOOP && i < node->arg_count; i++)
        define(m, node->region->parameters[i]);
    for (unsigned i = 0; i < ir_list_count(node); i++) {
        for (const struct ir_node *inner = node->region->lists[i].first; inner; inner = inner->next)
            place_node(m, inner);
    }
    m->ranges[node->id].end = m->position;
    for (uint32_t i = 0; is_construct && i < node->region->result_count; i++)
        define(m, node->region->results[i]);
}

/* A value from outside a loop is needed again on the next trip, so it lives to the loop's end. */
static void use(struct measuring *m, const struct ir_node *value, uint32_t position, const struct open_loop *loop)
{
    struct range *range = &m->ranges[value->id];
    for (; loop && loop->range->first > range->first; loop = loop->outer)
        position = loop->range->end;
    if (position > range->last) {
        m->total += (uint64_t)(position - range->last) * (ir_varies(value) ? m->chunks : 1);
        range->last = position;
    }
}

static void measure_node(struct measuring *m, const struct ir_node *node, const struct open_loop *loop)
{
    const struct range *range = &m->ranges[node->id];
    /* LLVM loads a vector constant before the outermost loop, which is position 0. A scalar one needs no register. */
    for (uint32_t i = 0; i < node->arg_count; i++) {
        if (!ir_is_const(node->args[i]) || ir_varies(node))
            use(m, node->args[i], range->first, loop);
    }
    const struct open_loop own = {loop, range};
    for (unsigned i = 0; i < ir_list_count(node); i++) {
        for (const struct ir_node *inner = node->region->lists[i].first; inner; inner = inner->next)
            measure_node(m, inner, node->op == IR_LOOP ? &own : loop);
    }
}

uint64_t live_ranges_total(const struct ir_shader *shader)
{
    struct measuring m = {
        .ranges = JOB_NEW(shader->job, struct range, shader->node_count),
        .chunks = (uint32_t)divide_up(shader->info.gang_width, shader->job->target->lanes),
    };
    place_node(&m, shader->root);
    measure_node(&m, shader->root, NULL);
    return m.total;
}
