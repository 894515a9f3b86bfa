/* Makes the struct source_view of a parsed module, and tells the debugger's probes which ids feed which variable. */
#pragma once

#include "spirv_jit/front/module.h"
#include "tuff/source_view.h"

/* The id of a variable, a parameter or a value stands for a source variable, or a block's id for one of its members. */
struct view_link {
    uint32_t variable;
    uint32_t member; /* or WHOLE_VARIABLE */
    struct view_link *next;
};

#define WHOLE_VARIABLE UINT32_MAX

struct view {
    struct front *f;
    const struct source_map *map;
    struct source_view *result;
    JOB_ARRAY(struct source_variable) variables;
    struct view_link **links;     /* by id. That of a DebugLocalVariable leads to its variable too */
    struct source_type **targets; /* by the id of a pointer type */
    bool has_debug_variables;     /* else the variables go by their OpName */
};

/* view_variables.c. The result is in the map's arena. */
struct view *view_make(struct front *f, const struct source_map *map);

/* view_types.c */

void *view_allocate(struct view *view, size_t count, size_t size);
const char *view_text(struct view *view, const char *format, ...) PRINTF_LIKE(2);

/* NULL for what cannot be shown, such as an image. */
const struct source_type *view_packed_type(struct view *view, const struct front_type *type);
const struct source_type *view_explicit_type(struct view *view, const struct front_type *type);
const struct source_type *view_debug_type(struct view *view, uint32_t id);

const struct source_type *view_builtin_type(struct view *view, uint32_t components);
