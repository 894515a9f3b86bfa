/* Texts of any length. */
#include <stdarg.h>
#include <string.h>

#include "cli/cli.h"

char *text_format(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        fail("out of memory");
    return text;
}

void text_begin(struct text *text)
{
    *text = (struct text){0};
    if (!(text->out = open_memstream(&text->bytes, &text->size)))
        fail("out of memory");
}

char *text_end(struct text *text)
{
    if (fclose(text->out) != 0)
        fail("out of memory");
    return text->bytes;
}

bool text_starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

void text_print(FILE *stream, const char *text)
{
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c == '\t' || *c == '\n')
            (void)fputs(*c == '\t' ? "\\t" : "\\n", stream);
        else
            (void)fputc(*c < ' ' ? '?' : *c, stream);
    }
}
