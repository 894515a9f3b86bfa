/* Tests the formats of several image accesses at once, ahead of them and of the loops that they are in.
 *
 *   x = a_is_rgba8 ? load : call                   if a_is_rgba8 && b_is_r32f { x = load; y = load }
 *   y = b_is_r32f ? load : call          =>        else { x = call; y = call }
 *
 * So the usual version is code without calls or branches, as the later passes want it. This is right because the
 * second arm of such a test suits any format. What lies between the tests is copied, so it has to be short. Needs SSA.
 */
#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { WEIGHT_PER_TEST = 64, ACCESS_WEIGHT = 8 };

/* Of a node, with all that is within it. Positions count the live nodes in program order, from 1. */
struct facts {
    uint32_t position, last_position, last_use;
    uint32_t anchor; /* of a value: the position behind which it can be computed. Of a construct: that of its tests. */
    uint32_t tests;
    uint64_t weight;                  /* of what both versions would have */
    bool has_test_in_loop, is_unique; /* a unique node must not be copied */

    struct ir_node *recomputed; /* valid for the group that starts at `recomputed_for` */
    uint32_t recomputed_for;
};

/* Neighbours in a list, of which the first and the last have tests. */
struct group_of_tests {
    struct ir_node *first, *last;
    uint32_t start; /* the first one's position */
};

struct hoisting {
    struct ir_rewrite r;
    const struct divergence *divergence;
    struct facts *facts; /* by old id */
    uint32_t position;
    uint32_t done_until; /* the last position of the latest group */
    bool is_in_version;
    unsigned arm; /* which of each test's arms that version takes */
};

/* The survey */

static struct facts *facts_of(const struct hoisting *h, const struct ir_node *node)
{
    return &h->facts[node->id];
}

/* One whose condition varies would make all results of its group vary. */
static bool is_test(const struct hoisting *h, const struct ir_node *node)
{
    return ir_is_format_test(node) && !h->divergence[node->args[0]->id].varying;
}

static bool can_be_copied(const struct ir_node *node)
{
    if (node->flags & IR_VOLATILE)
        return false;
    return ir_has(node, IR_PURE | IR_ACCESSES | IR_ON_LOCAL | IR_CONSTRUCT | IR_JUMP) || node->op == IR_CALL ||
           node->op == IR_PART;
}

static uint32_t anchor_of(const struct hoisting *h, const struct ir_node *value)
{
    if (value->op == IR_PARAMETER || value->op == IR_RESULT)
        return facts_of(h, value->target)->position;
    return ir_is_movable(value) ? facts_of(h, value)->anchor : facts_of(h, value)->position;
}

static void survey_list(struct hoisting *h, const struct ir_list *list, struct facts *around);

static void survey_node(struct hoisting *h, const struct ir_node *node, struct facts *own)
{
    own->position = ++h->position;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        facts_of(h, node->args[i])->last_use = own->position;
        if (ir_is_movable(node) || is_test(h, node))
            own->anchor = MAX(own->anchor, anchor_of(h, node->args[i]));
    }
    own->weight = ir_is_movable(node) || !ir_has(node, IR_ACCESSES) ? 1 : ACCESS_WEIGHT;
    own->is_unique = !can_be_copied(node);
    for (unsigned i = 0; i < ir_list_count(node); i++)
        survey_list(h, &node->region->lists[i], own);
    own->last_position = h->position;
    own->has_test_in_loop |= node->op == IR_LOOP && own->tests;
    if (is_test(h, node)) {
        own->tests = 1;
        own->weight = 0;
    }
}

static void survey_list(struct hoisting *h, const struct ir_list *list, struct facts *around)
{
    ir_for_each (node, list) {
        if (!h->r.live[node->id])
            continue;
        struct facts *own = facts_of(h, node);
        survey_node(h, node, own);
        around->anchor = MAX(around->anchor, own->tests ? own->anchor : 0);
        around->tests += own->tests;
        around->weight += own->weight;
        around->has_test_in_loop |= own->has_test_in_loop;
        around->is_unique |= own->is_unique;
    }
}

/* Its `last` is NULL unless it is worth two versions. */
static struct group_of_tests find_group(const struct hoisting *h, struct ir_node *first)
{
    struct group_of_tests group = {.first = first, .start = facts_of(h, first)->position};
    uint64_t weight = 0; /* since the last tests */
    for (struct ir_node *node = first; node && weight <= WEIGHT_PER_TEST; node = node->next) {
        const struct facts *own = facts_of(h, node);
        weight += own->weight;
        if (own->is_unique)
            break;
        if (!own->tests)
            continue;
        if (own->anchor >= group.start || weight > (uint64_t)own->tests * WEIGHT_PER_TEST)
            break;
        weight = 0;
        if (node != first || own->tests > 1 || own->has_test_in_loop)
            group.last = node;
    }
    return group;
}

/* The versions */

/* Builds a value outside the group's versions. Its anchor must lie before them. */
static struct ir_node *recompute(struct hoisting *h, const struct group_of_tests *group, struct ir_node *value)
{
    struct facts *own = facts_of(h, value);
    if (own->position < group->start)
        return ir_mapped(&h->r, value);
    if (own->recomputed_for != group->start) {
        struct ir_node **args = JOB_NEW(h->r.job, struct ir_node *, value->arg_count);
        for (uint32_t i = 0; i < value->arg_count; i++)
            args[i] = recompute(h, group, value->args[i]);
        h->r.job->source = value->source;
        own->recomputed = ir_rebuild(h->r.b, value, args);
        own->recomputed_for = group->start;
    }
    return own->recomputed;
}

/* Adds the conditions of the tests from `first` up to, and without, `end`. */
static struct ir_node *add_conditions(struct hoisting *h, const struct group_of_tests *group, struct ir_node *all,
                                      const struct ir_node *first, const struct ir_node *end)
{
    for (const struct ir_node *node = first; node != end; node = node->next) {
        if (!facts_of(h, node)->tests)
            continue;
        if (is_test(h, node))
            all = ir_and(h->r.b, all, recompute(h, group, node->args[0]));
        for (unsigned i = 0; i < ir_list_count(node); i++)
            all = add_conditions(h, group, all, node->region->lists[i].first, NULL);
    }
    return all;
}

struct values {
    JOB_ARRAY(struct ir_node *) results, recomputed;
};

/* What can be computed again is, since an address that became a result would lose its shape. */
static void sort_value(struct hoisting *h, const struct group_of_tests *group, struct ir_node *value,
                       struct values *used_later)
{
    if (!h->r.live[value->id] || facts_of(h, value)->last_use <= facts_of(h, group->last)->last_position)
        return;
    if (anchor_of(h, value) < group->start)
        JOB_PUSH(h->r.job, used_later->recomputed) = value;
    else
        JOB_PUSH(h->r.job, used_later->results) = value;
}

static struct values find_used_later(struct hoisting *h, const struct group_of_tests *group)
{
    struct values used_later = {0};
    for (struct ir_node *node = group->first; node != group->last->next; node = node->next) {
        if (node->type != IR_VOID)
            sort_value(h, group, node, &used_later);
        for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
            sort_value(h, group, node->region->results[i], &used_later);
    }
    return used_later;
}

static void build_version(struct hoisting *h, const struct group_of_tests *group, const struct values *used_later,
                          struct ir_node *branch, unsigned arm)
{
    h->is_in_version = true;
    h->arm = arm;
    for (struct ir_node *node = group->first; node != group->last->next; node = node->next)
        ir_rewrite_node(&h->r, node);
    h->is_in_version = false;
    struct ir_node **results = JOB_NEW(h->r.job, struct ir_node *, used_later->results.count);
    for (uint32_t i = 0; i < used_later->results.count; i++)
        results[i] = ir_mapped(&h->r, used_later->results.items[i]);
    ir_exit_with(h->r.b, branch, results, used_later->results.count);
}

static void build_group(struct hoisting *h, const struct group_of_tests *group)
{
    struct ir_builder *b = h->r.b;
    struct values used_later = find_used_later(h, group);
    struct ir_node *branch =
        ir_if_begin(b, add_conditions(h, group, ir_bool(b, true), group->first, group->last->next));
    branch->flags = IR_FORMAT_TEST;
    build_version(h, group, &used_later, branch, 0);
    ir_else(b);
    build_version(h, group, &used_later, branch, 1);
    struct ir_node **results = ir_end_with(b);
    for (uint32_t i = 0; results && i < used_later.results.count; i++)
        h->r.map[used_later.results.items[i]->id] = results[i];
    for (uint32_t i = 0; i < used_later.recomputed.count; i++)
        h->r.map[used_later.recomputed.items[i]->id] = recompute(h, group, used_later.recomputed.items[i]);
    h->done_until = facts_of(h, group->last)->last_position;
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct hoisting *h = (struct hoisting *)r;
    if (facts_of(h, node)->position <= h->done_until)
        return true;
    if (h->is_in_version && is_test(h, node)) {
        r->map[node->id] = ir_block_begin(r->b);
        ir_rewrite_list(r, &node->region->lists[h->arm]);
        ir_rewrite_end(r, node);
        return true;
    }
    if (h->is_in_version || !facts_of(h, node)->tests)
        return false;
    struct group_of_tests group = find_group(h, node);
    if (group.last)
        build_group(h, &group);
    return group.last;
}

static void find_format_test(struct ir_node *node, void *found)
{
    *(bool *)found |= ir_is_format_test(node);
}

struct ir_shader *pass_hoist_formats(struct ir_shader *shader)
{
    bool has_tests = false;
    ir_walk(shader->root->list, find_format_test, &has_tests);
    if (!has_tests || !job_optimises(shader->job, OPTIMISE_IMAGES))
        return shader;
    struct hoisting h = {.r.visit = visit};
    ir_rewrite_begin(&h.r, shader);
    h.divergence = divergence_find(shader, GROUP_WORKGROUP);
    h.facts = JOB_NEW(h.r.job, struct facts, shader->node_count);
    survey_list(&h, shader->root->list, &(struct facts){0});
    return ir_rewrite_all(&h.r);
}
