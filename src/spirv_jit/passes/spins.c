/* A read *spins* if its loop may go round for ever, reading the same place, until another invocation writes there.
 *
 *   while (atomicOr(flag[k], 0) == 0) {}                  spins
 *   for (i = 0; i < n && atomicOr(found, 0) == 0; i++)    ends by itself
 *   while ((p = atomicOr(parent[x], 0)) != x) x = p;      moves on in each trip
 *
 * The `waits` pass makes all three yield, since to miss a wait is a hang. A report must be surer. */
#include "spirv_jit/passes/spins.h"

#include "spirv_jit/ir/notes.h"

enum { MOST_DEPTH = 8 };

struct marking {
    struct job *job;
    const struct waits *waits;
};

static bool is_outside(const struct ir_node *value, const struct ir_node *loop)
{
    return ir_is_leaf(value) || value->list->depth <= loop->list->depth;
}

/* Whether some path gives the parameter's own value as `next`. */
static bool may_keep(const struct ir_node *parameter, const struct ir_node *next, unsigned depth)
{
    if (next == parameter || depth == MOST_DEPTH)
        return next == parameter;
    if (next->op == IR_SELECT)
        return may_keep(parameter, next->args[1], depth + 1) || may_keep(parameter, next->args[2], depth + 1);
    const struct ir_node *exit = next->op == IR_RESULT ? next->target->region->exits : NULL;
    for (unsigned tried = 0; exit && tried < 4; exit = exit->next_exit, tried++)
        if (may_keep(parameter, exit->args[next->position], depth + 1))
            return true;
    return false;
}

/* Whether the value may be the same in the loop's next trip, as far as its arithmetic shows. */
static bool may_stay(const struct ir_node *value, const struct ir_node *loop, unsigned depth)
{
    if (is_outside(value, loop) || ir_is_constant_load(value))
        return true;
    if (value->op == IR_PARAMETER)
        return value->target == loop && may_keep(value, ir_repeat_of(loop)->args[value->position], 0);
    bool is_plain_load = value->op == IR_LOAD && !(value->flags & IR_VOLATILE);
    bool stays = (ir_has(value, IR_PURE) || is_plain_load) && depth < MOST_DEPTH;
    for (uint32_t i = 0; stays && i < value->arg_count; i++)
        stays = may_stay(value->args[i], loop, depth + 1);
    return stays;
}

/* Whether a condition compares a value that takes a step in each of the loop's trips. */
static bool tests_counter(const struct ir_node *value, const struct ir_node *loop, unsigned depth)
{
    if (value->op == IR_PARAMETER)
        return value->target == loop && ir_step_of(value) && may_stay(ir_step_of(value), loop, 0);
    bool looks_through = value->type == IR_BOOL || value->op == IR_ADD;
    for (uint32_t i = 0; looks_through && ir_has(value, IR_PURE) && depth < MOST_DEPTH && i < value->arg_count; i++)
        if (tests_counter(value->args[i], loop, depth + 1))
            return true;
    return false;
}

struct counter_search {
    const struct ir_node *loop;
    bool is_found;
};

static void look_for_counter(struct ir_node *node, void *user)
{
    struct counter_search *search = user;
    search->is_found |= node->op == IR_IF && tests_counter(node->args[0], search->loop, 0);
}

static bool spins(const struct marking *m, const struct ir_node *read)
{
    const struct ir_node *loop = ir_loop_around(read);
    if (!m->waits->nodes[loop->id].may_wait || !may_stay(read->args[IR_INDEX], loop, 0) ||
        !may_stay(read->args[IR_OFFSET], loop, 0) || !may_stay(read->args[IR_BASE], loop, 0))
        return false;
    struct counter_search search = {loop};
    ir_walk(&loop->region->lists[0], look_for_counter, &search);
    return !search.is_found;
}

static void mark(struct ir_node *node, void *user)
{
    const struct marking *m = user;
    if (m->waits->nodes[node->id].is_watched && ir_has(node, IR_ACCESSES) && ir_comes_from(m->job, node, WORD_ATOMIC))
        m->job->word_facts[node->source] |= (SITE_ENDS_LOOP | (spins(m, node) ? SITE_SPINS : 0)) << WORD_TRAITS_SHIFT;
}

void spins_mark(const struct ir_shader *shader, const struct waits *waits)
{
    if (shader->job->word_facts)
        ir_walk(shader->root->list, mark, &(struct marking){shader->job, waits});
}
