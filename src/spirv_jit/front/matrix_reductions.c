/* OpCooperativeMatrixReduceNV. Each lane of the team combines the cells of one row, column or square, in their order.
 *
 * Rows and columns are here those of the matrix as it is held, which may be transposed. */
#include "spirv_jit/front/matrix_team.h"

struct reduction {
    struct front_function *function;
    struct team team;
    struct cells source, totals;
};

/* Cells to combine: `count` of them from `first` on, `step` apart. A square's last two are `jump` further still. */
struct series {
    struct ir_node *first;
    uint32_t count, step, jump;
};

static const struct front_value *combine(struct front *f, const struct reduction *r, const struct cells *cells,
                                         struct series series)
{
    struct ir_builder *b = f->b;
    struct front_pointer total = front_locals_create(f, cells->matrix->element);
    front_store(f, &total, cells_load(f, cells, series.first));
    struct front_counter i = front_count_begin(f, ir_u32(b, 1), ir_u32(b, series.count));
    struct ir_node *jump = ir_op_imm(b, IR_MUL, ir_op_imm(b, IR_USHR, i.value, 1), series.jump);
    struct ir_node *index = ir_add(b, series.first, ir_add(b, ir_op_imm(b, IR_MUL, i.value, series.step), jump));
    const struct front_value *arguments[] = {front_load(f, &total), cells_load(f, cells, index)};
    front_store(f, &total, front_call_inline(f, r->function, arguments));
    front_count_end(f, i, 1);
    return front_load(f, &total);
}

static void reduce_squares(struct front *f, const struct reduction *r, const struct cells *result)
{
    struct ir_builder *b = f->b;
    uint32_t rows = front_matrix_as_held(f, result->matrix).rows;
    struct team_loop cell = team_loop_begin(f, &r->team, front_matrix_cell_count(result->matrix));
    struct ir_node *row = ir_op_imm(b, IR_UREM, cell.number, rows), *column = ir_op_imm(b, IR_UDIV, cell.number, rows);
    struct ir_node *corner = ir_add(b, ir_op_imm(b, IR_MUL, column, (uint64_t)4 * rows), ir_op_imm(b, IR_MUL, row, 2));
    struct series square = {.first = corner, .count = 4, .step = 1, .jump = 2 * rows - 2};
    cells_store(f, result, cell.number, combine(f, r, &r->source, square));
    team_loop_end(f, &cell);
}

/* Sets the first of the totals to that of each row, or of each column. */
static void total_lines(struct front *f, const struct reduction *r, bool are_rows)
{
    struct front_matrix_type size = front_matrix_as_held(f, r->source.matrix);
    uint32_t lines = are_rows ? size.rows : size.columns, length = are_rows ? size.columns : size.rows;
    /* Lanes must be side by side. A lane reads all of its line before it writes the first cell of it. */
    if (!are_rows)
        cells_transpose(f, &r->totals, &r->source, size.columns, size.rows);
    struct team_loop line = team_loop_begin(f, &r->team, lines);
    struct series series = {.first = line.number, .count = length, .step = lines};
    cells_store(f, &r->totals, line.number, combine(f, r, are_rows ? &r->source : &r->totals, series));
    team_loop_end(f, &line);
    ir_subgroup_barrier(f->b);
}

static void reduce_lines(struct front *f, const struct reduction *r, const struct cells *result, bool are_rows)
{
    total_lines(f, r, are_rows);
    struct team_loop cell = team_loop_begin(f, &r->team, front_matrix_cell_count(result->matrix));
    struct ir_node *line =
        ir_op_imm(f->b, are_rows ? IR_UREM : IR_UDIV, cell.number, front_matrix_as_held(f, result->matrix).rows);
    cells_store(f, result, cell.number, cells_load(f, &r->totals, line));
    team_loop_end(f, &cell);
}

/* Leaves the result in the first of the totals. */
static void reduce_whole(struct front *f, const struct reduction *r)
{
    total_lines(f, r, true);
    struct series rows = {.first = ir_u32(f->b, 0), .count = front_matrix_as_held(f, r->source.matrix).rows, .step = 1};
    cells_store(f, &r->totals, rows.first, combine(f, r, &r->totals, rows));
}

/* Each invocation sets its own elements, so that the passes can see that all have the same. A branch on one is then
 * known to keep the workgroup together. */
static void spread_whole(struct front *f, const struct reduction *r, const struct front_pointer *result)
{
    struct cells totals = r->totals;
    totals.is_settled = true;
    const struct front_value *whole = cells_load(f, &totals, ir_u32(f->b, 0));
    struct front_counter counter = front_count_begin(f, ir_u32(f->b, 0), ir_u32(f->b, result->type->length));
    struct front_pointer element = *result;
    front_step(f, &element, counter.value);
    front_store(f, &element, whole);
    front_count_end(f, counter, 1);
}

static bool sizes_suit(uint32_t mode, struct front_matrix_type from, struct front_matrix_type to)
{
    switch (mode) {
    case SpvCooperativeMatrixReduceRowMask: return to.rows == from.rows;
    case SpvCooperativeMatrixReduceColumnMask: return to.columns == from.columns;
    case SpvCooperativeMatrixReduceRowMask | SpvCooperativeMatrixReduceColumnMask: return true;
    case SpvCooperativeMatrixReduce2x2Mask: return 2 * to.rows == from.rows && 2 * to.columns == from.columns;
    default: return false;
    }
}

void front_matrix_reduce(struct front *f, const struct front_inst *in, const struct front_pointer *result)
{
    const struct front_pointer *matrix = front_matrix_locals(f, front_matrix_operand(f, in, 0));
    uint32_t mode = front_literal(f, in, 1);
    front_require_alike(f, matrix->type->element, in->type->element);
    front_require(f,
                  sizes_suit(mode, matrix->type->matrix, in->type->matrix) &&
                      matrix->type->matrix.spans_workgroup == in->type->matrix.spans_workgroup,
                  "the mode 0x%x does not make a matrix of the result's size from %%%u", mode, in->operands[0]);
    struct reduction r = {.function = front_matrix_callee(f, in, 2)};
    bool is_whole = mode == (SpvCooperativeMatrixReduceRowMask | SpvCooperativeMatrixReduceColumnMask);
    r.totals = cells_for_work(f, matrix->type);
    r.team = team_begin(f, in->type);
    r.source = cells_of(f, matrix);
    if (is_whole) {
        reduce_whole(f, &r);
    } else {
        struct cells cells = cells_of(f, result);
        if (mode == SpvCooperativeMatrixReduce2x2Mask)
            reduce_squares(f, &r, &cells);
        else
            reduce_lines(f, &r, &cells,
                         (mode == SpvCooperativeMatrixReduceRowMask) != front_matrix_is_held_by_rows(f, in->type));
    }
    team_end(f, &r.team);
    if (is_whole)
        spread_whole(f, &r, result);
}
