/* One chunk of a wide store. Its values are shuffled into the order of memory, and written a vector at a time.
 *
 * A vector may have holes, where no lane stores or a dead one would. In memory that no other thread sees, those get
 * what they held before. Elsewhere the store is a masked one. */
#include "spirv_jit/llvm/emit.h"

enum { HOLE = -1, MOST_PLAIN_STORES = 2 }; /* a vector with holes beats more stores of its pieces than that */

/* One value of one lane. */
struct element {
    uint32_t window, position, lane;
    LLVMValueRef chunk;
    bool is_written;
};

struct chunk_store {
    struct emitter *e;
    const struct ir_node *node;
    const LLVMValueRef *windows;
    LLVMValueRef mask; /* NULL if all lanes store */
    uint32_t bytes;    /* of an element */
    struct element elements[IR_MAX_PARTS * MAX_CHUNK_LANES];
    uint32_t count;
};

/* What one vector store covers. */
struct row {
    uint32_t window, start, length;
    int elements[MAX_CHUNK_LANES];
    uint32_t filled;
};

/* Of lanes with one address it takes the first, so the last is written last. */
static struct row row_at(const struct chunk_store *s, uint32_t window, uint32_t start, uint32_t length)
{
    struct row row = {window, start, length};
    for (uint32_t slot = 0; slot < length; slot++)
        row.elements[slot] = HOLE;
    for (uint32_t i = 0; i < s->count; i++) {
        const struct element *element = &s->elements[i];
        uint32_t distance = element->position - start, slot = distance / s->bytes;
        bool is_within = element->window == window && distance % s->bytes == 0 && slot < length;
        if (is_within && !element->is_written && row.elements[slot] == HOLE) {
            row.elements[slot] = (int)i;
            row.filled++;
        }
    }
    return row;
}

static struct row row_without_holes(const struct chunk_store *s, const struct element *first)
{
    for (uint32_t length = s->e->lanes;; length /= 2) {
        struct row row = row_at(s, first->window, first->position, length);
        if (row.filled == length)
            return row;
    }
}

/* It starts at a multiple of its length if that loses nothing. The stores of a group then meet in whole vectors, which
 * the CPU can forward from one to the next. */
static struct row row_with_holes(const struct chunk_store *s, const struct element *first)
{
    uint32_t before = first->position / s->bytes;
    uint32_t after = (s->node->access.pattern->extents[first->window] - first->position) / s->bytes;
    uint32_t length = s->e->lanes, filled = row_at(s, first->window, first->position, length).filled;
    while (length > 1 &&
           (length > before + after || row_at(s, first->window, first->position, length / 2).filled == filled))
        length /= 2;
    uint32_t least_back = length > after ? length - after : 0, aligned_back = MAX(before & (length - 1), least_back);
    struct row tight = row_at(s, first->window, first->position - least_back * s->bytes, length);
    struct row aligned = row_at(s, first->window, first->position - aligned_back * s->bytes, length);
    return aligned.filled >= tight.filled ? aligned : tight;
}

static uint32_t count_pieces(const struct row *row)
{
    uint32_t pieces = 0;
    for (uint32_t slot = 0; slot < row->length; slot++)
        pieces += row->elements[slot] != HOLE && (slot == 0 || row->elements[slot - 1] == HOLE);
    return pieces;
}

/* Each slot gets its element's lane of `source`, or of the element's own chunk if that is NULL. A hole gets zero. */
static LLVMValueRef arrange(const struct chunk_store *s, const struct row *row, LLVMValueRef source)
{
    struct pick picks[MAX_CHUNK_LANES];
    LLVMValueRef zeros = LLVMConstNull(LLVMTypeOf(source ? source : s->elements[0].chunk));
    for (uint32_t slot = 0; slot < row->length; slot++) {
        const struct element *element = row->elements[slot] == HOLE ? NULL : &s->elements[row->elements[slot]];
        picks[slot] = element ? (struct pick){source ? source : element->chunk, element->lane} : (struct pick){zeros};
    }
    return emit_picks(s->e, picks, row->length);
}

static void write_with_holes(const struct chunk_store *s, const struct row *row, LLVMValueRef value,
                             LLVMValueRef pointer)
{
    struct emitter *e = s->e;
    LLVMValueRef live =
        emit_to_i1(e, arrange(s, row, s->mask ? s->mask : LLVMConstAllOnes(emit_chunk_type(e, IR_BOOL))));
    LLVMTypeRef types[] = {LLVMTypeOf(value), e->pointer};
    /* A volatile load keeps LLVM from making a masked store of the blend, where that would be slower. */
    unsigned blend = e->target->has_mask_registers ? 0 : IR_VOLATILE;
    if (s->node->access.space == IR_SPACE_GLOBAL)
        emit_intrinsic(e, "llvm.masked.store", types, 2, (LLVMValueRef[]){value, pointer, live}, 3);
    else
        emit_write(e, LLVMBuildSelect(e->builder, live, value, emit_read(e, types[0], pointer, blend), ""), pointer, 0);
}

static void write_row(struct chunk_store *s, const struct element *first)
{
    struct row row = row_with_holes(s, first);
    bool blend_pays = s->node->access.space != IR_SPACE_GLOBAL && count_pieces(&row) > MOST_PLAIN_STORES &&
                      job_optimises(s->e->job, OPTIMISE_HOLES);
    bool has_holes = s->mask || blend_pays;
    if (!has_holes)
        row = row_without_holes(s, first);

    LLVMValueRef pointer = emit_at(s->e, s->windows[row.window], row.start);
    if (has_holes)
        write_with_holes(s, &row, arrange(s, &row, NULL), pointer);
    else if (row.length == 1)
        emit_write(s->e, emit_element(s->e, first->chunk, first->lane), pointer, s->node->flags);
    else
        emit_write(s->e, arrange(s, &row, NULL), pointer, s->node->flags);
    for (uint32_t slot = 0; slot < row.length; slot++)
        if (row.elements[slot] != HOLE)
            s->elements[row.elements[slot]].is_written = true;
}

static const struct element *lowest_unwritten(const struct chunk_store *s, const struct element *lowest)
{
    for (const struct element *other = lowest; other < s->elements + s->count; other++)
        if (!other->is_written && other->window == lowest->window && other->position < lowest->position)
            lowest = other;
    return lowest;
}

/* A transposition takes few shuffles, but a store for each lane. */
static bool is_worth_transposing(const struct chunk_store *s)
{
    const struct ir_access *how = &s->node->access;
    bool is_dense = ir_pattern_is_contiguous(how->pattern, s->e->width, s->e->lanes, how->count * s->bytes);
    return !s->mask && how->count > 1 && (how->count == IR_MAX_PARTS || !is_dense);
}

static void write_transposed(const struct chunk_store *s, const LLVMValueRef *parts)
{
    LLVMValueRef pointers[MAX_CHUNK_LANES];
    for (uint32_t lane = 0; lane < s->e->lanes; lane++) {
        const struct element *first = &s->elements[(size_t)lane * s->node->access.count];
        pointers[lane] = emit_at(s->e, s->windows[first->window], first->position);
    }
    emit_write_transposed(s->e, pointers, s->node->access.count, parts);
}

void emit_wide_store_chunk(struct emitter *e, const struct ir_node *node, const LLVMValueRef *windows, uint32_t chunk)
{
    const struct ir_pattern *pattern = node->access.pattern;
    struct chunk_store s = {.e = e, .node = node, .windows = windows, .bytes = ir_type_bytes(node->access.type)};
    if (!ir_equals(node->args[IR_MASK], 1))
        s.mask = emit_chunk(e, node->args[IR_MASK], chunk);
    LLVMValueRef parts[IR_MAX_PARTS] = {0};
    for (uint32_t i = 0; i < node->access.count; i++)
        parts[i] = emit_chunk(e, node->args[IR_WIDE_VALUES + i], chunk);
    for (uint32_t lane = 0, in_gang = chunk * e->lanes; lane < e->lanes; lane++, in_gang++)
        for (uint32_t i = 0; i < node->access.count; i++)
            s.elements[s.count++] =
                (struct element){pattern->windows[in_gang], pattern->positions[in_gang] + i * s.bytes, lane, parts[i]};

    if (is_worth_transposing(&s)) {
        write_transposed(&s, parts);
        return;
    }
    for (uint32_t i = 0; i < s.count; i++)
        while (!s.elements[i].is_written)
            write_row(&s, lowest_unwritten(&s, &s.elements[i]));
}
