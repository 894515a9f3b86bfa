/* Turns divergent control flow into masks, so that every branch that remains is uniform.
 *
 *   if c { x = a[i]; exit x } else { exit y } -> r
 *     =>   m = mask & c; if any(m) { r = gather(m, a, i) }; r = select(mask & !c, y, r)
 *
 * Lanes that leave a construct while others go on add themselves and their values to the target's variables. The code
 * then jumps to the innermost place where other lanes wait. So code runs only while some lane of its mask is live.
 * Each operation that depends on the live lanes gets the mask as an argument, and so does a function. Afterwards all
 * lanes count as live, so the ranges that were assumed for varying values are dropped. `promote` makes values of the
 * variables. */
#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

#define JUNK UINT64_C(0x5b5b5b5b5b5b5b5b)

struct construct {
    struct ir_node *resume;      /* leaving this new construct leads to where the waiting lanes go on */
    struct ir_node *entered;     /* the mask of the lanes that came in */
    struct ir_variable arrived;  /* those that have reached the end, if some may never do */
    struct ir_variable looping;  /* those that are still in a loop, if some can leave it early */
    struct ir_variable departed; /* for claims: those that have left for a construct around it */
    struct ir_variable *results; /* if lanes may arrive at different times */
    bool has_arrivals;           /* an exit has been built */
};

struct masking {
    struct ir_rewrite r;
    const struct divergence *divergence;
    struct construct **constructs; /* by old id */
    bool *needs_mask;              /* by the old id of a function: some call is made by only a part of the gang */
    struct ir_node *mask;
    bool in_lanes, tests_claims, has_variables;
};

static struct ir_node *masked(struct masking *m, struct ir_node *condition)
{
    if (ir_equals(m->mask, 1) || ir_equals(condition, 1))
        return ir_equals(m->mask, 1) ? condition : m->mask;
    return ir_and(m->r.b, m->mask, condition);
}

static struct ir_node *vote(struct masking *m, enum ir_op op, struct ir_node *lanes)
{
    return ir_is_const(lanes) ? lanes : ir_rebuild(m->r.b, &(struct ir_node){op, IR_BOOL, .arg_count = 1}, &lanes);
}

static struct ir_variable variable_with(struct masking *m, struct ir_node *value)
{
    struct ir_variable variable = ir_variable(m->r.b, value->type);
    ir_set(m->r.b, variable, value);
    m->has_variables = true;
    return variable;
}

static void add_live_lanes(struct masking *m, struct ir_variable lanes)
{
    ir_set(m->r.b, lanes, ir_or(m->r.b, ir_get(m->r.b, lanes), m->mask));
}

/* With claims tested, nothing can come to rely on what a dead lane happens to hold. */
static void fill_dead_lanes_with_junk(struct masking *m, const struct ir_node *old)
{
    struct ir_node **value = &m->r.map[old->id];
    if (m->tests_claims && m->r.live[old->id] && *value && old->type != IR_VOID && ir_varies(old))
        *value = ir_select(m->r.b, m->mask, *value, ir_const(m->r.b, old->type, JUNK));
}

/* Jumps */

static bool may_repeat(const struct ir_node *exit)
{
    return construct_depth(ir_loop_around(exit)) >= construct_depth(exit->target);
}

/* An exit is uniform if no lane that is still within its target stays behind. */
static void claim_exit(struct masking *m, const struct ir_node *exit)
{
    struct ir_builder *b = m->r.b;
    const struct construct *target = m->constructs[exit->target->id];
    if (m->divergence[exit->id].varying) {
        for (const struct ir_node *left = exit->list->owner; left != exit->target; left = left->list->owner)
            add_live_lanes(m, m->constructs[left->id]->departed);
        return;
    }
    bool has_departures = m->divergence[exit->target->id].leak;
    struct ir_node *accounted = has_departures ? ir_or(b, m->mask, ir_get(b, target->departed)) : m->mask;
    ir_claim(b, TUFF_CLAIM_UNIFORM, vote(m, IR_ALL, ir_eq(b, accounted, target->entered)));
}

/* Records the live lanes and their values at the exit's target. */
static void arrive(struct masking *m, const struct ir_node *exit)
{
    struct ir_builder *b = m->r.b;
    struct construct *target = m->constructs[exit->target->id];
    bool joins_others = m->divergence[exit->id].varying && (target->has_arrivals || may_repeat(exit));
    target->has_arrivals = true;
    if (m->tests_claims)
        claim_exit(m, exit);
    if (m->divergence[exit->target->id].leak)
        add_live_lanes(m, target->arrived);
    for (uint32_t i = 0; target->results && i < exit->arg_count; i++) {
        if (target->results[i].type == IR_VOID)
            continue;
        struct ir_node *value = ir_mapped(&m->r, exit->args[i]);
        ir_set(b, target->results[i],
               joins_others ? ir_select(b, m->mask, value, ir_get(b, target->results[i])) : value);
    }
}

static void resume_waiting_lanes(struct masking *m, const struct ir_node *construct)
{
    ir_exit(m->r.b, m->constructs[construct->id]->resume);
}

static void build_exit(struct masking *m, struct ir_node *exit)
{
    arrive(m, exit);
    if (m->divergence[exit->id].varying)
        resume_waiting_lanes(m, m->divergence[exit->id].waiting);
    else
        ir_rewrite_copy(&m->r, exit);
}

/* Constructs */

static bool loses_lanes(const struct masking *m, const struct ir_node *loop)
{
    return m->divergence[loop->id].varying || m->divergence[loop->id].leak;
}

static const struct ir_node *first_live(const struct masking *m, const struct ir_list *list)
{
    const struct ir_node *node = list->first;
    while (!m->r.live[node->id])
        node = node->next;
    return node;
}

/* One arm after the other, each skipped if no lane takes it. */
static void build_varying_if(struct masking *m, const struct ir_node *node, struct construct *construct)
{
    struct ir_builder *b = m->r.b;
    struct ir_node *condition = ir_mapped(&m->r, node->args[0]);
    struct ir_node *masks[] = {masked(m, condition), masked(m, ir_not(b, condition))};
    for (unsigned arm = 0; arm < 2; arm++) {
        const struct ir_list *list = &node->region->lists[arm];
        m->mask = masks[arm];
        if (first_live(m, list)->op == IR_EXIT) { /* cheaper than a test whether any lane takes it */
            arrive(m, first_live(m, list));
            continue;
        }
        bool is_rare = arm == 1 && (node->flags & IR_LIKELY);
        construct->resume = ir_if_begin(b, ir_not(b, vote(m, IR_ANY, m->mask)));
        construct->resume->flags = IR_PINNED | (is_rare ? IR_LIKELY : 0);
        ir_else(b);
        ir_rewrite_list(&m->r, list);
        ir_end(b);
    }
}

static void drop_varying_ranges(struct masking *m, const struct ir_node *node)
{
    for (uint32_t i = 0; i < node->region->parameter_count; i++) {
        const struct ir_node *parameter = node->region->parameters[i];
        bool stays = node->op == IR_LOOP ? ir_rewrite_keeps(&m->r, parameter) : ir_rewrite_passes(&m->r, parameter);
        if (stays && ir_varies(parameter))
            ir_range_reset(m->r.map[parameter->id]);
    }
}

static void build_uniform_construct(struct masking *m, struct ir_node *node, struct construct *construct)
{
    struct ir_rewrite *r = &m->r;
    bool carries_mask = node->op == IR_LOOP && loses_lanes(m, node);
    if (carries_mask)
        construct->looping = variable_with(m, m->mask);
    construct->resume = ir_rewrite_construct_begin(r, node);
    drop_varying_ranges(m, node);
    if (carries_mask)
        m->mask = ir_get(r->b, construct->looping);
    ir_rewrite_list(r, &node->region->lists[0]);
    for (unsigned arm = 1; arm < ir_list_count(node); arm++) {
        ir_else(r->b);
        m->mask = construct->entered;
        ir_rewrite_list(r, &node->region->lists[arm]);
    }
    ir_rewrite_end(r, node);
}

/* Results go through variables where lanes arrive at different times. They then count as dead for the plain copy. */
static void divert_results(struct masking *m, const struct ir_region *region, struct construct *construct)
{
    construct->results = JOB_NEW(m->r.job, struct ir_variable, region->result_count);
    for (uint32_t i = 0; i < region->result_count; i++) {
        const struct ir_node *result = region->results[i];
        if (m->r.live[result->id])
            construct->results[i] = variable_with(m, ir_const(m->r.b, result->type, 0));
        m->r.live[result->id] = false;
    }
}

/* Goes on with the lanes that have arrived, or where others wait if there are none. */
static void go_on_after(struct masking *m, const struct ir_node *node, const struct construct *construct)
{
    struct ir_builder *b = m->r.b;
    const struct divergence *d = &m->divergence[node->id];
    m->mask = d->leak ? ir_get(b, construct->arrived) : construct->entered;
    if (d->varying && d->leak) {
        struct ir_node *none = node->region->exit_count ? ir_not(b, vote(m, IR_ANY, m->mask)) : ir_bool(b, true);
        ir_if_begin(b, none)->flags = IR_PINNED;
        resume_waiting_lanes(m, construct_inner(d->waiting, d->leak));
        ir_end(b);
    } else if (!node->region->exit_count) { /* both arms are endless, so this is never reached either */
        ir_loop_begin(b, 0);
        ir_end(b);
    }
    for (uint32_t i = 0; i < node->region->result_count; i++) {
        const struct ir_node *result = node->region->results[i];
        if (construct->results && construct->results[i].type != IR_VOID) {
            m->r.map[result->id] = ir_get(b, construct->results[i]);
            m->r.live[result->id] = true;
        }
        fill_dead_lanes_with_junk(m, result);
    }
}

static void build_construct(struct masking *m, struct ir_node *node)
{
    const struct divergence *d = &m->divergence[node->id];
    struct construct *construct = m->constructs[node->id] = JOB_NEW(m->r.job, struct construct, 1);
    construct->entered = m->mask;
    if (d->leak)
        construct->arrived = variable_with(m, ir_bool(m->r.b, false));
    if (d->leak && m->tests_claims)
        construct->departed = variable_with(m, ir_bool(m->r.b, false));
    if (d->varying)
        divert_results(m, node->region, construct);
    if (node->op == IR_IF && ir_varies(node->args[0]))
        build_varying_if(m, node, construct);
    else
        build_uniform_construct(m, node, construct);
    go_on_after(m, node, construct);
}

static void build_lanes(struct masking *m, struct ir_node *node)
{
    struct ir_rewrite *r = &m->r;
    r->map[node->id] = ir_lanes_begin(r->b, m->mask);
    m->in_lanes = true;
    ir_rewrite_list(r, &node->region->lists[0]);
    m->in_lanes = false;
    ir_rewrite_end(r, node);
    for (uint32_t i = 0; i < node->region->result_count; i++)
        fill_dead_lanes_with_junk(m, node->region->results[i]);
}

/* Operations */

/* "No lane" and "every lane" need no ballot. NULL for any other node. */
static struct ir_node *comparison_as_vote(struct masking *m, const struct ir_node *node)
{
    if (node->op != IR_EQ && node->op != IR_NE)
        return NULL;
    struct ir_node *ballot = ir_mapped(&m->r, node->args[0]);
    bool with_none = ir_equals(node->args[1], 0);
    bool with_all = ir_equals(node->args[1], low_bits(m->r.from->info.gang_width));
    if (ballot->op != IR_BALLOT || !(with_none || with_all))
        return NULL;
    struct ir_node *test = vote(m, with_none ? IR_ANY : IR_ALL, ballot->args[0]);
    bool negates = with_none ? node->op == IR_EQ : node->op == IR_NE;
    return negates ? ir_not(m->r.b, test) : test;
}

static struct ir_node *build_ballot(struct masking *m, struct ir_node *condition)
{
    struct ir_node *lanes = masked(m, condition);
    return ir_equals(lanes, 1) ? ir_u64(m->r.b, low_bits(m->r.from->info.gang_width)) : ir_ballot(m->r.b, lanes);
}

static struct ir_node *build_call(struct masking *m, const struct ir_node *call)
{
    struct ir_node **args = JOB_NEW(m->r.job, struct ir_node *, 1 + call->arg_count);
    args[IR_MASK] = m->mask;
    for (uint32_t i = 0; i < call->arg_count; i++)
        args[1 + i] = ir_mapped(&m->r, call->args[i]);
    struct ir_node model = {.op = IR_MASKED_CALL, .flags = call->flags, .arg_count = 1 + call->arg_count};
    model.call = call->call;
    return ir_rebuild(m->r.b, &model, args);
}

static void build_wide_store(struct masking *m, const struct ir_node *store)
{
    struct ir_builder *b = m->r.b;
    struct ir_node **args = ir_mapped_args(&m->r, store), *mask = masked(m, args[IR_MASK]);
    /* Without mask registers a masked store is slow enough to be worth a test. So is one that transposes its mask. */
    bool tests_mask =
        (store->access.space == IR_SPACE_GLOBAL && !b->job->target->has_mask_registers) || store->access.count > 1;
    ir_if_begin(b, tests_mask ? vote(m, IR_ALL, mask) : ir_bool(b, false))->flags = IR_LIKELY;
    args[IR_MASK] = ir_bool(b, true);
    ir_rebuild(b, store, args);
    ir_else(b);
    args[IR_MASK] = mask;
    ir_rebuild(b, store, args);
    ir_end(b);
}

/* The node with another first argument. */
static struct ir_node *rebuild_with(struct masking *m, const struct ir_node *node, struct ir_node *first)
{
    struct ir_node **args = ir_mapped_args(&m->r, node);
    args[0] = first;
    return ir_rebuild(m->r.b, node, args);
}

static struct ir_node *first_operand(struct masking *m, const struct ir_node *node)
{
    return ir_mapped(&m->r, node->args[0]);
}

static void build_operation(struct masking *m, struct ir_node *node)
{
    struct ir_builder *b = m->r.b;
    struct ir_node **result = &m->r.map[node->id];
    if (node->op == IR_BALLOT) {
        *result = build_ballot(m, first_operand(m, node));
    } else if (ir_has(node, IR_COMBINES)) {
        struct ir_node *identity = ir_const(b, node->type, ir_identity(node->combine.op, node->type));
        *result = rebuild_with(m, node, ir_select(b, m->mask, first_operand(m, node), identity));
    } else if (node->op == IR_GATHER || node->op == IR_SCATTER) {
        *result = rebuild_with(m, node, masked(m, first_operand(m, node)));
    } else if (node->op == IR_WIDE_STORE && !(node->flags & IR_ALL_LANES)) {
        build_wide_store(m, node);
    } else if (node->op == IR_CALL) {
        *result = build_call(m, node);
    } else if (node->op == IR_CALL_FUNCTION) {
        ir_rewrite_call(&m->r, node, &m->mask);
    } else if (node->op == IR_CLAIM && ir_varies(node->args[0])) {
        ir_claim(b, node->bits, ir_not(b, vote(m, IR_ANY, masked(m, ir_not(b, first_operand(m, node))))));
    } else if (!(*result = comparison_as_vote(m, node))) {
        ir_rewrite_copy(&m->r, node);
    }
    if (!ir_has(node, IR_PURE))
        fill_dead_lanes_with_junk(m, node);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct masking *m = (struct masking *)r;
    if (m->in_lanes)
        return false;
    if (node->op == IR_REPEAT) {
        if (loses_lanes(m, node->target))
            ir_set(r->b, m->constructs[node->target->id]->looping, m->mask);
        return false;
    }
    if (node->op == IR_EXIT)
        build_exit(m, node);
    else if (node->op == IR_LANES)
        build_lanes(m, node);
    else if (ir_has(node, IR_CONSTRUCT))
        build_construct(m, node);
    else
        build_operation(m, node);
    return true;
}

/* Functions */

static void find_masked_functions(struct masking *m)
{
    ir_for_each_reverse (function, m->r.from->root->list) {
        for (const struct ir_node *call = function->region->calls; call; call = call->next_call)
            m->needs_mask[function->id] |=
                m->divergence[call->id].waiting || m->needs_mask[ir_function_around(call)->id];
    }
}

static void visit_function(struct ir_rewrite *r, struct ir_node *old)
{
    struct masking *m = (struct masking *)r;
    struct ir_node *function = ir_rewrite_function_begin(r, old);
    if (m->needs_mask[old->id])
        m->mask = ir_add_parameter(r->b, function, IR_BOOL);
    build_construct(m, old);
    ir_rewrite_function_end(r, old, NULL, 0);
    m->mask = ir_bool(r->b, true);
}

struct ir_shader *pass_make_masks(struct ir_shader *shader)
{
    struct masking m = {.r = {.visit = visit, .visit_function = visit_function},
                        .tests_claims = job_verifies(shader->job, JIT_VERIFY_CLAIMS)};
    ir_rewrite_begin(&m.r, shader);
    m.divergence = divergence_find(shader, GROUP_GANG);
    m.constructs = JOB_NEW(m.r.job, struct construct *, shader->node_count);
    m.needs_mask = JOB_NEW(m.r.job, bool, shader->node_count);
    find_masked_functions(&m);
    m.mask = ir_bool(m.r.b, true);
    m.constructs[shader->root->id] = &(struct construct){.resume = m.r.b->shader->root, .entered = m.mask};
    struct ir_shader *with_variables = ir_rewrite_all(&m.r);
    return m.has_variables ? pass_promote(with_variables) : with_variables;
}
