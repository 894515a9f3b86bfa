/* The kernel: the shader's functions, and a tuff_kernel_entry around its root. */
#include <stddef.h>
#include <string.h>

#include "spirv_jit/ir/rewrite.h"
#include "spirv_jit/llvm/emit.h"

static void add_attribute(struct emitter *e, const char *name, const char *value)
{
    unsigned kind = value ? 0 : LLVMGetEnumAttributeKindForName(name, strlen(name));
    LLVMAddAttributeAtIndex(e->function, LLVMAttributeFunctionIndex,
                            value ? LLVMCreateStringAttribute(e->context, name, strlen(name), value, strlen(value))
                                  : LLVMCreateEnumAttribute(e->context, kind, 0));
}

static void begin_function(struct emitter *e)
{
    e->function = e->values[e->owner->id][0];
    e->frame_bytes = e->node_count = e->loop_count = 0;
    e->breakage = NULL;
    emit_lines_enter(e);
    add_attribute(e, "nounwind", NULL);
    add_attribute(e, "null_pointer_is_valid", NULL); /* or the way to an access at address 0 would lead nowhere */
    add_attribute(e, "probe-stack", "inline-asm");
    add_attribute(e, "warn-stack-size", "0"); /* the warning is how we learn the size */

    LLVMPositionBuilderAtEnd(e->builder, emit_block(e, "entry"));
    e->frame = LLVMBuildArrayAlloca(e->builder, emit_type(e, IR_I8), emit_int(e, IR_I32, 1), "frame");
    LLVMSetAlignment(e->frame, TUFF_SCRATCH_ALIGNMENT);
    e->addresses = LLVMBuildAlloca(e->builder, emit_chunk_type(e, IR_I64), "addresses");
    LLVMValueRef launch = emit_pointer(e, LLVMGetParam(e->function, 0));
    e->arguments = emit_read(e, emit_type(e, IR_I64), emit_at(e, launch, offsetof(struct tuff_launch, arguments)), 0);
    if (e->job->request->options.stoppable)
        e->stop = emit_read(e, e->pointer, emit_at(e, launch, offsetof(struct tuff_launch, stop)), 0);
}

static void emit_function(struct emitter *e, const struct ir_node *function)
{
    e->owner = function;
    begin_function(e);
    emit_take_parameters(e);
    emit_node(e, function);
    emit_return(e);
    if (job_verifies(e->job, JIT_VERIFY_CLAIMS))
        emit_junk(e);
    emit_count_loops(e);
    LLVMSetOperand(e->frame, 0, emit_int(e, IR_I32, MAX(e->frame_bytes, 1)));
}

void emit_kernel(struct emitter *e)
{
    const struct ir_shader *shader = e->shader;
    bool *used;
    ir_find_live(shader, &e->live, &used);
    e->target = e->job->target;
    e->width = shader->info.gang_width;
    e->lanes = MIN(e->width, e->target->lanes);
    e->chunk_count = e->width / e->lanes;
    e->pointer = LLVMPointerTypeInContext(e->context, 0);
    e->values = JOB_NEW(e->job, LLVMValueRef *, shader->node_count);
    e->own_values = JOB_NEW(e->job, LLVMValueRef, shader->node_count);
    e->constructs = JOB_NEW(e->job, struct construct *, shader->node_count);
    e->end_chunk = e->chunk_count;
    emit_find_uses(e);
    emit_find_streams(e);

    emit_lines_begin(e);
    /* The entry comes first in the code, so that its symbol can span all of it. */
    ir_for_each_reverse (function, shader->root->list)
        if (e->live[function->id])
            *emit_define(e, function, 1) = emit_declare_function(e, function);
    ir_for_each (function, shader->root->list)
        if (e->live[function->id])
            emit_function(e, function);
    emit_lines_end(e);
}
