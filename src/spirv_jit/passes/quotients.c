/* Splits a gang where a quotient of its lanes' numbers changes, as when coordinates are taken out of a flat index.
 *
 *   row = id / n; column = id % n; use(row, column)
 *     =>   if n >= width { loop { first = id in the first live lane
 *                                 if id is in the row of first { use(first / n, first % n + id - first); break } } }
 *          else the same as before
 *
 * So the row is a scalar, and the columns are neighbours. The first live lane is always taken, so the loop ends. It is
 * only divergence, which is right wherever invocations do not depend on running together. Needs the gang's width. */
#include "spirv_jit/analysis/addresses.h"
#include "spirv_jit/passes/excerpts.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_EXCERPT_NODES = 800, MAX_EXCERPTS = 2 };
enum { LEAST_ACCESSES = 3 }; /* for fewer, outside loops, a second turn costs more than their gathers */

/* Of one node, with all that is within it. */
struct dependence {
    const struct ir_node *division; /* the earliest that the value, or an address within, depends on */
    uint32_t accesses;
    bool has_short_rows; /* it also depends on a division that leaves no neighbours */
};

struct splitting {
    struct ir_rewrite r;
    struct excerpts excerpts;
    const struct divergence *divergence;
    const struct movement *movements;
    struct dependence *dependences; /* by old id */
    bool runs_together;             /* something relies on the gang's lanes doing so */
    uint32_t excerpt_count;

    struct ir_node *first_lane; /* while the inputs of a split version are built */
    struct ir_node *is_taken;   /* there: whether a lane has all the quotients of the first */
    struct ir_node **firsts;    /* by the old id of a dividend: its value in that lane */
};

static bool divides_lanes(const struct splitting *s, const struct ir_node *node)
{
    return ir_divides(node->op) && node->type == IR_I32 && s->movements[node->args[0]->id].step == 1 &&
           !s->divergence[node->args[1]->id].varying;
}

static bool has_short_rows(const struct splitting *s, const struct ir_node *division)
{
    const struct ir_node *divisor = division->args[1];
    return divisor->max < s->r.from->info.gang_width || (ir_is_const(divisor) && divisor->bits > INT32_MAX);
}

static void depend_on(struct dependence *own, const struct dependence *other)
{
    if (other->division && (!own->division || other->division->id < own->division->id))
        own->division = other->division;
    own->has_short_rows |= other->has_short_rows;
}

/* The members of a vector count as one. */
static uint32_t weight_of(const struct ir_node *access)
{
    bool is_later_member = ir_is_const(access->args[IR_OFFSET]) && access->args[IR_OFFSET]->bits % 16;
    return is_later_member ? 0 : ir_loop_around(access) ? LEAST_ACCESSES : 1;
}

static void look_at(struct ir_node *node, void *user)
{
    struct splitting *s = user;
    struct dependence *own = &s->dependences[node->id];
    s->runs_together |= ir_has(node, IR_CROSS_LANE) || node->op == IR_BARRIER || node->op == IR_FENCE ||
                        node->op == IR_YIELD || (node->flags & IR_VOLATILE);
    bool is_access = node->op == IR_LOAD || node->op == IR_STORE;
    if (!s->r.live[node->id] || !(is_access || ir_has(node, IR_PURE)))
        return;
    if (divides_lanes(s, node))
        *own = (struct dependence){.division = node, .has_short_rows = has_short_rows(s, node)};
    for (uint32_t i = 0; i < MIN(node->arg_count, IR_VALUE); i++)
        if (ir_has(node->args[i], IR_PURE))
            depend_on(own, &s->dependences[node->args[i]->id]);
    if (!is_access || !own->division)
        return;
    if (own->has_short_rows || address_movement(s->movements, node).origin == ORIGIN_LOADED) {
        *own = (struct dependence){0};
        return;
    }
    own->accesses = weight_of(node);
    for (const struct ir_node *outer = node->list->owner; outer; outer = outer->list->owner) {
        depend_on(&s->dependences[outer->id], own);
        s->dependences[outer->id].accesses += own->accesses;
    }
}

static bool is_split_by(const struct splitting *s, const struct ir_node *node)
{
    return divides_lanes(s, node) && !has_short_rows(s, node);
}

/* By how much the dividend can rise before the quotient changes. A negative one shares its turn with no other. */
static struct ir_node *room_above(struct ir_builder *b, enum ir_op op, struct ir_node *x, struct ir_node *divisor)
{
    bool is_signed = op != IR_UDIV && op != IR_UREM;
    struct ir_node *in_row =
        ir_op_imm(b, IR_SUB, ir_sub(b, divisor, ir_op2(b, is_signed ? IR_SREM : IR_UREM, x, divisor)), 1);
    struct ir_node *room = ir_umin(b, in_row, ir_sub(b, ir_u32(b, is_signed ? INT32_MAX : UINT32_MAX), x));
    return is_signed ? ir_select(b, ir_op_imm(b, IR_SLT, x, 0), ir_u32(b, 0), room) : room;
}

static struct ir_node *divide_first_lane(struct splitting *s, const struct ir_node *node)
{
    struct ir_builder *b = s->r.b;
    struct ir_node **args = ir_mapped_args(&s->r, node), **first = &s->firsts[node->args[0]->id];
    if (!*first || !(*first)->list->open)
        *first = ir_shuffle(b, args[0], s->first_lane);
    struct ir_node *distance = ir_sub(b, args[0], *first), *result = ir_op2(b, node->op, *first, args[1]);
    s->is_taken = ir_and(b, s->is_taken, ir_not(b, ir_ult(b, room_above(b, node->op, *first, args[1]), distance)));
    return node->op == IR_UDIV || node->op == IR_SDIV ? result : ir_add(b, result, distance);
}

static struct ir_node *all_rows_are_long(struct splitting *s, const struct excerpt *excerpt)
{
    struct ir_builder *b = s->r.b;
    struct ir_node *all = ir_bool(b, true), *too_short = ir_u32(b, b->shader->info.gang_width - 1);
    for (uint32_t i = 0; i < excerpt->inputs.count; i++)
        if (is_split_by(s, excerpt->inputs.items[i]))
            all = ir_and(b, all, ir_slt(b, too_short, ir_mapped(&s->r, excerpt->inputs.items[i]->args[1])));
    return all;
}

static void build_versions(struct splitting *s, struct excerpt *excerpt)
{
    struct ir_builder *b = s->r.b;
    excerpt_begin(&s->excerpts, excerpt);
    struct ir_node *versions = ir_if_begin(b, all_rows_are_long(s, excerpt));
    versions->flags = versions->op == IR_IF ? IR_PINNED : 0;
    ir_loop_begin(b, IR_KEEP_ROLLED);
    s->first_lane = ir_trunc(b, IR_I32, ir_ctz(b, ir_live_lanes(b)));
    s->is_taken = ir_bool(b, true);
    excerpt_copy_inputs(&s->excerpts, excerpt);
    s->first_lane = NULL;
    ir_if_begin(b, s->is_taken);
    excerpt_copy_body(&s->excerpts, excerpt, versions);
    ir_end(b);
    ir_end(b);
    ir_else(b);
    excerpt_copy_body(&s->excerpts, excerpt, versions);
    excerpt_end(&s->excerpts, excerpt);
}

static bool has_accesses(const struct splitting *s, const struct ir_node *node)
{
    return !ir_has(node, IR_PURE) && s->dependences[node->id].division;
}

/* The last node of the list that gains from a split and is near enough; NULL if too little gains. */
static struct ir_node *find_last(const struct splitting *s, struct ir_node *first)
{
    struct ir_node *last = NULL;
    uint32_t start = extent_of(&s->excerpts, first)->position, accesses = 0;
    for (struct ir_node *node = first; node->next; node = node->next) {
        if (extent_of(&s->excerpts, node)->last_position > start + MAX_EXCERPT_NODES)
            break;
        if (has_accesses(s, node)) {
            last = node;
            accesses += s->dependences[node->id].accesses;
        }
    }
    return accesses >= LEAST_ACCESSES ? last : NULL;
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct splitting *s = (struct splitting *)r;
    if (s->first_lane && is_split_by(s, node)) {
        r->map[node->id] = divide_first_lane(s, node);
        return true;
    }
    if (excerpts_have_taken(&s->excerpts, node))
        return true;
    if (s->excerpts.is_in_version || s->excerpt_count == MAX_EXCERPTS || !has_accesses(s, node))
        return false;
    const struct ir_node *division = s->dependences[node->id].division;
    bool follows_division = extent_of(&s->excerpts, division)->position < extent_of(&s->excerpts, node)->position;
    struct ir_node *last = follows_division ? find_last(s, node) : NULL;
    if (!last)
        return false;
    struct excerpt excerpt = excerpt_survey(&s->excerpts, node, last);
    s->excerpt_count++;
    build_versions(s, &excerpt);
    return true;
}

struct ir_shader *pass_split_quotients(struct ir_shader *shader)
{
    struct job *job = shader->job;
    if (!job_optimises(job, OPTIMISE_QUOTIENTS) || !job_optimises(job, OPTIMISE_SHAPES) || shader->is_long ||
        ir_has_functions(shader) || shader->info.workgroups_per_gang > 1 ||
        shader->info.workgroup_size[0] < shader->info.gang_width || job->word_facts)
        return shader;
    struct splitting s = {.r = {.job = job, .from = shader, .visit = visit}};
    ir_find_live(shader, &s.r.live, &s.r.used);
    s.divergence = divergence_find(shader, GROUP_GANG);
    s.movements = addresses_find(shader, s.divergence);
    s.dependences = JOB_NEW(job, struct dependence, shader->node_count);
    ir_walk(shader->root->list, look_at, &s);
    if (s.runs_together || s.dependences[shader->root->id].accesses < LEAST_ACCESSES)
        return shader;
    ir_rewrite_begin(&s.r, shader);
    excerpts_begin(&s.excerpts, &s.r);
    s.firsts = JOB_NEW(job, struct ir_node *, shader->node_count);
    return ir_rewrite_all(&s.r);
}
