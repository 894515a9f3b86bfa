/* Gathers and scatters: accesses whose lanes each have an address of their own. */
#include "spirv_jit/llvm/emit.h"

static void read_pointers(struct emitter *e, LLVMValueRef base, LLVMValueRef chunk, LLVMValueRef *pointers)
{
    /* Loading a lane is cheaper than extracting it, which LLVM would do unless the load is volatile. */
    LLVMTypeRef type = LLVMGetElementType(LLVMTypeOf(chunk));
    uint64_t bytes = LLVMGetIntTypeWidth(type) / 8;
    LLVMValueRef place = e->addresses;
    emit_write(e, chunk, place, 0);
    for (uint32_t lane = 0; lane < e->lanes; lane++) {
        LLVMValueRef own = emit_read(e, type, emit_at(e, place, lane * bytes), IR_VOLATILE);
        pointers[lane] = base ? emit_offset(e, base, LLVMBuildZExt(e->builder, own, emit_type(e, IR_I64), ""))
                              : emit_pointer(e, own);
    }
}

/* Of an IR_UNBOUNDED access, whose offset is a constant. Dead lanes get the frame. */
static void find_unbounded(struct emitter *e, const struct ir_node *node, uint32_t chunk, LLVMValueRef *pointers)
{
    uint32_t offset = node->args[IR_OFFSET]->bits;
    LLVMValueRef addresses = emit_chunk(e, node->args[IR_BASE], chunk);
    if (!e->mask.full) {
        LLVMValueRef frame = emit_frame(e, &(uint32_t){0}, offset + 16);
        frame = LLVMBuildPtrToInt(e->builder, frame, emit_type(e, IR_I64), "");
        addresses = emit_select(e, e->mask.lanes.chunks[chunk], addresses, emit_splat(e, frame, e->lanes));
    }
    read_pointers(e, NULL, addresses, pointers);
    for (uint32_t lane = 0; lane < e->lanes; lane++)
        pointers[lane] = emit_at(e, pointers[lane], offset);
}

static LLVMValueRef read_each(struct emitter *e, enum ir_type type, const LLVMValueRef *pointers)
{
    struct pick picks[MAX_CHUNK_LANES];
    for (uint32_t lane = 0; lane < e->lanes; lane++)
        picks[lane] = (struct pick){emit_read(e, emit_type(e, type), pointers[lane], 0)};
    return emit_picks(e, picks, e->lanes);
}

LLVMValueRef emit_gather(struct emitter *e, enum ir_type type, LLVMValueRef base, LLVMValueRef offsets, uint64_t max)
{
    if (!e->target->has_gather || ir_type_bytes(type) < 4) {
        LLVMValueRef pointers[MAX_CHUNK_LANES] = {0};
        read_pointers(e, base, offsets, pointers);
        return read_each(e, type, pointers);
    }
    if (max > INT32_MAX) { /* the instruction's offsets are signed */
        base = emit_at(e, base, UINT64_C(1) << 31);
        offsets = LLVMBuildXor(e->builder, offsets, emit_like(offsets, UINT64_C(1) << 31), "");
    }
    LLVMValueRef pointers = emit_offset(e, base, offsets);
    LLVMTypeRef types[] = {emit_chunk_type(e, type), LLVMTypeOf(pointers)};
    LLVMValueRef all = LLVMConstAllOnes(LLVMVectorType(emit_type(e, IR_BOOL), e->lanes));
    return emit_intrinsic(e, "llvm.masked.gather", types, 2, (LLVMValueRef[]){pointers, all, LLVMConstNull(types[0])},
                          3);
}

void emit_gather_chunk(struct emitter *e, const struct ir_node *node, uint32_t chunk, LLVMValueRef *parts)
{
    const struct ir_node *offset = node->args[IR_OFFSET];
    LLVMValueRef pointers[MAX_CHUNK_LANES] = {0};
    if (node->flags & IR_UNBOUNDED) {
        find_unbounded(e, node, chunk, pointers);
    } else {
        LLVMValueRef base = emit_pointer(e, emit_scalar(e, node->args[IR_BASE]));
        if (node->access.count == 1) {
            parts[0] = emit_gather(e, node->type, base, emit_chunk(e, offset, chunk), offset->max);
            return;
        }
        read_pointers(e, base, emit_chunk(e, offset, chunk), pointers);
    }
    if (node->access.count == 1)
        parts[0] = read_each(e, node->type, pointers);
    else
        emit_read_across(e, pointers, node->access.count, parts);
}

/* With the first live lane's value in each dead lane. */
static struct vector fill_dead_lanes(struct emitter *e, const struct ir_node *node)
{
    struct vector value = emit_vector(e, node);
    if (e->mask.full || !emit_varies(e, node))
        return value;
    LLVMValueRef first = emit_splat(e, emit_scalar(e, node), e->lanes);
    for (uint32_t c = 0; c < e->chunk_count; c++)
        value.chunks[c] = emit_select(e, e->mask.lanes.chunks[c], value.chunks[c], first);
    return value;
}

/* Within a buffer, dead lanes repeat a live one's store, so that there is nothing to branch on. */
void emit_scatter(struct emitter *e, const struct ir_node *node)
{
    bool unbounded = node->flags & IR_UNBOUNDED;
    LLVMValueRef base = unbounded ? NULL : emit_pointer(e, emit_scalar(e, node->args[IR_BASE]));
    struct vector offsets = fill_dead_lanes(e, node->args[IR_OFFSET]), values[4];
    for (uint32_t i = 0; i < node->access.count; i++)
        values[i] = (unbounded ? emit_vector : fill_dead_lanes)(e, node->args[IR_VALUE + i]);
    for (uint32_t c = 0; c < e->chunk_count; c++) {
        LLVMValueRef pointers[MAX_CHUNK_LANES] = {0}, parts[4] = {0};
        if (unbounded)
            find_unbounded(e, node, c, pointers);
        else
            read_pointers(e, base, offsets.chunks[c], pointers);
        for (uint32_t i = 0; i < node->access.count; i++)
            parts[i] = values[i].chunks[c];
        if (node->access.count > 1)
            emit_write_across(e, pointers, node->access.count, parts);
        for (uint32_t lane = 0; node->access.count == 1 && lane < e->lanes; lane++)
            emit_write(e, emit_element(e, parts[0], lane), pointers[lane], 0);
    }
}
