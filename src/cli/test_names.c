/* Names the test that ran a finding: as pytest or CTest does, or else by its command line. */
#include <stdlib.h>
#include <string.h>

#include "cli/findings.h"

static void put_shell_word(FILE *out, const char *word)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@%";
    if (word[0] && !word[strspn(word, plain)]) {
        (void)fputs(word, out);
        return;
    }
    (void)fputc('\'', out);
    for (const char *c = word; *c; c++) {
        if (*c == '\'')
            (void)fputs("'\\''", out);
        else
            (void)fputc(*c, out);
    }
    (void)fputc('\'', out);
}

static void put_command(FILE *out, const json_object *words)
{
    for (size_t i = 0; i < item_count(words); i++) {
        (void)fputs(i ? " " : "", out);
        put_shell_word(out, item_text(words, i));
    }
}

/* CTest's log has each word in quotes. The kernel puts a script's interpreter before the words that CTest gave. */
static bool is_ctest_command(const char *logged, const json_object *words)
{
    struct text text;
    text_begin(&text);
    for (size_t i = 0; i < item_count(words); i++)
        (void)fprintf(text.out, " \"%s\"", item_text(words, i));
    char *ran = text_end(&text);
    bool matches =
        logged[0] && strlen(ran) >= strlen(logged) && strcmp(ran + strlen(ran) - strlen(logged), logged) == 0;
    free(ran);
    return matches;
}

/* CTest goes into a test's folder for a moment while it starts that. Its log is in the build's top folder. */
static FILE *open_ctest_log(const char *folder)
{
    char *parent = text_format("%s", folder);
    FILE *log = NULL;
    for (char *slash = parent + strlen(parent); !log && slash; slash = strrchr(parent, '/')) {
        *slash = '\0';
        char *path = text_format("%s/Testing/Temporary/LastTest.log", parent);
        log = fopen(path, "re");
        free(path);
    }
    free(parent);
    return log;
}

/* An entry of the log starts with the lines `3/7 Test: NAME` and `Command: "PROGRAM" "ARGUMENT"`. Tests that differ
 * only in their environment cannot be told apart. Returns whether there is any. */
static bool put_ctest_names(FILE *out, const json_object *event)
{
    static const char name_label[] = " Test: ", command_label[] = "Command:";
    FILE *log = member(event, "ctest_folder") ? open_ctest_log(member_text(event, "ctest_folder")) : NULL;
    if (!log)
        return false;
    char *line = NULL, *name = NULL;
    unsigned count = 0;
    for (size_t size = 0; getline(&line, &size, log) > 0;) {
        line[strcspn(line, "\n")] = '\0';
        if (name && text_starts_with(line, command_label) &&
            is_ctest_command(line + strlen(command_label), member(event, "ctest_command")))
            (void)fprintf(out, "%s%s", count++ ? " or " : "CTest's ", name);
        free(name);
        const char *rest = line + strspn(line, "0123456789/");
        name = text_starts_with(rest, name_label) ? text_format("%s", rest + strlen(name_label)) : NULL;
    }
    free(name);
    free(line);
    (void)fclose(log);
    return count;
}

char *test_name_of(const json_object *event)
{
    struct text text;
    text_begin(&text);
    if (member_text(event, "test")[0])
        (void)fputs(member_text(event, "test"), text.out);
    else if (!put_ctest_names(text.out, event))
        put_command(text.out, member(event, "command"));
    return text_end(&text);
}
