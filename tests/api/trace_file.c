#include "trace_file.h"

#include <stdio.h>
#include <stdlib.h>

#include "folder.h"
#include "harness.h"

int trace_setup(void **state)
{
    folder_create();
    setenv("TUFF_TRACE", folder_path("trace"), 1);
    return 0;
}

int trace_teardown(void **state)
{
    folder_remove();
    return 0;
}

/* The driver leaves the array open. */
struct json_object *trace_read(void)
{
    FILE *file = fopen(folder_path("trace"), "a");
    assert_non_null(file);
    assert_true(fputs("{}]", file) >= 0 && fclose(file) == 0);
    struct json_object *events = json_object_from_file(folder_path("trace"));
    assert_true(json_object_is_type(events, json_type_array));
    json_object_array_del_idx(events, json_object_array_length(events) - 1, 1);
    return events;
}
