#include "runtime/scheduler/bridge.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { STACK_BYTES = 128 << 10 };

static void *watch_timeline(void *context)
{
    struct bridge *bridge = context;
    for (;;) {
        uint32_t seen = bridge->timeline->changes;
        if (bridge->must_stop)
            return NULL;
        scheduler_look_again(bridge->scheduler);
        word_await_change(&bridge->timeline->changes, seen);
    }
}

static void *watch_file(void *context)
{
    struct bridge *bridge = context;
    struct pollfd files[] = {{bridge->file, POLLIN}, {bridge->stop_file, POLLIN}};
    while (poll(files, 2, -1) < 0 && errno == EINTR)
        continue;
    timeline_signal(bridge->scheduler, bridge->timeline, 1);
    return NULL;
}

static bool start(struct bridge *bridge, void *(*watch)(void *))
{
    if (thread_start(&bridge->thread, "tuff-bridge", STACK_BYTES, watch, bridge))
        return true;
    *bridge = (struct bridge){0};
    return false;
}

bool bridge_watch_timeline(struct bridge *bridge, struct scheduler *scheduler, struct timeline *timeline)
{
    if (bridge->scheduler)
        return true;
    *bridge = (struct bridge){scheduler, timeline, .file = -1};
    return start(bridge, watch_timeline);
}

bool bridge_watch_file(struct bridge *bridge, struct scheduler *scheduler, struct timeline *timeline, int file)
{
    int stop_file = eventfd(0, EFD_CLOEXEC);
    if (stop_file < 0)
        return false;
    *bridge = (struct bridge){scheduler, timeline, .file = file, .stop_file = stop_file};
    if (start(bridge, watch_file))
        return true;
    close(stop_file);
    return false;
}

void bridge_stop(struct bridge *bridge)
{
    if (!bridge->scheduler)
        return;
    bridge->must_stop = true;
    if (bridge->file >= 0)
        eventfd_write(bridge->stop_file, 1);
    else
        word_change(&bridge->timeline->changes);
    pthread_join(bridge->thread, NULL);
    if (bridge->file >= 0)
        close(bridge->stop_file);
    *bridge = (struct bridge){0};
}
