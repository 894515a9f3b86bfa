/* Loads, stores and products of cooperative matrices, as calls of the routines of abi_matrix.h. */
#include <stddef.h>

#include "spirv_jit/front/matrix.h"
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

/* `member` is an offset in struct tuff_matrix_routines. */
static struct ir_node *routine(struct front *f, const struct front_type *type, size_t member)
{
    struct ir_builder *b = f->b;
    size_t level = f->job->request->options.cpu_level * sizeof(struct tuff_matrix_level);
    size_t side = type->matrix_side == TUFF_MATRIX_SMALL_SIDE ? offsetof(struct tuff_matrix_level, small)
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

/* The address of the subgroup's cells. An index past an array of matrices gives the last one. */
static struct ir_node *cells_at(struct front *f, const struct front_pointer *matrix)
{
    struct ir_builder *b = f->b;
    const struct front_type *type = matrix->type;
    uint32_t invocations = ir_invocation_count(b->shader), size = b->shader->info.subgroup_size;
    front_require(f, invocations % size == 0, "a workgroup of %u invocations does not consist of full subgroups of %u",
                  invocations, size);
    uint32_t last = b->shader->locals.items[matrix->local].cell_count / type->length - 1;
    struct ir_node *cell = ir_op_imm(b, IR_MUL, ir_op_imm(b, IR_UMIN, matrix->address.index, last), type->length);
    /* The pass `halves` makes the cells of an F16 local F32, as the routines want them. */
    return ir_local_address(b, matrix->local, cell, type->element->scalar == IR_F16 ? IR_F32 : type->element->scalar);
}

static struct ir_node *cells_of(struct front *f, const struct front_value *matrix)
{
    return cells_at(f, (matrix->home->layout == FRONT_LOCALS ? matrix : front_snapshot(f, matrix))->home);
}

/* The bytes from one row or column to the next. Operand `n` counts in what the pointer points to, or in bytes. */
static struct ir_node *stride_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    const struct front_type *unit = front_operand(f, in, 0)->type->element;
    front_require(f, !unit || unit->scalar != IR_VOID, "the pointer is not to a scalar or a vector");
    struct ir_node *stride = ir_zext(f->b, IR_I64, front_scalar(f, in, n, FRONT_INT));
    return ir_op_imm(f->b, IR_MUL, ir_op_imm(f->b, IR_UMIN, stride, UINT32_MAX), unit ? unit->packed_size : 1);
}

/* Operand 0 is the pointer, operand `n` the layout, and the next the stride. `routines` is the offset of their table.
 */
static void transfer(struct front *f, const struct front_inst *in, uint32_t n, const struct front_type *type,
                     struct ir_node *cells, size_t routines)
{
    struct ir_builder *b = f->b;
    uint64_t layout = front_constant(f, front_literal(f, in, n));
    if (layout > SpvCooperativeMatrixLayoutColumnMajorKHR)
        front_unsupported(f, "only the row-major and column-major layouts are supported");
    struct front_pointer pointer = front_pointer(f, in, 0, type->element);
    front_require(f, front_is_memory(&pointer) && pointer.address.space != IR_SPACE_CONSTANT,
                  "the pointer is not to a storage buffer or to shared memory");

    struct ir_node *place[3]; /* base, limit, offset */
    front_pointer_flatten(f, &(struct front_value){.type = front_operand(f, in, 0)->type, .target = &pointer}, place);
    struct ir_node *args[] = {
        cells,
        place[0],
        pointer.address.flags & IR_UNBOUNDED ? ir_u64(b, UINT64_MAX) : place[1],
        place[2],
        stride_operand(f, in, n + 1),
    };
    size_t which = 2 * (size_t)element_of(type) + (layout == SpvCooperativeMatrixLayoutRowMajorKHR);
    ir_invoke(b, routine(f, type, routines + which * sizeof(tuff_matrix_transfer)), args, COUNT_OF(args));
}

void front_matrix_load(struct front *f, const struct front_inst *in, const struct front_pointer *result)
{
    transfer(f, in, 1, in->type, cells_at(f, result), offsetof(struct tuff_matrix_routines, load));
}

void front_matrix_store(struct front *f, const struct front_inst *in)
{
    const struct front_value *matrix = front_operand(f, in, 1);
    front_require(f, matrix->type->matrix_side, "%%%u is not a cooperative matrix", in->operands[1]);
    transfer(f, in, 2, matrix->type, cells_of(f, matrix), offsetof(struct tuff_matrix_routines, store));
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

void front_matrix_multiply(struct front *f, const struct front_inst *in, const struct front_pointer *result)
{
    static const uint32_t is_signed[] = {SpvCooperativeMatrixOperandsMatrixASignedComponentsKHRMask,
                                         SpvCooperativeMatrixOperandsMatrixBSignedComponentsKHRMask};
    const struct front_type *sum = in->type->element;
    uint32_t options = in->operand_count > 3 ? in->operands[3] : 0;
    uint64_t kinds = (uint64_t)sum_of(sum, options) << 16;
    struct ir_node *args[5];
    for (uint32_t n = 0; n < 3; n++) {
        const struct front_value *operand = front_operand(f, in, n);
        const struct front_type *type = operand->type;
        front_require(f, type->matrix_side == in->type->matrix_side && type->matrix_use == n,
                      "%%%u is not a matrix of the right size and use", in->operands[n]);
        if (n < 2)
            kinds |= (uint64_t)factor_of(f, type->element, sum, options & is_signed[n]) << (8 * n);
        else if (type->shape != in->type->shape)
            front_unsupported(f, "the accumulator and the result differ in type");
        args[1 + n] = cells_of(f, operand);
    }
    args[0] = cells_at(f, result);
    args[4] = ir_u64(f->b, kinds);
    ir_invoke(f->b, routine(f, in->type, offsetof(struct tuff_matrix_routines, multiply)), args, COUNT_OF(args));
}
