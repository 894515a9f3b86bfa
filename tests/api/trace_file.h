/* Reads what the driver has written under TUFF_TRACE. */
#pragma once

#include <json-c/json.h>

/* Fixtures: a temporary folder, with the trace in it. */
int trace_setup(void **state);
int trace_teardown(void **state);

/* Ends the trace, and gives its events as an array that the caller releases with json_object_put. */
struct json_object *trace_read(void);
