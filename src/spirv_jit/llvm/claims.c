/* What TUFF_VERIFY=claims adds to a kernel: the way out of a broken claim, and junk in the memory that it starts with.
 */
#include <stddef.h>

#include "spirv_jit/llvm/emit.h"

enum { JUNK_BYTE = 0x5b };

/* The one block that all claims go to when they break. */
struct breakage {
    LLVMBasicBlockRef block;
    LLVMValueRef claim, word; /* phis */
};

static void report_and_return(struct emitter *e, const struct breakage *breakage)
{
    uint32_t used = 0;
    LLVMValueRef launch = LLVMGetParam(e->function, 0);
    LLVMValueRef call = emit_frame(e, &used, sizeof(struct tuff_call)), in = emit_frame(e, &used, sizeof(uint32_t));
    emit_write(e, breakage->word, in, 0);
    emit_write(e, launch, emit_at(e, call, offsetof(struct tuff_call, context)), 0);
    emit_write(e, in, emit_at(e, call, offsetof(struct tuff_call, in)), 0);
    emit_write(e, emit_int(e, IR_I64, 1), emit_at(e, call, offsetof(struct tuff_call, mask)), 0);
    emit_write(e, emit_int(e, IR_I32, e->width), emit_at(e, call, offsetof(struct tuff_call, lanes)), 0);
    emit_write(e, breakage->claim, emit_at(e, call, offsetof(struct tuff_call, operation)), 0);
    LLVMValueRef services =
        emit_read(e, e->pointer, emit_at(e, emit_pointer(e, launch), offsetof(struct tuff_launch, services)), 0);
    LLVMValueRef place = emit_at(e, services, TUFF_SERVICE_BROKEN_CLAIM * sizeof(tuff_routine));
    emit_routine_call(e, emit_read(e, emit_type(e, IR_I64), place, 0), call);
    emit_abandon(e);
}

static struct breakage *create_breakage(struct emitter *e)
{
    struct breakage *breakage = JOB_NEW(e->job, struct breakage, 1);
    LLVMBasicBlockRef here = LLVMGetInsertBlock(e->builder);
    breakage->block = emit_block(e, "broken_claim");
    LLVMPositionBuilderAtEnd(e->builder, breakage->block);
    breakage->claim = LLVMBuildPhi(e->builder, emit_type(e, IR_I32), "");
    breakage->word = LLVMBuildPhi(e->builder, emit_type(e, IR_I32), "");
    report_and_return(e, breakage);
    LLVMPositionBuilderAtEnd(e->builder, here);
    return breakage;
}

void emit_claim(struct emitter *e, const struct ir_node *node)
{
    if (!e->breakage)
        e->breakage = create_breakage(e);
    LLVMBasicBlockRef here = LLVMGetInsertBlock(e->builder), holds = emit_block(e, "holds");
    LLVMAddIncoming(e->breakage->claim, (LLVMValueRef[]){emit_int(e, IR_I32, node->bits)}, &here, 1);
    LLVMAddIncoming(e->breakage->word, (LLVMValueRef[]){emit_int(e, IR_I32, node->source)}, &here, 1);
    emit_branch(e, emit_scalar(e, node->args[0]), holds, e->breakage->block, true);
    emit_enter(e, holds);
}

static void fill_with_junk(struct emitter *e, LLVMValueRef memory, LLVMValueRef bytes)
{
    LLVMBuildMemSet(e->builder, memory, emit_int(e, IR_I8, JUNK_BYTE), bytes, TUFF_SCRATCH_ALIGNMENT);
}

void emit_junk(struct emitter *e)
{
    LLVMPositionBuilderBefore(e->builder, LLVMGetNextInstruction(e->addresses));
    fill_with_junk(e, e->frame, emit_int(e, IR_I64, e->frame_bytes));
    if (e->owner != e->shader->root)
        return;
    LLVMValueRef resumes = LLVMBuildIsNull(e->builder, LLVMGetParam(e->function, 3), ""); /* a count of 0 */
    LLVMValueRef none = emit_int(e, IR_I64, 0), all = emit_int(e, IR_I64, e->shader->info.scratch_bytes);
    fill_with_junk(e, emit_pointer(e, LLVMGetParam(e->function, 1)),
                   LLVMBuildSelect(e->builder, resumes, none, all, ""));
}
