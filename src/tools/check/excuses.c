#include "tools/check/excuses.h"

#include <string.h>

#include "util/macros.h"

enum { GENERATOR_WORD = 2, GENERATOR_SHIFT = 16, NAGA = 28 };

/* The numbers are those of the SPIR-V registry, spir-v.xml. */
static const struct compiler {
    uint32_t number;
    const char *name;
    const char *broken_rule; /* or NULL */
} compilers[] = {
    {8, "glslang"},
    {13, "shaderc"},
    {14, "DXC"},
    {21, "clspv"},
    {22, "MLIR"},
    {23, "Tint"},
    {27, "rust-gpu"},
    {NAGA, "naga", "VUID-StandaloneSpirv-None-10684"}, /* an ArrayStride on arrays in shared and private memory */
    {36, "Taichi"},
    {40, "Slang"},
};

static const struct compiler *find_compiler(const uint32_t *words, size_t word_count)
{
    uint32_t generator = word_count > GENERATOR_WORD ? words[GENERATOR_WORD] : 0;
    /* naga writes its number in the half that is meant for the version. */
    uint32_t number = generator == NAGA ? NAGA : generator >> GENERATOR_SHIFT;
    for (size_t i = 0; i < COUNT_OF(compilers); i++)
        if (compilers[i].number == number)
            return &compilers[i];
    return NULL;
}

const char *excuses_compiler(const uint32_t *words, size_t word_count)
{
    const struct compiler *compiler = find_compiler(words, word_count);
    return compiler ? compiler->name : NULL;
}

const char *excuses_compiler_for_rule(const uint32_t *words, size_t word_count, const char *rule)
{
    const struct compiler *compiler = find_compiler(words, word_count);
    return compiler && compiler->broken_rule && strcmp(compiler->broken_rule, rule) == 0 ? compiler->name : NULL;
}
