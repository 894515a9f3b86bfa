/* Groups the accesses that differ only by small constants, so that they can be checked and made together.
 *
 *   x = load a[i]; y = load a[i + 1]   =>   g = load_group a[i] with members +0, +1; x = part g 0; y = part g 1
 *
 * A group's arguments are its members' without their constant terms. Loads move up to the first of their group, and
 * stores down to the last. Every access becomes a group, if only of one member. Needs the locals placed. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { MAX_OPEN = 16, MAX_CONSTANT_BYTES = 1 << 30 };

struct member {
    struct ir_node *node;
    struct ir_member constants;
    int64_t start, end; /* in bytes */
};

struct group {
    struct ir_node *leader;          /* the member in whose place the group is made */
    struct ir_node *roots[IR_VALUE]; /* base, limit, index and offset without their constant terms; NULL for 0 */
    JOB_ARRAY(struct member) members;
};

struct coalescing {
    struct ir_rewrite r;
    struct group **groups;        /* by old id */
    struct group *open[MAX_OPEN]; /* those that may still grow */
    uint32_t opened;
};

/* Takes the constant term out of an argument, unless it is above `most` or below `-most`. */
static struct ir_node *split(struct ir_node *arg, int64_t most, int64_t *term)
{
    uint64_t bits;
    struct ir_node *root = ir_split_constant(arg, &bits);
    *term = sign_extend(bits, ir_type_bits(arg->type));
    if (*term >= -most && *term <= most)
        return root;
    *term = 0;
    return arg;
}

static struct member take_apart(struct ir_node *node, struct ir_node **roots)
{
    int64_t base = 0, index, offset, stride = node->access.stride;
    bool splits_base = (node->flags & IR_UNBOUNDED) && !ir_is_const(node->args[IR_BASE]);
    roots[IR_BASE] = splits_base ? split(node->args[IR_BASE], MAX_CONSTANT_BYTES, &base) : node->args[IR_BASE];
    roots[IR_LIMIT] = node->args[IR_LIMIT];
    roots[IR_INDEX] = split(node->args[IR_INDEX], MAX_CONSTANT_BYTES / stride, &index);
    roots[IR_OFFSET] = split(node->args[IR_OFFSET], MAX_CONSTANT_BYTES, &offset);
    int64_t start = base + index * stride + offset;
    return (struct member){
        .node = node,
        .constants = {.offset = base + offset, .index = (int32_t)index, .type = node->access.type},
        .start = start,
        .end = start + ir_type_bytes(node->access.type),
    };
}

static bool are_alike(const struct ir_node *x, const struct ir_node *y)
{
    return x->op == y->op && x->flags == y->flags && x->access.space == y->access.space &&
           x->access.object == y->access.object && x->access.stride == y->access.stride;
}

static bool can_join(const struct group *group, struct ir_node *const *roots, const struct member *member)
{
    if (!are_alike(group->leader, member->node) || group->members.count == IR_MAX_MEMBERS)
        return false;
    for (unsigned i = 0; i < IR_VALUE; i++)
        if (group->roots[i] != roots[i])
            return false;
    for (uint32_t i = 0; i < group->members.count; i++) {
        const struct member *other = &group->members.items[i];
        bool too_far = MAX(other->end, member->end) - MIN(other->start, member->start) > IR_MAX_GROUP_BYTES;
        bool overlaps = other->start < member->end && member->start < other->end;
        if (too_far || overlaps)
            return false;
    }
    return true;
}

/* Whether a later member of the group could be moved past the access. */
static bool may_pass(const struct group *group, const struct ir_node *access)
{
    const struct ir_access *x = &group->leader->access, *y = &access->access;
    bool may_overlap = x->space == y->space && (!x->object || !y->object || x->object == y->object);
    return !may_overlap || (group->leader->op == IR_LOAD && !ir_has_effect(access));
}

static struct group *start_group(struct coalescing *c, struct ir_node *node, struct ir_node *const *roots)
{
    struct group *group = JOB_NEW(c->r.job, struct group, 1);
    group->leader = node;
    for (unsigned i = 0; i < IR_VALUE; i++)
        group->roots[i] = roots[i];
    bool stands_alone = node->op == IR_ATOMIC || (node->flags & IR_VOLATILE) ||
                        node->access.space == IR_SPACE_PRIVATE; /* a local's cells are whole rows apart */
    if (!stands_alone && job_optimises(c->r.job, OPTIMISE_RUNS))
        c->open[c->opened++ % MAX_OPEN] = group;
    return group;
}

static void insert_by_position(struct coalescing *c, struct group *group, struct member member)
{
    JOB_PUSH(c->r.job, group->members) = member;
    struct member *members = group->members.items;
    for (uint32_t i = group->members.count - 1; i > 0 && members[i - 1].start > member.start; i--) {
        members[i] = members[i - 1];
        members[i - 1] = member;
    }
}

static void add_access(struct coalescing *c, struct ir_node *node)
{
    struct ir_node *roots[IR_VALUE];
    struct member member = take_apart(node, roots);
    struct group *group = NULL;
    for (unsigned i = 0; i < MAX_OPEN && !group; i++)
        if (c->open[i] && can_join(c->open[i], roots, &member))
            group = c->open[i];
    for (unsigned i = 0; i < MAX_OPEN; i++)
        if (c->open[i] && c->open[i] != group && !may_pass(c->open[i], node))
            c->open[i] = NULL;
    group = group ? group : start_group(c, node, roots);
    if (node->op == IR_STORE)
        group->leader = node;
    insert_by_position(c, group, member);
    c->groups[node->id] = group;
}

/* Whether no access may move past the node. */
static bool ends_all_groups(const struct ir_node *node)
{
    bool orders_memory = ir_has(node, IR_EFFECT) && node->op != IR_STORE;
    return orders_memory || node->op == IR_CALL || node->op == IR_CALL_FUNCTION || ir_has(node, IR_CONSTRUCT | IR_JUMP);
}

static void find_groups(struct ir_node *node, void *user)
{
    struct coalescing *c = user;
    if (!c->r.live[node->id])
        return;
    if (ir_has(node, IR_ACCESSES))
        add_access(c, node);
    for (unsigned i = 0; i < MAX_OPEN && ends_all_groups(node); i++)
        c->open[i] = NULL;
}

static struct ir_access describe(struct coalescing *c, const struct group *group)
{
    struct ir_member *members = job_alloc_lasting(c->r.job, group->members.count, sizeof *members);
    for (uint32_t i = 0; i < group->members.count; i++)
        members[i] = group->members.items[i].constants;
    struct ir_access how = group->leader->access;
    struct ir_group *description = job_alloc_lasting(c->r.job, 1, sizeof *description);
    *description = (struct ir_group){.stride = how.stride, .count = group->members.count, .members = members};
    how.type = members[0].type;
    how.group = description;
    return how;
}

static void build_group(struct coalescing *c, const struct group *group)
{
    struct ir_rewrite *r = &c->r;
    const struct ir_node *leader = group->leader;
    struct ir_node *args[IR_VALUE + IR_MAX_MEMBERS];
    uint32_t count = 0;
    for (; count < IR_VALUE; count++)
        args[count] = group->roots[count] ? ir_mapped(r, group->roots[count]) : ir_u32(r->b, 0);
    for (uint32_t i = 0; i < group->members.count; i++)
        for (uint32_t k = IR_VALUE; k < leader->arg_count; k++)
            args[count++] = ir_mapped(r, group->members.items[i].node->args[k]);

    enum ir_op op = leader->op == IR_LOAD ? IR_LOAD_GROUP : leader->op == IR_STORE ? IR_STORE_GROUP : IR_ATOMIC_GROUP;
    struct ir_node *whole = r->map[leader->id] =
        ir_build_access(r->b, op, describe(c, group), leader->flags, args, count);
    if (op != IR_LOAD_GROUP)
        return;
    for (uint32_t i = 0; i < group->members.count; i++) {
        const struct ir_node *load = group->members.items[i].node;
        r->map[load->id] = ir_part(r->b, load->type, whole, i);
    }
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct coalescing *c = (struct coalescing *)r;
    const struct group *group = c->groups[node->id];
    if (group && group->leader == node)
        build_group(c, group);
    return group != NULL;
}

struct ir_shader *pass_coalesce(struct ir_shader *shader)
{
    struct coalescing c = {.r.visit = visit};
    ir_rewrite_begin(&c.r, shader);
    c.groups = JOB_NEW(c.r.job, struct group *, shader->node_count);
    ir_walk(shader->root->list, find_groups, &c);
    return ir_rewrite_all(&c.r);
}
