/* Tells a loop that retries a compare-and-swap from one that waits with it.
 *
 *   do { expected = old; old = atomicCompSwap(p, expected, f(expected)); } while (old != expected);
 *
 * The loop's conditions are evaluated on the assumption that each such swap succeeds. If it cannot then go on for more
 * than one further trip, it does not wait. */
#include "spirv_jit/analysis/waits.h"

/* What a boolean may be, as a set. For a construct, anything but UNREACHED says that its end can be reached. */
enum truth { UNREACHED, MAY_BE_FALSE, MAY_BE_TRUE, EITHER };

struct evaluation {
    const struct ir_node *loop;
    uint8_t *truths; /* by id */
    bool repeats;
};

/* What is just read */

/* The only value that a construct gives but for constants, as an access to an image does when it is in bounds. */
static const struct ir_node *only_source(const struct ir_node *result)
{
    const struct ir_node *source = NULL;
    for (const struct ir_node *exit = result->target->region->exits; exit; exit = exit->next_exit) {
        if (ir_is_const(exit->args[result->position]))
            continue;
        if (source)
            return NULL;
        source = exit->args[result->position];
    }
    return source;
}

static const struct ir_node *origin_of(const struct ir_node *value)
{
    const struct ir_node *source = value->op == IR_BITCAST  ? value->args[0]
                                   : value->op == IR_RESULT ? only_source(value)
                                                            : NULL;
    return source ? origin_of(source) : value;
}

static bool is_swap(const struct ir_node *node)
{
    return node->op == IR_ATOMIC && node->access.atomic == IR_ATOMIC_COMPARE_EXCHANGE;
}

/* The swap whose result a comparison holds against what it expected, or NULL. */
static const struct ir_node *swap_tested_by(const struct ir_node *test)
{
    for (unsigned i = 0; i < 2 && (test->op == IR_EQ || test->op == IR_NE || test->op == IR_FEQ); i++) {
        const struct ir_node *swap = origin_of(test->args[i]);
        if (is_swap(swap) && origin_of(swap->args[IR_COMPARAND]) == origin_of(test->args[1 - i]))
            return swap;
    }
    return NULL;
}

static bool is_within(const struct evaluation *e, const struct ir_node *node)
{
    return node->list->depth > e->loop->list->depth;
}

static bool reads_same_place(const struct evaluation *e, const struct ir_node *read, const struct ir_node *swap)
{
    bool is_same = (read->op == IR_LOAD || read->op == IR_ATOMIC) && read->access.stride == swap->access.stride;
    for (unsigned i = 0; is_same && i < IR_VALUE; i++)
        is_same = read->args[i] == swap->args[i];
    return is_same && is_within(e, read);
}

static bool expects_what_was_read(const struct evaluation *e, const struct ir_node *swap)
{
    const struct ir_node *expected = origin_of(swap->args[IR_COMPARAND]);
    if (expected->op == IR_PARAMETER && expected->target == e->loop)
        expected = origin_of(ir_repeat_of(e->loop)->args[expected->position]);
    if (expected->op == IR_SELECT && swap_tested_by(expected->args[0]) == swap) /* the choice after a failure */
        expected = origin_of(expected->args[expected->args[0]->op == IR_NE ? 1 : 2]);
    return reads_same_place(e, expected, swap);
}

/* The evaluation */

static enum truth truth_of(const struct evaluation *e, const struct ir_node *value)
{
    if (value->type == IR_BOOL && ir_is_const(value))
        return value->bits ? MAY_BE_TRUE : MAY_BE_FALSE;
    return value->type == IR_BOOL && is_within(e, value) ? e->truths[value->id] : EITHER;
}

static enum truth evaluate(const struct evaluation *e, const struct ir_node *node)
{
    const struct ir_node *swap = swap_tested_by(node);
    if (swap && expects_what_was_read(e, swap))
        return node->op == IR_NE ? MAY_BE_FALSE : MAY_BE_TRUE;
    if (node->op != IR_SELECT && node->op != IR_AND && node->op != IR_OR && node->op != IR_XOR)
        return EITHER;
    enum truth x = truth_of(e, node->args[0]), y = truth_of(e, node->args[1]);
    switch (node->op) {
    case IR_SELECT: return (x & MAY_BE_TRUE ? y : 0) | (x & MAY_BE_FALSE ? truth_of(e, node->args[2]) : 0);
    case IR_AND: return (x & y & MAY_BE_TRUE) | ((x | y) & MAY_BE_FALSE);
    case IR_OR: return ((x | y) & MAY_BE_TRUE) | (x & y & MAY_BE_FALSE);
    default: return x == EITHER || y == EITHER ? EITHER : x == y ? MAY_BE_FALSE : MAY_BE_TRUE;
    }
}

static void set_all(struct evaluation *e, struct ir_node *const *values, uint32_t count, enum truth truth)
{
    for (uint32_t i = 0; i < count; i++)
        e->truths[values[i]->id] = truth;
}

static void follow_list(struct evaluation *e, const struct ir_list *list);

static void follow_arm(struct evaluation *e, const struct ir_list *arm, enum truth taken_if)
{
    const struct ir_node *condition = arm->owner->args[0];
    enum truth outside = truth_of(e, condition);
    e->truths[condition->id] = taken_if;
    if (outside & taken_if)
        follow_list(e, arm);
    e->truths[condition->id] = outside;
}

static void follow_construct(struct evaluation *e, const struct ir_node *node)
{
    e->truths[node->id] = UNREACHED;
    set_all(e, node->region->results, node->region->result_count, UNREACHED);
    set_all(e, node->region->parameters, node->op == IR_LOOP ? node->arg_count : 0, EITHER);
    for (unsigned arm = 0; arm < ir_list_count(node); arm++) {
        if (node->op == IR_IF)
            follow_arm(e, &node->region->lists[arm], arm ? MAY_BE_FALSE : MAY_BE_TRUE);
        else
            follow_list(e, &node->region->lists[arm]);
    }
}

static void follow_list(struct evaluation *e, const struct ir_list *list)
{
    ir_for_each (node, list) {
        if (ir_has(node, IR_CONSTRUCT)) {
            follow_construct(e, node);
            if (e->truths[node->id] == UNREACHED)
                return;
        } else if (node->op == IR_EXIT) {
            e->truths[node->target->id] = EITHER;
            for (uint32_t i = 0; i < node->arg_count; i++)
                e->truths[node->target->region->results[i]->id] |= truth_of(e, node->args[i]);
        } else if (node->op == IR_REPEAT) {
            e->repeats |= node->target == e->loop;
        } else if (node->type == IR_BOOL) {
            e->truths[node->id] = evaluate(e, node);
        }
    }
}

bool loop_only_retries(const struct ir_node *loop, uint8_t *truths)
{
    struct evaluation e = {loop, truths};
    const struct ir_node *repeat = ir_repeat_of(loop);
    set_all(&e, loop->region->parameters, loop->arg_count, EITHER);
    follow_list(&e, &loop->region->lists[0]);
    if (!e.repeats)
        return true;

    /* A flag such as `done` ends the loop only in the next trip. */
    for (uint32_t i = 0; i < loop->arg_count; i++)
        if (repeat->args[i]->op != IR_PARAMETER)
            truths[loop->region->parameters[i]->id] = truth_of(&e, repeat->args[i]);
    e.repeats = false;
    follow_list(&e, &loop->region->lists[0]);
    return !e.repeats;
}
