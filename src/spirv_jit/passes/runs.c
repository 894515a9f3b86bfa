#include "spirv_jit/passes/runs.h"

#include "spirv_jit/passes/passes.h"

enum { MAX_EXTENT = 64, MAX_OPEN = 16, PIECE_BYTES = 16 };

struct finder {
    const struct ir_rewrite *r;
    struct run **runs;
    struct run *open[MAX_OPEN]; /* those that may still grow */
    uint32_t next;
};

static int64_t end_of(const struct run_member *member)
{
    return member->position + ir_type_bytes(member->node->access.type);
}

uint32_t run_extent(const struct run *run)
{
    int64_t end = INT64_MIN;
    for (uint32_t i = 0; i < run->members.count; i++)
        end = MAX(end, end_of(&run->members.items[i]));
    return end - run->members.items[0].position;
}

struct run_piece run_piece_at(const struct run *run, uint32_t first)
{
    const struct run_member *members = run->members.items;
    struct run_piece piece = {first, first + 1, members[first].node->access.type, 1};
    for (uint32_t i = first; i < run->members.count; i++) {
        int64_t start = members[i].position - members[first].position,
                end = end_of(&members[i]) - members[first].position;
        bool follows = i == first || members[i].position == end_of(&members[i - 1]);
        if (!follows || end > PIECE_BYTES || start / 4 != (end - 1) / 4)
            break;
        if (i > first && (end % 4 == 0 || end == 2))
            piece = (struct run_piece){first, i + 1, end == 2 ? IR_I16 : IR_I32, divide_up(end, 4)};
    }
    return piece;
}

static struct run_member take_apart(struct ir_node *node, struct ir_node **roots)
{
    enum { NEAR = 1 << 30 };
    struct run_member member = {node};
    for (unsigned i = 0; i < IR_VALUE; i++) {
        uint64_t constant;
        struct ir_node *root = ir_split_constant(node->args[i], &constant);
        int64_t value = sign_extend(constant, ir_type_bits(node->args[i]->type));
        int64_t reach = i == IR_INDEX ? NEAR / node->access.stride : NEAR;
        bool splits = i == IR_BASE ? root && (node->flags & IR_UNBOUNDED) : i != IR_LIMIT;
        splits &= value >= -reach && value <= reach;
        roots[i] = splits ? root : node->args[i];
        member.constants[i] = splits ? value : 0;
        member.position += member.constants[i] * (i == IR_INDEX ? node->access.stride : 1);
    }
    return member;
}

static bool may_overlap(const struct ir_access *x, const struct ir_access *y)
{
    return x->space == y->space && (!x->object || !y->object || x->object == y->object);
}

static bool can_join(const struct run *run, struct ir_node *const *roots, const struct run_member *member)
{
    const struct ir_node *x = run->leader, *y = member->node;
    if (x->op != y->op || x->op == IR_ATOMIC || x->flags != y->flags || (x->flags & IR_VOLATILE) ||
        x->access.space != y->access.space || x->access.object != y->access.object ||
        x->access.stride != y->access.stride || run->members.count == RUN_MAX_MEMBERS)
        return false;
    for (unsigned i = 0; i < IR_VALUE; i++)
        if (run->roots[i] != roots[i])
            return false;
    for (uint32_t i = 0; i < run->members.count; i++) {
        const struct run_member *other = &run->members.items[i];
        if (MAX(end_of(other), end_of(member)) - MIN(other->position, member->position) > MAX_EXTENT ||
            (other->position < end_of(member) && member->position < end_of(other)))
            return false;
    }
    return true;
}

static void add_access(struct finder *f, struct ir_node *node)
{
    struct ir_node *roots[IR_VALUE];
    struct run_member member = take_apart(node, roots);
    struct run *run = NULL;
    for (unsigned i = 0; i < MAX_OPEN && !run; i++)
        if (f->open[i] && can_join(f->open[i], roots, &member))
            run = f->open[i];
    /* Loads move up to their leader and stores down to it, so neither may pass a write to the same place. */
    for (unsigned i = 0; i < MAX_OPEN; i++)
        if (f->open[i] && f->open[i] != run && may_overlap(&f->open[i]->leader->access, &node->access) &&
            (ir_has_effect(node) || f->open[i]->leader->op != IR_LOAD))
            f->open[i] = NULL;
    if (!run) {
        run = JOB_NEW(f->r->job, struct run, 1);
        for (unsigned i = 0; i < IR_VALUE; i++)
            run->roots[i] = roots[i];
        /* A local's cells are whole rows apart. */
        if (node->access.space != IR_SPACE_PRIVATE && pass_enabled(f->r->job, OPTIMISE_RUNS))
            f->open[f->next++ % MAX_OPEN] = run;
    }
    if (!run->leader || node->op == IR_STORE)
        run->leader = node;
    JOB_PUSH(f->r->job, run->members) = member;
    struct run_member *members = run->members.items;
    for (uint32_t i = run->members.count - 1; i > 0 && members[i - 1].position > member.position; i--) {
        members[i] = members[i - 1];
        members[i - 1] = member;
    }
    f->runs[node->id] = run;
}

static void close_all(struct finder *f)
{
    for (unsigned i = 0; i < MAX_OPEN; i++)
        f->open[i] = NULL;
}

static void find_in(struct finder *f, const struct ir_list *list)
{
    ir_for_each (node, list) {
        if (!f->r->live[node->id])
            continue;
        if (ir_has(node, IR_ACCESSES))
            add_access(f, node);
        if (node->op == IR_ATOMIC || node->op == IR_CALL ||
            (ir_has(node, IR_CONSTRUCT | IR_JUMP | IR_EFFECT) && !ir_has(node, IR_ACCESSES)))
            close_all(f);
        for (unsigned i = 0; i < ir_list_count(node); i++)
            find_in(f, &node->region->lists[i]);
    }
}

struct run **runs_find(const struct ir_rewrite *r)
{
    struct finder f = {r, JOB_NEW(r->job, struct run *, r->from->node_count)};
    find_in(&f, r->from->root->list);
    return f.runs;
}
