/* `tuff check`. The driver prints each report at once, but test runners swallow that, so this repeats them at the end.
 */
#include <stdlib.h>

#include "cli/findings.h"

struct check_options {
    const char *kinds, *json, *sarif;
    bool requires_work;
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
        else
            break;
    }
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

int command_check(char **words)
{
    const struct check_options options = read_options(words);
    struct findings findings = findings_begin(options.kinds, options.json);
    FILE *sarif = options.sarif ? file_open(options.sarif, "we") : NULL;
    FILE *work = launch_watch_work();
    launch_prepare();
    int status = launch_wait(options.program, NULL);

    bool has_work = launch_had_work(work);
    findings_read(&findings, NULL);
    findings_print(&findings, "tuff check");
    print_verdict(&findings, has_work, &options);
    if (sarif) {
        sarif_write(sarif, &findings, has_work);
        file_finish(sarif, options.sarif);
    }
    bool fails = findings_count(&findings) || (options.requires_work && !has_work);
    findings_free(&findings);
    return status == 0 && fails ? EXIT_FOUND : launch_pass_on(status);
}
