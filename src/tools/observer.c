/* Times builds and dispatches, and appends them to the trace as Trace Event JSON. Each event is one write, so that
 * several processes can share a file and a crash loses nothing. */
#include "tools/observer.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "icd/device.h"
#include "icd/pipelines/build.h"
#include "runtime/grid.h"
#include "runtime/thread.h"
#include "tuff/source.h"
#include "util/clock.h"
#include "util/log.h"

struct observed {
    struct observer observer;
    struct device *device;
    const struct object *owner;
    struct outputs_dispatch facts; /* with the name to use while the owner has none */
};

struct event {
    const char *category;
    uint64_t start, duration;
    int thread;
};

static void trace_write(struct device *device, const char *text)
{
    if (write(device->trace, text, strlen(text)) != (ssize_t)strlen(text) && atomic_exchange(&device->traces, false))
        log_line("TUFF_TRACE: the trace ends here, since it cannot be written: %s", strerror(errno));
}

void observe_device_begin(struct device *device)
{
    const struct settings *settings = &device->physical->instance->settings;
    if (settings->deterministic || settings->order)
        scheduler_fix_order(device->scheduler, settings->order);
    if (settings->outputs[0])
        device->outputs = outputs_open(settings->outputs);
    if (!settings->trace[0])
        return;
    int file = open(settings->trace, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0) {
        log_line("TUFF_TRACE: cannot open %s: %s", settings->trace, strerror(errno));
        return;
    }
    device->trace = file;
    device->traces = device->has_trace = true;
    if (lseek(file, 0, SEEK_END) == 0)
        trace_write(device, "[\n");
}

void observe_device_end(struct device *device)
{
    outputs_close(device->outputs);
    if (device->has_trace)
        close(device->trace);
}

/* Times are written without floats, which the application's locale could give a decimal comma. */
static void trace_event(struct device *device, struct event event, const struct outputs_dispatch *facts)
{
    if (!device->traces)
        return;
    char workgroups[64] = "", line[512];
    if (strcmp(event.category, "dispatch") == 0)
        (void)snprintf(workgroups, sizeof workgroups, ",\"workgroups\":[%u,%u,%u]", facts->count[0], facts->count[1],
                       facts->count[2]);
    (void)snprintf(line, sizeof line,
                   "{\"name\":\"%s\",\"cat\":\"%s\",\"ph\":\"X\",\"pid\":%d,\"tid\":%d,\"ts\":%" PRIu64 ".%03u,"
                   "\"dur\":%" PRIu64 ".%03u,\"args\":{\"key\":\"%08x\"%s}},\n",
                   facts->name, event.category, (int)getpid(), event.thread, event.start / MICROSECOND,
                   (unsigned)(event.start % MICROSECOND), event.duration / MICROSECOND,
                   (unsigned)(event.duration % MICROSECOND), facts->key, workgroups);
    trace_write(device, line);
}

/* Keeps to what JSON and a terminal take as it is. */
static void set_name(struct outputs_dispatch *facts, const char *name, size_t length)
{
    length = MIN(length, sizeof facts->name - 1);
    memset(facts->name, 0, sizeof facts->name);
    for (size_t i = 0; i < length; i++)
        facts->name[i] = name[i] < ' ' || name[i] > '~' || name[i] == '"' || name[i] == '\\' ? '_' : name[i];
}

static void run_observed(struct executor *executor, struct program *program, const struct tuff_arguments *arguments,
                         const uint32_t base[3], const uint32_t count[3])
{
    const struct observed *observed = (const struct observed *)program->observer;
    struct device *device = observed->device;
    struct outputs_dispatch facts = observed->facts;
    char name[sizeof facts.name];
    object_name(device, observed->owner, name, sizeof name);
    if (name[0])
        set_name(&facts, name, strlen(name));
    memcpy(facts.count, count, sizeof facts.count);

    if (device->outputs)
        outputs_begin_dispatch(device);
    struct program plain = {.kernel = program->kernel, .check = program->check, .pace = program->pace};
    uint64_t start = clock_now();
    grid_run(executor, &plain, arguments, base, count);
    uint64_t duration = clock_now() - start;
    program->pace = plain.pace;
    if (device->outputs)
        outputs_end_dispatch(device, &facts);
    trace_event(device, (struct event){"dispatch", start, duration, thread_id()}, &facts);
}

/* Most entry points are called "main", so the source file's name says more. */
static void choose_name(struct outputs_dispatch *facts, const struct build *build)
{
    const char *quote = strchr(build->name, '"');
    const char *file = jit_source_file(build->request.words, build->request.word_count);
    const char *name = quote ? quote + 1 : build->name;
    set_name(facts, name, strcspn(name, "\""));
    name = strrchr(file, '/') ? strrchr(file, '/') + 1 : file;
    if (strcmp(facts->name, "main") == 0 && name[0])
        set_name(facts, name, strlen(name));
}

bool observe_attach(struct device *device, struct program *program, const struct object *owner,
                    const struct build *build)
{
    if (!device->traces && !device->outputs)
        return true;
    struct observed *observed = malloc(sizeof *observed);
    if (!observed)
        return false;
    const struct jit_request *request = &build->request;
    *observed = (struct observed){{run_observed}, device, owner};
    observed->facts = (struct outputs_dispatch){
        .version = OUTPUTS_VERSION,
        .key = (uint32_t)(build->key.words[1] >> 32),
        .module = hash_bytes(request->words, request->word_count * sizeof *request->words).words[0],
        .float_widths = request->words ? jit_float_widths(request->words, request->word_count) : 32,
        .polls = program->kernel->info.polls,
    };
    choose_name(&observed->facts, build);
    program->observer = &observed->observer;

    const struct event compiled = {"compile", build->compiled_at, build->nanoseconds, build->compiled_on};
    const struct event found = {"cache-hit", clock_now(), 0, thread_id()};
    trace_event(device, build->compiled_at ? compiled : found, &observed->facts);
    return true;
}

void observe_detach(struct program *program)
{
    free(program->observer);
}
