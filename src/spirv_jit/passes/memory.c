/* Chooses how each run of accesses is made, by the shape of its address, and writes out its bounds check.
 *
 *   a[first + lane]   =>   if first + 15 < length { one wide load } else lanes { a[first + own lane], checked }
 *
 *   uniform address    one scalar access; atomics are first combined across the gang
 *   a shape            wide accesses under one scalar test, else lane by lane
 *   anything else      loads are gathers; stores and atomics go lane by lane; but a computed index is tested for being
 *                      contiguous after all
 *
 * Needs the locals placed. */
#include "spirv_jit/passes/memory.h"

#include "spirv_jit/passes/passes.h"

enum { SPARSE_SCATTER = 4 }; /* one with fewer live lanes than one in so many */

enum origin { COMPUTED, DIVIDED, LOADED };

static bool is_uniform(const struct lowering *l, const struct run *run)
{
    for (unsigned i = 0; i < IR_VALUE; i++)
        if (!shapes_uniform(&l->shapes, run->roots[i]))
            return false;
    return true;
}

/*   old = atomic_add(p, v)   =>   old = atomic_add(p, sum of v), once, + the sum of v in the lanes before */
static struct ir_node *combine_atomic(struct lowering *l, const struct run *run)
{
    static const enum ir_op ops[] = {IR_ADD, IR_AND, IR_OR, IR_XOR, IR_UMIN, IR_UMAX, IR_SMIN, IR_SMAX};
    struct ir_builder *b = l->r.b;
    const struct ir_node *node = run->leader;
    if (node->access.atomic >= COUNT_OF(ops) || !pass_enabled(l->r.job, OPTIMISE_ATOMICS))
        return NULL;
    struct ir_combine how = {ops[node->access.atomic]};
    struct ir_node *value = ir_mapped(&l->r, node->args[IR_VALUE]), *zero = ir_const(b, node->type, 0);
    struct placed placed = memory_place_run(l, run, true);
    struct route route = {ir_select(b, placed.fits, ir_add(b, memory_root(l, run, IR_BASE), placed.offset), l->sink),
                          .flags = IR_ONCE};
    struct ir_node *values[] = {ir_combine(b, IR_REDUCE, how, value), zero};
    struct ir_node *old = memory_raw_access(l, node, &route, node->type, 1, values);
    return ir_select(b, placed.fits, ir_op2(b, how.op, old, ir_combine(b, IR_PRESCAN, how, value)), zero);
}

/* Whether the back end can leave dead lanes out of the store: each register's lanes are side by side. */
static bool can_mask(const struct lowering *l, const struct run *run, const struct ir_pattern *pattern)
{
    const struct target *target = l->r.job->target;
    const struct ir_access *access = &run->leader->access;
    uint32_t bytes = ir_type_bytes(access->type);
    for (uint32_t lane = 1; lane < l->shapes.width; lane++)
        if (lane % target->lanes && (pattern->windows[lane] != pattern->windows[lane - 1] ||
                                     pattern->positions[lane] != pattern->positions[lane - 1] + bytes))
            return false;
    return run->members.count == 1 &&
           (access->space != IR_SPACE_GLOBAL || (target->masked_store_bits && bytes * 8 >= target->masked_store_bits));
}

static const struct route *wide_route(struct lowering *l, const struct run *run, const struct shape *index)
{
    struct ir_builder *b = l->r.b;
    const struct ir_node *leader = run->leader;
    struct windows *windows = JOB_NEW(l->r.job, struct windows, 1);
    if (!pass_enabled(l->r.job, OPTIMISE_SHAPES) || !memory_find_windows(l, run, index, windows))
        return NULL;
    struct route *route = JOB_NEW(l->r.job, struct route, 1);
    *route = (struct route){ir_u64(b, 0), NULL, windows, IR_WIDE, ir_and(b, windows->holds, windows->fits)};
    if (leader->op == IR_STORE ? !can_mask(l, run, &windows->pattern) : leader->flags & IR_UNBOUNDED) {
        struct ir_node *all = ir_op_imm(b, IR_EQ, ir_ballot(b, ir_bool(b, true)), low_bits(l->shapes.width));
        route->guard = ir_and(b, route->guard, all);
        route->flags |= IR_ONCE;
    }
    return route;
}

const struct route *memory_route(struct lowering *l, const struct run *run)
{
    if (!is_uniform(l, run))
        return wide_route(l, run, NULL);
    struct placed placed = memory_place_run(l, run, true);
    struct route *route = JOB_NEW(l->r.job, struct route, 1);
    *route = (struct route){ir_add(l->r.b, memory_root(l, run, IR_BASE), placed.offset), .guard = placed.fits,
                            .uniform = true};
    return route;
}

static void trace_origin(struct lowering *l, const struct ir_node *node)
{
    uint8_t *origin = &l->origins[node->id];
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct ir_node *arg = node->args[i];
        if (shapes_uniform(&l->shapes, arg))
            continue;
        *origin = MAX(*origin, ir_has(arg, IR_PURE) || arg->op == IR_RESULT ? l->origins[arg->id] : LOADED);
        if (ir_divides(node->op))
            *origin = MAX(*origin, DIVIDED);
    }
}

/* An index that is worked out from the invocation's id, by way of strides and sizes that only the dispatch knows, is
 * contiguous more often than not. One that comes from memory seldom is. Nor is one made of coordinates that a loop
 * steps through, as in a convolution, nor one along which each lane walks. */
static const struct route *tested_route(struct lowering *l, const struct run *run)
{
    struct ir_node *index = run->roots[IR_INDEX];
    const struct ir_node *loop = ir_loop_around(run->leader);
    bool repeats = loop && !(loop->flags & (IR_GANGS | IR_WORKGROUPS));
    enum ir_space space = run->leader->access.space;
    if (shapes_uniform(&l->shapes, index) || !ir_has(index, IR_PURE) ||
        l->origins[index->id] > (repeats ? COMPUTED : DIVIDED) ||
        (space != IR_SPACE_GLOBAL && space != IR_SPACE_SHARED) || !shapes_uniform(&l->shapes, run->roots[IR_OFFSET]) ||
        !pass_enabled(l->r.job, OPTIMISE_GUARDS) || (repeats && run_extent(run) > run->leader->access.stride))
        return NULL;
    return wide_route(l, run, agreement_test(&l->shapes, index, 1));
}

static bool has_one_buffer(const struct lowering *l, const struct run *run)
{
    return !(run->leader->flags & IR_UNBOUNDED) && shapes_uniform(&l->shapes, run->roots[IR_BASE]) &&
           shapes_uniform(&l->shapes, run->roots[IR_LIMIT]);
}

static void lower_gather(struct lowering *l, const struct run *run, struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    struct placed placed = memory_place_run(l, run, false);
    struct ir_node *base = memory_root(l, run, IR_BASE), *limit = memory_root(l, run, IR_LIMIT);
    struct route route = {0};
    if (!has_one_buffer(l, run)) {
        route.base = ir_select(b, placed.fits, ir_add(b, base, ir_zext(b, IR_I64, placed.offset)), l->zeros);
        route.flags = IR_UNBOUNDED;
    } else {
        /* Lanes that are out of bounds read the buffer's start, so the gather needs no mask. */
        struct ir_node *too_small = ir_op_imm(b, IR_ULT, limit, run_extent(run));
        route.base = ir_equals(placed.fits, 1) ? base : ir_select(b, too_small, l->zeros, base);
        route.offset = ir_select(b, placed.fits, placed.offset, ir_u32(b, 0));
    }
    if (run->members.count > 1) {
        route.guard = ir_op_imm(b, IR_EQ, ir_ballot(b, ir_not(b, placed.fits)), 0);
        memory_guarded(l, run, &route, NULL, results);
    } else {
        memory_pieces(l, run, &route, results);
        results[0] = ir_select(b, placed.fits, results[0], ir_const(b, results[0]->type, 0));
    }
}

/* Straight code for all lanes, dead ones too, beats a loop over the live ones unless those are few. */
static void lower_scatter(struct lowering *l, const struct run *run, struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    struct placed placed = memory_place_run(l, run, false);
    struct route route = {memory_root(l, run, IR_BASE), placed.offset, .flags = IR_SCATTERED};
    if (run->leader->flags & IR_UNBOUNDED)
        route = (struct route){ir_add(b, route.base, placed.offset), .flags = IR_SCATTERED | IR_UNBOUNDED};
    struct ir_node *live = ir_popcount(b, ir_ballot(b, ir_bool(b, true)));
    route.guard = ir_and(b, ir_op_imm(b, IR_EQ, ir_ballot(b, ir_not(b, placed.fits)), 0),
                         ir_not(b, ir_op_imm(b, IR_ULT, live, l->shapes.width / SPARSE_SCATTER)));
    memory_guarded(l, run, &route, NULL, results);
}

static memory_way general_way(const struct lowering *l, const struct run *run)
{
    const struct ir_node *access = run->leader;
    if (access->op == IR_ATOMIC || (access->flags & IR_VOLATILE))
        return memory_lane_by_lane;
    if (access->op == IR_LOAD)
        return lower_gather;
    bool can_scatter = has_one_buffer(l, run) || (access->flags & IR_UNBOUNDED);
    return can_scatter && !l->r.from->is_long ? lower_scatter : memory_lane_by_lane;
}

void memory_define(struct lowering *l, const struct run *run, struct ir_node *const *results)
{
    for (uint32_t i = 0; i < run->members.count; i++) {
        l->r.map[run->members.items[i].node->id] = results[i];
        l->shapes.divergence[run->members.items[i].node->id].varying =
            !is_uniform(l, run) || run->leader->op == IR_ATOMIC;
    }
}

void memory_load_unguarded(struct lowering *l, const struct run *run)
{
    struct ir_node *results[RUN_MAX_MEMBERS];
    if (is_uniform(l, run))
        memory_members(l, run, 0, results);
    else
        lower_gather(l, run, results);
    memory_define(l, run, results);
}

/* Writes whose results nobody waits for share one turn of the lanes. */
static void flush_scattered(struct lowering *l)
{
    struct ir_node *results[RUN_MAX_MEMBERS];
    if (!l->scattered_count)
        return;
    memory_lanes_begin(l);
    for (uint32_t i = 0; i < l->scattered_count; i++)
        memory_members(l, l->scattered[i], 0, results);
    memory_lanes_end(l, NULL, 0);
    l->scattered_count = 0;
}

static void lower_run(struct lowering *l, const struct run *run)
{
    const struct ir_node *leader = run->leader;
    bool uniform = is_uniform(l, run);
    bool may_be_wide = !uniform && leader->op != IR_ATOMIC;
    const struct route *route = may_be_wide ? wide_route(l, run, NULL) : NULL;
    const struct route *tested = may_be_wide && !route ? tested_route(l, run) : NULL;
    memory_way general = general_way(l, run);
    bool scatters = !uniform && !route && !tested && general == memory_lane_by_lane && leader->op != IR_LOAD &&
                    !l->r.used[leader->id];
    if ((!scatters && !ir_is_movable(leader)) || l->scattered_count == MAX_SCATTERED)
        flush_scattered(l);

    struct ir_node *results[RUN_MAX_MEMBERS] = {0};
    if (scatters)
        l->scattered[l->scattered_count++] = run;
    else if (route || tested)
        memory_guarded(l, run, route ? route : tested,
                       route && !(route->windows->doubtful && leader->op == IR_LOAD) ? NULL : general, results);
    else if (uniform && leader->op != IR_ATOMIC)
        memory_members(l, run, l->shapes.scalar ? 0 : leader->flags & IR_SPECULATABLE, results);
    else if (!uniform || !(results[0] = combine_atomic(l, run)))
        general(l, run, results);
    memory_define(l, run, results);
}

void memory_lower(struct lowering *l, struct ir_node *node)
{
    if (l->done[node->id])
        return;
    l->done[node->id] = true;
    l->r.job->source = node->source;
    trace_origin(l, node);
    if (ir_has(node, IR_PURE))
        shapes_copy(&l->shapes, node);
    else if (l->runs[node->id]->leader == node)
        lower_run(l, l->runs[node->id]);
}

static void find_vectors(struct lowering *l, const struct ir_list *list)
{
    ir_for_each_reverse (node, list) {
        for (unsigned i = 0; i < ir_list_count(node); i++)
            find_vectors(l, &node->region->lists[i]);
        bool wanted = ir_has(node, IR_PURE) ? l->stays_vector[node->id] : l->r.live[node->id];
        for (uint32_t i = ir_has(node, IR_ACCESSES) ? IR_VALUE : 0; wanted && i < node->arg_count; i++)
            l->stays_vector[node->args[i]->id] = true;
    }
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct lowering *l = (struct lowering *)r;
    if (!ir_has(node, IR_PURE | IR_ACCESSES) || (node->op == IR_LOAD && !ir_is_movable(node)))
        flush_scattered(l);
    if (ir_has(node, IR_CONSTRUCT | IR_JUMP))
        l->shapes.mask_epoch++;
    if (ir_has(node, IR_CONSTRUCT)) {
        l->shapes.scalar |= node->op == IR_LANES;
        ir_rewrite_copy(r, node);
        l->shapes.scalar &= node->op != IR_LANES;
        agreement_note_results(&l->shapes, node);
        return true;
    }
    if (!ir_has(node, IR_PURE | IR_ACCESSES))
        return false;
    if (node->op == IR_LOAD && !l->done[node->id] && !l->scattered_count && !l->shapes.scalar && !ir_is_movable(node))
        memory_lower_segment(l, node);
    memory_lower(l, node);
    return true;
}

struct ir_shader *pass_lower_memory(const struct ir_shader *shader)
{
    static const uint8_t zeros[TUFF_SCRATCH_ALIGNMENT];
    struct lowering l = {.r.visit = visit};
    ir_rewrite_begin(&l.r, shader);
    struct ir_builder *b = l.r.b;
    b->hoist = pass_enabled(l.r.job, OPTIMISE_HOIST);
    shapes_begin(&l.shapes, &l.r);
    l.runs = runs_find(&l.r);
    l.origins = JOB_NEW(l.r.job, uint8_t, shader->node_count);
    l.done = JOB_NEW(l.r.job, bool, shader->node_count);
    l.lane_values = JOB_NEW(l.r.job, struct ir_node *, shader->node_count);
    l.stays_vector = JOB_NEW(l.r.job, bool, shader->node_count);
    find_vectors(&l, shader->root->list);
    memory_begin_segments(&l);
    l.zeros = ir_table(b, zeros, sizeof zeros);
    l.sink = ir_op_imm(b, IR_ADD, ir_system(b, IR_SYSTEM_SCRATCH), b->shader->info.scratch_bytes);
    b->shader->info.scratch_bytes += TUFF_READABLE_SLACK;
    return ir_rewrite_all(&l.r);
}
