/* From an address's shape to windows of memory, and the bounds checks for them. */
#include "spirv_jit/passes/memory.h"

enum { MAX_WINDOW_BYTES = 1 << 28 };

/* The lowest of the members' index constants, and how far the highest is above it. */
static int64_t run_lowest_index(const struct run *run, uint64_t *span)
{
    int64_t lowest = INT64_MAX, highest = INT64_MIN;
    for (uint32_t i = 0; i < run->members.count; i++) {
        lowest = MIN(lowest, run->members.items[i].constants[IR_INDEX]);
        highest = MAX(highest, run->members.items[i].constants[IR_INDEX]);
    }
    *span = highest - lowest;
    return lowest;
}

/* By the bounds of the old nodes, which hold in every lane. */
static bool always_fits(const struct run *run)
{
    for (uint32_t i = 0; i < run->members.count; i++) {
        const struct ir_node *node = run->members.items[i].node, *limit = node->args[IR_LIMIT];
        uint64_t last = node->args[IR_INDEX]->max * node->access.stride + node->args[IR_OFFSET]->max;
        if (!ir_is_const(limit) || last + ir_type_bytes(node->access.type) > limit->bits)
            return false;
    }
    return true;
}

/* How many bytes there are at which `extent` bytes can start. */
static struct ir_node *room(struct ir_builder *b, struct ir_node *limit, uint64_t extent)
{
    return ir_op_imm(b, IR_SUB, ir_op_imm(b, IR_UMAX, limit, extent - 1), extent - 1);
}

struct placed memory_place(struct lowering *l, const struct run *run, struct ir_node *limit, struct reach reach,
                           bool scalar)
{
    struct ir_builder *b = l->r.b;
    uint32_t stride = run->leader->access.stride;
    bool unbounded = run->leader->flags & IR_UNBOUNDED;
    /* Without a run-time offset nothing can wrap but the index, and one comparison does it all. */
    bool plain = (!reach.offset || ir_equals(reach.offset, 0)) && (reach.constant >= 0 || unbounded) &&
                 reach.index_span * stride < reach.constant + reach.extent;
    struct placed placed = {.exact = plain && scalar};
    if (plain && (scalar || unbounded)) {
        struct ir_node *start = ir_op_imm(b, IR_MUL, ir_zext(b, IR_I64, reach.index), stride);
        placed.offset = ir_op_imm(b, IR_ADD, start, reach.constant);
        placed.fits = ir_ult(b, ir_op_imm(b, IR_ADD, placed.offset, reach.extent - 1), ir_zext(b, IR_I64, limit));
    } else {
        struct ir_node *byte = ir_op_imm(b, IR_ADD, ir_op_imm(b, IR_MUL, reach.index, stride), reach.constant);
        byte = reach.offset ? ir_add(b, byte, reach.offset) : byte;
        placed.offset = scalar ? ir_zext(b, IR_I64, byte) : byte;
        if (plain) {
            struct ir_node *bytes = ir_zext(b, IR_I64, room(b, limit, reach.constant + reach.extent));
            struct ir_node *count = ir_op_imm(b, IR_UDIV, ir_op_imm(b, IR_ADD, bytes, stride - 1), stride);
            placed.fits = ir_ult(b, reach.index, ir_trunc(b, IR_I32, count));
        } else {
            uint32_t highest = UINT32_MAX / stride;
            struct ir_node *wraps = reach.index_span > highest
                                        ? ir_bool(b, true)
                                        : ir_ult(b, ir_u32(b, highest - reach.index_span), reach.index);
            placed.fits = ir_and(b, ir_not(b, wraps), ir_ult(b, byte, room(b, limit, reach.extent)));
        }
    }
    if (unbounded || (always_fits(run) && !reach.guessed))
        placed.fits = ir_bool(b, true);
    return placed;
}

struct placed memory_place_run(struct lowering *l, const struct run *run, bool scalar)
{
    struct reach reach = {.offset = memory_root(l, run, IR_OFFSET), .extent = run_extent(run)};
    int64_t lowest = run_lowest_index(run, &reach.index_span);
    reach.index = ir_op_imm(l->r.b, IR_ADD, memory_root(l, run, IR_INDEX), lowest);
    reach.constant = run->members.items[0].position - lowest * run->leader->access.stride;
    return memory_place(l, run, memory_root(l, run, IR_LIMIT), reach, scalar);
}

/* Where every offset is known to stay within an element, it is enough that the elements fit. Accesses to other fields
 * then share the comparison. NULL if that is not known. */
static struct ir_node *elements_fit(struct lowering *l, const struct run *run, const struct reach *reach)
{
    struct ir_builder *b = l->r.b;
    uint32_t stride = run->leader->access.stride;
    for (uint32_t i = 0; i < run->members.count; i++) {
        const struct ir_node *node = run->members.items[i].node;
        if (node->args[IR_OFFSET]->max + ir_type_bytes(node->access.type) > stride)
            return NULL;
    }
    struct ir_node *count = ir_op_imm(b, IR_UDIV, memory_root(l, run, IR_LIMIT), stride);
    return ir_ult(b, reach->index, room(b, count, reach->index_span + 1));
}

struct search {
    const struct shape *base, *index, *offset;
    uint32_t leaders[IR_MAX_WINDOWS];
};

static bool same_window(const struct search *s, uint32_t x, uint32_t y)
{
    return s->base->classes[x] == s->base->classes[y] && s->index->classes[x] == s->index->classes[y] &&
           s->offset->classes[x] == s->offset->classes[y];
}

static bool is_near(int64_t distance)
{
    return distance > -MAX_WINDOW_BYTES && distance < MAX_WINDOW_BYTES;
}

static bool build_window(struct lowering *l, const struct run *run, const struct search *s, uint32_t window,
                         struct windows *windows)
{
    struct ir_builder *b = l->r.b;
    struct ir_pattern *pattern = &windows->pattern;
    uint32_t leader = s->leaders[window];
    int64_t stride = run->leader->access.stride, positions[TUFF_MAX_LANES] = {0};
    int64_t low = 0, high = 0, low_index = 0, high_index = 0; /* from the leader's */
    for (uint32_t lane = leader; lane < l->shapes.width; lane++) {
        if (pattern->windows[lane] != window)
            continue;
        int64_t base = (int64_t)(s->base->offsets[lane] - s->base->offsets[leader]);
        int64_t index = sign_extend(s->index->offsets[lane] - s->index->offsets[leader], 32);
        int64_t offset = sign_extend(s->offset->offsets[lane] - s->offset->offsets[leader], 32);
        if (!is_near(base) || !is_near(index * stride) || !is_near(offset))
            return false;
        positions[lane] = base + index * stride + offset;
        low = MIN(low, positions[lane]);
        high = MAX(high, positions[lane]);
        low_index = MIN(low_index, index);
        high_index = MAX(high_index, index);
    }
    for (uint32_t lane = leader; lane < l->shapes.width; lane++)
        if (pattern->windows[lane] == window)
            pattern->positions[lane] = positions[lane] - low;
    pattern->extents[window] = high - low + run_extent(run);

    struct reach reach = {.offset = s->offset->bases[s->offset->classes[leader]], .extent = pattern->extents[window]};
    int64_t lowest = low_index + run_lowest_index(run, &reach.index_span);
    reach.guessed = s->index->live_only || s->offset->live_only;
    reach.index_span += high_index - low_index;
    reach.index = ir_op_imm(b, IR_ADD, s->index->bases[s->index->classes[leader]], s->index->offsets[leader] + lowest);
    reach.constant = run->members.items[0].position + shape_offset(s->offset, leader) + low - lowest * stride;
    struct placed placed = memory_place(l, run, ir_mapped(&l->r, run->roots[IR_LIMIT]), reach, true);
    struct ir_node *base = ir_op_imm(b, IR_ADD, s->base->bases[s->base->classes[leader]], s->base->offsets[leader]);
    windows->addresses[window] = ir_add(b, base, placed.offset);
    struct ir_node *cheaper =
        placed.exact || ir_is_const(placed.fits) || s->offset->live_only ? NULL : elements_fit(l, run, &reach);
    windows->fits = ir_and(b, windows->fits, cheaper ? cheaper : placed.fits);
    windows->start = placed.exact ? placed.offset : NULL;
    return true;
}

bool memory_find_windows(struct lowering *l, const struct run *run, const struct shape *index, struct windows *windows)
{
    struct shapes *shapes = &l->shapes;
    struct ir_node *const *roots = run->roots;
    bool unbounded = run->leader->flags & IR_UNBOUNDED;
    if (unbounded ? roots[IR_INDEX] || roots[IR_OFFSET]
                  : !shapes_uniform(shapes, roots[IR_BASE]) || !shapes_uniform(shapes, roots[IR_LIMIT]))
        return false;
    struct search s = {shapes_get(shapes, roots[IR_BASE]), index ? index : shapes_get(shapes, roots[IR_INDEX]),
                       shapes_get(shapes, roots[IR_OFFSET])};
    if (!s.base || !s.index || !s.offset)
        return false;

    *windows = (struct windows){.holds = ir_and(l->r.b, s.base->guard, ir_and(l->r.b, s.index->guard, s.offset->guard)),
                                .fits = ir_bool(l->r.b, true)};
    windows->doubtful = (s.base->doubtful || s.index->doubtful || s.offset->doubtful) && !ir_is_const(windows->holds) &&
                        !l->r.from->is_long;
    struct ir_pattern *pattern = &windows->pattern;
    for (uint32_t lane = 0; lane < shapes->width; lane++) {
        uint32_t window = 0;
        while (window < pattern->window_count && !same_window(&s, s.leaders[window], lane))
            window++;
        if (window == IR_MAX_WINDOWS)
            return false;
        if (window == pattern->window_count)
            s.leaders[pattern->window_count++] = lane;
        pattern->windows[lane] = window;
    }
    for (uint32_t window = 0; window < pattern->window_count; window++)
        if (!build_window(l, run, &s, window, windows))
            return false;
    return !ir_equals(ir_and(l->r.b, windows->holds, windows->fits), 0);
}

struct ir_node *memory_lenient_guard(struct lowering *l, const struct run *run, const struct route *route)
{
    struct ir_builder *b = l->r.b;
    const struct windows *windows = route->windows;
    enum ir_space space = run->leader->access.space;
    if (!windows || !windows->start || windows->pattern.window_count > 1 || ir_equals(windows->fits, 1) ||
        windows->pattern.extents[0] > TUFF_READABLE_SLACK || space == IR_SPACE_CONSTANT || (route->flags & IR_ONCE))
        return route->guard;

    uint16_t ends[TUFF_MAX_LANES] = {0}; /* by the count of dead lanes at the top of a ballot */
    uint32_t end = 0, width = l->shapes.width;
    for (uint32_t lane = 0; lane < width; lane++)
        ends[width - 1 - lane] = end = MAX(end, windows->pattern.positions[lane] + run_extent(run));
    struct ir_node *dead = ir_op_imm(b, IR_SUB, ir_clz(b, l->live_lanes), TUFF_MAX_LANES - width);
    struct route table = {
        ir_add(b, ir_table(b, ends, width * sizeof ends[0]), ir_op_imm(b, IR_MUL, dead, sizeof ends[0]))};
    struct ir_node *wanted = ir_zext(b, IR_I64, memory_raw_access(l, run->leader, &table, IR_I16, 1, NULL));
    struct ir_node *limit = ir_zext(b, IR_I64, memory_root(l, run, IR_LIMIT));
    struct ir_node *fits = ir_not(b, ir_ult(b, limit, ir_add(b, windows->start, wanted)));
    return ir_and(b, windows->holds, fits);
}
