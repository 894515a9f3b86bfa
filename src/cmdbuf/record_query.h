/* The commands on queries. */
#pragma once

#include "cmdbuf/stream.h"
#include "runtime/query.h"

void record_query_reset(struct stream *stream, struct query *queries, uint32_t count);
void record_query_begin(struct stream *stream, struct query *query); /* counts invocations */
void record_query_end(struct stream *stream, struct query *query);
void record_timestamp(struct stream *stream, struct query *query);
void record_query_copy(struct stream *stream, const struct query_copy *copy);
