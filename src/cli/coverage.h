/* The counts of all modules, by source file. */
#pragma once

#include "cli/cli.h"

/* A line, or one way of a branch on it. */
struct count {
    uint32_t line;
    uint32_t branch; /* 0 for the line itself; its branches count from 1 */
    uint32_t way;
    uint64_t reached, taken; /* by invocations. `taken` is of a way */
};

struct covered_file {
    char *name;           /* as the module has it */
    char *path;           /* NULL if the file is not found */
    char *text;           /* then the module's copy, or NULL */
    struct count *counts; /* by line, branch and way */
    size_t count_count;
};

struct coverage {
    struct covered_file *files; /* by path, or else name */
    size_t file_count;
    size_t modules_without_lines;
};

/* From the files of tuff/cover.h. */
struct coverage coverage_read(const char *folder);
void coverage_free(struct coverage *coverage);
