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

enum { MAX_IGNORED = 64 };

struct leniency {
    double tolerance;
    const char *ignored[MAX_IGNORED]; /* patterns for the names or keys of pipelines whose output may differ */
    unsigned ignored_count;
};

/* Each folder is what TUFF_OUTPUTS named in one run. The text calls the first run `reference_name`. */
struct comparison compare_runs(const char *reference, const char *variant, const char *reference_name,
                               const struct leniency *leniency);
