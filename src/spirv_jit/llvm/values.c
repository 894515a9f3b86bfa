/* Types, constants, masks and plain memory: the pieces that the other files write with. */
#include <string.h>

#include "spirv_jit/llvm/emit.h"

LLVMTypeRef emit_type(const struct emitter *e, enum ir_type type)
{
    if (type == IR_F32)
        return LLVMFloatTypeInContext(e->context);
    return type == IR_F64 ? LLVMDoubleTypeInContext(e->context) : LLVMIntTypeInContext(e->context, ir_type_bits(type));
}

LLVMTypeRef emit_chunk_type(const struct emitter *e, enum ir_type type)
{
    return LLVMVectorType(emit_type(e, type == IR_BOOL && !e->target->has_mask_registers ? IR_I32 : type), e->lanes);
}

static bool is_vector(LLVMValueRef value)
{
    return LLVMGetTypeKind(LLVMTypeOf(value)) == LLVMVectorTypeKind;
}

LLVMValueRef emit_int(const struct emitter *e, enum ir_type type, uint64_t bits)
{
    return LLVMConstInt(LLVMIntTypeInContext(e->context, ir_type_bits(type)), bits & ir_type_mask(type), false);
}

LLVMValueRef emit_like(LLVMValueRef model, uint64_t bits)
{
    LLVMTypeRef type = LLVMTypeOf(model), element = is_vector(model) ? LLVMGetElementType(type) : type;
    LLVMValueRef lanes[TUFF_MAX_LANES];
    lanes[0] = LLVMConstInt(element, bits & low_bits(LLVMGetIntTypeWidth(element)), false);
    if (!is_vector(model))
        return lanes[0];
    for (unsigned i = 1; i < LLVMGetVectorSize(type); i++)
        lanes[i] = lanes[0];
    return LLVMConstVector(lanes, LLVMGetVectorSize(type));
}

LLVMValueRef emit_splat(struct emitter *e, LLVMValueRef scalar, uint32_t lanes)
{
    LLVMValueRef nothing = LLVMGetPoison(LLVMVectorType(LLVMTypeOf(scalar), lanes));
    LLVMValueRef first = LLVMBuildInsertElement(e->builder, nothing, scalar, emit_int(e, IR_I32, 0), "");
    return LLVMBuildShuffleVector(e->builder, first, nothing,
                                  LLVMConstNull(LLVMVectorType(emit_type(e, IR_I32), lanes)), "");
}

LLVMValueRef emit_element(struct emitter *e, LLVMValueRef chunk, uint32_t lane)
{
    return LLVMBuildExtractElement(e->builder, chunk, emit_int(e, IR_I32, lane), "");
}

LLVMValueRef emit_cast(struct emitter *e, LLVMValueRef value, LLVMTypeRef type)
{
    return LLVMBuildBitCast(e->builder, value, type, "");
}

LLVMBasicBlockRef emit_block(struct emitter *e, const char *name)
{
    return LLVMAppendBasicBlockInContext(e->context, e->function, name);
}

void emit_enter(struct emitter *e, LLVMBasicBlockRef block)
{
    LLVMMoveBasicBlockAfter(block, LLVMGetInsertBlock(e->builder));
    LLVMPositionBuilderAtEnd(e->builder, block);
}

void emit_branch(struct emitter *e, LLVMValueRef condition, LLVMBasicBlockRef yes, LLVMBasicBlockRef no, bool likely)
{
    LLVMValueRef branch = LLVMBuildCondBr(e->builder, condition, yes, no);
    if (!likely)
        return;
    LLVMMetadataRef weights[] = {LLVMMDStringInContext2(e->context, "branch_weights", strlen("branch_weights")),
                                 LLVMValueAsMetadata(emit_int(e, IR_I32, 100000)),
                                 LLVMValueAsMetadata(emit_int(e, IR_I32, 1))};
    LLVMSetMetadata(branch, LLVMGetMDKindIDInContext(e->context, "prof", strlen("prof")),
                    LLVMMetadataAsValue(e->context, LLVMMDNodeInContext2(e->context, weights, COUNT_OF(weights))));
}

void emit_fault(struct emitter *e, const struct ir_node *node, const char *complaint)
{
    job_fail(e->job, JIT_UNSUPPORTED, "internal error in the back end: a %s %s", ir_ops[node->op].name, complaint);
}

LLVMValueRef emit_intrinsic(struct emitter *e, const char *name, LLVMTypeRef *types, unsigned type_count,
                            LLVMValueRef *args, unsigned arg_count)
{
    unsigned id = LLVMLookupIntrinsicID(name, strlen(name));
    LLVMValueRef function = id ? LLVMGetIntrinsicDeclaration(e->module, id, types, type_count) : NULL;
    if (!function || LLVMCountParams(function) != arg_count)
        job_fail(e->job, JIT_UNSUPPORTED, "internal error: this LLVM's %s is not as expected", name);
    for (unsigned i = 0; i < arg_count; i++)
        args[i] = emit_cast(e, args[i], LLVMTypeOf(LLVMGetParam(function, i)));
    return LLVMBuildCall2(e->builder, LLVMGlobalGetValueType(function), function, args, arg_count, "");
}

bool emit_varies(const struct emitter *e, const struct ir_node *node)
{
    return !e->own_lane && ir_varies(node);
}

static LLVMValueRef table_address(struct emitter *e, const struct ir_node *node)
{
    if (!e->values[node->id]) {
        const struct ir_table *table = &e->shader->tables.items[node->bits];
        LLVMValueRef data = LLVMConstStringInContext2(e->context, table->data, table->size, true);
        LLVMValueRef global = LLVMAddGlobal(e->module, LLVMTypeOf(data), "table");
        LLVMSetInitializer(global, data);
        LLVMSetGlobalConstant(global, true);
        LLVMSetLinkage(global, LLVMPrivateLinkage);
        LLVMSetAlignment(global, 16);
        *emit_define(e, node, 1) = LLVMConstPtrToInt(global, emit_type(e, IR_I64));
    }
    return e->values[node->id][0];
}

static LLVMValueRef system_value(struct emitter *e, enum ir_system value)
{
    /* The parameters of tuff_kernel_entry. */
    static const unsigned parameters[IR_SYSTEM_COUNT] = {[IR_SYSTEM_SCRATCH] = 1,
                                                         [IR_SYSTEM_FIRST_X] = 2,
                                                         [IR_SYSTEM_COUNT_X] = 3,
                                                         [IR_SYSTEM_WORKGROUP_Y] = 4,
                                                         [IR_SYSTEM_WORKGROUP_Z] = 5};
    if (value == IR_SYSTEM_LANE)
        return e->own_lane;
    return value == IR_SYSTEM_ARGUMENTS ? e->arguments : LLVMGetParam(e->function, parameters[value]);
}

LLVMValueRef emit_scalar(struct emitter *e, const struct ir_node *node)
{
    if (emit_varies(e, node))
        emit_fault(e, node, "varies, but is wanted as a scalar");
    if (ir_is_const(node))
        return LLVMConstBitCast(emit_int(e, node->type, node->bits), emit_type(e, node->type));
    if (node->op == IR_SYSTEM)
        return system_value(e, node->bits);
    if (node->op == IR_TABLE)
        return table_address(e, node);
    return e->own_lane && e->own_values[node->id] ? e->own_values[node->id] : e->values[node->id][0];
}

LLVMValueRef emit_chunk(struct emitter *e, const struct ir_node *node, uint32_t chunk)
{
    if (ir_is_system(node, IR_SYSTEM_LANE)) {
        LLVMValueRef numbers[MAX_CHUNK_LANES];
        for (uint32_t i = 0; i < e->lanes; i++)
            numbers[i] = emit_int(e, IR_I32, chunk * e->lanes + i);
        return LLVMConstVector(numbers, e->lanes);
    }
    if (emit_varies(e, node))
        return e->values[node->id][chunk];
    LLVMValueRef scalar = emit_scalar(e, node);
    if (node->type == IR_BOOL)
        scalar = LLVMBuildSExt(e->builder, scalar, LLVMGetElementType(emit_chunk_type(e, IR_BOOL)), "");
    return emit_splat(e, scalar, e->lanes);
}

struct vector emit_vector(struct emitter *e, const struct ir_node *node)
{
    struct vector value = {0};
    for (uint32_t c = 0; c < e->chunk_count; c++)
        value.chunks[c] = c && !emit_varies(e, node) ? value.chunks[0] : emit_chunk(e, node, c);
    return value;
}

uint32_t emit_register_count(const struct emitter *e, const struct ir_node *value)
{
    return emit_varies(e, value) ? e->chunk_count : 1;
}

LLVMTypeRef emit_register_type(const struct emitter *e, const struct ir_node *value)
{
    return emit_varies(e, value) ? emit_chunk_type(e, value->type) : emit_type(e, value->type);
}

struct vector emit_passed(struct emitter *e, const struct ir_node *value, const struct ir_node *receiver)
{
    return emit_varies(e, receiver) ? emit_vector(e, value) : (struct vector){{emit_scalar(e, value)}};
}

LLVMValueRef *emit_define(struct emitter *e, const struct ir_node *node, uint32_t count)
{
    return e->values[node->id] = JOB_NEW(e->job, LLVMValueRef, count);
}

void emit_define_vector(struct emitter *e, const struct ir_node *node, const struct vector *value)
{
    LLVMValueRef *chunks = emit_define(e, node, e->chunk_count);
    for (uint32_t c = 0; c < e->chunk_count; c++)
        chunks[c] = value->chunks[c];
}

LLVMValueRef emit_to_i1(struct emitter *e, LLVMValueRef chunk)
{
    if (!is_vector(chunk) || e->target->has_mask_registers)
        return chunk;
    return LLVMBuildICmp(e->builder, LLVMIntSLT, chunk, LLVMConstNull(LLVMTypeOf(chunk)), "");
}

LLVMValueRef emit_from_i1(struct emitter *e, LLVMValueRef test)
{
    return is_vector(test) ? LLVMBuildSExt(e->builder, test, emit_chunk_type(e, IR_BOOL), "") : test;
}

/* LLVM takes `x > 0 ? x : 0` for a maximum, unless the choice is between integers. */
LLVMValueRef emit_select_by_i1(struct emitter *e, LLVMValueRef condition, LLVMValueRef yes, LLVMValueRef no)
{
    LLVMTypeRef type = LLVMTypeOf(yes), chosen = type;
    LLVMTypeKind kind = LLVMGetTypeKind(is_vector(yes) ? LLVMGetElementType(type) : type);
    if (e->target->maximum_keeps_signalling_nans && (kind == LLVMFloatTypeKind || kind == LLVMDoubleTypeKind)) {
        chosen = emit_type(e, kind == LLVMFloatTypeKind ? IR_I32 : IR_I64);
        chosen = is_vector(yes) ? LLVMVectorType(chosen, LLVMGetVectorSize(type)) : chosen;
    }
    yes = emit_cast(e, yes, chosen);
    return emit_cast(e, LLVMBuildSelect(e->builder, condition, yes, emit_cast(e, no, chosen), ""), type);
}

LLVMValueRef emit_select(struct emitter *e, LLVMValueRef condition, LLVMValueRef yes, LLVMValueRef no)
{
    return emit_select_by_i1(e, emit_to_i1(e, condition), yes, no);
}

static LLVMValueRef chunk_bits(struct emitter *e, LLVMValueRef chunk)
{
    return emit_cast(e, emit_to_i1(e, chunk), LLVMIntTypeInContext(e->context, e->lanes));
}

static LLVMValueRef test_lanes(struct emitter *e, const struct vector *lanes, bool all)
{
    LLVMValueRef merged = lanes->chunks[0];
    for (uint32_t c = 1; c < e->chunk_count; c++)
        merged = LLVMBuildBinOp(e->builder, all ? LLVMAnd : LLVMOr, merged, lanes->chunks[c], "");
    LLVMValueRef bits = chunk_bits(e, merged);
    return LLVMBuildICmp(e->builder, all ? LLVMIntEQ : LLVMIntNE, bits, emit_like(bits, all ? UINT64_MAX : 0), "");
}

LLVMValueRef emit_any(struct emitter *e, const struct vector *lanes)
{
    return test_lanes(e, lanes, false);
}

LLVMValueRef emit_all(struct emitter *e, const struct vector *lanes)
{
    return test_lanes(e, lanes, true);
}

LLVMValueRef emit_bits(struct emitter *e, const struct vector *lanes)
{
    LLVMValueRef bits = emit_int(e, IR_I64, 0);
    for (uint32_t c = 0; c < e->chunk_count; c++) {
        LLVMValueRef own = LLVMBuildZExt(e->builder, chunk_bits(e, lanes->chunks[c]), LLVMTypeOf(bits), "");
        bits = LLVMBuildOr(e->builder, bits, LLVMBuildShl(e->builder, own, emit_like(own, (uint64_t)c * e->lanes), ""),
                           "");
    }
    return bits;
}

LLVMValueRef emit_mask_bits(struct emitter *e, const struct ir_node *mask)
{
    struct vector lanes = emit_vector(e, mask);
    return emit_bits(e, &lanes);
}

LLVMValueRef emit_lowest_bit(struct emitter *e, LLVMValueRef bits)
{
    LLVMTypeRef type = LLVMTypeOf(bits);
    return emit_intrinsic(e, "llvm.cttz", &type, 1, (LLVMValueRef[]){bits, emit_int(e, IR_BOOL, 1)}, 2);
}

LLVMValueRef emit_pointer(struct emitter *e, LLVMValueRef address)
{
    return LLVMBuildIntToPtr(e->builder, address, e->pointer, "");
}

LLVMValueRef emit_offset(struct emitter *e, LLVMValueRef pointer, LLVMValueRef bytes)
{
    return LLVMBuildGEP2(e->builder, emit_type(e, IR_I8), pointer, &bytes, 1, "");
}

LLVMValueRef emit_at(struct emitter *e, LLVMValueRef pointer, uint64_t bytes)
{
    return bytes ? emit_offset(e, pointer, emit_int(e, IR_I64, bytes)) : pointer;
}

LLVMValueRef emit_read(struct emitter *e, LLVMTypeRef type, LLVMValueRef pointer, unsigned flags)
{
    LLVMValueRef load = LLVMBuildLoad2(e->builder, type, pointer, "");
    LLVMSetAlignment(load, 1);
    LLVMSetVolatile(load, (flags & IR_VOLATILE) != 0);
    return load;
}

void emit_write(struct emitter *e, LLVMValueRef value, LLVMValueRef pointer, unsigned flags)
{
    LLVMValueRef store = LLVMBuildStore(e->builder, value, pointer);
    LLVMSetAlignment(store, 1);
    LLVMSetVolatile(store, (flags & IR_VOLATILE) != 0);
}

LLVMValueRef emit_frame(struct emitter *e, uint32_t *used, uint32_t bytes)
{
    LLVMValueRef place = emit_at(e, e->frame, *used);
    *used += align_up(bytes, TUFF_SCRATCH_ALIGNMENT);
    e->frame_bytes = MAX(e->frame_bytes, *used);
    return place;
}

static enum ir_type spilled_type(enum ir_type type)
{
    return type == IR_BOOL ? IR_I32 : type;
}

LLVMValueRef emit_spill(struct emitter *e, uint32_t *used, const struct vector *value, enum ir_type type)
{
    uint32_t bytes = ir_type_bytes(spilled_type(type)) * e->lanes;
    LLVMValueRef place = emit_frame(e, used, bytes * e->chunk_count);
    for (uint32_t c = 0; c < e->chunk_count; c++) {
        LLVMValueRef chunk = value->chunks[c];
        if (type == IR_BOOL)
            chunk = LLVMBuildSExt(e->builder, chunk, emit_chunk_type(e, IR_I32), "");
        emit_write(e, chunk, emit_at(e, place, (uint64_t)c * bytes), 0);
    }
    return place;
}

struct vector emit_reload(struct emitter *e, LLVMValueRef place, enum ir_type type)
{
    struct vector value = {0};
    uint64_t bytes = (uint64_t)ir_type_bytes(spilled_type(type)) * e->lanes;
    for (uint32_t c = 0; c < e->chunk_count; c++) {
        LLVMValueRef chunk = emit_read(e, emit_chunk_type(e, spilled_type(type)), emit_at(e, place, c * bytes), 0);
        chunk = LLVMBuildFreeze(e->builder, chunk, ""); /* some lanes may never have been written */
        value.chunks[c] = type == IR_BOOL
                              ? emit_from_i1(e, LLVMBuildICmp(e->builder, LLVMIntNE, chunk, emit_like(chunk, 0), ""))
                              : chunk;
    }
    return value;
}

static LLVMValueRef emit_lane_place(struct emitter *e, LLVMValueRef place, enum ir_type type, LLVMValueRef lane)
{
    lane = LLVMBuildZExt(e->builder, lane, emit_type(e, IR_I64), "");
    return LLVMBuildGEP2(e->builder, emit_type(e, type), place, &lane, 1, "");
}

LLVMValueRef emit_read_lane(struct emitter *e, LLVMValueRef place, enum ir_type type, LLVMValueRef lane)
{
    enum ir_type stored = spilled_type(type);
    LLVMValueRef value = emit_read(e, emit_type(e, stored), emit_lane_place(e, place, stored, lane), 0);
    return type == IR_BOOL ? LLVMBuildICmp(e->builder, LLVMIntNE, value, emit_like(value, 0), "") : value;
}

void emit_write_lane(struct emitter *e, LLVMValueRef place, enum ir_type type, LLVMValueRef lane, LLVMValueRef value)
{
    if (type == IR_BOOL)
        value = LLVMBuildZExt(e->builder, value, emit_type(e, IR_I32), "");
    emit_write(e, value, emit_lane_place(e, place, spilled_type(type), lane), 0);
}
