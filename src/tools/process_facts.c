#include "tools/process_facts.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_ANCESTORS = 32, STATUS_SIZE = 512 };

/* Returns the size, and adds a zero byte. */
static size_t read_fact(pid_t process, const char *name, char *buffer, size_t size)
{
    char path[64];
    (void)snprintf(path, sizeof path, "/proc/%d/%s", process, name);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t length = file >= 0 ? read(file, buffer, size - 1) : 0;
    if (file >= 0)
        close(file);
    length = length < 0 ? 0 : length;
    buffer[length] = '\0';
    return (size_t)length;
}

static pid_t process_in_status(pid_t process, const char *label)
{
    char status[STATUS_SIZE];
    read_fact(process, "status", status, sizeof status);
    const char *line = strstr(status, label);
    return line ? (pid_t)strtol(line + strlen(label), NULL, 10) : 0;
}

void process_command_line(pid_t process, struct command_line *command)
{
    command->size = read_fact(process, "cmdline", command->bytes, sizeof command->bytes);
}

pid_t process_of_ctest(char folder[PATH_MAX])
{
    pid_t process = getpid();
    for (unsigned step = 0; step < MAX_ANCESTORS && process; step++) {
        pid_t parent = process_in_status(process, "\nPPid:");
        char name[32], link[64];
        read_fact(parent, "comm", name, sizeof name);
        (void)snprintf(link, sizeof link, "/proc/%d/cwd", parent);
        if (strcmp(name, "ctest\n") == 0)
            return realpath(link, folder) ? process : 0;
        process = parent;
    }
    return 0;
}

bool process_has_debugger(void)
{
    return process_in_status(getpid(), "\nTracerPid:");
}
