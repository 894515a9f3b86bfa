/* Keeps LLVM's time in proportion to the kernel. Several of its optimisations take time that grows with the square of a
 * function's or a block's size, or faster. */
#include "spirv_jit/llvm/emit.h"

enum { NODES_PER_BLOCK = 256, MANY_LOOPS = 48 };

static LLVMBasicBlockRef go_on_in_new_block(struct emitter *e, const char *name)
{
    LLVMBasicBlockRef next = emit_block(e, name);
    LLVMBuildBr(e->builder, next);
    emit_enter(e, next);
    return next;
}

/* The optimiser joins the blocks again, so this is for the kernels that are too large for it. */
void emit_limit_block(struct emitter *e)
{
    if (++e->node_count % NODES_PER_BLOCK == 0)
        go_on_in_new_block(e, "more");
}

/* LLVM does not join a block to the one before if its address has been taken. */
void emit_lasting_block(struct emitter *e)
{
    LLVMBlockAddress(e->function, go_on_in_new_block(e, "further"));
}

uint64_t emit_instruction_count(const struct emitter *e)
{
    uint64_t count = 0;
    for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(e->function); block; block = LLVMGetNextBasicBlock(block))
        for (LLVMValueRef in = LLVMGetFirstInstruction(block); in; in = LLVMGetNextInstruction(in))
            count++;
    return count;
}

/* For each loop, LLVM reasons from the conditions of all branches on the way to it, and so about all loops before it.
 * It does not look into a frozen condition. */
void emit_hide_conditions(struct emitter *e)
{
    if (e->loop_count < MANY_LOOPS)
        return;
    for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(e->function); block; block = LLVMGetNextBasicBlock(block)) {
        LLVMValueRef branch = LLVMGetBasicBlockTerminator(block);
        if (!LLVMIsABranchInst(branch) || !LLVMIsConditional(branch))
            continue;
        LLVMPositionBuilderBefore(e->builder, branch);
        LLVMSetCondition(branch, LLVMBuildFreeze(e->builder, LLVMGetCondition(branch), ""));
    }
}
