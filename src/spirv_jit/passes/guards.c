/* Gives a group a fast path where its address has a shape, and a guard: a scalar test that the path may be taken.
 *
 *   load_group a[first + lane]   =>   guarded_load a[first + lane], if first + 15 < length, from the window &a[first]
 *
 * A guarded access means what its group means, so this pass only chooses; `versions` makes the branches. A value that
 * its shape shows to be uniform becomes a scalar. Needs groups. */
#include <stdlib.h>

#include "spirv_jit/analysis/addresses.h"
#include "spirv_jit/analysis/shapes.h"
#include "spirv_jit/passes/bounds.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_WINDOW_BYTES = 1 << 28 };

struct guarding {
    struct ir_rewrite r;
    struct shapes shapes;
    const struct movement *movements;
    bool in_lanes;
};

struct address_shapes {
    const struct shape *base, *index, *offset;
};

/* A fast path that is being worked out. */
struct candidate {
    struct ir_pattern pattern;
    struct ir_node *holds, *fits, *windows[IR_MAX_WINDOWS];
    enum ir_odds odds;
    bool is_exact; /* no window's address can have wrapped */
};

static bool is_uniform(const struct guarding *g, const struct ir_node *access, unsigned arg)
{
    return shapes_uniform(&g->shapes, access->args[arg]);
}

static bool has_uniform_address(const struct guarding *g, const struct ir_node *access)
{
    return is_uniform(g, access, IR_BASE) && is_uniform(g, access, IR_LIMIT) && is_uniform(g, access, IR_INDEX) &&
           is_uniform(g, access, IR_OFFSET);
}

static bool share_a_window(const struct address_shapes *s, uint32_t x, uint32_t y)
{
    return s->base->classes[x] == s->base->classes[y] && s->index->classes[x] == s->index->classes[y] &&
           s->offset->classes[x] == s->offset->classes[y];
}

/* Sorts the lanes into windows, and gives each window's first lane. False if they need too many. */
static bool assign_windows(const struct guarding *g, const struct address_shapes *s, struct ir_pattern *pattern,
                           uint32_t *first_lanes)
{
    for (uint32_t lane = 0; lane < g->shapes.width; lane++) {
        uint32_t window = 0;
        while (window < pattern->window_count && !share_a_window(s, first_lanes[window], lane))
            window++;
        if (window == IR_MAX_WINDOWS)
            return false;
        if (window == pattern->window_count)
            first_lanes[pattern->window_count++] = lane;
        pattern->windows[lane] = window;
    }
    return true;
}

/* How far the lanes of a window reach to either side of its first lane. */
struct lane_spread {
    int64_t low_byte, high_byte, low_index, high_index;
};

static bool is_near(int64_t distance)
{
    return distance > -MAX_WINDOW_BYTES && distance < MAX_WINDOW_BYTES;
}

/* Sets the positions of the lanes in the window of the lane `first`. False if they are too far apart. */
static bool place_lanes(const struct guarding *g, const struct address_shapes *s, int64_t stride, uint32_t first,
                        struct ir_pattern *pattern, struct lane_spread *spread)
{
    int64_t distances[TUFF_MAX_LANES] = {0};
    for (uint32_t lane = first; lane < g->shapes.width; lane++) {
        if (pattern->windows[lane] != pattern->windows[first])
            continue;
        int64_t base = (int64_t)(s->base->offsets[lane] - s->base->offsets[first]);
        int64_t index = sign_extend(s->index->offsets[lane] - s->index->offsets[first], 32);
        int64_t offset = sign_extend(s->offset->offsets[lane] - s->offset->offsets[first], 32);
        if (!is_near(base) || !is_near(index * stride) || !is_near(offset))
            return false;
        distances[lane] = base + index * stride + offset;
        spread->low_byte = MIN(spread->low_byte, distances[lane]);
        spread->high_byte = MAX(spread->high_byte, distances[lane]);
        spread->low_index = MIN(spread->low_index, index);
        spread->high_index = MAX(spread->high_index, index);
    }
    for (uint32_t lane = first; lane < g->shapes.width; lane++)
        if (pattern->windows[lane] == pattern->windows[first])
            pattern->positions[lane] = distances[lane] - spread->low_byte;
    return true;
}

/* A window takes in its dead lanes too, of which a range says nothing. But a value with an exact shape is arithmetic
 * on the lane's number and uniform values alone, so the range that was derived for it holds in every lane. */
static bool window_is_proved(const struct guarding *g, const struct ir_node *access, const struct address_shapes *s)
{
    return !s->index->live_only && !s->offset->live_only && bounds_are_proved(g->r.job, access);
}

static bool build_window(struct guarding *g, const struct ir_node *access, const struct address_shapes *s,
                         uint32_t first, struct candidate *path)
{
    struct ir_builder *b = g->r.b;
    const struct ir_group *group = access->access.group;
    uint32_t window = path->pattern.windows[first];
    struct lane_spread spread = {0};
    if (!place_lanes(g, s, group->stride, first, &path->pattern, &spread))
        return false;
    path->pattern.extents[window] = spread.high_byte - spread.low_byte + ir_group_extent(group);

    struct span span = {.offset = shape_base(s->offset, first), .extent = path->pattern.extents[window]};
    int64_t lowest = spread.low_index + group_lowest_index(group, &span.index_spread);
    span.index_spread += spread.high_index - spread.low_index;
    span.index = ir_op_imm(b, IR_ADD, shape_base(s->index, first), s->index->offsets[first] + lowest);
    span.constant =
        ir_member_position(group, 0) + shape_offset(s->offset, first) + spread.low_byte - lowest * group->stride;

    struct ir_node *limit = ir_mapped(&g->r, access->args[IR_LIMIT]);
    struct checked_span checked = bounds_guard(b, access, limit, span);
    struct ir_node *base = ir_op_imm(b, IR_ADD, shape_base(s->base, first), s->base->offsets[first]);
    path->windows[window] = ir_add(b, base, checked.start);
    path->is_exact &= checked.is_exact;
    if (window_is_proved(g, access, s))
        return true;
    bool may_be_simpler = !checked.is_exact && !ir_is_const(checked.fits) && !s->offset->live_only;
    struct ir_node *simpler = may_be_simpler ? bounds_check_elements(b, access, limit, span) : NULL;
    path->fits = ir_and(b, path->fits, simpler ? simpler : checked.fits);
    return true;
}

/* False if the address has no shape. `index` stands for the index's own shape. */
static bool find_wide_path(struct guarding *g, const struct ir_node *access, const struct shape *index,
                           struct candidate *path)
{
    struct ir_builder *b = g->r.b;
    bool base_is_all = ir_equals(access->args[IR_INDEX], 0) && ir_equals(access->args[IR_OFFSET], 0);
    bool has_one_buffer = is_uniform(g, access, IR_BASE) && is_uniform(g, access, IR_LIMIT);
    if (!(access->flags & IR_UNBOUNDED ? base_is_all : has_one_buffer))
        return false;
    struct address_shapes s = {shapes_get(&g->shapes, access->args[IR_BASE]), index,
                               shapes_get(&g->shapes, access->args[IR_OFFSET])};
    if (!s.base || !s.index || !s.offset)
        return false;

    *path = (struct candidate){
        .holds = ir_and(b, s.base->guard, ir_and(b, s.index->guard, s.offset->guard)),
        .fits = ir_bool(b, true),
        .is_exact = true,
    };
    /* Gathers for a general version take more code than a loop over the lanes. */
    bool is_doubtful = (s.base->doubtful || s.index->doubtful || s.offset->doubtful) && !ir_is_const(path->holds);
    path->odds = is_doubtful && ir_has(access, IR_LOADS) && !g->r.from->is_long ? IR_ODDS_DOUBTFUL : IR_ODDS_USUALLY;

    uint32_t first_lanes[IR_MAX_WINDOWS] = {0};
    if (!assign_windows(g, &s, &path->pattern, first_lanes))
        return false;
    for (uint32_t window = 0; window < path->pattern.window_count; window++)
        if (!build_window(g, access, &s, first_lanes[window], path))
            return false;
    return !ir_equals(ir_and(b, path->holds, path->fits), 0);
}

/* An index that is worked out from the invocation's id, by way of strides and sizes that only the dispatch knows, is
 * contiguous more often than not. One that comes from memory seldom is. Nor is one made of coordinates that a loop
 * steps through, as in a convolution, nor one along which each lane walks. */
static bool may_turn_out_contiguous(const struct guarding *g, const struct ir_node *access)
{
    const struct ir_node *index = access->args[IR_INDEX], *loop = ir_loop_around(access);
    const struct ir_group *group = access->access.group;
    bool in_a_buffer = access->access.space == IR_SPACE_GLOBAL || access->access.space == IR_SPACE_SHARED;
    if (!in_a_buffer || is_uniform(g, access, IR_INDEX) || !ir_has(index, IR_PURE) || !is_uniform(g, access, IR_OFFSET))
        return false;
    enum origin origin = g->movements[index->id].origin;
    bool in_a_loop = loop && !(loop->flags & (IR_GANGS | IR_WORKGROUPS));
    bool walks_along_a_row = ir_group_extent(group) > group->stride;
    return in_a_loop ? origin == ORIGIN_COMPUTED && !walks_along_a_row : origin != ORIGIN_LOADED;
}

static bool find_tested_path(struct guarding *g, const struct ir_node *access, struct candidate *path)
{
    if (!job_optimises(g->r.job, OPTIMISE_GUARDS) || !may_turn_out_contiguous(g, access) ||
        !find_wide_path(g, access, strides_test(&g->shapes, access->args[IR_INDEX], 1), path))
        return false;
    path->odds = IR_ODDS_UNKNOWN;
    return true;
}

/* The most vectors that it takes to cover one register's lanes. */
static uint32_t count_vectors(const struct guarding *g, const struct ir_pattern *pattern, uint32_t vector_bytes)
{
    uint32_t most = 0, count = 0;
    for (uint32_t lane = 0, start = 0; lane < g->shapes.width; lane++) {
        count = lane % g->r.job->target->lanes ? count : 0;
        int64_t distance = (int64_t)pattern->positions[lane] - pattern->positions[start];
        if (!count || pattern->windows[lane] != pattern->windows[start] || llabs(distance) >= vector_bytes) {
            start = lane;
            count++;
        }
        most = MAX(most, count);
    }
    return most;
}

/* Whether the wide access would touch memory that only dead lanes name, and must not; or would be slow under a mask. */
static bool needs_all_lanes(const struct guarding *g, const struct ir_node *access, const struct ir_pattern *pattern)
{
    if (ir_has(access, IR_LOADS))
        return access->flags & IR_UNBOUNDED;
    const struct target *target = g->r.job->target;
    const struct ir_group *group = access->access.group;
    for (uint32_t i = 0; i < group->count; i++)
        if (!ir_can_mask_store(target, access->access.space, group->members[i].type))
            return true;
    uint32_t vectors = count_vectors(g, pattern, target->lanes * ir_type_bytes(group->members[0].type));
    if (vectors == 1 && group->count == 1)
        return false;
    uint32_t most = access->access.space == IR_SPACE_GLOBAL ? MIN(group->count + 1, IR_MAX_PARTS) : IR_MAX_PARTS;
    return vectors > most || group->count > IR_MAX_PARTS || g->r.from->is_long ||
           !job_optimises(g->r.job, OPTIMISE_HOLES);
}

/* Behind buffers and scratch memory there is slack that can be read. */
static bool may_overrun(const struct ir_node *access, const struct candidate *path)
{
    return ir_has(access, IR_LOADS) && !(access->flags & IR_UNBOUNDED) && access->access.space != IR_SPACE_CONSTANT &&
           path->is_exact && !ir_equals(path->fits, 1) && path->pattern.window_count == 1 &&
           path->pattern.extents[0] <= TUFF_READABLE_SLACK;
}

static void build_guarded(struct guarding *g, const struct ir_node *access, const struct candidate *path,
                          struct ir_fast_path fast, unsigned flags)
{
    struct ir_node *args[IR_VALUE + IR_MAX_MEMBERS + IR_GUARD_WINDOWS + IR_MAX_WINDOWS];
    uint32_t count = 0;
    for (; count < access->arg_count; count++)
        args[count] = ir_mapped(&g->r, access->args[count]);
    args[count++] = path->holds;
    args[count++] = path->fits;
    for (uint32_t window = 0; window < (fast.pattern ? fast.pattern->window_count : 1); window++)
        args[count++] = path->windows[window];

    struct ir_access how = access->access;
    struct ir_group *group = job_alloc_lasting(g->r.job, 1, sizeof *group);
    *group = *how.group;
    group->fast = fast;
    how.group = group;
    enum ir_op op = ir_has(access, IR_LOADS) ? IR_GUARDED_LOAD : IR_GUARDED_STORE;
    g->r.map[access->id] = ir_build_access(g->r.b, op, how, access->flags | flags, args, count);
}

static bool guard_wide(struct guarding *g, const struct ir_node *access)
{
    struct ir_builder *b = g->r.b;
    struct candidate path;
    if (!find_wide_path(g, access, shapes_get(&g->shapes, access->args[IR_INDEX]), &path) &&
        !find_tested_path(g, access, &path))
        return false;
    struct ir_pattern *pattern = job_alloc_lasting(g->r.job, 1, sizeof *pattern);
    *pattern = path.pattern;
    bool all_lanes = needs_all_lanes(g, access, pattern);
    if (all_lanes)
        path.holds = ir_and(b, path.holds, ir_op_imm(b, IR_EQ, ir_live_lanes(b), low_bits(g->shapes.width)));
    struct ir_fast_path fast = {.pattern = pattern,
                                .odds = path.odds,
                                .by_windows = path.is_exact && !ir_equals(path.fits, 1),
                                .may_overrun = may_overrun(access, &path)};
    build_guarded(g, access, &path, fast, all_lanes ? IR_ALL_LANES : 0);
    return true;
}

/* A scalar load can share the guard of its neighbours, in place of a conditional move of its own. */
static bool guard_scalar(struct guarding *g, const struct ir_node *access)
{
    struct ir_builder *b = g->r.b;
    if (!ir_has(access, IR_LOADS) || ir_is_constant_load(access) || bounds_are_proved(g->r.job, access))
        return false;
    struct ir_node **args = ir_mapped_args(&g->r, access);
    struct span span = span_of_group(b, access->access.group, args);
    struct checked_span checked = bounds_guard(b, access, args[IR_LIMIT], span);
    if (ir_is_const(checked.fits))
        return false;
    struct candidate path = {
        .holds = ir_bool(b, true),
        .fits = checked.fits,
        .windows = {ir_add(b, args[IR_BASE], checked.start)},
    };
    build_guarded(g, access, &path, (struct ir_fast_path){.by_windows = checked.is_exact}, 0);
    return true;
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct guarding *g = (struct guarding *)r;
    if (g->in_lanes)
        return false;
    if (ir_has(node, IR_CONSTRUCT | IR_JUMP))
        g->shapes.mask_epoch++;
    if (ir_has(node, IR_CONSTRUCT)) {
        g->in_lanes = node->op == IR_LANES;
        ir_rewrite_copy(r, node);
        g->in_lanes = false;
        strides_find_in_results(&g->shapes, node);
        return true;
    }
    if (ir_has(node, IR_PURE)) {
        shapes_copy(&g->shapes, node);
        return true;
    }
    if (node->op == IR_PART && !ir_is_call_result(node))
        shapes_set_uniform(&g->shapes, node, shapes_uniform(&g->shapes, node->args[0]));
    if (node->op != IR_LOAD_GROUP && node->op != IR_STORE_GROUP)
        return false;
    bool uniform = has_uniform_address(g, node);
    shapes_set_uniform(&g->shapes, node, uniform);
    return uniform ? guard_scalar(g, node) : guard_wide(g, node);
}

struct ir_shader *pass_choose_guards(struct ir_shader *shader)
{
    if (!job_optimises(shader->job, OPTIMISE_SHAPES))
        return shader;
    struct guarding g = {.r.visit = visit};
    ir_rewrite_begin(&g.r, shader);
    g.r.b->hoist = job_optimises(g.r.job, OPTIMISE_HOIST);
    shapes_begin(&g.shapes, &g.r);
    g.movements = addresses_find(shader, g.shapes.divergence);
    return ir_rewrite_all(&g.r);
}
