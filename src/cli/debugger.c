#include "cli/debugger.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_OWN_WORDS = 16 };

bool debugger_take_option(char ***words, struct debugger *debugger)
{
    const char *value = option_take(words, "--debugger");
    if (value) {
        debugger->program = value;
    } else if ((value = option_take(words, "--commands"))) {
        (void)fclose(file_open(value, "re"));
        debugger->commands = value;
    }
    return value;
}

/* As execvp would find it. The caller frees the result, which is NULL if there is no such program. */
static char *find_program(const char *name)
{
    if (strchr(name, '/'))
        return access(name, X_OK) == 0 ? text_format("%s", name) : NULL;
    const char *folder = getenv("PATH");
    for (folder = folder ? folder : "/bin:/usr/bin";; folder++) {
        int length = (int)strcspn(folder, ":");
        char *path = text_format("%.*s/%s", MAX(length, 1), length ? folder : ".", name);
        if (access(path, X_OK) == 0)
            return path;
        free(path);
        if (!*(folder += length))
            return NULL;
    }
}

static bool is_script(const char *path)
{
    char start[3] = "";
    FILE *file = fopen(path, "re");
    bool has_start = file && fgets(start, sizeof start, file);
    if (file)
        (void)fclose(file);
    return has_start && strcmp(start, "#!") == 0;
}

/* Each returns the end of the words. */

static const char **add_gdb_options(const char **end, const char *commands)
{
    *end++ = "--quiet";
    *end++ = "--init-eval-command=set print thread-events off";
    *end++ = "--init-eval-command=set breakpoint pending on";
    *end++ = "--eval-command=run";
    if (commands) {
        *end++ = "--batch";
        *end++ = "--command";
        *end++ = commands;
    }
    *end++ = "--args";
    return end;
}

/* If lldb takes the stop for a crash, it runs the second file in place of the first. */
static const char **add_lldb_options(const char **end, const char *commands)
{
    *end++ = "--one-line";
    *end++ = "run";
    if (commands) {
        *end++ = "--batch";
        *end++ = "--source";
        *end++ = commands;
        *end++ = "--source-on-crash";
        *end++ = commands;
    }
    *end++ = "--";
    return end;
}

int debugger_run(const struct debugger *debugger, char **program)
{
    const char *name = debugger->program ? debugger->program : "gdb";
    char *path = find_program(name);
    if (!path)
        fail("there is no debugger %s; install gdb, or name another with --debugger", name);
    free(path);
    if (!(path = find_program(program[0]))) /* this says why */
        return launch_wait(program, NULL);
    bool needs_interpreter = is_script(path);
    free(path);

    size_t count = 0;
    while (program[count])
        count++;
    const char **words = (const char **)resize(NULL, MOST_OWN_WORDS + count, sizeof *words), **end = words;
    *end++ = name;
    bool is_lldb = text_starts_with(strrchr(name, '/') ? strrchr(name, '/') + 1 : name, "lldb");
    end = is_lldb ? add_lldb_options(end, debugger->commands) : add_gdb_options(end, debugger->commands);
    if (needs_interpreter) /* debuggers take no script, but follow an exec */
        *end++ = "/usr/bin/env";
    memcpy((void *)end, (void *)program, (count + 1) * sizeof *program);

    setenv("TUFF_DEBUG_DIR", scratch_folder(), true);
    int status = launch_wait((char **)words, NULL);
    free((void *)words);
    return status;
}
