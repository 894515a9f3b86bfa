/* Two direct-mapped caches. One adds up the integers for each 256 bytes. The other queues the floats for each word, and
 * adds them to it one by one within a single swap, since a sum of floats depends on its grouping. */
#include "runtime/sums.h"

#include <stdatomic.h>
#include <string.h>

#include "util/macros.h"

enum { WORD = sizeof(uint32_t), QUAD_WORDS = 4, QUAD_BYTES = QUAD_WORDS * WORD };
enum { LINE_BYTES = 256, LINE_WORDS = LINE_BYTES / WORD, LINES = 8192 };
enum { QUEUE_BITS = 12, QUEUES = 1 << QUEUE_BITS, QUEUE_LENGTH = 13 };

typedef uint32_t quad __attribute__((vector_size(QUAD_BYTES), aligned(WORD), may_alias));

struct queue {
    uintptr_t address;
    uint32_t count;
    float terms[QUEUE_LENGTH];
};

/* An address of 0 marks a free entry. */
struct table {
    uint32_t totals[LINES * LINE_WORDS];
    uintptr_t line_addresses[LINES];
    struct queue queues[QUEUES];
    uint16_t used_lines[LINES], used_queues[QUEUES];
    uint32_t line_count, queue_count;
};

static _Thread_local struct table *collecting;

static void add_integer(uintptr_t address, uint32_t term)
{
    atomic_fetch_add_explicit((_Atomic uint32_t *)address, term, memory_order_relaxed);
}

static void add_floats(uintptr_t address, const float *terms, uint32_t count)
{
    _Atomic float *word = (_Atomic float *)address;
    float old = atomic_load_explicit(word, memory_order_relaxed), sum;
    do {
        sum = old;
        for (uint32_t i = 0; i < count; i++)
            sum += terms[i];
    } while (!atomic_compare_exchange_weak_explicit(word, &old, sum, memory_order_relaxed, memory_order_relaxed));
}

/* A word that got nothing may lie outside the buffer. */
static void empty_line(struct table *table, size_t slot)
{
    uint32_t *totals = &table->totals[slot * LINE_WORDS];
    for (size_t first = 0; first < LINE_WORDS; first += QUAD_WORDS) {
        uint64_t halves[2];
        memcpy(halves, &totals[first], sizeof halves);
        for (size_t i = first; (halves[0] | halves[1]) && i < first + QUAD_WORDS; i++) {
            if (totals[i])
                add_integer(table->line_addresses[slot] + i * WORD, totals[i]);
            totals[i] = 0;
        }
    }
    table->line_addresses[slot] = 0;
}

static __attribute__((noinline)) void replace_line(struct table *table, size_t slot, uintptr_t address)
{
    if (table->line_addresses[slot])
        empty_line(table, slot);
    else
        table->used_lines[table->line_count++] = slot;
    table->line_addresses[slot] = address;
}

static inline uint32_t *total_for(struct table *table, uintptr_t address)
{
    size_t slot = address / LINE_BYTES % LINES;
    if (__builtin_expect(table->line_addresses[slot] != (address & -LINE_BYTES), 0))
        replace_line(table, slot, address & -LINE_BYTES);
    return &table->totals[address / WORD % COUNT_OF(table->totals)];
}

static __attribute__((noinline)) void replace_queue(struct table *table, struct queue *queue, uintptr_t address)
{
    if (queue->address)
        add_floats(queue->address, queue->terms, queue->count);
    else
        table->used_queues[table->queue_count++] = queue - table->queues;
    queue->address = address;
    queue->count = 0;
}

/* Neighbours get neighbouring queues, but the rows of a grid do not meet, whatever their pitch. */
static inline void queue_float(struct table *table, uintptr_t address, uint32_t bits)
{
    uint32_t word = address / WORD, scramble = (word >> QUEUE_BITS) * 0x9e3779b1U >> (32 - QUEUE_BITS);
    struct queue *queue = &table->queues[(word + scramble) % QUEUES];
    if (queue->address != address || queue->count == QUEUE_LENGTH)
        replace_queue(table, queue, address);
    memcpy(&queue->terms[queue->count++], &bits, sizeof bits);
}

/* Calls `add` for each word that is in bounds. It is inlined, so each caller gets a loop of its own. */
static inline __attribute__((always_inline)) void each_word(struct table *table, const struct tuff_call *call,
                                                            uint64_t mask,
                                                            void (*add)(struct table *, uintptr_t, uint32_t))
{
    const uintptr_t base = (uintptr_t)call->context[0], limit = (uintptr_t)call->context[1];
    const uint32_t *offsets = call->in, *terms = call->in;
    for (uint32_t word = 0; word < (call->operation & ~TUFF_SUMS_OF_FLOATS); word++) {
        terms += call->lanes;
        for (uint64_t left = mask; left; left &= left - 1) {
            size_t lane = __builtin_ctzll(left);
            uintptr_t offset = (uint32_t)(offsets[lane] + word * WORD);
            if (__builtin_expect(offset + WORD <= limit, 1))
                add(table, base + offset, terms[lane]);
        }
    }
}

static void make_integer(struct table *table, uintptr_t address, uint32_t term)
{
    add_integer(address, term);
}

static void make_float(struct table *table, uintptr_t address, uint32_t bits)
{
    float term;
    memcpy(&term, &bits, sizeof term);
    add_floats(address, &term, 1);
}

static inline void collect_integer(struct table *table, uintptr_t address, uint32_t term)
{
    *total_for(table, address) += term;
}

/* Gives each lane its four terms side by side. */
static void transpose_terms(const struct tuff_call *call, quad *terms)
{
    for (size_t first = 0; first < call->lanes; first += QUAD_WORDS) {
        quad rows[QUAD_WORDS], pairs[QUAD_WORDS];
        for (size_t i = 0; i < QUAD_WORDS; i++)
            rows[i] = *(const quad *)&call->in[(1 + i) * call->lanes + first];
        for (size_t i = 0; i < 2; i++) {
            pairs[i] = __builtin_shufflevector(rows[2 * i], rows[2 * i + 1], 0, 4, 1, 5);
            pairs[2 + i] = __builtin_shufflevector(rows[2 * i], rows[2 * i + 1], 2, 6, 3, 7);
        }
        for (size_t i = 0; i < 2; i++) {
            terms[first + 2 * i] = __builtin_shufflevector(pairs[2 * i], pairs[2 * i + 1], 0, 1, 4, 5);
            terms[first + 2 * i + 1] = __builtin_shufflevector(pairs[2 * i], pairs[2 * i + 1], 2, 3, 6, 7);
        }
    }
}

/* Returns the lanes that it has left out, since their words are not all in bounds and in one line. */
static uint64_t collect_quads(struct table *table, const struct tuff_call *call)
{
    const uintptr_t base = (uintptr_t)call->context[0], limit = (uintptr_t)call->context[1];
    const uint32_t *offsets = call->in;
    quad terms[TUFF_MAX_LANES];
    transpose_terms(call, terms);
    uint64_t left_out = 0;
    for (uint64_t left = call->mask; left; left &= left - 1) {
        size_t lane = __builtin_ctzll(left);
        uintptr_t offset = offsets[lane], address = base + offset;
        if (__builtin_expect(offset + QUAD_BYTES <= limit && address % LINE_BYTES <= LINE_BYTES - QUAD_BYTES, 1))
            *(quad *)total_for(table, address) += terms[lane];
        else
            left_out |= left & -left;
    }
    return left_out;
}

void sums_make(const struct tuff_call *call)
{
    if (call->operation & TUFF_SUMS_OF_FLOATS)
        each_word(NULL, call, call->mask, make_float);
    else
        each_word(NULL, call, call->mask, make_integer);
}

void sums_delay(const struct tuff_call *call)
{
    struct table *table = collecting;
    if (!table) {
        sums_make(call);
    } else if (call->operation & TUFF_SUMS_OF_FLOATS) {
        each_word(table, call, call->mask, queue_float);
    } else {
        uint64_t left = call->operation == QUAD_WORDS ? collect_quads(table, call) : call->mask;
        if (left)
            each_word(table, call, left, collect_integer);
    }
}

void sums_begin(struct pages *table)
{
    if (table->data || pages_map(table, sizeof(struct table), PAGES_SMALL))
        collecting = (struct table *)table->data;
}

void sums_end(void)
{
    struct table *table = collecting;
    if (!table)
        return;
    for (uint32_t i = 0; i < table->line_count; i++)
        empty_line(table, table->used_lines[i]);
    for (uint32_t i = 0; i < table->queue_count; i++)
        replace_queue(table, &table->queues[table->used_queues[i]], 0);
    table->line_count = table->queue_count = 0;
    collecting = NULL;
}
