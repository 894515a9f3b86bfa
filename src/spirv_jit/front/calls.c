/* OpFunctionCall. A call is inlined, or goes to an *instance* of its function: one translation that serves all calls
 * whose arguments are alike in what has to be known when compiling, such as the kind of memory that a pointer is to. */
#include "spirv_jit/front/arguments.h"
#include "spirv_jit/front/translation.h"

struct front_instance {
    struct ir_node *function;
    const struct argument *arguments; /* of its first call */
};

struct front_frame {
    struct ir_node *body;
    struct ir_variable has_ended; /* the invocation */
};

static struct front_inst parameter_of(struct front *f, const struct front_function *function, uint32_t i)
{
    uint32_t source = f->job->source;
    struct front_inst parameter = front_decode(f, function->parameters.items[i]);
    f->job->source = source;
    return parameter;
}

/* Returns the function's result. `slot` is where that goes, or NULL to have it chosen. */
static const struct front_value *translate_body(struct front *f, struct front_function *function,
                                                const struct front_pointer *slot)
{
    uint32_t source = f->job->source;
    struct front_call call = {.function = function};
    if (slot || function->return_count > 1)
        call.slot = slot ? *slot : front_locals_create(f, function->result);
    call.construct = ir_block_begin(f->b);
    front_function_body(f, &call);
    f->job->source = source;
    ir_end(f->b);
    if (!call.slot.type)
        return call.result ? call.result : front_zero(f, function->result);
    call.slot.frozen = true;
    return front_load(f, &call.slot);
}

void front_end_invocation(struct front *f)
{
    if (f->frame)
        ir_set(f->b, f->frame->has_ended, ir_bool(f->b, true));
    ir_exit(f->b, f->frame ? f->frame->body : f->b->shader->root);
}

/* Instances. Their results are the function's own unless that is big, then the copies that it may have written, and
 * then whether the invocation has ended. */

static void add_results(struct front *f, struct node_list *results, const struct front_value *value)
{
    struct ir_node *const *nodes = front_nodes(f, value);
    for (uint32_t i = 0; i < value->type->count; i++)
        JOB_PUSH(f->job, results->nodes) = nodes[i];
}

static struct ir_node *build_instance(struct front *f, struct front_function *function,
                                      const struct argument *arguments)
{
    struct ir_builder *b = f->b;
    struct ir_node *instance = ir_function_begin(b);
    struct front_frame *callers_frame = f->frame, *frame = f->frame = front_alloc(f, 1, sizeof *frame);
    const struct front_value **received = front_alloc(f, function->parameters.count, sizeof(struct front_value *));
    for (uint32_t i = 0; i < function->parameters.count; i++) {
        struct front_inst parameter = parameter_of(f, function, i);
        received[i] = argument_receive(f, &arguments[i], instance, &parameter);
        front_bind(f, &parameter, received[i]);
    }
    bool has_big_result = front_is_big(function->result);
    struct front_pointer slot = {0};
    if (has_big_result)
        slot = front_cells_at(f, function->result, ir_add_parameter(b, instance, IR_I32));
    frame->has_ended = ir_variable(b, IR_BOOL);
    frame->body = ir_block_begin(b);
    const struct front_value *result = translate_body(f, function, has_big_result ? &slot : NULL);
    ir_end(b);

    struct node_list results = {0};
    if (!has_big_result)
        add_results(f, &results, result);
    for (uint32_t i = 0; i < function->parameters.count; i++)
        if (arguments[i].is_copied_back)
            add_results(f, &results, front_load(f, received[i]->target));
    if (function->summary->traits & FRONT_MAY_END)
        JOB_PUSH(f->job, results.nodes) = ir_get(b, frame->has_ended);
    f->frame = callers_frame;
    return ir_function_end(b, results.nodes.items, results.nodes.count);
}

static struct ir_node *find_instance(struct front *f, struct front_function *function, const struct argument *arguments)
{
    struct front_summary *summary = function->summary;
    for (uint32_t n = 0; n < summary->instances.count; n++) {
        uint32_t alike = 0;
        while (alike < function->parameters.count &&
               arguments_are_alike(&summary->instances.items[n]->arguments[alike], &arguments[alike]))
            alike++;
        front_spend(f, 1 + alike);
        if (alike == function->parameters.count)
            return summary->instances.items[n]->function;
    }
    struct front_instance *instance = front_alloc(f, 1, sizeof *instance);
    *instance = (struct front_instance){build_instance(f, function, arguments), arguments};
    JOB_PUSH(f->job, summary->instances) = instance;
    return instance->function;
}

static void take_nodes(struct front *f, struct ir_node *call, const struct front_type *type, uint32_t *position,
                       struct ir_node **out)
{
    for (uint32_t i = 0; front_is_composite(type) && type->count && i < type->length; i++)
        take_nodes(f, call, front_part_type(type, i), position, out + front_part_start(type, i));
    for (uint32_t i = 0; !front_is_composite(type) && i < type->count; i++)
        out[i] = ir_call_result(f->b, call, (*position)++, front_node_type(type, i));
}

static const struct front_value *take_result(struct front *f, struct ir_node *call, const struct front_type *type,
                                             uint32_t *position)
{
    struct front_value *value = front_value_create(f, type);
    take_nodes(f, call, type, position, value->nodes);
    return value;
}

static const struct front_value *call_instance(struct front *f, struct front_function *function,
                                               const struct argument *arguments)
{
    struct ir_builder *b = f->b;
    uint32_t count = function->parameters.count, position = 0;
    struct ir_node *instance = find_instance(f, function, arguments);
    struct node_list args = {0};
    for (uint32_t i = 0; i < count; i++)
        argument_send(f, &arguments[i], &args);
    const struct front_value *result = NULL;
    if (front_is_big(function->result)) {
        result = front_freeze(f, front_locals_create(f, function->result));
        JOB_PUSH(f->job, args.nodes) = front_cells_place(f, result->home);
    }
    struct ir_node *call = ir_call_function(b, instance, args.nodes.items);

    /* All results are taken before any is stored, so that they follow the call directly. */
    result = result ? result : take_result(f, call, function->result, &position);
    const struct front_value **copies = front_alloc(f, count, sizeof(struct front_value *));
    for (uint32_t i = 0; i < count; i++)
        if (arguments[i].is_copied_back)
            copies[i] = take_result(f, call, arguments[i].pointer.type, &position);
    bool may_end = function->summary->traits & FRONT_MAY_END;
    ir_if_begin(b, may_end ? ir_call_result(b, call, position, IR_BOOL) : ir_bool(b, false));
    front_end_invocation(f);
    ir_end(b);
    for (uint32_t i = 0; i < count; i++)
        if (copies[i])
            front_store(f, &arguments[i].pointer, copies[i]);
    return result;
}

static const struct front_value *inline_call(struct front *f, struct front_function *function,
                                             const struct front_value *const *values)
{
    for (uint32_t i = 0; i < function->parameters.count; i++) {
        struct front_inst parameter = parameter_of(f, function, i);
        front_bind(f, &parameter, values[i]);
    }
    return translate_body(f, function, NULL);
}

void front_function_call(struct front *f, const struct front_inst *in)
{
    struct front_function *function = front_id(f, in->operands[0])->function; /* front_analyse checked it */
    uint32_t count = function->parameters.count;
    const struct front_value **values = front_alloc(f, count, sizeof(struct front_value *));
    for (uint32_t i = 0; i < count; i++)
        values[i] = front_operand_in_place(f, in, i + 1, parameter_of(f, function, i).type);

    const struct argument *arguments = function->summary->is_inlined ? NULL : arguments_prepare(f, function, values);
    struct call_paths *paths = translation_of(f)->paths;
    struct call_path caller = call_paths_enter(paths, !arguments);
    front_define(f, in, arguments ? call_instance(f, function, arguments) : inline_call(f, function, values));
    call_paths_leave(paths, caller);
}

const struct front_value *front_call_inline(struct front *f, struct front_function *function,
                                            const struct front_value *const *values)
{
    struct call_paths *paths = translation_of(f)->paths;
    struct call_path caller = call_paths_enter(paths, true);
    const struct front_value *result = inline_call(f, function, values);
    call_paths_leave(paths, caller);
    return result;
}
