#include "tools/debug/debuggee.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "runtime/thread.h"
#include "tools/debug/session.h"
#include "tools/names.h"
#include "tools/process_facts.h"
#include "tuff/source.h"
#include "util/arena.h"
#include "util/hash.h"
#include "util/log.h"

enum { FRONT_END_STACK = 64 << 20, NAME_SIZE = 96 };

/* The tool of one program. */
struct debuggee {
    struct tool tool;
    const struct settings *settings;
    struct namer namer;
    const void *owner;
    char shader[NAME_SIZE], module[17];
    const char *file;

    struct arena arena;
    const struct source_view *view; /* NULL if the module has no lines */
    struct stand_in *stand_in;      /* from the first dispatch that is followed */
    atomic_bool is_followed;        /* by a dispatch; there is one copy of the variables */
    atomic_bool has_complained;
};

/* Of the process. */
static struct {
    pthread_mutex_t lock;
    pid_t process;       /* 0 until there is a dispatch */
    char names[512];     /* of the pipelines that have run and were not chosen */
    uint64_t dispatches; /* of the chosen ones */
    uint32_t wanted_dispatch;
    bool has_stopped, has_complained;
} run = {PTHREAD_MUTEX_INITIALIZER};

/* Choosing */

static bool has_chosen_name(const struct debuggee *d, const char *pipeline)
{
    const char *pattern = d->settings->debug_pipeline;
    const char *const names[] = {pipeline, d->shader, d->module, d->file, name_without_folder(d->file)};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (name_matches(pattern, names[i]))
            return true;
    return !pattern[0] && d->view;
}

static void remember_name(const struct debuggee *d, const char *pipeline)
{
    const char *name = pipeline[0] ? pipeline : d->file[0] ? name_without_folder(d->file) : d->module;
    char item[NAME_SIZE + 32];
    (void)snprintf(item, sizeof item, " \"%.95s\"%s", name, d->view ? "" : " (no lines)");
    size_t used = strlen(run.names);
    if (!strstr(run.names, item) && used + strlen(item) < sizeof run.names)
        memcpy(run.names + used, item, strlen(item) + 1);
}

/* Also tells whether the debugger is still to be stopped. */
static bool is_chosen(const struct debuggee *d, bool *must_stop)
{
    char pipeline[NAME_SIZE];
    d->namer.read(d->namer.user, d->owner, pipeline, sizeof pipeline);
    bool has_name = has_chosen_name(d, pipeline);
    pthread_mutex_lock(&run.lock);
    run.process = getpid();
    run.wanted_dispatch = d->settings->debug_dispatch;
    if (!has_name)
        remember_name(d, pipeline);
    bool is_due = has_name && ++run.dispatches >= run.wanted_dispatch;
    *must_stop = !run.has_stopped;
    pthread_mutex_unlock(&run.lock);
    return is_due;
}

/* Returns why the invocation cannot be followed, or NULL. */
static const char *follow(struct debuggee *d, struct session *session)
{
    const struct settings *settings = d->settings;
    if (!d->view)
        return "it has no lines; compile it with debug information, as by `glslang -gVS` or `slangc -g -O0`";
    if (!session_has_invocation(session, settings->debug.id))
        return "a dispatch of it has no such invocation";
    if (!process_has_debugger())
        return "this process has no debugger; give `tuff debug` the program that itself uses Vulkan";
    if (atomic_exchange(&d->is_followed, true))
        return "it runs on two queues at once, and only one is followed";
    const char *folder = settings->debug_dir[0] ? settings->debug_dir : P_tmpdir;
    if (!d->stand_in)
        d->stand_in = stand_in_load(d->view, folder);
    if (d->stand_in && session_follow(session, d->stand_in, settings->debug.id))
        return NULL;
    d->is_followed = false;
    return "its stand-in cannot be started";
}

static void complain(struct debuggee *d, const char *trouble)
{
    const uint32_t *id = d->settings->debug.id;
    if (!atomic_exchange(&d->has_complained, true))
        log_line("debug: invocation (%u, %u, %u) of \"%s\" is not followed: %s", id[0], id[1], id[2],
                 d->file[0] ? d->file : d->shader, trouble);
    pthread_mutex_lock(&run.lock);
    run.has_complained = true;
    pthread_mutex_unlock(&run.lock);
}

/* Dispatches */

static void begin_dispatch(struct tool *tool, void *state, struct grid *grid)
{
    struct debuggee *d = (struct debuggee *)tool;
    struct session *session = state;
    bool must_stop;
    session_begin(session, grid);
    if (!d->settings->debug_dispatch || !is_chosen(d, &must_stop))
        return;
    const char *trouble = follow(d, session);
    if (trouble)
        complain(d, trouble);
    session->finding_word = must_stop ? d->settings->debug_finding : 0;
    session->stops_at_start = must_stop && !d->settings->debug_finding;
}

static void end_dispatch(struct tool *tool, void *state, const struct grid *grid)
{
    struct session *session = state;
    if (!session->stand_in)
        return;
    session_end(session);
    ((struct debuggee *)tool)->is_followed = false;
    pthread_mutex_lock(&run.lock);
    run.has_stopped |= session->has_stopped;
    pthread_mutex_unlock(&run.lock);
}

/* A run that never stops would otherwise leave its user guessing. */
__attribute__((destructor)) static void explain_at_exit(void)
{
    if (run.process != getpid() || run.has_stopped || run.has_complained)
        return;
    if (!run.dispatches)
        log_line("debug: no pipeline that has the chosen name and lines was dispatched; these were:%s", run.names);
    else if (run.dispatches < run.wanted_dispatch)
        log_line("debug: the chosen pipeline had only %" PRIu64 " dispatches", run.dispatches);
    else
        log_line("debug: the chosen invocation did not get to its stop in this run");
}

/* Programs */

static void release_tool(struct tool *tool)
{
    struct debuggee *d = (struct debuggee *)tool;
    stand_in_unload(d->stand_in);
    arena_free(&d->arena);
    free(d);
}

struct viewing {
    struct debuggee *debuggee;
    struct jit_request request;
};

static void *read_view(void *argument)
{
    struct viewing *viewing = argument;
    const struct source_view *view = source_view_read(&viewing->debuggee->arena, &viewing->request);
    viewing->debuggee->view = view && view->map->statement_count ? view : NULL;
    return NULL;
}

/* The view points into the module, which the application may free. False without memory. */
static bool describe(struct debuggee *d, const struct jit_request *request)
{
    size_t size = request->word_count * sizeof *request->words;
    uint32_t *words = arena_alloc(&d->arena, size + sizeof *words);
    if (!words)
        return false;
    struct viewing viewing = {d, *request};
    viewing.request.words = size ? memcpy(words, request->words, size) : words;
    d->file = jit_source_file(words, request->word_count);
    (void)snprintf(d->module, sizeof d->module, "%016" PRIx64, hash_bytes(words, size).words[0]);
    pthread_t thread;
    if (thread_start(&thread, "tuff-view", FRONT_END_STACK, read_view, &viewing))
        pthread_join(thread, NULL);
    return true;
}

bool debuggee_attach(const struct settings *settings, struct program *program, const struct jit_request *request,
                     const char *name, struct namer namer, const void *owner)
{
    struct debuggee *d = malloc(sizeof *d);
    if (!d)
        return false;
    *d =
        (struct debuggee){{begin_dispatch, end_dispatch, release_tool, sizeof(struct session)}, settings, namer, owner};
    name_of_build(d->shader, sizeof d->shader, name);
    program_add_tool(program, &d->tool);
    return describe(d, request);
}
