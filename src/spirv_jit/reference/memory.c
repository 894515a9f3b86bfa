/* Loads, stores, atomics and locals, one live lane after another. Every access is tested against its limit, whatever is
 * known of its index. */
#include <string.h>

#include "spirv_jit/ir/evaluate.h"
#include "spirv_jit/reference/control.h"
#include "spirv_jit/reference/memory.h"

/* Calls `function(Type)` with the unsigned type of this many bytes. */
#define BY_SIZE(bytes, function)        \
    switch (bytes) {                    \
    case 1: function(uint8_t); break;   \
    case 2: function(uint16_t); break;  \
    case 4: function(uint32_t); break;  \
    default: function(uint64_t); break; \
    }

/* NOLINTBEGIN(bugprone-macro-parentheses): `Type` is a type */
INLINE uint64_t read_bits(const void *place, uint32_t bytes)
{
    uint64_t bits = 0; /* every CPU that Tuff runs on is little-endian */
#define READ(Type) memcpy(&bits, place, sizeof(Type))
    BY_SIZE(bytes, READ)
    return bits;
}

INLINE void write_bits(void *place, uint32_t bytes, uint64_t bits)
{
#define WRITE(Type) memcpy(place, &bits, sizeof(Type))
    BY_SIZE(bytes, WRITE)
}

static uint64_t read_atomically(const void *place, uint32_t bytes)
{
    uint64_t bits;
#define READ_ATOMICALLY(Type) bits = __atomic_load_n((const Type *)place, __ATOMIC_SEQ_CST)
    BY_SIZE(bytes, READ_ATOMICALLY)
    return bits;
}

static void write_atomically(void *place, uint32_t bytes, uint64_t bits)
{
#define WRITE_ATOMICALLY(Type) __atomic_store_n((Type *)place, (Type)bits, __ATOMIC_RELEASE)
    BY_SIZE(bytes, WRITE_ATOMICALLY)
}

/* Returns what it found, which is `expected` if it has written. */
static uint64_t compare_and_swap(void *place, uint32_t bytes, uint64_t expected, uint64_t bits)
{
    uint64_t found;
#define SWAP(Type) found = __sync_val_compare_and_swap((Type *)place, (Type)expected, (Type)bits)
    BY_SIZE(bytes, SWAP)
    return found;
}
/* NOLINTEND(bugprone-macro-parentheses) */

/* The operands of an access; see struct ir_address. */
struct access {
    struct row base, limit, index, offset;
    uint32_t stride, bytes;
    bool is_bounded, is_volatile;
};

INLINE struct access access_of(const struct batch *batch, const struct step *step)
{
    return (struct access){
        .base = input_row(batch, step, IR_BASE),
        .limit = input_row(batch, step, IR_LIMIT),
        .index = input_row(batch, step, IR_INDEX),
        .offset = input_row(batch, step, IR_OFFSET),
        .stride = step->access.stride,
        .bytes = ir_type_bytes(step->type),
        .is_bounded = !(step->access.flags & IR_UNBOUNDED),
        .is_volatile = step->access.flags & IR_VOLATILE,
    };
}

/* False if the lane is out of bounds. */
INLINE bool find_place(const struct access *access, uint32_t lane, void **place)
{
    uint64_t scaled = (uint64_t)row_get_narrow(access->index, lane) * access->stride;
    uint64_t byte = (uint32_t)(scaled + row_get_narrow(access->offset, lane));
    *place = (void *)(uintptr_t)(row_get_wide(access->base, lane) + byte);
    if (!access->is_bounded)
        return true;
    uint32_t limit = row_get_narrow(access->limit, lane);
    return scaled <= limit && byte + access->bytes <= limit;
}

/* Volatile and coherent accesses need no alignment, but can be atomic only where they have it. */
INLINE bool is_atomic(const struct access *access, const void *place)
{
    return access->is_volatile && ((uintptr_t)place & (access->bytes - 1)) == 0;
}

INLINE uint64_t load_lane(const struct access *access, uint32_t lane)
{
    void *place;
    if (!find_place(access, lane, &place))
        return 0;
    return is_atomic(access, place) ? read_atomically(place, access->bytes) : read_bits(place, access->bytes);
}

void step_load(struct batch *batch, const struct step *step)
{
    struct access access = access_of(batch, step);
    struct row result = output_row(batch, step, 0);
    if (row_is_uniform(result)) {
        row_fill(result, 0, BLOCK_LANES, load_lane(&access, 0));
        return;
    }
    EACH_LIVE_LANE (lane, batch)
        row_set(result, lane, load_lane(&access, lane));
}

bool memory_prepare_store(struct batch *batch, const struct step *step)
{
    struct access access = access_of(batch, step);
    struct journal *journal = &batch->journal;
    if (access.is_volatile || !batch->launch->trial->is_alone) {
        journal_close(journal);
        return true;
    }
    if (!journal_reserve(journal, batch->program->batch_lanes)) {
        control_ask_trial(batch, true);
        journal_close(journal);
        return !journal->is_undone;
    }
    EACH_LIVE_LANE (lane, batch) {
        void *place;
        if (find_place(&access, lane, &place))
            journal_add(journal, (struct overwritten){place, read_bits(place, access.bytes), access.bytes});
    }
    return true;
}

void step_store(struct batch *batch, const struct step *step)
{
    if (!memory_may_store(batch, step))
        return;
    struct access access = access_of(batch, step);
    struct row value = input_row(batch, step, IR_VALUE);
    EACH_LIVE_LANE (lane, batch) {
        void *place;
        if (!find_place(&access, lane, &place))
            continue;
        if (is_atomic(&access, place))
            write_atomically(place, access.bytes, row_get(value, lane));
        else
            write_bits(place, access.bytes, row_get(value, lane));
    }
}

/* What an atomic leaves in memory. */
static uint64_t modified(const struct step *step, uint64_t old, uint64_t value, uint64_t comparand)
{
    static const enum ir_op ops[IR_ATOMIC_COUNT] = {
        [IR_ATOMIC_ADD] = IR_ADD,   [IR_ATOMIC_AND] = IR_AND,   [IR_ATOMIC_OR] = IR_OR,     [IR_ATOMIC_XOR] = IR_XOR,
        [IR_ATOMIC_UMIN] = IR_UMIN, [IR_ATOMIC_UMAX] = IR_UMAX, [IR_ATOMIC_SMIN] = IR_SMIN, [IR_ATOMIC_SMAX] = IR_SMAX,
        [IR_ATOMIC_FADD] = IR_FADD, [IR_ATOMIC_FMIN] = IR_FMIN, [IR_ATOMIC_FMAX] = IR_FMAX,
    };
    if (step->op == IR_ATOMIC_EXCHANGE)
        return value;
    if (step->op == IR_ATOMIC_COMPARE_EXCHANGE)
        return old == comparand ? value : old;
    if (step->op == IR_ATOMIC_ADD)
        return (old + value) & ir_type_mask(step->type);
    return ir_evaluate(ops[step->op], step->type, step->type, (uint64_t[]){old, value, 0});
}

/* Returns the old value. Only the workgroup's own thread touches shared memory. */
static uint64_t modify(const struct step *step, void *place, uint64_t value, uint64_t comparand)
{
    uint32_t bytes = ir_type_bytes(step->type);
    if (step->access.space != IR_SPACE_GLOBAL) {
        uint64_t old = read_bits(place, bytes);
        write_bits(place, bytes, modified(step, old, value, comparand));
        return old;
    }
    for (uint64_t old = read_atomically(place, bytes);;) {
        uint64_t found = compare_and_swap(place, bytes, old, modified(step, old, value, comparand));
        if (found == old)
            return old;
        old = found;
    }
}

void step_atomic(struct batch *batch, const struct step *step)
{
    struct access access = access_of(batch, step);
    struct row result = output_row(batch, step, 0);
    struct row value = input_row(batch, step, IR_VALUE), comparand = input_row(batch, step, IR_COMPARAND);
    if (step->access.space == IR_SPACE_GLOBAL)
        journal_close(&batch->journal);
    EACH_LIVE_LANE (lane, batch) {
        void *place;
        bool fits = find_place(&access, lane, &place);
        row_set(result, lane, fits ? modify(step, place, row_get(value, lane), row_get(comparand, lane)) : 0);
    }
}

void step_fence(struct batch *batch, const struct step *step)
{
    __sync_synchronize();
}

void step_load_local(struct batch *batch, const struct step *step)
{
    struct local local = local_of(batch, step);
    struct row result = output_row(batch, step, 0), cells = input_row(batch, step, 0);
    uint64_t mask = ir_type_mask(step->type); /* for a boolean that was never written */
    EACH_LIVE_LANE (lane, batch) {
        uint32_t cell = row_get_narrow(cells, lane);
        row_set(result, lane, cell < local.cell_count ? read_bits(cell_of(&local, lane, cell), local.bytes) & mask : 0);
    }
}

void step_store_local(struct batch *batch, const struct step *step)
{
    struct local local = local_of(batch, step);
    struct row cells = input_row(batch, step, 0), value = input_row(batch, step, 1);
    EACH_LIVE_LANE (lane, batch) {
        uint32_t cell = row_get_narrow(cells, lane);
        if (cell < local.cell_count)
            write_bits(cell_of(&local, lane, cell), local.bytes, row_get(value, lane));
    }
}

void step_local_address(struct batch *batch, const struct step *step)
{
    struct local local = local_of(batch, step);
    struct row result = output_row(batch, step, 0), cells = input_row(batch, step, 0);
    EACH_LIVE_LANE (lane, batch) {
        uint32_t place = step->op ? batch->first_invocation + lane : lane & (batch->program->gang_lanes - 1);
        char *own = cell_of(&local, lane, row_get_narrow(cells, lane));
        row_set(result, lane, (uintptr_t)(own - (size_t)place * local.bytes));
    }
}
