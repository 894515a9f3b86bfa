/* `tuff sweep`: runs a program once for reference and once for each variant, and compares what its dispatches wrote. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "cli/cli.h"
#include "cli/compare.h"
#include "cli/findings.h"

enum { LEAST_SIZE = 4, MOST_SIZE = 64, DEFAULT_ORDERS = 3, MAX_ORDERS = 1000 };

#define THE_REFERENCE "the reference"

struct sweep {
    char **program;
    unsigned sizes, orders; /* each size is a bit */
    bool tries_executor, checks;
    struct findings findings; /* if it checks */
    struct leniency leniency;
    char reference[PATH_MAX], variant[PATH_MAX], output[PATH_MAX];
    int status; /* of the reference run */
    unsigned different, diverged;
};

static unsigned parse_sizes(const char *list)
{
    unsigned sizes = 0;
    if (strcmp(list, "none") == 0)
        return 0;
    for (const char *item = list; *item;) {
        char *end;
        unsigned long size = strtoul(item, &end, 10);
        if (!is_power_of_two(size) || size < LEAST_SIZE || size > MOST_SIZE || (*end && *end != ','))
            usage_error("--sizes takes some of 4,8,16,32,64 or none, not %s", list);
        sizes |= size;
        item = end + (*end == ',');
    }
    return sizes;
}

static double parse_number(const char *option, const char *text, double most, bool is_whole)
{
    char *end;
    double number = strtod(text, &end);
    if (*end || !(number >= 0 && number <= most) || (is_whole && number != floor(number)))
        usage_error("%s takes a %snumber from 0 to %g, not %s", option, is_whole ? "whole " : "", most, text);
    return number;
}

static void ignore(struct leniency *leniency, const char *pattern)
{
    if (leniency->ignored_count >= MAX_IGNORED)
        usage_error("--ignore can be given at most %d times", MAX_IGNORED);
    leniency->ignored[leniency->ignored_count++] = pattern;
}

static void read_options(char **words, struct sweep *sweep)
{
    bool has_sizes = false, has_orders = false;
    for (const char *value;;) {
        if (option_take_flag(&words, "--reference")) {
            sweep->tries_executor = true;
        } else if (option_take_flag(&words, "--check")) {
            sweep->checks = true;
        } else if ((value = option_take(&words, "--sizes"))) {
            sweep->sizes = parse_sizes(value);
            has_sizes = true;
        } else if ((value = option_take(&words, "--orders"))) {
            sweep->orders = (unsigned)parse_number("--orders", value, MAX_ORDERS, true);
            has_orders = true;
        } else if ((value = option_take(&words, "--tolerance"))) {
            sweep->leniency.tolerance = parse_number("--tolerance", value, 1, false);
        } else if ((value = option_take(&words, "--ignore"))) {
            ignore(&sweep->leniency, value);
        } else {
            break;
        }
    }
    if (sweep->checks && sweep->tries_executor)
        usage_error("--check needs compiled code, so it does not go with --reference");
    if (!has_sizes && !sweep->tries_executor)
        sweep->sizes = 2 * MOST_SIZE - LEAST_SIZE;
    if (!has_orders && !sweep->tries_executor)
        sweep->orders = DEFAULT_ORDERS;
    sweep->program = option_program(words);
}

static int record(const struct sweep *sweep, const char *folder, const char *output)
{
    folder_remove(folder);
    if (mkdir(folder, S_IRWXU) != 0)
        fail("cannot make %s: %m", folder);
    setenv("TUFF_OUTPUTS", folder, true);
    int status = launch_wait(sweep->program, output);
    if (launch_interrupted())
        exit(status ? launch_pass_on(status) : EXIT_TROUBLE);
    return status;
}

/* Prints the verdict, which ends a line that names the run. `first_run` is what the verdict calls the other one. */
static struct comparison run_again(struct sweep *sweep, const char *first_run)
{
    int status = record(sweep, sweep->variant, sweep->output);
    struct comparison result = compare_runs(sweep->reference, sweep->variant, first_run, &sweep->leniency);
    if (result.verdict == DIFFERENT) {
        paint(stderr, RED, "differs");
        (void)fprintf(stderr, " at %s\n", result.text);
    } else if (status != sweep->status) {
        result.verdict = DIFFERENT;
        paint(stderr, RED, "differs");
        (void)fprintf(stderr, " in how the program ended: %s %d\n", WIFSIGNALED(status) ? "signal" : "status",
                      WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status));
    } else if (result.verdict == DIVERGED) {
        paint(stderr, YELLOW, "not compared");
        (void)fprintf(stderr, " from %s\n", result.text);
    } else {
        paint(stderr, GREEN, "same\n");
    }
    sweep->different += result.verdict == DIFFERENT;
    sweep->diverged += result.verdict == DIVERGED;
    return result;
}

/* Returns the number of findings that no earlier run had. */
static size_t take_findings(struct sweep *sweep, const char *setting)
{
    if (!sweep->checks)
        return 0;
    size_t before = findings_count(&sweep->findings);
    findings_read(&sweep->findings, setting);
    return findings_count(&sweep->findings) - before;
}

/* Returns their number. */
static size_t report_findings(struct sweep *sweep)
{
    if (!sweep->checks)
        return 0;
    size_t count = findings_count(&sweep->findings);
    findings_print(&sweep->findings, "tuff sweep");
    if (count)
        paint(stderr, RED, "tuff sweep: %zu finding%s\n", count, plural(count));
    else
        paint(stderr, GREEN, "tuff sweep: no findings\n");
    findings_free(&sweep->findings);
    return count;
}

/* The line names the setting, so that the run can be repeated by hand. */
static void try_setting(struct sweep *sweep, const char *name, const char *value, const char *first_run)
{
    const char *old = getenv(name);
    char *kept = old ? strdup(old) : NULL;
    setenv(name, value, true);
    char *setting = text_format("%s=%s", name, value);
    (void)fprintf(stderr, "tuff sweep: %s: ", setting);
    run_again(sweep, first_run);
    size_t found = take_findings(sweep, setting);
    if (found)
        paint(stderr, RED, "    %zu new finding%s\n", found, plural(found));
    free(setting);
    if (kept)
        setenv(name, kept, true);
    else
        unsetenv(name);
    free(kept);
}

static void try_number(struct sweep *sweep, const char *name, unsigned value)
{
    char text[16];
    (void)snprintf(text, sizeof text, "%u", value);
    try_setting(sweep, name, text, THE_REFERENCE);
}

int command_sweep(char **words)
{
    struct sweep sweep = {.leniency = {1e-4}};
    read_options(words, &sweep);
    path_join(sweep.reference, scratch_folder(), "reference");
    path_join(sweep.variant, scratch_folder(), "variant");
    path_join(sweep.output, scratch_folder(), "output");
    launch_prepare();
    setenv("TUFF_DETERMINISTIC", "1", true);
    unsetenv("TUFF_ORDER");
    if (sweep.tries_executor) {
        /* With either of these, both sides of the comparison would run in the same way. */
        setenv("TUFF_TIER", "compiled", true);
        unsetenv("TUFF_CHECK");
    }
    if (sweep.checks)
        sweep.findings = findings_begin(NULL, NULL);
    const char *given = getenv("TUFF_SUBGROUP_SIZE");
    unsigned usual = getenv("TUFF_LIKE") ? 0 : SETTINGS_SUBGROUP_SIZE; /* another device's may be any */
    sweep.sizes &= ~(given && given[0] ? strtoul(given, NULL, 10) : usual);

    sweep.status = record(&sweep, sweep.reference, NULL);
    uint64_t dispatches = compare_runs(sweep.reference, sweep.reference, THE_REFERENCE, &sweep.leniency).dispatches;
    if (!dispatches) {
        if (sweep.checks)
            findings_free(&sweep.findings);
        paint(stderr, YELLOW, "tuff sweep: %s made no dispatch on Tuff\n", sweep.program[0]);
        return sweep.status ? launch_pass_on(sweep.status) : EXIT_TROUBLE;
    }
    (void)fprintf(stderr, "tuff sweep: the reference run (%" PRIu64 " dispatch%s), repeated: ", dispatches,
                  dispatches == 1 ? "" : "es");
    struct comparison repeated = run_again(&sweep, THE_REFERENCE);
    take_findings(&sweep, NULL);
    if (repeated.verdict != SAME) {
        report_findings(&sweep);
        fail("the program does not repeat itself; give it fixed seeds and inputs, and let it run one thing at a time");
    }

    if (sweep.tries_executor)
        try_setting(&sweep, "TUFF_TIER", "reference", "compiled code");
    for (unsigned size = LEAST_SIZE; size <= MOST_SIZE; size *= 2)
        if (sweep.sizes & size)
            try_number(&sweep, "TUFF_SUBGROUP_SIZE", size);
    for (unsigned seed = 1; seed <= sweep.orders; seed++)
        try_number(&sweep, "TUFF_ORDER", seed);
    if (sweep.orders && repeated.polling)
        (void)fprintf(stderr, "tuff sweep: %" PRIu64 " of the dispatches poll memory, and kept their order\n",
                      repeated.polling);
    size_t found = report_findings(&sweep);
    if (sweep.different)
        paint(stderr, RED, "tuff sweep: %u run%s differed\n", sweep.different, plural(sweep.different));
    else if (sweep.diverged)
        paint(stderr, YELLOW, "tuff sweep: no differences, but %u run%s could not be compared to the end\n",
              sweep.diverged, plural(sweep.diverged));
    else
        paint(stderr, GREEN, "tuff sweep: no differences\n");
    return sweep.status == 0 && (sweep.different || found) ? EXIT_FOUND : launch_pass_on(sweep.status);
}
