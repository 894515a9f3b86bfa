/* What a dispatch runs. */
#pragma once

#include <stdatomic.h>

#include "tuff/abi.h"

enum successor_state { SUCCESSOR_UNASKED, SUCCESSOR_UNDER_WAY, SUCCESSOR_READY, SUCCESSOR_FAILED };

/* The compiled kernel that an interpreted one may get. The driver provides it, and first_tier.c says when. */
struct successor {
    /* Has it compiled on a thread of its own, if it is unasked and fewer than `most` compiles are under way. */
    void (*ask)(struct successor *successor, uint32_t most);
    /* Returns once it is not under way, and after a few milliseconds in any case. */
    void (*wait)(struct successor *successor);
    /* Leaves the time so far to the next process that runs the kernel, as its `earlier_time`. */
    void (*note_time)(struct successor *successor);

    _Atomic enum successor_state state;
    _Atomic uint64_t interpreted_time; /* nanoseconds, in all dispatches */
    _Atomic uint64_t noted_time;       /* what that was at the last note */
    uint64_t earlier_time;             /* in earlier processes */
    _Atomic uint64_t dispatches;

    /* Once it is ready. */
    struct tuff_kernel *kernel;
    uint64_t compiled_at, compiled_until;
    int compiled_on; /* the thread */
};

/* A kernel, and what the runtime has learnt of it. */
struct program {
    const struct tuff_kernel *_Atomic kernel; /* it changes once, to the successor's */
    struct successor *successor;              /* or NULL */
    struct tool *tools;                       /* usually NULL; see tool.h */
    _Atomic float pace; /* nanoseconds that a workgroup took of late; 0 before the first dispatch */
};
