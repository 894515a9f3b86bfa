/* Products, transpositions, and the loads and stores of single tiles, as calls of the routines of abi_matrix.h. */
#include <stddef.h>

#include "spirv_jit/front/matrix_team.h"
#include "tuff/abi_matrix.h"

static struct ir_node *load_pointer(struct ir_builder *b, struct ir_node *table, size_t offset)
{
    struct ir_address address = {table,
                                 ir_u32(b, offset + sizeof(void *)),
                                 NULL,
                                 ir_u32(b, offset),
                                 .space = IR_SPACE_CONSTANT,
                                 .flags = IR_SPECULATABLE};
    return ir_load(b, IR_I64, &address);
}

/* `member` is an offset in struct tuff_matrix_routines, and `sides` the union of the bits of the matrices' sides. */
static struct ir_node *routine(struct front *f, uint32_t sides, size_t member)
{
    struct ir_builder *b = f->b;
    size_t level = f->job->request->options.cpu_level * sizeof(struct tuff_matrix_level);
    size_t side = sides % TUFF_MATRIX_LARGE_SIDE ? offsetof(struct tuff_matrix_level, small)
                                                 : offsetof(struct tuff_matrix_level, large);
    struct ir_node *levels = ir_load_launch(b, IR_I64, offsetof(struct tuff_launch, matrices));
    return load_pointer(b, load_pointer(b, levels, level + side), member);
}

static enum tuff_matrix_element element_of(const struct front_type *type)
{
    enum ir_type scalar = type->element->scalar;
    if (scalar == IR_F16)
        return TUFF_MATRIX_HALF;
    return scalar == IR_I8 ? TUFF_MATRIX_BYTE : scalar == IR_I16 ? TUFF_MATRIX_SHORT : TUFF_MATRIX_WORD;
}

void front_matrix_transfer_tile(struct front *f, const struct front_pointer *matrix, const struct matrix_lines *lines,
                                bool stores)
{
    const struct front_type *type = matrix->type;
    const struct matrix_memory *memory = &lines->memory;
    bool is_unbounded = memory->first.address.flags & IR_UNBOUNDED;
    struct ir_node *args[] = {cells_of(f, matrix).base, memory->base,
                              is_unbounded ? ir_u64(f->b, UINT64_MAX) : memory->limit,
                              ir_zext(f->b, IR_I64, memory->offset), lines->stride};
    size_t table = stores ? offsetof(struct tuff_matrix_routines, store) : offsetof(struct tuff_matrix_routines, load);
    size_t which = 2 * (size_t)element_of(type) + lines->are_rows;
    ir_invoke(f->b, routine(f, type->matrix.rows, table + which * sizeof(tuff_matrix_transfer)), args, COUNT_OF(args));
}

void cells_transpose(struct front *f, const struct cells *to, const struct cells *from, uint32_t lines, uint32_t length)
{
    struct ir_builder *b = f->b;
    struct ir_node *args[] = {to->base, from->base, ir_u64(b, lines), ir_u64(b, length),
                              ir_u64(b, ir_type_bytes(from->held))};
    ir_invoke(b, routine(f, lines | length, offsetof(struct tuff_matrix_routines, transpose)), args, COUNT_OF(args));
}

static SpvOp conversion_between(const struct front_type *to, const struct front_type *from)
{
    if (from->kind == FRONT_FLOAT)
        return to->kind == FRONT_FLOAT ? SpvOpFConvert : to->is_signed ? SpvOpConvertFToS : SpvOpConvertFToU;
    if (to->kind == FRONT_FLOAT)
        return from->is_signed ? SpvOpConvertSToF : SpvOpConvertUToF;
    return from->is_signed ? SpvOpSConvert : SpvOpUConvert;
}

/* The cells of operand 0, in their order, with the result's component. */
static struct front_pointer converted_operand(struct front *f, const struct front_inst *in)
{
    const struct front_value *matrix = front_matrix_operand(f, in, 0);
    if (matrix->type->element->canonical == in->type->element->canonical)
        return *front_matrix_locals(f, matrix);
    struct front_pointer converted = front_locals_create(f, in->type);
    struct front_inst scalar = *in;
    scalar.type = in->type->element;
    scalar.op = conversion_between(scalar.type, matrix->type->element);
    front_by_element(f, &scalar, in->operands, 1, &converted);
    return converted;
}

void front_matrix_transpose(struct front *f, const struct front_inst *in, const struct front_pointer *result)
{
    struct front_matrix_type from = front_matrix_operand(f, in, 0)->type->matrix, to = in->type->matrix;
    front_require(f,
                  from.rows == to.columns && from.columns == to.rows && from.use != to.use &&
                      from.spans_workgroup == to.spans_workgroup,
                  "%%%u is not a matrix of the right size and use", in->operands[0]);
    struct front_pointer matrix = converted_operand(f, in);
    struct team team = team_begin(f, in->type);
    struct cells source = cells_of(f, &matrix), destination = cells_of(f, result);
    struct front_matrix_type held = front_matrix_as_held(f, in->type);
    cells_transpose(f, &destination, &source, held.rows, held.columns);
    team_end(f, &team);
}

static enum tuff_matrix_factor factor_of(struct front *f, const struct front_type *component,
                                         const struct front_type *sum, bool is_signed)
{
    static const enum tuff_matrix_factor floats[] = {
        [FRONT_IEEE] = TUFF_MATRIX_FLOAT,
        [FRONT_BFLOAT16] = TUFF_MATRIX_BFLOAT16,
        [FRONT_E4M3] = TUFF_MATRIX_E4M3,
        [FRONT_E5M2] = TUFF_MATRIX_E5M2,
    };
    if (component->kind == FRONT_FLOAT && ir_type_is_float(sum->scalar))
        return floats[component->encoding];
    if (component->kind != FRONT_INT || component->scalar != IR_I8 || sum->scalar != IR_I32)
        front_unsupported(f, "only floats with a 16- or 32-bit IEEE sum, and bytes with a 32-bit sum, are supported");
    return is_signed ? TUFF_MATRIX_SINT8 : TUFF_MATRIX_UINT8;
}

static enum tuff_matrix_sum sum_of(const struct front_type *component, uint32_t options)
{
    if (component->kind == FRONT_FLOAT)
        return TUFF_MATRIX_SUM_FLOAT;
    if (!(options & SpvCooperativeMatrixOperandsSaturatingAccumulationKHRMask))
        return TUFF_MATRIX_SUM_WRAPPING;
    return options & SpvCooperativeMatrixOperandsMatrixResultSignedComponentsKHRMask
               ? TUFF_MATRIX_SUM_SIGNED_SATURATING
               : TUFF_MATRIX_SUM_UNSIGNED_SATURATING;
}

/* result = a * b + c, of the matrices as they are held. */
struct product {
    const struct front_pointer *result, *a, *b, *c;
    uint64_t kinds; /* see abi_matrix.h */
};

static void multiply_tiles(struct front *f, const struct product *product)
{
    struct ir_node *args[] = {cells_of(f, product->result).base, cells_of(f, product->a).base,
                              cells_of(f, product->b).base, cells_of(f, product->c).base, ir_u64(f->b, product->kinds)};
    uint32_t side = product->result->type->matrix.rows;
    ir_invoke(f->b, routine(f, side, offsetof(struct tuff_matrix_routines, multiply)), args, COUNT_OF(args));
}

/* Computes only the columns that are needed, and so needs no others of `b` and `c`. */
static void multiply_any_size(struct front *f, const struct product *product, uint32_t depth)
{
    struct ir_builder *b = f->b;
    const struct front_type *type = product->result->type;
    struct front_matrix_type held = front_matrix_as_held(f, type);
    struct team team = team_begin(f, type);
    struct cells result = cells_of(f, product->result);
    struct ir_node *needed = cells_needed(f, &result);
    uint32_t step = held.rows * TUFF_MATRIX_SMALL_SIDE; /* in cells */
    struct ir_node *cells = ir_op_imm(b, IR_UMIN, needed, front_matrix_cell_count(type));
    struct ir_node *steps = ir_op_imm(b, IR_UDIV, ir_op_imm(b, IR_ADD, cells, step - 1), step);
    struct ir_node *columns = ir_op_imm(b, IR_MUL, steps, TUFF_MATRIX_SMALL_SIDE);
    struct ir_node *args[] = {
        cells_read_up_to(f, result, ir_u32(b, 0)).base,
        cells_of(f, product->a).base,
        cells_read_up_to(f, cells_of(f, product->b), ir_op_imm(b, IR_MUL, columns, depth)).base,
        cells_read_up_to(f, cells_of(f, product->c), needed).base,
        ir_u64(b, product->kinds),
        ir_op_imm(b, IR_OR, ir_op_imm(b, IR_SHL, ir_zext(b, IR_I64, columns), 16), held.rows | (uint64_t)depth << 32),
    };
    size_t member = offsetof(struct tuff_matrix_routines, multiply_any_size);
    ir_invoke(b, routine(f, held.rows | held.columns | depth, member), args, COUNT_OF(args));
    team_end(f, &team);
}

void front_matrix_multiply(struct front *f, const struct front_inst *in, const struct front_pointer *result)
{
    static const uint32_t is_signed[] = {SpvCooperativeMatrixOperandsMatrixASignedComponentsKHRMask,
                                         SpvCooperativeMatrixOperandsMatrixBSignedComponentsKHRMask};
    const struct front_type *sum = in->type->element;
    uint32_t options = in->operand_count > 3 ? in->operands[3] : 0;
    uint64_t kinds = (uint64_t)sum_of(sum, options) << 16;
    uint32_t m = in->type->matrix.rows, n = in->type->matrix.columns;
    uint32_t k = front_matrix_operand(f, in, 0)->type->matrix.columns;
    const uint32_t rows[] = {m, k, m}, columns[] = {k, n, n};
    const struct front_pointer *operands[3];
    uint32_t first = front_matrix_is_held_by_rows(f, in->type); /* the factor: (A B)' is B' A' */
    for (uint32_t i = 0; i < COUNT_OF(operands); i++) {
        operands[i] = front_matrix_locals(f, front_matrix_operand(f, in, i));
        const struct front_type *type = operands[i]->type;
        front_require(f,
                      type->matrix.rows == rows[i] && type->matrix.columns == columns[i] && type->matrix.use == i &&
                          type->matrix.spans_workgroup == in->type->matrix.spans_workgroup,
                      "%%%u is not a matrix of the right size and use", in->operands[i]);
        if (i < 2)
            kinds |= (uint64_t)factor_of(f, type->element, sum, options & is_signed[i]) << (i == first ? 0 : 8);
        else if (type->canonical != in->type->canonical)
            front_unsupported(f, "the accumulator and the result differ in type");
    }

    struct product product = {result, operands[first], operands[1 - first], operands[2], kinds};
    if (front_matrix_is_tile(in->type) && k == m)
        multiply_tiles(f, &product);
    else
        multiply_any_size(f, &product, k);
}
