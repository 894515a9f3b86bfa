/* VkPipelineCache: compiled code by key. Both functions may be called from several threads at once. */
#pragma once

#include "icd/caches/code_record.h"
#include "icd/object.h"

struct pipeline_cache;

DEFINE_HANDLE(pipeline_cache, VkPipelineCache)

/* The code lasts as long as the cache. */
bool pipeline_cache_find(struct pipeline_cache *cache, struct hash key, struct jit_binary *code);

/* Keeps a copy. Fails without memory. */
bool pipeline_cache_add(struct pipeline_cache *cache, struct hash key, const void *code, size_t size);
