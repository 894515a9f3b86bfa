/* VkPipelineCache: compiled code by key. Both functions may be called from several threads at once. */
#pragma once

#include "icd/caches/recipe.h"
#include "icd/object.h"

struct pipeline_cache;

DEFINE_HANDLE(pipeline_cache, VkPipelineCache)

/* The code lasts as long as the cache. */
bool pipeline_cache_find(struct pipeline_cache *cache, struct hash key, struct jit_binary *code);

/* Keeps a copy, unless it has the key. Compiled code also replaces a program for the executor. Such a program comes
 * with its recipe, if there is one, which the cache turns to when it is saved. Fails without memory. */
bool pipeline_cache_add(struct pipeline_cache *cache, struct hash key, const struct jit_binary *code,
                        struct recipe *recipe);
