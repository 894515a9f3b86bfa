/* Puts the loads of a piece of straight code under one guard.
 *
 *   x = a[i]; y = b[i]; z = x * y   =>   if a fits && b fits { two wide loads; multiply } else lanes { all of it }
 *
 * So the quick version is one block, which LLVM can order freely, and the slow one is one small scalar loop. A segment
 * whose guard may well fail has gathers for its slow version. A segment holds only pure operations and loads. What its
 * addresses are made of goes ahead of it. */
#include <stddef.h>

#include "spirv_jit/passes/memory.h"

enum {
    MAX_NODES = 600,
    MIN_SCALAR_CHECKS = 4, /* fewer are as quick one by one, with a conditional move each */
    NODES_PER_RESULT = 24, /* how many more nodes a segment takes in to have one result less */
};

struct segment_note {
    uint32_t position, last_use; /* in the order of the program */
    bool seen;                   /* it has been looked at as part of a segment */
    bool late;                   /* a vector that depends on what the segment loads */
    bool fed;                    /* it depends on a scalar that the segment loads */
    const struct route *route;   /* a run's leader whose guard is the segment's */
};

struct segment {
    struct lowering *l;
    JOB_ARRAY(struct ir_node *) nodes;
    JOB_ARRAY(struct ir_node *) results;
};

struct numbering {
    struct lowering *l;
    uint32_t position;
};

static struct segment_note *note_of(const struct lowering *l, const struct ir_node *node)
{
    return &l->notes[node->id];
}

static void number(struct ir_node *node, void *user)
{
    struct numbering *n = user;
    if (!n->l->r.live[node->id])
        return;
    note_of(n->l, node)->position = ++n->position;
    for (uint32_t i = 0; i < node->arg_count; i++)
        note_of(n->l, node->args[i])->last_use = n->position;
    /* `a[x + c]` is addressed through `x`. */
    for (unsigned i = 0; ir_has(node, IR_ACCESSES) && i < IR_VALUE; i++)
        if (n->l->runs[node->id]->roots[i])
            note_of(n->l, n->l->runs[node->id]->roots[i])->last_use = n->position;
}

void memory_begin_segments(struct lowering *l)
{
    l->notes = JOB_NEW(l->r.job, struct segment_note, l->r.from->node_count);
    ir_walk(l->r.from->root->list, number, &(struct numbering){l});
}

static struct ir_node *leader_of(const struct lowering *l, struct ir_node *node)
{
    return node->op == IR_LOAD ? l->runs[node->id]->leader : node;
}

static bool is_pending(const struct lowering *l, const struct ir_node *node)
{
    return note_of(l, node)->seen && !l->done[node->id];
}

static void lower_ahead(struct lowering *l, struct ir_node *node)
{
    node = leader_of(l, node);
    if (!is_pending(l, node))
        return;
    for (uint32_t i = 0; i < node->arg_count; i++)
        lower_ahead(l, node->args[i]);
    memory_lower(l, node);
}

static void take_in(struct segment *s, struct ir_node *node)
{
    struct lowering *l = s->l;
    struct segment_note *note = note_of(l, node);
    note->seen = true;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct ir_node *source = leader_of(l, node->args[i]);
        note->late |= note_of(l, source)->late && !l->done[source->id];
        note->fed |= (note_of(l, source)->fed || source->op == IR_LOAD) && is_pending(l, source);
    }
    note->late |= note->fed && ir_type_is_float(node->type) && node->op != IR_LOAD && !shapes_uniform(&l->shapes, node);
    if (leader_of(l, node) != node) {
        note->late = note_of(l, leader_of(l, node))->late;
        return;
    }
    JOB_PUSH(l->r.job, s->nodes) = node;
    if (node->op != IR_LOAD || note->late)
        return;
    for (uint32_t i = 0; i < node->arg_count; i++)
        lower_ahead(l, node->args[i]);
    note->route = memory_route(l, l->runs[node->id]);
    note->late = !note->route || !note->route->uniform;
    if (!note->late && ir_is_movable(node))
        memory_lower(l, node);
}

static uint32_t value_count(const struct lowering *l, const struct ir_node *node)
{
    return node->op == IR_LOAD ? l->runs[node->id]->members.count : 1;
}

static struct ir_node *value_at(const struct lowering *l, struct ir_node *node, uint32_t i)
{
    return node->op == IR_LOAD ? l->runs[node->id]->members.items[i].node : node;
}

/* Cuts the segment after its last load that is worth a guard, or later if that leaves it fewer results. */
static void choose_end(struct segment *s)
{
    struct lowering *l = s->l;
    uint32_t shortest = 0, scalar_checks = 0, start = note_of(l, s->nodes.items[0])->position;
    uint32_t length = note_of(l, s->nodes.items[s->nodes.count - 1])->position - start + 1;
    int32_t *changes = JOB_NEW(l->r.job, int32_t, length + 1); /* of the number of results, by position */
    for (uint32_t i = 0; i < s->nodes.count; i++) {
        struct ir_node *node = s->nodes.items[i];
        const struct segment_note *note = note_of(l, node);
        bool guarded = note->route && !l->done[node->id] && !ir_equals(note->route->guard, 1);
        bool scalar_float = !note->late && !l->done[node->id] && node->op == IR_LOAD && ir_type_is_float(node->type);
        scalar_checks += guarded && scalar_float ? value_count(l, node) : 0;
        if (guarded && (note->late || (scalar_float && scalar_checks >= MIN_SCALAR_CHECKS)))
            shortest = i + 1;
        for (uint32_t k = 0; (note->late || scalar_float) && k < value_count(l, node); k++) {
            changes[note->position - start]++;
            changes[MIN(note_of(l, value_at(l, node, k))->last_use - start, length)]--;
        }
    }
    uint32_t best = shortest, position = 0;
    int64_t results = 0, least = INT64_MAX;
    for (uint32_t count = shortest; count && count <= s->nodes.count; count++) {
        for (; position <= note_of(l, s->nodes.items[count - 1])->position - start; position++)
            results += changes[position];
        if (results * NODES_PER_RESULT + count < least) {
            least = results * NODES_PER_RESULT + count;
            best = count;
        }
    }
    for (uint32_t i = best; best && i < s->nodes.count; i++) {
        struct segment_note *note = note_of(l, s->nodes.items[i]);
        note->seen = note->late = note->fed = false;
        note->route = NULL;
    }
    s->nodes.count = best;
}

/* What is used afterwards becomes a result if it has to. Otherwise it goes ahead, and keeps its shape. */
static void find_results(struct segment *s)
{
    struct lowering *l = s->l;
    uint32_t end = note_of(l, s->nodes.items[s->nodes.count - 1])->position;
    for (uint32_t i = 0; i < s->nodes.count; i++) {
        struct ir_node *node = s->nodes.items[i];
        for (uint32_t k = 0; k < value_count(l, node); k++) {
            if (note_of(l, value_at(l, node, k))->last_use <= end)
                continue;
            if (note_of(l, node)->late)
                JOB_PUSH(l->r.job, s->results) = value_at(l, node, k);
            else
                lower_ahead(l, node);
        }
    }
    uint32_t kept = 0;
    for (uint32_t i = 0; i < s->nodes.count; i++)
        if (!l->done[s->nodes.items[i]->id])
            s->nodes.items[kept++] = s->nodes.items[i];
    s->nodes.count = kept;
}

static struct ir_node *all_guards(struct segment *s, bool lenient)
{
    struct lowering *l = s->l;
    struct ir_node *guard = ir_bool(l->r.b, true);
    for (uint32_t i = 0; i < s->nodes.count; i++) {
        const struct ir_node *node = s->nodes.items[i];
        const struct route *route = note_of(l, node)->route;
        if (route)
            guard = ir_and(l->r.b, guard, lenient ? memory_lenient_guard(l, l->runs[node->id], route) : route->guard);
    }
    return guard;
}

/* Where lanes can be dead, a small buffer would fail the strict guard time after time. */
static struct ir_node *build_guard(struct segment *s)
{
    struct lowering *l = s->l;
    struct ir_builder *b = l->r.b;
    struct ir_node *strict = all_guards(s, false), *yes = ir_bool(b, true);
    if (!l->shapes.divergence[s->nodes.items[0]->id].waiting || ir_is_const(strict))
        return strict;
    bool hoist = b->hoist;
    b->hoist = false;
    struct ir_node *test = ir_if_begin(b, strict);
    test->flags = IR_LIKELY;
    ir_exit_with(b, test, &yes, 1);
    ir_else(b);
    l->live_lanes = ir_ballot(b, yes);
    struct ir_address field = {
        ir_op_imm(b, IR_ADD, ir_system(b, IR_SYSTEM_LAUNCH), offsetof(struct tuff_launch, has_slack))};
    struct ir_node *slack = ir_op_imm(b, IR_NE, ir_load(b, IR_I32, &field), 0);
    struct ir_node *lenient = all_guards(s, true), *second = ir_and(b, lenient, slack);
    ir_exit_with(b, test, &second, 1);
    struct ir_node *either = ir_end_with(b)[0];
    b->hoist = hoist;
    return lenient == strict ? strict : either;
}

static void build_quick(struct segment *s, struct ir_node **results)
{
    struct lowering *l = s->l;
    for (uint32_t i = 0; i < s->nodes.count; i++) {
        struct ir_node *node = s->nodes.items[i], *loaded[RUN_MAX_MEMBERS];
        if (!note_of(l, node)->route) {
            memory_lower(l, node);
            continue;
        }
        l->r.job->source = node->source;
        memory_pieces(l, l->runs[node->id], note_of(l, node)->route, loaded);
        memory_define(l, l->runs[node->id], loaded);
        l->done[node->id] = true;
    }
    for (uint32_t i = 0; i < s->results.count; i++)
        results[i] = ir_mapped(&l->r, s->results.items[i]);
}

static void build_slow(struct segment *s, struct ir_node **results)
{
    struct lowering *l = s->l;
    memory_lanes_begin(l);
    for (uint32_t i = 0; i < s->nodes.count; i++) {
        struct ir_node *node = s->nodes.items[i], *values[RUN_MAX_MEMBERS] = {0};
        if (node->op == IR_LOAD) {
            memory_members(l, l->runs[node->id], 0, values);
        } else {
            for (uint32_t k = 0; k < node->arg_count; k++)
                values[k] = memory_for_own_lane(l, node->args[k]);
            values[0] = ir_rebuild(l->r.b, node, values);
        }
        for (uint32_t k = 0; k < value_count(l, node); k++)
            l->lane_values[value_at(l, node, k)->id] = values[k];
    }
    for (uint32_t i = 0; i < s->results.count; i++)
        results[i] = l->lane_values[s->results.items[i]->id];
    memory_lanes_end(l, results, s->results.count);
    for (uint32_t i = 0; i < s->nodes.count; i++)
        for (uint32_t k = 0; k < value_count(l, s->nodes.items[i]); k++)
            l->lane_values[value_at(l, s->nodes.items[i], k)->id] = NULL;
}

static void build_gathered(struct segment *s, struct ir_node **results)
{
    struct lowering *l = s->l;
    for (uint32_t i = 0; i < s->nodes.count; i++) {
        struct ir_node *node = s->nodes.items[i];
        for (uint32_t k = 0; k < value_count(l, node); k++)
            l->shapes.known[value_at(l, node, k)->id] = NULL;
        l->r.job->source = node->source;
        if (node->op == IR_LOAD)
            memory_load_unguarded(l, l->runs[node->id]);
        else
            shapes_copy(&l->shapes, node);
    }
    for (uint32_t i = 0; i < s->results.count; i++)
        results[i] = ir_mapped(&l->r, s->results.items[i]);
}

static bool is_doubtful(const struct segment *s)
{
    for (uint32_t i = 0; i < s->nodes.count; i++) {
        const struct route *route = note_of(s->l, s->nodes.items[i])->route;
        if (route && route->windows && route->windows->doubtful)
            return true;
    }
    return false;
}

void memory_lower_segment(struct lowering *l, struct ir_node *first)
{
    struct ir_builder *b = l->r.b;
    struct segment s = {l};
    if (note_of(l, first)->seen || leader_of(l, first) != first)
        return;
    for (struct ir_node *node = first; s.nodes.count < MAX_NODES; node = node->next) {
        if (!l->r.live[node->id] || l->done[node->id])
            continue;
        if (!ir_has(node, IR_PURE) && (node->op != IR_LOAD || (node->flags & IR_VOLATILE)))
            break;
        take_in(&s, node);
    }
    if (s.nodes.count)
        choose_end(&s);
    if (!s.nodes.count)
        return;
    find_results(&s);
    if (!s.nodes.count)
        return;

    struct ir_node **results = JOB_NEW(l->r.job, struct ir_node *, s.results.count);
    struct ir_node *test = ir_if_begin(b, build_guard(&s));
    test->flags = IR_LIKELY;
    build_quick(&s, results);
    ir_exit_with(b, test, results, s.results.count);
    bool hoist = b->hoist;
    b->hoist = false;
    ir_else(b);
    (is_doubtful(&s) ? build_gathered : build_slow)(&s, results);
    ir_exit_with(b, test, results, s.results.count);
    b->hoist = hoist;
    results = ir_end_with(b);
    for (uint32_t i = 0; i < s.results.count; i++) {
        uint32_t id = s.results.items[i]->id;
        l->r.map[id] = results[i];
        l->shapes.divergence[id].varying = true;
        l->shapes.known[id] = NULL;
        l->shapes.agreeing[id] = NULL;
    }
}
