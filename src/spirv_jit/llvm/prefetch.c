/* Prefetches ahead of wide accesses. Later gangs or trips mostly want what follows. The CPU's own prefetcher loses
 * track of that when a workgroup walks many rows at once, and stops at the end of each page. */
#include "spirv_jit/llvm/emit.h"

enum { LINE = 64, DISTANCE = 512, FEW_WINDOWS = 2 };

/* Of a value, as an address less its constant term. */
struct stream {
    bool moves_with_workgroup;
    LLVMBasicBlockRef prefetched_in;
    uint64_t constant; /* of the address that was */
};

static bool moves(const struct emitter *e, const struct ir_node *value)
{
    if (value->op == IR_SYSTEM)
        return value->bits >= IR_SYSTEM_WORKGROUP_X && value->bits != IR_SYSTEM_LANE;
    bool is_passed_in = value->op == IR_PARAMETER && value->target->op == IR_FUNCTION;
    return is_passed_in || e->streams[value->id].moves_with_workgroup;
}

static void follow(struct ir_node *node, void *user)
{
    struct emitter *e = user;
    struct ir_node *const *receivers = ir_receivers_of(node);
    bool was_saved = ir_has(node, IR_LOADS) && node->access.space != IR_SPACE_CONSTANT;
    e->streams[node->id].moves_with_workgroup = was_saved;
    for (uint32_t i = 0; i < node->arg_count; i++)
        e->streams[(receivers ? receivers[i] : node)->id].moves_with_workgroup |= moves(e, node->args[i]);
}

void emit_find_streams(struct emitter *e)
{
    e->streams = JOB_NEW(e->job, struct stream, e->shader->node_count);
    ir_walk(e->shader->root->list, follow, e);
}

/* What every workgroup reads is in the cache already. Addresses a few bytes apart need one prefetch between them. */
static bool is_new_stream(struct emitter *e, struct ir_node *address)
{
    uint64_t constant;
    const struct ir_node *root = ir_split_constant(address, &constant);
    if (!root || !e->streams[root->id].moves_with_workgroup)
        return false;
    struct stream *stream = &e->streams[root->id];
    if (stream->prefetched_in == LLVMGetInsertBlock(e->builder) && constant - stream->constant + LINE / 2 < LINE)
        return false;
    stream->prefetched_in = LLVMGetInsertBlock(e->builder);
    stream->constant = constant;
    return true;
}

static void prefetch_line(struct emitter *e, LLVMValueRef pointer)
{
    LLVMValueRef read = emit_int(e, IR_I32, 0), keep = emit_int(e, IR_I32, 3), data = emit_int(e, IR_I32, 1);
    emit_intrinsic(e, "llvm.prefetch", &e->pointer, 1, (LLVMValueRef[]){pointer, read, keep, data}, 4);
}

void emit_asked_prefetch(struct emitter *e, const struct ir_node *node)
{
    if (!ir_varies(node->args[0]))
        prefetch_line(e, emit_pointer(e, emit_scalar(e, node->args[0])));
}

void emit_prefetch(struct emitter *e, const struct ir_node *access, const LLVMValueRef *windows)
{
    const struct ir_pattern *pattern = access->access.pattern;
    if (access->access.space != IR_SPACE_GLOBAL || !job_optimises(e->job, OPTIMISE_PREFETCH))
        return;
    uint32_t bytes = ir_type_bytes(access->access.type);
    bool may_be_interleaved = pattern->positions[1] == pattern->positions[0] + bytes;
    uint32_t wanted = e->width * bytes * (may_be_interleaved ? IR_MAX_PARTS : access->access.count);
    uint32_t workgroups = MAX(e->shader->info.lockstep, 1); /* what follows is being read by the next of them */
    for (uint32_t i = 0; i < pattern->window_count; i++) {
        uint32_t extent = pattern->extents[i];
        struct ir_node *address = access->args[access->arg_count - pattern->window_count + i];
        if (extent < LINE / 2 || extent > 2 * wanted || !is_new_stream(e, address))
            continue;
        for (uint32_t at = 0; at < (pattern->window_count > FEW_WINDOWS ? 1 : extent); at += LINE)
            prefetch_line(e, emit_at(e, windows[i], at + MAX(DISTANCE, 2 * extent) * workgroups));
    }
}
