/* What the process may use of the machine. */
#pragma once

#include <stdint.h>

struct host_facts {
    uint32_t cores;  /* the affinity mask's, or fewer under a cgroup quota */
    uint64_t memory; /* the machine's, or less under a cgroup limit */
};

/* `root` is put before the paths in /proc and /sys; "" names the real ones. */
struct host_facts host_probe(const char *root);

/* How much more memory could be had just now, without swapping. */
uint64_t host_available_memory(const char *root);

struct host_mappings {
    uint64_t count; /* 0 if the system does not say */
    uint64_t limit;
};

/* The process's memory mappings. This takes about a microsecond for each. */
struct host_mappings host_count_mappings(void);
