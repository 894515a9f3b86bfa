/* Constants, specialised. Operations on them go through the ordinary translation, and the builder folds them. */
#include <string.h>

#include "spirv_jit/front/module.h"

static void specialise(struct front *f, uint32_t id, uint64_t *bits)
{
    const struct front_decoration *decoration = front_decoration(f, id, SpvDecorationSpecId);
    const struct jit_request *request = f->job->request;
    if (!decoration)
        return;
    front_spend(f, request->specialization_count / 16);
    for (uint32_t i = 0; i < request->specialization_count; i++)
        if (request->specializations[i].id == decoration->operand)
            *bits = request->specializations[i].bits;
}

static void declare_bool(struct front *f, const struct front_inst *in)
{
    uint64_t bits = in->op == SpvOpConstantTrue || in->op == SpvOpSpecConstantTrue;
    if (in->op == SpvOpSpecConstantTrue || in->op == SpvOpSpecConstantFalse)
        specialise(f, in->result, &bits);
    front_define_scalar(f, in, ir_bool(f->b, bits != 0));
}

static void declare_number(struct front *f, const struct front_inst *in)
{
    front_require(f, in->type->kind == FRONT_INT || in->type->kind == FRONT_FLOAT, "the type is not a number");
    uint64_t bits = front_literal(f, in, 0);
    if (ir_type_bits(in->type->scalar) == 64)
        bits |= (uint64_t)front_literal(f, in, 1) << 32;
    if (in->op == SpvOpSpecConstant)
        specialise(f, in->result, &bits);
    front_define_scalar(f, in, ir_const(f->b, in->type->scalar, bits));
}

static void declare_size(struct front *f, const struct front_inst *in)
{
    front_require(f, in->type->kind == FRONT_INT, "the type is not an integer");
    uint32_t size = front_descriptor_size(f, front_type(f, front_literal(f, in, 0)));
    front_define_scalar(f, in, ir_const(f->b, in->type->scalar, size));
}

static void pack_nodes(struct front *f, const struct front_type *type, struct ir_node *const *nodes, uint8_t *bytes)
{
    front_spend(f, 1);
    if (!type->count)
        return;
    if (!front_is_composite(type)) {
        front_require(f, !type->has_handle && ir_is_const(*nodes), "a part is not a constant number");
        memcpy(bytes, &(*nodes)->bits, type->packed_size);
        return;
    }
    for (uint32_t i = 0; i < type->length; i++)
        pack_nodes(f, front_part_type(type, i), nodes + front_part_start(type, i), bytes + front_part_offset(type, i));
}

static void pack(struct front *f, const struct front_value *value, uint8_t *bytes)
{
    const struct front_pointer *home = value->home;
    if (!home) {
        pack_nodes(f, value->type, front_nodes(f, value), bytes);
    } else if (home->layout == FRONT_PACKED && home->address.base->op == IR_TABLE) {
        const uint8_t *table = f->b->shader->tables.items[home->address.base->bits].data;
        memcpy(bytes, table + home->address.offset->bits, value->type->packed_size);
    } else if (home->layout != FRONT_NODES) {
        front_unsupported(f, "an array of more than %d scalars is made by OpSpecConstantOp", FRONT_MAX_FLAT);
    }
}

static struct front_pointer table_pointer(struct front *f, const struct front_type *type, const uint8_t *bytes)
{
    front_spend(f, type->packed_size / 4); /* the builder keeps a copy, and so does the kernel */
    struct ir_address address = {
        .base = ir_table(f->b, bytes, type->packed_size),
        .limit = ir_u32(f->b, type->packed_size),
        .offset = ir_u32(f->b, 0),
        .space = IR_SPACE_CONSTANT,
        .flags = IR_SPECULATABLE,
    };
    return (struct front_pointer){.type = type, .layout = FRONT_PACKED, .address = address};
}

struct ir_node *front_look_up(struct front *f, const uint32_t *words, uint32_t count, struct ir_node *index)
{
    struct ir_builder *b = f->b;
    uint32_t step = count > 1 ? words[1] - words[0] : 0, even = 0;
    front_spend(f, count);
    while (even < count && words[even] == words[0] + even * step)
        even++;
    if (even == count)
        return ir_op_imm(b, IR_ADD, ir_op_imm(b, IR_MUL, index, step), words[0]);
    struct ir_address address = {
        .base = ir_table(b, words, count * sizeof *words),
        .limit = ir_u32(b, count * sizeof *words),
        .index = index,
        .stride = sizeof *words,
        .space = IR_SPACE_CONSTANT,
        .flags = IR_SPECULATABLE,
    };
    return ir_load(b, IR_I32, &address);
}

struct front_pointer front_constant_home(struct front *f, const struct front_value *constant)
{
    if (constant->home)
        return *constant->home;
    uint8_t *bytes = front_alloc(f, constant->type->packed_size, 1);
    pack(f, constant, bytes);
    return table_pointer(f, constant->type, bytes);
}

bool front_find_home(struct front *f, const struct front_value *value, struct front_pointer *home)
{
    if (value->home || value->origin) {
        *home = value->home ? *value->home : *value->origin;
        return true;
    }
    for (uint32_t i = 0; i < value->type->count; i++)
        if (!ir_is_const(value->nodes[i]))
            return false;
    *home = front_constant_home(f, value);
    return true;
}

static const struct front_value *big_composite(struct front *f, const struct front_inst *in, bool replicate)
{
    const struct front_type *type = in->type;
    front_require(f, type->count != UINT32_MAX, "type %%%u has no size", type->id);
    front_require(f, in->operand_count == (replicate ? 1 : type->length), "the number of parts is wrong");
    uint8_t *bytes = front_alloc(f, type->packed_size, 1);
    for (uint32_t i = 0; i < type->length; i++)
        pack(f, front_operand_in_place(f, in, replicate ? 0 : i, front_part_type(type, i)),
             bytes + front_part_offset(type, i));
    struct front_pointer home = table_pointer(f, type, bytes);
    return front_value_at(f, type, &home);
}

static void declare_composite(struct front *f, const struct front_inst *in, bool replicate)
{
    replicate |= in->type->matrix.rows != 0;
    front_define(f, in, front_is_big(in->type) ? big_composite(f, in, replicate) : front_construct(f, in, replicate));
}

static void declare_operation(struct front *f, const struct front_inst *in)
{
    struct front_inst operation = *in;
    operation.op = (SpvOp)front_literal(f, in, 0);
    operation.operands++;
    operation.operand_count--;
    bool is_composite = operation.op >= SpvOpVectorShuffle && operation.op <= SpvOpCompositeInsert;
    bool is_arithmetic = operation.op >= SpvOpConvertFToU && operation.op <= SpvOpNot;
    is_arithmetic |= operation.op == SpvOpCooperativeMatrixLengthKHR;
    front_require(f, (is_composite || is_arithmetic) && in->type->kind != FRONT_POINTER,
                  "%s is not an operation on constants", SpvOpToString(operation.op));
    front_instruction(f, &operation);
}

bool front_declare_constant(struct front *f, const struct front_inst *in)
{
    switch (in->op) {
    case SpvOpConstantTrue:
    case SpvOpConstantFalse:
    case SpvOpSpecConstantTrue:
    case SpvOpSpecConstantFalse: declare_bool(f, in); break;
    case SpvOpConstant:
    case SpvOpSpecConstant: declare_number(f, in); break;
    case SpvOpConstantComposite:
    case SpvOpSpecConstantComposite: declare_composite(f, in, false); break;
    case SpvOpConstantCompositeReplicateEXT:
    case SpvOpSpecConstantCompositeReplicateEXT: declare_composite(f, in, true); break;
    case SpvOpConstantNull:
    case SpvOpUndef: front_define(f, in, front_zero(f, in->type)); break;
    case SpvOpConstantSizeOfEXT: declare_size(f, in); break;
    case SpvOpSpecConstantOp: declare_operation(f, in); break;
    default: return false;
    }
    const struct front_decoration *builtin = front_decoration(f, in->result, SpvDecorationBuiltIn);
    if (builtin && builtin->operand == SpvBuiltInWorkgroupSize)
        f->module->workgroup_size = in->result;
    return true;
}
