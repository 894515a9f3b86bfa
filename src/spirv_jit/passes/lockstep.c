#include "spirv_jit/passes/lockstep.h"

static void make_own(struct lockstep *l, const struct ir_node *node)
{
    l->has_changed |= !l->nodes[node->id].is_own;
    l->nodes[node->id].is_own = true;
}

static bool is_foreseen(const struct lockstep *l, const struct ir_node *value)
{
    return ir_is_leaf(value) || l->nodes[value->id].is_foreseen;
}

static void foresee(struct lockstep *l, const struct ir_node *node, bool is_in_loop)
{
    struct togetherness *own = &l->nodes[node->id];
    own->is_in_loop = is_in_loop;
    own->is_foreseen = ir_is_movable(node) || !is_in_loop;
    for (uint32_t i = 0; is_in_loop && i < node->arg_count; i++)
        own->is_foreseen &= is_foreseen(l, node->args[i]);
    for (uint32_t i = 0; own->is_foreseen && i < node->arg_count; i++)
        own->is_own |= lockstep_is_own(l, node->args[i]);
    for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
        l->nodes[node->region->results[i]->id].is_in_loop = is_in_loop;
    for (uint32_t i = 0; node->op == IR_LOOP && i < node->arg_count; i++)
        l->nodes[node->region->parameters[i]->id].is_in_loop = is_in_loop;
}

static void foresee_in_loop(struct ir_node *node, void *l)
{
    foresee(l, node, true);
}

/* Most workgroups lie below the bound that their number is compared with. */
static void assume(struct lockstep *l, const struct ir_node *branch)
{
    const struct ir_node *test = branch->args[0];
    if (!lockstep_is_own(l, test) || !is_foreseen(l, test) || ir_varies(test))
        return;
    struct togetherness *own = &l->nodes[branch->id];
    if (branch->flags & (IR_PINNED | IR_LIKELY)) {
        own->is_assumed = true;
        return;
    }
    bool is_negated = test->op == IR_XOR && ir_is_const(test->args[1]);
    test = is_negated ? test->args[0] : test;
    if (test->op != IR_ULT && test->op != IR_SLT)
        return;
    bool holds = lockstep_is_own(l, test->args[0]);
    own->is_assumed = holds != lockstep_is_own(l, test->args[1]);
    own->assumed_arm = holds == is_negated ? 1 : 0;
}

/* Workgroups part ways at an exit from within an own construct, until its target ends. */
static void follow_exit(struct lockstep *l, const struct ir_node *exit)
{
    bool has_parted = false;
    for (const struct ir_node *around = exit->list->owner;; around = around->list->owner) {
        has_parted |= lockstep_is_own(l, around);
        if (has_parted)
            make_own(l, around);
        if (around == exit->target)
            return;
    }
}

static bool must_be_repeated(const struct ir_node *node)
{
    return node->op == IR_ATOMIC || node->op == IR_INVOKE || (node->flags & (IR_VOLATILE | IR_WRITES));
}

static void spread_in_list(struct lockstep *l, const struct ir_node *first, const struct ir_node *end);

static void spread_in_construct(struct lockstep *l, const struct ir_node *node)
{
    if (ir_is_branch(node) && !l->nodes[node->id].is_assumed && lockstep_is_own(l, node->args[0]))
        make_own(l, node);
    for (unsigned arm = 0; arm < ir_list_count(node); arm++)
        if (lockstep_runs(l, node, arm))
            spread_in_list(l, node->region->lists[arm].first, NULL);
    for (uint32_t i = 0; lockstep_is_own(l, node) && i < node->region->result_count; i++)
        make_own(l, node->region->results[i]);
}

static void spread_in_list(struct lockstep *l, const struct ir_node *first, const struct ir_node *end)
{
    for (const struct ir_node *node = first; node != end; node = node->next) {
        if (!l->live[node->id])
            continue;
        struct ir_node *const *receivers = ir_receivers_of(node);
        bool is_value = !ir_has(node, IR_CONSTRUCT | IR_JUMP);
        for (uint32_t i = 0; i < node->arg_count; i++)
            if (lockstep_is_own(l, node->args[i]) && (is_value || receivers))
                make_own(l, receivers ? receivers[i] : node);
        if (is_value && must_be_repeated(node))
            make_own(l, node);
        if (node->op == IR_EXIT)
            follow_exit(l, node);
        if (ir_has(node, IR_CONSTRUCT))
            spread_in_construct(l, node);
    }
}

/* But not those in an arm that is not run. */
static void collect_assumed(struct lockstep *l, struct job *job, struct ir_node *first, const struct ir_node *end)
{
    for (struct ir_node *node = first; node != end; node = node->next) {
        if (!l->live[node->id] || !ir_has(node, IR_CONSTRUCT))
            continue;
        if (l->nodes[node->id].is_assumed)
            JOB_PUSH(job, l->assumed) = node;
        for (unsigned arm = 0; arm < ir_list_count(node); arm++)
            if (lockstep_runs(l, node, arm))
                collect_assumed(l, job, node->region->lists[arm].first, NULL);
    }
}

static void assume_at(struct ir_node *node, void *l)
{
    if (node->op == IR_IF)
        assume(l, node);
}

struct lockstep lockstep_find(const struct ir_shader *shader, const bool *live, const struct ir_node *loop,
                              const struct ir_node *end)
{
    struct lockstep l = {.live = live, .nodes = JOB_NEW(shader->job, struct togetherness, shader->node_count)};
    const struct ir_list *body = &loop->region->lists[0];
    for (const struct ir_node *node = loop->list->first; node != loop; node = node->next)
        foresee(&l, node, false);
    l.nodes[loop->region->parameters[0]->id] = (struct togetherness){.is_own = true, .is_foreseen = true};
    ir_walk(body, foresee_in_loop, &l);
    ir_walk(body, assume_at, &l);
    do {
        l.has_changed = false;
        spread_in_list(&l, body->first, end);
    } while (l.has_changed);
    collect_assumed(&l, shader->job, body->first, end);
    return l;
}
