/* The findings of a run, as the log that all of its processes append to tells them. */
#pragma once

#include "cli/cli.h"
#include "cli/members.h"

struct findings {
    FILE *log;
    /* By id, the first event. A finding also has the array "runs", of texts that say which tests ran it. */
    json_object *found, *notes, *hidden;
    uint64_t devices, hidden_count;
};

/* Switches check mode on for the programs that this process starts. `kinds` and `log_path` may be NULL. */
struct findings findings_begin(const char *kinds, const char *log_path);

/* Reads what has been added. `setting` is that of the run, if it is one of several; else NULL. */
void findings_read(struct findings *findings, const char *setting);

size_t findings_count(const struct findings *findings);

/* Repeats each finding, and says what was seen and is none. Each paragraph starts with `command`. */
void findings_print(const struct findings *findings, const char *command);

void findings_free(struct findings *findings);

/* test_names.c. The caller frees the result. */
char *test_name_of(const json_object *event);

/* sarif.c */
void sarif_write(FILE *out, const struct findings *findings, bool has_checked);
