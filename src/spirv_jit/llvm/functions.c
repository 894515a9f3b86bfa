/* How functions are called. Arguments go as LLVM sees fit, and results through the caller's frame.
 *
 * Behind the kernel's own parameters a function takes the place for its results, and then its live parameters. It
 * returns whether the kernel is to go on, which it is not once a claim has broken. */
#include <stdio.h>

#include "spirv_jit/llvm/backend.h"
#include "spirv_jit/llvm/emit.h"

enum { RESULTS_PARAMETER = KERNEL_PARAMETERS, FIRST_OWN_PARAMETER };
enum { RESULT_BYTES_PER_BLOCK = 2048 }; /* LLVM compares each access of a block with each other */

static uint32_t most_parameters(const struct emitter *e, const struct ir_node *function)
{
    return FIRST_OWN_PARAMETER + function->region->parameter_count * e->chunk_count;
}

LLVMValueRef emit_declare_function(struct emitter *e, const struct ir_node *function)
{
    LLVMTypeRef *types = JOB_NEW(e->job, LLVMTypeRef, most_parameters(e, function));
    uint32_t count = 0;
    for (; count < KERNEL_PARAMETERS; count++)
        types[count] = emit_type(e, count < 2 ? IR_I64 : IR_I32);
    if (function == e->shader->root) {
        LLVMTypeRef type = LLVMFunctionType(LLVMVoidTypeInContext(e->context), types, count, false);
        return LLVMAddFunction(e->module, BACKEND_ENTRY_NAME, type);
    }

    types[count++] = e->pointer;
    for (uint32_t i = 0; i < function->region->parameter_count; i++) {
        const struct ir_node *parameter = function->region->parameters[i];
        for (uint32_t c = 0; e->live[parameter->id] && c < emit_register_count(e, parameter); c++)
            types[count++] = emit_register_type(e, parameter);
    }
    char name[32];
    snprintf(name, sizeof name, BACKEND_FUNCTION_PREFIX "%u", function->id);
    LLVMValueRef declared =
        LLVMAddFunction(e->module, name, LLVMFunctionType(emit_type(e, IR_BOOL), types, count, false));
    LLVMSetLinkage(declared, LLVMInternalLinkage);
    return declared;
}

void emit_take_parameters(struct emitter *e)
{
    const struct ir_region *region = e->owner->region;
    for (uint32_t i = 0, next = FIRST_OWN_PARAMETER; i < region->parameter_count; i++) {
        const struct ir_node *parameter = region->parameters[i];
        if (!e->live[parameter->id])
            continue;
        LLVMValueRef *registers = emit_define(e, parameter, emit_register_count(e, parameter));
        for (uint32_t c = 0; c < emit_register_count(e, parameter); c++)
            registers[c] = LLVMGetParam(e->function, next++);
    }
}

/* Each register of each live result takes the next place. */
static LLVMValueRef next_place(struct emitter *e, LLVMValueRef results, const struct ir_node *result, uint32_t *used)
{
    uint32_t bytes = emit_varies(e, result) ? e->lanes * MAX(ir_type_bytes(result->type), 4) : sizeof(uint64_t);
    uint32_t start = align_up(*used, MIN(bytes, TUFF_SCRATCH_ALIGNMENT));
    if (start && start % RESULT_BYTES_PER_BLOCK == 0)
        emit_lasting_block(e);
    *used = start + bytes;
    return emit_at(e, results, start);
}

static void build_return(struct emitter *e, bool goes_on)
{
    if (e->owner == e->shader->root)
        LLVMBuildRetVoid(e->builder);
    else
        LLVMBuildRet(e->builder, emit_int(e, IR_BOOL, goes_on));
}

void emit_return(struct emitter *e)
{
    const struct ir_region *region = e->owner->region;
    for (uint32_t i = 0, used = 0; i < region->result_count; i++) {
        const struct ir_node *result = region->results[i];
        for (uint32_t c = 0; e->live[result->id] && c < emit_register_count(e, result); c++)
            emit_write(e, e->values[result->id][c],
                       next_place(e, LLVMGetParam(e->function, RESULTS_PARAMETER), result, &used), 0);
    }
    build_return(e, true);
}

void emit_abandon(struct emitter *e)
{
    build_return(e, false);
}

static void abandon_unless(struct emitter *e, LLVMValueRef goes_on)
{
    LLVMBasicBlockRef going = emit_block(e, "going"), stopped = emit_block(e, "stopped");
    emit_branch(e, goes_on, going, stopped, true);
    emit_enter(e, stopped);
    emit_abandon(e);
    emit_enter(e, going);
}

void emit_abandon_if_stopped(struct emitter *e)
{
    abandon_unless(e, LLVMBuildIsNull(e->builder, emit_read(e, emit_type(e, IR_I8), e->stop, IR_VOLATILE), ""));
}

static void take_results(struct emitter *e, const struct ir_node *call)
{
    const struct ir_region *region = call->target->region;
    LLVMValueRef *registers = emit_define(e, call, region->result_count * e->chunk_count);
    uint32_t used = 0;
    for (uint32_t i = 0; i < region->result_count; i++) {
        const struct ir_node *result = region->results[i];
        for (uint32_t c = 0; e->live[result->id] && c < emit_register_count(e, result); c++)
            registers[i * e->chunk_count + c] =
                emit_read(e, emit_register_type(e, result), next_place(e, e->frame, result, &used), 0);
    }
    e->frame_bytes = MAX(e->frame_bytes, used);
}

void emit_function_call(struct emitter *e, const struct ir_node *call)
{
    const struct ir_node *function = call->target;
    LLVMValueRef *args = JOB_NEW(e->job, LLVMValueRef, most_parameters(e, function));
    uint32_t count = 0;
    for (; count < KERNEL_PARAMETERS; count++)
        args[count] = LLVMGetParam(e->function, count);
    args[count++] = e->frame;
    for (uint32_t i = 0; i < call->arg_count; i++) {
        const struct ir_node *parameter = function->region->parameters[i];
        if (!e->live[parameter->id])
            continue;
        struct vector value = emit_passed(e, call->args[i], parameter);
        for (uint32_t c = 0; c < emit_register_count(e, parameter); c++)
            args[count++] = value.chunks[c];
    }
    LLVMValueRef callee = e->values[function->id][0];
    LLVMValueRef goes_on = LLVMBuildCall2(e->builder, LLVMGlobalGetValueType(callee), callee, args, count, "");
    /* Calls that multiply can run for ever without a loop, so each tests for the stop too. */
    if (e->stop)
        emit_abandon_if_stopped(e);
    if (job_verifies(e->job, JIT_VERIFY_CLAIMS))
        abandon_unless(e, goes_on);
    take_results(e, call);
}
