/* Compares what the dispatches of two runs wrote. */
#pragma once

#include <stdint.h>

struct comparison {
    enum verdict {
        SAME,
        DIFFERENT,
        DIVERGED, /* the runs made other dispatches, so the rest cannot be compared */
    } verdict;
    uint64_t dispatches, polling; /* that were compared; of those, the ones that keep their order */
    char text[1024];              /* unless they are the same */
};

/* Each folder is what TUFF_OUTPUTS named in one run. */
struct comparison compare_runs(const char *reference, const char *variant, double tolerance);
