/* Turns the counters of blocks into those of lines and branches, and merges them over modules.
 *
 * A line counts as often as the most frequent of its blocks. Where the shader's compiler has inlined a function, each
 * copy of the line is counted so, and the copies are added up. */
#include "cli/coverage.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tuff/cover.h"
#include "tuff/source_map.h"
#include "util/arena.h"

struct module {
    const struct source_map *map;
    const uint64_t *counters;
};

static int compare_keys(const uint32_t *a, const uint32_t *b, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (a[i] != b[i])
            return a[i] < b[i] ? -1 : 1;
    return 0;
}

/* Files */

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

/* Sources that are strings in a program often share a name, so their text tells them apart. */
static struct covered_file *find_file(struct coverage *coverage, const struct source_map *map, uint32_t index)
{
    const struct source_file *source = &map->files[index];
    struct covered_file wanted = {.path = sources_find(source->name)};
    wanted.text = wanted.path ? NULL : source_file_text(map, source);
    for (struct covered_file *file = coverage->files; file < coverage->files + coverage->file_count; file++) {
        if (same_text(file->path, wanted.path) && same_text(file->text, wanted.text) &&
            (wanted.path || strcmp(file->name, source->name) == 0)) {
            free(wanted.path);
            free(wanted.text);
            return file;
        }
    }
    wanted.name = text_format("%s", source->name);
    coverage->files = resize(coverage->files, coverage->file_count + 1, sizeof *coverage->files);
    coverage->files[coverage->file_count] = wanted;
    return &coverage->files[coverage->file_count++];
}

static void add_count(struct covered_file *file, struct count count)
{
    if (!file->count_count || is_power_of_two(file->count_count))
        file->counts = resize(file->counts, 2 * file->count_count, sizeof *file->counts);
    file->counts[file->count_count++] = count;
}

static int compare_counts(const void *first, const void *second)
{
    const struct count *a = first, *b = second;
    return compare_keys((uint32_t[]){a->line, a->branch, a->way}, (uint32_t[]){b->line, b->branch, b->way}, 3);
}

static void merge_counts(struct covered_file *file)
{
    qsort(file->counts, file->count_count, sizeof *file->counts, compare_counts);
    struct count *last = file->counts;
    for (const struct count *next = last + 1; next < file->counts + file->count_count; next++) {
        if (compare_counts(last, next) == 0) {
            last->reached += next->reached;
            last->taken += next->taken;
        } else {
            *++last = *next;
        }
    }
    file->count_count = (size_t)(last + 1 - file->counts);
}

static int compare_files(const void *first, const void *second)
{
    const struct covered_file *a = first, *b = second;
    int order = strcmp(a->path ? a->path : a->name, b->path ? b->path : b->name);
    return order ? order : strcmp(a->text ? a->text : "", b->text ? b->text : "");
}

/* Modules */

/* The first four numbers tell which copy of which line a statement belongs to. */
enum { COPY_KEYS = 4, STATEMENT_KEYS };

static int compare_up_to(const struct source_map *map, const struct source_statement *a,
                         const struct source_statement *b, size_t keys)
{
    return compare_keys((uint32_t[]){a->file, a->line, map->blocks[a->block].function, a->inlined_at, a->word},
                        (uint32_t[]){b->file, b->line, map->blocks[b->block].function, b->inlined_at, b->word}, keys);
}

static int compare_statements(const void *a, const void *b, void *map)
{
    return compare_up_to(map, a, b, STATEMENT_KEYS);
}

static void add_branch(struct covered_file *file, struct count count, const uint64_t *counters, uint32_t way_count)
{
    uint64_t left = count.reached = counters[0];
    for (count.way = 0; count.way < way_count; count.way++) {
        count.taken = count.way + 1 < way_count ? MIN(counters[1 + count.way], left) : left;
        left -= count.taken;
        add_count(file, count);
    }
}

/* Adds the copy of a line that starts at `first`, and returns the statement behind it. */
static const struct source_statement *add_line(struct covered_file *file, struct module module,
                                               const struct source_statement *first, const struct source_statement *end)
{
    const struct source_map *map = module.map;
    struct count line = {first->line};
    uint32_t branches = 0;
    const struct source_statement *statement = first;
    for (; statement < end && compare_up_to(map, first, statement, COPY_KEYS) == 0; statement++) {
        const struct source_block *block = &map->blocks[statement->block];
        line.reached = MAX(line.reached, module.counters[block->counter]);
        if (block->way_count && source_statement_at(map, block->last_word)->word == statement->word)
            add_branch(file, (struct count){first->line, ++branches}, module.counters + block->counter,
                       block->way_count);
    }
    add_count(file, line);
    return statement;
}

static void add_module(struct coverage *coverage, struct module module)
{
    const struct source_map *map = module.map;
    size_t count = map->statement_count;
    struct source_statement *sorted = resize(NULL, count, sizeof *sorted);
    qsort_r(memcpy(sorted, map->statements, count * sizeof *sorted), count, sizeof *sorted, compare_statements,
            (void *)map);
    for (const struct source_statement *next = sorted, *end = sorted + count; next < end;) {
        uint32_t index = next->file;
        struct covered_file *file = find_file(coverage, map, index);
        while (next < end && next->file == index)
            next = add_line(file, module, next, end);
    }
    free(sorted);
}

/* A process that was killed while it made the file leaves a header of zeros, as if there were no lines. */
static void read_module(struct coverage *coverage, const char *path)
{
    FILE *file = file_open(path, "rbe");
    struct stat status;
    struct cover_header header = {0};
    bool is_whole = fstat(fileno(file), &status) == 0 && fread(&header, sizeof header, 1, file) == 1 &&
                    cover_file_size(header) == (uint64_t)status.st_size;
    size_t size = is_whole ? cover_file_size(header) - sizeof header : 0;
    uint64_t *counters = resize(NULL, size, 1);
    struct arena arena = {0};
    const struct source_map *map = NULL;
    if (size && fread(counters, size, 1, file) == 1)
        map = source_map_read(&arena, (const uint32_t *)(counters + header.counter_count), header.word_count);
    if (map && map->counter_count == header.counter_count)
        add_module(coverage, (struct module){map, counters});
    else
        coverage->modules_without_lines++;
    arena_free(&arena);
    free(counters);
    (void)fclose(file);
}

struct coverage coverage_read(const char *folder)
{
    struct coverage coverage = {resize(NULL, 1, sizeof *coverage.files)};
    DIR *listing = opendir(folder);
    for (const struct dirent *entry; listing && (entry = readdir(listing));) {
        char path[PATH_MAX];
        path_join(path, folder, entry->d_name);
        if (entry->d_name[0] != '.')
            read_module(&coverage, path);
    }
    if (listing)
        closedir(listing);
    for (size_t i = 0; i < coverage.file_count; i++)
        merge_counts(&coverage.files[i]);
    qsort(coverage.files, coverage.file_count, sizeof *coverage.files, compare_files);
    return coverage;
}

void coverage_free(struct coverage *coverage)
{
    for (struct covered_file *file = coverage->files; file < coverage->files + coverage->file_count; file++) {
        free(file->name);
        free(file->path);
        free(file->text);
        free(file->counts);
    }
    free(coverage->files);
}
