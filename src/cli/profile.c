/* `tuff profile`: sums up the trace that the driver writes under TUFF_TRACE, an event on each line. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/members.h"

struct row {
    uint32_t key;
    char name[128];
    uint64_t calls, compiles, hits;
    double time, executor_time, compile_time; /* in microseconds. The second is a part of the first */
};

struct table {
    struct row *rows;
    size_t count;
};

/* A pipeline gets its debug name after it is built, so a build joins any row of its key, and that row takes the name
 * that its first dispatch has. */
static struct row *find_row(struct table *table, uint32_t key, const char *name, bool is_dispatch)
{
    for (struct row *row = table->rows; row < table->rows + table->count; row++)
        if (row->key == key && (!is_dispatch || !row->calls || strcmp(row->name, name) == 0))
            return row;
    table->rows = resize(table->rows, table->count + 1, sizeof *table->rows);
    table->rows[table->count] = (struct row){key};
    return &table->rows[table->count++];
}

static void add_event(struct table *table, const json_object *event)
{
    char name[sizeof table->rows->name];
    (void)snprintf(name, sizeof name, "%s", member_text(event, "name"));
    const char *category = member_text(event, "cat");
    bool is_dispatch = strcmp(category, "dispatch") == 0;
    double duration = json_object_get_double(member(event, "dur"));
    uint32_t key = (uint32_t)strtoul(member_text(member(event, "args"), "key"), NULL, 16);
    struct row *row = find_row(table, key, name, is_dispatch);
    if (!row->calls)
        memcpy(row->name, name, sizeof name);
    if (is_dispatch) {
        row->calls++;
        row->time += duration - json_object_get_double(member(member(event, "args"), "waited_ns")) / 1000;
        row->executor_time += json_object_get_double(member(member(event, "args"), "executor_ns")) / 1000;
    } else if (strcmp(category, "compile") == 0) {
        row->compiles++;
        row->compile_time += duration;
    } else {
        row->hits++;
    }
}

/* The driver cannot know which event is the last, so it leaves the array open. The copy is whole JSON. */
static void read_events(FILE *events, FILE *copy, struct table *table)
{
    const char *separator = "";
    char *line = NULL;
    if (copy)
        (void)fputc('[', copy);
    for (size_t size = 0; getline(&line, &size, events) > 0;) {
        json_object *event = json_tokener_parse(line); /* it stops before the comma */
        if (json_object_is_type(event, json_type_object)) {
            add_event(table, event);
            if (copy)
                (void)fprintf(copy, "%s\n%s", separator,
                              json_object_to_json_string_ext(event, JSON_C_TO_STRING_NOSLASHESCAPE));
            separator = ",";
        }
        json_object_put(event);
    }
    free(line);
    if (copy)
        (void)fputs("\n]\n", copy);
}

static int slowest_first(const void *first, const void *second)
{
    const struct row *a = first, *b = second;
    return a->time != b->time ? (a->time < b->time) - (a->time > b->time)
                              : (a->compile_time < b->compile_time) - (a->compile_time > b->compile_time);
}

static void print_row(const struct row *row, double whole, const char *key)
{
    (void)fprintf(stderr, "%8" PRIu64 " %11.3f %6.1f%% %11.1f %11.1f %9" PRIu64 " %11" PRIu64 " %12.3f %12.3f  %-8s  ",
                  row->calls, row->time / 1000, whole > 0 ? 100 * row->time / whole : 0,
                  row->time / (double)MAX(row->calls, 1), row->compile_time / 1000, row->compiles, row->hits,
                  row->executor_time / 1000, MAX(row->time - row->executor_time, 0) / 1000, key);
    text_print(stderr, row->name);
    (void)fputc('\n', stderr);
}

static void print_table(const struct table *table)
{
    struct row total = {.name = "total"};
    qsort(table->rows, table->count, sizeof *table->rows, slowest_first);
    for (const struct row *row = table->rows; row < table->rows + table->count; row++) {
        total.calls += row->calls;
        total.compiles += row->compiles;
        total.hits += row->hits;
        total.time += row->time;
        total.executor_time += row->executor_time;
        total.compile_time += row->compile_time;
    }
    paint(stderr, BOLD, "%8s %11s %7s %11s %11s %9s %11s %12s %12s  %-8s  %s\n", "calls", "time ms", "share", "mean us",
          "compile ms", "compiles", "cache hits", "executor ms", "compiled ms", "key", "pipeline");
    for (const struct row *row = table->rows; row < table->rows + table->count; row++) {
        char key[16];
        (void)snprintf(key, sizeof key, "%08x", row->key);
        print_row(row, total.time, key);
    }
    print_row(&total, total.time, "");
}

int command_profile(char **words)
{
    const char *trace = NULL;
    for (const char *value; (value = option_take(&words, "--trace"));)
        trace = value;
    char **program = option_program(words);
    FILE *copy = trace ? file_open(trace, "we") : NULL;

    char path[PATH_MAX];
    path_join(path, scratch_folder(), "trace");
    FILE *events = file_open(path, "w+e");
    setenv("TUFF_TRACE", path, true);
    launch_prepare();
    int status = launch_wait(program, NULL);

    struct table table = {resize(NULL, 1, sizeof *table.rows)};
    read_events(events, copy, &table);
    (void)fclose(events);
    if (table.count)
        print_table(&table);
    else
        paint(stderr, YELLOW, "tuff profile: %s created no pipeline on Tuff\n", program[0]);
    free(table.rows);
    if (copy)
        file_finish(copy, trace);
    return launch_pass_on(status);
}
