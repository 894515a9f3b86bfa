/* Runs a short loop whose trip count only the dispatch knows in strips of four trips, if it walks along an array.
 *
 *   for (k = 0; k < n; k++) sum += a[row * n + k]   =>   for (k = 0; k + 3 < n; k += 4) { four copies }; the old loop
 *
 * The four loads then make a run: one bounds check, and where each lane walks its own row, one transposition in place
 * of four gathers. Needs uniform counters. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/divergence.h"
#include "spirv_jit/passes/passes.h"

enum { STRIP = 4, MAX_BODY = 40, MAX_LOOPS = 4, MAX_TERMS = 4, MAX_ELEMENT_BYTES = 4 };

struct stripping {
    struct ir_rewrite r;
    const struct divergence *divergence;
    uint32_t loops;
};

/* The loop goes on while `counter < end`, and the counter rises by one. */
struct count {
    struct ir_node *test, *counter, *end;
    enum ir_op less;
};

static bool is_invariant(const struct ir_node *loop, const struct ir_node *value, unsigned depth)
{
    if (value->list->depth <= loop->list->depth)
        return true;
    bool invariant = ir_is_movable(value) && depth < MAX_TERMS;
    for (uint32_t i = 0; invariant && i < value->arg_count; i++)
        invariant = is_invariant(loop, value->args[i], depth + 1);
    return invariant;
}

static bool find_count(const struct stripping *s, const struct ir_node *loop, struct count *count)
{
    struct ir_node *test = loop->region->lists[0].first;
    while (!s->r.live[test->id] || ir_is_movable(test))
        test = test->next;
    if (test->op != IR_IF || test->region->exit_count != 1)
        return false;
    const struct ir_node *less = test->args[0];
    bool negated = less->op == IR_XOR && ir_equals(less->args[1], 1);
    less = negated ? less->args[0] : less;
    if (test->region->lists[negated].first != test->region->exits)
        return false;
    if ((less->op != IR_ULT && less->op != IR_SLT) || s->divergence[less->id].varying)
        return false;
    *count = (struct count){test, less->args[0], less->args[1], less->op};
    if (count->counter->op != IR_PARAMETER || count->counter->target != loop || count->counter->type != IR_I32)
        return false;
    const struct ir_node *step = ir_step_of(count->counter);
    return step && ir_equals(step, 1) && is_invariant(loop, count->end, 0);
}

static bool follows_counter(const struct count *count, const struct ir_node *index, unsigned depth)
{
    if (index == count->counter)
        return true;
    for (unsigned i = 0; index->op == IR_ADD && depth < MAX_TERMS && i < 2; i++)
        if (is_invariant(count->counter->target, index->args[i], 0))
            return follows_counter(count, index->args[!i], depth + 1);
    return false;
}

static bool is_worthwhile(const struct stripping *s, const struct count *count)
{
    uint32_t length = 0;
    bool walks = false;
    for (const struct ir_node *node = count->test->next; node->op != IR_REPEAT; node = node->next) {
        if (!s->r.live[node->id])
            continue;
        if (!ir_has(node, IR_PURE) && (node->op != IR_LOAD || (node->flags & IR_VOLATILE)))
            return false;
        length += !is_invariant(count->counter->target, node, 0);
        walks |= node->op == IR_LOAD && node->access.stride <= MAX_ELEMENT_BYTES && s->divergence[node->id].varying &&
                 follows_counter(count, node->args[IR_INDEX], 0);
    }
    return walks && length <= MAX_BODY;
}

/* Copies the loop's straight code from its start to `end`, for the given values of its parameters. */
static void copy_trip(struct stripping *s, const struct count *count, struct ir_node *const *values,
                      const struct ir_node *end)
{
    const struct ir_node *loop = count->counter->target;
    for (uint32_t i = 0; i < loop->arg_count; i++)
        s->r.map[loop->region->parameters[i]->id] = values[i];
    for (struct ir_node *node = loop->region->lists[0].first; node != end; node = node->next)
        if (node != count->test)
            ir_rewrite_node(&s->r, node);
}

/* Returns the values that the old loop goes on with. */
static struct ir_node **build_strips(struct stripping *s, const struct count *count)
{
    struct ir_rewrite *r = &s->r;
    struct ir_builder *b = r->b;
    const struct ir_node *old = count->counter->target, *repeat = ir_repeat_of(old);
    struct ir_node *loop = ir_loop_begin_with(b, IR_KEEP_ROLLED, ir_mapped_args(r, old), old->arg_count);
    struct ir_node **values = loop->region->parameters;
    copy_trip(s, count, values, count->test);

    struct ir_node *end = ir_mapped(r, count->end);
    uint32_t lowest = count->less == IR_SLT ? (uint32_t)INT32_MIN : 0;
    end = ir_op_imm(b, count->less == IR_SLT ? IR_SMAX : IR_UMAX, end, lowest + STRIP - 1);
    ir_if_begin(b, ir_op2(b, count->less, ir_mapped(r, count->counter), ir_op_imm(b, IR_SUB, end, STRIP - 1)));
    ir_else(b);
    ir_exit_with(b, loop, values, old->arg_count);
    ir_end(b);
    for (unsigned trip = 0; trip < STRIP; trip++) {
        copy_trip(s, count, values, repeat);
        values = ir_mapped_args(r, repeat);
    }
    ir_repeat_with(b, values);
    return ir_end_with(b);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct stripping *s = (struct stripping *)r;
    struct count count;
    if (node->op != IR_LOOP || (node->flags & IR_KEEP_ROLLED) || !ir_repeat_of(node) || s->loops == MAX_LOOPS ||
        !find_count(s, node, &count) || !is_worthwhile(s, &count))
        return false;
    s->loops++;
    struct ir_node **values = build_strips(s, &count);
    struct ir_node *rest = r->map[node->id] = ir_loop_begin_with(r->b, node->flags, values, node->arg_count);
    copy_trip(s, &count, rest->region->parameters, count.test);
    for (struct ir_node *inner = count.test; inner->op != IR_REPEAT; inner = inner->next)
        ir_rewrite_node(r, inner);
    ir_repeat_with(r->b, ir_mapped_args(r, ir_repeat_of(node)));
    ir_rewrite_end(r, node);
    return true;
}

struct ir_shader *pass_form_strips(const struct ir_shader *shader)
{
    bool wanted = pass_enabled(shader->job, OPTIMISE_STRIPS) && !shader->job->word_facts;
    struct stripping s = {.r.visit = wanted ? visit : NULL};
    ir_rewrite_begin(&s.r, shader);
    s.divergence = wanted ? divergence_find(shader, GROUP_WORKGROUP) : NULL;
    return ir_rewrite_all(&s.r);
}
