/* Operations across lanes. Sums and scans pair their lanes in one order whatever the size of a chunk, so floats come
 * out the same on every CPU. */
#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/llvm/emit.h"

/* Each lane gets the value of the lane that `sources` names, or of `other` where that is negative. */
static struct vector permute(struct emitter *e, const struct vector *value, const int *sources, LLVMValueRef other)
{
    struct vector result = {0};
    for (uint32_t c = 0; c < e->chunk_count; c++) {
        struct pick picks[MAX_CHUNK_LANES];
        for (uint32_t i = 0; i < e->lanes; i++) {
            int source = sources[c * e->lanes + i];
            picks[i] = source < 0 ? (struct pick){other, i}
                                  : (struct pick){value->chunks[source / e->lanes], source % e->lanes};
        }
        result.chunks[c] = emit_picks(e, picks, e->lanes);
    }
    return result;
}

static bool constant_lanes(const struct emitter *e, const struct vector *lanes, int *sources)
{
    for (uint32_t lane = 0; lane < e->width; lane++) {
        LLVMValueRef chunk = lanes->chunks[lane / e->lanes];
        LLVMValueRef number = LLVMIsConstant(chunk) ? LLVMGetAggregateElement(chunk, lane % e->lanes) : NULL;
        if (!number || !LLVMIsAConstantInt(number))
            return false;
        sources[lane] = (int)(LLVMConstIntGetZExtValue(number) % e->width);
    }
    return true;
}

static void shuffle(struct emitter *e, const struct ir_node *node)
{
    const struct ir_node *x = node->args[0], *lane = node->args[1];
    if (!emit_varies(e, x)) {
        *emit_define(e, node, 1) = emit_scalar(e, x);
        return;
    }
    struct vector value = emit_vector(e, x);
    if (!emit_varies(e, node)) {
        LLVMValueRef number = emit_scalar(e, lane);
        number = emit_binary(e, IR_AND, number, emit_like(number, e->width - 1));
        *emit_define(e, node, 1) = emit_read_lane(e, emit_spill(e, &(uint32_t){0}, &value, x->type), x->type, number);
        return;
    }
    struct vector lanes = emit_vector(e, lane), result = {0};
    int sources[TUFF_MAX_LANES] = {0};
    if (constant_lanes(e, &lanes, sources)) {
        result = permute(e, &value, sources, NULL);
    } else {
        LLVMValueRef place = emit_spill(e, &(uint32_t){0}, &value, x->type);
        for (uint32_t c = 0; c < e->chunk_count; c++) {
            LLVMValueRef numbers = emit_binary(e, IR_AND, lanes.chunks[c], emit_like(lanes.chunks[c], e->width - 1));
            LLVMValueRef offsets = emit_binary(e, IR_MUL, numbers, emit_like(numbers, ir_type_bytes(x->type)));
            result.chunks[c] = emit_gather_from_frame(e, x->type, place, offsets);
        }
    }
    emit_define_vector(e, node, &result);
}

/* Afterwards every lane of a cluster holds its total. The lower lane always comes first, so that all agree. */
static void reduce(struct emitter *e, enum ir_op op, struct vector *value, uint32_t cluster)
{
    for (uint32_t stride = cluster / 2; stride; stride /= 2) {
        int sources[2][TUFF_MAX_LANES] = {0};
        bool ordered = op == IR_FMIN || op == IR_FMAX || stride >= e->lanes;
        for (uint32_t lane = 0; lane < e->width; lane++) {
            sources[0][lane] = (int)(ordered ? lane & ~stride : lane);
            sources[1][lane] = (int)(ordered ? lane | stride : lane ^ stride);
        }
        struct vector low = permute(e, value, sources[0], NULL), high = permute(e, value, sources[1], NULL);
        for (uint32_t c = 0; c < e->chunk_count; c++)
            value->chunks[c] = emit_binary(e, op, low.chunks[c], high.chunks[c]);
    }
}

/* In blocks of twice the stride, the upper half takes in the total of the lower. */
static void scan(struct emitter *e, enum ir_op op, struct vector *value, LLVMValueRef identity)
{
    for (uint32_t stride = 1; stride < e->width; stride *= 2) {
        int sources[TUFF_MAX_LANES] = {0};
        for (uint32_t lane = 0; lane < e->width; lane++)
            sources[lane] = lane & stride ? (int)(lane & ~(stride - 1)) - 1 : -1;
        struct vector totals = permute(e, value, sources, identity);
        for (uint32_t c = 0; c < e->chunk_count; c++) {
            bool takes_only_identity = stride >= e->lanes && !(c * e->lanes & stride);
            /* A float's identity still changes -0 and NaN, and must do so whatever the size of a chunk. */
            if (!takes_only_identity || ir_ops[op].typing == IR_TYPING_FLOAT)
                value->chunks[c] = emit_binary(e, op, totals.chunks[c], value->chunks[c]);
        }
    }
}

static void combine(struct emitter *e, const struct ir_node *node)
{
    enum ir_op op = node->combine.op;
    LLVMValueRef identity =
        LLVMConstBitCast(emit_int(e, node->type, ir_identity(op, node->type)), emit_type(e, node->type));
    identity = emit_splat(e, identity, e->lanes);
    struct vector value = emit_vector(e, node->args[0]);

    if (node->op == IR_PRESCAN) {
        int sources[TUFF_MAX_LANES] = {0};
        for (int lane = 0; lane < TUFF_MAX_LANES; lane++)
            sources[lane] = lane - 1;
        value = permute(e, &value, sources, identity);
    }
    if (node->op == IR_REDUCE)
        reduce(e, op, &value, node->combine.cluster ? MIN(node->combine.cluster, e->width) : e->width);
    else
        scan(e, op, &value, identity);
    if (emit_varies(e, node))
        emit_define_vector(e, node, &value);
    else
        *emit_define(e, node, 1) = LLVMBuildExtractElement(e->builder, value.chunks[0], emit_int(e, IR_I32, 0), "");
}

void emit_cross_lane(struct emitter *e, const struct ir_node *node)
{
    if (node->op == IR_SHUFFLE) {
        shuffle(e, node);
    } else if (ir_has(node, IR_COMBINES)) {
        combine(e, node);
    } else if (node->op == IR_BALLOT) {
        *emit_define(e, node, 1) = emit_mask_bits(e, node->args[0]);
    } else {
        struct vector lanes = emit_vector(e, node->args[0]);
        *emit_define(e, node, 1) = node->op == IR_ANY ? emit_any(e, &lanes) : emit_all(e, &lanes);
    }
}
