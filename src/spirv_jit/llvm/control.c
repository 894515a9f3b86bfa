/* Control flow. Every condition is uniform by now, so constructs are branches, and their values phis. */
#include "spirv_jit/llvm/emit.h"

struct construct {
    LLVMBasicBlockRef head; /* of a loop */
    LLVMBasicBlockRef end;
};

/* A block that starts with phis for the parameters or the results. */
static LLVMBasicBlockRef block_receiving(struct emitter *e, const char *name, struct ir_node *const *receivers,
                                         uint32_t count)
{
    LLVMBasicBlockRef here = LLVMGetInsertBlock(e->builder), block = emit_block(e, name);
    LLVMPositionBuilderAtEnd(e->builder, block);
    for (uint32_t i = 0; i < count; i++) {
        const struct ir_node *value = receivers[i];
        if (!e->live[value->id])
            continue;
        LLVMTypeRef type = emit_register_type(e, value);
        LLVMValueRef *phis = emit_define(e, value, emit_register_count(e, value));
        for (uint32_t c = 0; c < emit_register_count(e, value); c++)
            phis[c] = LLVMBuildPhi(e->builder, type, "");
    }
    LLVMPositionBuilderAtEnd(e->builder, here);
    return block;
}

/* Goes to the block, and hands it the arguments of a loop or a jump. */
static void jump(struct emitter *e, const struct ir_node *node, struct ir_node *const *receivers, LLVMBasicBlockRef to)
{
    LLVMBasicBlockRef here = LLVMGetInsertBlock(e->builder);
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct ir_node *receiver = receivers[i];
        if (!e->live[receiver->id])
            continue;
        struct vector value = emit_passed(e, node->args[i], receiver);
        for (uint32_t c = 0; c < emit_register_count(e, receiver); c++)
            LLVMAddIncoming(e->values[receiver->id][c], &value.chunks[c], &here, 1);
    }
    LLVMBuildBr(e->builder, to);
}

static void emit_jump(struct emitter *e, const struct ir_node *node)
{
    const struct ir_node *target = node->target;
    if (node->op == IR_EXIT) {
        jump(e, node, target->region->results, e->constructs[target->id]->end);
        return;
    }
    if (target->flags & IR_STOPPABLE)
        emit_abandon_if_stopped(e);
    jump(e, node, target->region->parameters, e->constructs[target->id]->head);
}

static void emit_if(struct emitter *e, const struct ir_node *node)
{
    LLVMBasicBlockRef arms[] = {emit_block(e, "then"), emit_block(e, "else")};
    emit_branch(e, emit_scalar(e, node->args[0]), arms[0], arms[1], node->flags & IR_LIKELY);
    for (unsigned arm = 0; arm < 2; arm++) {
        emit_enter(e, arms[arm]);
        emit_list(e, &node->region->lists[arm]);
    }
}

static void emit_switch(struct emitter *e, const struct ir_node *node)
{
    uint32_t last = ir_list_count(node) - 1;
    LLVMBasicBlockRef otherwise = emit_block(e, "otherwise");
    LLVMValueRef branch = LLVMBuildSwitch(e->builder, emit_scalar(e, node->args[0]), otherwise, last);
    for (uint32_t arm = 0; arm <= last; arm++) {
        LLVMBasicBlockRef block = arm < last ? emit_block(e, "case") : otherwise;
        if (arm < last)
            LLVMAddCase(branch, emit_int(e, IR_I32, arm), block);
        emit_enter(e, block);
        emit_list(e, &node->region->lists[arm]);
    }
}

static void emit_construct(struct emitter *e, const struct ir_node *node)
{
    const struct ir_region *region = node->region;
    struct construct *construct = e->constructs[node->id] = JOB_NEW(e->job, struct construct, 1);
    construct->end = block_receiving(e, "end", region->results, region->result_count);
    if (node->op == IR_LOOP) {
        e->loop_count++;
        construct->head = block_receiving(e, "loop", region->parameters, node->arg_count);
        jump(e, node, region->parameters, construct->head);
        emit_enter(e, construct->head);
    }
    if (node->op == IR_IF)
        emit_if(e, node);
    else if (node->op == IR_SWITCH)
        emit_switch(e, node);
    else
        emit_list(e, &region->lists[0]);
    emit_enter(e, construct->end);
    if (!region->exit_count && node != e->owner)
        LLVMBuildUnreachable(e->builder);
}

/* One thread runs the workgroup in program order, so only other workgroups need a fence. */
static void emit_fence(struct emitter *e, const struct ir_node *node)
{
    if (node->op == IR_FENCE && node->bits == IR_SCOPE_DEVICE)
        LLVMBuildFence(e->builder, LLVMAtomicOrderingSequentiallyConsistent, false, "");
}

/* A function's results may be scalars or vectors, but each has the room of a vector. */
static void emit_part(struct emitter *e, const struct ir_node *node)
{
    uint32_t room = ir_is_call_result(node) ? e->chunk_count : emit_register_count(e, node);
    e->values[node->id] = e->values[node->args[0]->id] + node->bits * room;
}

static void emit_by_kind(struct emitter *e, const struct ir_node *node)
{
    if (ir_has(node, IR_PURE))
        emit_pure(e, node);
    else if (ir_has(node, IR_LOWERED))
        emit_access(e, node);
    else if (ir_has(node, IR_CROSS_LANE))
        emit_cross_lane(e, node);
    else if (ir_has(node, IR_JUMP))
        emit_jump(e, node);
    else if (ir_has(node, IR_CONSTRUCT))
        emit_construct(e, node);
    else
        emit_fault(e, node, "has no translation");
}

void emit_node(struct emitter *e, const struct ir_node *node)
{
    if (!e->live[node->id])
        return;
    e->job->source = node->source;
    emit_line(e, node->source);
    emit_limit_block(e);
    switch (node->op) {
    case IR_LANES: emit_lanes(e, node); break;
    case IR_MASKED_CALL: emit_call(e, node); break;
    case IR_CALL_FUNCTION: emit_function_call(e, node); break;
    case IR_INVOKE: emit_invoke(e, node); break;
    case IR_CLAIM: emit_claim(e, node); break;
    case IR_OWN_LANE: *emit_define(e, node, 1) = e->own_lane; break;
    case IR_PART: emit_part(e, node); break;
    case IR_PREFETCH: emit_asked_prefetch(e, node); break;
    case IR_FENCE:
    case IR_SUBGROUP_BARRIER: emit_fence(e, node); break;
    default: emit_by_kind(e, node);
    }
}
