/* An index is taken apart into uniform terms, which a condition can compute, and a rest that its range bounds:
 *
 *   16 * workgroup + local_x - 2 < width   <=   16 * workgroup - 2 + 15 < width, where nothing wraps
 *
 * Conditions are computed in 64 bits, and those that differ only by a constant become one. */
#include "spirv_jit/passes/interior.h"

#include <string.h>

enum { MAX_TERMS = 6, MAX_DEPTH = 8, MAX_SPAN = 1 << 16, SHORT_ARM = 3 };

struct term {
    struct ir_node *value; /* an old one */
    uint32_t factor;
};

/* The sum of the terms and the constant, modulo 2^32, plus anything from 0 to `span`. */
struct interval {
    struct term terms[MAX_TERMS];
    uint32_t term_count, constant, anchor;
    uint64_t span;
};

struct early_value {
    uint32_t round;
    struct ir_node *value;
};

static bool varies(const struct interior *in, const struct ir_node *value)
{
    return in->divergence[value->id].varying;
}

static void find_anchor(struct ir_node *node, void *user)
{
    struct interior *in = user;
    uint32_t position = extent_of(in->excerpts, node)->position, *anchor = &in->anchors[node->id];
    *anchor = ir_is_movable(node) ? 0 : position;
    for (uint32_t i = 0; ir_is_movable(node) && i < node->arg_count; i++)
        *anchor = MAX(*anchor, in->anchors[node->args[i]->id]);
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->parameter_count; i++)
        in->anchors[node->region->parameters[i]->id] = position;
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
        in->anchors[node->region->results[i]->id] = extent_of(in->excerpts, node)->last_position;
}

void interior_begin(struct interior *in, struct excerpts *excerpts, const struct divergence *divergence)
{
    const struct ir_shader *shader = excerpts->r->from;
    *in = (struct interior){
        .excerpts = excerpts,
        .divergence = divergence,
        .assumptions = JOB_NEW(shader->job, struct assumption, shader->node_count),
        .anchors = JOB_NEW(shader->job, uint32_t, shader->node_count),
        .early = JOB_NEW(shader->job, struct early_value, shader->node_count),
    };
    ir_walk(shader->root->list, find_anchor, in);
}

void interior_reset(struct interior *in, uint32_t start)
{
    in->round++;
    in->start = start;
    in->assumed.count = 0;
}

/* Intervals */

static bool is_clamp(const struct ir_node *node)
{
    return node->op == IR_UMIN || node->op == IR_UMAX || node->op == IR_SMIN || node->op == IR_SMAX;
}

static bool add_range(struct interval *sum, const struct ir_node *value, int64_t factor)
{
    sum->span += value->max * (factor < 0 ? -factor : factor);
    sum->constant += factor < 0 ? value->max * factor : 0;
    return value->max < MAX_SPAN && sum->span < MAX_SPAN;
}

static bool add_to_interval(const struct interior *in, struct interval *sum, struct ir_node *value, int64_t factor,
                            unsigned depth)
{
    if (ir_is_const(value)) {
        sum->constant += value->bits * factor;
        return true;
    }
    bool is_sum = value->op == IR_ADD || value->op == IR_SUB;
    bool is_early = !varies(in, value) && in->anchors[value->id] < in->start;
    if (is_early && !(is_sum && ir_is_const(value->args[1]))) {
        if (sum->term_count == MAX_TERMS)
            return false;
        sum->terms[sum->term_count++] = (struct term){value, (uint32_t)factor};
        bool could_be_a_range = value->max < MAX_SPAN && value->op == IR_PARAMETER;
        sum->anchor = MAX(sum->anchor, could_be_a_range ? 0 : in->anchors[value->id]);
        return true;
    }
    if (depth == MAX_DEPTH)
        return add_range(sum, value, factor);
    if (is_sum)
        return add_to_interval(in, sum, value->args[0], factor, depth + 1) &&
               add_to_interval(in, sum, value->args[1], value->op == IR_ADD ? factor : -factor, depth + 1);
    if (value->op == IR_MUL && ir_is_const(value->args[1])) {
        int64_t product = factor * (int32_t)value->args[1]->bits;
        if (product > -MAX_SPAN && product < MAX_SPAN)
            return add_to_interval(in, sum, value->args[0], product, depth + 1);
    }
    if (is_clamp(value) && interior_assumes(in, value))
        return add_to_interval(in, sum, value->args[in->assumptions[value->id].winner], factor, depth + 1);
    return add_range(sum, value, factor);
}

static bool find_intervals(const struct interior *in, const struct ir_node *node, struct interval sides[2])
{
    sides[0] = sides[1] = (struct interval){0};
    return add_to_interval(in, &sides[0], node->args[0], 1, 0) && add_to_interval(in, &sides[1], node->args[1], 1, 0);
}

/* Assumptions */

/* A side that varies has to move with the workgroup or a loop, and the other has to leave it room. */
static bool may_have_interior(const struct interior *in, const struct ir_node *node, const struct interval sides[2])
{
    for (unsigned i = 0; i < 2; i++) {
        const struct ir_node *other = node->args[!i];
        bool is_far_edge = ir_is_const(other) && other->bits > 1;
        if (varies(in, node->args[i]) && (!sides[i].term_count || (is_far_edge && other->bits <= 2 * sides[i].span)))
            return false;
    }
    return true;
}

/* Takes the divisor out of a dividend like `x + n`, if it is there. */
static bool remove_divisor(struct interval *dividend, const struct ir_node *divisor)
{
    if (ir_is_const(divisor) && (int32_t)dividend->constant > (int32_t)(divisor->bits / 2)) {
        dividend->constant -= divisor->bits;
        return true;
    }
    for (struct term *term = dividend->terms; term < dividend->terms + dividend->term_count; term++) {
        if (term->value == divisor && term->factor == 1) {
            *term = dividend->terms[--dividend->term_count];
            return true;
        }
    }
    return false;
}

static void assume(struct interior *in, struct ir_node *node, struct assumption assumption)
{
    struct interval sides[2];
    if (interior_assumes(in, node) || !varies(in, node) || node->args[0]->type != IR_I32 ||
        !find_intervals(in, node, sides))
        return;
    assumption.adds_divisor = ir_divides(node->op) && remove_divisor(&sides[0], node->args[1]);
    bool only_repeats = ir_divides(node->op) && !assumption.adds_divisor && !sides[0].constant; /* like x % n */
    if (only_repeats || !may_have_interior(in, node, sides))
        return;
    assumption.round = in->round;
    assumption.anchor = MAX(sides[0].anchor, sides[1].anchor);
    assumption.sides = memcpy(JOB_NEW(in->excerpts->r->job, struct interval, 2), sides, sizeof sides);
    in->assumptions[node->id] = assumption;
    JOB_PUSH(in->excerpts->r->job, in->assumed) = node;
}

enum answer { FALSE, TRUE, EITHER };

/* Whatever is wanted, few invocations have one particular index. */
static void assume_condition(struct interior *in, struct ir_node *test, enum answer wanted, unsigned depth)
{
    if (test->type != IR_BOOL || depth > MAX_DEPTH)
        return;
    if (test->op == IR_XOR && ir_equals(test->args[1], 1)) {
        assume_condition(in, test->args[0], wanted == EITHER ? EITHER : wanted == TRUE ? FALSE : TRUE, depth + 1);
    } else if (test->op == IR_AND || test->op == IR_OR) {
        bool settles_both = wanted == (test->op == IR_AND ? TRUE : FALSE);
        for (unsigned i = 0; i < 2; i++)
            assume_condition(in, test->args[i], settles_both ? wanted : EITHER, depth + 1);
    } else if (test->op == IR_EQ || test->op == IR_NE) {
        assume(in, test, (struct assumption){.answer = test->op == IR_NE});
    } else if ((test->op == IR_ULT || test->op == IR_SLT) && wanted != EITHER) {
        assume(in, test, (struct assumption){.answer = wanted == TRUE});
    }
}

static uint32_t length_of(const struct interior *in, const struct ir_list *list)
{
    const struct ir_node *first = list->first;
    while (!in->excerpts->r->live[first->id])
        first = first->next;
    return extent_of(in->excerpts, list->last)->last_position - extent_of(in->excerpts, first)->position + 1;
}

/* An edge's arm leaves for an outer construct, or does next to nothing. */
static enum answer usual_arm(const struct interior *in, const struct ir_node *branch)
{
    const struct ir_list *arms = branch->region->lists;
    uint32_t lengths[] = {length_of(in, &arms[0]), length_of(in, &arms[1])};
    for (unsigned arm = 0; arm < 2; arm++) {
        bool leaves = arms[arm].last->op == IR_EXIT && arms[arm].last->target != branch;
        if (leaves && lengths[arm] <= SHORT_ARM)
            return arm ? TRUE : FALSE;
    }
    if (MIN(lengths[0], lengths[1]) > SHORT_ARM || lengths[0] == lengths[1])
        return EITHER;
    return lengths[0] > lengths[1] ? TRUE : FALSE;
}

/* Whether the value is what the condition compares, at least in the interior. */
static bool is_compared(const struct interior *in, const struct ir_node *test, const struct ir_node *value)
{
    if (value->op == IR_SELECT && in->assumptions[value->id].winner)
        value = value->args[in->assumptions[value->id].winner];
    return ir_ops[test->op].typing == IR_TYPING_INT_TEST && (test->args[0] == value || test->args[1] == value);
}

static void assume_select(struct interior *in, struct ir_node *select)
{
    unsigned scores[3];
    for (unsigned i = 1; i < 3; i++)
        scores[i] = varies(in, select->args[i]) ? 2 + is_compared(in, select->args[0], select->args[i])
                                                : !ir_is_const(select->args[i]);
    enum answer wanted = scores[1] == scores[2] ? EITHER : scores[1] > scores[2] ? TRUE : FALSE;
    in->assumptions[select->id].winner = wanted == EITHER ? 0 : wanted == TRUE ? 1 : 2;
    assume_condition(in, select->args[0], wanted, 0);
}

/* In a flat workgroup a remainder takes an index apart, which `quotients` sees to. Elsewhere it wraps a coordinate. */
static bool wraps(const struct interior *in, const struct ir_node *node)
{
    const struct ir_shader *shader = in->excerpts->r->from;
    bool is_remainder = node->op == IR_UREM || node->op == IR_SREM || node->op == IR_SMOD;
    return is_remainder && !varies(in, node->args[1]) && in->anchors[node->args[1]->id] < in->start &&
           shader->info.workgroup_size[0] < ir_invocation_count(shader);
}

void interior_assume(struct interior *in, struct ir_node *node)
{
    if (node->op == IR_IF)
        assume_condition(in, node->args[0], usual_arm(in, node), 0);
    else if (node->op == IR_SELECT)
        assume_select(in, node);
    else if (is_clamp(node) && varies(in, node->args[0]) != varies(in, node->args[1]))
        assume(in, node, (struct assumption){.winner = varies(in, node->args[1])});
    else if (wraps(in, node))
        assume(in, node, (struct assumption){0});
}

/* The test */

/* `value + constant`, exactly. */
struct bound {
    struct ir_node *value;
    int64_t constant;
};

/* `low + gap < high` */
struct order {
    struct ir_node *low, *high;
    int64_t gap;
};

struct test {
    struct interior *in;
    struct ir_builder *b;
    JOB_ARRAY(struct order) orders;
    struct ir_node *others;
};

/* Builds a uniform value ahead of its place. */
static struct ir_node *build_early(struct interior *in, struct ir_node *value)
{
    struct ir_rewrite *r = in->excerpts->r;
    struct early_value *early = &in->early[value->id];
    if (!ir_is_movable(value) || extent_of(in->excerpts, value)->position < in->start)
        return ir_mapped(r, value);
    if (early->round != in->round) {
        struct ir_node *args[IR_VALUE];
        for (uint32_t i = 0; i < value->arg_count; i++)
            args[i] = build_early(in, value->args[i]);
        *early = (struct early_value){in->round, ir_rebuild(r->b, value, args)};
    }
    return early->value;
}

static struct ir_node *build_terms(struct interior *in, const struct interval *interval)
{
    struct ir_builder *b = in->excerpts->r->b;
    struct ir_node *sum = ir_u32(b, 0);
    for (const struct term *term = interval->terms; term < interval->terms + interval->term_count; term++)
        sum = ir_add(b, sum, ir_op_imm(b, IR_MUL, build_early(in, term->value), term->factor));
    return sum;
}

static void require_less(struct test *t, struct bound low, struct bound high)
{
    struct order own = {low.value, high.value, low.constant - high.constant};
    for (uint32_t i = 0; i < t->orders.count; i++) {
        struct order *other = &t->orders.items[i];
        if (other->low == own.low && other->high == own.high) {
            other->gap = MAX(other->gap, own.gap);
            return;
        }
    }
    JOB_PUSH(t->b->job, t->orders) = own;
}

static struct bound above(struct bound bound, int64_t distance)
{
    return (struct bound){bound.value, bound.constant + distance};
}

/* The lowest value of the interval. The test makes sure that none of it wraps. */
static struct bound lowest_of(struct test *t, const struct interval *interval, bool is_signed)
{
    struct ir_node *zero = ir_u64(t->b, 0), *terms = build_terms(t->in, interval);
    bool is_one_value = !interval->span && (!interval->term_count || !interval->constant);
    struct bound lowest = {ir_convert(t->b, is_signed || !is_one_value ? IR_SEXT : IR_ZEXT, IR_I64, terms),
                           is_signed || interval->term_count ? (int32_t)interval->constant
                                                             : (int64_t)interval->constant};
    if (!is_one_value) {
        require_less(t, (struct bound){zero, is_signed ? INT32_MIN - INT64_C(1) : -1}, lowest);
        require_less(t, above(lowest, (int64_t)interval->span),
                     (struct bound){zero, (is_signed ? INT32_MAX : (int64_t)UINT32_MAX) + INT64_C(1)});
    }
    return lowest;
}

/* `x < y + slack`, for all values of both. */
static void require_below(struct test *t, const struct interval *x, const struct interval *y, bool is_signed, int slack)
{
    struct bound highest = above(lowest_of(t, x, is_signed), (int64_t)x->span);
    require_less(t, highest, above(lowest_of(t, y, is_signed), slack));
}

static struct ir_node *build_lowest(struct interior *in, const struct interval *interval)
{
    return ir_op_imm(in->excerpts->r->b, IR_ADD, build_terms(in, interval), interval->constant);
}

static void require_unequal(struct test *t, const struct interval sides[2])
{
    struct ir_builder *b = t->b;
    struct ir_node *highest = ir_op_imm(b, IR_ADD, build_lowest(t->in, &sides[1]), sides[1].span);
    struct ir_node *distance = ir_sub(b, highest, build_lowest(t->in, &sides[0]));
    t->others = ir_and(b, t->others, ir_ult(b, ir_u32(b, sides[0].span + sides[1].span), distance));
}

static void require_no_wrap(struct test *t, const struct ir_node *node, const struct assumption *assumption)
{
    struct ir_builder *b = t->b;
    struct bound rest = lowest_of(t, &assumption->sides[0], true);
    struct ir_node *divisor = ir_sext(b, IR_I64, build_early(t->in, node->args[1]));
    require_less(t, (struct bound){ir_u64(b, 0), -1}, rest);
    require_less(t, above(rest, (int64_t)assumption->sides[0].span), (struct bound){divisor});
    require_less(t, (struct bound){divisor}, (struct bound){ir_u64(b, 0), INT32_MAX / 2});
}

static void require_assumption(struct test *t, const struct ir_node *node)
{
    const struct assumption *assumption = &t->in->assumptions[node->id];
    const struct interval *sides = assumption->sides;
    bool is_signed = node->op == IR_SLT || node->op == IR_SMIN || node->op == IR_SMAX;
    if (node->op == IR_EQ || node->op == IR_NE) {
        require_unequal(t, sides);
    } else if (ir_divides(node->op)) {
        require_no_wrap(t, node, assumption);
    } else if (is_clamp(node)) {
        unsigned lower = node->op == IR_UMIN || node->op == IR_SMIN ? assumption->winner : !assumption->winner;
        require_below(t, &sides[lower], &sides[!lower], is_signed, 1);
    } else if (assumption->answer) {
        require_below(t, &sides[0], &sides[1], is_signed, 0);
    } else {
        require_below(t, &sides[1], &sides[0], is_signed, 1);
    }
}

struct ir_node *interior_build_test(struct interior *in)
{
    struct ir_builder *b = in->excerpts->r->b;
    struct test t = {.in = in, .b = b, .others = ir_bool(b, true)};
    for (uint32_t i = 0; i < in->assumed.count; i++)
        require_assumption(&t, in->assumed.items[i]);
    struct ir_node *all = t.others;
    for (uint32_t i = 0; i < t.orders.count; i++) {
        const struct order *order = &t.orders.items[i];
        all = ir_and(b, all, ir_slt(b, order->low, ir_op_imm(b, IR_SUB, order->high, order->gap)));
    }
    return all;
}

struct ir_node *interior_build_value(struct interior *in, struct ir_node *node)
{
    struct ir_rewrite *r = in->excerpts->r;
    const struct assumption *assumption = &in->assumptions[node->id];
    if (node->type == IR_BOOL)
        return ir_bool(r->b, assumption->answer);
    if (is_clamp(node))
        return ir_mapped(r, node->args[assumption->winner]);
    struct ir_node **args = ir_mapped_args(r, node);
    return assumption->adds_divisor ? ir_sub(r->b, args[0], args[1]) : args[0];
}
