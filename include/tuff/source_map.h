/* An index of a module's debug information: its source files, functions, calls, blocks and statements. It comes from
 * OpLine or NonSemantic.Shader.DebugInfo. The module need not be valid. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct arena;

struct source_file {
    const char *name;
    uint32_t text_word; /* of the instruction with which its text starts; 0 if the module lacks the text */
};

/* A run of one block's instructions that belong to one line. */
struct source_statement {
    uint32_t word; /* of the first that does something */
    uint32_t file, line;
    uint32_t block;
    uint32_t scope, inlined_at; /* the ids of a DebugScope's operands, or 0 */
};

/* For coverage a block has a counter, and behind that one for each way out of it but the last. */
struct source_block {
    uint32_t word, last_word; /* of its label and its terminator */
    uint32_t function;
    uint32_t way_count; /* 0 unless it branches. The ways are true and false, or a switch's cases and its default */
    uint32_t counter;
};

struct source_function {
    uint32_t word, end;
    const char *name;
    uint32_t first_call, call_count; /* those that it makes */
    uint32_t caller_count, caller;   /* the calls of it, and one of them */
};

struct source_call {
    uint32_t word, caller, callee;
};

/* The arrays but `files` are in the module's order. Members that name an item of one are indices. */
struct source_map {
    struct arena *arena;
    const uint32_t *words;
    size_t word_count;

    struct source_file *files;
    struct source_statement *statements;
    struct source_block *blocks;
    struct source_function *functions;
    struct source_call *calls;
    uint32_t file_count, statement_count, block_count, function_count, call_count, counter_count;

    uint32_t id_bound;
    uint32_t *definitions; /* by id: a word, or 0 */
    const char **names;    /* by id: that of its OpName, or NULL */
    uint32_t debug_set;    /* the id of NonSemantic.Shader.DebugInfo, or 0 */
};

/* The map lives in the arena, and points into the words. NULL if there is no memory. */
struct source_map *source_map_read(struct arena *arena, const uint32_t *words, size_t word_count);

/* That which the instruction at `word` is a part of, or NULL. */
const struct source_statement *source_statement_at(const struct source_map *map, uint32_t word);
const struct source_block *source_block_at(const struct source_map *map, uint32_t word);
const struct source_function *source_function_at(const struct source_map *map, uint32_t word);

/* The text that the module holds of a file, with each line where its number says. The caller frees it. May be NULL. */
char *source_file_text(const struct source_map *map, const struct source_file *file);

/* A place in a function as its author wrote it. */
struct source_frame {
    uint32_t function_id; /* of an OpFunction; or of a DebugFunction, if the shader's compiler has inlined it */
    const char *function;
    uint32_t file, line, scope;
};

/* The statement's place, and then those of the calls that the shader's compiler has inlined. Returns their number. */
uint32_t source_frames_of(const struct source_map *map, const struct source_statement *statement,
                          struct source_frame *frames, uint32_t most);
