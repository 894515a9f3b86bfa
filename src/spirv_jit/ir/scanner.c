#include "spirv_jit/ir/scanner.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

void scan_fail(struct scanner *s, const char *expected)
{
    job_fail(s->job, JIT_INVALID, "line %u: expected %s before \"%.*s\"", s->line, expected,
             (int)MIN(strcspn(s->at, "\r\n"), 40), s->at);
}

char scan_peek(struct scanner *s)
{
    s->at += strspn(s->at, " ,\t\r");
    if (*s->at == ';')
        s->at += strcspn(s->at, "\n");
    return *s->at;
}

static bool is_in_a_name(char c)
{
    return isalnum((unsigned char)c) || c == '_';
}

bool scan_word(struct scanner *s, const char *word)
{
    size_t length = strlen(word);
    scan_peek(s);
    if (strncmp(s->at, word, length) != 0)
        return false;
    bool goes_on = is_in_a_name(word[length - 1]) && (is_in_a_name(s->at[length]) || s->at[length] == '=');
    s->at += goes_on ? 0 : length;
    return !goes_on;
}

bool scan_key(struct scanner *s, const char *key)
{
    size_t length = strlen(key);
    scan_peek(s);
    bool found = strncmp(s->at, key, length) == 0 && s->at[length] == '=';
    s->at += found ? length + 1 : 0;
    return found;
}

void scan_expect(struct scanner *s, const char *word)
{
    if (!scan_word(s, word))
        scan_fail(s, word);
}

int scan_one_of(struct scanner *s, const char *const *words)
{
    for (int i = 0; words[i]; i++)
        if (scan_word(s, words[i]))
            return i;
    return -1;
}

bool scan_character(struct scanner *s, char c)
{
    bool found = *s->at == c;
    s->at += found;
    return found;
}

uint64_t scan_number(struct scanner *s)
{
    const char *digits = s->at + (*s->at == '-' || *s->at == '+');
    if (!isdigit((unsigned char)*digits))
        scan_fail(s, "a number");
    char *end;
    uint64_t value = strtoull(s->at, &end, strncmp(digits, "0x", 2) == 0 ? 16 : 10);
    s->at = end;
    return value;
}

uint64_t scan_at_most(struct scanner *s, uint64_t most)
{
    const char *start = s->at;
    uint64_t value = scan_number(s);
    if (value > most) {
        s->at = start;
        scan_fail(s, "a smaller number");
    }
    return value;
}

unsigned scan_name(struct scanner *s, const char *const *words, const char *what)
{
    int index = scan_one_of(s, words);
    if (index < 0)
        scan_fail(s, what);
    return index;
}

void scan_empty_lines(struct scanner *s)
{
    for (; scan_peek(s) == '\n'; s->at++)
        s->line++;
}

void scan_line_end(struct scanner *s)
{
    if (scan_peek(s) != '\n' && *s->at)
        scan_fail(s, "the end of the line");
    scan_empty_lines(s);
}
