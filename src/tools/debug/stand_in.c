/* Plans a stand-in, writes its files, and loads it. */
#include "tools/debug/stand_in.h"

#include <dlfcn.h>
#include <errno.h>
#include <ftw.h>
#include <link.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/names.h"
#include "util/arena.h"
#include "util/log.h"

enum { LARGEST_PAGE = 0x10000, MAX_DATA = 1 << 30 };

static void *allocate(const struct stand_in *s, size_t count, size_t size)
{
    return arena_alloc(s->view->map->arena, MAX(count, 1) * size);
}

/* Lines */

static int compare(uint32_t a, uint32_t b)
{
    return (a > b) - (a < b);
}

static int compare_places(const struct source_frame *a, const struct source_frame *b)
{
    int order = compare(a->function_id, b->function_id);
    order = order ? order : compare(a->file, b->file);
    return order ? order : compare(a->line, b->line);
}

static int compare_lines(const void *first, const void *second)
{
    const struct stand_in_line *a = first, *b = second;
    int order = compare_places(&a->place, &b->place);
    return order ? order : compare(a->order, b->order);
}

/* Returns how many there are, with repeats. `lines` may be NULL. */
static uint32_t list_lines(const struct source_map *map, struct stand_in_line *lines)
{
    uint32_t total = 0;
    for (uint32_t i = 0; i < map->statement_count; i++) {
        struct source_frame frames[STAND_IN_MAX_DEPTH];
        uint32_t count = source_frames_of(map, &map->statements[i], frames, COUNT_OF(frames));
        for (uint32_t n = 0; lines && n < count; n++)
            lines[total + n] = (struct stand_in_line){frames[n], i};
        total += count;
    }
    return total;
}

/* A debugger that steps into a function runs to the end of its prologue, so the line that runs first goes there. */
static void add_function(struct stand_in *s, struct stand_in_line *lines, uint32_t count)
{
    uint32_t first = 0;
    for (uint32_t i = 1; i < count; i++)
        first = lines[i].order < lines[first].order ? i : first;
    const struct stand_in_line entry = lines[first];
    memmove(lines + 1, lines, first * sizeof *lines);
    lines[0] = entry;

    struct stand_in_function *function = &s->functions[s->function_count++];
    *function = (struct stand_in_function){s->text_end, .lines = lines, .line_count = count};
    s->text_end += stand_in_code.prologue_size;
    for (uint32_t i = 0; i < count; i++, s->text_end += stand_in_code.line_size) {
        lines[i].address = s->text_end;
        lines[i].function = function;
    }
    function->end = s->text_end;
}

static bool plan_text(struct stand_in *s)
{
    uint32_t count = list_lines(s->view->map, NULL);
    s->lines = allocate(s, count, sizeof *s->lines);
    s->functions = allocate(s, count, sizeof *s->functions);
    if (!s->lines || !s->functions)
        return false;
    list_lines(s->view->map, s->lines);
    qsort(s->lines, count, sizeof *s->lines, compare_lines);
    for (uint32_t i = 0; i < count; i++)
        if (!s->line_count || compare_places(&s->lines[s->line_count - 1].place, &s->lines[i].place) != 0)
            s->lines[s->line_count++] = s->lines[i];

    s->text_end = STAND_IN_TEXT + stand_in_code.ask_size;
    for (uint32_t first = 0, end = 0; first < s->line_count; first = end) {
        while (end < s->line_count && s->lines[end].place.function_id == s->lines[first].place.function_id)
            end++;
        add_function(s, s->lines + first, end - first);
    }
    return true;
}

static int compare_with_function(const void *place, const void *function)
{
    return compare(((const struct source_frame *)place)->function_id,
                   ((const struct stand_in_function *)function)->lines->place.function_id);
}

static int compare_with_line(const void *place, const void *line)
{
    return compare_places(place, &((const struct stand_in_line *)line)->place);
}

const struct stand_in_line *stand_in_line_of(const struct stand_in *s, const struct source_frame *place)
{
    const struct stand_in_function *function =
        bsearch(place, s->functions, s->function_count, sizeof *function, compare_with_function);
    if (!function || compare_places(place, &function->lines->place) == 0)
        return function ? function->lines : NULL;
    return bsearch(place, function->lines + 1, function->line_count - 1, sizeof *function->lines, compare_with_line);
}

/* Variables */

const struct source_type *stand_in_open_array(const struct source_type *type, uint64_t *offset)
{
    for (*offset = 0; type->kind == SOURCE_STRUCT && type->length; type = type->members[type->length - 1].type)
        *offset += type->members[type->length - 1].offset;
    return type->kind == SOURCE_ARRAY && !type->length ? type : NULL;
}

static bool plan_data(struct stand_in *s)
{
    const struct source_view *view = s->view;
    s->variable_addresses = allocate(s, view->variable_count, sizeof *s->variable_addresses);
    uint64_t end = s->data = (uint32_t)align_up(s->text_end, LARGEST_PAGE);
    for (uint32_t i = 0; s->variable_addresses && i < view->variable_count; i++) {
        const struct source_variable *variable = &view->variables[i];
        s->variable_addresses[i] = (uint32_t)end;
        if (variable->place == SOURCE_IN_MEMORY)
            end += sizeof(struct stand_in_reference);
        else if (variable->type)
            end += align_up(variable->type->size, sizeof(uint64_t));
    }
    s->data_end = (uint32_t)end;
    return s->variable_addresses && end < MAX_DATA;
}

/* Files */

/* A source that is not found where the module says gets a copy of the module's text, in a folder of its own. */
static const char *path_of_source(const struct stand_in *s, uint32_t index)
{
    const struct source_file *file = &s->view->map->files[index];
    const char *name = name_without_folder(file->name)[0] ? name_without_folder(file->name) : "shader";
    char *text = access(file->name, R_OK) == 0 ? NULL : source_file_text(s->view->map, file);
    size_t size = strlen(s->folder) + strlen(name) + sizeof "/4294967295/";
    char *path = text ? allocate(s, size, 1) : NULL;
    FILE *copy = NULL;
    if (path) {
        size_t length = (size_t)snprintf(path, size, "%s/%u", s->folder, index);
        mkdir(path, S_IRWXU);
        (void)snprintf(path + length, size - length, "/%s", name);
        copy = fopen(path, "we");
    }
    bool is_written = copy && fputs(text, copy) >= 0;
    if (copy && fclose(copy) != 0)
        is_written = false;
    free(text);
    return is_written ? path : file->name[0] ? file->name : name;
}

static bool write_files(struct stand_in *s, const char *parent, char path[PATH_MAX + 16])
{
    char folder[PATH_MAX];
    (void)snprintf(folder, sizeof folder, "%.*s/tuff-shader-XXXXXX", PATH_MAX - 32, parent);
    if (!mkdtemp(folder) || !realpath(folder, s->folder)) {
        s->folder[0] = '\0';
        return false;
    }
    for (uint32_t i = 0; i < s->view->map->file_count; i++)
        s->file_paths[i] = path_of_source(s, i);
    (void)snprintf(path, PATH_MAX + 16, "%s/stand-in.so", s->folder);
    return elf_write(s, path);
}

/* Returns why it cannot, or NULL. */
static const char *load(struct stand_in *s, const char *parent)
{
    char path[PATH_MAX + 16];
    s->file_paths = (const char **)allocate(s, s->view->map->file_count, sizeof *s->file_paths);
    if (!s->file_paths || !plan_text(s) || !plan_data(s))
        return strerror(ENOMEM);
    if (!write_files(s, parent, path))
        return strerror(errno);
    struct link_map *map = NULL;
    if (!(s->library = dlopen(path, RTLD_NOW | RTLD_LOCAL)) || dlinfo(s->library, RTLD_DI_LINKMAP, (void *)&map) != 0)
        return dlerror();
    s->base = (char *)map->l_addr;
    s->imports = (struct stand_in_imports *)(s->base + elf_imports_address);
    return NULL;
}

struct stand_in *stand_in_load(const struct source_view *view, const char *parent)
{
    struct stand_in *s = arena_alloc(view->map->arena, sizeof *s);
    if (s)
        s->view = view;
    const char *trouble = s ? load(s, parent) : strerror(ENOMEM);
    if (!trouble)
        return s;
    log_line("debug: the shader cannot be shown to the debugger through a file in %s: %s", parent, trouble);
    stand_in_unload(s);
    return NULL;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    return remove(path);
}

void stand_in_unload(struct stand_in *s)
{
    if (s && s->library)
        dlclose(s->library);
    if (s && s->folder[0])
        nftw(s->folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}
