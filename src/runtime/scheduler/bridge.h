/* A thread that tells a scheduler when something outside it has signalled a timeline. */
#pragma once

#include "runtime/scheduler/scheduler.h"

/* All zeros is one that is not running. */
struct bridge {
    struct scheduler *scheduler;
    struct timeline *timeline;
    pthread_t thread;
    int file, stop_file;
    _Atomic bool must_stop;
};

/* Watches a timeline that is shared. Does nothing if the bridge is running. */
bool bridge_watch_timeline(struct bridge *bridge, struct scheduler *scheduler, struct timeline *timeline);

/* Sets the timeline to 1 once the file can be read, as a sync file can when it is signalled. The file stays the
 * caller's. */
bool bridge_watch_file(struct bridge *bridge, struct scheduler *scheduler, struct timeline *timeline, int file);

void bridge_stop(struct bridge *bridge);
