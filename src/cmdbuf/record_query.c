/* Commands run one after the other, so a query sees exactly the commands before it. */
#include "cmdbuf/record_query.h"

#include "cmdbuf/record.h"
#include "util/clock.h"

struct span {
    struct query *query;
    uint32_t count;
};

static void record_span(struct stream *stream, command_function execute, struct query *query, uint32_t count)
{
    record_command(stream, execute, &(struct span){query, count}, sizeof(struct span));
}

static void execute_reset(const void *payload, struct executor *executor)
{
    const struct span *span = payload;
    queries_reset(span->query, span->count);
}

void record_query_reset(struct stream *stream, struct query *queries, uint32_t count)
{
    record_span(stream, execute_reset, queries, count);
}

static void execute_begin(const void *payload, struct executor *executor)
{
    ((const struct span *)payload)->query->start = executor_invocations(executor);
}

void record_query_begin(struct stream *stream, struct query *query)
{
    record_span(stream, execute_begin, query, 1);
}

static void execute_end(const void *payload, struct executor *executor)
{
    struct query *query = ((const struct span *)payload)->query;
    query_finish(executor_scheduler(executor), query, executor_invocations(executor) - query->start);
}

void record_query_end(struct stream *stream, struct query *query)
{
    record_span(stream, execute_end, query, 1);
}

static void execute_timestamp(const void *payload, struct executor *executor)
{
    query_finish(executor_scheduler(executor), ((const struct span *)payload)->query, clock_now());
}

void record_timestamp(struct stream *stream, struct query *query)
{
    record_span(stream, execute_timestamp, query, 1);
}

/* Vulkan lets it wait only for commands that were executed before it, and those have ended. */
static void execute_copy(const void *payload, struct executor *executor)
{
    queries_copy(payload);
}

void record_query_copy(struct stream *stream, const struct query_copy *copy)
{
    record_command(stream, execute_copy, copy, sizeof *copy);
}
