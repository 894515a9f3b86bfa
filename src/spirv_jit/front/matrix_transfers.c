/* Loads and stores of matrices whose rows or columns are a stride apart in memory. */
#include "spirv_jit/front/matrix_team.h"
#include "tuff/abi_matrix.h"

struct matrix_memory matrix_memory_operand(struct front *f, const struct front_inst *in, uint32_t n,
                                           const struct front_type *component)
{
    struct front_pointer first = front_pointer(f, in, 0, component);
    front_require(f, front_is_memory(&first) && first.address.space != IR_SPACE_CONSTANT,
                  "the pointer is not to a storage buffer or to shared memory");
    front_memory_operands(f, in, n, &first);
    first.type = component;
    struct ir_node *flat[3];
    front_pointer_extent(f, &first, flat);
    return (struct matrix_memory){.first = first, .base = flat[0], .limit = flat[1], .offset = flat[2]};
}

struct front_pointer matrix_memory_at(struct front *f, const struct matrix_memory *memory, struct ir_node *index)
{
    struct front_pointer component = memory->first;
    if (component.address.flags & IR_UNBOUNDED) {
        front_advance(f, &component, ir_zext(f->b, IR_I64, index), component.type->packed_size);
        return component;
    }
    if (component.long_limit) {
        front_advance_far(f, &component, ir_zext(f->b, IR_I64, index), component.type->packed_size);
        return component;
    }
    component.address.limit = memory->limit;
    component.address.index = index;
    component.address.stride = component.type->packed_size;
    component.address.offset = memory->offset;
    return component;
}

/* The bytes from one row or column to the next. Operand `n` counts in what the pointer points to, or in bytes. */
static struct ir_node *stride_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    const struct front_type *unit = front_operand(f, in, 0)->type->element;
    front_require(f, !unit || unit->scalar != IR_VOID, "the pointer is not to a scalar or a vector");
    struct ir_node *stride = ir_zext(f->b, IR_I64, front_scalar(f, in, n, FRONT_INT));
    return ir_op_imm(f->b, IR_MUL, ir_op_imm(f->b, IR_UMIN, stride, UINT32_MAX), unit ? unit->packed_size : 1);
}

/* Operand 0 is the pointer, operand `n` the layout, and the next the stride. */
static struct matrix_lines lines_operands(struct front *f, const struct front_inst *in, uint32_t n,
                                          const struct front_type *component)
{
    uint64_t layout = front_constant(f, front_literal(f, in, n));
    if (layout > SpvCooperativeMatrixLayoutColumnMajorKHR)
        front_unsupported(f, "only the row-major and column-major layouts are supported");
    struct matrix_lines lines = {.memory = matrix_memory_operand(f, in, n + 2, component)};
    lines.stride = stride_operand(f, in, n + 1);
    lines.are_rows = layout == SpvCooperativeMatrixLayoutRowMajorKHR;
    return lines;
}

static struct front_pointer component_at(struct front *f, const struct matrix_lines *lines, struct ir_node *line,
                                         struct ir_node *place)
{
    struct ir_builder *b = f->b;
    struct front_pointer component = lines->memory.first;
    struct ir_node *start = ir_mul(b, ir_zext(b, IR_I64, line), lines->stride);
    struct ir_node *within = ir_op_imm(b, IR_MUL, place, component.type->packed_size);
    if (component.address.flags & IR_UNBOUNDED) {
        front_advance(f, &component, ir_add(b, start, ir_zext(b, IR_I64, within)), 1);
        return component;
    }
    if (component.long_limit) {
        front_advance_far(f, &component, ir_add(b, start, ir_zext(b, IR_I64, within)), 1);
        return component;
    }
    /* A line that starts too far for 32 bits stays out of range, to its end. */
    start = ir_add(b, ir_zext(b, IR_I64, lines->memory.offset), start);
    start = ir_trunc(b, IR_I32, ir_op_imm(b, IR_UMIN, start, UINT32_MAX - TUFF_MATRIX_MAX_SIDE * sizeof(uint32_t)));
    component.address.limit = lines->memory.limit;
    component.address.index = ir_add(b, start, within);
    component.address.stride = 1;
    component.address.offset = ir_u32(b, 0);
    return component;
}

static void transfer(struct front *f, const struct front_inst *in, const struct front_pointer *matrix, bool stores)
{
    struct ir_builder *b = f->b;
    struct matrix_lines lines = lines_operands(f, in, 1 + stores, matrix->type->element);
    /* The checker sees only the IR's own accesses, and the routines' limits have 32 bits. */
    if (front_matrix_is_tile(matrix->type) && !f->job->request->options.checks && !lines.memory.first.long_limit) {
        front_matrix_transfer_tile(f, matrix, &lines, stores);
        return;
    }
    struct walk walk = walk_begin(f, matrix, lines.are_rows, stores ? ir_u32(b, UINT32_MAX) : NULL);
    struct team_loop cell = walk_loop_begin(f, &walk, &walk.team);
    uint32_t length = walk_line_length(&walk);
    struct ir_node *line = ir_op_imm(b, IR_UDIV, length % walk.team.lanes ? cell.number : cell.first, length);
    struct ir_node *place = ir_sub(b, cell.number, ir_op_imm(b, IR_MUL, line, length));
    struct front_pointer component = component_at(f, &lines, line, place);
    if (stores)
        front_store(f, &component, cells_load(f, &walk.ordered, cell.number));
    else
        cells_store(f, &walk.ordered, cell.number, front_load(f, &component));
    team_loop_end(f, &cell);
    walk_end(f, &walk);
}

void front_matrix_load(struct front *f, const struct front_inst *in, const struct front_pointer *result)
{
    transfer(f, in, result, false);
}

void front_matrix_store(struct front *f, const struct front_inst *in)
{
    transfer(f, in, front_matrix_locals(f, front_matrix_operand(f, in, 1)), true);
}
