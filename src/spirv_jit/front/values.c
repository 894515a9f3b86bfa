/* Values: checked access to operands, the definition of results, and the ways to fail. */
#include <stdarg.h>
#include <stdio.h>

#include "spirv_jit/front/emit_notes.h"

static _Noreturn void fail(struct front *f, enum jit_status status, const char *message)
{
    if (!f->job->source)
        job_fail(f->job, status, "%s", message);
    job_fail(f->job, status, "%s: %s", SpvOpToString(front_op_at(f, f->job->source)), message);
}

void front_invalid(struct front *f, const char *format, ...)
{
    struct jit_error error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.message, sizeof(error.message), format, arguments);
    va_end(arguments);
    fail(f, JIT_INVALID, error.message);
}

void front_unsupported(struct front *f, const char *format, ...)
{
    struct jit_error error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.message, sizeof(error.message), format, arguments);
    va_end(arguments);
    fail(f, JIT_UNSUPPORTED, error.message);
}

void front_spend(struct front *f, uint64_t units)
{
    f->work += units;
    if (f->work > FRONT_MAX_WORK)
        front_unsupported(f, "the shader is too big once calls are inlined and composites split");
}

void *front_alloc(struct front *f, size_t count, size_t size)
{
    front_spend(f, divide_up((uint64_t)count * size, 16));
    return job_alloc(f->job, count, size);
}

uint32_t front_literal(struct front *f, const struct front_inst *in, uint32_t n)
{
    front_require(f, n < in->operand_count, "an operand is missing");
    return in->operands[n];
}

/* A definition that dominates its use was translated in this very inlining, and has been executed: that is what keeps
 * a pointer's base and limit together. */
const struct front_value *front_value(struct front *f, uint32_t id)
{
    const struct front_id *entry = front_id(f, id);
    front_require_supported(f, id);
    if (entry->kind == FRONT_ID_VARIABLE)
        return front_global_variable(f, entry->variable);
    if (entry->block)
        front_require(f,
                      f->call && entry->word < f->job->source && entry->block->function == f->call->function &&
                          front_dominates(entry->block, f->call->block),
                      "the definition of %%%u does not dominate this use", id);
    front_require(f, entry->kind == FRONT_ID_VALUE && entry->word != f->job->source, "%%%u is not a value", id);
    return f->checks ? front_check_value(f, entry) : entry->value;
}

const struct front_value *front_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    return front_flatten(f, front_value(f, front_literal(f, in, n)));
}

void front_require_alike(struct front *f, const struct front_type *type, const struct front_type *wanted)
{
    front_require(f, type->canonical == wanted->canonical, "type %%%u does not match type %%%u", type->id, wanted->id);
}

const struct front_value *front_operand_in_place(struct front *f, const struct front_inst *in, uint32_t n,
                                                 const struct front_type *type)
{
    const struct front_value *value = front_value(f, front_literal(f, in, n));
    if (type)
        front_require_alike(f, value->type, type);
    return value;
}

const struct front_value *front_operand_like(struct front *f, const struct front_inst *in, uint32_t n,
                                             const struct front_type *type)
{
    return front_flatten(f, front_operand_in_place(f, in, n, type));
}

struct ir_node *front_scalar(struct front *f, const struct front_inst *in, uint32_t n, enum front_kind kind)
{
    const struct front_value *value = front_operand(f, in, n);
    const char *name = kind == FRONT_BOOL ? "a boolean" : kind == FRONT_INT ? "an integer" : "a float";
    front_require(f, value->type->kind == kind, "%%%u is not %s", in->operands[n], name);
    return value->nodes[0];
}

uint64_t front_constant(struct front *f, uint32_t id)
{
    const struct front_value *value = front_value(f, id);
    enum front_kind kind = value->type->kind;
    front_require(f, (kind == FRONT_INT || kind == FRONT_BOOL) && ir_is_const(value->nodes[0]),
                  "%%%u is not an integer constant", id);
    return value->nodes[0]->bits;
}

struct ir_node *const *front_nodes(struct front *f, const struct front_value *value)
{
    value = front_flatten(f, value);
    if (value->nodes)
        return value->nodes;
    struct front_value *flat = front_value_create(f, value->type);
    front_pointer_flatten(f, value, flat->nodes);
    return flat->nodes;
}

struct front_value *front_value_create(struct front *f, const struct front_type *type)
{
    front_require(f, (!front_is_big(type) || type->kind == FRONT_VECTOR) && type->count != UINT32_MAX,
                  "type %%%u does not suit it", type->id);
    struct front_value *value = front_alloc(f, 1, sizeof(*value) + (type->count * sizeof(struct ir_node *)));
    value->type = type;
    value->nodes = (struct ir_node **)(value + 1);
    return value;
}

const struct front_value *front_value_at(struct front *f, const struct front_type *type,
                                         const struct front_pointer *home)
{
    front_require(f, type->count != UINT32_MAX || home->layout == FRONT_NODES, "type %%%u has no size", type->id);
    struct front_value *value = front_alloc(f, 1, sizeof(*value));
    struct front_pointer *copy = front_alloc(f, 1, sizeof(*copy));
    *copy = *home;
    *value = (struct front_value){.type = type, .home = copy};
    return value;
}

const struct front_value *front_zero(struct front *f, const struct front_type *type)
{
    return front_load(f, &(struct front_pointer){.type = type, .layout = FRONT_NODES});
}

static struct front_value *duplicate(struct front *f, const struct front_value *value)
{
    struct front_value *copy = front_alloc(f, 1, sizeof(*copy));
    *copy = *value;
    return copy;
}

void front_bind(struct front *f, const struct front_inst *in, const struct front_value *value)
{
    if (value->type != in->type) {
        front_require_alike(f, value->type, in->type);
        struct front_value *retyped = duplicate(f, value);
        retyped->type = in->type;
        value = retyped;
    }
    struct front_id *entry = front_id(f, in->result);
    entry->kind = FRONT_ID_VALUE;
    entry->value = value;
}

void front_define(struct front *f, const struct front_inst *in, const struct front_value *value)
{
    if (value->home && !front_outlasts_value(f, value->home, in->result))
        value = front_snapshot(f, value);
    if (value->origin && !front_outlasts_value(f, value->origin, in->result)) {
        struct front_value *detached = duplicate(f, value);
        detached->origin = NULL;
        value = detached;
    }
    front_bind(f, in, value);
}

struct front_value *front_result(struct front *f, const struct front_inst *in)
{
    struct front_value *value = front_value_create(f, in->type);
    front_define(f, in, value);
    return value;
}

void front_define_scalar(struct front *f, const struct front_inst *in, struct ir_node *node)
{
    front_require(f, in->type->scalar == node->type && in->type->count == 1, "the result cannot have type %%%u",
                  in->type->id);
    front_result(f, in)->nodes[0] = node;
}

static bool nodes_fit(struct front *f, const struct front_type *type, struct ir_node *const *nodes)
{
    bool is_aggregate = type->kind == FRONT_ARRAY || type->kind == FRONT_STRUCT;
    front_spend(f, type->length / 8);
    for (uint32_t i = 0; type->count && i < (is_aggregate ? type->length : type->count); i++) {
        front_spend(f, is_aggregate);
        if (is_aggregate ? !nodes_fit(f, front_part_type(type, i), nodes + front_part_start(type, i))
                         : !nodes[i] || nodes[i]->type != front_node_type(type, i))
            return false;
    }
    return true;
}

void front_require_result(struct front *f, const struct front_inst *in)
{
    const struct front_id *entry = front_id(f, in->result);
    front_require(
        f, entry->kind == FRONT_ID_VALUE && (!entry->value->nodes || nodes_fit(f, in->type, entry->value->nodes)),
        "the result cannot have type %%%u", in->type->id);
}
