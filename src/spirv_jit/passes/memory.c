/* Chooses how each run of accesses is made, by the shape of its address, and writes out its bounds check.
 *
 *   a[first + lane]   =>   if first + 15 < length { one wide load } else lanes { a[first + own lane], checked }
 *
 *   uniform address    one scalar access; atomics are first combined across the gang
 *   a shape            wide accesses under one scalar test, else lane by lane
 *   anything else      loads are gathers; stores and atomics go lane by lane
 *
 * Needs the locals placed. */
#include "spirv_jit/passes/memory.h"

#include "spirv_jit/passes/passes.h"

enum { MAX_LANE_COST = 32, MIN_SHARED_CHECK = 3 };

/* Where the pieces of a run are read or written. */
struct route {
    struct ir_node *base, *offset;
    const struct windows *windows;
    unsigned flags;
};

static struct ir_node *root_of(struct lowering *l, const struct run *run, unsigned arg)
{
    return run->roots[arg] ? ir_mapped(&l->r, run->roots[arg]) : ir_u32(l->r.b, 0);
}

/* A value with a shape is worked out again for the one lane, so that the quick path need not keep its vector. */
static struct ir_node *for_own_lane(struct lowering *l, struct ir_node *old)
{
    if (old->op == IR_SYSTEM && old->bits == IR_SYSTEM_LANE)
        return l->own_lane;
    const struct shape *shape = shapes_uniform(&l->shapes, old) ? NULL : l->shapes.known[old->id];
    if (!shape || shape->cost > MAX_LANE_COST)
        return ir_mapped(&l->r, old);
    struct ir_node *args[3] = {0};
    for (uint32_t i = 0; i < old->arg_count; i++)
        args[i] = for_own_lane(l, old->args[i]);
    return ir_rebuild(l->r.b, old, args);
}

static struct ir_node *raw_access(struct lowering *l, const struct ir_node *old, const struct route *route,
                                  enum ir_type type, uint32_t count, struct ir_node *const *values)
{
    struct ir_builder *b = l->r.b;
    struct ir_node model = *old, *args[IR_VALUE + 4 + 1 + IR_MAX_WINDOWS] = {route->base, ir_u32(b, 0), ir_u32(b, 0)};
    args[IR_OFFSET] = route->offset ? route->offset : ir_u32(b, 0);
    model.flags = (old->flags & IR_VOLATILE) | route->flags;
    model.access.type = type;
    model.access.count = count;
    model.access.stride = 1;
    model.arg_count = IR_VALUE;
    for (uint32_t i = 0; i < (old->op == IR_LOAD ? 0 : old->op == IR_ATOMIC ? 2 : count); i++)
        args[model.arg_count++] = values[i];
    if (route->windows) {
        args[model.arg_count++] = ir_table(b, &route->windows->pattern, sizeof route->windows->pattern);
        for (uint32_t i = 0; i < route->windows->pattern.window_count; i++)
            args[model.arg_count++] = route->windows->addresses[i];
    }
    return ir_rebuild(b, &model, args);
}

/* One member, for one lane or for all alike. Out of bounds it goes to a harmless place. */
static struct ir_node *scalar_access(struct lowering *l, const struct run *run, const struct run_member *member,
                                     struct ir_node *const *roots, struct ir_node *const *values, unsigned flags)
{
    struct ir_builder *b = l->r.b;
    const struct ir_node *node = member->node;
    struct reach reach = {ir_op_imm(b, IR_ADD, roots[IR_INDEX], member->constants[IR_INDEX]), roots[IR_OFFSET],
                          member->constants[IR_BASE] + member->constants[IR_OFFSET], ir_type_bytes(node->access.type)};
    struct placed placed = memory_place(l, run, roots[IR_LIMIT], reach, true);
    struct route route = {.flags = flags};
    route.base =
        ir_select(b, placed.fits, ir_add(b, roots[IR_BASE], placed.offset), node->op == IR_LOAD ? l->zeros : l->sink);
    struct ir_node *result = raw_access(l, node, &route, node->access.type, 1, values);
    return node->op == IR_ATOMIC ? ir_select(b, placed.fits, result, ir_const(b, node->type, 0)) : result;
}

/* The members one by one: for each live lane in turn, or once if the address is uniform. */
static void member_by_member(struct lowering *l, const struct run *run, bool uniform, unsigned flags,
                             struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    struct ir_node *lanes = uniform ? NULL : ir_lanes_begin(b), *roots[IR_VALUE];
    if (lanes)
        l->own_lane = ir_rebuild(b, &(struct ir_node){.op = IR_OWN_LANE, .type = IR_I32}, NULL);
    for (unsigned i = 0; i < IR_VALUE; i++)
        roots[i] = lanes && run->roots[i] ? for_own_lane(l, run->roots[i]) : root_of(l, run, i);
    for (uint32_t i = 0; i < run->members.count; i++) {
        const struct run_member *member = &run->members.items[i];
        struct ir_node *values[2] = {0};
        for (uint32_t k = IR_VALUE; k < member->node->arg_count; k++)
            values[k - IR_VALUE] = ir_mapped(&l->r, member->node->args[k]);
        if (uniform && values[0] && !shapes_uniform(&l->shapes, member->node->args[IR_VALUE])) {
            struct ir_node *last = ir_op_imm(b, IR_XOR, ir_clz(b, ir_ballot(b, ir_bool(b, true))), 63);
            values[0] = ir_shuffle(b, values[0], ir_trunc(b, IR_I32, last));
        }
        results[i] = scalar_access(l, run, member, roots, values, flags);
    }
    if (!lanes)
        return;
    uint32_t count = run->leader->op == IR_STORE ? 0 : run->members.count;
    ir_exit_with(b, lanes, results, count);
    struct ir_node **gathered = ir_end_with(b);
    for (uint32_t i = 0; i < count; i++)
        results[i] = gathered[i];
}

static void access_piece(struct lowering *l, const struct run *run, struct run_piece piece, struct route route,
                         struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    const struct run_member *members = run->members.items;
    int64_t start = members[piece.first].position;
    struct windows moved;
    if (route.windows) {
        moved = *route.windows;
        for (uint32_t lane = 0; lane < l->shapes.width; lane++)
            moved.pattern.positions[lane] += start - members[0].position;
        route.windows = &moved;
    } else {
        route.base = ir_op_imm(b, IR_ADD, route.base, start - members[0].position);
    }

    bool alone = piece.end - piece.first == 1;
    struct ir_node *words[4] = {0};
    for (uint32_t i = piece.first; run->leader->op == IR_STORE && i < piece.end; i++) {
        struct ir_node *value = ir_mapped(&l->r, members[i].node->args[IR_VALUE]);
        uint32_t byte = members[i].position - start;
        if (!alone)
            value = ir_zext(b, piece.type, ir_bitcast(b, ir_int_type(ir_type_bits(value->type)), value));
        words[byte / 4] = byte % 4 ? ir_or(b, words[byte / 4], ir_op_imm(b, IR_SHL, value, byte % 4 * 8)) : value;
    }
    struct ir_node *whole = raw_access(l, run->leader, &route, piece.type, piece.count, words);
    for (uint32_t i = 0; run->leader->op == IR_LOAD && i < piece.count; i++)
        words[i] = piece.count > 1 ? ir_part(b, piece.type, whole, i) : whole;
    for (uint32_t i = piece.first; run->leader->op == IR_LOAD && i < piece.end; i++) {
        enum ir_type type = members[i].node->type;
        uint32_t byte = members[i].position - start;
        struct ir_node *bits = alone ? whole : ir_op_imm(b, IR_USHR, words[byte / 4], byte % 4 * 8);
        results[i] = alone ? whole : ir_bitcast(b, type, ir_trunc(b, ir_int_type(ir_type_bits(type)), bits));
    }
}

/* The run by way of `route` if `guard` holds, else member by member. */
static void guarded(struct lowering *l, const struct run *run, struct ir_node *guard, const struct route *route,
                    bool uniform, struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    uint32_t count = run->leader->op == IR_LOAD ? run->members.count : 0;
    struct ir_node *test = ir_if_begin(b, guard);
    test->flags = IR_LIKELY;
    for (uint32_t first = 0; first < run->members.count;) {
        struct run_piece piece = run_piece_at(run, first);
        if (uniform)
            piece = (struct run_piece){first, first + 1, run->members.items[first].node->access.type, 1};
        access_piece(l, run, piece, *route, results);
        first = piece.end;
    }
    ir_exit_with(b, test, results, count);
    if (!ir_equals(guard, 1)) {
        bool hoist = b->hoist;
        b->hoist = false;
        ir_else(b);
        member_by_member(l, run, uniform, 0, results);
        ir_exit_with(b, test, results, count);
        b->hoist = hoist;
    }
    struct ir_node **merged = ir_end_with(b);
    for (uint32_t i = 0; i < count; i++)
        results[i] = merged[i];
}

static struct placed place_run(struct lowering *l, const struct run *run, bool scalar)
{
    struct reach reach = {.offset = root_of(l, run, IR_OFFSET), .extent = run_extent(run)};
    int64_t lowest = run_lowest_index(run, &reach.index_span);
    reach.index = ir_op_imm(l->r.b, IR_ADD, root_of(l, run, IR_INDEX), lowest);
    reach.constant = run->members.items[0].position - lowest * run->leader->access.stride;
    return memory_place(l, run, root_of(l, run, IR_LIMIT), reach, scalar);
}

static void lower_uniform(struct lowering *l, const struct run *run, struct ir_node **results)
{
    const struct ir_node *leader = run->leader;
    if (leader->op == IR_LOAD && run->members.count >= MIN_SHARED_CHECK && !ir_is_movable(leader)) {
        struct placed placed = place_run(l, run, true);
        struct route route = {ir_add(l->r.b, root_of(l, run, IR_BASE), placed.offset)};
        guarded(l, run, placed.fits, &route, true, results);
    } else {
        member_by_member(l, run, true, leader->flags & IR_SPECULATABLE, results);
    }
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
    struct placed placed = place_run(l, run, true);
    struct route route = {ir_select(b, placed.fits, ir_add(b, root_of(l, run, IR_BASE), placed.offset), l->sink),
                          .flags = IR_ONCE};
    struct ir_node *values[] = {ir_combine(b, IR_REDUCE, how, value), zero};
    struct ir_node *old = raw_access(l, node, &route, node->type, 1, values);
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

static void lower_wide(struct lowering *l, const struct run *run, const struct windows *windows,
                       struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    const struct ir_node *leader = run->leader;
    struct route route = {ir_u64(b, 0), NULL, windows, IR_WIDE};
    struct ir_node *guard = windows->guard;
    if (leader->op == IR_STORE ? !can_mask(l, run, &windows->pattern) : leader->flags & IR_UNBOUNDED) {
        guard = ir_and(b, guard, ir_op_imm(b, IR_EQ, ir_ballot(b, ir_bool(b, true)), low_bits(l->shapes.width)));
        route.flags |= IR_ONCE;
    }
    guarded(l, run, guard, &route, false, results);
}

static void lower_gather(struct lowering *l, const struct run *run, struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    struct placed placed = place_run(l, run, false);
    struct ir_node *base = root_of(l, run, IR_BASE), *limit = root_of(l, run, IR_LIMIT);
    struct route route = {0};
    if ((run->leader->flags & IR_UNBOUNDED) || !shapes_uniform(&l->shapes, run->roots[IR_BASE]) ||
        !shapes_uniform(&l->shapes, run->roots[IR_LIMIT])) {
        route.base = ir_select(b, placed.fits, ir_add(b, base, ir_zext(b, IR_I64, placed.offset)), l->zeros);
        route.flags = IR_UNBOUNDED;
    } else {
        /* Lanes that are out of bounds read the buffer's start, so the gather needs no mask. */
        struct ir_node *too_small = ir_op_imm(b, IR_ULT, limit, run_extent(run));
        route.base = ir_equals(placed.fits, 1) ? base : ir_select(b, too_small, l->zeros, base);
        route.offset = ir_select(b, placed.fits, placed.offset, ir_u32(b, 0));
    }
    if (run->members.count > 1) {
        guarded(l, run, ir_op_imm(b, IR_EQ, ir_ballot(b, ir_not(b, placed.fits)), 0), &route, false, results);
    } else {
        access_piece(l, run, run_piece_at(run, 0), route, results);
        results[0] = ir_select(b, placed.fits, results[0], ir_const(b, results[0]->type, 0));
    }
}

static void lower_run(struct lowering *l, const struct run *run)
{
    const struct ir_node *leader = run->leader;
    bool uniform = true;
    for (unsigned i = 0; i < IR_VALUE; i++)
        uniform &= shapes_uniform(&l->shapes, run->roots[i]);

    struct ir_node *results[RUN_MAX_MEMBERS] = {0};
    struct windows windows;
    if (leader->op == IR_ATOMIC) {
        results[0] = uniform ? combine_atomic(l, run) : NULL;
        if (!results[0])
            member_by_member(l, run, false, 0, results);
    } else if (uniform) {
        lower_uniform(l, run, results);
    } else if (pass_enabled(l->r.job, OPTIMISE_SHAPES) && memory_find_windows(l, run, &windows)) {
        lower_wide(l, run, &windows, results);
    } else if (leader->op == IR_LOAD && !(leader->flags & IR_VOLATILE)) {
        lower_gather(l, run, results);
    } else {
        member_by_member(l, run, false, 0, results);
    }
    for (uint32_t i = 0; i < run->members.count; i++) {
        l->r.map[run->members.items[i].node->id] = results[i];
        l->shapes.divergence[run->members.items[i].node->id].varying = !uniform || leader->op == IR_ATOMIC;
    }
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct lowering *l = (struct lowering *)r;
    if (ir_has(node, IR_PURE))
        shapes_copy(&l->shapes, node);
    else if (!ir_has(node, IR_ACCESSES))
        return false;
    else if (l->runs[node->id]->leader == node)
        lower_run(l, l->runs[node->id]);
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
    l.zeros = ir_table(b, zeros, sizeof zeros);
    l.sink = ir_op_imm(b, IR_ADD, ir_system(b, IR_SYSTEM_SCRATCH), b->shader->info.scratch_bytes);
    b->shader->info.scratch_bytes += TUFF_SCRATCH_ALIGNMENT;
    return ir_rewrite_all(&l.r);
}
