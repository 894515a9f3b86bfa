/* SPV_ARM_tensors. Each element is a plain load or store:
 *
 *   t[y, x]   =>   if (y < extents[0] && x < extents[1]) load(data[x] + y * strides[0])
 *
 * The innermost coordinate is the address's index, so that a row is seen to be contiguous. */
#include "spirv_jit/front/emit_notes.h"
#include "tuff/abi_tensor.h"

/* The elements that an instruction reads or writes. They follow each other along the innermost dimension. */
struct run {
    const struct front_type *element;
    uint32_t length;
    struct ir_address first;
    struct ir_node *starts_inside, *row_length;
};

static const struct front_value *tensor_operand(struct front *f, const struct front_inst *in)
{
    const struct front_value *tensor = front_operand(f, in, 0);
    front_require(f, tensor->type->kind == FRONT_TENSOR, "the operand is not a tensor");
    return tensor;
}

/* Element `axis` of the descriptor's array at `offset`. */
static struct ir_node *axis_field(struct front *f, const struct front_value *tensor, uint32_t offset, uint32_t axis)
{
    return front_descriptor_field(f, tensor->nodes[0], IR_I32, offset + (axis * sizeof(uint32_t)));
}

static struct ir_node *is_usable(struct front *f, const struct front_inst *in, const struct front_value *tensor)
{
    return f->checks ? front_check_tensor(f, in, tensor->nodes[0]) : ir_bool(f->b, true);
}

/* One that does not fit in a word lies outside any tensor, and stays there. */
static struct ir_node *coordinate_as_word(struct ir_builder *b, struct ir_node *coordinate)
{
    return ir_zext(b, IR_I32, coordinate->type == IR_I64 ? ir_op_imm(b, IR_UMIN, coordinate, UINT32_MAX) : coordinate);
}

static enum ir_type stored_type(const struct front_type *element)
{
    return element->kind == FRONT_BOOL ? IR_I8 : element->scalar;
}

/* `type` is that of the value that is read or written. */
static struct run locate(struct front *f, const struct front_inst *in, const struct front_type *type)
{
    struct ir_builder *b = f->b;
    const struct front_value *tensor = tensor_operand(f, in), *coordinates = front_operand(f, in, 1);
    struct run run = {type->kind == FRONT_ARRAY ? type->element : type, type->count};
    front_require(f, run.element->canonical == tensor->type->element->canonical,
                  "the value is not made of the tensor's elements");
    if (run.length > TUFF_TENSOR_MAX_RUN)
        front_unsupported(f, "it accesses more than %d elements", TUFF_TENSOR_MAX_RUN);
    front_require(f, coordinates->type->kind == FRONT_ARRAY && coordinates->type->element->kind == FRONT_INT,
                  "the coordinates are not an array of integers");
    uint32_t rank = coordinates->type->count;
    if (rank > TUFF_TENSOR_MAX_RANK)
        front_unsupported(f, "the tensor has more than %d dimensions", TUFF_TENSOR_MAX_RANK);

    run.starts_inside = is_usable(f, in, tensor);
    run.first = (struct ir_address){
        .base = front_descriptor_field(f, tensor->nodes[0], IR_I64, offsetof(struct tuff_tensor, data)),
        .limit = front_descriptor_field(f, tensor->nodes[0], IR_I32, offsetof(struct tuff_tensor, size)),
        .offset = ir_u32(b, 0),
        .stride = ir_type_bytes(stored_type(run.element)),
        .space = IR_SPACE_GLOBAL,
        .flags = tensor->flags & IR_VOLATILE,
    };
    for (uint32_t axis = 0; axis < rank; axis++) {
        struct ir_node *coordinate = coordinate_as_word(b, coordinates->nodes[axis]);
        struct ir_node *extent = axis_field(f, tensor, offsetof(struct tuff_tensor, extents), axis);
        run.starts_inside = ir_and(b, run.starts_inside, ir_ult(b, coordinate, extent));
        if (axis + 1 < rank) {
            struct ir_node *stride = axis_field(f, tensor, offsetof(struct tuff_tensor, strides), axis);
            run.first.offset = ir_add(b, run.first.offset, ir_mul(b, coordinate, stride));
        } else {
            run.first.index = coordinate;
            run.row_length = extent;
        }
    }
    return run;
}

/* Opens a branch that is taken if element `i` of the run is inside the tensor, and returns its address. */
static struct ir_address if_inside(struct ir_builder *b, const struct run *run, uint32_t i)
{
    struct ir_address address = run->first;
    address.index = ir_op_imm(b, IR_ADD, address.index, i);
    ir_if_begin(b, ir_and(b, run->starts_inside, ir_ult(b, address.index, run->row_length)));
    return address;
}

static uint32_t options_at(const struct front_inst *in, uint32_t n)
{
    return n < in->operand_count ? in->operands[n] : 0;
}

static void translate_read(struct front *f, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    struct run run = locate(f, in, in->type);
    uint32_t options = options_at(in, 2);
    if (options & SpvTensorOperandsMakeElementVisibleARMMask)
        run.first.flags |= IR_VOLATILE;
    struct ir_node *outside = options & SpvTensorOperandsOutOfBoundsValueARMMask
                                  ? front_operand_like(f, in, 3, run.element)->nodes[0]
                                  : ir_const(b, run.element->scalar, 0);
    struct front_value *result = front_result(f, in);
    for (uint32_t i = 0; i < run.length; i++) {
        struct ir_variable element = ir_variable(b, run.element->scalar);
        ir_set(b, element, outside);
        const struct ir_address address = if_inside(b, &run, i);
        struct ir_node *stored = ir_load(b, stored_type(run.element), &address);
        ir_set(b, element, run.element->kind == FRONT_BOOL ? ir_op_imm(b, IR_NE, stored, 0) : stored);
        ir_end(b);
        result->nodes[i] = ir_get(b, element);
    }
}

static void translate_write(struct front *f, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    const struct front_value *value = front_operand(f, in, 2);
    struct run run = locate(f, in, value->type);
    if (options_at(in, 3) & SpvTensorOperandsMakeElementAvailableARMMask)
        run.first.flags |= IR_VOLATILE;
    for (uint32_t i = 0; i < run.length; i++) {
        const struct ir_address address = if_inside(b, &run, i);
        ir_store(b, &address, run.element->kind == FRONT_BOOL ? ir_zext(b, IR_I8, value->nodes[i]) : value->nodes[i]);
        ir_end(b);
    }
}

static void translate_query(struct front *f, const struct front_inst *in)
{
    const struct front_value *tensor = tensor_operand(f, in);
    uint64_t axis = front_constant(f, front_literal(f, in, 1));
    front_require(f, axis < TUFF_TENSOR_MAX_RANK && in->type->kind == FRONT_INT,
                  "it does not ask for the size of a dimension as an integer");
    struct ir_node *extent = axis_field(f, tensor, offsetof(struct tuff_tensor, extents), (uint32_t)axis);
    extent = ir_select(f->b, is_usable(f, in, tensor), extent, ir_u32(f->b, 0));
    front_define_scalar(f, in, ir_zext(f->b, in->type->scalar, extent));
}

bool front_tensors(struct front *f, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpTensorReadARM: translate_read(f, in); return true;
    case SpvOpTensorWriteARM: translate_write(f, in); return true;
    case SpvOpTensorQuerySizeARM: translate_query(f, in); return true;
    default: return false;
    }
}
