/* Makes two versions of guarded accesses, and puts the loads of a piece of straight code under one guard.
 *
 *   x = a[i]; y = b[i]; z = x * y   =>   if a fits && b fits { two wide loads; multiply } else lanes { all of it }
 *
 * So the fast version is one block, which LLVM can order freely. The general version keeps plain groups for `memory`
 * to check. It is one small scalar loop, unless the guard may well fail: then it stays vector code, and gets gathers.
 * Needs `guards`. */
#include "spirv_jit/passes/versions.h"

#include <stddef.h>

#include "spirv_jit/passes/lowered.h"
#include "spirv_jit/passes/passes.h"

enum { NOT_RECOMPUTABLE = UINT16_MAX };

/* The survey */

struct survey {
    struct versioning *v;
    uint32_t position;
};

static uint32_t recompute_cost(const struct versioning *v, const struct ir_node *value)
{
    if (!ir_varies(value) || ir_is_system(value, IR_SYSTEM_LANE))
        return 0;
    return standing_of(v, value)->recompute_cost ? standing_of(v, value)->recompute_cost : NOT_RECOMPUTABLE;
}

static void look_at(struct ir_node *node, void *user)
{
    struct survey *s = user;
    struct standing *own = standing_of(s->v, node);
    if (!s->v->r.live[node->id] || node->op == IR_PART)
        return;
    own->position = ++s->position;
    uint64_t cost = 1;
    for (uint32_t i = 0; i < node->arg_count; i++) {
        standing_of(s->v, node->args[i])->last_use = s->position;
        cost += recompute_cost(s->v, node->args[i]);
    }
    /* A scalar division is slow, and spares nothing if the vector is made anyway. */
    bool is_cheap =
        ir_has(node, IR_PURE) && !ir_type_is_float(node->type) && !(ir_divides(node->op) && own->is_wanted_as_vector);
    own->recompute_cost = is_cheap && cost <= s->v->r.job->target->costs.recomputed ? cost : 0;
}

static void find_wanted_vectors(struct versioning *v, const struct ir_list *list)
{
    ir_for_each_reverse (node, list) {
        for (unsigned i = 0; i < ir_list_count(node); i++)
            find_wanted_vectors(v, &node->region->lists[i]);
        bool is_wanted = ir_has(node, IR_PURE) ? standing_of(v, node)->is_wanted_as_vector : v->r.live[node->id];
        for (uint32_t i = ir_has(node, IR_ACCESSES) ? IR_VALUE : 0; is_wanted && i < node->arg_count; i++)
            standing_of(v, node->args[i])->is_wanted_as_vector = true;
    }
}

/* The general version */

/* Within LANES a cheap address is worked out again for the one lane, so that the fast path need not keep its vector. */
static struct ir_node *operand(struct versioning *v, struct ir_node *old, struct ir_node *own_lane)
{
    if (own_lane && ir_is_system(old, IR_SYSTEM_LANE))
        return own_lane;
    const struct standing *own = standing_of(v, old);
    if (!own_lane || own->is_in_hand || !ir_varies(old) || !own->recompute_cost)
        return ir_mapped(&v->r, old);
    struct ir_node *args[3] = {0};
    for (uint32_t i = 0; i < old->arg_count; i++)
        args[i] = operand(v, old->args[i], own_lane);
    return ir_rebuild(v->r.b, old, args);
}

/* Copies an access without its fast path, or a pure node. `own_lane` is NULL outside LANES. */
static void copy_plain(struct versioning *v, const struct ir_node *node, struct ir_node *own_lane)
{
    struct ir_builder *b = v->r.b;
    struct ir_node *args[IR_VALUE + IR_MAX_MEMBERS] = {0};
    bool is_access = ir_has(node, IR_GROUPED);
    uint32_t count = is_access ? ir_group_arg_count(node) : node->arg_count;
    v->r.job->source = node->source;
    for (uint32_t i = 0; i < count; i++)
        args[i] = operand(v, node->args[i], own_lane);
    if (!is_access) {
        v->r.map[node->id] = ir_rebuild(b, node, args);
        return;
    }
    enum ir_op op = ir_has(node, IR_LOADS) ? IR_LOAD_GROUP : IR_STORE_GROUP;
    struct ir_node *whole = ir_build_access(b, op, node->access, node->flags & ~IR_ALL_LANES, args, count);
    ir_for_each_part (part, node)
        v->r.map[part->id] = ir_part(b, part->type, whole, part->bits);
}

static struct ir_node **mapped_results(struct versioning *v, const struct guarded_code *code)
{
    struct ir_node **values = JOB_NEW(v->r.job, struct ir_node *, code->results.count);
    for (uint32_t i = 0; i < code->results.count; i++)
        values[i] = ir_mapped(&v->r, code->results.items[i]);
    return values;
}

static struct ir_node **build_general(struct versioning *v, const struct guarded_code *code, bool lane_by_lane)
{
    struct ir_builder *b = v->r.b;
    struct ir_node *lanes = NULL, *own_lane = NULL;
    if (lane_by_lane) {
        lanes = ir_lanes_begin(b, ir_bool(b, true));
        own_lane = ir_rebuild(b, &(struct ir_node){.op = IR_OWN_LANE, .type = IR_I32}, NULL);
    }
    for (uint32_t i = 0; i < code->nodes.count; i++)
        copy_plain(v, code->nodes.items[i], own_lane);
    struct ir_node **values = mapped_results(v, code);
    if (lane_by_lane)
        end_with_values(b, lanes, values, code->results.count);
    return values;
}

/* Both versions */

static void take_fast_path(struct versioning *v, const struct ir_node *access)
{
    struct ir_node *values[IR_MAX_MEMBERS];
    v->r.job->source = access->source;
    fast_path_build(v, access, values);
    ir_for_each_part (part, access)
        v->r.map[part->id] = values[part->bits];
    standing_of(v, access)->is_copied = true;
}

/* Goes from the end of the fast version to the end of the construct, and maps the results. */
static void finish_versions(struct versioning *v, struct ir_node *test, const struct guarded_code *code,
                            bool lane_by_lane)
{
    struct ir_builder *b = v->r.b;
    struct ir_node **values = mapped_results(v, code);
    ir_exit_with(b, test, values, code->results.count);
    ir_else(b);
    if (ir_reachable(b))
        values = build_general(v, code, lane_by_lane);
    end_with_values(b, test, values, code->results.count);
    for (uint32_t i = 0; i < code->results.count; i++)
        v->r.map[code->results.items[i]->id] = values[i];
}

static void version_alone(struct versioning *v, struct ir_node *access)
{
    struct ir_node *parts[IR_MAX_MEMBERS];
    struct guarded_code code = {.nodes = {&access, 1}, .results = {parts}};
    ir_for_each_part (part, access)
        if (v->r.live[part->id])
            parts[code.results.count++] = part;
    bool usually_holds = access->access.group->fast.odds == IR_ODDS_USUALLY;
    struct ir_node *test = versions_begin(v->r.b, fast_path_guard(v, access), usually_holds);
    take_fast_path(v, access);
    finish_versions(v, test, &code, usually_holds);
}

void versions_copy(struct versioning *v, struct ir_node *node)
{
    if (standing_of(v, node)->is_copied)
        return;
    standing_of(v, node)->is_copied = true;
    v->r.job->source = node->source;
    if (ir_has(node, IR_GUARDED) && node->access.group->fast.pattern)
        version_alone(v, node);
    else if (ir_has(node, IR_LOADS))
        copy_plain(v, node, NULL);
    else
        ir_rewrite_copy(&v->r, node);
}

static struct ir_node *all_lenient_guards(struct versioning *v, const struct guarded_code *code,
                                          struct ir_node *live_lanes)
{
    struct ir_node *all = ir_bool(v->r.b, true);
    for (uint32_t i = 0; i < code->nodes.count; i++) {
        const struct ir_node *load = code->nodes.items[i];
        if (standing_of(v, load)->shares_guard)
            all = ir_and(v->r.b, all, fast_path_lenient_guard(v, load, live_lanes));
    }
    return all;
}

static bool any_shared_path(const struct versioning *v, const struct guarded_code *code,
                            bool (*has_property)(const struct ir_fast_path *path))
{
    for (uint32_t i = 0; i < code->nodes.count; i++) {
        const struct ir_node *load = code->nodes.items[i];
        if (standing_of(v, load)->shares_guard && has_property(&load->access.group->fast))
            return true;
    }
    return false;
}

static bool may_overrun(const struct ir_fast_path *path)
{
    return path->may_overrun;
}

static bool is_doubtful(const struct ir_fast_path *path)
{
    return path->odds == IR_ODDS_DOUBTFUL;
}

/* Where lanes can be dead, a small buffer would fail the strict guard time after time, so it gets a second test. */
static struct ir_node *shared_guard(struct versioning *v, const struct guarded_code *code)
{
    struct ir_builder *b = v->r.b;
    struct ir_node *strict = fast_path_shared_guard(v, code), *holds = ir_bool(b, true);
    bool lanes_may_be_dead = v->divergence[code->nodes.items[0]->id].waiting;
    if (!lanes_may_be_dead || ir_is_const(strict) || !any_shared_path(v, code, may_overrun))
        return strict;
    struct ir_node *test = ir_if_begin(b, strict);
    test->flags = IR_LIKELY | IR_PINNED;
    ir_exit_with(b, test, &holds, 1);
    ir_else(b);
    struct ir_node *field =
        ir_op_imm(b, IR_ADD, ir_system(b, IR_SYSTEM_LAUNCH), offsetof(struct tuff_launch, has_slack));
    struct ir_node *has_slack = ir_op_imm(b, IR_NE, lowered_constant(b, IR_I32, field), 0);
    holds = ir_and(b, all_lenient_guards(v, code, ir_live_lanes(b)), has_slack);
    end_with_values(b, test, &holds, 1);
    return holds;
}

static void set_in_hand(struct versioning *v, const struct guarded_code *code, bool in_hand)
{
    for (uint32_t i = 0; i < code->nodes.count; i++)
        standing_of(v, code->nodes.items[i])->is_in_hand = in_hand;
}

static void version_together(struct versioning *v, const struct guarded_code *code)
{
    struct ir_node *test = versions_begin(v->r.b, shared_guard(v, code), true);
    for (uint32_t i = 0; i < code->nodes.count; i++) {
        if (standing_of(v, code->nodes.items[i])->shares_guard)
            take_fast_path(v, code->nodes.items[i]);
        else
            versions_copy(v, code->nodes.items[i]);
    }
    set_in_hand(v, code, true);
    finish_versions(v, test, code, !any_shared_path(v, code, is_doubtful));
    set_in_hand(v, code, false);
}

static bool may_start_guarded_code(const struct versioning *v, const struct ir_node *node)
{
    const struct standing *own = standing_of(v, node);
    return ir_has(node, IR_LOADS) && !ir_is_constant_load(node) && !own->is_copied && !own->is_considered &&
           job_optimises(v->r.job, OPTIMISE_MERGE);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct versioning *v = (struct versioning *)r;
    if (v->in_lanes)
        return false;
    if (node->op == IR_PART)
        return ir_has(node->args[0], IR_LOADS); /* it was copied with its load */
    if (may_start_guarded_code(v, node)) {
        struct guarded_code code = merge_choose(v, node);
        if (code.nodes.count)
            version_together(v, &code);
    }
    v->in_lanes = node->op == IR_LANES;
    versions_copy(v, node);
    v->in_lanes = false;
    return true;
}

struct ir_shader *pass_make_versions(struct ir_shader *shader)
{
    if (!job_optimises(shader->job, OPTIMISE_SHAPES))
        return shader;
    struct versioning v = {.r.visit = visit};
    ir_rewrite_begin(&v.r, shader);
    v.r.b->hoist = job_optimises(v.r.job, OPTIMISE_HOIST);
    v.divergence = divergence_find(shader, GROUP_GANG);
    v.standings = JOB_NEW(v.r.job, struct standing, shader->node_count);
    find_wanted_vectors(&v, shader->root->list);
    ir_walk(shader->root->list, look_at, &(struct survey){&v});
    return ir_rewrite_all(&v.r);
}
