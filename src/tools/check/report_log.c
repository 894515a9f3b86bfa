#include "tools/check/report_log.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/check/report_text.h"
#include "tools/json_text.h"
#include "tools/process_facts.h"
#include "util/log.h"

static void put_string(FILE *out, const char *text)
{
    char *quoted = malloc(JSON_QUOTED_SIZE(strlen(text) + 1));
    if (quoted)
        json_quote(quoted, text);
    (void)fputs(quoted ? quoted : "null", out);
    free(quoted);
}

/* An empty string is null. */
static void put_member(FILE *out, const char *key, const char *value)
{
    (void)fprintf(out, ",\"%s\":%s", key, value[0] ? "" : "null");
    if (value[0])
        put_string(out, value);
}

static void put_triple(FILE *out, const char *key, const uint32_t numbers[3])
{
    (void)fprintf(out, ",\"%s\":[%u,%u,%u]", key, numbers[0], numbers[1], numbers[2]);
}

static void put_invocation(FILE *out, const struct check_side *side)
{
    uint32_t local[3], global[3];
    report_local_id(side, local);
    for (unsigned axis = 0; axis < 3; axis++)
        global[axis] = side->workgroup[axis] * side->program->workgroup_size[axis] + local[axis];
    put_triple(out, "workgroup", side->workgroup);
    put_triple(out, "invocation", local);
    put_triple(out, "global_invocation", global);
}

static void put_stack(FILE *out, const struct report_place *place)
{
    struct jit_calls calls;
    report_calls_of(place, &calls);
    (void)fputs(",\"stack\":[", out);
    for (const struct jit_frame *frame = calls.frames; frame < calls.frames + calls.count; frame++) {
        (void)fprintf(out, "%s{\"word\":%u,\"line\":%u", frame > calls.frames ? "," : "", frame->word, frame->line);
        put_member(out, "file", frame->file);
        put_member(out, "function", frame->function);
        (void)fputc('}', out);
    }
    (void)fputc(']', out);
}

static void put_place(FILE *out, const struct report_place *place)
{
    const struct check_side *side = &place->side;
    const struct report_names names =
        side->program ? report_names_of(checked_shader_of(side->program)) : (struct report_names){0};
    (void)fprintf(out, "{\"word\":%u,\"line\":%u", place->source.word, place->source.line);
    const char *const members[][2] = {
        {"role", place->role},
        {"pipeline", names.owner.name},
        {"shader", names.shader},
        {"module", names.module},
        {"file", place->source.file},
        {"text", place->source.text},
        {"instruction", place->source.instruction},
        {"variable", place->source.variable},
    };
    for (size_t i = 0; i < COUNT_OF(members); i++)
        put_member(out, members[i][0], members[i][1]);
    if (side->program && side->has_invocation)
        put_invocation(out, side);
    put_stack(out, place);
    (void)fputc('}', out);
}

static void put_report(FILE *out, const struct report *report)
{
    put_member(out, "kind", check_kind_name(report->kind));
    put_member(out, "severity", report_is_warning(report) ? "warning" : "error");
    put_member(out, "rule", report->rule);
    put_member(out, "message", report->message);
    put_member(out, "resource", report->resource);
    (void)fputs(",\"places\":[", out);
    for (unsigned n = 0; n < 2 && report->places[n].role; n++) {
        (void)fputs(n ? "," : "", out);
        put_place(out, &report->places[n]);
    }
    (void)fputc(']', out);
}

static void put_command(FILE *out, const char *key, pid_t process)
{
    struct command_line command;
    process_command_line(process, &command);
    (void)fprintf(out, ",\"%s\":[", key);
    for (const char *word = command.bytes; word < command.bytes + command.size; word += strlen(word) + 1) {
        (void)fputs(word > command.bytes ? "," : "", out);
        put_string(out, word);
    }
    (void)fputc(']', out);
}

/* CTest does not tell a test its name, but its own log has the name for each command. */
static void put_test(FILE *out, const char *test)
{
    char folder[PATH_MAX];
    put_member(out, "test", test);
    put_command(out, "command", getpid());
    pid_t started = process_of_ctest(folder);
    if (started) {
        put_command(out, "ctest_command", started);
        put_member(out, "ctest_folder", folder);
    }
}

static void put_event(FILE *out, const struct log_event *event)
{
    (void)fprintf(out, "{\"event\":\"%s\",\"pid\":%d", event->name, getpid());
    if (event->id)
        (void)fprintf(out, ",\"id\":\"%016" PRIx64 "\"", event->id);
    if (event->count)
        (void)fprintf(out, ",\"count\":%" PRIu64, event->count);
    if (event->report)
        put_report(out, event->report);
    if (event->text)
        put_member(out, "report", event->text);
    if (event->test)
        put_test(out, event->test);
    (void)fputs("}\n", out);
}

void report_log(int log, const struct log_event *event)
{
    if (log < 0)
        return;
    char *line = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&line, &size);
    if (out)
        put_event(out, event);
    if (!out || fclose(out) != 0 || write(log, line, size) != (ssize_t)size)
        log_line("TUFF_CHECK_LOG: a line is lost: %s", strerror(errno));
    free(line);
}
