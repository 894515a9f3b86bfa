/* `tuff check`. The driver prints the reports; this reads the log that all of the program's processes append to. */
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/members.h"

struct tally {
    size_t devices, findings;
    uint64_t *ids; /* of the findings; several processes may report one */
};

static void count_finding(struct tally *tally, uint64_t id)
{
    for (size_t i = 0; i < tally->findings; i++)
        if (tally->ids[i] == id)
            return;
    tally->ids = resize(tally->ids, tally->findings + 1, sizeof id);
    tally->ids[tally->findings++] = id;
}

static void count_line(struct tally *tally, const char *line)
{
    json_object *entry = json_tokener_parse(line);
    const char *event = member_text(entry, "event");
    /* A line that was cut short, as on a full disk, may have been a finding. */
    if (!entry || strcmp(event, "finding") == 0)
        count_finding(tally, strtoull(member_text(entry, "id"), NULL, 16));
    tally->devices += strcmp(event, "start") == 0;
    json_object_put(entry);
}

/* A mistyped kind must not make a run pass by switching the checks off. The driver's parser says what is wrong. */
static void choose_kinds(const char *kinds)
{
    static struct settings settings;
    char variable[512];
    (void)snprintf(variable, sizeof variable, "TUFF_CHECK=%s", kinds && kinds[0] ? kinds : "1");
    settings_read(&settings, (char *[]){variable, NULL}, &(struct setting_names){0});
    if (!settings.checks)
        usage_error("%s leaves nothing to check", variable);
    setenv("TUFF_CHECK", strchr(variable, '=') + 1, true);
}

int command_check(char **words)
{
    const char *kinds = NULL, *json = NULL;
    for (const char *value;;) {
        if ((value = option_take(&words, "--kinds")))
            kinds = value;
        else if ((value = option_take(&words, "--suppress")))
            setenv("TUFF_CHECK_SUPPRESS", value, true);
        else if ((value = option_take(&words, "--json")))
            json = value;
        else
            break;
    }
    char **program = option_program(words);
    choose_kinds(kinds ? kinds : getenv("TUFF_CHECK"));
    FILE *log = launch_open_log("TUFF_CHECK_LOG", json);
    launch_prepare();
    int status = launch_wait(program, NULL);

    struct tally tally = {0};
    char *line = NULL;
    for (size_t size = 0; getline(&line, &size, log) > 0;)
        count_line(&tally, line);
    free(line);
    free(tally.ids);
    (void)fclose(log);

    if (tally.findings)
        paint(stderr, RED, "tuff check: %zu finding%s\n", tally.findings, plural(tally.findings));
    else if (tally.devices)
        paint(stderr, GREEN, "tuff check: no findings\n");
    else
        paint(stderr, YELLOW, "tuff check: nothing was checked, since %s created no device on Tuff\n", program[0]);
    return status == 0 && tally.findings ? EXIT_FOUND : launch_pass_on(status);
}
