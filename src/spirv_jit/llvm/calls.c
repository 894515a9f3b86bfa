/* Calls of the driver's routines. Their arguments and results go through the frame. */
#include <stddef.h>

#include "spirv_jit/ir/builder.h"
#include "spirv_jit/llvm/emit.h"

struct call_site {
    const struct ir_node *node, *mask;
    struct ir_node *const *args; /* those of a CALL */
    LLVMValueRef call, out;      /* the struct tuff_call and its results, in the frame */
    uint32_t out_bytes;
};

void emit_routine_call(struct emitter *e, LLVMValueRef routine, LLVMValueRef call)
{
    LLVMBuildCall2(e->builder, LLVMFunctionType(LLVMVoidTypeInContext(e->context), &e->pointer, 1, false),
                   emit_pointer(e, routine), &call, 1, "");
}

static void call_once(struct emitter *e, const struct call_site *site, const LLVMValueRef *heads, LLVMValueRef mask)
{
    for (unsigned i = 0; i < 2; i++)
        emit_write(e, heads[IR_CALL_CONTEXT + i],
                   emit_at(e, site->call, offsetof(struct tuff_call, context) + i * sizeof(void *)), 0);
    emit_write(e, mask, emit_at(e, site->call, offsetof(struct tuff_call, mask)), 0);

    LLVMValueRef routine = heads[IR_CALL_ROUTINE];
    if (site->node->flags & IR_LIKELY) {
        emit_routine_call(e, routine, site->call);
        return;
    }
    LLVMBasicBlockRef real = emit_block(e, "call"), null = emit_block(e, "no_routine"), done = emit_block(e, "called");
    emit_branch(e, LLVMBuildICmp(e->builder, LLVMIntNE, routine, emit_like(routine, 0), ""), real, null, true);
    emit_enter(e, real);
    emit_routine_call(e, routine, site->call);
    LLVMBuildBr(e->builder, done);
    emit_enter(e, null);
    LLVMBuildMemSet(e->builder, site->out, emit_int(e, IR_I8, 0), emit_int(e, IR_I64, site->out_bytes),
                    TUFF_SCRATCH_ALIGNMENT);
    LLVMBuildBr(e->builder, done);
    emit_enter(e, done);
}

/* One call for each distinct routine and contexts. Returns where the merged results are. */
static LLVMValueRef call_in_turns(struct emitter *e, const struct call_site *site, uint32_t *used)
{
    LLVMValueRef places[IR_CALL_IN], heads[IR_CALL_IN], merged = emit_frame(e, used, site->out_bytes);
    struct vector values[IR_CALL_IN], alike = emit_vector(e, site->mask);
    for (unsigned i = 0; i < IR_CALL_IN; i++) {
        values[i] = emit_vector(e, site->args[i]);
        places[i] = emit_spill(e, used, &values[i], IR_I64);
    }
    struct turns turns = emit_turns_begin(e, site->mask);
    for (unsigned i = 0; i < IR_CALL_IN; i++) {
        heads[i] = emit_read_lane(e, places[i], IR_I64, turns.lane);
        for (uint32_t c = 0; emit_varies(e, site->args[i]) && c < e->chunk_count; c++) {
            LLVMValueRef equal =
                LLVMBuildICmp(e->builder, LLVMIntEQ, values[i].chunks[c], emit_splat(e, heads[i], e->lanes), "");
            alike.chunks[c] = emit_binary(e, IR_AND, alike.chunks[c], emit_from_i1(e, equal));
        }
    }
    LLVMValueRef served = emit_bits(e, &alike);
    call_once(e, site, heads, served);
    for (uint32_t at = 0, c = 0; at < site->out_bytes; at += e->lanes * 4, c = (c + 1) % e->chunk_count) {
        LLVMTypeRef type = emit_chunk_type(e, IR_I32);
        LLVMValueRef fresh = emit_read(e, type, emit_at(e, site->out, at), 0), place = emit_at(e, merged, at);
        emit_write(e, emit_select(e, alike.chunks[c], fresh, emit_read(e, type, place, 0)), place, 0);
    }
    emit_turns_end(e, &turns, emit_binary(e, IR_XOR, turns.left, served));
    return merged;
}

void emit_call(struct emitter *e, const struct ir_node *node)
{
    uint32_t used = 0, row = e->width * 4, in_count = node->arg_count - 1 - IR_CALL_IN;
    struct call_site site = {
        .node = node,
        .mask = node->args[IR_MASK],
        .args = node->args + 1,
        .call = emit_frame(e, &used, sizeof(struct tuff_call)),
        .out_bytes = node->call.result_count * row,
    };
    LLVMValueRef in = emit_frame(e, &used, in_count * row);
    site.out = emit_frame(e, &used, site.out_bytes);
    for (uint64_t i = 0; i < in_count; i++) {
        struct vector value = emit_vector(e, site.args[IR_CALL_IN + i]);
        for (uint64_t c = 0; c < e->chunk_count; c++)
            emit_write(e, value.chunks[c], emit_at(e, in, i * row + c * e->lanes * 4), 0);
    }
    emit_write(e, in, emit_at(e, site.call, offsetof(struct tuff_call, in)), 0);
    emit_write(e, site.out, emit_at(e, site.call, offsetof(struct tuff_call, out)), 0);
    emit_write(e, emit_int(e, IR_I32, e->width), emit_at(e, site.call, offsetof(struct tuff_call, lanes)), 0);
    emit_write(e, emit_int(e, IR_I32, node->call.operation),
               emit_at(e, site.call, offsetof(struct tuff_call, operation)), 0);

    LLVMValueRef results = site.out, heads[IR_CALL_IN];
    if (emit_varies(e, site.args[0]) || emit_varies(e, site.args[1]) || emit_varies(e, site.args[2])) {
        results = call_in_turns(e, &site, &used);
    } else {
        for (unsigned i = 0; i < IR_CALL_IN; i++)
            heads[i] = emit_scalar(e, site.args[i]);
        call_once(e, &site, heads, emit_mask_bits(e, site.mask));
    }
    LLVMValueRef *chunks = emit_define(e, node, node->call.result_count * e->chunk_count);
    for (uint64_t i = 0; i < (uint64_t)node->call.result_count * e->chunk_count; i++)
        chunks[i] = emit_read(e, emit_chunk_type(e, IR_I32), emit_at(e, results, i * e->lanes * 4), 0);
}

void emit_invoke(struct emitter *e, const struct ir_node *node)
{
    LLVMTypeRef types[IR_MAX_INVOKE_ARGS];
    LLVMValueRef args[IR_MAX_INVOKE_ARGS];
    uint32_t count = node->arg_count - 1;
    for (uint32_t i = 0; i < count; i++) {
        args[i] = emit_scalar(e, node->args[1 + i]);
        types[i] = LLVMTypeOf(args[i]);
    }
    LLVMBuildCall2(e->builder, LLVMFunctionType(LLVMVoidTypeInContext(e->context), types, count, false),
                   emit_pointer(e, emit_scalar(e, node->args[0])), args, count, "");
}
