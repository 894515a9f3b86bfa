#include "spirv_jit/ir/rewrite.h"

void ir_rewrite_begin(struct ir_rewrite *r, const struct ir_shader *from)
{
    struct job *job = from->job;
    job_next_generation(job);
    r->job = job;
    r->b = ir_builder_create(job);
    r->from = from;
    r->map = JOB_NEW(job, struct ir_node *, from->node_count);
    ir_find_live(from, &r->live, &r->used);

    struct ir_shader *to = r->b->shader;
    r->map[from->root->id] = to->root;
    to->info = from->info;
    to->is_long = from->is_long;
    to->stage = from->stage;
    for (uint32_t i = 0; i < from->locals.count; i++)
        JOB_PUSH(job, to->locals) = from->locals.items[i];
    for (uint32_t i = 0; i < from->tables.count; i++)
        JOB_PUSH(job, to->tables) = from->tables.items[i];
}

struct ir_shader *ir_rewrite_all(struct ir_rewrite *r)
{
    ir_rewrite_functions(r);
    ir_rewrite_list(r, &r->from->root->region->lists[0]);
    return ir_builder_finish(r->b);
}

struct ir_shader *ir_copy(const struct ir_shader *shader)
{
    struct ir_rewrite r = {0};
    ir_rewrite_begin(&r, shader);
    return ir_rewrite_all(&r);
}

struct ir_node *ir_rewrite_lookup(struct ir_rewrite *r, struct ir_node *old)
{
    if (!r->map[old->id] && ir_is_leaf(old))
        r->map[old->id] = ir_rebuild(r->b, old, NULL);
    if (r->map[old->id])
        return r->map[old->id];
    /* Any value will do where it cannot matter. Before SSA, a damaged module may also use what it never makes. */
    bool matters = r->live[old->id] && ir_reachable(r->b) && r->from->stage != IR_STAGE_LOOSE;
    if (matters)
        job_fail(r->job, JIT_UNSUPPORTED, "internal error: a %s is used before it is copied", ir_ops[old->op].name);
    return ir_const(r->b, old->type, 0);
}

struct ir_node **ir_mapped_args(struct ir_rewrite *r, const struct ir_node *old)
{
    struct ir_node **args = JOB_NEW(r->job, struct ir_node *, old->arg_count);
    for (uint32_t i = 0; i < old->arg_count; i++)
        args[i] = ir_mapped(r, old->args[i]);
    return args;
}

struct ir_address ir_address_of(const struct ir_node *access, struct ir_node *const *args)
{
    return (struct ir_address){
        .base = args[IR_BASE],
        .limit = args[IR_LIMIT],
        .index = args[IR_INDEX],
        .offset = args[IR_OFFSET],
        .stride = access->access.stride,
        .space = access->access.space,
        .object = access->access.object,
        .flags = access->flags,
    };
}

bool ir_rewrite_keeps(const struct ir_rewrite *r, const struct ir_node *parameter)
{
    const struct ir_node *loop = parameter->target, *repeat = ir_repeat_of(loop);
    const struct ir_node *next = repeat ? repeat->args[parameter->position] : parameter;
    return r->live[parameter->id] && next != parameter && next != loop->args[parameter->position];
}

struct ir_node *ir_step_of(const struct ir_node *parameter)
{
    const struct ir_node *repeat = ir_repeat_of(parameter->target);
    const struct ir_node *next = repeat ? repeat->args[parameter->position] : parameter;
    if (next->op != IR_ADD)
        return NULL;
    if (next->args[0] == parameter)
        return next->args[1];
    return next->args[1] == parameter ? next->args[0] : NULL;
}

const struct ir_node *ir_loop_around(const struct ir_node *node)
{
    do
        node = node->list->owner;
    while (node && node->op != IR_LOOP);
    return node;
}

struct ir_node **ir_passed_values(struct ir_rewrite *r, const struct ir_node *node, uint32_t *count)
{
    struct ir_node **values = JOB_NEW(r->job, struct ir_node *, node->arg_count);
    *count = 0;
    for (uint32_t i = 0; i < node->arg_count; i++)
        if (ir_rewrite_passes_on(r, node, i))
            values[(*count)++] = ir_mapped(r, node->args[i]);
    return values;
}

void ir_rewrite_inherit(struct ir_rewrite *r, struct ir_node *copy, const struct ir_node *parameter)
{
    ir_range_assume(r->b->shader, copy, ir_range_of(parameter));
    copy->uniformity = parameter->uniformity;
}

struct ir_node *ir_rewrite_loop_begin_with(struct ir_rewrite *r, const struct ir_node *old,
                                           struct ir_node *const *values, uint32_t count)
{
    struct ir_node *loop =
        ir_repeat_of(old) ? ir_loop_begin_with(r->b, old->flags, values, count) : ir_block_begin(r->b);
    r->map[old->id] = loop;
    for (uint32_t i = 0, kept = 0; i < old->arg_count; i++) {
        const struct ir_node *parameter = old->region->parameters[i];
        if (!ir_rewrite_keeps(r, parameter)) {
            if (r->live[parameter->id])
                r->map[parameter->id] = ir_mapped(r, old->args[i]);
            continue;
        }
        struct ir_node *copy = r->map[parameter->id] = loop->region->parameters[kept];
        const struct ir_node *step = ir_step_of(parameter);
        ir_rewrite_inherit(r, copy, parameter);
        if (step)
            ir_range_assume(r->b->shader, copy, ir_with_low_zeros(MIN(ir_low_zeros(step), ir_low_zeros(values[kept]))));
        kept++;
    }
    return loop;
}

struct ir_node *ir_rewrite_loop_begin(struct ir_rewrite *r, struct ir_node *old)
{
    uint32_t count;
    struct ir_node **values = ir_passed_values(r, old, &count);
    return ir_rewrite_loop_begin_with(r, old, values, count);
}

void ir_rewrite_end(struct ir_rewrite *r, const struct ir_node *old)
{
    struct ir_node **values = ir_end_with(r->b);
    for (uint32_t i = 0, kept = 0; values && i < old->region->result_count; i++)
        if (r->live[old->region->results[i]->id])
            r->map[old->region->results[i]->id] = values[kept++];
}

struct ir_node *ir_rewrite_construct_begin(struct ir_rewrite *r, struct ir_node *old)
{
    struct ir_node *copy;
    switch (old->op) {
    case IR_LOOP: return ir_rewrite_loop_begin(r, old);
    case IR_IF: copy = ir_if_begin(r->b, ir_mapped(r, old->args[0])); break;
    case IR_SWITCH: copy = ir_switch_begin(r->b, ir_mapped(r, old->args[0]), ir_list_count(old)); break;
    case IR_FUNCTION: return r->map[old->id] = ir_block_begin(r->b);
    case IR_LANES: copy = ir_lanes_begin(r->b, ir_mapped(r, old->args[0])); break;
    default: copy = ir_block_begin(r->b);
    }
    copy->flags = old->flags;
    return r->map[old->id] = copy;
}

void ir_rewrite_arms(struct ir_rewrite *r, const struct ir_node *old)
{
    for (unsigned arm = 0; arm < ir_list_count(old); arm++) {
        if (arm)
            ir_else(r->b);
        ir_rewrite_list(r, &old->region->lists[arm]);
    }
}

static void copy_construct(struct ir_rewrite *r, struct ir_node *node)
{
    ir_rewrite_construct_begin(r, node);
    ir_rewrite_arms(r, node);
    ir_rewrite_end(r, node);
}

static void copy_call_result(struct ir_rewrite *r, const struct ir_node *part)
{
    const struct ir_node *result = r->map[ir_returned(part)->id];
    r->map[part->id] = ir_call_result(r->b, r->map[part->args[0]->id], result ? result->position : 0, part->type);
}

void ir_rewrite_copy(struct ir_rewrite *r, struct ir_node *node)
{
    enum { FEW = 6 }; /* arguments that are mapped on the stack */
    uint32_t count;
    if (ir_has(node, IR_CONSTRUCT)) {
        copy_construct(r, node);
    } else if (node->op == IR_EXIT) {
        struct ir_node **values = ir_passed_values(r, node, &count);
        ir_exit_with(r->b, r->map[node->target->id], values, count);
    } else if (node->op == IR_REPEAT) {
        ir_repeat_with(r->b, ir_passed_values(r, node, &count));
    } else if (node->op == IR_CALL_FUNCTION) {
        ir_rewrite_call(r, node, NULL);
    } else if (ir_is_call_result(node)) {
        copy_call_result(r, node);
    } else if (node->arg_count > FEW) {
        r->map[node->id] = ir_rebuild(r->b, node, ir_mapped_args(r, node));
    } else {
        struct ir_node *args[FEW] = {0};
        for (uint32_t i = 0; i < node->arg_count; i++)
            args[i] = ir_mapped(r, node->args[i]);
        r->map[node->id] = ir_rebuild(r->b, node, args);
    }
}

void ir_rewrite_node(struct ir_rewrite *r, struct ir_node *node)
{
    if (!r->live[node->id] || !ir_reachable(r->b))
        return;
    r->job->source = node->source;
    if (!r->visit || !r->visit(r, node))
        ir_rewrite_copy(r, node);
}

void ir_rewrite_list(struct ir_rewrite *r, const struct ir_list *list)
{
    ir_for_each (node, list)
        ir_rewrite_node(r, node);
}
