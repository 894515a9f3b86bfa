/* A value is followed as an interval, so `for (i = lid; i < 1024; i += 256)` has a trip count too. */
#include "spirv_jit/analysis/trips.h"

#include "spirv_jit/ir/evaluate.h"

enum { MAX_TRIPS = 1024, MAX_DEPTH = 5, MAX_COUNTERS = 8, MAX_TESTS = 3 };

struct interval {
    uint64_t low, high;
};

struct simulation {
    struct ir_rewrite *r;
    const struct ir_node *loop;
    struct counter {
        const struct ir_node *parameter;
        struct interval now;
        uint64_t max;
    } counters[MAX_COUNTERS];
    uint32_t counter_count;
};

static struct interval bounds_of(struct ir_node *node)
{
    uint64_t constant;
    const struct ir_node *rest = ir_split_constant(node, &constant);
    bool exact = !rest || rest->max <= ir_type_mask(node->type) - constant;
    return (struct interval){exact ? constant : 0, node->max};
}

static struct interval estimate(const struct simulation *s, struct ir_node *node, unsigned depth)
{
    for (uint32_t i = 0; i < s->counter_count; i++)
        if (s->counters[i].parameter == node)
            return s->counters[i].now;
    /* What is mapped from within the loop stems from an earlier copy of it. */
    if (node->list->depth <= s->loop->list->depth && s->r->map[node->id])
        return bounds_of(s->r->map[node->id]);
    if (ir_is_leaf(node) || !ir_has(node, IR_PURE) || node->op == IR_OPAQUE || depth > MAX_DEPTH)
        return bounds_of(node);

    struct interval args[3] = {0};
    uint64_t bits[3] = {0};
    bool known = true;
    enum ir_type from = node->type; /* of the last operand */
    for (uint32_t i = 0; i < node->arg_count; i++) {
        from = node->args[i]->type;
        args[i] = estimate(s, node->args[i], depth + 1);
        bits[i] = args[i].low;
        known &= args[i].low == args[i].high;
    }
    uint64_t mask = ir_type_mask(from);
    if (node->op == IR_SELECT)
        return args[0].low == args[0].high ? args[bits[0] ? 1 : 2] : bounds_of(node);
    if (known) {
        uint64_t value = ir_evaluate(node->op, node->type, from, bits);
        return (struct interval){value, value};
    }
    if (node->op == IR_ADD && args[0].high <= mask - args[1].high)
        return (struct interval){args[0].low + args[1].low, args[0].high + args[1].high};
    if (node->op == IR_ULT || (node->op == IR_SLT && MAX(args[0].high, args[1].high) <= mask / 2))
        return (struct interval){args[0].high < args[1].low, args[0].low < args[1].high};
    return bounds_of(node);
}

static void find_counters(struct simulation *s, const struct ir_node *node, unsigned depth)
{
    if (ir_has(node, IR_PURE) && depth <= MAX_DEPTH && node->list->depth > s->loop->list->depth)
        for (uint32_t i = 0; i < node->arg_count; i++)
            find_counters(s, node->args[i], depth + 1);
    if (node->op != IR_PARAMETER || node->target != s->loop || s->counter_count == MAX_COUNTERS)
        return;
    for (uint32_t i = 0; i < s->counter_count; i++)
        if (s->counters[i].parameter == node)
            return;
    s->counters[s->counter_count] = (struct counter){node, estimate(s, s->loop->args[node->position], 0)};
    s->counter_count++;
}

static bool simulate(struct simulation *s, struct trips *trips)
{
    const struct ir_node *repeat = ir_repeat_of(s->loop);
    for (trips->count = 0; trips->count <= MAX_TRIPS; trips->count++) {
        struct interval test = estimate(s, trips->test->args[0], 0), next[MAX_COUNTERS];
        if (test.low != test.high)
            return false;
        if (test.low == trips->leaves_if)
            return true;
        for (uint32_t i = 0; i < s->counter_count; i++) {
            s->counters[i].max = MAX(s->counters[i].max, s->counters[i].now.high);
            next[i] = estimate(s, repeat->args[s->counters[i].parameter->position], 0);
        }
        for (uint32_t i = 0; i < s->counter_count; i++)
            s->counters[i].now = next[i];
    }
    return false;
}

/* Whether the arm leaves the IF for good, while the other does nothing. */
static bool leaves(const struct ir_node *test, unsigned arm)
{
    const struct ir_list *other = &test->region->lists[1 - arm];
    return test->region->exit_count == 1 && other->first == test->region->exits;
}

bool trips_find(struct ir_rewrite *r, const struct ir_node *loop, struct trips *trips)
{
    unsigned tests = 0;
    ir_for_each (node, &loop->region->lists[0]) {
        if (node->op != IR_IF || !(leaves(node, 0) || leaves(node, 1)) || !ir_repeat_of(loop))
            continue;
        struct simulation s = {r, loop};
        *trips = (struct trips){.test = node, .leaves_if = leaves(node, 0)};
        find_counters(&s, node->args[0], 0);
        if (simulate(&s, trips)) {
            trips->maxima = JOB_NEW(r->job, uint64_t, loop->arg_count);
            for (uint32_t i = 0; i < loop->arg_count; i++)
                trips->maxima[i] = loop->region->parameters[i]->max;
            for (uint32_t i = 0; i < s.counter_count; i++)
                trips->maxima[s.counters[i].parameter->position] = s.counters[i].max;
            return true;
        }
        if (++tests == MAX_TESTS)
            break;
    }
    return false;
}
