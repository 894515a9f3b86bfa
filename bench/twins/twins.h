/* Each workload again in plain C with OpenMP, written for a CPU. A twin takes the plan's buffers and then its numbers.
 * It may block or reorder the work, so it is a yardstick, and not a target that every shader can reach. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "util/macros.h"

/* Python calls a twin by name, so nothing else declares it. */
#define TWIN(name, ...)     \
    void name(__VA_ARGS__); \
    __attribute__((visibility("default"))) void name(__VA_ARGS__)

/* For work that is serial within an item: so many items go side by side, and the compiler makes vectors of them. */
enum { BATCH = 16 };

/* NOLINTNEXTLINE(bugprone-macro-parentheses): `i` is a declarator */
#define FOR(i, count) for (ptrdiff_t i = 0; i < (count); i++)
