/* The LANES construct: a scalar loop over the lanes of a mask. Vectors go through the frame. */
#include "spirv_jit/llvm/emit.h"

struct turns emit_turns_begin(struct emitter *e, const struct ir_node *mask)
{
    LLVMValueRef live = emit_mask_bits(e, mask);
    LLVMBasicBlockRef before = LLVMGetInsertBlock(e->builder);
    struct turns turns = {emit_block(e, "lane")};
    LLVMBuildBr(e->builder, turns.start);
    emit_enter(e, turns.start);
    turns.left = LLVMBuildPhi(e->builder, LLVMTypeOf(live), "");
    LLVMAddIncoming(turns.left, &live, &before, 1);
    turns.lane = emit_lowest_bit(e, turns.left);
    return turns;
}

void emit_turns_end(struct emitter *e, const struct turns *turns, LLVMValueRef left)
{
    LLVMBasicBlockRef here = LLVMGetInsertBlock(e->builder), done = emit_block(e, "lanes_done");
    LLVMAddIncoming(turns->left, &left, &here, 1);
    emit_branch(e, LLVMBuildICmp(e->builder, LLVMIntNE, left, emit_like(left, 0), ""), turns->start, done, false);
    emit_enter(e, done);
}

struct input {
    const struct ir_node *value;
    LLVMValueRef place;
};

struct inputs {
    struct emitter *e;
    JOB_ARRAY(struct input) list;
    uint32_t frame_used;
};

static void spill_inputs(struct ir_node *node, void *user)
{
    struct inputs *inputs = user;
    struct emitter *e = inputs->e;
    for (uint32_t i = 0; e->live[node->id] && i < node->arg_count; i++) {
        const struct ir_node *arg = node->args[i];
        if (ir_is_leaf(arg) || !emit_varies(e, arg) || !e->live[arg->id] || e->own_values[arg->id])
            continue;
        struct vector value = emit_vector(e, arg);
        e->own_values[arg->id] = emit_spill(e, &inputs->frame_used, &value, arg->type);
        JOB_PUSH(e->job, inputs->list) = (struct input){arg, e->own_values[arg->id]};
    }
}

/* Zero is within any range. */
static void zero_outside(struct emitter *e, const struct ir_node *mask, struct vector *value)
{
    if (ir_equals(mask, 1))
        return;
    LLVMValueRef zero = LLVMConstNull(LLVMTypeOf(value->chunks[0]));
    for (uint32_t c = 0; c < e->chunk_count; c++)
        value->chunks[c] = emit_select(e, emit_chunk(e, mask, c), value->chunks[c], zero);
}

void emit_lanes(struct emitter *e, const struct ir_node *node)
{
    const struct ir_region *region = node->region;
    const struct ir_list *body = &region->lists[0];
    struct inputs inputs = {e};
    ir_walk(body, spill_inputs, &inputs);
    LLVMValueRef *outputs = JOB_NEW(e->job, LLVMValueRef, region->result_count);
    for (uint32_t i = 0; i < region->result_count; i++)
        if (e->live[region->results[i]->id])
            outputs[i] = emit_frame(e, &inputs.frame_used, e->width * sizeof(uint64_t));

    struct turns turns = emit_turns_begin(e, node->args[IR_MASK]);
    e->own_lane = LLVMBuildTrunc(e->builder, turns.lane, emit_type(e, IR_I32), "");
    for (uint32_t i = 0; i < inputs.list.count; i++)
        e->own_values[inputs.list.items[i].value->id] =
            emit_read_lane(e, inputs.list.items[i].place, inputs.list.items[i].value->type, turns.lane);
    for (const struct ir_node *inner = body->first; inner != body->last; inner = inner->next)
        emit_node(e, inner);
    for (uint32_t i = 0; i < region->result_count; i++)
        if (outputs[i])
            emit_write_lane(e, outputs[i], region->results[i]->type, turns.lane, emit_scalar(e, body->last->args[i]));
    e->own_lane = NULL;
    emit_turns_end(e, &turns,
                   emit_binary(e, IR_AND, turns.left, emit_binary(e, IR_SUB, turns.left, emit_like(turns.left, 1))));

    for (uint32_t i = 0; i < inputs.list.count; i++)
        e->own_values[inputs.list.items[i].value->id] = NULL;
    for (uint32_t i = 0; i < region->result_count; i++) {
        if (!outputs[i])
            continue;
        struct vector value = emit_reload(e, outputs[i], region->results[i]->type);
        zero_outside(e, node->args[IR_MASK], &value);
        emit_define_vector(e, region->results[i], &value);
    }
}
