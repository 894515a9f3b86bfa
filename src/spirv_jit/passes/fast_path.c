/* Builds the guard and the fast path of one guarded access. */
#include "spirv_jit/passes/bounds.h"
#include "spirv_jit/passes/lowered.h"
#include "spirv_jit/passes/versions.h"

static struct ir_node *mapped_guard_arg(struct versioning *v, const struct ir_node *access, unsigned which)
{
    return ir_mapped(&v->r, guard_arg(access, which));
}

struct ir_node *fast_path_guard(struct versioning *v, const struct ir_node *access)
{
    return ir_and(v->r.b, mapped_guard_arg(v, access, IR_GUARD_HOLDS), mapped_guard_arg(v, access, IR_GUARD_FITS));
}

/* Windows of one buffer whose addresses differ by constants. One test of their hull serves them all. */
struct hull {
    struct ir_node *base, *limit, *root;
    int64_t start, end;
};

struct hulls {
    JOB_ARRAY(struct hull) list;
};

static void add_window(struct versioning *v, struct hulls *hulls, const struct ir_node *access, uint32_t window)
{
    const struct ir_group *group = access->access.group;
    struct hull own = {ir_mapped(&v->r, access->args[IR_BASE]), ir_mapped(&v->r, access->args[IR_LIMIT])};
    uint64_t constant;
    own.root =
        ir_split_constant(ir_sub(v->r.b, mapped_guard_arg(v, access, IR_GUARD_WINDOWS + window), own.base), &constant);
    own.start = (int64_t)constant;
    own.end = own.start + (group->fast.pattern ? group->fast.pattern->extents[window] : ir_group_extent(group));
    for (uint32_t i = 0; i < hulls->list.count; i++) {
        struct hull *other = &hulls->list.items[i];
        if (other->base == own.base && other->limit == own.limit && other->root == own.root) {
            other->start = MIN(other->start, own.start);
            other->end = MAX(other->end, own.end);
            return;
        }
    }
    JOB_PUSH(v->r.job, hulls->list) = own;
}

struct ir_node *fast_path_shared_guard(struct versioning *v, const struct guarded_code *code)
{
    struct ir_builder *b = v->r.b;
    struct ir_node *all = ir_bool(b, true);
    struct hulls hulls = {0};
    for (uint32_t i = 0; i < code->nodes.count; i++) {
        const struct ir_node *load = code->nodes.items[i];
        if (!standing_of(v, load)->shares_guard)
            continue;
        const struct ir_fast_path *path = &load->access.group->fast;
        bool joins_hulls = path->by_windows && job_optimises(b->job, OPTIMISE_HULLS);
        all = ir_and(b, all, joins_hulls ? mapped_guard_arg(v, load, IR_GUARD_HOLDS) : fast_path_guard(v, load));
        for (uint32_t window = 0; joins_hulls && window < (path->pattern ? path->pattern->window_count : 1); window++)
            add_window(v, &hulls, load, window);
    }
    for (uint32_t i = 0; i < hulls.list.count; i++) {
        const struct hull *hull = &hulls.list.items[i];
        struct ir_node *start = ir_op_imm(b, IR_ADD, hull->root ? hull->root : ir_u64(b, 0), hull->start);
        all = ir_and(b, all, bounds_window_fits(b, start, hull->end - hull->start, hull->limit));
    }
    return all;
}

/* Whether the first `bytes` of a window are below the limit. */
static struct ir_node *window_fits(struct versioning *v, const struct ir_node *access, uint32_t window,
                                   struct ir_node *bytes)
{
    struct ir_builder *b = v->r.b;
    struct ir_node *base = ir_mapped(&v->r, access->args[IR_BASE]), *limit = ir_mapped(&v->r, access->args[IR_LIMIT]);
    struct ir_node *start = ir_sub(b, mapped_guard_arg(v, access, IR_GUARD_WINDOWS + window), base);
    struct ir_node *ends_too_far = ir_slt(b, ir_zext(b, IR_I64, limit), ir_add(b, start, bytes));
    return ir_not(b, ir_or(b, ir_op_imm(b, IR_SLT, start, 0), ends_too_far));
}

/* Only the live lanes have to be in bounds. A table says how much of the window the lanes up to the highest one want.
 */
struct ir_node *fast_path_lenient_guard(struct versioning *v, const struct ir_node *access, struct ir_node *live_lanes)
{
    struct ir_builder *b = v->r.b;
    const struct ir_group *group = access->access.group;
    if (!group->fast.may_overrun)
        return fast_path_guard(v, access);

    uint16_t ends[TUFF_MAX_LANES] = {0}; /* by the count of dead lanes at the top of the gang */
    uint32_t end = 0, width = b->shader->info.gang_width;
    for (uint32_t lane = 0; lane < width; lane++) {
        end = MAX(end, group->fast.pattern->positions[lane] + ir_group_extent(group));
        ends[width - 1 - lane] = end;
    }
    struct ir_node *dead = ir_op_imm(b, IR_SUB, ir_clz(b, live_lanes), TUFF_MAX_LANES - width);
    struct ir_node *table = ir_table(b, ends, width * sizeof ends[0]);
    struct ir_node *wanted = lowered_constant(b, IR_I16, ir_add(b, table, ir_op_imm(b, IR_MUL, dead, sizeof ends[0])));
    struct ir_node *fits = window_fits(v, access, 0, ir_zext(b, IR_I64, wanted));
    return ir_and(b, mapped_guard_arg(v, access, IR_GUARD_HOLDS), fits);
}

/* Where the fast path takes each lane's first member to be. */
static struct ir_node *claimed_address(struct ir_builder *b, const struct location *at)
{
    if (at->kind == AT_ONE_ADDRESS)
        return at->base;
    struct ir_node *lane = ir_system(b, IR_SYSTEM_LANE), *address = ir_u64(b, 0);
    for (uint32_t first = 0; first < b->shader->info.gang_width;) {
        struct ir_lane_run run = ir_pattern_run(at->pattern, b->shader->info.gang_width, first);
        struct ir_node *steps = ir_op_imm(b, IR_SUB, ir_zext(b, IR_I64, lane), first);
        struct ir_node *position = ir_op_imm(b, IR_ADD, ir_op_imm(b, IR_MUL, steps, run.step), run.position);
        address =
            ir_select(b, ir_op_imm(b, IR_ULT, lane, first), address, ir_add(b, at->windows[run.window], position));
        first += run.count;
    }
    return address;
}

/* Tests all that the guard stands for, against the access as it was written. */
static void claim_fast_path(struct versioning *v, const struct ir_node *access, const struct location *at)
{
    struct ir_builder *b = v->r.b;
    const struct ir_group *group = access->access.group;
    struct ir_node **args = ir_mapped_args(&v->r, access);
    struct checked_span first = bounds_check(b, access, args[IR_LIMIT], span_of_member(b, group, 0, args), FOR_SCALARS);
    struct ir_node *address = ir_opaque(b, ir_add(b, args[IR_BASE], first.start));
    ir_claim(b, TUFF_CLAIM_SHAPE, ir_eq(b, address, claimed_address(b, at)));
    if (access->flags & IR_UNBOUNDED)
        return;
    bounds_claim(b, access, args);
    for (uint32_t i = 0; at->pattern && !group->fast.may_overrun && i < at->pattern->window_count; i++)
        ir_claim(b, TUFF_CLAIM_IN_BOUNDS, window_fits(v, access, i, ir_opaque(b, ir_u64(b, at->pattern->extents[i]))));
}

void fast_path_build(struct versioning *v, const struct ir_node *access, struct ir_node **values)
{
    struct ir_node **args = ir_mapped_args(&v->r, access),
                   **windows = args + ir_group_arg_count(access) + IR_GUARD_WINDOWS;
    const struct ir_pattern *pattern = access->access.group->fast.pattern;
    const struct location at = {
        .kind = pattern ? IN_WINDOWS : AT_ONE_ADDRESS,
        .base = windows[0],
        .pattern = pattern,
        .windows = windows,
        .flags = access->flags & IR_ALL_LANES,
    };
    if (job_verifies(v->r.job, JIT_VERIFY_CLAIMS))
        claim_fast_path(v, access, &at);
    if (ir_has(access, IR_LOADS))
        lowered_load(v->r.b, access, &at, values);
    else
        lowered_store(v->r.b, access, &at, args + IR_VALUE);
}
