/* The words of a script, and the messages that point at them. */
#include "reader.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/arena.h"

static struct arena arena;
static struct reader place = {.path = "amber-run"};

static void report(const char *verdict, const char *format, va_list arguments)
{
    char reason[4096];
    vsnprintf(reason, sizeof reason, format, arguments);
    printf("%s %s:%d: %s\n", verdict, place.path, place.line, reason);
    fflush(stdout);
}

void fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report("FAIL", format, arguments);
    va_end(arguments);
    _exit(EXIT_FAILURE);
}

void skip(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report("skip", format, arguments);
    va_end(arguments);
    _exit(EXIT_SKIPPED);
}

void *allocate(size_t size)
{
    void *memory = arena_alloc(&arena, MAX(size, 1));
    if (!memory)
        fail("out of memory");
    return memory;
}

char *format_text(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = allocate(size);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

char *read_file(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    struct stat status;
    if (!file || fstat(fileno(file), &status) != 0)
        fail("cannot read %s: %s", path, strerror(errno));
    char *text = allocate((size_t)status.st_size + 1);
    *size = fread(text, 1, (size_t)status.st_size, file);
    fclose(file);
    return text;
}

struct reader reader_open(const char *path)
{
    size_t size;
    const char *text = read_file(path, &size);
    return place = (struct reader){.path = path, .at = text, .line = 1};
}

/* Stops at a word, a newline or the end of the text. */
static void skip_spaces(struct reader *reader)
{
    for (;;) {
        reader->at += strspn(reader->at, " \t\r");
        if (*reader->at == '#')
            reader->at += strcspn(reader->at, "\n");
        if (*reader->at != '\\')
            return;
        const char *after = reader->at + 1 + strspn(reader->at + 1, " \t\r");
        if (*after != '\n')
            return;
        reader->at = after + 1;
        reader->line++;
    }
}

bool reader_skip_blank(struct reader *reader)
{
    for (skip_spaces(reader); *reader->at == '\n'; skip_spaces(reader)) {
        reader->at++;
        reader->line++;
    }
    return *reader->at != '\0';
}

static const char *take_word(struct reader *reader)
{
    skip_spaces(reader);
    size_t length = strcspn(reader->at, " \t\r\n#");
    reader->at += length;
    return length ? memcpy(allocate(length + 1), reader->at - length, length) : NULL;
}

const char *reader_peek(const struct reader *reader)
{
    struct reader copy = *reader;
    return take_word(&copy);
}

const char *reader_word(struct reader *reader)
{
    const char *word = take_word(reader);
    place = *reader;
    if (!word)
        fail("the statement ends too early");
    return word;
}

bool reader_accept(struct reader *reader, const char *word)
{
    const char *next = reader_peek(reader);
    if (!next || strcmp(next, word) != 0)
        return false;
    reader_word(reader);
    return true;
}

void reader_expect(struct reader *reader, const char *word)
{
    if (!reader_accept(reader, word))
        fail("expected %s, found %s", word, reader_word(reader));
}

void reader_end_statement(struct reader *reader)
{
    if (reader_peek(reader))
        fail("unexpected %s", reader_word(reader));
}

bool reader_at_number(const struct reader *reader)
{
    const char *word = reader_peek(reader);
    return word && (isdigit((unsigned char)*word) || strchr("+-.", *word));
}

uint64_t parse_integer(const char *word)
{
    char *end;
    errno = 0;
    uint64_t value = strtoull(word, &end, strpbrk(word, "xX") ? 16 : 10);
    if (*end == '.') /* scripts fill integers with 0.0 */
        end += 1 + strspn(end + 1, "0");
    if (errno || end == word || *end)
        fail("%s is not an integer", word);
    return value;
}

double parse_real(const char *word)
{
    char *end;
    double value = strtod(word, &end);
    if (end == word || *end)
        fail("%s is not a number", word);
    return value;
}

uint64_t reader_integer(struct reader *reader)
{
    return parse_integer(reader_word(reader));
}

double reader_real(struct reader *reader)
{
    return parse_real(reader_word(reader));
}

unsigned reader_choice(struct reader *reader, const char *const *names)
{
    const char *word = reader_word(reader);
    for (unsigned i = 0; names[i]; i++)
        if (strcmp(word, names[i]) == 0)
            return i;
    fail("expected a word like %s, found %s", names[0], word);
}

bool reader_switch(struct reader *reader)
{
    return reader_choice(reader, (const char *[]){"off", "on", NULL});
}

const char *reader_path(struct reader *reader)
{
    const char *slash = strrchr(reader->path, '/');
    return format_text("%.*s%s", slash ? (int)(slash + 1 - reader->path) : 0, reader->path, reader_word(reader));
}

bool reader_in_block(struct reader *reader)
{
    if (!reader_skip_blank(reader))
        fail("END is missing");
    return !reader_accept(reader, "END");
}

static void next_line(struct reader *reader)
{
    reader->at += strcspn(reader->at, "\n");
    reader->at += *reader->at == '\n';
    reader->line++;
}

const char *reader_lines(struct reader *reader, bool (*ends)(const char *line))
{
    reader_end_statement(reader);
    next_line(reader);
    const char *start = reader->at;
    while (*reader->at && !ends(reader->at))
        next_line(reader);
    return format_text("%.*s", (int)(reader->at - start), start);
}
