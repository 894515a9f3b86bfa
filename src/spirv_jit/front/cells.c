/* Private memory that can be pointed to at run time: the layout FRONT_CELLS.
 *
 * A pointer names a pooled local, and has a cell of it as its `index`. One that has come through a call or a variable
 * names the pool itself, and has the place of its object in that as its `base`, and the object's cells as its `limit`.
 */
#include "spirv_jit/front/module.h"

enum { FAR = 1 << 30 }; /* a cell that no object has, though three of it can be added without wrapping */

void front_cells_advance(struct front *f, struct front_pointer *pointer, struct ir_node *index, uint32_t cells)
{
    struct ir_builder *b = f->b;
    struct ir_node *step = ir_op_imm(b, IR_MUL, ir_op_imm(b, IR_UMIN, index, FAR / MAX(cells, 1)), cells);
    struct ir_node *start = pointer->address.index;
    if (start->max + step->max > UINT32_MAX - FAR)
        start = ir_op_imm(b, IR_UMIN, start, FAR);
    pointer->address.index = ir_add(b, start, step);
}

/* The cell of the pointer's local that is `word` behind its target. */
static struct ir_node *cell_of(struct front *f, const struct front_pointer *pointer, uint32_t word)
{
    struct ir_builder *b = f->b;
    const struct ir_address *address = &pointer->address;
    struct ir_node *cell = ir_op_imm(b, IR_ADD, address->index, word);
    if (!address->base)
        return cell;
    return ir_select(b, ir_ult(b, cell, address->limit), ir_add(b, address->base, cell), ir_u32(b, FAR));
}

struct ir_node *front_cells_load(struct front *f, const struct front_pointer *pointer, enum ir_type type)
{
    struct ir_builder *b = f->b;
    struct ir_node *bits = ir_load_local(b, IR_I32, pointer->local, cell_of(f, pointer, 0));
    if (type == IR_BOOL)
        return ir_op_imm(b, IR_NE, bits, 0);
    bits = ir_zext(b, ir_int_type(ir_type_bits(type)), bits);
    if (bits->type == IR_I64) {
        struct ir_node *high = ir_load_local(b, IR_I32, pointer->local, cell_of(f, pointer, 1));
        bits = ir_or(b, bits, ir_op_imm(b, IR_SHL, ir_zext(b, IR_I64, high), 32));
    }
    return ir_bitcast(b, type, bits);
}

void front_cells_store(struct front *f, const struct front_pointer *pointer, struct ir_node *value)
{
    struct ir_builder *b = f->b;
    struct ir_node *bits = ir_bits_of(b, value);
    ir_store_local(b, pointer->local, cell_of(f, pointer, 0), ir_zext(b, IR_I32, bits));
    if (bits->type == IR_I64)
        ir_store_local(b, pointer->local, cell_of(f, pointer, 1), ir_zext(b, IR_I32, ir_op_imm(b, IR_USHR, bits, 32)));
}

static struct ir_node *limit_of(struct front *f, const struct front_pointer *pointer)
{
    return pointer->address.base ? pointer->address.limit
                                 : ir_u32(f->b, f->b->shader->locals.items[pointer->local].cell_count);
}

static struct ir_node *place_of(struct front *f, const struct front_pointer *pointer, struct ir_node *cell)
{
    return pointer->address.base ? ir_add(f->b, pointer->address.base, cell)
                                 : ir_local_place(f->b, pointer->local, cell);
}

struct ir_node *front_cells_place(struct front *f, const struct front_pointer *pointer)
{
    struct ir_builder *b = f->b;
    struct ir_node *index = pointer->address.index, *far = ir_u32(b, FAR);
    struct ir_node *end = ir_op_imm(b, IR_ADD, ir_umin(b, index, far), pointer->type->cell_count);
    struct ir_node *is_outside = ir_ult(b, limit_of(f, pointer), end);
    if (pointer->outside)
        is_outside = ir_or(b, is_outside, pointer->outside);
    struct ir_node *place = place_of(f, pointer, ir_select(b, is_outside, far, index));
    return pointer->address.base ? ir_umin(b, place, far) : place;
}

struct front_pointer front_cells_at(struct front *f, const struct front_type *type, struct ir_node *place)
{
    return (struct front_pointer){
        .type = type,
        .layout = FRONT_CELLS,
        .address = {.base = place, .limit = ir_u32(f->b, type ? type->cell_count : 0), .index = ir_u32(f->b, 0)},
        .local = front_pool(f),
    };
}

void front_cells_flatten(struct front *f, const struct front_pointer *pointer, struct ir_node **out)
{
    if (!pointer->address.base)
        f->b->shader->locals.items[pointer->local].traits |= IR_LOCAL_ESCAPES;
    out[0] = ir_zext(f->b, IR_I64, place_of(f, pointer, ir_u32(f->b, 0)));
    out[1] = limit_of(f, pointer);
    out[2] = pointer->address.index;
}

struct front_pointer front_cells_unflatten(struct front *f, const struct front_value *value)
{
    struct front_pointer pointer = front_cells_at(f, value->type->element, ir_zext(f->b, IR_I32, value->nodes[0]));
    pointer.address.limit = value->nodes[1];
    pointer.address.index = value->nodes[2];
    return pointer;
}
