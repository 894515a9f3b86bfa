/* Compiled code kept between runs, a file for each kernel. Whatever goes wrong is a miss. See docs/caching.md. */
#pragma once

#include <stdatomic.h>

#include "icd/caches/code_record.h"
#include "util/settings.h"

struct disk_cache {
    char path[PATH_MAX]; /* empty if there is no cache */
    uint64_t capacity;
    atomic_bool complained;
};

/* Touches no file. */
void disk_cache_init(struct disk_cache *cache, const struct settings *settings);
void disk_cache_copy(struct disk_cache *to, const struct disk_cache *from);

/* The caller frees `code->data` with free(). */
bool disk_cache_load(struct disk_cache *cache, struct hash key, struct jit_binary *code);
void disk_cache_store(struct disk_cache *cache, struct hash key, const struct jit_binary *code);
