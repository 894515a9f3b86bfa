/* Loads, stores and copies.
 *
 * A small value is read and written scalar by scalar. A big one stays where it is until that memory may change
 * (front_define), and is copied by loops (copies.c). */
#include <string.h>

#include "spirv_jit/front/ray_query.h"

struct front_counter front_count_begin(struct front *f, struct ir_node *first, struct ir_node *end)
{
    struct ir_builder *b = f->b;
    struct front_counter counter = {.variable = ir_variable(b, IR_I32)};
    ir_set(b, counter.variable, first);
    counter.loop = ir_loop_begin(b, 0);
    counter.value = ir_get(b, counter.variable);
    ir_if_begin(b, ir_not(b, ir_ult(b, counter.value, end)));
    ir_exit(b, counter.loop);
    ir_end(b);
    return counter;
}

void front_count_end(struct front *f, struct front_counter counter, uint32_t step)
{
    ir_set(f->b, counter.variable, ir_op_imm(f->b, IR_ADD, counter.value, step));
    ir_end(f->b);
}

static struct ir_node *load_memory(struct front *f, const struct front_pointer *pointer)
{
    struct ir_address address = pointer->address;
    enum ir_type type = front_node_type(pointer->type, 0);
    front_require(f, !pointer->type->has_handle && pointer->type->count == 1, "memory cannot hold type %%%u",
                  pointer->type->id);
    if (address.space == IR_SPACE_CONSTANT)
        address.flags &= ~(unsigned)IR_VOLATILE;
    if (address.flags & IR_VOLATILE)
        address.flags &= ~(unsigned)(IR_SPECULATABLE | IR_READ_ONLY);
    if (type == IR_BOOL)
        return ir_op_imm(f->b, IR_NE, ir_load(f->b, IR_I32, &address), 0);
    return ir_load(f->b, type, &address);
}

/* Node `n` of what is not a composite. */
static struct ir_node *read_node(struct front *f, const struct front_pointer *pointer, uint32_t n)
{
    struct ir_builder *b = f->b;
    bool is_structure = pointer->type->kind == FRONT_STRUCTURE;
    if (pointer->is_heap && is_structure)
        return front_structure_of(f, front_heap_descriptor(f, pointer));
    if (pointer->is_heap && front_is_descriptor(pointer->type))
        return front_heap_descriptor(f, pointer);
    if (front_is_memory(pointer))
        return load_memory(f, pointer);
    if (pointer->nodes)
        return pointer->nodes[n];
    enum ir_type type = front_node_type(pointer->type, n);
    if (pointer->layout == FRONT_CELLS) {
        front_require(f, !pointer->type->has_handle, "memory cannot hold type %%%u", pointer->type->id);
        return front_cells_load(f, pointer, type);
    }
    struct ir_node *node = pointer->layout == FRONT_LOCALS
                               ? ir_load_local(b, type, pointer->local + n, pointer->address.index)
                               : ir_const(b, type, 0);
    if (front_is_descriptor(pointer->type) && !is_structure)
        return ir_select(b, ir_op_imm(b, IR_EQ, node, 0), f->null_descriptor, node);
    return node;
}

static struct ir_node *load_node(struct front *f, const struct front_pointer *pointer, uint32_t n)
{
    struct ir_node *node = read_node(f, pointer, n);
    return pointer->outside ? ir_select(f->b, pointer->outside, ir_const(f->b, node->type, 0), node) : node;
}

static void load_nodes(struct front *f, const struct front_pointer *pointer, struct ir_node **out)
{
    const struct front_type *type = pointer->type;
    if (front_is_composite(type)) {
        for (uint32_t i = 0; type->count && i < type->length; i++) {
            struct front_pointer part = front_part(f, pointer, i);
            load_nodes(f, &part, out + front_part_start(type, i));
        }
    } else if (pointer->layout == FRONT_DESCRIPTORS) {
        front_descriptor_addresses(f, pointer, out);
    } else {
        for (uint32_t n = 0; n < type->count; n++)
            out[n] = load_node(f, pointer, n);
    }
}

/* To read a small array again from memory in which each invocation has its own place would cost more than a copy. */
static bool is_worth_rereading(const struct front_pointer *pointer)
{
    return front_is_costly_to_copy(pointer->type) &&
           !(front_is_memory(pointer) && (pointer->address.index || (pointer->address.flags & IR_UNBOUNDED)));
}

const struct front_value *front_flatten(struct front *f, const struct front_value *value)
{
    if (!value->home || !front_is_long_vector(value->type))
        return value;
    struct front_value *flat = front_value_create(f, value->type);
    load_nodes(f, value->home, flat->nodes);
    return flat;
}

const struct front_value *front_load(struct front *f, const struct front_pointer *pointer)
{
    front_require(f, pointer->type, "the pointer is untyped");
    if (front_is_big(pointer->type))
        return front_value_at(f, pointer->type, pointer);
    struct front_value *value = front_value_create(f, pointer->type);
    load_nodes(f, pointer, value->nodes);
    if (is_worth_rereading(pointer) && pointer->layout != FRONT_NODES)
        value->origin = memcpy(front_alloc(f, 1, sizeof *pointer), pointer, sizeof *pointer);
    if (pointer->layout == FRONT_DESCRIPTORS)
        value->flags = pointer->address.flags;
    else if (front_is_descriptor(value->type) && f->module->has_coherent)
        value->flags = IR_VOLATILE;
    return value;
}

struct ir_address front_write_address(struct front *f, const struct front_pointer *pointer)
{
    front_require(f, front_is_memory(pointer) && pointer->address.space != IR_SPACE_CONSTANT,
                  "the memory cannot be written");
    front_require(f, !pointer->type->has_handle, "memory cannot hold type %%%u", pointer->type->id);
    struct ir_address address = pointer->address;
    address.flags &= IR_VOLATILE | IR_UNBOUNDED;
    return address;
}

static void store_nodes(struct front *f, const struct front_pointer *pointer, struct ir_node *const *nodes)
{
    const struct front_type *type = pointer->type;
    if (!type->count)
        return;
    if (front_is_composite(type)) {
        for (uint32_t i = 0; i < type->length; i++) {
            struct front_pointer part = front_part(f, pointer, i);
            store_nodes(f, &part, nodes + front_part_start(type, i));
        }
    } else if (pointer->layout == FRONT_CELLS) {
        front_require(f, !type->has_handle, "memory cannot hold type %%%u", type->id);
        front_cells_store(f, pointer, *nodes);
    } else if (pointer->layout == FRONT_LOCALS) {
        for (uint32_t n = 0; n < type->count; n++)
            ir_store_local(f->b, pointer->local + n, pointer->address.index, nodes[n]);
    } else {
        struct ir_address address = front_write_address(f, pointer);
        ir_store(f->b, &address, type->kind == FRONT_BOOL ? ir_zext(f->b, IR_I32, *nodes) : *nodes);
    }
}

const struct front_value *front_freeze(struct front *f, struct front_pointer home)
{
    home.frozen = true;
    return front_value_at(f, home.type, &home);
}

const struct front_value *front_snapshot(struct front *f, const struct front_value *value)
{
    struct front_pointer home = front_locals_create(f, value->type);
    front_store(f, &home, value);
    return front_freeze(f, home);
}

void front_store(struct front *f, const struct front_pointer *pointer, const struct front_value *value)
{
    front_require(f, pointer->type, "the pointer is untyped");
    front_require_alike(f, value->type, pointer->type);
    if (!value->home) {
        store_nodes(f, pointer, front_nodes(f, value));
        return;
    }
    /* Elsewhere, two objects of one type are the same or apart. */
    bool may_overlap = pointer->layout == FRONT_EXPLICIT && value->home->layout == FRONT_EXPLICIT &&
                       pointer->address.space == value->home->address.space;
    if (may_overlap && value->type->packed_size <= FRONT_MAX_PRIVATE_BYTES / 16)
        value = front_snapshot(f, value);
    front_copy(f, pointer, value->home);
}

uint32_t front_memory_operands(struct front *f, const struct front_inst *in, uint32_t n, struct front_pointer *pointer)
{
    if (n >= in->operand_count)
        return n;
    uint32_t mask = in->operands[n++];
    bool is_coherent = false;
    if (mask & SpvMemoryAccessAlignedMask)
        n++;
    if (mask & SpvMemoryAccessMakePointerAvailableMask)
        is_coherent |= front_scope_is_wide(f, front_literal(f, in, n++));
    if (mask & SpvMemoryAccessMakePointerVisibleMask)
        is_coherent |= front_scope_is_wide(f, front_literal(f, in, n++));
    if (mask & SpvMemoryAccessVolatileMask || (is_coherent && pointer->address.space == IR_SPACE_GLOBAL))
        pointer->address.flags |= IR_VOLATILE;
    return n;
}

static bool is_constant_variable(struct front *f, uint32_t id)
{
    const struct front_variable *variable = front_id(f, id)->variable;
    return variable && front_variable_is_constant(variable);
}

static void translate_load(struct front *f, const struct front_inst *in)
{
    struct front_pointer pointer = front_pointer(f, in, 0, in->type);
    front_memory_operands(f, in, 1, &pointer);
    front_define(f, in, front_load(f, &pointer));
}

static void translate_store(struct front *f, const struct front_inst *in)
{
    const struct front_value *value = front_operand_in_place(f, in, 1, NULL);
    struct front_pointer pointer = front_pointer(f, in, 0, value->type);
    front_memory_operands(f, in, 2, &pointer);
    if (!is_constant_variable(f, in->operands[0]) && !front_first_store(f, in->operands[0], value))
        front_store(f, &pointer, value);
}

/* One set of memory operands serves both pointers. */
static void copy_operands(struct front *f, const struct front_inst *in, uint32_t n, struct front_pointer *to,
                          struct front_pointer *from)
{
    uint32_t second = front_memory_operands(f, in, n, to);
    front_memory_operands(f, in, second < in->operand_count ? second : n, from);
}

static void translate_copy(struct front *f, const struct front_inst *in)
{
    struct front_pointer to = front_pointer(f, in, 0, front_operand(f, in, 1)->type->element);
    struct front_pointer from = front_pointer(f, in, 1, to.type);
    copy_operands(f, in, 2, &to, &from);
    const struct front_value *value = front_load(f, &from);
    if (!front_first_store(f, in->operands[0], value))
        front_store(f, &to, value);
}

static void translate_sized_copy(struct front *f, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    struct ir_node *size = ir_zext(b, IR_I64, front_scalar(f, in, 2, FRONT_INT));
    enum ir_type unit = ir_is_const(size) && size->bits % 4 == 0 ? IR_I32 : IR_I8;
    struct front_type *type = front_alloc(f, 1, sizeof(*type));
    *type = (struct front_type){.kind = FRONT_INT, .canonical = type, .scalar = unit, .count = 1};
    struct front_pointer to = front_pointer(f, in, 0, type);
    struct front_pointer from = front_pointer(f, in, 1, type);
    front_require(f, front_is_memory(&to) && front_is_memory(&from), "the memory has no layout in bytes");
    to.type = from.type = type;
    copy_operands(f, in, 3, &to, &from);

    struct ir_node *count = ir_op_imm(b, IR_UMIN, ir_op_imm(b, IR_UDIV, size, ir_type_bytes(unit)), UINT32_MAX);
    struct front_counter counter = front_count_begin(f, ir_u32(b, 0), ir_zext(b, IR_I32, count));
    front_advance(f, &to, ir_zext(b, IR_I64, counter.value), ir_type_bytes(unit));
    front_advance(f, &from, ir_zext(b, IR_I64, counter.value), ir_type_bytes(unit));
    front_copy(f, &to, &from);
    front_count_end(f, counter, 1);
}

bool front_memory(struct front *f, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpVariable:
    case SpvOpUntypedVariableKHR: front_function_variable(f, in); return true;
    case SpvOpLoad: translate_load(f, in); return true;
    case SpvOpStore: translate_store(f, in); return true;
    case SpvOpCopyMemory: translate_copy(f, in); return true;
    case SpvOpCopyMemorySized: translate_sized_copy(f, in); return true;
    default: return false;
    }
}
