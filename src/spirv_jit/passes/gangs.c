/* Turns the code of one invocation into that of a run of workgroups, and barriers into the ends of loops.
 *
 *   a; loop { b; barrier; c }   =>   for workgroups { for gangs { a }; loop { for gangs { b }; for gangs { c } } }
 *
 * Where invocations may part ways around a barrier, those that leave a construct early are *parked*: a local says which
 * construct's end they wait for, phases skip them, and the workgroup goes on as long as any invocation does.
 *
 * Where a loop that waits rules phases out, there is one loop over the gangs, and a barrier is a yield.
 *
 * Needs the gang's width. phases.c makes the plan. */
#include "spirv_jit/passes/passes.h"
#include "spirv_jit/passes/phases.h"

enum { RUNNING = 0 };

struct gangs {
    struct ir_rewrite r;
    struct phases phases;
    uint32_t phase;
    uint32_t *mapped_in; /* by old id: the phase that r.map's entry belongs to */
    struct ir_node *workgroup_x, *local_index, *present;
    struct ir_node *first_workgroup, *first_index; /* those two in the gang's first lane */
    struct ir_variable state, anyone; /* RUNNING or a parking place; whether anyone ran to the phase's end */
    struct ir_variable has_saved;     /* for claims: whether a gang has saved all the values of the phase */
    bool *awaited;                    /* by old id: an invocation may be parked for this construct */

    /* Of the phase in hand. */
    struct ir_node *gang_loop, *gang_end;
    struct ir_node *leave, *finish; /* blocks that are left by those who park, and by those who go on */
    const struct ir_node *end;      /* the boundary that follows it */
    bool parks;                     /* an exit within it may park invocations */
};

/* How many invocations of one workgroup a gang holds. */
static uint32_t gang_share(const struct tuff_kernel_info *info)
{
    return info->gang_width / info->workgroups_per_gang;
}

enum waiting_for { ITS_END = 1, ITS_SECOND_ARM };

/* The state of an invocation that is parked at a construct. */
static uint32_t parked_at(const struct ir_node *construct, enum waiting_for what)
{
    return construct->id * 2 + what;
}

static struct ir_node *resolve(struct ir_rewrite *r, struct ir_node *old)
{
    struct gangs *g = (struct gangs *)r;
    const struct plan *plan = plan_of(&g->phases, old);
    if (ir_is_system(old, IR_SYSTEM_WORKGROUP_X))
        return g->workgroup_x;
    if (ir_is_system(old, IR_SYSTEM_LOCAL_INDEX))
        return g->local_index;
    if (plan->crossing == CROSSING_NONE || plan->crossing == CROSSING_OUTSIDE || plan->phase == g->phase)
        return ir_rewrite_lookup(r, old);
    if (g->mapped_in[old->id] != g->phase || !r->map[old->id]->list->open) {
        r->map[old->id] = plan->crossing == CROSSING_SAVED ? ir_get(r->b, (struct ir_variable){plan->local, old->type})
                                                           : ir_rebuild(r->b, old, ir_mapped_args(r, old));
        g->mapped_in[old->id] = g->phase;
    }
    return r->map[old->id];
}

static void store(struct gangs *g, const struct ir_node *saved, struct ir_node *value)
{
    ir_set(g->r.b, (struct ir_variable){plan_of(&g->phases, saved)->local, saved->type}, value);
}

/* Stores what a loop or a jump passes on in locals. */
static void pass_on(struct gangs *g, const struct ir_node *node)
{
    struct ir_node *const *receivers = ir_receivers_of(node);
    if (!receivers)
        return;
    /* All are read before any is written, since parameters may trade places. */
    struct ir_node **values = JOB_NEW(g->r.job, struct ir_node *, node->arg_count);
    for (uint32_t i = 0; i < node->arg_count; i++) {
        bool is_stored = node->args[i] == receivers[i] || plan_of(&g->phases, node->args[i])->becomes == receivers[i];
        if (plan_of(&g->phases, receivers[i])->crossing == CROSSING_SAVED && !is_stored)
            values[i] = ir_mapped(&g->r, node->args[i]);
    }
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (values[i])
            store(g, receivers[i], values[i]);
}

static void park(struct gangs *g, const struct ir_node *construct, enum waiting_for what)
{
    ir_set(g->r.b, g->state, ir_u32(g->r.b, parked_at(construct, what)));
    g->awaited[construct->id] = true;
}

/* Within a phase. */
static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct gangs *g = (struct gangs *)r;
    if (node->op == IR_BARRIER) {
        ir_fence(r->b, IR_SCOPE_WORKGROUP);
        if (g->phases.barriers_yield)
            ir_yield(r->b, ir_u32(r->b, IR_YIELD_AT_BARRIER), false);
        return true;
    }
    if (node->op == IR_YIELD) {
        ir_yield(r->b, ir_first_lane(r->b, ir_mapped(r, node->args[0])), node->bits);
        return true;
    }
    if (node->op == IR_CALL_FUNCTION) {
        ir_rewrite_call(r, node, (struct ir_node *[]){g->first_workgroup, g->first_index});
        return true;
    }
    if (node->op != IR_EXIT || !plan_of(&g->phases, node->target)->is_boundary)
        return false;
    if (plan_of(&g->phases, g->end)->falls_out && g->end->target == node->target) {
        ir_exit(r->b, g->finish);
    } else {
        pass_on(g, node);
        park(g, node->target, ITS_END);
        g->parks = true;
        ir_exit(r->b, g->leave);
    }
    return true;
}

static void number_invocations(struct gangs *g, struct ir_node *first)
{
    struct ir_builder *b = g->r.b;
    g->first_index = first;
    g->local_index =
        ir_add(b, first, ir_op_imm(b, IR_AND, ir_system(b, IR_SYSTEM_LANE), gang_share(&b->shader->info) - 1));
}

/* Returns which of the gang's workgroups each lane is in; NULL if there is only one. */
static struct ir_node *number_workgroups(struct gangs *g, struct ir_node *first)
{
    struct ir_builder *b = g->r.b;
    const struct tuff_kernel_info *info = &b->shader->info;
    struct ir_node *which =
        info->workgroups_per_gang > 1 ? ir_op_imm(b, IR_UDIV, ir_system(b, IR_SYSTEM_LANE), gang_share(info)) : NULL;
    g->first_workgroup = first;
    g->workgroup_x = which ? ir_add(b, first, which) : first;
    return which;
}

/* A function is told where the gang starts. */
static void visit_function(struct ir_rewrite *r, struct ir_node *old)
{
    struct gangs *g = (struct gangs *)r;
    struct ir_node *function = ir_rewrite_function_begin(r, old);
    struct ir_node *workgroup = ir_add_parameter(r->b, function, IR_I32);
    struct ir_node *index = ir_add_parameter(r->b, function, IR_I32);
    workgroup->uniformity = index->uniformity = IR_UNIFORM;
    struct ir_range range = {.max = ir_invocation_count(r->from) - 1, .ones = -(uint64_t)gang_share(&r->from->info)};
    ir_range_assume(r->b->shader, index, range);
    number_workgroups(g, workgroup);
    number_invocations(g, index);
    ir_rewrite_copy(r, old);
    ir_rewrite_function_end(r, old, NULL, 0);
}

/* Opens a loop over the gangs below the local index `end`, and in it the code of the invocations that exist. */
static void gangs_begin(struct gangs *g, struct ir_node *end)
{
    struct ir_builder *b = g->r.b;
    const struct tuff_kernel_info *info = &b->shader->info;
    uint32_t invocations = ir_invocation_count(b->shader);
    struct ir_node *first = ir_u32(b, 0);
    uint32_t share = gang_share(info);
    g->gang_loop = NULL;
    if (invocations > share) {
        g->gang_end = end ? ir_op_imm(b, IR_UMIN, end, invocations) : ir_u32(b, invocations);
        g->gang_loop = ir_loop_begin_with(b, IR_GANGS, &first, 1);
        first = g->gang_loop->region->parameters[0];
        struct ir_range range = {.max = MAX(g->gang_end->max, 1) - 1, .ones = -(uint64_t)share};
        ir_range_assume(b->shader, first, range);
    }
    number_invocations(g, first);
    ir_if_begin(b, ir_and(b, g->present, ir_op_imm(b, IR_ULT, g->local_index, invocations)));
}

static void gangs_end(struct gangs *g)
{
    struct ir_builder *b = g->r.b;
    ir_end(b);
    if (!g->gang_loop)
        return;
    struct ir_node *next = ir_op_imm(b, IR_ADD, g->gang_loop->region->parameters[0], gang_share(&b->shader->info));
    ir_if_begin(b, ir_ult(b, next, g->gang_end));
    ir_else(b);
    ir_exit(b, g->gang_loop);
    ir_end(b);
    ir_repeat_with(b, &next);
    ir_end(b);
}

/* The IF that holds all the work of a phase, or NULL. */
static const struct ir_node *only_branch(const struct gangs *g, const struct ir_node *first, const struct ir_node *end)
{
    const struct ir_node *branch = NULL;
    for (const struct ir_node *node = first; node != end; node = node->next) {
        const struct plan *plan = plan_of(&g->phases, node);
        bool leaves_no_trace = ir_is_movable(node) && plan->crossing != CROSSING_SAVED && !plan->becomes;
        if (!g->r.live[node->id] || leaves_no_trace)
            continue;
        if (branch || node->op != IR_IF || node->region->result_count || g->phases.workgroup[node->id].leak)
            return NULL;
        branch = node;
    }
    return branch;
}

/* Whether an invocation has nothing to store or to park for when it gets to the boundary. */
static bool is_quiet_boundary(const struct gangs *g, const struct ir_node *node)
{
    if (!plan_of(&g->phases, node)->falls_out)
        return node->op == IR_BARRIER;
    return !g->phases.workgroup[node->id].varying || node->target == g->r.from->root;
}

/* If the phase only does something below some local index, as in `if (index < stride)`, that index. */
static struct ir_node *active_end(struct gangs *g, const struct ir_node *first, const struct ir_node *end)
{
    const struct ir_node *branch = job_optimises(g->r.job, OPTIMISE_BARRIERS) ? only_branch(g, first, end) : NULL;
    if (!branch || !is_quiet_boundary(g, end) || branch->region->lists[1].first->op != IR_EXIT)
        return NULL;
    const struct ir_node *test = branch->args[0];
    if ((test->op != IR_ULT && test->op != IR_EQ) || !ir_is_system(test->args[0], IR_SYSTEM_LOCAL_INDEX))
        return NULL;
    struct ir_node *bound = test->args[1];
    if (!ir_is_const(bound) && plan_of(&g->phases, bound)->crossing != CROSSING_OUTSIDE)
        return NULL;
    return ir_op_imm(g->r.b, IR_ADD, ir_mapped(&g->r, bound), test->op == IR_EQ ? 1 : 0);
}

/* A value has one place for the whole workgroup only because all gangs were found to agree on it. */
static void claim_agreement(struct gangs *g, const struct ir_node *value)
{
    struct ir_builder *b = g->r.b;
    struct ir_node *stored = ir_get(b, (struct ir_variable){plan_of(&g->phases, value)->local, value->type});
    struct ir_node *agrees = ir_identical(b, stored, ir_rewrite_lookup(&g->r, (struct ir_node *)value));
    ir_claim(b, TUFF_CLAIM_UNIFORM, ir_or(b, agrees, ir_not(b, ir_get(b, g->has_saved))));
}

static void keep(struct gangs *g, const struct ir_node *value)
{
    const struct plan *plan = plan_of(&g->phases, value);
    bool is_shared = plan->crossing == CROSSING_SAVED && !g->phases.workgroup[value->id].varying;
    if (is_shared && job_verifies(g->r.job, JIT_VERIFY_CLAIMS))
        claim_agreement(g, value);
    if (plan->crossing == CROSSING_SAVED)
        store(g, value, ir_rewrite_lookup(&g->r, (struct ir_node *)value));
    if (plan->becomes) {
        ir_mapped(&g->r, plan->becomes); /* the rest of the phase may still want the old value */
        store(g, plan->becomes, ir_rewrite_lookup(&g->r, (struct ir_node *)value));
    }
}

/* Whether those who take an exit that is a boundary have to wait for others who don't. */
static bool must_wait(const struct gangs *g, const struct ir_node *node)
{
    return node->op == IR_EXIT && g->phases.workgroup[node->id].varying &&
           (node->target != node->list->owner || splits_workgroup(&g->phases, node->target));
}

static void build_phase(struct gangs *g, struct ir_node *first, struct ir_node *end)
{
    struct ir_rewrite *r = &g->r;
    struct ir_builder *b = r->b;
    g->phase = plan_of(&g->phases, end)->phase;
    g->end = end;
    g->parks = false;
    for (struct ir_node *node = first; node != end; node = node->next)
        if (plan_of(&g->phases, node)->crossing == CROSSING_OUTSIDE)
            ir_rewrite_node(r, node);

    ir_set(b, g->anyone, ir_bool(b, false));
    ir_set(b, g->has_saved, ir_bool(b, false));
    gangs_begin(g, active_end(g, first, end));
    bool anyone_parked = g->phases.workgroup[first->id].waiting;
    g->leave = ir_if_begin(b, anyone_parked ? ir_op_imm(b, IR_EQ, ir_get(b, g->state), RUNNING) : ir_bool(b, true));
    g->finish = ir_block_begin(b);
    for (struct ir_node *node = first; node != end; node = node->next) {
        if (plan_of(&g->phases, node)->crossing == CROSSING_OUTSIDE)
            continue;
        ir_rewrite_node(r, node);
        keep(g, node);
        for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
            keep(g, node->region->results[i]);
    }
    ir_set(b, g->has_saved, ir_bool(b, true));
    pass_on(g, end);
    if (must_wait(g, end))
        park(g, end->target, ITS_END);
    if (splits_workgroup(&g->phases, end)) {
        ir_if_begin(b, ir_not(b, ir_mapped(r, end->args[0])));
        park(g, end, ITS_SECOND_ARM);
        ir_exit(b, g->leave);
        ir_end(b);
    }
    ir_end(b);
    if (g->parks || splits_workgroup(&g->phases, end))
        ir_set(b, g->anyone, ir_bool(b, true));
    ir_end(b);
    gangs_end(g);
    g->phase++;
}

static void leave_unless_anyone(struct gangs *g, const struct ir_node *construct)
{
    ir_if_begin(g->r.b, ir_not(g->r.b, ir_get(g->r.b, g->anyone)));
    ir_exit(g->r.b, g->r.map[construct->id]);
    ir_end(g->r.b);
}

/* Resumes the invocations that are parked at one place, and finds out whether anyone runs. */
static void resume(struct gangs *g, uint32_t place)
{
    struct ir_builder *b = g->r.b;
    ir_set(b, g->anyone, ir_bool(b, false));
    gangs_begin(g, NULL);
    struct ir_node *state = ir_get(b, g->state);
    ir_if_begin(b, ir_or(b, ir_op_imm(b, IR_EQ, state, place), ir_op_imm(b, IR_EQ, state, RUNNING)));
    ir_set(b, g->state, ir_u32(b, RUNNING));
    ir_set(b, g->anyone, ir_bool(b, true));
    ir_end(b);
    gangs_end(g);
}

/* What goes through locals is no business of the copied control flow. */
static void hide_saved(struct gangs *g, struct ir_node *const *receivers, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        if (plan_of(&g->phases, receivers[i])->crossing == CROSSING_SAVED)
            g->r.live[receivers[i]->id] = false;
}

static void build_list(struct gangs *g, const struct ir_list *list);

/* `may_be_empty`: the phase before it may have parked every invocation. */
static void build_construct(struct gangs *g, struct ir_node *node, bool may_be_empty)
{
    struct ir_rewrite *r = &g->r;
    const struct ir_region *region = node->region;
    hide_saved(g, region->parameters, node->op == IR_LOOP ? node->arg_count : 0);
    hide_saved(g, region->results, region->result_count);
    if (splits_workgroup(&g->phases, node)) {
        for (unsigned arm = 0; arm < 2; arm++) {
            r->map[node->id] = ir_block_begin(r->b);
            if (arm)
                resume(g, parked_at(node, ITS_SECOND_ARM));
            leave_unless_anyone(g, node);
            build_list(g, &region->lists[arm]);
            ir_end(r->b);
        }
    } else {
        ir_rewrite_construct_begin(r, node);
        for (unsigned arm = 0; arm < ir_list_count(node); arm++) {
            if (arm)
                ir_else(r->b);
            build_list(g, &region->lists[arm]);
        }
        ir_rewrite_end(r, node);
    }

    const struct divergence *d = &g->phases.workgroup[node->id];
    bool may_end_empty = may_be_empty || (d->varying && d->leak);
    if (g->awaited[node->id] || may_end_empty)
        resume(g, parked_at(node, ITS_END));
    if (may_end_empty && node->next)
        leave_unless_anyone(g, g->phases.workgroup[node->next->id].waiting);
    else if (may_end_empty)
        ir_exit(r->b, r->map[construct_inner(d->waiting, d->leak)->id]);
}

/* The phases and the boundaries of a list that is part of a boundary. */
static void build_list(struct gangs *g, const struct ir_list *list)
{
    struct ir_node *first = list->first;
    ir_for_each (node, list) {
        if (!plan_of(&g->phases, node)->is_boundary || !g->r.live[node->id])
            continue;
        const struct ir_node *waiting = g->phases.workgroup[node->id].waiting;
        build_phase(g, first, node);
        first = node->next;
        bool ends_here_anyway = must_wait(g, node) || (plan_of(&g->phases, node)->falls_out && node->target == waiting);
        /* Before a split, `anyone` tells only of those who take the first arm, so the test has to wait. */
        bool splits = splits_workgroup(&g->phases, node);
        if (g->parks && !splits && !ends_here_anyway)
            leave_unless_anyone(g, waiting);
        if (must_wait(g, node))
            ir_exit(g->r.b, g->r.map[waiting->id]);
        else if (ir_has(node, IR_JUMP))
            ir_rewrite_copy(&g->r, node);
        else if (ir_has(node, IR_CONSTRUCT))
            build_construct(g, node, g->parks && splits);
    }
}

static void build_workgroup(struct gangs *g)
{
    struct ir_builder *b = g->r.b;
    struct ir_node *root = g->r.from->root;
    if (!plan_of(&g->phases, root)->is_boundary) {
        gangs_begin(g, NULL);
        ir_rewrite_copy(&g->r, root);
        gangs_end(g);
        return;
    }
    gangs_begin(g, NULL);
    ir_set(b, g->state, ir_u32(b, RUNNING));
    gangs_end(g);
    g->r.map[root->id] = ir_block_begin(b);
    build_list(g, &root->region->lists[0]);
    ir_end(b);
}

struct ir_shader *pass_form_gangs(struct ir_shader *shader)
{
    struct gangs g = {.r = {.visit = visit, .visit_function = visit_function, .resolve = resolve}};
    ir_rewrite_begin(&g.r, shader);
    struct ir_builder *b = g.r.b;
    phases_plan(&g.phases, &g.r);
    g.mapped_in = JOB_NEW(g.r.job, uint32_t, shader->node_count);
    g.awaited = JOB_NEW(g.r.job, bool, shader->node_count);
    g.state = ir_variable(b, IR_I32);
    g.anyone = ir_variable(b, IR_BOOL);
    b->shader->locals.items[g.anyone.local].sharing = IR_PER_WORKGROUP;
    g.has_saved = ir_variable(b, IR_BOOL);
    b->shader->locals.items[g.has_saved.local].sharing = IR_PER_WORKGROUP;
    ir_rewrite_functions(&g.r);

    uint32_t step = shader->info.workgroups_per_gang;
    struct ir_node *start[] = {ir_system(b, IR_SYSTEM_FIRST_X), ir_system(b, IR_SYSTEM_COUNT_X)};
    struct ir_node *loop = ir_loop_begin_with(b, IR_WORKGROUPS, start, 2);
    struct ir_node *x = loop->region->parameters[0], *left = loop->region->parameters[1];
    struct ir_node *which = number_workgroups(&g, x);
    g.present = which ? ir_ult(b, which, left) : ir_bool(b, true);
    build_workgroup(&g);
    ir_if_begin(b, ir_op_imm(b, IR_ULT, left, step + 1));
    ir_exit(b, loop);
    ir_end(b);
    ir_repeat_with(b, (struct ir_node *[]){ir_op_imm(b, IR_ADD, x, step), ir_op_imm(b, IR_SUB, left, step)});
    ir_end(b);
    return ir_builder_finish(b);
}
