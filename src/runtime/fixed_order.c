/* One thread runs every workgroup, so atomics happen in one order and even a race has one outcome. */
#include "runtime/fixed_order.h"

#include <string.h>

#include "util/macros.h"

enum { RISING, FALLING, ROUNDS = 4 };

void scheduler_fix_order(struct scheduler *scheduler, uint32_t seed)
{
    scheduler->has_order = true;
    scheduler->order = seed;
}

/* A permutation of the numbers below `count` that needs no table. Each step permutes the numbers of `bits` bits, and a
 * result that is too large goes round again. */
static uint64_t shuffle(uint64_t item, uint64_t count, uint32_t seed)
{
    const uint64_t golden = 0x9e3779b97f4a7c15;
    unsigned bits = 64 - __builtin_clzll(count);
    do {
        uint64_t key = seed;
        for (unsigned round = 0; round < ROUNDS; round++) {
            key = (key + 1) * golden;
            item = (item * (key >> 40 | 1) + (key >> 16)) & low_bits(bits);
            item ^= item >> (bits + 1) / 2;
        }
    } while (item >= count);
    return item;
}

void fixed_order_run(struct executor *executor, const struct task *task)
{
    /* What a shader finds in unwritten variables must not depend on which thread drives the queue. */
    void *scratch = executor->driver->scratch.data;
    if (task->scratch_size)
        memset(scratch, 0, task->scratch_size);

    uint32_t seed = executor->scheduler->order;
    if (seed == RISING) {
        task->run(task->context, scratch, 0, task->count);
        return;
    }
    for (uint64_t i = 0; i < task->count && !executor->scheduler->lost; i++) {
        uint64_t item = seed == FALLING ? task->count - 1 - i : shuffle(i, task->count, seed);
        task->run(task->context, scratch, item, item + 1);
    }
}
