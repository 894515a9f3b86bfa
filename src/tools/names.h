/* The names by which users know a shader. */
#pragma once

#include <fnmatch.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

/* A build's name is `shader "NAME"`, or a phrase without quotes. */
static inline void name_of_build(char *name, size_t size, const char *build_name)
{
    const char *first = strchr(build_name, '"'), *last = strrchr(build_name, '"');
    if (first == last)
        (void)snprintf(name, size, "%.*s", (int)size - 1, build_name);
    else
        (void)snprintf(name, size, "%.*s", (int)(last - first - 1), first + 1);
}

static inline const char *name_without_folder(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* The pattern is a shell's. A name with brackets in it also matches itself. */
static inline bool name_matches(const char *pattern, const char *name)
{
    return name[0] && (strcmp(pattern, name) == 0 || fnmatch(pattern, name, 0) == 0);
}
