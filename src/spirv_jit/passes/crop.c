/* Finds how much of each workgroup matrix is needed, so that loads and products leave out what a store would drop.
 *
 *   multiply(sum, a, b, columns: needed(sum)); ...; store(partly(sum, width - x))
 *   =>   n = width - x; multiply(sum, a, b, columns: n); ...; store(sum)
 *
 * Cells are counted over the workgroup, as in a joint local. A local's first `n` cells are needed, where `n` is the
 * highest count in a `partly` of its address. That count must be known when the workgroup starts. Locals between which
 * values go cell for cell form a *group*, and have one `n`. Any other use of a cell or an address needs the whole
 * group.
 *
 * Needs SSA. Replaces every `partly` and `needed`. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { DEEPEST_COUNT = 64 }; /* operations on the way from a count to a leaf */

struct group {
    struct group *joined_to;
    JOB_ARRAY(struct ir_node *) counts; /* the old ones, of its `partly` nodes */
    struct ir_node *needed;             /* the new value, once that is asked for */
    bool is_whole;
};

struct cropping {
    struct ir_rewrite r;
    struct group *groups;          /* by local */
    const struct ir_node **origin; /* by id: a load of a local that the value is computed from, or NULL */
    struct ir_node **early;        /* by id: the value, built at the start of the root */
    bool *is_late;                 /* by id: it cannot be built there */
    JOB_ARRAY(struct ir_node *) partial_uses, questions;
};

/* Groups */

static struct group *group_of(struct cropping *c, const struct ir_node *on_local)
{
    struct group *group = &c->groups[on_local->bits];
    while (group->joined_to) {
        if (group->joined_to->joined_to)
            group->joined_to = group->joined_to->joined_to;
        group = group->joined_to;
    }
    return group;
}

static void join(struct group *a, struct group *b)
{
    if (a == b)
        return;
    a->is_whole |= b->is_whole;
    b->joined_to = a;
}

/* NULL unless the first argument of the `partly` or the `needed` is the start of a local. */
static struct group *addressed_group(struct cropping *c, const struct ir_node *node)
{
    const struct ir_node *address = node->args[0];
    return address->op == IR_LOCAL_ADDRESS && ir_equals(address->args[0], 0) ? group_of(c, address) : NULL;
}

/* Follows a value that comes from a cell into the node that takes it as its argument `i`. */
static void follow_cell(struct cropping *c, const struct ir_node *node, uint32_t i)
{
    const struct ir_node *load = c->origin[node->args[i]->id], *other = c->origin[node->id];
    const struct ir_node *cell = load->args[0];
    if (node->op == IR_STORE_LOCAL && i == 1 && node->args[0] == cell)
        join(group_of(c, load), group_of(c, node));
    else if (ir_has(node, IR_PURE) && !other)
        c->origin[node->id] = load;
    else if (ir_has(node, IR_PURE) && other->args[0] == cell)
        join(group_of(c, load), group_of(c, other));
    else
        group_of(c, load)->is_whole = true;
}

static void note_uses(struct ir_node *node, void *user)
{
    struct cropping *c = user;
    if (!c->r.live[node->id])
        return;
    bool names_part = (node->op == IR_PARTLY || node->op == IR_NEEDED) && addressed_group(c, node);
    for (uint32_t i = names_part ? 1 : 0; i < node->arg_count; i++) {
        if (node->args[i]->op == IR_LOCAL_ADDRESS)
            group_of(c, node->args[i])->is_whole = true;
        else if (c->origin[node->args[i]->id])
            follow_cell(c, node, i);
    }
    if (node->op == IR_LOAD_LOCAL)
        c->origin[node->id] = node;
    if (names_part && node->op == IR_PARTLY)
        JOB_PUSH(c->r.job, c->partial_uses) = node;
    if (names_part && node->op == IR_NEEDED)
        JOB_PUSH(c->r.job, c->questions) = node;
}

/* The group of which a `partly` needs just as much, as a product's accumulator does of its result; or NULL. */
static struct group *group_followed_by(struct cropping *c, const struct ir_node *partly)
{
    return partly->args[1]->op == IR_NEEDED ? addressed_group(c, partly->args[1]) : NULL;
}

static void find_groups(struct cropping *c)
{
    const struct ir_shader *shader = c->r.from;
    for (uint32_t i = 0; i < shader->locals.count; i++) /* the pool's cells are read through other locals too */
        c->groups[i].is_whole = shader->locals.items[i].traits & (IR_LOCAL_POOLED | IR_LOCAL_POOL);
    ir_walk(shader->root->list, note_uses, c);
    for (uint32_t i = 0; i < c->partial_uses.count; i++) {
        const struct ir_node *partly = c->partial_uses.items[i];
        if (group_followed_by(c, partly))
            join(addressed_group(c, partly), group_followed_by(c, partly));
    }
    for (uint32_t i = 0; i < c->partial_uses.count; i++) {
        const struct ir_node *partly = c->partial_uses.items[i];
        if (!group_followed_by(c, partly))
            JOB_PUSH(c->r.job, addressed_group(c, partly)->counts) = partly->args[1];
    }
}

/* Counts */

static struct ir_node *build_early(struct cropping *c, const struct ir_node *old, unsigned depth);

static struct ir_node *needed_of(struct cropping *c, struct group *group, unsigned depth)
{
    struct ir_builder *b = c->r.b;
    struct ir_node *all = ir_u32(b, UINT32_MAX), *most = ir_u32(b, 0);
    if (!group || group->is_whole)
        return all;
    if (group->needed)
        return group->needed;
    group->needed = all; /* for a count that depends on the group's own */
    for (uint32_t i = 0; i < group->counts.count; i++) {
        struct ir_node *count = build_early(c, group->counts.items[i], depth + 1);
        if (!count)
            return all;
        most = ir_umax(b, most, count);
    }
    return group->needed = most;
}

/* NULL unless the value is the same for all of a workgroup, and for all of its run. */
static struct ir_node *build_early(struct cropping *c, const struct ir_node *old, unsigned depth)
{
    if (c->early[old->id] || c->is_late[old->id])
        return c->early[old->id];
    if (depth > DEEPEST_COUNT)
        return NULL;
    if (old->op == IR_NEEDED)
        return needed_of(c, addressed_group(c, old), depth);
    struct ir_node **args = JOB_NEW(c->r.job, struct ir_node *, old->arg_count);
    bool is_known = ir_is_movable(old) && !ir_is_system(old, IR_SYSTEM_LOCAL_INDEX);
    for (uint32_t i = 0; is_known && i < old->arg_count; i++) {
        args[i] = build_early(c, old->args[i], depth + 1);
        is_known = args[i];
    }
    c->is_late[old->id] = !is_known;
    return c->early[old->id] = is_known ? ir_rebuild(c->r.b, old, args) : NULL;
}

/* The rewrite */

/* Functions are copied before anything is built in the root, and so need all. */
static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct cropping *c = (struct cropping *)r;
    if (node->op == IR_PARTLY)
        r->map[node->id] = ir_mapped(r, node->args[0]);
    if (node->op == IR_NEEDED) {
        const struct group *group = addressed_group(c, node);
        r->map[node->id] = group && group->needed ? group->needed : ir_u32(r->b, UINT32_MAX);
    }
    return node->op == IR_PARTLY || node->op == IR_NEEDED;
}

static void find_partial_use(struct ir_node *node, void *is_found)
{
    *(bool *)is_found |= node->op == IR_PARTLY || node->op == IR_NEEDED;
}

struct ir_shader *pass_crop_matrices(struct ir_shader *shader)
{
    bool has_work = false;
    ir_walk(shader->root->list, find_partial_use, &has_work);
    if (!has_work)
        return shader;
    struct cropping c = {.r.visit = visit};
    ir_rewrite_begin(&c.r, shader);
    c.groups = JOB_NEW(c.r.job, struct group, shader->locals.count);
    c.origin = JOB_NEW(c.r.job, const struct ir_node *, shader->node_count);
    c.early = JOB_NEW(c.r.job, struct ir_node *, shader->node_count);
    c.is_late = JOB_NEW(c.r.job, bool, shader->node_count);
    find_groups(&c);
    ir_rewrite_functions(&c.r);
    for (uint32_t i = 0; i < c.questions.count; i++)
        needed_of(&c, addressed_group(&c, c.questions.items[i]), 0);
    ir_rewrite_list(&c.r, &shader->root->region->lists[0]);
    return ir_builder_finish(c.r.b);
}
