#include "spirv_jit/front/arguments.h"

enum { POINTER_NODES = 5 };

/* The members of a pointer that are not known when compiling. Any may be NULL. */
static void find_nodes(struct front_pointer *pointer, struct ir_node ***places)
{
    struct ir_address *address = &pointer->address;
    struct ir_node **all[POINTER_NODES] = {&address->base, &address->limit, &address->index, &address->offset,
                                           &pointer->outside};
    for (unsigned i = 0; i < POINTER_NODES; i++)
        places[i] = all[i];
}

/* Choosing */

static bool can_be_sent(const struct front_pointer *pointer)
{
    return pointer->layout != FRONT_LOCALS && !pointer->nodes && !pointer->verdict;
}

/* Without bounds, all that is not constant belongs in the base. */
static void settle_address(struct front *f, struct ir_address *address)
{
    if (!(address->flags & IR_UNBOUNDED) || !address->offset)
        return;
    address->base = ir_add(f->b, address->base, ir_zext(f->b, IR_I64, address->offset));
    address->offset = NULL;
}

/* Returns false if it cannot be passed. `parameter` is NULL unless that points to private memory. */
static bool choose_kind(struct front *f, struct argument *argument, const struct front_variable *parameter)
{
    const struct front_value *value = argument->value;
    if (value->type->kind != FRONT_POINTER && (front_is_big(value->type) || front_goes_by_reference(value->type))) {
        argument->kind = ARGUMENT_HOME;
        if (!front_find_home(f, value, &argument->pointer) || !can_be_sent(&argument->pointer))
            argument->pointer = *front_snapshot(f, value)->home;
        return can_be_sent(&argument->pointer);
    }
    if (!value->target || (parameter && f->module->moves_private_pointers && value->target->layout == FRONT_CELLS))
        return true;
    argument->pointer = *value->target;
    if (parameter && !front_is_big(parameter->type) && !front_goes_by_reference(parameter->type)) {
        argument->kind = ARGUMENT_COPY;
        argument->is_copied_back = front_is_written(parameter);
        return !parameter->usage.escapes && argument->pointer.type &&
               argument->pointer.type->canonical == parameter->type->canonical;
    }
    argument->kind = ARGUMENT_POINTER;
    return can_be_sent(&argument->pointer) && (argument->pointer.layout != FRONT_CELLS || argument->pointer.type);
}

static bool are_apart(const struct front_pointer *x, const struct front_pointer *y)
{
    if (!front_is_private(x) || !front_is_private(y) || (x->variable && y->variable && x->variable != y->variable))
        return true;
    if (x->layout != y->layout || !x->variable || !y->variable)
        return false;
    const struct ir_node *at_x = x->address.index, *at_y = y->address.index;
    bool are_known = ir_is_const(at_x) && ir_is_const(at_y);
    if (x->layout == FRONT_CELLS)
        return are_known &&
               (at_x->bits + x->type->cell_count <= at_y->bits || at_y->bits + y->type->cell_count <= at_x->bits);
    bool share_no_field = x->local + x->type->field_count <= y->local || y->local + y->type->field_count <= x->local;
    return share_no_field || (are_known && x->type->canonical == y->type->canonical && at_x != at_y);
}

/* An instance takes each private pointer for the only way to its target, if either it or another may write. */
static bool may_alias(struct front *f, const struct front_function *function, const struct argument *arguments,
                      uint32_t i)
{
    const struct front_variable *parameter = front_parameter_variable(f, function, i);
    const struct front_pointer *pointer = &arguments[i].pointer;
    if (!parameter || arguments[i].kind == ARGUMENT_NODES || !front_is_private(pointer))
        return false;
    const struct front_summary *summary = function->summary;
    bool is_written = front_is_written(parameter);
    if (pointer->variable &&
        front_has_private(is_written ? summary->privates_used : summary->privates_written, pointer->variable))
        return true;
    front_spend(f, function->parameters.count);
    for (uint32_t other = 0; is_written && other < function->parameters.count; other++) {
        bool is_pointer = arguments[other].kind == ARGUMENT_COPY || arguments[other].kind == ARGUMENT_POINTER;
        if (other != i && is_pointer && !arguments[other].pointer.frozen &&
            !are_apart(pointer, &arguments[other].pointer))
            return true;
    }
    return false;
}

const struct argument *arguments_prepare(struct front *f, const struct front_function *function,
                                         const struct front_value *const *values)
{
    struct argument *arguments = front_alloc(f, function->parameters.count, sizeof *arguments);
    for (uint32_t i = 0; i < function->parameters.count; i++) {
        arguments[i].value = values[i];
        if (!choose_kind(f, &arguments[i], front_parameter_variable(f, function, i)))
            return NULL;
        if (front_is_memory(&arguments[i].pointer) && arguments[i].kind != ARGUMENT_COPY)
            settle_address(f, &arguments[i].pointer.address);
    }
    for (uint32_t i = 0; i < function->parameters.count; i++)
        if (may_alias(f, function, arguments, i))
            return NULL;
    return arguments;
}

/* Comparing */

static bool pointers_are_alike(struct front_pointer x, struct front_pointer y)
{
    if (x.layout == FRONT_CELLS || y.layout == FRONT_CELLS)
        return x.layout == y.layout;
    struct ir_node **x_nodes[POINTER_NODES], **y_nodes[POINTER_NODES];
    find_nodes(&x, x_nodes);
    find_nodes(&y, y_nodes);
    for (unsigned i = 0; i < POINTER_NODES; i++)
        if (!*x_nodes[i] != !*y_nodes[i])
            return false;
    bool same_memory = x.address.stride == y.address.stride && x.address.space == y.address.space &&
                       x.address.object == y.address.object && x.address.flags == y.address.flags;
    bool same_layout =
        x.type == y.type && x.layout == y.layout && x.matrix_stride == y.matrix_stride && x.row_major == y.row_major;
    bool same_descriptors =
        x.is_heap == y.is_heap && x.mapping == y.mapping && x.first_index == y.first_index && x.binding == y.binding;
    return same_memory && same_layout && same_descriptors;
}

bool arguments_are_alike(const struct argument *x, const struct argument *y)
{
    if (x->kind != y->kind)
        return false;
    if (x->kind == ARGUMENT_NODES || x->kind == ARGUMENT_COPY)
        return x->value->flags == y->value->flags;
    return pointers_are_alike(x->pointer, y->pointer);
}

/* Passing */

void argument_send(struct front *f, const struct argument *argument, struct node_list *args)
{
    struct front_pointer pointer = argument->pointer;
    if (argument->kind == ARGUMENT_NODES || argument->kind == ARGUMENT_COPY) {
        const struct front_value *value = argument->kind == ARGUMENT_COPY ? front_load(f, &pointer) : argument->value;
        struct ir_node *const *nodes = front_nodes(f, value);
        for (uint32_t i = 0; i < value->type->count; i++)
            JOB_PUSH(f->job, args->nodes) = nodes[i];
    } else if (pointer.layout == FRONT_CELLS) {
        JOB_PUSH(f->job, args->nodes) = front_cells_place(f, &pointer);
    } else {
        struct ir_node **places[POINTER_NODES];
        find_nodes(&pointer, places);
        for (unsigned i = 0; i < POINTER_NODES; i++)
            if (*places[i])
                JOB_PUSH(f->job, args->nodes) = *places[i];
    }
}

static void receive_nodes(struct front *f, struct ir_node *function, const struct front_type *type,
                          struct ir_node **out)
{
    for (uint32_t i = 0; front_is_composite(type) && type->count && i < type->length; i++)
        receive_nodes(f, function, front_part_type(type, i), out + front_part_start(type, i));
    for (uint32_t i = 0; !front_is_composite(type) && i < type->count; i++)
        out[i] = ir_add_parameter(f->b, function, front_node_type(type, i));
}

static struct front_value *receive_value(struct front *f, struct ir_node *function, const struct front_type *type)
{
    struct front_value *value = front_value_create(f, type);
    receive_nodes(f, function, type, value->nodes);
    return value;
}

static struct front_pointer receive_pointer(struct front *f, struct ir_node *function, struct front_pointer pointer)
{
    if (pointer.layout == FRONT_CELLS)
        return front_cells_at(f, pointer.type, ir_add_parameter(f->b, function, IR_I32));
    struct ir_node **places[POINTER_NODES];
    find_nodes(&pointer, places);
    for (unsigned i = 0; i < POINTER_NODES; i++)
        if (*places[i])
            *places[i] = ir_add_parameter(f->b, function, (*places[i])->type);
    if (front_is_memory(&pointer) && !pointer.address.offset)
        pointer.address.offset = ir_u32(f->b, 0);
    return pointer;
}

const struct front_value *argument_receive(struct front *f, const struct argument *argument, struct ir_node *function,
                                           const struct front_inst *parameter)
{
    if (argument->kind == ARGUMENT_NODES) {
        struct front_value *value = receive_value(f, function, parameter->type);
        value->flags = argument->value->flags;
        return value;
    }
    struct front_pointer pointer;
    if (argument->kind == ARGUMENT_COPY) {
        pointer = front_locals_create(f, argument->pointer.type);
        front_store(f, &pointer, receive_value(f, function, pointer.type));
    } else {
        pointer = receive_pointer(f, function, argument->pointer);
    }
    if (argument->kind == ARGUMENT_HOME) {
        pointer.frozen = true;
        return front_load(f, &pointer);
    }
    pointer.variable = front_id(f, parameter->result)->variable;
    return front_pointer_value(f, parameter->type, &pointer);
}
