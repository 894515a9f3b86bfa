/* Recovers a source file from the text that a module holds of it. */
#include <stdio.h>
#include <stdlib.h>

#include "spirv_jit/front/raw_module.h"

enum { MAX_LINES = 1 << 20 };

/* The text may go on in the instructions that follow. Returns NULL if this one has none of it. */
static const char *piece_of(const struct source_map *map, struct at in, bool is_first)
{
    if (op_of(in) == (is_first ? SpvOpSource : SpvOpSourceContinued))
        return text_of(in, is_first ? 4 : 1);
    if (is_debug(in, map->debug_set, is_first ? DEBUG_INFO(Source) : DEBUG_INFO(SourceContinued)))
        return map_string(map, debug_operand(in, is_first ? 1 : 0));
    return NULL;
}

static char *join_pieces(const struct source_map *map, const struct source_file *file)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    struct at in = instruction_at(map_module(map), file->text_word);
    for (const char *piece = piece_of(map, in, true); piece; piece = piece_of(map, in, false)) {
        (void)fputs(piece, out);
        in = following(map_module(map), in);
    }
    (void)fclose(out);
    return text;
}

/* Follows `#line` directives. Of several lines with one number the last wins: what comes before it is a preamble.
 * Fills in the lines whose numbers are below `room`, and returns the highest number. */
static size_t number_lines(const char *text, const char *name, const char **lines, size_t room)
{
    size_t number = 1, highest = 0;
    bool is_this_file = true;
    for (const char *line = text; *line; line += strcspn(line, "\n"), line += *line == '\n') {
        const char *start = line + strspn(line, " \t");
        if (strncmp(start, "#line ", strlen("#line ")) == 0) {
            number = strtoul(start + strlen("#line "), NULL, 10);
            const char *quote = memchr(start, '"', strcspn(start, "\n"));
            is_this_file = quote ? strncmp(quote + 1, name, strlen(name)) == 0 : is_this_file;
            continue;
        }
        if (is_this_file && number <= MAX_LINES) {
            highest = MAX(highest, number);
            if (number < room)
                lines[number] = line;
        }
        number++;
    }
    return highest;
}

char *source_file_text(const struct source_map *map, const struct source_file *file)
{
    char *joined = file->text_word ? join_pieces(map, file) : NULL, *text = NULL;
    size_t count = joined ? number_lines(joined, file->name, NULL, 0) : 0, size = 0;
    const char **lines = count ? (const char **)calloc(count + 1, sizeof *lines) : NULL;
    FILE *out = lines ? open_memstream(&text, &size) : NULL;
    if (out) {
        number_lines(joined, file->name, lines, count + 1);
        for (size_t number = 1; number <= count; number++) {
            const char *line = lines[number] ? lines[number] : "";
            (void)fprintf(out, "%.*s\n", (int)strcspn(line, "\r\n"), line);
        }
        (void)fclose(out);
    }
    free((void *)lines);
    free(joined);
    return text;
}
