/* Watches a device's dispatches for `tuff profile` (TUFF_TRACE) and `tuff sweep` (TUFF_OUTPUTS). */
#pragma once

#include "runtime/tool.h"
#include "tools/outputs.h"
#include "tuff/jit.h"
#include "util/settings.h"

/* All zeros is one that watches nothing. */
struct observer {
    struct namer namer;
    struct outputs *outputs; /* NULL without TUFF_OUTPUTS */
    int trace;               /* TUFF_TRACE's file, if `has_trace` */
    bool has_trace;
    atomic_bool traces; /* until a write fails */
};

/* A file that cannot be opened gets a message, and is left out. */
void observer_open(struct observer *observer, const struct settings *settings, struct namer namer);
void observer_close(struct observer *observer);

/* How a program's kernel came to be. */
struct observed_build {
    const struct jit_request *request;
    const char *name;
    uint32_t key;
    uint64_t compiled_at, compiled_until; /* 0 if a cache had it */
    int compiled_on;                      /* the thread */
};

/* Adds a tool to the program, if anything is watched. The namer knows `owner`. False if there is no memory. */
bool observer_attach(struct observer *observer, struct program *program, const void *owner,
                     const struct observed_build *build);
