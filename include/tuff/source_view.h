/* What a debugger shows of an entry point: its variables, by their source names, and their types. */
#pragma once

#include "tuff/jit.h"
#include "tuff/source_map.h"

enum source_kind {
    SOURCE_BOOL,
    SOURCE_SIGNED,
    SOURCE_UNSIGNED,
    SOURCE_FLOAT,
    SOURCE_POINTER, /* a device address */
    SOURCE_ARRAY,   /* also a matrix, and a vector of more than four */
    SOURCE_STRUCT,  /* also a vector, with the members x, y, z and w */
};

struct source_member {
    const char *name;
    const struct source_type *type;
    uint32_t offset;
};

struct source_type {
    enum source_kind kind;
    const char *name;
    uint32_t size, scalar_count;
    const struct source_type *element; /* of an array or a pointer */
    struct source_member *members;
    uint32_t length, stride; /* the length of a buffer's last array is 0 */

    uint32_t number; /* its place in the view's list */
    const struct source_type *next;
};

/* The built-ins that every shader is shown with. The first five have three components. */
enum source_builtin {
    SOURCE_GLOBAL_ID,
    SOURCE_LOCAL_ID,
    SOURCE_WORKGROUP_ID,
    SOURCE_WORKGROUP_COUNT,
    SOURCE_WORKGROUP_SIZE,
    SOURCE_LOCAL_INDEX,
    SOURCE_SUBGROUP_ID,
    SOURCE_SUBGROUP_LANE,
    SOURCE_SUBGROUP_SIZE,
    SOURCE_BUILTIN_COUNT
};

struct source_variable {
    const char *name;
    const struct source_type *type; /* NULL if it cannot be shown */
    enum source_place {
        SOURCE_COPIED,    /* probes send its value when that changes */
        SOURCE_IN_MEMORY, /* a probe sends its address */
        SOURCE_LOST,      /* the shader's compiler has optimised it away, or a part of it */
    } place;
    /* Either may be that of a struct source_frame: a function may be inlined in one place and called in another. */
    uint32_t function_id, defining_function_id; /* both are 0 for a global one */
    uint32_t scope, file, line;                 /* of a local one's declaration; the scope and the line may be 0 */
    bool is_parameter;
};

struct source_view {
    const struct source_map *map;
    struct source_variable *variables; /* the built-ins come first, in their order */
    const struct source_type *types;   /* a list of all */
    uint32_t variable_count, type_count;
};

/* The view lives in the arena, and points into the request's words. NULL if the module is refused, or without memory.
 */
const struct source_view *source_view_read(struct arena *arena, const struct jit_request *request);

/* Whether the statements of the scope `inner` can see the variables of `outer`. */
bool source_scope_is_within(const struct source_map *map, uint32_t inner, uint32_t outer);
