/* What the two programs of the differential tests share. Any failure ends the process. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

_Noreturn void give_up(const char *problem);

static inline void require(bool condition, const char *problem)
{
    if (!condition)
        give_up(problem);
}

/* The caller frees the content, which a zero byte follows. */
char *read_file(const char *path, size_t *size);

/* NAME.spv for NAME.comp; the caller frees it. */
char *module_path(const char *shader_path);
