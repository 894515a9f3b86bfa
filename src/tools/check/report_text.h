/* Reports as people read them. */
#pragma once

#include <stdio.h>

#include "tools/check/report.h"

struct report_names {
    struct check_resource owner;
    char shader[64]; /* without the quotes of checked_shader.name */
    char module[17];
};

struct report_names report_names_of(const struct checked_shader *shader);
void report_local_id(const struct check_side *side, uint32_t id[3]);
void report_calls_of(const struct report_place *place, struct jit_calls *calls);

/* The whole report, and a line that only names it. The caller frees these. NULL if there is no memory. */
char *report_text(const struct report *report, uint64_t count);
char *report_title(const struct report *report);
