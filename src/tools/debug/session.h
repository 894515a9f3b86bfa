/* One dispatch under the debugger: it takes the chosen invocation's probes to the stand-in. */
#pragma once

#include "runtime/tool.h"
#include "tools/debug/follower.h"
#include "tuff/abi_probe.h"

struct session {
    struct tuff_probed_arguments probed; /* first, so that a probe leads here */
    const struct grid *grid;
    struct stand_in *stand_in; /* NULL if no invocation is chosen */
    struct follower follower;

    /* Where it stops without a breakpoint. Each happens once. */
    bool stops_at_start;
    uint32_t finding_word; /* 0 for none */
    uint32_t findings_seen;
    bool has_stopped;

    struct position position;
    uint32_t call_depths[STAND_IN_MAX_DEPTH], call_count; /* the position's depth at each call that is under way */
};

/* Gives the kernel its arguments, with no invocation chosen. */
void session_begin(struct session *session, struct grid *grid);

/* Whether the dispatch has an invocation with this global id. */
bool session_has_invocation(const struct session *session, const uint32_t id[3]);

/* Chooses that invocation. False if no thread can be started. */
bool session_follow(struct session *session, struct stand_in *stand_in, const uint32_t id[3]);

void session_end(struct session *session);
