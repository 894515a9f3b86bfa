/* The queries of a pool, for the commands that write them. */
#pragma once

#include "runtime/query.h"

struct query *query_at(VkQueryPool pool, uint32_t index);
