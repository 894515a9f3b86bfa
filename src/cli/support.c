/* Errors, files and colour. */
#include <ftw.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/cli.h"

void fail(const char *format, ...)
{
    char message[PATH_MAX + 512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    (void)fflush(stdout);
    (void)fputs("tuff: ", stderr);
    text_print(stderr, message);
    (void)fputc('\n', stderr);
    exit(EXIT_TROUBLE);
}

void *resize(void *memory, size_t count, size_t size)
{
    void *resized = reallocarray(memory, MAX(count, 1), size);
    if (!resized)
        fail("out of memory");
    return resized;
}

FILE *file_open(const char *path, const char *mode)
{
    FILE *file = fopen(path, mode);
    if (!file)
        fail("cannot open %s: %m", path);
    return file;
}

void file_finish(FILE *file, const char *path)
{
    if (ferror(file) | fclose(file))
        fail("cannot write %s: %m", path);
}

void path_join(char path[PATH_MAX], const char *folder, const char *name)
{
    if (snprintf(path, PATH_MAX, "%s/%s", folder, name) >= PATH_MAX)
        fail("the path %s/%s is too long", folder, name);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    return remove(path);
}

void folder_remove(const char *path)
{
    nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static char scratch[PATH_MAX];

static void remove_scratch(void)
{
    folder_remove(scratch);
}

/* The path is absolute, since the program may change its folder. */
static const char *scratch_parent(void)
{
    const char *parent = getenv("TMPDIR");
    return parent && parent[0] == '/' ? parent : "/tmp";
}

bool scratch_folder_try(void)
{
    if (scratch[0])
        return true;
    path_join(scratch, scratch_parent(), "tuff-XXXXXX");
    if (mkdtemp(scratch) && atexit(remove_scratch) == 0)
        return true;
    scratch[0] = '\0';
    return false;
}

const char *scratch_folder(void)
{
    if (!scratch_folder_try())
        fail("cannot make a folder in %s: %m; set TMPDIR", scratch_parent());
    return scratch;
}

void paint(FILE *stream, enum colour colour, const char *format, ...)
{
    const char *terminal = getenv("TERM");
    const char *refusal = getenv("NO_COLOR");
    bool coloured = isatty(fileno(stream)) && terminal && strcmp(terminal, "dumb") != 0 && !(refusal && refusal[0]);
    if (coloured)
        (void)fprintf(stream, "\033[%dm", colour);
    va_list arguments;
    va_start(arguments, format);
    (void)vfprintf(stream, format, arguments);
    va_end(arguments);
    if (coloured)
        (void)fputs("\033[0m", stream);
}

const struct settings *settings_of_host(void)
{
    /* Some of the others take names that only the compiler knows. */
    static const char *const prefixes[] = {"TUFF_THREADS=", "TUFF_CPU=", "TUFF_CACHE"};
    static struct settings settings;
    static bool is_read;
    if (is_read)
        return &settings;
    char *wanted[16] = {0};
    size_t count = 0;
    for (char **variable = environ; *variable; variable++)
        for (size_t i = 0; i < COUNT_OF(prefixes); i++)
            if (strncmp(*variable, prefixes[i], strlen(prefixes[i])) == 0 && count + 1 < COUNT_OF(wanted))
                wanted[count++] = *variable;
    settings_read(&settings, wanted, &(struct setting_names){0});
    is_read = true;
    return &settings;
}
