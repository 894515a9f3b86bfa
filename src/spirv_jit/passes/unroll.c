/* Unrolls loops with a known trip count, above all where that lets a private array become values, or makes a
 * divisor a constant.
 *
 *   for (i = 0; i < 2; i++) a[i] = f(i)   =>   a[0] = f(0); a[1] = f(1)
 *
 * A loop that stays learns the range of its counter, which spares bounds checks. Needs SSA. */
#include "spirv_jit/analysis/trips.h"
#include "spirv_jit/ir/notes.h"
#include "spirv_jit/passes/passes.h"

/* Budgets are in quarters of a vector operation. */
enum {
    INTEGER_WEIGHT = 1,
    FLOAT_WEIGHT = 4,
    ACCESS_WEIGHT = 8,
    CALL_WEIGHT = 64,
    SHADOWED_WEIGHT = 2048, /* an access that check mode follows is slow to compile, and gains nothing */
    BUDGET_PLAIN = 256,
    BUDGET_ASKED = 768,
    BUDGET_FOR_CONSTANTS = 8192,
    BUDGET_SHADER = 128 * 1024,
    MAX_ARRAY_CELLS = 48, /* a larger one would only move from scratch to the stack, at a great cost in code */
};

enum { MAX_SEARCH_DEPTH = 16 };

struct loop {
    uint64_t weight;      /* of its body, with the loops in it as they will probably end up */
    bool gives_constants; /* a divisor, or a cell of a small local, depends on its parameters */
    bool unrolling;       /* or being rotated */
    bool condition;       /* of the test, in the copy that is being made */
    struct ir_node *test;
    struct ir_node **next; /* the values that the last copy repeated with */
};

struct unrolling {
    struct ir_rewrite r;
    struct loop **loops; /* by old id */
    bool *wanted;        /* by old id */
    uint64_t spent;
};

static void want_constant(struct unrolling *u, const struct ir_node *node, unsigned depth)
{
    if (u->wanted[node->id] || depth > MAX_SEARCH_DEPTH)
        return;
    u->wanted[node->id] = true;
    if (node->op == IR_PARAMETER && node->target->op == IR_LOOP)
        u->loops[node->target->id]->gives_constants = true;
    for (uint32_t i = 0; ir_has(node, IR_PURE) && i < node->arg_count; i++)
        want_constant(u, node->args[i], depth + 1);
}

static uint64_t budget(const struct unrolling *u, const struct ir_node *node)
{
    if (!job_optimises(u->r.job, OPTIMISE_UNROLL) || (node->flags & IR_KEEP_ROLLED))
        return 0;
    if (u->loops[node->id]->gives_constants)
        return BUDGET_FOR_CONSTANTS;
    return node->flags & IR_UNROLL ? BUDGET_ASKED : BUDGET_PLAIN;
}

static bool worth_unrolling(const struct unrolling *u, const struct ir_node *node, const struct trips *trips)
{
    return trips->count * u->loops[node->id]->weight <= budget(u, node) || (trips->count <= 1 && budget(u, node));
}

/* Whether it touches a local that routines are given, and that therefore stays in memory. */
static bool touches_lent_local(const struct unrolling *u, const struct ir_node *node)
{
    return ir_has(node, IR_ON_LOCAL) && u->r.from->locals.items[node->bits].addressed;
}

static uint64_t weight_of(const struct unrolling *u, const struct ir_node *node)
{
    if (ir_has(node, IR_JUMP) || ir_is_constant_load(node))
        return 0;
    if (ir_has(node, IR_ACCESSES) && node->access.space != IR_SPACE_CONSTANT && job_checks(u->r.job, CHECK_SHADOWED))
        return SHADOWED_WEIGHT;
    if (node->op == IR_CALL_FUNCTION)
        return CALL_WEIGHT + (uint64_t)node->arg_count * ACCESS_WEIGHT;
    bool touches_cell = node->op == IR_LOAD_LOCAL || node->op == IR_STORE_LOCAL;
    if (ir_has(node, IR_ACCESSES | IR_CROSS_LANE) || node->op == IR_CALL ||
        (touches_cell && touches_lent_local(u, node)))
        return ACCESS_WEIGHT;
    return ir_type_is_float(node->type) && !touches_cell ? FLOAT_WEIGHT : INTEGER_WEIGHT;
}

static void find_wanted_constants(struct unrolling *u, const struct ir_node *node)
{
    bool could_become_values = ir_has(node, IR_ON_LOCAL) && node->arg_count && !touches_lent_local(u, node) &&
                               u->r.from->locals.items[node->bits].cell_count <= MAX_ARRAY_CELLS;
    if (could_become_values)
        want_constant(u, node->args[0], 0);
    if (ir_divides(node->op))
        want_constant(u, node->args[1], 0);
}

static uint64_t weigh(struct unrolling *u, const struct ir_list *list)
{
    uint64_t weight = 0;
    ir_for_each (node, list) {
        if (node->op == IR_LOOP) {
            struct loop *loop = u->loops[node->id] = JOB_NEW(u->r.job, struct loop, 1);
            struct trips trips;
            loop->weight = weigh(u, &node->region->lists[0]);
            bool unrolls = trips_find(&u->r, node, &trips) && worth_unrolling(u, node, &trips);
            weight += loop->weight * (unrolls ? trips.count : 1);
            continue;
        }
        for (unsigned i = 0; i < ir_list_count(node); i++)
            weight += weigh(u, &node->region->lists[i]);
        find_wanted_constants(u, node);
        weight += weight_of(u, node);
    }
    return weight;
}

static void unroll(struct unrolling *u, struct ir_node *node, const struct trips *trips)
{
    struct ir_rewrite *r = &u->r;
    struct loop *loop = u->loops[node->id];
    loop->unrolling = true;
    loop->test = trips->test;
    loop->next = ir_mapped_args(r, node);
    r->map[node->id] = ir_block_begin(r->b);
    for (uint32_t trip = 0; trip <= trips->count; trip++) {
        for (uint32_t i = 0; i < node->arg_count; i++)
            r->map[node->region->parameters[i]->id] = loop->next[i];
        bool leaves = trip == trips->count;
        loop->condition = leaves ? trips->leaves_if : !trips->leaves_if;
        ir_rewrite_list(r, &node->region->lists[0]);
    }
    loop->unrolling = false;
    ir_rewrite_end(r, node);
}

static bool tests_first(const struct unrolling *u, const struct trips *trips)
{
    for (const struct ir_node *node = trips->test->prev; node; node = node->prev)
        if (u->r.live[node->id] && !ir_is_movable(node))
            return false;
    return trips->count > 0;
}

/* The first test is known to pass, so the test can follow the body. Then no counter is ever past its range. */
static void rotate(struct unrolling *u, struct ir_node *node, const struct trips *trips)
{
    struct ir_rewrite *r = &u->r;
    struct loop *loop = u->loops[node->id];
    struct ir_node *const *parameters = node->region->parameters;
    ir_rewrite_loop_begin(r, node);
    struct ir_node **kept = JOB_NEW(r->job, struct ir_node *, node->arg_count);
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (ir_rewrite_keeps(r, parameters[i]))
            ir_range_assume(r->b->shader, r->map[parameters[i]->id], ir_at_most(trips->maxima[i]));
    loop->unrolling = true;
    loop->test = trips->test;
    loop->condition = !trips->leaves_if;
    loop->next = NULL;
    ir_rewrite_list(r, &node->region->lists[0]);
    loop->unrolling = false;

    for (uint32_t i = 0, count = 0; loop->next && i < node->arg_count; i++)
        if (ir_rewrite_keeps(r, parameters[i]))
            kept[count++] = r->map[parameters[i]->id] = loop->next[i];
    for (struct ir_node *head = trips->test->list->first; head != trips->test->next; head = head->next)
        ir_rewrite_node(r, head);
    ir_repeat_with(r->b, kept);
    ir_rewrite_end(r, node);
}

static bool visit_loop(struct unrolling *u, struct ir_node *node)
{
    struct trips trips;
    if (!trips_find(&u->r, node, &trips))
        return false;
    if (worth_unrolling(u, node, &trips) && u->spent < BUDGET_SHADER) {
        uint64_t spent = u->spent + (trips.count + 1) * u->loops[node->id]->weight;
        unroll(u, node, &trips);
        u->spent = MAX(u->spent, spent);
        return true;
    }
    if (!tests_first(u, &trips) || !job_optimises(u->r.job, OPTIMISE_ROTATE))
        return false;
    rotate(u, node, &trips);
    return true;
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct unrolling *u = (struct unrolling *)r;
    struct loop *around = u->loops[node->list->owner->id];
    if (node->op == IR_LOOP)
        return visit_loop(u, node);
    if (around && around->unrolling && node->op == IR_REPEAT) {
        around->next = ir_mapped_args(r, node);
    } else if (around && around->unrolling && node == around->test) {
        r->map[node->id] = ir_block_begin(r->b);
        ir_rewrite_list(r, &node->region->lists[around->condition ? 0 : 1]);
        ir_rewrite_end(r, node);
    } else {
        return false;
    }
    return true;
}

struct ir_shader *pass_unroll(struct ir_shader *shader)
{
    struct unrolling u = {.r.visit = visit};
    ir_rewrite_begin(&u.r, shader);
    u.loops = JOB_NEW(u.r.job, struct loop *, shader->node_count);
    u.wanted = JOB_NEW(u.r.job, bool, shader->node_count);
    weigh(&u, shader->root->list);
    return ir_rewrite_all(&u.r);
}
