/* Members of the JSON objects that the driver writes. The object may be NULL, and the member missing. */
#pragma once

#include <json-c/json.h>

static inline json_object *member(const json_object *object, const char *name)
{
    return json_object_object_get(object, name);
}

static inline const char *member_text(const json_object *object, const char *name)
{
    const char *text = json_object_get_string(member(object, name));
    return text ? text : "";
}
