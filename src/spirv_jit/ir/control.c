/* Builds control flow, and dissolves each construct that turns out not to be needed.
 *
 *   block { a; exit }                        =>   a
 *   if c { a; exit(x) } else { exit(y) }     =>   a; select(c, x, y)              if `a` is short and pure
 *   if c { a; exit outer } else { b; exit }  =>   if c { a; exit outer }; b
 */
#include "spirv_jit/ir/builder_private.h"

enum { MAX_FLATTENED = 12 }; /* operations that cost less than a test of the mask and a jump */
enum { PASSES_DEPTH = 64 };  /* for the constructs that passes put around code */

bool ir_reachable(const struct ir_builder *b)
{
    return b->list != &b->dropped;
}

static void enter_arm(struct ir_builder *b, unsigned arm, bool reachable)
{
    struct ir_frame *frame = b->frame;
    struct ir_list *list = &frame->node->region->lists[arm];
    *list = (struct ir_list){.owner = frame->node, .depth = frame->depth, .open = true};
    b->list = reachable && frame->around != &b->dropped ? list : &b->dropped;
}

struct ir_region *ir_region_create(struct job *job, uint32_t list_count)
{
    struct ir_region *region = job_alloc(job, 1, sizeof *region + list_count * sizeof(struct ir_list));
    region->list_count = list_count;
    return region;
}

void ir_reach_depth(struct ir_builder *b, uint32_t depth)
{
    struct ir_region *function = b->frame->outermost->node->region;
    if (depth > IR_MAX_DEPTH && b->job->generation == 0)
        job_fail(b->job, JIT_UNSUPPORTED, "control flow nests more than %d deep", IR_MAX_DEPTH);
    function->nesting = MAX(function->nesting, MIN(depth, UINT16_MAX));
}

struct ir_node *ir_construct_begin(struct ir_builder *b, enum ir_op op, struct ir_node *const *args, uint32_t count,
                                   uint32_t list_count)
{
    struct ir_node *node = ir_node_create(b, op, IR_VOID, count);
    for (uint32_t i = 0; i < count; i++)
        node->args[i] = args[i];
    node->region = ir_region_create(b->job, list_count);
    node->region->open = true;
    node->list = b->list;

    struct ir_frame *outer = b->frame, *frame = JOB_NEW(b->job, struct ir_frame, 1);
    *frame = (struct ir_frame){
        .outer = outer,
        .loop = outer ? outer->loop : NULL,
        .outermost = outer ? outer->outermost : frame,
        .node = node,
        .around = b->list,
        .depth = outer ? outer->depth + 1 : 1,
        .arm_count = list_count,
    };
    b->frame = frame;
    if (frame->depth > IR_MAX_DEPTH + (b->job->generation ? PASSES_DEPTH : 0))
        job_fail(b->job, JIT_UNSUPPORTED, "control flow nests more than %d deep", IR_MAX_DEPTH);
    ir_reach_depth(b, frame->depth);
    enter_arm(b, 0, true);
    return node;
}

struct ir_builder *ir_builder_create(struct job *job)
{
    struct ir_builder *b = JOB_NEW(job, struct ir_builder, 1);
    b->job = job;
    b->shader = JOB_NEW(job, struct ir_shader, 1);
    b->shader->job = job;
    b->outside.open = true;
    b->list = &b->outside;
    b->shader->root = ir_block_begin(b);
    return b;
}

struct ir_shader *ir_builder_finish(struct ir_builder *b)
{
    struct ir_node *root = b->shader->root;
    if (b->frame->node != root)
        job_fail(b->job, JIT_INVALID, "a construct does not end");
    ir_exit(b, root);
    ir_list_append(&b->outside, root);
    return b->shader;
}

struct ir_node *ir_block_begin(struct ir_builder *b)
{
    return ir_construct_begin(b, IR_BLOCK, NULL, 0, 1);
}

struct ir_node *ir_lanes_begin(struct ir_builder *b, struct ir_node *mask)
{
    return ir_construct_begin(b, IR_LANES, &mask, 1, 1);
}

/* What is left of a branch on a constant. */
static struct ir_node *settled_branch_begin(struct ir_builder *b, uint32_t taken_arm, uint32_t arm_count)
{
    struct ir_node *block = ir_block_begin(b);
    b->frame->taken_arm = taken_arm;
    b->frame->arm_count = arm_count;
    enter_arm(b, 0, taken_arm == 0);
    return block;
}

struct ir_node *ir_if_begin(struct ir_builder *b, struct ir_node *condition)
{
    if (condition->type != IR_BOOL)
        job_fail(b->job, JIT_INVALID, "a condition is %s, not a boolean", ir_type_name(condition->type));
    if (ir_is_const(condition))
        return settled_branch_begin(b, condition->bits ? 0 : 1, 2);
    return ir_construct_begin(b, IR_IF, &condition, 1, 2);
}

struct ir_node *ir_switch_begin(struct ir_builder *b, struct ir_node *selector, uint32_t arm_count)
{
    ir_need_type(b, IR_SWITCH, selector, IR_I32);
    if (ir_is_const(selector))
        return settled_branch_begin(b, MIN(selector->bits, arm_count - 1), arm_count);
    struct ir_node *node = ir_construct_begin(b, IR_SWITCH, &selector, 1, arm_count);
    b->frame->loop = NULL; /* most arms are not taken, so nothing is hoisted out of them */
    return node;
}

void ir_else(struct ir_builder *b)
{
    struct ir_frame *frame = b->frame;
    ir_exit(b, frame->node);
    frame->arm++;
    if (frame->node->flags & IR_PINNED)
        frame->loop = NULL;
    if (ir_is_branch(frame->node)) {
        frame->node->region->lists[frame->arm - 1].open = false;
        enter_arm(b, frame->arm, true);
    } else if (frame->arm == frame->taken_arm) {
        enter_arm(b, 0, true);
    }
}

struct ir_node *ir_loop_begin_with(struct ir_builder *b, unsigned flags, struct ir_node *const *values, uint32_t count)
{
    struct ir_node *loop = ir_construct_begin(b, IR_LOOP, values, count, 1);
    loop->flags = flags;
    b->frame->loop = b->frame;
    loop->region->parameter_count = count;
    loop->region->parameters = JOB_NEW(b->job, struct ir_node *, count);
    for (uint32_t i = 0; i < count; i++) {
        struct ir_node *parameter = ir_node_create(b, IR_PARAMETER, values[i]->type, 0);
        parameter->target = loop;
        parameter->position = i;
        parameter->list = &loop->region->lists[0];
        loop->region->parameters[i] = parameter;
    }
    ir_forget_memory(b); /* the body may write what it reads the next time round */
    return loop;
}

struct ir_node *ir_loop_begin(struct ir_builder *b, unsigned flags)
{
    return ir_loop_begin_with(b, flags, NULL, 0);
}

static struct ir_node *jump(struct ir_builder *b, enum ir_op op, struct ir_node *target, struct ir_node *const *values,
                            uint32_t count)
{
    struct ir_node *node = ir_node_create(b, op, IR_VOID, count);
    for (uint32_t i = 0; i < count; i++)
        node->args[i] = values[i];
    node->target = target;
    ir_list_append(b->list, node);
    b->list = &b->dropped;
    return node;
}

void ir_exit_with(struct ir_builder *b, struct ir_node *construct, struct ir_node *const *values, uint32_t count)
{
    struct ir_region *region = construct->region;
    if (construct->list == &b->dropped && count) {
        region->results = JOB_NEW(b->job, struct ir_node *, count);
        for (uint32_t i = 0; i < count; i++)
            region->results[i] = values[i];
    }
    if (!ir_reachable(b))
        return;
    if (!region->open)
        job_fail(b->job, JIT_INVALID, "a branch leaves a construct that it is not in");
    struct ir_node *node = jump(b, IR_EXIT, construct, values, count);
    node->next_exit = region->exits;
    region->exits = node;
    region->exit_count++;
    region->result_count = count;
}

void ir_exit(struct ir_builder *b, struct ir_node *construct)
{
    ir_exit_with(b, construct, NULL, 0);
}

void ir_repeat_with(struct ir_builder *b, struct ir_node *const *values)
{
    if (ir_reachable(b))
        jump(b, IR_REPEAT, b->frame->node, values, b->frame->node->arg_count);
}

static bool ends_with_own_exit(const struct ir_list *list)
{
    return list->last->op == IR_EXIT && list->last->target == list->owner;
}

/* Moves the nodes of `list` that come before `end` to the builder's place. */
static void move_out(struct ir_builder *b, struct ir_list *list, struct ir_node *end)
{
    while (list->first != end) {
        struct ir_node *node = list->first;
        list->first = node->next;
        ir_list_append(b->list, node);
        for (uint32_t i = 0; ir_has(node, IR_CONSTRUCT) && i < node->region->result_count; i++)
            node->region->results[i]->list = b->list;
    }
    if (end)
        end->prev = NULL;
}

static bool can_flatten(const struct ir_region *region)
{
    unsigned count = 0;
    for (unsigned arm = 0; arm < 2; arm++) {
        const struct ir_list *list = &region->lists[arm];
        if (!ends_with_own_exit(list))
            return false;
        for (const struct ir_node *node = list->first; node != list->last; node = node->next)
            if (!ir_is_movable(node) || ++count > MAX_FLATTENED)
                return false;
    }
    return true;
}

static struct ir_node **flatten(struct ir_builder *b, struct ir_node *node)
{
    struct ir_list *arms = node->region->lists;
    struct ir_node **values = JOB_NEW(b->job, struct ir_node *, node->region->result_count);
    for (unsigned arm = 0; arm < 2; arm++)
        move_out(b, &arms[arm], arms[arm].last);
    for (uint32_t i = 0; i < node->region->result_count; i++)
        values[i] = ir_select(b, node->args[0], arms[0].last->args[i], arms[1].last->args[i]);
    return values;
}

static struct ir_node **make_results(struct ir_builder *b, struct ir_node *node)
{
    struct ir_region *region = node->region;
    struct ir_node **values = JOB_NEW(b->job, struct ir_node *, region->result_count);
    region->results = JOB_NEW(b->job, struct ir_node *, region->result_count);
    for (uint32_t i = 0; i < region->result_count; i++) {
        struct ir_node *first = region->exits->args[i];
        struct ir_node *result = ir_node_create(b, IR_RESULT, first->type, 0);
        result->target = node;
        result->position = i;
        result->list = b->list;
        ir_range_derive(b->shader, result);
        bool always_first = first->list->open; /* one value, from outside the construct, leaves by every exit */
        for (const struct ir_node *exit = region->exits; exit; exit = exit->next_exit)
            always_first &= exit->args[i] == first;
        region->results[i] = result;
        values[i] = always_first ? first : result;
    }
    return values;
}

struct ir_node **ir_end_with(struct ir_builder *b)
{
    struct ir_frame *frame = b->frame;
    struct ir_node *node = frame->node;
    struct ir_region *region = node->region;
    if (node->op == IR_LOOP)
        ir_repeat_with(b, region->parameters);
    while (frame->arm + 1 < frame->arm_count)
        ir_else(b);
    ir_exit(b, node);
    region->open = region->lists[region->list_count - 1].open = false;
    b->frame = frame->outer;
    b->list = frame->around;
    if (!ir_reachable(b))
        return region->results;

    bool may_flatten = node->op == IR_IF && !(node->flags & IR_PINNED) && job_optimises(b->job, OPTIMISE_FLATTEN);
    if (may_flatten && can_flatten(region))
        return flatten(b, node);

    struct ir_node *exit = region->exits;
    bool falls_out =
        (node->op == IR_BLOCK || node->op == IR_IF) && region->exit_count == 1 && exit->list->owner == node;
    if (node->op == IR_BLOCK && (falls_out || !exit)) {
        move_out(b, &region->lists[0], exit);
    } else {
        ir_list_append(b->list, node);
        if (falls_out) {
            move_out(b, exit->list, exit);
            region->result_count = exit->arg_count = 0;
        } else if (exit) {
            return make_results(b, node);
        }
    }
    if (!exit)
        b->list = &b->dropped;
    return exit ? exit->args : NULL;
}

void ir_end(struct ir_builder *b)
{
    ir_end_with(b);
}
