/* Runs a loop several times, each for some of its sums, where all of them together would not fit the registers.
 *
 *   for k { x += a[k] * u; y += a[k] * v }   =>   for k { x += a[k] * u }; for k { y += a[k] * v }
 *
 * Each copy is the whole loop, but gives only some results, and what the others need is dead. That is right for a loop
 * that has no effects. It pays if loading again costs less than keeping the sums in memory. Needs the gang's width. */
#include "spirv_jit/analysis/addresses.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_COPIES = 16, MAX_ADDED_NODES = 20000, ROUNDS = 3 };

/* For one trip and one register, in quarters of a vector operation. */
enum { SCALAR_COST = 1, PLAIN_LOAD_COST = 2, VECTOR_COST = 4, OTHER_LOAD_COST = 16, SPILL_COST = 6 };

struct cutting {
    struct ir_rewrite r;
    const struct divergence *divergence;
    const struct movement *movements;
    uint16_t *wanted_by; /* by id: a bit for each copy that needs the value */
    uint8_t *copies;     /* by id: how many a loop gets, and which of them gives a result */
    uint32_t added;      /* nodes */
};

struct survey {
    struct cutting *c;
    const struct ir_node *loop;
    uint32_t nodes;
    uint64_t repeated_cost;
    bool must_stay_whole;
};

static uint32_t chunks_of(const struct ir_shader *shader)
{
    return divide_up(shader->info.gang_width, shader->job->target->lanes);
}

/* A part of the registers is left for what the sums are made of. */
static uint32_t registers_for_sums(const struct target *target)
{
    return target->registers - target->registers / 4 - 2;
}

static bool is_sum(const struct cutting *c, const struct ir_node *result)
{
    return c->r.live[result->id] && c->divergence[result->id].varying;
}

static void want(struct cutting *c, const struct ir_node *value, uint16_t copies)
{
    c->wanted_by[value->id] |= copies;
}

static void find_wanted(struct cutting *c, const struct ir_list *list, uint16_t all)
{
    ir_for_each_reverse (node, list) {
        for (unsigned i = 0; i < ir_list_count(node); i++)
            find_wanted(c, &node->region->lists[i], all);
        const struct ir_region *region = ir_has(node, IR_JUMP) ? node->target->region : NULL;
        for (uint32_t i = 0; i < node->arg_count; i++) {
            const struct ir_node *taker = !region               ? node
                                          : node->op == IR_EXIT ? region->results[i]
                                                                : region->parameters[i];
            want(c, node->args[i], ir_has(node, IR_CONSTRUCT) ? all : c->wanted_by[taker->id]);
        }
    }
}

static uint32_t cost_of(const struct cutting *c, const struct ir_node *node)
{
    if (!c->divergence[node->id].varying)
        return node->op == IR_LOAD ? PLAIN_LOAD_COST : SCALAR_COST;
    if (node->op != IR_LOAD && !ir_type_is_float(node->type) && c->movements[node->id].origin != ORIGIN_LOADED)
        return SCALAR_COST; /* an index, which a shape will replace */
    int32_t step = node->op == IR_LOAD ? address_movement(c->movements, node).step : 0;
    bool is_plain = step == 0 || step == (int32_t)ir_type_bytes(node->type);
    return chunks_of(c->r.from) * (node->op != IR_LOAD ? VECTOR_COST : is_plain ? PLAIN_LOAD_COST : OTHER_LOAD_COST);
}

static void look_at(struct ir_node *node, void *user)
{
    struct survey *s = user;
    bool leaves = node->op == IR_EXIT && construct_depth(node->target) < construct_depth(s->loop);
    s->must_stay_whole |= leaves || ir_has_effect(node) || node->op == IR_LOOP || node->op == IR_CALL ||
                          node->op == IR_CALL_FUNCTION || ir_has(node, IR_CROSS_LANE);
    s->nodes++;
}

static void weigh(struct ir_node *node, void *user)
{
    struct survey *s = user;
    uint16_t copies = s->c->wanted_by[node->id];
    if (copies && !movement_is_invariant(s->c->movements, node, s->loop))
        s->repeated_cost += (uint64_t)(__builtin_popcount(copies) - 1) * cost_of(s->c, node);
}

static void consider(struct ir_node *loop, void *user)
{
    struct cutting *c = user;
    if (loop->op != IR_LOOP || !c->r.live[loop->id] || c->divergence[loop->id].varying)
        return;
    const struct ir_region *region = loop->region;
    uint32_t sums = 0, chunks = chunks_of(c->r.from), room = registers_for_sums(c->r.job->target);
    for (uint32_t i = 0; i < region->result_count; i++)
        sums += is_sum(c, region->results[i]);
    uint32_t each = 1; /* a power of two cuts a tile into whole rows */
    while (each * 2 * chunks <= room)
        each *= 2;
    uint32_t copies = divide_up(sums, each);
    if (sums * chunks <= room + 2 || copies > MAX_COPIES)
        return;
    struct survey s = {.c = c, .loop = loop};
    ir_walk(&region->lists[0], look_at, &s);
    if (s.must_stay_whole || c->added + (uint64_t)s.nodes * copies > MAX_ADDED_NODES)
        return;

    for (uint32_t i = 0, sum = 0; i < region->result_count; i++) {
        const struct ir_node *result = region->results[i];
        c->copies[result->id] = is_sum(c, result) ? sum++ / each : 0;
        want(c, result, c->r.live[result->id] << c->copies[result->id]);
    }
    for (unsigned round = 0; round < ROUNDS; round++)
        find_wanted(c, &region->lists[0], low_bits(copies));
    ir_walk(&region->lists[0], weigh, &s);
    if (s.repeated_cost >= (uint64_t)(sums * chunks - room) * SPILL_COST)
        return;
    c->added += s.nodes * copies;
    c->copies[loop->id] = copies;
}

static bool visit(struct ir_rewrite *r, struct ir_node *loop)
{
    struct cutting *c = (struct cutting *)r;
    if (loop->op != IR_LOOP || !c->copies[loop->id])
        return false;
    const struct ir_region *region = loop->region;
    struct ir_node **values = JOB_NEW(r->job, struct ir_node *, region->result_count);
    for (uint32_t copy = 0; copy < c->copies[loop->id]; copy++) {
        ir_rewrite_copy(r, loop);
        for (uint32_t i = 0; i < region->result_count; i++)
            if (c->copies[region->results[i]->id] == copy)
                values[i] = r->map[region->results[i]->id];
    }
    for (uint32_t i = 0; i < region->result_count; i++)
        r->map[region->results[i]->id] = values[i];
    return true;
}

struct ir_shader *pass_cut_loops(struct ir_shader *shader)
{
    struct job *job = shader->job;
    if (!job_optimises(job, OPTIMISE_FISSION) || job->word_facts)
        return shader;
    struct cutting c = {.r = {.job = job, .from = shader, .visit = visit}};
    ir_find_live(shader, &c.r.live, &c.r.used);
    c.divergence = divergence_find(shader, GROUP_GANG);
    c.movements = addresses_find(shader, c.divergence);
    c.wanted_by = JOB_NEW(job, uint16_t, shader->node_count);
    c.copies = JOB_NEW(job, uint8_t, shader->node_count);
    ir_walk(shader->root->list, consider, &c);
    if (!c.added)
        return shader;
    ir_rewrite_begin(&c.r, shader);
    return ir_copy(ir_rewrite_all(&c.r));
}
