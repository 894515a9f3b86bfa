/* Cuts the IR's text into words. Blanks and commas separate them, and a semicolon starts a comment. */
#pragma once

#include "spirv_jit/ir/job.h"

struct scanner {
    struct job *job;
    const char *at;
    uint32_t line;
};

_Noreturn void scan_fail(struct scanner *s, const char *expected);

/* These first skip to the next word of the line. */
char scan_peek(struct scanner *s);
bool scan_word(struct scanner *s, const char *word); /* takes it, if it is next */
bool scan_key(struct scanner *s, const char *key);   /* takes `key=`, if that is next */
void scan_expect(struct scanner *s, const char *word);
int scan_one_of(struct scanner *s, const char *const *words); /* takes one and gives its index; else -1 */

/* These go on within a word. */
bool scan_character(struct scanner *s, char c);
uint64_t scan_number(struct scanner *s); /* decimal with any sign, or hexadecimal after 0x */
uint64_t scan_at_most(struct scanner *s, uint64_t most);
unsigned scan_name(struct scanner *s, const char *const *words, const char *what);

/* Moves past the end of the line, and past empty ones. */
void scan_line_end(struct scanner *s);
void scan_empty_lines(struct scanner *s);
