/* The thread that runs a stand-in, in step with the kernel. Only one of the two runs at a time. */
#pragma once

#include <pthread.h>
#include <semaphore.h>

#include "tools/debug/stand_in.h"

/* A place, with the calls that lead to it, from the outermost on. */
struct position {
    const struct stand_in_line *lines[STAND_IN_MAX_DEPTH];
    uint32_t depth;
};

struct follower {
    struct stand_in *stand_in;
    pthread_t thread;
    sem_t is_sent, has_arrived;
    struct position target, reached;
    bool must_trap, must_end;
};

/* False if no thread can be started. */
bool follower_begin(struct follower *follower, struct stand_in *stand_in);

/* These return when the debugger lets the stand-in go on from there. The second stops it where it is. */
void follower_go(struct follower *follower, const struct position *target, bool traps);
void follower_trap(struct follower *follower);

void follower_end(struct follower *follower);
