/* Runs several workgroups in lockstep, so that they share the loads, masks and counters that are the same for all.
 *
 *   for x { for k { s += a[x][k] * v[k] } }   =>   for x += 2 { for k { t = v[k]; s0 += a[x][k] * t;
 *                                                                                 s1 += a[x + 1][k] * t } }
 *
 * This is unroll-and-jam of the loop over the workgroups. It is right because workgroups may run in any interleaving,
 * and each gets scratch memory of its own. The first version stays, for the last workgroups of a call and for those
 * where an assumption fails; see lockstep.h. Needs placed locals. */
#include "spirv_jit/analysis/addresses.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/lockstep.h"
#include "spirv_jit/passes/passes.h"

enum {
    MAX_COPIES = 4,
    MAX_NODES = 2500,        /* of the shader */
    MAX_NODES_OF_FOUR = 800, /* of the new version, which has to fit the CPU's cache of decoded instructions */
    MAX_NODES_OF_TWO = 1300,
    MAX_SCRATCH_BYTES = 4096,
    TRIPS = 4, /* that a loop is taken to make */
};

struct jamming {
    struct ir_rewrite r;
    struct lockstep lockstep;
    const struct ir_node *loop, *end;
    struct ir_node **first_map;        /* of the first version, and of all outside the loop */
    struct ir_node **maps[MAX_COPIES]; /* what is not own is in the first alone */
    unsigned copies, copy;
};

/* Whether it pays */

struct balance {
    uint64_t shared, own; /* in rough instructions */
    uint32_t shared_nodes, own_nodes;
};

/* Arithmetic on ids costs nothing, since it becomes the shape of an address. */
static uint64_t cost_of(const struct movement *movements, const struct ir_node *node)
{
    enum { ACCESS = 4, DIVERGENCE = 8 };
    if (ir_has(node, IR_ACCESSES))
        return ir_is_constant_load(node) && !ir_varies(node) ? 0 : ir_varies(node) || ir_has_effect(node) ? ACCESS : 1;
    if (node->op == IR_IF)
        return ir_varies(node->args[0]) && movements[node->args[0]->id].origin == ORIGIN_LOADED ? DIVERGENCE : 0;
    return ir_varies(node) && movements[node->id].origin == ORIGIN_LOADED ? 1 : 0;
}

static void add_costs(const struct jamming *j, const struct movement *movements, const struct ir_node *first,
                      uint64_t weight, bool all_are_own, struct balance *balance)
{
    for (const struct ir_node *node = first; node && node != j->end; node = node->next) {
        if (!j->r.live[node->id])
            continue;
        bool is_own = all_are_own || lockstep_is_own(&j->lockstep, node);
        *(is_own ? &balance->own : &balance->shared) += weight * cost_of(movements, node);
        *(is_own ? &balance->own_nodes : &balance->shared_nodes) += 1;
        bool repeats = node->op == IR_LOOP && !(node->flags & IR_GANGS);
        uint64_t inner_weight = repeats ? MIN(weight * TRIPS, UINT32_MAX) : weight;
        for (unsigned arm = 0; arm < ir_list_count(node); arm++)
            if (lockstep_runs(&j->lockstep, node, arm))
                add_costs(j, movements, node->region->lists[arm].first, inner_weight, is_own, balance);
    }
}

/* 0 if it does not pay. */
static unsigned choose_copies(const struct jamming *j)
{
    const struct ir_shader *shader = j->r.from;
    struct balance balance = {0};
    add_costs(j, addresses_find(shader, divergence_find(shader, GROUP_GANG)), j->loop->region->lists[0].first, 1, false,
              &balance);
    enum { LEAST_SHARED = 100, MOST_OWN_FOR_SHARED = 3 };
    if (job_verifies(j->r.job, JIT_VERIFY_LARGE))
        return 2;
    if (balance.shared < LEAST_SHARED || balance.own > balance.shared * MOST_OWN_FOR_SHARED)
        return 0;
    if (balance.shared_nodes + 4 * balance.own_nodes <= MAX_NODES_OF_FOUR)
        return 4;
    return balance.shared_nodes + 2 * balance.own_nodes <= MAX_NODES_OF_TWO ? 2 : 0;
}

/* The version in lockstep */

static void select_copy(struct jamming *j, unsigned copy)
{
    j->copy = copy;
    j->r.map = j->maps[copy];
}

static unsigned copies_of(const struct jamming *j, const struct ir_node *node)
{
    return lockstep_is_own(&j->lockstep, node) ? j->copies : 1;
}

/* A foreseen value is built wherever it is wanted. */
static struct ir_node *resolve(struct ir_rewrite *r, struct ir_node *old)
{
    struct jamming *j = (struct jamming *)r;
    if (ir_is_system(old, IR_SYSTEM_SCRATCH))
        return ir_op_imm(r->b, IR_ADD, ir_system(r->b, IR_SYSTEM_SCRATCH), j->copy * r->from->info.scratch_bytes);
    if (ir_is_leaf(old))
        return ir_rewrite_lookup(r, old);
    const struct togetherness *facts = &j->lockstep.nodes[old->id];
    if (!facts->is_own && !facts->is_in_loop)
        return j->first_map[old->id];
    struct ir_node **place = &j->maps[facts->is_own || r->map[old->id] ? j->copy : 0][old->id];
    bool is_visible = *place && (ir_is_leaf(*place) || !(*place)->list || (*place)->list->open);
    if (!is_visible && facts->is_foreseen)
        *place = ir_rebuild(r->b, old, ir_mapped_args(r, old));
    return *place ? *place : ir_rewrite_lookup(r, old);
}

/* What a loop or a jump passes on: each copy's value for an own receiver, and one for any other. */
static struct ir_node **passed_values(struct jamming *j, const struct ir_node *node, uint32_t *count)
{
    struct ir_node *const *receivers = ir_receivers_of(node);
    struct ir_node **values = JOB_NEW(j->r.job, struct ir_node *, (size_t)node->arg_count * j->copies);
    *count = 0;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        for (unsigned copy = 0; j->r.live[receivers[i]->id] && copy < copies_of(j, receivers[i]); copy++) {
            select_copy(j, copy);
            values[(*count)++] = ir_mapped(&j->r, node->args[i]);
        }
    }
    select_copy(j, 0);
    return values;
}

static void receive(struct jamming *j, struct ir_node *const *receivers, uint32_t count, struct ir_node *const *values)
{
    for (uint32_t i = 0; i < count; i++) {
        for (unsigned copy = 0; j->r.live[receivers[i]->id] && copy < copies_of(j, receivers[i]); copy++) {
            struct ir_node *value = j->maps[copy][receivers[i]->id] = *values++;
            if (receivers[i]->op == IR_PARAMETER)
                ir_rewrite_inherit(&j->r, value, receivers[i]);
        }
    }
}

static void build_list(struct jamming *j, struct ir_node *first);

static void build_shared_construct(struct jamming *j, struct ir_node *old)
{
    struct ir_rewrite *r = &j->r;
    const struct togetherness *facts = &j->lockstep.nodes[old->id];
    if (old->op == IR_LOOP) {
        uint32_t count;
        struct ir_node **values = passed_values(j, old, &count);
        r->map[old->id] = ir_loop_begin_with(r->b, old->flags, values, count);
        receive(j, old->region->parameters, old->arg_count, r->map[old->id]->region->parameters);
    } else if (facts->is_assumed) {
        r->map[old->id] = ir_block_begin(r->b);
    } else {
        ir_rewrite_construct_begin(r, old);
    }
    for (unsigned arm = 0; arm < ir_list_count(old); arm++) {
        if (arm && !facts->is_assumed)
            ir_else(r->b);
        if (lockstep_runs(&j->lockstep, old, arm))
            build_list(j, old->region->lists[arm].first);
    }
    struct ir_node **results = ir_end_with(r->b);
    if (results)
        receive(j, old->region->results, old->region->result_count, results);
}

static void build_shared(struct jamming *j, struct ir_node *node)
{
    uint32_t count;
    if (ir_has(node, IR_CONSTRUCT)) {
        build_shared_construct(j, node);
    } else if (node->op == IR_EXIT) {
        struct ir_node **values = passed_values(j, node, &count);
        ir_exit_with(j->r.b, j->r.map[node->target->id], values, count);
    } else if (node->op == IR_REPEAT) {
        ir_repeat_with(j->r.b, passed_values(j, node, &count));
    } else {
        ir_rewrite_copy(&j->r, node);
    }
}

/* Builds the own nodes from `first` on, for one workgroup after another, which keeps few values alive. */
static struct ir_node *build_own_run(struct jamming *j, struct ir_node *first)
{
    struct ir_node *end = first;
    while (end && end != j->end && (lockstep_is_own(&j->lockstep, end) || !j->r.live[end->id]))
        end = end->next;
    for (unsigned copy = 0; copy < j->copies; copy++) {
        select_copy(j, copy);
        for (struct ir_node *node = first; node != end; node = node->next)
            ir_rewrite_node(&j->r, node);
    }
    select_copy(j, 0);
    return end;
}

static void build_list(struct jamming *j, struct ir_node *first)
{
    struct ir_node *node = first;
    while (node && node != j->end && ir_reachable(j->r.b)) {
        if (lockstep_is_own(&j->lockstep, node)) {
            node = build_own_run(j, node);
            continue;
        }
        j->r.job->source = node->source;
        if (j->r.live[node->id])
            build_shared(j, node);
        node = node->next;
    }
}

static struct ir_node *build_assumptions(struct jamming *j)
{
    struct ir_builder *b = j->r.b;
    struct ir_node *all = ir_bool(b, true);
    for (unsigned copy = 0; copy < j->copies; copy++) {
        select_copy(j, copy);
        for (uint32_t i = 0; i < j->lockstep.assumed.count; i++) {
            const struct ir_node *branch = j->lockstep.assumed.items[i];
            struct ir_node *test = ir_mapped(&j->r, branch->args[0]);
            all = ir_and(b, all, j->lockstep.nodes[branch->id].assumed_arm ? ir_not(b, test) : test);
        }
    }
    select_copy(j, 0);
    return all;
}

/* Returns how many workgroups have been run. */
static struct ir_node *build_versions(struct jamming *j, struct ir_node *x, struct ir_node *left)
{
    struct ir_rewrite *r = &j->r;
    struct ir_builder *b = r->b;
    struct ir_node *first = j->loop->region->lists[0].first;
    for (unsigned copy = 0; copy < j->copies; copy++) {
        j->maps[copy] = JOB_NEW(r->job, struct ir_node *, r->from->node_count);
        j->maps[copy][j->loop->region->parameters[0]->id] = ir_op_imm(b, IR_ADD, x, copy);
    }
    r->resolve = resolve;
    struct ir_node *are_enough = ir_ult(b, ir_u32(b, j->copies - 1), left);
    struct ir_node *branch = ir_if_begin(b, ir_and(b, are_enough, build_assumptions(j)));
    branch->flags = IR_PINNED;
    build_list(j, first);
    ir_exit_with(b, branch, (struct ir_node *[]){ir_u32(b, j->copies)}, 1);
    ir_else(b);
    r->resolve = NULL;
    r->map = j->first_map;
    for (struct ir_node *node = first; node != j->end; node = node->next)
        ir_rewrite_node(r, node);
    ir_exit_with(b, branch, (struct ir_node *[]){ir_u32(b, 1)}, 1);
    struct ir_node **results = ir_end_with(b);
    return results ? results[0] : ir_u32(b, 1);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct jamming *j = (struct jamming *)r;
    bool is_in_lockstep = r->resolve != NULL;
    if (is_in_lockstep && j->lockstep.nodes[node->id].is_assumed) { /* within an own construct */
        r->map[node->id] = ir_block_begin(r->b);
        ir_rewrite_list(r, &node->region->lists[j->lockstep.nodes[node->id].assumed_arm]);
        ir_rewrite_end(r, node);
        return true;
    }
    if (node != j->loop || !j->copies)
        return false;
    struct ir_builder *b = r->b;
    struct ir_node *loop = ir_rewrite_loop_begin(r, node);
    struct ir_node *x = loop->region->parameters[0], *left = loop->region->parameters[1];
    struct ir_node *done = build_versions(j, x, left);
    ir_if_begin(b, ir_eq(b, left, done));
    ir_exit(b, loop);
    ir_end(b);
    ir_repeat_with(b, (struct ir_node *[]){ir_add(b, x, done), ir_sub(b, left, done)});
    ir_end(b);
    return true;
}

/* The test that `gangs` put at the end of the loop. NULL if the loop has lost the form that it had there. */
static const struct ir_node *find_end(const struct ir_node *loop)
{
    if (loop->arg_count != 2 || loop->region->exit_count != 1 || !ir_repeat_of(loop))
        return NULL;
    return loop->region->exits->list->owner;
}

static void find_obstacle(struct ir_node *node, void *found)
{
    *(bool *)found |= node->op == IR_YIELD || node->op == IR_FUNCTION;
}

struct ir_shader *pass_jam_workgroups(struct ir_shader *shader)
{
    const struct tuff_kernel_info *info = &shader->info;
    const struct ir_node *loop = shader->root->region->lists[0].first;
    while (loop && !(loop->op == IR_LOOP && (loop->flags & IR_WORKGROUPS)))
        loop = loop->next;
    bool has_obstacle = shader->job->request->options.checks;
    ir_walk(shader->root->list, find_obstacle, &has_obstacle);
    if (has_obstacle || !loop || !find_end(loop) || !job_optimises(shader->job, OPTIMISE_JAM) ||
        info->workgroups_per_gang > 1 || info->scratch_bytes > MAX_SCRATCH_BYTES || shader->node_count > MAX_NODES)
        return shader;

    struct jamming j = {.r.visit = visit, .loop = loop, .end = find_end(loop)};
    ir_rewrite_begin(&j.r, shader);
    j.first_map = j.r.map;
    j.lockstep = lockstep_find(shader, j.r.live, loop, j.end);
    j.copies = j.r.live[loop->region->parameters[0]->id] ? choose_copies(&j) : 0;
    j.r.b->shader->info.lockstep = j.copies;
    j.r.b->shader->info.scratch_bytes *= MAX(j.copies, 1);
    return ir_rewrite_all(&j.r);
}
