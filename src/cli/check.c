/* `tuff check`. The driver prints each report at once, but test runners swallow that, so this repeats them at the end.
 */
#include <stdlib.h>

#include "cli/debugger.h"
#include "cli/findings.h"

struct check_options {
    const char *kinds, *json, *sarif;
    bool requires_work, breaks;
    struct debugger debugger;
    char **program;
};

static struct check_options read_options(char **words)
{
    struct check_options options = {0};
    for (const char *value;;) {
        if ((value = option_take(&words, "--kinds")))
            options.kinds = value;
        else if ((value = option_take(&words, "--suppress")))
            setenv("TUFF_CHECK_SUPPRESS", value, true);
        else if ((value = option_take(&words, "--json")))
            options.json = value;
        else if ((value = option_take(&words, "--sarif")))
            options.sarif = value;
        else if ((value = option_take(&words, "--sources")))
            sources_add_folder(value);
        else if (option_take_flag(&words, "--require-work"))
            options.requires_work = true;
        else if (option_take_flag(&words, "--break"))
            options.breaks = true;
        else if (!debugger_take_option(&words, &options.debugger))
            break;
    }
    if (!options.breaks && (options.debugger.program || options.debugger.commands))
        usage_error("--debugger and --commands need --break");
    options.program = option_program(words);
    return options;
}

static void print_verdict(const struct findings *findings, bool has_work, const struct check_options *options)
{
    size_t count = findings_count(findings);
    if (!has_work)
        paint(stderr, options->requires_work ? RED : YELLOW, "tuff check: %s was checked, since %s %s on Tuff\n",
              findings->devices ? "no running shader" : "nothing", options->program[0],
              findings->devices ? "made no dispatch" : "created no device");
    if (count)
        paint(stderr, RED, "tuff check: %zu finding%s\n", count, plural(count));
    else if (has_work)
        paint(stderr, GREEN, "tuff check: no findings\n");
}

/* --break. A debugger follows one invocation, so a first run finds out which. Both runs have the same kernels and the
 * same order, so that the second has the same finding. */

static void prepare_first_run(void)
{
    setenv("TUFF_DETERMINISTIC", "1", true);
    setenv("TUFF_DEBUG", "0,0,0", true);
    setenv("TUFF_DEBUG_DISPATCH", "0", true);
}

/* The place at which the finding was made, if it has a line and an invocation; else NULL. */
static const json_object *place_to_stop(const json_object *finding)
{
    const json_object *places = member(finding, "places");
    for (size_t i = 0; i < item_count(places); i++)
        if (member(item(places, i), "global_invocation"))
            return json_object_get_int(member(item(places, i), "line")) ? item(places, i) : NULL;
    return NULL;
}

static void break_at_first_finding(const struct findings *findings, const struct check_options *options)
{
    const json_object *place = NULL;
    size_t number = 0;
    for (struct members each = members_of(findings->found); !place && members_next(&each); number++)
        place = place_to_stop(each.value);
    if (!place) {
        paint(stderr, YELLOW, "tuff check: --break needs a finding of a running shader that has debug information\n");
        return;
    }
    const json_object *id = member(place, "global_invocation");
    char *invocation = text_format("%s,%s,%s", item_text(id, 0), item_text(id, 1), item_text(id, 2));
    paint(stderr, BOLD, "tuff check: running again, to stop at finding %zu in invocation %s\n", number, invocation);
    setenv("TUFF_DEBUG", invocation, true);
    setenv("TUFF_DEBUG_PIPELINE", member_text(place, "module"), true);
    setenv("TUFF_DEBUG_FINDING", member_text(place, "word"), true);
    unsetenv("TUFF_DEBUG_DISPATCH");
    unsetenv("TUFF_CHECK_LOG");
    free(invocation);
    debugger_run(&options->debugger, options->program);
}

int command_check(char **words)
{
    const struct check_options options = read_options(words);
    struct findings findings = findings_begin(options.kinds, options.json);
    FILE *sarif = options.sarif ? file_open(options.sarif, "we") : NULL;
    FILE *work = launch_watch_work();
    launch_prepare();
    if (options.breaks)
        prepare_first_run();
    int status = launch_wait(options.program, NULL);

    bool has_work = launch_had_work(work);
    findings_read(&findings, NULL);
    findings_print(&findings, "tuff check");
    print_verdict(&findings, has_work, &options);
    if (sarif) {
        sarif_write(sarif, &findings, has_work);
        file_finish(sarif, options.sarif);
    }
    if (options.breaks && findings_count(&findings) && !launch_interrupted())
        break_at_first_finding(&findings, &options);
    bool fails = findings_count(&findings) || (options.requires_work && !has_work);
    findings_free(&findings);
    return status == 0 && fails ? EXIT_FOUND : launch_pass_on(status);
}
