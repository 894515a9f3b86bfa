/* The table of settings, and how their values are read. */
#include "util/settings.h"

#include <ctype.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "tuff/abi_check.h"
#include "util/cpu.h"
#include "util/log.h"

enum kind {
    NUMBER,
    POWER_OF_TWO,
    SECONDS,
    SWITCH,
    PATH,
    FILE_PATH,
    CPU_LEVEL,
    TIER,
    DENORMALS,
    OPTIMISATIONS,
    VERIFICATIONS,
    STAGES,
    CHECKS,
    SUPPRESSIONS,
    INVOCATION,
    PATTERN,
};

struct setting {
    const char *name;
    size_t offset, size;
    enum kind kind;
    uint32_t least, most;
    const char *fallback, *meaning;
};

#define FIELD(member) offsetof(struct settings, member), sizeof(((struct settings *)0)->member)

static const struct setting table[] = {
    {"TUFF_THREADS", FIELD(threads), NUMBER, 1, SETTINGS_MAX_THREADS,
     "the cores that the affinity mask and the cgroup quota allow", "How many threads run a dispatch"},
    {"TUFF_CPU", FIELD(cpu_level), CPU_LEVEL, 0, 0, "the highest that the CPU has",
     "The instructions that shaders are compiled to"},
    {"TUFF_SUBGROUP_SIZE", FIELD(subgroup_size), POWER_OF_TWO, 4, 64, "32",
     "The subgroup size of shaders that don't require one"},
    {"TUFF_GANG_WIDTH", FIELD(gang_width), POWER_OF_TWO, 4, 64, "chosen for each shader",
     "How many invocations share one run of vector instructions"},
    {"TUFF_DENORMALS", FIELD(flushes), DENORMALS, 0, 0, "keep",
     "What becomes of 32-bit denormals in shaders that do not ask to keep them"},
    {"TUFF_TIMEOUT", FIELD(timeout), SECONDS, 0, 1000000, "0, which is no limit",
     "How long one command buffer may run before it is stopped and the device is lost"},
    {"TUFF_CHECK", FIELD(checks), CHECKS, 0, 0, "off", "Check mode, and the kinds of bug that it looks for"},
    {"TUFF_CHECK_SUPPRESS", FIELD(check_suppress), SUPPRESSIONS, 0, 0, "none",
     "Findings to leave out, by pipeline, shader, module, file or line"},
    {"TUFF_CHECK_LOG", FIELD(check_log), FILE_PATH, 0, 0, "none",
     "A file to which every process appends its findings, as lines of JSON"},
    {"TUFF_DETERMINISTIC", FIELD(deterministic), SWITCH, 0, 0, "off",
     "Whether one thread runs all workgroups in a fixed order, for bit-identical results"},
    {"TUFF_ORDER", FIELD(order), NUMBER, 0, INT32_MAX, "0",
     "That order: 0 is rising, 1 is falling, and more seeds a shuffle; above 0 it implies TUFF_DETERMINISTIC"},
    {"TUFF_TRACE", FIELD(trace), FILE_PATH, 0, 0, "none",
     "A file to which every process appends the times of its compiles and dispatches, for Perfetto"},
    {"TUFF_OUTPUTS", FIELD(outputs), PATH, 0, 0, "none", "Where to record what each dispatch writes, for `tuff sweep`"},
    {"TUFF_COVER", FIELD(cover), PATH, 0, 0, "none", "Where to count the blocks that shaders run, for `tuff cover`"},
    {"TUFF_LIKE", FIELD(like), FILE_PATH, 0, 0, "none",
     "The features and limits to keep to, as `tuff run --like` writes them"},
    {"TUFF_DEBUG", FIELD(debug), INVOCATION, 0, UINT32_MAX, "off",
     "The global id of the invocation that a debugger follows, as under `tuff debug`"},
    {"TUFF_DEBUG_PIPELINE", FIELD(debug_pipeline), PATTERN, 0, 0, "all that have lines",
     "The pipelines to follow it in, by their debug name, entry point, source file or module"},
    {"TUFF_DEBUG_DISPATCH", FIELD(debug_dispatch), NUMBER, 0, UINT32_MAX, "1",
     "The first of their dispatches to follow it in; 0 is none"},
    {"TUFF_DEBUG_FINDING", FIELD(debug_finding), NUMBER, 0, UINT32_MAX, "0, which stops at the first line",
     "The word of the module at whose finding the debugger stops, for `tuff check --break`"},
    {"TUFF_DEBUG_DIR", FIELD(debug_dir), PATH, 0, 0, "/tmp", "Where the files are kept that the debugger reads"},
    {"TUFF_DISABLE", FIELD(disabled), OPTIMISATIONS, 0, 0, "none", "Optimisations to leave out"},
    {"TUFF_TIER", FIELD(tier), TIER, 0, 0, "auto",
     "Whether a shader is compiled once that will pay, compiled at once, or always run by the reference executor"},
    {"TUFF_VERIFY", FIELD(verify), VERIFICATIONS, 0, 0, "none", "Ways in which the compiler tests its own work"},
    {"TUFF_DUMP", FIELD(dump), STAGES, 0, 0, "none", "Compiler stages whose output to write; bypasses the caches"},
    {"TUFF_DUMP_DIR", FIELD(dump_dir), PATH, 0, 0, "stderr", "Where dumps go, a file for each shader and stage"},
    {"TUFF_SYMBOLS", FIELD(symbols), PATH, 0, 0, "none",
     "A folder to load kernels from as shared objects, so that perf and gdb show their names and source lines"},
    {"TUFF_CACHE", FIELD(cache), SWITCH, 0, 0, "on", "Whether compiled shaders are kept on disk"},
    {"TUFF_CACHE_DIR", FIELD(cache_dir), PATH, 0, 0, "$XDG_CACHE_HOME/tuff, else ~/.cache/tuff",
     "Where the disk cache is"},
    {"TUFF_CACHE_MAX_MB", FIELD(cache_megabytes), NUMBER, 1, 1 << 20, "1024", "The disk cache's size cap, in MiB"},
    {"TUFF_PROTECTED_MEMORY", FIELD(protected_memory), SWITCH, 0, 0, "off",
     "Whether protected memory is offered, for tests; it protects nothing"},
    {"TUFF_COMPAT", FIELD(compat), SWITCH, 0, 0, "off",
     "Whether to claim, untruly, graphics, presentation and conformance, for programs that insist on them"},
    {"TUFF_DRAW_LOG", FIELD(draw_log), FILE_PATH, 0, 0, "none",
     "A file to which every process appends a line for each draw that it skips under TUFF_COMPAT"},
    {"TUFF_WORK_LOG", FIELD(work_log), FILE_PATH, 0, 0, "none",
     "A file to which every process that runs a dispatch appends a line, for `--require-work`"},
};

/* A piece of a longer text. */
struct text {
    const char *start;
    size_t length;
};

static struct text trim(const char *start, size_t length)
{
    for (; length > 0 && isspace((unsigned char)*start); length--)
        start++;
    while (length > 0 && isspace((unsigned char)start[length - 1]))
        length--;
    return (struct text){start, length};
}

static bool text_is(struct text text, const char *word)
{
    return strlen(word) == text.length && strncasecmp(text.start, word, text.length) == 0;
}

static int find_name(name_list names, struct text text)
{
    for (unsigned i = 0; names(i); i++) {
        if (text_is(text, names(i)))
            return (int)i;
    }
    return -1;
}

static void append(char *buffer, size_t size, const char *separator, const char *word)
{
    size_t used = strlen(buffer);
    (void)snprintf(buffer + used, size - used, "%s%s", used ? separator : "", word);
}

static const char *switch_name(unsigned index)
{
    static const char *const names[] = {"0", "1", "off", "on", "false", "true", "no", "yes"};
    return index < COUNT_OF(names) ? names[index] : NULL;
}

static const char *tier_name(unsigned index)
{
    static const char *const names[] = {
        [TIER_AUTO] = "auto", [TIER_COMPILED] = "compiled", [TIER_REFERENCE] = "reference"};
    return index < COUNT_OF(names) ? names[index] : NULL;
}

static const char *denormals_name(unsigned index)
{
    static const char *const names[] = {"keep", "flush"};
    return index < COUNT_OF(names) ? names[index] : NULL;
}

static const char *verification_name(unsigned index)
{
    static const char *const names[] = {"strict", "claims", "fallbacks", "large"};
    return index < COUNT_OF(names) ? names[index] : NULL;
}

static const char *setting_name(unsigned index)
{
    return index < COUNT_OF(table) ? table[index].name : NULL;
}

static name_list names_of(const struct setting *setting, const struct setting_names *names)
{
    switch (setting->kind) {
    case SWITCH: return switch_name;
    case CPU_LEVEL: return cpu_level_name;
    case TIER: return tier_name;
    case DENORMALS: return denormals_name;
    case VERIFICATIONS: return verification_name;
    case OPTIMISATIONS: return names->optimisations;
    case STAGES: return names->stages;
    case CHECKS: return check_kind_name;
    default: return NULL;
    }
}

static void join_names(name_list names, char *buffer, size_t size)
{
    buffer[0] = '\0';
    for (unsigned i = 0; names(i); i++)
        append(buffer, size, ", ", names(i));
}

static void describe(const struct setting *setting, const struct setting_names *names, char *buffer, size_t size)
{
    name_list words = names_of(setting, names);
    if (words)
        join_names(words, buffer, size);
    else if (setting->kind == PATH || setting->kind == FILE_PATH)
        (void)snprintf(buffer, size, "the path of a %s", setting->kind == PATH ? "folder" : "file");
    else if (setting->kind == SECONDS)
        (void)snprintf(buffer, size, "seconds from %u to %u, with up to three decimals", setting->least, setting->most);
    else if (setting->kind == INVOCATION)
        (void)snprintf(buffer, size, "X,Y,Z, of which Y and Z may be left out");
    else if (setting->kind == PATTERN)
        (void)snprintf(buffer, size, "a name, which may have * and ?");
    else if (setting->kind == SUPPRESSIONS)
        (void)snprintf(buffer, size, "KIND:PATTERN or all:PATTERN (several with commas between)");
    else
        (void)snprintf(buffer, size, "a %s from %u to %u", setting->kind == NUMBER ? "number" : "power of two",
                       setting->least, setting->most);

    if (setting->kind == OPTIMISATIONS || setting->kind == VERIFICATIONS || setting->kind == STAGES)
        append(buffer, size, " ", "(several with commas between), or all");
    else if (setting->kind == CHECKS)
        append(buffer, size, ", ",
               "1 for all but the last two, all, or 0 (several with commas between; -KIND leaves one out)");
    else if (setting->kind == CPU_LEVEL)
        append(buffer, size, " ", "(up to what the CPU has)");
}

static bool parse_number(const struct setting *setting, struct text text, uint32_t *value)
{
    char *end = NULL;
    unsigned long number = strtoul(text.start, &end, 10);
    if (!isdigit((unsigned char)*text.start) || end != text.start + text.length || number < setting->least ||
        number > setting->most || (setting->kind == POWER_OF_TWO && !is_power_of_two(number)))
        return false;
    *value = (uint32_t)number;
    return true;
}

/* Not with strtod, whose decimal point is that of the application's locale. */
static bool parse_seconds(const struct setting *setting, struct text text, uint32_t *milliseconds)
{
    size_t point = MIN(strcspn(text.start, "."), text.length);
    uint32_t value = 0;
    if (!parse_number(setting, (struct text){text.start, point}, &value) || text.length > point + 4)
        return false;
    for (size_t i = point + 1; i <= point + 3; i++) {
        if (i < text.length && !isdigit((unsigned char)text.start[i]))
            return false;
        value = value * 10 + (i < text.length ? (uint32_t)(text.start[i] - '0') : 0);
    }
    *milliseconds = value;
    return true;
}

/* Takes the list's next item off it. */
static struct text next_item(struct text *list)
{
    size_t length = MIN(strcspn(list->start, ","), list->length), taken = MIN(length + 1, list->length);
    struct text item = trim(list->start, length);
    *list = (struct text){list->start + taken, list->length - taken};
    return item;
}

static bool parse_invocation(const struct setting *setting, struct text list, struct invocation_setting *field)
{
    struct invocation_setting invocation = {.is_given = true};
    for (unsigned axis = 0; list.length; axis++)
        if (axis == COUNT_OF(invocation.id) || !parse_number(setting, next_item(&list), &invocation.id[axis]))
            return false;
    *field = invocation;
    return true;
}

/* Sets a bit for each name of a list. */
static bool parse_names(name_list names, struct text text, uint64_t *bits)
{
    *bits = 0;
    while (text.length) {
        struct text word = next_item(&text);
        bool known = word.length == 0;
        for (unsigned i = 0; names(i) && i < 64; i++) {
            if (text_is(word, "all") || text_is(word, names(i))) {
                *bits |= UINT64_C(1) << i;
                known = true;
            }
        }
        if (!known)
            return false;
    }
    return true;
}

/* A list that starts by leaving a kind out starts from the usual ones. */
static bool parse_checks(struct text list, uint32_t *field)
{
    uint64_t kinds = *list.start == '-' ? CHECK_USUAL : 0, bits;
    while (list.length) {
        struct text item = next_item(&list);
        bool removes = item.length && *item.start == '-';
        int position = find_name(switch_name, item);
        if (position >= 0)
            kinds = position % 2 ? kinds | CHECK_USUAL : 0;
        else if (parse_names(check_kind_name, (struct text){item.start + removes, item.length - removes}, &bits))
            kinds = removes ? kinds & ~bits : kinds | bits;
        else
            return false;
    }
    *field = (uint32_t)kinds;
    return true;
}

bool settings_next_suppression(const char **list, struct suppression *suppression)
{
    struct text rest = trim(*list, strlen(*list));
    if (!rest.length)
        return false;
    struct text item = next_item(&rest);
    size_t colon = strcspn(item.start, ":");
    uint64_t kinds = 0;
    *list = rest.start;
    *suppression = (struct suppression){0};
    if (colon + 1 < item.length && item.length - colon <= sizeof suppression->pattern &&
        parse_names(check_kind_name, (struct text){item.start, colon}, &kinds)) {
        suppression->kinds = (uint32_t)kinds;
        memcpy(suppression->pattern, item.start + colon + 1, item.length - colon - 1);
    }
    return true;
}

static bool are_suppressions(const char *list)
{
    struct suppression suppression;
    while (settings_next_suppression(&list, &suppression))
        if (!suppression.kinds)
            return false;
    return true;
}

static bool parse(const struct setting *setting, name_list names, struct text text, void *field)
{
    uint32_t *number = field;
    uint64_t bits = 0;
    int index = names ? find_name(names, text) : -1;
    switch (setting->kind) {
    case NUMBER:
    case POWER_OF_TWO: return parse_number(setting, text, number);
    case SECONDS: return parse_seconds(setting, text, number);
    case SWITCH:
    case TIER:
    case DENORMALS:
    case CPU_LEVEL:
        if (index < 0 || (setting->kind == CPU_LEVEL && (unsigned)index > cpu_host_level()))
            return false;
        *number = (uint32_t)(setting->kind == SWITCH ? index % 2 : index);
        return true;
    case CHECKS: return parse_checks(text, number);
    case INVOCATION: return parse_invocation(setting, text, field);
    case PATH:
    case FILE_PATH:
    case PATTERN:
    case SUPPRESSIONS:
        if (text.length >= setting->size || (setting->kind == SUPPRESSIONS && !are_suppressions(text.start)))
            return false;
        (void)snprintf(field, setting->size, "%.*s", (int)text.length, text.start);
        return true;
    case OPTIMISATIONS:
    case VERIFICATIONS:
    case STAGES:
        if (!names || !parse_names(names, text, &bits))
            return false;
        if (setting->kind == OPTIMISATIONS)
            *(uint64_t *)field = bits;
        if (setting->kind == VERIFICATIONS)
            *number = (uint32_t)bits;
        for (unsigned i = 0; setting->kind == STAGES && i < 64; i++) {
            if (bits >> i & 1)
                append(field, setting->size, ",", names(i));
        }
        return true;
    }
    return false;
}

/* How much of a text can be quoted in a message of one line. */
static int quotable(struct text text)
{
    return (int)MIN(MIN(text.length, strcspn(text.start, "\r\n")), 64);
}

static void read_variable(struct settings *settings, const char *variable, const struct setting_names *names)
{
    char accepted[512];
    struct text name = {variable, strcspn(variable, "=")};
    int index = find_name(setting_name, name);
    if (index < 0) {
        join_names(setting_name, accepted, sizeof accepted);
        log_line("ignoring %.*s: the settings are %s", quotable(name), name.start, accepted);
        return;
    }

    const struct setting *setting = &table[index];
    const char *rest = variable + name.length + (variable[name.length] == '=');
    struct text value = trim(rest, strlen(rest));
    bool is_path = setting->kind == PATH || setting->kind == FILE_PATH;
    if (is_path && value.length != strlen(rest) && access(rest, F_OK) == 0) /* the blanks are a part of its name */
        value = (struct text){rest, strlen(rest)};
    /* Whoever starts a setuid program must not choose where it writes, or what code it loads. */
    if (is_path && getauxval(AT_SECURE)) {
        log_line("ignoring %s: a privileged process takes no path from its environment", setting->name);
    } else if (value.length > 0 &&
               !parse(setting, names_of(setting, names), value, (char *)settings + setting->offset)) {
        describe(setting, names, accepted, sizeof accepted);
        log_line("ignoring %s=%.*s: it takes %s", setting->name, quotable(value), value.start, accepted);
    }
}

void settings_read(struct settings *settings, char *const *environment, const struct setting_names *names)
{
    memset(settings, 0, sizeof *settings);
    settings->cpu_level = cpu_host_level();
    settings->debug_dispatch = 1;
    settings->cache = true;
    settings->cache_megabytes = 1024;
    for (; environment && *environment; environment++) {
        if (strncmp(*environment, "TUFF_", strlen("TUFF_")) == 0)
            read_variable(settings, *environment, names);
    }
    settings->has_subgroup_size = settings->subgroup_size != 0;
    if (!settings->has_subgroup_size)
        settings->subgroup_size = SETTINGS_SUBGROUP_SIZE;
}

bool settings_accepts(const char *name, const char *value)
{
    struct settings settings = {0};
    int index = find_name(setting_name, (struct text){name, strlen(name)});
    struct text text = trim(value, strlen(value));
    return index >= 0 && text.length &&
           parse(&table[index], names_of(&table[index], &(struct setting_names){0}), text,
                 (char *)&settings + table[index].offset);
}

bool settings_cache_path(const struct settings *settings, char path[PATH_MAX])
{
    const char *xdg = secure_getenv("XDG_CACHE_HOME");
    const char *home = secure_getenv("HOME");
    int length = 0;
    if (settings->cache_dir[0])
        length = snprintf(path, PATH_MAX, "%s", settings->cache_dir);
    else if (xdg && xdg[0] == '/')
        length = snprintf(path, PATH_MAX, "%s/tuff", xdg);
    else if (home && home[0] == '/')
        length = snprintf(path, PATH_MAX, "%s/.cache/tuff", home);
    return length > 0 && length < PATH_MAX;
}

bool settings_compat(void)
{
    const char *value = getenv("TUFF_COMPAT");
    return value && find_name(switch_name, trim(value, strlen(value))) % 2 == 1;
}

bool settings_help(unsigned index, const struct setting_names *names, struct setting_help *help)
{
    if (index >= COUNT_OF(table))
        return false;
    *help = (struct setting_help){table[index].name, table[index].fallback, table[index].meaning};
    describe(&table[index], names, help->accepted, sizeof help->accepted);
    return true;
}
