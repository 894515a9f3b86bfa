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

/* The optimiser joins the blocks again, so this is for when it is left out. */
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

uint64_t emit_instruction_count(LLVMValueRef function)
{
    uint64_t count = 0;
    for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(function); block; block = LLVMGetNextBasicBlock(block))
        for (LLVMValueRef in = LLVMGetFirstInstruction(block); in; in = LLVMGetNextInstruction(in))
            count++;
    return count;
}

void emit_count_loops(struct emitter *e)
{
    if (e->loop_count >= MANY_LOOPS)
        JOB_PUSH(e->job, e->rich_in_loops) = e->function;
}

/* For each loop, LLVM reasons from the conditions of all branches on the way to it, and so about all loops before it.
 * It does not look into a frozen condition. */
static void hide_conditions(struct emitter *e, LLVMValueRef function)
{
    for (LLVMBasicBlockRef block = LLVMGetFirstBasicBlock(function); block; block = LLVMGetNextBasicBlock(block)) {
        LLVMValueRef branch = LLVMGetBasicBlockTerminator(block);
        if (!LLVMIsABranchInst(branch) || !LLVMIsConditional(branch))
            continue;
        LLVMPositionBuilderBefore(e->builder, branch);
        LLVMSetCondition(branch, LLVMBuildFreeze(e->builder, LLVMGetCondition(branch), ""));
    }
}

void emit_hide_conditions(struct emitter *e)
{
    for (uint32_t i = 0; i < e->rich_in_loops.count; i++)
        hide_conditions(e, e->rich_in_loops.items[i]);
}
