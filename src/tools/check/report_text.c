#include "tools/check/report_text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>

#include "tools/names.h"
#include "util/macros.h"

struct report_names report_names_of(const struct checked_shader *shader)
{
    struct report_names names = {0};
    check_resource_read(shader->serial, &names.owner);
    name_of_build(names.shader, sizeof names.shader, shader->name);
    if (shader->word_count)
        (void)snprintf(names.module, sizeof names.module, "%016" PRIx64, shader->module_hash);
    return names;
}

void report_local_id(const struct check_side *side, uint32_t id[3])
{
    const uint32_t *size = side->program->workgroup_size;
    for (uint32_t axis = 0, rest = side->local_index; axis < 3; rest /= size[axis++])
        id[axis] = rest % size[axis];
}

void report_calls_of(const struct report_place *place, struct jit_calls *calls)
{
    const struct checked_shader *shader = checked_shader_of(place->side.program);
    calls->count = 0;
    if (shader && place->side.source)
        jit_locate_calls(shader->words, shader->word_count, place->side.source, calls);
}

/* Names and source text come from the application, and must not break a line or steer a terminal. */
PRINTF_LIKE(2) static void put(FILE *out, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (const char *c = text; *c; c++)
        (void)fputc((unsigned char)*c >= ' ' ? *c : *c == '\t' ? ' ' : '?', out);
}

static void begin_line(FILE *out, int depth)
{
    (void)fprintf(out, "\n%*s", 4 * depth, "");
}

static void put_owner(FILE *out, const struct checked_shader *shader)
{
    const struct report_names names = report_names_of(shader);
    if (names.owner.name[0])
        put(out, "%s \"%s\"", shader->is_shader_object ? "shader" : "pipeline", names.owner.name);
    else
        put(out, "%s%s%s", shader->name, names.module[0] ? " of module " : "", names.module);
}

static void put_position(FILE *out, const char *file, uint32_t line, uint32_t word)
{
    if (line && file[0])
        put(out, "%s:%u", file, line);
    else if (line)
        put(out, "line %u", line);
    else
        put(out, "word %u", word);
}

static void put_calls(FILE *out, const struct report_place *place)
{
    struct jit_calls calls;
    report_calls_of(place, &calls);
    for (uint32_t i = 1; i < calls.count; i++) {
        const struct jit_frame *callee = &calls.frames[i - 1], *caller = &calls.frames[i];
        begin_line(out, 2);
        put(out, "in %s, called at ", callee->function[0] ? callee->function : "a function");
        put_position(out, caller->file, caller->line, caller->word);
    }
}

static void put_place(FILE *out, const struct report_place *place, const struct check_program *first)
{
    const struct check_side *side = &place->side;
    const struct jit_place *source = &place->source;
    begin_line(out, 1);
    put(out, "%s", place->role);
    if (side->has_invocation) {
        uint32_t id[3];
        report_local_id(side, id);
        put(out, " by invocation (%u, %u, %u) of workgroup (%u, %u, %u)", id[0], id[1], id[2], side->workgroup[0],
            side->workgroup[1], side->workgroup[2]);
    }
    if (side->program != first) {
        put(out, " in ");
        if (side->program)
            put_owner(out, checked_shader_of(side->program));
        else
            put(out, "a much earlier dispatch");
    }
    if (!side->program || !side->source)
        return;
    put(out, " at");
    begin_line(out, 2);
    put_position(out, source->file, source->line, source->word);
    put(out, ": %s", source->text[0] ? source->text : source->instruction);
    put_calls(out, place);
}

char *report_text(const struct report *report, uint64_t count)
{
    const struct check_program *program = report->places[0].side.program;
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    put(out, "%s: %s", check_kind_name(report->kind), report->message);
    begin_line(out, 1);
    put(out, "in ");
    put_owner(out, checked_shader_of(program));
    if (count > 1)
        put(out, ", %" PRIu64 " times", count);
    if (report->rule[0])
        put(out, "; %s", report->rule);
    for (unsigned n = 0; n < 2; n++)
        if (report->places[n].role && (report->places[n].side.source || report->places[1].role))
            put_place(out, &report->places[n], program);
    (void)fclose(out);
    return text;
}

char *report_title(const struct report *report)
{
    const struct report_place *place = &report->places[0];
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    put(out, "%s in ", check_kind_name(report->kind));
    put_owner(out, checked_shader_of(place->side.program));
    if (place->side.source) {
        put(out, " at ");
        put_position(out, place->source.file, place->source.line, place->source.word);
    }
    (void)fclose(out);
    return text;
}
