/* The lines of JSON that TUFF_CHECK_LOG gets. docs/findings.md gives the format. */
#pragma once

#include "tools/check/report.h"

/* What is NULL or 0 is left out. */
struct log_event {
    const char *name;
    uint64_t id, count;
    const struct report *report;
    const char *text; /* of the report */
    const char *test; /* pytest's name for it, which may be empty. The command lines go with it */
};

/* One write, so that the lines of several processes don't mix. Does nothing if `log` is -1. */
void report_log(int log, const struct log_event *event);
