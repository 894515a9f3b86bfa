/* `tuff cover`: which lines and branches of its shaders a program runs, as a table and as a tracefile of LCOV's. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/coverage.h"
#include "util/hash.h"

enum { MOST_GAPS_SHOWN = 6 };

struct totals {
    size_t lines, lines_run, ways, ways_taken;
};

static void add_totals(struct totals *totals, const struct covered_file *file)
{
    for (const struct count *count = file->counts; count < file->counts + file->count_count; count++) {
        totals->lines += !count->branch;
        totals->lines_run += !count->branch && count->reached;
        totals->ways += count->branch != 0;
        totals->ways_taken += count->branch && count->taken;
    }
}

/* The name of a source that only a module holds. The caller frees it. */
static char *name_of_copy(const struct covered_file *file)
{
    const char *slash = strrchr(file->name, '/'), *name = slash ? slash + 1 : file->name;
    uint32_t hash = (uint32_t)hash_bytes(file->text, strlen(file->text)).words[0];
    return text_format("%08x-%.200s", hash, name[0] ? name : "shader");
}

/* The tracefile */

static void replace_line_ends(char *text)
{
    for (char *c = text; (c = strpbrk(c, "\r\n"));)
        *c = '_';
}

/* genhtml reads the sources, so those that are no files become files beside the tracefile. */
static char *write_copy(const struct covered_file *file, const char *tracefile)
{
    char *folder = text_format("%s.sources", tracefile), *name = name_of_copy(file);
    if (mkdir(folder, 0777) != 0 && errno != EEXIST)
        fail("cannot make %s: %m", folder);
    replace_line_ends(name);
    char path[PATH_MAX];
    path_join(path, folder, name);
    FILE *copy = file_open(path, "we");
    (void)fputs(file->text, copy);
    file_finish(copy, path);
    free(name);
    free(folder);
    char *absolute = realpath(path, NULL);
    return absolute ? absolute : text_format("%s", path);
}

static void write_record(FILE *out, const struct covered_file *file, const char *tracefile)
{
    char *path = file->text ? write_copy(file, tracefile) : text_format("%s", file->path ? file->path : file->name);
    replace_line_ends(path); /* the format has no way to hold them */
    (void)fprintf(out, "TN:\nSF:%s\n", path);
    free(path);
    for (const struct count *count = file->counts; count < file->counts + file->count_count; count++) {
        if (!count->branch)
            (void)fprintf(out, "DA:%u,%" PRIu64 "\n", count->line, count->reached);
        else if (count->reached)
            (void)fprintf(out, "BRDA:%u,%u,%u,%" PRIu64 "\n", count->line, count->branch - 1, count->way, count->taken);
        else
            (void)fprintf(out, "BRDA:%u,%u,%u,-\n", count->line, count->branch - 1, count->way);
    }
    struct totals totals = {0};
    add_totals(&totals, file);
    (void)fprintf(out, "BRF:%zu\nBRH:%zu\nLF:%zu\nLH:%zu\nend_of_record\n", totals.ways, totals.ways_taken,
                  totals.lines, totals.lines_run);
}

/* The table */

/* Rounded down, so that 100% means all. */
static void print_share(size_t part, size_t whole)
{
    size_t tenths = whole ? 1000 * part / whole : 1000;
    (void)fprintf(stderr, "%6zu/%-6zu ", part, whole);
    paint(stderr, part == whole ? GREEN : YELLOW, "%3zu.%zu%%  ", tenths / 10, tenths % 10);
}

static void print_totals(struct totals totals)
{
    print_share(totals.lines_run, totals.lines);
    print_share(totals.ways_taken, totals.ways);
}

/* A gap goes on over the lines that have no code. */
static void print_gaps(const struct covered_file *file)
{
    unsigned shown = 0;
    for (const struct count *count = file->counts, *end = count + file->count_count; count < end; count++) {
        if (count->branch || count->reached)
            continue;
        if (shown == MOST_GAPS_SHOWN) {
            (void)fputs(", ...", stderr);
            return;
        }
        uint32_t first = count->line;
        while (count + 1 < end && !count[1].reached)
            count++;
        (void)fprintf(stderr, "%s%u", shown++ ? ", " : "; not run: ", first);
        if (count->line != first)
            (void)fprintf(stderr, "-%u", count->line);
    }
}

static void print_table(const struct coverage *coverage)
{
    struct totals all = {0};
    paint(stderr, BOLD, "%20s  %20s  %s\n", "lines", "branches", "file");
    for (const struct covered_file *file = coverage->files; file < coverage->files + coverage->file_count; file++) {
        struct totals totals = {0};
        add_totals(&totals, file);
        add_totals(&all, file);
        print_totals(totals);
        char *copy = file->text ? name_of_copy(file) : NULL;
        text_print(stderr, copy ? copy : file->path ? sources_from_here(file->path) : file->name);
        free(copy);
        print_gaps(file);
        (void)fputc('\n', stderr);
    }
    print_totals(all);
    (void)fputs("total\n", stderr);
}

static void print_omissions(const struct coverage *coverage)
{
    size_t bare = coverage->modules_without_lines, lost = 0;
    for (size_t i = 0; i < coverage->file_count; i++)
        lost += !coverage->files[i].path && !coverage->files[i].text;
    if (bare)
        paint(stderr, YELLOW, "tuff cover: %zu module%s no lines; compile shaders with debug information, as by -g\n",
              bare, bare == 1 ? " has" : "s have");
    if (lost)
        paint(stderr, YELLOW, "tuff cover: %zu source file%s not found, and genhtml needs them; try --sources\n", lost,
              lost == 1 ? " is" : "s are");
}

int command_cover(char **words)
{
    const char *tracefile = NULL;
    bool requires_work = false;
    for (const char *value;;) {
        if ((value = option_take(&words, "--lcov")))
            tracefile = value;
        else if ((value = option_take(&words, "--sources")))
            sources_add_folder(value);
        else if (option_take_flag(&words, "--require-work"))
            requires_work = true;
        else
            break;
    }
    char **program = option_program(words);
    FILE *out = tracefile ? file_open(tracefile, "we") : NULL;
    char folder[PATH_MAX];
    path_join(folder, scratch_folder(), "counters");
    setenv("TUFF_COVER", folder, true);
    FILE *work = launch_watch_work();
    launch_prepare();
    int status = launch_wait(program, NULL);

    struct coverage coverage = coverage_read(folder);
    if (coverage.file_count)
        print_table(&coverage);
    print_omissions(&coverage);
    bool has_work = launch_had_work(work);
    if (!has_work)
        paint(stderr, requires_work ? RED : YELLOW, "tuff cover: %s made no dispatch on Tuff\n", program[0]);
    if (out) {
        for (size_t i = 0; i < coverage.file_count; i++)
            write_record(out, &coverage.files[i], tracefile);
        file_finish(out, tracefile);
    }
    coverage_free(&coverage);
    return status == 0 && requires_work && !has_work ? EXIT_FOUND : launch_pass_on(status);
}
