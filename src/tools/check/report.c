/* Keeps one report for each place, and sends it to stderr, to the messengers and to the log that TUFF_CHECK_LOG names.
 * docs/checking.md gives the formats. */
#include "tools/check/report.h"

#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/hash.h"
#include "util/log.h"

enum { BUCKETS = 1024, MAX_TEXT = 8192 };

/* A place that has been reported. */
struct tally {
    struct tally *next;
    uint64_t id, count, first_count;
    char title[];
};

/* A finding that has been put into words once, which takes long, and need only be counted from then on. */
struct known {
    struct known *next;
    uint64_t key;
    struct tally *tally; /* NULL if it is not to be reported */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static struct {
    uint32_t users;
    pid_t process;
    int log; /* or -1 */
    struct tally *tallies;
    struct known *known[BUCKETS];
} reports;

/* A text that is built piece by piece, and cut off when it is too long. */
struct text {
    char bytes[MAX_TEXT];
    size_t length;
};

PRINTF_LIKE(2) static void put(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int written = vsnprintf(text->bytes + text->length, MAX_TEXT - text->length, format, arguments);
    va_end(arguments);
    text->length = MIN(text->length + (size_t)MAX(written, 0), MAX_TEXT - 1);
}

/* Names */

struct names {
    struct check_resource owner;
    char shader[64]; /* without the quotes of checked_shader.name */
    char module[17];
};

static struct names names_of(const struct checked_shader *shader)
{
    struct names names = {0};
    const char *quote = strchr(shader->name, '"');
    quote = quote ? quote + 1 : shader->name;
    check_resource_read(shader->serial, &names.owner);
    (void)snprintf(names.shader, sizeof names.shader, "%.*s", (int)strcspn(quote, "\""), quote);
    if (shader->word_count)
        (void)snprintf(names.module, sizeof names.module, "%016" PRIx64, shader->module_hash);
    return names;
}

static void local_id(const struct check_side *side, uint32_t id[3])
{
    const uint32_t *size = side->program->workgroup_size;
    for (uint32_t axis = 0, rest = side->local_index; axis < 3; rest /= size[axis++])
        id[axis] = rest % size[axis];
}

/* Suppression */

static bool place_matches(const struct report_place *place, const char *pattern)
{
    const struct names names = names_of(checked_shader_of(place->side.program));
    const char *file = place->source.file, *slash = strrchr(file, '/');
    const char *const candidates[] = {names.owner.name, names.shader, names.module, file, slash ? slash + 1 : file};
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        char with_line[sizeof place->source.file + 16];
        (void)snprintf(with_line, sizeof with_line, "%s:%u", candidates[i], place->source.line);
        if (candidates[i][0] && (fnmatch(pattern, candidates[i], 0) == 0 || fnmatch(pattern, with_line, 0) == 0))
            return true;
    }
    return false;
}

static bool is_suppressed(const struct report *report, const char *list)
{
    struct suppression rule;
    while (settings_next_suppression(&list, &rule))
        for (unsigned n = 0; n < 2 && rule.kinds & 1U << report->kind; n++)
            if (report->places[n].side.program && place_matches(&report->places[n], rule.pattern))
                return true;
    return false;
}

/* For people */

static void put_owner(struct text *text, const struct checked_shader *shader)
{
    const struct names names = names_of(shader);
    if (names.owner.name[0])
        put(text, "%s \"%s\"", shader->is_shader_object ? "shader" : "pipeline", names.owner.name);
    else
        put(text, "%s%s%s", shader->name, names.module[0] ? " of module " : "", names.module);
}

static void put_source(struct text *text, const struct report_place *place, bool with_text)
{
    const struct jit_place *source = &place->source;
    if (source->line)
        put(text, "%s:%u", source->file, source->line);
    else
        put(text, "word %u", place->side.source);
    if (with_text)
        put(text, ": %s", source->text[0] ? source->text : source->instruction);
}

static void put_place(struct text *text, const struct report_place *place, const struct check_program *first)
{
    const struct check_side *side = &place->side;
    put(text, "\n    %s", place->role);
    if (side->has_invocation) {
        uint32_t id[3];
        local_id(side, id);
        put(text, " by invocation (%u, %u, %u) of workgroup (%u, %u, %u)", id[0], id[1], id[2], side->workgroup[0],
            side->workgroup[1], side->workgroup[2]);
    }
    if (side->program != first) {
        put(text, " in ");
        if (side->program)
            put_owner(text, checked_shader_of(side->program));
        else
            put(text, "a much earlier dispatch");
    }
    if (side->program && side->source) {
        put(text, " at\n        ");
        put_source(text, place, true);
    }
}

static void put_report(struct text *text, const struct report *report, uint64_t count)
{
    const struct check_program *program = report->places[0].side.program;
    put(text, "%s: %s\n    in ", check_kind_name(report->kind), report->message);
    put_owner(text, checked_shader_of(program));
    if (count > 1)
        put(text, ", %" PRIu64 " times", count);
    if (report->rule[0])
        put(text, "; %s", report->rule);
    for (unsigned n = 0; n < 2; n++)
        if (report->places[n].role && (report->places[n].side.source || report->places[1].role))
            put_place(text, &report->places[n], program);
    /* Names and source text come from the application. */
    for (char *c = text->bytes; *c; c++)
        if ((unsigned char)*c < ' ' && *c != '\n')
            *c = *c == '\t' ? ' ' : '?';
}

static void tell_messengers(const struct report *report, uint64_t id, const char *text)
{
    const struct checked_shader *shader = checked_shader_of(report->places[0].side.program);
    const struct names names = names_of(shader);
    char name[32];
    (void)snprintf(name, sizeof name, "tuff-%s", check_kind_name(report->kind));
    bool is_warning = report->kind == CHECK_SAME_VALUE || report->kind >= CHECK_NAN;
    const struct check_message message = {
        .kind = is_warning ? MESSAGE_WARNING : MESSAGE_ERROR,
        .id_name = report->rule[0] ? report->rule : name,
        .id_number = (int32_t)id,
        .text = text,
        .owner_name = names.owner.name[0] ? names.owner.name : NULL,
    };
    shader->listener.send(shader, &message);
}

void report_print(const struct check_program *program, const char *text)
{
    const struct checked_shader *shader = checked_shader_of(program);
    (void)fprintf(stderr, "%s%s", text, text[0] && text[strlen(text) - 1] == '\n' ? "" : "\n");
    shader->listener.send(shader, &(struct check_message){MESSAGE_PRINTED, .id_name = "tuff-printf", .text = text});
}

/* For programs */

/* The length of the well-formed UTF-8 character at `bytes`, or 0. */
static size_t character_length(const unsigned char *bytes)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t length = bytes[0] < 0x80 ? 1 : bytes[0] < 0xc0 ? 0 : bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t code = bytes[0] & (0xffU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    return code >= least[length] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) ? length : 0;
}

/* An empty string is null. */
static void put_member(struct text *text, const char *key, const char *value)
{
    put(text, ",\"%s\":%s", key, value[0] ? "\"" : "null");
    for (const unsigned char *c = (const unsigned char *)value; *c;) {
        size_t length = character_length(c);
        if (!length || *c < ' ')
            put(text, *c == '\t' ? "\\t" : "?");
        else
            put(text, "%s%.*s", *c == '"' || *c == '\\' ? "\\" : "", (int)length, (const char *)c);
        c += MAX(length, 1);
    }
    put(text, "%s", value[0] ? "\"" : "");
}

static void put_json_place(struct text *text, const struct report_place *place)
{
    const struct check_side *side = &place->side;
    const struct names names = side->program ? names_of(checked_shader_of(side->program)) : (struct names){0};
    put(text, "{\"word\":%u,\"line\":%u", side->source, place->source.line);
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
        put_member(text, members[i][0], members[i][1]);
    if (side->program && side->has_invocation) {
        uint32_t id[3];
        local_id(side, id);
        put(text, ",\"workgroup\":[%u,%u,%u],\"invocation\":[%u,%u,%u]", side->workgroup[0], side->workgroup[1],
            side->workgroup[2], id[0], id[1], id[2]);
    }
    put(text, "}");
}

/* One write, so that the lines of several processes don't mix. */
static void log_event(const char *event, const struct tally *tally, const struct report *report)
{
    if (reports.log < 0)
        return;
    struct text text = {0};
    put(&text, "{\"event\":\"%s\",\"pid\":%d", event, getpid());
    if (tally)
        put(&text, ",\"id\":\"%016" PRIx64 "\",\"count\":%" PRIu64, tally->id, tally->count);
    if (report) {
        put_member(&text, "kind", check_kind_name(report->kind));
        put_member(&text, "rule", report->rule);
        put_member(&text, "message", report->message);
        put_member(&text, "resource", report->resource);
        for (unsigned n = 0; n < 2 && report->places[n].role; n++) {
            put(&text, n ? "," : ",\"places\":[");
            put_json_place(&text, &report->places[n]);
        }
        put(&text, "]");
    }
    put(&text, "}\n");
    if (write(reports.log, text.bytes, text.length) != (ssize_t)text.length)
        log_line("TUFF_CHECK_LOG: a line is lost: %s", strerror(errno));
}

/* Counting */

static uint64_t place_id(const struct report_place *place)
{
    const struct checked_shader *shader = checked_shader_of(place->side.program);
    const struct jit_place *source = &place->source;
    const uint64_t numbers[] = {shader ? shader->module_hash : 0, source->line, source->line ? 0 : place->side.source};
    struct hash hash = hash_bytes(numbers, sizeof numbers);
    hash_add(&hash, source->file, strlen(source->file));
    hash_add(&hash, source->variable, strlen(source->variable));
    return hash.words[0];
}

/* The same whichever side of a race came first, and whichever command launched the shader. */
static uint64_t report_id(const struct report *report)
{
    const uint64_t numbers[] = {report->kind, place_id(&report->places[0]) + place_id(&report->places[1])};
    const char *rule = strrchr(report->rule, '-');
    struct hash hash = hash_bytes(numbers, sizeof numbers);
    if (rule)
        hash_add(&hash, rule, strlen(rule));
    return hash.words[0];
}

static struct tally *tally_create(const struct report *report, uint64_t id, uint64_t count)
{
    struct text title = {0};
    put(&title, "%s in ", check_kind_name(report->kind));
    put_owner(&title, checked_shader_of(report->places[0].side.program));
    if (report->places[0].side.source) {
        put(&title, " at ");
        put_source(&title, &report->places[0], false);
    }
    struct tally *tally = malloc(sizeof *tally + title.length + 1);
    if (tally) {
        *tally = (struct tally){NULL, id, count, count};
        memcpy(tally->title, title.bytes, title.length + 1);
    }
    return tally;
}

static struct tally *publish(const struct report *report, uint64_t count)
{
    const struct checked_shader *shader = checked_shader_of(report->places[0].side.program);
    if (!(shader->program.kinds & 1U << report->kind) ||
        is_suppressed(report, shader->listener.settings->check_suppress))
        return NULL;
    uint64_t id = report_id(report);
    pthread_mutex_lock(&lock);
    struct tally **link = &reports.tallies;
    while (*link && (*link)->id != id)
        link = &(*link)->next;
    bool is_new = !*link;
    if (is_new) {
        *link = tally_create(report, id, count);
        log_event("finding", &(struct tally){.id = id, .count = count}, report);
    } else {
        (*link)->count += count;
    }
    struct tally *tally = *link;
    pthread_mutex_unlock(&lock);

    if (is_new) {
        struct text text = {0};
        put_report(&text, report, count);
        (void)fprintf(stderr, "tuff: check: %s\n", text.bytes);
        tell_messengers(report, id, text.bytes);
    }
    return tally;
}

void report_publish(const struct report *report, uint64_t count)
{
    publish(report, count);
}

static uint64_t finding_key(const struct check_finding *finding)
{
    const struct checked_shader *shader = checked_shader_of(finding->sides[0].program);
    const struct checked_shader *other = checked_shader_of(finding->sides[1].program);
    const uint64_t numbers[] = {
        shader->serial,
        shader->module_hash,
        other ? other->serial : 0,
        finding->fault,
        finding->sides[0].source,
        finding->sides[1].source,
        finding_variant(finding),
        finding->sides[0].source ? 0 : finding->command,
    };
    return hash_bytes(numbers, sizeof numbers).words[0];
}

void report_finding(const struct check_finding *finding)
{
    uint64_t key = finding_key(finding);
    pthread_mutex_lock(&lock);
    struct known *known = reports.known[key % BUCKETS];
    while (known && known->key != key)
        known = known->next;
    if (known && known->tally)
        known->tally->count += finding->count;
    pthread_mutex_unlock(&lock);
    if (known)
        return;

    struct report report;
    report_word(finding, &report);
    struct tally *tally = publish(&report, finding->count);
    if (!(known = malloc(sizeof *known)))
        return;
    pthread_mutex_lock(&lock);
    *known = (struct known){reports.known[key % BUCKETS], key, tally};
    reports.known[key % BUCKETS] = known;
    pthread_mutex_unlock(&lock);
}

/* The beginning and the end */

void reports_begin(const struct settings *settings)
{
    pthread_mutex_lock(&lock);
    if (reports.users++ == 0) {
        reports.process = getpid();
        reports.log =
            settings->check_log[0] ? open(settings->check_log, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666) : -1;
        if (settings->check_log[0] && reports.log < 0)
            log_line("TUFF_CHECK_LOG: cannot open %s: %s", settings->check_log, strerror(errno));
    }
    log_event("start", NULL, NULL);
    pthread_mutex_unlock(&lock);
}

/* A report has the count of its first dispatch, so those that came again are given once more. */
static void sum_up(void)
{
    for (struct tally *tally = reports.tallies; tally; tally = tally->next) {
        if (tally->count == tally->first_count)
            continue;
        log_line("check: %" PRIu64 " times in all: %s", tally->count, tally->title);
        log_event("count", tally, NULL);
        tally->first_count = tally->count;
    }
}

void reports_end(void)
{
    pthread_mutex_lock(&lock);
    if (--reports.users == 0) {
        sum_up();
        for (struct tally *tally = reports.tallies, *next; tally; tally = next) {
            next = tally->next;
            free(tally);
        }
        for (unsigned i = 0; i < BUCKETS; i++) {
            for (struct known *known = reports.known[i], *next; known; known = next) {
                next = known->next;
                free(known);
            }
        }
        if (reports.log >= 0)
            close(reports.log);
        memset(&reports, 0, sizeof reports);
    }
    pthread_mutex_unlock(&lock);
}

/* Many programs never destroy their device. A forked child leaves the counts to its parent. */
__attribute__((destructor)) static void sum_up_at_exit(void)
{
    if (reports.process == getpid() && pthread_mutex_trylock(&lock) == 0) {
        sum_up();
        pthread_mutex_unlock(&lock);
    }
}
