/* Moves the work on a loop's way out to behind the loop, where the lanes do it together rather than whenever one
 * leaves.
 *
 *   loop { ...; if hit { shade; exit } }   =>   block { block { loop { ...; if hit { exit 1 } }; exit 2 }; shade }
 *
 * Work that could tell which lanes do it together stays, as does anything that another lane might be waiting for.
 * Runs before `promote`, which carries the values out. */
#include "spirv_jit/analysis/divergence.h"
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/passes/passes.h"

enum { MIN_OPERATIONS = 48, ELEMENTARY_OPERATIONS = 20, MAX_MOVED = 4 };

struct moving {
    struct ir_rewrite r;
    struct ir_node **landings; /* by the old id of a moved arm's last node: the new block that the arm follows */
};

struct survey {
    const struct ir_node *loop;
    const struct ir_list *arm;
    uint32_t operations;
    bool must_stay;
};

struct arms {
    const struct ir_list *lists[MAX_MOVED];
    uint32_t count;
};

static void look_at(struct ir_node *node, void *user)
{
    struct survey *s = user;
    uint32_t target = node->op == IR_EXIT ? construct_depth(node->target) : 0;
    bool goes_back_into_loop = target > construct_depth(s->loop) && target <= s->arm->depth;
    bool involves_other_lanes = ir_has(node, IR_CROSS_LANE) || node->op == IR_ATOMIC || node->op == IR_BARRIER ||
                                node->op == IR_FENCE || node->op == IR_CALL_FUNCTION ||
                                (node->flags & (IR_VOLATILE | IR_WRITES));
    s->operations +=
        node->op == IR_ELEMENTARY ? ELEMENTARY_OPERATIONS : ir_has(node, IR_PURE) && ir_type_is_float(node->type);
    s->must_stay |= goes_back_into_loop || involves_other_lanes;
}

static void find_arms(const struct ir_node *loop, const struct ir_list *list, struct arms *arms)
{
    ir_for_each (node, list) {
        for (unsigned i = 0; node->op != IR_LOOP && i < ir_list_count(node); i++) {
            const struct ir_list *arm = &node->region->lists[i];
            struct survey s = {loop, arm};
            bool leaves = node->op == IR_IF && arm->last->op == IR_EXIT &&
                          construct_depth(arm->last->target) <= construct_depth(loop);
            if (leaves)
                ir_walk(arm, look_at, &s);
            if (s.operations >= MIN_OPERATIONS && !s.must_stay && arms->count < MAX_MOVED)
                arms->lists[arms->count++] = arm;
            else if (!leaves)
                find_arms(loop, arm, arms);
        }
    }
}

static void rewrite_loop(struct moving *m, struct ir_node *loop, const struct arms *arms)
{
    struct ir_rewrite *r = &m->r;
    struct ir_node *behind = ir_block_begin(r->b);
    for (uint32_t i = 0; i < arms->count; i++)
        m->landings[arms->lists[i]->last->id] = ir_block_begin(r->b);
    ir_rewrite_copy(r, loop);
    ir_exit(r->b, behind);
    r->map[loop->id] = behind;
    for (uint32_t i = arms->count; i-- > 0;) {
        ir_end(r->b);
        m->landings[arms->lists[i]->last->id] = NULL;
        ir_rewrite_list(r, arms->lists[i]);
    }
    ir_end(r->b);
}

static bool visit(struct ir_rewrite *r, struct ir_node *node)
{
    struct moving *m = (struct moving *)r;
    struct ir_node *landing = m->landings[node->list->last->id];
    struct arms arms = {0};
    if (landing)
        ir_exit(r->b, landing);
    else if (node->op == IR_LOOP && !node->region->result_count)
        find_arms(node, &node->region->lists[0], &arms);
    if (arms.count)
        rewrite_loop(m, node, &arms);
    return landing || arms.count;
}

struct ir_shader *pass_move_exits(struct ir_shader *shader)
{
    if (!job_optimises(shader->job, OPTIMISE_EXITS))
        return shader;
    struct moving m = {.r.visit = visit};
    ir_rewrite_begin(&m.r, shader);
    m.landings = JOB_NEW(m.r.job, struct ir_node *, shader->node_count);
    return ir_rewrite_all(&m.r);
}
