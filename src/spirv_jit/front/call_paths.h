/* Check mode knows a place by one number, the word of its instruction. To tell the calls of a function apart, each path
 * of calls has numbers of its own for that function's words. These *path words* lie behind the module's end:
 *
 *   | module | main | load, by the first call | what that calls | load, by the second call | what that calls | ...
 *
 * They depend on the module alone, so a report can decode those of a kernel that came from a cache. */
#pragma once

#include "spirv_jit/front/module.h"
#include "tuff/source_map.h"

/* One translation of a function's body. */
struct call_path {
    const struct source_function *function;
    uint32_t first_word; /* the path word for its start; 0 if it has none */
};

struct call_paths;

/* NULL where they are not needed. The other functions take that too. */
struct call_paths *call_paths_begin(struct front *f);

/* Around the OpFunctionCall in hand. The first returns what to give to the second. */
struct call_path call_paths_enter(struct call_paths *paths, bool is_inlined);
void call_paths_leave(struct call_paths *paths, struct call_path caller);

/* Makes path words of the sources of the finished shader's nodes. */
void call_paths_apply(struct call_paths *paths, struct ir_shader *shader);

/* The word of the module that a path word stands for. Any other word stands for itself. */
uint32_t call_paths_module_word(const uint32_t *words, size_t word_count, uint32_t word);
