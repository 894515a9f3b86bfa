/* Sorts, searches and scans. */
#include "twins.h"

enum { TILE = 8192, PARTS = 16, DIGITS = 256, BINS = 4096 };

static inline void order_run(uint32_t *restrict low, uint32_t *restrict high, ptrdiff_t count)
{
    FOR (i, count) {
        uint32_t a = low[i], b = high[i];
        low[i] = MIN(a, b);
        high[i] = MAX(a, b);
    }
}

static inline void order_tile(uint32_t *keys, ptrdiff_t stride, uint32_t first, uint32_t run)
{
    for (uint32_t at = first; at < first + TILE; at += 2 * stride) {
        uint32_t flip = at & run ? UINT32_MAX : 0;
        FOR (i, stride) {
            uint32_t a = keys[at + i] ^ flip, b = keys[at + i + stride] ^ flip;
            keys[at + i] = MIN(a, b) ^ flip;
            keys[at + i + stride] = MAX(a, b) ^ flip;
        }
    }
}

/* The short strides are constants, which lets the compiler shuffle vectors. */
static void finish_tile(uint32_t *keys, uint32_t first, uint32_t run)
{
    for (ptrdiff_t stride = MIN(run, TILE) / 2; stride > 4; stride /= 2)
        order_tile(keys, stride, first, run);
    if (run > 4)
        order_tile(keys, 4, first, run);
    if (run > 2)
        order_tile(keys, 2, first, run);
    order_tile(keys, 1, first, run);
}

TWIN(bitonic_sort, uint32_t *keys, int count)
{
    for (int run = 2; run <= count; run *= 2) {
        for (int stride = run / 2; stride >= TILE; stride /= 2) {
#pragma omp parallel for
            for (int pair = 0; pair < count / 2; pair += TILE) {
                int at = 2 * pair - pair % stride, falling = at & run ? stride : 0;
                order_run(keys + at + falling, keys + at + stride - falling, TILE);
            }
        }
#pragma omp parallel for
        for (int first = 0; first < count; first += TILE)
            finish_tile(keys, first, run);
    }
}

static void sort_by_digit(const uint32_t *keys, uint32_t *sorted, ptrdiff_t part_length, int shift)
{
    uint32_t places[PARTS][DIGITS] = {0}, total = 0;
#pragma omp parallel for
    FOR (part, PARTS)
        FOR (i, part_length)
            places[part][keys[part * part_length + i] >> shift & 255]++;
    FOR (digit, DIGITS) {
        FOR (part, PARTS) {
            total += places[part][digit];
            places[part][digit] = total - places[part][digit];
        }
    }
#pragma omp parallel for
    FOR (part, PARTS) {
        FOR (i, part_length) {
            uint32_t key = keys[part * part_length + i];
            sorted[places[part][key >> shift & 255]++] = key;
        }
    }
}

TWIN(radix_sort, uint32_t *keys, uint32_t *spare, int count)
{
    for (int shift = 0; shift < 32; shift += 16) {
        sort_by_digit(keys, spare, count / PARTS, shift);
        sort_by_digit(spare, keys, count / PARTS, shift + 8);
    }
}

TWIN(search, const uint32_t *table, const uint32_t *queries, uint32_t *places, int length, int count)
{
#pragma omp parallel for
    for (int first = 0; first < count; first += BATCH) {
        uint32_t low[BATCH] = {0};
        for (uint32_t left = length; left > 1; left -= left / 2)
            FOR (i, BATCH)
                low[i] += left / 2 * (table[low[i] + left / 2] < queries[first + i]);
        FOR (i, BATCH)
            places[first + i] = low[i] + (table[low[i]] < queries[first + i]);
    }
}

TWIN(scan, const uint32_t *words, uint32_t *sums, int blocks)
{
#pragma omp parallel for
    FOR (block, blocks) {
        uint32_t total = 0;
        FOR (i, 512) {
            sums[block * 512 + i] = total;
            total += words[block * 512 + i];
        }
    }
}

TWIN(compact, const uint32_t *values, uint32_t *kept, uint32_t *counts, int count, uint32_t threshold)
{
    enum { BLOCK = 1000 };
    uint32_t *bins = counts + 1;
#pragma omp parallel for reduction(+ : bins[ : BINS])
    for (int first = 0; first < count; first += BLOCK) {
        uint32_t found[BLOCK], length = 0;
        FOR (i, BLOCK) {
            found[length] = values[first + i];
            length += values[first + i] > threshold;
            bins[values[first + i] >> 20]++;
        }
        memcpy(kept + __atomic_fetch_add(counts, length, __ATOMIC_RELAXED), found, length * sizeof *found);
    }
}

/* A slot of the table is a key and a region. */
TWIN(hash_join, const uint32_t (*table)[2], const uint32_t *buyers, const uint32_t *amounts, uint32_t *totals, int rows,
     uint32_t slots, int regions)
{
#pragma omp parallel for reduction(+ : totals[ : regions])
    FOR (row, rows) {
        uint32_t slot = (buyers[row] * 2654435761U >> 8) % slots;
        while (table[slot][0] && table[slot][0] != buyers[row])
            slot = slot + 1 == slots ? 0 : slot + 1;
        if (table[slot][0])
            totals[table[slot][1]] += amounts[row];
    }
}
