/* Builds functions and their calls. */
#include "spirv_jit/ir/builder_private.h"

enum { CALL_DEPTH = 2 }; /* a function's own list, and the block in which a pass copies it */

/* Decides whether the values of the open constructs can be reused. */
static void set_visible(struct ir_frame *frame, bool visible)
{
    for (; frame; frame = frame->outer)
        frame->node->region->lists[ir_is_branch(frame->node) ? frame->arm : 0].open = visible;
}

struct ir_node *ir_function_begin(struct ir_builder *b)
{
    struct ir_frame *interrupted = b->frame;
    struct ir_list *interrupted_list = b->list;
    set_visible(interrupted, false);
    b->frame = NULL;
    b->list = &b->outside;
    struct ir_node *function = ir_construct_begin(b, IR_FUNCTION, NULL, 0, 1);
    b->frame->interrupted = interrupted;
    b->frame->interrupted_list = interrupted_list;
    return function;
}

struct ir_node *ir_add_parameter(struct ir_builder *b, struct ir_node *function, enum ir_type type)
{
    struct ir_frame *frame = b->frame->outermost;
    while (frame->node != function)
        frame = frame->interrupted->outermost;
    struct ir_region *region = function->region;
    struct ir_node *parameter = ir_node_create(b, IR_PARAMETER, type, 0);
    parameter->target = function;
    parameter->position = region->parameter_count;
    parameter->list = &region->lists[0];
    region->parameters = (struct ir_node **)job_grow(b->job, (void *)region->parameters, region->parameter_count,
                                                     &frame->parameter_capacity, sizeof(struct ir_node *));
    return region->parameters[region->parameter_count++] = parameter;
}

/* An endless loop counts for nothing, as it does in the caller's own code. */
static void find_effect(struct ir_node *node, void *function)
{
    if (ir_has_effect(node))
        ((struct ir_node *)function)->flags |= IR_WRITES;
}

struct ir_node *ir_function_end(struct ir_builder *b, struct ir_node *const *results, uint32_t count)
{
    struct ir_frame *frame = b->frame;
    ir_exit_with(b, frame->node, results, count);
    ir_end(b);
    ir_walk(&frame->node->region->lists[0], find_effect, frame->node);
    b->frame = frame->interrupted;
    b->list = frame->interrupted_list;
    set_visible(b->frame, true);
    return frame->node;
}

struct ir_node *ir_call_function(struct ir_builder *b, struct ir_node *function, struct ir_node *const *args)
{
    struct ir_region *region = function->region;
    struct ir_node *call = ir_append(b, IR_CALL_FUNCTION, IR_VOID, args, region->parameter_count);
    call->target = function;
    call->flags = function->flags;
    ir_reach_depth(b, b->frame->depth + CALL_DEPTH + region->nesting);
    if (ir_reachable(b)) {
        call->next_call = region->calls;
        region->calls = call;
    }
    if (ir_has_effect(call))
        ir_forget_memory(b);
    return call;
}

struct ir_node *ir_call_result(struct ir_builder *b, struct ir_node *call, uint32_t position, enum ir_type type)
{
    const struct ir_region *region = call->target->region;
    if (!region->exit_count)
        return ir_const(b, type, 0);
    struct ir_node *given = region->exits->args[position];
    if (region->exit_count == 1 && ir_is_const(given))
        return given;
    if (region->exit_count == 1 && given->op == IR_PARAMETER && given->target == call->target)
        return call->args[given->position];
    return ir_part(b, type, call, position);
}
