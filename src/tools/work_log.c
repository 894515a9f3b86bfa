#include "tools/work_log.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/log.h"

struct work_log {
    struct tool tool;
    const char *path;
};

static atomic_bool has_logged; /* a forked child need not log either: one line is enough */

static void begin_dispatch(struct tool *tool, void *state, struct grid *grid)
{
    const char *path = ((struct work_log *)tool)->path;
    if (has_logged || atomic_exchange(&has_logged, true))
        return;
    int file = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0 || dprintf(file, "%d\n", getpid()) < 0)
        log_line("TUFF_WORK_LOG: cannot write %s: %s", path, strerror(errno));
    if (file >= 0)
        close(file);
}

static void end_dispatch(struct tool *tool, void *state, const struct grid *grid)
{
}

static void release_tool(struct tool *tool)
{
    free(tool);
}

bool work_log_attach(const struct settings *settings, struct program *program)
{
    if (!settings->work_log[0] || has_logged)
        return true;
    struct work_log *log = malloc(sizeof *log);
    if (!log)
        return false;
    *log = (struct work_log){{begin_dispatch, end_dispatch, release_tool}, settings->work_log};
    program_add_tool(program, &log->tool);
    return true;
}
