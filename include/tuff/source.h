/* From a word of a SPIR-V module back to what its author wrote. The module need not be valid. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Texts are empty, and numbers 0, where the module does not tell. */
struct jit_place {
    uint32_t word; /* at which the instruction starts */
    char file[256];
    uint32_t line;
    char text[200];        /* of that line, without its indentation */
    char instruction[120]; /* as in "%14 = OpLoad %13" */

    /* The variable that the instruction declares or accesses. */
    char variable[120];
    enum jit_storage {
        JIT_STORAGE_OTHER,
        JIT_STORAGE_PRIVATE,
        JIT_STORAGE_SHARED,
        JIT_STORAGE_UNIFORM,
        JIT_STORAGE_BUFFER
    } storage;
    bool is_declaration, has_binding;
    uint32_t set, binding;
};

/* Describes the instruction that starts at `word`, from OpLine or NonSemantic.Shader.DebugInfo. A checked kernel also
 * gives words past the module's end, which stand for an instruction and the calls that led to it. */
void jit_locate(const uint32_t *words, size_t word_count, uint32_t word, struct jit_place *place);

enum { JIT_MAX_FRAMES = 12 };

struct jit_calls {
    uint32_t count;
    struct jit_frame {
        char function[96], file[256];
        uint32_t line, word;
    } frames[JIT_MAX_FRAMES];
};

/* The instruction's own place, and then those of the calls that led to it, as far as `word` tells them. */
void jit_locate_calls(const uint32_t *words, size_t word_count, uint32_t word, struct jit_calls *calls);

/* The word at which the module's instruction `number` starts, counting from 1; 0 if there is none. */
uint32_t jit_instruction_word(const uint32_t *words, size_t word_count, size_t number);

/* The name of the module's first source file, or "". It points into the words. */
const char *jit_source_file(const uint32_t *words, size_t word_count);

/* The widths of the module's float types, or-ed together. */
uint32_t jit_float_widths(const uint32_t *words, size_t word_count);

/* Whether the module imports NonSemantic.DebugPrintf. */
bool jit_prints(const uint32_t *words, size_t word_count);
