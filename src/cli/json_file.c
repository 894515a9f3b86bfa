/* Reads a JSON file as people save it: in UTF-8, perhaps with a byte order mark, or in PowerShell's UTF-16. */
#include <stdlib.h>
#include <string.h>

#include "cli/cli.h"
#include "cli/like.h"

enum { MAX_FILE_SIZE = 64 << 20 };

static char *read_bytes(const char *path, size_t *size)
{
    FILE *file = file_open(path, "rbe");
    struct text text;
    text_begin(&text);
    char block[4096];
    for (size_t got, total = 0; (got = fread(block, 1, sizeof block, file));) {
        if ((total += got) > MAX_FILE_SIZE)
            fail("%s is too large to describe a device", path);
        (void)fwrite(block, 1, got, text.out);
    }
    if (ferror(file))
        fail("cannot read %s: %m", path);
    (void)fclose(file);
    char *bytes = text_end(&text);
    *size = text.size;
    return bytes;
}

/* JSON's own escapes are of UTF-16, so no table of characters is needed. */
static char *from_utf16(const unsigned char *bytes, size_t size, bool is_big_endian)
{
    struct text text;
    text_begin(&text);
    for (size_t i = 2; i + 1 < size; i += 2) {
        unsigned unit = bytes[i + is_big_endian] | bytes[i + !is_big_endian] << 8;
        (void)fprintf(text.out, unit && unit < 0x80 ? "%c" : "\\u%04x", unit);
    }
    return text_end(&text);
}

static char *read_text(const char *path)
{
    static const char utf8_mark[] = "\xef\xbb\xbf";
    size_t size;
    char *bytes = read_bytes(path, &size), *text;
    if (text_starts_with(bytes, "\xff\xfe") || text_starts_with(bytes, "\xfe\xff"))
        text = from_utf16((const unsigned char *)bytes, size, bytes[0] == '\xfe');
    else if (strlen(bytes) != size)
        fail("%s has a zero at byte %zu, so it is not JSON in UTF-8; save it as that", path, strlen(bytes));
    else
        text = text_format("%s", bytes + (text_starts_with(bytes, utf8_mark) ? strlen(utf8_mark) : 0));
    free(bytes);
    return text;
}

json_object *json_file_read(const char *path)
{
    char *text = read_text(path);
    json_tokener *parser = json_tokener_new();
    if (!parser)
        fail("out of memory");
    json_object *root = json_tokener_parse_ex(parser, text, (int)strlen(text) + 1);
    enum json_tokener_error error = json_tokener_get_error(parser);
    size_t end = MIN(json_tokener_get_parse_end(parser), strlen(text)), line = 1, column = 1;
    bool has_more = text[end];
    for (size_t i = 0; i < end; i++) {
        line += text[i] == '\n';
        column = text[i] == '\n' ? 1 : column + 1;
    }
    json_tokener_free(parser);
    free(text);
    if (error == json_tokener_success && !has_more)
        return root;
    json_object_put(root);
    fail("%s:%zu:%zu: this is not JSON: %s", path, line, column,
         error == json_tokener_success ? "more follows its end" : json_tokener_error_desc(error));
}
