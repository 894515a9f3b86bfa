/* Pointers: access chains in each layout, comparisons and conversions.
 *
 * What is known of a pointer (struct front_pointer) follows it through chains, copies and calls. Only one that goes
 * through a phi, a select or memory is reduced to nodes. */
#include "spirv_jit/front/module.h"

static bool is_unbounded(const struct front_pointer *pointer)
{
    return pointer->address.flags & IR_UNBOUNDED;
}

static struct ir_node *or_zero(struct front *f, struct ir_node *node)
{
    return node ? node : ir_u32(f->b, 0);
}

/* The bytes from the base. */
static struct ir_node *whole_offset(struct front *f, const struct ir_address *address)
{
    struct ir_node *scaled = ir_op_imm(f->b, IR_MUL, or_zero(f, address->index), address->stride);
    return ir_add(f->b, scaled, or_zero(f, address->offset));
}

static struct ir_node *byte_address(struct front *f, const struct front_pointer *pointer)
{
    if (pointer->layout == FRONT_CELLS) {
        struct ir_node *flat[3];
        front_cells_flatten(f, pointer, flat);
        return ir_op_imm(f->b, IR_MUL, ir_add(f->b, flat[0], ir_sext(f->b, IR_I64, flat[2])), sizeof(uint32_t));
    }
    front_require(f, front_is_memory(pointer), "a pointer of this storage class has no address");
    return ir_add(f->b, pointer->address.base, ir_zext(f->b, IR_I64, whole_offset(f, &pointer->address)));
}

void front_pointer_extent(struct front *f, const struct front_pointer *pointer, struct ir_node **out)
{
    const struct ir_address *address = &pointer->address;
    out[0] = address->base;
    out[1] = or_zero(f, address->limit);
    out[2] = whole_offset(f, address);
    if (address->index && address->stride > 0) {
        struct ir_node *is_past = ir_ult(f->b, ir_op_imm(f->b, IR_UDIV, out[1], address->stride), address->index);
        out[1] = ir_select(f->b, is_past, ir_u32(f->b, 0), out[1]);
    }
}

void front_pointer_flatten(struct front *f, const struct front_value *value, struct ir_node **out)
{
    const struct front_pointer *pointer = value->target;
    if (pointer->layout == FRONT_CELLS) {
        front_cells_flatten(f, pointer, out);
        return;
    }
    front_require(f, front_is_memory(pointer) && pointer->address.space != IR_SPACE_CONSTANT,
                  "a pointer to %s memory cannot be selected or stored", SpvStorageClassToString(value->type->storage));
    if (is_unbounded(pointer))
        front_unsupported(f, "a pointer into a buffer that is mapped by address cannot be selected or stored");
    front_pointer_extent(f, pointer, out);
}

static struct front_pointer unflatten(struct front *f, const struct front_value *value)
{
    if (front_is_private_pointer(value->type))
        return front_cells_unflatten(f, value);
    struct front_pointer pointer = {.type = value->type->element, .layout = FRONT_EXPLICIT};
    struct ir_address *address = &pointer.address;
    address->base = value->nodes[0];
    address->space = IR_SPACE_GLOBAL;
    if (front_is_physical(value->type)) {
        address->offset = ir_u32(f->b, 0);
        address->flags = IR_UNBOUNDED;
        return pointer;
    }
    address->limit = value->nodes[1];
    address->offset = value->nodes[2];
    if (value->type->storage == SpvStorageClassWorkgroup) {
        address->space = IR_SPACE_SHARED;
        pointer.layout = f->module->has_shared_blocks ? FRONT_EXPLICIT : FRONT_PACKED;
    } else if (f->module->has_coherent) {
        address->flags = IR_VOLATILE; /* it may point to that memory */
    }
    return pointer;
}

const struct front_value *front_pointer_value(struct front *f, const struct front_type *type,
                                              const struct front_pointer *target)
{
    front_require(f, type->kind == FRONT_POINTER, "the result is not a pointer");
    struct front_value *value =
        front_is_physical(type) ? front_value_create(f, type) : front_alloc(f, 1, sizeof(*value));
    struct front_pointer *copy = front_alloc(f, 1, sizeof(*copy));
    *copy = *target;
    value->type = type;
    value->target = copy;
    if (front_is_physical(type))
        value->nodes[0] = byte_address(f, target);
    return value;
}

void front_define_pointer(struct front *f, const struct front_inst *in, const struct front_pointer *pointer)
{
    front_define(f, in, front_pointer_value(f, in->type, pointer));
}

static void reinterpret(struct front *f, struct front_pointer *pointer, const struct front_type *type)
{
    bool is_alike = pointer->type && pointer->type->canonical == type->canonical;
    if (pointer->layout == FRONT_DESCRIPTORS && !pointer->type->has_handle) {
        const struct front_type *inner = front_innermost(type);
        if (inner == type || !(inner->is_block || inner->is_buffer_block))
            front_descriptor_open(f, pointer);
        is_alike = !type->has_handle;
    }
    front_require(f, is_alike || front_is_memory(pointer), "this memory cannot be seen as type %%%u", type->id);
    pointer->row_major &= is_alike;
    pointer->type = type;
}

struct front_pointer front_pointer(struct front *f, const struct front_inst *in, uint32_t n,
                                   const struct front_type *type)
{
    const struct front_value *value = front_operand(f, in, n);
    front_require(f, value->type->kind == FRONT_POINTER, "%%%u is not a pointer", in->operands[n]);
    struct front_pointer pointer = value->target ? *value->target : unflatten(f, value);
    if (!value->type->element && type)
        reinterpret(f, &pointer, type);
    else if (!pointer.type)
        pointer.type = value->type->element;
    return pointer;
}

/* An index too wide for 32 bits stays out of range. */
static struct ir_node *narrow(struct ir_builder *b, struct ir_node *index)
{
    return ir_sext(b, IR_I32, index->type == IR_I64 ? ir_op_imm(b, IR_UMIN, index, UINT32_MAX) : index);
}

void front_advance(struct front *f, struct front_pointer *pointer, struct ir_node *index, uint32_t stride)
{
    struct ir_builder *b = f->b;
    struct ir_address *address = &pointer->address;
    address->offset = or_zero(f, address->offset);
    if (is_unbounded(pointer)) {
        struct ir_node *bytes = ir_op_imm(b, IR_MUL, ir_sext(b, IR_I64, index), stride);
        if (ir_is_const(bytes) && ir_is_const(address->offset) && bytes->bits < INT32_MAX - address->offset->bits)
            address->offset = ir_op_imm(b, IR_ADD, address->offset, bytes->bits);
        else
            address->base = ir_add(b, address->base, bytes);
        return;
    }
    index = narrow(b, index);
    if (!ir_is_const(index) && !address->index) {
        address->index = index;
        address->stride = stride;
    } else if (ir_is_const(index) && index->bits * stride > UINT32_MAX) {
        address->limit = ir_u32(b, 0);
    } else {
        address->offset = ir_add(b, address->offset, ir_op_imm(b, IR_MUL, index, stride));
    }
}

/* With 64-bit indexing the base itself moves, and the limit becomes what is left of the buffer. The base never leaves
 * the buffer, since kernels may read just behind it. */
void front_advance_far(struct front *f, struct front_pointer *pointer, struct ir_node *count, uint32_t stride)
{
    struct ir_builder *b = f->b;
    struct ir_address *address = &pointer->address;
    const uint64_t reach = (UINT64_C(1) << 62) / MAX(stride, 1);
    count = ir_op_imm(b, IR_SMAX, ir_op_imm(b, IR_SMIN, count, reach), -reach);
    struct ir_node *from = ir_add(b, pointer->long_offset, ir_zext(b, IR_I64, whole_offset(f, address)));
    struct ir_node *to = ir_umin(b, ir_add(b, from, ir_op_imm(b, IR_MUL, count, stride)), pointer->long_limit);
    address->base = ir_add(b, address->base, ir_sub(b, to, pointer->long_offset));
    address->limit = ir_trunc(b, IR_I32, ir_op_imm(b, IR_UMIN, ir_sub(b, pointer->long_limit, to), UINT32_MAX));
    address->index = NULL;
    address->offset = ir_u32(b, 0);
    pointer->long_offset = to;
}

static uint32_t explicit_stride(struct front *f, const struct front_pointer *pointer)
{
    const struct front_type *type = pointer->type;
    if (type->kind == FRONT_ARRAY) {
        front_require(f, type->array_stride, "array type %%%u has no ArrayStride", type->id);
        return type->array_stride;
    }
    if (pointer->row_major == (type->kind == FRONT_MATRIX))
        return type->packed_alignment;
    front_require(f, pointer->matrix_stride || type->kind == FRONT_MATRIX, "a matrix has no MatrixStride");
    return pointer->matrix_stride ? pointer->matrix_stride : front_natural_stride(f, type, false);
}

static void step_to_member(struct front *f, struct front_pointer *pointer, struct ir_node *index)
{
    const struct front_type *type = pointer->type;
    front_require(f, ir_is_const(index) && index->bits < type->length, "the index names no member of struct %%%u",
                  type->id);
    const struct front_member *member = &type->members[index->bits];
    if (pointer->layout == FRONT_EXPLICIT) {
        front_require(f, member->has_offset, "member %u of struct %%%u has no Offset", (uint32_t)index->bits, type->id);
        front_advance(f, pointer, ir_u64(f->b, member->offset), 1);
        pointer->matrix_stride = member->matrix_stride;
        pointer->row_major = member->row_major;
        if (pointer->address.space == IR_SPACE_GLOBAL)
            pointer->address.flags |= member->flags;
    } else if (pointer->layout == FRONT_PACKED) {
        front_advance(f, pointer, ir_u32(f->b, member->packed_offset), 1);
    } else if (pointer->layout == FRONT_CELLS) {
        front_cells_advance(f, pointer, ir_u32(f->b, member->first_cell), 1);
    } else if (pointer->nodes) {
        pointer->nodes += member->first_scalar;
    } else {
        pointer->local += member->first_field;
    }
    pointer->type = member->type;
}

static void step_in_nodes(struct front *f, struct front_pointer *pointer, struct ir_node *index)
{
    uint32_t count = pointer->type->element->count;
    if (!pointer->nodes)
        return;
    struct ir_node **picked = front_alloc(f, count, sizeof(struct ir_node *));
    for (uint32_t i = 0; i < count; i++)
        picked[i] = front_pick(f, pointer->nodes + i, pointer->type->length, count, index);
    pointer->nodes = picked;
}

/* The index into a flattened array of arrays: `outer * length + inner`. Terms that could wrap are cut off far past the
 * end of any array. */
static struct ir_node *flat_index(struct ir_builder *b, struct ir_node *outer, uint32_t length, struct ir_node *inner)
{
    enum { FAR = 1 << 30 };
    if (ir_equals(outer, 0) || !length)
        return inner;
    struct ir_node *first = ir_op_imm(b, IR_MUL, ir_op_imm(b, IR_UMIN, outer, divide_up(FAR, length)), length);
    return ir_add(b, first, ir_op_imm(b, IR_UMIN, inner, FAR));
}

/* An index that would have left a copy must not reach what lies around the original. */
static struct ir_node *keep_inside(struct front *f, struct front_pointer *pointer, struct ir_node *index)
{
    uint32_t last = pointer->type->length - 1;
    pointer->outside = ir_or(f->b, pointer->outside, ir_not(f->b, ir_op_imm(f->b, IR_ULT, index, last + 1)));
    return ir_op_imm(f->b, IR_UMIN, index, last);
}

void front_step(struct front *f, struct front_pointer *pointer, struct ir_node *index)
{
    struct ir_builder *b = f->b;
    const struct front_type *type = pointer->type;
    front_spend(f, 1);
    front_require(f, front_is_composite(type), "type %%%u has no parts to index", type->id);
    if (type->kind == FRONT_STRUCT) {
        step_to_member(f, pointer, index);
        return;
    }
    if (pointer->outside)
        index = keep_inside(f, pointer, narrow(b, index));
    switch (pointer->layout) {
    case FRONT_CELLS: front_cells_advance(f, pointer, narrow(b, index), type->element->cell_count); break;
    case FRONT_EXPLICIT:
        if (pointer->long_limit && type->kind == FRONT_ARRAY && !type->length)
            front_advance_far(f, pointer, ir_zext(b, IR_I64, index), explicit_stride(f, pointer));
        else
            front_advance(f, pointer, index, explicit_stride(f, pointer));
        break;
    case FRONT_PACKED: front_advance(f, pointer, index, type->element->packed_size); break;
    case FRONT_NODES: step_in_nodes(f, pointer, index); break;
    case FRONT_LOCALS:
    case FRONT_DESCRIPTORS:
        pointer->address.index = flat_index(b, pointer->address.index, type->length, narrow(b, index));
    }
    pointer->type = type->element;
    if (pointer->layout == FRONT_DESCRIPTORS && pointer->type->kind == FRONT_STRUCT)
        front_descriptor_open(f, pointer);
}

struct front_pointer front_part(struct front *f, const struct front_pointer *pointer, uint32_t i)
{
    struct front_pointer part = *pointer;
    front_step(f, &part, ir_u32(f->b, i));
    return part;
}

/* The bytes between the target and the next of its kind. */
static uint32_t element_stride(const struct front_pointer *pointer, const struct front_type *pointer_type)
{
    if (pointer->layout == FRONT_EXPLICIT && pointer_type->array_stride)
        return pointer_type->array_stride;
    if (pointer->layout == FRONT_CELLS && pointer->type)
        return pointer->type->cell_count * sizeof(uint32_t);
    return pointer->type ? pointer->type->packed_size : 1;
}

/* The element may be negative, so it cannot be the address's index. */
static void step_sideways(struct front *f, struct front_pointer *pointer, struct ir_node *element, uint32_t stride)
{
    struct ir_builder *b = f->b;
    if (ir_equals(element, 0))
        return;
    if (pointer->layout == FRONT_CELLS) {
        struct ir_node *cells = ir_op_imm(b, IR_MUL, ir_sext(b, IR_I32, element), stride / sizeof(uint32_t));
        pointer->address.index = ir_add(b, pointer->address.index, cells);
        return;
    }
    front_require(f, front_is_memory(pointer), "a pointer of this storage class cannot move to another element");
    if (is_unbounded(pointer)) {
        front_advance(f, pointer, element, stride);
        return;
    }
    if (pointer->long_limit) {
        front_advance_far(f, pointer, ir_sext(b, IR_I64, element), stride);
        return;
    }
    struct ir_node *bytes = ir_op_imm(b, IR_MUL, ir_sext(b, IR_I32, element), stride);
    pointer->address.offset = ir_add(b, or_zero(f, pointer->address.offset), bytes);
}

/* Operand 0 is the type to see the pointer as, and operand 1 the pointer, which may be typed. */
static struct front_pointer untyped_base(struct front *f, const struct front_inst *in)
{
    struct front_pointer pointer = front_pointer(f, in, 1, NULL);
    reinterpret(f, &pointer, front_type(f, in->operands[0]));
    return pointer;
}

static void access_chain(struct front *f, const struct front_inst *in, bool is_untyped, bool has_element)
{
    uint32_t n = is_untyped;
    struct front_pointer pointer = is_untyped ? untyped_base(f, in) : front_pointer(f, in, 0, NULL);
    const struct front_type *base_type = front_id(f, in->operands[n])->kind == FRONT_ID_VARIABLE
                                             ? front_id(f, in->operands[n])->variable->pointer_type
                                             : front_operand(f, in, n)->type;
    front_require(f, pointer.type, "the base is an untyped pointer");
    front_require_alike(f, in->type, base_type);
    if (has_element)
        step_sideways(f, &pointer, front_scalar(f, in, ++n, FRONT_INT), element_stride(&pointer, base_type));

    while (++n < in->operand_count) {
        struct ir_node *index = front_scalar(f, in, n, FRONT_INT);
        /* Indices are signed, but a negative one is of no use here, and some compilers mean a narrow one unsigned. */
        if (index->type < IR_I32 && !front_operand(f, in, n)->type->is_signed)
            index = ir_zext(f->b, IR_I32, index);
        front_step(f, &pointer, index);
    }
    if (in->type->element)
        front_require_alike(f, pointer.type, in->type->element);
    front_define_pointer(f, in, &pointer);
}

static void define_integer(struct front *f, const struct front_inst *in, struct ir_node *value)
{
    front_require(f, in->type->kind == FRONT_INT, "the result is not an integer");
    front_define_scalar(f, in, ir_zext(f->b, in->type->scalar, value));
}

static void array_length(struct front *f, const struct front_inst *in, bool is_untyped)
{
    struct ir_builder *b = f->b;
    struct front_pointer pointer = is_untyped ? untyped_base(f, in) : front_pointer(f, in, 0, NULL);
    front_require(f,
                  pointer.layout == FRONT_EXPLICIT && !is_unbounded(&pointer) && pointer.type &&
                      pointer.type->kind == FRONT_STRUCT,
                  "the pointer is not to a buffer's struct");
    pointer = front_part(f, &pointer, front_literal(f, in, is_untyped ? 2 : 1));
    front_require(f, pointer.type->kind == FRONT_ARRAY, "the member is not an array");
    struct ir_node *start = whole_offset(f, &pointer.address), *end = pointer.address.limit;
    if (pointer.long_limit) {
        start = ir_add(b, pointer.long_offset, ir_zext(b, IR_I64, start));
        end = pointer.long_limit;
    }
    struct ir_node *bytes = ir_sub(b, ir_umax(b, end, start), start);
    define_integer(f, in, ir_op_imm(b, IR_UDIV, bytes, explicit_stride(f, &pointer)));
}

static void compare(struct front *f, const struct front_inst *in)
{
    struct ir_builder *b = f->b;
    struct front_pointer first = front_pointer(f, in, 0, NULL);
    struct front_pointer second = front_pointer(f, in, 1, NULL);
    struct ir_node *x = byte_address(f, &first);
    struct ir_node *y = byte_address(f, &second);
    if (in->op != SpvOpPtrDiff) {
        front_define_scalar(f, in, ir_op2(b, in->op == SpvOpPtrEqual ? IR_EQ : IR_NE, x, y));
        return;
    }
    const struct front_type *type = front_operand(f, in, 0)->type;
    first.type = type->element;
    define_integer(f, in, ir_op_imm(b, IR_SDIV, ir_sub(b, x, y), element_stride(&first, type)));
}

struct ir_node *front_join_address(struct front *f, const struct front_value *value)
{
    struct ir_builder *b = f->b;
    const struct front_type *type = value->type;
    if (front_is_physical(type))
        return value->nodes[0];
    unsigned bits = ir_type_bits(type->scalar);
    front_require(f, type->scalar_kind == FRONT_INT && type->count * bits <= 64, "the operand is not an address");
    struct ir_node *address = ir_u64(b, 0);
    for (uint32_t i = 0; i < type->count; i++)
        address = ir_or(b, address, ir_op_imm(b, IR_SHL, ir_zext(b, IR_I64, value->nodes[i]), (uint64_t)i * bits));
    return address;
}

static void convert(struct front *f, const struct front_inst *in)
{
    const struct front_value *value = front_operand(f, in, 0);
    const struct front_type *type = in->type;
    if (type->kind == FRONT_POINTER && !front_is_physical(type)) {
        struct front_pointer pointer = front_pointer(f, in, 0, NULL);
        front_require_alike(f, value->type, type);
        if (type->element)
            reinterpret(f, &pointer, type->element);
        front_define_pointer(f, in, &pointer);
        return;
    }
    struct ir_node *address = front_join_address(f, value);
    if (front_is_physical(type)) {
        front_result(f, in)->nodes[0] = address;
        return;
    }
    unsigned bits = ir_type_bits(type->scalar);
    front_require(f, type->scalar_kind == FRONT_INT && type->count * bits <= 64, "the result is not an address");
    struct front_value *result = front_result(f, in);
    for (uint32_t i = 0; i < type->count; i++)
        result->nodes[i] = ir_zext(f->b, type->scalar, ir_op_imm(f->b, IR_USHR, address, (uint64_t)i * bits));
}

bool front_pointers(struct front *f, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpAccessChain:
    case SpvOpInBoundsAccessChain: access_chain(f, in, false, false); return true;
    case SpvOpPtrAccessChain:
    case SpvOpInBoundsPtrAccessChain: access_chain(f, in, false, true); return true;
    case SpvOpUntypedAccessChainKHR:
    case SpvOpUntypedInBoundsAccessChainKHR: access_chain(f, in, true, false); return true;
    case SpvOpUntypedPtrAccessChainKHR:
    case SpvOpUntypedInBoundsPtrAccessChainKHR: access_chain(f, in, true, true); return true;
    case SpvOpArrayLength:
    case SpvOpUntypedArrayLengthKHR: array_length(f, in, in->op == SpvOpUntypedArrayLengthKHR); return true;
    case SpvOpBufferPointerEXT: front_buffer_pointer(f, in); return true;
    case SpvOpPtrEqual:
    case SpvOpPtrNotEqual:
    case SpvOpPtrDiff: compare(f, in); return true;
    case SpvOpBitcast:
        if (in->type->kind != FRONT_POINTER && front_operand(f, in, 0)->type->kind != FRONT_POINTER)
            return false;
        /* fall through */
    case SpvOpConvertPtrToU:
    case SpvOpConvertUToPtr: convert(f, in); return true;
    default: return false;
    }
}
