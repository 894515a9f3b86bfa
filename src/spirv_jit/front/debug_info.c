/* Reads a module's names and line information, for reports. It trusts nothing: the validator's findings come here too.
 *
 * Each question is a walk over the module, since only a few are ever asked. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spirv_jit/front/call_paths.h"
#include "spirv_jit/front/image.h"
#include "spirv_jit/front/raw_module.h"
#include "tuff/source.h"

static struct at definition(struct module m, uint32_t id)
{
    EACH_INSTRUCTION (in, m)
        if (result_place(in) && word_of(in, result_place(in)) == id)
            return in;
    return (struct at){0};
}

/* The first instruction of that opcode whose first operand is `id`, and whose second is `which` unless that is -1. */
static struct at annotation(struct module m, SpvOp op, uint32_t id, int64_t which)
{
    EACH_INSTRUCTION (in, m)
        if (op_of(in) == op && word_of(in, 1) == id && (which < 0 || word_of(in, 2) == which))
            return in;
    return (struct at){0};
}

static uint32_t find_import(struct module m, const char *prefix)
{
    EACH_INSTRUCTION (in, m) {
        if (op_of(in) == SpvOpMemoryModel)
            break;
        if (op_of(in) == SpvOpExtInstImport && strncmp(text_of(in, 2), prefix, strlen(prefix)) == 0)
            return word_of(in, 1);
    }
    return 0;
}

bool jit_prints(const uint32_t *words, size_t word_count)
{
    return find_import((struct module){words, word_count}, "NonSemantic.DebugPrintf");
}

uint32_t jit_float_widths(const uint32_t *words, size_t word_count)
{
    struct module m = {words, word_count};
    uint32_t widths = 0;
    EACH_INSTRUCTION (in, m)
        widths |= op_of(in) == SpvOpTypeFloat ? word_of(in, 2) : 0;
    return widths;
}

uint32_t jit_instruction_word(const uint32_t *words, size_t word_count, size_t number)
{
    struct module m = {words, word_count};
    EACH_INSTRUCTION (in, m)
        if (--number == 0)
            return (uint32_t)(in.words - words);
    return 0;
}

PRINTF_LIKE(3) static void append(char *buffer, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(buffer + strlen(buffer), size - strlen(buffer), format, arguments);
    va_end(arguments);
}

/* Lines */

const char *jit_source_file(const uint32_t *words, size_t word_count)
{
    struct module m = {words, word_count};
    uint32_t set = find_import(m, "NonSemantic.Shader.DebugInfo.");
    EACH_INSTRUCTION (in, m) {
        if (op_of(in) == SpvOpSource && word_of(in, 3))
            return text_of(definition(m, word_of(in, 3)), 2);
        if (is_debug(in, set, NonSemanticShaderDebugInfo100DebugSource))
            return text_of(definition(m, word_of(in, 5)), 2);
    }
    return "";
}

/* A source's text may go on in the instructions that follow it. Returns NULL at its end. */
static const char *next_piece(struct module m, struct at *in, uint32_t set)
{
    *in = following(m, *in);
    if (op_of(*in) == SpvOpSourceContinued)
        return text_of(*in, 1);
    if (is_debug(*in, set, NonSemanticShaderDebugInfo100DebugSourceContinued))
        return text_of(definition(m, word_of(*in, 5)), 2);
    return NULL;
}

/* Follows `#line` directives, which compilers and preprocessors leave in the text. Of several lines with one number,
 * the last that is not blank wins: what comes before it is a preamble. */
static void find_text(const char *source, struct jit_place *place)
{
    unsigned long number = 1;
    bool same_file = true;
    for (const char *line = source; *line; line += strcspn(line, "\n"), line += *line == '\n') {
        const char *start = line + strspn(line, " \t");
        int length = (int)strcspn(start, "\r\n");
        if (strncmp(start, "#line ", strlen("#line ")) == 0) {
            number = strtoul(start + strlen("#line "), NULL, 10);
            const char *name = memchr(start, '"', length);
            if (name)
                same_file = strncmp(name + 1, place->file, strlen(place->file)) == 0;
        } else if (number++ == place->line && same_file && length) {
            (void)snprintf(place->text, sizeof place->text, "%.*s", length, start);
        }
    }
}

static void read_source(struct module m, struct at in, const char *piece, uint32_t set, struct jit_place *place)
{
    char *source = NULL;
    size_t size = 0;
    FILE *joined = open_memstream(&source, &size);
    for (; joined && piece; piece = next_piece(m, &in, set))
        (void)fputs(piece, joined);
    if (joined && fclose(joined) == 0)
        find_text(source, place);
    free(source);
}

static void read_line(struct module m, struct at line, uint32_t set, struct jit_place *place)
{
    bool is_core = op_of(line) == SpvOpLine;
    struct at source = is_core ? (struct at){0} : definition(m, word_of(line, 5));
    uint32_t file = is_core ? word_of(line, 1) : word_of(source, 5);
    place->line = is_core ? word_of(line, 2) : word_of(definition(m, word_of(line, 6)), 3);
    (void)snprintf(place->file, sizeof place->file, "%s", text_of(definition(m, file), 2));
    if (word_of(source, 6)) {
        read_source(m, source, text_of(definition(m, word_of(source, 6)), 2), set, place);
        return;
    }
    EACH_INSTRUCTION (in, m)
        if (op_of(in) == SpvOpSource && word_of(in, 3) == file)
            read_source(m, in, text_of(in, 4), 0, place);
}

/* A line lasts to the end of its block by the rules, but glslang does not repeat it in the next. */
static void find_line(struct module m, struct at target, struct jit_place *place)
{
    uint32_t set = find_import(m, "NonSemantic.Shader.DebugInfo.");
    struct at line = {0};
    EACH_INSTRUCTION (in, m) {
        if (in.words >= target.words)
            break;
        if (op_of(in) == SpvOpLine || is_debug(in, set, NonSemanticShaderDebugInfo100DebugLine))
            line = in;
        else if (op_of(in) == SpvOpNoLine || op_of(in) == SpvOpFunctionEnd ||
                 is_debug(in, set, NonSemanticShaderDebugInfo100DebugNoLine))
            line = (struct at){0};
    }
    if (line.size)
        read_line(m, line, set, place);
}

/* Variables */

static const char *name_of(struct module m, uint32_t id)
{
    return text_of(annotation(m, SpvOpName, id, -1), 2);
}

static bool is_chain(SpvOp op)
{
    return op >= SpvOpAccessChain && op <= SpvOpPtrAccessChain;
}

static bool leads_to_variable(SpvOp op)
{
    return is_chain(op) || (op >= SpvOpImageTexelPointer && op <= SpvOpCopyMemorySized) || op == SpvOpArrayLength ||
           op == SpvOpCopyObject || (op >= SpvOpSampledImage && op <= SpvOpImageQuerySamples) ||
           image_dense_op(op) != op || (op >= SpvOpImageSampleWeightedQCOM && op <= SpvOpImageBlockMatchSADQCOM) ||
           (op >= SpvOpImageBlockMatchWindowSSDQCOM && op <= SpvOpImageBlockMatchGatherSADQCOM) ||
           strncmp(SpvOpToString(op), "OpAtomic", strlen("OpAtomic")) == 0 || op == SpvOpCooperativeMatrixLoadKHR ||
           op == SpvOpCooperativeMatrixStoreKHR || op == SpvOpCooperativeMatrixLoadTensorNV ||
           op == SpvOpCooperativeMatrixStoreTensorNV;
}

static enum jit_storage storage_of(struct module m, uint32_t storage, uint32_t block)
{
    switch (storage) {
    case SpvStorageClassFunction:
    case SpvStorageClassPrivate: return JIT_STORAGE_PRIVATE;
    case SpvStorageClassWorkgroup: return JIT_STORAGE_SHARED;
    case SpvStorageClassStorageBuffer: return JIT_STORAGE_BUFFER;
    case SpvStorageClassUniform:
        return annotation(m, SpvOpDecorate, block, SpvDecorationBufferBlock).size ? JIT_STORAGE_BUFFER
                                                                                  : JIT_STORAGE_UNIFORM;
    default: return JIT_STORAGE_OTHER;
    }
}

/* A block often has no name of its own, so the member that `chain` picks is part of the name. */
static void describe_variable(struct module m, struct at variable, struct at chain, struct jit_place *place)
{
    uint32_t id = word_of(variable, 2), type = word_of(definition(m, word_of(variable, 1)), 3), member_place = 4;
    struct at inner = definition(m, type);
    if (op_of(inner) == SpvOpTypeArray || op_of(inner) == SpvOpTypeRuntimeArray) {
        type = word_of(inner, 2);
        member_place++;
    }
    struct at index = definition(m, word_of(chain, member_place));
    const char *name = name_of(m, id);
    const char *member =
        op_of(index) == SpvOpConstant ? text_of(annotation(m, SpvOpMemberName, type, word_of(index, 3)), 3) : "";
    append(place->variable, sizeof place->variable, "%s%s%s", name, name[0] && member[0] ? "." : "", member);
    if (!place->variable[0])
        append(place->variable, sizeof place->variable, "%%%u", id);

    struct at binding = annotation(m, SpvOpDecorate, id, SpvDecorationBinding);
    place->storage = storage_of(m, word_of(variable, 3), type);
    place->has_binding = binding.size;
    place->binding = word_of(binding, 3);
    place->set = word_of(annotation(m, SpvOpDecorate, id, SpvDecorationDescriptorSet), 3);
}

static void find_variable(struct module m, struct at in, struct jit_place *place)
{
    struct at chain = {0};
    for (unsigned step = 0; step < RAW_MAX_CHAIN && leads_to_variable(op_of(in)); step++) {
        chain = is_chain(op_of(in)) ? in : (struct at){0};
        in = definition(m, word_of(in, result_place(in) + 1));
        /* A pointer that is loaded from a variable does not point into it. */
        if (op_of(in) == SpvOpLoad && op_of(definition(m, word_of(in, 1))) == SpvOpTypePointer)
            return;
    }
    if (op_of(in) == SpvOpVariable)
        describe_variable(m, in, chain, place);
}

void jit_locate(const uint32_t *words, size_t word_count, uint32_t word, struct jit_place *place)
{
    struct module m = {words, word_count};
    memset(place, 0, sizeof *place);
    place->word = call_paths_module_word(words, word_count, word);
    struct at in = instruction_at(m, place->word);
    if (!in.size)
        return;
    uint32_t result = result_place(in);
    if (result)
        append(place->instruction, sizeof place->instruction, "%%%u = ", word_of(in, result));
    append(place->instruction, sizeof place->instruction, "%s", SpvOpToString(op_of(in)));
    if (leads_to_variable(op_of(in)))
        append(place->instruction, sizeof place->instruction, " %%%u", word_of(in, result + 1));

    /* The line in force at a declaration is commonly that of its function. */
    place->is_declaration = op_of(in) == SpvOpVariable || op_of(in) == SpvOpUndef;
    if (!place->is_declaration)
        find_line(m, in, place);
    find_variable(m, in, place);
}
