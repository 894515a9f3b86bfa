/* What a command sees of the runtime while it executes. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct executor;

/* Calls `run` for disjoint ranges that cover the items 0 to `count` - 1, on all cores if that pays, and returns when
 * all are done. An item is about as much work as copying `item_bytes`. The floating-point state is the default one.
 * Without an executor, the caller runs them all. */
void executor_for(struct executor *executor, uint64_t count, uint64_t item_bytes,
                  void (*run)(const void *context, uint64_t begin, uint64_t end), const void *context);

struct scheduler *executor_scheduler(const struct executor *executor);

/* Whether the device is lost, so that no further command should run. */
bool executor_must_stop(const struct executor *executor);

/* The shader invocations of all of this queue's dispatches so far. */
uint64_t executor_invocations(const struct executor *executor);

/* While `word` is set, a dispatch runs only if it is not zero; or, inverted, only if it is. */
struct predicate {
    const void *word;
    bool inverted;
};

static inline bool predicate_holds(struct predicate predicate)
{
    return !predicate.word || (memcmp(predicate.word, &(uint32_t){0}, sizeof(uint32_t)) != 0) != predicate.inverted;
}

void executor_set_predicate(struct executor *executor, struct predicate predicate);
