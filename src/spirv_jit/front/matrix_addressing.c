/* Loads and stores of matrices through a tensor layout, with or without a view and a decode function.
 *
 * Neighbours in a row or a column are mostly neighbours in the tensor's innermost dimension too. One test of the layout
 * tells whether that holds for every aligned *run* of them. Then the coordinates are worked out once for a run, in
 * scalars, and a gang's accesses are side by side:
 *
 *   if (runs are whole) for each run: c = coordinates(first of run); cells[run + lane] = memory[c + lane]
 *   else                for each cell: cells[cell] = memory[coordinates(cell)]
 *
 * The test usually folds, since shaders slice by constants. */
#include "spirv_jit/front/matrix_team.h"
#include "spirv_jit/front/tensor_layouts.h"
#include "spirv_jit/ir/notes.h"

struct tensor_access {
    struct matrix_memory memory;
    struct tensor_layout layout;
    struct tensor_view view;
    struct front_function *decoder; /* or NULL */
    struct cells kept;              /* of a load with a view: what a clipped cell gets */
    const struct walk *walk;
};

/* Where a cell is in the tensor. */
struct tensor_place {
    struct ir_node *blocks[FRONT_MAX_TENSOR_RANK], *within_block[FRONT_MAX_TENSOR_RANK];
    struct ir_node *first_within_block; /* the innermost coordinate of the run's first cell */
    struct ir_node *index;              /* of the block */
    struct ir_node *is_inside;          /* the layout's dimensions, where the clamp mode asks */
};

struct front_decoding {
    const struct matrix_memory *memory;
    const struct front_frame *frame;
};

/* Runs */

static struct ir_node *is_multiple(struct ir_builder *b, struct ir_node *x, uint32_t run)
{
    return ir_op_imm(b, IR_EQ, ir_op_imm(b, IR_AND, x, run - 1), 0);
}

static struct ir_node *view_keeps_all(struct ir_builder *b, const struct tensor_view *view,
                                      const struct front_type *matrix)
{
    struct ir_node *last_row = ir_u32(b, matrix->matrix.rows - 1), *last_column = ir_u32(b, matrix->matrix.columns - 1);
    return ir_and(b, tensor_view_keeps(b, view, ir_u32(b, 0), ir_u32(b, 0)),
                  tensor_view_keeps(b, view, last_row, last_column));
}

/* Whether the view takes each run to `run` indices in a row, from a multiple of `run`. */
static struct ir_node *view_keeps_runs(struct ir_builder *b, const struct tensor_access *access, uint32_t run)
{
    const struct tensor_view *view = &access->view;
    struct front_matrix_type size = access->walk->matrix.matrix->matrix;
    uint32_t last = view->rank - 1;
    struct ir_node *holds = view_keeps_all(b, view, access->walk->matrix.matrix);
    holds = ir_and(b, holds, is_multiple(b, view->dimensions[last], run));
    holds = ir_and(b, holds, ir_op_imm(b, IR_EQ, view->strides[last], 1));
    struct ir_node *row_length = ir_u64(b, 1); /* if the view's first dimension is to count rows */
    for (uint32_t i = 0; i < last; i++) {
        holds = ir_and(b, holds, is_multiple(b, view->strides[i], run));
        row_length = ir_op_imm(b, IR_UMIN, ir_mul(b, row_length, ir_zext(b, IR_I64, view->dimensions[i])), UINT32_MAX);
    }
    holds = ir_and(b, holds, ir_op_imm(b, IR_NE, view->dimensions[last], 0));
    return ir_and(b, holds,
                  access->walk->by_rows ? ir_bool(b, view->permutation[last] == last)
                                        : ir_op_imm(b, IR_EQ, row_length, size.columns));
}

/* For a decode function a run must also be aligned in the tensor, and so lie all inside it or all outside. A block that
 * is as long as a run then has one address for the gang, and the coordinates within it are known. */
static struct ir_node *runs_are_whole(struct ir_builder *b, const struct tensor_access *access, uint32_t run)
{
    const struct tensor_layout *layout = &access->layout;
    uint32_t last = layout->rank - 1;
    struct ir_node *holds =
        ir_and(b, is_multiple(b, layout->spans[last], run), ir_op_imm(b, IR_NE, layout->spans[last], 0));
    if (access->view.rank)
        holds = ir_and(b, holds, view_keeps_runs(b, access, run));
    if (access->decoder)
        holds = ir_and(b, holds, is_multiple(b, layout->offsets[last], run));
    if (access->decoder && layout->clamp_mode == SpvTensorClampModeConstant)
        holds = ir_and(b, holds, is_multiple(b, layout->dimensions[last], run));
    return holds;
}

/* `row` and `column` are those of a run's first cell, and `step` counts from there. */
static struct tensor_place find_place(struct ir_builder *b, const struct tensor_access *access, struct ir_node *row,
                                      struct ir_node *column, uint32_t run, struct ir_node *step)
{
    const struct tensor_layout *layout = &access->layout;
    SpvTensorClampMode mode = layout->clamp_mode;
    if (access->walk->stores && mode != SpvTensorClampModeUndefined)
        mode = SpvTensorClampModeConstant;
    enum ir_type width = access->memory.first.long_limit ? IR_I64 : IR_I32;
    struct tensor_place place = {.index = ir_const(b, width, 0), .is_inside = ir_bool(b, true)};
    struct ir_node *in_span[FRONT_MAX_TENSOR_RANK];
    tensor_span_coordinates(b, layout, &access->view, row, column, access->walk->matrix.matrix->matrix.columns,
                            in_span);
    for (uint32_t i = 0; i < layout->rank; i++) {
        bool has_runs = i == layout->rank - 1, is_aligned = has_runs && access->decoder;
        struct ir_node *first = ir_add(b, in_span[i], layout->offsets[i]);
        if (is_aligned) /* changes nothing, but shows the alignment to the passes */
            first = ir_op_imm(b, IR_AND, first, -run);
        struct ir_node *coordinate = has_runs ? ir_add(b, first, step) : first;
        if (mode == SpvTensorClampModeConstant)
            place.is_inside =
                ir_and(b, place.is_inside, ir_ult(b, is_aligned ? first : coordinate, layout->dimensions[i]));
        coordinate = tensor_clamp(b, mode, coordinate, layout->dimensions[i]);
        place.blocks[i] = ir_udiv(b, coordinate, layout->block_sizes[i]);
        place.within_block[i] = ir_urem(b, coordinate, layout->block_sizes[i]);
        place.first_within_block = ir_urem(b, first, layout->block_sizes[i]);
        place.index = ir_add(b, place.index,
                             ir_mul(b, ir_zext(b, width, place.blocks[i]), ir_zext(b, width, layout->strides[i])));
    }
    return place;
}

/* Decode functions */

/* Whether a block lies within the buffer. Nothing tests the function's own accesses, which are by address. */
static struct ir_node *block_fits(struct front *f, const struct matrix_memory *memory, struct ir_node *index,
                                  uint32_t bytes)
{
    struct ir_builder *b = f->b;
    if (memory->first.address.flags & IR_UNBOUNDED)
        return ir_bool(b, true);
    if (!bytes) /* an array without a length: every block starts at the pointer */
        return ir_ult(b, memory->offset, memory->limit);
    if (memory->first.long_limit) {
        struct front_pointer block = memory->first;
        front_advance_far(f, &block, index, bytes);
        return ir_not(b, ir_op_imm(b, IR_ULT, block.address.limit, bytes));
    }
    struct ir_node *room = ir_sub(b, ir_umax(b, memory->limit, memory->offset), memory->offset);
    struct ir_node *fits = ir_ult(b, index, ir_op_imm(b, IR_UDIV, room, bytes));
    if (job_checks(f->job, CHECK_ANY_BOUNDS)) {
        struct ir_node *is_fault = ir_and(b, ir_not(b, fits), ir_op_imm(b, IR_NE, memory->limit, 0));
        IR_NOTE_OF(b, NOTE_FAULT, FAULT_BUFFER_READ, is_fault, memory->base, memory->limit, index, ir_u32(b, bytes),
                   memory->offset, ir_u32(b, bytes));
    }
    return fits;
}

/* A product's next step takes the next slice of the innermost dimension. The CPU does not foresee that, since each step
 * reads a few bytes of many rows. */
static void prefetch_next_slice(struct front *f, const struct tensor_layout *layout, const struct tensor_place *place,
                                struct ir_node *block, uint32_t bytes)
{
    struct ir_builder *b = f->b;
    uint32_t last = layout->rank - 1;
    if (!job_optimises(f->job, OPTIMISE_PREFETCH) || f->job->request->options.checks)
        return;
    struct ir_node *elements =
        ir_add(b, place->first_within_block, ir_umax(b, layout->spans[last], layout->block_sizes[last]));
    struct ir_node *distance = ir_udiv(b, ir_op_imm(b, IR_MUL, elements, bytes), layout->block_sizes[last]);
    ir_prefetch(b, ir_add(b, block, ir_zext(b, IR_I64, distance)));
}

static void decode(struct front *f, const struct tensor_access *access, const struct tensor_place *place,
                   struct ir_node *cell)
{
    struct ir_builder *b = f->b;
    const struct matrix_memory *memory = &access->memory;
    const struct front_type *type = front_parameter_type(f, access->decoder, 0);
    front_require(f, front_is_physical(type) && type->element && memory->first.address.space == IR_SPACE_GLOBAL,
                  "a decode function must take a physical pointer into a storage buffer");
    uint32_t bytes =
        MIN(align_up(front_explicit_size(type->element, NULL), type->element->packed_alignment), UINT32_MAX);

    struct front_value *pointer = front_value_create(f, type);
    struct ir_node *start = ir_add(b, memory->base, ir_zext(b, IR_I64, memory->offset));
    pointer->nodes[0] = ir_add(b, start, ir_op_imm(b, IR_MUL, ir_zext(b, IR_I64, place->index), bytes));
    const struct front_value *arguments[] = {
        pointer,
        front_matrix_words_argument(f, access->decoder, 1, place->blocks, access->layout.rank),
        front_matrix_words_argument(f, access->decoder, 2, place->within_block, access->layout.rank),
    };
    const struct front_decoding decoding = {memory, f->frame}, *outer = f->module->decoding;
    ir_if_begin(b, block_fits(f, memory, place->index, bytes));
    prefetch_next_slice(f, &access->layout, place, pointer->nodes[0], bytes);
    f->module->decoding = &decoding;
    cells_store(f, &access->walk->ordered, cell, front_call_inline(f, access->decoder, arguments));
    f->module->decoding = outer;
    ir_else(b);
    cells_store(f, &access->walk->ordered, cell, front_zero(f, memory->first.type));
    ir_end(b);
}

/* The checker knows a buffer by its address only if the application asked for that. So where the function reads the
 * buffer that the matrix is loaded from, it does so through that buffer's descriptor. */
bool front_matrix_checks_decoding(struct front *f, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    const struct front_decoding *decoding = f->module->decoding;
    if (!decoding || !f->checks || in->op != SpvOpLoad || decoding->frame != f->frame ||
        (decoding->memory->first.address.flags & IR_UNBOUNDED) || !front_is_physical(front_operand(f, in, 0)->type))
        return false;
    const struct matrix_memory *memory = decoding->memory;
    struct front_pointer by_address = front_pointer(f, in, 0, in->type), in_buffer = by_address;
    struct ir_node *offset = ir_sub(b, front_operand(f, in, 0)->nodes[0], memory->base);
    in_buffer.address = memory->first.address;
    in_buffer.address.limit = memory->limit;
    in_buffer.address.index = NULL;
    in_buffer.address.offset = ir_trunc(b, IR_I32, offset);

    struct front_pointer result = front_locals_create(f, in->type);
    ir_if_begin(b, ir_ult(b, offset, ir_zext(b, IR_I64, memory->limit)));
    front_store(f, &result, front_load(f, &in_buffer));
    ir_else(b);
    front_store(f, &result, front_load(f, &by_address));
    ir_end(b);
    result.frozen = true;
    front_define(f, in, front_load(f, &result));
    return true;
}

/* The loops */

static const struct front_value *clamp_value(struct front *f, const struct tensor_access *access)
{
    struct front_value *value = front_value_create(f, access->memory.first.type);
    enum ir_type type = value->type->scalar;
    value->nodes[0] =
        ir_bitcast(f->b, type, ir_zext(f->b, ir_int_type(ir_type_bits(type)), *access->layout.clamp_value));
    return value;
}

static void move_cell(struct front *f, const struct tensor_access *access, const struct tensor_place *place,
                      struct ir_node *cell)
{
    const struct walk *walk = access->walk;
    struct front_pointer component = matrix_memory_at(f, &access->memory, place->index);
    ir_if_begin(f->b, place->is_inside);
    if (walk->stores) {
        front_store(f, &component, cells_load(f, &walk->ordered, cell));
    } else {
        if (access->decoder)
            decode(f, access, place, cell);
        else
            cells_store(f, &walk->ordered, cell, front_load(f, &component));
        ir_else(f->b);
        cells_store(f, &walk->ordered, cell, clamp_value(f, access));
    }
    ir_end(f->b);
}

/* Runs of more than one cell must be whole, and are then never clipped. */
static void move_runs(struct front *f, const struct tensor_access *access, const struct team *team, uint32_t run)
{
    struct ir_builder *b = f->b;
    const struct walk *walk = access->walk;
    struct team_loop cell = walk_loop_begin(f, walk, team);
    struct ir_node *first = ir_add(b, cell.first, ir_op_imm(b, IR_AND, team->lane, -run));
    struct ir_node *line = ir_op_imm(b, IR_UDIV, first, walk_line_length(walk));
    struct ir_node *along = ir_op_imm(b, IR_UREM, first, walk_line_length(walk));
    struct ir_node *row = walk->by_rows ? line : along, *column = walk->by_rows ? along : line;
    struct tensor_place place = find_place(b, access, row, column, run, ir_op_imm(b, IR_AND, team->lane, run - 1));

    ir_if_begin(b, run > 1 ? ir_bool(b, true) : tensor_view_keeps(b, &access->view, row, column));
    move_cell(f, access, &place, cell.number);
    if (access->kept.base) {
        struct ir_node *own =
            walk->is_across ? ir_add(b, ir_op_imm(b, IR_MUL, along, walk_line_count(walk)), line) : cell.number;
        ir_else(b);
        cells_store(f, &walk->ordered, cell.number, cells_load(f, &access->kept, own));
    }
    ir_end(b);
    team_loop_end(f, &cell);
}

static void move_all(struct front *f, const struct tensor_access *access)
{
    struct ir_builder *b = f->b;
    const struct team *team = &access->walk->team;
    uint32_t length = walk_line_length(access->walk), run = MIN(length & -length, team->lanes);
    ir_if_begin(b, runs_are_whole(b, access, run));
    move_runs(f, access, team, run);
    ir_else(b);
    if (access->decoder) { /* one lane does all, since a function that gathers all it reads takes long to compile */
        ir_if_begin(b, ir_op_imm(b, IR_EQ, team->lane, 0));
        move_runs(f, access, &(struct team){.lanes = 1, .lane = ir_u32(b, 0)}, 1);
        ir_end(b);
    } else {
        move_runs(f, access, team, 1);
    }
    ir_end(b);
}

/* Both instructions take a pointer, a matrix, a layout, memory operands and addressing operands. */
static struct tensor_access read_operands(struct front *f, const struct front_inst *in, const struct front_type *matrix)
{
    enum { LAYOUT = 2, MEMORY_OPERANDS };
    const uint32_t known = SpvTensorAddressingOperandsTensorViewMask | SpvTensorAddressingOperandsDecodeFuncMask;
    struct tensor_access access = {.memory = matrix_memory_operand(f, in, MEMORY_OPERANDS, matrix->element)};
    access.layout = tensor_layout_operand(f, in, LAYOUT);
    uint32_t n = front_skip_memory_operands(in, MEMORY_OPERANDS), mask = front_literal(f, in, n);
    if (mask & ~known)
        front_unsupported(f, "the tensor addressing operands 0x%x are not supported", mask & ~known);
    if (mask & SpvTensorAddressingOperandsTensorViewMask)
        access.view = tensor_view_operand(f, in, n + 1, &access.layout);
    if (mask & SpvTensorAddressingOperandsDecodeFuncMask) {
        front_require(f, in->type, "a store cannot have a decode function");
        access.decoder = front_matrix_callee(f, in, 3);
    }
    return access;
}

void front_matrix_load_tensor(struct front *f, const struct front_inst *in, const struct front_pointer *result)
{
    struct tensor_access access = read_operands(f, in, in->type);
    const struct front_pointer *kept =
        access.view.rank ? front_matrix_locals(f, front_operand_like(f, in, 1, in->type)) : NULL;
    struct walk walk = walk_begin(f, result, tensor_view_goes_by_rows(access.view.rank, access.view.permutation), NULL);
    if (!front_matrix_callee_only_computes(f, in))
        walk.end = ir_u32(f->b, UINT32_MAX);
    access.walk = &walk;
    if (kept)
        access.kept = cells_of(f, kept);
    move_all(f, &access);
    walk_end(f, &walk);
}

/* The number of the first cell from which on a store drops all, as they lie past the edge of the tensor. That is known
 * only if the matrix's rows and columns are the two innermost dimensions of the span, as the view orders them. */
static struct ir_node *stored_cells(struct front *f, const struct tensor_access *access,
                                    const struct front_type *matrix)
{
    struct ir_builder *b = f->b;
    const struct tensor_layout *layout = &access->layout;
    const struct tensor_view *view = &access->view;
    struct ir_node *all = ir_u32(b, UINT32_MAX);
    if (layout->clamp_mode == SpvTensorClampModeUndefined || layout->rank < 2 ||
        (view->rank && view->dimensions != layout->spans))
        return all;
    uint32_t of_rows = view->rank ? view->permutation[layout->rank - 2] : layout->rank - 2;
    uint32_t of_columns = view->rank ? view->permutation[layout->rank - 1] : layout->rank - 1;
    struct ir_node *is_known = ir_and(b, ir_op_imm(b, IR_EQ, layout->spans[of_rows], matrix->matrix.rows),
                                      ir_op_imm(b, IR_EQ, layout->spans[of_columns], matrix->matrix.columns));
    is_known = ir_and(b, is_known, view_keeps_all(b, view, matrix));

    uint32_t of_lines = front_matrix_is_held_by_rows(f, matrix) ? of_rows : of_columns;
    struct front_matrix_type held = front_matrix_as_held(f, matrix);
    struct ir_node *lines =
        ir_sub(b, ir_zext(b, IR_I64, layout->dimensions[of_lines]), ir_sext(b, IR_I64, layout->offsets[of_lines]));
    lines = ir_trunc(b, IR_I32, ir_op_imm(b, IR_UMIN, ir_op_imm(b, IR_SMAX, lines, 0), held.columns));
    return ir_select(b, is_known, ir_op_imm(b, IR_MUL, lines, held.rows), all);
}

void front_matrix_store_tensor(struct front *f, const struct front_inst *in)
{
    const struct front_pointer *matrix = front_matrix_locals(f, front_matrix_operand(f, in, 1));
    struct tensor_access access = read_operands(f, in, matrix->type);
    bool by_rows = tensor_view_goes_by_rows(access.view.rank, access.view.permutation);
    struct walk walk = walk_begin(f, matrix, by_rows, stored_cells(f, &access, matrix->type));
    access.walk = &walk;
    move_all(f, &access);
    walk_end(f, &walk);
}
