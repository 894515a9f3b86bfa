/* Splits a script into statements and words, and ends its process when it fails or cannot run.
 *
 * Each script runs in a process of its own, so nothing here returns an error. */
#pragma once

#include <stddef.h>

#include "util/macros.h"

enum { EXIT_SKIPPED = 77 };

struct reader {
    const char *path, *at;
    int line;
};

/* Both print the reason, after the place that was read last. */
_Noreturn void fail(const char *format, ...) PRINTF_LIKE(1);
_Noreturn void skip(const char *format, ...) PRINTF_LIKE(1);

/* Zeroed memory that lasts as long as the script. */
void *allocate(size_t size);
char *format_text(const char *format, ...) PRINTF_LIKE(1);

/* A file's contents, followed by a zero byte. */
char *read_file(const char *path, size_t *size);

struct reader reader_open(const char *path);

/* Moves past blank lines and comments to the next word. False at the end of the text. */
bool reader_skip_blank(struct reader *reader);

/* These stay within a statement, which is a line unless it ends with a backslash. */
const char *reader_peek(const struct reader *reader); /* NULL at the statement's end */
const char *reader_word(struct reader *reader);
bool reader_accept(struct reader *reader, const char *word);
void reader_expect(struct reader *reader, const char *word);
void reader_end_statement(struct reader *reader);
bool reader_at_number(const struct reader *reader);
uint64_t reader_integer(struct reader *reader);
double reader_real(struct reader *reader);
bool reader_switch(struct reader *reader); /* "on" or "off" */

/* The next word's index among `names`, which end with NULL. */
unsigned reader_choice(struct reader *reader, const char *const *names);

/* The next word as a path, relative to the script. */
const char *reader_path(struct reader *reader);

/* For the statements of a block: moves to the next one, or past END and returns false. */
bool reader_in_block(struct reader *reader);

/* The lines after this one, as they are, up to the first line for which `ends` holds. */
const char *reader_lines(struct reader *reader, bool (*ends)(const char *line));

uint64_t parse_integer(const char *word);
double parse_real(const char *word);
