/* Reads the instructions of a module that nothing has validated. What is not there reads as 0 or as an empty text. */
#pragma once

#include <spirv/unified1/NonSemanticShaderDebugInfo100.h>
#include <string.h>

#include "spirv_jit/front/translate.h"
#include "tuff/source_map.h"

#define DEBUG_INFO(name) NonSemanticShaderDebugInfo100Debug##name

enum { RAW_HEADER_WORDS = 5, RAW_MAX_CHAIN = 64 /* of references that are followed; they may form a cycle */ };

struct module {
    const uint32_t *words;
    size_t count;
};

/* An instruction. Its size is 0 if there is none. */
struct at {
    const uint32_t *words;
    uint32_t size;
};

static inline struct at instruction_at(struct module m, size_t word)
{
    if (word < RAW_HEADER_WORDS || word >= m.count || m.words[0] != SpvMagicNumber)
        return (struct at){0};
    uint32_t size = m.words[word] >> SpvWordCountShift;
    return (struct at){m.words + word, size <= m.count - word ? size : 0};
}

static inline struct at following(struct module m, struct at in)
{
    return instruction_at(m, (size_t)(in.words - m.words) + in.size);
}

#define EACH_INSTRUCTION(in, m) \
    for (struct at in = instruction_at(m, RAW_HEADER_WORDS); (in).size; (in) = following(m, in))

static inline uint32_t word_of(struct at in, uint32_t n)
{
    return n < in.size ? in.words[n] : 0;
}

static inline SpvOp op_of(struct at in)
{
    return (SpvOp)(word_of(in, 0) & SpvOpCodeMask);
}

static inline const char *text_of(struct at in, uint32_t n)
{
    return n < in.size && memchr(in.words + n, 0, (in.size - n) * sizeof(uint32_t)) ? (const char *)(in.words + n) : "";
}

/* The place of the result, or 0. */
static inline uint32_t result_place(struct at in)
{
    bool has_result = false, has_type = false;
    SpvHasResultAndType(op_of(in), &has_result, &has_type);
    return has_result ? 1 + has_type : 0;
}

static inline bool is_extended(struct at in, uint32_t set)
{
    return set && (op_of(in) == SpvOpExtInst || op_of(in) == SpvOpExtInstWithForwardRefsKHR) && word_of(in, 3) == set;
}

static inline bool is_debug(struct at in, uint32_t set, uint32_t number)
{
    return is_extended(in, set) && word_of(in, 4) == number;
}

/* Operand `n` of an extended instruction. */
static inline uint32_t debug_operand(struct at in, uint32_t n)
{
    return word_of(in, 5 + n);
}

/* With a source map, an id leads to its instruction at once. */

static inline struct module map_module(const struct source_map *map)
{
    return (struct module){map->words, map->word_count};
}

static inline struct at map_definition(const struct source_map *map, uint32_t id)
{
    return instruction_at(map_module(map), id < map->id_bound ? map->definitions[id] : 0);
}

static inline const char *map_string(const struct source_map *map, uint32_t id)
{
    struct at string = map_definition(map, id);
    return op_of(string) == SpvOpString ? text_of(string, 2) : "";
}

static inline uint32_t map_number(const struct source_map *map, uint32_t id)
{
    struct at constant = map_definition(map, id);
    return op_of(constant) == SpvOpConstant ? word_of(constant, 3) : 0;
}

static inline const char *map_name(const struct source_map *map, uint32_t id)
{
    return id < map->id_bound && map->names[id] ? map->names[id] : "";
}

/* source_map.c */

#define NO_SOURCE_FILE UINT32_MAX

uint32_t map_file(const struct source_map *map, uint32_t id);        /* of an OpString or a DebugSource */
uint32_t map_outer_scope(const struct source_map *map, uint32_t id); /* 0 for a function's own */
