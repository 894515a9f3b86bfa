/* Starts a program under gdb or lldb, for `tuff debug` and `tuff check --break`. */
#pragma once

#include "cli/cli.h"

struct debugger {
    const char *program;  /* NULL for gdb */
    const char *commands; /* a file to run at the first stop, in place of the user; or NULL */
};

/* Takes --debugger or --commands off the front of the words, if one is there. */
bool debugger_take_option(char ***words, struct debugger *debugger);

/* Returns the debugger's wait status. */
int debugger_run(const struct debugger *debugger, char **program);
