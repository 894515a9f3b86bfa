/* What takes lanes in turn: the LANES construct, and calls of the driver's routines. Vectors go through the frame. */
#include <stddef.h>

#include "spirv_jit/ir/builder.h"
#include "spirv_jit/llvm/emit.h"

struct turns {
    LLVMBasicBlockRef start;
    LLVMValueRef left; /* the bits of the lanes that have not had theirs */
    LLVMValueRef lane; /* the lowest of them */
};

static struct turns turns_begin(struct emitter *e)
{
    LLVMValueRef live = emit_bits(e, &e->mask.lanes);
    LLVMBasicBlockRef before = LLVMGetInsertBlock(e->builder);
    struct turns turns = {emit_block(e, "lane")};
    LLVMBuildBr(e->builder, turns.start);
    emit_enter(e, turns.start);
    turns.left = LLVMBuildPhi(e->builder, LLVMTypeOf(live), "");
    LLVMAddIncoming(turns.left, &live, &before, 1);
    turns.lane = emit_lowest_bit(e, turns.left);
    return turns;
}

static void turns_end(struct emitter *e, const struct turns *turns, LLVMValueRef left)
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

    struct turns turns = turns_begin(e);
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
    turns_end(e, &turns,
              emit_binary(e, IR_AND, turns.left, emit_binary(e, IR_SUB, turns.left, emit_like(turns.left, 1))));

    for (uint32_t i = 0; i < inputs.list.count; i++)
        e->own_values[inputs.list.items[i].value->id] = NULL;
    for (uint32_t i = 0; i < region->result_count; i++) {
        if (!outputs[i])
            continue;
        struct vector value = emit_reload(e, outputs[i], region->results[i]->type);
        for (uint32_t c = 0; !e->mask.full && c < e->chunk_count; c++) /* zero is within any range */
            value.chunks[c] =
                emit_select(e, e->mask.lanes.chunks[c], value.chunks[c], LLVMConstNull(LLVMTypeOf(value.chunks[c])));
        emit_define_vector(e, region->results[i], &value);
    }
}

struct call_site {
    const struct ir_node *node;
    LLVMValueRef call, out; /* the struct tuff_call and its results, in the frame */
    uint32_t out_bytes;
};

static void call_routine(struct emitter *e, LLVMValueRef routine, LLVMValueRef argument)
{
    LLVMBuildCall2(e->builder, LLVMFunctionType(LLVMVoidTypeInContext(e->context), &e->pointer, 1, false),
                   emit_pointer(e, routine), &argument, 1, "");
}

static void call_once(struct emitter *e, const struct call_site *site, const LLVMValueRef *heads, LLVMValueRef mask)
{
    for (unsigned i = 0; i < 2; i++)
        emit_write(e, heads[IR_CALL_CONTEXT + i],
                   emit_at(e, site->call, offsetof(struct tuff_call, context) + i * sizeof(void *)), 0);
    emit_write(e, mask, emit_at(e, site->call, offsetof(struct tuff_call, mask)), 0);

    LLVMValueRef routine = heads[IR_CALL_ROUTINE];
    if (site->node->flags & IR_LIKELY) {
        call_routine(e, routine, site->call);
        return;
    }
    LLVMBasicBlockRef real = emit_block(e, "call"), null = emit_block(e, "no_routine"), done = emit_block(e, "called");
    emit_branch(e, LLVMBuildICmp(e->builder, LLVMIntNE, routine, emit_like(routine, 0), ""), real, null, true);
    emit_enter(e, real);
    call_routine(e, routine, site->call);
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
    struct vector values[IR_CALL_IN], alike = e->mask.lanes;
    for (unsigned i = 0; i < IR_CALL_IN; i++) {
        values[i] = emit_vector(e, site->node->args[i]);
        places[i] = emit_spill(e, used, &values[i], IR_I64);
    }
    struct turns turns = turns_begin(e);
    for (unsigned i = 0; i < IR_CALL_IN; i++) {
        heads[i] = emit_read_lane(e, places[i], IR_I64, turns.lane);
        for (uint32_t c = 0; emit_varies(e, site->node->args[i]) && c < e->chunk_count; c++) {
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
    turns_end(e, &turns, emit_binary(e, IR_XOR, turns.left, served));
    return merged;
}

void emit_call(struct emitter *e, const struct ir_node *node)
{
    uint32_t used = 0, row = e->width * 4, in_count = node->arg_count - IR_CALL_IN;
    struct call_site site = {node, emit_frame(e, &used, sizeof(struct tuff_call)), NULL, node->call.result_count * row};
    LLVMValueRef in = emit_frame(e, &used, in_count * row);
    site.out = emit_frame(e, &used, site.out_bytes);
    for (uint64_t i = 0; i < in_count; i++) {
        struct vector value = emit_vector(e, node->args[IR_CALL_IN + i]);
        for (uint64_t c = 0; c < e->chunk_count; c++)
            emit_write(e, value.chunks[c], emit_at(e, in, i * row + c * e->lanes * 4), 0);
    }
    emit_write(e, in, emit_at(e, site.call, offsetof(struct tuff_call, in)), 0);
    emit_write(e, site.out, emit_at(e, site.call, offsetof(struct tuff_call, out)), 0);
    emit_write(e, emit_int(e, IR_I32, e->width), emit_at(e, site.call, offsetof(struct tuff_call, lanes)), 0);
    emit_write(e, emit_int(e, IR_I32, node->call.operation),
               emit_at(e, site.call, offsetof(struct tuff_call, operation)), 0);

    LLVMValueRef results = site.out, heads[IR_CALL_IN];
    if (emit_varies(e, node->args[0]) || emit_varies(e, node->args[1]) || emit_varies(e, node->args[2])) {
        results = call_in_turns(e, &site, &used);
    } else {
        for (unsigned i = 0; i < IR_CALL_IN; i++)
            heads[i] = emit_scalar(e, node->args[i]);
        call_once(e, &site, heads, emit_bits(e, &e->mask.lanes));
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
