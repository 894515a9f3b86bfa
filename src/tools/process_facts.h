/* What /proc tells of this process and those that started it. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

enum { MAX_COMMAND_LINE = 4096 };

/* The arguments, each ended by a zero byte; fewer if they do not fit. */
struct command_line {
    char bytes[MAX_COMMAND_LINE];
    size_t size;
};

void process_command_line(pid_t process, struct command_line *command);

/* If CTest runs this process, returns the one that CTest itself started for the test, and gives CTest's folder. Else 0.
 */
pid_t process_of_ctest(char folder[PATH_MAX]);

bool process_has_debugger(void);
