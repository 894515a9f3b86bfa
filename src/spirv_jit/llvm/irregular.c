/* Gathers and scatters: accesses whose lanes each have an address of their own. */
#include "spirv_jit/llvm/emit.h"

/* A pointer for each lane of a chunk of offsets from `base`, or of addresses if that is NULL. */
static void find_pointers(struct emitter *e, LLVMValueRef base, LLVMValueRef chunk, LLVMValueRef *pointers)
{
    /* Loading a lane is cheaper than extracting it, which LLVM would do unless the load is volatile. */
    LLVMTypeRef type = LLVMGetElementType(LLVMTypeOf(chunk));
    uint64_t bytes = LLVMGetIntTypeWidth(type) / 8;
    emit_write(e, chunk, e->addresses, 0);
    for (uint32_t lane = 0; lane < e->lanes; lane++) {
        LLVMValueRef own = emit_read(e, type, emit_at(e, e->addresses, lane * bytes), IR_VOLATILE);
        pointers[lane] = base ? emit_offset(e, base, LLVMBuildZExt(e->builder, own, emit_type(e, IR_I64), ""))
                              : emit_pointer(e, own);
    }
}

/* A chunk of one of the node's arguments, with `other` in the lanes outside the node's mask. */
static LLVMValueRef chunk_or(struct emitter *e, const struct ir_node *node, uint32_t arg, uint32_t chunk,
                             LLVMValueRef other)
{
    LLVMValueRef own = emit_chunk(e, node->args[arg], chunk);
    if (ir_equals(node->args[IR_MASK], 1))
        return own;
    return emit_select(e, emit_chunk(e, node->args[IR_MASK], chunk), own, emit_splat(e, other, e->lanes));
}

/* Lanes outside the mask get the frame. */
static void find_unbounded_pointers(struct emitter *e, const struct ir_node *node, uint32_t chunk,
                                    LLVMValueRef *pointers)
{
    uint32_t offset = node->args[IR_GATHER_OFFSET]->bits;
    LLVMValueRef frame = emit_frame(e, &(uint32_t){0}, offset + IR_MAX_PARTS * sizeof(uint32_t));
    frame = LLVMBuildPtrToInt(e->builder, frame, emit_type(e, IR_I64), "");
    find_pointers(e, NULL, chunk_or(e, node, IR_GATHER_BASE, chunk, frame), pointers);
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

static bool has_instruction_for(const struct emitter *e, enum ir_type type)
{
    return e->target->has_gather && ir_type_bytes(type) >= 4;
}

/* `max` is the highest offset. */
static LLVMValueRef gather_instruction(struct emitter *e, enum ir_type type, LLVMValueRef base, LLVMValueRef offsets,
                                       uint64_t max, LLVMValueRef mask)
{
    if (max > INT32_MAX) { /* the instruction's offsets are signed */
        base = emit_at(e, base, UINT64_C(1) << 31);
        offsets = LLVMBuildXor(e->builder, offsets, emit_like(offsets, UINT64_C(1) << 31), "");
    }
    LLVMValueRef pointers = emit_offset(e, base, offsets);
    LLVMTypeRef types[] = {emit_chunk_type(e, type), LLVMTypeOf(pointers)};
    LLVMValueRef args[] = {pointers, emit_to_i1(e, mask), LLVMConstNull(types[0])};
    return emit_intrinsic(e, "llvm.masked.gather", types, 2, args, 3);
}

LLVMValueRef emit_gather_from_frame(struct emitter *e, enum ir_type type, LLVMValueRef place, LLVMValueRef offsets)
{
    if (has_instruction_for(e, type))
        return gather_instruction(e, type, place, offsets, 0, LLVMConstAllOnes(emit_chunk_type(e, IR_BOOL)));
    LLVMValueRef pointers[MAX_CHUNK_LANES] = {0};
    find_pointers(e, place, offsets, pointers);
    return read_each(e, type, pointers);
}

void emit_gather_chunk(struct emitter *e, const struct ir_node *node, uint32_t chunk, LLVMValueRef *parts)
{
    const struct ir_node *offset = node->args[IR_GATHER_OFFSET];
    LLVMValueRef pointers[MAX_CHUNK_LANES] = {0};
    if (node->flags & IR_UNBOUNDED) {
        find_unbounded_pointers(e, node, chunk, pointers);
    } else {
        LLVMValueRef base = emit_pointer(e, emit_scalar(e, node->args[IR_GATHER_BASE]));
        if (node->access.count == 1 && has_instruction_for(e, node->type)) {
            parts[0] = gather_instruction(e, node->type, base, emit_chunk(e, offset, chunk), offset->max,
                                          emit_chunk(e, node->args[IR_MASK], chunk));
            return;
        }
        /* Lanes outside the mask read the base. */
        find_pointers(e, base, chunk_or(e, node, IR_GATHER_OFFSET, chunk, emit_int(e, IR_I32, 0)), pointers);
    }
    if (node->access.count == 1)
        parts[0] = read_each(e, node->type, pointers);
    else if (node->op == IR_GATHER_QUADS)
        emit_read_quads(e, pointers, parts);
    else
        emit_read_transposed(e, pointers, node->access.count, parts);
}

/* One of a scatter's arguments, with the value of the mask's first lane in those outside it. */
static struct vector repeating_first_lane(struct emitter *e, const struct ir_node *node, uint32_t arg)
{
    const struct ir_node *value = node->args[arg];
    struct vector vector = emit_vector(e, value);
    if (ir_equals(node->args[IR_MASK], 1) || !emit_varies(e, value))
        return vector;
    LLVMValueRef lane = emit_lowest_bit(e, emit_mask_bits(e, node->args[IR_MASK]));
    LLVMValueRef first = emit_read_lane(e, emit_spill(e, &(uint32_t){0}, &vector, value->type), value->type, lane);
    for (uint32_t c = 0; c < e->chunk_count; c++)
        vector.chunks[c] = chunk_or(e, node, arg, c, first);
    return vector;
}

/* Within a buffer, the lanes outside the mask repeat a store of one within it, so there is nothing to branch on. */
void emit_scatter(struct emitter *e, const struct ir_node *node)
{
    bool unbounded = node->flags & IR_UNBOUNDED;
    uint32_t count = node->access.count;
    LLVMValueRef base = unbounded ? NULL : emit_pointer(e, emit_scalar(e, node->args[IR_GATHER_BASE]));
    struct vector offsets = repeating_first_lane(e, node, IR_GATHER_OFFSET), values[IR_MAX_PARTS];
    for (uint32_t i = 0; i < count; i++)
        values[i] = unbounded ? emit_vector(e, node->args[IR_SCATTER_VALUES + i])
                              : repeating_first_lane(e, node, IR_SCATTER_VALUES + i);
    for (uint32_t c = 0; c < e->chunk_count; c++) {
        LLVMValueRef pointers[MAX_CHUNK_LANES] = {0}, parts[IR_MAX_PARTS] = {0};
        if (unbounded)
            find_unbounded_pointers(e, node, c, pointers);
        else
            find_pointers(e, base, offsets.chunks[c], pointers);
        for (uint32_t i = 0; i < count; i++)
            parts[i] = values[i].chunks[c];
        if (count > 1) {
            emit_write_transposed(e, pointers, count, parts);
            continue;
        }
        for (uint32_t lane = 0; lane < e->lanes; lane++)
            emit_write(e, emit_element(e, parts[0], lane), pointers[lane], 0);
    }
}
