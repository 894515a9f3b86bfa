/* The TUFF_* environment variables. One table gives their parsing, their help and docs/settings.md. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

enum { SETTINGS_MAX_THREADS = 1024, SETTINGS_SUBGROUP_SIZE = 32 };

enum tier { TIER_AUTO, TIER_COMPILED, TIER_REFERENCE };

struct settings {
    uint32_t threads; /* 0 follows the host */
    uint32_t cpu_level;
    uint32_t subgroup_size;
    bool has_subgroup_size; /* it is not the default */
    uint32_t gang_width;    /* 0 lets the compiler choose */
    uint64_t disabled;      /* bit `i` is the optimisation with the `i`th name */
    uint32_t tier;          /* an enum jit_tier */
    uint32_t verify;        /* of enum jit_verify */
    uint32_t flushes;       /* 32-bit denormals */
    uint32_t cache;
    uint32_t cache_megabytes;
    uint32_t compat;
    uint32_t protected_memory;
    uint32_t timeout; /* in milliseconds; 0 for none */
    uint32_t deterministic;
    uint32_t order;  /* a seed; 0 is the rising order */
    uint32_t checks; /* bit `i` is kind `i` of tuff/abi_check.h */
    char check_suppress[4096];
    char check_log[PATH_MAX];
    char draw_log[PATH_MAX];
    char work_log[PATH_MAX];
    char trace[PATH_MAX];
    char outputs[PATH_MAX];
    char cover[PATH_MAX];
    char like[PATH_MAX];
    struct invocation_setting {
        bool is_given;
        uint32_t id[3];
    } debug;
    char debug_pipeline[PATH_MAX];
    uint32_t debug_dispatch, debug_finding;
    char debug_dir[PATH_MAX];
    char dump[512];
    char dump_dir[PATH_MAX];
    char symbols[PATH_MAX];
    char cache_dir[PATH_MAX];
};

/* The name at `index`, or NULL past the last. */
typedef const char *(*name_list)(unsigned index);

/* The names that only the compiler knows. */
struct setting_names {
    name_list stages, optimisations;
};

/* Reads `environment`. A bad value or an unknown name gets one line on stderr and is ignored. */
void settings_read(struct settings *settings, char *const *environment, const struct setting_names *names);

/* Whether settings_read would take the value. Not for the settings whose names only the compiler knows. */
bool settings_accepts(const char *name, const char *value);

/* Where the disk cache is, even if it is switched off. False if the environment names no place. */
bool settings_cache_path(const struct settings *settings, char path[PATH_MAX]);

/* TUFF_COMPAT alone and without a message, for the questions that come before there is an instance. */
bool settings_compat(void);

/* An item of TUFF_CHECK_SUPPRESS. */
struct suppression {
    uint32_t kinds; /* 0 if the item is malformed */
    char pattern[256];
};

/* Reads the next item of the list and moves past it; returns false at the list's end. */
bool settings_next_suppression(const char **list, struct suppression *suppression);

struct setting_help {
    const char *name, *fallback, *meaning;
    char accepted[512];
};

/* Describes the setting at `index`; returns false past the last. */
bool settings_help(unsigned index, const struct setting_names *names, struct setting_help *help);
