/* Finds the *runs* of a gang: neighbouring live lanes whose addresses follow each other, which are checked as one. */
#pragma once

#include <string.h>

#include "tools/check/state.h"

typedef uint32_t quad __attribute__((vector_size(16), may_alias));

static inline uint32_t quad_or(quad q)
{
    return q[0] | q[1] | q[2] | q[3];
}

static inline const uint32_t *call_row(const struct tuff_call *call, uint32_t word)
{
    return call->in + (size_t)word * call->lanes;
}

/* The part of a region that a gang with ACCESS_ONE_LIMIT may access. */
struct window {
    uint64_t start, size;
};

HOT struct window window_of(const struct tuff_call *call, const struct region *region)
{
    uint64_t start = (uintptr_t)call->context[1] - (uintptr_t)region->data;
    uint32_t limit = call_word(call, IN_LIMIT, (uint32_t)__builtin_ctzll(call->mask));
    return (struct window){start, MIN(limit, region->size - start)};
}

/* Whether any lane, live or not, has something else than 0. */
HOT bool row_has_any(const uint32_t *row, uint32_t lanes)
{
    quad any = {0};
#pragma GCC unroll 8
    for (uint32_t lane = 0; lane < lanes; lane += 4)
        any |= *(const quad *)(row + lane);
    return quad_or(any);
}

HOT uint32_t steps_of_32(const uint32_t *row, uint32_t lanes, quad before, uint32_t step, uint32_t other_step)
{
    quad found = {0}, bits = {1, 2, 4, 8};
#pragma GCC unroll 8
    for (uint32_t lane = 0; lane < lanes; lane += 4, bits <<= 4) {
        quad own = *(const quad *)(row + lane);
        /* Two shuffles that every CPU has, in place of one that not all have. */
        quad seam = __builtin_shufflevector(before, own, 3, 3, 4, 4);
        quad difference = own - __builtin_shufflevector(seam, own, 0, 2, 5, 6);
        found |= (quad)((difference == step) | (difference == other_step)) & bits;
        before = own;
    }
    return quad_or(found);
}

/* Whether 16 lanes rise by `step` each. That is quicker to test than each lane's own step, and most often so. */
HOT bool rises_evenly(const uint32_t *row, uint32_t step)
{
    const quad *quads = (const quad *)row, first = quads[0];
    const quad expected = __builtin_shufflevector(first, first, 0, 0, 0, 0) + (quad){0, step, 2 * step, 3 * step};
    quad wrong = first ^ expected;
#pragma GCC unroll 3
    for (uint32_t i = 1; i < 4; i++)
        wrong |= (quads[i] - 4 * i * step) ^ first;
    typedef uint64_t pair __attribute__((vector_size(16)));
    return !(((pair)wrong)[0] | ((pair)wrong)[1]);
}

/* The lanes that have the value of the lane before, plus one of two steps. Nothing is said of lane 0. */
HOT uint64_t row_steps(const uint32_t *row, uint32_t lanes, uint32_t step, uint32_t other_step)
{
    if (lanes == 32) {
        uint32_t first = row[1] - row[0], middle = row[16] - row[15];
        if ((first == step && rises_evenly(row, step) && rises_evenly(row + 16, step)) ||
            (first != step && first == other_step && rises_evenly(row, other_step) &&
             rises_evenly(row + 16, other_step)))
            return middle == step || middle == other_step ? UINT32_MAX : UINT32_MAX ^ 1U << 16;
        return steps_of_32(row, 32, (quad){0}, step, other_step);
    }
    uint64_t found = steps_of_32(row, MIN(lanes, 32), (quad){0}, step, other_step);
    if (lanes > 32)
        found |= (uint64_t)steps_of_32(row + 32, 32, *(const quad *)(row + 28), step, other_step) << 32;
    return found;
}

/* The lanes that start and those that end the runs that are left. */
struct runs {
    uint64_t firsts, lasts;
};

struct run {
    uint32_t first, last;
};

/* `continuing` are the lanes that may go on with the run of the lane before. */
HOT struct runs runs_of(uint64_t mask, uint64_t continuing)
{
    continuing &= mask & mask << 1;
    return (struct runs){mask & ~continuing, mask & ~(continuing >> 1)};
}

/* Takes the next. There is one while `firsts` is not 0. */
HOT struct run runs_take(struct runs *runs)
{
    struct run run = {(uint32_t)__builtin_ctzll(runs->firsts), (uint32_t)__builtin_ctzll(runs->lasts)};
    runs->firsts &= runs->firsts - 1;
    runs->lasts &= runs->lasts - 1;
    return run;
}

HOT uint64_t run_lanes(struct run run)
{
    return (UINT64_C(2) << run.last) - (UINT64_C(1) << run.first);
}

HOT void call_clear_results(const struct tuff_call *call)
{
    uint32_t *out = call->out, lanes = call->lanes;
    if (lanes == 32) {
        memset(out, 0, 32 * sizeof *out);
    } else if (lanes == 8) {
        memset(out, 0, 8 * sizeof *out);
    } else {
        memset(out, 0, lanes * sizeof *out);
    }
}
