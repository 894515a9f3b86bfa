/* Leaves vectors of four words as they lie in memory, where all work on them is by component.
 *
 *   x x x x | y y y y | z z z z | w w w w   =>   x y z w | x y z w | x y z w | x y z w
 *
 * The four values are made by one kind of operation, which treats all lanes alike, so only what enters and leaves has
 * to change. Loads and stores lose their transpositions. Needs masks, since a lane now works for other invocations. */
#include "spirv_jit/passes/passes.h"
#include "spirv_jit/passes/quads.h"

enum { WORD = 4 };

struct interleaving {
    struct ir_rewrite r;
    struct quad **quads;
    uint32_t lanes;           /* of a register */
    struct ir_node **plain;   /* by the old id of a member: what it was, if that has been built */
    struct ir_node **spreads; /* by old id and slot */
};

/* Lanes stay within their register. */
static uint32_t invocation_at(const struct interleaving *v, unsigned slot, uint32_t lane)
{
    return lane / v->lanes * v->lanes + (slot * v->lanes + lane % v->lanes) / QUAD;
}

static struct ir_node *lane_bits(struct interleaving *v, uint64_t mask)
{
    return ir_op_imm(v->r.b, IR_AND, ir_system(v->r.b, IR_SYSTEM_LANE), mask);
}

static struct ir_node *spread(struct interleaving *v, struct ir_node *value, unsigned slot)
{
    struct ir_builder *b = v->r.b;
    struct ir_node *within = ir_op_imm(b, IR_UDIV, lane_bits(v, v->lanes - 1), QUAD);
    struct ir_node *first = ir_op_imm(b, IR_ADD, lane_bits(v, -(uint64_t)v->lanes), slot * v->lanes / QUAD);
    return ir_shuffle(b, value, ir_add(b, first, within));
}

static struct ir_node *pick(struct ir_builder *b, struct ir_node *which, struct ir_node *const values[QUAD])
{
    struct ir_node *result = values[0];
    for (unsigned i = 1; i < QUAD; i++)
        result = ir_select(b, ir_op_imm(b, IR_EQ, which, i), values[i], result);
    return result;
}

/* Gives a value as it was. */
static struct ir_node *resolve(struct ir_rewrite *r, struct ir_node *old)
{
    struct interleaving *v = (struct interleaving *)r;
    const struct quad *quad = v->quads[old->id];
    if (!quad || !ir_reachable(r->b))
        return ir_rewrite_lookup(r, old);
    if (v->plain[old->id] && v->plain[old->id]->list->open)
        return v->plain[old->id];
    uint32_t per_slot = v->lanes / QUAD;
    struct ir_node *within = ir_op_imm(r->b, IR_MUL, lane_bits(v, per_slot - 1), QUAD), *choices[QUAD];
    struct ir_node *lane = ir_add(r->b, lane_bits(v, -(uint64_t)v->lanes), within);
    for (unsigned i = 0; i < QUAD; i++)
        choices[i] = ir_shuffle(r->b, ir_rewrite_lookup(r, quad->members[i]),
                                ir_op_imm(r->b, IR_ADD, lane, quad_slot(quad, old)));
    return v->plain[old->id] = pick(r->b, ir_op_imm(r->b, IR_UDIV, lane_bits(v, v->lanes - 1), per_slot), choices);
}

static struct ir_node *spread_old(struct interleaving *v, struct ir_node *old, unsigned slot)
{
    struct ir_node **known = &v->spreads[(size_t)old->id * QUAD + slot];
    if (!ir_varies(old))
        return ir_mapped(&v->r, old);
    if (!*known || !(*known)->list->open)
        *known = spread(v, ir_mapped(&v->r, old), slot);
    return *known;
}

static struct ir_node *argument(struct interleaving *v, const struct ir_node *node, uint32_t i)
{
    struct ir_node *values[QUAD];
    unsigned slot;
    if (!quads_takes(v->quads, node, i, values, &slot))
        return ir_mapped(&v->r, node->args[i]);
    if (quads_supply(v->quads, values) == SUPPLY_AS_THEY_ARE)
        return ir_rewrite_lookup(&v->r, node->args[i]);
    for (unsigned k = 0; k < QUAD; k++)
        values[k] = spread_old(v, values[k], slot);
    return pick(v->r.b, lane_bits(v, QUAD - 1), values);
}

/* Accesses */

/* Of one word in each lane. */
static struct ir_access access_of_slot(struct interleaving *v, const struct ir_node *access, unsigned slot)
{
    struct ir_access how = access->access;
    struct ir_pattern *pattern = job_alloc_lasting(v->r.job, 1, sizeof *pattern);
    *pattern = *how.pattern;
    for (uint32_t lane = 0; lane < v->r.from->info.gang_width; lane++) {
        pattern->windows[lane] = how.pattern->windows[invocation_at(v, slot, lane)];
        pattern->positions[lane] = how.pattern->positions[invocation_at(v, slot, lane)] + lane % QUAD * WORD;
    }
    how.count = 1;
    how.pattern = pattern;
    return how;
}

/* All four are loaded in the old load's place. */
static void build_load(struct interleaving *v, const struct ir_node *load, const struct quad *quad)
{
    struct ir_builder *b = v->r.b;
    struct ir_node **args = ir_mapped_args(&v->r, load), *gather = NULL;
    if (load->op == IR_GATHER)
        gather = ir_build_access(b, IR_GATHER_QUADS, load->access, load->flags, args, load->arg_count);
    for (unsigned slot = 0; slot < QUAD; slot++)
        v->r.map[quad->members[slot]->id] = gather ? ir_part(b, IR_I32, gather, slot)
                                                   : ir_build_access(b, IR_WIDE_LOAD, access_of_slot(v, load, slot),
                                                                     load->flags, args, load->arg_count);
}

static void build_store(struct interleaving *v, const struct ir_node *store)
{
    struct ir_node *args[IR_WIDE_VALUES + 1 + IR_MAX_WINDOWS];
    uint32_t windows = store->access.pattern->window_count;
    for (uint32_t i = 0; i < windows; i++)
        args[IR_WIDE_VALUES + 1 + i] = ir_mapped(&v->r, store->args[IR_WIDE_VALUES + QUAD + i]);
    for (unsigned slot = 0; slot < QUAD; slot++) {
        args[IR_MASK] = spread_old(v, store->args[IR_MASK], slot);
        args[IR_WIDE_VALUES] = argument(v, store, IR_WIDE_VALUES + slot);
        ir_build_access(v->r.b, IR_WIDE_STORE, access_of_slot(v, store, slot), store->flags, args,
                        IR_WIDE_VALUES + 1 + windows);
    }
}

/* Control flow */

static struct ir_node **passed_values(struct interleaving *v, const struct ir_node *node, uint32_t *count)
{
    struct ir_node **values = JOB_NEW(v->r.job, struct ir_node *, node->arg_count);
    *count = 0;
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (ir_rewrite_passes_on(&v->r, node, i))
            values[(*count)++] = argument(v, node, i);
    return values;
}

/* A member's range was that of one component. */
static void build_loop(struct interleaving *v, const struct ir_node *old)
{
    struct ir_rewrite *r = &v->r;
    uint32_t count;
    struct ir_node **values = passed_values(v, old, &count);
    ir_rewrite_loop_begin_with(r, old, values, count);
    for (uint32_t i = 0; i < old->arg_count; i++)
        if (v->quads[old->region->parameters[i]->id])
            ir_range_reset(r->map[old->region->parameters[i]->id]);
    ir_rewrite_arms(r, old);
    ir_rewrite_end(r, old);
}

static void convert_arguments(struct ir_node *node, void *user)
{
    struct interleaving *v = user;
    for (uint32_t i = 0; v->r.live[node->id] && i < node->arg_count; i++)
        if (v->quads[node->args[i]->id] && v->r.map[node->args[i]->id])
            resolve(&v->r, node->args[i]);
}

static const struct quad *quad_of_load(const struct interleaving *v, const struct ir_node *load)
{
    const struct ir_node *part = ir_has(load, IR_LOADS) ? ir_part_after(load, load) : NULL;
    return part ? v->quads[part->id] : NULL;
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct interleaving *v = (struct interleaving *)r;
    struct ir_node *values[QUAD];
    uint32_t count;
    if (node->op == IR_LANES)
        ir_walk(&node->region->lists[0], convert_arguments, v);
    if (node->op == IR_LOOP) {
        build_loop(v, node);
    } else if (node->op == IR_EXIT) {
        struct ir_node **passed = passed_values(v, node, &count);
        ir_exit_with(r->b, r->map[node->target->id], passed, count);
    } else if (node->op == IR_REPEAT) {
        ir_repeat_with(r->b, passed_values(v, node, &count));
    } else if (quad_of_load(v, node)) {
        build_load(v, node, quad_of_load(v, node));
    } else if (node->op == IR_WIDE_STORE && quads_takes(v->quads, node, IR_WIDE_VALUES, values, &(unsigned){0})) {
        build_store(v, node);
    } else if (v->quads[node->id] && node->op != IR_PART) {
        for (uint32_t i = 0; i < node->arg_count; i++)
            values[i] = argument(v, node, i);
        r->map[node->id] = ir_rebuild(r->b, node, values);
    } else {
        return v->quads[node->id] != NULL;
    }
    return true;
}

struct ir_shader *pass_interleave(struct ir_shader *shader)
{
    struct job *job = shader->job;
    if (!job_optimises(job, OPTIMISE_INTERLEAVE) || shader->is_long || ir_has_functions(shader))
        return shader;
    struct interleaving v = {.r = {.job = job, .from = shader, .visit = visit, .resolve = resolve}};
    ir_find_live(shader, &v.r.live, &v.r.used);
    v.quads = quads_find(&v.r);
    if (!v.quads)
        return shader;
    ir_rewrite_begin(&v.r, shader);
    v.lanes = MIN(shader->info.gang_width, job->target->lanes);
    v.plain = JOB_NEW(job, struct ir_node *, shader->node_count);
    v.spreads = JOB_NEW(job, struct ir_node *, (size_t)shader->node_count * QUAD);
    return ir_rewrite_all(&v.r);
}
