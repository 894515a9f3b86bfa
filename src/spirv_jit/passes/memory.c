/* Lowers the groups that have no fast path, and writes out their bounds checks.
 *
 *   a uniform address    scalar accesses; out of bounds they go to a harmless place; atomics are first combined
 *   any other load       a gather, masked by its bounds check
 *   any other store      a scatter, if no live lane is out of bounds
 *   the rest             scalar accesses, in a loop over the live lanes
 *
 * Needs `versions`. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/bounds.h"
#include "spirv_jit/passes/lowered.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_DEFERRED = 8 };

struct lowering {
    struct ir_rewrite r;
    struct ir_node *zeros; /* where reads go that are out of bounds */
    bool in_lanes;
    const struct ir_node *deferred[MAX_DEFERRED]; /* writes that will share one loop over the lanes */
    uint32_t deferred_count;
};

static bool has_uniform_address(const struct lowering *l, const struct ir_node *access)
{
    bool varies = false;
    for (unsigned i = 0; i < IR_VALUE; i++)
        varies |= ir_varies(access->args[i]);
    return l->in_lanes || !varies;
}

static bool has_one_buffer(const struct ir_node *access)
{
    return !(access->flags & IR_UNBOUNDED) && !ir_varies(access->args[IR_BASE]) && !ir_varies(access->args[IR_LIMIT]);
}

static uint32_t result_count(const struct ir_node *access)
{
    return access->op == IR_STORE_GROUP ? 0 : access->access.group->count;
}

static struct checked_span check(struct lowering *l, const struct ir_node *access, struct ir_node *const *args,
                                 struct span span, enum operands operands)
{
    struct checked_span checked = bounds_check(l->r.b, access, args[IR_LIMIT], span, operands);
    if (bounds_are_proved(l->r.job, access))
        checked.fits = ir_bool(l->r.b, true);
    return checked;
}

/* Where writes go that are out of bounds. It doubles as the slack behind scratch memory. */
static struct ir_node *sink(struct lowering *l)
{
    return ir_op_imm(l->r.b, IR_ADD, ir_system(l->r.b, IR_SYSTEM_SCRATCH), l->r.from->info.scratch_bytes);
}

/* Scalar accesses */

/* `values` are the two of an atomic or the one of a store. */
static struct ir_node *access_member(struct lowering *l, const struct ir_node *access, struct ir_node *const *args,
                                     uint32_t member, struct ir_node *const *values)
{
    struct ir_builder *b = l->r.b;
    const struct ir_group *group = access->access.group;
    enum ir_type type = group->members[member].type;
    struct checked_span checked = check(l, access, args, span_of_member(b, group, member, args), FOR_SCALARS);
    struct ir_node *harmless = access->op == IR_LOAD_GROUP ? l->zeros : sink(l);
    struct ir_node *address = ir_select(b, checked.fits, ir_add(b, args[IR_BASE], checked.start), harmless);
    if (access->op == IR_LOAD_GROUP) {
        unsigned flags = l->in_lanes ? 0 : access->flags & IR_SPECULATABLE; /* one lane's load must not be hoisted */
        return lowered_scalar(b, IR_SCALAR_LOAD, access, type, flags, &address);
    }
    if (access->op == IR_STORE_GROUP)
        return lowered_scalar(b, IR_SCALAR_STORE, access, type, 0, (struct ir_node *[]){address, values[0]});
    struct ir_node *old =
        lowered_scalar(b, IR_SCALAR_ATOMIC, access, type, 0, (struct ir_node *[]){address, values[0], values[1]});
    return ir_select(b, checked.fits, old, ir_const(b, type, 0));
}

/* Where all lanes store to one address, the last of them wins. */
static struct ir_node *last_lanes_value(struct lowering *l, const struct ir_node *store, struct ir_node *value)
{
    struct ir_builder *b = l->r.b;
    struct ir_node *lane = ir_op_imm(b, IR_XOR, ir_clz(b, ir_live_lanes(b)), 63);
    struct ir_node *last = ir_shuffle(b, value, ir_trunc(b, IR_I32, lane));
    /* A local has one place for the whole gang only because its lanes were found to agree. */
    if (store->access.space == IR_SPACE_PRIVATE && job_verifies(b->job, JIT_VERIFY_CLAIMS))
        ir_claim(b, TUFF_CLAIM_UNIFORM, ir_identical(b, value, last));
    return last;
}

static void access_members(struct lowering *l, const struct ir_node *access, struct ir_node **results)
{
    struct ir_node **args = ir_mapped_args(&l->r, access);
    l->r.job->source = access->source;
    for (uint32_t i = 0; i < access->access.group->count; i++) {
        struct ir_node **values = access->op == IR_LOAD_GROUP ? NULL : &args[IR_VALUE + i];
        if (access->op == IR_STORE_GROUP && !l->in_lanes && ir_varies(access->args[IR_VALUE + i]))
            values[0] = last_lanes_value(l, access, values[0]);
        results[i] = access_member(l, access, args, i, values);
    }
}

/* Makes the accesses for one lane after another. `results` are those of the last. */
static void access_lane_by_lane(struct lowering *l, const struct ir_node *const *accesses, uint32_t count,
                                struct ir_node **results, uint32_t wanted)
{
    struct ir_node *lanes = ir_lanes_begin(l->r.b, ir_bool(l->r.b, true));
    l->in_lanes = true;
    for (uint32_t i = 0; i < count; i++)
        access_members(l, accesses[i], results);
    l->in_lanes = false;
    end_with_values(l->r.b, lanes, results, wanted);
}

static void flush_deferred(struct lowering *l)
{
    struct ir_node *unused[IR_MAX_MEMBERS];
    uint32_t source = l->r.job->source;
    if (l->deferred_count)
        access_lane_by_lane(l, l->deferred, l->deferred_count, unused, 0);
    l->deferred_count = 0;
    l->r.job->source = source;
}

/*   old = atomic_add(p, v)   =>   old = atomic_add(p, the sum of v), once, + the sum of v in the lanes before */
static struct ir_node *combine_atomic(struct lowering *l, const struct ir_node *access)
{
    struct ir_builder *b = l->r.b;
    struct ir_node **args = ir_mapped_args(&l->r, access), *value = args[IR_VALUE],
                   *zero = ir_const(b, access->type, 0);
    struct ir_combine how = {ir_atomic_operation(access->access.atomic)};
    struct ir_node *values[] = {ir_combine(b, IR_REDUCE, how, value), zero};
    struct ir_node *old = access_member(l, access, args, 0, values);
    struct ir_node *fits = check(l, access, args, span_of_member(b, access->access.group, 0, args), FOR_SCALARS).fits;
    return ir_select(b, fits, ir_op2(b, how.op, old, ir_combine(b, IR_PRESCAN, how, value)), zero);
}

/* Gathers and scatters */

/* A group is in bounds as a whole, or else each lane checks each member on its own. */
static void access_if_all_fit(struct lowering *l, const struct ir_node *access, const struct location *at,
                              struct ir_node *guard, struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    struct ir_node *test = versions_begin(b, guard, true);
    if (access->op == IR_LOAD_GROUP)
        lowered_load(b, access, at, results);
    else
        lowered_store(b, access, at, ir_mapped_args(&l->r, access) + IR_VALUE);
    if (test->op == IR_IF || ir_equals(guard, 0)) {
        ir_exit_with(b, test, results, result_count(access));
        ir_else(b);
        access_lane_by_lane(l, &access, 1, results, result_count(access));
    }
    end_with_values(b, test, results, result_count(access));
}

static struct location locate_each_lane(struct lowering *l, const struct ir_node *access, struct ir_node **fits)
{
    struct ir_builder *b = l->r.b;
    struct ir_node **args = ir_mapped_args(&l->r, access);
    struct checked_span checked = check(l, access, args, span_of_group(b, access->access.group, args), FOR_VECTORS);
    struct location at = {.kind = LANE_BY_LANE_ADDRESSES, .base = args[IR_BASE], .mask = ir_bool(b, true)};
    *fits = checked.fits;
    if (has_one_buffer(access)) {
        at.offset = checked.start;
    } else {
        at.base = ir_add(b, at.base, ir_zext(b, IR_I64, checked.start));
        at.flags = IR_UNBOUNDED;
    }
    return at;
}

static void gather(struct lowering *l, const struct ir_node *access, struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    const struct ir_group *group = access->access.group;
    struct ir_node *fits;
    struct location at = locate_each_lane(l, access, &fits);
    if (group->count > 1) {
        access_if_all_fit(l, access, &at, ir_in_no_lane(b, ir_not(b, fits)), results);
        return;
    }
    if (has_one_buffer(access) && !ir_equals(fits, 1)) { /* the base must be readable, even if no lane fits */
        struct ir_node *too_small =
            ir_op_imm(b, IR_ULT, ir_mapped(&l->r, access->args[IR_LIMIT]), ir_group_extent(group));
        at.base = ir_select(b, too_small, l->zeros, at.base);
    }
    at.mask = fits;
    lowered_load(b, access, &at, results);
    results[0] = ir_select(b, fits, results[0], ir_const(b, results[0]->type, 0));
}

/* Straight code for all lanes, dead ones too, beats a loop over the live ones unless those are few. */
static void scatter(struct lowering *l, const struct ir_node *access, struct ir_node **results)
{
    struct ir_builder *b = l->r.b;
    struct ir_node *fits;
    struct location at = locate_each_lane(l, access, &fits);
    uint32_t fewest = b->shader->info.gang_width / b->job->target->costs.lane_turn;
    struct ir_node *is_sparse = ir_op_imm(b, IR_ULT, ir_popcount(b, ir_live_lanes(b)), fewest);
    access_if_all_fit(l, access, &at, ir_and(b, ir_in_no_lane(b, ir_not(b, fits)), ir_not(b, is_sparse)), results);
}

/* The choice */

enum method { AS_SCALARS, COMBINED, GATHERED, SCATTERED, LANE_BY_LANE };

static enum method choose(const struct lowering *l, const struct ir_node *access)
{
    bool uniform = has_uniform_address(l, access);
    if (l->in_lanes || (uniform && access->op != IR_ATOMIC_GROUP))
        return AS_SCALARS;
    if (access->op == IR_ATOMIC_GROUP) {
        /* Floats would round otherwise if they were added up first. */
        bool combines = ir_atomic_operation(access->access.atomic) != IR_OP_COUNT && ir_type_is_int(access->type);
        return uniform && combines && job_optimises(l->r.job, OPTIMISE_ATOMICS) ? COMBINED : LANE_BY_LANE;
    }
    if ((access->flags & IR_VOLATILE) || !job_optimises(l->r.job, OPTIMISE_GATHER))
        return LANE_BY_LANE;
    if (access->op == IR_LOAD_GROUP)
        return GATHERED;
    bool can_scatter = has_one_buffer(access) || (access->flags & IR_UNBOUNDED);
    return can_scatter && !l->r.from->is_long ? SCATTERED : LANE_BY_LANE;
}

static bool can_defer(const struct lowering *l, const struct ir_node *access, enum method method)
{
    return method == LANE_BY_LANE && access->op != IR_LOAD_GROUP && !l->r.used[access->id] &&
           job_optimises(l->r.job, OPTIMISE_MERGE);
}

static void lower(struct lowering *l, const struct ir_node *access)
{
    enum method method = choose(l, access);
    bool defers = can_defer(l, access, method);
    if ((!defers && !ir_is_constant_load(access)) || l->deferred_count == MAX_DEFERRED)
        flush_deferred(l);
    if (job_verifies(l->r.job, JIT_VERIFY_CLAIMS) && bounds_are_proved(l->r.job, access))
        bounds_claim(l->r.b, access, ir_mapped_args(&l->r, access));
    if (defers) {
        l->deferred[l->deferred_count++] = access;
        return;
    }

    struct ir_node *results[IR_MAX_MEMBERS] = {0};
    switch (method) {
    case AS_SCALARS: access_members(l, access, results); break;
    case COMBINED: results[0] = combine_atomic(l, access); break;
    case GATHERED: gather(l, access, results); break;
    case SCATTERED: scatter(l, access, results); break;
    case LANE_BY_LANE: access_lane_by_lane(l, &access, 1, results, result_count(access)); break;
    }
    if (access->op == IR_ATOMIC_GROUP)
        l->r.map[access->id] = results[0];
    ir_for_each_part (part, access)
        l->r.map[part->id] = results[part->bits];
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct lowering *l = (struct lowering *)r;
    if (ir_has(node, IR_GROUPED)) {
        lower(l, node);
        return true;
    }
    if (node->op == IR_PART)
        return node->args[0]->op == IR_LOAD_GROUP; /* it was mapped with its group */
    if (!ir_has(node, IR_PURE))
        flush_deferred(l);
    if (node->op != IR_LANES)
        return false;
    l->in_lanes = true;
    ir_rewrite_copy(r, node);
    l->in_lanes = false;
    return true;
}

struct ir_shader *pass_lower_memory(struct ir_shader *shader)
{
    static const uint8_t zeros[IR_MAX_GROUP_BYTES];
    struct lowering l = {.r.visit = visit};
    ir_rewrite_begin(&l.r, shader);
    struct ir_builder *b = l.r.b;
    b->hoist = job_optimises(l.r.job, OPTIMISE_HOIST);
    l.zeros = ir_table(b, zeros, sizeof zeros);
    b->shader->info.scratch_bytes += TUFF_READABLE_SLACK;
    return ir_rewrite_all(&l.r);
}
