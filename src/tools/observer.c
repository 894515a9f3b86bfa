/* Times builds and dispatches, and appends them to the trace as Trace Event JSON. Each event is one write, so that
 * several processes can share a file and a crash loses nothing. */
#include "tools/observer.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "runtime/thread.h"
#include "tools/json_text.h"
#include "tools/names.h"
#include "tuff/source.h"
#include "util/clock.h"
#include "util/hash.h"
#include "util/log.h"
#include "util/macros.h"

/* The tool of one program. */
struct observed {
    struct tool tool;
    struct observer *observer;
    const void *owner;
    struct outputs_dispatch facts; /* with the name to use while the owner has none */
    const struct program *program;
    atomic_bool has_told_of_successor;
};

/* The state of one dispatch. */
struct observation {
    struct outputs_dispatch facts;
    uint64_t start;
};

struct event {
    const char *category;
    uint64_t start, duration;
    int thread;
    bool is_interpreted;            /* of a build */
    struct interpreted interpreted; /* of a dispatch */
};

static void trace_write(struct observer *observer, const char *text)
{
    if (write(observer->trace, text, strlen(text)) != (ssize_t)strlen(text) &&
        atomic_exchange(&observer->traces, false))
        log_line("TUFF_TRACE: the trace ends here, since it cannot be written: %s", strerror(errno));
}

void observer_open(struct observer *observer, const struct settings *settings, struct namer namer)
{
    observer->namer = namer;
    if (settings->outputs[0])
        observer->outputs = outputs_open(settings->outputs, namer);
    if (!settings->trace[0])
        return;
    int file = open(settings->trace, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0) {
        log_line("TUFF_TRACE: cannot open %s: %s", settings->trace, strerror(errno));
        return;
    }
    observer->trace = file;
    observer->traces = observer->has_trace = true;
    flock(file, LOCK_EX); /* of processes that start together, only one may open the array */
    if (lseek(file, 0, SEEK_END) == 0)
        trace_write(observer, "[\n");
    flock(file, LOCK_UN);
}

void observer_close(struct observer *observer)
{
    outputs_close(observer->outputs);
    if (observer->has_trace)
        close(observer->trace);
}

/* Times are written without floats, which the application's locale could give a decimal comma. */
static void trace_event(struct observer *observer, struct event event, const struct outputs_dispatch *facts)
{
    if (!observer->traces)
        return;
    char details[256], name[JSON_QUOTED_SIZE(sizeof facts->name)], line[sizeof details + sizeof name + 256];
    if (strcmp(event.category, "dispatch") == 0)
        (void)snprintf(details, sizeof details,
                       ",\"workgroups\":[%u,%u,%u],\"executor_workgroups\":%" PRIu64 ",\"executor_ns\":%" PRIu64
                       ",\"waited_ns\":%" PRIu64,
                       facts->count[0], facts->count[1], facts->count[2], event.interpreted.workgroups,
                       event.interpreted.time, event.interpreted.waited);
    else
        (void)snprintf(details, sizeof details, ",\"tier\":\"%s\"", event.is_interpreted ? "reference" : "compiled");
    json_quote(name, facts->name);
    (void)snprintf(line, sizeof line,
                   "{\"name\":%s,\"cat\":\"%s\",\"ph\":\"X\",\"pid\":%d,\"tid\":%d,\"ts\":%" PRIu64 ".%03u,"
                   "\"dur\":%" PRIu64 ".%03u,\"args\":{\"key\":\"%08x\"%s}},\n",
                   name, event.category, (int)getpid(), event.thread, event.start / MICROSECOND,
                   (unsigned)(event.start % MICROSECOND), event.duration / MICROSECOND,
                   (unsigned)(event.duration % MICROSECOND), facts->key, details);
    trace_write(observer, line);
}

/* The record goes to a file, so all of it is set. */
static void set_name(struct outputs_dispatch *facts, const char *name)
{
    memset(facts->name, 0, sizeof facts->name);
    memcpy(facts->name, name, MIN(strlen(name), sizeof facts->name - 1));
}

static void begin_dispatch(struct tool *tool, void *state, struct grid *grid)
{
    const struct observed *observed = (const struct observed *)tool;
    const struct observer *observer = observed->observer;
    struct observation *observation = state;
    observation->facts = observed->facts;
    char name[sizeof observation->facts.name];
    observer->namer.read(observer->namer.user, observed->owner, name, sizeof name);
    if (name[0])
        set_name(&observation->facts, name);
    memcpy(observation->facts.count, grid->launch.workgroup_count, sizeof observation->facts.count);

    if (observer->outputs)
        outputs_begin_dispatch(observer->outputs);
    observation->start = clock_now();
}

/* The compiler's thread may outlast the observer, so the program tells of its work. */
static void tell_of_successor(struct observed *observed)
{
    const struct successor *successor = observed->program->successor;
    if (!successor || successor->state != SUCCESSOR_READY || atomic_exchange(&observed->has_told_of_successor, true))
        return;
    const struct event event = {"compile", successor->compiled_at, successor->compiled_until - successor->compiled_at,
                                successor->compiled_on};
    trace_event(observed->observer, event, &observed->facts);
}

static void end_dispatch(struct tool *tool, void *state, const struct grid *grid)
{
    struct observer *observer = ((const struct observed *)tool)->observer;
    const struct observation *observation = state;
    struct event event = {"dispatch", observation->start, clock_now() - observation->start, thread_id()};
    event.interpreted = grid->interpreted;
    if (grid->info->is_interpreted) { /* to its end */
        const uint32_t *count = grid->launch.workgroup_count;
        event.interpreted.workgroups = (uint64_t)count[0] * count[1] * count[2];
        event.interpreted.time = event.duration - event.interpreted.waited;
    }
    if (observer->outputs)
        outputs_end_dispatch(observer->outputs, &observation->facts);
    tell_of_successor((struct observed *)tool);
    trace_event(observer, event, &observation->facts);
}

static void release_tool(struct tool *tool)
{
    tell_of_successor((struct observed *)tool);
    free(tool);
}

/* Most entry points are called "main". The source file's name says more, and so does the module's hash. */
static void choose_name(struct outputs_dispatch *facts, const struct observed_build *build)
{
    const char *file = name_without_folder(jit_source_file(build->request->words, build->request->word_count));
    char name[sizeof facts->name];
    name_of_build(name, sizeof name, build->name);
    if (strcmp(name, "main") == 0 && file[0])
        (void)snprintf(name, sizeof name, "%s", file);
    else if (strcmp(name, "main") == 0)
        (void)snprintf(name, sizeof name, "main of module %016" PRIx64, facts->module);
    set_name(facts, name);
}

bool observer_attach(struct observer *observer, struct program *program, const void *owner,
                     const struct observed_build *build)
{
    if (!observer->traces && !observer->outputs)
        return true;
    struct observed *observed = malloc(sizeof *observed);
    if (!observed)
        return false;
    const struct jit_request *request = build->request;
    *observed = (struct observed){
        .tool = {begin_dispatch, end_dispatch, release_tool, .state_size = sizeof(struct observation)},
        .observer = observer,
        .owner = owner,
        .program = program,
    };
    observed->facts = (struct outputs_dispatch){
        .version = OUTPUTS_VERSION,
        .key = build->key,
        .module = hash_bytes(request->words, request->word_count * sizeof *request->words).words[0],
        .float_widths = request->words ? jit_float_widths(request->words, request->word_count) : 32,
        .polls = program->kernel->info.polls,
    };
    choose_name(&observed->facts, build);
    program_add_tool(program, &observed->tool);

    const struct event compiled = {"compile", build->compiled_at, build->compiled_until - build->compiled_at,
                                   build->compiled_on};
    const struct event found = {"cache-hit", clock_now(), 0, thread_id()};
    struct event event = build->compiled_at ? compiled : found;
    event.is_interpreted = program->kernel->info.is_interpreted;
    trace_event(observer, event, &observed->facts);
    return true;
}
