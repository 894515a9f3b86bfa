/* Control flow. Where the lanes agree it is branches. Where they don't, those that leave a construct add themselves and
 * their results to the target's variables, and the code goes on at the innermost place where other lanes wait. */
#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/llvm/emit.h"

struct construct {
    LLVMBasicBlockRef end;
    LLVMBasicBlockRef resume; /* where lanes wait: the end, or the second arm of an if */
    LLVMBasicBlockRef head;   /* of a loop */
    LLVMValueRef *arrived;    /* variables with the mask of the lanes that have reached the end; NULL if all will */
    LLVMValueRef *mask;       /* a loop's phis, if lanes can leave it */
    LLVMValueRef **results;   /* variables */
    bool anyone_arrived;      /* an exit has been emitted */
};

static uint32_t pieces(const struct emitter *e, const struct ir_node *value)
{
    return emit_varies(e, value) ? e->chunk_count : 1;
}

static LLVMTypeRef piece_type(const struct emitter *e, const struct ir_node *value)
{
    return emit_varies(e, value) ? emit_chunk_type(e, value->type) : emit_type(e, value->type);
}

static struct vector passed(struct emitter *e, const struct ir_node *value, const struct ir_node *receiver)
{
    return emit_varies(e, receiver) ? emit_vector(e, value) : (struct vector){{emit_scalar(e, value)}};
}

static LLVMValueRef *zeroed_variables(struct emitter *e, LLVMTypeRef type, uint32_t count)
{
    LLVMValueRef *variables = JOB_NEW(e->job, LLVMValueRef, count);
    for (uint32_t i = 0; i < count; i++) {
        variables[i] = emit_variable(e, type);
        LLVMBuildStore(e->builder, LLVMConstNull(type), variables[i]);
    }
    return variables;
}

static LLVMValueRef value_of(struct emitter *e, LLVMValueRef variable)
{
    return LLVMBuildLoad2(e->builder, LLVMGetAllocatedType(variable), variable, "");
}

static bool may_repeat(const struct ir_node *exit)
{
    return construct_depth(ir_loop_around(exit)) >= construct_depth(exit->target);
}

static void arrive(struct emitter *e, const struct ir_node *exit)
{
    struct construct *target = e->constructs[exit->target->id];
    bool joins_others = e->divergence[exit->id].varying && (target->anyone_arrived || may_repeat(exit));
    target->anyone_arrived = true;
    for (uint32_t c = 0; target->arrived && c < e->chunk_count; c++)
        LLVMBuildStore(e->builder, emit_binary(e, IR_OR, value_of(e, target->arrived[c]), e->mask.lanes.chunks[c]),
                       target->arrived[c]);
    for (uint32_t i = 0; i < exit->arg_count; i++) {
        const struct ir_node *result = exit->target->region->results[i];
        if (!e->live[result->id])
            continue;
        struct vector value = passed(e, exit->args[i], result);
        for (uint32_t c = 0; c < pieces(e, result); c++) {
            if (joins_others)
                value.chunks[c] =
                    emit_select(e, e->mask.lanes.chunks[c], value.chunks[c], value_of(e, target->results[i][c]));
            LLVMBuildStore(e->builder, value.chunks[c], target->results[i][c]);
        }
    }
}

static void emit_exit(struct emitter *e, const struct ir_node *exit)
{
    const struct divergence *d = &e->divergence[exit->id];
    arrive(e, exit);
    LLVMBuildBr(e->builder, d->varying ? e->constructs[d->waiting->id]->resume : e->constructs[exit->target->id]->end);
}

static void add_incoming(struct emitter *e, LLVMValueRef *phis, struct vector *value, uint32_t count)
{
    LLVMBasicBlockRef here = LLVMGetInsertBlock(e->builder);
    for (uint32_t c = 0; c < count; c++)
        LLVMAddIncoming(phis[c], &value->chunks[c], &here, 1);
}

/* Jumps to the loop's head, with the arguments of the loop or of its REPEAT. */
static void go_round(struct emitter *e, const struct ir_node *loop, const struct ir_node *from)
{
    const struct construct *construct = e->constructs[loop->id];
    for (uint32_t i = 0; i < loop->arg_count; i++) {
        const struct ir_node *parameter = loop->region->parameters[i];
        if (!e->live[parameter->id])
            continue;
        struct vector value = passed(e, from->args[i], parameter);
        add_incoming(e, e->values[parameter->id], &value, pieces(e, parameter));
    }
    if (construct->mask)
        add_incoming(e, construct->mask, &e->mask.lanes, e->chunk_count);
    LLVMBuildBr(e->builder, construct->head);
}

static void emit_loop(struct emitter *e, const struct ir_node *node, struct construct *construct)
{
    LLVMBasicBlockRef before = LLVMGetInsertBlock(e->builder);
    e->loop_count++;
    construct->head = emit_block(e, "loop");
    emit_enter(e, construct->head);
    for (uint32_t i = 0; i < node->arg_count; i++) {
        const struct ir_node *parameter = node->region->parameters[i];
        LLVMValueRef *phis = emit_define(e, parameter, pieces(e, parameter));
        for (uint32_t c = 0; e->live[parameter->id] && c < pieces(e, parameter); c++)
            phis[c] = LLVMBuildPhi(e->builder, piece_type(e, parameter), "");
    }
    struct mask within = e->mask;
    if (e->divergence[node->id].varying || e->divergence[node->id].leak) {
        construct->mask = JOB_NEW(e->job, LLVMValueRef, e->chunk_count);
        for (uint32_t c = 0; c < e->chunk_count; c++)
            within.lanes.chunks[c] = construct->mask[c] = LLVMBuildPhi(e->builder, emit_chunk_type(e, IR_BOOL), "");
        within.full = false;
    }
    LLVMPositionBuilderAtEnd(e->builder, before);
    go_round(e, node, node);
    LLVMPositionBuilderAtEnd(e->builder, construct->head);
    e->mask = within;
    emit_list(e, &node->region->lists[0]);
}

static void emit_uniform_if(struct emitter *e, const struct ir_node *node)
{
    LLVMValueRef condition = emit_scalar(e, node->args[0]);
    if (LLVMIsAConstantInt(condition)) {
        emit_list(e, &node->region->lists[!LLVMConstIntGetZExtValue(condition)]);
        return;
    }
    struct mask entry = e->mask;
    LLVMBasicBlockRef arms[] = {emit_block(e, "then"), emit_block(e, "else")};
    emit_branch(e, condition, arms[0], arms[1], node->flags & IR_LIKELY);
    for (unsigned arm = 0; arm < 2; arm++) {
        e->mask = entry;
        emit_enter(e, arms[arm]);
        emit_list(e, &node->region->lists[arm]);
    }
}

static const struct ir_node *first_live(const struct emitter *e, const struct ir_list *list)
{
    const struct ir_node *node = list->first;
    while (!e->live[node->id])
        node = node->next;
    return node;
}

static void emit_varying_if(struct emitter *e, const struct ir_node *node, struct construct *construct)
{
    struct vector masks[] = {emit_live_and(e, node->args[0], false), emit_live_and(e, node->args[0], true)};
    for (unsigned arm = 0; arm < 2; arm++) {
        const struct ir_node *first = first_live(e, &node->region->lists[arm]);
        e->mask = (struct mask){masks[arm]};
        if (first->op == IR_EXIT) { /* cheaper than a test whether any lane takes it */
            arrive(e, first);
            continue;
        }
        LLVMBasicBlockRef body = emit_block(e, arm ? "else" : "then");
        construct->resume = emit_block(e, "resume");
        emit_branch(e, LLVMBuildNot(e->builder, emit_any(e, &masks[arm]), ""), construct->resume, body,
                    arm && (node->flags & IR_LIKELY));
        emit_enter(e, body);
        emit_list(e, &node->region->lists[arm]);
        emit_enter(e, construct->resume);
    }
    LLVMBuildBr(e->builder, construct->end);
}

/* Goes on with the lanes that have arrived. */
static void emit_end(struct emitter *e, const struct ir_node *node, const struct construct *construct)
{
    const struct divergence *d = &e->divergence[node->id];
    emit_enter(e, construct->end);
    for (uint32_t c = 0; construct->arrived && c < e->chunk_count; c++) {
        e->mask.lanes.chunks[c] = value_of(e, construct->arrived[c]);
        e->mask.full = false;
    }
    if (d->varying && d->leak) {
        const struct ir_node *waiting = construct_inner(d->waiting, d->leak);
        LLVMBasicBlockRef some = emit_block(e, "arrived");
        emit_branch(e, emit_any(e, &e->mask.lanes), some, e->constructs[waiting->id]->resume, false);
        emit_enter(e, some);
    }
    for (uint32_t i = 0; i < node->region->result_count; i++) {
        const struct ir_node *result = node->region->results[i];
        LLVMValueRef *values = emit_define(e, result, pieces(e, result));
        for (uint32_t c = 0; e->live[result->id] && c < pieces(e, result); c++)
            values[c] = value_of(e, construct->results[i][c]);
    }
    if (!node->region->exit_count && node != e->shader->root)
        LLVMBuildUnreachable(e->builder);
}

static void emit_construct(struct emitter *e, const struct ir_node *node)
{
    const struct ir_region *region = node->region;
    struct construct *construct = e->constructs[node->id] = JOB_NEW(e->job, struct construct, 1);
    construct->end = construct->resume = emit_block(e, "end");
    if (e->divergence[node->id].leak)
        construct->arrived = zeroed_variables(e, emit_chunk_type(e, IR_BOOL), e->chunk_count);
    construct->results = JOB_NEW(e->job, LLVMValueRef *, region->result_count);
    for (uint32_t i = 0; i < region->result_count; i++)
        if (e->live[region->results[i]->id])
            construct->results[i] =
                zeroed_variables(e, piece_type(e, region->results[i]), pieces(e, region->results[i]));

    struct mask entry = e->mask;
    if (node->op == IR_LOOP)
        emit_loop(e, node, construct);
    else if (node->op == IR_BLOCK)
        emit_list(e, &region->lists[0]);
    else if (emit_varies(e, node->args[0]))
        emit_varying_if(e, node, construct);
    else
        emit_uniform_if(e, node);
    e->mask = entry;
    emit_end(e, node, construct);
}

void emit_node(struct emitter *e, const struct ir_node *node)
{
    if (!e->live[node->id])
        return;
    e->job->source = node->source;
    emit_line(e, node->source);
    emit_limit_block(e);
    switch (node->op) {
    case IR_EXIT: emit_exit(e, node); break;
    case IR_REPEAT:
        emit_stop_test(e, node->target);
        go_round(e, node->target, node);
        break;
    case IR_LANES: emit_lanes(e, node); break;
    case IR_CALL: emit_call(e, node); break;
    case IR_INVOKE: emit_invoke(e, node); break;
    case IR_OWN_LANE: *emit_define(e, node, 1) = e->own_lane; break;
    case IR_PART: e->values[node->id] = e->values[node->args[0]->id] + node->bits * pieces(e, node); break;
    case IR_FENCE:
    case IR_SUBGROUP_BARRIER:
        /* One thread runs the workgroup in program order, so only other workgroups need a fence. */
        if (node->bits == IR_SCOPE_DEVICE)
            LLVMBuildFence(e->builder, LLVMAtomicOrderingSequentiallyConsistent, false, "");
        break;
    default:
        (ir_has(node, IR_CONSTRUCT)    ? emit_construct
         : ir_has(node, IR_ACCESSES)   ? emit_access
         : ir_has(node, IR_CROSS_LANE) ? emit_cross_lane
                                       : emit_pure)(e, node);
    }
}
