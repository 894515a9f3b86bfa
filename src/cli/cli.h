/* What the commands of `tuff` share. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#include "util/macros.h"
#include "util/settings.h"

/* The statuses of `tuff` itself. Otherwise it passes on the program's. */
enum { EXIT_FOUND = 1, EXIT_TROUBLE = 2, EXIT_CANNOT_RUN = 126, EXIT_NO_PROGRAM = 127 };

/* Each gets the words after its name, which end with NULL, and returns the exit status. */
int command_run(char **words);
int command_check(char **words);
int command_debug(char **words);
int command_cover(char **words);
int command_sweep(char **words);
int command_profile(char **words);
int command_explain(char **words);
int command_info(char **words);
int command_cache(char **words);

/* main.c */

/* Takes `--NAME VALUE` or `--NAME=VALUE` off the front of the words; NULL if something else is there. */
const char *option_take(char ***words, const char *name);

/* The same for an option without a value. */
bool option_take_flag(char ***words, const char *name);

/* What follows the options: the program and its arguments. */
char **option_program(char **words);

_Noreturn void usage_error(const char *format, ...) PRINTF_LIKE(1);

/* support.c */

_Noreturn void fail(const char *format, ...) PRINTF_LIKE(1);

/* These end the process rather than return NULL. */
void *resize(void *memory, size_t count, size_t size);
FILE *file_open(const char *path, const char *mode);

/* Closes a file that has been written, and ends the process if any of that failed. */
void file_finish(FILE *file, const char *path);

void path_join(char path[PATH_MAX], const char *folder, const char *name);

/* A private folder that is removed at exit. */
const char *scratch_folder(void);
bool scratch_folder_try(void); /* whether it could be made */
void folder_remove(const char *path);

enum colour { BOLD = 1, RED = 31, GREEN = 32, YELLOW = 33 };

/* fprintf, in colour if the stream is a terminal. */
void paint(FILE *stream, enum colour colour, const char *format, ...) PRINTF_LIKE(3);

static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* The settings for the CPU, the threads and the cache, as the driver would read them. */
const struct settings *settings_of_host(void);

/* text.c. The caller frees the texts. */

char *text_format(const char *format, ...) PRINTF_LIKE(1);

/* One that is written to a stream. */
struct text {
    FILE *out;
    char *bytes;
    size_t size;
};

void text_begin(struct text *text);
char *text_end(struct text *text);

bool text_starts_with(const char *text, const char *start);

/* Prints a user's name on one line, with its tabs and newlines spelt out. */
void text_print(FILE *stream, const char *text);

/* sources.c */

void sources_add_folder(const char *folder); /* for --sources */
const char *const *sources_folders(void);    /* ends with NULL */

/* The absolute path of the file, which the caller frees; NULL if there is none. */
char *sources_find(const char *name);

/* The part of an absolute path that follows the current folder, if it lies in that; else all of it. */
const char *sources_from_here(const char *path);

/* installation.c */

/* The manifest of the driver that this command came with. */
const char *driver_manifest(void);

/* Opens the system's Vulkan loader, or else the spare one of a package. NULL, for dlerror, if there is neither. */
void *loader_open(void);

/* If the system has no loader, lets this process's children find the spare one. */
void loader_provide(void);

/* launch.c */

/* Makes Tuff the loader's only driver, for this process and its children. */
void driver_select(void);

/* The same, and sets what well-known programs need in order to accept it. */
void launch_prepare(void);

/* Names in `variable` a file for the program's processes to append to: `chosen`, emptied, unless that is NULL; else the
 * one that it already names; else a temporary one. Reading the result gives what they append. */
FILE *launch_open_log(const char *variable, const char *chosen);

/* Whether any dispatch reached Tuff between these two calls. The second closes the file. */
FILE *launch_watch_work(void);
bool launch_had_work(FILE *log);

_Noreturn void launch_exec(char **program);

/* Runs the program to its end, passing signals on, and returns its wait status. Unless `output` is NULL, the program
 * writes to that file and has no input. */
int launch_wait(char **program, const char *output);

/* Whether `tuff` was asked to stop while a program ran. */
bool launch_interrupted(void);

/* The exit status for a wait status. If a signal ended the program, it ends this process too. */
int launch_pass_on(int status);

/* cache.c */

/* Prints one line: where the disk cache is, and how full. */
void cache_describe(void);
