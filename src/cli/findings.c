#include "cli/findings.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_RUNS_SHOWN = 5 };

/* A mistyped kind must not make a run pass by switching the checks off. The driver's parser says what is wrong. */
static void choose_kinds(const char *kinds)
{
    static struct settings settings;
    char *variable = text_format("TUFF_CHECK=%s", kinds && kinds[0] ? kinds : "1");
    settings_read(&settings, (char *[]){variable, NULL}, &(struct setting_names){0});
    setenv("TUFF_CHECK", strchr(variable, '=') + 1, true);
    free(variable);
    if (!settings.checks)
        usage_error("TUFF_CHECK=%s leaves nothing to check", getenv("TUFF_CHECK"));
}

struct findings findings_begin(const char *kinds, const char *log_path)
{
    choose_kinds(kinds ? kinds : getenv("TUFF_CHECK"));
    return (struct findings){
        .log = launch_open_log("TUFF_CHECK_LOG", log_path),
        .found = json_object_new_object(),
        .notes = json_object_new_object(),
        .hidden = json_object_new_object(),
    };
}

static json_object *keep_first(json_object *by_id, json_object *event)
{
    const char *id = member_text(event, "id");
    if (!member(by_id, id))
        json_object_object_add(by_id, id, json_object_get(event));
    return member(by_id, id);
}

static void add_run(json_object *finding, const json_object *event, const char *setting)
{
    if (!member(finding, "runs"))
        json_object_object_add(finding, "runs", json_object_new_array());
    json_object *runs = member(finding, "runs");
    char *test = test_name_of(event);
    char *run = setting ? text_format("%s, with %s", test, setting) : text_format("%s", test);
    bool is_new = run[0];
    for (size_t i = 0; i < item_count(runs); i++)
        is_new &= strcmp(item_text(runs, i), run) != 0;
    if (is_new)
        json_object_array_add(runs, json_object_new_string(run));
    free(run);
    free(test);
}

/* A line that was cut short, as on a full disk, may have been a finding. */
static json_object *damaged_line(void)
{
    return json_tokener_parse("{\"event\":\"finding\",\"id\":\"damaged\",\"kind\":\"log\",\"severity\":\"error\","
                              "\"report\":\"a line of the log is damaged, and may have been a finding\"}");
}

static void read_event(struct findings *findings, json_object *event, const char *setting)
{
    const char *name = member_text(event, "event");
    json_object *known = member(findings->found, member_text(event, "id"));
    if (strcmp(name, "start") == 0) {
        findings->devices++;
    } else if (strcmp(name, "finding") == 0) {
        add_run(keep_first(findings->found, event), event, setting);
    } else if (strcmp(name, "again") == 0 && known) {
        add_run(known, event, setting);
    } else if (strcmp(name, "note") == 0) {
        keep_first(findings->notes, event);
    } else if (strcmp(name, "hidden") == 0) {
        keep_first(findings->hidden, event);
        findings->hidden_count += json_object_get_uint64(member(event, "count"));
    }
}

void findings_read(struct findings *findings, const char *setting)
{
    char *line = NULL;
    clearerr(findings->log);
    for (size_t size = 0; getline(&line, &size, findings->log) > 0;) {
        json_object *event = json_tokener_parse(line);
        event = event ? event : damaged_line();
        read_event(findings, event, setting);
        json_object_put(event);
    }
    free(line);
}

size_t findings_count(const struct findings *findings)
{
    return (size_t)json_object_object_length(findings->found);
}

static void print_finding(const json_object *finding, const char *command, size_t number)
{
    paint(stderr, RED, "%s: finding %zu: ", command, number);
    (void)fprintf(stderr, "%s\n", member_text(finding, "report"));
    const json_object *runs = member(finding, "runs");
    for (size_t i = 0; i < MIN(item_count(runs), MOST_RUNS_SHOWN); i++) {
        (void)fputs("    run by ", stderr);
        text_print(stderr, item_text(runs, i));
        (void)fputc('\n', stderr);
    }
    if (item_count(runs) > MOST_RUNS_SHOWN)
        (void)fprintf(stderr, "    and by %zu more\n", item_count(runs) - MOST_RUNS_SHOWN);
}

void findings_print(const struct findings *findings, const char *command)
{
    size_t number = 0, places = (size_t)json_object_object_length(findings->hidden);
    for (struct members finding = members_of(findings->found); members_next(&finding);)
        print_finding(finding.value, command, ++number);
    for (struct members note = members_of(findings->notes); members_next(&note);) {
        paint(stderr, YELLOW, "%s: note: ", command);
        text_print(stderr, member_text(note.value, "report"));
        (void)fputc('\n', stderr);
    }
    if (places)
        paint(stderr, YELLOW,
              "%s: robustness, which the program enables, hid %" PRIu64 " access%s out of bounds at %zu place%s; "
              "`tuff check --kinds 1,robust` shows them\n",
              command, findings->hidden_count, findings->hidden_count == 1 ? "" : "es", places, plural(places));
}

void findings_free(struct findings *findings)
{
    (void)fclose(findings->log);
    json_object_put(findings->found);
    json_object_put(findings->notes);
    json_object_put(findings->hidden);
}
