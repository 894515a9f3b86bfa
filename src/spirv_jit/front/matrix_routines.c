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

/* A constant has no cells until it is copied. */
static const struct front_pointer *locals_of(struct front *f, const struct front_value *matrix)
{
    return (matrix->home->layout == FRONT_LOCALS ? matrix : front_snapshot(f, matrix))->home;
}

/* The bytes from one row or column to the next. Operand `n` counts in what the pointer points to, or in bytes. */
static struct ir_node *stride_operand(struct front *f, const struct front_inst *in, uint32_t n)
{
    const struct front_type *unit = front_operand(f, in, 0)->type->element;
    front_require(f, !unit || unit->scalar != IR_VOID, "the pointer is not to a scalar or a vector");
    struct ir_node *stride = ir_zext(f->b, IR_I64, front_scalar(f, in, n, FRONT_INT));
    return ir_op_imm(f->b, IR_MUL, ir_op_imm(f->b, IR_UMIN, stride, UINT32_MAX), unit ? unit->packed_size : 1);
}

/* Where a matrix is in memory. */
struct lines {
    struct front_pointer first;
    struct ir_node *base, *limit, *offset, *stride; /* as a tuff_matrix_transfer takes them */
    bool are_rows;
};

/* Operand 0 is the pointer, operand `n` the layout, and the next the stride. */
static struct lines lines_operands(struct front *f, const struct front_inst *in, uint32_t n,
                                   const struct front_type *component)
{
    uint64_t layout = front_constant(f, front_literal(f, in, n));
    if (layout > SpvCooperativeMatrixLayoutColumnMajorKHR)
        front_unsupported(f, "only the row-major and column-major layouts are supported");
    struct front_pointer first = front_pointer(f, in, 0, component);
    front_require(f, front_is_memory(&first) && first.address.space != IR_SPACE_CONSTANT,
                  "the pointer is not to a storage buffer or to shared memory");
    front_memory_operands(f, in, n + 2, &first);
    first.type = component;

    struct ir_node *flat[3];
    front_pointer_extent(f, &first, flat);
    return (struct lines){
        .first = first,
        .base = flat[0],
        .limit = first.address.flags & IR_UNBOUNDED ? ir_u64(f->b, UINT64_MAX) : flat[1],
        .offset = ir_zext(f->b, IR_I64, flat[2]),
        .stride = stride_operand(f, in, n + 1),
        .are_rows = layout == SpvCooperativeMatrixLayoutRowMajorKHR,
    };
}

/* The component in memory that an invocation holds as its `element`. */
static struct front_pointer component_at(struct front *f, const struct lines *lines, uint32_t side,
                                         struct ir_node *element)
{
    struct ir_builder *b = f->b;
    struct ir_node *cell = ir_add(b, ir_op_imm(b, IR_MUL, element, b->shader->info.subgroup_size), front_lane(f));
    struct ir_node *line = ir_zext(b, IR_I64, ir_op_imm(b, lines->are_rows ? IR_UREM : IR_UDIV, cell, side));
    struct ir_node *place = ir_zext(b, IR_I64, ir_op_imm(b, lines->are_rows ? IR_UDIV : IR_UREM, cell, side));
    struct front_pointer component = lines->first;
    struct ir_node *bytes =
        ir_add(b, ir_mul(b, line, lines->stride), ir_op_imm(b, IR_MUL, place, component.type->packed_size));
    if (component.address.flags & IR_UNBOUNDED) {
        front_advance(f, &component, bytes, 1);
    } else {
        component.address.limit = lines->limit;
        component.address.index =
            ir_trunc(b, IR_I32, ir_op_imm(b, IR_UMIN, ir_add(b, lines->offset, bytes), UINT32_MAX));
        component.address.stride = 1;
        component.address.offset = ir_u32(b, 0);
    }
    return component;
}

/* The checker sees only the IR's own accesses, so for it each invocation moves its elements one by one. */
static void transfer_elements(struct front *f, const struct lines *lines, const struct front_pointer *matrix,
                              bool stores)
{
    struct front_counter counter = front_count_begin(f, ir_u32(f->b, 0), ir_u32(f->b, matrix->type->length));
    struct front_pointer ends[2] = {*matrix, component_at(f, lines, matrix->type->matrix_side, counter.value)};
    front_step(f, &ends[0], counter.value);
    front_store(f, &ends[stores], front_load(f, &ends[!stores]));
    front_count_end(f, counter, 1);
}

static void transfer(struct front *f, const struct front_inst *in, const struct front_pointer *matrix, bool stores)
{
    const struct front_type *type = matrix->type;
    struct lines lines = lines_operands(f, in, 1 + stores, type->element);
    struct ir_node *args[] = {cells_at(f, matrix), lines.base, lines.limit, lines.offset, lines.stride};
    size_t table = stores ? offsetof(struct tuff_matrix_routines, store) : offsetof(struct tuff_matrix_routines, load);
    size_t which = 2 * (size_t)element_of(type) + lines.are_rows;
    if (f->job->request->options.checks) {
        ir_subgroup_barrier(f->b);
        transfer_elements(f, &lines, matrix, stores);
        ir_subgroup_barrier(f->b);
    } else {
        ir_invoke(f->b, routine(f, type, table + which * sizeof(tuff_matrix_transfer)), args, COUNT_OF(args));
    }
}

void front_matrix_load(struct front *f, const struct front_inst *in, const struct front_pointer *result)
{
    transfer(f, in, result, false);
}

void front_matrix_store(struct front *f, const struct front_inst *in)
{
    const struct front_value *matrix = front_operand(f, in, 1);
    front_require(f, matrix->type->matrix_side, "%%%u is not a cooperative matrix", in->operands[1]);
    transfer(f, in, locals_of(f, matrix), true);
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
        else if (type->canonical != in->type->canonical)
            front_unsupported(f, "the accumulator and the result differ in type");
        args[1 + n] = cells_at(f, locals_of(f, operand));
    }
    args[0] = cells_at(f, result);
    args[4] = ir_u64(f->b, kinds);
    ir_invoke(f->b, routine(f, in->type, offsetof(struct tuff_matrix_routines, multiply)), args, COUNT_OF(args));
}
