/* Strip-mines a short loop whose trip count only the dispatch knows into strips of four trips, if it walks along an
 * array.
 *
 *   for (k = 0; k < n; k++) sum += a[row * n + k]   =>   for (k = 0; k + 3 < n; k += 4) { four copies }; the old loop
 *
 * The four loads then make a group: one bounds check, and where each lane walks its own row, one transposition in place
 * of four gathers. Needs uniform counters. */
#include "spirv_jit/analysis/addresses.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { STRIP = 4, MAX_BODY = 40, MAX_ELEMENT_BYTES = 4, MAX_LOOPS = 12, MAX_NESTING = 8 };

struct stripping {
    struct ir_rewrite r;
    const struct divergence *divergence;
    const struct movement *movements;
    uint32_t candidates[MAX_NESTING]; /* how many loops would gain, by how deep they are nested */
    uint32_t least_nesting;           /* of those that get strips */
};

/* The loop goes on while `counter < end`, and the counter rises by one. */
struct count {
    struct ir_node *test, *counter, *end;
    enum ir_op less;
};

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
    const struct ir_list *staying = &test->region->lists[negated ? 1 : 0];
    if (staying->first != test->region->exits)
        return false;
    if ((less->op != IR_ULT && less->op != IR_SLT) || s->divergence[less->id].varying)
        return false;
    *count = (struct count){.test = test, .counter = less->args[0], .end = less->args[1], .less = less->op};
    if (count->counter->op != IR_PARAMETER || count->counter->target != loop || count->counter->type != IR_I32)
        return false;
    const struct ir_node *step = ir_step_of(count->counter);
    return step && ir_equals(step, 1) && movement_is_invariant(s->movements, count->end, loop);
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
        length += !movement_is_invariant(s->movements, node, count->counter->target);
        walks |= node->op == IR_LOAD && node->access.stride <= MAX_ELEMENT_BYTES && s->divergence[node->id].varying &&
                 address_movement(s->movements, node).counter == count->counter;
    }
    return walks && length <= MAX_BODY;
}

static bool would_gain(const struct stripping *s, const struct ir_node *node, struct count *count)
{
    return node->op == IR_LOOP && s->r.live[node->id] && !(node->flags & IR_KEEP_ROLLED) && ir_repeat_of(node) &&
           find_count(s, node, count) && is_worthwhile(s, count);
}

static uint32_t nesting_of(const struct ir_node *loop)
{
    uint32_t nesting = 0;
    while (nesting < MAX_NESTING - 1 && (loop = ir_loop_around(loop)))
        nesting++;
    return nesting;
}

static void count_candidate(struct ir_node *node, void *user)
{
    struct stripping *s = user;
    struct count count;
    if (would_gain(s, node, &count))
        s->candidates[nesting_of(node)]++;
}

/* Strips make a loop five times as long. Where too many would gain, the most deeply nested ones get them. */
static void choose_loops(struct stripping *s)
{
    ir_walk(s->r.from->root->list, count_candidate, s);
    uint32_t chosen = 0;
    for (s->least_nesting = MAX_NESTING; s->least_nesting > 0; s->least_nesting--) {
        chosen += s->candidates[s->least_nesting - 1];
        if (chosen > MAX_LOOPS)
            break;
    }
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
    if (!would_gain(s, node, &count) || nesting_of(node) < s->least_nesting)
        return false;
    struct ir_node **values = build_strips(s, &count);
    struct ir_node *rest = r->map[node->id] = ir_loop_begin_with(r->b, node->flags, values, node->arg_count);
    copy_trip(s, &count, rest->region->parameters, count.test);
    for (struct ir_node *inner = count.test; inner->op != IR_REPEAT; inner = inner->next)
        ir_rewrite_node(r, inner);
    ir_repeat_with(r->b, ir_mapped_args(r, ir_repeat_of(node)));
    ir_rewrite_end(r, node);
    return true;
}

struct ir_shader *pass_form_strips(struct ir_shader *shader)
{
    if (!job_optimises(shader->job, OPTIMISE_STRIPS) || shader->job->word_facts)
        return shader;
    struct stripping s = {.r.visit = visit};
    ir_rewrite_begin(&s.r, shader);
    s.divergence = divergence_find(shader, GROUP_WORKGROUP);
    s.movements = addresses_find(shader, s.divergence);
    choose_loops(&s);
    return ir_rewrite_all(&s.r);
}
