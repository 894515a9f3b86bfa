#include "tools/json_text.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* The length of the well-formed UTF-8 character at `bytes`, or 0. */
static size_t character_length(const unsigned char *bytes)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t length = bytes[0] < 0x80 ? 1 : bytes[0] < 0xc0 ? 0 : bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t code = bytes[0] & (0xffU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    return code >= least[length] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff) ? length : 0;
}

void json_quote(char *out, const char *text)
{
    *out++ = '"';
    for (const unsigned char *c = (const unsigned char *)text; *c;) {
        size_t length = character_length(c);
        if (!length)
            *out++ = '?';
        else if (*c < ' ')
            out += sprintf(out, "\\u%04x", *c);
        else if (*c == '"' || *c == '\\')
            out += sprintf(out, "\\%c", *c);
        else
            out = mempcpy(out, c, length);
        c += length ? length : 1;
    }
    memcpy(out, "\"", sizeof "\"");
}
