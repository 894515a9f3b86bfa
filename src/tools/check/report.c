/* Keeps one report for each place, and sends it to stderr, to the messengers and to the log that TUFF_CHECK_LOG names.
 */
#include "tools/check/report.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/check/report_log.h"
#include "tools/check/report_text.h"
#include "tools/names.h"
#include "util/hash.h"
#include "util/log.h"

enum { BUCKETS = 1024, MAX_TEST_NAME = 2048 };

/* A place that has been seen. */
struct tally {
    struct tally *next;
    uint64_t id, count, logged_count;
    enum { TALLY_FINDING, TALLY_HIDDEN, TALLY_NOTE } type;
    uint64_t test_number; /* of the last test that is known to have run it */
    char *title;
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
    char test[MAX_TEST_NAME];
    uint64_t test_number; /* counts the changes of `test` */
} reports;

/* Suppression */

static bool place_matches(const struct report_place *place, const char *pattern)
{
    const struct report_names names = report_names_of(checked_shader_of(place->side.program));
    const char *file = place->source.file;
    const char *const candidates[] = {names.owner.name, names.shader, names.module, file, name_without_folder(file)};
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        char with_line[sizeof place->source.file + 16];
        (void)snprintf(with_line, sizeof with_line, "%s:%u", candidates[i], place->source.line);
        if (candidates[i][0] && (name_matches(pattern, candidates[i]) || name_matches(pattern, with_line)))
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

/* Messengers */

static void tell_messengers(const struct report *report, uint64_t id, const char *text)
{
    const struct checked_shader *shader = checked_shader_of(report->places[0].side.program);
    const struct report_names names = report_names_of(shader);
    char name[32];
    (void)snprintf(name, sizeof name, "tuff-%s", check_kind_name(report->kind));
    const struct check_message message = {
        .kind = report_is_warning(report) ? MESSAGE_WARNING : MESSAGE_ERROR,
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

/* Tests */

/* pytest's value is the test's name and then its phase, as in "test_blur.py::test_edges (call)". */
void reports_note_test(void)
{
    const char *value = getenv("PYTEST_CURRENT_TEST");
    const char *phase = value ? strrchr(value, ' ') : NULL;
    char test[MAX_TEST_NAME];
    (void)snprintf(test, sizeof test, "%.*s", phase ? (int)(phase - value) : 0, phase ? value : "");
    pthread_mutex_lock(&lock);
    if (strcmp(test, reports.test) != 0) {
        memcpy(reports.test, test, strlen(test) + 1);
        reports.test_number++;
    }
    pthread_mutex_unlock(&lock);
}

/* Counting. The functions that take or give a tally need the lock. */

static uint64_t place_id(const struct report_place *place)
{
    const struct checked_shader *shader = checked_shader_of(place->side.program);
    const struct jit_place *source = &place->source;
    const uint64_t numbers[] = {shader ? shader->module_hash : 0, source->line, source->line ? 0 : source->word};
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

static struct tally *tally_find(uint64_t id)
{
    struct tally *tally = reports.tallies;
    while (tally && tally->id != id)
        tally = tally->next;
    return tally;
}

/* NULL without memory. */
static struct tally *tally_add(struct tally first)
{
    struct tally **link = &reports.tallies;
    while (*link)
        link = &(*link)->next;
    if ((*link = malloc(sizeof **link)))
        **link = first;
    else
        free(first.title);
    return *link;
}

static void tally_count(struct tally *tally, uint64_t count)
{
    tally->count += count;
    if (tally->type == TALLY_FINDING && tally->test_number != reports.test_number)
        report_log(reports.log, &(struct log_event){"again", tally->id, .test = reports.test});
    tally->test_number = reports.test_number;
}

/* Overruns that robustness covers are counted even if they are not reported, so that a run can say that it had some. */
static struct tally *publish(const struct report *report, uint64_t count)
{
    const struct checked_shader *shader = checked_shader_of(report->places[0].side.program);
    bool is_wanted = shader->program.kinds & 1U << report->kind;
    if ((!is_wanted && report->kind != CHECK_ROBUST) ||
        is_suppressed(report, shader->listener.settings->check_suppress))
        return NULL;
    uint64_t id = report_id(report);
    char *text = NULL;
    pthread_mutex_lock(&lock);
    struct tally *tally = tally_find(id);
    if (tally) {
        tally_count(tally, count);
    } else if (!is_wanted) {
        tally = tally_add((struct tally){.id = id, count, count, TALLY_HIDDEN});
        report_log(reports.log, &(struct log_event){"hidden", id, count});
    } else {
        tally =
            tally_add((struct tally){.id = id, count, count, TALLY_FINDING, reports.test_number, report_title(report)});
        text = report_text(report, count);
        report_log(reports.log, &(struct log_event){"finding", id, count, report, text, reports.test});
    }
    pthread_mutex_unlock(&lock);

    if (text) {
        (void)fprintf(stderr, "tuff: check: %s\n", text);
        tell_messengers(report, id, text);
    }
    free(text);
    return tally;
}

void report_publish(const struct report *report, uint64_t count)
{
    publish(report, count);
}

/* Whoever reads the log says it, so that it is said once for all of a run's processes. */
void report_excuse(const struct report *report, const char *compiler, const char *cause)
{
    const struct checked_shader *shader = checked_shader_of(report->places[0].side.program);
    if (!(shader->program.kinds & 1U << report->kind) ||
        is_suppressed(report, shader->listener.settings->check_suppress))
        return;
    struct hash id = hash_bytes(compiler, strlen(compiler));
    hash_add(&id, cause, strcspn(cause, "%"));
    char text[sizeof report->message + sizeof report->rule + 128];
    (void)snprintf(text, sizeof text, "%s emits invalid SPIR-V, which Tuff accepts and does not count (%s): %s",
                   compiler, report->rule, report->message);
    pthread_mutex_lock(&lock);
    if (!tally_find(id.words[0])) {
        tally_add((struct tally){.id = id.words[0], .type = TALLY_NOTE});
        report_log(reports.log, &(struct log_event){"note", id.words[0], .report = report, .text = text});
        if (reports.log < 0)
            log_line("check: note: %s", text);
    }
    pthread_mutex_unlock(&lock);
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
        tally_count(known->tally, finding->count);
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
    report_log(reports.log, &(struct log_event){"start"});
    pthread_mutex_unlock(&lock);
}

/* A report has the count of its first dispatch, so those that came again are given once more. */
static void sum_up(void)
{
    for (struct tally *tally = reports.tallies; tally; tally = tally->next) {
        if (tally->count == tally->logged_count)
            continue;
        if (tally->type == TALLY_HIDDEN) {
            report_log(reports.log, &(struct log_event){"hidden", tally->id, tally->count - tally->logged_count});
        } else {
            log_line("check: %" PRIu64 " times in all: %s", tally->count, tally->title ? tally->title : "a finding");
            report_log(reports.log, &(struct log_event){"count", tally->id, tally->count});
        }
        tally->logged_count = tally->count;
    }
}

void reports_end(void)
{
    pthread_mutex_lock(&lock);
    if (--reports.users == 0) {
        sum_up();
        for (struct tally *tally = reports.tallies, *next; tally; tally = next) {
            next = tally->next;
            free(tally->title);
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
