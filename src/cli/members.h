/* Members of JSON objects, and items of arrays. What is asked for may be missing, and what is asked may be NULL. */
#pragma once

#include <json-c/json.h>
#include <stdbool.h>

static inline json_object *member(const json_object *object, const char *name)
{
    return json_object_object_get(object, name);
}

static inline const char *member_text(const json_object *object, const char *name)
{
    const char *text = json_object_get_string(member(object, name));
    return text ? text : "";
}

static inline size_t item_count(const json_object *array)
{
    return json_object_is_type(array, json_type_array) ? json_object_array_length(array) : 0;
}

static inline json_object *item(const json_object *array, size_t index)
{
    return index < item_count(array) ? json_object_array_get_idx(array, index) : NULL;
}

static inline const char *item_text(const json_object *array, size_t index)
{
    const char *text = json_object_get_string(item(array, index));
    return text ? text : "";
}

/* Goes through an object's members in their order: for (struct members m = members_of(x); members_next(&m);) */
struct members {
    const char *name;
    json_object *value;
    struct lh_entry *next;
};

static inline struct members members_of(const json_object *object)
{
    bool is_object = json_object_is_type(object, json_type_object);
    return (struct members){.next = is_object ? json_object_get_object(object)->head : NULL};
}

static inline bool members_next(struct members *each)
{
    struct lh_entry *entry = each->next;
    if (entry)
        *each = (struct members){lh_entry_k(entry), lh_entry_v(entry), entry->next};
    return entry;
}
