/* Writes findings as SARIF 2.1.0, which code hosts show on the lines of a pull request. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "cli/findings.h"

#define SCHEMA "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"

/* Each of these adds a member, and the last two return it. */

static void add_text(json_object *object, const char *name, const char *text)
{
    json_object_object_add(object, name, json_object_new_string(text));
}

static json_object *add_object(json_object *object, const char *name)
{
    json_object_object_add(object, name, json_object_new_object());
    return member(object, name);
}

static json_object *add_array(json_object *object, const char *name)
{
    json_object_object_add(object, name, json_object_new_array());
    return member(object, name);
}

static json_object *append_object(json_object *array)
{
    json_object *item = json_object_new_object();
    json_object_array_add(array, item);
    return item;
}

static void put_escaped(FILE *out, const char *path)
{
    for (const char *c = path; *c; c++) {
        bool is_plain = isalnum((unsigned char)*c) || strchr("-._~/", *c);
        (void)fprintf(out, is_plain ? "%c" : "%%%02X", (unsigned char)*c);
    }
}

/* A file within the current folder is named from there, which is what a code host needs. */
static void add_uri(json_object *artifact, const char *name)
{
    char *found = sources_find(name);
    const char *path = found ? sources_from_here(found) : name;
    struct text uri;
    text_begin(&uri);
    (void)fputs(path[0] == '/' ? "file://" : "", uri.out);
    put_escaped(uri.out, path);
    char *text = text_end(&uri);
    add_text(artifact, "uri", text);
    free(text);
    free(found);
}

/* Of a place or of a frame. Returns whether it has a file and a line. */
static bool add_physical_location(json_object *location, const json_object *place)
{
    int line = json_object_get_int(member(place, "line"));
    if (line <= 0 || !member_text(place, "file")[0])
        return false;
    json_object *physical = add_object(location, "physicalLocation");
    add_uri(add_object(physical, "artifactLocation"), member_text(place, "file"));
    json_object *region = add_object(physical, "region");
    json_object_object_add(region, "startLine", json_object_new_int(line));
    if (member_text(place, "text")[0])
        add_text(add_object(region, "snippet"), "text", member_text(place, "text"));
    return true;
}

static void add_logical_location(json_object *location, const char *kind, const char *name)
{
    if (!name[0])
        return;
    json_object *logical = append_object(add_array(location, "logicalLocations"));
    add_text(logical, "name", name);
    add_text(logical, "kind", kind);
}

static void describe_place(json_object *location, const json_object *place)
{
    const char *pipeline = member_text(place, "pipeline");
    add_physical_location(location, place);
    add_logical_location(location, "module", pipeline[0] ? pipeline : member_text(place, "module"));
    add_text(add_object(location, "message"), "text", member_text(place, "role"));
}

static void add_stack(json_object *result, const json_object *place)
{
    const json_object *calls = member(place, "stack");
    if (item_count(calls) < 2)
        return;
    json_object *stack = json_object_new_object(), *frames = add_array(stack, "frames");
    add_text(add_object(stack, "message"), "text", member_text(place, "role"));
    for (size_t i = 0; i < item_count(calls); i++) {
        json_object *location = add_object(append_object(frames), "location");
        add_physical_location(location, item(calls, i));
        add_logical_location(location, "function", member_text(item(calls, i), "function"));
    }
    /* The schema wants the stacks to differ, and both sides of a race may have the same one. */
    json_object *stacks = member(result, "stacks") ? member(result, "stacks") : add_array(result, "stacks");
    if (json_object_equal(item(stacks, 0), stack))
        json_object_put(stack);
    else
        json_object_array_add(stacks, stack);
}

static void add_message(json_object *result, const json_object *finding)
{
    const json_object *runs = member(finding, "runs");
    struct text message;
    text_begin(&message);
    (void)fputs(member_text(finding, "report"), message.out);
    for (size_t i = 0; i < item_count(runs); i++)
        (void)fprintf(message.out, "\n    run by %s", item_text(runs, i));
    char *text = text_end(&message);
    add_text(add_object(result, "message"), "text", text);
    free(text);
}

static void add_result(json_object *results, const json_object *finding)
{
    json_object *result = append_object(results);
    add_text(result, "ruleId", member_text(finding, "kind"));
    add_text(result, "level", strcmp(member_text(finding, "severity"), "warning") == 0 ? "warning" : "error");
    add_message(result, finding);
    const json_object *places = member(finding, "places");
    for (size_t i = 0; i < MIN(item_count(places), 2); i++) {
        describe_place(append_object(add_array(result, i ? "relatedLocations" : "locations")), item(places, i));
        add_stack(result, item(places, i));
    }
}

static void add_rule(json_object *rules, const char *kind)
{
    for (size_t i = 0; i < item_count(rules); i++)
        if (strcmp(member_text(item(rules, i), "id"), kind) == 0)
            return;
    json_object *rule = append_object(rules);
    char *description = text_format("Shader bug: %s", kind);
    add_text(rule, "id", kind);
    add_text(add_object(rule, "shortDescription"), "text", description);
    free(description);
}

static void add_invocation(json_object *run, const struct findings *findings, bool has_checked)
{
    json_object *invocation = append_object(add_array(run, "invocations"));
    json_object_object_add(invocation, "executionSuccessful", json_object_new_boolean(has_checked));
    json_object *notifications = add_array(invocation, "toolExecutionNotifications");
    for (struct members note = members_of(findings->notes); members_next(&note);) {
        json_object *notification = append_object(notifications);
        add_text(notification, "level", "note");
        add_text(add_object(notification, "message"), "text", member_text(note.value, "report"));
    }
}

void sarif_write(FILE *out, const struct findings *findings, bool has_checked)
{
    json_object *log = json_object_new_object();
    add_text(log, "$schema", SCHEMA);
    add_text(log, "version", "2.1.0");
    json_object *run = append_object(add_array(log, "runs"));
    json_object *driver = add_object(add_object(run, "tool"), "driver");
    add_text(driver, "name", "Tuff");
    add_text(driver, "version", TUFF_VERSION);
    add_invocation(run, findings, has_checked);
    json_object *rules = add_array(driver, "rules"), *results = add_array(run, "results");
    for (struct members finding = members_of(findings->found); members_next(&finding);) {
        add_rule(rules, member_text(finding.value, "kind"));
        add_result(results, finding.value);
    }
    int style = JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED | JSON_C_TO_STRING_NOSLASHESCAPE;
    (void)fprintf(out, "%s\n", json_object_to_json_string_ext(log, style));
    json_object_put(log);
}
