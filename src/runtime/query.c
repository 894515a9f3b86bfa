/* Reading and writing queries, for the host and for commands alike. */
#include "runtime/query.h"

#include <string.h>

#include "runtime/tool.h"

static void write_value(uint8_t *result, uint32_t index, uint64_t value, VkQueryResultFlags flags)
{
    uint32_t narrow = (uint32_t)value;
    if (flags & VK_QUERY_RESULT_64_BIT)
        memcpy(result + index * sizeof value, &value, sizeof value);
    else
        memcpy(result + index * sizeof narrow, &narrow, sizeof narrow);
}

bool queries_copy(const struct query_copy *copy)
{
    bool always_writes = copy->flags & (VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_PARTIAL_BIT);
    bool all = true;
    for (uint32_t i = 0; i < copy->count; i++) {
        struct query *query = &copy->queries[i];
        uint8_t *result = copy->destination + i * copy->stride;
        tool_report_write(result, (copy->values + 1) * (copy->flags & VK_QUERY_RESULT_64_BIT ? 8 : 4));
        bool available = query->available.value;
        all &= available;
        for (uint32_t v = 0; v < copy->values && (available || always_writes); v++)
            write_value(result, v, available && v == copy->position ? query->value : 0, copy->flags);
        if (copy->flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)
            write_value(result, copy->values, available, copy->flags);
    }
    return all;
}

void queries_reset(struct query *queries, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        queries[i].available.value = 0;
}

void query_finish(struct scheduler *scheduler, struct query *query, uint64_t value)
{
    query->value = value;
    timeline_signal(scheduler, &query->available, 1);
}
