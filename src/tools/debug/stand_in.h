/* A debugger cannot step through vector code that runs 32 invocations at once. So it is given a *stand-in*: a shared
 * object with an ordinary function for each of the shader's, and DWARF for its lines and variables. A line computes
 * nothing:
 *
 *   line 12:   nop                        a breakpoint goes here
 *     ask:     (next, callee) = ask()     returns when the real kernel has moved on
 *              goto next                  another line, or one of the following
 *     call:    callee(); goto ask
 *     trap:    stop the debugger; goto ask
 *     leave:   return
 *
 * A thread of its own runs that, in step with the chosen invocation. The variables are copies in its data, or pointers
 * to the real memory. Addresses here are those in the file, to which `base` is added. */
#pragma once

#include <limits.h>

#include "tools/debug/bytes.h"
#include "tuff/source_view.h"

enum { STAND_IN_TEXT = 0x10000, STAND_IN_MAX_DEPTH = 64 };

struct stand_in_line {
    struct source_frame place;
    uint32_t order; /* of its first statement, in the module */
    uint32_t address;
    const struct stand_in_function *function;
};

struct stand_in_function {
    uint32_t address, end;
    const struct stand_in_line *lines; /* the one that runs first, and then the others in their files' order */
    uint32_t line_count;
};

/* What the data holds for a variable that is SOURCE_IN_MEMORY. */
struct stand_in_reference {
    uint64_t address, length; /* the second is that of its open array */
};

/* What `ask` returns, in two registers. */
struct stand_in_move {
    void *next, *callee;
};

/* The code's way into the driver. */
struct stand_in_imports {
    struct stand_in_move (*ask)(void *context);
    void *context;
};

struct stand_in {
    const struct source_view *view;
    struct stand_in_line *lines; /* by function */
    struct stand_in_function *functions;
    uint32_t line_count, function_count;
    uint32_t *variable_addresses;
    const char **file_paths;
    uint32_t text_end, data, data_end;

    char folder[PATH_MAX]; /* of its files; empty until it is made */
    void *library;
    char *base;
    struct stand_in_imports *imports;
};

/* stand_in.c. It lives in the view's arena, and has files in a new folder within `parent`. Failing gives a message. */

struct stand_in *stand_in_load(const struct source_view *view, const char *parent);
void stand_in_unload(struct stand_in *stand_in); /* NULL is allowed */
const struct stand_in_line *stand_in_line_of(const struct stand_in *stand_in, const struct source_frame *place);

static inline const char *stand_in_name_of(const struct stand_in_function *function)
{
    return function->lines->place.function[0] ? function->lines->place.function : "unnamed";
}

/* The array of unknown length with which a type ends, and its offset; or NULL. */
const struct source_type *stand_in_open_array(const struct source_type *type, uint64_t *offset);

/* dwarf.c */

enum { DWARF_ABBREVIATIONS, DWARF_ENTRIES, DWARF_LINES, DWARF_SECTION_COUNT };

void dwarf_write(const struct stand_in *stand_in, struct bytes sections[DWARF_SECTION_COUNT]);

/* elf.c */

extern const uint32_t elf_imports_address;

bool elf_write(const struct stand_in *stand_in, const char *path); /* sets errno if it fails */

/* code_*.c. Each adds to a text that starts at STAND_IN_TEXT, with the way to `ask`. */

extern const struct stand_in_code {
    uint16_t machine; /* in an ELF header */
    uint32_t ask_size, prologue_size, line_size;
    uint32_t call, trap, leave; /* within a line */
} stand_in_code;

void code_add_ask(struct bytes *text, uint32_t imports_address);
void code_add_prologue(struct bytes *text);
void code_add_line(struct bytes *text);
