/* A query's state, and its results as Vulkan lays them out. */
#pragma once

#include "runtime/scheduler/scheduler.h"
#include "tuff/vulkan.h"

struct query {
    struct timeline available;
    _Atomic uint64_t value; /* the time, or the number of invocations */
    uint64_t start;
};

/* A run of queries, and where their results go. */
struct query_copy {
    struct query *queries;
    uint32_t count;
    uint32_t values; /* in a result; all are 0 but the one at `position` */
    uint32_t position;
    VkQueryResultFlags flags;
    uint8_t *destination;
    VkDeviceSize stride;
};

/* Returns whether all were available. It never waits: with the wait bit, a query that is not available gives zero. */
bool queries_copy(const struct query_copy *copy);

void queries_reset(struct query *queries, uint32_t count);
void query_finish(struct scheduler *scheduler, struct query *query, uint64_t value);
