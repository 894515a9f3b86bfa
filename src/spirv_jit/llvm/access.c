/* Scalar and wide accesses. irregular.c has the gathers and scatters. */
#include "spirv_jit/llvm/emit.h"

/* A wide access, with the places of the lanes of the chunk in hand. */
struct wide_access {
    const struct ir_node *node;
    const struct ir_pattern *pattern;
    struct ir_node *const *starts; /* of the windows */
    const uint32_t *positions;
    const uint8_t *windows;
    LLVMValueRef addresses[IR_MAX_WINDOWS];
};

/* Only the workgroup's own thread touches shared memory. */
static LLVMValueRef plain_atomic(struct emitter *e, const struct ir_node *node, LLVMValueRef pointer,
                                 LLVMValueRef value)
{
    LLVMValueRef old = emit_read(e, LLVMTypeOf(value), pointer, 0);
    if (node->access.atomic == IR_ATOMIC_COMPARE_EXCHANGE) {
        LLVMValueRef equal =
            LLVMBuildICmp(e->builder, LLVMIntEQ, old, emit_scalar(e, node->args[IR_SCALAR_COMPARAND]), "");
        value = emit_select(e, equal, value, old);
    } else if (node->access.atomic != IR_ATOMIC_EXCHANGE) {
        value = emit_binary(e, ir_atomic_operation(node->access.atomic), old, value);
    }
    emit_write(e, value, pointer, 0);
    return old;
}

static LLVMValueRef atomic(struct emitter *e, const struct ir_node *node, LLVMValueRef pointer)
{
    static const LLVMAtomicRMWBinOp ops[] = {LLVMAtomicRMWBinOpAdd,  LLVMAtomicRMWBinOpAnd,  LLVMAtomicRMWBinOpOr,
                                             LLVMAtomicRMWBinOpXor,  LLVMAtomicRMWBinOpUMin, LLVMAtomicRMWBinOpUMax,
                                             LLVMAtomicRMWBinOpMin,  LLVMAtomicRMWBinOpMax,  LLVMAtomicRMWBinOpFAdd,
                                             LLVMAtomicRMWBinOpFMin, LLVMAtomicRMWBinOpFMax, LLVMAtomicRMWBinOpXchg};
    const LLVMAtomicOrdering order = LLVMAtomicOrderingSequentiallyConsistent;
    if (node->type == IR_F16 && node->access.atomic != IR_ATOMIC_EXCHANGE)
        job_fail(e->job, JIT_UNSUPPORTED, "atomic arithmetic on 16-bit floats is not supported");
    LLVMValueRef value = emit_scalar(e, node->args[IR_SCALAR_VALUE]);
    if (node->access.space != IR_SPACE_GLOBAL)
        return plain_atomic(e, node, pointer, value);
    if (node->access.atomic != IR_ATOMIC_COMPARE_EXCHANGE)
        return LLVMBuildAtomicRMW(e->builder, ops[node->access.atomic], pointer, value, order, false);
    LLVMValueRef comparand = emit_scalar(e, node->args[IR_SCALAR_COMPARAND]);
    return LLVMBuildExtractValue(
        e->builder, LLVMBuildAtomicCmpXchg(e->builder, pointer, comparand, value, order, order, false), 0, "");
}

static void scalar_access(struct emitter *e, const struct ir_node *node)
{
    LLVMValueRef pointer = emit_pointer(e, emit_scalar(e, node->args[IR_SCALAR_ADDRESS]));
    if (node->op == IR_SCALAR_STORE)
        emit_write(e, emit_scalar(e, node->args[IR_SCALAR_VALUE]), pointer, node->flags);
    else if (node->op == IR_SCALAR_LOAD)
        *emit_define(e, node, 1) = emit_read(e, emit_type(e, node->type), pointer, node->flags);
    else
        *emit_define(e, node, 1) = atomic(e, node, pointer);
}

static struct wide_access wide_access_of(struct emitter *e, const struct ir_node *node)
{
    uint32_t first_window = node->op == IR_WIDE_STORE ? IR_WIDE_VALUES + node->access.count : 0;
    struct wide_access wide = {.node = node, .pattern = node->access.pattern, .starts = &node->args[first_window]};
    for (uint32_t i = 0; i < wide.pattern->window_count; i++)
        wide.addresses[i] = emit_pointer(e, emit_scalar(e, wide.starts[i]));
    return wide;
}

static void seek(const struct emitter *e, struct wide_access *wide, uint32_t chunk)
{
    wide->positions = &wide->pattern->positions[(size_t)chunk * e->lanes];
    wide->windows = &wide->pattern->windows[(size_t)chunk * e->lanes];
}

static LLVMValueRef lane_pointer(struct emitter *e, const struct wide_access *wide, uint32_t lane)
{
    return emit_at(e, wide->addresses[wide->windows[lane]], wide->positions[lane]);
}

/* Which element of a vector of `length` that is read at `start` of the window the lane wants; -1 for none. */
static int element_in(const struct wide_access *wide, uint32_t lane, uint32_t window, uint32_t start, uint32_t length)
{
    uint32_t bytes = ir_type_bytes(wide->node->access.type), distance = wide->positions[lane] - start;
    bool is_within = wide->windows[lane] == window && distance % bytes == 0 && distance / bytes < length;
    return is_within ? (int)(distance / bytes) : -1;
}

/* Reads as much as is useful from the element of the lane `lowest` on, and hands it to the lanes that it serves. */
static void read_vector(struct emitter *e, const struct wide_access *wide, uint32_t lowest, uint32_t shift,
                        struct pick *picks)
{
    uint32_t bytes = ir_type_bytes(wide->node->access.type), window = wide->windows[lowest];
    uint32_t start = wide->positions[lowest], limit = MAX(e->lanes, 16 / bytes), length = 1;
    for (uint32_t lane = 0; lane < e->lanes; lane++)
        while (element_in(wide, lane, window, start, limit) >= (int)length)
            length *= 2;
    uint32_t before = start / bytes, after = (wide->pattern->extents[window] - start - shift) / bytes;
    while (length > before + after)
        length /= 2;
    start -= length > after ? (length - after) * bytes : 0;

    LLVMTypeRef type = emit_type(e, wide->node->access.type);
    LLVMValueRef vector = emit_read(e, length > 1 ? LLVMVectorType(type, length) : type,
                                    emit_at(e, wide->addresses[window], start + shift), wide->node->flags);
    for (uint32_t lane = 0; lane < e->lanes; lane++)
        if (!picks[lane].source && element_in(wide, lane, window, start, length) >= 0)
            picks[lane] = (struct pick){vector, element_in(wide, lane, window, start, length)};
}

static LLVMValueRef read_and_shuffle(struct emitter *e, const struct wide_access *wide, uint32_t shift)
{
    struct pick picks[MAX_CHUNK_LANES] = {0};
    for (uint32_t lane = 0; lane < e->lanes; lane++) {
        while (!picks[lane].source) {
            uint32_t lowest = lane;
            for (uint32_t other = lane; other < e->lanes; other++)
                if (!picks[other].source && wide->windows[other] == wide->windows[lane] &&
                    wide->positions[other] < wide->positions[lowest])
                    lowest = other;
            read_vector(e, wide, lowest, shift, picks);
        }
    }
    return emit_picks(e, picks, e->lanes);
}

/* Whether a transposition beats reading each value on its own. */
static bool is_worth_transposing(const struct emitter *e, const struct wide_access *wide)
{
    uint32_t jumps = 0; /* from one lane to the next, other than to the same word or the one after it */
    bool close = true;
    for (uint32_t lane = 1; lane < e->lanes; lane++) {
        jumps += element_in(wide, lane, wide->windows[lane - 1], wide->positions[lane - 1], 2) < 0;
        close &= element_in(wide, lane, wide->windows[0], wide->positions[0], 2 * e->lanes) >= 0;
    }
    return wide->node->access.count > (close ? 2 : 1) && jumps >= 2;
}

static void read_chunk(struct emitter *e, const struct wide_access *wide, LLVMValueRef *parts)
{
    const struct ir_access *access = &wide->node->access;
    if (is_worth_transposing(e, wide)) {
        LLVMValueRef pointers[MAX_CHUNK_LANES] = {0};
        for (uint32_t lane = 0; lane < e->lanes; lane++)
            pointers[lane] = lane_pointer(e, wide, lane);
        emit_read_transposed(e, pointers, access->count, parts);
        return;
    }
    for (uint32_t i = 0; i < access->count; i++)
        parts[i] = read_and_shuffle(e, wide, i * ir_type_bytes(access->type));
}

static void vector_load(struct emitter *e, const struct ir_node *node)
{
    struct wide_access wide = node->op == IR_WIDE_LOAD ? wide_access_of(e, node) : (struct wide_access){0};
    LLVMValueRef *chunks =
        e->first_chunk ? e->values[node->id] : emit_define(e, node, node->access.count * e->chunk_count);
    if (wide.node && !e->first_chunk)
        emit_prefetch(e, node, wide.addresses);
    for (uint32_t c = e->first_chunk; c < e->end_chunk; c++) {
        LLVMValueRef parts[IR_MAX_PARTS] = {0};
        if (wide.node) {
            seek(e, &wide, c);
            read_chunk(e, &wide, parts);
        } else {
            emit_gather_chunk(e, node, c, parts);
        }
        for (uint32_t i = 0; i < node->access.count; i++)
            chunks[i * e->chunk_count + c] = parts[i];
    }
}

static void wide_store(struct emitter *e, const struct ir_node *node)
{
    struct wide_access wide = wide_access_of(e, node);
    emit_prefetch(e, node, wide.addresses);
    for (uint32_t c = 0; c < e->chunk_count; c++)
        emit_wide_store_chunk(e, node, wide.addresses, c);
}

void emit_access(struct emitter *e, const struct ir_node *node)
{
    switch (node->op) {
    case IR_WIDE_LOAD:
    case IR_GATHER:
    case IR_GATHER_QUADS: vector_load(e, node); break;
    case IR_WIDE_STORE: wide_store(e, node); break;
    case IR_SCATTER: emit_scatter(e, node); break;
    default: scalar_access(e, node);
    }
}
